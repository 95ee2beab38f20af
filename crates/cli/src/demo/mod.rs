//! `camel demo`: three server processes, native volunteers and the page, all on loopback.

mod crowd;
mod defaults;
mod progress;
mod site;

use std::net::Ipv4Addr;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};
use camel_data::Examples;
use camel_encoder::{EncoderFile, Source};
use camel_native_host::NativeHost;
use camel_privacy::format_epsilon;
use camel_protocol::{Role, Seed};
use camel_servers::{Folder, LocalServers};
use camel_simulate::{Partition, partition};
use camel_task::{Deployment, Task};
use camel_volunteer::Event;
use clap::Args;
use futures::future::select_all;
use serde_json::json;
use tokio::net::TcpListener;
use tokio::process::Child;
use tokio::sync::Notify;
use tokio_util::sync::CancellationToken;

use crate::common::{load, make_room, stop_on_hangup, until_stopped};
use crate::{data, encoder, model, page};

/// The longest that the servers stay up after the end, for visitors to fetch the result.
const LINGER: Duration = Duration::from_secs(15);

#[derive(Args)]
pub struct Arguments {
    /// The task file [default: Fashion-MNIST]
    #[arg(long, requires = "data")]
    task: Option<PathBuf>,
    /// The examples. In a folder, what is named `test` or `t10k` is the test set [default: Fashion-MNIST
    /// if it is on this machine, and otherwise made-up pictures]
    #[arg(long)]
    data: Option<PathBuf>,
    /// A test set that is not in that folder
    #[arg(long)]
    test: Option<PathBuf>,
    #[command(flatten)]
    page: page::Page,
    /// The page's port [default: any free one]
    #[arg(long)]
    port: Option<u16>,
    /// Leave this many of a round's seats to visitors, so that training waits for them. In a drop-in
    /// study, they are seats of the first round
    #[arg(long, value_name = "VISITORS", default_value_t = 0)]
    wait_for: u32,
    /// Write the trained model to this safetensors file
    #[arg(long, default_value = "camel-out/model.safetensors")]
    model: PathBuf,
    /// End with a line of JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    answers: data::Answers,
}

pub fn run(arguments: &Arguments) -> Result<()> {
    make_room(&arguments.model)?;
    let root = tempfile::Builder::new().prefix("camel-demo-").tempdir()?;
    let page = arguments.page.is_there().then(|| root.path().join("page"));
    page.iter().try_for_each(|folder| arguments.page.write(folder))?;
    ensure!(page.is_some() || arguments.wait_for == 0, "no visitor can join: {}", page::ABSENT);
    let (task, data): (Task, _) = match (&arguments.task, arguments.data.clone()) {
        (Some(task), Some(data)) => (load(task)?, data),
        (None, Some(data)) => (defaults::FASHION.parse()?, data),
        (_, None) => defaults::task_and_data(&root.path().join("data"))?,
    };
    let source =
        Source { task: &task, beside: arguments.task.as_deref().map_or(&data, encoder::beside), is_public: true };
    let (train, each) =
        (data::read_for_crowd(&source, &data, &arguments.answers)?, task.privacy.typical_examples() as usize);
    let encoder = EncoderFile::of_task(&task, source.beside)?;
    let count = (train.len() / each).max(task.privacy.people() as usize);
    let slices = partition(&train, count, Partition::Even, &mut Seed::fresh().generator());
    drop(train);

    let test = data::test_path(&task, &data, arguments.test.as_deref()).map(std::path::absolute).transpose()?;
    let local = LocalServers::create(root.path(), task, test.as_deref())?;
    if let Some(file) = &encoder {
        std::fs::write(local.folder(Role::S1).join(file.name()), &file.bytes)?;
    }
    let site = page.map(|page| site::Files { page, encoder });
    until_stopped(async |stop| demo(arguments, &local, site, slices, stop).await)
}

async fn demo(
    arguments: &Arguments,
    local: &LocalServers,
    page: Option<site::Files>,
    mut slices: Vec<Examples>,
    stop: CancellationToken,
) -> Result<()> {
    let deployment = Arc::new(local.deployment.clone());
    let task = &deployment.task;
    let port = arguments.port.unwrap_or(0);
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, port))
        .await
        .with_context(|| format!("cannot serve the page on port {port}"))?;
    stop_on_hangup(&stop)?;
    let camel = std::env::current_exe()?;
    let mut servers = Role::ALL.iter().map(|&role| local.start(&camel, role)).collect::<Result<Vec<_>, _>>()?;

    let left_open = arguments.wait_for.min(task.privacy.min_volunteers) as usize;
    let spare = slices.split_off(task.privacy.people() as usize - left_open);
    eprintln!("{}: {} native volunteers, and sample data for {} visitors.", task.name, slices.len(), spare.len());
    if let Some(page) = page {
        println!("Open http://{}/ to watch or to join. Ctrl-C stops the demo.", listener.local_addr()?);
        let spare = spare.into_iter().map(|examples| (local.invite(), examples)).collect();
        tokio::spawn(axum::serve(listener, site::routes(page, &deployment, spare)).into_future());
    } else {
        eprintln!("Training with no page to open: {}.", page::ABSENT);
    }

    let mut score = None;
    let training = async {
        let volunteers = crowd::play(local, &deployment, slices, left_open);
        tokio::try_join!(volunteers, async { Ok(progress::follow(&deployment, &mut score).await?) })?;
        let _ = tokio::time::timeout(LINGER, all_have_left(&deployment)).await;
        anyhow::Ok(())
    };
    let outcome = tokio::select! {
        biased;
        () = stop.cancelled() => Ok(()),
        result = first_exit(local, &mut servers) => result,
        result = training => result,
    };
    for server in &mut servers {
        server.kill().await?;
    }
    outcome?;

    let store = Folder::open(&local.folder(Role::S1))?.own().existing_store(&deployment);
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

/// Returns when a server ends. Ctrl-C reaches the servers too, and they then end with success.
async fn first_exit(local: &LocalServers, servers: &mut [Child]) -> Result<()> {
    let (status, index, _) = select_all(servers.iter_mut().map(|server| Box::pin(server.wait()))).await;
    let (status, role) = (status?, Role::ALL[index]);
    if !status.success() {
        bail!(
            "{role} ended ({status}): {}",
            std::fs::read_to_string(local.log(role))?.lines().last().unwrap_or_default()
        );
    }
    Ok(())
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
