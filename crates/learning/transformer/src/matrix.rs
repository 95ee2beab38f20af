//! A matrix in 8 bits.
//!
//! A few values in a row are far larger than the rest, and rounding to their scale would lose the others. So a row is
//! cut into eight stretches, which are mixed by a Hadamard matrix first. That spreads the large values out, and leaves
//! the product of two mixed rows as it was, but for a factor of 8.

/// Mixes `row`, whose length is a multiple of 8. Twice gives 8 times the row.
#[inline(always)]
pub(crate) fn mix(row: &mut [f32]) {
    for span in [2, 4, 8].map(|share| row.len() / share) {
        for pair in row.chunks_exact_mut(2 * span) {
            let (first, second) = pair.split_at_mut(span);
            first.iter_mut().zip(second).for_each(|(a, b)| (*a, *b) = (*a + *b, *a - *b));
        }
    }
}

/// Rows of bytes, each with a scale.
#[derive(Clone, Debug)]
pub struct Matrix {
    /// The mixed rows, from −127 to 127.
    pub values: Vec<i8>,
    /// What each is multiplied by. It includes the division by 8.
    pub scales: Vec<f32>,
}

impl Matrix {
    /// Rounds `values`, which are rows of `columns`. It uses only operations that every processor rounds alike.
    pub fn round(values: &[f32], columns: usize) -> Self {
        let mut matrix = Self { values: Vec::with_capacity(values.len()), scales: Vec::new() };
        for mut row in values.chunks_exact(columns).map(<[f32]>::to_vec) {
            mix(&mut row);
            let step = row.iter().fold(0.0, |most, value| value.abs().max(most)) / 127.0;
            matrix.values.extend(row.iter().map(|value| (value / step).round_ties_even() as i8));
            matrix.scales.push(step / 8.0);
        }
        matrix
    }

    /// The 8 × 8 matrix that mixes the stretches of a row, and unmixes them.
    pub fn mixer() -> Vec<f32> {
        let mut rows: Vec<_> = (0..64).map(|at| f32::from(at / 8 == at % 8)).collect();
        rows.chunks_exact_mut(8).for_each(mix);
        rows
    }

    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.scales.len()
    }

    /// The number of values in a row.
    pub fn columns(&self) -> usize {
        self.values.len() / self.rows()
    }

    /// The floats that one row stands for.
    pub fn row(&self, index: usize) -> Vec<f32> {
        let bytes = &self.values[index * self.columns()..][..self.columns()];
        let mut row: Vec<_> = bytes.iter().map(|&value| f32::from(value) * self.scales[index]).collect();
        mix(&mut row);
        row
    }

    /// The floats of all rows.
    pub fn floats(&self) -> Vec<f32> {
        let mut all = Vec::with_capacity(self.values.len());
        (0..self.rows()).for_each(|index| all.extend(self.row(index)));
        all
    }
}
