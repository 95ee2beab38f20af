//! Depthwise convolution, in which each channel has a filter of its own.
//!
//! Networks for phones are full of it, and rten's works on one value at a time: it took two thirds
//! of the default encoder's time. This one is tested against it.

use camel_onnx::proto::{Node, Tensor};

/// The least and the greatest value.
pub(crate) type Bounds = (f32, f32);

const UNBOUNDED: Bounds = (f32::NEG_INFINITY, f32::INFINITY);
/// Outputs that are summed at a time, in registers.
const BLOCK: usize = 32;

pub(crate) struct Depthwise {
    /// What is done to the inputs, and to the outputs.
    pub(crate) before: Option<Bounds>,
    pub(crate) after: Option<Bounds>,
    pub(crate) weights: Vec<f32>,
    pub(crate) biases: Vec<f32>,
    /// A filter's side, and the stride, which is 1 or 2.
    pub(crate) side: usize,
    pub(crate) stride: usize,
    /// Rows and columns: of padding at the top left, of the input, and of the output.
    pub(crate) padding: [usize; 2],
    pub(crate) input: [usize; 2],
    pub(crate) output: [usize; 2],
}

/// This keeps NaN, and unlike `f32::clamp` it is two instructions.
#[inline(always)]
fn clip(value: f32, (low, high): Bounds) -> f32 {
    let value = if value < low { low } else { value };
    if value > high { high } else { value }
}

impl Depthwise {
    /// `None` unless `node` is such a convolution, of the usual kind. The sizes are rten's.
    pub(crate) fn new(node: &Node, constants: [Option<&Tensor>; 2], input: &[usize], output: &[usize]) -> Option<Self> {
        let (&[1, channels, height, width], &[1, filters, rows, columns]) = (input, output) else { return None };
        let [Some(weights), biases] = constants else { return None };
        let &[_, 1, side @ 1..=7, other_side] = &weights.dims[..] else { return None };
        let list = |name: &str| node.find(name).map(|setting| &setting.ints[..]);
        let (&[stride @ 1..=2, other_stride], &[top @ (0..), left @ (0..), _, _]) =
            (list("strides").unwrap_or(&[1; 2]), list("pads").unwrap_or(&[0; 4]))
        else {
            return None;
        };
        let is_usual = node.op_type == "Conv"
            && node.find("group")?.i == Some(channels as i64)
            && (filters, side, stride) == (channels, other_side, other_stride)
            && list("dilations").is_none_or(|dilations| dilations == [1, 1])
            && node.find("auto_pad").is_none_or(|padding| padding.s.as_deref() == Some("NOTSET"));
        let (side, weights) = (side as usize, weights.floats().filter(|_| is_usual)?);
        let biases = if node.input.len() > 2 { biases?.floats()? } else { vec![0.0; channels] };
        (weights.len() == channels * side * side && biases.len() == channels).then_some(Self {
            before: None,
            after: None,
            weights,
            biases,
            side,
            stride: stride as usize,
            padding: [top as usize, left as usize],
            input: [height, width],
            output: [rows, columns],
        })
    }

    pub(crate) fn output_sizes(&self) -> [usize; 4] {
        [1, self.biases.len(), self.output[0], self.output[1]]
    }

    pub(crate) fn apply(&self, input: &[f32]) -> Vec<f32> {
        #[cfg(target_arch = "x86_64")]
        if let Some(simd) = pulp::x86::V3::try_new() {
            return simd.vectorize(
                #[inline(always)]
                || self.convolve(input),
            );
        }
        self.convolve(input)
    }

    /// Each padded plane is dealt into stride² smaller ones, whose rows have one length. Then every
    /// weight multiplies one unbroken run of values, for all rows at once.
    #[inline(always)]
    fn convolve(&self, input: &[f32]) -> Vec<f32> {
        let Self { side, stride, padding: [top, left], input: [height, width], output: [rows, columns], .. } = *self;
        let (before, after) = (self.before.unwrap_or(UNBOUNDED), self.after.unwrap_or(UNBOUNDED));
        let reach = |outputs: usize, inputs: usize| (outputs + (side - 1) / stride).max(inputs.div_ceil(stride));
        let line = reach(columns, left + width);
        let area = reach(rows, top + height) * line;
        let place = |y: usize, x: usize| (y % stride * stride + x % stride) * area + y / stride * line + x / stride;
        let taps: Vec<_> = (0..side * side).map(|tap| place(tap / side, tap % side)).collect();
        let starts: Vec<_> = (0..height).map(|y| [place(top + y, left), place(top + y, left + 1)]).collect();
        let mut padded = vec![0.0; stride * stride * area + line + BLOCK];
        let mut sums = vec![[0.0; BLOCK]; ((rows - 1) * line + columns).div_ceil(BLOCK)];
        let mut output = Vec::with_capacity(self.biases.len() * rows * columns);

        let filters = self.weights.chunks(side * side).zip(&self.biases);
        for (plane, (weights, &bias)) in input.chunks(height * width).zip(filters) {
            for (row, &[even, odd]) in plane.chunks(width).zip(&starts) {
                if stride == 1 {
                    padded[even..].iter_mut().zip(row).for_each(|(to, &value)| *to = clip(value, before));
                    continue;
                }
                let (pairs, last) = row.as_chunks::<2>();
                padded[even..].iter_mut().zip(pairs).for_each(|(to, pair)| *to = clip(pair[0], before));
                padded[odd..].iter_mut().zip(pairs).for_each(|(to, pair)| *to = clip(pair[1], before));
                last.iter().for_each(|&value| padded[even + pairs.len()] = clip(value, before));
            }
            for (block, sums) in sums.iter_mut().enumerate() {
                let mut lanes = [bias; BLOCK];
                for (tap, weight) in taps.iter().zip(weights) {
                    let run = &padded[block * BLOCK + tap..][..BLOCK];
                    lanes.iter_mut().zip(run).for_each(|(lane, value)| *lane += weight * value);
                }
                sums.iter_mut().zip(lanes).for_each(|(sum, lane)| *sum = clip(lane, after));
            }
            sums.as_flattened().chunks(line).take(rows).for_each(|row| output.extend_from_slice(&row[..columns]));
        }
        output
    }
}
