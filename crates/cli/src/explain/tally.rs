//! The guarantee of a study that counts answers.

use camel_privacy::format_epsilon;
use camel_task::{Guarantee, Tallies, Task, Unit};

use super::{meaning, servers};

pub(super) fn explain(task: &Task, tallies: &Tallies, guarantee: &Guarantee) -> String {
    let (Guarantee { epsilon, epsilon_collusion, delta, guess, guess_collusion }, privacy) =
        (*guarantee, &task.privacy);
    let (cover, coin) = (tallies.cover_per_cell, (1e6 * tallies.random_answers).round() / 1e4);
    let colluding = if tallies.random_answers < 0.5 { "most" } else { "many" };
    let times = match privacy.max_submissions() {
        1 => "once".to_owned(),
        most => format!("at most {most} times"),
    };
    format!(
        "{name}\n\n\
         All of one person's answers are protected, as a whole, with\n  \
         ε = {}, δ = {delta:e} (the task's budget is ε = {budget}).\n  {}\n  \
         δ is the allowance for this bound to fail.\n\n\
         This holds if {}.\n\
         The servers shuffle each tally's answers among random ones, {cover} for each cell, that no one of them\n\
         knows. Only the totals are published. It counts on no other volunteer: a round may hold just one\n\
         person, who has the same guarantee.\n\n\
         If two servers collude, they could read {colluding} answers. All that is left then is that each answer is\n\
         replaced by a random one {coin}% of the time, which gives\n  \
         ε = {}, δ = {delta:e}.\n  {}\n\n\
         The figures rest on each person answering {times}, and not again from another device.\n\
         Who takes part, and when, is not hidden.\n\
         One server can always stop the study, and S1 or S2 can veto the totals after seeing them.",
        format_epsilon(epsilon),
        meaning(guess, Unit::Person),
        servers(privacy.security),
        format_epsilon(epsilon_collusion),
        meaning(guess_collusion, Unit::Person),
        name = task.name,
        budget = privacy.epsilon,
    )
}
