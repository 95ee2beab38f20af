//! `camel organiser close` and `end`.

use std::path::Path;

use anyhow::{Result, bail, ensure};
use camel_organiser::Organiser;
use camel_protocol::wire::Door;
use camel_task::Task;

use super::status::Progress;
use super::{Errand, ask};
use crate::common::{confirm, make_room};
use crate::model;

/// The command that shows what the study in `folder` has found.
fn next_step(task: &Task, folder: &Path) -> String {
    let (command, what) =
        if task.tallies().is_some() { ("results", "shows the results") } else { ("export", "writes the model") };
    format!("`camel {command} {}` {what}.", folder.display())
}

pub(super) fn close(folder: &Path, yes: bool) -> Result<()> {
    let organiser = Organiser::open(folder)?;
    let (deployment, task) = (&organiser.deployment, &organiser.deployment.task);
    ensure!(
        deployment.rules.can_close(),
        "this task has format 1, which cannot be closed; `camel organiser end` stops it, and erases what waits"
    );
    if !yes
        && let progress = Progress::ask(&organiser)?
        && progress.door() != Door::Closed
    {
        let planned = task.round.people.map_or_else(String::new, |people| format!(" of the {people} planned"));
        let last = match deployment.rules.floor_once_closed {
            Some(1) => "are then opened",
            _ => "are opened only as far as they fill whole rounds, since its guarantee counts on a crowd",
        };
        println!(
            "\"{}\" has {} submissions{planned}. Once it is closed nobody else can take part, and it cannot be opened \
             again. The {} that wait {last}.",
            task.name,
            progress.visits().unwrap_or(0),
            progress.waiting()
        );
        confirm("Close it?")?;
    }
    let (round, _) = ask(&organiser, Errand::Close)?;
    if round == 0 {
        println!("The study is closed. No round was opened, so there is nothing to show.");
    } else {
        println!("The study is closed. {}", next_step(task, folder));
    }
    Progress::ask(&organiser)
        .ok()
        .and_then(|after| after.left_out())
        .iter()
        .for_each(|words| println!("Of its visits, {words}."));
    Ok(())
}

pub(super) fn end(folder: &Path, output: &Path, discard: bool) -> Result<()> {
    let organiser = Organiser::open(folder)?;
    let task = &organiser.deployment.task;
    if task.has_model() {
        make_room(output)?;
    }
    // One roster may be all of a tally study.
    if task.tallies().is_some() && !discard {
        let progress = Progress::ask(&organiser)?;
        let waiting = progress.waiting();
        ensure!(
            waiting == 0,
            "{waiting} visits are waiting to be counted, and ending would erase them; run `camel organiser close {}` to \
             count them, or add --discard to erase them for good",
            folder.display()
        );
        if let Some(reason) = progress.halt() {
            bail!("{reason}. A round may still be waiting to be opened; ask the operators to resume, or add --discard");
        }
        // A visit that has come since, or an opening that is under way, is counted first.
        ask(&organiser, Errand::Close)?;
    }
    let (round, published) = ask(&organiser, Errand::End)?;
    println!("The training has ended, after round {round} of {}.", task.privacy.rounds);
    if round == 0 {
        println!("No round had closed, so there is no {}.", if task.has_model() { "model" } else { "result" });
        return Ok(());
    }
    if task.has_model() {
        model::write(output, task, &model::trained(task, round, &published)?, round, Some(&task.guarantee))?;
        println!("The model is in {}.", output.display());
    }
    task.tallies().iter().for_each(|_| println!("{}", next_step(task, folder)));
    Ok(())
}
