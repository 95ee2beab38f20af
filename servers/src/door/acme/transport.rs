//! HTTPS to the authority.

use std::sync::Arc;

use axum::http::Request;
use bytes::Bytes;
use futures::future::BoxFuture;
use http_body_util::Limited;
use hyper_rustls::{HttpsConnector, HttpsConnectorBuilder};
use hyper_util::client::legacy::Client;
use hyper_util::client::legacy::connect::HttpConnector;
use hyper_util::rt::TokioExecutor;
use instant_acme::{BodyWrapper, BytesResponse, Error, HttpClient};
use rustls::{ClientConfig, RootCertStore};

use crate::links::tls::provider;

/// The most that is taken of one answer. With it, `acme.json` stays within the limit on settings.
const MOST_BYTES: usize = 256 << 10;

/// Unlike the library's own client, it bounds what it reads.
pub(super) struct Transport(Client<HttpsConnector<HttpConnector>, BodyWrapper<Bytes>>);

impl Transport {
    /// One that trusts the system's roots, as they are now.
    pub(super) fn new() -> Self {
        let mut roots = RootCertStore::empty();
        roots.add_parsable_certificates(rustls_native_certs::load_native_certs().certs);
        let builder = ClientConfig::builder_with_provider(provider()).with_safe_default_protocol_versions();
        let builder = builder.expect("the default provider has them").with_root_certificates(Arc::new(roots));
        let connector = HttpsConnectorBuilder::new().with_tls_config(builder.with_no_client_auth()).https_only();
        Self(Client::builder(TokioExecutor::new()).build(connector.enable_http1().build()))
    }
}

impl HttpClient for Transport {
    fn request(&self, request: Request<BodyWrapper<Bytes>>) -> BoxFuture<'static, Result<BytesResponse, Error>> {
        let (host, answer) = (request.uri().host().unwrap_or_default().to_owned(), self.0.request(request));
        Box::pin(async move {
            let answer = answer.await.map_err(|error| {
                let causes = std::iter::successors(Some(&error as &dyn std::error::Error), |cause| cause.source());
                Error::Other(
                    format!("cannot reach the authority at {host}: {}", causes.last().unwrap_or(&error)).into(),
                )
            })?;
            Ok(answer.map(|body| Limited::new(body, MOST_BYTES)).into())
        })
    }
}
