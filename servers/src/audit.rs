//! Replaying a store's opened reports from the initial model.

use camel_protocol::{Checkpoint, Digest, MAX_REPORTS, Report, mean_gradient};
use camel_task::Task;
use serde::Serialize;

use crate::{ServerError, Store};

/// What a replay confirmed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
pub struct Audit {
    /// Rounds replayed.
    pub rounds: u32,
    /// Attempts charged to the budget.
    pub spent: u32,
    /// The digest of the last checkpoint.
    pub checkpoint: Digest,
}

/// The step that a round's opened reports lead to.
pub(crate) fn advance(task: &Task, checkpoint: &mut Checkpoint, reports: &[Report]) {
    checkpoint.step(&task.optimiser, &mean_gradient(reports, &task.privacy.randomiser(), task.model.dimension()));
}

/// Recomputes every round in `store` bit for bit, and checks that each was charged to the budget.
pub fn verify(task: &Task, store: &Store, mut progress: impl FnMut()) -> Result<Audit, ServerError> {
    // A running server may agree on more rounds meanwhile; the replay stops at this one.
    let (stored, digest) = store.agreed()?;
    let record = store.record()?;
    let require = |holds: bool, failure: String| if holds { Ok(()) } else { Err(ServerError::Audit(failure)) };
    require(record.spent <= task.privacy.rounds, format!("{} attempts were opened, over the budget", record.spent))?;
    let mut checkpoint = Checkpoint::new(task.model.initial_weights());
    let mut last_attempt = 0;
    for round in 1..=stored.round() {
        let step = store.step(round)?;
        require(step.charged && step.attempt > last_attempt, format!("round {round} was not charged to the budget"))?;
        let enough = (task.privacy.design().batch() as usize..=MAX_REPORTS).contains(&step.reports.len());
        require(enough, format!("round {round} has a number of reports that the task does not allow"))?;
        advance(task, &mut checkpoint, &step.reports);
        require(checkpoint.digest() == step.digest, format!("the reports of round {round} do not give its digest"))?;
        last_attempt = step.attempt;
        progress();
    }
    require(checkpoint.digest() == digest, "the stored model is not the one replayed".to_owned())?;
    Ok(Audit { rounds: stored.round(), spent: record.spent, checkpoint: digest })
}
