//! The volunteers' port: HTTP that leads to a training's WebSocket, its deployment file or its model.

use std::convert::Infallible;
use std::sync::{Arc, Mutex};

use axum::body::Body;
use axum::http::{Method, Request, StatusCode, header};
use axum::response::{IntoResponse, Response};
use camel_protocol::Digest;
use camel_protocol::wire::{self, FromVolunteer, ToVolunteer};
use camel_task::{Models, Route};
use hyper::body::Incoming;
use hyper::server::conn::http1;
use hyper::service::service_fn;
use hyper::upgrade::OnUpgrade;
use hyper_util::rt::TokioIo;
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::{Notify, OwnedSemaphorePermit};
use tokio::time::{Instant, timeout_at};
use tokio_rustls::TlsAcceptor;
use tokio_tungstenite::tungstenite::handshake::server::create_response_with_body;
use tokio_util::either::Either;

use super::addresses::{Addresses, Guest};
use super::listener;
use super::places::{Place, Places};
use super::websocket::{Gate, PATIENCE, Stream};
use crate::hall::{Absence, Hall, Running};
use crate::{Caller, Socket, converse, locked};

/// The most of a request's head, and of a model that waits for its reader.
const BUFFER: usize = 32 << 10;

struct Gateway {
    hall: Arc<Hall>,
    tls: Option<TlsAcceptor>,
    addresses: Arc<Addresses>,
    sockets: Arc<Places>,
    downloads: Arc<Places>,
}

/// A WebSocket whose handshake has been answered.
struct Upgrade {
    upgraded: OnUpgrade,
    models: Models,
    /// Its training, or why it has none.
    training: Result<(Arc<Running>, Place), &'static str>,
}

/// What a connection holds.
#[derive(Default)]
struct Held {
    guest: Option<Guest>,
    /// Until the connection has a place in a training.
    permit: Option<OwnedSemaphorePermit>,
    download: Option<Place>,
    upgrade: Option<Upgrade>,
}

pub(crate) async fn serve(hall: Arc<Hall>, addresses: Arc<Addresses>, listener: TcpListener) {
    let (most, tls) = (hall.limits.connections.get() as usize, hall.certificate.clone().map(|own| own.acceptor()));
    let gateway = Arc::new(Gateway { hall, tls, addresses, sockets: Places::new(most), downloads: Places::new(most) });
    listener::accept(listener, most, &gateway.hall.refused, |stream, permit| gateway.clone().attend(stream, permit))
        .await;
}

impl Gateway {
    /// Serves a connection to its end. `None` if it got nowhere.
    async fn attend(self: Arc<Self>, stream: TcpStream, permit: OwnedSemaphorePermit) -> Option<()> {
        let mut held = Held { permit: Some(permit), ..Held::default() };
        if let Some(origin) = self.addresses.direct(stream.peer_addr().ok()?.ip()) {
            held.guest = Some(self.addresses.enter(origin)?);
        }
        let Held { guest, permit, download, upgrade } = Box::pin(self.speak_http(stream, held)).await?;
        let Some(Upgrade { upgraded, models, training }) = upgrade else { return download.map(drop) };
        let parts = upgraded.await.ok()?.downcast::<TokioIo<Stream>>().ok()?;
        let limit = training.as_ref().map_or(0, |(running, _)| FromVolunteer::limit(&running.desk.deployment.rules));
        let rate = self.hall.limits.frames_per_second.get();
        // Left as it is, the request's whole buffer would stay with the socket.
        let mut early = Vec::from(parts.read_buf);
        early.shrink_to_fit();
        let mut gate = Gate::new(parts.io.into_inner(), early, limit, rate).await;
        match training {
            Ok((running, _place)) => {
                drop((permit, download));
                running.closed.run_until_cancelled(converse(&running.desk, gate, Caller { models, guest })).await;
                Some(())
            }
            Err(reason) => {
                let _ = gate.send(wire::encode(&ToVolunteer::Refused(reason.to_owned())).into()).await
                    && gate.flush().await;
                None
            }
        }
    }

    /// Answers requests until the connection closes, stalls or becomes a WebSocket.
    async fn speak_http(&self, stream: TcpStream, held: Held) -> Option<Held> {
        let mut deadline = Instant::now() + self.hall.limits.handshake();
        let stream: Stream = match &self.tls {
            Some(tls) => Either::Right(Box::new(timeout_at(deadline, tls.accept(stream)).await.ok()?.ok()?)),
            None => Either::Left(stream),
        };
        let (held, progress) = (Mutex::new(held), Arc::new(Notify::new()));
        let service = service_fn(|request| {
            let answer = self.answer(request, &mut locked(&held), &progress).unwrap_or_else(|status| {
                let text = status.canonical_reason().unwrap_or_default();
                let origin = (header::ACCESS_CONTROL_ALLOW_ORIGIN, "*");
                (status, [(header::CACHE_CONTROL, "no-store"), (header::CONNECTION, "close"), origin], text)
                    .into_response()
            });
            std::future::ready(Ok::<_, Infallible>(answer))
        });
        let stalled = async {
            while timeout_at(deadline, progress.notified()).await.is_ok() {
                deadline = Instant::now() + PATIENCE;
            }
        };
        let connection = http1::Builder::new().max_buf_size(BUFFER).serve_connection(TokioIo::new(stream), service);
        tokio::select! { _ = connection.with_upgrades() => {}, () = stalled => {} }
        held.into_inner().ok()
    }

    fn answer(
        &self,
        request: Request<Incoming>,
        held: &mut Held,
        progress: &Arc<Notify>,
    ) -> Result<Response, StatusCode> {
        match Route::of(request.uri()) {
            _ if ![Method::GET, Method::HEAD].contains(request.method()) => Err(StatusCode::METHOD_NOT_ALLOWED),
            Route::Socket(training, models) => self.upgrade(request, training, models, held),
            Route::Model(training, address) => {
                let (guest, progress) = (self.forwarded(&request, held)?, progress.clone());
                // A proxy's guest is counted for as long as its download lasts.
                self.model(training, address, held, move || {
                    let _counted = &guest;
                    progress.notify_one()
                })
            }
            Route::Deployment(training) => {
                held.guest = self.forwarded(&request, held)?.or(held.guest.take());
                // A large file on a slow line needs longer than a handshake.
                progress.notify_one();
                self.file(training, held)
            }
        }
    }

    /// Counts a request from a proxy against the address that it is for.
    fn forwarded(&self, request: &Request<Incoming>, held: &Held) -> Result<Option<Guest>, StatusCode> {
        let origin = self.addresses.forwarded(request.headers()).filter(|_| held.guest.is_none());
        origin.map(|origin| self.addresses.enter(origin).ok_or(StatusCode::TOO_MANY_REQUESTS)).transpose()
    }

    fn upgrade(
        &self,
        request: Request<Incoming>,
        training: Option<Digest>,
        models: Models,
        held: &mut Held,
    ) -> Result<Response, StatusCode> {
        let answer = create_response_with_body(&request, Body::empty).map_err(|_| StatusCode::NOT_FOUND)?;
        held.guest = self.forwarded(&request, held)?.or(held.guest.take());
        let is_named = training.is_some();
        // The welcome of the server's own training shows a volunteer what differs.
        let training = match self.hall.find(training) {
            Err(Absence::Unknown) => self.hall.find(None).map_err(|_| Absence::Unknown),
            found => found,
        };
        let training = match training {
            Ok(running) => Ok((running.clone(), self.place(&self.sockets, &running)?)),
            Err(Absence::Down(_)) => return Err(StatusCode::SERVICE_UNAVAILABLE),
            Err(Absence::Unknown) if !is_named => {
                Err("it hosts several trainings, and this Camel or page is too old to name one")
            }
            Err(Absence::Unknown) => Err("its operator has not accepted this training"),
            Err(Absence::Retired) => Err("its operator has retired this training"),
        };
        held.upgrade = Some(Upgrade { upgraded: hyper::upgrade::on(request), models, training });
        Ok(answer)
    }

    fn place(&self, places: &Arc<Places>, running: &Running) -> Result<Place, StatusCode> {
        places.take(running.desk.deployment.rules.deployment, self.hall.count()).ok_or(StatusCode::SERVICE_UNAVAILABLE)
    }

    fn begin_download(&self, running: &Running, held: &mut Held) -> Result<(), StatusCode> {
        if held.download.is_none() {
            (held.download, held.permit) = (Some(self.place(&self.downloads, running)?), None);
        }
        Ok(())
    }

    /// No cache may keep it, since it says that the training is taken on now.
    fn file(&self, training: Digest, held: &mut Held) -> Result<Response, StatusCode> {
        let running = self.hall.find(Some(training)).map_err(|absence| match absence {
            Absence::Unknown => StatusCode::NOT_FOUND,
            Absence::Down(_) => StatusCode::SERVICE_UNAVAILABLE,
            Absence::Retired => StatusCode::GONE,
        })?;
        self.begin_download(&running, held)?;
        let headers = [
            (header::CONTENT_TYPE, "text/plain; charset=utf-8"),
            (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
            (header::CACHE_CONTROL, "no-store"),
            (header::ACCESS_CONTROL_ALLOW_ORIGIN, "*"),
            (header::CONNECTION, "close"),
        ];
        Ok((headers, running.file.clone()).into_response())
    }

    fn model(
        &self,
        training: Digest,
        address: Digest,
        held: &mut Held,
        on_part: impl Fn() + Send + 'static,
    ) -> Result<Response, StatusCode> {
        let running = self.hall.find(Some(training)).map_err(|_| StatusCode::NOT_FOUND)?;
        let parcel = running.desk.shelf.find(address).ok_or(StatusCode::NOT_FOUND)?;
        self.begin_download(&running, held)?;
        running.desk.metrics.model_downloads.inc();
        let headers = [
            (header::CONTENT_TYPE, "application/octet-stream"),
            (header::CACHE_CONTROL, "public, max-age=3600, immutable"),
            (header::ACCESS_CONTROL_ALLOW_ORIGIN, "*"),
        ];
        let length = [(header::CONTENT_LENGTH, parcel.size)];
        let parts = parcel.parts().map(move |(offset, bytes)| {
            on_part();
            let mut bytes = bytes.ok_or("the model has gone")?;
            parcel.key.apply(offset, &mut bytes);
            Ok::<_, &str>(bytes)
        });
        Ok((headers, length, Body::from_stream(futures::stream::iter(parts))).into_response())
    }
}
