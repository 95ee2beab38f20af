//! The demo's native volunteers.

use std::sync::Arc;

use anyhow::{Context, Result};
use camel_data::Examples;
use camel_native_host::NativeHost;
use camel_servers::LocalServers;
use camel_task::Deployment;
use camel_volunteer::{Event, Seat};
use tokio::sync::Notify;
use tokio::task::JoinSet;

/// People who are on a visit at one time.
const VISITING: usize = 32;

/// Has each of `slices` take part, as far as the task lets it. Where crowds take turns, the first
/// leaves `left_open` seats to visitors, and the others wait for its round.
pub(super) async fn play(
    local: &LocalServers,
    deployment: &Arc<Deployment>,
    mut slices: Vec<Examples>,
    left_open: usize,
) -> Result<()> {
    let later = slices.split_off(deployment.task.privacy.min_volunteers as usize - left_open);
    take_part(local, deployment, slices).await?;
    if !later.is_empty() {
        first_round(deployment).await?;
    }
    take_part(local, deployment, later).await
}

async fn take_part(local: &LocalServers, deployment: &Arc<Deployment>, slices: Vec<Examples>) -> Result<()> {
    let (privacy, drop_in) = (&deployment.task.privacy, deployment.task.round.is_drop_in());
    let floor = privacy.min_volunteers as usize;
    // One who returns must wait for a round, so a whole round's worth must be under way.
    let at_once = if drop_in && privacy.max_submissions() == 1 { VISITING } else { floor };
    let (mut crowd, mut slices) = (JoinSet::new(), slices.into_iter());
    loop {
        for examples in slices.by_ref().take(at_once - crowd.len()) {
            let (deployment, invitation) = (deployment.clone(), local.invite());
            crowd.spawn(async move {
                let shared = deployment.clone();
                let prepare = move || Seat::new(&shared, invitation, &examples);
                volunteer(&deployment, &tokio::task::spawn_blocking(prepare).await??).await
            });
        }
        let Some(result) = crowd.join_next().await else { return Ok(()) };
        result?.context("a native volunteer stopped")?;
    }
}

/// Takes part until the training or the volunteer's budget is over.
async fn volunteer(deployment: &Deployment, seat: &Seat) -> Result<()> {
    use camel_volunteer::Ending::{Delivered, StillWaiting};
    let (mut host, mut left) = (NativeHost::transient(drop), deployment.task.privacy.max_submissions());
    while left > 0 {
        match camel_volunteer::run(deployment, Some(seat), &mut host).await? {
            Delivered => left -= 1,
            StillWaiting => tokio::time::sleep(std::time::Duration::from_secs(1)).await,
            _ => break,
        }
    }
    Ok(())
}

async fn first_round(deployment: &Deployment) -> Result<()> {
    let closed = Notify::new();
    let mut host = NativeHost::transient(|event| {
        if matches!(event, Event::Status(status) if status.spent > 0) {
            closed.notify_one();
        }
    });
    tokio::select! {
        () = closed.notified() => Ok(()),
        ending = camel_volunteer::run(deployment, None, &mut host) => Ok(ending.map(drop)?),
    }
}
