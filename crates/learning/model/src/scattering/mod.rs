//! The wavelet scattering transform to second order (Bruna and Mallat, 2013), equal to Kymatio's
//! `Scattering2D`. Tramèr and Boneh (ICLR 2021) showed how well it suits private learning.

mod filters;
mod fourier;
#[cfg(not(target_arch = "wasm32"))]
mod onnx;

use rustfft::FftPlanner;

use fourier::Fourier;

/// What is needed for planes subsampled by 2^level.
struct Level {
    fourier: Fourier,
    /// The window down the columns, and along the rows.
    windows: [Vec<Vec<f32>>; 2],
    /// The wavelets that act on such planes, each with its scale.
    wavelets: Vec<(usize, Vec<f32>)>,
}

impl Level {
    /// Appends the local averages of `plane` to `output`.
    fn average(&self, plane: &[f32], output: &mut Vec<f32>) {
        let [down, along] = &self.windows;
        let mut line = vec![0.0; self.fourier.width];
        for weights in down {
            line.fill(0.0);
            for (weight, row) in weights.iter().zip(plane.chunks(line.len())) {
                line.iter_mut().zip(row).for_each(|(sum, value)| *sum += weight * value);
            }
            output.extend(along.iter().map(|weights| weights.iter().zip(&line).map(|(a, b)| a * b).sum::<f32>()));
        }
    }
}

pub(crate) struct Scattering {
    height: usize,
    width: usize,
    levels: Vec<Level>,
}

/// For each index of a line padded to `padded` by reflection, the index that it copies.
fn reflected(length: usize, padded: usize) -> impl Iterator<Item = usize> + Clone {
    let margin = (padded - length) / 2;
    (0..padded).map(move |index| length - 1 - index.abs_diff(margin).abs_diff(length - 1))
}

impl Scattering {
    /// Both sides must be longer than 2^scales.
    pub(crate) fn new(height: usize, width: usize, scales: usize, angles: usize) -> Self {
        let padded = [height, width].map(|side| ((side >> scales) + 2) << scales);
        let mut planner = FftPlanner::new();
        let full = Fourier::new(&mut planner, padded[0], padded[1]);
        let wavelets: Vec<_> = (0..scales * angles)
            .map(|i| (i / angles, filters::wavelet(&full, i / angles, i % angles, angles)))
            .collect();
        let level = |level: usize| {
            let fourier = Fourier::new(&mut planner, padded[0] >> level, padded[1] >> level);
            let wavelets =
                wavelets.iter().map(|(scale, filter)| (*scale, filters::crop(filter, &full, &fourier))).collect();
            Level { fourier, windows: padded.map(|side| filters::window(side, level, scales)), wavelets }
        };
        Self { height, width, levels: (0..scales).map(level).collect() }
    }

    /// For each plane of `image`: order 0, then order 1 by scale and angle, then order 2.
    pub(crate) fn apply(&self, image: &[f32]) -> Vec<f32> {
        let full = &self.levels[0];
        let mut output = Vec::new();
        for plane in image.chunks(self.height * self.width) {
            let row =
                |row| reflected(self.width, full.fourier.width).map(move |column| plane[row * self.width + column]);
            let padded: Vec<f32> = reflected(self.height, full.fourier.height).flat_map(row).collect();
            full.average(&padded, &mut output);
            let spectrum = full.fourier.spectrum(padded);
            let mut second_order = Vec::new();
            for (scale, wavelet) in &full.wavelets {
                let level = &self.levels[*scale];
                let edges = level.fourier.modulus(&full.fourier, &spectrum, wavelet);
                level.average(&edges, &mut output);
                let spectrum = level.fourier.spectrum(edges);
                for (coarser, wavelet) in level.wavelets.iter().filter(|(coarser, _)| coarser > scale) {
                    let coarser = &self.levels[*coarser];
                    coarser.average(&coarser.fourier.modulus(&level.fourier, &spectrum, wavelet), &mut second_order);
                }
            }
            output.append(&mut second_order);
        }
        output
    }
}
