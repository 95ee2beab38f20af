//! Between a table's columns and its form: what is asked, and the example that the answers make.

use std::sync::Arc;

use camel_form::{Answer, Blanks, Day, Entries, Entry, Field, Filled, Form, FormTable, Kind, Setting};

use crate::{Column, Content, Data, Gaps, Input, Range, Table, TaskError, fold};

/// Sets the inputs of a text, which are all 0, given its column's `length`.
pub type Hash<'a> = &'a dyn Fn(&str, f32, &mut [f32]);

impl Blanks for Gaps {
    fn has(&self, text: &str) -> bool {
        self.holds(text)
    }
}

fn field(table: &Table, column: &Column) -> Option<Field> {
    let range = column.content.range().map_or([0.0; 2], |Range(low, high)| [low, high]);
    let kind = match &column.content {
        Content::Number { whole, unit, missing, .. } => {
            let codes = table.codes(missing).filter(|code| code.is_finite()).collect();
            Kind::Number { range, whole: *whole, unit: unit.clone(), codes }
        }
        Content::Date { .. } => Kind::Date { range },
        Content::Time {} => Kind::Time,
        Content::Duration { .. } => Kind::Duration { range },
        Content::Category { values, several, .. } => {
            Kind::Category { values: values.clone(), several: *several, other: column.other }
        }
        Content::Text { .. } => Kind::Text { blanks: Arc::new(Gaps::new(&table.missing)) },
        Content::Ignore {} => return None,
    };
    Some(Field { name: column.name.clone(), question: column.question.clone(), kind, optional: column.optional })
}

impl Column {
    /// A label that was declined, and one that was not asked for. Only tallies take them.
    pub const LABEL_GAPS: [f32; 2] = [f32::NEG_INFINITY, f32::INFINITY];

    /// What the input for no value is if the question was not asked. A model cannot tell that from the 1 of a question
    /// that was declined, and so treats both alike. A tally can.
    pub const NOT_ASKED: f32 = 1.0_f32.next_up();

    /// Sets its `inputs`, which are all 0.
    fn encode(&self, answer: &Answer, inputs: &mut [f32], hash: Option<Hash<'_>>) {
        let last = inputs.len() - 1;
        match (answer, &self.content, self.content.range()) {
            (Answer::Text(text), Content::Text { length, .. }, _) => {
                hash.iter().for_each(|hash| hash(text, *length, inputs))
            }
            (_, Content::Text { .. }, _) => {}
            (&Answer::Quantity(value), _, Some(range)) => inputs[0] = range.scale_among(value, &self.edges()),
            (Answer::Values(places), Content::Category { values, .. }, _) => {
                places.iter().for_each(|place| inputs[place.unwrap_or(values.len())] = 1.0);
            }
            // Only a form that is not complete has this.
            _ if !self.may_be_empty() => {}
            (Answer::NotAsked, ..) => inputs[last] = Self::NOT_ASKED,
            _ => inputs[last] = 1.0,
        }
    }

    fn encode_label(&self, answer: &Answer) -> f32 {
        match (answer, self.content.range()) {
            (&Answer::Quantity(value), Some(range)) => range.scale_among(value, &self.edges()),
            (Answer::Values(places), _) => places.iter().flatten().next().map_or(0.0, |&place| place as f32),
            _ if !self.may_be_empty() => 0.0,
            _ => Self::LABEL_GAPS[usize::from(*answer == Answer::NotAsked)],
        }
    }

    /// What someone would have entered to get these `inputs`. A label has one.
    fn decode(&self, form: &Form, inputs: &[f32], is_label: bool) -> Option<Entry> {
        let choices = &form.items[form.place(&self.name)?].question.as_ref()?.choices;
        let given = match (&self.content, self.content.range()) {
            _ if !is_label && self.may_be_empty() && inputs.last()? >= &1.0 => return None,
            (Content::Category { values, .. }, _) => {
                let has = |place: usize| if is_label { inputs[0] as usize == place } else { inputs[place] == 1.0 };
                let chosen = choices.iter().filter(|choice| has(choice.value.unwrap_or(values.len())));
                chosen.map(|choice| choice.name.clone()).collect()
            }
            (Content::Duration { range }, _) => vec![String::new(), range.unscale(inputs[0]).to_string()],
            (content, Some(range)) => vec![content.show(range.unscale(inputs[0]))],
            // Only whether there is a text is known.
            (_, None) => Vec::from_iter(inputs.iter().any(|&input| input != 0.0).then(|| "…".to_owned())),
        };
        Some(Entry { given, declined: false })
    }
}

impl Table {
    /// Makes its form, and notes which columns that may skip.
    pub(crate) fn ask(&mut self, label: Option<&Column>, table: &FormTable) -> Result<(), TaskError> {
        let fields: Vec<_> = self.columns.iter().chain(label).filter_map(|column| field(self, column)).collect();
        let form = Form::new(table, &fields, fold)?;
        self.columns.iter_mut().for_each(|column| column.conditional = form.is_conditional(&column.name));
        self.conditional = self.label.as_ref().is_some_and(|label| form.is_conditional(label));
        self.form = form.into();
        Ok(())
    }

    /// A file does not say why a cell is empty. This marks those of a row's `inputs` as not asked that the form would
    /// have skipped, given the row's other cells and its `label`. A file has no date, so `today()` has no value.
    pub fn mark_skipped(&self, inputs: &mut [f32], label: Option<(&Column, f32)>) {
        if !self.columns.iter().any(|column| column.conditional) {
            return;
        }
        let entry = |column: &Column, inputs: &[f32], is_label| {
            Some((column.name.clone(), column.decode(&self.form, inputs, is_label)?))
        };
        let mut entries: Entries =
            self.placed().filter_map(|(column, places)| entry(column, &inputs[places], false)).collect();
        entries.extend(label.and_then(|(column, label)| entry(column, &[label], true)));
        let filled = self.form.fill(&entries, Setting { today: Day(f64::NAN), decimal: '.' });
        for (column, places) in self.placed().filter(|(column, _)| column.conditional && !column.content.is_text()) {
            let is_skipped =
                self.form.place(&column.name).is_some_and(|place| filled.items[place].answer == Answer::NotAsked);
            if is_skipped && inputs[places.end - 1] == 1.0 {
                inputs[places.end - 1] = Column::NOT_ASKED;
            }
        }
    }
}

impl Data {
    /// The inputs and the label of someone who has `filled` in `form`, which is the table's own or a flat one. With no
    /// `hash`, a text has no words.
    pub fn example(&self, form: &Form, filled: &Filled, hash: Option<Hash<'_>>) -> (Vec<f32>, f32) {
        let answer = |column: &Column| form.place(&column.name).map(|place| &filled.items[place].answer);
        let mut inputs = vec![0.0; self.shape().size()];
        if let Input::Table(table) = &self.input {
            for (column, places) in table.placed() {
                answer(column).iter().for_each(|answer| column.encode(answer, &mut inputs[places.clone()], hash));
            }
        }
        (inputs, self.label().and_then(|label| Some(label.encode_label(answer(&label)?))).unwrap_or(0.0))
    }
}
