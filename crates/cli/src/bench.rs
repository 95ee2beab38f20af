//! `camel bench`.

use std::time::Duration;

use anyhow::{Context, Result, ensure};
use camel_bench::{Network, Setting};
use clap::{Args, Subcommand, value_parser};
use serde_json::Value;

use crate::common::{stop_on_hangup, until_stopped};

#[derive(Subcommand)]
pub enum Command {
    /// Time rounds on three real servers, from roster closed to model agreed
    Round(Round),
    /// Time decode-and-sum on one core, against the cipher alone
    Kernel(Size),
}

#[derive(Args)]
pub struct Size {
    /// Reports in a round
    #[arg(long, default_value_t = 3200, value_parser = value_parser!(u32).range(1..=1 << 22))]
    reports: u32,
    /// Parameters in the model
    #[arg(long, default_value_t = 9594, value_parser = value_parser!(u32).range(10..=1 << 24))]
    dimension: u32,
    /// Rounds to take the median of
    #[arg(long, default_value_t = 11, value_parser = value_parser!(u32).range(1..=10_000))]
    rounds: u32,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

#[derive(Args)]
pub struct Round {
    #[command(flatten)]
    size: Size,
    /// Cover rows that the servers add to the reports
    #[arg(long, default_value_t = 0, conflicts_with = "uncompressed", value_name = "K")]
    cover: u32,
    /// The one-way delay between servers
    #[arg(long, default_value_t = 0, value_parser = value_parser!(u32).range(..=5000))]
    delay_ms: u32,
    /// Megabits a second, in each direction between two servers [default: no limit]
    #[arg(long)]
    mbps: Option<f64>,
    /// Leave the shuffle unchecked
    #[arg(long)]
    semi_honest: bool,
    /// Bind the directions, as a task of format 2 does
    #[arg(long, conflicts_with = "uncompressed")]
    bound: bool,
    /// Shuffle whole vectors, as the paper's baseline Camel-vec does
    #[arg(long)]
    uncompressed: bool,
}

fn print(figures: &Value, indent: usize) {
    for (name, value) in figures.as_object().into_iter().flatten() {
        match value.as_f64() {
            Some(number) if value.is_f64() => println!("{:indent$}{name}: {number:.4}", ""),
            _ if value.is_object() => {
                println!("{name}:");
                print(value, indent + 2);
            }
            _ => println!("{name}: {value}"),
        }
    }
}

pub fn run(command: Command) -> Result<()> {
    let (Command::Kernel(size) | Command::Round(Round { size, .. })) = &command;
    let (reports, dimension) = (size.reports as usize, size.dimension as usize);
    let figures = match command {
        Command::Kernel(_) => camel_bench::kernel(reports, dimension, size.rounds as usize)?,
        Command::Round(Round { cover, delay_ms, mbps, semi_honest, bound, uncompressed, .. }) => {
            ensure!(mbps.is_none_or(|mbps| mbps >= 0.1), "--mbps must be at least 0.1");
            let network = Network { delay: Duration::from_millis(delay_ms.into()), mbps };
            let setting = Setting {
                reports,
                cover: cover as usize,
                dimension,
                rounds: size.rounds,
                verified: !semi_honest,
                format: 1 + u32::from(bound),
                network,
            };
            let camel = std::env::current_exe()?;
            let work = async {
                if uncompressed {
                    camel_bench::uncompressed(&setting).await
                } else {
                    camel_bench::round(&camel, &setting).await
                }
            };
            until_stopped(async |stop| {
                stop_on_hangup(&stop)?;
                stop.run_until_cancelled(work).await.context("stopped")?
            })?
        }
    };
    if size.json {
        println!("{figures}")
    } else {
        print(&figures, 0)
    }
    Ok(())
}
