//! A volunteer's own record of one training. It trusts no server for this.

use camel_protocol::{Invitation, PublicKey, SealedHalf, Seed};
use camel_task::Privacy;
use serde::de::Error;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::study::Study;

/// A numbered submission, kept so that it can be sent again as the same bytes.
#[derive(Clone, PartialEq, Eq, Deserialize, Serialize)]
pub(crate) struct Outgoing {
    /// The rounds in the model that it was computed on.
    pub(crate) round: u32,
    #[serde(serialize_with = "to_hex", deserialize_with = "from_hex")]
    pub(crate) halves: [SealedHalf; 2],
}

fn to_hex<S: Serializer>(halves: &[SealedHalf; 2], serializer: S) -> Result<S::Ok, S::Error> {
    hex::serde::serialize(borsh::to_vec(halves).expect("writing to memory cannot fail"), serializer)
}

fn from_hex<'de, D: Deserializer<'de>>(deserializer: D) -> Result<[SealedHalf; 2], D::Error> {
    borsh::from_slice(&hex::serde::deserialize::<_, Vec<u8>>(deserializer)?).map_err(D::Error::custom)
}

/// What a device has sent to one deployment. It may hold a seat's secret, so it has no `Debug` output.
#[derive(Clone, Default, PartialEq, Deserialize, Serialize)]
pub struct Ledger {
    /// Submissions spent, which is the highest number used.
    pub sent: u32,
    /// In an unsealed deployment, the last attempt that one was sent to.
    pub attempt: u64,
    /// The fewest examples behind any of them, if that is known.
    examples: Option<u32>,
    /// The seat that this device took under open enrolment.
    seat: Option<String>,
    /// The seat of its numbered submissions. With two seats, two could be in one round, and the
    /// guarantee counts one.
    pub(crate) sender: Option<PublicKey>,
    pub(crate) outgoing: Option<Outgoing>,
    /// It is stored with the first charge. The releases kept none.
    pub(crate) study: Option<Study>,
}

/// Whether an unnumbered submission may be made.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Charge {
    /// Yes, and it is counted.
    Allowed,
    /// No: this attempt or a later one has had a submission from this device.
    Repeat,
    /// No: the budget is used up.
    Spent,
}

impl Ledger {
    /// The examples to state the guarantee for, when the volunteer now holds `held`. Submissions
    /// from a smaller file stay spent, so a larger one does not improve it.
    pub fn examples(&self, privacy: &Privacy, held: u32) -> u32 {
        if self.sent == 0 { held } else { held.min(self.examples.unwrap_or(0).max(privacy.min_examples())) }
    }

    /// This device's seat under open enrolment, which is made on first use.
    pub fn seat(&mut self) -> Invitation {
        let seat = self.known_seat().unwrap_or_else(|| Invitation::unsigned(Seed::fresh()));
        self.seat = Some(seat.reveal());
        seat
    }

    /// That seat, if it has been made.
    pub fn known_seat(&self) -> Option<Invitation> {
        self.seat.as_ref()?.parse().ok()
    }

    /// Whether a submission may still have to be sent again.
    pub fn is_sending(&self) -> bool {
        self.outgoing.is_some()
    }

    /// Spends every number up to `number`, the last on `held` examples.
    fn spend(&mut self, number: u32, privacy: &Privacy, held: u32) {
        let skips = number > self.sent + 1;
        self.examples = (!skips).then(|| self.examples(privacy, held));
        self.sent = number;
    }

    /// Counts a submission to `attempt`, if the task's cap allows one.
    pub(crate) fn charge(&mut self, attempt: u64, privacy: &Privacy, held: u32) -> Charge {
        if self.sent >= privacy.max_submissions() {
            return Charge::Spent;
        }
        if attempt <= self.attempt {
            return Charge::Repeat;
        }
        self.attempt = attempt;
        self.spend(self.sent + 1, privacy, held);
        Charge::Allowed
    }

    /// Counts and keeps a numbered submission, unless its number is spent or over the task's cap, or
    /// its seat is another.
    pub(crate) fn keep(&mut self, seat: PublicKey, outgoing: Outgoing, privacy: &Privacy, held: u32) {
        let number = outgoing.halves[0].number;
        if self.sent < number && number <= privacy.max_submissions() && self.sender.is_none_or(|known| known == seat) {
            self.spend(number, privacy, held);
            (self.sender, self.outgoing) = (Some(seat), Some(outgoing));
        }
    }
}
