//! What a server counts. `docs/operating.md` lists the names.

use prometheus_client::metrics::counter::Counter;
use prometheus_client::metrics::gauge::Gauge;
use prometheus_client::metrics::histogram::{Histogram, exponential_buckets};
use prometheus_client::registry::{Metric, Registry};

pub(crate) struct Metrics {
    pub(crate) registry: Registry,
    pub(crate) round: Gauge,
    pub(crate) spent: Gauge,
    pub(crate) halted: Gauge,
    pub(crate) present: Gauge,
    pub(crate) queued: Gauge,
    pub(crate) links: Gauge,
    pub(crate) admitted: Counter,
    pub(crate) invalid: Counter,
    pub(crate) expired: Counter,
    pub(crate) refused: Counter,
    pub(crate) failed_attempts: Counter,
    pub(crate) link_bytes: Counter,
    pub(crate) round_seconds: Histogram,
}

impl Metrics {
    pub(crate) fn new() -> Self {
        fn add<M: Metric + Clone>(registry: &mut Registry, name: &str, help: &str, metric: M) -> M {
            registry.register(name, help, metric.clone());
            metric
        }
        let mut registry = Registry::with_prefix("camel");
        let r = &mut registry;
        let seconds = Histogram::new(exponential_buckets(0.01, 2.0, 14));
        Self {
            round: add(r, "round", "Rounds agreed", Gauge::default()),
            spent: add(r, "spent", "Attempts opened", Gauge::default()),
            halted: add(r, "halted", "1 while this server or a peer is halted", Gauge::default()),
            present: add(r, "volunteers", "Seats connected", Gauge::default()),
            queued: add(r, "queued", "Halves in the queue", Gauge::default()),
            links: add(r, "links", "Links to other servers that are up", Gauge::default()),
            admitted: add(r, "admitted", "Submissions that were in a roster", Counter::default()),
            invalid: add(r, "invalid", "Submissions that failed the admission check", Counter::default()),
            expired: add(r, "expired", "Halves that left the queue without a pass", Counter::default()),
            refused: add(r, "refused", "Connections turned away", Counter::default()),
            failed_attempts: add(r, "failed_attempts", "Attempts that broke off after closing", Counter::default()),
            link_bytes: add(r, "link_bytes", "Bytes sent to the other servers, TLS included", Counter::default()),
            round_seconds: add(r, "round_seconds", "From roster closed to this server's part done", seconds),
            registry,
        }
    }
}
