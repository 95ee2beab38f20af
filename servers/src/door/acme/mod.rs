//! Getting the certificate from an authority by ACME (RFC 8555), and renewing it.

mod order;
mod record;
mod transport;

use std::panic::AssertUnwindSafe;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use futures::FutureExt;
use rustls::pki_types::UnixTime;
use tokio::sync::Notify;
use tokio::time::{Instant, timeout};

use self::record::Record;
use super::certificate::{Certificate, Renewal};
use crate::ServerError;
use crate::operator::config::Acme;

/// The clock decides when a renewal is due, since a timer stands still while a machine sleeps.
const POLL: Duration = Duration::from_secs(1);

/// For one whole order.
const PATIENCE: Duration = Duration::from_secs(300);

/// The wait after a failure doubles from the first to the longest. Let's Encrypt allows five failures in an hour.
const FIRST_WAIT: Duration = Duration::from_secs(120);
const LONGEST_WAIT: Duration = Duration::from_secs(3600);

/// Keeps one server's certificate valid.
pub(crate) struct Renewer {
    settings: Acme,
    path: PathBuf,
    record: Record,
    pub(crate) certificate: Arc<Certificate>,
}

impl Renewer {
    /// Starts with the certificate in the file at `path`, if that is the one that `settings` ask for.
    pub(crate) fn open(settings: Acme, path: PathBuf) -> Result<Self, ServerError> {
        let (record, certificate) = (Record::read(&path, &settings)?, Certificate::awaited());
        if let Some(issued) = &record.issued {
            certificate.show(issued.pair().map_err(|problem| ServerError::file(&path, problem))?);
        }
        Ok(Self { settings, path, record, certificate })
    }

    /// When so many `sixths` of the certificate's life are over. `None` if there is no certificate.
    fn after(&self, sixths: u64) -> Option<u64> {
        let (from, to) = (self.record.issued.as_ref()?.obtained, self.certificate.expiry()?.as_secs());
        Some(from + to.saturating_sub(from) / 6 * sixths)
    }

    fn is_past(&self, sixths: u64) -> bool {
        self.after(sixths).is_none_or(|moment| moment <= UnixTime::now().as_secs())
    }

    async fn renew(&mut self) -> Result<(), String> {
        // After a failure to write, the certificate is fresh, and only the file is missing.
        if self.is_past(4) {
            let account = order::account(&self.settings, &mut self.record).await?;
            // A folder that cannot be written is found here, before an order counts towards the authority's limits.
            self.record.write(&self.path)?;
            let issued = order::place(&account, &self.settings.host, &self.certificate).await?;
            self.certificate.show(issued.pair()?);
            self.record.issued = Some(issued);
        }
        self.record.write(&self.path)
    }

    /// Why it has failed, if it has. The library panics on some answers that are not ACME.
    async fn try_to_renew(&mut self) -> Option<String> {
        let outcome = timeout(PATIENCE, AssertUnwindSafe(self.renew()).catch_unwind()).await;
        self.certificate.challenge(None);
        match outcome {
            Ok(Ok(renewal)) => renewal.err(),
            Ok(Err(_)) => Some("the authority's answer is not ACME".to_owned()),
            Err(_) => Some("the authority does not answer".to_owned()),
        }
    }

    /// Renews after two thirds of the certificate's life. When `asked`, it does not wait to try again.
    pub(crate) async fn run(mut self, asked: &Notify) {
        let (mut wait, mut next, mut failure) = (FIRST_WAIT, Instant::now(), None);
        loop {
            if (failure.is_some() || self.is_past(4)) && next <= Instant::now() {
                failure = self.try_to_renew().await;
                if let Some(error) = &failure {
                    tracing::error!(error, again_in_seconds = wait.as_secs(), "cannot get a certificate");
                    (next, wait) = (Instant::now() + wait, LONGEST_WAIT.min(2 * wait));
                } else {
                    tracing::info!(host = self.settings.host, "got a certificate");
                    // One that seems due at once, as with a wrong clock, must not be ordered again and again.
                    (next, wait) = (Instant::now() + if self.is_past(4) { LONGEST_WAIT } else { POLL }, FIRST_WAIT);
                }
            }
            self.certificate.note(Renewal { failure: failure.clone(), is_urgent: self.is_past(5) });
            if timeout(POLL, asked.notified()).await.is_ok() {
                next = Instant::now();
            }
        }
    }
}
