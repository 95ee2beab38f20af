//! The volunteer's platform in a worker. Storage, timers and display are the page's.

use std::cell::Cell;
use std::rc::Rc;
use std::time::Duration;

use camel_protocol::Weights;
use camel_task::{Deployment, Models};
use camel_volunteer::{Event, Host, Ledger};
use futures::FutureExt;
use futures::future::Map;
use js_sys::{Promise, Uint8Array};
use serde::{Deserialize, Serialize};
use tsify::{Ts, Tsify};
use wasm_bindgen::prelude::*;
use wasm_bindgen_futures::JsFuture;

#[cfg(feature = "gradients")]
use crate::burn::{Engine, network};
use crate::sockets::Sockets;

#[wasm_bindgen(typescript_custom_section)]
const PLATFORM: &str = "
export interface Platform {
  notify(event: Event): void;
  /** Fetches at most `bytes` from `url`. It replaces any earlier download. */
  download(url: string, bytes: number): Promise<Uint8Array>;
  /** Offers the weights after a round. */
  model(round: number, weights: Uint8Array): void;
  pause(milliseconds: number): Promise<void>;
  /** Replaces the ledger's text, atomically and durably. Stores nothing if `change` throws or gives none. */
  update(change: (stored: string | undefined) => string | undefined): Promise<void>;
}";

#[wasm_bindgen]
extern "C" {
    /// What the page provides.
    #[derive(Clone)]
    #[wasm_bindgen(typescript_type = "Platform")]
    pub type Platform;

    #[wasm_bindgen(method)]
    fn notify(this: &Platform, event: Ts<Event>);

    #[wasm_bindgen(method)]
    pub(crate) fn download(this: &Platform, url: &str, bytes: usize) -> Promise;

    #[wasm_bindgen(method)]
    fn model(this: &Platform, round: u32, weights: Uint8Array);

    #[wasm_bindgen(method)]
    fn pause(this: &Platform, milliseconds: f64) -> Promise;

    #[wasm_bindgen(method)]
    fn update(this: &Platform, change: &JsValue) -> Promise;
}

/// The format written. The first has only `sent` and `attempt`.
const FORMAT: u32 = 2;

/// A ledger as the browser stores it.
#[derive(Deserialize, Serialize)]
struct Stored {
    format: u32,
    #[serde(flatten)]
    ledger: Ledger,
}

/// The ledger that is stored as `text`, unless that is damaged or from a newer Camel.
pub(crate) fn ledger_in(text: &str) -> Option<Ledger> {
    serde_json::from_str(text).ok().filter(|own: &Stored| (1..=FORMAT).contains(&own.format)).map(|own| own.ledger)
}

pub(crate) struct BrowserHost {
    pub(crate) platform: Platform,
    #[cfg(feature = "gradients")]
    pub(crate) engine: Option<Engine>,
}

/// What the page has thrown, as text.
pub(crate) fn reason(error: JsValue) -> String {
    error
        .dyn_into::<js_sys::Error>()
        .map_or_else(|other| other.unchecked_into::<js_sys::Object>().to_string(), |error| error.message())
        .into()
}

impl BrowserHost {
    /// A host that computes no gradient.
    pub(crate) fn new(platform: Platform) -> Self {
        Self {
            platform,
            #[cfg(feature = "gradients")]
            engine: None,
        }
    }
}

impl Host for BrowserHost {
    type Connection = Sockets;
    type Pause = Map<JsFuture, fn(Result<JsValue, JsValue>)>;
    #[cfg(feature = "gradients")]
    type Backend = Engine;

    async fn connect(&mut self, deployment: &Deployment, models: Models) -> Result<Sockets, String> {
        Sockets::open(deployment, models, self.platform.clone())
    }

    #[cfg(feature = "gradients")]
    fn network(&mut self, model: &camel_task::Model, weights: &[f32]) -> camel_model::NetworkOn<Engine> {
        network(model, weights, self.engine.as_ref())
    }

    fn pause(&mut self, time: Duration) -> Self::Pause {
        JsFuture::from(self.platform.pause(time.as_secs_f64() * 1000.0)).map(drop)
    }

    async fn update<T: 'static>(&mut self, change: impl FnOnce(&mut Ledger) -> T + 'static) -> Result<T, String> {
        let value = Rc::new(Cell::new(None));
        let result = value.clone();
        let change = Closure::once(move |stored: Option<String>| {
            let ledger = stored.map_or_else(|| Some(Ledger::default()), |text| ledger_in(&text));
            let mut ledger =
                ledger.ok_or_else(|| JsError::new("the stored record is damaged, or from a newer Camel"))?;
            let before = ledger.clone();
            result.set(Some(change(&mut ledger)));
            Ok::<_, JsError>(
                (ledger != before).then(|| serde_json::to_string(&Stored { format: FORMAT, ledger })).transpose()?,
            )
        });
        let stored = JsFuture::from(self.platform.update(change.as_ref())).await;
        stored.map_err(reason)?;
        value.take().ok_or_else(|| "the browser's storage did not answer".to_owned())
    }

    fn notify(&mut self, event: Event) {
        self.platform.notify(event.into_ts().expect("events are plain data"));
    }

    fn show_model(&mut self, round: u32, weights: &Weights) {
        self.platform.model(round, weights.bytes().into());
    }
}
