//! Labelled vectors of one length.

/// Examples, before or after a model's fixed features. They are private, so there is no `Debug`.
#[derive(Clone, PartialEq)]
pub struct Examples {
    width: usize,
    values: Vec<f32>,
    labels: Vec<u16>,
}

impl Examples {
    /// One example for each label, of `width` consecutive values.
    ///
    /// # Panics
    /// If the lengths do not match.
    pub fn new(width: usize, values: Vec<f32>, labels: Vec<u16>) -> Self {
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

    /// The index of each example's class.
    pub fn labels(&self) -> &[u16] {
        &self.labels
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
