//! Camel's privacy accounting. `docs/privacy.md` gives the argument.
//!
//! Start with [`Design`], a task's privacy settings, and [`Mechanism`], the numbers that the
//! bound depends on; [`tally`] has both for a tally study. Every figure returned is an upper bound.

mod bound;
mod classical;
mod design;
mod distributed;
mod gaussian;
mod loss;
mod mechanism;
mod planner;
mod shuffle;
pub mod tally;
mod total;

pub use bound::{Bound, guess_percent};
pub use design::{Design, DesignError};
pub use distributed::DistributedGaussian;
pub use gaussian::CentralSgd;
pub use mechanism::{Mechanism, Method, OutOfRange};
pub use planner::{Choice, Goal, Plan, PlanError, Visits, plan, plan_visits};
pub use total::{Spending, total};

/// `epsilon` to four significant digits, rounded up, so that the text is still a bound.
pub fn format_epsilon(epsilon: f64) -> String {
    if epsilon <= 0.0 {
        return "0".to_owned();
    }
    let decimals = (3 - libm::log10(epsilon).floor() as i32).clamp(0, 12);
    let scale = 10_f64.powi(decimals);
    let nearest = (epsilon * scale).round();
    let above = if nearest / scale < epsilon { nearest + 1.0 } else { nearest };
    format!("{:.*}", decimals as usize, above / scale)
}
