//! One training within a server. It has threads and links of its own, so that a large round holds up no other.

use std::sync::Arc;

use camel_protocol::Role;
use tokio::runtime::Handle;
use tokio::sync::oneshot;
use tokio_util::sync::CancellationToken;
use tracing::Instrument;

use crate::hall::{Hall, Running};
use crate::operator::revocation;
use crate::{Engine, ServerError, TrainingFolder, links};

/// As much as a program's main thread has.
const STACK: usize = 8 << 20;

/// Starts the training in `folder`. The future tells how it has ended.
pub(crate) fn start(
    folder: TrainingFolder,
    hall: Arc<Hall>,
    stop: CancellationToken,
) -> impl Future<Output = Result<(), ServerError>> {
    let ((tell, end), runtime, path) = (oneshot::channel(), Handle::current(), folder.path.clone());
    // A panic has been printed by then, and drops `tell`.
    match rayon::ThreadPoolBuilder::new().stack_size(STACK).panic_handler(drop).build() {
        Ok(pool) => {
            pool.spawn(move || _ = tell.send(folder.span().in_scope(|| runtime.block_on(run(&folder, &hall, stop)))))
        }
        Err(error) => _ = tell.send(Err(ServerError::file(&path, format!("cannot start its threads: {error}")))),
    }
    async move { end.await.unwrap_or_else(|_| Err(ServerError::file(&path, "its engine has crashed"))) }
}

async fn run(folder: &TrainingFolder, hall: &Hall, stop: CancellationToken) -> Result<(), ServerError> {
    let _lock = folder.lock()?;
    let deployment = folder.deployment()?;
    // Checked before the store is made, which binds the folder to the deployment.
    folder.check(&deployment, &hall.identity)?;
    let test = if folder.role == Role::S3 { None } else { folder.test_set(&deployment.task)? };
    let revoked = revocation::read(&folder.revoked_path())?;

    tracing::info!(role = %folder.role, task = %deployment.task.digest, "starting");
    if !deployment.rules.is_sealed() {
        tracing::warn!("the deployment is unsealed: whoever hands its file to volunteers can redirect their halves");
    }
    let (events, queues) = links::queues();
    let mut engine = Engine::new(folder, deployment, queues)?;
    let (desk, closed) = (engine.desk(), CancellationToken::new());
    let _closing = closed.drop_guard_ref();
    desk.set_revoked(revoked);
    if let Some(test) = test {
        engine.measure_on(test);
    }
    let callers = links::start(&desk, &hall.identity, events, &closed);
    let (own, path) = (desk.clone(), folder.revoked_path());
    let chores = async move { tokio::join!(own.count_heads(), revocation::follow(&path, &own)) };
    tokio::spawn(closed.clone().run_until_cancelled_owned(chores).in_current_span());
    let file = desk.deployment.to_toml().into();
    hall.post(folder, Ok(Arc::new(Running { desk: desk.clone(), file, callers, closed: closed.clone() })));

    engine.run(stop).await?;
    if folder.is_retired() {
        // No connection writes to the queue after this.
        if let Some(intake) = &desk.intake {
            intake.finish().await?;
        }
        tracing::info!("retired");
    }
    Ok(())
}
