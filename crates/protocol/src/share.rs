//! Additive shares of rows (`docs/protocol.md`, "Rows and shares").

use std::ops::{Add, Sub};

use borsh::{BorshDeserialize, BorshSerialize};

use crate::{Element, Generator, Report};

/// One party's share of a row (r, k, t): a report, a MAC key and the tag t = k·r.
#[derive(Clone, Copy, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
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

    /// `count` uniform shares.
    pub(crate) fn random(generator: &mut Generator, count: usize) -> Vec<Self> {
        (0..count)
            .map(|_| Self { report: generator.element(), key: generator.element(), tag: generator.element() })
            .collect()
    }

    /// The report in the row that this and `other` share, if the row's tag is right.
    pub(crate) fn open(self, other: Self) -> Option<Report> {
        let row = self + other;
        (row.tag == row.key * row.report).then_some(Report(row.report))
    }
}

impl Add for Share {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        Self { report: self.report + other.report, key: self.key + other.key, tag: self.tag + other.tag }
    }
}

impl Sub for Share {
    type Output = Self;
    fn sub(self, other: Self) -> Self {
        Self { report: self.report - other.report, key: self.key - other.key, tag: self.tag - other.tag }
    }
}
