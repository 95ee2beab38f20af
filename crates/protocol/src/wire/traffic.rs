//! A holder's count of visits over time.

use borsh::{BorshDeserialize, BorshSerialize};

/// What came in one period.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
pub struct Period {
    /// Minutes since 1970 began, in UTC.
    pub start: u32,
    /// Halves queued.
    pub visits: u32,
    /// Visitors whose network had given its total.
    pub turned_away: u32,
}

/// The periods in which anything came, oldest first.
#[derive(Clone, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
pub struct Traffic {
    /// The length of a period.
    pub minutes: u32,
    /// Each starts at a multiple of that.
    pub periods: Vec<Period>,
    /// In a study with a total for each network, the visits from private or unknown addresses, which have none.
    pub exempt: u64,
}

impl Default for Traffic {
    fn default() -> Self {
        Self { minutes: 10, periods: Vec::new(), exempt: 0 }
    }
}

impl Traffic {
    /// So many periods fit a frame. Beyond that, they are made twice as long.
    const MOST: usize = 2000;

    /// Counts what came at `more.start`.
    pub fn add(&mut self, more: Period) {
        let start = more.start - more.start % self.minutes.max(1);
        let at = self.periods.binary_search_by_key(&start, |period| period.start).unwrap_or_else(|at| {
            self.periods.insert(at, Period { start, ..Period::default() });
            at
        });
        let period = &mut self.periods[at];
        period.visits = period.visits.saturating_add(more.visits);
        period.turned_away = period.turned_away.saturating_add(more.turned_away);
        if self.periods.len() > Self::MOST {
            *self = self.in_periods_of(self.minutes.max(1).saturating_mul(2));
        }
    }

    /// The same counts, in longer periods.
    #[must_use]
    pub fn in_periods_of(&self, minutes: u32) -> Self {
        let mut longer = Self { minutes, periods: Vec::new(), exempt: self.exempt };
        self.periods.iter().for_each(|&period| longer.add(period));
        longer
    }

    /// All who were turned away.
    pub fn turned_away(&self) -> u64 {
        self.periods.iter().map(|period| u64::from(period.turned_away)).sum()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::wire::{ToVolunteer, encode};

    #[test]
    fn years_of_visits_fit_a_frame_and_none_is_lost() {
        let mut traffic = Traffic::default();
        for start in (0..3_000_000).step_by(70) {
            traffic.add(Period { start, visits: 1, turned_away: 2 });
            assert!(traffic.periods.len() <= Traffic::MOST);
        }
        // A clock may be set back.
        traffic.add(Period { start: 5, visits: 1, turned_away: 2 });
        assert_eq!((traffic.minutes, traffic.periods[0].visits, traffic.turned_away()), (2560, 38, 2 * 42_859));
        traffic.periods.resize(Traffic::MOST, Period::default());
        assert!(encode(&ToVolunteer::Traffic(traffic, None)).len() + 100 < ToVolunteer::LIMIT);
    }
}
