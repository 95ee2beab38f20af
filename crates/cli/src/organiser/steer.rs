//! `camel organiser pause`, `resume` and `limit`.

use std::path::Path;

use anyhow::{Context, Result, ensure};
use camel_organiser::Organiser;
use camel_protocol::Terms;
use camel_protocol::wire::Door;
use camel_task::Task;

use super::status::Progress;

/// Has both holders take the latest terms with a `change`, and returns those.
fn steer(organiser: &Organiser, change: impl FnOnce(&mut Terms)) -> Result<Terms> {
    ensure!(
        organiser.deployment.rules.can_close(),
        "this task has format 1, which has no pause and no total for a network; `camel organiser end` stops it for good"
    );
    let before = Progress::ask(organiser).context("nothing has changed, since that needs all three servers")?;
    ensure!(before.door() != Door::Closed, "the study is closed or over, and takes nobody");
    let mut terms = before.terms();
    change(&mut terms);
    terms.number = terms.number.checked_add(1).context("the study's terms can change no more")?;
    let unsure = "not both of S1 and S2 have confirmed it; run this again";
    let after = Progress::ask_after(organiser, Some(organiser.steer_request(terms))).context(unsure)?;
    ensure!(after.has_everywhere(terms), unsure);
    Ok(terms)
}

pub(super) fn set_paused(folder: &Path, is_paused: bool) -> Result<()> {
    steer(&Organiser::open(folder)?, |terms| terms.is_paused = is_paused)?;
    if is_paused {
        println!(
            "The study is paused, and visitors are told so. Visits that wait are kept.\n\
             `camel organiser resume {}` opens it again.",
            folder.display()
        );
    } else {
        println!("The study takes visits.");
    }
    Ok(())
}

/// A network's `total`, with what it comes to if one person sends all of it.
pub(super) fn describe_total(total: u32, task: &Task) -> String {
    let (people, share) = (task.people(), 100.0 * f64::from(total) / task.people() as f64);
    match share {
        100.0.. => format!("{total}, which is all of the {people} planned"),
        ..0.05 => format!("{total}, which is under 0.1% of the {people} planned"),
        _ => format!("{total}, which is {share:.1}% of the {people} planned"),
    }
}

pub(super) fn parse_total(text: &str) -> Result<u32> {
    text.parse().ok().filter(|&total| total > 0).context("give a number of people, from 1 to 4294967295")
}

pub(super) fn limit(folder: &Path, total: u32) -> Result<()> {
    let organiser = Organiser::open(folder)?;
    let task = &organiser.deployment.task;
    ensure!(
        task.format == 1 || task.network_total().is_some(),
        "this study is by invitation, so it has no total for a network: each invitation is one person"
    );
    let terms = steer(&organiser, |terms| terms.network_total = Some(total))?;
    println!("One network may now give {}. One person could send that many.", describe_total(total, task));
    if terms.is_paused {
        println!("It is still paused.");
    }
    Ok(())
}
