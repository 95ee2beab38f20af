//! An invitation, with examples that the task can take.

use camel_data::{Examples, limits};
use camel_model::{Device, Features};
use camel_protocol::Invitation;
use camel_task::{Deployment, Task};

use crate::VolunteerError;

/// A volunteer that is ready to contribute.
pub struct Seat {
    pub(crate) invitation: Invitation,
    pub(crate) examples: Examples,
    pub(crate) device: Device,
}

impl Seat {
    /// Checks that the task can take `examples`.
    pub fn check(deployment: &Deployment, examples: &Examples) -> Result<(), VolunteerError> {
        let Task { privacy, model, .. } = &deployment.task;
        let (found, needed, most) =
            (examples.len(), privacy.min_examples, limits::VALUES / model.layers[0].input.size());
        if found < needed as usize {
            Err(VolunteerError::TooFewExamples { needed, found })
        } else if found > most {
            Err(VolunteerError::TooManyExamples { most, found })
        } else {
            Ok(())
        }
    }

    /// Computes the features of `examples`, if the task can take them.
    pub fn new(
        deployment: &Deployment,
        invitation: Invitation,
        examples: &Examples,
        device: Device,
    ) -> Result<Self, VolunteerError> {
        Self::check(deployment, examples)?;
        Ok(Self { invitation, examples: Features::new(&deployment.task.model).apply(examples), device })
    }
}
