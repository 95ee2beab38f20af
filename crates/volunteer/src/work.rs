//! A round's work: sample, differentiate, randomise.

use camel_data::Examples;
use camel_model::{ComputeError, Network};
use camel_protocol::{Block, Generator, Report, sample};
use camel_task::Privacy;

/// Examples differentiated at a time, which bounds the memory used.
const BATCH: usize = 64;

/// Draws `count` examples afresh, without replacement and in random order, and hands each one's
/// gradient to `visit`. The accounting relies on all three properties of the draw.
pub async fn visit_sample(
    network: &Network,
    examples: &Examples,
    count: usize,
    generator: &mut Generator,
    mut visit: impl FnMut(&[Block<'_>], &mut Generator),
) -> Result<(), ComputeError> {
    for batch in sample(generator, examples.len(), count).chunks(BATCH) {
        let gradients = network.gradients(&examples.select(batch.iter().copied())).await?;
        gradients.iter().for_each(|gradient| visit(&gradient, generator));
    }
    Ok(())
}

/// One submission's reports. `examples` have been through the model's features.
pub async fn make_reports(
    network: &Network,
    examples: &Examples,
    privacy: &Privacy,
    generator: &mut Generator,
) -> Result<Vec<Report>, ComputeError> {
    let (randomiser, mut reports) = (privacy.randomiser(), Vec::new());
    let randomise =
        |gradient: &[Block<'_>], generator: &mut Generator| reports.push(randomiser.report(gradient, generator));
    visit_sample(network, examples, privacy.reports as usize, generator, randomise).await?;
    Ok(reports)
}
