//! What the page can ask for.

use camel_data::{Encode, Examples, Purpose, Reader};
use camel_model::{Device, Features, Network, Prediction, file};
use camel_privacy::format_epsilon;
use camel_protocol::Weights;
use camel_task::{Deployment, Enrolment, Guarantee};
use camel_volunteer::{Ending, Host, Ledger, Seat, VolunteerError};
use serde_json::{Value, json};
use wasm_bindgen::prelude::*;

use crate::encoder::Runtime;
use crate::files::{Files, Inspection, preview};
use crate::host::{BrowserHost, Platform};

/// Burn's WebGPU device, or an error if the browser has no adapter.
pub async fn webgpu() -> Result<Device, String> {
    Device::wgpu_options().init_async().await.map_err(|error| format!("WebGPU cannot start: {error}"))
}

/// The figures go to the page as text, so that it cannot round them down.
fn describe(guarantee: &Guarantee, examples: u32) -> Value {
    json!({
        "examples": examples,
        "epsilon": format_epsilon(guarantee.epsilon),
        "collusion": format_epsilon(guarantee.epsilon_collusion),
        "delta": guarantee.delta,
    })
}

/// One deployment, as a page sees it.
#[wasm_bindgen]
pub struct Training {
    deployment: Deployment,
}

#[wasm_bindgen]
impl Training {
    /// Reads a deployment file, and refuses one whose task is over its own budget.
    #[wasm_bindgen(constructor)]
    pub fn new(deployment: &str) -> Result<Self, JsError> {
        std::panic::set_hook(Box::new(|panic| web_sys::console::error_1(&panic.to_string().into())));
        Ok(Self { deployment: deployment.parse()? })
    }

    /// The task and who runs it, as JSON.
    pub fn summary(&self) -> String {
        let Deployment { task, organiser, servers, rules, .. } = &self.deployment;
        let privacy = &task.privacy;
        let summary = json!({
            "name": task.name,
            "description": task.description,
            "organiser": organiser,
            "operators": servers.each_ref().map(|server| &server.operator),
            "urls": servers.each_ref().map(|server| &server.url),
            "data": task.data,
            "encoder": task.model.encoder().map(|(step, _)| step.sha256),
            "measure": task.data.measure(),
            "minExamples": privacy.min_examples(),
            "maxExamples": privacy.max_examples(),
            "unit": privacy.unit,
            "dropIn": task.round.is_drop_in(),
            "sealed": rules.is_sealed(),
            "reports": privacy.reports,
            "deployment": rules.deployment,
            "rounds": privacy.rounds,
            "floor": privacy.min_volunteers,
            "colluding": privacy.crowd(),
            "cover": privacy.cover(),
            "maxSubmissions": privacy.max_submissions(),
            "enrolment": privacy.enrolment,
            "security": privacy.security,
            "guarantee": describe(&task.guarantee, privacy.min_examples()),
        });
        summary.to_string()
    }

    /// What a [`Runtime`] must know of the task's encoder, as JSON.
    pub fn encoder(&self) -> String {
        json!(self.deployment.task.model.encoder()).to_string()
    }

    /// An empty set of files, to learn from or else to predict on, with the volunteer's `answers` as JSON.
    /// A task with an encoder needs its `runtime`.
    pub fn files(&self, labelled: bool, answers: &str, runtime: Option<Runtime>) -> Result<Files, JsError> {
        let (task, purpose) = (&self.deployment.task, if labelled { Purpose::Learn } else { Purpose::Predict });
        if task.model.encoder().is_some() != runtime.is_some() {
            return Err(JsError::new("the task's encoder is not loaded"));
        }
        let encoder = runtime.map(|runtime| Box::new(runtime) as Box<dyn Encode>);
        Ok(Files::new(Reader::encoding(&task.data, purpose, serde_json::from_str(answers)?, encoder)))
    }

    /// The examples in `files`, with their owner's guarantee or why they will not do. Nothing is sent.
    pub async fn inspect(&self, files: Files, platform: Platform) -> Result<Inspection, JsError> {
        let (reading, task) = (files.finish()?, &self.deployment.task);
        let (examples, mut preview) = (&reading.examples, preview(&task.data, &reading));
        // A ledger that cannot be read is reported when it is needed, and then nothing is sent.
        let ledger = BrowserHost { platform }.update(|ledger| ledger.clone()).await.unwrap_or_default();
        let count = ledger.examples(&task.privacy, examples.len() as u32);
        match Seat::check(&self.deployment, examples) {
            Ok(()) => {
                preview["guarantee"] = describe(&task.privacy.guarantee_after(count, task.privacy.rounds)?, count)
            }
            Err(error) => preview["obstacle"] = error.to_string().into(),
        }
        Ok(Inspection {
            preview: preview.to_string(),
            values: examples.values().into(),
            labels: examples.labels().into(),
            pictures: reading.pictures.iter().map(|pixels| pixels[..].into()).collect(),
        })
    }

    /// What the model says of the first example in `files`, as JSON.
    pub async fn predict(&self, files: Files, weights: Vec<u8>) -> Result<String, JsError> {
        let (reading, task) = (files.finish()?, &self.deployment.task);
        if reading.examples.is_empty() {
            return Err(JsError::new(reading.skips.first().map_or("there is no example", |skip| &skip.reason)));
        }
        let network = Network::new(&task.model, &Weights::from_bytes(weights).values(), &Device::flex());
        let Prediction { label, probability } =
            network.predict(&Features::new(&task.model).apply(&reading.examples.select([0]))).await?[0];
        Ok(json!({ "label": task.data.target.describe(label), "probability": probability }).to_string())
    }

    /// The model as safetensors.
    pub fn export(&self, weights: Vec<u8>, round: u32) -> Vec<u8> {
        let task = &self.deployment.task;
        file::encode(task, &Weights::from_bytes(weights), round, Some(&task.guarantee))
    }

    /// Follows the training without a seat, until it is finished.
    pub async fn watch(&self, platform: Platform) -> Result<String, JsError> {
        let host = &mut BrowserHost { platform };
        Ok(conclude(camel_volunteer::run(&self.deployment, None, host).await?, host))
    }

    /// Follows a drop-in study from the seat that has taken part, and delivers what it still owes.
    pub async fn follow(&self, invitation: Option<String>, platform: Platform) -> Result<String, JsError> {
        let host = &mut BrowserHost { platform };
        let invitation = match invitation {
            Some(text) => Some(text.parse()?),
            None => host.update(|ledger| ledger.known_seat()).await.map_err(VolunteerError::Ledger)?,
        };
        let ending = match invitation {
            Some(invitation) => camel_volunteer::follow(&self.deployment, &invitation, host).await,
            None => camel_volunteer::run(&self.deployment, None, host).await,
        };
        Ok(conclude(ending?, host))
    }

    /// Contributes examples. Returns how that ended.
    pub async fn contribute(
        &self,
        invitation: Option<String>,
        values: Vec<f32>,
        labels: Vec<f32>,
        use_webgpu: bool,
        platform: Platform,
    ) -> Result<String, JsError> {
        let host = &mut BrowserHost { platform };
        let invitation = match (invitation, self.deployment.task.privacy.enrolment) {
            (Some(text), _) => text.parse()?,
            (None, Enrolment::Open) => host.update(Ledger::seat).await.map_err(VolunteerError::Ledger)?,
            (None, Enrolment::Invitation) => return Err(JsError::new("open this page from your invitation link")),
        };
        let device = if use_webgpu { webgpu().await.map_err(|error| JsError::new(&error))? } else { Device::flex() };
        let examples = Examples::new(self.deployment.task.example_width(), values, labels);
        let seat = Seat::new(&self.deployment, invitation, &examples, device)?;
        drop(examples);
        Ok(conclude(camel_volunteer::run(&self.deployment, Some(&seat), host).await?, host))
    }
}

/// Shows the final model if there is one, and names the ending as the page's event.
fn conclude(ending: Ending, host: &mut BrowserHost) -> String {
    if let Ending::Finished(Some((round, weights))) = &ending {
        host.show_model(*round, weights);
    }
    let event = match ending {
        Ending::Finished(_) => "finished",
        Ending::BudgetSpent => "spent",
        Ending::Delivered => "delivered",
        Ending::StillWaiting => "queued",
    };
    event.to_owned()
}
