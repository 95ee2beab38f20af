//! The browser's WebSockets to the three servers.

use std::cell::RefCell;
use std::pin::Pin;
use std::rc::Rc;
use std::task::{Context, Poll};

use camel_protocol::Role;
use camel_protocol::wire::ToVolunteer;
use camel_task::{Deployment, Models};
use camel_volunteer::Connection;
use futures::channel::mpsc;
use futures::future::LocalBoxFuture;
use futures::{FutureExt, Stream, StreamExt};
use js_sys::{ArrayBuffer, Uint8Array};
use wasm_bindgen::prelude::*;
use wasm_bindgen_futures::JsFuture;
use web_sys::{BinaryType, MessageEvent, WebSocket};

use crate::host::{Platform, reason};

/// Frames that may wait: two of the largest model. A browser cannot push back on a socket, so a
/// server that sends more loses the connection.
const BACKLOG: usize = 4096;

type Heard = (Role, Result<Vec<u8>, String>);

struct Socket {
    socket: WebSocket,
    _handlers: [Closure<dyn FnMut(JsValue)>; 2],
}

impl Drop for Socket {
    fn drop(&mut self) {
        self.socket.set_onmessage(None);
        self.socket.set_onclose(None);
        let _ = self.socket.close();
    }
}

/// A socket to each server. Servers speak first, so nothing is sent before they are open.
pub struct Sockets {
    sockets: Vec<Socket>,
    frames: mpsc::Receiver<Heard>,
    platform: Platform,
}

fn frame(event: &MessageEvent) -> Result<Vec<u8>, String> {
    let buffer = event
        .data()
        .dyn_into::<ArrayBuffer>()
        .ok()
        .filter(|buffer| buffer.byte_length() as usize <= ToVolunteer::LIMIT);
    Ok(Uint8Array::new(&buffer.ok_or("it sent text or an oversized message")?.into()).to_vec())
}

impl Sockets {
    pub(crate) fn open(deployment: &Deployment, models: Models, platform: Platform) -> Result<Self, String> {
        let (sender, frames) = mpsc::channel(BACKLOG);
        let sender = Rc::new(RefCell::new(sender));
        let mut sockets = Vec::new();
        for server in &deployment.servers {
            let socket = WebSocket::new(&deployment.socket_url(server.role, models))
                .map_err(|_| format!("this page may not connect to {}", server.url))?;
            socket.set_binary_type(BinaryType::Arraybuffer);
            let handler = |read: fn(JsValue) -> Result<Vec<u8>, String>| {
                let (role, sender) = (server.role, sender.clone());
                Closure::<dyn FnMut(JsValue)>::new(move |event| {
                    let mut sender = sender.borrow_mut();
                    if sender.try_send((role, read(event))).is_err() {
                        sender.close_channel();
                    }
                })
            };
            let on_message = handler(|event| frame(event.unchecked_ref()));
            let on_close = handler(|_| Err("it cannot be reached, or closed the connection".to_owned()));
            socket.set_onmessage(Some(on_message.as_ref().unchecked_ref()));
            socket.set_onclose(Some(on_close.as_ref().unchecked_ref()));
            sockets.push(Socket { socket, _handlers: [on_message, on_close] });
        }
        Ok(Self { sockets, frames, platform })
    }
}

impl Stream for Sockets {
    type Item = Heard;

    fn poll_next(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Option<Heard>> {
        self.frames.poll_next_unpin(context)
    }
}

impl Connection for Sockets {
    type Download = LocalBoxFuture<'static, Result<Vec<u8>, String>>;

    fn download(&mut self, url: String, bytes: usize) -> Self::Download {
        let body = JsFuture::from(self.platform.download(&url, bytes));
        body.map(|body| Ok(body.map_err(reason)?.unchecked_into::<Uint8Array>().to_vec())).boxed_local()
    }

    async fn send(&mut self, server: Role, frame: Vec<u8>) -> Result<(), String> {
        self.sockets[server.index()].socket.send_with_u8_array(&frame).map_err(|_| "the socket is not open".to_owned())
    }
}
