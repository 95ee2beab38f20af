//! The demo's native volunteers.

use std::sync::Arc;

use anyhow::{Context, Result};
use camel_data::Examples;
use camel_native_host::NativeHost;
use camel_servers::LocalServers;
use camel_task::Deployment;
use camel_volunteer::Seat;
use tokio::task::JoinSet;

/// People who are on a visit at one time.
const VISITING: usize = 32;

/// Has each of `slices` send up to that many `submissions`, and calls `done` as each one leaves.
pub(super) async fn take_part(
    local: &LocalServers,
    deployment: &Arc<Deployment>,
    slices: Vec<Examples>,
    submissions: u32,
    done: impl Fn(),
) -> Result<()> {
    let task = &deployment.task;
    // One who returns must wait for a round, so a whole round's worth must be under way.
    let at_once =
        if task.round.is_drop_in() && submissions == 1 { VISITING } else { task.privacy.min_volunteers as usize };
    let (mut crowd, mut slices) = (JoinSet::new(), slices.into_iter());
    loop {
        for examples in slices.by_ref().take(at_once - crowd.len()) {
            let (deployment, invitation) = (deployment.clone(), local.invite());
            crowd.spawn(async move {
                let shared = deployment.clone();
                let prepare = move || Seat::new(&shared, invitation, &examples);
                volunteer(&deployment, &tokio::task::spawn_blocking(prepare).await??, submissions).await
            });
        }
        let Some(result) = crowd.join_next().await else { return Ok(()) };
        result?.context("a native volunteer stopped")?;
        done();
    }
}

/// Takes part until the training or none of its submissions is `left`.
async fn volunteer(deployment: &Deployment, seat: &Seat, mut left: u32) -> Result<()> {
    use camel_volunteer::Ending::{Delivered, StillWaiting};
    let mut host = NativeHost::transient(drop);
    while left > 0 {
        match camel_volunteer::run(deployment, Some(seat), &mut host).await? {
            Delivered => left -= 1,
            StillWaiting => tokio::time::sleep(std::time::Duration::from_secs(1)).await,
            _ => break,
        }
    }
    Ok(())
}
