//! The class of each picture, from its folder or from a table of labels.

use std::collections::{HashMap, HashSet};

use camel_task::{Names, fold, fold_title};

use crate::quote;
use crate::table::grid::{Book, Grid, Row};
use crate::table::layout::is_row_number;

/// Headers that mark the column of classes.
const TITLES: [&str; 6] = ["label", "class", "category", "target", "class name", "labels"];

/// Words in the header of a column of pictures.
const FILE_WORDS: [&str; 8] = ["file", "image", "img", "path", "photo", "pic", "name", "id"];

/// Finds pictures by what a table calls them: a name, a path, or a name without its ending.
pub(crate) struct Index {
    /// Each picture's path, folded and split.
    paths: Vec<Vec<String>>,
    by_name: HashMap<String, Vec<usize>>,
}

fn parts(path: &str) -> Vec<String> {
    path.split(['/', '\\']).filter(|part| !matches!(*part, "" | ".")).map(fold).collect()
}

impl Index {
    pub(crate) fn new<'a>(paths: impl Iterator<Item = &'a str>) -> Self {
        let (paths, mut by_name) = (paths.map(parts).collect::<Vec<_>>(), HashMap::<_, Vec<_>>::new());
        for (picture, path) in paths.iter().enumerate() {
            let Some(name) = path.last() else { continue };
            for key in [name.as_str()].into_iter().chain(name.rsplit_once('.').map(|(stem, _)| stem)) {
                by_name.entry(key.to_owned()).or_default().push(picture);
            }
        }
        Self { paths, by_name }
    }

    /// The pictures whose paths share the longest end with `cell`. Among equals, those nearest to `table`.
    fn find(&self, cell: &str, table: &[String]) -> Vec<usize> {
        let wanted = parts(cell);
        let Some(named) = wanted.last().and_then(|name| self.by_name.get(name)) else { return Vec::new() };
        let nearness = |&picture: &usize| {
            let path = &self.paths[picture];
            let end = path.iter().rev().zip(wanted.iter().rev()).skip(1).take_while(|(a, b)| a == b).count();
            (end, path.iter().zip(table).take_while(|(a, b)| a == b).count())
        };
        let best = named.iter().map(nearness).max();
        named.iter().filter(|picture| Some(nearness(picture)) == best).copied().collect()
    }
}

/// A row of a label table.
pub(crate) struct Entry<'a> {
    pub(crate) line: usize,
    /// The picture, or why the row names none.
    pub(crate) picture: Result<usize, String>,
    pub(crate) label: &'a str,
}

/// The rows of the label table at `path`, from its first sheet that is one. With no header to go by,
/// the column of labels is the one whose cells satisfy `is_class`.
pub(crate) fn entries<'a>(
    path: &str,
    book: &'a Book,
    index: &Index,
    is_class: impl Fn(&str) -> bool,
) -> Result<Vec<Entry<'a>>, String> {
    let read = |grid| sheet_entries(&parts(path), grid, index, &is_class);
    book.grids.iter().map(read).reduce(Result::or).unwrap_or_else(|| Err("it has no rows".to_owned()))
}

/// The column that names pictures. Numbers in a column of classes or of row numbers can match "1.png" too.
fn file_column<'a>(
    rows: impl Iterator<Item = Row<'a>> + Clone,
    width: usize,
    is_picture: impl Fn(&str) -> bool,
) -> Result<usize, &'static str> {
    let header = rows.clone().take_while(|row| !row.cells().any(&is_picture)).last();
    let rank = |column: usize| {
        let names: HashSet<_> = rows.clone().map(|row| row.cell(column)).filter(|cell| is_picture(cell)).collect();
        let title = header.map(|row| fold_title(row.cell(column)));
        let promise = match title.as_deref() {
            _ if names.iter().any(|name| name.contains('.')) => 3,
            Some(title) if title.is_empty() || is_row_number(title) || TITLES.contains(&title) => 0,
            Some(title) if FILE_WORDS.iter().any(|word| title.contains(word)) => 2,
            _ => 1,
        };
        (promise, names.len(), width - column)
    };
    let mut ranks: Vec<_> = (0..width).map(rank).filter(|&(_, names, _)| names > 0).collect();
    // One stray file name does not make a column of notes the column of pictures.
    let most = ranks.iter().map(|&(_, names, _)| names).max().unwrap_or(0);
    ranks.retain(|&(_, names, _)| 2 * names >= most);
    ranks.sort_unstable();
    match ranks[..] {
        [] => Err("it is not a picture, and names none of the pictures given"),
        // Columns of whole file names agree, or the first is meant. Columns of bare numbers need not.
        [.., (second, fewer, _), (first @ ..3, more, _)] if first == second && more < fewer + 2 => {
            Err("it is not clear which column names the pictures; give that column the header \"file\"")
        }
        [.., (_, _, from_end)] => Ok(width - from_end),
    }
}

fn sheet_entries<'a>(
    table: &[String],
    sheet: &'a Grid,
    index: &Index,
    is_class: &dyn Fn(&str) -> bool,
) -> Result<Vec<Entry<'a>>, String> {
    const SAMPLE: usize = 2000;
    let rows = sheet.rows(0).take(SAMPLE);
    let width = rows.clone().map(Row::len).max().unwrap_or(0).min(100);
    let count = |column: usize, test: &dyn Fn(&str) -> bool| rows.clone().filter(|row| test(row.cell(column))).count();
    let is_picture = |cell: &str| !index.find(cell, table).is_empty();
    let files = file_column(rows.clone(), width, is_picture)?;

    let first = rows.clone().position(|row| is_picture(row.cell(files))).unwrap_or(0);
    let is_title = |cell: &str| TITLES.contains(&fold_title(cell).as_str());
    let header = rows.clone().take(first).enumerate().find(|(_, row)| row.cells().any(is_title));
    let titled: Vec<_> =
        (0..width).filter(|&column| header.is_some_and(|(_, row)| is_title(row.cell(column)))).collect();
    let mut candidates: Vec<_> = if titled.is_empty() { (0..width).collect() } else { titled };
    candidates.retain(|&column| column != files && count(column, &|cell| !cell.is_empty()) > 0);
    if candidates.len() > 1 {
        candidates.retain(|&column| 2 * count(column, is_class) > rows.clone().count() - first);
    }
    let [labels] = candidates[..] else {
        return Err("it is not clear which column holds the classes; give that column the header \"label\"".to_owned());
    };

    let is_data = |row: Row<'_>| is_picture(row.cell(files)) || row.cell(files).contains('.') && row.used() > 1;
    let start = header.map_or_else(|| rows.clone().position(is_data).unwrap_or(0), |(index, _)| index + 1);
    let entry = |row: Row<'a>| {
        let picture = match index.find(row.cell(files), table)[..] {
            [picture] => Ok(picture),
            [] => Err(format!("no readable picture is named {}", quote(row.cell(files)))),
            _ => Err(format!("several pictures are named {}; add the folder", quote(row.cell(files)))),
        };
        Entry { line: row.line(), picture, label: row.cell(labels) }
    };
    Ok(sheet.rows(start).map(entry).collect())
}

/// The task's classes, as cells and as folders name them.
pub(crate) struct Classes {
    names: Names,
    titles: Vec<String>,
}

impl Classes {
    pub(crate) fn new(classes: &[String]) -> Self {
        Self { names: Names::new(classes), titles: classes.iter().map(|class| fold_title(class)).collect() }
    }

    /// A folder cannot be called "T-shirt/top", so "T-shirt_top" stands for it.
    pub(crate) fn find(&self, text: &str) -> Option<usize> {
        self.names.find(&fold(text)).or_else(|| {
            let title = fold_title(text);
            let mut alike = (0..self.titles.len()).filter(|&class| self.titles[class] == title);
            alike.next().filter(|_| alike.next().is_none())
        })
    }

    /// The class of the picture's own folder, or else of the one folder above it that is a class.
    pub(crate) fn of_folder(&self, path: &str) -> Option<usize> {
        let mut folders = path.split('/').rev().skip(1).map(|folder| self.find(folder));
        folders.next()?.or_else(|| {
            let mut above = folders.flatten();
            above.next().filter(|&class| above.all(|other| other == class))
        })
    }
}
