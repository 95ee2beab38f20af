//! Work on many rows, spread over all cores.
//!
//! Rows are cut into stretches. Each stretch draws from its own place in a stream, so the result is
//! that of one pass in order, on any number of threads.

use rayon::prelude::*;

/// Rows in a stretch. A round with no more than this stays on its own thread.
pub(crate) const STRETCH: usize = 4096;

/// The stretches of `rows`, each with the index of its first row.
pub(crate) fn stretches<T: Send>(rows: &mut [T]) -> impl IndexedParallelIterator<Item = (usize, &mut [T])> {
    rows.par_chunks_mut(STRETCH).enumerate().map(|(index, stretch)| (index * STRETCH, stretch))
}

/// `count` default values. All cores touch the new memory, which is much of the cost of a large round.
pub(crate) fn blank<T: Clone + Default + Send>(count: usize) -> Vec<T> {
    rayon::iter::repeat_n(T::default(), count).with_min_len(STRETCH).collect()
}
