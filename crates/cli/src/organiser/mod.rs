//! `camel organiser`.

mod check;
mod finish;
mod link;
mod status;
mod steer;
mod traffic;

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use camel_native_host::NativeHost;
use camel_organiser::Organiser;
use camel_protocol::wire::{Phase, Status};
use camel_servers::Folder;
use camel_task::Deployment;
use camel_volunteer::{Event, Model};
use clap::Subcommand;

use crate::common::{load, until_stopped, warn_of_open_keys};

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
    /// Print the study's link, and a QR code of it
    Link {
        /// The organiser's folder
        #[arg(default_value = ".")]
        folder: PathBuf,
        /// The address of the page
        #[arg(long)]
        page: String,
        /// Also write the code to this .png or .svg file
        #[arg(long, short)]
        output: Option<PathBuf>,
    },
    /// Reach the servers and the page as a volunteer would, and say what is wrong, and who must mend it
    Check {
        /// The organiser's folder
        #[arg(default_value = ".")]
        folder: PathBuf,
        /// The address of the page
        #[arg(long)]
        page: Option<String>,
    },
    /// Print new invitations as CSV: the seat, then the secret link for one volunteer
    Invite {
        /// The organiser's folder
        folder: PathBuf,
        /// The address of the page, or the link that `camel organiser link` prints
        #[arg(long)]
        page: String,
        /// How many
        #[arg(long, default_value_t = 1, value_parser = clap::value_parser!(u32).range(1..=1_000_000))]
        count: u32,
    },
    /// Ask the servers for the visits over time, the rounds and the accuracy so far
    Status {
        /// The organiser's folder
        folder: PathBuf,
        /// Print JSON
        #[arg(long)]
        json: bool,
    },
    /// Take no visits for now. Those that wait are kept
    Pause {
        /// The organiser's folder
        folder: PathBuf,
    },
    /// Take visits again after a pause
    Resume {
        /// The organiser's folder
        folder: PathBuf,
    },
    /// Change how many people an open study takes from one network, such as a campus or a phone carrier
    Limit {
        /// The organiser's folder
        folder: PathBuf,
        /// The new total. Those who have come already count towards it
        #[arg(long, value_name = "PEOPLE", value_parser = steer::parse_total, allow_hyphen_values = true)]
        per_network: u32,
    },
    /// Take no more visits, and have the servers open those that wait. It is harmless to repeat
    Close {
        /// The organiser's folder
        folder: PathBuf,
        /// Do not ask
        #[arg(long)]
        yes: bool,
    },
    /// End the training for good, and write the model so far. Submissions that wait are erased unopened
    End {
        /// The organiser's folder
        folder: PathBuf,
        /// The safetensors file to write
        #[arg(long, short, default_value = "model.safetensors")]
        output: PathBuf,
        /// In a tally study, erase the visits that wait. Without this, it refuses while there are any
        #[arg(long)]
        discard: bool,
    },
}

pub fn run(command: Command) -> Result<()> {
    match command {
        Command::Init { folder, name, task, servers } => init(&folder, name, &task, &servers),
        Command::Link { folder, page, output } => link::link(&folder, &page, output.as_deref()),
        Command::Check { folder, page } => check::run(&folder, page.as_deref()),
        Command::Invite { folder, page, count } => link::invite(&folder, &page, count),
        Command::Status { folder, json } => status::run(&folder, json),
        Command::Pause { folder } => steer::set_paused(&folder, true),
        Command::Resume { folder } => steer::set_paused(&folder, false),
        Command::Limit { folder, per_network } => steer::limit(&folder, per_network),
        Command::Close { folder, yes } => finish::close(&folder, yes),
        Command::End { folder, output, discard } => finish::end(&folder, &output, discard),
    }
}

fn init(folder: &Path, name: String, task: &Path, servers: &[PathBuf]) -> Result<()> {
    let servers: Vec<_> = servers.iter().map(|path| Folder::read_description(path)).collect::<Result<_, _>>()?;
    let keyless: Vec<_> = servers.iter().filter(|server| server.keys.is_none()).map(|s| s.role.to_string()).collect();
    let (beside, task) = (crate::encoder::beside(task), load(task)?);
    camel_encoders::Loaded::check(&task, beside)?;
    let deployment = Organiser::create(folder, name, task, servers)?.deployment;
    let [key_path, path] = Organiser::files(folder);
    if !keyless.is_empty() {
        eprintln!(
            "warning: the public.toml of {} has no keys, so this deployment is unsealed: whoever hands its file to \
             volunteers could redirect their halves and read their reports. For a sealed one, ask for the file that \
             `camel operator rekey` writes.",
            keyless.join(" and ")
        );
    }
    println!("Send {} to the three operators. `camel organiser link` gives the link for volunteers.", path.display());
    if let Some(total) = deployment.task.network_total() {
        println!(
            "One network may give {}. If more people will share a campus or a phone carrier, raise that with \
             `camel organiser limit` once the servers run.",
            steer::describe_total(total, &deployment.task)
        );
    }
    println!("Keep {} private.\ndeployment {}", key_path.display(), deployment.rules.deployment);
    warn_of_open_keys(folder);
    Ok(())
}

pub fn is_folder(folder: &Path) -> bool {
    Organiser::files(folder)[0].exists()
}

/// What the organiser wants of the servers.
#[derive(Clone, Copy)]
enum Errand {
    Fetch,
    Close,
    End,
}

/// What the holders publish once `errand` is done. The organiser takes a new seat, since only seats are sent that.
fn ask(organiser: &Organiser, errand: Errand) -> Result<Model> {
    let (deployment, invitation, mut last) = (&organiser.deployment, organiser.invite(), String::new());
    let mut host = NativeHost::transient(|event| {
        let line = match event {
            Event::Disconnected { reason, .. } => format!("Not connected ({reason}); trying again. Ctrl-C gives up."),
            Event::Status(Status { phase: Phase::Halted(reason), .. }) => format!("Waiting, since {reason}."),
            _ => return,
        };
        if std::mem::replace(&mut last, line) != last {
            eprintln!("{last}");
        }
    });
    let ask = async {
        match errand {
            Errand::Fetch => camel_volunteer::fetch(deployment, &invitation, &mut host).await,
            Errand::Close => {
                camel_volunteer::close(deployment, &invitation, organiser.close_request(), &mut host).await
            }
            Errand::End => camel_volunteer::end(deployment, &invitation, organiser.end_request(), &mut host).await,
        }
    };
    until_stopped(async |stop| Ok(stop.run_until_cancelled(ask).await.context("stopped")??))
}

/// What the holders of the study in `folder` have published last.
pub fn fetch(folder: &Path) -> Result<(Deployment, Model)> {
    let organiser = Organiser::open(folder)?;
    let otherwise = "the servers did not give it. The operator of S1 or S2 can run this command on their server's folder, \
                     even after retiring the study";
    let model = ask(&organiser, Errand::Fetch).context(otherwise)?;
    Ok((organiser.deployment, model))
}
