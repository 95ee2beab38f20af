//! Settings that spend a given budget.

use serde::Serialize;

use crate::mechanism::require;
use crate::{Design, DesignError, Mechanism, Method, OutOfRange};

const ROUNDS: [u32; 3] = [100, 500, 2000];

/// The values of ε0 tried without cover, and with it.
const LOCAL_EPSILONS: [f64; 5] = [0.5, 1.0, 1.5, 2.0, 3.0];
const LOCAL_EPSILONS_WITH_COVER: [f64; 3] = [1.0, 2.0, 4.0];

/// With cover, the most reports that a volunteer can send are divided by each of these.
const DIVISORS: [u32; 3] = [1, 4, 16];

/// The reports tried for a person.
const REPORTS_OF_A_PERSON: [u32; 5] = [1, 4, 16, 32, 64];

/// The recommended choice has at most this many times the least noise.
const NEARLY_LEAST: f64 = 1.15;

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
    /// The most volunteers in a round who side with the adversary, or `None` to count on no crowd.
    pub colluding: Option<u32>,
    /// Whether the servers may add cover.
    pub cover: bool,
    /// The number of rounds, if it is already decided.
    pub rounds: Option<u32>,
    /// The most reports that a task allows from one volunteer in a round.
    pub max_reports: u32,
    /// The most rows that a task allows in a round.
    pub max_rows: u32,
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
    /// Volunteers in the smallest round.
    pub volunteers: u32,
    /// Cover rows in a round.
    pub cover: u32,
    /// The work of the smallest round: rows that the servers shuffle, and S1 and S2 each decode.
    pub rows: u64,
    /// The guarantee.
    pub epsilon: f64,
    /// The guarantee left if the servers collude.
    pub epsilon_collusion: f64,
    /// The deviation of each coordinate of one round's gradient, in units of the clipping norm.
    pub noise_per_round: f64,
    /// The same for the mean over all rounds. Accuracy follows this most closely.
    pub noise_overall: f64,
}

/// The ways found to stay within the budget.
#[derive(Clone, Debug)]
pub struct Plan {
    /// The least overall noise comes first.
    pub choices: Vec<Choice>,
    /// Of the choices with nearly the least noise, the one that leaves most if the servers collude.
    pub recommended: usize,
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
    /// Every setting tried spends too much, or needs more cover than a round can hold.
    #[error(
        "no setting stays within that budget; allow a larger ε or fewer rounds, or find more volunteers or examples"
    )]
    Unreachable,
}

/// With cover, the least cover that the budget allows for each ε0, number of rounds and number of
/// reports tried. Without it, the most reports for each ε0 and number of rounds.
pub fn plan(goal: &Goal) -> Result<Plan, PlanError> {
    require("epsilon", goal.epsilon, 1e-4..=1e4)?;
    require("volunteers", goal.volunteers.into(), 1.0..=1e6)?;
    require("examples", goal.examples.into(), 1.0..=1e7)?;
    let Goal { delta, volunteers, examples, colluding, .. } = *goal;
    let reports = examples.min(goal.max_reports);
    let mut fewer = DIVISORS.map(|divisor| reports.div_ceil(divisor)).to_vec();
    fewer.dedup();

    let mut found = Vec::new();
    for &epsilon0 in if goal.cover { &LOCAL_EPSILONS_WITH_COVER[..] } else { &LOCAL_EPSILONS } {
        for &rounds in goal.rounds.as_ref().map_or(&ROUNDS[..], std::slice::from_ref) {
            let most =
                Design { epsilon0, delta, reports, examples, volunteers, colluding, cover: 0, opened: None, rounds };
            if goal.cover {
                for &reports in &fewer {
                    found.extend(least_cover(goal.epsilon, goal.max_rows, Design { reports, ..most }, assess)?);
                }
            } else {
                found.extend(most_reports(goal, most)?);
            }
        }
    }
    let with_collusion = |found: Found| {
        Ok(describe(found, found.0.alone(Design::submissions_for(found.0.rounds)).epsilon(Method::Tight)?))
    };
    rank(found.into_iter().map(with_collusion).collect::<Result<_, PlanError>>()?)
}

/// An organiser's hopes for a study in which each person is protected as a whole, and comes once.
#[derive(Clone, Copy, Debug)]
pub struct Visits {
    /// The budget.
    pub epsilon: f64,
    /// δ.
    pub delta: f64,
    /// The people expected.
    pub people: u32,
    /// The number of rounds, if it is already decided.
    pub rounds: Option<u32>,
    /// The most rows that a task allows in a round.
    pub max_rows: u32,
}

/// The least cover that the budget allows for each ε0 and number of reports tried. The people are
/// shared out among the rounds. More rounds take more steps, and add more noise.
pub fn plan_visits(goal: &Visits) -> Result<Plan, PlanError> {
    let Visits { epsilon: budget, delta, people, max_rows, .. } = *goal;
    require("epsilon", budget, 1e-4..=1e4)?;
    require("people", people.into(), 1.0..=1e8)?;
    let suited = ((f64::from(people) * budget.min(4.0)).sqrt() / 8.0).round().clamp(1.0, people.into()) as u32;
    let rounds = goal.rounds.unwrap_or(suited);
    require("rounds", rounds.into(), 1.0..=people.into())?;
    let epsilon = |design: Design| {
        let person = Mechanism::for_person(design.epsilon0, design.reports.into(), design.cover.into(), 1, delta)?;
        Ok((design, person.epsilon(Method::Tight)?))
    };
    let (volunteers, mut choices) = (people / rounds, Vec::new());
    for (epsilon0, reports) in LOCAL_EPSILONS_WITH_COVER.iter().flat_map(|&e| REPORTS_OF_A_PERSON.map(|s| (e, s))) {
        let bare = Design {
            epsilon0,
            delta,
            reports,
            examples: 1,
            volunteers,
            colluding: None,
            cover: 0,
            opened: None,
            rounds,
        };
        if let Some(found) = least_cover(budget, max_rows, bare, epsilon)? {
            choices.push(describe(found, epsilon(bare)?.1));
        }
    }
    rank(choices)
}

fn rank(mut choices: Vec<Choice>) -> Result<Plan, PlanError> {
    choices.sort_by(|a, b| a.noise_overall.total_cmp(&b.noise_overall));
    let near = (0..choices.len()).take_while(|&i| choices[i].noise_overall <= NEARLY_LEAST * choices[0].noise_overall);
    let recommended = near.min_by(|&a, &b| choices[a].epsilon_collusion.total_cmp(&choices[b].epsilon_collusion));
    Ok(Plan { recommended: recommended.ok_or(PlanError::Unreachable)?, choices })
}

/// A design, and its ε.
type Found = (Design, f64);

fn assess(design: Design) -> Result<Found, PlanError> {
    Ok((design, design.shuffled()?.epsilon(Method::Tight)?))
}

fn most_reports(goal: &Goal, most: Design) -> Result<Option<Found>, PlanError> {
    let (mut low, mut high, mut best) = (1, most.reports, None);
    while low <= high {
        let reports = low.midpoint(high);
        let found @ (_, epsilon) = assess(Design { reports, ..most })?;
        if epsilon <= goal.epsilon {
            (best, low) = (Some(found), reports + 1);
        } else {
            high = reports - 1;
        }
    }
    Ok(best)
}

/// Tries the numbers of up to three significant digits.
fn least_cover(
    budget: f64,
    max_rows: u32,
    design: Design,
    assess: impl Fn(Design) -> Result<Found, PlanError>,
) -> Result<Option<Found>, PlanError> {
    /// Steps that follow ε ∝ 1/√K, which is nearly so for a small ε. Later ones halve the range.
    const GUESSES: usize = 6;
    let room = u64::from(max_rows).saturating_sub(design.batch());
    let larger = (1..5).flat_map(|zeros| (100..1000).map(move |digits| digits * 10_u32.pow(zeros)));
    // A task that counts on no crowd says so by having cover.
    let sizes = (u32::from(design.colluding.is_none())..1000).chain(larger);
    let sizes: Vec<u32> = sizes.take_while(|&size| u64::from(size) <= room).collect();

    let (mut open, mut guess, mut best) = (0..sizes.len(), 10_000.0, None);
    for step in 0.. {
        if open.is_empty() {
            break;
        }
        let guessed = sizes.partition_point(|&size| f64::from(size) < guess).clamp(open.start, open.end - 1);
        let index = if step < GUESSES { guessed } else { open.start.midpoint(open.end) };
        let found @ (_, epsilon) = assess(Design { cover: sizes[index], ..design })?;
        if epsilon <= budget {
            (best, open.end) = (Some(found), index);
        } else {
            open.start = index + 1;
        }
        guess = f64::from(sizes[index]) * (epsilon / budget).powi(2);
    }
    Ok(best)
}

fn describe((design, epsilon): Found, epsilon_collusion: f64) -> Choice {
    let Design { epsilon0, reports, rounds, volunteers, cover, .. } = design;
    Choice {
        epsilon0,
        reports,
        rounds,
        volunteers,
        cover,
        rows: design.rows(),
        epsilon,
        epsilon_collusion,
        noise_per_round: design.noise(),
        noise_overall: design.noise() / f64::from(rounds).sqrt(),
    }
}
