//! From a holder's checked output to opened rows (`docs/protocol.md`, "An attempt", Open, and "A stored opening").
//!
//! Each step consumes the last: an [`Output`] becomes [`Cleared`] only on S3's own word, and only that opens.

use borsh::{BorshDeserialize, BorshSerialize};
use rayon::prelude::*;

use crate::check::Passed;
use crate::shuffle::{Link, Violation, add, expect, receive};
use crate::stretch::STRETCH;
use crate::wire::PeerMessage;
use crate::{Digest, Hasher, Name, Report, Role, Rules, Seed, ServerSecret, Share};

/// A holder's shares of the rows that are to be opened.
#[derive(Clone, BorshSerialize, BorshDeserialize)]
pub(crate) enum Shares {
    /// So many, from the stream of this seed.
    Drawn(Seed, u32),
    Listed(Vec<Share>),
}

impl Shares {
    fn len(&self) -> usize {
        match self {
            Self::Drawn(_, rows) => *rows as usize,
            Self::Listed(shares) => shares.len(),
        }
    }

    fn expand(self) -> Vec<Share> {
        match self {
            Self::Drawn(seed, rows) => Share::random(&seed, rows as usize),
            Self::Listed(shares) => shares,
        }
    }

    /// A commitment to a seed spares hashing its shares. Servers of an unsealed deployment may not know that kind.
    pub(crate) fn commitment(&self, role: Role, context: &Digest, may_be_to_seed: bool) -> Digest {
        let start = |label| Hasher::new(label).with(&role).with(context);
        match self {
            Self::Drawn(seed, _) if may_be_to_seed => start("seed commitment").with(seed),
            Self::Drawn(..) => start("commitment").with(&self.clone().expand()),
            Self::Listed(shares) => start("commitment").with(shares),
        }
        .finish()
    }
}

/// The other holder's commitment, and the context of the attempt in which it was made.
#[derive(BorshSerialize, BorshDeserialize)]
pub(crate) struct Gate {
    context: Digest,
    committed: Digest,
}

impl Gate {
    pub(crate) fn new(_own_checks: [Passed; 2], context: Digest, committed: Digest) -> Self {
        Self { context, committed }
    }
}

/// What a holder has once its own checks have passed. It is as secret as a queued half.
pub struct Output(Contents);

#[derive(BorshSerialize, BorshDeserialize)]
struct Contents {
    attempt: u64,
    roster: Digest,
    names: Vec<Name>,
    shares: Shares,
    /// `None` only where the task asks for no checks.
    gate: Option<Gate>,
}

fn info(rules: &Rules, role: Role) -> Digest {
    Hasher::new("output").with(&rules.deployment).with(&role).finish()
}

impl Output {
    pub(crate) fn new(attempt: u64, roster: Digest, names: Vec<Name>, shares: Shares, gate: Option<Gate>) -> Self {
        Self(Contents { attempt, roster, names, shares, gate })
    }

    /// The attempt that shuffled it.
    pub fn attempt(&self) -> u64 {
        self.0.attempt
    }

    /// The form that `role` may put on disk. Only its own `secret` opens that.
    pub fn seal(&self, rules: &Rules, role: Role, secret: &ServerSecret) -> Vec<u8> {
        secret.seal_for_self(&info(rules, role), borsh::to_vec(&self.0).expect("writing to memory cannot fail"))
    }

    /// What [`Output::seal`] made, unless a byte has changed.
    pub fn unseal(sealed: &[u8], rules: &Rules, role: Role, secret: &ServerSecret) -> Option<Self> {
        borsh::from_slice(&secret.open_own(&info(rules, role), sealed)?).ok().map(Self)
    }

    /// Waits for S3 to clear the roster. Where outputs are stored, `store` does that before S3 is told so.
    pub async fn clear<L: Link>(
        self,
        rules: &Rules,
        dealer: &mut L,
        store: impl FnOnce(&Self) -> Result<(), L::Error>,
    ) -> Result<Cleared, L::Error> {
        if rules.stores_output {
            store(&self)?;
            dealer.send(PeerMessage::Stored(self.0.roster));
        }
        if rules.is_cleared_by_s3() && receive!(dealer, PeerMessage::Cleared(roster) => roster) != self.0.roster {
            return Err(Violation::RosterMismatch.into());
        }
        Ok(Cleared(self.0))
    }

    /// In a later attempt, clears it if S3 says that it cleared exactly this one and its roster.
    pub fn clear_again(self, LastCleared(last): LastCleared) -> Option<Cleared> {
        (last == Some((self.0.attempt, self.0.roster))).then_some(Cleared(self.0))
    }
}

/// S3's own word on what it cleared last.
pub struct LastCleared(Option<(u64, Digest)>);

impl LastCleared {
    /// Takes the message that follows S3's `Begin`, where outputs are stored.
    pub async fn hear<L: Link>(dealer: &mut L) -> Result<Self, L::Error> {
        assert_eq!(dealer.peer(), Role::S3, "the other holder's word clears nothing");
        Ok(Self(receive!(dealer, PeerMessage::LastCleared(last) => last)))
    }
}

/// An output that S3 has cleared. Rows can be opened from nothing else.
pub struct Cleared(Contents);

impl Cleared {
    /// The attempt that shuffled it.
    pub fn attempt(&self) -> u64 {
        self.0.attempt
    }

    /// Its roster.
    pub fn names(&self) -> &[Name] {
        &self.0.names
    }

    /// In a later attempt, whether the other holder would open the same output. One that has none goes on to `Recorded`.
    pub async fn is_matched<L: Link>(&self, holder: &mut L) -> Result<bool, L::Error> {
        let Contents { attempt, roster, .. } = self.0;
        holder.send(PeerMessage::Reopen(attempt, roster));
        expect(holder, |message| match message {
            PeerMessage::Reopen(theirs, digest) => Some((theirs, digest) == (attempt, roster)),
            PeerMessage::Recorded(_) => Some(false),
            _ => None,
        })
        .await
    }

    /// Exchanges the shares with the other holder. The caller must first record the attempt as
    /// spent: a server that sees the rows and then goes silent has still seen them.
    pub async fn open<L: Link>(self, holder: &mut L) -> Result<Vec<Report>, L::Error> {
        let Contents { shares, gate, .. } = self.0;
        let rows = shares.len();
        holder.send(match shares.clone() {
            Shares::Drawn(seed, _) => PeerMessage::OpeningSeed(seed),
            Shares::Listed(shares) => PeerMessage::Opening(shares),
        });
        let theirs = expect(holder, |message| match message {
            PeerMessage::Opening(shares) if shares.len() == rows => Some(Shares::Listed(shares)),
            PeerMessage::OpeningSeed(seed) => Some(Shares::Drawn(seed, rows as u32)),
            _ => None,
        })
        .await?;
        let is_kept = |Gate { context, committed }| {
            [true, false].into_iter().any(|to_seed| theirs.commitment(holder.peer(), &context, to_seed) == committed)
        };
        if !gate.is_none_or(is_kept) {
            return Err(Violation::Commitment(holder.peer()).into());
        }
        let rows = add(theirs.expand(), &shares.expand());
        let rows = rows.par_iter().with_min_len(STRETCH);
        if !rows.clone().all(|row| row.is_tagged()) {
            return Err(Violation::OpenedTag.into());
        }
        Ok(rows.map(|row| Report(row.report)).collect())
    }
}
