//! `cargo xtask`: everything from a fresh machine to a running demo or a full test run.

mod data;
mod demo;
mod page;
mod project;
mod system;
mod test;
mod wasm;

use std::process::ExitCode;

use anyhow::Result;
use clap::Parser;

use project::Project;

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
    },
    /// Build the page, and print its folder
    Page,
}

fn run(command: Command) -> Result<()> {
    let project = Project::locate()?;
    match command {
        Command::Demo(arguments) => demo::run(&project, &arguments)?,
        Command::Test { parts } => test::run(&project, &parts)?,
        Command::Data { set } => println!("{}", data::fetch(&project, set)?.display()),
        Command::Page => println!("{}", page::build(&project)?.display()),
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
