//! What the fuzz targets share.

use std::sync::LazyLock;

use borsh::{BorshDeserialize, BorshSerialize};
use camel_protocol::wire;

pub static DATA: LazyLock<camel_task::Data> = LazyLock::new(|| {
    toml::from_str("kind = 'image'\nchannels = 3\nheight = 1\nwidth = 2\nclasses = ['a', 'b']").unwrap()
});

/// A frame is refused, or encodes back to itself.
pub fn frame<T: BorshDeserialize + BorshSerialize>(bytes: &[u8]) {
    if let Ok(message) = wire::decode::<T>(bytes, usize::MAX) {
        assert_eq!(wire::encode(&message), bytes);
    }
}
