//! Drafting a task that counts answers.

use anyhow::{Context, Result, bail, ensure};
use camel_data::survey::{ColumnSurvey, Contents};
use camel_data::{Purpose, Split, read_path};
use camel_privacy::tally::Design;
use camel_protocol::MAX_REPORTS;
use camel_task::Task;
use camel_task::tally::Axis;

use super::grouping::{Grain, Grouping};
use super::table::{Sheet, ignored};
use super::{DELTA, Drafted, Request, WARNING, list};
use crate::{covariance, start};

const RANDOM_ANSWERS: f64 = 0.05;
/// A study is full at this many times the people that it expects, and has room for this many at least.
const SPARE: u32 = 5;
const LEAST_CAPACITY: u32 = 10_000;

/// What a draft counts, and how privately.
pub(super) struct Plan {
    people: u32,
    /// For each of the sheet's columns, its groups, or why it is not counted.
    groupings: Vec<Result<Grouping, &'static str>>,
    counts: Vec<Vec<String>>,
    means: Vec<Vec<String>>,
    cover_per_cell: u32,
    capacity: u32,
}

const NO_ROOM: &str = "left out, since a round cannot hold the tallies of so many columns";

/// A column as a tally has it.
#[derive(Clone)]
struct Counted<'a> {
    name: &'a String,
    cells: usize,
    lanes: usize,
}

#[derive(Default)]
struct Tallies {
    counts: Vec<Vec<String>>,
    means: Vec<Vec<String>>,
    /// The cells of each lane.
    cells: Vec<usize>,
}

impl Tallies {
    fn add<'a>(&mut self, is_mean: bool, columns: impl IntoIterator<Item = &'a Counted<'a>> + Clone) {
        let product = |part: fn(&Counted<'_>) -> usize| columns.clone().into_iter().map(part).product::<usize>();
        self.cells.extend(std::iter::repeat_n(product(|column| column.cells), product(|column| column.lanes)));
        let names = columns.into_iter().map(|column| column.name.clone()).collect();
        if is_mean { &mut self.means } else { &mut self.counts }.push(names);
    }

    /// Crosses each column with the label, and with the column at the place `by`. With neither, each stands alone.
    fn new(sheet: &Sheet, groupings: &[Result<Grouping, &'static str>], by: Option<usize>) -> Self {
        let counted = |place: usize| {
            let (column, grouping) = (&sheet.columns[place], groupings[place].as_ref().ok()?);
            Some(Counted { name: &column.name, cells: grouping.cells, lanes: grouping.lanes })
        };
        let (mut tallies, groups) = (Self::default(), by.and_then(counted));
        let all = || (0..groupings.len()).filter_map(|place| Some((place, counted(place)?)));
        if let Some((name, outputs)) = sheet.label() {
            let label = Counted { name, cells: if outputs == 1 { Axis::POINTS } else { outputs }, lanes: 1 };
            for (_, column) in all() {
                tallies.add(outputs == 1, if outputs == 1 { [&label, &column] } else { [&column, &label] });
            }
            if by.is_none() {
                return tallies;
            }
        }
        for (place, column) in all().filter(|(place, _)| Some(*place) != by) {
            tallies.add(false, [&column].into_iter().chain(&groups));
            let surveyed = &sheet.columns[place];
            if matches!(surveyed.contents, Ok(Contents::Numbers(_) | Contents::Durations(_))) {
                let cells = Axis::POINTS + usize::from(surveyed.has_gaps || surveyed.has_strays);
                tallies.add(true, [&Counted { cells, ..column }].into_iter().chain(&groups));
            }
        }
        if let (true, Some(groups)) = (tallies.cells.is_empty(), &groups) {
            tallies.add(false, [groups]);
        }
        tallies
    }

    /// The least cover that keeps the budget, and the people that a round then has room for.
    fn cover(&self, epsilon: f64) -> Result<Option<(u32, u32)>> {
        let (lanes, cells) = (self.cells.len(), self.cells.iter().sum::<usize>());
        if lanes > Design::MAX_LANES || cells > Design::MAX_CELLS {
            return Ok(None);
        }
        let (random_answers, delta) = (RANDOM_ANSWERS, DELTA);
        let design = Design { cells: self.cells.clone(), cover_per_cell: 0, random_answers, submissions: 1, delta };
        let room = |cover: u32| (MAX_REPORTS.saturating_sub(cover as usize * cells) / lanes) as u32;
        Ok(design.least_cover(epsilon)?.map(|cover| (cover, room(cover))))
    }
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
        let group = |(place, column): (usize, &ColumnSurvey)| {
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
            let lanes = Tallies::new(sheet, &Self::group(request, sheet, (by, most), 0.0)?, by).cells.len();
            ensure!(lanes > 0, "the sample has no column of numbers or categories whose answers differ");
            if let Some((cover, _)) =
                (Tallies { cells: vec![4; lanes], ..Tallies::default() }).cover(request.epsilon)?
            {
                let deviation = f64::from(cover).sqrt() / (1.0 - RANDOM_ANSWERS) / f64::from(people);
                let groupings = Self::group(request, sheet, (by, most), deviation)?;
                if let Some((by, Err(why))) = by.map(|by| (&sheet.columns[by].name, &groupings[by])) {
                    bail!("--by cannot divide people by {by:?}: {why}");
                }
                let tallies = Tallies::new(sheet, &groupings, by);
                ensure!(!tallies.cells.is_empty(), "the sample has no column whose answers differ enough to count");
                if let Some((cover_per_cell, room)) =
                    tallies.cover(request.epsilon)?.filter(|(_, room)| room / 2 >= people)
                {
                    let capacity = people.saturating_mul(SPARE).max(LEAST_CAPACITY).min(room);
                    let Tallies { counts, means, .. } = tallies;
                    return Ok(Self { people, groupings, counts, means, cover_per_cell, capacity });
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

fn entries(comment: &str, key: &str, tallies: &[Vec<String>]) -> String {
    let lines: String = tallies.iter().map(|columns| format!("  {},\n", list(columns))).collect();
    if tallies.is_empty() { String::new() } else { format!("# {comment}\n{key} = [\n{lines}]\n") }
}

/// `why` says why the draft has tallies.
pub(super) fn draft(request: &Request<'_>, sheet: &Sheet, plan: &Plan, why: String) -> Result<Drafted> {
    let line = |(column, grouping): (&ColumnSurvey, &Result<Grouping, &str>)| match grouping {
        Ok(grouping) => grouping.line(column),
        Err(why) => Ok(ignored(column, why)),
    };
    let columns = sheet.columns.iter().zip(&plan.groupings).map(line).collect::<Result<String>>()?;
    let counts = entries("The share of the people who give each combination of answers.", "count", &plan.counts);
    let means = entries("The mean of the first column, for each answer to the others.", "mean", &plan.means);
    let text = format!(
        include_str!("tally.toml.template"),
        warning = WARNING,
        name = request.title()?,
        data = sheet.data("# A number is counted in the groups that begin at its `bins`.\n", &columns),
        tallies = counts + &means,
        epsilon = request.epsilon,
        delta = DELTA,
        cover_per_cell = plan.cover_per_cell,
        random_answers = RANDOM_ANSWERS,
        people = plan.people,
        capacity = plan.capacity,
    );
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
        notes: [why].into_iter().chain(plan.notes(sheet)).collect(),
    })
}
