//! Putting one server together from its folder.

use camel_data::{Answers, Purpose, Split};
use camel_encoder::Source;
use camel_protocol::Role;
use tokio_util::sync::CancellationToken;

use crate::door::gateway;
use crate::door::listener::bind;
use crate::links::tls::{Identity, public_acceptor};
use crate::operator::folder::{DEPLOYMENT, KEY, REVOKED};
use crate::operator::{admin, revocation};
use crate::{Engine, Folder, ServerError, links};

/// Runs the server in `folder` until `stop`. The engine blocks the calling thread at times, so call
/// this from `block_on` of a multi-threaded runtime. Its other tasks end with that runtime.
pub async fn serve(folder: &Folder, stop: CancellationToken) -> Result<(), ServerError> {
    let _lock = folder.lock()?;
    let (config, deployment) = (&folder.config, folder.deployment()?);
    let key_path = folder.join(KEY);
    let key = std::fs::read(&key_path).map_err(|error| ServerError::file(&key_path, error))?;
    let identity = Identity { certificate: deployment.server(config.role).certificate.clone(), key };
    let foreign = |error| {
        let problem = format!("its {} is not the server whose key is in this folder ({error})", config.role);
        ServerError::file(&folder.join(DEPLOYMENT), problem)
    };
    // Checked before the store is made, which binds the folder to the deployment.
    identity.acceptor(Vec::new()).map_err(foreign)?;
    let tls = config
        .tls
        .as_ref()
        .map(|files| public_acceptor(&folder.join(&files.certificate), &folder.join(&files.key)))
        .transpose()?;
    let source = Source { task: &deployment.task, beside: &folder.join(""), is_public: true };
    let test = (config.test_data.as_ref().filter(|_| config.role != Role::S3))
        .map(|path| source.read(&folder.join(path), (Split::Test, Purpose::Learn), &Answers::default(), drop))
        .transpose()
        .map_err(|error| ServerError::Data(format!("{error:#}")))?;
    let revoked_path = folder.join(REVOKED);
    let revoked = revocation::read(&revoked_path)?;
    let (volunteers, peers) = (bind(config.listen)?, bind(config.link_listen)?);
    let admin = config.admin_listen.map(bind).transpose()?;

    tracing::info!(role = %config.role, listen = %config.listen, task = %deployment.task.digest, "starting");
    if !deployment.rules.is_sealed() {
        tracing::warn!("the deployment is unsealed: whoever hands its file to volunteers can redirect their halves");
    }
    let (events, queues) = links::queues();
    let mut engine = Engine::new(folder, deployment, queues)?;
    let desk = engine.desk();
    desk.set_revoked(revoked);
    if let Some(test) = test {
        tracing::info!(examples = test.examples.len(), skipped = test.skipped, "read the test set");
        engine.measure_on(test.examples);
    }
    links::start(&desk, &identity, peers, events).map_err(foreign)?;
    tokio::spawn(gateway::serve(desk.clone(), volunteers, tls));
    if let Some(admin) = admin {
        tokio::spawn(admin::serve(desk.clone(), admin));
    }
    tokio::spawn(async move { tokio::join!(desk.count_heads(), revocation::follow(&revoked_path, &desk)) });

    engine.run(stop).await?;
    tracing::info!("stopped");
    Ok(())
}
