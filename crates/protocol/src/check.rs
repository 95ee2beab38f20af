//! The blind MAC check (`docs/protocol.md`, "The blind check").
//!
//! Two servers, X and the higher-numbered Y, learn whether all the rows they share have the right
//! tag, and nothing else. The third deals randomness. Each step consumes the one before it, and
//! only the last yields a [`Passed`].

use std::fmt;

use borsh::{BorshDeserialize, BorshSerialize};
use subtle::ConstantTimeEq;

use crate::{AttemptKeys, Digest, Element, Hasher, Role, Share};

/// Which check.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Check {
    /// Of one submission.
    Admission,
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
            Self::C | Self::Admission => Role::S3,
        }
    }

    fn context(self, keys: &AttemptKeys, subject: &[u8; 32]) -> Digest {
        let step = match self {
            Self::Admission => "admission",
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
    mask: Vec<Element>,
    w: Element,
    b: Element,
    /// X's shares of the products. Y's come from the dealer.
    products: Deal,
}

impl Dealt {
    fn draw(keys: &AttemptKeys, peer: Role, context: &Digest, rows: usize) -> Self {
        let mut stream = keys.stream(peer, "triple", context);
        Self {
            mask: stream.elements(2 * rows),
            w: stream.element(),
            b: stream.element(),
            products: Deal { inner_product: stream.element(), blinder_product: stream.element() },
        }
    }
}

fn inner_product(left: &[Element], right: &[Element]) -> Element {
    left.iter().zip(right).map(|(&left, &right)| left * right).sum()
}

/// The dealer's part in `check` of `rows` rows.
pub fn deal(keys: &AttemptKeys, check: Check, subject: &[u8; 32], rows: usize) -> Deal {
    let context = check.context(keys, subject);
    let [x, y] = check.dealer().peers().map(|checker| Dealt::draw(keys, checker, &context, rows));
    Deal {
        inner_product: inner_product(&x.mask, &y.mask) - x.products.inner_product,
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
        // The weights go in before the product. Applied after it, they would let a dealer cancel
        // its own errors row by row.
        let weights = keys.stream(if is_x { y } else { x }, "weights", &context).elements(shares.len());
        let scaled: Vec<_> = shares.iter().zip(&weights).map(|(share, &weight)| weight * share.key).collect();
        let reports: Vec<_> = shares.iter().map(|share| share.report).collect();
        let tags: Element = shares.iter().zip(&weights).map(|(share, &weight)| weight * share.tag).sum();
        let local = tags - inner_product(&scaled, &reports);

        let vector = if is_x { [scaled, reports] } else { [reports, scaled] }.concat();
        let Dealt { mask, w, b, products } = Dealt::draw(keys, check.dealer(), &context, shares.len());
        let masked = vector.iter().zip(&mask).map(|(&value, &mask)| value + mask).collect();
        let factor = if is_x { vector } else { mask.into_iter().map(|mask| -mask).collect() };
        (Self { is_x, context, local, factor, w, b, products }, masked)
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
