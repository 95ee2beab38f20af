//! Storing the organiser's terms and the visits over time, whatever the engine is waiting for.

use std::convert::Infallible;
use std::time::Duration;

use crate::{Desk, Store, StoreError};

/// A crash forgets the counts of at most so long.
const SAVING: Duration = Duration::from_secs(5);

pub(super) fn save_traffic(desk: &Desk, store: &Store) -> Result<(), StoreError> {
    let traffic = desk.turnstile.traffic();
    if desk.is_steered() && traffic != store.traffic()? { store.put_traffic(&traffic) } else { Ok(()) }
}

/// Stores new terms, and only then acts on them.
pub(super) async fn listen(desk: &Desk, store: &Store) -> Result<Infallible, StoreError> {
    if !desk.is_steered() {
        return std::future::pending().await;
    }
    let mut asked = desk.asked_to_steer.subscribe();
    loop {
        let latest = *asked.borrow_and_update();
        if let Some(steering) = latest.filter(|latest| latest.replaces(desk.steering.borrow().as_ref())) {
            store.steer(&steering, &desk.deployment)?;
            desk.steer(steering);
            let terms = steering.terms();
            tracing::info!(terms.number, terms.is_paused, terms.network_total, "the organiser has set new terms");
        }
        save_traffic(desk, store)?;
        let _ = tokio::time::timeout(SAVING, asked.changed()).await;
    }
}
