//! The long runs behind `cargo xtask soak` and `cargo xtask load`.

use camel_tests::{load::load, soak::soak};
use clap::Parser;

#[derive(Parser)]
#[command(bin_name = "cargo xtask")]
enum Trial {
    /// Kill servers and cut their links during a training, then check its result
    Soak {
        /// Kills, and as many cuts
        #[arg(long, default_value_t = 100)]
        faults: u32,
        /// Chooses the targets and the delays
        #[arg(long, default_value_t = 0)]
        seed: u64,
    },
    /// Measure round time and memory with a crowd, and with a tenth of it
    Load {
        #[arg(long, default_value_t = 5000, value_parser = clap::value_parser!(u32).range(10..=10_000))]
        volunteers: u32,
        #[arg(long, default_value_t = 20, value_parser = clap::value_parser!(u32).range(2..))]
        rounds: u32,
    },
}

#[tokio::main]
async fn main() -> anyhow::Result<()> {
    match Trial::parse() {
        Trial::Soak { faults, seed } => println!("{}", soak(faults, seed).await),
        Trial::Load { volunteers, rounds } => {
            let needed = 3 * u64::from(volunteers) + 100;
            anyhow::ensure!(
                rlimit::increase_nofile_limit(needed)? >= needed,
                "raise the hard limit on open files to {needed}"
            );
            for crowd in [volunteers / 10, volunteers] {
                println!("{}", load(crowd, rounds).await);
            }
        }
    }
    Ok(())
}
