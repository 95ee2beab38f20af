//! Shares and means as one kind of figure: the average of a score from 0 to 1 over a group of people.

use camel_task::Range;
use camel_task::tally::Axis;

use crate::estimates::Lane;
use crate::grid::{Part, Subset};
use crate::interval::{Interval, Quadratic, Ratio, Z};

/// The distance between two of the points that a number is rounded to, as a score.
const STEP: f64 = 1.0 / (Axis::POINTS - 1) as f64;
/// The variance that rounding gives a number spread evenly between two points, in squared steps.
const EVEN_ROUNDING: f64 = 1.0 / 6.0;

/// A lane's first axis, which a figure is about. The others make the groups.
pub(crate) const SUBJECT: Subset = 1;

/// Whom an interval speaks of.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scope {
    /// The people who took part. The only error is the noise that protects them.
    Participants,
    /// A large population, of which they are a simple random sample.
    Population,
}

/// The variance that rounding gives a column's numbers if they are spread over its range, in squared steps.
pub(crate) fn rounding(Range(lowest, highest): Range, is_whole: bool) -> f64 {
    let (first, count) = (lowest.ceil(), highest.floor() - lowest.ceil() + 1.0);
    if !is_whole || !(1.0..=200.0).contains(&count) {
        return EVEN_ROUNDING;
    }
    // A scale from 1 to 5 is not rounded at all.
    let fractions =
        (0..count as u32).map(|index| ((first + f64::from(index) - lowest) / (highest - lowest) / STEP).fract());
    fractions.map(|fraction| fraction * (1.0 - fraction)).sum::<f64>() / count
}

/// A figure, ready to be estimated or compared.
pub(crate) struct Figure<'a> {
    lane: &'a Lane,
    /// The group's total score.
    score: Vec<(Part, f64)>,
    /// Its people.
    group: Vec<(Part, f64)>,
    /// The variance that each of them adds beyond cover and coin, if the figure is x.
    spread: Quadratic,
}

impl<'a> Figure<'a> {
    /// The share of the people in `part`, among those who are like it on the axes `within`.
    pub fn share(lane: &'a Lane, part: Part, within: Subset, scope: Scope) -> Self {
        let spread = if scope == Scope::Population { Quadratic(0.0, 1.0, -1.0) } else { Quadratic::default() };
        Self { lane, score: vec![(part, 1.0)], group: vec![(Part { axes: within, ..part }, 1.0)], spread }
    }

    /// The mean among the people who gave a number, and are in `group`, whose cell is at the first point.
    pub fn mean(lane: &'a Lane, group: Part, rounding: f64, scope: Scope) -> Self {
        let point = |index| Part { axes: group.axes | SUBJECT, cell: group.cell + index * lane.grid.stride(0) };
        let score: Vec<_> = (0..Axis::POINTS).map(|index| (point(index), index as f64 * STEP)).collect();
        let group: Vec<_> = score.iter().map(|&(part, _)| (part, 1.0)).collect();
        let (people, tiny) = (lane.fitted(&group), f64::MIN_POSITIVE);
        let shares: Vec<_> = group.iter().map(|&point| lane.fitted(&[point]) / people.max(tiny)).collect();
        let spread = match scope {
            // The counts cannot show how far numbers were moved, but they do bound it: rounding shares people out
            // between neighbouring points, so there was little of it where one of the two is nearly empty.
            Scope::Participants => {
                let most = shares.windows(2).map(|pair| pair[0] * pair[1] / (pair[0] + pair[1]).max(tiny)).sum();
                rounding.min(most) * STEP * STEP
            }
            // The rounded numbers vary by both sampling and rounding.
            Scope::Population => {
                let moment =
                    |power| shares.iter().zip(&score).map(|(share, (_, x))| share * x.powi(power)).sum::<f64>();
                (moment(2) - moment(1).powi(2)).max(0.0)
            }
        };
        Self { lane, score, group, spread: Quadratic(spread, 0.0, 0.0) }
    }

    /// The people in the group.
    pub fn people(&self) -> f64 {
        self.lane.fitted(&self.group)
    }

    /// Whether the group cannot be told from an empty one.
    pub fn is_drowned(&self) -> bool {
        self.lane.unbiased(&self.group) <= Z * self.lane.variance(&self.group).sqrt()
    }

    fn ratio(&self) -> Ratio {
        let Self { lane, score, group, spread } = self;
        let (above, below) = (lane.unbiased(score), lane.unbiased(group));
        let noise = Quadratic(lane.variance(score), -2.0 * lane.covariance(score, group), lane.variance(group));
        Ratio { above, below, variance: noise + spread.times(below.max(0.0)) }
    }

    /// The figure, and half the width that its interval has away from the ends of its range.
    pub fn margin(&self) -> (f64, f64) {
        let ratio = self.ratio();
        (ratio.value(), Z * ratio.variance.at(ratio.value()).sqrt() / ratio.below)
    }

    /// The figure from unbiased counts, which is best for a mean.
    pub fn unbiased(&self) -> Interval {
        let ratio = self.ratio();
        ratio.interval(ratio.value())
    }

    /// The figure from fitted counts, so that shares add up. Its interval still comes from the unbiased ones.
    pub fn fitted(&self) -> Interval {
        let (people, [score, group]) = (self.people(), [&self.score, &self.group].map(|sum| sum[0].0.axes));
        let even = self.lane.grid.cells_of(group) as f64 / self.lane.grid.cells_of(score) as f64;
        self.ratio().interval(if people > 0.0 { self.lane.fitted(&self.score) / people } else { even })
    }

    /// The same figure among those of `whole` who are not in this group. Both must be of one lane.
    pub fn rest_of(&self, whole: &Self) -> Self {
        let less = |all: &[_], ours: &[(Part, f64)]| all.iter().copied().chain(scaled(ours, -1.0)).collect();
        Self { score: less(&whole.score, &self.score), group: less(&whole.group, &self.group), ..*whole }
    }

    /// By how many deviations this group's score is above what it would be with the figure of `whole`. This is a
    /// score test, which divides by no small group's size.
    pub fn deviation_from(&self, whole: &Self) -> f64 {
        let (lane, figure) = (self.lane, whole.ratio().value());
        let people = lane.unbiased(&self.group);
        let part = (people / lane.unbiased(&whole.group)).clamp(0.0, 1.0);
        let excess: Vec<_> = scaled(&self.score, 1.0)
            .chain(scaled(&self.group, -figure))
            .chain(scaled(&whole.score, -part))
            .chain(scaled(&whole.group, part * figure))
            .collect();
        let variance = lane.variance(&excess) + whole.spread.at(figure) * people * (1.0 - part);
        if variance > 0.0 { lane.unbiased(&excess) / variance.sqrt() } else { 0.0 }
    }
}

fn scaled(sum: &[(Part, f64)], by: f64) -> impl Iterator<Item = (Part, f64)> {
    sum.iter().map(move |&(part, factor)| (part, factor * by))
}
