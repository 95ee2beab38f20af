//! Additive shares of rows (`docs/protocol.md`, "Rows and shares").

use std::ops::{Add, Sub};

use borsh::{BorshDeserialize, BorshSerialize};
use rayon::prelude::*;

use crate::stretch::{blank, stretches};
use crate::{Element, Seed};

/// One party's share of a row (r, k, t): a report, a MAC key and the tag t = k·r.
#[derive(Clone, Copy, Default, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
pub struct Share {
    /// The share of r.
    pub report: Element,
    /// The share of k.
    pub key: Element,
    /// The share of t.
    pub tag: Element,
}

impl Share {
    /// Bytes on the wire.
    pub(crate) const SIZE: usize = 48;

    /// The first `count` uniform shares in the stream of `seed`.
    pub(crate) fn random(seed: &Seed, count: usize) -> Vec<Self> {
        let mut shares = blank(count);
        Self::mask(&mut shares, seed, |_, drawn| drawn);
        shares
    }

    /// Combines each of `shares` with the next uniform share in the stream of `seed`.
    pub(crate) fn mask(shares: &mut [Self], seed: &Seed, combine: impl Fn(Self, Self) -> Self + Sync) {
        stretches(shares).for_each(|(first, shares)| {
            let mut stream = seed.generator_at(3 * first);
            for share in shares {
                *share =
                    combine(*share, Self { report: stream.element(), key: stream.element(), tag: stream.element() });
            }
        });
    }

    /// Whether this whole row has the right tag.
    #[inline]
    pub(crate) fn is_tagged(self) -> bool {
        self.tag == self.key * self.report
    }
}

impl Add for Share {
    type Output = Self;
    #[inline]
    fn add(self, other: Self) -> Self {
        Self { report: self.report + other.report, key: self.key + other.key, tag: self.tag + other.tag }
    }
}

impl Sub for Share {
    type Output = Self;
    #[inline]
    fn sub(self, other: Self) -> Self {
        Self { report: self.report - other.report, key: self.key - other.key, tag: self.tag - other.tag }
    }
}
