//! The models that volunteers download (`docs/protocol.md`, "The model download").
//!
//! Only the shelf keeps a model alive. A reader takes one part at a time, and is cut off once the model has gone.

use std::sync::{Arc, Mutex, Weak};

use camel_protocol::wire::MODEL_PART;
use camel_protocol::{Digest, ModelKey, Seed, Weights};

use crate::locked;

/// Up to this size, a model costs less over the open socket than a new connection does.
const SMALL: usize = 8 << 10;

/// A model on the shelf, for as long as it is there.
#[derive(Clone)]
pub(crate) struct Parcel {
    pub(crate) digest: Digest,
    pub(crate) key: ModelKey,
    pub(crate) size: usize,
    weights: Weak<Weights>,
}

impl Parcel {
    pub(crate) fn is_small(&self) -> bool {
        self.size <= SMALL
    }

    /// Each part's offset, and a copy of its bytes if the model is still there.
    pub(crate) fn parts(&self) -> impl Iterator<Item = (usize, Option<Vec<u8>>)> + use<> {
        let (weights, size) = (self.weights.clone(), self.size);
        let part =
            move |offset: usize| Some(weights.upgrade()?.bytes()[offset..size.min(offset + MODEL_PART)].to_vec());
        (0..size).step_by(MODEL_PART).map(move |offset| (offset, part(offset)))
    }
}

/// The latest model, and the one before it, so that a download which a round overtakes can end.
#[derive(Default)]
pub(crate) struct Shelf(Mutex<[Option<Kept>; 2]>);

type Kept = (Parcel, Arc<Weights>);

impl Shelf {
    /// A model keeps its key while it is the latest, so that caches fetch it once.
    pub(crate) fn put(&self, weights: Weights) -> Parcel {
        let (digest, size, weights) = (weights.digest(), weights.bytes().len(), Arc::new(weights));
        let [latest, earlier] = &mut *locked(&self.0);
        if let Some((parcel, _)) = latest.as_ref().filter(|(parcel, _)| parcel.digest == digest) {
            return parcel.clone();
        }
        let parcel = Parcel { digest, key: Seed::fresh().into(), size, weights: Arc::downgrade(&weights) };
        *earlier = latest.replace((parcel.clone(), weights));
        parcel
    }

    pub(crate) fn find(&self, address: Digest) -> Option<Parcel> {
        locked(&self.0)
            .iter()
            .flatten()
            .map(|(parcel, _)| parcel)
            .find(|parcel| parcel.key.address() == address)
            .cloned()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_reader_that_has_begun_keeps_no_old_model_alive() {
        let (shelf, model) = (Shelf::default(), |value| Weights::new(&[value; MODEL_PART]));
        let first = shelf.put(model(1.0));
        assert_eq!(shelf.put(model(1.0)).key.address(), first.key.address());
        let mut reader = first.parts();
        assert!(reader.next().unwrap().1.is_some());
        shelf.put(model(2.0));
        assert!(reader.next().unwrap().1.is_some() && shelf.find(first.key.address()).is_some());
        shelf.put(model(3.0));
        assert_eq!((reader.next(), first.weights.strong_count()), (Some((2 * MODEL_PART, None)), 0));
        assert!(shelf.find(first.key.address()).is_none());
    }
}
