//! The demo's web server: the page, the deployment file, and sample data for visitors.

use std::path::Path;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use axum::extract::State;
use axum::http::StatusCode;
use axum::routing::get;
use axum::{Json, Router};
use camel_data::{Examples, idx};
use camel_protocol::Invitation;
use camel_task::{Deployment, Shape};
use serde_json::{Value, json};
use tower_http::services::ServeDir;

/// Seats and examples that nobody holds yet. Each is handed out once.
struct Spare {
    shape: Shape,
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
    let [images, labels] = idx::encode(spare.shape, &examples).map(hex::encode);
    Ok(Json(json!({ "invitation": invitation.reveal(), "images": images, "labels": labels })))
}

pub(super) fn routes(page: &Path, deployment: &Deployment, seats: Vec<(Invitation, Examples)>) -> Router {
    Router::new()
        .route("/deployment.toml", get(deployment.to_toml()))
        .route("/sample", get(count).post(take))
        .fallback_service(ServeDir::new(page))
        .with_state(Arc::new(Spare { shape: deployment.task.data.shape(), seats: Mutex::new(seats) }))
}
