//! The failures that a volunteer does not retry.

use camel_protocol::Role;

/// Why a volunteer stops for good.
#[derive(Debug, thiserror::Error)]
pub enum VolunteerError {
    /// The guarantee is not proved for so few examples.
    #[error("this task needs at least {needed} examples from each volunteer, and there are {found}; add more")]
    TooFewExamples {
        /// The task's minimum.
        needed: u32,
        /// The number held.
        found: usize,
    },
    /// Their features would not fit in memory.
    #[error("one volunteer can hold at most {most} examples for this task, and there are {found}; use fewer")]
    TooManyExamples {
        /// The most that fit.
        most: usize,
        /// The number held.
        found: usize,
    },
    /// A server states another task digest.
    #[error("{0} runs a different task than the one you were shown, so nothing was sent to it")]
    OtherTask(Role),
    /// A server states another deployment digest or role.
    #[error("the server at the address of {0} is not the one in this deployment, so nothing was sent to it")]
    OtherDeployment(Role),
    /// S1 and S2 contradict each other.
    #[error("S1 and S2 announce different models for the same attempt; one of them is cheating")]
    OtherModels,
    /// A holder has another submission under this one's name.
    #[error("another device has sent a submission with this invitation; use one device only")]
    InUseElsewhere,
    /// The ledger has numbered submissions of another seat.
    #[error("this device has taken part in this training with another invitation; use that one")]
    OtherSeat,
    /// The servers could not be asked. Only a look at the progress gives up on this.
    #[error("{0}")]
    Unreachable(String),
    /// A server broke the protocol.
    #[error("{0} broke the protocol: {1}")]
    Misbehaved(Role, String),
    /// A server turned the volunteer away.
    #[error("{0} refused: {1}")]
    Refused(Role, String),
    /// Nothing is sent that cannot be counted.
    #[error("cannot record the spent budget, so nothing more is sent: {0}")]
    Ledger(String),
    /// The device failed.
    #[cfg(feature = "gradients")]
    #[error(transparent)]
    Compute(#[from] camel_model::ComputeError),
}
