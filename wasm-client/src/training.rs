//! What the page can ask for.

use camel_data::{Examples, PlainReader};
use camel_model::{Features, file};
use camel_protocol::{Invitation, Seed, Weights};
use camel_task::{Deployment, Enrolment};
use camel_volunteer::{Ending, Host, Ledger, Seat, VolunteerError};
use serde::Serialize;
use tsify::{Ts, Tsify};
use wasm_bindgen::prelude::*;

use crate::burn::{Engine, Work, network};
use crate::files::PlainFiles;
use crate::host::{BrowserHost, Platform};
use crate::reading::purpose;
use crate::summary::{Guarantee, Summary};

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

/// How a volunteer's part has ended.
#[derive(Serialize, Tsify)]
#[serde(tag = "event", rename_all = "lowercase")]
pub enum End {
    Finished,
    Spent,
    Delivered,
    Queued,
    Late,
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

    /// The task and who runs it.
    pub fn summary(&self) -> Result<Ts<Summary>, JsError> {
        Ok(Summary::of(&self.deployment).into_ts()?)
    }

    /// The deployment's digest.
    pub fn digest(&self) -> String {
        self.deployment.rules.deployment.to_string()
    }

    /// What there is to compute.
    pub fn work(&self) -> Result<Ts<Work>, JsError> {
        Ok(Work::of(&self.deployment.task).into_ts()?)
    }

    /// The hash of the task's encoder, if it has one.
    pub fn encoder_sha256(&self) -> Option<String> {
        self.deployment.task.model.encoder().map(|(step, _)| step.sha256.to_string())
    }

    /// What the runtime must know of the task's encoder, as JSON.
    pub fn encoder(&self) -> Result<String, JsError> {
        Ok(serde_json::to_string(&self.deployment.task.model.encoder())?)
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

    /// Follows the training without a seat, until it is finished.
    pub async fn watch(&self, platform: Platform) -> Result<Ts<End>, JsError> {
        let host = &mut BrowserHost::new(platform);
        conclude(camel_volunteer::run(&self.deployment, None, host).await?, host)
    }

    /// Follows a drop-in study from the seat that has taken part, and delivers what it still owes.
    pub async fn follow(&self, invitation: Option<String>, platform: Platform) -> Result<Ts<End>, JsError> {
        let host = &mut BrowserHost::new(platform);
        let invitation = match invitation {
            Some(text) => Some(text.parse()?),
            None => host.update(|ledger| ledger.known_seat()).await.map_err(VolunteerError::Ledger)?,
        };
        let ending = match invitation {
            Some(invitation) => camel_volunteer::follow(&self.deployment, &invitation, host).await,
            None => camel_volunteer::run(&self.deployment, None, host).await,
        };
        conclude(ending?, host)
    }

    /// Gives `platform` what the servers publish now. Under open enrolment any seat will do, so none is kept for it.
    pub async fn fetch(&self, invitation: Option<String>, platform: Platform) -> Result<(), JsError> {
        let host = &mut BrowserHost::new(platform);
        let invitation = invitation.map_or_else(|| Ok(Invitation::unsigned(Seed::fresh())), |text| text.parse())?;
        let (round, published) = camel_volunteer::fetch(&self.deployment, &invitation, host).await?;
        host.show_model(round, &published);
        Ok(())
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
        let invitation = match (invitation, self.deployment.task.privacy.enrolment) {
            (Some(text), _) => text.parse()?,
            (None, Enrolment::Open) => host.update(Ledger::seat).await.map_err(VolunteerError::Ledger)?,
            (None, Enrolment::Invitation) => return Err(JsError::new("open this page from your invitation link")),
        };
        let examples = Examples::new(self.deployment.task.example_width(), values, labels);
        let seat = Seat::new(&self.deployment, invitation, &examples)?;
        drop(examples);
        conclude(camel_volunteer::run(&self.deployment, Some(&seat), host).await?, host)
    }
}

/// Shows the final model if there is one.
fn conclude(ending: Ending, host: &mut BrowserHost) -> Result<Ts<End>, JsError> {
    if let Ending::Finished(Some((round, weights))) = &ending {
        host.show_model(*round, weights);
    }
    let end = match ending {
        Ending::Finished(_) => End::Finished,
        Ending::BudgetSpent => End::Spent,
        Ending::Delivered => End::Delivered,
        Ending::StillWaiting => End::Queued,
        Ending::TooLate => End::Late,
    };
    Ok(end.into_ts()?)
}
