//! Attempts that end before their roster closes. In an unsealed deployment each costs every volunteer
//! a submission, so a server that keeps starting new ones would use up their budgets.

use camel_task::Privacy;

/// A volunteer's default reserve is one submission for so many rounds.
const ROUNDS_TO_A_WASTE: u32 = 10;

pub(super) struct Waste {
    /// The attempts that may be wasted with no round between them: the volunteers' reserve, within bounds.
    allowed: u32,
    /// Rises with each wasted attempt, and falls with each round.
    debt: u32,
}

impl Waste {
    pub(super) fn new(privacy: &Privacy) -> Self {
        Self { allowed: privacy.max_submissions().saturating_sub(privacy.rounds).clamp(3, 20), debt: 0 }
    }

    /// Counts a round.
    pub(super) fn forgive(&mut self) {
        self.debt = self.debt.saturating_sub(1);
    }

    /// Counts a wasted attempt. If the server should halt, returns their number, and starts afresh.
    pub(super) fn count(&mut self) -> Option<u32> {
        self.debt += ROUNDS_TO_A_WASTE;
        (self.debt >= self.allowed * ROUNDS_TO_A_WASTE).then(|| std::mem::take(&mut self.debt) / ROUNDS_TO_A_WASTE)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_lost_link_now_and_then_never_halts_a_training() {
        for (rounds_between, halts) in [(10, false), (5, true)] {
            let mut waste = Waste { allowed: 10, debt: 0 };
            let mut cycle = || {
                (0..rounds_between).for_each(|_| waste.forgive());
                waste.count().is_some()
            };
            assert_eq!((0..1000).any(|_| cycle()), halts);
        }
    }
}
