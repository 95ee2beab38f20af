//! Camel's protocol, with no sockets, clock or storage. `docs/protocol.md` specifies it.
//!
//! Start with [`queue`], where submissions wait for a [`Roster`], and with [`shuffle`] and [`opening`], which take the
//! servers from there to opened rows. [`gradient`] and [`tally`] each make the rows, and an [`Aggregate`] of them.

pub mod admission;
pub mod check;
pub mod cover;
pub mod direction;
pub mod gradient;
pub mod opening;
pub mod queue;
pub mod shuffle;
pub mod tally;
pub mod wire;

mod aggregate;
mod closure;
mod digest;
mod exchange;
mod field;
mod identity;
mod keys;
mod lanes;
mod model_key;
mod name;
mod payload;
mod random;
mod report;
mod role;
mod roster;
mod rules;
mod seal;
mod share;
mod steering;
mod stretch;
mod submission;

pub use aggregate::{Aggregate, MAX_REPORTS, Weights};
pub use closure::{CloseRequest, Closure};
pub use digest::{Digest, Hasher};
pub use field::Element;
pub use gradient::{Block, Checkpoint, Directions, Optimiser, Randomiser, Schedule, mean_gradient, sum_directions};
pub use identity::{Credential, EndRequest, Invitation, InvitationError, PublicKey, SecretKey, Signature};
pub use keys::AttemptKeys;
pub use lanes::Lanes;
pub use model_key::ModelKey;
pub use name::Name;
pub use payload::{Explicit, Payload, Sharing, split};
pub use random::{Generator, Seed, sample};
pub use report::Report;
pub use role::Role;
pub use roster::{Roster, RosterError, RosterSummary};
pub use rules::Rules;
pub use seal::{SealedHalf, ServerKeys, ServerSecret, Signed, Statement};
pub use share::Share;
pub use steering::{SteerRequest, Steering, Terms};
pub use submission::{Half, HalfError};
