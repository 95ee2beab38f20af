//! Rows of uniform noise that no one server can tell from reports (`docs/protocol.md`, "Cover").
//!
//! Each pair of servers draws one part of every row's r and k, so each server lacks one part.

use rayon::prelude::*;

use crate::check::{self, Check, Masking};
use crate::exchange::{Exchange, Step};
use crate::shuffle::Violation;
use crate::stretch::{blank, stretches};
use crate::wire::{CheckMessage, PeerMessage};
use crate::{AttemptKeys, Element, Generator, Role, Rules, Seed, Share};

/// An attempt has one set of cover, made before any roster, so its contexts name nothing more.
const SUBJECT: [u8; 32] = [0; 32];

fn seed(keys: &AttemptKeys, peer: Role, label: &str) -> Seed {
    keys.seed(peer, label, &keys.context("cover", &SUBJECT))
}

/// The parts of r and k that this server and a peer draw.
struct Parts {
    reports: Generator,
    keys: Generator,
}

impl Parts {
    fn from_row(first: usize, keys: &AttemptKeys, peer: Role) -> Self {
        let stream = |label| seed(keys, peer, label).generator_at(first);
        Self { reports: stream("cover reports"), keys: stream("cover keys") }
    }

    fn draw(&mut self) -> (Element, Element) {
        (self.reports.element(), self.keys.element())
    }
}

/// The masks z of S1 and S3. Each row has its own: S2 could solve for a mask that rows share.
fn masks_from_row(first: usize, keys: &AttemptKeys, peer: Role) -> Generator {
    seed(keys, peer, "cover masks").generator_at(first)
}

/// The whole part of S3: its messages to S2. There are none in a task without cover.
pub fn deal(keys: &AttemptKeys, rules: &Rules) -> Vec<PeerMessage> {
    if rules.cover == 0 {
        return Vec::new();
    }
    let mut terms = blank(rules.cover);
    stretches(&mut terms).for_each(|(first, terms)| {
        let [mut with_s1, mut with_s2] = [Role::S1, Role::S2].map(|peer| Parts::from_row(first, keys, peer));
        let mut masks = masks_from_row(first, keys, Role::S1);
        for term in terms {
            let ((r13, k13), (r23, k23)) = (with_s1.draw(), with_s2.draw());
            *term = k13 * r23 + k23 * r13 + masks.element();
        }
    });
    let deal = check::deal(keys, Check::Cover, &SUBJECT, rules.cover);
    vec![PeerMessage::CoverTerms(terms), PeerMessage::Cover(CheckMessage::Deal(deal))]
}

fn shares_of_s1(keys: &AttemptKeys, rows: usize) -> Vec<Share> {
    let mut shares = blank(rows);
    stretches(&mut shares).for_each(|(first, shares)| {
        let [mut with_s2, mut with_s3] = [Role::S2, Role::S3].map(|peer| Parts::from_row(first, keys, peer));
        let mut masks = masks_from_row(first, keys, Role::S3);
        for share in shares {
            let ((r12, k12), (r13, k13)) = (with_s2.draw(), with_s3.draw());
            let (report, key) = (r12 + r13, k12 + k13);
            *share = Share { report, key, tag: key * report - masks.element() };
        }
    });
    shares
}

fn shares_of_s2(keys: &AttemptKeys, terms: &[Element]) -> Vec<Share> {
    let mut shares = blank(terms.len());
    stretches(&mut shares).for_each(|(first, shares)| {
        let [mut with_s1, mut with_s3] = [Role::S1, Role::S3].map(|peer| Parts::from_row(first, keys, peer));
        for (share, &term) in shares.iter_mut().zip(&terms[first..]) {
            let ((r12, k12), (r23, k23)) = (with_s1.draw(), with_s3.draw());
            *share = Share { report: r23, key: k23, tag: k23 * (r23 + r12) + k12 * r23 + term };
        }
    });
    shares
}

/// A holder's shares of one attempt's cover, and their check. Every message that it returns is for
/// the other holder.
pub struct Cover<'a> {
    keys: &'a AttemptKeys,
    rows: usize,
    shares: Vec<Share>,
    check: Exchange,
}

impl<'a> Cover<'a> {
    /// S1 can make its shares at once. S2 waits for S3.
    pub fn start(keys: &'a AttemptKeys, rules: &Rules) -> (Self, Option<PeerMessage>) {
        let mut cover = Self { keys, rows: rules.cover, shares: Vec::new(), check: Exchange::default() };
        let first = (rules.cover > 0 && keys.role() == Role::S1).then(|| cover.check(shares_of_s1(keys, rules.cover)));
        (cover, first)
    }

    fn check(&mut self, shares: Vec<Share>) -> PeerMessage {
        let (masking, masked) = Masking::start(self.keys, Check::Cover, &SUBJECT, &shares);
        self.check.start(masking);
        self.shares = shares;
        PeerMessage::Cover(CheckMessage::Masked(masked))
    }

    /// Takes a message about the cover, from the other holder or from S3.
    pub fn receive(&mut self, from: Role, message: PeerMessage) -> Result<Vec<PeerMessage>, Violation> {
        let (own, unexpected) = (self.keys.role(), Violation::Unexpected { from, found: message.name() });
        let mut replies = Vec::new();
        match message {
            _ if self.rows == 0 => return Err(unexpected),
            PeerMessage::CoverTerms(terms)
                if from == Role::S3 && !self.check.is_started() && terms.len() == self.rows =>
            {
                replies.push(self.check(shares_of_s2(self.keys, &terms)));
            }
            PeerMessage::Cover(step) => {
                self.check.accept(own, from, step, self.rows).then_some(()).ok_or(unexpected)?
            }
            _ => return Err(unexpected),
        }
        while let Some(step) = self.check.step(own) {
            match step {
                Step::Send(message) => replies.push(PeerMessage::Cover(message)),
                Step::End(true) => {}
                Step::End(false) => return Err(Violation::Check(Check::Cover)),
            }
        }
        Ok(replies)
    }

    /// Whether the cover has passed this server's own check, or the task has none.
    pub fn is_ready(&self) -> bool {
        self.rows == 0 || self.check.result() == Some(true)
    }

    pub(crate) fn into_shares(self) -> Option<Vec<Share>> {
        self.is_ready().then_some(self.shares)
    }
}
