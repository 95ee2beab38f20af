//! The native platform for a volunteer: [`NativeHost`] gives `camel_volunteer::run` WebSockets, a
//! timer and a [`LedgerFile`].

mod ledger;
mod sockets;
mod web;

use std::time::Duration;

use camel_model::{Layers, Network};
use camel_task::{Deployment, Model, Models};
use camel_volunteer::{Event, Host, Ledger};

pub use ledger::{LedgerError, LedgerFile};
pub use sockets::Sockets;
pub use web::{Web, WebError, trusting};

/// Where the spent budget is kept.
pub enum Budget {
    /// On disk, as real data requires.
    Stored(LedgerFile),
    /// For one run, with sample data.
    Transient(Box<Ledger>),
}

/// A volunteer's platform outside a browser.
pub struct NativeHost<F> {
    /// Where the spent budget is kept.
    pub budget: Budget,
    /// Shows each event.
    pub observer: F,
}

impl<F: FnMut(Event)> NativeHost<F> {
    /// A host that keeps nothing: for watchers, and for stand-ins with sample data.
    pub fn transient(observer: F) -> Self {
        Self { budget: Budget::Transient(Box::default()), observer }
    }
}

impl<F: FnMut(Event)> Host for NativeHost<F> {
    type Connection = Sockets;
    type Pause = tokio::time::Sleep;
    type Backend = Layers;

    fn network(&mut self, model: &Model, weights: &[f32]) -> Network {
        Network::new(model, weights)
    }

    async fn connect(&mut self, deployment: &Deployment, models: Models) -> Result<Sockets, String> {
        Sockets::connect(deployment, models).await
    }

    fn pause(&mut self, time: Duration) -> Self::Pause {
        tokio::time::sleep(time)
    }

    async fn update<T>(&mut self, change: impl FnOnce(&mut Ledger) -> T) -> Result<T, String> {
        match &mut self.budget {
            Budget::Stored(file) => file.update(change).map_err(|error| error.to_string()),
            Budget::Transient(ledger) => Ok(change(ledger)),
        }
    }

    fn notify(&mut self, event: Event) {
        (self.observer)(event);
    }
}
