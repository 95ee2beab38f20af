//! Accuracy on the public test set, on a thread of its own so that neither the start nor a round waits for it.

use std::sync::Arc;
use std::time::Duration;

use camel_model::{Features, Network};
use camel_protocol::wire::Score;
use camel_protocol::{Aggregate, Weights};
use pollster::block_on;
use tokio::sync::{mpsc, oneshot};

use crate::Desk;
use crate::operator::test_set::TestSet;

/// Roughly the most scores in a training.
const SCORES: u32 = 100;

/// Models that may wait. Later ones are skipped.
const BACKLOG: usize = 16;

/// How long the end of a training waits for its score. A large test set may still be with the encoder.
const PATIENCE: Duration = Duration::from_secs(60);

struct Job {
    round: u32,
    published: Weights,
    /// Dropped once the score is posted.
    _done: Option<oneshot::Sender<()>>,
}

pub(crate) struct Evaluator {
    jobs: mpsc::Sender<Job>,
    every: u32,
}

impl Evaluator {
    pub(crate) fn start(desk: Arc<Desk>, test: TestSet) -> Self {
        let every = desk.deployment.task.privacy.rounds.div_ceil(SCORES);
        let ((jobs, queue), span) = (mpsc::channel(BACKLOG), tracing::Span::current());
        // A pool of its own keeps the features out of the way of the aggregation.
        match rayon::ThreadPoolBuilder::new().num_threads(1).panic_handler(drop).build() {
            Ok(pool) => pool.spawn(move || span.in_scope(|| work(&desk, &test, queue))),
            Err(error) => tracing::error!(%error, "cannot start measuring accuracy"),
        }
        Self { jobs, every }
    }

    /// Scores `checkpoint` if it is due and there is room.
    pub(crate) fn offer(&self, checkpoint: &dyn Aggregate) {
        if let (true, Ok(slot)) = (checkpoint.round().is_multiple_of(self.every), self.jobs.try_reserve()) {
            slot.send(Job { round: checkpoint.round(), published: checkpoint.result(), _done: None });
        }
    }

    /// Returns once `checkpoint`'s score is posted, or has taken too long. It is then posted later.
    pub(crate) async fn finish(&self, checkpoint: &dyn Aggregate) {
        let (done, posted) = oneshot::channel();
        let job = Job { round: checkpoint.round(), published: checkpoint.result(), _done: Some(done) };
        let jobs = self.jobs.clone();
        tokio::spawn(async move { jobs.send(job).await.is_ok() });
        let _ = tokio::time::timeout(PATIENCE, posted).await;
    }
}

fn work(desk: &Desk, test: &TestSet, mut queue: mpsc::Receiver<Job>) {
    let task = &desk.deployment.task;
    let model = &task.model;
    let test = match test.read(task) {
        Ok(reading) => {
            tracing::info!(examples = reading.examples.len(), skipped = reading.skipped, "read the test set");
            Features::new(model).apply(&reading.examples)
        }
        Err(error) => return tracing::error!(%error, "cannot read the test set, so no accuracy is measured"),
    };
    let mut last = None;
    while let Some(job) = queue.blocking_recv() {
        if last.replace(job.round) == Some(job.round) {
            continue;
        }
        let Some(weights) = camel_results::trained(task, job.round, &job.published) else {
            tracing::error!("cannot measure accuracy: the agreed result does not fit the task");
            continue;
        };
        match block_on(Network::new(model, &weights.values()).evaluate(&test)) {
            Ok(result) => {
                // `min` also replaces the NaN of a model that has diverged.
                let score = Score {
                    round: job.round,
                    accuracy: result.accuracy as f32,
                    loss: (result.loss as f32).min(f32::MAX),
                };
                tracing::info!(score.round, score.accuracy, score.loss, "measured");
                desk.post_score(score);
            }
            Err(error) => tracing::error!(%error, "cannot measure accuracy"),
        }
    }
}
