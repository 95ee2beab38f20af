//! The most that is read. `docs/data.md` states each.

use crate::Fault;

/// Bytes in one file, both as stored and as unpacked. A zip that lies in no other may be larger.
pub const FILE_BYTES: usize = 256 << 20;
/// Bytes that all archives unpack to, together, beyond twice their own size.
pub const UNPACKED_BYTES: usize = 1 << 30;
/// Files, those in archives included.
pub const FILES: usize = 200_000;
/// Rows in one table, and examples in all.
pub const ROWS: usize = 1_000_000;
/// Cells in one row.
pub const COLUMNS: usize = 16_384;
/// Cells in one table.
pub const CELLS: usize = 50_000_000;
/// Sheets in one workbook.
pub const SHEETS: usize = 1000;
/// Pixels in one picture.
pub const PIXELS: u64 = 210_000_000;
/// Bytes in one decoded picture.
pub const PICTURE_BYTES: u64 = 768 << 20;
/// Characters of a text that an encoder is given. The rest is left out.
pub const ENCODED_CHARACTERS: usize = 8192;
/// Values in all examples.
pub const VALUES: usize = camel_task::MAX_HELD_VALUES;

pub(crate) fn require(found: usize, most: usize, what: &str) -> Result<(), Fault> {
    if found <= most { Ok(()) } else { Err(Fault::Limit(format!("there are more than the limit of {most} {what}"))) }
}

pub(crate) fn require_size(bytes: u64) -> Result<(), Fault> {
    if bytes <= FILE_BYTES as u64 {
        return Ok(());
    }
    Err(Fault::Limit(format!("it is larger than the limit of {} MiB", FILE_BYTES >> 20)))
}
