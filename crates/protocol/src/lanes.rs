//! How a round's rows are divided (`docs/protocol.md`, "Lanes"). No row ever leaves its lane.

use std::ops::Range;
use std::sync::Arc;

/// The number of cells in each lane. Lanes share a submission's rows evenly, and the cover by their cells.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Lanes(Arc<[usize]>);

impl Lanes {
    /// One lane for all rows.
    pub fn single() -> Self {
        Self([1].into())
    }

    /// A lane for each number of `cells`.
    ///
    /// # Panics
    /// If there is no lane, or one has no cell.
    pub fn new(cells: impl IntoIterator<Item = usize>) -> Self {
        let cells: Arc<[usize]> = cells.into_iter().collect();
        assert!(!cells.is_empty() && !cells.contains(&0), "there is a lane, and each has a cell");
        Self(cells)
    }

    /// The cells of each lane.
    pub fn cells(&self) -> &[usize] {
        &self.0
    }

    /// The cells of all lanes together.
    pub fn total(&self) -> usize {
        self.0.iter().sum()
    }

    /// Each lane's places among `reports` rows of volunteers and `cover` rows, when all are laid out lane by lane.
    pub fn spans(&self, reports: usize, cover: usize) -> impl Iterator<Item = Range<usize>> {
        let (each, per_cell) = (reports / self.0.len(), cover / self.total());
        self.0.iter().scan(0, move |end, cells| {
            let start = std::mem::replace(end, *end + each + per_cell * cells);
            Some(start..*end)
        })
    }

    /// Lays `submissions` and `cover` out lane by lane: its rows of each submission in turn, and then its part of the cover.
    pub fn arrange<T: Copy>(&self, submissions: &[&[T]], cover: &[T]) -> Vec<T> {
        let reports: usize = submissions.iter().map(|rows| rows.len()).sum();
        let mut rows = Vec::with_capacity(reports + cover.len());
        let parts = self.spans(0, cover.len());
        for (lane, part) in parts.enumerate() {
            for submission in submissions {
                let width = submission.len() / self.0.len();
                rows.extend_from_slice(&submission[lane * width..][..width]);
            }
            rows.extend_from_slice(&cover[part]);
        }
        rows
    }
}
