//! Fetching by HTTP the model that a holder has given the key to.
//!
//! Whatever lies between may fail or lie, and that is no fault of the holder's. The volunteer then connects
//! again, and takes its models over the socket.

use std::pin::Pin;

use camel_protocol::{Role, Weights};

use crate::session::{Break, Session};
use crate::{Connection, Host};

/// A tick in which fewer bytes than this could have come is too slow.
const BYTES_A_TICK: usize = 1 << 20;

pub(crate) struct Download<C: Connection> {
    pub(crate) body: Pin<Box<C::Download>>,
    failed_before: bool,
    /// Ticks since the volunteer last had the model that it needed.
    ticks: usize,
}

impl<H: Host> Session<'_, H> {
    fn model_bytes(&self) -> usize {
        self.deployment.task.published_bytes()
    }

    /// Starts on the latest offer, in place of any earlier one.
    pub(crate) fn start_download(&mut self) {
        let (failed_before, ticks) = self.download.take().map_or((false, 0), |last| (last.failed_before, last.ticks));
        let (Some(source), Some((_, key))) = (self.view.source, &self.view.offer) else { return };
        let (url, bytes) = (self.deployment.model_url(source, key.address()), self.model_bytes());
        self.download = Some(Download { body: Box::pin(self.connection.download(url, bytes)), failed_before, ticks });
    }

    pub(crate) fn end_download(&mut self, result: Result<Vec<u8>, String>) -> Result<(), Break> {
        let open = |mut bytes: Vec<u8>| {
            let (digest, key) = self.view.offer.as_ref().filter(|_| bytes.len() == self.model_bytes())?;
            key.apply(0, &mut bytes);
            Some((*digest, Weights::from_bytes(bytes))).filter(|(digest, weights)| weights.digest() == *digest)
        };
        match (result.and_then(|bytes| open(bytes).ok_or_else(|| "other bytes came".to_owned())), &mut self.download) {
            (Ok(model), _) => (self.view.model, self.download) = (Some(model), None),
            (Err(_), Some(download)) if !download.failed_before => {
                download.failed_before = true;
                self.start_download();
            }
            (Err(cause), _) => return Err(self.give_up(&cause)),
        }
        Ok(())
    }

    pub(crate) fn tick_download(&mut self) -> Result<(), Break> {
        let allowed = self.model_bytes().div_ceil(BYTES_A_TICK);
        let Some(download) = &mut self.download else { return Ok(()) };
        download.ticks += 1;
        if download.ticks > allowed { Err(self.give_up("it takes too long")) } else { Ok(()) }
    }

    fn give_up(&self, cause: &str) -> Break {
        Break::NoDownload(format!("{}: its model did not come by HTTP: {cause}", self.view.source.unwrap_or(Role::S1)))
    }
}
