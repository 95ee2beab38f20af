//! Health, status and Prometheus endpoints. Those at the top are about the server's own training.

use std::sync::Arc;

use axum::extract::{Path, State};
use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};
use axum::routing::get;
use axum::{Json, Router};
use camel_protocol::wire::Phase;
use serde::Serialize;
use tokio::net::TcpListener;

use super::metrics::Scrape;
use crate::hall::{Absence, Entry, Hall, Running};

type Answer = Result<Response, (StatusCode, String)>;
type Found = Result<Arc<Running>, Absence>;

fn unavailable(reason: &str) -> (StatusCode, String) {
    (StatusCode::SERVICE_UNAVAILABLE, format!("{reason}\n"))
}

fn running(found: Found) -> Result<Arc<Running>, (StatusCode, String)> {
    found.map_err(|absence| match absence {
        Absence::Unknown => (StatusCode::NOT_FOUND, "no such training; /trainings lists them\n".to_owned()),
        Absence::Retired => (StatusCode::GONE, "this training is retired\n".to_owned()),
        Absence::Down(reason) => unavailable(&reason),
    })
}

/// The one training whose digest starts with `name`.
fn named(hall: &Hall, name: &str) -> Found {
    let mut entries = hall.entries();
    entries.retain(|entry| entry.digest.is_some_and(|digest| digest.to_string().starts_with(name)));
    entries.pop().filter(|_| entries.is_empty()).map_or(Err(Absence::Unknown), |entry| entry.state)
}

/// The server's own training, unless it has none or has retired it.
fn own(hall: &Hall) -> Option<Found> {
    Some(hall.find(None)).filter(|found| !matches!(found, Err(Absence::Unknown | Absence::Retired)))
}

/// "ok", with any warning after it.
fn verdict(hall: &Hall, found: Option<Found>) -> Result<String, (StatusCode, String)> {
    let warning =
        hall.certificate.as_ref().map_or(Ok(None), |own| own.health()).map_err(|fault| unavailable(&fault))?;
    match found.map(running).transpose()?.map(|running| (running.desk.status().phase, running.desk.metrics.links.get()))
    {
        Some((Phase::Halted(reason), _)) => Err(unavailable(&reason)),
        Some((_, ..2)) => Err(unavailable("waiting for the other servers")),
        _ => Ok(warning.map_or_else(|| "ok\n".to_owned(), |warning| format!("ok, but {warning}\n"))),
    }
}

fn health(hall: &Hall, found: Option<Found>) -> Answer {
    verdict(hall, found).map(IntoResponse::into_response)
}

fn status(found: Found) -> Answer {
    Ok(Json(running(found)?.desk.status()).into_response())
}

fn metrics(scrape: Scrape) -> Answer {
    let kind = [(header::CONTENT_TYPE, "application/openmetrics-text; version=1.0.0; charset=utf-8")];
    Ok((kind, scrape.text()).into_response())
}

#[derive(Serialize)]
struct Listed {
    training: Option<camel_protocol::Digest>,
    name: Option<String>,
    health: String,
    status: Option<camel_protocol::wire::Status>,
}

fn list(hall: &Hall) -> Json<Vec<Listed>> {
    let describe = |Entry { digest, state }: Entry| Listed {
        training: digest,
        name: state.as_ref().ok().map(|running| running.desk.deployment.task.name.clone()),
        status: state.as_ref().ok().map(|running| running.desk.status()),
        health: verdict(hall, Some(state)).unwrap_or_else(|(_, reason)| reason).trim_end().to_owned(),
    };
    Json(hall.entries().into_iter().map(describe).collect())
}

pub(crate) async fn serve(hall: Arc<Hall>, listener: TcpListener) {
    let whole = |answer: fn(Arc<Hall>) -> Answer| get(async move |State(hall)| answer(hall));
    let one = |answer: fn(Arc<Hall>, Found) -> Answer| {
        get(async move |State(hall): State<Arc<Hall>>, Path(name): Path<String>| {
            answer(hall.clone(), named(&hall, &name))
        })
    };
    let routes = Router::new()
        .route("/health", whole(|hall| health(&hall, own(&hall))))
        .route("/status", whole(|hall| status(hall.find(None))))
        .route(
            "/metrics",
            whole(|hall| metrics(Scrape { only: own(&hall).map(running).transpose()?, hall, is_top: true })),
        )
        .route("/trainings", whole(|hall| Ok(list(&hall).into_response())))
        .route("/trainings/metrics", whole(|hall| metrics(Scrape { hall, only: None, is_top: true })))
        .route("/trainings/{name}/health", one(|hall, found| health(&hall, Some(found))))
        .route("/trainings/{name}/status", one(|_, found| status(found)))
        .route(
            "/trainings/{name}/metrics",
            one(|hall, found| metrics(Scrape { hall, only: Some(running(found)?), is_top: false })),
        )
        .with_state(hall);
    if let Err(error) = axum::serve(listener, routes).await {
        tracing::error!(%error, "the admin endpoints stopped");
    }
}
