//! What both modules that run a transformer need: its weights from the page's files.

use camel_shapes::Feed;
use camel_transformer::{Description, Encoder, Engine, Part, Weights};
use js_sys::Uint8Array;
use wasm_bindgen::prelude::*;

/// The transformer on `engine`, if `description` is the one that the task pins, and `parts` are those that it lists.
/// `encoding` is the task's hash of it, its number of features and its feed, as JSON.
pub(crate) fn load<E: Engine>(
    engine: E,
    encoding: &str,
    description: &[u8],
    parts: Vec<Uint8Array>,
) -> Result<Encoder<E>, JsError> {
    let ((sha256, outputs, feed), mut parts): ((String, usize, Feed), _) =
        (serde_json::from_str(encoding)?, parts.into_iter());
    let load = || {
        if hex::encode(Part::of(description).sha256) != sha256 {
            return Err("its description is not the one that the task pins".to_owned());
        }
        let next = |_: &Part| Ok(parts.next().ok_or("a part of it is missing")?.to_vec());
        let weights = Weights::join(Description::parse(description)?, next)?;
        match weights.description().architecture().width {
            width if width == outputs => Encoder::new(engine, &weights, &feed),
            width => Err(format!("it gives {width} features, and the task says `outputs = {outputs}`")),
        }
    };
    load().map_err(|problem| JsError::new(&problem))
}
