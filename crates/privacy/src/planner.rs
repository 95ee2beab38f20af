//! Settings that spend a given budget.

use serde::Serialize;

use crate::mechanism::require;
use crate::{Design, DesignError, Method, OutOfRange};

const LOCAL_EPSILONS: [f64; 5] = [0.5, 1.0, 1.5, 2.0, 3.0];
const ROUNDS: [u32; 3] = [100, 500, 2000];

/// What an organiser has and wants.
#[derive(Clone, Copy, Debug)]
pub struct Goal {
    /// The budget.
    pub epsilon: f64,
    /// δ.
    pub delta: f64,
    /// The fewest volunteers in a round.
    pub volunteers: u32,
    /// The fewest examples that each holds.
    pub examples: u32,
    /// The most volunteers in a round who side with the adversary.
    pub colluding: u32,
    /// The number of rounds, if it is already decided.
    pub rounds: Option<u32>,
    /// The most reports that a task allows from one volunteer in a round.
    pub max_reports: u32,
}

/// One way to stay within the budget.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct Choice {
    /// The local guarantee of one report.
    pub epsilon0: f64,
    /// Reports from each volunteer in a round.
    pub reports: u32,
    /// Rounds.
    pub rounds: u32,
    /// The guarantee.
    pub epsilon: f64,
    /// The guarantee left if the servers collude.
    pub epsilon_collusion: f64,
    /// The deviation of each coordinate of one round's gradient, in units of the clipping norm.
    pub noise_per_round: f64,
    /// The same for the mean over all rounds. Accuracy follows this most closely.
    pub noise_overall: f64,
}

/// Why there is no plan.
#[derive(Debug, thiserror::Error)]
pub enum PlanError {
    /// A value is out of range.
    #[error(transparent)]
    Range(#[from] OutOfRange),
    /// The values do not go together.
    #[error(transparent)]
    Design(#[from] DesignError),
    /// Even one report a round spends too much.
    #[error(
        "no setting stays within that budget; allow a larger ε or fewer rounds, or find more volunteers or examples"
    )]
    Unreachable,
}

/// For each ε0 and number of rounds tried, the most reports that the budget allows. The least
/// overall noise comes first.
pub fn plan(goal: &Goal) -> Result<Vec<Choice>, PlanError> {
    require("epsilon", goal.epsilon, 1e-4..=1e4)?;
    require("volunteers", goal.volunteers.into(), 1.0..=1e6)?;
    require("examples", goal.examples.into(), 1.0..=1e7)?;
    let mut choices = Vec::new();
    for epsilon0 in LOCAL_EPSILONS {
        for &rounds in goal.rounds.as_ref().map_or(&ROUNDS[..], std::slice::from_ref) {
            choices.extend(most_reports(goal, epsilon0, rounds)?);
        }
    }
    choices.sort_by(|a, b| a.noise_overall.total_cmp(&b.noise_overall));
    if choices.is_empty() { Err(PlanError::Unreachable) } else { Ok(choices) }
}

fn most_reports(goal: &Goal, epsilon0: f64, rounds: u32) -> Result<Option<Choice>, PlanError> {
    let Goal { delta, volunteers, examples, colluding, .. } = *goal;
    let (mut low, mut high) = (1, examples.min(goal.max_reports));
    let mut best = None;
    while low <= high {
        let reports = low.midpoint(high);
        let design = Design { epsilon0, delta, reports, examples, volunteers, colluding, opened: None, rounds };
        let epsilon = design.with_crowd()?.epsilon(Method::Tight)?;
        if epsilon <= goal.epsilon {
            (best, low) = (Some((design, epsilon)), reports + 1);
        } else {
            high = reports - 1;
        }
    }
    let Some((design, epsilon)) = best else { return Ok(None) };
    Ok(Some(Choice {
        epsilon0,
        reports: design.reports,
        rounds,
        epsilon,
        epsilon_collusion: design.alone(design.default_submissions()).epsilon(Method::Tight)?,
        noise_per_round: design.noise(),
        noise_overall: design.noise() / f64::from(rounds).sqrt(),
    }))
}
