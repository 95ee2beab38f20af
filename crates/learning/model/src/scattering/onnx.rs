//! The scattering transform as ONNX operators. Few runtimes have a Fourier transform, so it is a product of matrices.

use std::f64::consts::TAU;

use camel_onnx::{Graph, Value};

use super::{Level, Scattering, reflected};

/// Real and imaginary parts.
type Complex = [Value; 2];

/// The matrix whose `entry` is given for each output and input. One that acts along rows is turned.
fn matrix(graph: &Graph, along: bool, [outputs, inputs]: [usize; 2], entry: impl Fn(usize, usize) -> f32) -> Value {
    let [rows, columns] = if along { [inputs, outputs] } else { [outputs, inputs] };
    let at = |index: usize| {
        if along { entry(index % columns, index / columns) } else { entry(index / columns, index % columns) }
    };
    graph.floats(&[rows, columns], &(0..rows * columns).map(at).collect::<Vec<_>>())
}

/// `matrix` applied down the columns of each plane, or `along` its rows.
fn product(graph: &Graph, along: bool, matrix: Value, planes: Value) -> Value {
    graph.op("MatMul", &if along { [planes, matrix] } else { [matrix, planes] })
}

/// The Fourier transform of planes of the size of `from`, or its inverse, subsampled to the size of `to`.
fn transform(graph: &Graph, planes: (Value, Option<Value>), from: &Level, to: Option<&Level>) -> Complex {
    let (mut real, mut imaginary) = planes;
    for along in [false, true] {
        let side = |level: &Level| if along { level.fourier.width } else { level.fourier.height };
        let (inputs, outputs) = (side(from), side(to.unwrap_or(from)));
        let (turn, scale) = if to.is_some() { (TAU, 1.0 / inputs as f64) } else { (-TAU, 1.0) };
        let angle = |output: usize, input: usize| turn * (output * input % outputs) as f64 / outputs as f64;
        let [cos, sin] = [f64::cos, f64::sin].map(|wave| {
            matrix(graph, along, [outputs, inputs], |output, input| (scale * wave(angle(output, input))) as f32)
        });
        let times = |matrix: Value, part: Value| product(graph, along, matrix, part);
        let join = |operator: &str, first: Value, matrix: Value| {
            imaginary.map_or(first, |imaginary| graph.op(operator, &[first, times(matrix, imaginary)]))
        };
        (real, imaginary) = (join("Sub", times(cos, real), sin), Some(join("Add", times(sin, real), cos)));
    }
    [real, imaginary.expect("a transform has both parts")]
}

impl Level {
    /// Shapes here are (planes, paths, height, width).
    fn write_average(&self, graph: &Graph, planes: Value) -> Value {
        [false, true].into_iter().zip(&self.windows).fold(planes, |planes, (along, window)| {
            product(
                graph,
                along,
                matrix(graph, along, [window.len(), window[0].len()], |row, at| window[row][at]),
                planes,
            )
        })
    }

    /// From the `spectrum` of one path, the moduli of its convolutions with each wavelet of `scale`, at the size of `to`.
    fn write_moduli(&self, graph: &Graph, spectrum: Complex, scale: usize, to: &Self) -> Value {
        let (height, width) = (self.fourier.height, self.fourier.width);
        let wavelets = self.wavelets.iter().filter(|(own, _)| *own == scale).map(|(_, wavelet)| wavelet);
        let gains: Vec<_> = wavelets
            .flat_map(|wavelet| (0..height * width).map(|at| wavelet[at % width * height + at / width]))
            .collect();
        let gains = graph.floats(&[gains.len() / (height * width), height, width], &gains);
        let [real, imaginary] = spectrum.map(|part| graph.op("Mul", &[part, gains]));
        let squares =
            transform(graph, (real, Some(imaginary)), self, Some(to)).map(|part| graph.op("Mul", &[part, part]));
        graph.op("Sqrt", &[graph.op("Add", &squares)])
    }

    fn write_spectrum(&self, graph: &Graph, planes: Value) -> Complex {
        transform(graph, (graph.reshape(planes, &[1, self.fourier.height, self.fourier.width]), None), self, None)
    }
}

impl Scattering {
    /// What [`Scattering::apply`] gives for each of `images`, which have `channels` planes.
    pub(crate) fn write(&self, graph: &Graph, channels: usize, images: Value) -> Value {
        let (full, scales) = (&self.levels[0], self.levels.len());
        let (angles, area) = (full.wavelets.len() / scales, full.windows[0].len() * full.windows[1].len());
        let mut padded = graph.reshape(images, &[1, self.height, self.width]);
        for (along, from, to) in [(false, self.height, full.fourier.height), (true, self.width, full.fourier.width)] {
            let sources: Vec<_> = reflected(from, to).collect();
            let copies = matrix(graph, along, [to, from], |output, input| f32::from(sources[output] == input));
            padded = product(graph, along, copies, padded);
        }
        let averages = |level: &Level, planes: Value, paths: usize| {
            graph.reshape(level.write_average(graph, planes), &[paths * area])
        };
        let (spectrum, mut first, mut second) =
            (full.write_spectrum(graph, padded), vec![averages(full, padded, 1)], Vec::new());
        for (scale, level) in self.levels.iter().enumerate() {
            let edges = full.write_moduli(graph, spectrum, scale, level);
            first.push(averages(level, edges, angles));
            if scale + 1 < scales {
                let (spectrum, coarser) =
                    (level.write_spectrum(graph, edges), self.levels.iter().enumerate().skip(scale + 1));
                let paths: Vec<_> = coarser
                    .map(|(scale, to)| averages(to, level.write_moduli(graph, spectrum, scale, to), angles))
                    .collect();
                second.push(graph.reshape(graph.concat(&paths, 1), &[angles * paths.len() * angles * area]));
            }
        }
        let paths = 1 + scales * angles + angles * angles * scales * (scales - 1) / 2;
        graph.reshape(graph.concat(&[first, second].concat(), 1), &[channels * paths * area])
    }
}
