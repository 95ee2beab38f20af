//! `camel operator` and `camel serve`.

mod cost;
mod hosting;
mod init;
pub mod inspect;

use std::io::IsTerminal;
use std::path::PathBuf;

use anyhow::Result;
use camel_protocol::Role;
use camel_servers::{Folder, Recovery, Store, TrainingFolder};
use camel_task::Deployment;
use clap::{Args, Subcommand};

use crate::common::{make_room, until_stopped, warn_of_open_keys};

#[derive(Subcommand)]
pub enum Command {
    /// Make a server's keys and settings, and the public description for the organiser
    Init(Box<init::Arguments>),
    /// See what a study asks of this server, and take it on. The server may be running
    Accept(hosting::Accept),
    /// List this server's trainings
    List(Arguments),
    /// Stop hosting a training for good, and erase its secrets
    Retire {
        #[command(flatten)]
        chosen: Chosen,
        /// Do not ask, though it is not finished
        #[arg(long)]
        yes: bool,
    },
    /// Lift this server's halt of a training
    Resume(Chosen),
    /// Replace this server's sealing key for the trainings to come, or give it its first
    Rekey {
        /// The server's folder
        folder: PathBuf,
    },
    /// Copy a training's store, which holds no secret. The server may be running
    Backup {
        #[command(flatten)]
        chosen: Chosen,
        /// A new file for the copy
        copy: PathBuf,
    },
    /// Rebuild a lost, damaged or outdated store, by merging the records of all three servers
    Recover {
        #[command(flatten)]
        chosen: Chosen,
        /// A fresh copy from each of the other two operators
        #[arg(required = true)]
        copies: Vec<PathBuf>,
        /// A backup of this server that nobody else has handled. It is believed; repeat for several
        #[arg(long, value_name = "BACKUP")]
        own: Vec<PathBuf>,
    },
    /// Bar a seat from a training at this server
    Revoke {
        #[command(flatten)]
        chosen: Chosen,
        /// The seat, from the first column of the organiser's list of invitations
        seat: String,
    },
}

#[derive(Args)]
pub struct Arguments {
    /// The server's folder
    folder: PathBuf,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

/// One training of one server.
#[derive(Args)]
pub struct Chosen {
    /// The server's folder
    pub folder: PathBuf,
    /// The training: the start of its digest, or its name [default: the one in the folder itself, or the only one]
    #[arg(long)]
    pub training: Option<String>,
}

impl Chosen {
    fn find(&self) -> Result<TrainingFolder> {
        Ok(Folder::open(&self.folder)?.training(self.training.as_deref())?)
    }

    pub fn open(&self) -> Result<(TrainingFolder, Deployment, Store)> {
        let folder = self.find()?;
        let deployment = folder.deployment()?;
        let store = folder.existing_store(&deployment)?;
        Ok((folder, deployment, store))
    }
}

pub fn run(command: Command) -> Result<()> {
    match command {
        Command::Init(arguments) => init::run(*arguments)?,
        Command::Accept(arguments) => hosting::accept(&arguments)?,
        Command::List(Arguments { folder, json }) => hosting::list(&folder, json)?,
        Command::Retire { chosen, yes } => hosting::retire(&chosen.find()?, yes)?,
        Command::Resume(chosen) => {
            println!("{}", if chosen.open()?.2.resume()? { "Resumed." } else { "This server is not halted." });
        }
        Command::Revoke { chosen, seat } => println!("Revoked {}.", chosen.find()?.revoke(&seat)?),
        Command::Rekey { folder } => {
            let file = Folder::open(&folder)?.rekey()?;
            println!(
                "Send {} to the organiser of the next training, and to whoever publishes the page.",
                file.display()
            );
            warn_of_open_keys(&folder);
        }
        Command::Backup { chosen, copy } => {
            anyhow::ensure!(!copy.exists(), "{} exists; name a new file", copy.display());
            make_room(&copy)?;
            chosen.open()?.2.back_up(&copy)?;
            println!("The copy is in {}.", copy.display());
        }
        Command::Recover { chosen, copies, own } => recover(&chosen.find()?, &copies, &own)?,
    }
    Ok(())
}

fn recover(folder: &TrainingFolder, copies: &[PathBuf], own: &[PathBuf]) -> Result<()> {
    let Recovery { record, sources, borrowed, earlier } = camel_servers::recover(folder, copies, own)?;
    for (path, role, [spent, seats]) in sources {
        println!("{}: {role} has spent {spent} attempts, and submissions of {seats} seats", path.display());
    }
    println!("The new store has {} rounds, and {} attempts spent.", record.round, record.spent);
    if borrowed > 0 {
        println!("The last {borrowed} rounds replay, but their rows are the other holder's word.");
    }
    // A copy that was cut back borrows nothing, and only the log shows what it lacks.
    if folder.role != Role::S3 {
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
    // `init` would also take in what libraries log, such as rustls's word on each stranger's connection.
    if arguments.json {
        tracing::subscriber::set_global_default(logs.json().flatten_event(true).finish())
    } else {
        tracing::subscriber::set_global_default(logs.with_ansi(std::io::stderr().is_terminal()).finish())
    }?;
    let folder = Folder::open(&arguments.folder)?;
    until_stopped(async |stop| Ok(camel_servers::serve(&folder, stop).await?))
}
