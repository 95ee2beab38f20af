//! Camel's protocol, with no sockets, clock or storage. `docs/protocol.md` specifies it.
//!
//! Start with [`Randomiser`], which turns one gradient into one [`Report`], with [`queue`], where
//! submissions wait for a [`Roster`], and with [`shuffle`], which takes the servers from there to opened reports.

pub mod admission;
pub mod check;
pub mod cover;
pub mod direction;
pub mod queue;
pub mod shuffle;
pub mod wire;

mod aggregate;
mod digest;
mod exchange;
mod field;
mod identity;
mod keys;
mod model_key;
mod name;
mod optimiser;
mod random;
mod randomiser;
mod report;
mod role;
mod roster;
mod rules;
mod seal;
mod share;
mod stretch;
mod submission;

pub use aggregate::{MAX_REPORTS, mean_gradient, sum_directions};
pub use digest::{Digest, Hasher};
pub use field::Element;
pub use identity::{Credential, EndRequest, Invitation, InvitationError, PublicKey, SecretKey, Signature};
pub use keys::AttemptKeys;
pub use model_key::ModelKey;
pub use name::Name;
pub use optimiser::{Checkpoint, Optimiser, Schedule, Weights};
pub use random::{Generator, Seed, sample};
pub use randomiser::{Block, Randomiser};
pub use report::Report;
pub use role::Role;
pub use roster::{Roster, RosterError, RosterSummary};
pub use rules::Rules;
pub use seal::{SealedHalf, ServerKeys, ServerSecret, Signed, Statement};
pub use share::Share;
pub use submission::{Half, HalfError, Payload, split};
