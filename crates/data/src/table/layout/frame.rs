//! Whether a row's cells lie under their names.

use crate::table::grid::Row;

/// The cells that a header leads one to expect.
#[derive(Clone, Copy)]
pub(crate) struct Frame {
    pub(crate) len: usize,
    /// Those up to the last with a name.
    pub(crate) used: usize,
    pub(crate) quoted: bool,
    pub(crate) spaced: bool,
}

impl Frame {
    /// A row of delimited text with its cells under their names, unless it has been split wrongly.
    pub(crate) fn align(self, row: Row<'_>, delimiter: u8) -> Result<Row<'_>, String> {
        let is_numbered = row.origin.quoted && row.cell(0).parse::<u32>().is_ok();
        if row.used() <= self.len {
            // Its empty last cell could be a stray delimiter, or a value that R's row number has pushed along.
            let is_unclear = self.quoted && is_numbered && row.len() == self.len + 1;
            return if is_unclear { Err(self.mismatch(row.len())) } else { Ok(row) };
        }
        // R writes a row's name in quotes, under no header.
        let may_be_name = is_numbered || (row.origin.quoted && delimiter != b',');
        if self.quoted && may_be_name && row.len() == self.len + 1 {
            return Ok(row.without_first());
        }
        let is_side_note = row.cell(self.used).is_empty() && !row.cell(self.used.saturating_sub(1)).is_empty();
        if is_side_note { Ok(row) } else { Err(self.mismatch(row.used())) }
    }

    pub(crate) fn mismatch(self, found: usize) -> String {
        format!("it has {found} cells where {} are due", self.used)
    }
}

/// The cell at `place` by itself and with the next, if they could be 8,432 split at its comma.
pub(crate) fn split_number(row: Row<'_>, place: usize) -> Option<[f64; 2]> {
    let (start, end) = (row.cell(place), row.cell(place + 1));
    end.split('.').next().filter(|group| group.len() == 3 && group.bytes().all(|byte| byte.is_ascii_digit()))?;
    let own = start.parse::<i16>().ok().filter(|own| (1..1000).contains(&own.unsigned_abs()))?;
    Some([own.into(), format!("{start}{end}").parse().ok()?])
}
