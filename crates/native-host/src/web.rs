//! Fetching a file by HTTP or HTTPS.

use std::error::Error;
use std::sync::{Arc, LazyLock};

use bytes::Bytes;
use http_body_util::{BodyExt, Empty};
use hyper_rustls::HttpsConnector;
use hyper_util::client::legacy::Client;
use hyper_util::client::legacy::connect::HttpConnector;
use hyper_util::rt::TokioExecutor;
use rustls::{ClientConfig, RootCertStore};

/// Reading the system's roots takes longer than a handshake, so it is done once.
pub(crate) static TLS: LazyLock<Arc<ClientConfig>> = LazyLock::new(|| {
    let mut roots = RootCertStore::empty();
    roots.add_parsable_certificates(rustls_native_certs::load_native_certs().certs);
    trusting(roots)
});

/// TLS settings that accept the certificates under `roots`.
pub fn trusting(roots: RootCertStore) -> Arc<ClientConfig> {
    let builder = ClientConfig::builder_with_provider(rustls::crypto::aws_lc_rs::default_provider().into());
    let builder = builder.with_safe_default_protocol_versions().expect("the default provider has them");
    Arc::new(builder.with_root_certificates(roots).with_no_client_auth())
}

/// A client that keeps its connections. It checks certificates against the system's roots, and follows no redirect.
#[derive(Clone)]
pub struct Web(Client<HttpsConnector<HttpConnector>, Empty<Bytes>>);

/// Why a file did not come.
#[derive(Debug, thiserror::Error)]
pub enum WebError {
    /// The host redirects, or asks for a refresh.
    #[error("the host sends browsers elsewhere, with {0}")]
    Elsewhere(String),
    /// Any other cause.
    #[error("{0}")]
    Failed(String),
}

fn root_cause(mut error: &dyn Error) -> WebError {
    while let Some(source) = error.source() {
        error = source;
    }
    WebError::Failed(error.to_string())
}

impl Default for Web {
    fn default() -> Self {
        let mut plain = HttpConnector::new();
        plain.enforce_http(false);
        plain.set_nodelay(true);
        Self(Client::builder(TokioExecutor::new()).build((plain, TLS.clone()).into()))
    }
}

impl Web {
    /// The body at `url`, if it has at most `most` bytes. The caller sets the time limit.
    pub async fn get(self, url: String, most: usize) -> Result<Vec<u8>, WebError> {
        let request = http::Request::get(url).header(http::header::USER_AGENT, "camel").body(Empty::new());
        let answer = self.0.request(request.map_err(|error| root_cause(&error))?).await;
        let answer = answer.map_err(|error| root_cause(&error))?;
        match answer.status() {
            status if status.is_redirection() => return Err(WebError::Elsewhere(status.to_string())),
            http::StatusCode::OK if answer.headers().contains_key(http::header::REFRESH) => {
                return Err(WebError::Elsewhere("a Refresh header".to_owned()));
            }
            http::StatusCode::OK => {}
            status => return Err(WebError::Failed(format!("the host answers {status}"))),
        }
        // Each frame is copied and dropped. One that is kept, however short, keeps a whole read buffer.
        let (mut body, mut bytes) = (answer.into_body(), Vec::new());
        while let Some(frame) = body.frame().await {
            let data = frame.map_err(|error| root_cause(&error))?.into_data().unwrap_or_default();
            if data.len() > most - bytes.len() {
                return Err(WebError::Failed("it is too long".to_owned()));
            }
            bytes.extend_from_slice(&data);
        }
        Ok(bytes)
    }
}
