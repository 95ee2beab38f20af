//! Killing servers and cutting their links at random moments, while a training runs.

use std::collections::HashSet;
use std::sync::Arc;
use std::time::Duration;

use camel_model::{Layers, Network};
use camel_native_host::{NativeHost, Sockets};
use camel_protocol::{Role, Seed};
use camel_task::{Deployment, Model, Models};
use camel_volunteer::{Ending, Event, Host, Ledger};
use serde_json::{Value, json};
use tokio::sync::Semaphore;

use crate::fixtures::{numbers, seat, task};
use crate::processes::{Processes, eventually, until};

const VOLUNTEERS: u32 = 3;

/// Rounds let through just before each fault, so that it finds the servers at work.
const BURST: usize = 3;

/// A volunteer that submits only with a permit, so that training cannot end before the faults do.
struct Paced(NativeHost<fn(Event)>, Arc<Semaphore>);

impl Host for Paced {
    type Connection = Sockets;
    type Pause = tokio::time::Sleep;
    type Backend = Layers;

    fn network(&mut self, model: &Model, weights: &[f32]) -> Network {
        self.0.network(model, weights)
    }

    async fn connect(&mut self, deployment: &Deployment, models: Models) -> Result<Sockets, String> {
        self.0.connect(deployment, models).await
    }

    fn pause(&mut self, time: Duration) -> Self::Pause {
        self.0.pause(time)
    }

    async fn update<T: 'static>(
        &mut self,
        change: impl FnOnce(&mut Ledger) -> T + Send + 'static,
    ) -> Result<T, String> {
        let (before, value, after) = self.0.update(|ledger| (ledger.sent, change(ledger), ledger.sent)).await?;
        if after > before {
            // A closed semaphore lets everything through.
            self.1.acquire().await.into_iter().for_each(|permit| permit.forget());
        }
        Ok(value)
    }

    fn notify(&mut self, _: Event) {}
}

/// Trains through `faults` kills and as many cuts, checks the result, and returns its figures.
pub async fn soak(faults: u32, seed: u64) -> Value {
    let budget = 2 * faults * (BURST as u32 + 2) + 5;
    let mut processes = Processes::new(task(VOLUNTEERS, budget), "failed_attempts = 100000");
    let relays = processes.relays().await;
    processes.start_all().await;
    let permits: Vec<_> = (0..VOLUNTEERS).map(|_| Arc::new(Semaphore::new(0))).collect();
    let volunteers = permits.iter().map(|permits| {
        let (deployment, mut host) =
            (processes.local.deployment.clone(), Paced(NativeHost::transient(drop as fn(Event)), permits.clone()));
        let seat = seat(&deployment, processes.local.invite());
        tokio::spawn(async move { camel_volunteer::run(&deployment, Some(&seat), &mut host).await.unwrap() })
    });
    let volunteers: Vec<_> = volunteers.collect();
    let allow = |count| {
        for permits in &permits {
            permits.forget_permits(BURST);
            permits.add_permits(count);
        }
    };
    let stores = [Role::S1, Role::S2].map(|role| processes.store_path(role));
    let round = || numbers(&stores[0], "SELECT round FROM state")[0];

    let mut generator = Seed::public("soak", seed).generator();
    for fault in 0..2 * faults {
        // The servers must recover from each fault by themselves, and agree on another round.
        let before = round();
        allow(0);
        until(async || {
            let recovered = round() > before;
            allow(usize::from(!recovered));
            recovered
        })
        .await;
        allow(BURST);
        tokio::time::sleep(Duration::from_micros(generator.next_u64() % 15_000)).await;
        let target = (generator.next_u64() % 3) as usize;
        if fault % 2 == 0 {
            processes.kill(Role::ALL[target]).await;
            processes.start(Role::ALL[target]);
        } else {
            relays[target].notify_one();
        }
    }
    permits.iter().for_each(|permits| permits.close());

    let mut models = HashSet::new();
    for volunteer in volunteers {
        let Ending::Finished(Some((_, weights))) = eventually(volunteer).await.unwrap() else {
            panic!("a volunteer has no model")
        };
        models.insert(weights.digest());
    }
    assert_eq!(models.len(), 1);
    let audit = processes.verify().await;

    // A server that has seen an attempt's rows says so in its log. Both must have charged that attempt.
    let logs = Role::ALL.map(|role| processes.log(role)).concat();
    let seen: HashSet<u64> =
        logs.split("opened attempt=").skip(1).map(|rest| rest.split(' ').next().unwrap().parse().unwrap()).collect();
    let charged = stores.each_ref().map(|store| numbers(store, "SELECT attempt FROM opened"));
    assert!(
        seen.len() as u64 >= round()
            && charged.iter().all(|charged| seen.iter().all(|attempt| charged.contains(attempt)))
    );
    assert_eq!(charged.iter().map(Vec::len).max(), Some(budget as usize));
    json!({
        "kills": faults, "cuts": faults, "rounds": audit["rounds"], "opened": seen.len(), "charged": charged.map(|charged| charged.len()),
        "broken_off_after_close": logs.matches("an attempt broke off").count(),
    })
}
