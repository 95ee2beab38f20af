//! The inner product of a direction and a gradient (`docs/protocol.md`, "Reports").

#[cfg(target_arch = "x86_64")]
use super::fused;
use super::{DOT_LIMIT, Direction, Kernels, TILE, Tile};
use crate::Block;

/// ⟨v, g⟩ for the direction v of `seed`, and ‖g‖². Columns enter the first in 15-bit fixed point.
pub(crate) fn project(gradient: &[Block<'_>], seed: u128) -> (f64, f64) {
    #[cfg(target_arch = "x86_64")]
    if let Some(width) = fused::Width::best() {
        // Each row costs this kernel about one more pass of the cipher, so it is for long rows.
        let rows: usize = gradient.iter().map(|block| block.rows.len()).sum();
        if 2 * rows * width.pass() <= dimension(gradient) {
            let (key, mut next) = (width.key(seed, super::LEVELS), 0);
            return row_by_row(gradient, fused::PASS, |padded| {
                let start = next;
                next += padded.len() - 2 * fused::PASS;
                width.dot(&key, start, padded)
            });
        }
    }
    by_tiles(gradient, seed)
}

fn dimension(gradient: &[Block<'_>]) -> usize {
    gradient.iter().map(|block| block.rows.len() * block.columns.len()).sum()
}

fn by_tiles(gradient: &[Block<'_>], seed: u128) -> (f64, f64) {
    let (kernels, mut direction, mut tile) = (Kernels::detect(), Direction::new(seed, true), Tile::new());
    let (mut unmade, mut ready) = (dimension(gradient), 0..0);
    row_by_row(gradient, 0, |mut columns| {
        let mut dot = 0;
        while !columns.is_empty() {
            if ready.is_empty() {
                ready = 0..direction.next(kernels, &mut tile, unmade.min(TILE)).len();
                unmade -= ready.len();
            }
            let count = columns.len().min(ready.len()).min(DOT_LIMIT);
            dot += i64::from(kernels.dot(&tile.coordinates[ready.start..][..count], &columns[..count]));
            (ready.start, columns) = (ready.start + count, &columns[count..]);
        }
        dot
    })
}

/// `dot` multiplies the next coordinates with a row's columns, which have `margin` zeros on each side.
fn row_by_row(gradient: &[Block<'_>], margin: usize, mut dot: impl FnMut(&[i16]) -> i64) -> (f64, f64) {
    let (kernels, mut fixed) = (Kernels::detect(), Vec::new());
    let (mut projection, mut squared_norm) = (0.0, 0.0);
    for Block { rows, columns } in gradient {
        fixed.clear();
        fixed.resize(columns.len() + 2 * margin, 0);
        let (unit, columns_squared) = kernels.quantise(columns, &mut fixed[margin..][..columns.len()]);
        for row in rows.iter().copied().map(f64::from) {
            projection += row * unit * dot(&fixed) as f64;
            squared_norm += row * row * columns_squared;
        }
    }
    (projection, squared_norm)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Seed;
    use crate::direction::{MEAN_SQUARE, expand};

    #[test]
    fn factors_project_like_the_gradient_they_stand_for() {
        let mut generator = Seed::public("factors", 0).generator();
        let values: Vec<f32> = (0..20_001).map(|_| generator.symmetric()).collect();
        for columns in [30, 1500, 4096, 20_001] {
            let gradient = [Block { rows: &values[..13], columns: &values[..columns] }, Block::flat(&values[..77])];
            let whole: Vec<f64> = gradient.iter().flat_map(|block| block.values()).map(f64::from).collect();
            let expected: f64 = expand(9, whole.len()).iter().zip(&whole).map(|(&v, g)| f64::from(v) * g).sum();
            let squared: f64 = whole.iter().map(|g| g * g).sum();

            let (projection, squared_norm) = project(&gradient, 9);
            assert_eq!((projection, squared_norm), by_tiles(&gradient, 9));
            assert!((squared_norm / squared - 1.0).abs() < 1e-6);
            assert!((projection - expected).abs() < 1e-4 * (squared * MEAN_SQUARE).sqrt());
        }
    }
}
