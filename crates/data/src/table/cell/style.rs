//! How one column is written, and so what each of its cells is worth.

use super::numbers::is_symbol;
use super::quantity::{BARE, Written};

#[derive(Clone)]
pub(crate) struct Style {
    /// The reading of a cell that has two.
    pub(super) side: usize,
    /// Whether the owner has said so. A cell that has only the other reading is then a mistake.
    pub(super) is_stated: bool,
    /// The unit that may follow a number. Without one, only a symbol may.
    pub(crate) unit: Option<String>,
    /// The minutes that a duration's bare number counts, up to some number. Beyond that it is minutes.
    pub(super) bare: (f64, f64),
    /// Whether a spreadsheet has swapped the day and the month of the dates that it knew.
    pub(super) is_swapped: bool,
    /// What its owner should know of this.
    pub(crate) notes: Vec<String>,
}

impl Style {
    /// The cell's value, or what is wrong with it.
    pub(crate) fn read(&self, Written { readings, unit, swapped }: Written) -> Result<f64, &'static str> {
        let (minutes, most) = self.bare;
        if let (BARE, Some(count)) = (&*unit, readings[0]) {
            return Ok(if count <= most { count * minutes } else { count });
        }
        if !unit.is_empty() && !self.unit.as_ref().map_or_else(|| is_symbol(&unit), |own| *own == unit) {
            return Err("which is not in the column's unit");
        }
        let other = readings[1 - self.side].filter(|_| !self.is_stated);
        swapped.filter(|_| self.is_swapped).or(readings[self.side]).or(other).ok_or("which is not written as you said")
    }
}
