//! What a volunteer asks for at a server's `url` (`docs/protocol.md`, "Addresses").
//!
//! A socket names its training in the query, which a server with one training and no knowledge of this ignores.

use camel_protocol::{Digest, Role};
use http::Uri;

use crate::Deployment;

/// How a volunteer wants its models.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Models {
    /// Over its WebSocket.
    #[default]
    Socket,
    /// By HTTP, if the server sees fit.
    Http,
}

fn digest(text: &str) -> Option<Digest> {
    hex::FromHex::from_hex(text).ok().map(Digest)
}

/// A request at the volunteers' port.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Route {
    /// A WebSocket to this deployment, or with `None` to the training in the server's own folder.
    Socket(Option<Digest>, Models),
    /// The encrypted model of this deployment that has this address.
    Model(Digest, Digest),
    /// The file of this deployment.
    Deployment(Digest),
}

impl Route {
    /// What `uri` asks for. A proxy may have left any path before it. A query would lead past a cache, so a model has none.
    pub fn of(uri: &Uri) -> Self {
        let mut parts = uri.path().rsplit('/');
        if let (Some(address), Some(deployment), Some("models"), None) =
            (parts.next().and_then(digest), parts.next().and_then(digest), parts.next(), uri.query())
        {
            return Self::Model(deployment, address);
        }
        let mut parts = uri.path().rsplit('/');
        if let (Some(deployment), Some("deployments")) = (parts.next().and_then(digest), parts.next()) {
            return Self::Deployment(deployment);
        }
        let pairs = || uri.query().unwrap_or_default().split('&');
        let models = if pairs().any(|pair| pair == "models=http") { Models::Http } else { Models::Socket };
        Self::Socket(pairs().find_map(|pair| digest(pair.strip_prefix("training=")?)), models)
    }
}

/// A server's `url` in three parts: up to its host, its path, and its query.
fn parts(url: &str) -> (String, String, Option<String>) {
    let url: Uri = url.parse().unwrap_or_default();
    let (scheme, host) = (url.scheme_str().unwrap_or_default(), url.authority().map_or("", |host| host.as_str()));
    (format!("{scheme}://{host}"), url.path().to_owned(), url.query().map(str::to_owned))
}

/// What the addresses of a server's files begin with.
fn files_at(url: &str) -> String {
    let (origin, path, _) = parts(url);
    origin.replacen("ws", "http", 1) + path.trim_end_matches('/')
}

impl Deployment {
    /// The address of this training's WebSocket at `role`.
    pub fn socket_url(&self, role: Role, models: Models) -> String {
        let (origin, path, query) = parts(&self.server(role).url);
        let query = query.map_or_else(String::new, |query| query + "&");
        let models = if models == Models::Http { "&models=http" } else { "" };
        format!("{origin}{path}?{query}training={}{models}", self.rules.deployment)
    }

    /// Where `role` serves the encrypted model with this `address`.
    pub fn model_url(&self, role: Role, address: Digest) -> String {
        format!("{}/models/{}/{address}", files_at(&self.server(role).url), self.rules.deployment)
    }

    /// Where `role` serves this deployment's file.
    pub fn file_url(&self, role: Role) -> String {
        format!("{}/deployments/{}", files_at(&self.server(role).url), self.rules.deployment)
    }
}
