//! An invitation, with examples that the task can take.

use camel_protocol::Invitation;
use camel_task::{Deployment, MAX_HELD_VALUES, Task};

use crate::VolunteerError;
use crate::work::Work;

/// A volunteer that is ready to contribute.
pub struct Seat {
    pub(crate) invitation: Invitation,
    pub(crate) work: Work,
    /// The number of examples that it was given.
    pub(crate) held: u32,
}

impl Seat {
    /// Checks that the task can take `found` examples.
    pub fn check(deployment: &Deployment, found: usize) -> Result<(), VolunteerError> {
        let Task { privacy, model, .. } = &deployment.task;
        let needed = privacy.min_examples();
        let most = model.layers.first().map_or(usize::MAX, |first| MAX_HELD_VALUES / first.input.size());
        if found < needed as usize {
            Err(VolunteerError::TooFewExamples { needed, found })
        } else if privacy.max_examples().is_none() && found > most {
            Err(VolunteerError::TooManyExamples { most, found })
        } else {
            Ok(())
        }
    }

    /// Prepares `examples`, if the task can take them.
    #[cfg(feature = "gradients")]
    pub fn new(
        deployment: &Deployment,
        invitation: Invitation,
        examples: &camel_data::Examples,
    ) -> Result<Self, VolunteerError> {
        Self::check(deployment, examples.len())?;
        let work = Work::new(&deployment.task, examples, &mut camel_protocol::Seed::fresh().generator());
        Ok(Self { invitation, work, held: examples.len() as u32 })
    }

    /// The seat of one person in a tally study. `None` if the task has no tallies, or takes other `inputs`.
    pub fn answering(
        Deployment { task, .. }: &Deployment,
        invitation: Invitation,
        inputs: Vec<f32>,
        label: f32,
    ) -> Option<Self> {
        let tallies = task.tallies().filter(|_| inputs.len() == task.example_width())?;
        Some(Self { invitation, work: Work::Tally(tallies.clone(), inputs, label), held: 1 })
    }
}
