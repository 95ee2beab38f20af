//! `acme.json`: the account at the authority, and the latest certificate with its key.

use std::io::Write;
use std::path::Path;

use camel_task::read_text;
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use rustls::sign::CertifiedKey;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::ServerError;
use crate::links::tls::provider;
use crate::operator::config::Acme;
use crate::storage::private;

const FORMAT: u32 = 1;

/// A parser's own message may quote a key.
const DAMAGED: &str = "it is damaged, or from a newer Camel; delete it, and a new certificate is ordered";

#[derive(Deserialize, Serialize)]
pub(super) struct Issued {
    pub(super) host: String,
    /// In seconds from 1970.
    pub(super) obtained: u64,
    /// In PEM, as is the key.
    pub(super) chain: String,
    pub(super) key: String,
}

impl Issued {
    pub(super) fn pair(&self) -> Result<CertifiedKey, String> {
        let chain = CertificateDer::pem_slice_iter(self.chain.as_bytes()).collect::<Result<_, _>>();
        let parts = chain.ok().zip(PrivateKeyDer::from_pem_slice(self.key.as_bytes()).ok());
        let pair = parts.and_then(|(chain, key)| CertifiedKey::from_der(chain, key, &provider()).ok());
        pair.ok_or_else(|| "the certificate and its key do not make a pair".to_owned())
    }
}

#[derive(Deserialize, Serialize)]
pub(super) struct Record {
    format: u32,
    directory: String,
    /// The library's credentials.
    pub(super) account: Option<Value>,
    pub(super) issued: Option<Issued>,
}

impl Record {
    /// What the file at `path` has from the authority in `settings`, for the host there.
    pub(super) fn read(path: &Path, settings: &Acme) -> Result<Self, ServerError> {
        let fresh = Self { format: FORMAT, directory: settings.directory.clone(), account: None, issued: None };
        if !path.exists() {
            return Ok(fresh);
        }
        let stored = serde_json::from_str(&read_text(path)?).ok().filter(|stored: &Self| stored.format == FORMAT);
        let mut stored = stored.ok_or_else(|| ServerError::file(path, DAMAGED))?;
        stored.issued.take_if(|issued| issued.host != settings.host);
        Ok(if stored.directory == settings.directory { stored } else { fresh })
    }

    /// Replaces the file whole. It is its owner's alone from the first byte.
    pub(super) fn write(&self, path: &Path) -> Result<(), String> {
        let (draft, text) = (path.with_added_extension("new"), serde_json::to_vec(self).expect("it is plain data"));
        (private().write(true).create(true).truncate(true).open(&draft))
            .and_then(|mut file| file.write_all(&text).and_then(|()| file.sync_all()))
            .and_then(|()| std::fs::rename(&draft, path))
            .map_err(|error| format!("cannot write {}: {error}", path.display()))
    }
}
