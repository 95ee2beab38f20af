//! `camel organiser status`.

use std::path::Path;

use anyhow::{Context, Result};
use camel_native_host::NativeHost;
use camel_organiser::Organiser;
use camel_protocol::wire::{Door, Intake, Phase, Score, Status};
use camel_task::{Deployment, Task};
use camel_volunteer::Event;
use serde_json::json;

use crate::common::until_stopped;
use crate::model;

/// What the servers say of a study.
#[derive(Default)]
pub(super) struct Progress {
    status: Status,
    /// Submissions that have been in rosters, in a sealed deployment.
    taken: Option<u64>,
    /// In a task of format 2.
    intake: Option<Intake>,
    score: Option<Score>,
}

impl Progress {
    pub(super) fn ask(deployment: &Deployment) -> Result<Self> {
        let mut progress = Self::default();
        let mut host = NativeHost::transient(|event| match event {
            Event::Status(status) => progress.status = status,
            Event::Taken { submissions } => progress.taken = Some(submissions),
            Event::Intake(intake) => progress.intake = Some(intake),
            Event::Scores { scores } => {
                progress.score = scores.into_iter().chain(progress.score).max_by_key(|s| s.round)
            }
            _ => {}
        });
        let look = camel_volunteer::look(deployment, &mut host);
        until_stopped(async |stop| Ok(stop.run_until_cancelled(look).await.context("stopped")??))?;
        Ok(progress)
    }

    /// The submissions that wait for a round. The queue's length holds while servers are down or halted, too.
    pub(super) fn waiting(&self) -> u32 {
        let admitted = if self.status.phase == Phase::Collecting { self.status.admitted } else { 0 };
        self.intake.map_or(admitted, |intake| intake.waiting)
    }

    /// Those that a round holds, or will.
    pub(super) fn visits(&self) -> Option<u64> {
        self.taken.map(|taken| taken + u64::from(self.waiting()))
    }

    pub(super) fn halt(&self) -> Option<&str> {
        if let Phase::Halted(reason) = &self.status.phase { Some(reason) } else { None }
    }

    pub(super) fn door(&self) -> Door {
        self.intake.unwrap_or_default().door
    }

    /// What to say if a visit has had its receipts, and is not counted.
    pub(super) fn left_out(&self) -> Option<String> {
        let count = self.intake.map(|intake| intake.left_out).filter(|&count| count > 0)?;
        Some(format!(
            "{count} had receipts, but went uncounted. That befalls a visit that comes as the study fills, fails its \
             check, is lost, or is erased by `end`"
        ))
    }

    fn print(&self, task: &Task) {
        let (status, privacy) = (&self.status, &task.privacy);
        let state = match (&status.phase, self.door()) {
            (Phase::Halted(reason), _) => format!("is stopped: {reason}"),
            (Phase::Finished, _) => "is finished".to_owned(),
            (Phase::Linking, _) => "is waiting for the servers to link".to_owned(),
            (_, Door::Open) => "is open".to_owned(),
            (_, Door::Full) => "is full, and the servers are opening what they hold".to_owned(),
            (_, Door::Closed) => "is closed, and the servers are opening what they hold".to_owned(),
        };
        println!("\"{}\" {state}", task.name);
        let rounds_hold = privacy.places();
        // Such a study has no number of its own: it is open until it is closed.
        let is_open_ended = task.tallies().is_some() && privacy.min_volunteers == task.capacity();
        if let Some(visits) = self.visits() {
            let plan = match task.round.people.filter(|_| task.round.is_drop_in()) {
                Some(people) => format!("{people} planned"),
                None if is_open_ended => format!("at most {rounds_hold}"),
                None => format!("{rounds_hold} planned"),
            };
            println!("{:<12} {visits} of {plan}", if task.round.is_drop_in() { "visits" } else { "submissions" });
        }
        let (waiting, floor) = (self.waiting(), privacy.min_volunteers);
        if !is_open_ended && status.phase != Phase::Finished {
            println!("waiting      {waiting} of the {floor} that a round needs");
        } else if is_open_ended && waiting > 0 {
            println!("waiting      {waiting}, until you run `camel organiser close`, or there are {floor}");
        }
        self.left_out().iter().for_each(|words| println!("left out     {words}"));
        println!("rounds       {} of {}", status.round, privacy.rounds);
        let measure = task.data.measure();
        match self.score {
            Some(score) => println!("{measure:<12} {:.2}% after round {}", 100.0 * score.accuracy, score.round),
            None if task.has_model() && (status.round > 0 || !is_open_ended) => {
                println!("{measure:<12} not measured: that needs a test set at S1 or S2")
            }
            None => {}
        }
    }
}

pub(super) fn run(folder: &Path, json: bool) -> Result<()> {
    let deployment = Organiser::deployment_in(folder)?;
    let (progress, task) = (Progress::ask(&deployment)?, &deployment.task);
    if !json {
        progress.print(task);
        return Ok(());
    }
    let (mut summary, intake) = (json!(progress.status), progress.intake);
    let more = json!({
        "visits": progress.visits(), "waiting": progress.waiting(), "rounds": task.privacy.rounds,
        "accuracy": progress.score.map(|score| model::rounded(score.accuracy)), "people": task.round.people,
        "intake": intake.map(|intake| intake.door), "left_out": intake.map(|intake| intake.left_out),
    });
    more.as_object().into_iter().flatten().for_each(|(key, value)| summary[key] = value.clone());
    println!("{summary}");
    Ok(())
}
