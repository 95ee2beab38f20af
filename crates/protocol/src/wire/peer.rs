//! Messages between servers.

use borsh::{BorshDeserialize, BorshSerialize};

use super::{OVERHEAD, Standing};
use crate::check::Deal;
use crate::{CloseRequest, Digest, Element, Name, PublicKey, RosterSummary, Rules, Seed, Share};

/// A message and the attempt it belongs to.
#[derive(Clone, BorshSerialize, BorshDeserialize)]
pub struct Envelope {
    /// The attempt.
    pub attempt: u64,
    /// The message.
    pub message: PeerMessage,
}

impl Envelope {
    /// The largest frame on a server link.
    pub fn limit(rules: &Rules) -> usize {
        let names = if rules.can_close() { rules.most_left_out() * size_of::<Name>() } else { 0 };
        OVERHEAD + names.max((rules.capacity * rules.reports + rules.cover) * Share::SIZE)
    }
}

/// The first message of an attempt, in each direction of each link.
#[derive(Clone, BorshSerialize, BorshDeserialize)]
pub struct Begin {
    /// The sender's contribution to the pair's key.
    pub contribution: Seed,
    /// The sender's standing. S3 has none.
    pub standing: Option<Standing>,
}

/// A step of the blind check.
#[derive(Clone, BorshSerialize, BorshDeserialize)]
pub enum CheckMessage {
    /// From the dealer to Y.
    Deal(Deal),
    /// x + m_X, or y + m_Y.
    Masked(Vec<Element>),
    /// A share of z − b.
    Blinded(Element),
    /// The hash of a share of w·z.
    Proof(Digest),
}

/// What one server tells another.
#[derive(Clone, BorshSerialize, BorshDeserialize)]
pub enum PeerMessage {
    /// Starts an attempt, and ends any earlier one.
    Begin(Begin),
    /// The sender has halted, for this reason.
    Halted(String),
    /// S2 asks S3 to deal for a seat's admission check.
    DealRequest(PublicKey),
    /// A step of a seat's admission check.
    Admit(PublicKey, CheckMessage),
    /// S1 proposes the roster to S2.
    Roster(Vec<PublicKey>),
    /// S1 and S2 each tell S3 of the roster.
    Closed(RosterSummary),
    /// z2, z1 or Δ: the link says which.
    Shuffled(Vec<Share>),
    /// A step of check A, B or C: the link says which.
    Check(CheckMessage),
    /// S3 says that checks A and B passed for this roster.
    Cleared(Digest),
    /// A commitment to the output shares.
    Commitment(Digest),
    /// The output shares.
    Opening(Vec<Share>),
    /// The digest of the new checkpoint.
    Candidate(Digest),
    /// S1's output shares as the seed that they are drawn from, when every row is opened.
    OpeningSeed(Seed),
    /// S3 gives S2 the term u of each cover row's tag.
    CoverTerms(Vec<Element>),
    /// A step of the cover's check.
    Cover(CheckMessage),
    /// [`PeerMessage::DealRequest`], for a numbered submission.
    NamedDealRequest(Name),
    /// [`PeerMessage::Admit`], for a numbered submission.
    NamedAdmit(Name, CheckMessage),
    /// [`PeerMessage::Roster`], of numbered submissions. S2 passes it on to S3.
    NamedRoster(Vec<Name>),
    /// In a sealed deployment, comes soon after `Begin` to a holder: the last attempt whose roster the sender
    /// has recorded, or 0.
    Recorded(u64),
    /// A holder tells S3 that it has stored its output for this roster.
    Stored(Digest),
    /// Where outputs are stored, follows S3's `Begin`: the attempt and the roster that it cleared last.
    LastCleared(Option<(u64, Digest)>),
    /// In place of `Recorded` between the holders: the sender would open its stored output of this attempt and roster.
    Reopen(u64, Digest),
    /// Passes the organiser's close on.
    Close(CloseRequest),
    /// The names in a holder's queue once it takes no more, or those that were there at the end.
    Waiting(Vec<Name>),
    /// The study is closed, and no roster is to come.
    Drained(CloseRequest),
    /// In a drop-in task of format 2, a holder has these halves, and asks whether the other has theirs.
    Ask(Vec<Name>),
    /// Those of them that it has.
    Have(Vec<Name>),
    /// The sender will give these halves up, unless the other holder has theirs by now.
    Doubt(Vec<Name>),
    /// Those of them that it lacks.
    Lack(Vec<Name>),
}

impl PeerMessage {
    /// S2's request for a deal, in the form that fits `name`.
    pub fn deal_request(name: Name) -> Self {
        if name.number == 0 { Self::DealRequest(name.seat) } else { Self::NamedDealRequest(name) }
    }

    /// A step of an admission check, in the form that fits `name`.
    pub fn admit(name: Name, step: CheckMessage) -> Self {
        if name.number == 0 { Self::Admit(name.seat, step) } else { Self::NamedAdmit(name, step) }
    }

    /// A roster, in the form that fits `rules`.
    pub fn roster(names: &[Name], rules: &Rules) -> Self {
        if rules.is_sealed() {
            Self::NamedRoster(names.to_vec())
        } else {
            Self::Roster(names.iter().map(|name| name.seat).collect())
        }
    }

    /// The message with a name for each seat, so that a receiver has one form to handle.
    #[must_use]
    pub fn named(self) -> Self {
        match self {
            Self::DealRequest(seat) => Self::NamedDealRequest(Name::unnumbered(seat)),
            Self::Admit(seat, step) => Self::NamedAdmit(Name::unnumbered(seat), step),
            Self::Roster(seats) => Self::NamedRoster(seats.into_iter().map(Name::unnumbered).collect()),
            other => other,
        }
    }

    /// Whether an honest server may have sent it before it knew of a roster's close.
    pub fn is_from_before_close(&self) -> bool {
        use PeerMessage::{Admit, Ask, Close, Doubt, Have, Lack, NamedAdmit, Recorded, Waiting};
        matches!(
            self,
            Admit(..) | NamedAdmit(..) | Recorded(_) | Close(_) | Waiting(_) | Ask(_) | Have(_) | Doubt(_) | Lack(_)
        )
    }

    /// The kind of message, with none of its content.
    pub fn name(&self) -> &'static str {
        match self {
            Self::Begin(_) => "begin",
            Self::Halted(_) => "halted",
            Self::Recorded(_) => "recorded",
            Self::Stored(_) => "stored",
            Self::LastCleared(_) => "last cleared",
            Self::Reopen(..) => "reopen",
            Self::Close(_) => "close",
            Self::Waiting(_) => "waiting",
            Self::Drained(_) => "drained",
            Self::Ask(_) => "ask",
            Self::Have(_) => "have",
            Self::Doubt(_) => "doubt",
            Self::Lack(_) => "lack",
            Self::DealRequest(_) | Self::NamedDealRequest(_) => "deal request",
            Self::Admit(_, step) | Self::NamedAdmit(_, step) => match step {
                CheckMessage::Deal(_) => "admission deal",
                CheckMessage::Masked(_) => "admission masked",
                CheckMessage::Blinded(_) => "admission blinded",
                CheckMessage::Proof(_) => "admission proof",
            },
            Self::Roster(_) | Self::NamedRoster(_) => "roster",
            Self::Closed(_) => "closed",
            Self::Shuffled(_) => "shuffled",
            Self::Check(CheckMessage::Deal(_)) => "deal",
            Self::Check(CheckMessage::Masked(_)) => "masked",
            Self::Check(CheckMessage::Blinded(_)) => "blinded",
            Self::Check(CheckMessage::Proof(_)) => "proof",
            Self::Cleared(_) => "cleared",
            Self::Commitment(_) => "commitment",
            Self::Opening(_) | Self::OpeningSeed(_) => "opening",
            Self::Candidate(_) => "candidate",
            Self::CoverTerms(_) => "cover terms",
            Self::Cover(CheckMessage::Deal(_)) => "cover deal",
            Self::Cover(CheckMessage::Masked(_)) => "cover masked",
            Self::Cover(CheckMessage::Blinded(_)) => "cover blinded",
            Self::Cover(CheckMessage::Proof(_)) => "cover proof",
        }
    }
}
