//! Opened rows become counts.

use std::io;

use super::cell;
use crate::{Aggregate, Digest, Hasher, Lanes, Report, Weights};

/// How many rows have stood for each cell, over all rounds. Cover and random answers are in them.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Counts {
    lanes: Lanes,
    cover_per_cell: usize,
    round: u32,
    people: u32,
    counts: Vec<u32>,
}

impl Counts {
    /// The counts before the first round.
    pub fn new(lanes: Lanes, cover_per_cell: usize) -> Self {
        Self { counts: vec![0; lanes.total()], lanes, cover_per_cell, round: 0, people: 0 }
    }

    /// The rounds that they add up.
    pub fn round(&self) -> u32 {
        self.round
    }

    /// The submissions in those rounds.
    pub fn people(&self) -> u32 {
        self.people
    }

    /// Each lane's counts.
    pub fn lanes(&self) -> impl Iterator<Item = &[u32]> {
        self.lanes.spans(0, self.counts.len()).map(|span| &self.counts[span])
    }

    /// Adds a round of `people`, in which `rows(lane)` gives the cells of that lane's rows, cover included.
    pub fn add<I: Iterator<Item = usize>>(&mut self, people: u32, mut rows: impl FnMut(usize) -> I) {
        for (lane, span) in self.lanes.spans(0, self.counts.len()).enumerate() {
            let counts = &mut self.counts[span];
            rows(lane).for_each(|cell| counts[cell] += 1);
        }
        (self.round, self.people) = (self.round + 1, self.people + people);
    }

    /// The counts that were published after `round` rounds of the same task, if each lane has the rows that it must.
    pub fn published(&self, round: u32, bytes: &[u8]) -> Option<Self> {
        let (words, []) = bytes.as_chunks() else { return None };
        let mut numbers = words.iter().map(|word| u32::from_le_bytes(*word));
        let found = Self { round, people: numbers.next()?, counts: numbers.collect(), ..self.clone() };
        let is_whole = |lane: &[u32]| {
            let cover = u64::from(round) * (self.cover_per_cell * lane.len()) as u64;
            lane.iter().copied().map(u64::from).sum::<u64>() == u64::from(found.people) + cover
        };
        (found.counts.len() == self.counts.len() && found.lanes().all(is_whole)).then_some(found)
    }
}

impl Aggregate for Counts {
    fn round(&self) -> u32 {
        self.round
    }

    fn digest(&self) -> Digest {
        Hasher::new("counts").with(&self.round).with(&self.result()).finish()
    }

    fn current(&self) -> Weights {
        self.result()
    }

    fn result(&self) -> Weights {
        Weights::from_bytes([self.people].iter().chain(&self.counts).flat_map(|number| number.to_le_bytes()).collect())
    }

    fn after(&self, rows: &[Report]) -> Box<dyn Aggregate> {
        let (cells, cover) = (self.lanes.cells(), self.cover_per_cell * self.counts.len());
        let spans: Vec<_> = self.lanes.spans(rows.len() - cover, cover).collect();
        let (mut next, people) = (self.clone(), (rows.len() - cover) / cells.len());
        next.add(people as u32, |lane| rows[spans[lane].clone()].iter().map(move |&row| cell(row, cells[lane])));
        Box::new(next)
    }

    fn encode(&self) -> io::Result<Vec<u8>> {
        borsh::to_vec(&(self.round, self.result()))
    }

    fn restore(&mut self, bytes: &[u8]) -> io::Result<()> {
        let (round, published): (u32, Weights) = borsh::from_slice(bytes)?;
        let misfit = || io::Error::new(io::ErrorKind::InvalidData, "the counts do not fit the task");
        self.published(round, published.bytes()).map(|found| *self = found).ok_or_else(misfit)
    }
}
