//! Morlet wavelets and the Gaussian window, with the parameters that Kymatio uses.

use std::f64::consts::{PI, TAU};

use rustfft::num_complex::{Complex32, Complex64};

use super::fourier::Fourier;

/// The width of the finest wavelet, in pixels, and its frequency, in radians a pixel.
const WIDTH: f64 = 0.8;
const FREQUENCY: f64 = 0.75 * PI;

/// The positions that fall on `index` when a line is wrapped to `length`.
fn aliases(index: usize, length: usize) -> impl Iterator<Item = f64> + Clone {
    (-2..=2).map(move |lap| index as f64 + f64::from(lap) * length as f64)
}

/// The frequencies of a line of `length` that remain when it is shortened to `kept`.
fn low_frequencies(length: usize, kept: usize) -> impl Iterator<Item = usize> + Clone {
    (0..kept / 2).chain(length - kept / 2..length)
}

/// The spectrum of a wavelet, which is real, at the size of `full`.
pub(super) fn wavelet(full: &Fourier, scale: usize, angle: usize, angles: usize) -> Vec<f32> {
    let dilation = f64::from(1 << scale);
    let (sigma, slant) = (WIDTH * dilation, 4.0 / angles as f64);
    let (sin, cos) = ((((angles - 2) / 2) as f64 - angle as f64) * PI / angles as f64).sin_cos();
    let (mut waves, mut envelopes) = (Vec::new(), Vec::new());
    for (row, column) in (0..full.height).flat_map(|row| (0..full.width).map(move |column| (row, column))) {
        let (mut wave, mut envelope) = (Complex64::ZERO, 0.0);
        for (y, x) in aliases(row, full.height).flat_map(|y| aliases(column, full.width).map(move |x| (y, x))) {
            let (along, across) = (y * cos + x * sin, slant * (x * cos - y * sin));
            let weight =
                (-(along * along + across * across) / (2.0 * sigma * sigma)).exp() * slant / (TAU * sigma * sigma);
            wave += Complex64::from_polar(weight, along * FREQUENCY / dilation);
            envelope += weight;
        }
        waves.push(wave);
        envelopes.push(envelope);
    }
    // Taking away a multiple of the envelope gives the wavelet mean zero.
    let offset = waves.iter().sum::<Complex64>() / envelopes.iter().sum::<f64>();
    let morlet = waves.iter().zip(envelopes).map(|(wave, envelope)| wave - offset * envelope);
    full.spectrum(morlet.map(|value| Complex32::new(value.re as f32, value.im as f32)))
        .iter()
        .map(|gain| gain.re)
        .collect()
}

/// A filter for planes of the size of `full`, cut down to act on planes of the size of `small`.
pub(super) fn crop(filter: &[f32], full: &Fourier, small: &Fourier) -> Vec<f32> {
    let column =
        |column: usize| low_frequencies(full.height, small.height).map(move |row| filter[column * full.height + row]);
    low_frequencies(full.width, small.width).flat_map(column).collect()
}

/// The window along one side, as a matrix. It takes a padded line of `length >> level` values,
/// smooths it, subsamples it to `length >> scales`, and drops the two ends, which are padding.
pub(super) fn window(length: usize, level: usize, scales: usize) -> Vec<Vec<f32>> {
    let sigma = WIDTH * f64::from(1 << (scales - 1));
    let bell = |index| {
        aliases(index, length).map(|x| (-x * x / (2.0 * sigma * sigma)).exp()).sum::<f64>() / (sigma * TAU.sqrt())
    };
    let wave = |frequency: usize, index: usize| (TAU * (frequency * index % length) as f64 / length as f64).cos();
    let kept = length >> level;
    let gains: Vec<(usize, f64)> = low_frequencies(length, kept)
        .map(|k| (k, (0..length).map(|index| bell(index) * wave(k, index)).sum()))
        .collect();
    let taps: Vec<f32> = (0..kept)
        .map(|lag| (gains.iter().map(|&(k, gain)| gain * wave(k, lag << level)).sum::<f64>() / kept as f64) as f32)
        .collect();
    let row =
        |output: usize| (0..kept).map(|input| taps[(kept + (output << (scales - level)) - input) % kept]).collect();
    (1..(length >> scales) - 1).map(row).collect()
}
