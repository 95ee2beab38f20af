//! `camel privacy TASK`, for a training on gradients.

use anyhow::{Result, ensure};
use camel_privacy::Mechanism;
use camel_task::{Gradient, Task};
use serde_json::json;

use super::{Arguments, MethodName};
use crate::explain::explain;

pub(super) fn describe(task: &Task, gradient: &Gradient, arguments: &Arguments) -> Result<()> {
    ensure!(
        arguments.people.is_none() && arguments.margin.is_none() && !arguments.population,
        "margins are for a task with `[tallies]`; `camel simulate` shows what this one's people would give"
    );
    let (privacy, mut guarantee) = (&task.privacy, task.guarantee);
    let [mechanism, alone] = gradient.mechanisms(privacy.min_examples(), privacy.rounds)?;
    if arguments.method != MethodName::Tight {
        guarantee.epsilon = mechanism.epsilon(arguments.method.into())?;
        guarantee.epsilon_collusion = alone.epsilon(arguments.method.into())?;
    }
    let Mechanism { epsilon0, reports, cover, sampling_rate, rounds, delta } = mechanism;
    if arguments.json {
        let summary = json!({
            "epsilon": guarantee.epsilon, "epsilon_collusion": guarantee.epsilon_collusion, "delta": delta,
            "method": arguments.method, "budget": privacy.epsilon, "epsilon0": epsilon0, "reports": reports,
            "sampling_rate": sampling_rate, "rounds": rounds, "cover": cover, "digest": task.digest,
            "unit": privacy.unit, "guess": guarantee.guess, "guess_collusion": guarantee.guess_collusion,
        });
        println!("{summary}");
    } else {
        println!("{}\n", explain(task, &guarantee, privacy.min_examples()));
        println!("In the bound: n = {reports}, K = {cover}, γ = {sampling_rate:.5}, T = {rounds}.");
        println!("Task digest: {}", task.digest);
    }
    Ok(())
}
