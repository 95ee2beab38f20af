//! Decode-and-sum and the projection, against the cipher alone.

use std::hint::black_box;
use std::time::Instant;

use anyhow::Result;
use camel_protocol::{Block, Directions, Randomiser, Report, Seed, direction, sum_directions};
use serde_json::{Value, json};

use crate::median;

/// Times each on one core, `repeats` times in turn, so that a change of clock speed falls on all alike.
pub fn kernel(reports: usize, dimension: usize, repeats: usize) -> Result<Value> {
    let mut generator = Seed::fresh().generator();
    let reports: Vec<_> = (0..reports).map(|_| Report(generator.element())).collect();
    let seeds: Vec<_> = reports.iter().map(|report| report.seed()).collect();
    let gradient: Vec<_> = (0..dimension).map(|_| generator.symmetric()).collect();
    let one_core = rayon::ThreadPoolBuilder::new().num_threads(1).build()?;
    let project = || {
        let (randomiser, mut generator) = (Randomiser::new(2.0, 1.0), Seed::fresh().generator());
        (0..32).for_each(|_| _ = black_box(randomiser.report(&[Block::flat(&gradient)], &mut generator)));
    };
    let works: [&(dyn Fn() + Sync); 4] = [
        &|| _ = black_box(sum_directions(&reports, Directions::Bound, dimension)),
        &|| direction::keystream(&seeds, dimension, false),
        &|| direction::keystream(&seeds, dimension, true),
        &project,
    ];
    let time = |work: &(dyn Fn() + Sync)| {
        let start = Instant::now();
        work();
        start.elapsed().as_secs_f64()
    };
    let runs: Vec<_> = one_core.install(|| (0..repeats).map(|_| works.map(time)).collect());
    let [seconds, keystream, library, projection] = [0, 1, 2, 3].map(|work| median(runs.iter().map(|run| run[work])));
    Ok(json!({
        "instructions": direction::instructions(), "seconds": seconds, "keystream_seconds": keystream,
        "library_keystream_seconds": library, "share_of_keystream_rate": keystream.min(library) / seconds,
        "projecting_32_seconds": projection,
    }))
}
