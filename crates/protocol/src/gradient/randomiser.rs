//! One gradient becomes one report (`docs/protocol.md`, "Reports").

use std::f64::consts::FRAC_PI_2;
use std::hint::select_unpredictable;

use crate::direction::{MEAN_SQUARE, project};
use crate::{Directions, Generator, Report};

/// The coin compares 53 random bits with a threshold; this threshold is a fair coin.
const FAIR: i64 = 1 << 52;

/// A stretch of a gradient: the outer product of `rows` and `columns`, row by row.
///
/// A dense layer's gradient has this form, so it never has to be multiplied out.
#[derive(Clone, Copy)]
pub struct Block<'a> {
    /// One factor for each row.
    pub rows: &'a [f32],
    /// One factor for each column.
    pub columns: &'a [f32],
}

impl<'a> Block<'a> {
    /// A stretch given value by value.
    pub fn flat(values: &'a [f32]) -> Self {
        Self { rows: &[1.0], columns: values }
    }

    /// The values, multiplied out.
    pub fn values(self) -> impl Iterator<Item = f32> {
        self.rows.iter().flat_map(move |row| self.columns.iter().map(move |column| row * column))
    }
}

/// The ε0-locally private randomiser.
#[derive(Clone, Copy, Debug)]
pub struct Randomiser {
    clip: f64,
    tau: f64,
    /// Cover rows that its reports are opened among.
    pub(crate) cover: usize,
    /// The fewest reports that a round's sum is divided by.
    pub(crate) floor: usize,
    pub(crate) directions: Directions,
}

impl Randomiser {
    /// The randomiser for a local `epsilon0` and a clipping norm, both positive.
    pub fn new(epsilon0: f64, clip: f64) -> Self {
        Self { clip, tau: libm::tanh(epsilon0 / 2.0), cover: 0, floor: 1, directions: Directions::Chosen }
    }

    /// The randomiser of a task with `cover` rows in each round.
    #[must_use]
    pub fn with_cover(self, cover: usize) -> Self {
        Self { cover, ..self }
    }

    /// The randomiser of a task whose full rounds have `floor` reports. A short round then takes a short step, so
    /// that a few people's noise cannot wreck the model.
    #[must_use]
    pub fn with_floor(self, floor: usize) -> Self {
        Self { floor, ..self }
    }

    /// The randomiser of a task with these `directions`.
    #[must_use]
    pub fn with_directions(self, directions: Directions) -> Self {
        Self { directions, ..self }
    }

    /// What sign · direction is multiplied by to estimate the clipped gradient.
    pub fn scale(&self) -> f64 {
        self.clip * FRAC_PI_2.sqrt() / (self.tau * MEAN_SQUARE.sqrt())
    }

    /// The report for one example's gradient, on a fresh direction. The steps taken depend on its shape alone.
    pub fn report(&self, gradient: &[Block<'_>], generator: &mut Generator) -> Report {
        if self.directions == Directions::Bound {
            return self.flip(Report(generator.element()), gradient, generator);
        }
        let seed = self.seed(generator);
        Report::new(seed, self.toss(seed, gradient, generator)).expect("the seed fits with either sign")
    }

    /// The same on the direction of a `bound` row: that row, or its negative.
    pub fn flip(&self, bound: Report, gradient: &[Block<'_>], generator: &mut Generator) -> Report {
        let (seed, is_positive) = Directions::Bound.read(bound);
        select_unpredictable(self.toss(seed, gradient, generator) == is_positive, bound, Report(-bound.0))
    }

    /// Whether the sign is +1, for the direction of `seed`.
    fn toss(&self, seed: u128, gradient: &[Block<'_>], generator: &mut Generator) -> bool {
        let (projection, squared_norm) = project(gradient, seed);
        let side = f64::from(i8::from(projection > 0.0) - i8::from(projection < 0.0));
        let finite = f64::from(u8::from(squared_norm.is_finite()));
        let lean = finite * side * (squared_norm.sqrt() / self.clip).min(1.0);
        ((generator.next_u64() >> 11) as i64) < self.threshold(lean)
    }

    /// Cover is uniform over the field, so among cover a seed must fill the field too. Otherwise
    /// it has the 126 bits that released volunteers give it: there, reports hide among each other.
    fn seed(&self, generator: &mut Generator) -> u128 {
        loop {
            let seed = generator.next_u128() >> if self.cover > 0 { 1 } else { 2 };
            if Report::new(seed, true).is_some() {
                return seed;
            }
        }
    }

    /// The threshold for P(+1) = (1 + τ · lean) / 2. It stays four steps inside the bound, which
    /// covers the rounding of τ.
    fn threshold(&self, lean: f64) -> i64 {
        let reach = ((self.tau * FAIR as f64) as i64 - 4).max(0);
        FAIR + ((lean * reach as f64) as i64).clamp(-reach, reach)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_threshold_never_leaves_the_local_bound() {
        for epsilon0 in [1e-3, 0.5, 2.0, 10.0] {
            let randomiser = Randomiser::new(epsilon0, 1.0);
            for lean in [1.0, -1.0, 7.0, -7.0, f64::NAN, f64::INFINITY, f64::NEG_INFINITY] {
                let plus = randomiser.threshold(lean) as f64;
                let odds = plus / (2.0 * FAIR as f64 - plus);
                assert!(odds.ln().abs() <= epsilon0, "ε0 {epsilon0}, lean {lean}");
            }
        }
    }
}
