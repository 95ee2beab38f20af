//! Runs an ONNX encoder on rten (`docs/encoders.md`). Start with [`Program`].
//!
//! The file is the organiser's, and it runs on volunteers' devices. So each operator is loaded by
//! itself, and its size and work are known and counted before anything runs.

mod depthwise;
mod operator;
mod plan;
mod tidy;

use camel_onnx::{PinnedEncoder, Pretrained};
use camel_shapes::tame;
use camel_task::{Encoder, Shape};
use rayon::prelude::*;
use rten::{Value, ValueOrView};

use plan::{Step, Work};

/// An encoder that is within the limits, for pictures of one size.
pub struct Program {
    /// The picture is value 0, and step `i` makes value `i + 1`.
    steps: Vec<Step>,
    /// The value that is the result.
    result: usize,
    sizes: [usize; 4],
    outputs: usize,
    /// The most pictures that may run at a time.
    at_once: usize,
}

/// rten panics on some settings that make no sense, such as a stride of 0.
fn guarded<T>(work: impl FnOnce() -> Result<T, String>) -> Result<T, String> {
    std::panic::catch_unwind(std::panic::AssertUnwindSafe(work))
        .unwrap_or_else(|_| Err("one of its operators has settings that the runtime cannot take".to_owned()))
}

impl Program {
    /// Checks the ONNX file `bytes` for pictures with these channels, height and width.
    pub fn new(bytes: &[u8], [channels, height, width]: [usize; 3]) -> Result<Self, String> {
        guarded(|| plan::make(Pretrained::parse(bytes)?, [1, channels, height, width]))
    }

    /// Checks that the file `bytes` is the one that `step` pins, and that it can run on a task's `picture`.
    pub fn pinned(step: &Encoder, picture: Shape, bytes: &[u8]) -> Result<Self, String> {
        let program = Self::new(&PinnedEncoder::new(step, picture, bytes)?.into_file(), picture.sizes())?;
        step.require_outputs(program.outputs).map(|()| program)
    }

    /// The number of features that it gives.
    pub fn outputs(&self) -> usize {
        self.outputs
    }

    /// The features of each picture, whose bytes stand for 0 to 1. Each runs alone, so none can affect another.
    pub fn encode(&self, pictures: &[&[u8]]) -> Result<Vec<Vec<f32>>, String> {
        let run = |some: &[&[u8]]| some.par_iter().map(|pixels| self.run(pixels)).collect::<Result<Vec<_>, _>>();
        let all = || pictures.chunks(self.at_once).map(run).collect::<Result<Vec<_>, _>>();
        Ok(guarded(|| rten::thread_pool().run(all))?.concat())
    }

    fn run(&self, pixels: &[u8]) -> Result<Vec<f32>, String> {
        let intensities: Vec<_> = pixels.iter().map(|&pixel| f32::from(pixel) / 255.0).collect();
        let mut values = vec![Some(tensor(&self.sizes, intensities)?)];
        for Step { work, inputs } in &self.steps {
            // What is used for the last time is handed over, so that it can be changed in place.
            let owned: Vec<_> = inputs.iter().map(|&(index, last)| values[index].take_if(|_| last)).collect();
            let kept = |index: usize| values[index].as_ref().expect("a value is kept until its last use").as_view();
            let mut given = (owned.into_iter().zip(inputs))
                .map(|(own, &(index, _))| own.map_or_else(|| ValueOrView::View(kept(index)), ValueOrView::Value));
            let result = match work {
                Work::Operator(operator) => operator.run(given)?,
                Work::Depthwise(filters) => {
                    let input = given.next().expect("a convolution has an input");
                    let output = filters.apply(&floats(input.into_owned())?);
                    tensor(&filters.output_sizes(), output)?
                }
            };
            values.push(Some(result));
        }
        let features = floats(values[self.result].take().expect("the result is kept"))?;
        if features.len() != self.outputs {
            return Err(format!("it gave {} features, and not {}", features.len(), self.outputs));
        }
        Ok(tame(features))
    }
}

fn tensor(sizes: &[usize], values: Vec<f32>) -> Result<Value, String> {
    Value::from_shape(sizes, values).map_err(|error| error.to_string())
}

fn floats(value: Value) -> Result<Vec<f32>, String> {
    Ok(value.into_tensor::<f32>().ok_or("it computes with other numbers than floats")?.into_data())
}
