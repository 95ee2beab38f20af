//! A number of connections, shared so that a flood in one training leaves room for the others.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};

use camel_protocol::Digest;

use crate::locked;

/// Half of the places are set aside for the trainings in equal parts, and the rest go to whoever comes first.
pub(crate) struct Places {
    most: usize,
    taken: Mutex<HashMap<Digest, usize>>,
}

/// A place is taken while this lives.
pub(crate) struct Place(Arc<Places>, Digest);

impl Drop for Place {
    fn drop(&mut self) {
        locked(&self.0.taken).entry(self.1).and_modify(|count| *count -= 1);
    }
}

impl Places {
    pub(crate) fn new(most: usize) -> Arc<Self> {
        Arc::new(Self { most, taken: Mutex::default() })
    }

    /// A place for `training`, which is one of `running`.
    pub(crate) fn take(self: &Arc<Self>, training: Digest, running: usize) -> Option<Place> {
        let (mut taken, own) = (locked(&self.taken), self.most / (2 * running.max(1)));
        let borrowed: usize = taken.values().map(|count| count.saturating_sub(own)).sum();
        let count = taken.entry(training).or_default();
        (*count < own || borrowed < self.most - own * running).then(|| {
            *count += 1;
            Place(self.clone(), training)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_training_alone_gets_every_place_and_a_flooded_one_leaves_the_others_theirs() {
        let places = Places::new(100);
        let flood =
            |training, running| Vec::from_iter((0..).map_while(|_| places.take(Digest([training; 32]), running)));
        assert_eq!(flood(0, 1).len(), 100);
        let floods = [0, 1, 2, 3, 4].map(|training| flood(training, 5));
        assert_eq!(floods.each_ref().map(Vec::len), [60, 10, 10, 10, 10]);
        drop(floods);
        assert_eq!(flood(1, 5).len(), 60);
    }
}
