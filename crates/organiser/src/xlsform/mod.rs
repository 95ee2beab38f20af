//! Reading an XLSForm workbook (`docs/forms.md`).
//!
//! A value flows one way. `sheet` gives rows by their headers, and `survey` and `lists` make entries of them. `columns`
//! says what each question is counted in, or `matching` finds it in a sample's task. `pruning` takes out what depends
//! on something that is gone, and `writing` gives the `[form]`. Each step adds to the [`Findings`], and `doubts` last.

mod columns;
mod doubts;
mod entry;
mod findings;
mod languages;
mod lists;
mod matching;
mod pruning;
mod settings;
mod sheet;
mod survey;
mod types;
mod wording;
mod writing;

use std::path::Path;

use anyhow::{Context, Result, ensure};
use camel_data::Sheets;
use camel_form::Language;

pub(crate) use self::columns::{Counted, Counting};
use self::entry::Entry;
pub use self::findings::Findings;
use self::languages::Languages;
use self::lists::Lists;
use self::settings::Settings;
use self::sheet::Sheet;

/// The rows at the top of a sheet among which its header may be.
const HEAD: usize = 10;

/// What a workbook asks.
#[derive(Clone)]
pub struct Questionnaire {
    settings: Settings,
    lists: Lists,
    entries: Vec<Entry>,
    /// Its questions, whether or not they can be kept.
    questions: usize,
    findings: Findings,
}

/// What a file turns out to be.
pub enum Opened {
    /// A workbook whose sheet `survey` has the headers `type` and `name`.
    Questionnaire(Box<Questionnaire>),
    /// Anything else, with a word for its owner if it is nearly such a workbook.
    Sample(Option<String>),
}

impl Questionnaire {
    /// Reads `path`, if it is a questionnaire.
    pub fn open(path: &Path) -> Result<Opened> {
        let Some(book) = Sheets::open(path)? else { return Ok(Opened::Sample(sheet::near_miss_in_text(path))) };
        let read = Self::read(&book).with_context(|| path.display().to_string())?;
        Ok(read.map_or_else(|| Opened::Sample(sheet::near_miss(&book)), |read| Opened::Questionnaire(Box::new(read))))
    }

    fn read(book: &Sheets) -> Result<Option<Self>> {
        let (mut languages, mut findings) = (Languages::default(), Findings::default());
        let mut sheet = |name, needed: &[&str]| Sheet::read(book, name, needed, &mut languages, &mut findings);
        let Some(survey) = sheet("survey", &["type", "name"])? else { return Ok(None) };
        let lists = [sheet("choices", &["list_name", "name"])?, sheet("external_choices", &["list_name", "name"])?];
        let settings = sheet("settings", &[])?;
        let most = Language::MOST - 2;
        ensure!(
            languages.0.len() <= most,
            "sheet survey, row {}: it has more than {most} languages",
            survey.header.line
        );
        let mut settings = Settings::new(settings.as_ref(), languages, &mut findings);
        settings.allow_for_unnamed(&survey);
        let lists = Lists::new(lists.iter().flatten(), &settings, &mut findings);
        let (entries, questions) = survey::entries(&survey, &mut settings, &mut findings);
        Ok(Some(Self { settings, lists, entries, questions, findings }))
    }

    pub(crate) fn title(&self) -> Option<String> {
        self.settings.name()
    }

    /// How many questions it has, with those that cannot be kept.
    pub(crate) fn questions(&self) -> usize {
        self.questions
    }

    /// The questions, notes and calculations that are left.
    pub(crate) fn rows(&self) -> usize {
        self.entries.len()
    }

    pub(crate) fn into_findings(mut self) -> Findings {
        self.raise_doubts();
        self.findings
    }
}
