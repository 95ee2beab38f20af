//! `camel task`.

mod margins;
mod new;
mod preview;
mod tune;

use anyhow::Result;
use clap::Subcommand;

#[derive(Subcommand)]
pub enum Command {
    /// Draft a task from an XLSForm questionnaire, or from a public sample. Whatever it takes from them becomes public
    New(Box<new::New>),
    /// Open a task's page as people will see it. It needs no servers, and sends nothing
    Preview(preview::Preview),
    /// Improve a task on public data, and rewrite it: its learning rate, clip and rounds, or the cover and covariance
    /// of its tallies
    Tune(tune::Tune),
}

pub fn run(command: Command) -> Result<()> {
    match command {
        Command::New(arguments) => new::run(&arguments),
        Command::Preview(arguments) => preview::run(&arguments),
        Command::Tune(arguments) => tune::run(&arguments),
    }
}
