//! The blind MAC check (`docs/protocol.md`, "The blind check").
//!
//! Two servers, X and the higher-numbered Y, learn whether all the rows they share have the right
//! tag, and nothing else. The third deals randomness. Each step consumes the one before it, and
//! only the last yields a [`Passed`].

use std::fmt;

use borsh::{BorshDeserialize, BorshSerialize};
use rayon::prelude::*;
use subtle::ConstantTimeEq;

use crate::stretch::{STRETCH, blank, stretches};
use crate::{AttemptKeys, Digest, Element, Hasher, Role, Seed, Share};

/// Which check.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Check {
    /// Of one submission.
    Admission,
    /// Of the cover rows.
    Cover,
    /// Of S2's message z2.
    A,
    /// Of S1's message z1.
    B,
    /// Of S3's message Δ.
    C,
}

impl Check {
    /// The server that deals. In A, B and C it is also the one being checked.
    pub fn dealer(self) -> Role {
        match self {
            Self::A => Role::S2,
            Self::B => Role::S1,
            Self::C | Self::Admission | Self::Cover => Role::S3,
        }
    }

    fn context(self, keys: &AttemptKeys, subject: &[u8; 32]) -> Digest {
        let step = match self {
            Self::Admission => "admission",
            Self::Cover => "cover check",
            Self::A => "check A",
            Self::B => "check B",
            Self::C => "check C",
        };
        keys.context(step, subject)
    }
}

impl fmt::Display for Check {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Admission => "the admission check",
            Self::Cover => "the check of the cover",
            Self::A => "check A (of S2's z2)",
            Self::B => "check B (of S1's z1)",
            Self::C => "check C (of S3's Δ)",
        })
    }
}

/// The dealer's one message, to Y: its shares of the two products.
#[derive(Clone, Copy, BorshSerialize, BorshDeserialize)]
pub struct Deal {
    /// c_Y, where c_X + c_Y = ⟨m_X, m_Y⟩.
    pub inner_product: Element,
    /// The share of w·b.
    pub blinder_product: Element,
}

/// What one checker and the dealer draw from their pairwise key.
struct Dealt {
    /// Its stream begins with the mask: two elements for each row.
    mask: Seed,
    w: Element,
    b: Element,
    /// X's shares of the products. Y's come from the dealer.
    products: Deal,
}

impl Dealt {
    fn draw(keys: &AttemptKeys, peer: Role, context: &Digest, rows: usize) -> Self {
        let mask = keys.seed(peer, "triple", context);
        let mut stream = mask.generator_at(2 * rows);
        Self {
            mask,
            w: stream.element(),
            b: stream.element(),
            products: Deal { inner_product: stream.element(), blinder_product: stream.element() },
        }
    }
}

fn inner_product(left: &[Element], right: &[Element]) -> Element {
    left.par_iter().zip(right).with_min_len(2 * STRETCH).map(|(&left, &right)| left * right).sum()
}

/// The dealer's part in `check` of `rows` rows.
pub fn deal(keys: &AttemptKeys, check: Check, subject: &[u8; 32], rows: usize) -> Deal {
    let context = check.context(keys, subject);
    let [x, y] = check.dealer().peers().map(|checker| Dealt::draw(keys, checker, &context, rows));
    let stretch = |first: usize| {
        let [mut x, mut y] = [&x, &y].map(|dealt| dealt.mask.generator_at(2 * first));
        (0..2 * STRETCH.min(rows - first)).map(|_| x.element() * y.element()).sum::<Element>()
    };
    Deal {
        inner_product: (0..rows).into_par_iter().step_by(STRETCH).map(stretch).sum::<Element>()
            - x.products.inner_product,
        blinder_product: (x.w + y.w) * (x.b + y.b) - x.products.blinder_product,
    }
}

/// A checker that has sent its masked vector.
pub struct Masking {
    is_x: bool,
    context: Digest,
    /// Σ ρ·t − Σ ρ·k·r over this checker's own shares.
    local: Element,
    /// What the peer's masked vector is multiplied by: x for X, and −m_Y for Y.
    factor: Vec<Element>,
    w: Element,
    b: Element,
    products: Deal,
}

impl Masking {
    /// Starts `check` on `shares`. Returns the masked vector for the other checker.
    pub fn start(keys: &AttemptKeys, check: Check, subject: &[u8; 32], shares: &[Share]) -> (Self, Vec<Element>) {
        let [x, y] = check.dealer().peers();
        let is_x = keys.role() == x;
        let context = check.context(keys, subject);
        let (rows, weights) = (shares.len(), keys.seed(if is_x { y } else { x }, "weights", &context));
        let Dealt { mask, w, b, products } = Dealt::draw(keys, check.dealer(), &context, rows);

        let (mut masked, mut factor) = (blank(2 * rows), blank(2 * rows));
        let ((masked_front, masked_back), (factor_front, factor_back)) =
            (masked.split_at_mut(rows), factor.split_at_mut(rows));
        let parts = [masked_back, factor_front, factor_back].map(|part| part.par_chunks_mut(STRETCH));
        let local = (stretches(masked_front).zip(<(_, _, _)>::from(parts)))
            .map(|((first, masked_front), (masked_back, factor_front, factor_back))| {
                let mut weights = weights.generator_at(first);
                let (mut front_mask, mut back_mask) = (mask.generator_at(first), mask.generator_at(rows + first));
                let mut local = Element::default();
                for (row, share) in shares[first..][..masked_front.len()].iter().enumerate() {
                    // The weights go in before the product. Applied after it, they would let a dealer
                    // cancel its own errors row by row.
                    let weight = weights.element();
                    let scaled = weight * share.key;
                    local = local + weight * share.tag - scaled * share.report;
                    let (front, back) = if is_x { (scaled, share.report) } else { (share.report, scaled) };
                    let masks = (front_mask.element(), back_mask.element());
                    (masked_front[row], masked_back[row]) = (front + masks.0, back + masks.1);
                    (factor_front[row], factor_back[row]) = if is_x { (front, back) } else { (-masks.0, -masks.1) };
                }
                local
            })
            .sum();
        (Self { is_x, context, local, factor, w, b, products }, masked)
    }

    /// Lets the check pass only if the other checker has the same `flips`.
    #[must_use]
    pub fn requiring(self, flips: &[u8]) -> Self {
        // From here on the context enters the last hashes alone.
        Self { context: Hasher::new("flips").with(&self.context).with(flips).finish(), ..self }
    }

    /// Takes the peer's masked vector and, for Y, the deal. Returns this side's share of z − b, or
    /// `None` if the vector has the wrong length or Y has no deal.
    pub fn blind(self, masked: &[Element], deal: Option<Deal>) -> Option<(Blinding, Element)> {
        let products = if self.is_x { self.products } else { deal? };
        (masked.len() == self.factor.len()).then(|| {
            let cross = inner_product(&self.factor, masked) + products.inner_product;
            let blinded = self.local - cross - self.b;
            let Self { is_x, context, w, .. } = self;
            (Blinding { is_x, context, blinded, w, wb: products.blinder_product }, blinded)
        })
    }
}

/// A checker that has sent its share of z − b.
pub struct Blinding {
    is_x: bool,
    context: Digest,
    blinded: Element,
    w: Element,
    wb: Element,
}

impl Blinding {
    /// Takes the peer's share of z − b. Returns the hash of this side's share of w·z.
    pub fn prove(self, blinded: Element) -> (Proving, Digest) {
        let share = self.w * (self.blinded + blinded) + self.wb;
        // Both sides hold the same value exactly when w·z = 0.
        let value = if self.is_x { share } else { -share };
        let hash = |side: &str| Hasher::new(side).with(&self.context).with(&value).finish();
        let (own, expected) = if self.is_x { (hash("X"), hash("Y")) } else { (hash("Y"), hash("X")) };
        (Proving { expected }, own)
    }
}

/// A checker that has sent its hash.
pub struct Proving {
    expected: Digest,
}

/// Evidence that a check passed.
pub struct Passed(());

impl Proving {
    /// Takes the peer's hash.
    pub fn verify(self, proof: &Digest) -> Option<Passed> {
        bool::from(self.expected.0.ct_eq(&proof.0)).then_some(Passed(()))
    }
}
