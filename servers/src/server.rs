//! Putting one server together from its folder.

use std::sync::Arc;

use tokio::sync::Notify;
use tokio_util::sync::CancellationToken;

use crate::door::acme::Renewer;
use crate::door::addresses::Addresses;
use crate::door::certificate::Certificate;
use crate::door::gateway;
use crate::door::listener::bind;
use crate::hall::Hall;
use crate::operator::admin;
use crate::supervisor::Supervisor;
use crate::{Folder, ServerError, links};

/// What SIGHUP notifies, in place of ending the process.
fn hangups() -> Arc<Notify> {
    let asked = Arc::new(Notify::new());
    #[cfg(unix)]
    if let Ok(mut signal) = tokio::signal::unix::signal(tokio::signal::unix::SignalKind::hangup()) {
        let asked = asked.clone();
        tokio::spawn(async move {
            while signal.recv().await.is_some() {
                asked.notify_one();
            }
        });
    }
    asked
}

/// Runs the server in `folder`, with all of its trainings, until `stop`. Call this from `block_on` of a
/// multi-threaded runtime. Its other tasks end with that runtime.
pub async fn serve(folder: &Folder, stop: CancellationToken) -> Result<(), ServerError> {
    let (hangups, _lock, config) = (hangups(), folder.lock()?, &folder.config);
    let files = config.tls.as_ref().map(|tls| [&tls.certificate, &tls.key].map(|file| folder.join(file)));
    let renewer = config.acme.clone().map(|acme| Renewer::open(acme, folder.join("acme.json"))).transpose()?;
    let ordered = renewer.as_ref().map(|renewer| renewer.certificate.clone());
    let certificate = files.as_ref().map(Certificate::open).transpose()?.or(ordered);
    let hall = Arc::new(Hall::new(config.limits, folder.identity()?, certificate));
    let (volunteers, peers) = (bind(config.listen)?, bind(config.link_listen)?);
    let admin = config.admin_listen.map(bind).transpose()?;
    tracing::info!(role = %config.role, listen = %config.listen, "listening");

    let mut supervisor = Supervisor::new(folder, hall.clone(), stop);
    supervisor.start().await?;
    tokio::spawn(links::serve(hall.clone(), peers));
    tokio::spawn(gateway::serve(hall.clone(), Addresses::new(config), volunteers));
    if let Some(admin) = admin {
        tokio::spawn(admin::serve(hall.clone(), admin));
    }
    if let Some(renewer) = renewer {
        tokio::spawn(async move { renewer.run(&hangups).await });
    } else if let Some((certificate, files)) = hall.certificate.clone().zip(files) {
        tokio::spawn(async move { certificate.follow(&files, &hangups).await });
    }
    supervisor.run().await?;
    tracing::info!("stopped");
    Ok(())
}
