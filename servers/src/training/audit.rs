//! Replaying a store's opened reports from the start.

use camel_protocol::{Digest, MAX_REPORTS};
use camel_task::Deployment;
use serde::Serialize;

use crate::{ServerError, Store};

/// What a replay confirmed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
pub struct Audit {
    /// Rounds replayed.
    pub rounds: u32,
    /// Attempts charged to the budget.
    pub spent: u32,
    /// Volunteers' reports in those rounds.
    pub reports: u64,
    /// Cover rows in those rounds.
    pub cover: u64,
    /// The digest of the last checkpoint.
    pub checkpoint: Digest,
}

/// Recomputes every round in `store` bit for bit, and checks that each was charged to the budget.
pub fn verify(deployment: &Deployment, store: &Store, mut progress: impl FnMut()) -> Result<Audit, ServerError> {
    let Deployment { task, rules, .. } = deployment;
    // A running server may agree on more rounds meanwhile; the replay stops at this one.
    let (stored, digest) = store.agreed(task)?;
    let (record, closure) = (store.record()?, store.closure(deployment)?);
    let require = |holds: bool, failure: String| if holds { Ok(()) } else { Err(ServerError::Audit(failure)) };
    require(record.spent <= task.privacy.rounds, format!("{} attempts were opened, over the budget", record.spent))?;
    let mut checkpoint = task.aggregate();
    let (cover, mut last_attempt, mut reports) = (task.privacy.cover() as usize, 0, 0);
    for round in 1..=stored.round() {
        let step = store.step(round)?;
        require(step.charged && step.attempt > last_attempt, format!("round {round} was not charged to the budget"))?;
        let count = if cover > 0 { store.count(round)? as usize } else { step.rows.len() };
        require(
            count + cover == step.rows.len(),
            format!("the rows of round {round} are not its reports and its cover"),
        )?;
        // Only the last round may be short, and only by the organiser's word.
        let (each, floor) = (rules.reports, rules.given(closure.as_ref().filter(|_| round == stored.round())).floor);
        let is_allowed = match task.privacy.opened_reports {
            Some(opened) => count == opened as usize,
            None => count.is_multiple_of(each) && (each * floor..=MAX_REPORTS - cover).contains(&count),
        };
        require(is_allowed, format!("round {round} has a number of reports that the task does not allow"))?;
        checkpoint = checkpoint.after(&step.rows);
        require(checkpoint.digest() == step.digest, format!("the reports of round {round} do not give its digest"))?;
        (last_attempt, reports) = (step.attempt, reports + count as u64);
        progress();
    }
    require(checkpoint.digest() == digest, "the stored model is not the one replayed".to_owned())?;
    let cover = cover as u64 * u64::from(stored.round());
    Ok(Audit { rounds: stored.round(), spent: record.spent, reports, cover, checkpoint: digest })
}
