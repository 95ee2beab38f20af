//! A publisher's safetensors, as floats.

use anyhow::{Context, Result, bail, ensure};
use half::{bf16, f16};
use safetensors::tensor::TensorView;
use safetensors::{Dtype, SafeTensors};

use super::config::Family;

/// No trained weight comes near it, and sums of them stay finite.
const LARGEST: f32 = 1e9;

pub(super) struct Tensors<'a> {
    file: SafeTensors<'a>,
    /// A model with a head has this before the names of its other tensors.
    prefix: &'static str,
}

impl<'a> Tensors<'a> {
    pub(super) fn new(bytes: &'a [u8], family: Family) -> Result<Self> {
        let advice =
            if bytes.starts_with(b"version https://git-lfs") { "; run `git lfs pull` in its folder" } else { "" };
        let file = SafeTensors::deserialize(bytes).ok();
        let file = file.with_context(|| format!("its model.safetensors is damaged or cut short{advice}"))?;
        Ok(Self { file, prefix: family.name() })
    }

    fn find(&self, name: &str) -> Option<TensorView<'a>> {
        // The first BERTs have other words for these.
        let old = name.replace("LayerNorm.weight", "LayerNorm.gamma").replace("LayerNorm.bias", "LayerNorm.beta");
        let mut names = [name, &old].into_iter().flat_map(|name| [name.to_owned(), format!("{}.{name}", self.prefix)]);
        names.find_map(|name| self.file.tensor(&name).ok())
    }

    pub(super) fn has(&self, name: &str) -> bool {
        self.find(name).is_some()
    }

    pub(super) fn get(&self, name: &str, sizes: &[usize]) -> Result<Vec<f32>> {
        let view = self.find(name).with_context(|| format!("its model.safetensors has no {name}"))?;
        ensure!(view.shape() == sizes, "its {name} has the sizes {:?}, and config.json means {sizes:?}", view.shape());
        let halves = || view.data().as_chunks().0.iter().copied();
        let values: Vec<_> = match view.dtype() {
            Dtype::F32 => view.data().as_chunks().0.iter().copied().map(f32::from_le_bytes).collect(),
            Dtype::F16 => halves().map(|bytes| f16::from_le_bytes(bytes).to_f32()).collect(),
            Dtype::BF16 => halves().map(|bytes| bf16::from_le_bytes(bytes).to_f32()).collect(),
            other => bail!("its {name} is of {other:?}, and Camel takes floats of 16 or 32 bits"),
        };
        ensure!(values.iter().all(|value| value.abs() <= LARGEST), "its {name} has a value that is huge, or no number");
        Ok(values)
    }
}
