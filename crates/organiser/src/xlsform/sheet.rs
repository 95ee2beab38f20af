//! One sheet's rows, by what their headers mean.

use std::collections::{BTreeMap, BTreeSet};
use std::fs::File;
use std::io::Read;
use std::path::Path;

use anyhow::{Result, ensure};
use camel_data::{SheetRow, Sheets};

use super::HEAD;
use super::findings::{Findings, Place};
use super::languages::{Languages, UNNAMED};

/// The most rows in the sheet `survey`, and in any other.
const MOST_ROWS: [usize; 2] = [10_000, 200_000];

/// The columns that may be given once for each language.
const TRANSLATED: [&str; 13] = [
    "label",
    "hint",
    "constraint_message",
    "form_title",
    "heading",
    "information",
    "consent",
    "closing",
    "image",
    "audio",
    "video",
    "guidance_hint",
    "required_message",
];

/// Other spellings of headers, and the usual one.
const ALIASES: [(&str, &str); 12] = [
    ("caption", "label"),
    ("relevance", "relevant"),
    ("calculate", "calculation"),
    ("readonly", "read_only"),
    ("constraintmsg", "constraint_message"),
    ("constraint_msg", "constraint_message"),
    ("constraining_message", "constraint_message"),
    ("requiredmsg", "required_message"),
    ("big_image", "image"),
    ("listname", "list_name"),
    ("set_form_title", "form_title"),
    ("title", "form_title"),
];

/// A text in each language, by its tag.
pub(super) type Translations = BTreeMap<String, String>;

/// A row's cells that are not empty.
pub(super) struct Row {
    pub(super) place: Place,
    /// Under [`UNNAMED`], unless their column names a language.
    pub(super) cells: BTreeMap<String, Translations>,
}

impl Row {
    /// The cell under `key`, or an empty text.
    pub(super) fn get(&self, key: &str) -> &str {
        self.cells.get(key).and_then(|texts| texts.values().next()).map_or("", String::as_str)
    }
}

pub(super) struct Sheet {
    pub(super) header: Place,
    pub(super) rows: Vec<Row>,
}

/// What a header or a filter calls a column, whatever its letter case and spacing.
pub(super) fn key(text: &str) -> String {
    text.to_lowercase()
        .split(|c: char| c.is_whitespace() || c == '_' || c == '-')
        .filter(|word| !word.is_empty())
        .collect::<Vec<_>>()
        .join("_")
}

/// A header's key, and the language that it names.
fn header<'a>(text: &'a str, sheet: &str) -> (String, Option<&'a str>) {
    let mut parts = text.split(':').map(str::trim).filter(|part| !part.is_empty()).peekable();
    while parts
        .next_if(|part| text.contains(':') && ["bind", "jr", "media", "control", "body"].contains(&&*key(part)))
        .is_some()
    {}
    let own = key(parts.next().unwrap_or_default());
    let alias = ALIASES.iter().find(|(alias, _)| *alias == own && (*alias != "title" || sheet == "settings"));
    let own = alias.map_or(own, |(_, usual)| (*usual).to_owned());
    if TRANSLATED.contains(&&*own) {
        (own, parts.next())
    } else {
        (parts.fold(own, |own, part| format!("{own}::{part}")), None)
    }
}

fn headers<'a>(row: &'a SheetRow, sheet: &str) -> Vec<(String, Option<&'a str>)> {
    let mut all: Vec<_> = row.cells.iter().map(|cell| header(cell.as_deref().unwrap_or_default(), sheet)).collect();
    // SurveyCTO calls a choice's name its value.
    if sheet != "survey" && all.iter().all(|(key, _)| key != "name") {
        all.iter_mut().filter(|(key, _)| key == "value").for_each(|(key, _)| "name".clone_into(key));
    }
    all
}

/// Why a workbook that is no questionnaire may have been meant as one.
pub(super) fn near_miss(book: &Sheets) -> Option<String> {
    book.names().find_map(|name| {
        let top = book.rows(name)?.next()?;
        let has = |wanted: &str| headers(&top, "survey").iter().any(|(key, _)| key == wanted);
        let advice = match ["type", "name"].into_iter().find(|needed| !has(needed)) {
            None if has("label") => "name this sheet survey".to_owned(),
            Some(lacking) if key(name) == "survey" && has("label") => format!("give it a column headed {lacking}"),
            _ => return None,
        };
        Some(format!("sheet {name:?}, row {}: this is read as a sample; if it is a questionnaire, {advice}", top.line))
    })
}

/// The same for a text file. pyxform also takes its sheets as CSV or Markdown, each below a line with its name.
pub(super) fn near_miss_in_text(path: &Path) -> Option<String> {
    let mut start = Vec::new();
    // A pipe could not be read a second time.
    path.is_file().then(|| File::open(path).ok())??.take(4096).read_to_end(&mut start).ok()?;
    let mut is_survey = false;
    String::from_utf8_lossy(&start).lines().take(HEAD).zip(1..).find_map(|(line, number)| {
        let cells = line.split([',', ';', '|', '\t']).map(|cell| cell.trim().trim_matches(['"', '\u{feff}']));
        let keys: Vec<_> = cells.map(|cell| header(cell, "survey").0).filter(|key| !key.is_empty()).collect();
        let has = |wanted: &str| keys.iter().any(|key| key == wanted);
        is_survey |= keys == ["survey"];
        let advice = "save it as an xlsx workbook, with the sheets survey and choices";
        (has("type") && has("name") && (is_survey || has("label")))
            .then(|| format!("line {number}: this is read as a sample; if it is a questionnaire, {advice}"))
    })
}

impl Sheet {
    /// Tells of the columns that have cells, and are not `known`.
    pub(super) fn list_unused(&self, known: &[&str], findings: &mut Findings) {
        let keys: BTreeSet<_> = self.rows.iter().flat_map(|row| row.cells.keys()).map(String::as_str).collect();
        let unused: Vec<_> = keys.into_iter().filter(|key| !known.contains(key)).collect();
        if !unused.is_empty() {
            findings.change(&self.header, "these columns are not used.", &unused.join(", "));
        }
    }

    /// The sheet `name` below the first row that has the `needed` headers, if there is one.
    pub(super) fn read(
        book: &Sheets,
        name: &'static str,
        needed: &[&str],
        languages: &mut Languages,
        findings: &mut Findings,
    ) -> Result<Option<Self>> {
        let Some(mut rows) = book.rows(name) else { return Ok(None) };
        let is_header =
            |row: &SheetRow| needed.iter().all(|needed| headers(row, name).iter().any(|(key, _)| key == needed));
        let Some(top) = rows.by_ref().take(HEAD).find(is_header) else { return Ok(None) };
        let place = |line: usize, name_of_row: &str| Place { sheet: name, line, name: name_of_row.to_owned() };
        let (headers, most) = (headers(&top, name), MOST_ROWS[usize::from(name != "survey")]);
        let mut all = Vec::new();
        // A language is only met where it has a text, so that an empty column adds none.
        let mut tags: Vec<Option<String>> = vec![None; headers.len()];
        for SheetRow { line, cells } in rows {
            ensure!(all.len() < most, "sheet {name}, row {line}: it has more than the limit of {most} rows");
            let (mut row, mut doubts) = (Row { place: place(line, ""), cells: BTreeMap::new() }, Vec::new());
            for ((cell, (key, language)), tag) in cells.into_iter().zip(&headers).zip(&mut tags) {
                let Some(cell) = cell else {
                    doubts.push((
                        "a formula has no stored result, and counts as empty. Open the workbook, and save it.",
                        key,
                    ));
                    continue;
                };
                if cell.is_empty() || key.is_empty() {
                    continue;
                }
                let tag = tag.get_or_insert_with(|| language.map_or(UNNAMED.to_owned(), |name| languages.tag_of(name)));
                let texts = row.cells.entry(key.clone()).or_default();
                if *texts.entry(tag.clone()).or_insert_with(|| cell.clone()) != cell {
                    doubts.push(("two columns have one header, and the first is read. Delete the other.", key));
                }
            }
            row.place.name = row.get("name").to_owned();
            doubts.into_iter().for_each(|(cause, key)| findings.change(&row.place, cause, key));
            all.extend((!row.cells.is_empty()).then_some(row));
        }
        Ok(Some(Self { header: place(top.line, ""), rows: all }))
    }
}
