//! Messages between a volunteer and a server.

use borsh::{BorshDeserialize, BorshSerialize};
use serde::Serialize;

use super::{OVERHEAD, Traffic};
use crate::{
    CloseRequest, Credential, Digest, EndRequest, Half, ModelKey, PublicKey, Role, Rules, SealedHalf, Signed,
    Statement, SteerRequest,
};

/// The most bytes of a model in one message. Parts keep each connection's buffer small.
pub const MODEL_PART: usize = 32 << 10;

/// A server's first message.
#[derive(Clone, Copy, Debug, BorshSerialize, BorshDeserialize)]
pub struct Welcome {
    /// Which server this is.
    pub role: Role,
    /// The digest of its task.
    pub task: Digest,
    /// The digest of its deployment.
    pub deployment: Digest,
    /// A fresh value for the volunteer to sign.
    pub challenge: Digest,
}

/// A model, and what the server wants done with it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
pub struct Announcement {
    /// The attempt that takes submissions, or `None` when training is over and this is the result.
    pub attempt: Option<u64>,
    /// Rounds that went into the model.
    pub round: u32,
    /// The digest of its weights.
    pub model: Digest,
}

impl Statement for Announcement {
    const LABEL: &str = "announcement";
}

/// What a holder has of one seat's numbered submissions.
#[derive(Clone, Copy, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
pub struct Receipt {
    /// The seat.
    pub seat: PublicKey,
    /// The highest number that was in a roster, or 0. No number up to it is taken again.
    pub used: u32,
    /// The number and the hash of the half that is stored in the queue.
    pub waiting: Option<(u32, Digest)>,
}

impl Receipt {
    /// What a holder has of a seat that has sent it nothing.
    pub fn empty(seat: PublicKey) -> Self {
        Self { seat, used: 0, waiting: None }
    }
}

impl Statement for Receipt {
    const LABEL: &str = "receipt";
}

/// What a server is doing.
#[derive(Clone, Debug, Default, PartialEq, Eq, BorshSerialize, BorshDeserialize, Serialize)]
#[cfg_attr(feature = "typescript", derive(tsify::Tsify))]
#[serde(tag = "phase", content = "reason", rename_all = "lowercase")]
pub enum Phase {
    /// Waiting for the other servers.
    #[default]
    Linking,
    /// Taking submissions.
    Collecting,
    /// Shuffling, opening and aggregating.
    Shuffling,
    /// Stopped until an operator resumes it, or waiting for a server that is.
    Halted(String),
    /// The budget is spent and the model is final.
    Finished,
}

/// A server's progress. It is for display: no volunteer's privacy rests on it.
#[derive(Clone, Debug, Default, PartialEq, Eq, BorshSerialize, BorshDeserialize, Serialize)]
#[cfg_attr(feature = "typescript", derive(tsify::Tsify))]
pub struct Status {
    /// What it is doing.
    #[serde(flatten)]
    #[cfg_attr(feature = "typescript", tsify(type = "(Phase)"))]
    pub phase: Phase,
    /// Rounds agreed.
    pub round: u32,
    /// Attempts opened, agreed or not.
    pub spent: u32,
    /// Seats connected.
    pub present: u32,
    /// Submissions admitted in this attempt so far.
    pub admitted: u32,
    /// Volunteers in the last roster.
    pub turnout: u32,
}

/// Whether a holder takes new submissions. Of two causes that it does not, the later one here is given.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, BorshSerialize, BorshDeserialize, Serialize)]
#[cfg_attr(feature = "typescript", derive(tsify::Tsify))]
#[serde(rename_all = "lowercase")]
pub enum Door {
    /// It does.
    #[default]
    Open,
    /// The organiser has paused the study.
    Paused,
    /// This visitor's network has given its total.
    Crowded,
    /// Those that it has fill every round that is left.
    Full,
    /// The organiser has closed the study, or it is over.
    Closed,
}

/// A holder's queue, in a task of format 2. It is for display, and spares a visit that would not count.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, BorshSerialize, BorshDeserialize, Serialize)]
#[cfg_attr(feature = "typescript", derive(tsify::Tsify))]
pub struct Intake {
    /// Whether it takes more.
    pub door: Door,
    /// The halves in it when this was sent. A change in this number alone is not told.
    pub waiting: u32,
    /// Submissions that both holders had, and that no round holds or will hold.
    pub left_out: u64,
}

/// A model's quality on the public test set.
#[derive(Clone, Copy, Debug, PartialEq, BorshSerialize, BorshDeserialize, Serialize)]
#[cfg_attr(feature = "typescript", derive(tsify::Tsify))]
pub struct Score {
    /// Rounds that went into the model.
    pub round: u32,
    /// The share of right answers.
    pub accuracy: f32,
    /// The mean cross-entropy.
    pub loss: f32,
}

/// What became of a half.
#[derive(Clone, Copy, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
pub enum Outcome {
    /// It is in the roster.
    Admitted,
    /// It failed the admission check, or had the wrong size.
    Invalid,
    /// The attempt closed or ended first.
    Late,
    /// The seat already submitted in this attempt.
    Repeated,
    /// There is no room for it.
    Full,
}

/// What a server tells a volunteer.
#[derive(Clone, BorshSerialize, BorshDeserialize)]
pub enum ToVolunteer {
    /// Opens the conversation.
    Welcome(Welcome),
    /// Ends it, for this reason.
    Refused(String),
    /// A part of the weights behind the next announcement.
    Model {
        /// Where the part goes in the encoded weights. Parts come in order, from 0.
        offset: u32,
        /// At most [`MODEL_PART`] bytes.
        bytes: Vec<u8>,
    },
    /// Replaces the last announcement; `None` withdraws it.
    Announce(Option<Announcement>),
    /// Progress. A repeat shows that the connection is alive.
    Status(Status),
    /// Scores not sent before.
    Scores(Vec<Score>),
    /// What became of the half sent for an attempt. Of a sealed half it says only `Full`, after its number.
    Outcome(u64, Outcome),
    /// In a sealed deployment, replaces the last announcement.
    SignedAnnounce(Signed<Announcement>),
    /// In a sealed deployment, replaces the last receipt.
    Receipt(Signed<Receipt>),
    /// In a sealed deployment, how many submissions have been in rosters.
    Taken(u64),
    /// A receipt for nothing. A signature would add nothing, since a relay could repeat it.
    EmptyReceipt,
    /// In place of a model's parts, for a volunteer that asked so: its digest, and the key to fetch it with.
    ModelKey(Digest, ModelKey),
    /// In a task of format 2, comes from a holder before its status.
    Intake(Intake),
    /// Answers [`FromVolunteer::AskTraffic`], with the organiser's terms that are in force.
    Traffic(Traffic, Option<SteerRequest>),
}

impl ToVolunteer {
    /// The largest frame that a volunteer accepts.
    pub const LIMIT: usize = OVERHEAD + MODEL_PART;
}

/// What a volunteer tells a server.
#[derive(Clone, BorshSerialize, BorshDeserialize)]
pub enum FromVolunteer {
    /// Answers the welcome.
    Join {
        /// The seat, or `None` to watch.
        credential: Option<Credential>,
        /// Whether this server should send the models. A volunteer asks one server for them.
        wants_model: bool,
    },
    /// One half of a submission, in an unsealed deployment.
    Submit(Half),
    /// One half of a submission, in a sealed deployment.
    SubmitSealed(SealedHalf),
    /// Ends the training. Anyone may pass it on.
    End(EndRequest),
    /// Closes a study of format 2. Anyone may pass it on.
    Close(CloseRequest),
    /// Sets the terms of a study of format 2, at a holder. Anyone may pass it on.
    Steer(SteerRequest),
    /// Asks such a holder for its visits over time. A connection may do so once.
    AskTraffic,
    /// This is a visitor, and it has been told [`Door::Crowded`].
    TurnedAway,
}

impl FromVolunteer {
    /// The largest frame that a server accepts from a volunteer.
    pub fn limit(rules: &Rules) -> usize {
        OVERHEAD + 32 * rules.reports
    }
}
