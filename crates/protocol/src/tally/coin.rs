//! One answer becomes one row.

use crate::{Generator, Report};

/// Replaces an answer by a random one, now and then. It makes each row locally private.
#[derive(Clone, Copy, Debug)]
pub struct Coin {
    /// Of 2^53. It is rounded up, so that answers are no less random than the task says.
    threshold: u64,
}

impl Coin {
    /// The coin that gives this share of `random_answers`.
    pub fn new(random_answers: f64) -> Self {
        Self { threshold: (random_answers * (1_u64 << 53) as f64).ceil() as u64 }
    }

    /// The cell that is sent for the true `answer`, in a lane of `cells`. The draws are the same whatever the answer.
    pub fn toss(self, answer: usize, cells: usize, generator: &mut Generator) -> usize {
        let (is_random, random) = (generator.next_u64() >> 11 < self.threshold, generator.below(cells));
        std::hint::select_unpredictable(is_random, random, answer)
    }
}

/// The cell that `row` stands for, in a lane of `cells`. Every field element is one answer.
pub fn cell(row: Report, cells: usize) -> usize {
    (row.0.value() % cells as u128) as usize
}

/// A row that is uniform among those of its cell, as a cover row is. Each try is as likely to fit one cell as another,
/// so the number of tries shows nothing.
///
/// # Panics
/// If the lane has no such cell.
pub fn row(wanted: usize, cells: usize, generator: &mut Generator) -> Report {
    assert!(wanted < cells, "the lane has no such cell");
    loop {
        let row = Report(generator.element());
        if cell(row, cells) == wanted {
            return row;
        }
    }
}
