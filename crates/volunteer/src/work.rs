//! A round's work: sample, differentiate, randomise.

use camel_data::Examples;
use camel_model::{ComputeError, Network};
use camel_protocol::{Generator, Report, sample};
use camel_task::Privacy;

/// One submission's reports. `examples` have been through the model's features.
///
/// They are drawn afresh, without replacement and in random order. The accounting relies on all three.
pub async fn make_reports(
    network: &Network,
    examples: &Examples,
    privacy: &Privacy,
    generator: &mut Generator,
) -> Result<Vec<Report>, ComputeError> {
    let (randomiser, mut reports) = (privacy.randomiser(), Vec::new());
    for batch in sample(generator, examples.len(), privacy.reports as usize).chunks(network.best_batch()) {
        let gradients = network.gradients(examples, batch).await?;
        reports.extend(gradients.iter().map(|gradient| randomiser.report(&gradient, generator)));
    }
    Ok(reports)
}
