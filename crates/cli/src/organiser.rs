//! `camel organiser`.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use camel_native_host::NativeHost;
use camel_organiser::Organiser;
use camel_protocol::wire::{Phase, Status};
use camel_servers::Folder;
use camel_task::Deployment;
use camel_volunteer::{Event, Model};
use clap::Subcommand;
use serde_json::json;

use crate::common::{load, make_room, until_stopped, warn_of_open_keys};
use crate::model;
use crate::printing::Output;

#[derive(Subcommand)]
pub enum Command {
    /// Make the organiser's key, and the deployment file from a task and three descriptions
    Init {
        /// A new folder for the key and the deployment file
        folder: PathBuf,
        /// Who is asking, as volunteers will see it
        #[arg(long)]
        name: String,
        /// The task file
        #[arg(long)]
        task: PathBuf,
        /// The three operators' public.toml files
        #[arg(long, num_args = 3, required = true)]
        servers: Vec<PathBuf>,
    },
    /// Print new invitations as CSV: the seat, then the secret link for one volunteer
    Invite {
        /// The organiser's folder
        folder: PathBuf,
        /// The address of the page
        #[arg(long)]
        page: String,
        /// How many
        #[arg(long, default_value_t = 1, value_parser = clap::value_parser!(u32).range(1..=1_000_000))]
        count: u32,
    },
    /// Ask the servers for the visits, the rounds and the accuracy so far
    Status {
        /// The organiser's folder
        folder: PathBuf,
        /// Print JSON
        #[arg(long)]
        json: bool,
    },
    /// End the training for good, and write the model so far. Submissions that wait are erased unopened
    End {
        /// The organiser's folder
        folder: PathBuf,
        /// The safetensors file to write
        #[arg(long, short, default_value = "model.safetensors")]
        output: PathBuf,
    },
}

pub fn run(command: Command) -> Result<()> {
    match command {
        Command::Init { folder, name, task, servers } => init(&folder, name, &task, &servers),
        Command::Invite { folder, page, count } => invite(&folder, &page, count),
        Command::Status { folder, json } => status(&folder, json),
        Command::End { folder, output } => end(&folder, &output),
    }
}

fn init(folder: &Path, name: String, task: &Path, servers: &[PathBuf]) -> Result<()> {
    let servers: Vec<_> = servers.iter().map(|path| Folder::read_description(path)).collect::<Result<_, _>>()?;
    let keyless: Vec<_> = servers.iter().filter(|server| server.keys.is_none()).map(|s| s.role.to_string()).collect();
    let deployment = Organiser::create(folder, name, load(task)?, servers)?.deployment;
    let [key_path, path] = Organiser::files(folder);
    if !keyless.is_empty() {
        eprintln!(
            "warning: the public.toml of {} has no keys, so this deployment is unsealed: whoever hands its file to \
             volunteers could redirect their halves and read their reports. For a sealed one, ask for the file that \
             `camel operator rekey` writes.",
            keyless.join(" and ")
        );
    }
    println!("Send {} to the three operators, and publish it beside the page.", path.display());
    println!("Keep {} private.\ndeployment {}", key_path.display(), deployment.rules.deployment);
    warn_of_open_keys(folder);
    Ok(())
}

pub fn is_folder(folder: &Path) -> bool {
    Organiser::files(folder)[0].exists()
}

/// The latest model, or if `ending`, the final one. The organiser takes a new seat, since only seats
/// are sent the model.
pub fn ask_for_model(folder: &Path, ending: bool) -> Result<(Deployment, Model)> {
    let organiser = Organiser::open(folder)?;
    let (deployment, invitation, mut last) = (&organiser.deployment, organiser.invite(), String::new());
    let mut host = NativeHost::transient(|event| {
        let line = match event {
            Event::Disconnected { reason } => format!("Not connected ({reason}); trying again. Ctrl-C gives up."),
            Event::Status(Status { phase: Phase::Halted(reason), .. }) => format!("Waiting, since {reason}."),
            _ => return,
        };
        if std::mem::replace(&mut last, line) != last {
            eprintln!("{last}");
        }
    });
    let ask = async {
        if ending {
            camel_volunteer::end(deployment, &invitation, organiser.end_request(), &mut host).await
        } else {
            camel_volunteer::fetch(deployment, &invitation, &mut host).await
        }
    };
    let model = until_stopped(async |stop| Ok(stop.run_until_cancelled(ask).await.context("stopped")??))?;
    Ok((organiser.deployment, model))
}

fn end(folder: &Path, output: &Path) -> Result<()> {
    make_room(output)?;
    let (Deployment { task, .. }, (round, weights)) = ask_for_model(folder, true)?;
    println!("The training has ended, after round {round} of {}.", task.privacy.rounds);
    if round == 0 {
        println!("No round had closed, so there is no model.");
        return Ok(());
    }
    model::write(output, &task, &weights, round, Some(&task.guarantee))?;
    println!("The model is in {}.", output.display());
    Ok(())
}

fn status(folder: &Path, json: bool) -> Result<()> {
    let deployment = Organiser::deployment_in(folder)?;
    let (mut status, mut taken, mut scores) = (Status::default(), None, Vec::new());
    let mut host = NativeHost::transient(|event| match event {
        Event::Status(latest) => status = latest,
        Event::Taken { submissions } => taken = Some(submissions),
        Event::Scores { scores: more } => scores.extend(more),
        _ => {}
    });
    let look = camel_volunteer::look(&deployment, &mut host);
    until_stopped(async |stop| Ok(stop.run_until_cancelled(look).await.context("stopped")??))?;

    let (task, score) = (&deployment.task, scores.into_iter().max_by_key(|score| score.round));
    let waiting = if status.phase == Phase::Collecting { status.admitted } else { 0 };
    let (visits, privacy) = (taken.map(|taken| taken + u64::from(waiting)), &task.privacy);
    if json {
        let mut summary = json!(status);
        let accuracy = score.map(|score| model::rounded(score.accuracy));
        let more = json!({ "visits": visits, "waiting": waiting, "rounds": privacy.rounds, "accuracy": accuracy });
        more.as_object().into_iter().flatten().for_each(|(key, value)| summary[key] = value.clone());
        println!("{summary}");
        return Ok(());
    }
    let state = match status.phase {
        Phase::Linking => "is waiting for the servers to link".to_owned(),
        Phase::Collecting | Phase::Shuffling => "is open".to_owned(),
        Phase::Halted(reason) => format!("is stopped: {reason}"),
        Phase::Finished => "is finished".to_owned(),
    };
    println!("\"{}\" {state}", task.name);
    if let Some(visits) = visits {
        let needed = u64::from(privacy.min_volunteers) * u64::from(privacy.rounds);
        println!("{:<12} {visits} of {needed} planned", if task.round.is_drop_in() { "visits" } else { "submissions" });
    }
    println!("waiting      {waiting} of the {} that a round needs", privacy.min_volunteers);
    println!("rounds       {} of {}", status.round, privacy.rounds);
    match score {
        Some(score) => {
            println!("{:<12} {:.2}% after round {}", task.data.measure(), 100.0 * score.accuracy, score.round)
        }
        None => println!("{:<12} not measured: that needs a test set at S1 or S2", task.data.measure()),
    }
    Ok(())
}

fn invite(folder: &Path, page: &str, count: u32) -> Result<()> {
    ensure!(page.contains("://") && !page.contains('#'), "--page must be the page's full address, without a #");
    let organiser = Organiser::open(folder)?;
    let mut table = csv::Writer::from_writer(Output);
    table.write_record(["seat", "link"])?;
    for _ in 0..count {
        let invitation = organiser.invite();
        // Browsers never send the part after the # to the page's host.
        table.write_record([invitation.key().public().to_string(), format!("{page}#{}", invitation.reveal())])?;
    }
    table.flush().context("cannot write the invitations")
}
