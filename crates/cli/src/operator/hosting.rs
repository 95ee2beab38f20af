//! `camel operator accept`, `list` and `retire`.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Result, ensure};
use camel_protocol::Role;
use camel_servers::{Folder, Store, TrainingFolder, hidden_from_service};
use camel_task::{Deployment, Enrolment};
use clap::Args;
use serde_json::{Value, json};

use super::cost;
use crate::common::{confirm, load};
use crate::explain::{explain, introduce};
use crate::printing::Output;

#[derive(Args)]
pub struct Accept {
    /// The server's folder
    folder: PathBuf,
    /// The organiser's deployment file
    deployment: PathBuf,
    /// A public test set, to show volunteers the model's accuracy. It is read from there at each start
    #[arg(long)]
    test_data: Option<PathBuf>,
    /// Do not ask
    #[arg(long)]
    yes: bool,
}

/// Whether a running server makes `done` true within a few seconds.
fn soon(mut done: impl FnMut() -> bool) -> bool {
    (0..50).inspect(|&turn| std::thread::sleep(Duration::from_millis(if turn == 0 { 0 } else { 100 }))).any(|_| done())
}

fn show(folder: &Folder, deployment: &Deployment) -> Result<()> {
    let (task, role, own) = (&deployment.task, folder.role(), folder.description()?);
    println!("{}\n\n{}\n", explain(task, &task.guarantee, task.privacy.min_examples()), introduce(deployment));
    let who = if task.privacy.enrolment == Enrolment::Open { "Anyone" } else { "Whoever the organiser invites" };
    println!(
        "{who} may take part, and {}.",
        if task.round.is_drop_in() { "sends once" } else { "stays for the rounds" }
    );
    let links = role.peers().map(|peer| format!("{peer} at {}", deployment.server(peer).link));
    println!("You are {role}, and link with {}.", links.join(" and "));
    println!("\nIt will cost this server roughly:\n{}\n", cost::table(deployment, role));
    let listed = deployment.server(role);
    if (&listed.url, &listed.link) != (&own.url, &own.link) {
        eprintln!(
            "warning: it lists you at {} and {}, and your public.toml at {} and {}.",
            listed.url, listed.link, own.url, own.link
        );
    }
    Ok(())
}

pub fn accept(Accept { folder: place, deployment: path, test_data, yes }: &Accept) -> Result<()> {
    let (folder, deployment): (_, Deployment) = (Folder::open(place)?, load(path)?);
    ensure!(test_data.is_none() || folder.role() != Role::S3, "S3 never sees the model, so it takes no --test-data");
    let test_data = test_data.as_ref().map(std::path::absolute).transpose()?;
    folder.consider(&deployment, path, test_data.as_deref())?;
    show(&folder, &deployment)?;
    // A server whose own folder would be hidden does not run as that service.
    if let Some(why) =
        test_data.as_deref().and_then(hidden_from_service).filter(|_| hidden_from_service(place).is_none())
    {
        eprintln!("warning: {why}.");
    }
    if !yes {
        confirm("Accept it?")?;
        folder.consider(&deployment, path, None)?;
    }
    let training = folder.accept(&deployment, test_data.as_deref())?;
    let next = match folder.is_running() {
        true if soon(|| training.is_running() && training.has_run()) => "The server has taken it up.",
        true => "The server has not started it yet; its log says why if that lasts.",
        false => "It starts with `camel serve`.",
    };
    println!("Accepted. {next} Name it with --training {:.12}", deployment.rules.deployment);
    Ok(())
}

pub fn retire(training: &TrainingFolder, yes: bool) -> Result<()> {
    ensure!(training.is_there(), "this server has no training");
    // A training that is damaged can be retired too.
    let deployment = training.deployment().ok();
    let is_finished = deployment.as_ref().is_some_and(|deployment| training.is_done(deployment).unwrap_or(false));
    let describe =
        |deployment: Deployment| format!("\"{}\" ({:.12})", deployment.task.name, deployment.rules.deployment);
    let name = deployment.map_or_else(|| format!("The training in {}", training.path().display()), describe);
    if !(yes || training.is_retired() || is_finished) {
        println!("{name} is not finished. Retiring stops it for good, and erases the submissions that wait.");
        confirm("Retire it?")?;
    }
    training.retire()?;
    let mut erased = Ok(false);
    soon(|| {
        erased = training.clear_if_stopped();
        !matches!(erased, Ok(false))
    });
    let later = if erased? { "" } else { " The server erases its secrets once the attempt under way has ended." };
    println!("{name} is retired.{later} Its store stays in {}.", training.path().display());
    println!("Its organiser and volunteers can no longer fetch its results or its model from the servers.");
    Ok(())
}

fn describe(training: &TrainingFolder) -> Result<Value> {
    let deployment = training.deployment()?;
    let store = training.has_run().then(|| training.existing_store(&deployment)).transpose()?;
    let record = store.as_ref().map(Store::record).transpose()?;
    let state = match &record {
        _ if training.is_retired() => "retired",
        Some(record) if record.halt.is_some() => "halted",
        _ if training.is_finished(&deployment)? => "finished",
        _ if training.is_running() => "running",
        _ => "stopped",
    };
    Ok(json!({
        "training": deployment.rules.deployment, "name": deployment.task.name, "organiser": deployment.organiser,
        "state": state, "spent": record.map_or(0, |record| record.spent), "budget": deployment.task.privacy.rounds,
    }))
}

pub fn list(folder: &Path, json: bool) -> Result<()> {
    let broken = |error: anyhow::Error| json!({ "state": "broken", "error": format!("{error:#}") });
    let rows: Vec<_> =
        Folder::open(folder)?.trainings()?.iter().map(|one| describe(one).unwrap_or_else(broken)).collect();
    if json {
        return Ok(writeln!(Output, "{}", json!({ "trainings": rows }))?);
    } else if rows.is_empty() {
        return Ok(writeln!(Output, "No training is here yet. `camel operator accept` adds one.")?);
    }
    writeln!(Output, "{:<14}{:<10}{:<14}name", "training", "state", "spent")?;
    for row in rows {
        let [id, state, name, organiser, error] =
            ["training", "state", "name", "organiser", "error"].map(|key| row[key].as_str().unwrap_or_default());
        let spent = format!("{} of {}", row["spent"], row["budget"]);
        let rest = if error.is_empty() { format!("{spent:<13} {name} ({organiser})") } else { error.to_owned() };
        writeln!(Output, "{id:<14.12}{state:<10}{rest}")?;
    }
    Ok(())
}
