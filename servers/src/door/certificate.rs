//! The certificate that volunteers are shown. It follows its files or an authority, so a renewal needs no restart.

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

/// What an authority asks for when it checks a host.
const CHALLENGE: &[u8] = b"acme-tls/1";

/// How the last order at the authority went.
#[derive(Clone, Debug, Default)]
pub(crate) struct Renewal {
    pub(crate) failure: Option<String>,
    /// Whether the certificate is near its end.
    pub(crate) is_urgent: bool,
}

#[derive(Debug, Default)]
pub(crate) struct Certificate {
    current: Mutex<Option<Arc<CertifiedKey>>>,
    proof: Mutex<Option<Arc<CertifiedKey>>>,
    /// `None` for one that comes from files.
    renewal: Mutex<Option<Renewal>>,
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
    fn resolve(&self, hello: ClientHello<'_>) -> Option<Arc<CertifiedKey>> {
        let is_challenge = hello.alpn().is_some_and(|protocols| protocols.eq([CHALLENGE]));
        locked(if is_challenge { &self.proof } else { &self.current }).clone()
    }
}

impl Certificate {
    pub(crate) fn open(files: &Files) -> Result<Arc<Self>, ServerError> {
        Ok(Arc::new(Self { current: Some(Arc::new(load(files)?)).into(), ..Self::default() }))
    }

    /// One that is to come from an authority. Until then every handshake fails.
    pub(super) fn awaited() -> Arc<Self> {
        Arc::new(Self { renewal: Some(Renewal::default()).into(), ..Self::default() })
    }

    /// Connections that are open go on.
    pub(super) fn show(&self, pair: CertifiedKey) {
        *locked(&self.current) = Some(Arc::new(pair));
    }

    /// Sets what the authority is shown.
    pub(super) fn challenge(&self, proof: Option<CertifiedKey>) {
        *locked(&self.proof) = proof.map(Arc::new);
    }

    pub(super) fn note(&self, renewal: Renewal) {
        *locked(&self.renewal) = Some(renewal);
    }

    pub(crate) fn renewal(&self) -> Option<Renewal> {
        locked(&self.renewal).clone()
    }

    /// Why the operator must act now, or else anything that it should know.
    pub(crate) fn health(&self) -> Result<Option<String>, String> {
        let Renewal { failure, is_urgent } = self.renewal().unwrap_or_default();
        let (is_there, cause) = (locked(&self.current).is_some(), failure.as_ref().map(|cause| format!(": {cause}")));
        let words = |state: &str| format!("the TLS certificate {state}{}", cause.as_deref().unwrap_or_default());
        match failure {
            _ if !is_there => Err(words("has not come yet")),
            _ if self.expiry().is_some_and(|expiry| expiry < UnixTime::now()) => Err(words("has expired")),
            Some(_) if is_urgent => Err(words("expires soon, and cannot be renewed")),
            Some(_) => Ok(Some(words("cannot be renewed"))),
            None => Ok(None),
        }
    }

    pub(crate) fn acceptor(self: Arc<Self>) -> TlsAcceptor {
        let is_ordered = self.renewal().is_some();
        let builder = ServerConfig::builder_with_provider(provider()).with_safe_default_protocol_versions();
        let mut config = builder.expect("the default provider has them").with_no_client_auth().with_cert_resolver(self);
        // Most people come once, so a ticket to resume with would cost more than it saves.
        config.send_tls13_tickets = 0;
        if is_ordered {
            config.alpn_protocols = vec![b"http/1.1".to_vec(), b"http/1.0".to_vec(), CHALLENGE.to_vec()];
        }
        Arc::new(config).into()
    }

    /// The end of its validity, which rustls tells when it is asked about the end of time.
    pub(crate) fn expiry(&self) -> Option<UnixTime> {
        let (current, never) = (locked(&self.current).clone()?, UnixTime::since_unix_epoch(Duration::MAX));
        let parsed = ParsedCertificate::try_from(current.cert.first()?).ok()?;
        match verify_server_cert_signed_by_trust_anchor(&parsed, &RootCertStore::empty(), &[], never, &[]) {
            Err(rustls::Error::InvalidCertificate(CertificateError::ExpiredContext { not_after, .. })) => {
                Some(not_after)
            }
            _ => None,
        }
    }

    /// Reads the files each second, and when `asked`. While they do not make a pair, the last one stands.
    pub(crate) async fn follow(&self, files: &Files, asked: &Notify) {
        let mut complaint = String::new();
        loop {
            let is_asked = tokio::time::timeout(POLL, asked.notified()).await.is_ok();
            match load(files) {
                Ok(loaded) => {
                    complaint.clear();
                    let is_new = locked(&self.current).as_ref().is_none_or(|current| loaded.cert != current.cert);
                    if is_new || is_asked {
                        self.show(loaded);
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
