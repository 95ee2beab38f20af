//! Health, status and Prometheus endpoints.

use std::sync::Arc;

use axum::extract::State;
use axum::http::{StatusCode, header};
use axum::response::IntoResponse;
use axum::routing::get;
use axum::{Json, Router};
use camel_protocol::wire::Phase;
use tokio::net::TcpListener;

use crate::Desk;

async fn health(State(desk): State<Arc<Desk>>) -> (StatusCode, String) {
    match desk.status().phase {
        Phase::Halted(reason) => (StatusCode::SERVICE_UNAVAILABLE, reason + "\n"),
        _ if desk.metrics.links.get() < 2 => {
            (StatusCode::SERVICE_UNAVAILABLE, "waiting for the other servers\n".to_owned())
        }
        _ => (StatusCode::OK, "ok\n".to_owned()),
    }
}

async fn metrics(State(desk): State<Arc<Desk>>) -> impl IntoResponse {
    let mut text = String::new();
    prometheus_client::encoding::text::encode(&mut text, &desk.metrics.registry)
        .expect("writing to memory cannot fail");
    ([(header::CONTENT_TYPE, "application/openmetrics-text; version=1.0.0; charset=utf-8")], text)
}

pub(crate) async fn serve(desk: Arc<Desk>, listener: TcpListener) {
    let routes = Router::new()
        .route("/health", get(health))
        .route("/status", get(async |State(desk): State<Arc<Desk>>| Json(desk.status())))
        .route("/metrics", get(metrics))
        .with_state(desk);
    if let Err(error) = axum::serve(listener, routes).await {
        tracing::error!(%error, "the admin endpoints stopped");
    }
}
