//! Whole rounds on three real servers.

use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use camel_protocol::Role;
use camel_task::Task;
use futures::future::try_join_all;
use futures::{StreamExt, TryStreamExt, stream};
use serde_json::{Map, Value, json};

use crate::cluster::Cluster;
use crate::crowd::Volunteer;
use crate::{Network, median};

/// The steps from a closed roster to an agreed model, as a server logs them.
const PHASES: [&str; 6] = ["shuffle", "charge", "open", "aggregate", "store", "agree"];

/// What to measure.
#[derive(Clone, Copy, Debug)]
pub struct Setting {
    /// Reports in a round.
    pub reports: usize,
    /// Cover rows beside them.
    pub cover: usize,
    /// Parameters in the model, at least 10.
    pub dimension: usize,
    /// Rounds measured, after one to warm up.
    pub rounds: u32,
    /// Whether the shuffle is checked.
    pub verified: bool,
    /// The task's format.
    pub format: u32,
    /// The links between servers.
    pub network: Network,
}

impl Setting {
    /// The volunteers, and the reports of each: as near to the paper's 100 volunteers as the limits allow.
    pub(crate) fn crowd(&self) -> Result<(usize, usize)> {
        let sizes = (1..=self.reports.min(10_000))
            .filter(|&size| self.reports.is_multiple_of(size) && self.reports / size <= 4096);
        let volunteers = sizes.min_by_key(|size| size.abs_diff(100));
        let volunteers =
            volunteers.context("that many reports cannot be shared evenly among volunteers; use a rounder number")?;
        Ok((volunteers, self.reports / volunteers))
    }

    /// A task of exactly this dimension. Servers never run the layers, so only their size matters.
    fn task(&self) -> Result<Task> {
        let ((volunteers, each), second) = (self.crowd()?, (self.dimension / 60_000).max(1));
        let rest = self.dimension - 3 * second - 4;
        let (first, width) = (rest / (second + 2), rest % (second + 2) + 1);
        let layers =
            [1, first, second, 2].map(|outputs| format!("{{ type = 'dense', outputs = {outputs} }}")).join(", ");
        let (rounds, security) = (self.rounds + 1, if self.verified { "malicious" } else { "semi-honest" });
        let format = self.format;
        let cover = if self.cover > 0 { format!("cover = {}", self.cover) } else { String::new() };
        let task: Task = format!(
            "format = {format}\nname = 'Benchmark'\nmodel.layers = [{layers}]\nround.deadline_seconds = 3600\n\
             optimiser = {{ learning_rate = 0.1, momentum = 0.5 }}\n\
             data = {{ kind = 'image', channels = 1, height = 1, width = {width}, classes = ['a', 'b'] }}\n\
             [privacy]\nepsilon = 1e6\ndelta = 1e-5\nepsilon0 = 2\nclip = 0.5\nrounds = {rounds}\nreports = {each}\n\
             min_examples = {each}\nmin_volunteers = {volunteers}\ncolluding_volunteers = 0\nsecurity = '{security}'\n{cover}"
        )
        .parse()?;
        ensure!(task.model.dimension() == self.dimension, "no model has that dimension");
        Ok(task)
    }
}

struct Measured {
    seconds: f64,
    /// S1's.
    phases: [f64; PHASES.len()],
    admission: f64,
    volunteer_bytes: f64,
}

async fn measure(cluster: &mut Cluster, setting: &Setting) -> Result<Vec<Measured>> {
    let (deployment, crowd_bytes) = (&cluster.local.deployment.clone(), Arc::new(AtomicU64::new(0)));
    let joins = stream::iter(0..deployment.rules.floor).map(|_| Volunteer::join(cluster, &crowd_bytes));
    let mut crowd: Vec<_> = joins.buffer_unordered(32).try_collect().await?;
    let (mut measured, mut before) = (Vec::new(), 0);
    try_join_all(crowd.iter_mut().map(|volunteer| volunteer.await_round(deployment, 0))).await?;
    for round in 1..=setting.rounds + 1 {
        let start = Instant::now();
        try_join_all(crowd.iter_mut().map(|volunteer| volunteer.submit(deployment, round))).await?;
        let hearing = try_join_all(crowd.iter_mut().map(|volunteer| volunteer.await_round(deployment, round)));
        let (agreed, _) = tokio::try_join!(cluster.hear("agreed", &[Role::S1, Role::S2]), hearing)?;

        let phases = PHASES.map(|phase| agreed[0].1[format!("{phase}_us")].as_f64().map(|micros| micros / 1e6));
        let phases = phases.map(Option::unwrap_or_default);
        // S1 closes the roster, and the round is over when the later of the two has agreed.
        let closed = agreed[0].0 - Duration::from_secs_f64(phases.iter().sum());
        let now = crowd_bytes.load(Ordering::Relaxed);
        measured.push(Measured {
            seconds: (agreed[0].0.max(agreed[1].0) - closed).as_secs_f64(),
            phases,
            admission: closed.saturating_duration_since(start).as_secs_f64(),
            volunteer_bytes: (now - before) as f64,
        });
        before = now;
    }
    Ok(measured.split_off(1))
}

/// Runs rounds on three processes of the program `camel`. The figures are medians, but the bytes
/// between servers are a mean: an attempt's cover is sent as soon as the last attempt ends.
pub async fn round(camel: &Path, setting: &Setting) -> Result<Value> {
    let mut cluster = Cluster::start(camel, setting.task()?, setting.network).await?;
    let (measured, peak) = (measure(&mut cluster, setting).await, cluster.peak_mib());
    let link_bytes = cluster.link_bytes().await;
    cluster.stop().await?;
    let (measured, server_bytes) = (measured?, link_bytes? / u64::from(setting.rounds + 1));
    let of = |figure: &dyn Fn(&Measured) -> f64| median(measured.iter().map(figure));
    let phases: Map<_, _> =
        (PHASES.iter().enumerate()).map(|(i, &phase)| (phase.into(), of(&|round| round.phases[i]).into())).collect();
    let volunteer_bytes = of(&|round| round.volunteer_bytes) as u64;
    Ok(json!({
        "seconds": of(&|round| round.seconds),
        "phases": phases,
        "admission_seconds": of(&|round| round.admission),
        "bytes": server_bytes + volunteer_bytes,
        "server_bytes": server_bytes,
        "volunteer_bytes": volunteer_bytes,
        "volunteers": setting.crowd()?.0,
        "peak_mib": peak,
    }))
}
