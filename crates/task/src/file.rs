//! Reading versioned TOML files of bounded size, and replacing a file.

use std::io::Read;
use std::path::Path;

use serde::de::DeserializeOwned;

use crate::{TaskError, typography};

/// The largest task, deployment or configuration file.
pub const MAX_FILE_BYTES: usize = 1 << 20;

/// Reads a small text file. Windows tools write UTF-16 with a byte-order mark, so that is read too.
pub fn read_text(path: &Path) -> Result<String, TaskError> {
    let failed = |reason: String| TaskError::Read { path: path.to_owned(), reason };
    let mut bytes = Vec::new();
    std::fs::File::open(path)
        .and_then(|file| file.take(MAX_FILE_BYTES as u64 + 1).read_to_end(&mut bytes))
        .map_err(|error| failed(error.to_string()))?;
    if bytes.len() > MAX_FILE_BYTES {
        return Err(failed(format!("it is larger than {MAX_FILE_BYTES} bytes")));
    }
    let (encoding, mark) = encoding_rs::Encoding::for_bom(&bytes).unwrap_or((encoding_rs::UTF_8, 0));
    let text = encoding.decode_without_bom_handling_and_without_replacement(&bytes[mark..]);
    let text = text.filter(|text| !text.contains('\0'));
    text.map(Into::into).ok_or_else(|| failed("it is not UTF-8 text; save it as UTF-8".to_owned()))
}

/// Writes a file whole or not at all. An earlier one keeps its permissions, and a link to it stays a link.
#[cfg(not(target_family = "wasm"))]
pub fn replace(path: &Path, bytes: &[u8]) -> std::io::Result<()> {
    let path = path.canonicalize().or_else(|_| std::path::absolute(path))?;
    // It is made as any new file is. A temporary one would be for its owner alone.
    let mut file =
        tempfile::Builder::new().make_in(path.parent().unwrap_or(&path), |path| std::fs::File::create_new(path))?;
    path.metadata().map_or(Ok(()), |earlier| file.as_file().set_permissions(earlier.permissions()))?;
    std::io::Write::write_all(&mut file, bytes)?;
    file.as_file().sync_all()?;
    Ok(file.persist(path).map(drop)?)
}

/// Parses a document whose `format` is from 1 to `newest`. The version is read first, so that a newer
/// file is named as such and not as one with unknown keys.
pub(crate) fn parse_table(text: &str, newest: i64) -> Result<toml::Table, TaskError> {
    if text.len() > MAX_FILE_BYTES {
        return Err(TaskError::value("format", format!("keep the file to {MAX_FILE_BYTES} bytes")));
    }
    let table: toml::Table = text.parse().map_err(|error| typography::explain(text, error))?;
    match table.get("format").and_then(toml::Value::as_integer) {
        Some(format) if format > newest => {
            Err(TaskError::value("format", "this file is for a newer Camel; update Camel"))
        }
        Some(1..) => Ok(table),
        _ => Err(TaskError::value("format", "begin the file with `format = 1`")),
    }
}

/// Reads a TOML document whose `format` is from 1 to `newest`.
pub fn parse_versioned<T: DeserializeOwned>(text: &str, newest: i64) -> Result<T, TaskError> {
    parse_table(text, newest)?;
    Ok(toml::from_str(text)?)
}
