//! The format of `seal.key` and `organiser.key`: one secret seed.

use camel_protocol::Seed;
use camel_task::parse_versioned;
use serde::{Deserialize, Serialize};

const FORMAT: u32 = 1;

/// A secret seed, as it is stored.
#[derive(Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub struct KeyFile {
    format: u32,
    #[serde(with = "hex::serde")]
    seed: [u8; 32],
}

impl KeyFile {
    /// The file that holds `seed`.
    pub fn text(seed: &Seed) -> String {
        toml::to_string(&Self { format: FORMAT, seed: seed.reveal() }).expect("a number and a string are valid TOML")
    }

    /// `None` if the text is damaged or from a newer Camel. The parser's own message would quote the secret.
    pub fn parse(text: &str) -> Option<Seed> {
        parse_versioned(text, FORMAT.into()).ok().map(|file: Self| file.seed.into())
    }
}
