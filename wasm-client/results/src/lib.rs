//! A tally study's results, as a module of their own. It is downloaded only when there are counts.
#![cfg(target_arch = "wasm32")]

use camel_protocol::Weights;
use camel_results::charts::Reader;
use camel_results::{Charts, Scope};
use camel_task::{Deployment, Task};
use tsify::{Ts, Tsify};
use wasm_bindgen::prelude::*;

/// What the servers publish of a tally study after a round.
#[wasm_bindgen]
pub struct Published {
    task: Task,
    round: u32,
    counts: Weights,
}

#[wasm_bindgen]
impl Published {
    /// Takes the deployment file, and the bytes that S1 and S2 both vouch for.
    #[wasm_bindgen(constructor)]
    pub fn new(deployment: &str, round: u32, counts: Vec<u8>) -> Result<Self, JsError> {
        Ok(Self { task: deployment.parse::<Deployment>()?.task, round, counts: Weights::from_bytes(counts) })
    }

    /// The charts of `camel results`, for the people who took part. `camel` and `form` are the reader's languages.
    pub fn charts(&self, camel: &str, form: &str) -> Result<Ts<Charts>, JsError> {
        let counts = self.task.tallies().and_then(|tallies| tallies.read(self.round, &self.counts));
        let charts = counts
            .and_then(|counts| Charts::for_reader(&self.task, &counts, Scope::Participants, Reader { camel, form }));
        Ok(charts.ok_or_else(|| JsError::new("the servers' counts do not fit this study"))?.into_ts()?)
    }

    /// The model's weights, if the task has a label.
    pub fn model(&self) -> Option<Vec<u8>> {
        camel_results::trained(&self.task, self.round, &self.counts).map(|weights| weights.bytes().to_vec())
    }
}
