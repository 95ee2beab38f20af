//! How S1 and S2 come to one model as an attempt begins.

use borsh::{BorshDeserialize, BorshSerialize};

use crate::Digest;
use crate::shuffle::Violation;

/// Where a server stands between attempts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
pub struct Standing {
    /// Attempts it has opened.
    pub spent: u32,
    /// Rounds in its agreed checkpoint.
    pub round: u32,
    /// The digest of that checkpoint.
    pub agreed: Digest,
    /// The digest of a later checkpoint that it stored and has not seen confirmed.
    pub candidate: Option<Digest>,
}

impl Standing {
    /// Whether to adopt the own candidate, after a digest was lost. Both holders end on the same model.
    pub fn reconcile(&self, theirs: &Self) -> Result<bool, Violation> {
        if self.agreed == theirs.agreed {
            Ok(self.candidate.is_some() && self.candidate == theirs.candidate)
        } else if self.candidate == Some(theirs.agreed) {
            Ok(true)
        } else if theirs.candidate == Some(self.agreed) {
            Ok(false)
        } else {
            Err(Violation::ModelMismatch)
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn holders_end_on_one_model_or_both_halt() {
        let standing = |agreed, candidate: Option<u8>| Standing {
            spent: 0,
            round: 0,
            agreed: Digest([agreed; 32]),
            candidate: candidate.map(|candidate| Digest([candidate; 32])),
        };
        let end = |own: &Standing, theirs: &Standing| {
            own.reconcile(theirs).ok().map(|adopt| own.candidate.filter(|_| adopt).unwrap_or(own.agreed))
        };
        for (a, b, expected) in [
            (standing(1, None), standing(1, None), Some(1)),
            (standing(1, Some(2)), standing(1, None), Some(1)),
            (standing(1, Some(2)), standing(1, Some(2)), Some(2)),
            (standing(1, Some(2)), standing(1, Some(3)), Some(1)),
            (standing(1, Some(2)), standing(2, None), Some(2)),
            (standing(1, None), standing(2, None), None),
        ] {
            let expected = expected.map(|byte| Digest([byte; 32]));
            assert_eq!((end(&a, &b), end(&b, &a)), (expected, expected), "{a:?} and {b:?}");
        }
    }
}
