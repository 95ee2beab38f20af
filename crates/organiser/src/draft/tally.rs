//! Drafting a task that counts answers, from a sample.

use anyhow::{Context, Result, bail, ensure};
use camel_data::sample::{Contents, SampleColumn};
use camel_data::{Purpose, Split, read_path};
use camel_privacy::tally::Design;
use camel_task::Task;
use camel_task::tally::Axis;

use super::grouping::{Grain, Grouping};
use super::lanes::{Counted, Hiding, RANDOM_ANSWERS, Tallies};
use super::sheet::Sheet;
use super::table::ignored;
use super::{Drafted, Request};
use crate::{Findings, covariance, start};

/// What a draft counts, and how privately.
pub(super) struct Plan {
    people: u32,
    /// For each of the sheet's columns, its groups, or why it is not counted.
    groupings: Vec<Result<Grouping, &'static str>>,
    tallies: Tallies,
    hiding: Hiding,
}

const NO_ROOM: &str = "left out, since a round cannot hold the tallies of so many columns";

/// The tallies of the columns that have `groupings`, for the groups of the one at the place `by`.
fn tallies(sheet: &Sheet, groupings: &[Result<Grouping, &'static str>], by: Option<usize>) -> Tallies {
    let counted = |place: usize| {
        let (column, &Grouping { cells, lanes, .. }) = (&sheet.columns[place], groupings[place].as_ref().ok()?);
        let is_number = matches!(column.contents, Ok(Contents::Numbers(_) | Contents::Durations(_)));
        let points = is_number.then_some(Axis::POINTS + usize::from(column.has_gaps || column.has_strays));
        Some(Counted { name: &column.name, cells, lanes, points })
    };
    let label = (sheet.label()).map(|(name, cells)| Counted {
        name,
        cells,
        lanes: 1,
        points: (cells == 1).then_some(Axis::POINTS),
    });
    let columns: Vec<_> = (0..groupings.len()).filter_map(counted).collect();
    Tallies::new(&columns, label.as_ref(), by.and_then(counted).as_ref())
}

/// The place of the column that `--by` names. `None` if that is the label, which every tally has anyway.
fn find_groups(sheet: &Sheet, name: &str) -> Result<Option<usize>> {
    let Some(place) = sheet.find(name)? else { return Ok(None) };
    let column = &sheet.columns[place];
    if let Some(why) = sheet.uncountable(column) {
        bail!("--by cannot divide people by {:?}: {why}", column.name);
    }
    let has_several = matches!(column.contents, Ok(Contents::Words(Some(_))));
    ensure!(!has_several, "--by cannot divide people by {:?}, since it takes several answers", column.name);
    Ok(Some(place))
}

impl Plan {
    /// Groups the first `most` columns that can be counted, for noise of this `deviation` in shares of the people.
    fn group(
        request: &Request<'_>,
        sheet: &Sheet,
        (by, most): (Option<usize>, usize),
        deviation: f64,
    ) -> Result<Vec<Result<Grouping, &'static str>>> {
        let groups =
            by.map(|by| Grouping::new(&sheet.columns[by], sheet.rows, Grain::for_groups(deviation))).transpose()?;
        let grain = match sheet.label() {
            Some(_) if request.start_from_sample => Grain::for_start(),
            Some((_, 1)) => Grain::for_model(deviation, Axis::POINTS),
            Some((_, classes)) => Grain::for_model(deviation, classes),
            None => Grain::for_shares(deviation, groups.iter().flatten().next().map_or(1, |groups| groups.cells)),
        };
        let mut taken = 0;
        let group = |(place, column): (usize, &SampleColumn)| {
            let grouping = match (sheet.uncountable(column), &groups) {
                (Some(why), _) => return Ok(Err(why)),
                (_, Some(groups)) if Some(place) == by => groups.clone(),
                _ if taken >= most => return Ok(Err(NO_ROOM)),
                _ => Grouping::new(column, sheet.rows, grain)?,
            };
            taken += usize::from(grouping.is_some());
            Ok(grouping.ok_or("nearly everyone in the sample gives the same answer"))
        };
        sheet.columns.iter().enumerate().map(group).collect()
    }

    pub(super) fn new(request: &Request<'_>, sheet: &Sheet, people: u32) -> Result<Self> {
        ensure!(people > 0, "--people must be at least 1");
        let by = request.by.map(|name| find_groups(sheet, name)).transpose()?.flatten();
        let mut most = sheet.columns.len().min(Design::MAX_LANES);
        while most > 0 {
            // The noise depends on the number of tallies, which is nearly the same however their cells are merged.
            let lanes = tallies(sheet, &Self::group(request, sheet, (by, most), 0.0)?, by).cells.len();
            ensure!(lanes > 0, "the sample has no column of numbers or categories whose answers differ");
            if let Some(Hiding { cover_per_cell, .. }) =
                Tallies::like(lanes).hiding(request.epsilon, RANDOM_ANSWERS, 0)?
            {
                let deviation = f64::from(cover_per_cell).sqrt() / (1.0 - RANDOM_ANSWERS) / f64::from(people);
                let groupings = Self::group(request, sheet, (by, most), deviation)?;
                if let Some((by, Err(why))) = by.map(|by| (&sheet.columns[by].name, &groupings[by])) {
                    bail!("--by cannot divide people by {by:?}: {why}");
                }
                let tallies = tallies(sheet, &groupings, by);
                ensure!(!tallies.cells.is_empty(), "the sample has no column whose answers differ enough to count");
                if let Some(hiding) = tallies.hiding(request.epsilon, RANDOM_ANSWERS, people)? {
                    return Ok(Self { people, groupings, tallies, hiding });
                }
            }
            most = most * 4 / 5;
        }
        bail!("a round cannot hold tallies for {people} people at ε = {}, with room to spare", request.epsilon)
    }

    fn left_out(&self) -> usize {
        self.groupings.iter().filter(|grouping| matches!(grouping, Err(NO_ROOM))).count()
    }

    /// Whether it has every column that can be counted.
    pub(super) fn is_whole(&self) -> bool {
        self.left_out() == 0
    }

    fn notes(&self, sheet: &Sheet) -> impl Iterator<Item = String> + use<> {
        let merged: usize = self.groupings.iter().flatten().map(|grouping| grouping.merged).sum();
        let (people, left_out) = (self.people, self.left_out());
        let notes = [
            (sheet.has_text(), "Free text cannot be counted, and is ignored. Only gradients learn from it.".to_owned()),
            (merged > 0, format!("{merged} values are too rare to count among {people} people, and count as other.")),
            (left_out > 0, format!("The last {left_out} columns are ignored, since a round cannot hold more tallies.")),
        ];
        notes.into_iter().filter_map(|(holds, note)| holds.then_some(note))
    }
}

/// `why` says why the draft has tallies.
pub(super) fn draft(request: &Request<'_>, sheet: &Sheet, plan: &Plan, why: String) -> Result<Drafted> {
    let line = |(column, grouping): (&SampleColumn, &Result<Grouping, &str>)| match grouping {
        Ok(grouping) => grouping.line(column),
        Err(why) => Ok(ignored(column, why)),
    };
    let columns = sheet.columns.iter().zip(&plan.groupings).map(line).collect::<Result<String>>()?;
    let data = sheet.data("# A number is counted in the groups that begin at its `bins`.\n", &columns);
    let text = plan.tallies.task(request, &request.title()?, &data, plan.hiding);
    let mut task: Task = text.parse().context("the sample gives no valid task")?;
    let read = |data| read_path(data, request.sample, Split::All, Purpose::Learn, &request.answers);
    let mut reading = read(&task.data)?;
    // The draft merged those values itself, and says so once.
    reading.notes.retain(|note| !note.ends_with("counts as other"));
    if request.start_from_sample {
        task = start::added(&task, &reading.examples)?;
    } else if task.has_model() {
        // Without its label, since even which rows have one must not show.
        task = covariance::added(&task, &read(&covariance::unlabelled(&task.data))?.examples)?;
    }
    Ok(Drafted {
        task,
        plan: None,
        reading: Some(reading),
        findings: Findings::default(),
        notes: [why].into_iter().chain(plan.notes(sheet)).collect(),
    })
}
