//! The demo of a tally study: stand-ins answer, the organiser closes it, and its results are printed.

use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result};
use camel_data::{Examples, Purpose, Split};
use camel_model::{Features, Network};
use camel_native_host::NativeHost;
use camel_protocol::wire::Phase;
use camel_protocol::{Seed, Weights};
use camel_results::{Results, Scope};
use camel_servers::LocalServers;
use camel_simulate::{Partition, partition};
use camel_task::{Deployment, Tallies};
use camel_volunteer::{Event, Model};
use futures::FutureExt;
use pollster::block_on;
use serde_json::json;
use tokio::sync::Notify;

use super::stage::Stage;
use super::{Setup, crowd};
use crate::common::{make_room, progress_bar_of, until_stopped};
use crate::{data, model, results};

/// How long the page stays up after the results, if a browser has opened it.
const LINGER: Duration = Duration::from_secs(30);

const STAND_INS: &str = "This is a demo: rows of a data set stood in for people.";

pub(super) fn run(setup: &Setup<'_>, tallies: &Tallies) -> Result<()> {
    let Setup { arguments, task, .. } = setup;
    make_room(&arguments.results)?;
    let test = task.has_model().then(|| make_room(&arguments.model).and_then(|()| read_test(setup))).transpose()?;
    let rows = data::read(&setup.source(), &setup.data, Split::Train, Purpose::Learn, &arguments.answers)?.examples;
    let mut stand_ins = partition(&rows, rows.len(), Partition::Even, &mut Seed::fresh().generator());

    let people = task.round.people.map_or(task.privacy.places(), u64::from).min(rows.len() as u64) as usize;
    let spare = stand_ins.split_off(people.saturating_sub(arguments.wait_for as usize));
    let local = LocalServers::create(setup.root, task.clone(), None)?;
    until_stopped(async |stop| {
        let mut stage = Stage::open(setup, &local, Vec::new(), (stand_ins.len(), spare), stop).await?;
        let outcome = async {
            let Some(published) = stage.during(study(&local, stand_ins, people)).await? else {
                println!("Stopped before the study was closed, so there are no results.");
                return Ok(());
            };
            let lingers = stage.has_audience();
            if lingers {
                eprintln!("The page shows these results too, and stays up for {} s or until Ctrl-C.", LINGER.as_secs());
            }
            report(setup, tallies, &published, test.flatten())?;
            if lingers {
                stage.during(tokio::time::sleep(LINGER).map(Ok)).await?;
            }
            anyhow::Ok(())
        }
        .await;
        stage.close().await.and(outcome)
    })
}

/// The public test set, if there is one, as the model takes it.
fn read_test(setup @ Setup { arguments, task, .. }: &Setup<'_>) -> Result<Option<Examples>> {
    let Some(path) = setup.test_path() else { return Ok(None) };
    let test = data::read(&setup.source(), path, Split::Test, Purpose::Learn, &arguments.answers)?.examples;
    Ok(Some(Features::new(&task.model).apply(&test)))
}

/// Has the stand-ins answer, waits for visitors until there are that many `people`, and closes the study.
async fn study(local: &LocalServers, stand_ins: Vec<Examples>, people: usize) -> Result<Model> {
    let (deployment, visitors) = (Arc::new(local.deployment.clone()), people - stand_ins.len());
    let bar = progress_bar_of("answering", "person", stand_ins.len() as u32);
    crowd::take_part(local, &deployment, stand_ins, 1, || bar.inc(1)).await?;
    bar.finish_and_clear();
    if visitors > 0 {
        eprintln!("The stand-ins have answered. The study is closed after {visitors} more, from the page.");
        answered(&deployment, people as u64).await?;
    }
    let (organiser, host) = (local.invite(), &mut NativeHost::transient(drop));
    camel_volunteer::close(&deployment, &organiser, local.close_request(), host).await.context("cannot close the study")
}

/// Returns once that many `people` have answered, or the study has ended by itself.
async fn answered(deployment: &Deployment, people: u64) -> Result<()> {
    let (enough, mut taken) = (Notify::new(), 0);
    let mut host = NativeHost::transient(|event| match event {
        Event::Taken { submissions } => taken = submissions,
        Event::Status(status) if status.phase == Phase::Collecting && taken + u64::from(status.admitted) >= people => {
            enough.notify_one()
        }
        _ => {}
    });
    tokio::select! {
        () = enough.notified() => Ok(()),
        ending = camel_volunteer::run(deployment, None, &mut host) => Ok(ending.map(drop)?),
    }
}

/// Writes the files, and then prints the results, so that a closed pipe loses nothing.
fn report(setup: &Setup<'_>, tallies: &Tallies, (round, published): &Model, test: Option<Examples>) -> Result<()> {
    let (Setup { arguments, task, .. }, scope) = (setup, Scope::Participants);
    let counts = tallies.read(*round, published).filter(|_| *round > 0).context("no answers were counted")?;
    crate::common::replace(&arguments.results, results::html::page(task, &counts, scope, STAND_INS)?.as_bytes())?;
    let weights = camel_results::trained(task, *round, published);
    if let Some(weights) = &weights {
        model::write(&arguments.model, task, weights, *round, Some(&task.guarantee))?;
    }
    let measure = |(weights, test): (&Weights, Examples)| {
        block_on(Network::new(&task.model, &weights.values()).evaluate(&test)).map(|scores| scores.accuracy as f32)
    };
    let accuracy = weights.as_ref().zip(test).map(measure).transpose()?;

    println!("\n{}\n", task.name);
    results::print(task, &counts, scope)?;
    println!("\nThe charts are in {}.", arguments.results.display());
    if weights.is_some() {
        let measured = |score| format!(" On the test set: {} {:.2}%.", task.data.measure(), 100.0 * score);
        println!("The model is in {}.{}", arguments.model.display(), accuracy.map_or_else(String::new, measured));
    }
    if arguments.json {
        let (accuracy, results) = (accuracy.map(model::rounded), Results::new(task, &counts, scope));
        let epsilon = task.guarantee.epsilon;
        println!("{}", json!({ "accuracy": accuracy, "rounds": round, "epsilon": epsilon, "results": results }));
    }
    Ok(())
}
