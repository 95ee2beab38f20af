//! A draft's privacy settings and step size, for each way of taking part.

use anyhow::Result;
use camel_privacy::{Choice, Goal, Plan, Visits};
use camel_protocol::MAX_REPORTS;
use camel_task::Privacy;

use super::{DELTA, Draft, New};

const ROUNDS: u32 = 300;
const COVER: &str = "# Rows of noise that the servers hide each round's reports among.";

pub(super) struct Settings {
    pub(super) plan: Choice,
    pub(super) clip: f64,
    /// How far a clipped gradient moves an output, whatever the number of inputs.
    pub(super) step: f64,
    /// A line of `[optimiser]`, or none.
    pub(super) momentum: &'static str,
    pub(super) average_from: u32,
    /// The end of the task file.
    pub(super) lines: String,
    /// Whom it is for, and a line on what to do next.
    pub(super) audience: String,
    pub(super) advice: &'static str,
}

pub(super) fn for_volunteers(new: &New, draft: &Draft) -> Result<Settings> {
    let New { epsilon, volunteers, no_cover, .. } = *new;
    let (examples, colluding) = (new.examples.unwrap_or(100), no_cover.then_some(volunteers / 10));
    let Plan { choices, recommended } = camel_privacy::plan(&Goal {
        epsilon,
        delta: DELTA,
        volunteers,
        examples,
        colluding,
        cover: !no_cover,
        rounds: Some(ROUNDS),
        max_reports: Privacy::max_reports(volunteers),
        max_rows: MAX_REPORTS as u32,
    })?;
    let plan = choices[if no_cover { 0 } else { recommended }];
    let hiding = match colluding {
        None => format!("{COVER}\ncover = {}", plan.cover),
        Some(count) => format!("# How many in a round may side with an attacker.\ncolluding_volunteers = {count}"),
    };
    Ok(Settings {
        plan,
        clip: draft.clip,
        step: (0.7 / plan.noise_per_round.max(0.05)).min(4.0),
        momentum: "",
        average_from: ROUNDS / 2,
        lines: format!(
            "# The smallest volunteer and the smallest round.\nmin_examples = {examples}\n\
             min_volunteers = {volunteers}\n{hiding}"
        ),
        audience: format!("{volunteers} volunteers who hold {examples} examples each"),
        advice: "",
    })
}

pub(super) fn for_visits(new: &New, people: u32, draft: &Draft) -> Result<Settings> {
    let goal = Visits { epsilon: new.epsilon, delta: DELTA, people, rounds: None, max_rows: MAX_REPORTS as u32 };
    let Plan { choices, recommended } = camel_privacy::plan_visits(&goal)?;
    let (plan, examples) = (choices[recommended], new.examples.unwrap_or(draft.examples));
    Ok(Settings {
        plan,
        // A mean of gradients is shorter than one of them. With few rounds, each step must go far.
        clip: 0.3 * draft.input_norm / f64::from(examples).sqrt(),
        step: 21.0,
        momentum: "momentum = 0.5\n",
        average_from: plan.rounds.div_ceil(3),
        lines: format!(
            "{COVER}\ncover = {}\n\
             # All that one person gives is protected as a whole. A person comes once, and this many of its\n\
             # examples are used.\nunit = \"person\"\nmax_submissions = 1\nmax_examples = {examples}\n\
             # A round closes when this many people are waiting.\nmin_volunteers = {}\n\
             # Anyone with the link may take part. With \"invitation\", each person gets a link of their own.\n\
             enrolment = \"open\"\n\n[round]\nmode = \"drop-in\"",
            plan.cover, plan.volunteers
        ),
        audience: format!("{people} people who each come once"),
        advice: if draft.examples == 1 { "Give each column a `question`, for the page's form.\n" } else { "" },
    })
}
