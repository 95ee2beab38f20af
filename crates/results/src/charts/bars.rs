//! The charts of shares and of means.

use camel_task::Range;

use super::catalogue::Catalogue;
use super::words::Wording;
use super::{Bar, BarGroup, Chart, CrossTable, Tick};
use crate::layout::Layout;
use crate::{Mean, Share, Table};

/// A larger tally shows its largest answers and groups, and has the rest in its table.
pub(super) const MAX_BARS: usize = 120;
const MAX_ANSWERS: usize = 40;

/// Where a scale of shares may end. Each has round quarters.
const ENDS: [f64; 7] = [0.04, 0.08, 0.2, 0.4, 0.6, 0.8, 1.0];

/// Places figures on a chart, and words them.
pub(super) struct Scale<'a, F> {
    pub words: &'a Catalogue,
    pub range: Range,
    pub show: F,
}

impl<F: Fn(f64) -> String> Scale<'_, F> {
    fn place(&self, value: f64) -> f64 {
        ((value - self.range.0) / (self.range.1 - self.range.0)).clamp(0.0, 1.0)
    }

    fn interval(&self, low: f64, high: f64) -> String {
        let (low, high) = ((self.show)(low), (self.show)(high));
        self.words.say("range", &[("low", low.trim_end_matches('%').trim_end()), ("high", &high)])
    }

    fn text(&self, [value, low, high]: [f64; 3]) -> String {
        format!("{} ({})", (self.show)(value), self.interval(low, high))
    }

    pub fn bar(&self, label: String, from: f64, figure @ [value, low, high]: [f64; 3], drowned: bool) -> Bar {
        let (value, interval) = match drowned {
            true => ("?".to_owned(), self.words.word("too_few").to_owned()),
            false => ((self.show)(value), self.interval(low, high)),
        };
        let [at, low, high] = figure.map(|x| self.place(x));
        Bar { label, value, interval, from: if drowned { at } else { self.place(from) }, at, low, high, drowned }
    }
}

pub(super) fn ticks(Range(low, high): Range, steps: u8, show: impl Fn(f64) -> String) -> Vec<Tick> {
    let places = (0..=steps).map(|step| f64::from(step) / f64::from(steps));
    places.map(|at| Tick { at, label: show(low + at * (high - low)) }).collect()
}

/// The `most` of `count` things with the largest `size`, in their own order.
pub(super) fn largest(count: usize, most: usize, size: impl Fn(usize) -> f64) -> Vec<usize> {
    let sizes: Vec<_> = (0..count).map(size).collect();
    let mut order: Vec<_> = (0..count).collect();
    order.sort_by(|&a, &b| sizes[b].total_cmp(&sizes[a]));
    order.truncate(most);
    order.sort_unstable();
    order
}

/// Every cell's share of all the people. The longer side runs down the page.
fn cross_table<F: Fn(f64) -> String>(
    wording: Wording<'_>,
    layout: &Layout<'_>,
    table: &Table<Share>,
    scale: &Scale<'_, F>,
) -> CrossTable {
    let (Table { columns, cells, .. }, groups) = (table, layout.groups());
    let subjects = (0..layout.subjects())
        .map(|subject| (subject * groups, wording.name(&columns[..1], &cells[subject * groups].values)));
    let others = (0..groups).map(|group| (group, wording.name(&columns[1..], &cells[group].values[1..])));
    let mut sides: [(_, Vec<_>); 2] = [(&columns[..1], subjects.collect()), (&columns[1..], others.collect())];
    if groups > layout.subjects() {
        sides.reverse();
    }
    let [(down, rows), (across, heads)] = sides;
    let corner =
        if across.is_empty() { down.join(", ") } else { format!("{} \\ {}", down.join(", "), across.join(", ")) };
    let row = |(first, label): (usize, String)| {
        let cells = heads.iter().map(|(offset, _)| &cells[first + offset]);
        [label].into_iter().chain(cells.map(|cell| scale.text([cell.share, cell.low, cell.high]))).collect()
    };
    CrossTable {
        caption: wording.words.word("of_all").to_owned(),
        header: [corner].into_iter().chain(heads.iter().map(|(_, label)| label.clone())).collect(),
        rows: rows.into_iter().map(row).collect(),
    }
}

pub(super) fn shares(wording: Wording<'_>, layout: &Layout<'_>, table: &Table<Share>) -> Chart {
    let (cells, all, is_crossed) = (&table.cells, layout.groups(), table.columns.len() > 1);
    let size = |subject: usize| cells[subject * all..][..all].iter().map(|cell| cell.share).sum();
    let subjects = largest(layout.subjects(), MAX_ANSWERS, size);
    let people = |group: usize| cells[group].in_group.map_or(0.0, |group| group.people);
    let groups = largest(all, MAX_BARS / subjects.len(), people);
    let figure = |cell: &Share| match cell.in_group {
        Some(cell) => ([cell.share, cell.low, cell.high], cell.drowned),
        None => ([cell.share, cell.low, cell.high], false),
    };
    let drawn = |group: usize| subjects.iter().map(move |subject| &cells[subject * all + group]);
    let highest = groups.iter().flat_map(|&group| drawn(group)).map(|cell| figure(cell).0[2]).fold(0.0, f64::max);
    let range = Range(0.0, ENDS.into_iter().find(|&end| end >= highest).unwrap_or(1.0));
    let (words, columns) = (wording.words, &table.columns);
    let scale = Scale { words, range, show: |share| wording.percent(share) };
    let group = |&group: &usize| {
        let bar =
            |cell: &Share| scale.bar(wording.name(&columns[..1], &cell.values), 0.0, figure(cell).0, figure(cell).1);
        let size = cells[group].in_group.filter(|group| !group.drowned).map(|group| group.people);
        let label = format!("{}: {}", columns[1..].join(", "), wording.name(&columns[1..], &cells[group].values[1..]));
        let label = if is_crossed { sized(words, label, size) } else { String::new() };
        BarGroup { label, bars: drawn(group).map(bar).collect() }
    };
    let is_cut = subjects.len() * groups.len() < cells.len();
    let of_all = format!("{}.", words.word("of_all"));
    let note = [
        (!is_crossed).then_some(of_all.as_str()),
        is_crossed.then_some(words.word("of_each")),
        (layout.overlaps() != (false, false)).then_some(words.word("several")),
        is_cut.then_some(words.word("largest")),
    ];
    Chart {
        title: wording.title(&table.columns),
        note: note.into_iter().flatten().collect::<Vec<_>>().join(" "),
        ticks: ticks(range, 4, |share| wording.percent_to(0, share)),
        groups: groups.iter().map(group).collect(),
        table: (is_crossed || is_cut).then(|| cross_table(wording, layout, table, &scale)),
    }
}

fn sized(words: &Catalogue, group: String, people: Option<f64>) -> String {
    match people {
        Some(people) => {
            words.say("about", &[("group", &group), ("people", &words.count("people", people.round() as u32, &[]))])
        }
        None => group,
    }
}

/// The eighths of `range` that the clear intervals are in. Means are drawn as points, so a scale need not begin at 0.
fn window(range @ Range(lowest, highest): Range, cells: &[Mean]) -> Range {
    let (clear, eighth) = (cells.iter().filter(|cell| !cell.drowned), (highest - lowest) / 8.0);
    let first = clear.clone().map(|cell| ((cell.low - lowest) / eighth).floor()).fold(8.0, f64::min);
    let last = clear.map(|cell| ((cell.high - lowest) / eighth).ceil()).fold(0.0, f64::max);
    if first < last { Range(lowest + first * eighth, lowest + last * eighth) } else { range }
}

pub(super) fn means(wording: Wording<'_>, layout: &Layout<'_>, table: &Table<Mean>) -> Chart {
    let (Table { columns, cells, .. }, words) = (table, wording.words);
    let scale = Scale { words, range: window(layout.range(), cells), show: wording.number(&columns[0]) };
    let label = |cell: &Mean| {
        sized(
            words,
            wording.name(&columns[1..], &cell.values),
            (!cell.drowned && columns.len() > 1).then_some(cell.people),
        )
    };
    let bar = |cell: &Mean| scale.bar(label(cell), cell.mean, [cell.mean, cell.low, cell.high], cell.drowned);
    let drawn = largest(cells.len(), MAX_BARS, |group| cells[group].people);
    let is_cut = drawn.len() < cells.len();
    let whole = || CrossTable {
        caption: words.word("all_groups").to_owned(),
        header: vec![columns[1..].join(", "), words.word("mean").to_owned()],
        rows: cells.iter().map(bar).map(|bar| vec![bar.label, format!("{} ({})", bar.value, bar.interval)]).collect(),
    };
    let cut = if is_cut { format!(" {}", words.word("largest_groups")) } else { String::new() };
    Chart {
        title: wording.title(columns),
        note: format!("{}{cut}", wording.mean_note(columns)),
        ticks: ticks(scale.range, 2, |value| (scale.show)(value)),
        table: is_cut.then(whole),
        groups: vec![BarGroup { label: String::new(), bars: drawn.iter().map(|&group| bar(&cells[group])).collect() }],
    }
}
