//! The organiser's close, from whoever brings it (`docs/protocol.md`, "Closing early").

use std::convert::Infallible;

use camel_protocol::shuffle::Link;
use camel_protocol::wire::PeerMessage;
use camel_protocol::{CloseRequest, Closure, Name};

use super::Core;
use crate::links::channel::Interrupt;
use crate::{Desk, Store, StoreError};

/// So many bad submissions are no sign of a fault.
const FEW: usize = 2;

/// Stores `closure`, and only then acts on it.
pub(super) fn accept(closure: Closure, desk: &Desk, store: &Store) -> Result<(), StoreError> {
    if desk.closure.get().is_none() {
        store.close_early(&closure)?;
        desk.close(closure);
        tracing::info!("the organiser has closed the study");
    }
    Ok(())
}

/// Accepts a close that comes by the volunteers' port, whatever the engine is waiting for. A new attempt would have
/// to check the whole queue again.
pub(super) async fn listen(desk: &Desk, store: &Store) -> Result<Infallible, StoreError> {
    accept(*desk.asked_to_close.wait().await, desk, store)?;
    std::future::pending().await
}

/// Takes a peer's [`PeerMessage::Close`], or with `drained` its [`PeerMessage::Drained`], which ends the attempt.
pub(super) fn hear(request: CloseRequest, drained: bool, desk: &Desk, store: &Store) -> Result<(), Interrupt> {
    let forged = || Interrupt::Deviation("a close does not bear the organiser's signature".to_owned());
    accept(desk.deployment.closure(request).ok_or_else(forged)?, desk, store)?;
    if drained { Err(drain(store)) } else { Ok(()) }
}

/// S1's last `roster`, or else the study's end. Either gives up the `failed` halves for good. If those are most of the
/// study, a server is the likelier cause, so S1 halts first. An operator who resumes has had the chance to mend that.
pub(super) fn last(
    roster: Option<Vec<Name>>,
    failed: usize,
    has_doubted: &mut bool,
    store: &Store,
) -> Result<Vec<Name>, Interrupt> {
    let counted = store.taken()? as usize + roster.as_ref().map_or(0, Vec::len);
    if failed > counted.max(FEW) && !std::mem::replace(has_doubted, true) {
        return Err(Interrupt::Doubt(failed));
    }
    roster.ok_or_else(|| drain(store))
}

/// Ends a closed study that has nothing left to open.
fn drain(store: &Store) -> Interrupt {
    store.drain().map_or_else(Interrupt::Store, |()| Interrupt::Drained)
}

impl Core {
    /// Tells both peers if the study is over by its close.
    pub(super) fn tell_if_drained(&mut self) -> Result<(), StoreError> {
        if let (Some(closure), true) = (self.desk.closure.get(), self.store.is_drained(&self.desk.deployment)?) {
            self.channels.iter_mut().for_each(|peer| peer.send(PeerMessage::Drained(closure.request())));
        }
        Ok(())
    }
}
