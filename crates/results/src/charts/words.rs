//! The sentences around the charts, and numbers as people write them.

use camel_privacy::format_epsilon;
use camel_task::{Content, Range, Security, Tallies, Task};

use super::bars::largest;
use super::catalogue::Catalogue;
use super::{ChartSection, Reader};
use crate::layout::column;
use crate::{Difference, Results, Scope, Subject};

/// The clearest so many differences are put into words.
const MAX_SENTENCES: usize = 60;
/// From so many people, intervals can be narrow enough to need another digit.
const MANY: u32 = 10_000;

#[derive(Clone, Copy)]
pub(super) struct Wording<'a> {
    pub task: &'a Task,
    pub people: u32,
    pub scope: Scope,
    pub reader: Reader<'a>,
    pub words: &'a Catalogue,
}

impl<'a> Wording<'a> {
    pub fn percent_to(self, decimals: usize, share: f64) -> String {
        self.words.say("percent", &[("number", &self.words.number(&format!("{:.decimals$}", 100.0 * share)))])
    }

    pub fn percent(self, share: f64) -> String {
        self.percent_to(1 + usize::from(self.people >= MANY), share)
    }

    pub fn quoted(self, text: &str) -> String {
        self.words.say("quoted", &[("text", text)])
    }

    fn content(self, name: &str) -> Content {
        column(self.task, name).map_or(Content::Ignore {}, |column| column.content)
    }

    /// One of two keys, by whom the intervals speak of.
    fn by_scope(self, participants: &str, population: &str) -> &'a str {
        self.words.word(if self.scope == Scope::Population { population } else { participants })
    }

    /// How to write the values of the column `name`: to about a thousandth of its range.
    pub fn number(self, name: &str) -> impl Fn(f64) -> String + use<'a> {
        let content = self.content(name);
        let Range(low, high) = content.range().unwrap_or(Range(0.0, 1.0));
        let digits = if self.people >= MANY { 4.0 } else { 3.0 };
        let decimals = (digits - libm::log10(high - low).ceil()).max(0.0) as usize;
        move |value| {
            if content.is_moment() { content.show(value) } else { self.words.number(&format!("{value:.decimals$}")) }
        }
    }

    pub fn mean_note(self, columns: &[String]) -> String {
        let (name, words) = (&columns[0], self.words);
        let unit = match self.content(name) {
            Content::Number { unit: Some(unit), .. } => words.say("in_unit", &[("unit", &unit)]),
            Content::Duration { .. } => words.say("in_unit", &[("unit", words.word("minutes"))]),
            _ => String::new(),
        };
        let whose = words.word(if columns.len() > 1 { "each_mean" } else { "the_mean" });
        let has_gaps = column(self.task, name).is_some_and(|column| column.may_be_empty());
        format!("{whose}{unit}{}.", if has_gaps { words.word("among_answered") } else { "" })
    }

    pub fn lead(self, tallies: &Tallies) -> Vec<String> {
        let (words, count) = (self.words, |key| self.words.count(key, self.people, &[]));
        let who = match self.task.privacy.max_submissions() {
            1 => words.say("took_part", &[("people", &count("people"))]),
            most => words.say("came_in", &[("sets", &count("sets")), ("most", &most.to_string())]),
        };
        // A liar tosses no coin, so the correction for the coin enlarges its vote.
        let shift = 0.01 / (1.0 - tallies.random_answers);
        let (points, part) = (words.number(&format!("{:.1}", 100.0 * shift)), self.percent_to(1, shift));
        vec![
            who,
            words.say("estimates", &[("whom", self.by_scope("for_participants", "for_population"))]),
            words.say("false_answers", &[("points", &points), ("part", &part)]),
        ]
    }

    fn group(self, columns: &[String], values: &[Option<String>]) -> String {
        let one = |(name, value): (&String, &Option<String>)| {
            let key = match (value, self.content(name)) {
                (None, _) => "has_none",
                (Some(_), Content::Category { several: true, .. }) => "includes",
                (Some(_), _) => "is",
            };
            self.words.say(key, &[("column", name), ("value", &self.quoted(&self.value(name, value.as_deref())))])
        };
        let conditions = columns.iter().zip(values).map(one).collect::<Vec<_>>().join(self.words.word("and"));
        self.words.say("where", &[("conditions", &conditions)])
    }

    fn difference(self, Difference { columns, subject, group, other, in_group, in_rest, .. }: &Difference) -> String {
        let rest =
            other.as_ref().map_or(self.words.word("among_rest").to_owned(), |other| self.group(&columns[1..], other));
        let mut sides = [(self.group(&columns[1..], group), *in_group), (rest, *in_rest)];
        if other.is_some() && in_group < in_rest {
            sides.reverse();
        }
        let (is_more, number) = (sides[0].1 > sides[1].1, self.number(&columns[0]));
        let (keys, answer) = match subject {
            Subject::Share { value: None } => {
                (["less_common", "more_common"], self.words.word("giving_none").to_owned())
            }
            Subject::Share { value } => {
                (["less_common", "more_common"], self.quoted(&self.value(&columns[0], value.as_deref())))
            }
            Subject::Mean => (["lower", "higher"], String::new()),
        };
        let show = |figure| if *subject == Subject::Mean { number(figure) } else { self.percent(figure) };
        let [first, second] = sides.map(|(who, figure)| format!("{who} ({})", show(figure)));
        let fillings = [("column", &*columns[0]), ("answer", &answer), ("first", &first), ("second", &second)];
        self.words.say(keys[usize::from(is_more)], &fillings)
    }

    pub fn differences(self, Results { comparisons, differences, .. }: &Results) -> ChartSection {
        if *comparisons == 0 {
            return ChartSection::default();
        }
        let (words, noise) = (self.words, [("noise", self.by_scope("noise", "noise_and_sampling"))]);
        let mut found = match differences.len() {
            0 => words.say("none_found", &noise),
            found => words.count("found", found as u32, &noise),
        };
        let shown = largest(differences.len(), MAX_SENTENCES, |index| -differences[index].p);
        if shown.len() < differences.len() {
            found = format!("{found} {}", words.count("clearest", MAX_SENTENCES as u32, &[]));
        }
        let how = words.say("compared", &[("comparisons", &words.count("comparisons", *comparisons as u32, &[]))]);
        ChartSection {
            title: words.word("differences").to_owned(),
            paragraphs: vec![how, found],
            items: shown.into_iter().map(|index| self.difference(&differences[index])).collect(),
            charts: Vec::new(),
        }
    }

    pub fn method(self, tallies: &Tallies, rounds: u32) -> ChartSection {
        let (Task { guarantee, privacy, digest, .. }, words) = (self.task, self.words);
        let fillings = [
            ("people", &*words.count("people", self.people, &[])),
            ("version", env!("CARGO_PKG_VERSION")),
            ("epsilon", &words.number(&format_epsilon(guarantee.epsilon))),
            ("delta", &words.number(&format!("{:e}", guarantee.delta))),
            ("servers", words.word(if privacy.security == Security::Malicious { "malicious" } else { "semi_honest" })),
            ("chance", &words.number(&tallies.random_answers.to_string())),
            ("cover", &words.count("cover", tallies.cover_per_cell, &[])),
            ("rounds", &words.count("rounds", rounds, &[])),
            ("rounded", if tallies.means.is_empty() { "" } else { words.word("rounded") }),
            ("error", self.by_scope("error_participants", "error_population")),
        ];
        let method =
            [words.say("counted", &fillings)].into_iter().chain(super::model::sample(self)).collect::<Vec<_>>();
        let paragraphs = vec![method.join(" "), words.say("digest", &[("digest", &digest.to_string())])];
        ChartSection { title: words.word("method").to_owned(), paragraphs, ..ChartSection::default() }
    }
}
