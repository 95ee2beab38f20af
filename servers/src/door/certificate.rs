//! The certificate that volunteers are shown. It follows its files, so a renewal needs no restart.

use std::path::PathBuf;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use camel_task::read_text;
use rustls::client::verify_server_cert_signed_by_trust_anchor;
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer, UnixTime};
use rustls::server::{ClientHello, ParsedCertificate, ResolvesServerCert};
use rustls::sign::CertifiedKey;
use rustls::{CertificateError, RootCertStore, ServerConfig};
use tokio::sync::Notify;
use tokio_rustls::TlsAcceptor;

use crate::links::tls::provider;
use crate::{ServerError, locked};

const POLL: Duration = Duration::from_secs(1);

/// The chain's file, and the key's.
type Files = [PathBuf; 2];

#[derive(Debug)]
pub(crate) struct Certificate {
    files: Files,
    current: Mutex<Arc<CertifiedKey>>,
}

fn load([chain, key]: &Files) -> Result<CertifiedKey, ServerError> {
    let certificates = CertificateDer::pem_slice_iter(read_text(chain)?.as_bytes()).collect::<Result<_, _>>();
    let certificates = certificates.map_err(|error| ServerError::file(chain, error))?;
    // The parser's own message may quote the key.
    let secret = PrivateKeyDer::from_pem_slice(read_text(key)?.as_bytes());
    let secret = secret.map_err(|_| ServerError::file(key, "it holds no private key in PEM"))?;
    CertifiedKey::from_der(certificates, secret, &provider())
        .map_err(|error| ServerError::file(chain, format!("cannot serve it with {}: {error}", key.display())))
}

impl ResolvesServerCert for Certificate {
    fn resolve(&self, _: ClientHello<'_>) -> Option<Arc<CertifiedKey>> {
        Some(locked(&self.current).clone())
    }
}

impl Certificate {
    pub(crate) fn open(files: Files) -> Result<Arc<Self>, ServerError> {
        Ok(Arc::new(Self { current: Mutex::new(Arc::new(load(&files)?)), files }))
    }

    pub(crate) fn acceptor(self: Arc<Self>) -> TlsAcceptor {
        let builder = ServerConfig::builder_with_provider(provider()).with_safe_default_protocol_versions();
        let mut config = builder.expect("the default provider has them").with_no_client_auth().with_cert_resolver(self);
        // Most people come once, so a ticket to resume with would cost more than it saves.
        config.send_tls13_tickets = 0;
        Arc::new(config).into()
    }

    /// The end of its validity, which rustls tells when it is asked about the end of time.
    pub(crate) fn expiry(&self) -> Option<UnixTime> {
        let (current, never) = (locked(&self.current).clone(), UnixTime::since_unix_epoch(Duration::MAX));
        let parsed = ParsedCertificate::try_from(current.cert.first()?).ok()?;
        match verify_server_cert_signed_by_trust_anchor(&parsed, &RootCertStore::empty(), &[], never, &[]) {
            Err(rustls::Error::InvalidCertificate(CertificateError::ExpiredContext { not_after, .. })) => {
                Some(not_after)
            }
            _ => None,
        }
    }

    /// Reads the files each second, and when `asked`. While they do not make a pair, the last one stands.
    pub(crate) async fn follow(&self, asked: &Notify) {
        let mut complaint = String::new();
        loop {
            let is_asked = tokio::time::timeout(POLL, asked.notified()).await.is_ok();
            match load(&self.files) {
                Ok(loaded) => {
                    complaint.clear();
                    let is_new = loaded.cert != locked(&self.current).cert;
                    if is_new || is_asked {
                        *locked(&self.current) = Arc::new(loaded);
                        tracing::info!(is_new, "loaded the certificate");
                    }
                }
                Err(error) if is_asked || complaint != error.to_string() => {
                    complaint = error.to_string();
                    tracing::error!(%error, "keeping the last certificate");
                }
                Err(_) => {}
            }
        }
    }
}
