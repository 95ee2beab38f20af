//! The page that may be built into the command, and `camel page`.

mod address;
mod hosted;
mod link;
mod neutral;
mod verify;

use std::borrow::Cow;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use camel_encoders::Loaded;
use camel_task::{Deployment, Task};
use clap::{Args, Subcommand};

pub use self::address::Address;
pub use self::hosted::{Hosted, sha256};
pub use self::neutral::pins_in;
use crate::common::load;
use crate::encoder;

/// Each file's name and content. There are none unless `build.rs` had a page.
const FILES: &[(&str, &[u8])] = include!(concat!(env!("OUT_DIR"), "/page.rs"));

const INDEX: &str = "index.html";
/// It names the page's other files, each of which has its hash in its name.
pub const LIST: &str = "files.txt";
pub const DEPLOYMENT: &str = "deployment.toml";

pub const ABSENT: &str = "this camel was built without the page. To get one with it, install npm, run \
    `rustup target add wasm32-unknown-unknown`, and run `cargo install --git` again with --force; \
    in a checkout, `cargo xtask page` builds the page alone, for --page";

#[derive(Args)]
#[command(args_conflicts_with_subcommands = true, subcommand_negates_reqs = true)]
#[command(override_usage = "camel page --servers <S1> <S2> <S3> [--encoders] <FOLDER>\n       \
                            camel page <DEPLOYMENT> <FOLDER>\n       camel page verify ...")]
pub struct Arguments {
    #[command(subcommand)]
    command: Option<Command>,
    /// For the page of one study, the organiser's deployment file. Then the folder to write, for a static host
    #[arg(value_name = "PATH", num_args = 1..=2, required_unless_present = "servers")]
    paths: Vec<PathBuf>,
    /// Write a neutral page, for every study that these servers accept: their public.toml files, with earlier ones last
    #[arg(long, num_args = 3.., value_name = "FILE")]
    servers: Vec<PathBuf>,
    /// Put the default encoders on it, for studies of photographs and texts (60 MB)
    #[arg(long, requires = "servers")]
    encoders: bool,
    #[command(flatten)]
    page: Page,
}

#[derive(Subcommand)]
enum Command {
    /// Check that a hosted page is exactly this program's, for that deployment or those servers
    Verify(verify::Arguments),
}

type Files = Vec<(String, Cow<'static, [u8]>)>;

#[derive(Args)]
pub struct Page {
    /// The folder of a built page [default: the one built in]
    #[arg(long)]
    page: Option<PathBuf>,
}

impl Page {
    /// Whether the user has named a page, or one is built in.
    pub fn is_there(&self) -> bool {
        self.page.is_some() || FILES.iter().any(|(name, _)| *name == INDEX)
    }

    fn files(&self) -> Result<Files> {
        ensure!(self.is_there(), ABSENT);
        let Some(folder) = &self.page else {
            return Ok(FILES.iter().map(|&(name, bytes)| (name.to_owned(), bytes.into())).collect());
        };
        ensure!(
            folder.join(INDEX).is_file(),
            "{} holds no built page; `cargo xtask page` builds one",
            folder.display()
        );
        let mut files = Vec::new();
        for entry in std::fs::read_dir(folder)? {
            let (path, name) = entry.map(|entry| (entry.path(), entry.file_name().to_string_lossy().into_owned()))?;
            if path.is_file() && !name.starts_with(DEPLOYMENT) {
                files.push((name, std::fs::read(&path).with_context(|| path.display().to_string())?.into()));
            }
        }
        files.sort();
        Ok(files)
    }

    /// Writes the page for `task` into `folder`.
    pub fn write(&self, folder: &Path, task: &Task) -> Result<()> {
        for (name, content) in self.files()? {
            put(folder, &name, &if name == INDEX { link::titled(&content, task).into() } else { content })?;
        }
        Ok(())
    }
}

/// Some hosts serve no file with these endings. `www/src/download.ts` then asks for this name.
fn twin(name: &str) -> Option<String> {
    [".toml", ".onnx", ".json"].iter().any(|ending| name.ends_with(ending)).then(|| format!("{name}.bin"))
}

/// Writes a file of the page, and its twin if it needs one.
fn put(folder: &Path, name: &str, content: &[u8]) -> Result<()> {
    [Some(name.to_owned()), twin(name)].into_iter().flatten().map(|name| folder.join(name)).try_for_each(|path| {
        (std::fs::create_dir_all(folder).and_then(|()| std::fs::write(&path, content)))
            .with_context(|| format!("cannot write {}", path.display()))
    })
}

fn put_encoder(folder: &Path, encoder: &Loaded) -> Result<()> {
    encoder.files().iter().try_for_each(|(name, content)| put(folder, name, content))
}

fn is_empty(folder: &Path) -> bool {
    !std::fs::read_dir(folder).is_ok_and(|mut entries| entries.next().is_some())
}

fn write_own(page: &Page, path: &Path, folder: &Path) -> Result<()> {
    let deployment: Deployment = load(path)?;
    ensure!(is_empty(folder), "{} is not empty; name a new folder", folder.display());
    let encoder = Loaded::of_task(&deployment.task, encoder::beside(path))?;
    page.write(folder, &deployment.task)?;
    encoder.iter().try_for_each(|encoder| put_encoder(folder, encoder))?;
    put(folder, DEPLOYMENT, deployment.to_toml().as_bytes())?;
    println!("Publish {} on a static HTTPS host that none of the operators controls.", folder.display());
    Ok(())
}

pub fn run(Arguments { command, paths, servers, encoders, page }: &Arguments) -> Result<()> {
    match (command, &paths[..], &servers[..]) {
        (Some(Command::Verify(arguments)), ..) => verify::run(arguments),
        (_, [path, folder], []) => write_own(page, path, folder),
        // The list of servers takes in a folder that follows it.
        (_, [folder], files @ [_, ..]) | (_, [], [files @ .., folder]) if files.len() >= 3 && !folder.is_file() => {
            neutral::write(page, files, *encoders, folder)
        }
        (_, _, []) => bail!("name the deployment file, and then the folder to write"),
        _ => bail!("name the three servers' files, and then the folder to write"),
    }
}
