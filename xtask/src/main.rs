//! `cargo xtask`: everything from a fresh machine to a running demo or a full test run.

mod bench;
mod data;
mod demo;
mod dist;
mod fuzz;
mod modules;
mod mutants;
mod node;
mod page;
mod prio;
mod project;
mod python;
mod release;
mod system;
mod test;
mod wasm;
mod wheel;

use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::{Result, ensure};
use clap::{Args, Parser};

use project::{Profile, Project};

/// Sets up what is missing, then does the job.
#[derive(Parser)]
#[command(bin_name = "cargo xtask")]
enum Command {
    /// Train a model through three servers, with a page to join from
    Demo(demo::Arguments),
    /// Run every lint and test
    Test {
        /// Run only these parts
        #[arg(value_enum)]
        parts: Vec<test::Part>,
    },
    /// Fetch a data set, and print its folder
    Data {
        #[arg(value_enum)]
        set: data::Set,
        /// For cifar-10: its binary archive or that one's folder, or a folder of PNGs in train/CLASS and test/CLASS
        #[arg(long)]
        from: Option<PathBuf>,
    },
    /// Build the page, and print its folder
    Page,
    /// Make a wheel and an archive, whose one program has the page built in, and print their paths
    Dist,
    /// Try the upgrades from earlier releases, and each way of installing
    Release {
        /// Try only these
        #[arg(value_enum)]
        parts: Vec<release::Part>,
    },
    /// Measure every figure in docs/performance.md
    Bench {
        /// Only those of the encoders
        #[arg(long)]
        encoder: bool,
        /// Only those of the page
        #[arg(long, conflicts_with = "encoder")]
        page: bool,
    },
    /// Kill servers and cut their links during a training, 100 times each; or with --drop-in, during a study
    #[command(disable_help_flag = true)]
    Soak(Flags),
    /// Measure round time and memory with 500 and with 5,000 volunteers; or with --visits, a drop-in study; with
    /// --tallies, a tally study beside Prio3; with --flood, junk visits; or with --cache, the downloads behind nginx
    #[command(disable_help_flag = true)]
    Load(Flags),
    /// Fuzz every decoder
    Fuzz {
        /// For how long, all at once
        #[arg(long, default_value_t = 600)]
        seconds: u32,
        /// Only these targets [default: all]
        targets: Vec<String>,
    },
    /// Change the queue, closing, the checks and the opening in small ways, and see that a test fails each time
    #[command(disable_help_flag = true)]
    Mutants(Flags),
}

#[derive(Args)]
struct Flags {
    #[arg(allow_hyphen_values = true)]
    flags: Vec<String>,
}

fn trial(project: &Project, name: &str, flags: &Flags) -> Result<()> {
    project.camel(Profile::Release)?;
    let mut trial = project.command(project.binary("camel-trial", Profile::Release)?);
    if flags.flags.iter().any(|flag| flag.starts_with("--cache")) {
        trial.env("CAMEL_NGINX", system::nginx(project)?);
    }
    trial.arg(name);
    if name == "load" && flags.flags.iter().any(|flag| flag.starts_with("--tallies")) {
        trial.arg("--prio").arg(prio::build(project)?);
    }
    let status = trial.args(&flags.flags).status()?;
    ensure!(status.success(), "the {name} run failed");
    Ok(())
}

fn run(command: Command) -> Result<()> {
    let project = Project::locate()?;
    match command {
        Command::Demo(arguments) => demo::run(&project, &arguments)?,
        Command::Test { parts } => test::run(&project, &parts)?,
        Command::Data { set, from } => println!("{}", data::fetch(&project, set, from.as_deref())?.display()),
        Command::Page => println!("{}", page::build(&project)?.display()),
        Command::Dist => dist::make(&project)?.iter().for_each(|path| println!("{}", path.display())),
        Command::Release { parts } => release::run(&project, &parts)?,
        Command::Bench { encoder, page } => {
            bench::run(&project, encoder.then_some("encoder").or(page.then_some("page")))?
        }
        Command::Soak(flags) => trial(&project, "soak", &flags)?,
        Command::Load(flags) => trial(&project, "load", &flags)?,
        Command::Fuzz { seconds, targets } => fuzz::run(&project, seconds, targets)?,
        Command::Mutants(Flags { flags }) => mutants::run(&project, &flags)?,
    }
    Ok(())
}

fn main() -> ExitCode {
    match run(Command::parse()) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error:#}");
            ExitCode::FAILURE
        }
    }
}
