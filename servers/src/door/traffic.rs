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

    pub(super) fn count_visit(&self) {
        self.add(1, 0);
    }

    pub(super) fn count_turned_away(&self) {
        self.add(0, 1);
    }

    pub(crate) fn traffic(&self) -> Traffic {
        locked(&self.0).clone()
    }
}
