//! What each question is counted in. With no sample, a number's range comes from its constraint.

use std::collections::{HashMap, HashSet};

use camel_form::expression::Bounds;
use camel_form::{Expression, Form};
use camel_task::{Column, Content, Day, Edge, Range};

use super::Questionnaire;
use super::entry::{Question, What};
use super::findings::{Findings, Place};
use super::lists::{Choice, Lists};
use super::types::{TEXT, Takes};

/// A whole number with no more values than this has a cell for each.
const MOST_VALUES: f64 = 12.0;
const MOST_BINS: f64 = 6.0;
/// The years that a date with no constraint may go back and ahead.
const YEARS: [i16; 2] = [110, 5];
/// For such a date, how many years ago each of its bins begins.
const AGES: [i16; 6] = [60, 40, 20, 5, 1, 0];

const NO_RANGE: &str = "a number needs a range to be counted in. Give it a constraint such as: . >= 0 and . <= 100";
const NO_SCALE: &str = "a range needs a start, an end and a step that fit together, such as: start=1 end=5 step=1";
const NO_LIST: &str =
    "its list has no choices. Add them to the sheet choices, which must be visible, under list_name and name.";
const BAD_LIST: &str = "its choices cannot be counted apart. Rename or remove some.";
const OR_OTHER: &str = "\"other\" is counted, but the text that would specify it is not asked for.";
const GUESSED: &str =
    "this date has no first or last day, so its groups are a guess. Give it a constraint, or edit its `bins`.";

/// A question's column.
#[derive(Clone)]
pub(crate) struct Counted {
    pub(crate) column: Column,
    /// Whether a tally counts it. If not, it is asked only because another question depends on it.
    pub(crate) is_wanted: bool,
}

/// A questionnaire with only the questions that can be counted.
#[derive(Clone)]
pub(crate) struct Counting {
    pub(crate) questionnaire: Questionnaire,
    pub(crate) columns: Vec<Counted>,
}

fn tidy(value: f64) -> f64 {
    format!("{value:.12e}").parse().unwrap_or(value) + 0.0
}

/// Round and evenly spaced edges.
fn even_edges([low, high]: [f64; 2], whole: bool) -> Vec<f64> {
    if whole && high - low < MOST_VALUES {
        return (1..=(high - low) as u8).map(|step| low + f64::from(step)).collect();
    }
    let power = 10_f64.powf(((high - low) / MOST_BINS).log10().floor());
    let fits = |step: &f64| (high - low) / step <= MOST_BINS && (!whole || step.fract() == 0.0);
    let step = [1.0, 2.0, 2.5, 5.0].map(|digit| digit * power).into_iter().find(fits).unwrap_or(10.0 * power);
    let edges = (1..=MOST_BINS as u8).map(|index| tidy(((low / step).floor() + f64::from(index)) * step));
    // A sliver at either end joins its neighbour.
    edges.filter(|&edge| edge - low > step / 4.0 && high - edge > step / 4.0).collect()
}

fn number(
    range @ [low, high]: [f64; 2],
    whole: bool,
    missing: Vec<f64>,
    edges: Vec<f64>,
) -> Option<(Content, Vec<Edge>)> {
    // An example holds a number to seven digits of its range.
    let is_range = low < high && range.iter().all(|end| end.abs() <= 1e15) && high - low >= 1e-9 * low.abs().max(1.0);
    let content = Content::Number { range: Range(low, high), whole, unit: None, missing };
    (is_range && !edges.is_empty()).then(|| (content, edges.into_iter().map(Edge::Number).collect()))
}

/// A `range`. One with few steps is drawn as buttons, and has a cell for each if they are fewer still.
fn scale(question: &mut Question) -> Option<(Content, Vec<Edge>)> {
    let [start, end, step] = question.scale?;
    let ([low, high], step) = ([start.min(end), start.max(end)], step.abs());
    let (steps, whole) = (((high - low) / step + 1e-9).floor(), low.fract() == 0.0 && step.fract() == 0.0);
    if !(1.0..1e9).contains(&steps) || step < 1e-6 {
        return None;
    }
    if steps < Form::MOST_STEPS as f64 {
        question.step = Some(step);
    } else {
        let within = format!(". >= {low} and . <= {high}");
        question.constraint =
            Some(question.constraint.take().map_or(within.clone(), |own| format!("{within} and ({own})")));
    }
    let each = (1..=steps as u8).map(|index| tidy(low + step * f64::from(index)).min(high));
    number(
        [low, high],
        whole,
        Vec::new(),
        if steps < MOST_VALUES { each.collect() } else { even_edges([low, high], whole) },
    )
}

fn date([low, high]: [f64; 2], year: i16) -> Option<(Content, Vec<Edge>)> {
    let start = |year: i16| Day::new(year.clamp(1000, 9000), 1, 1).map_or(0.0, |day| day.0);
    let high = if high.is_finite() { high } else { start(year + YEARS[1] + 1) - 1.0 };
    let (first, last) =
        (if low.is_finite() { low } else { start(year - YEARS[0]) }.max(start(1000)), high.min(start(9000)));
    let starts = |years: Vec<f64>| years.into_iter().map(|year| start(year as i16)).collect::<Vec<_>>();
    let edges = match last - first {
        _ if !low.is_finite() => starts(AGES.map(|age| f64::from(year - age)).into()),
        ..=730.0 => even_edges([0.0, last - first], true).into_iter().map(|days| first + days).collect(),
        _ => starts(even_edges([first, last].map(|day| f64::from(Day(day).year())), true)),
    };
    let edges: Vec<_> = edges.into_iter().filter(|&edge| edge > first && edge <= last).collect();
    let edges = if edges.is_empty() { vec![first.midpoint(last).ceil()] } else { edges };
    let edges = edges.into_iter().map(|edge| Edge::Text(Day(edge).into())).collect();
    (first < last).then_some((Content::Date { range: (Day(first), Day(last)) }, edges))
}

/// Finds a question's choices, and returns the key of their list.
pub(super) fn find_list(
    question: &mut Question,
    place: &Place,
    lists: &mut Lists,
    findings: &mut Findings,
) -> Option<String> {
    question.list = match &question.takes {
        Takes::Choice { list, or_other, .. } => {
            if *or_other {
                findings.change(place, OR_OTHER, "");
                question.filter = question.filter.take().map(|filter| format!("({filter}) or name = 'other'"));
            }
            lists.find(list, *or_other, place)
        }
        Takes::Acknowledge => {
            let (name, label) = ("OK".to_owned(), None);
            lists.0.insert(
                "an acknowledgement".to_owned(),
                vec![Choice { place: place.clone(), name, label, cells: Default::default() }],
            );
            Some("an acknowledgement".to_owned())
        }
        _ => None,
    };
    question.list.clone()
}

struct Counter<'a> {
    lists: &'a mut Lists,
    findings: &'a mut Findings,
    /// Those of the questions so far, by their names in small letters.
    ranges: HashMap<String, [f64; 2]>,
    year: i16,
}

impl Counter<'_> {
    /// What its constraint allows. The form may be filled in this year or the next.
    fn allowed(&self, question: &Question, whole: bool) -> Result<([f64; 2], Vec<f64>), String> {
        let Some(constraint) = &question.constraint else {
            return Ok(([f64::NEG_INFINITY, f64::INFINITY], Vec::new()));
        };
        let range_of = |name: &str| self.ranges.get(&name.to_lowercase()).copied();
        let days = [Day::new(self.year, 1, 1), Day::new(self.year + 1, 12, 31)].map(|day| day.map_or(0.0, |day| day.0));
        Ok(Bounds { range_of: &range_of, days, whole }.of(&constraint.parse::<Expression>()?))
    }

    fn content(
        &mut self,
        question: &mut Question,
        place: &Place,
    ) -> Result<(Content, Vec<Edge>), (&'static str, String)> {
        let list = find_list(question, place, self.lists, self.findings);
        match &question.takes {
            Takes::Text => Err((TEXT, String::new())),
            takes @ (Takes::Choice { .. } | Takes::Acknowledge) => {
                let (several, name) =
                    if let Takes::Choice { several, list, .. } = takes { (*several, &**list) } else { (false, "") };
                let values =
                    self.lists.values(&list.ok_or((NO_LIST, name.to_owned()))?).map_err(|why| (BAD_LIST, why))?;
                Ok((Content::Category { values, several, separator: None }, Vec::new()))
            }
            Takes::Integer | Takes::Decimal => {
                let whole = question.takes == Takes::Integer;
                let (range, codes) =
                    self.allowed(question, whole).map_err(|why| (NO_RANGE, format!("in its constraint, {why}")))?;
                let edges = if range[0] < range[1] && (range[1] - range[0]).is_finite() {
                    even_edges(range, whole)
                } else {
                    Vec::new()
                };
                number(range, whole, codes, edges).ok_or((NO_RANGE, question.constraint.clone().unwrap_or_default()))
            }
            Takes::Range => scale(question).ok_or((NO_SCALE, String::new())),
            Takes::Date => {
                let range = self.allowed(question, true).map_or([f64::NEG_INFINITY, f64::INFINITY], |(range, _)| range);
                if range.iter().any(|end| !end.is_finite()) {
                    self.findings.change(place, GUESSED, "");
                }
                date(range, self.year).ok_or(("its constraint leaves one day at most.", String::new()))
            }
            Takes::Time => Ok((
                Content::Time {},
                ["06:00", "09:00", "12:00", "15:00", "18:00", "21:00"].map(|time| Edge::Text(time.to_owned())).into(),
            )),
        }
    }
}

impl Questionnaire {
    /// Gives each question a column, for a study that begins in this `year`, and leaves out those that can have none.
    pub(crate) fn counted(mut self, year: i16) -> Counting {
        let mut counter =
            Counter { lists: &mut self.lists, findings: &mut self.findings, ranges: HashMap::new(), year };
        let mut columns = Vec::new();
        self.entries.retain_mut(|entry| {
            let What::Question(question) = &mut entry.what else { return true };
            let found = counter.content(question, &entry.place);
            let Ok((content, bins)) =
                found.map_err(|(cause, detail)| counter.findings.leave_out(&entry.place, cause, &detail))
            else {
                return false;
            };
            counter.ranges.extend(content.range().map(|Range(low, high)| (entry.name.to_lowercase(), [low, high])));
            let column = Column { optional: true, bins, ..Column::new(entry.name.clone(), content) };
            columns.push(Counted {
                column: Column { conditional: !entry.conditions.is_empty(), ..column },
                is_wanted: true,
            });
            true
        });
        self.prune();
        let never = self.entries.iter().filter(|entry| entry.conditions.iter().any(|condition| condition == "false()"));
        let never: HashSet<_> = never.map(|entry| entry.name.clone()).collect();
        let mut counting = Counting { questionnaire: self, columns };
        counting.retain(&|name| !never.contains(name), "its condition is always false, so nobody would see it.");
        counting
    }
}

impl Counting {
    /// Counts only the columns whose names are `wanted`. Others are left out for this `cause`, unless they are needed.
    pub(crate) fn retain(&mut self, wanted: &dyn Fn(&str) -> bool, cause: &str) {
        self.columns.iter_mut().for_each(|counted| counted.is_wanted &= wanted(&counted.column.name));
        let is_wanted: HashMap<_, _> =
            self.columns.iter().map(|counted| (counted.column.name.clone(), counted.is_wanted)).collect();
        let kept = self.questionnaire.select(&|name| is_wanted.get(name) == Some(&true), cause);
        self.columns.retain(|counted| kept.contains(&counted.column.name));
    }

    /// The names of the questions that `name` stands for: one question, or all in a group.
    pub(crate) fn named(&self, name: &str) -> Result<Vec<String>, String> {
        let Questionnaire { entries, findings, .. } = &self.questionnaire;
        let is_it = |own: &String| own.eq_ignore_ascii_case(name.trim());
        let questions = || entries.iter().filter(|entry| entry.question().is_some());
        let one = questions().find(|entry| is_it(&entry.name));
        let all: Vec<_> =
            questions().filter(|entry| one.is_none() && entry.groups.iter().any(is_it)).chain(one).collect();
        match findings.cause_of(name.trim()) {
            _ if !all.is_empty() => Ok(all.into_iter().map(|entry| entry.name.clone()).collect()),
            Some(cause) => Err(format!("{name:?} is left out; see {cause}")),
            None => Err(format!("the sheet survey has no question named {name:?} that can be counted")),
        }
    }
}
