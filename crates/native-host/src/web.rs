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
    #[error("the host sends browsers elsewhere, with {how}{}", to.as_ref().map_or_else(String::new, |to| format!(" to {to}")))]
    Elsewhere {
        /// By which means.
        how: String,
        /// Where a redirect leads, in visible ASCII.
        to: Option<String>,
    },
    /// The host gives another status than 200.
    #[error("the host answers {0}")]
    Status(http::StatusCode),
    /// It has more than the most bytes allowed.
    #[error("it is too long")]
    TooLong,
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
        self.ask(url, most).await.map(http::Response::into_body)
    }

    /// The same, with the headers.
    pub async fn ask(self, url: String, most: usize) -> Result<http::Response<Vec<u8>>, WebError> {
        let request = http::Request::get(url).header(http::header::USER_AGENT, "camel").body(Empty::new());
        let answer = self.0.request(request.map_err(|error| root_cause(&error))?).await;
        let answer = answer.map_err(|error| root_cause(&error))?;
        match answer.status() {
            status if status.is_redirection() => {
                let to = answer.headers().get(http::header::LOCATION).and_then(|to| to.to_str().ok());
                return Err(WebError::Elsewhere { how: status.to_string(), to: to.map(str::to_owned) });
            }
            http::StatusCode::OK if answer.headers().contains_key(http::header::REFRESH) => {
                return Err(WebError::Elsewhere { how: "a Refresh header".to_owned(), to: None });
            }
            http::StatusCode::OK => {}
            status => return Err(WebError::Status(status)),
        }
        // Each frame is copied and dropped. One that is kept, however short, keeps a whole read buffer.
        let ((head, mut body), mut bytes) = (answer.into_parts(), Vec::new());
        while let Some(frame) = body.frame().await {
            let data = frame.map_err(|error| root_cause(&error))?.into_data().unwrap_or_default();
            if data.len() > most - bytes.len() {
                return Err(WebError::TooLong);
            }
            bytes.extend_from_slice(&data);
        }
        Ok(http::Response::from_parts(head, bytes))
    }
}
