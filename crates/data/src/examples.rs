//! Labelled vectors of one length.

use camel_protocol::{Digest, Hasher, Weights};

/// Examples, before or after a model's fixed features. They are private, so there is no `Debug`.
#[derive(Clone, PartialEq)]
pub struct Examples {
    width: usize,
    values: Vec<f32>,
    labels: Vec<f32>,
}

impl Examples {
    /// One example for each label, of `width` consecutive values.
    ///
    /// # Panics
    /// If the lengths do not match.
    pub fn new(width: usize, values: Vec<f32>, labels: Vec<f32>) -> Self {
        assert!(width > 0 && values.len() == width * labels.len(), "values and labels do not match");
        Self { width, values, labels }
    }

    /// The number of examples.
    pub fn len(&self) -> usize {
        self.labels.len()
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.labels.is_empty()
    }

    /// The number of values in one example.
    pub fn width(&self) -> usize {
        self.width
    }

    /// All values, example by example.
    pub fn values(&self) -> &[f32] {
        &self.values
    }

    /// Each example's class index, or its scaled number.
    pub fn labels(&self) -> &[f32] {
        &self.labels
    }

    /// The values and the labels, without a copy.
    pub fn into_parts(self) -> (Vec<f32>, Vec<f32>) {
        (self.values, self.labels)
    }

    /// How many examples each of `classes` has.
    pub fn class_counts(&self, classes: usize) -> Vec<usize> {
        let mut counts = vec![0; classes];
        self.labels.iter().for_each(|&label| counts[label as usize] += 1);
        counts
    }

    /// A digest of the values and labels. The order of the examples does not enter it.
    pub fn digest(&self) -> Digest {
        let one = |(values, label): (&[f32], &f32)| {
            Hasher::new("example").with(&Weights::new(values)).with(&label.to_bits()).finish().0
        };
        let mut digests: Vec<_> = self.values.chunks(self.width).zip(&self.labels).map(one).collect();
        digests.sort_unstable();
        Hasher::new("examples").with(&digests).finish()
    }

    pub(crate) fn push(&mut self, values: impl IntoIterator<Item = f32>, label: f32) {
        self.values.extend(values);
        self.labels.push(label);
        assert_eq!(self.values.len(), self.width * self.labels.len(), "an example has the wrong width");
    }

    /// Keeps the examples before `first`, and of the rest those whose index is `wanted`.
    pub(crate) fn retain(&mut self, first: usize, wanted: impl Fn(usize) -> bool) {
        let mut kept = first;
        for index in (first..self.len()).filter(|&index| wanted(index)) {
            self.values.copy_within(index * self.width..(index + 1) * self.width, kept * self.width);
            self.labels[kept] = self.labels[index];
            kept += 1;
        }
        self.values.truncate(kept * self.width);
        self.labels.truncate(kept);
    }

    /// A copy of the examples at `indices`, in that order.
    pub fn select(&self, indices: impl IntoIterator<Item = usize>) -> Self {
        let indices = indices.into_iter();
        let mut values = Vec::with_capacity(indices.size_hint().0 * self.width);
        let mut labels = Vec::new();
        for index in indices {
            values.extend_from_slice(&self.values[index * self.width..][..self.width]);
            labels.push(self.labels[index]);
        }
        Self { width: self.width, values, labels }
    }
}
