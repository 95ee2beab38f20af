//! What the accountant proves of two neighbouring worlds (`docs/privacy.md`, "The best guess").

/// Two upper bounds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Bound {
    /// ε, at the δ that was asked for.
    pub epsilon: f64,
    /// The total variation distance between what is seen in the two worlds.
    pub distance: f64,
}

impl Bound {
    /// What (`epsilon`, `delta`) alone gives.
    pub(crate) fn of(epsilon: f64, delta: f64) -> Self {
        let pure = libm::tanh(epsilon / 2.0);
        Self { epsilon, distance: ((pure + delta * (1.0 - pure)) * (1.0 + 1e-12)).min(1.0) }
    }

    /// Both hold, so the lesser of each figure does.
    #[must_use]
    pub fn least(self, other: Self) -> Self {
        Self { epsilon: self.epsilon.min(other.epsilon), distance: self.distance.min(other.distance) }
    }

    /// The most often that anyone can name the true one of the two worlds, if they are equally likely.
    pub fn guess(self) -> f64 {
        f64::midpoint(1.0, self.distance)
    }
}

/// A [`Bound::guess`] in percent, rounded up to a tenth so that it is still a bound. `None` if it is so near 100 that it
/// promises nothing.
pub fn guess_percent(guess: f64) -> Option<f64> {
    Some((1000.0 * guess).ceil() / 10.0).filter(|&percent| percent <= 99.0)
}
