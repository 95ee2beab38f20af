//! A transformer's weights: one safetensors file, which travels in parts.

use half::f16;
use safetensors::tensor::TensorView;
use safetensors::{Dtype, SafeTensors};

use crate::{Architecture, Description, Matrix, Part};

/// The weights that a description pins.
pub struct Weights {
    description: Description,
    file: Vec<u8>,
}

/// Its tensors, by name. Each is given out only if it has the sizes that the architecture needs.
pub(crate) struct Tensors<'a>(SafeTensors<'a>);

/// Gathers tensors into [`Weights`].
#[derive(Default)]
pub struct Writer(Vec<(String, Dtype, Vec<usize>, Vec<u8>)>);

impl Weights {
    /// Joins the parts of `description`, which `load` gives one at a time.
    pub fn join(
        description: Description,
        mut load: impl FnMut(&Part) -> Result<Vec<u8>, String>,
    ) -> Result<Self, String> {
        let mut file = Vec::with_capacity(description.parts().iter().map(|part| part.bytes).sum());
        for part in description.parts() {
            let bytes = load(part)?;
            if Part::of(&bytes) != *part {
                return Err(format!("its part {} is damaged or cut short", part.file_name()));
            }
            file.extend(bytes);
        }
        Ok(Self { description, file })
    }

    /// What pins them.
    pub fn description(&self) -> &Description {
        &self.description
    }

    /// Each part, with its bytes.
    pub fn parts(&self) -> impl Iterator<Item = (&Part, &[u8])> {
        let mut rest = &self.file[..];
        self.description.parts().iter().map_while(move |part| Some((part, rest.split_off(..part.bytes)?)))
    }

    pub(crate) fn tensors(&self) -> Result<Tensors<'_>, String> {
        SafeTensors::deserialize(&self.file).map(Tensors).map_err(|_| "its weights are no safetensors".to_owned())
    }
}

impl<'a> Tensors<'a> {
    fn bytes(&self, name: &str, dtype: Dtype, sizes: Option<&[usize]>) -> Result<&'a [u8], String> {
        let fits = |view: &TensorView<'_>| view.dtype() == dtype && sizes.is_none_or(|sizes| view.shape() == sizes);
        let found = self.0.tensor(name).ok().filter(fits);
        Ok(found.ok_or_else(|| format!("its weights have no {name} that fits its description"))?.data())
    }

    pub(crate) fn floats(&self, name: &str, count: usize) -> Result<Vec<f32>, String> {
        let bytes = self.bytes(name, Dtype::F32, Some(&[count]))?;
        Ok(bytes.as_chunks().0.iter().map(|bytes| f32::from_le_bytes(*bytes)).collect())
    }

    pub(crate) fn halves(&self, name: &str, count: usize) -> Result<Vec<f32>, String> {
        let bytes = self.bytes(name, Dtype::F16, Some(&[count]))?;
        Ok(bytes.as_chunks().0.iter().map(|bytes| f16::from_le_bytes(*bytes).to_f32_const()).collect())
    }

    pub(crate) fn matrix(&self, name: &str, rows: usize, columns: usize) -> Result<Matrix, String> {
        let bytes = self.bytes(&format!("{name}.values"), Dtype::I8, Some(&[rows, columns]))?;
        let scales = self.floats(&format!("{name}.scales"), rows)?;
        Ok(Matrix { values: bytes.iter().map(|byte| byte.cast_signed()).collect(), scales })
    }

    pub(crate) fn text(&self, name: &str) -> Result<&'a str, String> {
        str::from_utf8(self.bytes(name, Dtype::U8, None)?).map_err(|_| format!("its {name} is not UTF-8"))
    }
}

impl Writer {
    /// Adds a vector, as it is.
    pub fn floats(&mut self, name: &str, values: &[f32]) {
        let bytes = values.iter().flat_map(|value| value.to_le_bytes()).collect();
        self.0.push((name.to_owned(), Dtype::F32, vec![values.len()], bytes));
    }

    /// Adds a vector, in 16 bits.
    pub fn halves(&mut self, name: &str, values: &[f32]) {
        let bytes = values.iter().flat_map(|&value| f16::from_f32_const(value).to_le_bytes()).collect();
        self.0.push((name.to_owned(), Dtype::F16, vec![values.len()], bytes));
    }

    /// Adds a matrix.
    pub fn matrix(&mut self, name: &str, matrix: &Matrix) {
        let bytes = matrix.values.iter().map(|value| value.cast_unsigned()).collect();
        self.0.push((format!("{name}.values"), Dtype::I8, vec![matrix.rows(), matrix.columns()], bytes));
        self.floats(&format!("{name}.scales"), &matrix.scales);
    }

    /// Adds a text.
    pub fn text(&mut self, name: &str, text: &str) {
        self.0.push((name.to_owned(), Dtype::U8, vec![text.len()], text.into()));
    }

    /// The weights of a transformer with this `architecture`.
    pub fn finish(self, architecture: Architecture) -> Result<Weights, String> {
        let views = self.0.iter().map(|(name, dtype, sizes, bytes)| {
            (name, TensorView::new(*dtype, sizes.clone(), bytes).expect("the sizes are those of the bytes"))
        });
        let file = safetensors::serialize(views, None).map_err(|error| error.to_string())?;
        let description = Description::new(architecture, file.chunks(Part::MAX_BYTES).map(Part::of).collect())?;
        Ok(Weights { description, file })
    }
}
