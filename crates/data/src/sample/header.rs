//! The header of a table that has no task yet.

use std::collections::HashSet;

use crate::table::cell::{Detail, is_gap, is_quantity, is_word};
use crate::table::grid::{Grid, HEAD, Row};
use crate::table::layout::Header;

/// The most rows that look like data above a header.
const PREAMBLE: usize = 20;

/// The header of a table whose columns are not known: the fullest row above the first row of data.
pub(super) fn by_shape(grid: &Grid) -> Result<Header<'_>, &'static str> {
    let head: Vec<_> = grid.rows(0).take(HEAD).collect();
    let (width, likeness) = (grid.usual_width(Row::used).0, likeness_to_data(&head));
    if width < 2 {
        return Err("it is not a table of two or more columns");
    }
    let filled = |row: Row<'_>| row.cells().filter(|cell| !cell.is_empty()).collect::<HashSet<_>>().len();
    let from = |start: usize| {
        let data = (start..head.len()).find(|&index| head[index].used() >= width && likeness[index] > 0);
        let data = data.unwrap_or(head.len());
        let rank = |&index: &usize| {
            let is_joined =
                head[index..head.len().min(data + 1)].windows(2).all(|rows| rows[0].line() + 1 == rows[1].line());
            (filled(head[index]).min(width), !head[index].cell(0).starts_with("# "), is_joined)
        };
        // A header may leave out one name, over row numbers.
        let best = (start..data).rev().max_by_key(rank).filter(|&index| filled(head[index]) >= (width / 2).max(2));
        best.map(|index| (index, data))
    };
    // An export may begin with a few rows about itself, which hold numbers too.
    let is_names = |&index: &usize| {
        let row = head[index];
        likeness[index] < 0 && filled(row) >= width && row.cells().all(|cell| cell.is_empty() || is_word(cell))
    };
    let found = from(0).or_else(|| from((1..head.len().div_ceil(2).min(PREAMBLE + 1)).find(is_names)?));
    // Somebody's own details would become the names of columns.
    let is_own = |cell: &str| {
        cell.split(' ').count() <= 4 && Detail::within(cell).is_some_and(|detail| detail <= Detail::Address)
    };
    let is_person = |index: usize| {
        let below = |place: usize| head[index + 1..].iter().take(5).any(|row| is_own(row.cell(place)));
        head[index].cells().enumerate().any(|(place, cell)| is_own(cell) && below(place))
    };
    let (index, data) = found
        .filter(|&(index, _)| !is_person(index))
        .ok_or("its first row looks like data; add a header row, or name it with --header-row")?;
    let above = index.checked_sub(1).and_then(|above| Header::at(grid, above)).filter(|above| above.options.is_some());
    let mut header = above.or(Header::at(grid, index)).ok_or("it has no rows")?;
    // A row of units, or of longer names.
    header.first += usize::from(header.first < data && likeness[header.first] < 0);
    Ok(header)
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
                (false, _) if lead > 0 && !is_gap(cell) => -1,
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
