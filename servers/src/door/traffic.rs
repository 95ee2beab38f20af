//! Counting visits as they come. Only numbers are kept, and nothing of who came.

use std::sync::Mutex;
use std::time::{SystemTime, UNIX_EPOCH};

use camel_protocol::wire::{Period, Traffic};

use crate::locked;

#[derive(Default)]
pub(crate) struct Turnstile(Mutex<Traffic>);

impl Turnstile {
    pub(crate) fn new(earlier: Traffic) -> Self {
        Self(Mutex::new(earlier))
    }

    fn add(&self, visits: u32, turned_away: u32) {
        let start = SystemTime::now().duration_since(UNIX_EPOCH).map_or(0, |time| (time.as_secs() / 60) as u32);
        locked(&self.0).add(Period { start, visits, turned_away });
    }

    /// `is_exempt` if the study has a total for each network, and this visit has no network.
    pub(super) fn count_visit(&self, is_exempt: bool) {
        self.add(1, 0);
        let exempt = &mut locked(&self.0).exempt;
        if is_exempt && *exempt == 0 {
            tracing::warn!(
                "a visit has come from a private or unknown address, which has no total; if it came through a proxy, \
                 name that in `proxies`, and have it set X-Forwarded-For"
            );
        }
        *exempt = exempt.saturating_add(is_exempt.into());
    }

    pub(super) fn count_turned_away(&self) {
        self.add(0, 1);
    }

    pub(crate) fn traffic(&self) -> Traffic {
        locked(&self.0).clone()
    }
}
