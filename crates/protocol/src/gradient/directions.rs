//! Who picks a report's direction, and how a row is read (`docs/protocol.md`, "Reports" and "Bound directions").

use std::hint::select_unpredictable;

use crate::Report;

/// Where a task's rows come from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Directions {
    /// The volunteer picks each row. Tallies have this too.
    Chosen,
    /// The holders' seeds fix each row but for its sign.
    Bound,
}

impl Directions {
    /// The seed of `row`'s direction, and whether its sign is +1.
    pub fn read(self, row: Report) -> (u128, bool) {
        // p is odd, so a row and its negative differ in their lowest bit.
        let even = select_unpredictable(self == Self::Bound && row.is_positive(), Report(-row.0), row);
        (even.seed(), row.is_positive())
    }
}
