//! Keeping the trainings that run equal to those in the server's folder.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use camel_protocol::Digest;
use futures::future::BoxFuture;
use futures::stream::FuturesUnordered;
use futures::{FutureExt, StreamExt};
use tokio::time::{Instant, sleep};
use tokio_util::sync::CancellationToken;

use crate::hall::{Absence, Hall};
use crate::training::hosting;
use crate::{Folder, ServerError, TrainingFolder};

/// How often the folder is looked at, and how long a training that has failed waits.
const POLL: Duration = Duration::from_millis(500);
const RETRY: Duration = Duration::from_secs(10);

/// The longest that the ports wait for the trainings to start. Until then callers queue, and are not turned away.
const HEAD_START: Duration = Duration::from_secs(5);

enum Slot {
    Started(CancellationToken),
    Failed(Instant),
    Retired,
}

pub(crate) struct Supervisor<'a> {
    folder: &'a Folder,
    hall: Arc<Hall>,
    stop: CancellationToken,
    slots: HashMap<Option<Digest>, Slot>,
    /// The last error that was logged for each training, and for the folder itself.
    complaints: HashMap<String, String>,
    ends: FuturesUnordered<BoxFuture<'static, (TrainingFolder, Result<(), ServerError>)>>,
}

impl<'a> Supervisor<'a> {
    pub(crate) fn new(folder: &'a Folder, hall: Arc<Hall>, stop: CancellationToken) -> Self {
        let (slots, complaints, ends) = Default::default();
        Self { folder, hall, stop, slots, complaints, ends }
    }

    fn complain(&mut self, about: String, error: &ServerError, message: &str) {
        if self.complaints.insert(about, error.to_string()) != Some(error.to_string()) {
            tracing::error!(%error, "{message}");
        }
    }

    fn tend(&mut self, training: TrainingFolder) {
        let slot = match (self.slots.get(&training.accepted), training.is_retired()) {
            (Some(Slot::Started(stop)), true) => return stop.cancel(),
            (Some(Slot::Started(_) | Slot::Retired), _) => return,
            (Some(Slot::Failed(since)), false) if since.elapsed() < RETRY => return,
            (_, true) => {
                self.hall.post(&training, Err(Absence::Retired));
                if training.accepted.is_none() {
                    tracing::info!("the folder's own training is not run, since the file `retired` is beside it");
                }
                if let Err(error) = training.clear() {
                    tracing::error!(%error, "cannot erase what a retired training has left");
                }
                Slot::Retired
            }
            (slot, false) => {
                if slot.is_none() {
                    self.hall.post(&training, Err(Absence::Down("it is starting".to_owned())));
                }
                let (stop, folder) = (self.stop.child_token(), training.clone());
                let end = hosting::start(training.clone(), self.hall.clone(), stop.clone());
                self.ends.push(end.map(|result| (folder, result)).boxed());
                Slot::Started(stop)
            }
        };
        self.slots.insert(training.accepted, slot);
    }

    fn look(&mut self) {
        let trainings = match self.folder.trainings() {
            Ok(trainings) => trainings,
            Err(error) => return self.complain(String::new(), &error, "cannot look for new trainings"),
        };
        self.slots.retain(|&accepted, slot| {
            let is_there = trainings.iter().any(|training| training.accepted == accepted);
            match slot {
                _ if is_there => {}
                Slot::Started(stop) => stop.cancel(),
                _ => self.hall.forget(accepted),
            }
            is_there || matches!(slot, Slot::Started(_))
        });
        trainings.into_iter().for_each(|training| self.tend(training));
    }

    /// A server with nothing but the training in its own folder stops with it.
    fn note_end(&mut self, (training, result): (TrainingFolder, Result<(), ServerError>)) -> Result<(), ServerError> {
        self.slots.insert(training.accepted, Slot::Failed(Instant::now()));
        match result {
            Ok(()) => self.hall.post(&training, Err(Absence::Down("it has stopped".to_owned()))),
            Err(error) if self.slots.keys().all(Option::is_none) => return Err(error),
            Err(error) => {
                self.hall.post(&training, Err(Absence::Down(error.to_string())));
                let message = "a training has stopped; the others go on, and it is tried again every 10 s";
                training.span().in_scope(|| self.complain(training.path.display().to_string(), &error, message));
            }
        }
        Ok(())
    }

    /// Starts the trainings that are there, and gives them a moment.
    pub(crate) async fn start(&mut self) -> Result<(), ServerError> {
        self.look();
        if self.ends.is_empty() {
            tracing::info!("no training is here yet; `camel operator accept` adds one");
        }
        let began = Instant::now();
        while self.hall.count() < self.ends.len() && began.elapsed() < HEAD_START {
            tokio::select! {
                Some(end) = self.ends.next() => self.note_end(end)?,
                () = sleep(Duration::from_millis(5)) => {}
            }
        }
        Ok(())
    }

    /// Runs until the stop, and then until every training has seen its attempt through.
    pub(crate) async fn run(mut self) -> Result<(), ServerError> {
        while !self.stop.is_cancelled() {
            self.look();
            tokio::select! {
                Some(end) = self.ends.next() => self.note_end(end)?,
                () = self.stop.cancelled() => {}
                () = sleep(POLL) => {}
            }
        }
        while let Some(end) = self.ends.next().await {
            self.note_end(end)?;
        }
        Ok(())
    }
}
