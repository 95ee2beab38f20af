//! The IDX format of MNIST: a header of sizes, then one byte for each value, perhaps gzipped.

use std::borrow::Cow;
use std::io::Read;

use camel_task::{Data, Shape};

use crate::{DataError, Examples};

/// The largest IDX file, both as stored and as unpacked.
pub const MAX_BYTES: usize = 256 << 20;

const UNSIGNED_BYTES: [u8; 3] = [0, 0, 8];
const GZIP: [u8; 2] = [0x1f, 0x8b];

/// A file's name, for messages, and its content.
pub type File<'a> = (&'a str, &'a [u8]);

struct Array<'a> {
    name: &'a str,
    sizes: Vec<usize>,
    content: Cow<'a, [u8]>,
}

impl<'a> Array<'a> {
    fn parse((name, bytes): File<'a>) -> Result<Self, DataError> {
        let mut content = Cow::Borrowed(bytes);
        if bytes.starts_with(&GZIP) && bytes.len() <= MAX_BYTES {
            let mut unpacked = Vec::new();
            (flate2::read::MultiGzDecoder::new(bytes).take(MAX_BYTES as u64 + 1).read_to_end(&mut unpacked))
                .map_err(|error| DataError::new(name, format!("the gzip file is damaged ({error})")))?;
            content = unpacked.into();
        }
        if content.len() > MAX_BYTES {
            return Err(DataError::new(name, format!("it is larger than the limit of {} MiB", MAX_BYTES >> 20)));
        }
        let header = content.strip_prefix(&UNSIGNED_BYTES).and_then(|rest| match rest.split_first() {
            Some((&rank @ 1..=4, rest)) => rest.get(..4 * usize::from(rank)),
            _ => None,
        });
        let header = header.ok_or_else(|| DataError::new(name, "it is not an IDX file of unsigned bytes"))?;
        let sizes = header.as_chunks().0.iter().map(|size| u32::from_be_bytes(*size) as usize).collect();
        let array = Self { name, sizes, content };
        let (stated, found) = (array.sizes.iter().fold(1, |all, &size| size.saturating_mul(all)), array.values().len());
        if stated != found {
            let problem =
                format!("its header promises {stated} values, but it holds {found}; it is cut short or damaged");
            return Err(DataError::new(name, problem));
        }
        Ok(array)
    }

    fn values(&self) -> &[u8] {
        &self.content[4 + 4 * self.sizes.len()..]
    }
}

/// Reads a file of images and a file of their labels, in either order.
pub fn decode(data: &Data, files: [File<'_>; 2]) -> Result<Examples, DataError> {
    let mut arrays = [Array::parse(files[0])?, Array::parse(files[1])?];
    arrays.sort_by_key(|array| array.sizes.len());
    let [labels, images] = arrays;
    let (&[count], &[image_count, height, width, ref depth @ ..]) = (&labels.sizes[..], &images.sizes[..]) else {
        let both = format!("{} and {}", labels.name, images.name);
        return Err(DataError::new(both, "one file must hold images and the other their labels"));
    };
    let (found, shape) = (Shape { channels: depth.first().copied().unwrap_or(1), height, width }, data.shape());
    if found != shape {
        return Err(DataError::new(images.name, format!("its images are {found}, but the task needs {shape}")));
    }
    if count != image_count {
        return Err(DataError::new(
            labels.name,
            format!("it has {count} labels for the {image_count} images in {}", images.name),
        ));
    }
    if let Some(index) = labels.values().iter().position(|&label| usize::from(label) >= data.classes.len()) {
        let problem =
            format!("label number {} is not one of the task's classes, 0 to {}", index + 1, data.classes.len() - 1);
        return Err(DataError::new(labels.name, problem));
    }
    // The file interleaves colours; models take one plane after another.
    let mut values = Vec::with_capacity(images.values().len());
    for image in images.values().chunks(shape.size()) {
        for channel in 0..shape.channels {
            values.extend(image[channel..].iter().step_by(shape.channels).map(|&pixel| f32::from(pixel) / 255.0));
        }
    }
    Ok(Examples::new(shape.size(), values, labels.values().iter().map(|&label| label.into()).collect()))
}

/// The file of images and the file of labels that [`decode`] reads back as `examples`.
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
