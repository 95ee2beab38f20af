//! From a volunteer's examples to the rows of a submission, by the task's mechanism.

mod gradient;

use camel_data::Examples;
use camel_model::{ComputeError, Features};
use camel_protocol::{Generator, Randomiser, Report, Weights};
use camel_task::{Mechanism, Tallies, Task};

pub use self::gradient::Holding;
use crate::Host;

/// What a volunteer makes its submissions from.
pub(crate) enum Work {
    Gradient(Holding, Randomiser),
    /// With the one example that stands for the person.
    Tally(Tallies, Examples),
}

impl Work {
    /// There must be some `examples`.
    pub(crate) fn new(task: &Task, examples: &Examples, generator: &mut Generator) -> Self {
        match &task.mechanism {
            Mechanism::Gradient(gradient) => Self::Gradient(
                Holding::new(task, &Features::new(&task.model), examples, generator),
                gradient.randomiser(),
            ),
            Mechanism::Tally(tallies) => {
                Self::Tally(tallies.clone(), examples.select([generator.below(examples.len())]))
            }
        }
    }

    /// The rows of a fresh submission, given what the holders have `published`. The `generator` must be private.
    pub(crate) async fn rows(
        &self,
        task: &Task,
        (host, published): (&mut impl Host, &Weights),
        generator: &mut Generator,
    ) -> Result<Vec<Report>, ComputeError> {
        match self {
            Self::Gradient(holding, randomiser) => {
                holding.reports(task, randomiser, &host.network(&task.model, &published.values()), generator).await
            }
            Self::Tally(tallies, example) => Ok(tallies.rows(example.values(), example.labels()[0], generator)),
        }
    }
}
