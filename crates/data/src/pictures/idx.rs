//! The IDX format of MNIST: a header of sizes, then one byte for each value.

use camel_task::Shape;

use super::store::Store;
use crate::{Examples, Fault, Reading};

const UNSIGNED_BYTES: [u8; 3] = [0, 0, 8];

pub(crate) struct Array {
    pub(crate) path: String,
    sizes: Vec<usize>,
    values: Vec<u8>,
}

impl Array {
    pub(crate) fn parse(path: &str, bytes: &[u8]) -> Result<Self, Fault> {
        let parts = bytes.strip_prefix(&UNSIGNED_BYTES).and_then(|rest| match rest.split_first() {
            Some((&rank @ (1 | 3 | 4), rest)) => rest.split_at_checked(4 * usize::from(rank)),
            _ => None,
        });
        let (header, values) = parts.ok_or("it is not an IDX file of images or labels in unsigned bytes")?;
        let sizes: Vec<_> = header.as_chunks().0.iter().map(|size| u32::from_be_bytes(*size) as usize).collect();
        let (stated, found) = (sizes.iter().fold(1, |all, &size| size.saturating_mul(all)), values.len());
        if stated != found {
            return Err(format!(
                "its header promises {stated} values, but it holds {found}; it is cut short or damaged"
            )
            .into());
        }
        Ok(Self { path: path.to_owned(), sizes, values: values.to_vec() })
    }

    pub(crate) fn is_labels(&self) -> bool {
        self.sizes.len() == 1
    }

    /// The index of the file among `labels` that goes with these images: it has as many entries,
    /// and where several do, the same name but for the word "labels".
    pub(crate) fn partner(&self, labels: &[Self]) -> Result<usize, Fault> {
        let stem = |array: &Self| {
            let words = ["images", "labels", "idx1", "idx3", "idx4", ".gz"];
            words.iter().fold(array.path.to_lowercase(), |path, word| path.replace(word, ""))
        };
        let mut fitting: Vec<_> = (0..labels.len()).filter(|&index| labels[index].sizes[0] == self.sizes[0]).collect();
        if fitting.is_empty() {
            return Err(format!("there is no IDX file with labels for its {} images", self.sizes[0]).into());
        }
        if fitting.len() > 1 {
            fitting.retain(|&index| stem(&labels[index]) == stem(self));
        }
        let [only] = fitting[..] else {
            return Err("several files could be its labels; name the pair X-images and X-labels".into());
        };
        Ok(only)
    }

    /// Requires these images and their `labels` to fit the task.
    pub(super) fn check(&self, labels: Option<&Self>, shape: Shape, classes: usize) -> Result<(), Fault> {
        let found =
            Shape { channels: self.sizes.get(3).copied().unwrap_or(1), height: self.sizes[1], width: self.sizes[2] };
        if found != shape {
            return Err(format!("its images are {found}, but the task needs {shape}").into());
        }
        // One label out of range suggests that all are counted from 1, so none is trusted.
        if let Some(label) =
            labels.and_then(|labels| labels.values.iter().find(|&&label| usize::from(label) >= classes))
        {
            return Err(format!("its label {label} is not one of the task's classes, 0 to {}", classes - 1).into());
        }
        Ok(())
    }

    /// Adds these images. Without `labels`, every label is 0.
    pub(super) fn read(
        &self,
        labels: Option<&Self>,
        shape: Shape,
        store: &mut Store,
        reading: &mut Reading,
    ) -> Result<(), Fault> {
        reading.require_room(self.sizes[0])?;
        for (index, image) in self.values.chunks(shape.size()).enumerate() {
            // The file interleaves colours; models take one plane after another.
            let planes = (0..shape.channels).flat_map(|channel| image[channel..].iter().step_by(shape.channels));
            let place = store.add(planes.copied().collect(), &mut reading.pending);
            let label = labels.map_or(0, |labels| labels.values[index]);
            reading.push_picture(&self.path, Some(index + 1), store.get(place), label.into());
        }
        Ok(())
    }
}

/// A file of images and a file of labels that read back as `examples`.
pub fn encode(shape: Shape, examples: &Examples) -> [Vec<u8>; 2] {
    let header = |sizes: &[usize]| -> Vec<u8> {
        let rank = [sizes.len() as u8];
        UNSIGNED_BYTES
            .into_iter()
            .chain(rank)
            .chain(sizes.iter().flat_map(|&size| (size as u32).to_be_bytes()))
            .collect()
    };
    let mut images = header(&[examples.len(), shape.height, shape.width, shape.channels]);
    let plane = shape.height * shape.width;
    for image in examples.values().chunks(shape.size()) {
        images.extend(
            (0..image.len()).map(|i| (image[i % shape.channels * plane + i / shape.channels] * 255.0).round() as u8),
        );
    }
    let mut labels = header(&[examples.len()]);
    labels.extend(examples.labels().iter().map(|&label| label as u8));
    [images, labels]
}
