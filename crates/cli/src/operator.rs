//! `camel operator`, `camel serve`, `camel status` and `camel verify`.

use std::io::IsTerminal;
use std::net::SocketAddr;
use std::path::PathBuf;

use anyhow::Result;
use camel_protocol::Role;
use camel_servers::{Folder, NewServer, Recovery, Store};
use camel_task::Deployment;
use clap::{Args, Subcommand};
use serde_json::json;

use crate::common::{make_room, progress_bar, until_stopped};

#[derive(Subcommand)]
pub enum Command {
    /// Make a server's keys and settings, and the public description for the organiser
    Init(Init),
    /// Lift this server's halt
    Resume {
        /// The server's folder
        folder: PathBuf,
    },
    /// Replace this server's sealing key between trainings, or give it its first
    Rekey {
        /// The server's folder
        folder: PathBuf,
    },
    /// Copy this server's store, which holds no secret. The server may be running
    Backup {
        /// The server's folder
        folder: PathBuf,
        /// A new file for the copy
        copy: PathBuf,
    },
    /// Rebuild a lost, damaged or outdated store, by merging the records of all three servers
    Recover {
        /// The server's folder
        folder: PathBuf,
        /// A fresh copy from each of the other two operators
        #[arg(required = true)]
        copies: Vec<PathBuf>,
        /// A backup of this server that nobody else has handled. It is believed; repeat for several
        #[arg(long, value_name = "BACKUP")]
        own: Vec<PathBuf>,
    },
    /// Bar a seat from this server
    Revoke {
        /// The server's folder
        folder: PathBuf,
        /// The seat, from the first column of the organiser's list of invitations
        seat: String,
    },
}

#[derive(Args)]
pub struct Init {
    /// A new folder for the server
    folder: PathBuf,
    /// s1, s2 or s3
    #[arg(long, value_parser = parse_role)]
    role: Role,
    /// Your organisation's name, as volunteers will see it
    #[arg(long)]
    name: String,
    /// Where volunteers connect: wss://HOST[:PORT]
    #[arg(long)]
    url: String,
    /// Where the other servers connect: HOST:PORT
    #[arg(long)]
    link: String,
    /// The local address behind --url
    #[arg(long, default_value = "127.0.0.1:7400")]
    listen: SocketAddr,
    /// The local address behind --link
    #[arg(long, default_value = "0.0.0.0:7401")]
    link_listen: SocketAddr,
    /// The local address for health and metrics
    #[arg(long)]
    admin_listen: Option<SocketAddr>,
    /// A public test set, relative to the folder, to show volunteers the model's accuracy
    #[arg(long)]
    test_data: Option<PathBuf>,
}

#[derive(Args)]
pub struct Arguments {
    /// The server's folder
    folder: PathBuf,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

fn parse_role(text: &str) -> Result<Role, &'static str> {
    Role::ALL.into_iter().find(|role| role.to_string().eq_ignore_ascii_case(text)).ok_or("use s1, s2 or s3")
}

pub fn open(path: &std::path::Path) -> Result<(Folder, Deployment, Store)> {
    let folder = Folder::open(path)?;
    let deployment = folder.deployment()?;
    let store = folder.existing_store(&deployment)?;
    Ok((folder, deployment, store))
}

pub fn run(command: Command) -> Result<()> {
    match command {
        Command::Init(Init { folder, role, name, url, link, listen, link_listen, admin_listen, test_data }) => {
            let new = NewServer { role, operator: name, url, link, listen, link_listen, admin_listen, test_data };
            let public = Folder::create(&folder, &new)?;
            println!("Send {} to the organiser. Everything else in the folder stays private.", public.display());
        }
        Command::Resume { folder } => {
            println!("{}", if open(&folder)?.2.resume()? { "Resumed." } else { "This server is not halted." });
        }
        Command::Revoke { folder, seat } => println!("Revoked {}.", Folder::open(&folder)?.revoke(&seat)?),
        Command::Rekey { folder } => {
            println!("Send {} to the organiser of the next training.", Folder::open(&folder)?.rekey()?.display());
        }
        Command::Backup { folder, copy } => {
            anyhow::ensure!(!copy.exists(), "{} exists; name a new file", copy.display());
            make_room(&copy)?;
            open(&folder)?.2.back_up(&copy)?;
            println!("The copy is in {}.", copy.display());
        }
        Command::Recover { folder, copies, own } => recover(&Folder::open(&folder)?, &copies, &own)?,
    }
    Ok(())
}

fn recover(folder: &Folder, copies: &[PathBuf], own: &[PathBuf]) -> Result<()> {
    let Recovery { record, sources, borrowed, earlier } = camel_servers::recover(folder, copies, own)?;
    for (path, role, [spent, seats]) in sources {
        println!("{}: {role} has spent {spent} attempts, and submissions of {seats} seats", path.display());
    }
    println!("The new store has {} rounds, and {} attempts spent.", record.round, record.spent);
    if borrowed > 0 {
        println!("The last {borrowed} rounds replay, but their rows are the other holder's word.");
    }
    // A copy that was cut back borrows nothing, and only the log shows what it lacks.
    if folder.role() != Role::S3 {
        println!("Compare this with the last that your own log agreed on:\ncheckpoint {}", record.checkpoint);
    }
    earlier.iter().for_each(|path| println!("The earlier store is now {}.", path.display()));
    if !folder.deployment()?.rules.is_sealed() {
        println!("An S3 that ran an older Camel has counted nothing. Check that figure against your own logs.");
    }
    Ok(())
}

pub fn serve(arguments: &Arguments) -> Result<()> {
    let logs = tracing_subscriber::fmt().with_writer(std::io::stderr).with_target(false).log_internal_errors(false);
    if arguments.json {
        logs.json().flatten_event(true).init();
    } else {
        logs.with_ansi(std::io::stderr().is_terminal()).init();
    }
    let folder = Folder::open(&arguments.folder)?;
    until_stopped(async |stop| Ok(camel_servers::serve(&folder, stop).await?))
}

pub fn status(arguments: &Arguments) -> Result<()> {
    let (folder, deployment, store) = open(&arguments.folder)?;
    let (record, rounds, running) = (store.record()?, deployment.task.privacy.rounds, folder.is_running());
    if arguments.json {
        let mut summary = json!(record);
        for (key, value) in [
            ("role", json!(folder.role())),
            ("running", json!(running)),
            ("budget", json!(rounds)),
            ("deployment", json!(deployment.rules.deployment)),
            ("sealed", json!(deployment.rules.is_sealed())),
            ("ended", json!(store.is_ended()?)),
        ] {
            summary[key] = value;
        }
        println!("{summary}");
        return Ok(());
    }
    println!(
        "{} of \"{}\" is {}",
        folder.role(),
        deployment.task.name,
        if running { "running" } else { "not running" }
    );
    println!("deployment       {}", deployment.rules.deployment);
    println!("halves           {}", if deployment.rules.is_sealed() { "sealed" } else { "NOT sealed" });
    println!("attempts begun   {}", record.attempt);
    println!("failed attempts  {}", record.failures);
    if folder.role() != Role::S3 {
        println!("budget spent     {} of {rounds}", record.spent);
        println!("rounds agreed    {}", record.round);
        println!("checkpoint       {}", record.checkpoint);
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
    let (folder, deployment, store) = open(&arguments.folder)?;
    anyhow::ensure!(folder.role() != Role::S3, "S3 never sees a report; verify the folder of S1 or S2");
    let bar = progress_bar("replaying", store.record()?.round);
    let audit = camel_servers::verify(&deployment.task, &store, || bar.inc(1))?;
    bar.finish_and_clear();
    if arguments.json {
        println!("{}", json!(audit));
    } else {
        println!("All {} rounds replay bit for bit, and {} attempts are charged.", audit.rounds, audit.spent);
        println!("checkpoint {}", audit.checkpoint);
        if audit.cover > 0 {
            println!("They hold {} reports and {} cover rows.", audit.reports, audit.cover);
        }
    }
    Ok(())
}
