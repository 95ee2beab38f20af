//! Looking at a public sample, to draft a task from it. No volunteer's data comes through here.

use std::collections::BTreeMap;
use std::path::Path;

use camel_task::{Range, Shape, Table, fold};

use crate::archive::{Kind, Unpacker};
use crate::disk::{Split, walk};
use crate::labels::{Index, entries};
use crate::numbers::{self, Mark, Meaning};
use crate::sheet::{Book, HEAD, Row, Sheet, regularity};
use crate::{DataError, Fault, pictures};

/// The most distinct values noted for a column.
const MOST_VALUES: usize = 1001;

/// What a sample holds.
pub enum Survey {
    /// The columns of a table.
    Table(Vec<ColumnSurvey>),
    /// Pictures.
    Pictures {
        /// The largest height and width, with 1 channel if all are grey.
        shape: Shape,
        /// The names of their folders, or the labels in their table.
        classes: Vec<String>,
    },
}

/// What one column holds.
pub struct ColumnSurvey {
    /// Its header.
    pub name: String,
    /// Its distinct values as first spelt, up to one more than a thousand.
    pub values: Vec<String>,
    /// Cells with a value.
    pub filled: usize,
    /// Whether any cell has none.
    pub has_gaps: bool,
    /// The least and greatest value, if nearly all are numbers.
    pub range: Option<Range>,
    /// Whether all those numbers are whole.
    pub whole: bool,
}

fn distinct<'a>(texts: impl Iterator<Item = &'a str>) -> Vec<String> {
    let mut values = BTreeMap::new();
    for text in texts {
        if values.len() < MOST_VALUES {
            values.entry(fold(text)).or_insert_with(|| text.split_whitespace().collect::<Vec<_>>().join(" "));
        }
    }
    let is_stopped = |folded: &String| folded.strip_suffix('.').is_some_and(|bare| values.contains_key(bare));
    let mut values: Vec<String> =
        values.iter().filter(|(folded, _)| !is_stopped(folded)).map(|(_, text)| text.clone()).collect();
    let number = |text: &String| text.parse().unwrap_or(f64::INFINITY);
    values.sort_by(|a, b| number(a).total_cmp(&number(b)));
    values
}

fn columns(sheet: &Sheet) -> Result<Vec<ColumnSurvey>, &'static str> {
    let filled = |row: Row<'_>| row.cells().filter(|cell| !cell.is_empty()).count();
    let mut counts: Vec<_> = sheet.rows(0).take(HEAD).map(filled).collect();
    counts.sort_unstable();
    // Titles are narrower than the usual row. A header may leave one cell empty, over row numbers.
    let usual = counts.get(counts.len() / 2).copied().unwrap_or(0);
    let first = sheet.rows(0).position(|row| filled(row) >= usual.saturating_sub(1).max(2));
    let first = first.ok_or("it is not a table of two or more columns")?;
    let header = sheet.rows(first).next().ok_or("it has no rows")?;
    let is_number = |cell: &str| !matches!(numbers::read(cell, None), Meaning::Nothing);
    let repeats =
        |place: usize| sheet.rows(first + 1).any(|row| filled(row) > 1 && row.cell(place) == header.cell(place));
    let like_data = (0..header.used())
        .filter(|&place| !header.cell(place).is_empty() && (is_number(header.cell(place)) || repeats(place)));
    if 2 * like_data.count() > filled(header) && sheet.rows(first + 1).all(|row| !row.cells().eq(header.cells())) {
        return Err("its first row looks like data; add a header row that names the columns");
    }
    let fits = |row: &Row<'_>| {
        filled(*row) > 1.max(usual / 3) && row.used() <= header.used() && !row.cells().eq(header.cells())
    };
    let rows = sheet.rows(first + 1).filter(fits);
    rows.clone().next().ok_or("it has a header and no rows below it")?;
    let places: Vec<_> = (0..header.used()).filter(|&place| !header.cell(place).is_empty()).collect();
    let missing = Table::MISSING.map(fold);
    let survey = |(&place, mark): (&usize, Option<Mark>)| {
        let present = |row: &Row<'_>| !row.cell(place).is_empty() && !missing.contains(&fold(row.cell(place)));
        let cells: Vec<_> = rows.clone().filter(present).collect();
        let number = |row: &Row<'_>| match numbers::read(row.marked(place), mark.or(Some(Mark::Point))) {
            Meaning::One(number) => Some(number),
            _ => None,
        };
        let found: Vec<_> = cells.iter().filter_map(number).collect();
        let range = found.iter().map(|&number| Range(number, number)).reduce(|a, b| Range(a.0.min(b.0), a.1.max(b.1)));
        ColumnSurvey {
            name: header.cell(place).split_whitespace().collect::<Vec<_>>().join(" "),
            values: distinct(cells.iter().map(|row| row.cell(place))),
            filled: cells.len(),
            has_gaps: cells.len() < rows.clone().count(),
            range: range.filter(|_| 20 * found.len() >= 19 * cells.len()),
            whole: found.iter().all(|number| number.fract() == 0.0),
        }
    };
    Ok(places.iter().zip(numbers::marks(sheet, rows.clone(), &places)).map(survey).collect())
}

/// Looks at a table, or at a folder or zip of pictures.
pub fn survey(path: &Path) -> Result<Survey, DataError> {
    const MOST_TABLES: usize = 4;
    let (mut unpacker, mut books, mut paths, mut problem) = (Unpacker::default(), Vec::new(), Vec::new(), None);
    let mut shape = Shape { channels: 1, height: 1, width: 1 };
    let mut look = |path: &str, kind: Kind, bytes: &[u8]| {
        match kind {
            Kind::Picture => {
                let image = pictures::decode(bytes)?;
                let grey =
                    shape.channels == 1 && image.pixels().all(|pixel| pixel[0] == pixel[1] && pixel[1] == pixel[2]);
                let (height, width) =
                    (shape.height.max(image.height() as usize), shape.width.max(image.width() as usize));
                shape = Shape { channels: if grey { 1 } else { 3 }, height, width };
                paths.push(path.to_owned());
            }
            Kind::Idx => return Err("IDX files do not name their classes; start from tasks/fashion.toml".into()),
            _ if books.len() < MOST_TABLES => books.push((path.to_owned(), Book::read(kind, bytes, &[], regularity)?)),
            _ => {}
        }
        Ok(())
    };
    walk(path, Split::All, |name, content| {
        let bytes = content.map_err(|reason| DataError::new(name, reason))?;
        unpacker.unpack(name, &bytes, &mut |path, file| {
            match file.and_then(|(kind, bytes)| look(path, kind, bytes)) {
                Err(Fault::Limit(reason)) => return Err(DataError::new(path, reason)),
                Err(Fault::Unreadable(reason)) => drop(problem.get_or_insert(DataError::new(path, reason))),
                Ok(()) => {}
            }
            Ok(())
        })
    })?;
    let mut sheets = books.iter().flat_map(|(path, book)| book.sheets.iter().map(move |sheet| (path, sheet)));
    if paths.is_empty() {
        let tables = sheets.map(|(path, sheet)| columns(sheet).map_err(|reason| DataError::new(path, reason)));
        let size =
            |table: &Result<Vec<ColumnSurvey>, _>| table.iter().flatten().map(|column| column.filled).sum::<usize>();
        let nothing =
            || Err(problem.unwrap_or_else(|| DataError::new(path.display(), "it holds no table and no pictures")));
        return tables.max_by_key(size).unwrap_or_else(nothing).map(Survey::Table);
    }
    let index = Index::new(paths.iter().map(String::as_str));
    let classes = match sheets.find_map(|(path, sheet)| entries(path, sheet, &index, |_| true).ok()) {
        Some(entries) => distinct(
            entries.iter().filter(|entry| entry.picture.is_ok() && !entry.label.is_empty()).map(|entry| entry.label),
        ),
        // Pictures that lie loose in the sample's own folder have no class.
        None => distinct(
            paths.iter().filter(|path| path.matches('/').count() > 1).filter_map(|path| path.rsplit('/').nth(1)),
        ),
    };
    if classes.len() < 2 {
        let advice =
            "its pictures show fewer than two classes; put them in one folder for each class, or add a label table";
        return Err(DataError::new(path.display(), advice));
    }
    Ok(Survey::Pictures { shape, classes })
}
