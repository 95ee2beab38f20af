//! Killing servers and cutting their links at random moments, while a training runs.

use std::collections::HashSet;
use std::sync::Arc;
use std::time::Duration;

use camel_client::{NativeHost, Sockets};
use camel_protocol::{Role, Seed};
use camel_task::Deployment;
use camel_volunteer::{Charge, Ending, Event, Host};
use serde_json::{Value, json};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::{Notify, Semaphore};

use crate::fixtures::{numbers, seat, task};
use crate::processes::{Processes, edit, eventually, host, until};

const VOLUNTEERS: u32 = 3;

/// Rounds let through just before each fault, so that it finds the servers at work.
const BURST: usize = 3;

/// A volunteer that submits only with a permit, so that training cannot end before the faults do.
struct Paced(NativeHost<fn(Event)>, Arc<Semaphore>);

impl Host for Paced {
    type Connection = Sockets;

    async fn connect(&mut self, deployment: &Deployment) -> Result<Sockets, String> {
        self.0.connect(deployment).await
    }

    async fn pause(&mut self, time: Duration) {
        self.0.pause(time).await;
    }

    async fn charge(&mut self, attempt: u64, cap: u32) -> Result<Charge, String> {
        // A closed semaphore lets everything through.
        self.1.acquire().await.into_iter().for_each(|permit| permit.forget());
        self.0.charge(attempt, cap).await
    }

    fn notify(&mut self, _: Event) {}
}

/// Sends `caller`'s link to `callee` through a relay. Notifying the result cuts the connection.
async fn relay(processes: &Processes, caller: Role, callee: Role) -> Arc<Notify> {
    let (listener, target) =
        (TcpListener::bind("127.0.0.1:0").await.unwrap(), processes.local.deployment.server(callee).link.clone());
    edit(&processes.local.folder(caller).join("deployment.toml"), |text| {
        text.replace(&target, &listener.local_addr().unwrap().to_string())
    });
    let cut = Arc::new(Notify::new());
    let cuts = cut.clone();
    tokio::spawn(async move {
        while let Ok((mut near, _)) = listener.accept().await {
            if let Ok(mut far) = TcpStream::connect(&target).await {
                let _ = (near.set_nodelay(true), far.set_nodelay(true));
                tokio::select! { _ = tokio::io::copy_bidirectional(&mut near, &mut far) => {}, () = cuts.notified() => {} }
            }
        }
    });
    cut
}

/// Trains through `faults` kills and as many cuts, checks the result, and returns its figures.
pub async fn soak(faults: u32, seed: u64) -> Value {
    let budget = 2 * faults * (BURST as u32 + 2) + 5;
    let mut processes = Processes::new(task(VOLUNTEERS, budget), "failed_attempts = 100000");
    let mut relays = Vec::new();
    for (caller, callee) in [(Role::S2, Role::S1), (Role::S3, Role::S1), (Role::S3, Role::S2)] {
        relays.push(relay(&processes, caller, callee).await);
    }
    processes.start_all().await;
    let permits: Vec<_> = (0..VOLUNTEERS).map(|_| Arc::new(Semaphore::new(0))).collect();
    let volunteers = permits.iter().map(|permits| {
        let (deployment, mut host) = (processes.local.deployment.clone(), Paced(host(drop), permits.clone()));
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
