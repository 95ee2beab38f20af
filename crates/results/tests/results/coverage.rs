//! Intervals hold the truth as often as they say, cell by cell.

use camel_data::Examples;
use camel_protocol::Seed;
use camel_protocol::tally::Counts;
use camel_results::{Estimates, Results, Scope};
use rand_chacha::ChaCha8Rng;

use crate::study::{Person, Study, pick, random, task, work, worker};

const SIMULATIONS: usize = 2000;

/// Each figure with its interval.
fn figures(results: &Results) -> Vec<[f64; 3]> {
    let shares = results.tallies.iter().flat_map(|table| &table.cells);
    let shares = shares.flat_map(|cell| {
        [[cell.share, cell.low, cell.high]].into_iter().chain(cell.in_group.map(|of| [of.share, of.low, of.high]))
    });
    shares
        .chain(results.means.iter().flat_map(|table| &table.cells).map(|cell| [cell.mean, cell.low, cell.high]))
        .collect()
}

/// For each of those: its name, its true value, and the fewest people that it or its opposite rests on.
fn truths(study: &Study, results: &Results) -> Vec<(String, f64, f64)> {
    let (mut truths, all) = (Vec::new(), f64::from(results.people));
    for table in &results.tallies {
        for cell in &table.cells {
            let (people, name) =
                (study.people(&table.columns, &cell.values), format!("{:?} {:?}", table.columns, cell.values));
            truths.push((format!("share {name}"), people / all, people.min(all - people)));
            let group = study.people(&table.columns[1..], &cell.values[1..]);
            truths.extend(
                cell.in_group.map(|_| (format!("in group {name}"), people / group, people.min(group - people))),
            );
        }
    }
    for table in &results.means {
        for cell in &table.cells {
            let (name, people) = (
                format!("mean {:?} {:?}", table.columns, cell.values),
                study.people(&table.columns[1..], &cell.values),
            );
            truths.push((name, study.mean(&table.columns, &cell.values), people));
        }
    }
    truths
}

fn check(study: &Study, rounds: u32, scope: Scope) {
    let mut random = random(1);
    let mut simulate =
        || Results::new(&study.task, &study.count(&mut random, rounds, scope == Scope::Population), scope).unwrap();
    let first = simulate();
    let truths = truths(study, &first);
    let mut held = vec![0; truths.len()];
    for _ in 0..SIMULATIONS {
        for ((held, (name, truth, _)), [value, low, high]) in held.iter_mut().zip(&truths).zip(figures(&simulate())) {
            assert!(low <= value && value <= high, "{name}: {value} is outside {low} to {high}");
            *held += usize::from((low..=high).contains(truth));
        }
    }
    // A cell is near 0 if it has fewer people than a deviation of its cover.
    let few = f64::from(rounds * study.task.tallies().unwrap().cover_per_cell).sqrt();
    let (mut range, mut faults) = ([100.0_f64, 0.0], Vec::new());
    for ((name, _, people), held) in truths.iter().zip(held).filter(|((_, truth, _), _)| !truth.is_nan()) {
        let percent = 100.0 * held as f64 / SIMULATIONS as f64;
        range = [range[0].min(percent), range[1].max(if *people > few { percent } else { 0.0 })];
        faults.extend(
            (percent < 93.0 || percent > 98.0 && *people > few).then(|| format!("{name}: {percent}% ({people})")),
        );
    }
    println!(
        "{} people, {rounds} rounds, {scope:?}: {} figures, {}% to {}%",
        first.people,
        truths.len(),
        range[0],
        range[1]
    );
    assert!(faults.is_empty(), "{faults:#?}");
}

#[test]
fn the_example_is_covered() {
    for people in [200, 20_000] {
        let study = Study::new(work(), people, worker);
        check(&study, 1, Scope::Participants);
        check(&study, 3, Scope::Participants);
        check(&study, 1, Scope::Population);
    }
}

const AWKWARD: &str = "{ name = 'region', type = 'category', values = ['north', 'south', 'isles', 'abroad'] },
    { name = 'member', type = 'category', values = ['no', 'yes'] },
    { name = 'sport', type = 'category', values = ['run', 'swim'], several = true, optional = true },
    { name = 'mood', type = 'number', range = [1, 5], whole = true },
    { name = 'gifts', type = 'number', range = [0, 1000], optional = true }";

/// Nearly all are from the north, and nobody is abroad. Most gifts are small.
fn awkward(random: &mut ChaCha8Rng) -> Person {
    let (region, member) = (pick(random, &[0.88, 0.11, 0.01]), pick(random, &[0.6, 0.4]));
    let sport = Some(pick(random, &[3.0, 3.0 + 2.0 * member, 1.0, 2.0, 2.0])).filter(|&answer| answer < 4.0);
    let gifts =
        [Some(0.0), Some(30.0), Some(140.0), Some(800.0), None][pick(random, &[8.0, 4.0, 3.0, 1.0, 2.0]) as usize];
    vec![Some(region), Some(member), sport, Some(1.0 + pick(random, &[1.0, 2.0, 3.0, 5.0, 2.0])), gifts]
}

#[test]
fn skewed_empty_and_overlapping_tallies_are_covered() {
    let tallies = "count = [['region'], ['member', 'region'], ['sport', 'member']]
        mean = [['mood', 'member'], ['gifts'], ['gifts', 'member']]";
    for people in [200, 20_000] {
        let study = Study::new(task(AWKWARD, tallies, 60), people, awkward);
        check(&study, 1, Scope::Participants);
        check(&study, 2, Scope::Population);
    }
}

/// The mean and the variance of each raw count.
fn moments(mut count: impl FnMut() -> Counts) -> Vec<(f64, f64)> {
    let runs: Vec<Vec<f64>> =
        (0..SIMULATIONS).map(|_| count().lanes().flatten().map(|&count| count.into()).collect()).collect();
    let moment = |cell: usize, power| runs.iter().map(|run| run[cell].powi(power)).sum::<f64>() / SIMULATIONS as f64;
    (0..runs[0].len()).map(|cell| (moment(cell, 1), moment(cell, 2) - moment(cell, 1).powi(2))).collect()
}

#[test]
fn counts_drawn_by_kind_are_those_of_the_real_mechanism() {
    // With little cover, a fault in the coin or the rounding would show.
    let tallies = "count = [['age'], ['smokes', 'sex']]\nmean = [['hours', 'sex']]";
    let study = Study::new(task(crate::study::WORK, tallies, 2), 100, worker);
    let inputs = |person: &Person| {
        let is = |column: usize, answer| f32::from(person[column] == answer);
        let [age, hours] = [(person[0].unwrap() - 54.0) / 36.0, person[3].unwrap() / 40.0 - 1.0].map(|x| x as f32);
        [age, is(1, Some(0.0)), is(1, Some(1.0)), is(2, Some(0.0)), is(2, Some(1.0)), is(2, None), hours]
    };
    let inputs = study.kinds.iter().flat_map(|(person, size)| inputs(person).repeat(*size as usize)).collect();
    let (examples, mut generator) = (Examples::new(7, inputs, vec![0.0; 100]), Seed::public("coverage", 0).generator());
    let (real, mut random) = (
        moments(|| {
            camel_simulate::tally::count(study.task.tallies().unwrap(), &study.task.privacy, &examples, &mut generator)
        }),
        random(2),
    );
    for (real, drawn) in real.into_iter().zip(moments(|| study.count(&mut random, 1, false))) {
        assert!((real.0 - drawn.0).abs() < 4.0 * (2.0 * real.1 / SIMULATIONS as f64).sqrt(), "{real:?} {drawn:?}");
        assert!((real.1 / drawn.1 - 1.0).abs() < 0.2, "{real:?} {drawn:?}");
    }
}

#[test]
fn pooled_estimates_are_unbiased_and_have_the_stated_variance() {
    let tallies = "count = [['member'], ['region', 'member'], ['member', 'sport', 'region'], ['region', 'sport']]";
    let (study, mut random) = (Study::new(task(AWKWARD, tallies, 20), 20_000, awkward), random(3));
    let tallies = study.task.tallies().unwrap();
    let runs: Vec<_> = (0..SIMULATIONS).map(|_| Estimates::new(tallies, &study.count(&mut random, 1, false))).collect();
    for lane in 0..tallies.lanes.len() {
        for (cell, stated) in runs[0].variances(lane).into_iter().enumerate() {
            let moment =
                |power| runs.iter().map(|run| run.unbiased(lane)[cell].powi(power)).sum::<f64>() / SIMULATIONS as f64;
            let variance = moment(2) - moment(1).powi(2);
            assert!((variance / stated - 1.0).abs() < 0.13, "lane {lane}, cell {cell}: {variance}, not {stated}");
            if lane == 1 {
                let values = [(1, cell / 2), (0, cell % 2)].map(|(axis, cell)| tallies.axes[axis].cells[cell].clone());
                let truth = study.people(&tallies.counts[1].columns, &values);
                assert!((moment(1) - truth).abs() < 4.0 * (stated / SIMULATIONS as f64).sqrt(), "{values:?}");
            }
        }
    }
}
