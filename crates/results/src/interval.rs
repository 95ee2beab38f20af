//! 95% intervals for shares and means, which are both ratios of noisy counts.

/// The normal deviate that 95% of draws are within.
pub(crate) const Z: f64 = 1.959_963_984_540_054;

/// An interval reaches at least this many deviations in from either end of its range. Otherwise a count that noise
/// took far below zero would read as a certain zero.
const LEAST_REACH: f64 = 0.5;

/// `a + b·x + c·x²`.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Quadratic(pub f64, pub f64, pub f64);

impl Quadratic {
    pub fn at(self, x: f64) -> f64 {
        self.0 + x * (self.1 + x * self.2)
    }

    pub fn times(self, factor: f64) -> Self {
        Self(self.0 * factor, self.1 * factor, self.2 * factor)
    }

    fn roots(self) -> [f64; 2] {
        let Self(a, b, c) = self;
        // This form stays exact as c nears 0. Roots that do not exist come out infinite or NaN.
        let half = -0.5 * (b + (b * b - 4.0 * a * c).sqrt().copysign(b));
        [half / c, a / half]
    }
}

impl std::ops::Add for Quadratic {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self(self.0 + other.0, self.1 + other.1, self.2 + other.2)
    }
}

/// A figure from 0 to 1, and the ends of its interval.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Interval {
    pub value: f64,
    pub low: f64,
    pub high: f64,
}

/// The ratio of two unbiased estimates, whose true value is from 0 to 1.
pub(crate) struct Ratio {
    pub above: f64,
    pub below: f64,
    /// The variance of `above − x·below`, if the true ratio is x.
    pub variance: Quadratic,
}

impl Ratio {
    /// The ratio, or the middle of the range if it is of nobody.
    pub fn value(&self) -> f64 {
        if self.below > 0.0 { (self.above / self.below).clamp(0.0, 1.0) } else { 0.5 }
    }

    /// Fieller's interval, widened if need be to hold `value`: every x that the estimates do not rule out. Unlike
    /// a fixed number of deviations, it stays true where `below` is itself uncertain.
    pub fn interval(&self, value: f64) -> Interval {
        let Self { above, below, variance } = *self;
        let value = value.clamp(0.0, 1.0);
        if below <= 0.0 {
            return Interval { value, low: 0.0, high: 1.0 };
        }
        let excess = Quadratic(above * above, -2.0 * above * below, below * below) + variance.times(-Z * Z);
        let ends = [0.0, 1.0].into_iter().filter(|&end| excess.at(end) <= 0.0);
        let allowed = ends.chain(excess.roots().into_iter().filter(|root| (0.0..=1.0).contains(root)));
        let (low, high) = allowed.fold((value, value), |(low, high), x| (low.min(x), high.max(x)));
        let reach = |end: f64| (LEAST_REACH * variance.at(end).max(0.0).sqrt() / below).min(1.0);
        Interval { value, low: low.min(1.0 - reach(1.0)), high: high.max(reach(0.0)) }
    }
}
