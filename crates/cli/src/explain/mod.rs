//! A guarantee in plain words.

mod gradient;
mod tally;
mod total;

use camel_privacy::guess_percent;
use camel_task::{Deployment, Guarantee, Mechanism, Security, Task, Unit};

pub use self::total::total;

/// What a guarantee's `guess` means for someone who is trying to learn about one `unit`.
fn meaning(guess: f64, unit: Unit) -> String {
    let Some(best) = guess_percent(guess) else { return "That is too large to rely on.".to_owned() };
    let subject = if unit == Unit::Person { "what a person gave" } else { "one example" };
    format!(
        "The best guess between two equally likely versions of {subject} is\n  right at most {best}% of the time. Tossing a coin gets 50%."
    )
}

/// Who is behind a deployment, and how far that can be believed.
pub fn introduce(deployment: &Deployment) -> String {
    let servers = deployment.servers.each_ref().map(|server| format!("{} ({})", server.operator, server.host()));
    let unsealed = "\nThis deployment is unsealed: whoever answers at the first two hosts can read what you send.";
    format!(
        "Organiser: {}\nServers: {}\nDeployment: {}\nThe names are the organiser's word. Only the hosts, or this \
         digest from an operator, show who runs the servers.{}",
        deployment.organiser,
        servers.join("; "),
        deployment.rules.deployment,
        if deployment.rules.is_sealed() { "" } else { unsealed }
    )
}

/// What the guarantee asks of the servers.
fn servers(security: Security) -> &'static str {
    match security {
        Security::Malicious => "at most one of the three servers cheats",
        Security::SemiHonest => {
            "all three servers follow the protocol (the shuffle is NOT checked), and no two pool what they see"
        }
    }
}

/// The guarantee for a volunteer with `examples` examples, and what it rests on.
pub fn explain(task: &Task, guarantee: &Guarantee, examples: u32) -> String {
    let promise = match &task.mechanism {
        Mechanism::Gradient(gradient) => gradient::explain(task, gradient, guarantee, examples),
        Mechanism::Tally(tallies) => tally::explain(task, tallies, guarantee),
    };
    let sample = "\nThe task's `[model]` holds figures from a public sample, whose people this does not cover.";
    let host = "\nWhoever hosts the page is trusted: it could change the page, and so read what people give.";
    promise + host + if task.rests_on_sample() { sample } else { "" }
}
