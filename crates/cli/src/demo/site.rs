//! The demo's web server: the page, the deployment file, and sample data for visitors.

use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use axum::extract::State;
use axum::http::StatusCode;
use axum::routing::get;
use axum::{Json, Router};
use camel_data::Examples;
use camel_protocol::{Invitation, Weights};
use camel_task::Deployment;
use serde_json::{Value, json};
use tower_http::services::ServeDir;

/// Seats and examples that nobody holds yet. Each is handed out once.
struct Spare {
    seats: Mutex<Vec<(Invitation, Examples)>>,
}

impl Spare {
    fn seats(&self) -> MutexGuard<'_, Vec<(Invitation, Examples)>> {
        self.seats.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

async fn count(State(spare): State<Arc<Spare>>) -> Json<Value> {
    let seats = spare.seats();
    Json(json!({ "left": seats.len(), "examples": seats.last().map_or(0, |(_, examples)| examples.len()) }))
}

async fn take(State(spare): State<Arc<Spare>>) -> Result<Json<Value>, StatusCode> {
    let (invitation, examples) = spare.seats().pop().ok_or(StatusCode::GONE)?;
    let [values, labels] =
        [examples.values(), examples.labels()].map(|floats| hex::encode(Weights::new(floats).bytes()));
    Ok(Json(json!({ "invitation": invitation.reveal(), "values": values, "labels": labels })))
}

/// The built page's folder, and the files of the task's encoder by name.
pub(super) struct Files {
    pub(super) page: PathBuf,
    pub(super) encoder: Vec<(String, Vec<u8>)>,
}

/// `opened` is set once a page has fetched the deployment.
pub(super) fn routes(
    Files { page, encoder }: Files,
    deployment: &Deployment,
    seats: Vec<(Invitation, Examples)>,
    opened: Arc<AtomicBool>,
) -> Router {
    let text = deployment.to_toml();
    let hand_out = move || async move {
        opened.store(true, Ordering::Relaxed);
        text
    };
    let serve = |router: Router<_>, (name, bytes): (String, Vec<u8>)| {
        let bytes = axum::body::Bytes::from(bytes);
        router.route(&format!("/{name}"), get(async move || bytes))
    };
    encoder
        .into_iter()
        .fold(Router::new(), serve)
        .route("/deployment.toml", get(hand_out))
        .route("/sample", get(count).post(take))
        .fallback_service(ServeDir::new(page))
        .with_state(Arc::new(Spare { seats: Mutex::new(seats) }))
}
