//! Drafting `[data]` and the fixed steps for pictures.

use anyhow::{Context, Result};
use camel_encoders::{Added, efficientnet, published};
use camel_task::{Encoder, Shape};

use super::{Outline, Request, list};

/// Without an encoder, larger pictures are drafted at this size, since noise grows with the number of parameters.
const SIDE: usize = 32;

/// Whether the default encoder is likely to beat wavelets on a sample with pictures up to this size.
fn are_photographs(found: Shape) -> bool {
    found.height.min(found.width) >= if found.channels == 3 { SIDE } else { 2 * SIDE }
}

fn with_lines(size: &str, features: &'static str, classes: &[String]) -> Outline {
    let data = format!(
        "kind = \"image\"\n{size}\n# Volunteers name their folders after these, or give a label table.\nclasses = {}",
        list(classes)
    );
    Outline { data, features, encoder: None, is_encoded: false, outputs: classes.len() }
}

fn plain(found: Shape, classes: &[String]) -> Outline {
    let longest = found.height.max(found.width);
    let [height, width] = [found.height, found.width].map(|side| (side * SIDE.min(longest)).div_ceil(longest));
    let features = match height.min(width) {
        16.. => include_str!("scattering.toml"),
        _ => "features = [{ type = \"standardise\", mean = 0.5, deviation = 0.3 }]\n",
    };
    let size = format!(
        "# Pictures are stretched to this size. Use 1 channel for grey and 3 for colour.\n\
         channels = {}\nheight = {height}\nwidth = {width}",
        found.channels
    );
    with_lines(&size, features, classes)
}

fn photographs(found: Shape, classes: &[String], step: Encoder, wanted: usize) -> Outline {
    let longest = found.height.max(found.width);
    // The step enlarges tiny pictures more smoothly than the reader does.
    let side = if longest <= wanted.min(2 * SIDE) { longest } else { wanted };
    let step = Encoder { size: (side < wanted).then_some(wanted), ..step };
    let size = format!(
        "# The middle of each picture is cut out, and brought to this size. `fit = \"stretch\"` keeps all of it.\n\
         channels = 3\nheight = {side}\nwidth = {side}\nfit = \"crop\""
    );
    Outline { encoder: Some(step), is_encoded: true, ..with_lines(&size, "", classes) }
}

/// For a sample with pictures up to the size that was `found`.
pub(super) fn outline(request: &Request<'_>, found: Shape, classes: &[String]) -> Result<Outline> {
    if let Some(Added { step, picture, .. }) = request.encoder {
        let picture = picture.context("that encoder takes texts, and the sample is pictures")?;
        return Ok(photographs(found, classes, step.clone(), picture.height));
    }
    // Released programs run no transformer.
    let step = if request.format == 1 { efficientnet::step() } else { published::PHOTOGRAPHS.step() };
    let has_encoder = are_photographs(found) && (request.has_encoder)(&step);
    Ok(if has_encoder { photographs(found, classes, step, published::SIDE) } else { plain(found, classes) })
}
