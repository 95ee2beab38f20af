//! The sentences around the charts, and numbers as people write them.

use camel_privacy::format_epsilon;
use camel_task::{Content, Range, Security, Tallies, Task};

use super::ChartSection;
use super::bars::largest;
use crate::layout::column;
use crate::{Difference, Results, Scope, Subject};

/// The clearest so many differences are put into words.
const MAX_SENTENCES: usize = 60;
/// From so many people, intervals can be narrow enough to need another digit.
const MANY: u32 = 10_000;

/// What a cell or a group with these `values` is called.
pub fn name(values: &[Option<String>]) -> String {
    let names: Vec<_> = values.iter().map(|value| value.as_deref().unwrap_or("(no answer)")).collect();
    if names.is_empty() { "everyone".to_owned() } else { names.join(", ") }
}

/// What a tally of these `columns` is called.
pub fn title(columns: &[String]) -> String {
    match columns {
        [subject, groups @ ..] if !groups.is_empty() => format!("{subject} by {}", groups.join(" and ")),
        _ => columns.concat(),
    }
}

/// So many things, with commas between the thousands.
pub(super) fn count(number: u32, one: &str, many: &str) -> String {
    let mut digits = number.to_string();
    (1..digits.len()).rev().skip(2).step_by(3).for_each(|place| digits.insert(place, ','));
    format!("{digits} {}", if number == 1 { one } else { many })
}

#[derive(Clone, Copy)]
pub(super) struct Wording<'a> {
    pub task: &'a Task,
    pub people: u32,
    pub scope: Scope,
}

impl Wording<'_> {
    pub fn percent(self, share: f64) -> String {
        format!("{:.*}%", 1 + usize::from(self.people >= MANY), 100.0 * share)
    }

    fn content(self, name: &str) -> Content {
        column(self.task, name).map_or(Content::Ignore {}, |column| column.content)
    }

    /// How to write the values of the column `name`: to about a thousandth of its range.
    pub fn number(self, name: &str) -> impl Fn(f64) -> String + use<> {
        let content = self.content(name);
        let Range(low, high) = content.range().unwrap_or(Range(0.0, 1.0));
        let digits = if self.people >= MANY { 4.0 } else { 3.0 };
        let decimals = (digits - libm::log10(high - low).ceil()).max(0.0) as usize;
        move |value| match content {
            Content::Date { .. } | Content::Time {} => content.show(value),
            _ => format!("{value:.decimals$}"),
        }
    }

    /// A chart's title, with the question that was asked if the task has it.
    pub fn title(self, columns: &[String]) -> String {
        match column(self.task, &columns[0]).and_then(|column| column.question) {
            Some(question) if columns.len() > 1 => format!("{question} (by {})", columns[1..].join(" and ")),
            Some(question) => question,
            None => title(columns),
        }
    }

    pub fn mean_note(self, columns: &[String]) -> String {
        let (name, whose) = (&columns[0], if columns.len() > 1 { "Each group's" } else { "The" });
        let unit = match self.content(name) {
            Content::Number { unit: Some(unit), .. } => format!(", in {unit}"),
            Content::Duration { .. } => ", in minutes".to_owned(),
            _ => String::new(),
        };
        let is_optional = column(self.task, name).is_some_and(|column| column.optional);
        format!("{whose} mean{unit}{}.", if is_optional { ", among those who answered" } else { "" })
    }

    pub fn lead(self) -> Vec<String> {
        let who = match self.task.privacy.max_submissions() {
            1 => format!("{} took part.", count(self.people, "person", "people")),
            most => format!(
                "{} came in. A person could answer up to {most} times, and each time counts as a person here.",
                count(self.people, "set of answers", "sets of answers")
            ),
        };
        let whom = match self.scope {
            Scope::Participants => "for the people who took part. It says nothing of anyone else",
            Scope::Population => "for a large population, if those who took part are a random sample of it",
        };
        let how = format!(
            "Random noise protects each person's answers, so every figure is an estimate. The range beside it is its 95% \
             interval: 19 times in 20, such a range holds the true figure {whom}."
        );
        vec![who, how]
    }

    fn group(self, columns: &[String], values: &[Option<String>]) -> String {
        let one = |(name, value): (&String, &Option<String>)| match (value, self.content(name)) {
            (None, _) => format!("{name} has no answer"),
            (Some(value), Content::Category { several: true, .. }) => format!("{name} includes “{value}”"),
            (Some(value), _) => format!("{name} is “{value}”"),
        };
        format!("where {}", columns.iter().zip(values).map(one).collect::<Vec<_>>().join(" and "))
    }

    fn difference(self, Difference { columns, subject, group, other, in_group, in_rest, .. }: &Difference) -> String {
        let rest = other.as_ref().map_or("among everyone else".to_owned(), |other| self.group(&columns[1..], other));
        let mut sides = [(self.group(&columns[1..], group), *in_group), (rest, *in_rest)];
        if other.is_some() && in_group < in_rest {
            sides.reverse();
        }
        let (is_more, number) = (sides[0].1 > sides[1].1, self.number(&columns[0]));
        let what = match subject {
            Subject::Share { value } => {
                let answer = value.as_ref().map_or("giving no answer".to_owned(), |value| format!("“{value}”"));
                format!("{answer} is {} common", if is_more { "more" } else { "less" })
            }
            Subject::Mean => format!("the mean is {}", if is_more { "higher" } else { "lower" }),
        };
        let show = |figure| if *subject == Subject::Mean { number(figure) } else { self.percent(figure) };
        let [first, second] = sides.map(|(who, figure)| format!("{who} ({})", show(figure)));
        format!("{}: {what} {first} than {second}.", columns[0])
    }

    pub fn differences(self, Results { comparisons, differences, .. }: &Results) -> ChartSection {
        if *comparisons == 0 {
            return ChartSection::default();
        }
        let noise = if self.scope == Scope::Population { "noise and sampling" } else { "noise" };
        let found = match differences.len() {
            0 => format!("No difference is larger than {noise} could explain."),
            found => format!(
                "{} larger than {noise} could explain.",
                count(found as u32, "difference is", "differences are")
            ),
        };
        let shown = largest(differences.len(), MAX_SENTENCES, |index| -differences[index].p);
        let cut = if shown.len() < differences.len() {
            format!(" These are the {MAX_SENTENCES} clearest.")
        } else {
            String::new()
        };
        let how = format!(
            "Each group was compared with everyone else, in {}. With Holm's correction for that number, the chance of \
             listing any difference that is not there is at most 5%. One that is not listed may still be real, but too \
             small to show.",
            count(*comparisons as u32, "comparison", "comparisons")
        );
        ChartSection {
            title: "Differences between groups".to_owned(),
            paragraphs: vec![how, found + &cut],
            items: shown.into_iter().map(|index| self.difference(&differences[index])).collect(),
            charts: Vec::new(),
        }
    }

    pub fn method(self, tallies: &Tallies, rounds: u32) -> ChartSection {
        let Task { guarantee, privacy, digest, .. } = self.task;
        let servers = match privacy.security {
            Security::Malicious => "at most one of three servers cheats",
            Security::SemiHonest => "three servers follow the protocol and no two pool what they see",
        };
        let means = "For a mean, each number was clamped to its stated range and rounded at random, without bias, to one \
                     of five points. ";
        let error = match self.scope {
            Scope::Participants => "They cover the added noise only, and so describe the participants",
            Scope::Population => {
                "They cover the added noise and the error of a simple random sample from a large population"
            }
        };
        let method = format!(
            "Answers from {} were counted with Camel {}, with differential privacy for each person (ε = {}, δ = {:e}) \
             provided that {servers}. Each answer was replaced by a uniformly random one with probability {}, and \
             shuffled among {} for each cell, in {}. {}The counts were corrected for both kinds of noise, and tallies \
             that share a column were pooled by weighted least squares. Shares were then moved to the nearest that are \
             not negative and still agree. Intervals are 95%, from the unbiased counts by the normal approximation, with \
             Fieller's method for figures within groups. {error}. They do not allow for who chose to take part, or for \
             untrue answers.",
            count(self.people, "person", "people"),
            env!("CARGO_PKG_VERSION"),
            format_epsilon(guarantee.epsilon),
            guarantee.delta,
            tallies.random_answers,
            count(tallies.cover_per_cell, "random answer", "random answers"),
            if rounds == 1 { "one round".to_owned() } else { format!("each of {rounds} rounds") },
            if tallies.means.is_empty() { "" } else { means },
        );
        let method = [method].into_iter().chain(super::model::sample(self.task)).collect::<Vec<_>>().join(" ");
        let paragraphs = vec![method, format!("The task's digest is {digest}.")];
        ChartSection { title: "Method".to_owned(), paragraphs, ..ChartSection::default() }
    }
}
