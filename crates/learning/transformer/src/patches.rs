//! From a picture to its tokens' vectors: one that gathers the features, and one for each patch.

use camel_shapes::{Shape, enlarging};

use crate::{Engine, Pictures, Weights};

/// The first layer of a ViT, for pictures of one size.
pub struct Patches<E: Engine> {
    /// One row for each value of a patch. It travels in 16 bits, since 8 would lose as much as in all the blocks.
    projection: E::Rows,
    /// What is added to each token.
    offsets: E::Rows,
    pictures: Pictures,
    pub(crate) picture: Shape,
    given: Shape,
    /// How the picture gets the given height, and the given width.
    enlarging: [Vec<Vec<f32>>; 2],
}

/// For each of `to` places, its weights on a line of `from`, as PyTorch's bicubic interpolation has them.
fn interpolating(from: usize, to: usize) -> Vec<Vec<f32>> {
    let cubic = |distance: f64| match distance.abs() {
        d @ ..1.0 => (1.25 * d - 2.25) * d * d + 1.0,
        d => ((3.75 - 0.75 * d) * d - 6.0) * d + 3.0,
    };
    let row = |place: usize| {
        let (centre, mut weights) = ((place as f64 + 0.5) * from as f64 / to as f64 - 0.5, vec![0.0; from]);
        for source in [-1.0, 0.0, 1.0, 2.0].map(|step| centre.floor() + step) {
            weights[(source as usize).min(from - 1)] += cubic(centre - source) as f32;
        }
        weights
    };
    (0..to).map(row).collect()
}

/// Resamples each stretch of `values`. A stretch is a line of `weights[0].len()` places, with `depth` values at each.
fn resample(values: &[f32], weights: &[Vec<f32>], depth: usize) -> Vec<f32> {
    let (from, to) = (weights[0].len(), weights.len());
    let mut result = vec![0.0; values.len() / from * to];
    for (place, weights) in weights.iter().enumerate() {
        for (source, weight) in weights.iter().enumerate().filter(|(_, weight)| **weight != 0.0) {
            for (line, sums) in values.chunks_exact(from * depth).zip(result.chunks_exact_mut(to * depth)) {
                let sums = sums[place * depth..][..depth].iter_mut();
                sums.zip(&line[source * depth..]).for_each(|(sum, value)| *sum += weight * value);
            }
        }
    }
    result
}

impl<E: Engine> Patches<E> {
    /// For a task's `picture`, which the transformer is `given` at a size that it accepts.
    pub fn new(
        engine: &E,
        weights: &Weights,
        pictures: &Pictures,
        [picture, given]: [Shape; 2],
    ) -> Result<Self, String> {
        let (tensors, width) = (weights.tensors()?, weights.description().architecture.width);
        let &Pictures { patch, grid, .. } = pictures;
        let [down, across] = [given.height, given.width].map(|side| interpolating(grid, side / patch));
        let positions = tensors.halves("positions", grid * grid * width)?;
        let mut positions = resample(&resample(&positions, &down, grid * width), &across, width);
        let biases = tensors.floats("patches.biases", width)?;
        positions.iter_mut().zip(biases.iter().cycle()).for_each(|(position, bias)| *position += bias);
        Ok(Self {
            projection: engine.rows(tensors.halves("patches.projection", 3 * patch * patch * width)?, width),
            offsets: engine.rows([tensors.floats("first", width)?, positions].concat(), width),
            pictures: pictures.clone(),
            picture,
            given,
            enlarging: [enlarging(picture.height, given.height), enlarging(picture.width, given.width)],
        })
    }

    /// A row of zeros, and then a row for each patch of the picture that has these `planes`.
    pub(crate) fn cut(&self, engine: &E, planes: &[u8]) -> Result<E::Rows, String> {
        let (Self { picture, given, enlarging: [down, across], .. }, Pictures { patch, mean, deviation, .. }) =
            (self, &self.pictures);
        if planes.len() != picture.size() {
            return Err(format!("it was given {} values for a picture of {picture}", planes.len()));
        }
        let mut values: Vec<_> = planes.iter().map(|&pixel| f32::from(pixel) / 255.0).collect();
        if picture != given {
            values = resample(&resample(&values, across, 1), down, given.width);
        }
        let mut rows = vec![0.0; 3 * patch * patch];
        let corners = (0..given.height)
            .step_by(*patch)
            .flat_map(|top| (0..given.width).step_by(*patch).map(move |left| top * given.width + left));
        for corner in corners {
            // A grey picture's one plane serves for all three.
            let planes = values.chunks_exact(given.height * given.width).cycle();
            for ((plane, mean), deviation) in planes.zip(mean).zip(deviation) {
                for line in plane[corner..].chunks(given.width).take(*patch) {
                    rows.extend(line[..*patch].iter().map(|value| (value - mean) / deviation));
                }
            }
        }
        Ok(engine.rows(rows, 3 * patch * patch))
    }

    /// The tokens for `patches`, which begin with a row of zeros.
    pub fn forward(&self, engine: &E, patches: &E::Rows) -> E::Rows {
        engine.add(engine.product(patches, &self.projection), &self.offsets)
    }
}
