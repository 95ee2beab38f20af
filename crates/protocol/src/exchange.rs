//! One holder's side of a blind check whose messages may come in any order, even before its own shares.

use crate::check::{Blinding, Deal, Masking, Proving};
use crate::wire::CheckMessage;
use crate::{Digest, Element, Role};

#[derive(Default)]
enum Stage {
    #[default]
    Absent,
    Masking(Masking),
    Blinding(Blinding),
    Proving(Proving),
    Ended(bool),
}

/// What a check does next.
pub(crate) enum Step {
    /// Sends this to the other holder.
    Send(CheckMessage),
    /// Ends, with a pass or not.
    End(bool),
}

/// A check between S1 and S2, which S3 deals for.
#[derive(Default)]
pub(crate) struct Exchange {
    stage: Stage,
    deal: Option<Deal>,
    masked: Option<Vec<Element>>,
    blinded: Option<Element>,
    proof: Option<Digest>,
}

impl Exchange {
    pub(crate) fn is_started(&self) -> bool {
        !matches!(self.stage, Stage::Absent)
    }

    /// Whether the check passed, once it has ended.
    pub(crate) fn result(&self) -> Option<bool> {
        if let Stage::Ended(passed) = self.stage { Some(passed) } else { None }
    }

    pub(crate) fn start(&mut self, masking: Masking) {
        self.stage = Stage::Masking(masking);
    }

    /// Keeps a message to `own` about `rows` rows. Returns false if it is repeated, of the wrong
    /// size, or not its sender's to send.
    pub(crate) fn accept(&mut self, own: Role, from: Role, message: CheckMessage, rows: usize) -> bool {
        match (message, from) {
            (CheckMessage::Deal(deal), Role::S3) => own == Role::S2 && self.deal.replace(deal).is_none(),
            (CheckMessage::Deal(_), _) | (_, Role::S3) => false,
            (CheckMessage::Masked(masked), _) => masked.len() == 2 * rows && self.masked.replace(masked).is_none(),
            (CheckMessage::Blinded(blinded), _) => self.blinded.replace(blinded).is_none(),
            (CheckMessage::Proof(proof), _) => self.proof.replace(proof).is_none(),
        }
    }

    /// Takes the next step, if its messages have arrived.
    pub(crate) fn step(&mut self, own: Role) -> Option<Step> {
        let end = |passed| (Stage::Ended(passed), Some(Step::End(passed)));
        let step;
        (self.stage, step) = match (std::mem::take(&mut self.stage), &mut self.masked, self.blinded, self.proof) {
            (Stage::Masking(masking), Some(masked), ..) if self.deal.is_some() || own == Role::S1 => {
                match masking.blind(&std::mem::take(masked), self.deal) {
                    Some((blinding, own)) => (Stage::Blinding(blinding), Some(Step::Send(CheckMessage::Blinded(own)))),
                    None => end(false),
                }
            }
            (Stage::Blinding(blinding), _, Some(blinded), _) => {
                let (proving, proof) = blinding.prove(blinded);
                (Stage::Proving(proving), Some(Step::Send(CheckMessage::Proof(proof))))
            }
            (Stage::Proving(proving), _, _, Some(proof)) => end(proving.verify(&proof).is_some()),
            (waiting, ..) => (waiting, None),
        };
        step
    }
}
