//! What a volunteer does next with its numbered submissions, given both holders' receipts
//! (`docs/protocol.md`, "Submissions").

use camel_protocol::Digest;
use camel_protocol::wire::Receipt;

/// The submission that the ledger keeps for this seat.
#[derive(Clone, Copy)]
pub(crate) struct Kept {
    pub(crate) number: u32,
    pub(crate) round: u32,
    pub(crate) hashes: [Digest; 2],
}

/// Where a kept submission is.
#[derive(Debug, PartialEq, Eq)]
pub(crate) enum Whereabouts {
    /// Some holder has given no receipt for it. Those marked have room for it now.
    Due([bool; 2]),
    /// Each holder has it waiting, or calls it used.
    Received,
    /// Both call it used.
    Used,
    /// A holder has other bytes under its number, or a later one.
    Displaced,
}

impl Kept {
    pub(crate) fn whereabouts(&self, receipts: &[Receipt; 2]) -> Whereabouts {
        let used = receipts.map(|receipt| receipt.used >= self.number);
        let held = [0, 1].map(|i| used[i] || receipts[i].waiting == Some((self.number, self.hashes[i])));
        let displaced = |i: usize| !held[i] && receipts[i].waiting.is_some_and(|(number, _)| number >= self.number);
        match (used, held) {
            ([true, true], _) => Whereabouts::Used,
            (_, [true, true]) => Whereabouts::Received,
            _ if displaced(0) || displaced(1) => Whereabouts::Displaced,
            _ => Whereabouts::Due([0, 1].map(|i| !held[i] && receipts[i].waiting.is_none())),
        }
    }

    /// Whether another may follow it, on the model of `round`. One holder's word is enough only
    /// once training has moved on, or a cheat could use up the budget in a moment.
    pub(crate) fn is_over(&self, receipts: &[Receipt; 2], round: u32) -> bool {
        let [first, second] = receipts.map(|receipt| receipt.used >= self.number);
        (first && second) || ((first || second) && round > self.round)
    }
}

/// Whether a new submission may be made.
#[derive(Debug, PartialEq, Eq)]
pub(crate) enum Next {
    /// Yes, with this number.
    Number(u32),
    /// Not while an earlier one waits for its round.
    Waiting,
    /// Not while one holder alone claims numbers that this device has not used.
    Disputed,
    /// Never.
    Spent,
}

/// The next step of a device that has spent `sent` of `cap` numbers. A number that a holder has seen
/// counts as spent, wherever it came from.
pub(crate) fn next(sent: u32, cap: u32, receipts: &[Receipt; 2]) -> Next {
    let [first, second] = receipts.map(|receipt| receipt.used.max(receipt.waiting.map_or(0, |(number, _)| number)));
    let spent = sent.max(first).max(second);
    if spent >= cap {
        Next::Spent
    } else if receipts.iter().any(|receipt| receipt.waiting.is_some()) {
        Next::Waiting
    } else if spent > sent && first != second {
        Next::Disputed
    } else {
        Next::Number(spent + 1)
    }
}

#[cfg(test)]
mod tests {
    use camel_protocol::PublicKey;

    use super::*;

    const KEPT: Kept = Kept { number: 3, round: 7, hashes: [Digest([1; 32]); 2] };

    fn receipts(states: [(u32, Option<(u32, u8)>); 2]) -> [Receipt; 2] {
        states.map(|(used, waiting)| Receipt {
            seat: PublicKey([0; 32]),
            used,
            waiting: waiting.map(|(number, hash)| (number, Digest([hash; 32]))),
        })
    }

    #[test]
    fn only_a_receipt_for_the_same_bytes_counts() {
        for (states, expected) in [
            ([(2, None), (2, Some((3, 1)))], Whereabouts::Due([true, false])),
            ([(1, Some((2, 9))), (2, None)], Whereabouts::Due([false, true])),
            ([(2, Some((3, 1))), (3, None)], Whereabouts::Received),
            ([(2, Some((3, 1))), (2, Some((3, 9)))], Whereabouts::Displaced),
            ([(3, None), (4, None)], Whereabouts::Used),
        ] {
            assert_eq!(KEPT.whereabouts(&receipts(states)), expected, "{states:?}");
        }
    }

    #[test]
    fn one_holder_cannot_hurry_or_skip_the_numbers_but_can_end_them() {
        let one_says_used = receipts([(3, None), (2, None)]);
        assert_eq!([7, 8].map(|round| KEPT.is_over(&one_says_used, round)), [false, true]);
        for (states, expected) in [
            ([(3, None), (2, None)], Next::Number(4)),
            ([(0, None), (0, None)], Next::Number(4)),
            ([(6, None), (6, None)], Next::Number(7)),
            ([(8, None), (3, None)], Next::Disputed),
            ([(3, Some((4, 9))), (3, None)], Next::Waiting),
            ([(10, None), (3, None)], Next::Spent),
        ] {
            assert_eq!(next(3, 10, &receipts(states)), expected, "{states:?}");
        }
    }
}
