//! The demo of a training by gradients: native volunteers train, and the model is written.

use std::sync::Arc;
use std::time::Duration;

use anyhow::Result;
use camel_data::Examples;
use camel_encoders::Loaded;
use camel_native_host::NativeHost;
use camel_privacy::format_epsilon;
use camel_protocol::wire::{Phase, Score};
use camel_protocol::{Role, Seed};
use camel_servers::{Folder, LocalServers};
use camel_simulate::{Partition, partition};
use camel_task::Deployment;
use camel_volunteer::{Event, VolunteerError};
use serde_json::json;
use tokio::sync::Notify;

use super::stage::Stage;
use super::{Arguments, Setup, crowd};
use crate::common::{make_room, progress_bar, until_stopped};
use crate::{data, model};

/// The longest that the servers stay up after the end, for visitors to fetch the result.
const LINGER: Duration = Duration::from_secs(15);

pub(super) fn run(setup: &Setup<'_>) -> Result<()> {
    let (Setup { arguments, task, .. }, source) = (setup, setup.source());
    make_room(&arguments.model)?;
    let (train, people) =
        (data::read_for_crowd(&source, &setup.data, &arguments.answers)?, task.privacy.people() as usize);
    let encoder = Loaded::of_task(task, source.beside)?;
    let count = (train.len() / task.privacy.typical_examples() as usize).max(people);
    let mut slices = partition(&train, count, Partition::Even, &mut Seed::fresh().generator());
    drop(train);

    let test = setup.test_path().map(std::path::absolute).transpose()?;
    let local = LocalServers::create(setup.root, task.clone(), test.as_deref())?;
    encoder.iter().try_for_each(|encoder| encoder.write(&local.folder(Role::S1)))?;
    let encoder = encoder.map(|encoder| encoder.files()).unwrap_or_default();
    let left_open = arguments.wait_for.min(task.privacy.min_volunteers) as usize;
    let (spare, mut score) = (slices.split_off(people - left_open), None);
    until_stopped(async |stop| {
        let mut stage = Stage::open(setup, &local, encoder, (slices.len(), spare), stop).await?;
        let outcome = stage.during(train_model(&local, slices, left_open, &mut score)).await;
        stage.close().await.and(outcome)
    })?;
    report(arguments, &local, score)
}

async fn train_model(
    local: &LocalServers,
    slices: Vec<Examples>,
    left_open: usize,
    score: &mut Option<Score>,
) -> Result<()> {
    let deployment = Arc::new(local.deployment.clone());
    let volunteers = play(local, &deployment, slices, left_open);
    tokio::try_join!(volunteers, async { Ok(follow(&deployment, score).await?) })?;
    let _ = tokio::time::timeout(LINGER, all_have_left(&deployment)).await;
    Ok(())
}

/// Has each of `slices` take part, as far as the task lets it. Where crowds take turns, the first
/// leaves `left_open` seats to visitors, and the others wait for its round.
async fn play(
    local: &LocalServers,
    deployment: &Arc<Deployment>,
    mut slices: Vec<Examples>,
    left_open: usize,
) -> Result<()> {
    let privacy = &deployment.task.privacy;
    let later = slices.split_off(privacy.min_volunteers as usize - left_open);
    crowd::take_part(local, deployment, slices, privacy.max_submissions(), || {}).await?;
    if !later.is_empty() {
        first_round(deployment).await?;
    }
    crowd::take_part(local, deployment, later, privacy.max_submissions(), || {}).await
}

async fn first_round(deployment: &Deployment) -> Result<()> {
    let closed = Notify::new();
    let mut host = NativeHost::transient(|event| {
        if matches!(event, Event::Status(status) if status.spent > 0) {
            closed.notify_one();
        }
    });
    tokio::select! {
        () = closed.notified() => Ok(()),
        ending = camel_volunteer::run(deployment, None, &mut host) => Ok(ending.map(drop)?),
    }
}

/// Shows progress until training ends, and keeps the latest score in `latest`.
async fn follow(deployment: &Deployment, latest: &mut Option<Score>) -> Result<(), VolunteerError> {
    let rounds = deployment.task.privacy.rounds;
    let bar = progress_bar("training", rounds).with_finish(indicatif::ProgressFinish::AndClear);
    let (mut turnout, mut halted) = (0, false);
    let observer = |event| match event {
        Event::Status(status) => {
            turnout = status.turnout;
            bar.set_position(status.round.into());
            if let (Phase::Halted(reason), false) = (&status.phase, halted) {
                bar.suspend(|| eprintln!("{reason}"));
            }
            halted = matches!(status.phase, Phase::Halted(_));
        }
        Event::Scores { scores } => {
            let Some(&score) = scores.last() else { return };
            let line =
                format!("{turnout} volunteers, {} {:.1}%", deployment.task.data.measure(), 100.0 * score.accuracy);
            let tenth = |score: Score| score.round * 10 / rounds;
            if bar.is_hidden() && latest.map(tenth) != Some(tenth(score)) {
                eprintln!("round {}/{rounds}: {line}", score.round);
            }
            bar.set_message(line);
            *latest = Some(score);
        }
        _ => {}
    };
    camel_volunteer::run(deployment, None, &mut NativeHost::transient(observer)).await.map(drop)
}

/// Returns once no seat is connected to S1: volunteers leave when they hold the final model.
async fn all_have_left(deployment: &Deployment) {
    let empty = Notify::new();
    let observer = |event| {
        if matches!(event, Event::Status(status) if status.present == 0) {
            empty.notify_one();
        }
    };
    let mut host = NativeHost::transient(observer);
    // A watcher hears the status once, and leaves, since training is over.
    let poll = async {
        while camel_volunteer::run(deployment, None, &mut host).await.is_ok() {
            tokio::time::sleep(Duration::from_millis(300)).await;
        }
    };
    tokio::select! { () = empty.notified() => {}, () = poll => {} }
}

/// Writes the last model that the stopped servers agreed on.
fn report(arguments: &Arguments, local: &LocalServers, score: Option<Score>) -> Result<()> {
    let task = &local.deployment.task;
    let store = Folder::open(&local.folder(Role::S1))?.own().existing_store(&local.deployment);
    let checkpoint = store.ok().map(|store| store.agreed(task)).transpose()?.map(|(checkpoint, _)| checkpoint);
    let Some(checkpoint) = checkpoint.filter(|checkpoint| checkpoint.round() > 0) else {
        println!("Stopped before the first round, so there is no model.");
        return Ok(());
    };
    model::write(&arguments.model, task, &checkpoint.result(), checkpoint.round(), Some(&task.guarantee))?;
    let (rounds, epsilon) = (checkpoint.round(), task.guarantee.epsilon);
    let measured = score.map_or_else(String::new, |score| {
        format!(" After round {}: {} {:.2}%.", score.round, task.data.measure(), 100.0 * score.accuracy)
    });
    println!("Trained for {rounds} rounds, within ε = {}.{measured}", format_epsilon(epsilon));
    println!("The model is in {}.", arguments.model.display());
    if arguments.json {
        let accuracy = score.map(|score| model::rounded(score.accuracy));
        println!("{}", json!({ "accuracy": accuracy, "rounds": rounds, "epsilon": epsilon }));
    }
    Ok(())
}
