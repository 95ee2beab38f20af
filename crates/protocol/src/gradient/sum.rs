//! Exact sums of decoded reports (`docs/protocol.md`, "Aggregation").

use rayon::prelude::*;

use crate::direction::{BATCH, Direction, Kernels, TILE, Tile};
use crate::{Directions, MAX_REPORTS, Randomiser, Report};

/// A tile of sums, aligned so that no vector straddles two cache lines.
#[repr(align(64))]
struct Narrow([i16; TILE]);

/// Σ sign · direction. Integer sums are the same in any order and on any number of threads.
///
/// # Panics
/// With more than [`MAX_REPORTS`] reports.
pub fn sum_directions(reports: &[Report], directions: Directions, dimension: usize) -> Vec<i32> {
    assert!(reports.len() <= MAX_REPORTS, "too many reports for an exact sum");
    // One part for each thread bounds the memory at that many sums.
    let part = reports.len().div_ceil(rayon::current_num_threads()).max(1);
    let sums = reports.par_chunks(part).map(|part| {
        let mut sums = vec![0; dimension];
        for batch in part.chunks(BATCH) {
            add_batch(&mut sums, &Vec::from_iter(batch.iter().map(|&report| directions.read(report))));
        }
        sums
    });
    let add = |mut total: Vec<i32>, part: Vec<i32>| {
        total.iter_mut().zip(part).for_each(|(total, part)| *total += part);
        total
    };
    sums.reduce_with(add).unwrap_or_else(|| vec![0; dimension])
}

/// `batch` has the seed of each direction, and whether its sign is +1.
fn add_batch(sums: &mut [i32], batch: &[(u128, bool)]) {
    #[cfg(target_arch = "x86_64")]
    if let Some(width) = crate::direction::fused::Width::best() {
        let key = |&(seed, is_positive): &(u128, bool)| width.key(seed, crate::direction::levels(is_positive));
        let keys: Vec<_> = batch.iter().map(key).collect();
        return width.add(&keys, sums);
    }
    add_by_tiles(sums, batch);
}

/// Runs all of `batch` over one tile of narrow sums at a time, so that the tile stays in cache.
fn add_by_tiles(sums: &mut [i32], batch: &[(u128, bool)]) {
    let kernels = Kernels::detect();
    let mut directions: Vec<_> = batch.iter().map(|&(seed, is_positive)| Direction::new(seed, is_positive)).collect();
    let mut tile = Tile::new();
    for wide in sums.chunks_mut(TILE) {
        let narrow = &mut Narrow([0; TILE]).0[..wide.len()];
        for direction in &mut directions {
            kernels.accumulate(narrow, direction.next(kernels, &mut tile, wide.len()));
        }
        wide.iter_mut().zip(narrow).for_each(|(wide, narrow)| *wide += i32::from(*narrow));
    }
}

/// The estimate of the mean clipped gradient behind the reports among `rows`. The randomiser's
/// cover is among them too. It adds noise of mean zero, and does not count.
pub fn mean_gradient(rows: &[Report], randomiser: &Randomiser, dimension: usize) -> Vec<f32> {
    let scale = randomiser.scale() / rows.len().saturating_sub(randomiser.cover).max(randomiser.floor) as f64;
    sum_directions(rows, randomiser.directions, dimension)
        .into_iter()
        .map(|sum| (f64::from(sum) * scale) as f32)
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Seed;

    #[test]
    fn the_fastest_sum_equals_the_one_by_tiles() {
        let mut generator = Seed::public("sums", 0).generator();
        let batch: Vec<_> = (0..BATCH).map(|_| Directions::Chosen.read(Report(generator.element()))).collect();
        for dimension in [1, 127, 513, 4096, 2 * TILE + 1] {
            let (mut fast, mut slow) = (vec![7; dimension], vec![7; dimension]);
            add_batch(&mut fast, &batch);
            add_by_tiles(&mut slow, &batch);
            assert_eq!(fast, slow);
        }
    }
}
