//! From a sheet's rows to examples. Each row is encoded by the task alone, never by the other rows' values.

use std::collections::{HashMap, HashSet};

use camel_task::{Column, Names, Range, Table, Target, fold, fold_title};

use crate::numbers::{self, Mark, Meaning};
use crate::sheet::{Book, HEAD, Row, Sheet};
use crate::{Fault, Purpose, Reading, quote};

enum Rule {
    Number(Range),
    Category(Names),
}

/// A column that is read: an input, or the label.
struct Field {
    name: String,
    title: String,
    rule: Rule,
    inputs: usize,
    optional: bool,
    /// Its place in a file without a header.
    place: usize,
}

/// Where the fields are in one sheet.
struct Layout {
    /// The index of the first row of data.
    first: usize,
    places: Vec<usize>,
    width: usize,
    has_header: bool,
}

enum Value {
    Missing,
    Number(f32),
    Index(usize),
}

/// One field's state while a sheet is read.
struct Cursor<'a> {
    field: &'a Field,
    place: usize,
    mark: Option<Mark>,
    clamped: usize,
}

pub(crate) struct Encoder {
    /// The inputs, then the label if it is needed.
    fields: Vec<Field>,
    labelled: bool,
    missing: HashSet<String>,
    /// The number of cells in a row, if files may lack a header.
    headerless: Option<usize>,
    /// Every header and value, folded.
    pub(crate) words: Vec<String>,
}

impl Encoder {
    pub(crate) fn new(table: &Table, target: &Target, purpose: Purpose) -> Self {
        let name = table.label.clone();
        let label = match target {
            Target::Classes(classes) => {
                Column::Category { name, values: classes.clone(), optional: false, question: None }
            }
            Target::Range(range) => Column::Number { name, range: *range, optional: false, question: None },
        };
        let (labelled, mut fields, mut words) = (purpose == Purpose::Learn, Vec::new(), Vec::new());
        for (place, column) in table.columns.iter().chain(labelled.then_some(&label)).enumerate() {
            let rule = match column {
                Column::Number { range, .. } => Rule::Number(*range),
                Column::Category { values, .. } => {
                    words.extend(values.iter().map(|value| fold(value)));
                    Rule::Category(Names::new(values))
                }
                Column::Ignore { .. } => continue,
            };
            let (name, inputs, optional) = (column.name().clone(), column.inputs(), column.is_optional());
            words.push(fold(&name));
            fields.push(Field { title: fold_title(&name), name, rule, inputs, optional, place });
        }
        let missing = table.missing.iter().map(|text| fold(text)).chain([String::new()]).collect();
        Self { fields, labelled, missing, headerless: table.headerless.then_some(table.columns.len() + 1), words }
    }

    /// The index of the row that names most fields, and the places of each field in it.
    fn header(&self, sheet: &Sheet) -> (usize, Vec<Vec<usize>>) {
        let places = |row: Row<'_>| {
            let mut titles = HashMap::<_, Vec<_>>::new();
            row.cells().enumerate().for_each(|(place, cell)| titles.entry(fold_title(cell)).or_default().push(place));
            self.fields.iter().map(|field| titles.remove(&field.title).unwrap_or_default()).collect::<Vec<_>>()
        };
        let rows = sheet.rows(0).take(HEAD).map(places).enumerate();
        let best = rows.min_by_key(|(_, places)| places.iter().filter(|places| places.is_empty()).count());
        best.unwrap_or_else(|| (0, vec![Vec::new(); self.fields.len()]))
    }

    /// How well `sheet` fits, to choose a delimiter by.
    pub(crate) fn score(&self, sheet: &Sheet) -> usize {
        let named = self.header(sheet).1.iter().filter(|places| !places.is_empty()).count();
        2 * named + usize::from(self.layout(sheet).is_ok())
    }

    fn layout(&self, sheet: &Sheet) -> Result<Layout, String> {
        let (index, places) = self.header(sheet);
        let names = |wanted: fn(usize) -> bool| -> Vec<_> {
            let fields = self.fields.iter().zip(&places).filter(|(_, places)| wanted(places.len()));
            fields.map(|(field, _)| quote(&field.name)).collect()
        };
        let (absent, repeated) = (names(|count| count == 0), names(|count| count > 1));
        let Some(header) = sheet.rows(index).next() else { return Err("it has no rows".to_owned()) };
        if absent.len() == self.fields.len() {
            let first = sheet.rows(0).take(HEAD).enumerate().find(|(_, row)| row.used() > 1);
            let fits = |row: Row<'_>, width| (width - usize::from(!self.labelled)..=width).contains(&row.used());
            let regular = |width| sheet.rows(0).take(HEAD).find(|&row| fits(row, width)).map(Row::used);
            if let Some(((first, _), width)) = first.zip(self.headerless.and_then(regular)) {
                let places = self.fields.iter().map(|field| field.place).collect();
                return Ok(Layout { first, places, width, has_header: false });
            }
            let list = absent[..absent.len().min(8)].join(", ");
            let more = if absent.len() > 8 { ", …" } else { "" };
            Err(format!("it has no header row with the task's columns ({list}{more})"))
        } else if !absent.is_empty() {
            Err(format!("its header, in row {}, lacks the column {}", header.line, absent.join(", ")))
        } else if !repeated.is_empty() {
            Err(format!("its header has the column {} more than once; keep one", repeated.join(", ")))
        } else {
            // A row that is longer than a header's trailing delimiter allows has been split wrongly.
            Ok(Layout { first: index + 1, places: places.concat(), width: header.used(), has_header: true })
        }
    }

    /// Reads the first sheet that has the task's columns.
    pub(crate) fn read(&self, path: &str, book: &Book, reading: &mut Reading) -> Result<(), Fault> {
        let (mut chosen, mut problem) = (None, None);
        for sheet in book.sheets.iter().filter(|sheet| sheet.rows(0).next().is_some()) {
            let name = quote(sheet.name.as_deref().unwrap_or_default());
            match self.layout(sheet) {
                Ok(layout) if chosen.is_none() => chosen = Some((sheet, layout)),
                Ok(_) => {
                    reading.skip(path, None, &format!("sheet {name} also fits, but only the first that does is read"))
                }
                Err(reason) => problem = problem.or(Some(reason)),
            }
        }
        let (sheet, layout) = chosen.ok_or_else(|| problem.unwrap_or_else(|| "it has no rows".to_owned()))?;
        let rows = sheet.rows(layout.first);
        let first = rows.clone().next().ok_or("it has a header and no rows below it")?;
        reading.require_room(rows.clone().count())?;
        if let (Some(name), 2..) = (&sheet.name, book.sheets.len()) {
            reading.note(path, &format!("sheet {} was read", quote(name)));
        }
        if let Some(encoding) = book.encoding {
            reading.note(path, &format!("it is not plain UTF-8, and was read as {encoding}"));
        }
        if !layout.has_header {
            reading.note(path, "it has no header, so its columns were taken in the task's order");
        }
        if layout.first > usize::from(layout.has_header) {
            reading.note(path, &format!("the table starts in row {}; titles above it were passed over", first.line));
        }

        let mut cursors = self.cursors(sheet, &layout);
        for row in rows {
            if row.last_line > row.line {
                reading.note(path, &format!("a cell in quotes runs from line {} to line {}", row.line, row.last_line));
            }
            let short = sheet.delimiter.is_some() && row.len() < layout.width;
            let example = if short || row.used() > layout.width {
                Err(format!(
                    "it has {} cells where {} are due",
                    if short { row.len() } else { row.used() },
                    layout.width
                ))
            } else {
                self.encode(row, &mut cursors)
            };
            match example {
                Ok((values, label)) => reading.push(path, Some(row.line), values, label),
                Err(reason) => reading.skip(path, Some(row.line), &reason),
            }
        }
        for Cursor { field, clamped, .. } in cursors {
            if let (Rule::Number(Range(low, high)), 1..) = (&field.rule, clamped) {
                let name = quote(&field.name);
                reading.note(
                    path,
                    &format!("{name} is outside {low} to {high} in {clamped} rows, and counts as the nearer end"),
                );
            }
        }
        Ok(())
    }

    fn cursors(&self, sheet: &Sheet, layout: &Layout) -> Vec<Cursor<'_>> {
        let cursor = |(field, &place)| Cursor { field, place, mark: None, clamped: 0 };
        let mut cursors: Vec<_> = self.fields.iter().zip(&layout.places).map(cursor).collect();
        let numeric: Vec<_> =
            cursors.iter_mut().filter(|cursor| matches!(cursor.field.rule, Rule::Number(_))).collect();
        let places: Vec<_> = numeric.iter().map(|cursor| cursor.place).collect();
        for (cursor, mark) in numeric.into_iter().zip(numbers::marks(sheet, sheet.rows(layout.first), &places)) {
            cursor.mark = mark;
        }
        cursors
    }

    fn encode(&self, row: Row<'_>, cursors: &mut [Cursor<'_>]) -> Result<(Vec<f32>, f32), String> {
        let (inputs, label) = cursors.split_at_mut(cursors.len() - usize::from(self.labelled));
        let mut values = Vec::new();
        for cursor in inputs {
            let start = values.len();
            values.resize(start + cursor.field.inputs, 0.0);
            match self.value(row, cursor)? {
                Value::Missing => values[start + cursor.field.inputs - 1] = 1.0,
                Value::Number(number) => values[start] = number,
                Value::Index(index) => values[start + index] = 1.0,
            }
        }
        let label = match label.first_mut().map(|cursor| self.value(row, cursor)).transpose()? {
            Some(Value::Number(number)) => number,
            Some(Value::Index(index)) => index as f32,
            Some(Value::Missing) | None => 0.0,
        };
        Ok((values, label))
    }

    fn value(&self, row: Row<'_>, cursor: &mut Cursor<'_>) -> Result<Value, String> {
        let (field, cell) = (cursor.field, row.cell(cursor.place));
        let problem = match &field.rule {
            Rule::Category(names) => match names.find(&fold(cell)) {
                Some(index) => return Ok(Value::Index(index)),
                None => "which is not one of the task's values",
            },
            Rule::Number(range) => {
                let text = row.marked(cursor.place);
                let number = match numbers::read(text, cursor.mark) {
                    Meaning::One(number) => Ok(number),
                    Meaning::Nothing => Err("which is not a plain number"),
                    Meaning::Either => {
                        let both = [Mark::Point, Mark::Comma].map(|mark| numbers::parse(text, mark));
                        let [point, comma] = both.map(|value| value.filter(|&value| range.contains(value)));
                        point.xor(comma).ok_or(
                            "which could be thousands or decimals; save it without thousands separators, or as xlsx",
                        )
                    }
                };
                match number {
                    Ok(number) => {
                        cursor.clamped += usize::from(!range.contains(number));
                        return Ok(Value::Number(range.scale(number)));
                    }
                    Err(problem) => problem,
                }
            }
        };
        match (self.missing.contains(&fold(cell)), field.optional) {
            (true, true) => Ok(Value::Missing),
            (true, false) => Err(format!("{} has no value", quote(&field.name))),
            (false, _) => Err(format!("{} is {}, {problem}", quote(&field.name), quote(cell))),
        }
    }
}

/// The cells that an example's `values` stand for, one for each column that is not ignored.
pub fn describe_row(table: &Table, mut values: &[f32]) -> Vec<String> {
    let describe = |column: &Column| {
        let inputs = values.split_off(..column.inputs())?;
        Some(match column {
            Column::Ignore { .. } => return None,
            _ if column.is_optional() && inputs.last() == Some(&1.0) => String::new(),
            Column::Number { range, .. } => range.unscale(inputs[0]).to_string(),
            Column::Category { values, .. } => values[inputs.iter().position(|&input| input == 1.0)?].clone(),
        })
    };
    table.columns.iter().filter_map(describe).collect()
}
