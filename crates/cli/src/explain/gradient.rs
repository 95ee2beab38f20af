//! The guarantee of a training on gradients.

use camel_privacy::{Design, Method, format_epsilon};
use camel_task::{Gradient, Guarantee, Task, Unit};

use super::{meaning, servers};

pub(super) fn explain(task: &Task, gradient: &Gradient, guarantee: &Guarantee, examples: u32) -> String {
    let privacy = &task.privacy;
    let Guarantee { epsilon, epsilon_collusion, delta, guess, guess_collusion } = *guarantee;
    let mut lines = vec![
        task.name.clone(),
        String::new(),
        match privacy.unit {
            Unit::Example => format!("For a volunteer with {examples} examples, each example is protected with"),
            Unit::Person => "Everything that one person gives is protected, as a whole, with".to_owned(),
        },
        format!(
            "  ε = {}, δ = {delta:e}, over all {} rounds (the task's budget is ε = {}).",
            format_epsilon(epsilon),
            privacy.rounds,
            privacy.epsilon
        ),
        format!("  {}", meaning(guess, privacy.unit)),
        "  δ is the allowance for this bound to fail.".to_owned(),
        String::new(),
    ];
    let cap = privacy.max_submissions();
    let sent = format!(
        "A volunteer sends at most {cap} submission{}, of {} reports with ε0 = {}.",
        if cap == 1 { "" } else { "s" },
        privacy.reports,
        gradient.epsilon0
    );
    let (cover, crowd) = (privacy.cover(), privacy.crowd());
    if cover == 0 && crowd.is_none() {
        lines.push("Anyone may enrol, so this figure counts on no crowd and on no server.".to_owned());
    } else {
        let servers = servers(privacy.security);
        lines.push(match crowd {
            None => format!("This holds if {servers}.\nIt counts on no other volunteer."),
            Some(colluding) => format!(
                "This holds if\n  - {servers}, and\n  \
                 - of the {} or more volunteers in a round, at most {colluding} side with the adversary.",
                privacy.min_volunteers
            ),
        });
        if cover > 0 {
            lines.push(format!(
                "The servers hide each round's reports among {cover} rows of noise that no one of them knows."
            ));
        }
        let uncrowded = || {
            let design = Design { colluding: None, examples, rounds: privacy.rounds.min(cap), ..gradient.design() };
            design.shuffled().ok()?.epsilon(Method::Tight).ok()
        };
        if let Some(epsilon) = (cover > 0 && crowd.is_some()).then(uncrowded).flatten() {
            lines.push(format!("If the crowd is invented, those rows alone give ε = {}.", format_epsilon(epsilon)));
        }
        let invented = if cover == 0 { ", or the crowd is invented," } else { "," };
        lines.extend([
            String::new(),
            format!("If servers collude{invented} they could learn from what each volunteer sent. What is left is"),
            format!("  ε = {}, δ = {delta:e}.", format_epsilon(epsilon_collusion)),
            format!("  {}", meaning(guess_collusion, privacy.unit)),
        ]);
    }
    lines.extend([String::new(), sent]);
    if cap < privacy.rounds {
        lines.push("The figures rest on each person taking part once, and not again from another device.".to_owned());
    }
    lines.extend([
        match privacy.unit {
            Unit::Example => "The unit is one example, not one person. Who takes part, and when, is not hidden.",
            Unit::Person => "How many examples a person holds is hidden too. Who takes part, and when, is not.",
        }
        .to_owned(),
        "One server can always stop the training, and S1 or S2 can veto an update after seeing it.".to_owned(),
    ]);
    lines.join("\n")
}
