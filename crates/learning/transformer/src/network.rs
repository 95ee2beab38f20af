//! The transformer, from its tokens' vectors to one row of features.
//!
//! ViT (Dosovitskiy et al., 2021) and DINOv2 (Oquab et al., 2024) have their norms before each step, and one at the
//! end. BERT (Devlin et al., 2019) has them after each step, and one at the start.

use crate::weights::Tensors;
use crate::{Architecture, Engine, Input, Pooling, Weights};

struct Loader<'a, E> {
    engine: &'a E,
    tensors: Tensors<'a>,
    architecture: &'a Architecture,
}

struct Norm<E: Engine> {
    gains: E::Rows,
    biases: E::Rows,
    epsilon: f32,
}

struct Attention<E: Engine> {
    /// Gives the queries, the keys and the values.
    input: E::Linear,
    output: E::Linear,
    heads: usize,
    size: usize,
}

struct Perceptron<E: Engine> {
    input: E::Linear,
    output: E::Linear,
}

struct Block<E: Engine> {
    attention: Attention<E>,
    perceptron: Perceptron<E>,
    norms: [Norm<E>; 2],
}

/// A transformer's blocks, with their weights on an engine.
pub struct Network<E: Engine> {
    blocks: Vec<Block<E>>,
    norm: Norm<E>,
    has_norms_before: bool,
    pooling: Pooling,
}

impl<E: Engine> Norm<E> {
    fn forward(&self, engine: &E, x: &E::Rows) -> E::Rows {
        engine.norm(x, &self.gains, &self.biases, self.epsilon)
    }
}

impl<E: Engine> Attention<E> {
    fn forward(&self, engine: &E, x: &E::Rows, wanted: impl Fn(E::Rows) -> E::Rows) -> E::Rows {
        let attended = engine.attend(engine.linear(x, &self.input), self.heads, self.size);
        engine.linear(&wanted(attended), &self.output)
    }
}

impl<E: Engine> Perceptron<E> {
    fn forward(&self, engine: &E, x: &E::Rows) -> E::Rows {
        engine.linear(&engine.gelu(engine.linear(x, &self.input)), &self.output)
    }
}

impl<E: Engine> Block<E> {
    /// Gives only the rows that are `wanted`.
    fn forward(&self, engine: &E, x: E::Rows, has_norms_before: bool, wanted: impl Fn(E::Rows) -> E::Rows) -> E::Rows {
        let Self { attention, perceptron, norms: [first, second] } = self;
        if has_norms_before {
            let x = engine.add(attention.forward(engine, &first.forward(engine, &x), &wanted), &wanted(x));
            engine.add(perceptron.forward(engine, &second.forward(engine, &x)), &x)
        } else {
            let x = first.forward(engine, &engine.add(attention.forward(engine, &x, &wanted), &wanted(x)));
            second.forward(engine, &engine.add(perceptron.forward(engine, &x), &x))
        }
    }
}

impl<E: Engine> Network<E> {
    /// Puts `weights` on `engine`.
    pub fn new(engine: &E, weights: &Weights) -> Result<Self, String> {
        let architecture = &weights.description().architecture;
        let loader = Loader { engine, tensors: weights.tensors()?, architecture };
        let blocks = (0..architecture.blocks).map(|index| loader.block(index)).collect::<Result<_, _>>()?;
        let (has_norms_before, pooling) = match &architecture.input {
            Input::Pictures(_) => (true, Pooling::First),
            Input::Texts(texts) => (false, texts.pooling),
        };
        Ok(Self { blocks, norm: loader.norm("norm")?, has_norms_before, pooling })
    }

    /// The features of the tokens `x`.
    pub fn forward(&self, engine: &E, x: E::Rows) -> E::Rows {
        let mut x = if self.has_norms_before { x } else { self.norm.forward(engine, &x) };
        for (count, block) in (1..).zip(&self.blocks) {
            // After the last attention, no token affects the first.
            let is_narrowed = count == self.blocks.len() && self.pooling == Pooling::First;
            x = block.forward(engine, x, self.has_norms_before, |x| if is_narrowed { engine.first(x) } else { x });
        }
        let x = if self.has_norms_before { self.norm.forward(engine, &x) } else { x };
        if self.pooling == Pooling::Mean { engine.mean(x) } else { x }
    }
}

impl<E: Engine> Loader<'_, E> {
    fn linear(&self, name: &str, outputs: usize, inputs: usize) -> Result<E::Linear, String> {
        let biases = self.tensors.floats(&format!("{name}.biases"), outputs)?;
        Ok(self.engine.load(&self.tensors.matrix(name, outputs, inputs)?, biases))
    }

    fn norm(&self, name: &str) -> Result<Norm<E>, String> {
        let &Architecture { width, epsilon, .. } = self.architecture;
        let row = |part| self.tensors.floats(&format!("{name}.{part}"), width).map(|row| self.engine.rows(row, width));
        Ok(Norm { gains: row("gains")?, biases: row("biases")?, epsilon })
    }

    fn block(&self, index: usize) -> Result<Block<E>, String> {
        let (&Architecture { width, hidden, heads, .. }, name) = (self.architecture, |part| format!("{index}.{part}"));
        Ok(Block {
            attention: Attention {
                input: self.linear(&name("attention.input"), 3 * width, width)?,
                output: self.linear(&name("attention.output"), width, width)?,
                heads,
                size: width / heads,
            },
            perceptron: Perceptron {
                input: self.linear(&name("perceptron.input"), hidden, width)?,
                output: self.linear(&name("perceptron.output"), width, hidden)?,
            },
            norms: [self.norm(&name("attention.norm"))?, self.norm(&name("perceptron.norm"))?],
        })
    }
}
