//! A digest of a TOML document's values (`docs/protocol.md`, "Digests").
//!
//! Comments, layout and the order of keys do not enter it. Nor do defaults, so a later version
//! that knows more keys gives an old file the same digest.

use camel_protocol::{Digest, Hasher};
use toml::Value;

pub(crate) fn digest(document: &Value) -> Digest {
    append(Hasher::new("task"), document).finish()
}

fn append(hasher: Hasher, value: &Value) -> Hasher {
    let hasher = hasher.with(value.type_str());
    match value {
        Value::String(text) => hasher.with(text),
        Value::Integer(number) => hasher.with(number),
        Value::Float(number) => hasher.with(&number.to_bits()),
        Value::Boolean(flag) => hasher.with(flag),
        Value::Datetime(time) => hasher.with(&time.to_string()),
        Value::Array(items) => items.iter().fold(hasher.with(&(items.len() as u32)), append),
        Value::Table(table) => {
            let mut entries: Vec<_> = table.iter().collect();
            entries.sort_by_key(|(key, _)| *key);
            let hasher = hasher.with(&(entries.len() as u32));
            entries.into_iter().fold(hasher, |hasher, (key, value)| append(hasher.with(key), value))
        }
    }
}
