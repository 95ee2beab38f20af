//! `camel organiser`.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow, ensure};
use camel_protocol::{Invitation, SecretKey, Seed};
use camel_servers::{Folder, write_new};
use camel_task::{Deployment, parse_versioned, read_text};
use clap::Subcommand;
use serde::{Deserialize, Serialize};

use crate::common::{load, make_room};

const KEY: &str = "organiser.key";
const DEPLOYMENT: &str = "deployment.toml";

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
}

#[derive(Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
struct KeyFile {
    format: u32,
    #[serde(with = "hex::serde")]
    seed: [u8; 32],
}

pub fn run(command: Command) -> Result<()> {
    match command {
        Command::Init { folder, name, task, servers } => init(&folder, name, &task, &servers),
        Command::Invite { folder, page, count } => invite(&folder, &page, count),
    }
}

fn init(folder: &Path, name: String, task: &Path, servers: &[PathBuf]) -> Result<()> {
    let servers = servers.iter().map(|path| Folder::read_description(path)).collect::<Result<_, _>>()?;
    let seed = Seed::fresh();
    let deployment = Deployment::new(load(task)?, name, SecretKey::new(&seed).public(), servers)?;
    let (key_path, path) = (folder.join(KEY), folder.join(DEPLOYMENT));
    ensure!(
        !key_path.exists() && !path.exists(),
        "{} already holds a deployment; choose another folder",
        folder.display()
    );
    make_room(&path)?;
    write_new(&key_path, toml::to_string(&KeyFile { format: 1, seed: seed.reveal() })?.as_bytes(), true)?;
    write_new(&path, deployment.to_toml().as_bytes(), false)?;
    println!("Send {} to the three operators, and publish it beside the page.", path.display());
    println!("Keep {} private.\ndeployment {}", key_path.display(), deployment.rules.deployment);
    Ok(())
}

pub fn is_folder(folder: &Path) -> bool {
    folder.join(KEY).exists()
}

fn open(folder: &Path) -> Result<(Deployment, SecretKey)> {
    let deployment: Deployment = load(&folder.join(DEPLOYMENT))?;
    let key_path = folder.join(KEY);
    // The parser's own message would quote the secret.
    let file: KeyFile = parse_versioned(&read_text(&key_path)?)
        .map_err(|_| anyhow!("{} is damaged, or from a newer Camel", key_path.display()))?;
    let key = SecretKey::new(&file.seed.into());
    ensure!(key.public() == deployment.organiser_key, "{} is not the key of this deployment", key_path.display());
    Ok((deployment, key))
}

/// A new seat for the organiser itself, since only seats are sent the model.
pub fn own_seat(folder: &Path) -> Result<(Deployment, Invitation)> {
    let (deployment, key) = open(folder)?;
    let invitation = Invitation::issue(&key, &deployment.rules.deployment, Seed::fresh());
    Ok((deployment, invitation))
}

fn invite(folder: &Path, page: &str, count: u32) -> Result<()> {
    ensure!(page.contains("://") && !page.contains('#'), "--page must be the page's full address, without a #");
    let (deployment, key) = open(folder)?;
    let mut table = csv::Writer::from_writer(std::io::stdout().lock());
    table.write_record(["seat", "link"])?;
    for _ in 0..count {
        let invitation = Invitation::issue(&key, &deployment.rules.deployment, Seed::fresh());
        // Browsers never send the part after the # to the page's host.
        table.write_record([invitation.key().public().to_string(), format!("{page}#{}", invitation.reveal())])?;
    }
    table.flush().context("cannot write the invitations")
}
