//! What the page can ask for.

use camel_protocol::{Digest, Invitation, Role, Seed};
use camel_task::{Deployment, Enrolment, Pins};
use camel_volunteer::{Ending, Host, Ledger, Seat, Total, VolunteerError};
use serde::{Deserialize, Serialize};
use tsify::{Ts, Tsify};
use wasm_bindgen::prelude::*;

use crate::host::{BrowserHost, Platform, ledger_in};
use crate::questionnaire::Questionnaire;
use crate::summary::Summary;

/// How a volunteer's part has ended.
#[derive(Serialize, Tsify)]
#[serde(tag = "event", rename_all = "lowercase")]
pub enum End {
    Finished,
    Spent,
    Delivered,
    Queued,
    Late,
    Paused,
    Crowded,
}

/// What a neutral page has of a study.
#[derive(Deserialize)]
struct Asked {
    pins: Pins,
    digest: Digest,
    copies: [String; 3],
}

/// One deployment, as a page sees it.
#[wasm_bindgen]
pub struct Training {
    pub(crate) deployment: Deployment,
}

#[wasm_bindgen]
impl Training {
    /// Reads a deployment file, and refuses one whose task is over its own budget. A neutral page gives its pins, its
    /// link's digest and the servers' copies as JSON in `asked`, and the first of those copies as `deployment`.
    #[wasm_bindgen(constructor)]
    pub fn new(deployment: &str, asked: Option<String>) -> Result<Self, JsError> {
        std::panic::set_hook(Box::new(|panic| web_sys::console::error_1(&panic.to_string().into())));
        let Some(asked) = asked else { return Ok(Self { deployment: deployment.parse()? }) };
        let Asked { pins, digest, copies } = serde_json::from_str(&asked)?;
        Ok(Self { deployment: pins.open(digest, copies.each_ref().map(String::as_str))? })
    }

    /// The task and who runs it.
    pub fn summary(&self) -> Result<Ts<Summary>, JsError> {
        Ok(Summary::of(&self.deployment.task, Some(&self.deployment)).into_ts()?)
    }

    /// Its form. A `flat` one is for trying the model.
    pub fn questionnaire(&self, flat: bool) -> Questionnaire {
        Questionnaire::of(self.deployment.task.clone(), flat)
    }

    /// Whether `invitation` is whole, and is for this deployment. No server is asked.
    pub fn admits(&self, invitation: &str) -> bool {
        let rules = &self.deployment.rules;
        let credential = |seat: Invitation| seat.credential(&rules.deployment, Role::S1, &rules.deployment);
        invitation.parse().is_ok_and(|seat| credential(seat).verify(rules, Role::S1, &rules.deployment).is_some())
    }

    /// This study together with those whose ledgers are stored as `others`.
    pub fn total(&self, others: Vec<String>) -> Result<Option<Ts<Total>>, JsError> {
        let ledgers: Vec<_> = others.iter().map(|text| ledger_in(text)).collect();
        Ok(Total::of(&self.deployment.task, &ledgers)?.map(|total| total.into_ts()).transpose()?)
    }

    /// The deployment's digest.
    pub fn digest(&self) -> String {
        self.deployment.rules.deployment.to_string()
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

    /// Sends one person's answers to a tally study.
    pub async fn answer(
        &self,
        invitation: Option<String>,
        inputs: Vec<f32>,
        label: f32,
        platform: Platform,
    ) -> Result<Ts<End>, JsError> {
        let host = &mut BrowserHost::new(platform);
        let seat = Seat::answering(&self.deployment, self.seat(invitation, host).await?, inputs, label);
        self.send(&seat.ok_or_else(|| JsError::new("these answers are not for this study"))?, host).await
    }
}

impl Training {
    /// The link's `invitation`, or under open enrolment this browser's own.
    pub(crate) async fn seat(&self, invitation: Option<String>, host: &mut BrowserHost) -> Result<Invitation, JsError> {
        match (invitation, self.deployment.task.privacy.enrolment) {
            (Some(text), _) => Ok(text.parse()?),
            (None, Enrolment::Open) => Ok(host.update(Ledger::seat).await.map_err(VolunteerError::Ledger)?),
            (None, Enrolment::Invitation) => Err(JsError::new("open this page from your invitation link")),
        }
    }

    pub(crate) async fn send(&self, seat: &Seat, host: &mut BrowserHost) -> Result<Ts<End>, JsError> {
        conclude(camel_volunteer::run(&self.deployment, Some(seat), host).await?, host)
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
        Ending::Paused => End::Paused,
        Ending::Crowded => End::Crowded,
    };
    Ok(end.into_ts()?)
}
