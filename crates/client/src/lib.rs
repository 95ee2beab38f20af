//! The native platform for a volunteer: [`NativeHost`] gives `camel_volunteer::run` WebSockets, a
//! timer and a [`LedgerFile`].

mod ledger;
mod sockets;

use std::time::Duration;

use camel_task::Deployment;
use camel_volunteer::{Charge, Event, Host, Ledger};

pub use ledger::{LedgerError, LedgerFile};
pub use sockets::Sockets;

/// Where the spent budget is kept.
pub enum Budget {
    /// On disk, as real data requires.
    Stored(LedgerFile),
    /// For one run, with sample data.
    Transient(Ledger),
}

/// A volunteer's platform outside a browser.
pub struct NativeHost<F> {
    /// Where the spent budget is kept.
    pub budget: Budget,
    /// Shows each event.
    pub observer: F,
}

impl<F: FnMut(Event)> Host for NativeHost<F> {
    type Connection = Sockets;

    async fn connect(&mut self, deployment: &Deployment) -> Result<Sockets, String> {
        Sockets::connect(deployment).await
    }

    async fn pause(&mut self, time: Duration) {
        if time.is_zero() { tokio::task::yield_now().await } else { tokio::time::sleep(time).await }
    }

    async fn charge(&mut self, attempt: u64, cap: u32) -> Result<Charge, String> {
        match &mut self.budget {
            Budget::Stored(file) => file.charge(attempt, cap).map_err(|error| error.to_string()),
            Budget::Transient(ledger) => Ok(ledger.charge(attempt, cap)),
        }
    }

    fn notify(&mut self, event: Event) {
        (self.observer)(event);
    }
}
