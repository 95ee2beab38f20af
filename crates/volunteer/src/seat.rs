//! An invitation, with examples that the task can take.

use camel_data::{Examples, limits};
use camel_model::Features;
use camel_protocol::{Invitation, Seed};
use camel_task::{Deployment, Task};

use crate::{Holding, VolunteerError};

/// A volunteer that is ready to contribute.
pub struct Seat {
    pub(crate) invitation: Invitation,
    pub(crate) holding: Holding,
    /// The number of examples that it was given.
    pub(crate) held: u32,
}

impl Seat {
    /// Checks that the task can take `found` examples.
    pub fn check(deployment: &Deployment, found: usize) -> Result<(), VolunteerError> {
        let Task { privacy, model, .. } = &deployment.task;
        let (needed, most) = (privacy.min_examples(), limits::VALUES / model.layers[0].input.size());
        if found < needed as usize {
            Err(VolunteerError::TooFewExamples { needed, found })
        } else if privacy.max_examples().is_none() && found > most {
            Err(VolunteerError::TooManyExamples { most, found })
        } else {
            Ok(())
        }
    }

    /// Computes the features of `examples`, if the task can take them.
    pub fn new(deployment: &Deployment, invitation: Invitation, examples: &Examples) -> Result<Self, VolunteerError> {
        Self::check(deployment, examples.len())?;
        let task = &deployment.task;
        let holding = Holding::new(task, &Features::new(&task.model), examples, &mut Seed::fresh().generator());
        Ok(Self { invitation, holding, held: examples.len() as u32 })
    }
}
