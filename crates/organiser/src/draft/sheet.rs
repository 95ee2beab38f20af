//! A sample's table, with its label set apart.

use anyhow::{Context, Result, ensure};
use camel_data::limits;
use camel_data::sample::{Contents, SampleColumn, SampleTable};
use camel_task::{Encoder, Table, fold_title};

use super::label::prediction;
use super::table::{FREE_TEXT, TEXT_INPUTS, WORDY, is_text, line, unfit};
use super::{Label, Outline, Request, list, quoted, remarks};

const MOST_TEXTS: usize = 8;

/// The label's column.
struct Predicted {
    name: String,
    /// The lines that say what it holds.
    lines: String,
    outputs: usize,
}

/// A sample's columns, with the label set apart.
pub(super) struct Sheet {
    pub(super) columns: Vec<SampleColumn>,
    /// The most cells with a value in one column.
    pub(super) rows: usize,
    label: Option<Predicted>,
    /// Further texts that mean no value.
    codes: Vec<String>,
    /// What the organiser should know of how the sample was read.
    pub(super) notes: Vec<String>,
}

impl Sheet {
    pub(super) fn new(SampleTable { columns, codes, .. }: SampleTable, request: &Request<'_>) -> Result<Self> {
        let (label, regression) = (request.label, request.regression);
        let rows = columns.iter().map(|column| column.filled).max().unwrap_or(0);
        let mut sheet = Self { columns, rows, label: None, codes, notes: Vec::new() };
        request.keep.iter().try_for_each(|name| sheet.find(name).map(drop))?;
        let can_be_label = |column: &SampleColumn| {
            let differs = match column.contents {
                Ok(Contents::Numbers(_)) | Err(_) => column.words.distinct != 1,
                Ok(Contents::Words(None)) => column.words.listed.len() > 1,
                _ => false,
            };
            differs && unfit(column).is_none()
        };
        let place = match label {
            Label::Named(name) => sheet.find(name)?,
            Label::Last => sheet.columns.iter().rposition(can_be_label).or(Some(sheet.columns.len() - 1)),
            Label::None => None,
        };
        sheet.notes = remarks::all(&sheet.columns, place);
        if let Some(target) = place.map(|place| sheet.columns.remove(place)) {
            let has_own_words =
                matches!(target.contents, Ok(Contents::Words(_))) && target.words.listed.len() < target.words.distinct;
            ensure!(
                label != Label::Last || can_be_label(&target) || !has_own_words,
                "no column looks like the one to predict; name it with --label"
            );
            let (lines, outputs) = prediction(&target, regression)?;
            sheet.label = Some(Predicted { name: target.name, lines, outputs });
        }
        Ok(sheet)
    }

    /// The place of the column with this `name`, or `None` if that is the label.
    pub(super) fn find(&self, name: &str) -> Result<Option<usize>> {
        let names = || self.columns.iter().map(|column| &column.name).chain(self.label.iter().map(|label| &label.name));
        let place = (names().position(|known| fold_title(known) == fold_title(name)))
            .with_context(|| format!("the sample has no column {name:?}; it has {}", list(names())))?;
        Ok((place < self.columns.len()).then_some(place))
    }

    /// The label's name, and the model's outputs.
    pub(super) fn label(&self) -> Option<(&String, usize)> {
        self.label.as_ref().map(|label| (&label.name, label.outputs))
    }

    pub(super) fn predicts_number(&self) -> bool {
        matches!(self.label(), Some((_, 1)))
    }

    /// Whether gradients would take a column's words as inputs.
    pub(super) fn has_text(&self) -> bool {
        self.columns.iter().any(|column| is_text(column, WORDY[0]))
    }

    /// Why no tally should have `column`, if none should.
    pub(super) fn uncountable(&self, column: &SampleColumn) -> Option<&'static str> {
        unfit(column).map(|why| if why == FREE_TEXT { "looks like free text, which cannot be counted" } else { why })
    }

    /// The lines of `[data]`, with those of the `columns`, and a further `comment` on them.
    pub(super) fn data(&self, comment: &str, columns: &str) -> String {
        let label =
            |label: &Predicted| format!("# The column to predict.\nlabel = {}\n{}\n", quoted(&label.name), label.lines);
        let missing: Vec<_> = Table::MISSING.map(str::to_owned).into_iter().chain(self.codes.iter().cloned()).collect();
        let missing = if self.codes.is_empty() {
            String::new()
        } else {
            format!("# What means no value.\nmissing = {}\n", list(&missing))
        };
        format!(
            "kind = \"table\"\n{}{missing}\
             # A number beyond its range counts as the nearer end, and with `other = true` a category takes values\n\
             # that it does not list. A row is skipped if it has no value in a column that is not `optional = true`.\n\
             {comment}columns = [\n{columns}]",
            self.label.as_ref().map_or_else(String::new, label)
        )
    }

    /// For a task with gradients.
    pub(super) fn outline(&mut self, encoder: Option<&Encoder>, format: u32) -> Result<Outline> {
        let (name, outputs) =
            self.label().map(|(name, outputs)| (quoted(name), outputs)).context("gradients need a label")?;
        let Self { ref mut columns, rows, .. } = *self;
        let is_alone = columns.iter().all(|column| unfit(column).is_some());
        // The draft must still be able to hold its own sample, so only the wordiest texts may be inputs.
        let room = (limits::VALUES / 2 / TEXT_INPUTS / rows.max(1)).clamp(usize::from(is_alone), MOST_TEXTS);
        let mut texts: Vec<_> = columns.iter_mut().filter(|column| is_text(column, 0.0)).collect();
        texts.sort_by(|a, b| b.wordiness.total_cmp(&a.wordiness));
        texts.into_iter().skip(room).for_each(|column| column.wordiness = 0.0);
        let has_input = !is_alone || columns.iter().any(|column| is_text(column, WORDY[1]));
        ensure!(has_input, "the sample has no column of numbers, categories or text to predict {name} from");
        let lines = columns.iter().map(|column| line(column, is_alone, encoder, format)).collect::<Result<String>>()?;
        let is_encoded = is_alone && encoder.is_some();
        Ok(Outline { data: self.data("", &lines), features: "", encoder: encoder.cloned(), is_encoded, outputs })
    }
}
