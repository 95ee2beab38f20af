//! The field of p = 2^128 − 159 (`docs/protocol.md`, "Primitives").

use std::io;
use std::iter::Sum;
use std::ops::{Add, Mul, Neg, Sub};

use ark_ff::fields::{Fp128, MontBackend};
use ark_ff::{BigInt, PrimeField};
use borsh::{BorshDeserialize, BorshSerialize};

#[derive(ark_ff::MontConfig)]
#[modulus = "340282366920938463463374607431768211297"]
#[generator = "5"]
struct Config;

type Fp = Fp128<MontBackend<Config, 2>>;

/// A field element. It may be a secret, so it has no `Debug` output.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Element(Fp);

impl Element {
    /// The element for `value`, or `None` if `value` is p or more.
    pub fn new(value: u128) -> Option<Self> {
        Fp::from_bigint(BigInt([value as u64, (value >> 64) as u64])).map(Self)
    }

    /// The representative in `0..p`.
    pub fn value(self) -> u128 {
        let [low, high] = self.0.into_bigint().0;
        u128::from(high) << 64 | u128::from(low)
    }
}

impl From<u64> for Element {
    fn from(value: u64) -> Self {
        Self(value.into())
    }
}

impl Add for Element {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        Self(self.0 + other.0)
    }
}

impl Sub for Element {
    type Output = Self;
    fn sub(self, other: Self) -> Self {
        Self(self.0 - other.0)
    }
}

impl Mul for Element {
    type Output = Self;
    fn mul(self, other: Self) -> Self {
        Self(self.0 * other.0)
    }
}

impl Neg for Element {
    type Output = Self;
    fn neg(self) -> Self {
        Self(-self.0)
    }
}

impl Sum for Element {
    fn sum<I: Iterator<Item = Self>>(terms: I) -> Self {
        terms.fold(Self::default(), Add::add)
    }
}

impl BorshSerialize for Element {
    fn serialize<W: io::Write>(&self, writer: &mut W) -> io::Result<()> {
        self.value().serialize(writer)
    }
}

impl BorshDeserialize for Element {
    fn deserialize_reader<R: io::Read>(reader: &mut R) -> io::Result<Self> {
        Self::new(u128::deserialize_reader(reader)?)
            .ok_or_else(|| io::Error::new(io::ErrorKind::InvalidData, "a field element is not below the modulus"))
    }
}
