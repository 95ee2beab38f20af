//! Questions, conditions and answers (`docs/forms.md`), with no I/O and no clock. The page only draws what this decides.
//!
//! A task's [`FormTable`] and its [`Field`]s make a [`Form`]. [`Form::fill`] takes what someone has entered so far, and
//! says what is shown, what is amiss, and what each question counts as.

mod building;
mod calendar;
pub mod expression;
mod file;
mod filling;
mod form;
mod front;
mod order;
pub mod text;
mod typed;

pub use calendar::{Day, minutes};
pub use expression::Expression;
pub use file::FormTable;
pub use filling::{Answer, Entries, Entry, Filled, Problem, Remark, Said, Setting, State};
pub use form::{Appearance, Blanks, Choice, Field, Form, Item, Kind, Need, Question, Section};
pub use front::{Front, Language};
pub use text::Text;

/// What is wrong with a form.
#[derive(Debug, thiserror::Error)]
#[error("`{key}`: {advice}")]
pub struct FormError {
    /// The key at fault.
    pub key: String,
    /// What is wrong, and what to do.
    pub advice: String,
}

impl FormError {
    fn new(key: &str, advice: impl Into<String>) -> Self {
        Self { key: key.to_owned(), advice: advice.into() }
    }
}
