//! `camel volunteer`.

use std::path::PathBuf;

use anyhow::{Context, Result, bail, ensure};
use camel_data::{Purpose, Split};
use camel_encoders::Source;
use camel_native_host::{Budget, LedgerFile, NativeHost};
use camel_protocol::Invitation;
use camel_protocol::wire::{Door, Intake, Phase};
use camel_task::{Deployment, Enrolment, Unit, read_text};
use camel_volunteer::{Ending, Event, Ledger, Seat, Total};
use clap::Args;

use crate::common::{load, make_room, until_stopped};
use crate::explain::{self, explain, introduce};
use crate::{data, encoder, model, results};

#[derive(Args)]
pub struct Arguments {
    /// The organiser's deployment file
    deployment: PathBuf,
    /// Your examples: a table, or a folder or zip of tables, texts, pictures or IDX files
    #[arg(long)]
    data: PathBuf,
    /// A file that holds your invitation link (a command line is visible to other users)
    #[arg(long)]
    invitation: Option<PathBuf>,
    /// Where to keep your spent budget [default: camel/ledger.sqlite in your user's data folder]
    #[arg(long)]
    ledger: Option<PathBuf>,
    /// Write the trained model to this safetensors file
    #[arg(long)]
    model: Option<PathBuf>,
    #[command(flatten)]
    answers: data::Answers,
}

pub fn run(arguments: &Arguments) -> Result<()> {
    ensure!(
        !["http://", "https://"].iter().any(|scheme| arguments.deployment.to_string_lossy().starts_with(scheme)),
        "name a deployment file, and not a link. The organiser has it, and each server at https://HOST/deployments/DIGEST"
    );
    let deployment: Deployment = load(&arguments.deployment)?;
    let task = &deployment.task;
    ensure!(
        arguments.model.is_none() || task.has_model(),
        "this study has no label, and so no model; leave --model out"
    );
    let invitation: Option<Invitation> = match (&arguments.invitation, task.privacy.enrolment) {
        (Some(path), _) => Some(read_text(path)?.parse().with_context(|| path.display().to_string())?),
        (None, Enrolment::Open) => None,
        (None, Enrolment::Invitation) => {
            bail!("this task needs an invitation; save your link in a file, and name it with --invitation")
        }
    };
    let default_ledger = || Some(dirs::data_local_dir()?.join("camel/ledger.sqlite"));
    let ledger =
        arguments.ledger.clone().or_else(default_ledger).context("there is no user data folder; use --ledger")?;
    arguments.model.iter().chain([&ledger]).try_for_each(|path| make_room(path))?;
    let named = || ledger.display().to_string();
    let mut ledger = LedgerFile::open(&ledger, deployment.rules.deployment).with_context(named)?;
    let source = Source { task, beside: encoder::beside(&arguments.deployment), is_public: false };
    let examples = data::read(&source, &arguments.data, Split::All, Purpose::Learn, &arguments.answers)?.examples;
    let prepare = |ledger: &mut Ledger| {
        let count = ledger.examples(&task.privacy, examples.len() as u32);
        (invitation.unwrap_or_else(|| ledger.seat()), count, ledger.sent > 0)
    };
    let (invitation, count, mut has_sent) = ledger.update(prepare).with_context(named)?;
    let seat = Seat::new(&deployment, invitation, &examples)?;

    if task.tallies().is_some() && examples.len() > 1 {
        eprintln!("The study counts one row for each person, so one of your {} is drawn at random.", examples.len());
    }
    println!("{}\n", explain(task, &task.guarantee_after(count, task.privacy.rounds)?, count));
    if task.privacy.unit == Unit::Example && (count as usize) < examples.len() {
        println!("Earlier submissions were from as few as {count} examples, so the guarantee is for that number.\n");
    }
    match Total::of(task, &ledger.others().with_context(named)?) {
        Ok(total) => total.iter().for_each(|total| println!("{}\n", explain::total(total))),
        Err(error) => eprintln!("warning: your total over the studies in {} is unknown, since {error}.", named()),
    }
    println!("{}\n", introduce(&deployment));

    let mut last = String::new();
    let observer = |event| {
        has_sent |= matches!(event, Event::Submitted { .. });
        if let Some(line) = describe(event, &deployment).filter(|line| *line != last) {
            eprintln!("{line}");
            last = line;
        }
    };
    let mut host = NativeHost { budget: Budget::Stored(ledger), observer };
    let work = camel_volunteer::run(&deployment, Some(&seat), &mut host);
    match until_stopped(async |stop| Ok(stop.run_until_cancelled(work).await.transpose()?))? {
        None => println!("You have left. Your spent budget is kept for when you return."),
        Some(Ending::Delivered) => {
            println!("Both servers have stored your submission, and given a receipt. You can leave now.");
            if arguments.model.is_some() {
                println!("The model is not ready. Run this again when the study is finished, and it is written.");
            }
        }
        Some(Ending::TooLate) => bail!("the study is full or closed, so your submission is not counted"),
        Some(Ending::Paused) => {
            bail!("the organiser has paused the study, so your submission is not counted yet; run this again later")
        }
        Some(Ending::Crowded) => bail!(
            "the study has had all the people that it takes from your network, so your submission is not counted yet; \
             ask the organiser to raise that total, and then run this again"
        ),
        Some(Ending::StillWaiting) => println!("Your last submission is still waiting for its round. Come back later."),
        Some(Ending::BudgetSpent) if task.round.is_drop_in() => {
            println!("You have taken part already, so nothing more is sent.")
        }
        Some(Ending::BudgetSpent) => {
            println!("Your privacy budget for this training is spent, so nothing more is sent.")
        }
        Some(Ending::Finished(result)) => {
            println!(
                "Training is finished.{}",
                if has_sent { "" } else { " You came too late, so nothing of yours is in it." }
            );
            let counts =
                task.tallies().zip(result.as_ref()).and_then(|(all, (round, published))| all.read(*round, published));
            if let Some(counts) = counts.filter(|counts| counts.round() > 0) {
                results::print(task, &counts, results::scope(false))?;
            }
            if let Some((path, (round, published))) = arguments.model.as_ref().zip(result) {
                model::write(path, task, &model::trained(task, round, &published)?, round, Some(&task.guarantee))?;
                println!("The model is in {}.", path.display());
            }
        }
    }
    Ok(())
}

fn describe(event: Event, deployment: &Deployment) -> Option<String> {
    let privacy = &deployment.task.privacy;
    Some(match event {
        Event::Connected => "Connected to all three servers.".to_owned(),
        Event::Unanswered { server } => format!("{server} has not answered yet."),
        Event::Sealed => return None,
        Event::Disconnected { reason, .. } => format!("Not connected ({reason}); trying again."),
        Event::Dropped { reason } => reason,
        Event::TooLate => "The study finished without your submission, so it is not counted.".to_owned(),
        Event::Submitted { sent, bytes } => {
            format!("Sent submission {sent} of at most {} ({bytes} bytes).", privacy.max_submissions())
        }
        Event::Status(status) => match status.phase {
            Phase::Halted(reason) => reason,
            Phase::Linking => "The servers are waiting for each other.".to_owned(),
            Phase::Collecting if deployment.task.round.is_drop_in() => return None,
            Phase::Collecting if status.present.max(status.admitted) < privacy.min_volunteers => {
                format!(
                    "Waiting: a round needs {} volunteers, and {} are here.",
                    privacy.min_volunteers, status.present
                )
            }
            _ => return None,
        },
        Event::Scores { scores } => scores.last().map(|score| {
            format!("After round {}: {} {:.1}%.", score.round, deployment.task.data.measure(), 100.0 * score.accuracy)
        })?,
        Event::Intake(Intake { door: Door::Paused, .. }) if !deployment.task.round.is_drop_in() => {
            "Waiting: the organiser has paused the study.".to_owned()
        }
        Event::Admitted { .. } | Event::Intake(_) | Event::Received | Event::Taken { .. } => {
            return None;
        }
    })
}
