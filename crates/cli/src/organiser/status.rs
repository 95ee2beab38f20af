//! `camel organiser status`.

use std::path::Path;

use anyhow::{Context, Result};
use camel_native_host::NativeHost;
use camel_organiser::Organiser;
use camel_protocol::wire::{Door, Intake, Phase, Score, Status, Traffic};
use camel_protocol::{Invitation, SteerRequest, Terms};
use camel_task::{Deployment, Task};
use camel_volunteer::{Event, VolunteerError};
use serde_json::json;

use super::{steer, traffic};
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
    /// In a task of format 2, each holder's visits over time, and its terms.
    holders: Vec<(Traffic, Terms)>,
}

impl Progress {
    pub(super) fn ask(organiser: &Organiser) -> Result<Self> {
        Self::ask_after(organiser, None)
    }

    /// The progress once the holders have had any `request`. Anyone can take all places for watchers, so the organiser
    /// falls back on a seat. That counts as a volunteer for a moment.
    pub(super) fn ask_after(organiser: &Organiser, request: Option<SteerRequest>) -> Result<Self> {
        let look = |invitation| Self::look(&organiser.deployment, invitation, request);
        let is_lost = |error: &anyhow::Error| matches!(error.downcast_ref(), Some(VolunteerError::Unreachable(_)));
        look(None).or_else(|error| if is_lost(&error) { look(Some(organiser.invite())) } else { Err(error) })
    }

    fn look(deployment: &Deployment, invitation: Option<Invitation>, request: Option<SteerRequest>) -> Result<Self> {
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
        let look = camel_volunteer::look(deployment, invitation.as_ref(), request, &mut host);
        let holders = until_stopped(async |stop| Ok(stop.run_until_cancelled(look).await.context("stopped")??))?;
        Ok(Self { holders, ..progress })
    }

    /// The latest terms that a holder has.
    pub(super) fn terms(&self) -> Terms {
        self.holders.iter().map(|(_, terms)| *terms).max_by_key(|terms| terms.number).unwrap_or_default()
    }

    pub(super) fn has_everywhere(&self, terms: Terms) -> bool {
        self.holders.iter().all(|(_, own)| *own == terms)
    }

    fn network_total(&self, task: &Task) -> Option<u32> {
        task.network_total().map(|default| self.terms().network_total.unwrap_or(default))
    }

    fn traffic(&self) -> Traffic {
        traffic::of_both(self.holders.iter().map(|(traffic, _)| traffic))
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

    pub(super) fn phase(&self) -> &Phase {
        &self.status.phase
    }

    pub(super) fn halt(&self) -> Option<&str> {
        if let Phase::Halted(reason) = &self.status.phase { Some(reason) } else { None }
    }

    /// The study's door, whatever the organiser's own network has given.
    pub(super) fn door(&self) -> Door {
        match self.intake.unwrap_or_default().door {
            door @ (Door::Full | Door::Closed) => door,
            _ if self.holders.iter().any(|(_, terms)| terms.is_paused) => Door::Paused,
            _ => Door::Open,
        }
    }

    /// What to say if a visit has had its receipts, and is not counted.
    pub(super) fn left_out(&self) -> Option<String> {
        let count = self.intake.map(|intake| intake.left_out).filter(|&count| count > 0)?;
        Some(format!(
            "{count} had receipts, but went uncounted. That befalls a visit that comes as the study fills, fails its \
             check, is lost, or is erased by `end`"
        ))
    }

    fn print_networks(&self, task: &Task, total: u32, traffic: &Traffic) {
        println!("per network  {}", steer::describe_total(total, task));
        let advice = |words| if self.door() < Door::Full { words } else { "" };
        let more = advice(" so far. If they are your own people, `camel organiser limit` lets more in from a network");
        println!("turned away  {}{}", traffic.turned_away(), if traffic.turned_away() > 0 { more } else { "" });
        if traffic.exempt > 0 {
            let ask = advice(". Unless you expect that, ask the operators of S1 and S2 to name their proxies");
            println!(
                "no network   {} came from private or unknown addresses, which have no total{ask}",
                traffic.exempt
            );
        }
    }

    fn print(&self, task: &Task) {
        let (status, privacy) = (&self.status, &task.privacy);
        let state = match (&status.phase, self.door()) {
            (Phase::Halted(reason), _) => format!("is stopped: {reason}"),
            (Phase::Finished, _) => "is finished".to_owned(),
            (Phase::Linking, _) => "is waiting for the servers to link".to_owned(),
            (_, Door::Open | Door::Crowded) => "is open".to_owned(),
            (_, Door::Paused) => "is paused, until you run `camel organiser resume`".to_owned(),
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
        let traffic = self.traffic();
        self.network_total(task).into_iter().for_each(|total| self.print_networks(task, total, &traffic));
        if !self.has_everywhere(self.terms()) {
            println!("warning      S1 and S2 have different terms; repeat your last `pause`, `resume` or `limit`");
        }
        println!("rounds       {} of {}", status.round, privacy.rounds);
        let measure = task.data.measure();
        match self.score {
            Some(score) => println!("{measure:<12} {:.2}% after round {}", 100.0 * score.accuracy, score.round),
            None if task.has_model() && (status.round > 0 || !is_open_ended) => {
                println!("{measure:<12} not measured: that needs a test set at S1 or S2")
            }
            None => {}
        }
        traffic::table(&traffic).iter().for_each(|table| print!("\n{table}"));
    }
}

pub(super) fn run(folder: &Path, json: bool) -> Result<()> {
    let deployment = Organiser::deployment_in(folder)?;
    // The folder need not have the key.
    let keyless = |_| Progress::look(&deployment, None, None);
    let (progress, task) = (Organiser::open(folder).map_or_else(keyless, |own| Progress::ask(&own))?, &deployment.task);
    if !json {
        progress.print(task);
        return Ok(());
    }
    let (mut summary, intake, traffic) = (json!(progress.status), progress.intake, progress.traffic());
    let more = json!({
        "visits": progress.visits(), "waiting": progress.waiting(), "rounds": task.privacy.rounds,
        "accuracy": progress.score.map(|score| model::rounded(score.accuracy)), "people": task.round.people,
        "intake": intake.map(|_| progress.door()), "left_out": intake.map(|intake| intake.left_out),
        "network_total": progress.network_total(task), "turned_away": intake.map(|_| traffic.turned_away()),
        "no_network": intake.map(|_| traffic.exempt), "traffic": intake.map(|_| traffic::json(&traffic)),
    });
    more.as_object().into_iter().flatten().for_each(|(key, value)| summary[key] = value.clone());
    println!("{summary}");
    Ok(())
}
