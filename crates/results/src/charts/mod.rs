//! A study's results as words and bars. The terminal, the report and the volunteers' page all draw from this, and add
//! nothing of their own. Every text is plain, and may hold what an organiser typed.

mod bars;
mod catalogue;
mod model;
mod names;
mod words;

use camel_protocol::tally::Counts;
use camel_task::Task;
use serde::Serialize;

use self::catalogue::Catalogue;
pub use self::names::{name, title};
use self::words::Wording;
use crate::results::layouts;
use crate::{Estimates, Results, Scope};

/// The languages that someone reads.
#[derive(Clone, Copy)]
pub struct Reader<'a> {
    /// For Camel's own words.
    pub camel: &'a str,
    /// For the form's labels. The form's first language stands in for one that it lacks.
    pub form: &'a str,
}

/// All that is shown of a study's results.
#[derive(Clone, Debug, Serialize)]
#[cfg_attr(feature = "typescript", derive(tsify::Tsify))]
pub struct Charts {
    /// Who took part, and how to read the rest.
    pub lead: Vec<String>,
    /// The parts that this study has. The last is its method.
    pub sections: Vec<ChartSection>,
}

/// A heading, and what follows it, in this order.
#[derive(Clone, Debug, Default, Serialize)]
#[cfg_attr(feature = "typescript", derive(tsify::Tsify))]
pub struct ChartSection {
    /// The heading.
    pub title: String,
    /// Running text.
    pub paragraphs: Vec<String>,
    /// A list.
    pub items: Vec<String>,
    /// The charts.
    pub charts: Vec<Chart>,
}

/// Bars along one scale.
#[derive(Clone, Debug, Serialize)]
#[cfg_attr(feature = "typescript", derive(tsify::Tsify))]
pub struct Chart {
    /// What it is about.
    pub title: String,
    /// What its figures are.
    pub note: String,
    /// The marks on its scale, which are evenly spaced from end to end.
    pub ticks: Vec<Tick>,
    /// Its bars.
    pub groups: Vec<BarGroup>,
    /// Figures that the bars do not give.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub table: Option<CrossTable>,
}

/// A mark on a scale.
#[derive(Clone, Debug, Serialize)]
#[cfg_attr(feature = "typescript", derive(tsify::Tsify))]
pub struct Tick {
    /// Its place, from 0 to 1.
    pub at: f64,
    /// Its value.
    pub label: String,
}

/// Bars that belong together.
#[derive(Clone, Debug, Serialize)]
#[cfg_attr(feature = "typescript", derive(tsify::Tsify))]
pub struct BarGroup {
    /// Whose they are. It is empty in a chart with no groups.
    pub label: String,
    /// The bars.
    pub bars: Vec<Bar>,
}

/// One figure. Its places on the scale are from 0 to 1.
#[derive(Clone, Debug, Serialize)]
#[cfg_attr(feature = "typescript", derive(tsify::Tsify))]
pub struct Bar {
    /// What it is of.
    pub label: String,
    /// The figure in words.
    pub value: String,
    /// Its interval in words.
    pub interval: String,
    /// Where the bar begins. A mean has no bar, and begins at its figure.
    pub from: f64,
    /// The figure.
    pub at: f64,
    /// The interval's lower end.
    pub low: f64,
    /// Its upper end.
    pub high: f64,
    /// Whether noise leaves next to nothing of it, so that it should be drawn faintly.
    pub drowned: bool,
}

/// Rows of texts, each led by its own header.
#[derive(Clone, Debug, Serialize)]
#[cfg_attr(feature = "typescript", derive(tsify::Tsify))]
pub struct CrossTable {
    /// What its figures are.
    pub caption: String,
    /// The columns' headers.
    pub header: Vec<String>,
    /// The rows.
    pub rows: Vec<Vec<String>>,
}

impl Charts {
    /// The charts of `task` from its `counts`, or `None` if it has no tallies. They are in English, with the labels of
    /// the form in English too if it has them.
    pub fn new(task: &Task, counts: &Counts, scope: Scope) -> Option<Self> {
        Self::for_reader(task, counts, scope, Reader { camel: "en", form: "en" })
    }

    /// The same, in the languages of a `reader`.
    pub fn for_reader(task: &Task, counts: &Counts, scope: Scope, reader: Reader<'_>) -> Option<Self> {
        let tallies = task.tallies()?;
        let estimates = Estimates::new(tallies, counts);
        let layouts = layouts(task, &estimates)?;
        let results = Results::of(task, &estimates, &layouts, scope);
        let words = &Catalogue::new(reader.camel);
        let wording = Wording { task, people: counts.people(), scope, reader, words };
        let shares =
            layouts[0].iter().zip(&results.tallies).map(|(layout, table)| bars::shares(wording, layout, table));
        let means = layouts[1].iter().zip(&results.means).map(|(layout, table)| bars::means(wording, layout, table));
        let sections = [
            ChartSection {
                title: words.word("answers").to_owned(),
                charts: shares.collect(),
                ..ChartSection::default()
            },
            ChartSection { title: words.word("means").to_owned(), charts: means.collect(), ..ChartSection::default() },
            wording.differences(&results),
            model::section(wording, &results.coefficients),
            wording.method(tallies, counts.round()),
        ];
        let sections = sections.into_iter().filter(|section| section.paragraphs.len() + section.charts.len() > 0);
        Some(Self { lead: wording.lead(tallies), sections: sections.collect() })
    }
}
