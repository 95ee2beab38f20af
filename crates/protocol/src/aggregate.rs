//! Exact sums of decoded reports (`docs/protocol.md`, "Aggregation").

use rayon::prelude::*;

use crate::direction::{Direction, Kernels, PEAK, TILE, Tile};
use crate::{Randomiser, Report};

/// The most reports in one round. Their sum fits 32 bits.
pub const MAX_REPORTS: usize = 1 << 22;

/// Reports whose sum fits 16 bits.
const BATCH: usize = i16::MAX as usize / PEAK;

/// A tile of sums, aligned so that no vector straddles two cache lines.
#[repr(align(64))]
struct Narrow([i16; TILE]);

/// Σ sign · direction. Integer sums are the same in any order and on any number of threads.
///
/// # Panics
/// With more than [`MAX_REPORTS`] reports.
pub fn sum_directions(reports: &[Report], dimension: usize) -> Vec<i32> {
    assert!(reports.len() <= MAX_REPORTS, "too many reports for an exact sum");
    // One part for each thread bounds the memory at that many sums.
    let part = reports.len().div_ceil(rayon::current_num_threads()).max(1);
    let sums = reports.par_chunks(part).map(|part| {
        let mut sums = vec![0; dimension];
        part.chunks(BATCH).for_each(|batch| add_batch(&mut sums, batch));
        sums
    });
    let add = |mut total: Vec<i32>, part: Vec<i32>| {
        total.iter_mut().zip(part).for_each(|(total, part)| *total += part);
        total
    };
    sums.reduce_with(add).unwrap_or_else(|| vec![0; dimension])
}

/// Runs all of `batch` over one tile of narrow sums at a time, so that the tile stays in cache.
fn add_batch(sums: &mut [i32], batch: &[Report]) {
    let kernels = Kernels::detect();
    let mut directions: Vec<_> =
        batch.iter().map(|report| Direction::new(report.seed(), report.is_positive())).collect();
    let mut tile = Tile::new();
    for wide in sums.chunks_mut(TILE) {
        let narrow = &mut Narrow([0; TILE]).0[..wide.len()];
        for direction in &mut directions {
            kernels.accumulate(narrow, direction.next(kernels, &mut tile, wide.len()));
        }
        wide.iter_mut().zip(narrow).for_each(|(wide, narrow)| *wide += i32::from(*narrow));
    }
}

/// The estimate of the mean clipped gradient behind `reports`.
pub fn mean_gradient(reports: &[Report], randomiser: &Randomiser, dimension: usize) -> Vec<f32> {
    let scale = randomiser.scale() / reports.len().max(1) as f64;
    sum_directions(reports, dimension).into_iter().map(|sum| (f64::from(sum) * scale) as f32).collect()
}
