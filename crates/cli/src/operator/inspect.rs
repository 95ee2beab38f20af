//! `camel status` and `camel verify`.

use anyhow::Result;
use camel_protocol::Role;
use clap::Args;
use serde_json::json;

use super::Chosen;
use crate::common::progress_bar;

#[derive(Args)]
pub struct Arguments {
    #[command(flatten)]
    chosen: Chosen,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

pub fn status(arguments: &Arguments) -> Result<()> {
    let (folder, deployment, store) = arguments.chosen.open()?;
    let (record, rounds, running) = (store.record()?, deployment.task.privacy.rounds, folder.is_running());
    let is_closed = store.closure(&deployment)?.is_some();
    if arguments.json {
        let mut summary = json!(record);
        for (key, value) in [
            ("role", json!(folder.role)),
            ("running", json!(running)),
            ("budget", json!(rounds)),
            ("deployment", json!(deployment.rules.deployment)),
            ("sealed", json!(deployment.rules.is_sealed())),
            ("retired", json!(folder.is_retired())),
            ("ended", json!(store.is_ended()?)),
            ("closed", json!(is_closed)),
        ] {
            summary[key] = value;
        }
        println!("{summary}");
        return Ok(());
    }
    println!(
        "{} of \"{}\" is {}",
        folder.role,
        deployment.task.name,
        if running {
            "running"
        } else if folder.is_retired() {
            "retired"
        } else {
            "not running"
        }
    );
    println!("deployment       {}", deployment.rules.deployment);
    println!("halves           {}", if deployment.rules.is_sealed() { "sealed" } else { "NOT sealed" });
    println!("attempts begun   {}", record.attempt);
    println!("failed attempts  {}", record.failures);
    if folder.role != Role::S3 {
        println!("budget spent     {} of {rounds}", record.spent);
        println!("rounds agreed    {}", record.round);
        println!("checkpoint       {}", record.checkpoint);
    }
    if is_closed {
        println!("closed by the organiser");
    }
    if store.is_ended()? {
        println!("ended early by the organiser");
    }
    if let Some(reason) = record.halt {
        println!("HALTED           {reason}");
    }
    Ok(())
}

pub fn verify(arguments: &Arguments) -> Result<()> {
    let (folder, deployment, store) = arguments.chosen.open()?;
    anyhow::ensure!(folder.role != Role::S3, "S3 never sees a report; verify the folder of S1 or S2");
    let bar = progress_bar("replaying", store.record()?.round);
    let audit = camel_servers::verify(&deployment, &store, || bar.inc(1))?;
    bar.finish_and_clear();
    if arguments.json {
        println!("{}", json!(audit));
    } else {
        match (audit.rounds, audit.spent) {
            (1, 1) => println!("The round replays bit for bit, and one attempt is charged."),
            (rounds, spent) => println!("All {rounds} rounds replay bit for bit, and {spent} attempts are charged."),
        }
        println!("checkpoint {}", audit.checkpoint);
        if audit.cover > 0 {
            println!("They hold {} reports and {} cover rows.", audit.reports, audit.cover);
        }
    }
    Ok(())
}
