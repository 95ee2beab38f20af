//! `camel privacy plan`.

mod gradient;
pub mod tally;

use anyhow::Result;
use camel_privacy::tally::Design;
use clap::{ArgGroup, Args};

pub use self::gradient::prospect;

#[derive(Args)]
#[command(allow_negative_numbers = true)]
#[command(group = ArgGroup::new("counting").multiple(true).args(["tallies", "cells", "margin", "population"])
    .conflicts_with_all(["volunteers", "examples", "colluding", "rounds"]))]
pub struct Arguments {
    /// The budget [default for tallies: 1]
    #[arg(long, required_unless_present = "counting")]
    epsilon: Option<f64>,
    /// Plan a drop-in study for this many people, each protected as a whole
    #[arg(long, value_name = "N", conflicts_with_all = ["volunteers", "examples", "colluding"])]
    people: Option<u32>,
    /// Plan a study that counts this many tallies, in place of training on gradients [default: 10]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=Design::MAX_LANES as i64))]
    tallies: Option<u32>,
    /// The cells of each tally [default: 5]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(2..=Design::MAX_CELLS as i64))]
    cells: Option<u32>,
    /// Say how many people give each share of those tallies this margin, in percentage points
    #[arg(long, value_name = "POINTS", conflicts_with = "people", value_parser = tally::margin)]
    margin: Option<f64>,
    /// Add sampling error to that margin, as if those who take part were a random sample of many more
    #[arg(long)]
    population: bool,
    /// The fewest volunteers in a round
    #[arg(long, required_unless_present_any = ["people", "counting"])]
    volunteers: Option<u32>,
    /// The fewest examples that each volunteer holds
    #[arg(long, required_unless_present_any = ["people", "counting"])]
    examples: Option<u32>,
    /// Count on a crowd in place of cover, of whom at most this many in a round side with the adversary
    #[arg(long)]
    colluding: Option<u32>,
    /// Add cover to that crowd
    #[arg(long, requires = "colluding")]
    with_cover: bool,
    /// Plan for this number of rounds only
    #[arg(long)]
    rounds: Option<u32>,
    /// The δ of the guarantee
    #[arg(long, default_value_t = 1e-5)]
    delta: f64,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

pub fn run(arguments: &Arguments) -> Result<()> {
    let Arguments { tallies, cells, margin, population, .. } = arguments;
    let is_counting = tallies.is_some() || cells.is_some() || margin.is_some() || *population;
    if is_counting { tally::run(arguments) } else { gradient::run(arguments) }
}
