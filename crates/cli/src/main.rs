//! The `camel` command: arguments and printing.

#[macro_use]
mod printing;

mod allocator;
mod bench;
mod common;
mod data;
mod demo;
mod document;
mod encoder;
mod explain;
mod figures;
mod model;
mod operator;
mod organiser;
mod page;
mod plan;
mod predict;
mod privacy;
mod results;
mod simulate;
mod spreadsheet;
mod task;
mod volunteer;

use std::io::Write;
use std::process::ExitCode;

use anyhow::Context;
use clap::{CommandFactory, Parser};

/// Many people train one model on private data, trusting no single server.
#[derive(Parser)]
#[command(name = "camel", version)]
enum Command {
    /// Run three servers, a crowd of volunteers and the page on this machine
    Demo(demo::Arguments),
    /// Contribute your examples to a training
    Volunteer(volunteer::Arguments),
    /// Draft a task, or tune one
    #[command(subcommand)]
    Task(task::Command),
    /// Get a pretrained network, for tasks with photographs or texts
    #[command(subcommand)]
    Encoder(encoder::Command),
    /// See what examples your files give
    #[command(subcommand)]
    Data(data::Command),
    /// Explain a task's guarantee, compute an ε, or plan settings
    Privacy(privacy::Arguments),
    /// Train a task in one process, to see what accuracy it gives
    Simulate(simulate::Arguments),
    /// Make a deployment and its invitations, follow a study, or close it
    #[command(subcommand)]
    Organiser(organiser::Command),
    /// Write the volunteers' page for a static host, or verify a hosted one
    Page(page::Arguments),
    /// Show a tally study's shares and means with their intervals, or write them as a page or a table
    Results(results::Arguments),
    /// Write the trained model, as safetensors or as ONNX
    Export(model::Export),
    /// Apply a trained model to new rows or pictures
    Predict(predict::Arguments),
    /// Measure a trained model on labelled data
    Evaluate(model::Apply),
    /// Set up and look after one server
    #[command(subcommand)]
    Operator(operator::Command),
    /// Run one of the three servers, with all of its trainings
    Serve(operator::Arguments),
    /// Show how far a training has come at a server
    Status(operator::inspect::Arguments),
    /// Replay a server's opened reports, and confirm every round's digest
    Verify(operator::inspect::Arguments),
    /// Measure speed and traffic
    #[command(subcommand)]
    Bench(bench::Command),
    /// Print a script of completions for your shell
    Completions { shell: clap_complete::Shell },
}

fn completions(shell: clap_complete::Shell) -> anyhow::Result<()> {
    // The generator panics if it cannot write.
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Command::command(), "camel", &mut script);
    printing::Output.write_all(&script).context("cannot write the output")
}

fn main() -> ExitCode {
    allocator::keep_pages();
    let result = match Command::parse() {
        Command::Demo(arguments) => demo::run(&arguments),
        Command::Volunteer(arguments) => volunteer::run(&arguments),
        Command::Task(command) => task::run(command),
        Command::Encoder(command) => encoder::run(command),
        Command::Data(command) => data::run(command),
        Command::Page(arguments) => page::run(&arguments),
        Command::Bench(command) => bench::run(command),
        Command::Completions { shell } => completions(shell),
        Command::Results(arguments) => results::run(&arguments),
        Command::Export(arguments) => model::export(&arguments),
        Command::Predict(arguments) => predict::run(&arguments),
        Command::Evaluate(arguments) => model::evaluate(&arguments),
        Command::Privacy(arguments) => privacy::run(&arguments),
        Command::Simulate(arguments) => simulate::run(&arguments),
        Command::Organiser(command) => organiser::run(command),
        Command::Operator(command) => operator::run(command),
        Command::Serve(arguments) => operator::serve(&arguments),
        Command::Status(arguments) => operator::inspect::status(&arguments),
        Command::Verify(arguments) => operator::inspect::verify(&arguments),
    };
    match result.and_then(|()| printing::finish()) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error:#}");
            data::show_choices(&error);
            ExitCode::FAILURE
        }
    }
}
