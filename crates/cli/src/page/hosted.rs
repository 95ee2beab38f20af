//! Fetching a published page's files, as a browser would.

use std::time::Duration;

use camel_native_host::{Web, WebError};
use camel_task::Encoder;
use serde::Deserialize;
use sha2::{Digest, Sha256};

use super::{Address, twin};

/// For each file.
const PATIENCE: Duration = Duration::from_secs(300);

/// The most redirects that are followed from one address.
const HOPS: usize = 3;

pub fn sha256(bytes: &[u8]) -> String {
    hex::encode(Sha256::digest(bytes))
}

/// A transformer's description, as far as it names other files.
#[derive(Deserialize)]
struct Description {
    parts: Vec<Part>,
}

#[derive(Deserialize)]
struct Part {
    sha256: camel_protocol::Digest,
    bytes: usize,
}

/// A page on its host, with what has been found wrong with it.
pub struct Hosted {
    pub address: Address,
    pub faults: Vec<String>,
    /// The addresses that gave what they should.
    pub confirmed: usize,
    web: Web,
}

impl Hosted {
    pub fn new(address: Address) -> Self {
        Self { address, faults: Vec::new(), confirmed: 0, web: Web::default() }
    }

    async fn get_once(&self, url: &str, most: usize) -> Result<Vec<u8>, WebError> {
        let answer = tokio::time::timeout(PATIENCE, self.web.clone().get(url.to_owned(), most)).await;
        answer.map_err(|_| WebError::Failed(format!("it did not come in {} s", PATIENCE.as_secs())))?
    }

    pub async fn get(&self, mut url: String, most: usize) -> Result<Vec<u8>, WebError> {
        for _ in 0..HOPS {
            let answer = self.get_once(&url, most).await;
            let Err(WebError::Elsewhere { to: Some(to), .. }) = &answer else { return answer };
            let Some(next) = self.address.tidied(&url, to) else { return answer };
            url = next;
        }
        self.get_once(&url, most).await
    }

    /// What the page's own address gives. With nothing from there, no other file is worth asking for.
    pub async fn index(&self) -> Result<Vec<u8>, String> {
        let url = self.address.to_string();
        self.get(url.clone(), 1 << 20).await.map_err(|cause| match cause {
            WebError::Elsewhere { .. } => format!("{url}: {cause}; give the address that it leads to"),
            _ => format!("{url}: {cause}"),
        })
    }

    /// Requires that the file `name` is right, and returns what a browser would take. If it has a twin, either may be
    /// missing, but neither wrong.
    pub async fn expect(&mut self, name: &str, most: usize, is_right: impl Fn(&[u8]) -> bool) -> Option<Vec<u8>> {
        let (mut right, mut missing) = (None, None);
        for url in [Some(name.to_owned()), twin(name)].into_iter().flatten().map(|name| self.address.beside(&name)) {
            match self.get(url.clone(), most).await {
                Ok(found) if is_right(&found) => (right, self.confirmed) = (right.or(Some(found)), self.confirmed + 1),
                Ok(_) | Err(WebError::TooLong) => self.faults.push(format!("{url} DIFFERS")),
                // Only then does a browser go on to the twin.
                Err(cause @ WebError::Status(status)) if status.is_client_error() => {
                    missing = missing.or(Some(format!("{url}: {cause}")));
                }
                Err(cause) => self.faults.push(format!("{url}: {cause}")),
            }
        }
        self.faults.extend(missing.filter(|_| right.is_none()));
        right
    }

    /// Requires the encoder whose file is `name`, with any parts that it lists. Each is named after its SHA-256.
    pub async fn expect_encoder(&mut self, name: &str) {
        let file = self.expect(name, Encoder::MAX_BYTES, |found| name.starts_with(&sha256(found))).await;
        let description = file.and_then(|file| serde_json::from_slice::<Description>(&file).ok());
        for Part { sha256: own, bytes } in description.into_iter().flat_map(|description| description.parts) {
            let is_right = |found: &[u8]| sha256(found) == own.to_string();
            self.expect(&format!("{own}.bin"), bytes.min(Encoder::MAX_BYTES), is_right).await;
        }
    }
}
