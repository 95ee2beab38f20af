//! A volunteer's total over the studies in one store (`docs/privacy.md`, "Several studies").

use camel_privacy::{OutOfRange, format_epsilon, guess_percent};
use camel_task::{Task, Unit};
use serde::Serialize;

use crate::{Ledger, study};

/// No organiser chooses it, since a larger one would make the total look smaller.
const DELTA: f64 = 1e-5;

/// One study, together with the others that a volunteer has sent anything to. Each is charged in full.
#[derive(Debug, PartialEq, Serialize)]
#[cfg_attr(feature = "typescript", derive(tsify::Tsify))]
#[serde(rename_all = "camelCase")]
pub struct Total {
    /// The others that the figures cover.
    pub others: usize,
    /// Those that they do not: an earlier Camel has kept too little of them, or their record is damaged.
    pub uncounted: usize,
    /// Whether any protects one example only, and not all that the person gave.
    pub by_example: bool,
    /// ε, rounded up.
    pub epsilon: String,
    /// δ.
    pub delta: f64,
    /// How often the best guess is right, in percent, unless that is nearly always.
    pub guess: Option<f64>,
    /// This study's questions.
    pub questions: usize,
    /// Those of them that another has asked.
    pub repeated: usize,
}

impl Total {
    /// `ledgers` are those of all other deployments, with `None` for one that cannot be read. With nothing sent to any of
    /// them there is no total.
    pub fn of(task: &Task, ledgers: &[Option<Ledger>]) -> Result<Option<Self>, OutOfRange> {
        let used: Vec<_> = ledgers.iter().filter(|ledger| ledger.as_ref().is_none_or(|own| own.sent > 0)).collect();
        if used.is_empty() {
            return Ok(None);
        }
        let others: Vec<_> = used.iter().filter_map(|ledger| ledger.as_ref()?.study.as_ref()).collect();
        let all: Vec<_> = others.iter().map(|study| study.spending.clone()).chain([task.spending()]).collect();
        let (bound, asked) = (camel_privacy::total(&all, DELTA)?, study::marks(&task.data));
        let is_known = |mark: &String| others.iter().any(|study| study.questions.contains(mark));
        Ok(Some(Self {
            others: others.len(),
            uncounted: used.len() - others.len(),
            by_example: task.privacy.unit == Unit::Example || others.iter().any(|study| study.unit == Unit::Example),
            epsilon: format_epsilon(bound.epsilon),
            delta: DELTA,
            guess: guess_percent(bound.guess()),
            questions: asked.len(),
            repeated: asked.iter().filter(|marks| marks.iter().any(is_known)).count(),
        }))
    }
}
