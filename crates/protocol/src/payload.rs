//! A volunteer's rows, shared between S1 and S2 (`docs/protocol.md`, "Rows and shares" and "Bound directions").

use std::hint::select_unpredictable;
use std::io;

use borsh::{BorshDeserialize, BorshSerialize};

use crate::{Directions, Element, Generator, HalfError, Hasher, Name, Report, Role, Rules, Seed, Share};

const HOLDERS: [Role; 2] = [Role::S1, Role::S2];

/// One server's shares of a submission, compressed.
#[derive(Clone)]
pub struct Payload {
    /// Gives every share that is not explicit.
    pub seed: Seed,
    /// The rest.
    pub explicit: Explicit,
}

/// What a payload spells out. S1's lists of elements are empty.
#[derive(Clone)]
pub enum Explicit {
    /// S2's shares of each report and tag.
    Chosen(Vec<(Element, Element)>),
    /// What is left to say when directions are bound.
    Bound {
        /// A bit for each report, lowest first. Where it is set, both holders negate their share.
        flips: Vec<u8>,
        /// S2's shares of the tags.
        tags: Vec<Element>,
    },
}

/// The rules say which kind is due, so the encoding does not.
impl BorshSerialize for Payload {
    fn serialize<W: io::Write>(&self, writer: &mut W) -> io::Result<()> {
        match &self.explicit {
            Explicit::Chosen(shares) => (&self.seed, shares).serialize(writer),
            Explicit::Bound { flips, tags } => (&self.seed, flips, tags).serialize(writer),
        }
    }
}

/// A payload that travels unsealed has chosen rows.
impl BorshDeserialize for Payload {
    fn deserialize_reader<R: io::Read>(reader: &mut R) -> io::Result<Self> {
        let (seed, shares) = BorshDeserialize::deserialize_reader(reader)?;
        Ok(Self { seed, explicit: Explicit::Chosen(shares) })
    }
}

/// `holder`'s shares of the reports of `name`, before any flip.
fn unflipped(seed: &Seed, rules: &Rules, holder: Role, name: Name) -> Vec<Element> {
    let context = Hasher::new("binding").with(&rules.deployment).with(&holder).with(&name).finish();
    seed.derive("directions", &context).generator().elements(rules.reports)
}

impl Payload {
    /// The length of `holder`'s encoded payload.
    pub(crate) const fn size(reports: usize, directions: Directions, holder: Role) -> usize {
        let listed = if matches!(holder, Role::S1) { 0 } else { reports };
        match directions {
            Directions::Chosen => 32 + 4 + 32 * listed,
            Directions::Bound => 32 + 4 + reports.div_ceil(8) + 4 + 16 * listed,
        }
    }

    /// The payload in `bytes`, which are of the kind that `rules` call for.
    pub(crate) fn read(bytes: &[u8], rules: &Rules) -> Option<Self> {
        if rules.directions == Directions::Chosen {
            return borsh::from_slice(bytes).ok();
        }
        let (seed, flips, tags): (_, Vec<u8>, _) = borsh::from_slice(bytes).ok()?;
        (flips.len() == rules.reports.div_ceil(8)).then_some(Self { seed, explicit: Explicit::Bound { flips, tags } })
    }

    pub(crate) fn check_size(&self, rules: &Rules, holder: Role) -> Result<(), HalfError> {
        let expected = if holder == Role::S1 { 0 } else { rules.reports };
        let found = match &self.explicit {
            Explicit::Chosen(shares) => shares.len(),
            Explicit::Bound { tags, .. } => tags.len(),
        };
        if found == expected { Ok(()) } else { Err(HalfError::Length { expected, found }) }
    }

    /// What both holders must have been told alike. It is empty where rows are chosen.
    pub fn flips(&self) -> &[u8] {
        if let Explicit::Bound { flips, .. } = &self.explicit { flips } else { &[] }
    }

    /// Expands `holder`'s shares of the submission `name`.
    pub fn shares(&self, rules: &Rules, holder: Role, name: Name) -> Vec<Share> {
        let mut stream = self.seed.generator();
        match &self.explicit {
            Explicit::Chosen(_) if holder == Role::S1 => Share::random(&self.seed, rules.reports),
            Explicit::Chosen(shares) => {
                shares.iter().map(|&(report, tag)| Share { report, key: stream.element(), tag }).collect()
            }
            Explicit::Bound { flips, tags } => {
                let share = |(row, drawn): (usize, Element)| Share {
                    report: select_unpredictable(flips[row / 8] >> (row % 8) & 1 == 1, -drawn, drawn),
                    key: stream.element(),
                    tag: if holder == Role::S1 { stream.element() } else { tags[row] },
                };
                unflipped(&self.seed, rules, holder, name).into_iter().enumerate().map(share).collect()
            }
        }
    }
}

/// Gives each of some chosen `reports` a MAC, and shares the rows between S1 and S2.
pub fn split(reports: &[Report], generator: &mut Generator) -> [Payload; 2] {
    let (first, second) = (generator.seed(), generator.seed());
    let shares = Share::random(&first, reports.len());
    let keys = second.generator().elements(reports.len());
    let explicit = (reports.iter().zip(shares).zip(keys))
        .map(|((&Report(report), share), key)| (report - share.report, (share.key + key) * report - share.tag))
        .collect();
    [(first, Vec::new()), (second, explicit)].map(|(seed, shares)| Payload { seed, explicit: Explicit::Chosen(shares) })
}

/// A submission before its reports are made. Where directions are bound, it has both seeds and the rows that they fix.
pub struct Sharing(Option<([Seed; 2], Vec<Report>)>);

impl Sharing {
    /// Begins the submission `name`. The `generator` must be private.
    pub fn new(rules: &Rules, name: Name, generator: &mut Generator) -> Self {
        Self((rules.directions == Directions::Bound).then(|| {
            let seeds = [generator.seed(), generator.seed()];
            let [first, second] = HOLDERS.map(|holder| unflipped(&seeds[holder.index()], rules, holder, name));
            (seeds, first.into_iter().zip(second).map(|(first, second)| Report(first + second)).collect())
        }))
    }

    /// If directions are bound, the rows that the reports must be, each but for its sign.
    pub fn bound(&self) -> Option<&[Report]> {
        self.0.as_ref().map(|(_, rows)| &rows[..])
    }

    /// The payloads of S1 and S2. A report that is not its bound row, nor that row's negative, fails admission.
    pub fn split(self, reports: &[Report], generator: &mut Generator) -> [Payload; 2] {
        let Some(([first, second], bound)) = self.0 else { return split(reports, generator) };
        let (mut flips, mut of_s1, mut of_s2) =
            (vec![0; bound.len().div_ceil(8)], first.generator(), second.generator());
        let tag = |(row, (report, drawn)): (usize, (&Report, &Report))| {
            flips[row / 8] |= u8::from(report.is_positive() != drawn.is_positive()) << (row % 8);
            let (key, tag) = (of_s1.element(), of_s1.element());
            (key + of_s2.element()) * report.0 - tag
        };
        let tags = reports.iter().zip(&bound).enumerate().map(tag).collect();
        [(first, Vec::new()), (second, tags)]
            .map(|(seed, tags)| Payload { seed, explicit: Explicit::Bound { flips: flips.clone(), tags } })
    }
}
