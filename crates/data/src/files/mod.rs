//! From a disk, a browser or an archive to the bytes of one file at a time.

mod archive;
mod disk;
mod kind;

pub use archive::Source;
pub(crate) use archive::{File, Unpacker, text_file};
pub(crate) use disk::walk;
pub use disk::{Split, has_test_split, read_encoded, read_path};
pub use kind::is_clutter;
pub(crate) use kind::{Kind, Workbook};
