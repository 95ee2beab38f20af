//! The organiser's work before a training (`docs/organising.md`).
//!
//! [`draft`] makes a task from a public sample, and [`draft_questionnaire`] one from an XLSForm workbook.
//! [`tune`] improves its settings on public data, and [`Organiser`] holds the key that signs invitations.

mod covariance;
mod draft;
mod fitting;
mod keys;
mod start;
mod tuning;
mod xlsform;

pub use draft::{
    Audience, Choices, Drafted, Label, Method, Request, WARNING, copied, draft, draft_questionnaire, reword,
};
pub use keys::Organiser;
pub use tuning::{MOST_TRIALS, Search, Tuned, tune};
pub use xlsform::{Findings, Opened, Questionnaire};

/// Settings are no more exact than this, and read better so.
fn two_digits(value: f64) -> f64 {
    format!("{value:.1e}").parse().unwrap_or(value)
}
