//! TLS 1.3 between servers: pinned and mutual.

use std::sync::Arc;

use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use rustls::crypto::{CryptoProvider, aws_lc_rs, verify_tls13_signature};
use rustls::pki_types::{CertificateDer, PrivatePkcs8KeyDer, ServerName, UnixTime};
use rustls::server::danger::{ClientCertVerified, ClientCertVerifier};
use rustls::sign::{CertifiedKey, SingleCertAndKey};
use rustls::{
    CertificateError, ClientConfig, DigitallySignedStruct, DistinguishedName, Error, ServerConfig, SignatureScheme,
};
use tokio_rustls::{TlsAcceptor, TlsConnector};

/// The name in link certificates. Nothing relies on it: the whole certificate is pinned.
pub(crate) const LINK_NAME: &str = "camel-link.invalid";

/// A new self-signed certificate and its PKCS #8 key, both in DER.
pub(crate) fn generate() -> Result<(Vec<u8>, Vec<u8>), rcgen::Error> {
    let key = rcgen::KeyPair::generate_for(&rcgen::PKCS_ED25519)?;
    let certificate = rcgen::CertificateParams::new([LINK_NAME.to_owned()])?.self_signed(&key)?;
    Ok((certificate.der().to_vec(), key.serialize_der()))
}

pub(crate) fn provider() -> Arc<CryptoProvider> {
    Arc::new(aws_lc_rs::default_provider())
}

/// Accepts exactly the certificates that it knows, from a peer that holds the key.
struct Pinned<F>(F);

/// Says whether a certificate, in DER, is one of them.
pub(crate) trait Knows: Fn(&[u8]) -> bool + Send + Sync + 'static {}

impl<F: Fn(&[u8]) -> bool + Send + Sync + 'static> Knows for F {}

impl<F> std::fmt::Debug for Pinned<F> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("Pinned")
    }
}

impl<F: Knows> Pinned<F> {
    fn check(&self, certificate: &CertificateDer<'_>) -> Result<(), Error> {
        self.0(certificate).then_some(()).ok_or(CertificateError::UnknownIssuer.into())
    }
}

/// The methods that both verifier traits share.
macro_rules! signature_checks {
    () => {
        fn verify_tls12_signature(
            &self,
            _: &[u8],
            _: &CertificateDer<'_>,
            _: &DigitallySignedStruct,
        ) -> Result<HandshakeSignatureValid, Error> {
            Err(Error::General("links use TLS 1.3 only".to_owned()))
        }

        fn verify_tls13_signature(
            &self,
            message: &[u8],
            certificate: &CertificateDer<'_>,
            signature: &DigitallySignedStruct,
        ) -> Result<HandshakeSignatureValid, Error> {
            verify_tls13_signature(message, certificate, signature, &provider().signature_verification_algorithms)
        }

        fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
            vec![SignatureScheme::ED25519]
        }
    };
}

impl<F: Knows> ServerCertVerifier for Pinned<F> {
    fn verify_server_cert(
        &self,
        certificate: &CertificateDer<'_>,
        _: &[CertificateDer<'_>],
        _: &ServerName<'_>,
        _: &[u8],
        _: UnixTime,
    ) -> Result<ServerCertVerified, Error> {
        self.check(certificate).map(|()| ServerCertVerified::assertion())
    }

    signature_checks!();
}

impl<F: Knows> ClientCertVerifier for Pinned<F> {
    fn root_hint_subjects(&self) -> &[DistinguishedName] {
        &[]
    }

    fn verify_client_cert(
        &self,
        certificate: &CertificateDer<'_>,
        _: &[CertificateDer<'_>],
        _: UnixTime,
    ) -> Result<ClientCertVerified, Error> {
        self.check(certificate).map(|()| ClientCertVerified::assertion())
    }

    signature_checks!();
}

/// A server's link certificate, with its key.
pub(crate) struct Identity {
    pub(crate) certificate: Vec<u8>,
    pair: Arc<SingleCertAndKey>,
}

const TLS13: &str = "the default provider has TLS 1.3";

impl Identity {
    /// Fails if the key is not the certificate's.
    pub(crate) fn new(certificate: Vec<u8>, key: &[u8]) -> Result<Self, Error> {
        let key = PrivatePkcs8KeyDer::from(key.to_vec()).into();
        let pair = CertifiedKey::from_der(vec![certificate.clone().into()], key, &provider())?;
        Ok(Self { certificate, pair: Arc::new(pair.into()) })
    }

    /// Lets in the holders of the certificates that it `knows`.
    pub(crate) fn acceptor(&self, knows: impl Knows) -> TlsAcceptor {
        let mut config = ServerConfig::builder_with_provider(provider())
            .with_protocol_versions(&[&rustls::version::TLS13])
            .expect(TLS13)
            .with_client_cert_verifier(Arc::new(Pinned(knows)))
            .with_cert_resolver(self.pair.clone());
        config.send_tls13_tickets = 0;
        Arc::new(config).into()
    }

    /// Connects to the holder of `callee` only.
    pub(crate) fn connector(&self, callee: Vec<u8>) -> TlsConnector {
        let config = ClientConfig::builder_with_provider(provider())
            .with_protocol_versions(&[&rustls::version::TLS13])
            .expect(TLS13)
            .dangerous()
            .with_custom_certificate_verifier(Arc::new(Pinned(move |shown: &[u8]| shown == callee)))
            .with_client_cert_resolver(self.pair.clone());
        Arc::new(config).into()
    }
}
