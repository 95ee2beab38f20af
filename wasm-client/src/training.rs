//! What the page can ask for.

use camel_data::{Examples, idx};
use camel_model::Device;
use camel_privacy::format_epsilon;
use camel_protocol::{Invitation, Seed};
use camel_task::{Deployment, Enrolment, Guarantee};
use camel_volunteer::{Ending, Seat};
use serde_json::{Value, json};
use wasm_bindgen::prelude::*;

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
            "deployment": rules.deployment,
            "rounds": privacy.rounds,
            "floor": privacy.min_volunteers,
            "colluding": privacy.colluding_volunteers,
            "maxSubmissions": privacy.max_submissions(),
            "enrolment": privacy.enrolment,
            "security": privacy.security,
            "guarantee": describe(&task.guarantee, privacy.min_examples),
        });
        summary.to_string()
    }

    fn read(&self, names: &[String], files: [&[u8]; 2]) -> Result<Examples, JsError> {
        let [first, second] = names else {
            return Err(JsError::new("choose two files: one of images and one of their labels"));
        };
        let examples = idx::decode(&self.deployment.task.data, [(first, files[0]), (second, files[1])])?;
        Seat::check(&self.deployment, &examples)?;
        Ok(examples)
    }

    /// Reads two IDX files, and returns the guarantee for their owner as JSON. Nothing is sent.
    pub fn inspect(&self, names: Vec<String>, first: &[u8], second: &[u8]) -> Result<String, JsError> {
        let (count, privacy) = (self.read(&names, [first, second])?.len() as u32, &self.deployment.task.privacy);
        Ok(describe(&privacy.guarantee_after(count, privacy.rounds)?, count).to_string())
    }

    /// Follows the training without a seat, until it is finished.
    pub async fn watch(&self, platform: Platform) -> Result<(), JsError> {
        self.run(None, platform).await.map(drop)
    }

    /// Contributes two IDX files. Returns true when training is finished, and false if the
    /// volunteer's budget ran out first.
    pub async fn contribute(
        &self,
        invitation: Option<String>,
        names: Vec<String>,
        first: Vec<u8>,
        second: Vec<u8>,
        use_webgpu: bool,
        platform: Platform,
    ) -> Result<bool, JsError> {
        let invitation = match (invitation, self.deployment.task.privacy.enrolment) {
            (Some(text), _) => text.parse()?,
            (None, Enrolment::Open) => Invitation::unsigned(Seed::fresh()),
            (None, Enrolment::Invitation) => return Err(JsError::new("open this page from your invitation link")),
        };
        let device = if use_webgpu { webgpu().await.map_err(|error| JsError::new(&error))? } else { Device::flex() };
        let seat = Seat::new(&self.deployment, invitation, &self.read(&names, [&first, &second])?, device)?;
        Ok(matches!(self.run(Some(&seat), platform).await?, Ending::Finished(_)))
    }

    async fn run(&self, seat: Option<&Seat>, platform: Platform) -> Result<Ending, JsError> {
        let mut host = BrowserHost { platform, deployment: self.deployment.rules.deployment };
        Ok(camel_volunteer::run(&self.deployment, seat, &mut host).await?)
    }
}
