//! What a file leaves open, and how its rows may settle it (`docs/data.md`, "Questions").
//!
//! The guarantee is for one changed example, so changing one row must not change how another is read.
//! Whatever is decided from several rows therefore needs a lead that one row cannot overturn. Between
//! the two decisions lies a question for the file's owner.

use serde::{Deserialize, Serialize};

use crate::{Fault, printable};

/// What a question is about.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[cfg_attr(feature = "typescript", derive(tsify::Tsify))]
#[serde(rename_all = "lowercase")]
pub enum Topic {
    /// The decimal mark.
    Decimal,
    /// Whether 01/02 is in February or January.
    Dates,
    /// Whether 1:30, or a bare 8, starts with hours or with minutes.
    Durations,
    /// Whether a row headed "Average" is a summary.
    Summaries,
    /// Whether equal rows in two tables are one person.
    Repeats,
    /// Whether columns with one name are one question.
    Twins,
    /// Whether a spreadsheet has swapped days and months in a column. Its answers are `COLUMN=yes` and `COLUMN=no`.
    Swapped,
    /// The unit of a column. Its answers are `COLUMN=UNIT`.
    Unit,
}

impl Topic {
    /// Its name, as a flag.
    pub fn name(self) -> &'static str {
        ["decimal", "dates", "durations", "summaries", "repeats", "twins", "swapped", "unit"][self as usize]
    }

    /// The two answers, for every topic but units.
    pub fn answers(self) -> [&'static str; 2] {
        match self {
            Self::Decimal => ["point", "comma"],
            Self::Dates => ["day-first", "month-first"],
            Self::Durations => ["hours", "minutes"],
            Self::Summaries | Self::Unit => ["skip", "keep"],
            Self::Repeats => ["once", "keep"],
            Self::Twins => ["merge", "first"],
            Self::Swapped => ["yes", "no"],
        }
    }

    /// The question, with what each answer means here.
    pub(crate) fn ask(self, problem: String, meanings: [String; 2]) -> Fault {
        Fault::Unclear(problem, Question::new(self, self.answers().map(str::to_owned).into_iter().zip(meanings)))
    }
}

/// A choice that only a file's owner can make.
#[derive(Clone, Debug, Serialize)]
#[cfg_attr(feature = "typescript", derive(tsify::Tsify), tsify(rename = "Doubt"))]
pub struct Question {
    /// What it is about.
    pub topic: Topic,
    /// Each answer, and what it means.
    pub choices: Vec<(String, String)>,
}

impl Question {
    pub(crate) fn new(topic: Topic, choices: impl Iterator<Item = (String, String)>) -> Self {
        Self { topic, choices: choices.map(|(answer, meaning)| (printable(&answer), printable(&meaning))).collect() }
    }
}

/// What the owner has said. An answer holds for all files, whatever their rows suggest.
#[derive(Clone, Debug, Default, Deserialize)]
pub struct Answers(pub Vec<(Topic, String)>);

impl Answers {
    pub(crate) fn all(&self, topic: Topic) -> impl Iterator<Item = &str> {
        self.0.iter().filter(move |(own, _)| *own == topic).map(|(_, answer)| answer.as_str())
    }

    /// The index of the answer among the topic's two.
    pub(crate) fn side(&self, topic: Topic) -> Option<usize> {
        self.all(topic).find_map(|answer| topic.answers().iter().position(|&known| known == answer))
    }
}

/// Whether `votes` outweigh `against` so clearly that a change of one row leaves them no fewer.
pub(crate) fn leads(votes: usize, against: usize) -> bool {
    votes >= against + 2 && votes >= 3 * against
}

/// One kind of evidence for two sides. Each row adds to it once at most.
#[derive(Clone, Copy, Default)]
pub(crate) struct Tally {
    votes: [usize; 2],
    against: [usize; 2],
}

impl Tally {
    pub(crate) fn vote(&mut self, side: usize) {
        self.votes[side] += 1;
        self.doubt(1 - side);
    }

    /// Counts against `side`, and not for the other.
    pub(crate) fn doubt(&mut self, side: usize) {
        self.against[side] += 1;
    }

    /// The side that leads, or else what `weaker` evidence says, if no row here speaks against that.
    pub(crate) fn decide(&self, weaker: Option<usize>) -> Option<usize> {
        let leader = (0..2).find(|&side| leads(self.votes[side], self.against[side]));
        leader.or(weaker.filter(|&side| self.against[side] == 0))
    }
}
