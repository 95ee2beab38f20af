//! What the page can ask for beyond a tally study's answers: reading files, contributing gradients, and using a model.

use camel_data::{Examples, PlainReader, with_features};
use camel_model::{Features, file};
use camel_protocol::{Digest, Weights};
use camel_volunteer::{Host, Seat};
use js_sys::{Float32Array, Map};
use serde::Serialize;
use tsify::{Ts, Tsify};
use wasm_bindgen::prelude::*;

use crate::burn::Work;
use crate::burn::{Engine, network};
use crate::files::PlainFiles;
use crate::host::{BrowserHost, Platform};
use crate::reading::purpose;
use crate::summary::Guarantee;
use crate::training::{End, Training};

/// The guarantee for some examples, or why they will not do.
#[derive(Serialize, Tsify)]
#[serde(rename_all = "lowercase")]
pub enum Verdict {
    Guarantee(Guarantee),
    Obstacle(String),
}

/// What the model says of an example.
#[derive(Serialize, Tsify)]
pub struct Prediction {
    label: String,
    probability: Option<f32>,
}

#[wasm_bindgen]
impl Training {
    /// What there is to compute.
    pub fn work(&self) -> Result<Ts<Work>, JsError> {
        Ok(Work::of(&self.deployment.task).into_ts()?)
    }

    /// The `values` of examples with these `labels`, with what `features` has for each fingerprint in its place.
    pub fn with_features(
        &self,
        values: Vec<f32>,
        labels: Vec<f32>,
        #[wasm_bindgen(unchecked_param_type = "Map<string, Float32Array>")] features: &Map,
    ) -> Result<Vec<f32>, JsError> {
        let find = |key: &Digest| features.get(&key.to_string().into()).dyn_ref().map(Float32Array::to_vec);
        Ok(with_features(&self.deployment.task, (values, labels), find).map_err(JsError::new)?.into_parts().0)
    }

    /// An empty set of files, to learn from or else to predict on, with the volunteer's `answers` as JSON.
    /// A task with pictures has none.
    pub fn files(&self, labelled: bool, answers: &str) -> Result<Option<PlainFiles>, JsError> {
        let data = &self.deployment.task.data;
        let reader = PlainReader::new(data, purpose(labelled), serde_json::from_str(answers)?);
        Ok(reader.map(|reader| PlainFiles { data: data.clone(), reader }))
    }

    /// What holds for the owner of `held` examples. Nothing is sent.
    pub async fn judge(&self, held: u32, platform: Platform) -> Result<Ts<Verdict>, JsError> {
        let task = &self.deployment.task;
        // A ledger that cannot be read is reported when it is needed, and then nothing is sent.
        let ledger = BrowserHost::new(platform).update(|ledger| ledger.clone()).await.unwrap_or_default();
        let count = ledger.examples(&task.privacy, held);
        let verdict = match Seat::check(&self.deployment, held as usize) {
            Err(error) => Verdict::Obstacle(error.to_string()),
            Ok(()) if count == task.privacy.min_examples() => {
                Verdict::Guarantee(Guarantee::new(&task.guarantee, count))
            }
            Ok(()) => Verdict::Guarantee(Guarantee::new(&task.guarantee_after(count, task.privacy.rounds)?, count)),
        };
        Ok(verdict.into_ts()?)
    }

    /// What the model says of the first example in `values`, of which there must be one.
    pub async fn predict(
        &self,
        mut values: Vec<f32>,
        weights: Vec<u8>,
        engine: Option<Engine>,
    ) -> Result<Ts<Prediction>, JsError> {
        let task = &self.deployment.task;
        values.truncate(task.example_width());
        let example = Features::new(&task.model).apply(&Examples::new(task.example_width(), values, vec![0.0]));
        let said =
            network(&task.model, &Weights::from_bytes(weights).values(), engine.as_ref()).predict(&example).await?[0];
        Ok(Prediction { label: task.data.target.describe(said.label), probability: said.probability }.into_ts()?)
    }

    /// The model as safetensors.
    pub fn export(&self, weights: Vec<u8>, round: u32) -> Vec<u8> {
        let task = &self.deployment.task;
        file::encode(task, &Weights::from_bytes(weights), round, Some(&task.guarantee))
    }

    /// Contributes examples, with their gradients from `engine` if there is one.
    pub async fn contribute(
        &self,
        invitation: Option<String>,
        values: Vec<f32>,
        labels: Vec<f32>,
        engine: Option<Engine>,
        platform: Platform,
    ) -> Result<Ts<End>, JsError> {
        let host = &mut BrowserHost { platform, engine };
        let examples = Examples::new(self.deployment.task.example_width(), values, labels);
        let seat = Seat::new(&self.deployment, self.seat(invitation, host).await?, &examples)?;
        drop(examples);
        self.send(&seat, host).await
    }
}
