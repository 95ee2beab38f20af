//! Several studies together (`docs/privacy.md`, "Several studies").

use serde::{Deserialize, Serialize};

use crate::loss::{self, Use};
use crate::{Bound, Mechanism, OutOfRange, tally};

/// The most studies that are composed at once, which bounds the memory. The figures of such groups are added.
const GROUP: usize = 32;

/// What one whole study shows of a volunteer.
#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Spending {
    /// In a training on gradients.
    Gradient(Mechanism),
    /// In a tally study.
    Tally(tally::Design),
}

impl Spending {
    /// Its pairs for a bound at `delta`, whatever its own, and its ε at δ = 0.
    fn at(&self, delta: f64) -> Result<(Vec<Use>, f64), OutOfRange> {
        Ok(match self {
            Self::Gradient(own) => (Mechanism { delta, ..*own }.uses()?, own.pure()),
            Self::Tally(own) => (tally::Design { delta, ..own.clone() }.uses()?, own.pure()),
        })
    }
}

fn group(studies: &[Spending], delta: f64) -> Result<Bound, OutOfRange> {
    let (mut uses, mut pure) = (Vec::new(), 0.0);
    for study in studies {
        let (own, epsilon) = study.at(delta)?;
        uses.extend(own);
        pure += epsilon;
    }
    Ok(loss::composed(&uses, delta).least(Bound::of(pure * (1.0 + 1e-12), 0.0)))
}

/// The bound at `delta` for all of `studies` together.
pub fn total(studies: &[Spending], delta: f64) -> Result<Bound, OutOfRange> {
    let (share, mut sum) = (delta / studies.len().div_ceil(GROUP) as f64, Bound { epsilon: 0.0, distance: 0.0 });
    for studies in studies.chunks(GROUP) {
        let Bound { epsilon, distance } = group(studies, share)?;
        sum = Bound { epsilon: (sum.epsilon + epsilon).next_up(), distance: (sum.distance + distance).next_up() };
    }
    Ok(sum.least(Bound::of(sum.epsilon, delta)))
}
