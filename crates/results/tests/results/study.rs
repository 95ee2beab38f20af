//! Made-up people, and the counts that they would give.

use std::collections::BTreeMap;

use camel_protocol::tally::Counts;
use camel_task::tally::{Axis, Split};
use camel_task::{Column, Content, Input, Task};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::{Binomial, Distribution};

/// A task with these `columns` and `tallies`, and so much cover in each of up to three rounds.
pub fn task(columns: &str, tallies: &str, cover: u32) -> Task {
    let text = format!(
        "format = 2\nname = 'Made up'\n[data]\nkind = 'table'\ncolumns = [{columns}]\n[tallies]\n{tallies}\n[privacy]\n\
         epsilon = 1e6\ndelta = 1e-5\ncover_per_cell = {cover}\nrandom_answers = 0.05\nrounds = 3\n"
    );
    text.parse().unwrap()
}

pub const WORK: &str = "{ name = 'age', type = 'number', range = [18, 90], bins = [30, 45, 60] },
    { name = 'sex', type = 'category', values = ['Female', 'Male'] },
    { name = 'smokes', type = 'category', values = ['no', 'yes'], optional = true },
    { name = 'hours', type = 'number', range = [0, 80] }";

/// The example in `docs/answers.md`.
pub fn work() -> Task {
    task(WORK, "count = [['age'], ['smokes', 'sex']]\nmean = [['hours', 'sex']]", 85)
}

/// Columns `q0`, `q1`… with so many values each.
pub fn questions(sizes: &[usize]) -> String {
    let column = |(index, &size)| {
        let values: Vec<_> = (0..size).map(|value| format!("v{value}")).collect();
        format!("{{ name = 'q{index}', type = 'category', values = {values:?} }},")
    };
    sizes.iter().enumerate().map(column).collect()
}

pub fn random(seed: u64) -> ChaCha8Rng {
    ChaCha8Rng::seed_from_u64(seed)
}

/// One of `weights`' places, with a chance in proportion to it.
pub fn pick(random: &mut ChaCha8Rng, weights: &[f64]) -> f64 {
    let mut left = random.random::<f64>() * weights.iter().sum::<f64>();
    let is_it = |weight: &f64| {
        left -= weight;
        left < 0.0
    };
    weights.iter().position(is_it).unwrap() as f64
}

/// An answer for each column: a number, the place of a value, or for several values a bit for each.
pub type Person = Vec<Option<f64>>;

/// `total` things shared out at random, with these `chances`.
pub fn share_out(random: &mut ChaCha8Rng, mut total: u64, chances: impl Iterator<Item = f64>) -> Vec<u64> {
    let mut left = 1.0;
    let take = |chance: f64| {
        let taken =
            Binomial::new(total, if chance < left - 1e-9 { chance / left } else { 1.0 }).unwrap().sample(random);
        (total, left) = (total - taken, left - chance);
        taken
    };
    chances.map(take).collect()
}

/// People, by their kinds. Counts are drawn for a kind at a time, so a large study takes no longer than a small one.
pub struct Study {
    pub task: Task,
    columns: Vec<Column>,
    pub kinds: Vec<(Person, u64)>,
}

impl Study {
    pub fn new(task: Task, people: usize, mut person: impl FnMut(&mut ChaCha8Rng) -> Person) -> Self {
        let (mut kinds, mut random) = (BTreeMap::new(), random(people as u64));
        for person in (0..people).map(|_| person(&mut random)) {
            kinds.entry(format!("{person:?}")).or_insert((person, 0)).1 += 1;
        }
        let Input::Table(table) = &task.data.input else { unreachable!() };
        Self { columns: table.columns.clone(), kinds: kinds.into_values().collect(), task }
    }

    fn column(&self, name: &str) -> usize {
        self.columns.iter().position(|column| column.name == name).unwrap()
    }

    /// The cell of an `answer`. For a mean, the point below it and the chance of the one above.
    fn cell(&self, axis: &Axis, column: usize, answer: Option<f64>) -> (usize, f64) {
        let Some(answer) = answer else { return (axis.cells.len() - 1, 0.0) };
        match (&axis.split, &self.columns[column].content) {
            (Split::Bins(edges), _) => (edges.iter().filter(|&&edge| answer >= edge).count(), 0.0),
            (Split::Points(range), _) => {
                let place = 4.0 * (answer - range.0) / (range.1 - range.0);
                (place as usize, place.fract())
            }
            (Split::Ticked(value), Content::Category { values, .. }) => {
                (answer as usize >> values.iter().position(|one| one == value).unwrap() & 1, 0.0)
            }
            _ => (answer as usize, 0.0),
        }
    }

    /// The counts after `rounds`. With `sampled`, of as many people again, drawn from these with replacement.
    pub fn count(&self, random: &mut ChaCha8Rng, rounds: u32, sampled: bool) -> Counts {
        let (tallies, people) = (self.task.tallies().unwrap(), self.kinds.iter().map(|kind| kind.1).sum::<u64>());
        let mut sizes: Vec<_> = self.kinds.iter().map(|kind| kind.1).collect();
        if sampled {
            sizes = share_out(random, people, sizes.iter().map(|&size| size as f64 / people as f64));
        }
        let columns: Vec<_> = tallies.axes.iter().map(|axis| self.column(&axis.column)).collect();
        let mut tables: Vec<_> = tallies.lanes.iter().map(|lane| vec![0; tallies.cells(lane)]).collect();
        for ((person, _), size) in self.kinds.iter().zip(sizes) {
            let mut parts = vec![(vec![0; columns.len()], size)];
            for (index, (axis, &column)) in tallies.axes.iter().zip(&columns).enumerate() {
                let (cell, chance) = self.cell(axis, column, person[column]);
                for part in 0..parts.len() {
                    let raised =
                        if chance > 0.0 { Binomial::new(parts[part].1, chance).unwrap().sample(random) } else { 0 };
                    if raised > 0 {
                        parts[part].0[index] = cell + 1;
                        parts.push((parts[part].0.clone(), raised));
                    }
                    (parts[part].0[index], parts[part].1) = (cell, parts[part].1 - raised);
                }
            }
            for (cells, size) in parts {
                for (lane, table) in tallies.lanes.iter().zip(&mut tables) {
                    table[lane
                        .axes
                        .iter()
                        .fold(0, |cell, &axis| cell * tallies.axes[axis].cells.len() + cells[axis])] += size;
                }
            }
        }
        let mut words = vec![people];
        for mut table in tables {
            let mut uniform = u64::from(rounds * tallies.cover_per_cell) * table.len() as u64;
            for count in &mut table {
                let replaced = Binomial::new(*count, tallies.random_answers).unwrap().sample(random);
                (*count, uniform) = (*count - replaced, uniform + replaced);
            }
            let noise = share_out(random, uniform, table.iter().map(|_| 1.0 / table.len() as f64));
            words.extend(table.iter().zip(noise).map(|(count, noise)| count + noise));
        }
        let bytes: Vec<_> = words.into_iter().flat_map(|word| (word as u32).to_le_bytes()).collect();
        tallies.empty().published(rounds, &bytes).unwrap()
    }

    /// The people who have these `values` in these `columns`, by the words that results use.
    fn members<'a>(
        &'a self,
        columns: &'a [String],
        values: &'a [Option<String>],
    ) -> impl Iterator<Item = &'a (Person, u64)> {
        let has = |person: &Person, name: &String, value: &Option<String>| {
            let (column, mut axes) = (self.column(name), self.task.tallies().unwrap().axes.iter());
            let is_it = |axis: &Axis| match (&axis.split, self.cell(axis, column, person[column]).0) {
                (Split::Points(_), _) => false,
                (Split::Ticked(ticked), cell) => {
                    cell == 1 && value.as_ref() == Some(ticked) || cell == 2 && value.is_none()
                }
                (_, cell) => axis.cells[cell] == *value,
            };
            axes.any(|axis| axis.column == *name && is_it(axis))
        };
        self.kinds
            .iter()
            .filter(move |(person, _)| columns.iter().zip(values).all(|(name, value)| has(person, name, value)))
    }

    pub fn people(&self, columns: &[String], values: &[Option<String>]) -> f64 {
        self.members(columns, values).map(|kind| kind.1).sum::<u64>() as f64
    }

    /// The mean of the first of `columns`, in the group with these `values` in the others.
    pub fn mean(&self, columns: &[String], values: &[Option<String>]) -> f64 {
        let column = self.column(&columns[0]);
        let answers =
            self.members(&columns[1..], values).filter_map(|(person, size)| Some((person[column]?, *size as f64)));
        let (total, people) = answers.fold((0.0, 0.0), |(total, people), (x, size)| (total + x * size, people + size));
        total / people
    }
}

/// People for [`WORK`]. Men smoke more and work longer, and a third of all work exactly 40 hours.
pub fn worker(random: &mut ChaCha8Rng) -> Person {
    let sex = pick(random, &[0.45, 0.55]);
    let smokes = Some(pick(random, &[0.75 - 0.15 * sex, 0.15 + 0.15 * sex, 0.1])).filter(|&answer| answer < 2.0);
    let hours = [0.0, 12.0, 25.0, 35.0, 40.0, 45.0, 52.0, 70.0];
    let hours = hours[pick(random, &[1.0, 2.0 - sex, 3.0 - sex, 3.0, 7.0, 2.0 + sex, 1.0 + 2.0 * sex, 1.0]) as usize];
    vec![Some(20.0 + 15.0 * pick(random, &[2.0, 3.0, 3.0, 2.0])), Some(sex), smokes, Some(hours)]
}
