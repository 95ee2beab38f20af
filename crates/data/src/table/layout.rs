//! Finding a table in a grid: its header, and which rows below that are data.

use std::collections::{HashMap, HashSet};

use camel_task::{fold, fold_title};

use super::cells::is_quantity;
use super::grid::{Grid, Row};
use crate::{Answers, Fault, Topic, quote};

/// Rows searched for a header.
pub(crate) const HEAD: usize = 100;

/// What SurveyMonkey writes below a question that has one column.
const RESPONSE: [&str; 2] = ["Response", "Open-Ended Response"];

const TOTALS: [&str; 16] = [
    "total",
    "totals",
    "subtotal",
    "sub-total",
    "sum",
    "summe",
    "gesamt",
    "insgesamt",
    "gesamtergebnis",
    "totale",
    "totaal",
    "total général",
    "suma",
    "итого",
    "合计",
    "合計",
];

/// These can also be a row's own value, such as a rating. "Max" and "Min" are too often names.
const STATISTICS: [&str; 15] = [
    "average",
    "averages",
    "avg",
    "mean",
    "median",
    "minimum",
    "maximum",
    "std",
    "stdev",
    "standard deviation",
    "mittelwert",
    "durchschnitt",
    "moyenne",
    "promedio",
    "平均",
];

/// Whether a folded `title` is that of a column which only counts the rows.
pub(crate) fn is_row_number(title: &str) -> bool {
    let titles = ["#", "row", "rownames", "row number", "rowid", "idx", " index", "   1"];
    title.starts_with("unnamed") || titles.contains(&title)
}

/// Whether a column with this header tells people apart.
pub(crate) fn is_identifier(name: &str) -> bool {
    let title = fold_title(name);
    let last = title.rsplit(' ').next().unwrap_or_default();
    let whole = ["name", "surname", "username", "participant", "subject"];
    let owners =
        ["first", "last", "full", "given", "family", "your", "patient", "participant", "respondent", "student"];
    ["id", "uid", "uuid", "email"].contains(&last)
        || name.ends_with("Id")
        || (name.ends_with("ID") && name.chars().rev().nth(2).is_some_and(char::is_lowercase))
        || whole.contains(&title.as_str())
        || (title.contains("name") && owners.iter().any(|owner| title.contains(owner)))
}

/// The width that most of the first rows have, and their number. Titles are narrow, so wide rows weigh more.
pub(super) fn usual_width<'a>(grid: &'a Grid, width: impl Fn(Row<'a>) -> usize) -> (usize, usize) {
    let is_comment = |row: &Row<'_>| row.cell(0).starts_with("# ");
    let mut counts = HashMap::new();
    for width in grid.rows(0).take(HEAD).filter(|row| !is_comment(row)).map(width).filter(|&width| width > 1) {
        *counts.entry(width).or_insert(0) += 1;
    }
    let weight = |&(width, count): &(usize, usize)| ((count - 1) * width.min(10).pow(2), width);
    counts.into_iter().max_by_key(weight).unwrap_or_default()
}

/// The row that names the columns, with what a survey's export writes below it.
#[derive(Clone, Copy)]
pub(crate) struct Header<'a> {
    pub(crate) row: Row<'a>,
    /// The index of the first row of data.
    pub(crate) first: usize,
    /// Qualtrics' questions, for which `row` has codes.
    pub(crate) questions: Option<Row<'a>>,
    /// SurveyMonkey's options, where a question has a column for each.
    options: Option<Row<'a>>,
}

impl<'a> Header<'a> {
    /// The header, if it is the row at `index`.
    pub(crate) fn at(grid: &'a Grid, index: usize) -> Option<Self> {
        let mut rows = grid.rows(index);
        let (row, next) = (rows.next()?, rows.clone().next());
        let imports = rows.take(2).position(|row| row.cells().any(|cell| cell.starts_with("{\"ImportId\"")));
        let options = next.filter(|next| {
            let is_export = row.cell(0).get(..10).is_some_and(|start| start.eq_ignore_ascii_case("respondent"));
            is_export && next.cell(0).is_empty() && next.cells().any(|cell| RESPONSE.contains(&cell))
        });
        let first = index + 1 + imports.map_or(usize::from(options.is_some()), |offset| offset + 1);
        Some(Self { row, first, questions: next.filter(|_| imports == Some(1)), options })
    }

    /// The name of each column. One of several under a question is `QUESTION - OPTION`.
    pub(crate) fn names(self) -> Vec<String> {
        let (mut question, width) = ("", self.row.used().max(self.options.map_or(0, Row::used)));
        let name = |place: usize| {
            let own = self.row.cell(place);
            question = if own.is_empty() { question } else { &own[..own.floor_char_boundary(8000)] };
            match self.options.map(|options| options.cell(place)) {
                Some(option) if !option.is_empty() && !RESPONSE.contains(&option) => format!("{question} - {option}"),
                _ => own.to_owned(),
            }
        };
        (0..width).map(name).collect()
    }

    /// The first row that names most of `titles`, and the places of each title in it.
    pub(super) fn naming(grid: &'a Grid, titles: &HashMap<String, usize>) -> Option<(Self, Vec<Vec<usize>>)> {
        let mut best: Option<(usize, Self, _)> = None;
        for header in (0..HEAD).map_while(|index| Self::at(grid, index)) {
            let places = header.places(titles);
            let named = places.iter().filter(|places| !places.is_empty()).count();
            best = best.filter(|&(most, ..)| most >= named).or(Some((named, header, places)));
            if named == titles.len() {
                break;
            }
        }
        best.map(|(_, header, places)| (header, places))
    }

    pub(super) fn places(self, titles: &HashMap<String, usize>) -> Vec<Vec<usize>> {
        let mut places = vec![Vec::new(); titles.len()];
        for (place, name) in self.names().iter().enumerate() {
            let field = [name, self.row.cell(place)].into_iter().find_map(|name| titles.get(&fold_title(name)));
            field.into_iter().for_each(|&field| places[field].push(place));
        }
        places
    }

    /// The header of a table whose columns are not known: the fullest row above the first row of data.
    pub(crate) fn by_shape(grid: &'a Grid) -> Result<Self, &'static str> {
        let head: Vec<_> = grid.rows(0).take(HEAD).collect();
        let (width, likeness) = (usual_width(grid, Row::used).0, likeness_to_data(&head));
        if width < 2 {
            return Err("it is not a table of two or more columns");
        }
        let data = (0..head.len()).find(|&index| head[index].used() >= width && likeness[index] > 0);
        let data = data.unwrap_or(head.len());
        let filled = |row: Row<'_>| row.cells().filter(|cell| !cell.is_empty()).collect::<HashSet<_>>().len();
        let rank = |&index: &usize| {
            let is_joined = head[index..head.len().min(data + 1)]
                .windows(2)
                .all(|rows| rows[0].origin.last_line + 1 == rows[1].line());
            (filled(head[index]).min(width), !head[index].cell(0).starts_with("# "), is_joined)
        };
        // A header may leave out one name, over row numbers.
        let best = (0..data).rev().max_by_key(rank).filter(|&index| filled(head[index]) >= (width / 2).max(2));
        let index = best.ok_or("its first row looks like data; add a header row, or name it with --header-row")?;
        let above =
            index.checked_sub(1).and_then(|above| Self::at(grid, above)).filter(|above| above.options.is_some());
        let mut header = above.or(Self::at(grid, index)).ok_or("it has no rows")?;
        // A row of units, or of longer names.
        header.first += usize::from(header.first < data && likeness[header.first] < 0);
        Ok(header)
    }

    pub(crate) fn frame(self) -> Frame {
        let used = self.names().len();
        Frame { len: self.row.len().max(used), used, quoted: self.row.origin.quoted, spaced: self.row.origin.spaced }
    }
}

/// For each row, the cells that look like data, less those that look like a name above numbers.
fn likeness_to_data(head: &[Row<'_>]) -> Vec<isize> {
    // Years, or 0, 1, 2, head a table as often as words do.
    let is_series = |row: &Row<'_>| {
        let numbers: Vec<i64> = row.cells().filter_map(|cell| cell.parse::<u16>().ok().map(i64::from)).collect();
        let steps: HashSet<_> = numbers.windows(2).map(|pair| pair[1] - pair[0]).collect();
        let are_years = numbers.iter().all(|year| (1900..2100).contains(year));
        (are_years && steps.iter().all(|&step| step > 0)) || (numbers.len() > 2 && steps == HashSet::from([1]))
    };
    let (series, mut scores) = (head.iter().map(is_series).collect::<Vec<_>>(), vec![0; head.len()]);
    // A tick box's header is its value too, so repeats do not count against a row of words above numbers.
    let (mut repeats, mut has_quantity) = (vec![0; head.len()], vec![false; head.len()]);
    for column in 0..head.iter().map(|row| row.len()).max().unwrap_or(0) {
        let (mut below, mut lead) = (HashSet::new(), 0);
        for (index, cell) in
            head.iter().map(|row| row.cell(column)).enumerate().rev().filter(|(_, cell)| !cell.is_empty())
        {
            let (is_quantity, is_new) = (is_quantity(cell), below.insert(cell));
            scores[index] += match (is_quantity, is_new) {
                (true, _) => isize::from(!series[index] || cell.parse::<u16>().is_err()),
                (false, _) if lead > 0 && !super::cells::is_gap(cell) => -1,
                (false, _) => 0,
            };
            repeats[index] += isize::from(!is_quantity && !is_new);
            has_quantity[index] |= is_quantity;
            lead += if is_quantity { 1 } else { -1 };
        }
    }
    let total = |row: usize| scores[row] + if scores[row] < 0 && !has_quantity[row] { 0 } else { repeats[row] };
    (0..head.len()).map(total).collect()
}

/// The cells that a header leads one to expect.
#[derive(Clone, Copy)]
pub(crate) struct Frame {
    pub(crate) len: usize,
    /// Those up to the last with a name.
    pub(crate) used: usize,
    pub(crate) quoted: bool,
    pub(super) spaced: bool,
}

impl Frame {
    /// A row of delimited text with its cells under their names, unless it has been split wrongly.
    pub(crate) fn align(self, row: Row<'_>, delimiter: u8) -> Result<Row<'_>, String> {
        let is_numbered = row.origin.quoted && row.cell(0).parse::<u32>().is_ok();
        if row.used() <= self.len {
            // Its empty last cell could be a stray delimiter, or a value that R's row number has pushed along.
            let is_unclear = self.quoted && is_numbered && row.len() == self.len + 1;
            return if is_unclear { Err(self.mismatch(row.len())) } else { Ok(row) };
        }
        // R writes a row's name in quotes, under no header.
        let may_be_name = is_numbered || (row.origin.quoted && delimiter != b',');
        if self.quoted && may_be_name && row.len() == self.len + 1 {
            return Ok(row.without_first());
        }
        let is_side_note = row.cell(self.used).is_empty() && !row.cell(self.used.saturating_sub(1)).is_empty();
        if is_side_note { Ok(row) } else { Err(self.mismatch(row.used())) }
    }

    pub(crate) fn mismatch(self, found: usize) -> String {
        format!("it has {found} cells where {} are due", self.used)
    }
}

/// The cell at `place` by itself and with the next, if they could be 8,432 split at its comma.
pub(crate) fn split_number(row: Row<'_>, place: usize) -> Option<[f64; 2]> {
    let (start, end) = (row.cell(place), row.cell(place + 1));
    end.split('.').next().filter(|group| group.len() == 3 && group.bytes().all(|byte| byte.is_ascii_digit()))?;
    let own = start.parse::<i16>().ok().filter(|own| (1..1000).contains(&own.unsigned_abs()))?;
    Some([own.into(), format!("{start}{end}").parse().ok()?])
}

/// What makes `row` look like a summary of other rows: the place and the text of its first cell.
pub(crate) fn summary_word(row: Row<'_>) -> Option<(usize, String)> {
    let (place, cell) = row.cells().enumerate().find(|(_, cell)| !cell.is_empty())?;
    let word = fold(cell.strip_suffix([':', '.']).unwrap_or(cell).split(" (").next().filter(|cell| cell.len() < 100)?);
    (STATISTICS.contains(&word.as_str()) || is_total(&word)).then_some((place, word))
}

fn is_total(word: &str) -> bool {
    TOTALS.contains(&word) || word.ends_with(" total")
}

/// Tells totals and averages from the rows of people.
pub(crate) struct Summaries {
    answer: Option<usize>,
    /// The rows that each word heads.
    counts: HashMap<String, usize>,
}

impl Summaries {
    /// One row headed "Average" is a summary, and three are ratings. Two are a question.
    pub(crate) fn new(words: impl Iterator<Item = String>, answers: &Answers) -> Result<Self, Fault> {
        let (answer, mut counts) = (answers.side(Topic::Summaries), HashMap::new());
        words.for_each(|word| *counts.entry(word).or_insert(0) += 1);
        let open = counts.iter().filter(|&(word, &count)| count == 2 && !is_total(word)).map(|(word, _)| word).min();
        if let (Some(word), None) = (open, answer) {
            let meanings = ["They sum up other rows", "They are rows like the others"].map(str::to_owned);
            return Err(Topic::Summaries.ask(format!("two rows start with {}", quote(word)), meanings));
        }
        Ok(Self { answer, counts })
    }

    pub(crate) fn is_summary(&self, row: Row<'_>, word: Option<&str>) -> bool {
        let by_word = |word: &str| self.answer.is_some() || is_total(word) || self.counts.get(word) == Some(&1);
        self.answer != Some(1) && (row.origin.sums || word.is_some_and(by_word))
    }
}
