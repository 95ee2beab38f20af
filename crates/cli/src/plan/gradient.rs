//! Planning a training on gradients.

use anyhow::{Context, Result};
use camel_privacy::{Choice, Goal, Plan, Visits, format_epsilon};
use camel_protocol::{MAX_REPORTS, wire};
use camel_task::Privacy;
use serde_json::json;

use super::Arguments;

/// What a study can learn while its overall noise is under each figure. `docs/results.md` has the runs behind them.
const PROSPECTS: [(f64, &str); 3] = [
    (0.003, "nearly all that a small model would learn from them with no privacy"),
    (0.01, "the strong patterns in their data, and not the faint ones"),
    (f64::INFINITY, "little more than the commonest answer; find more people, or allow a larger ε"),
];

/// A model on a transformer's features alone bears this many times the noise.
const ENCODED: f64 = 6.0;

/// What the `people` of a drop-in study can learn, in plain words.
pub fn prospect(people: u32, choice: &Choice, is_encoded: bool) -> String {
    let felt = choice.noise_overall / if is_encoded { ENCODED } else { 1.0 };
    let (_, learnt) = PROSPECTS.iter().find(|(noise, _)| felt < *noise).unwrap_or(&PROSPECTS[2]);
    // A yes or a no is one clipping norm up or down, and 95% of the noise is within two deviations.
    let points = (100.0 * choice.noise_overall).min(100.0);
    format!(
        "From {people} people, expect to learn {learnt}.\nThe noise is that of a poll whose shares are off by up to \
         {points:.1} percentage points."
    )
}

pub(super) fn run(arguments: &Arguments) -> Result<()> {
    let Arguments { epsilon, people, colluding, with_cover, rounds, delta, json, .. } = *arguments;
    let epsilon = epsilon.context("give the budget, with --epsilon")?;
    let (volunteers, examples) = (arguments.volunteers.unwrap_or(1), arguments.examples.unwrap_or(1));
    let max_rows = MAX_REPORTS as u32;
    let Plan { choices, recommended } = match people {
        Some(people) => camel_privacy::plan_visits(&Visits { epsilon, delta, people, rounds, max_rows }),
        None => camel_privacy::plan(&Goal {
            epsilon,
            delta,
            volunteers,
            examples,
            colluding,
            cover: with_cover || colluding.is_none(),
            rounds,
            max_reports: Privacy::max_reports(volunteers),
            max_rows,
        }),
    }?;
    let bytes = |choice: &Choice| wire::round_bytes(choice.rows - u64::from(choice.cover), choice.cover.into());
    if json {
        let with_bytes = |choice| {
            let mut fields = json!(choice);
            fields["bytes"] = bytes(choice).into();
            fields
        };
        let choices: Vec<_> = choices.iter().map(with_bytes).collect();
        println!("{}", json!({ "choices": choices, "recommended": recommended }));
        return Ok(());
    }
    println!(
        "  epsilon0  reports  rounds    cover       ε  ε if servers collude  noise: round   overall  a round: rows        MB"
    );
    for (index, choice) in choices.iter().enumerate() {
        let [epsilon, collusion] = [choice.epsilon, choice.epsilon_collusion].map(format_epsilon);
        let Choice { epsilon0, reports, rounds, cover, rows, noise_per_round, noise_overall, .. } = choice;
        println!(
            "{} {epsilon0:>8}  {reports:>7}  {rounds:>6}  {cover:>7}  {epsilon:>6}  {collusion:>20}  \
             {noise_per_round:>12.4}  {noise_overall:>8.6}  {rows:>13}  {:>8.2}",
            if index == recommended { '*' } else { ' ' },
            bytes(choice) as f64 / 1e6
        );
    }
    let best = &choices[recommended];
    println!(
        "\nNoise is the deviation of each gradient coordinate, in clipping norms. Less overall noise gives a better\n\
         model, and costs more work and a larger ε if servers collude. In a round each volunteer sends `reports`\n\
         reports, the servers shuffle and decode the rows, and the MB cross the network, as does the model."
    );
    people.iter().for_each(|&people| println!("{}", prospect(people, best, false)));
    println!(
        "Of the choices with nearly the least noise, * leaves most if servers collude:\n\n\
         [privacy]\nepsilon = {epsilon:?}\ndelta = {delta:e}\nepsilon0 = {:?}\nclip = 1.0\nrounds = {}\nreports = {}\n\
         min_volunteers = {}",
        best.epsilon0, best.rounds, best.reports, best.volunteers
    );
    if best.cover > 0 {
        println!("cover = {}", best.cover);
    }
    colluding.iter().for_each(|colluding| println!("colluding_volunteers = {colluding}"));
    match people {
        Some(_) => println!("unit = \"person\"\nmax_submissions = 1\n\n[round]\nmode = \"drop-in\""),
        None => println!("min_examples = {examples}"),
    }
    Ok(())
}
