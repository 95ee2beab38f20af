//! What a server counts. `docs/operating.md` lists the names.

use std::fmt;
use std::sync::Arc;

use prometheus_client::collector::Collector;
use prometheus_client::encoding::{DescriptorEncoder, EncodeMetric};
use prometheus_client::metrics::counter::{ConstCounter, Counter};
use prometheus_client::metrics::gauge::{ConstGauge, Gauge};
use prometheus_client::metrics::histogram::{Histogram, exponential_buckets};
use prometheus_client::registry::Registry;

use crate::hall::{Absence, Hall, Running};

/// One training's.
#[derive(Default)]
pub(crate) struct Metrics {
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
    pub(crate) turned_away: Counter,
    pub(crate) failed_attempts: Counter,
    pub(crate) link_bytes: Counter,
    pub(crate) model_downloads: Counter,
    pub(crate) round_seconds: Seconds,
}

pub(crate) struct Seconds(pub(crate) Histogram);

impl Default for Seconds {
    fn default() -> Self {
        Self(Histogram::new(exponential_buckets(0.01, 2.0, 14)))
    }
}

type Field = fn(&Metrics) -> &dyn EncodeMetric;

const FIELDS: [(&str, &str, Field); 14] = [
    ("round", "Rounds agreed.", |all| &all.round),
    ("spent", "Attempts opened.", |all| &all.spent),
    ("halted", "1 while this server or a peer is halted.", |all| &all.halted),
    ("volunteers", "Seats connected.", |all| &all.present),
    ("queued", "Halves in the queue.", |all| &all.queued),
    ("links", "Links to other servers that are up.", |all| &all.links),
    ("admitted", "Submissions that were in a roster.", |all| &all.admitted),
    ("invalid", "Submissions that failed the admission check.", |all| &all.invalid),
    ("expired", "Halves that left the queue without a pass.", |all| &all.expired),
    ("turned_away", "Visitors whose network had given its total.", |all| &all.turned_away),
    ("failed_attempts", "Attempts that broke off after closing.", |all| &all.failed_attempts),
    ("link_bytes", "Bytes sent to the other servers, TLS included.", |all| &all.link_bytes),
    ("model_downloads", "Models sent, by HTTP or over a socket.", |all| &all.model_downloads),
    ("round_seconds", "From roster closed to this server's part done.", |all| &all.round_seconds.0),
];

/// One answer to Prometheus.
pub(super) struct Scrape {
    pub(super) hall: Arc<Hall>,
    /// With `None` it is about all trainings, and each figure has a label.
    pub(super) only: Option<Arc<Running>>,
    /// Whether it also counts the connections that reached no training.
    pub(super) is_top: bool,
}

impl fmt::Debug for Scrape {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Scrape")
    }
}

fn plain(encoder: &mut DescriptorEncoder<'_>, name: &str, help: &str, metric: &dyn EncodeMetric) -> fmt::Result {
    metric.encode(encoder.encode_descriptor(name, help, None, metric.metric_type())?)
}

impl Collector for Scrape {
    fn encode(&self, mut encoder: DescriptorEncoder<'_>) -> fmt::Result {
        let trainings: Vec<_> = self.only.clone().map_or_else(|| self.hall.running().collect(), |only| vec![only]);
        for (name, help, field) in FIELDS.into_iter().filter(|_| !trainings.is_empty()) {
            let first = field(&trainings[0].desk.metrics);
            if self.only.is_some() {
                plain(&mut encoder, name, help, first)?;
                continue;
            }
            let mut family = encoder.encode_descriptor(name, help, None, first.metric_type())?;
            for Running { desk, .. } in trainings.iter().map(Arc::as_ref) {
                let label = [("training", format!("{:.12}", desk.deployment.rules.deployment))];
                field(&desk.metrics).encode(family.encode_family(&label)?)?;
            }
        }
        let refused: u64 = trainings.iter().map(|running| running.desk.metrics.refused.get()).sum();
        let refused = ConstCounter::new(refused + if self.is_top { self.hall.refused.get() } else { 0 });
        plain(&mut encoder, "refused", "Connections and visits turned away.", &refused)?;
        let down = self.hall.entries().iter().filter(|entry| matches!(entry.state, Err(Absence::Down(_)))).count();
        plain(
            &mut encoder,
            "trainings_down",
            "Trainings that are starting or have failed.",
            &ConstGauge::new(down as i64),
        )?;
        if let Some(expiry) = self.hall.certificate.as_ref().and_then(|own| own.expiry()) {
            let (help, seconds) = ("When the TLS certificate expires.", ConstGauge::new(expiry.as_secs() as i64));
            plain(&mut encoder, "certificate_expiry_timestamp_seconds", help, &seconds)?;
        }
        if let Some(renewal) = self.hall.certificate.as_ref().and_then(|own| own.renewal()) {
            let (help, failing) = ("1 while the last order for a certificate has failed.", renewal.failure.is_some());
            plain(&mut encoder, "certificate_renewal_failing", help, &ConstGauge::new(i64::from(failing)))?;
        }
        Ok(())
    }
}

impl Scrape {
    pub(super) fn text(self) -> String {
        let (mut registry, mut text) = (Registry::with_prefix("camel"), String::new());
        registry.register_collector(Box::new(self));
        prometheus_client::encoding::text::encode(&mut text, &registry).expect("writing to memory cannot fail");
        text
    }
}
