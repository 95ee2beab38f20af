//! The field of p = 2^128 − 159 (`docs/protocol.md`, "Primitives").

use std::hint::select_unpredictable;
use std::io;
use std::iter::Sum;
use std::marker::PhantomData;
use std::ops::{Add, Mul, Neg, Sub};

use ark_ff::{BigInt, Field, Fp128, FpConfig, PrimeField, SqrtPrecomputation};
use borsh::{BorshDeserialize, BorshSerialize};

/// 2^128 − p.
const GAP: u128 = 159;
const P: u128 = GAP.wrapping_neg();

/// Keeps each element as its value, and reduces by 2^128 ≡ 159. Most elements are drawn or read,
/// used once and sent, so Montgomery form would cost more in conversions than it saves. No
/// operation branches on a value.
struct Config;

type Fp = Fp128<Config>;

#[inline]
const fn pack(value: u128) -> Fp {
    ark_ff::Fp(BigInt([value as u64, (value >> 64) as u64]), PhantomData)
}

#[inline]
fn unpack(BigInt([low, high]): BigInt<2>) -> u128 {
    u128::from(high) << 64 | u128::from(low)
}

#[inline]
fn gap_if(condition: bool) -> u128 {
    u128::from(select_unpredictable(condition, GAP as u64, 0))
}

/// (a + b) mod p, for a sum below 2p.
#[inline]
fn add(a: u128, b: u128) -> Fp {
    let (sum, carried) = a.overflowing_add(b);
    pack(sum.wrapping_add(gap_if(carried | (sum >= P))))
}

impl FpConfig<2> for Config {
    const MODULUS: BigInt<2> = pack(P).0;
    const GENERATOR: Fp = pack(5);
    const ZERO: Fp = pack(0);
    const ONE: Fp = pack(1);
    const NEG_ONE: Fp = pack(P - 1);
    const TWO_ADICITY: u32 = (P - 1).trailing_zeros();
    const TWO_ADIC_ROOT_OF_UNITY: Fp = pack(0xd1423e9849c71404fb414cca940192c7);
    const SQRT_PRECOMP: Option<SqrtPrecomputation<Fp>> = None;

    #[inline]
    fn add_assign(a: &mut Fp, b: &Fp) {
        *a = add(unpack(a.0), unpack(b.0));
    }

    #[inline]
    fn sub_assign(a: &mut Fp, b: &Fp) {
        let (difference, borrowed) = unpack(a.0).overflowing_sub(unpack(b.0));
        *a = pack(difference.wrapping_sub(gap_if(borrowed)));
    }

    fn double_in_place(a: &mut Fp) {
        *a = *a + *a;
    }

    #[inline]
    fn neg_in_place(a: &mut Fp) {
        *a = Self::ZERO - *a;
    }

    #[inline]
    fn mul_assign(a: &mut Fp, b: &Fp) {
        let (low, high) = unpack(a.0).carrying_mul(unpack(b.0), 0);
        let (low, high) = high.carrying_mul(GAP, low);
        *a = add(low, u128::from(high as u64 * GAP as u64));
    }

    fn sum_of_products<const T: usize>(a: &[Fp; T], b: &[Fp; T]) -> Fp {
        a.iter().zip(b).map(|(a, b)| *a * b).sum()
    }

    fn square_in_place(a: &mut Fp) {
        *a = *a * *a;
    }

    fn inverse(a: &Fp) -> Option<Fp> {
        (*a != Self::ZERO).then(|| a.pow(pack(P - 2).0))
    }

    #[inline]
    fn from_bigint(value: BigInt<2>) -> Option<Fp> {
        (unpack(value) < P).then_some(pack(unpack(value)))
    }

    #[inline]
    fn into_bigint(element: Fp) -> BigInt<2> {
        element.0
    }
}

/// A field element. It may be a secret, so it has no `Debug` output.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Element(Fp);

impl Element {
    /// The element for `value`, or `None` if `value` is p or more.
    #[inline]
    pub fn new(value: u128) -> Option<Self> {
        Fp::from_bigint(pack(value).0).map(Self)
    }

    /// The representative in `0..p`.
    #[inline]
    pub fn value(self) -> u128 {
        unpack(self.0.into_bigint())
    }
}

impl From<u64> for Element {
    fn from(value: u64) -> Self {
        Self(value.into())
    }
}

impl Add for Element {
    type Output = Self;
    #[inline]
    fn add(self, other: Self) -> Self {
        Self(self.0 + other.0)
    }
}

impl Sub for Element {
    type Output = Self;
    #[inline]
    fn sub(self, other: Self) -> Self {
        Self(self.0 - other.0)
    }
}

impl Mul for Element {
    type Output = Self;
    #[inline]
    fn mul(self, other: Self) -> Self {
        Self(self.0 * other.0)
    }
}

impl Neg for Element {
    type Output = Self;
    #[inline]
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
    #[inline]
    fn serialize<W: io::Write>(&self, writer: &mut W) -> io::Result<()> {
        self.value().serialize(writer)
    }
}

impl BorshDeserialize for Element {
    #[inline]
    fn deserialize_reader<R: io::Read>(reader: &mut R) -> io::Result<Self> {
        Self::new(u128::deserialize_reader(reader)?)
            .ok_or_else(|| io::Error::new(io::ErrorKind::InvalidData, "a field element is not below the modulus"))
    }
}

#[cfg(test)]
mod tests {
    use ark_ff::{FftField, MontBackend};

    use super::*;
    use crate::Seed;

    #[derive(ark_ff::MontConfig)]
    #[modulus = "340282366920938463463374607431768211297"]
    #[generator = "5"]
    struct Montgomery;

    type Reference = Fp128<MontBackend<Montgomery, 2>>;

    #[test]
    fn the_arithmetic_equals_the_montgomery_backend() {
        let mut generator = Seed::public("field", 0).generator();
        let edges = [0, 1, 2, GAP - 1, GAP, GAP + 1, u64::MAX.into(), 1 << 64, P / GAP, P / GAP + 1, P / 2, 1 << 127];
        let values = edges.into_iter().flat_map(|edge| [edge, P - 1 - edge]);
        let values: Vec<u128> = values.chain((0..200).map(|_| generator.element().value())).collect();
        for (&a, &b) in values.iter().flat_map(|a| values.iter().map(move |b| (a, b))) {
            let ([x, y], [u, v]) = ([a, b].map(pack), [a, b].map(Reference::from));
            assert_eq!(
                [x + y, x - y, x * y, -x].map(PrimeField::into_bigint),
                [u + v, u - v, u * v, -u].map(PrimeField::into_bigint),
                "{a} and {b}"
            );
        }
        assert_eq!(pack(GAP).inverse().map(|inverse| inverse * pack(GAP)), Some(Config::ONE));
        assert_eq!(Fp::TWO_ADIC_ROOT_OF_UNITY.into_bigint(), Reference::TWO_ADIC_ROOT_OF_UNITY.into_bigint());
    }
}
