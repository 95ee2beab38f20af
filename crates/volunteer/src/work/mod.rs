//! From a volunteer's examples to the rows of a submission, by the task's mechanism.

#[cfg(feature = "gradients")]
mod gradient;

use camel_protocol::{Generator, Report, Weights};
use camel_task::{Tallies, Task};

#[cfg(feature = "gradients")]
pub use self::gradient::Holding;
use crate::{Host, VolunteerError};

/// What a volunteer makes its submissions from.
pub(crate) enum Work {
    #[cfg(feature = "gradients")]
    Gradient(Holding, camel_protocol::Randomiser),
    /// With the inputs and the label that stand for the person.
    Tally(Tallies, Vec<f32>, f32),
}

impl Work {
    /// There must be some `examples`.
    #[cfg(feature = "gradients")]
    pub(crate) fn new(task: &Task, examples: &camel_data::Examples, generator: &mut Generator) -> Self {
        match &task.mechanism {
            camel_task::Mechanism::Gradient(gradient) => Self::Gradient(
                Holding::new(task, &camel_model::Features::new(&task.model), examples, generator),
                gradient.randomiser(),
            ),
            camel_task::Mechanism::Tally(tallies) => {
                let example = examples.select([generator.below(examples.len())]);
                Self::Tally(tallies.clone(), example.values().to_vec(), example.labels()[0])
            }
        }
    }

    /// The rows of a fresh submission, given what the holders have `published`, and any rows that it is `bound` to.
    /// The `generator` must be private.
    #[cfg_attr(not(feature = "gradients"), allow(unused_variables, reason = "answers depend on nothing public"))]
    pub(crate) async fn rows(
        &self,
        task: &Task,
        (host, published): (&mut impl Host, &Weights),
        bound: Option<&[Report]>,
        generator: &mut Generator,
    ) -> Result<Vec<Report>, VolunteerError> {
        match self {
            #[cfg(feature = "gradients")]
            Self::Gradient(holding, randomiser) => {
                let network = host.network(&task.model, &published.values());
                Ok(holding.reports(task, (randomiser, bound), &network, generator).await?)
            }
            Self::Tally(tallies, inputs, label) => Ok(tallies.rows(inputs, *label, generator)),
        }
    }
}
