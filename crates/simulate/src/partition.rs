//! Dealing a data set out to volunteers.

use camel_data::Examples;
use camel_protocol::{Generator, sample};

/// How examples are dealt.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Partition {
    /// At random.
    Even,
    /// Sorted by label and cut into two runs for each volunteer, so that each sees few classes.
    Skewed,
}

/// Disjoint slices of equal size, one for each of `volunteers`. The remainder is left out.
pub fn partition(examples: &Examples, volunteers: usize, how: Partition, generator: &mut Generator) -> Vec<Examples> {
    let size = examples.len() / volunteers;
    let mut order = sample(generator, examples.len(), size * volunteers);
    if how == Partition::Skewed {
        order.sort_by(|&a, &b| examples.labels()[a].total_cmp(&examples.labels()[b]));
    }
    let (front, back) = (size / 2, size - size / 2);
    let (fronts, backs) = order.split_at(front * volunteers);
    let partners = sample(generator, volunteers, volunteers).into_iter().enumerate();
    partners
        .map(|(a, b)| examples.select(fronts[a * front..][..front].iter().chain(&backs[b * back..][..back]).copied()))
        .collect()
}
