//! VeriShuffle (`docs/protocol.md`, "An attempt", Shuffle).
//!
//! Each server's part is one function over two [`Link`]s. They are `async` only to wait for
//! messages; the caller supplies transport and timeouts.

use std::ops::{Add, Sub};

use futures::future::try_join;
use rayon::prelude::*;

use crate::check::{self, Check, Deal, Masking, Passed};
use crate::opening::{Gate, Output, Shares};
use crate::stretch::STRETCH;
use crate::wire::{CheckMessage, PeerMessage};
use crate::{AttemptKeys, Digest, Role, Roster, RosterError, RosterSummary, Rules, Seed, Share, sample};

/// An ordered, private, authenticated link to another server, within one attempt.
pub trait Link {
    /// Why a message did not come, or why the protocol stopped.
    type Error: From<Violation>;

    /// The server at the other end.
    fn peer(&self) -> Role;

    /// Queues a message.
    fn send(&mut self, message: PeerMessage);

    /// The next message.
    fn receive(&mut self) -> impl Future<Output = Result<PeerMessage, Self::Error>>;
}

/// Proof that some server deviated. The task must halt.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub enum Violation {
    /// A blind check found a row with a wrong tag, or a checker or the dealer lied.
    #[error("{0} failed")]
    Check(Check),
    /// The roster breaks the task's rules.
    #[error(transparent)]
    Roster(#[from] RosterError),
    /// The servers hold different rosters.
    #[error("the servers disagree on the roster")]
    RosterMismatch,
    /// A message came out of turn or had the wrong size.
    #[error("{from} sent a \"{found}\" message that is out of turn or of the wrong size")]
    Unexpected {
        /// The sender.
        from: Role,
        /// The kind of message.
        found: &'static str,
    },
    /// Output shares are not the ones committed to.
    #[error("{0} opened other shares than it committed to")]
    Commitment(Role),
    /// An opened row has a wrong tag.
    #[error("an opened row has a wrong tag")]
    OpenedTag,
    /// S1 and S2 hold different checkpoints.
    #[error("S1 and S2 disagree on the model")]
    ModelMismatch,
}

/// Receives the next message that `pick` accepts. Only those that may have crossed it on the wire are passed over.
pub async fn expect<L: Link, T>(link: &mut L, pick: impl Fn(PeerMessage) -> Option<T>) -> Result<T, L::Error> {
    loop {
        let message = link.receive().await?;
        let (may_cross, found) = (message.is_from_before_close(), message.name());
        match pick(message) {
            Some(value) => return Ok(value),
            None if may_cross => {}
            None => return Err(Violation::Unexpected { from: link.peer(), found }.into()),
        }
    }
}

/// `expect` for one pattern.
macro_rules! receive {
    ($link:expr, $pattern:pat $(if $guard:expr)? => $value:expr) => {
        expect($link, |message| match message {
            $pattern $(if $guard)? => Some($value),
            _ => None,
        })
        .await?
    };
}
pub(crate) use receive;

/// What is fixed once the roster is closed.
struct Shuffle<'a> {
    keys: &'a AttemptKeys,
    roster: Digest,
    context: Digest,
    rows: usize,
    rules: &'a Rules,
}

impl<'a> Shuffle<'a> {
    fn new(keys: &'a AttemptKeys, rules: &'a Rules, roster: Digest, rows: usize) -> Self {
        Self { keys, roster, context: keys.context("shuffle", &roster.0), rows, rules }
    }

    fn seed(&self, peer: Role, label: &str) -> Seed {
        self.keys.seed(peer, label, &self.context)
    }

    /// Overwrites `moved`, so that a large round reuses memory.
    fn permute(&self, peer: Role, label: &str, shares: &[Share], mut moved: Vec<Share>) -> Vec<Share> {
        let &Rules { ref lanes, run, cover, .. } = self.rules;
        // The stream runs on from lane to lane. Lanes of one size would otherwise have one order, which joins up a person's rows.
        let (mut generator, mut order) = (self.seed(peer, label).generator(), Vec::with_capacity(self.rows / run));
        for lane in lanes.spans(self.rows - cover, cover) {
            let (first, runs) = (lane.start / run, lane.len() / run);
            order.extend(sample(&mut generator, runs, runs).into_iter().map(|source| first + source));
        }
        if run == 1 {
            order.par_iter().with_min_len(STRETCH).map(|&source| shares[source]).collect_into_vec(&mut moved);
        } else {
            moved.clear();
            order.iter().for_each(|source| moved.extend_from_slice(&shares[source * run..][..run]));
        }
        moved
    }

    fn masked(
        &self,
        mut shares: Vec<Share>,
        combine: impl Fn(Share, Share) -> Share + Sync,
        peer: Role,
        label: &str,
    ) -> Vec<Share> {
        Share::mask(&mut shares, &self.seed(peer, label), combine);
        shares
    }

    fn deal(&self, check: Check) -> PeerMessage {
        PeerMessage::Check(CheckMessage::Deal(check::deal(self.keys, check, &self.roster.0, self.rows)))
    }

    async fn shuffled<L: Link>(&self, link: &mut L) -> Result<Vec<Share>, L::Error> {
        Ok(receive!(link, PeerMessage::Shuffled(shares) if shares.len() == self.rows => shares))
    }

    /// Starts `check`. The shares are not needed for the rest of it, and a large round is glad of their memory.
    fn start<L: Link>(&self, link: &mut L, check: Check, shares: impl AsRef<[Share]>) -> (Check, Masking) {
        let (masking, masked) = Masking::start(self.keys, check, &self.roster.0, shares.as_ref());
        drop(shares);
        link.send(PeerMessage::Check(CheckMessage::Masked(masked)));
        (check, masking)
    }

    async fn finish<L: Link>(
        link: &mut L,
        (check, masking): (Check, Masking),
        deal: Option<Deal>,
    ) -> Result<Passed, L::Error> {
        let masked = receive!(link, PeerMessage::Check(CheckMessage::Masked(masked)) => masked);
        let (blinding, blinded) = masking.blind(&masked, deal).ok_or(Violation::Check(check))?;
        drop(masked);
        link.send(PeerMessage::Check(CheckMessage::Blinded(blinded)));
        let (proving, proof) =
            blinding.prove(receive!(link, PeerMessage::Check(CheckMessage::Blinded(value)) => value));
        link.send(PeerMessage::Check(CheckMessage::Proof(proof)));
        let proof = receive!(link, PeerMessage::Check(CheckMessage::Proof(proof)) => proof);
        Ok(proving.verify(&proof).ok_or(Violation::Check(check))?)
    }
}

pub(crate) fn add(mut sum: Vec<Share>, other: &[Share]) -> Vec<Share> {
    sum.par_iter_mut().zip(other).with_min_len(STRETCH).for_each(|(sum, &other)| *sum = *sum + other);
    sum
}

/// The part of S1 or S2, from the closed roster up to its checked output. `holder` leads to the other of the two.
pub async fn hold<L: Link>(
    keys: &AttemptKeys,
    rules: &Rules,
    roster: Roster,
    holder: &mut L,
    dealer: &mut L,
) -> Result<Output, L::Error> {
    let Roster { names, summary, shares } = roster;
    let shuffle = Shuffle::new(keys, rules, summary.digest, shares.len());
    if rules.is_sealed() && keys.role() == Role::S2 {
        dealer.send(PeerMessage::roster(&names, rules));
    }
    dealer.send(PeerMessage::Closed(summary));
    let input = shuffle.permute(holder.peer(), "pi12", &shares, Vec::new());
    drop(shares);

    let first = keys.role() == Role::S1;
    if rules.verified {
        dealer.send(shuffle.deal(if first { Check::B } else { Check::A }));
    }

    let (middle, output) = if first {
        let b2 = Share::random(&shuffle.seed(Role::S3, "b2"), shuffle.rows);
        let middle = add(shuffle.shuffled(holder).await?, &input);
        let moved = shuffle.permute(Role::S3, "pi1", &middle, input);
        holder.send(PeerMessage::Shuffled(shuffle.masked(moved, Share::sub, Role::S3, "a2")));
        (middle, b2)
    } else {
        holder.send(PeerMessage::Shuffled(shuffle.masked(input, Share::sub, Role::S3, "a1")));
        let middle = shuffle.permute(Role::S3, "pi2", &shuffle.shuffled(holder).await?, Vec::new());
        let output = add(shuffle.shuffled(dealer).await?, &middle);
        (middle, output)
    };
    let opened = rules.opened.unwrap_or(shuffle.rows).min(shuffle.rows);
    let to_open = |mut output: Vec<Share>| {
        output.truncate(opened);
        // Its seed would give away S1's shares of the rows that are to stay closed.
        if first && opened == shuffle.rows {
            Shares::Drawn(shuffle.seed(Role::S3, "b2"), opened as u32)
        } else {
            Shares::Listed(output)
        }
    };
    if !rules.verified {
        return Ok(Output::new(keys.attempt(), summary.digest, names, to_open(output), None));
    }

    // Each holder checks a middle state with S3, and the output with the other holder.
    let (check, deal) = if first {
        (Check::A, None)
    } else {
        (Check::B, Some(receive!(dealer, PeerMessage::Check(CheckMessage::Deal(deal)) => deal)))
    };
    let of_middle = shuffle.start(dealer, check, middle);
    let with_dealer = Shuffle::finish(dealer, of_middle, None);
    let with_holder = async {
        let of_output = shuffle.start(holder, Check::C, &output);
        let shares = to_open(output);
        let passed = Shuffle::finish(holder, of_output, deal).await?;
        holder.send(PeerMessage::Commitment(shares.commitment(keys.role(), &shuffle.context, rules.is_sealed())));
        Ok::<_, L::Error>((passed, shares, receive!(holder, PeerMessage::Commitment(digest) => digest)))
    };
    let (of_middle, (of_output, shares, committed)) = try_join(with_dealer, with_holder).await?;
    let gate = Gate::new([of_middle, of_output], shuffle.context, committed);
    Ok(Output::new(keys.attempt(), summary.digest, names, shares, Some(gate)))
}

/// The part of S3, once S2 has told it of the roster as `summary`. It calls `record` before it lets
/// the holders open anything.
pub async fn assist<L: Link>(
    keys: &AttemptKeys,
    rules: &Rules,
    summary: RosterSummary,
    [s1, s2]: [&mut L; 2],
    record: impl FnOnce() -> Result<(), L::Error>,
) -> Result<(), L::Error> {
    if receive!(s1, PeerMessage::Closed(summary) => summary) != summary {
        return Err(Violation::RosterMismatch.into());
    }
    let shuffle = Shuffle::new(keys, rules, summary.digest, summary.rows(rules).map_err(Violation::from)?);
    let a1 = Share::random(&shuffle.seed(Role::S2, "a1"), shuffle.rows);
    let mut scratch = shuffle.masked(shuffle.permute(Role::S1, "pi1", &a1, Vec::new()), Share::add, Role::S1, "a2");
    let moved = shuffle.permute(Role::S2, "pi2", &scratch, Vec::new());
    scratch.copy_from_slice(&moved);
    s2.send(PeerMessage::Shuffled(shuffle.masked(scratch, Share::sub, Role::S1, "b2")));
    if rules.verified {
        s2.send(shuffle.deal(Check::C));
        let deal_b = receive!(s1, PeerMessage::Check(CheckMessage::Deal(deal)) => deal);
        let deal_a = receive!(s2, PeerMessage::Check(CheckMessage::Deal(deal)) => deal);
        let (a, b) = (shuffle.start(s1, Check::A, a1), shuffle.start(s2, Check::B, moved));
        try_join(Shuffle::finish(s1, a, Some(deal_a)), Shuffle::finish(s2, b, Some(deal_b))).await?;
    }
    if rules.stores_output {
        let stored = async |holder: &mut L| Ok::<_, L::Error>(receive!(holder, PeerMessage::Stored(roster) => roster));
        if try_join(stored(s1), stored(s2)).await? != (shuffle.roster, shuffle.roster) {
            return Err(Violation::RosterMismatch.into());
        }
    }
    record()?;
    if rules.is_cleared_by_s3() {
        s1.send(PeerMessage::Cleared(shuffle.roster));
        s2.send(PeerMessage::Cleared(shuffle.roster));
    }
    Ok(())
}

/// Exchanges digests of the new checkpoint with the other holder. The caller must first store it.
pub async fn agree<L: Link>(holder: &mut L, candidate: Digest) -> Result<(), L::Error> {
    holder.send(PeerMessage::Candidate(candidate));
    if receive!(holder, PeerMessage::Candidate(digest) => digest) == candidate {
        Ok(())
    } else {
        Err(Violation::ModelMismatch.into())
    }
}
