//! Killing servers and cutting connections at random moments of a drop-in study, and then
//! accounting for every submission.

use std::collections::{HashMap, HashSet};
use std::path::Path;
use std::pin::Pin;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};
use std::task::{Context, Poll};
use std::time::Duration;

use camel_model::{Layers, Network};
use camel_native_host::{NativeHost, Sockets};
use camel_protocol::Role::{self, S1, S2, S3};
use camel_protocol::wire::{self, FromVolunteer};
use camel_protocol::{Invitation, PublicKey, Seed};
use camel_task::{Deployment, Model, Models};
use camel_volunteer::{Connection, Ending, Event, Host, Ledger};
use futures::{Stream, StreamExt};
use serde_json::{Value, json};
use tokio::task::JoinSet;

use crate::fixtures::{numbers, opened_rows, payload, reports, seat, visits_text};
use crate::processes::{Processes, eventually, succeed, until};

const FLOOR: u32 = 4;
const VISITING: usize = 6;

/// A visit that got both receipts: its seat, and its frame for each holder.
pub(crate) struct Visit {
    seat: PublicKey,
    frames: [Vec<u8>; 2],
}

type Frames = Arc<Mutex<[Vec<u8>; 2]>>;

/// Sockets that note each half, and break at one half in eight.
struct Flaky(Sockets, Frames);

impl Stream for Flaky {
    type Item = <Sockets as Stream>::Item;

    fn poll_next(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Option<Self::Item>> {
        self.0.poll_next_unpin(context)
    }
}

impl Connection for Flaky {
    type Download = <Sockets as Connection>::Download;

    fn download(&mut self, url: String, bytes: usize) -> Self::Download {
        self.0.download(url, bytes)
    }

    async fn send(&mut self, server: Role, frame: Vec<u8>) -> Result<(), String> {
        if let Ok(FromVolunteer::SubmitSealed(_)) = wire::decode(&frame, usize::MAX) {
            let earlier = std::mem::replace(&mut self.1.lock().unwrap()[server.index()], frame.clone());
            assert!(earlier.is_empty() || earlier == frame, "a half was sent again as other bytes");
            if Seed::fresh().generator().next_u64().is_multiple_of(8) {
                return Err("cut".to_owned());
            }
        }
        self.0.send(server, frame).await
    }
}

struct Visitor(NativeHost<fn(Event)>, Frames);

impl Host for Visitor {
    type Connection = Flaky;
    type Pause = tokio::time::Sleep;
    type Backend = Layers;

    fn network(&mut self, model: &Model, weights: &[f32]) -> Network {
        self.0.network(model, weights)
    }

    async fn connect(&mut self, deployment: &Deployment, models: Models) -> Result<Flaky, String> {
        Ok(Flaky(self.0.connect(deployment, models).await?, self.1.clone()))
    }

    fn pause(&mut self, time: Duration) -> Self::Pause {
        self.0.pause(time)
    }

    async fn update<T: 'static>(
        &mut self,
        change: impl FnOnce(&mut Ledger) -> T + Send + 'static,
    ) -> Result<T, String> {
        self.0.update(change).await
    }

    fn notify(&mut self, _: Event) {}
}

pub(crate) async fn visit(deployment: &Deployment) -> Visit {
    let (invitation, mut host) =
        (Invitation::unsigned(Seed::fresh()), Visitor(NativeHost::transient(drop), Frames::default()));
    let key = invitation.key().public();
    let ending = eventually(camel_volunteer::run(deployment, Some(&seat(deployment, invitation)), &mut host)).await;
    assert!(matches!(ending, Ok(Ending::Delivered)));
    Visit { seat: key, frames: host.1.lock().unwrap().clone() }
}

pub(crate) struct Study {
    pub(crate) processes: Processes,
    pub(crate) visits: Vec<Visit>,
}

impl Study {
    pub(crate) fn number(&self, role: Role, query: &str) -> u64 {
        numbers(&self.processes.store_path(role), query)[0]
    }

    async fn add_visits(&mut self, count: usize) {
        for _ in 0..count {
            self.visits.push(visit(&self.processes.local.deployment).await);
        }
    }

    /// Adds visits until all that are in doubt fill a round, and waits for the rounds to end.
    async fn drain(&mut self) {
        self.add_visits(self.visits.len().next_multiple_of(FLOOR as usize) - self.visits.len()).await;
        let last = self.visits.last().unwrap().seat;
        for role in [S1, S2] {
            let query = format!("SELECT count(*) FROM used WHERE seat = x'{last}'");
            let idle = async || self.processes.get(role, "/status").await.contains("collecting");
            until(async || self.number(role, &query) == 1 && idle().await).await;
        }
    }

    /// How often each visit's reports are in S1's trail, from round `first` on.
    pub(crate) fn openings(&self, first: u64) -> Vec<usize> {
        let (local, mut rows) = (&self.processes.local, HashMap::<_, usize>::new());
        for round in first..=self.number(S1, "SELECT round FROM state") {
            let opened = opened_rows(&self.processes.store_path(S1), round as u32).1;
            opened.into_iter().for_each(|row| *rows.entry(row).or_default() += 1);
        }
        let count = |Visit { seat, frames }: &Visit| {
            let halves = [S1, S2].map(|holder| payload(local, holder, *seat, &frames[holder.index()]).unwrap());
            let own = reports(&local.deployment, camel_protocol::Name { seat: *seat, number: 1 }, halves.each_ref());
            let counts: HashSet<_> = own.iter().map(|report| rows.get(report).copied().unwrap_or(0)).collect();
            assert_eq!(counts.len(), 1, "a submission was opened in part");
            counts.into_iter().sum()
        };
        self.visits.iter().map(count).collect()
    }

    /// The visits of which some 16 bytes of a half, sealed or not, are in a server's folder.
    pub(crate) fn remains(&self) -> HashSet<usize> {
        let (local, mut needles) = (&self.processes.local, HashMap::new());
        for (index, Visit { seat, frames }) in self.visits.iter().enumerate() {
            for (holder, frame) in [S1, S2].into_iter().zip(frames) {
                let plain = payload(local, holder, *seat, frame).unwrap().seed.reveal();
                let pieces = frame[7..].as_chunks::<16>().0.iter().chain(plain.as_chunks().0);
                needles.extend(pieces.map(|piece| (*piece, index)));
            }
        }
        let files = Role::ALL.into_iter().flat_map(|role| std::fs::read_dir(local.folder(role)).unwrap());
        let found = |path: &Path| {
            let bytes = std::fs::read(path).unwrap();
            bytes.array_windows::<16>().filter_map(|window| needles.get(window).copied()).collect::<Vec<_>>()
        };
        files.flat_map(|file| found(&file.unwrap().path())).collect()
    }

    async fn command(&self, arguments: &str) {
        succeed(self.processes.root.path(), arguments).await;
    }

    /// While a few halves wait, every server is backed up. Once those are opened, `honest` restores
    /// its backup, and `cheat` forgets the same names. Neither gets them opened again.
    async fn rewind(&mut self, honest: Role, cheat: Role) {
        let (root, tag) = (self.processes.root.path().to_owned(), format!("{honest}{cheat}"));
        self.add_visits(FLOOR as usize - 1).await;
        for role in Role::ALL {
            self.command(&format!("operator backup {role} {tag}/{role}.sqlite")).await;
        }
        let queue = |role: Role| root.join(format!("{role}/queue.bin"));
        let queues = [S1, S2].map(|holder| std::fs::read(queue(holder)).unwrap());
        let mut first = self.number(S1, "SELECT round FROM state") + 1;
        self.drain().await;

        for role in [honest, cheat] {
            self.processes.kill(role).await;
        }
        for role in [honest, cheat] {
            let store = self.processes.store_path(role);
            if role == cheat && honest == S3 {
                rusqlite::Connection::open(store).unwrap().execute("DELETE FROM used", []).unwrap();
            } else {
                ["-wal", "-shm"].iter().for_each(|end| drop(std::fs::remove_file(format!("{}{end}", store.display()))));
                std::fs::copy(root.join(format!("{tag}/{role}.sqlite")), store).unwrap();
            }
            queues.get(role.index()).into_iter().for_each(|bytes| std::fs::write(queue(role), bytes).unwrap());
        }
        first += u64::from(honest == S3);
        [honest, cheat].into_iter().for_each(|role| self.processes.start(role));
        let old = self.visits.len();
        self.add_visits(FLOOR as usize).await;
        self.drain().await;
        // A roster takes the oldest halves that pass, so a second pass would show here.
        assert_eq!(self.openings(first), [vec![0; old], vec![1; FLOOR as usize]].concat());
        assert_eq!(self.processes.metric(cheat, "queued").await >= u64::from(FLOOR - 1), cheat != S3);

        for role in Role::ALL {
            self.processes.kill(role).await;
            self.command(&format!("operator backup {role} {tag}/{role}-now.sqlite")).await;
        }
        for role in Role::ALL {
            let copies = role.peers().map(|peer| format!("{tag}/{peer}-now.sqlite")).join(" ");
            self.command(&format!("operator recover {role} {copies}")).await;
            assert_eq!(self.number(role, "SELECT count(*) FROM used"), self.visits.len() as u64);
        }
        self.processes.start_all().await;
    }
}

/// Plays a study through `faults` kills and as many cuts of links, checks it, and returns its figures.
pub async fn soak(faults: u32, seed: u64) -> Value {
    let mut processes = Processes::new(visits_text(FLOOR, 1_000_000).parse().unwrap(), "failed_attempts = 100000");
    let relays = processes.relays().await;
    processes.start_all().await;
    let (enough, mut crowd) = (Arc::new(AtomicBool::new(false)), JoinSet::new());
    for _ in 0..VISITING {
        let (deployment, enough) = (processes.local.deployment.clone(), enough.clone());
        crowd.spawn(async move {
            let mut visits = Vec::new();
            while !enough.load(Ordering::Relaxed) {
                visits.push(visit(&deployment).await);
            }
            visits
        });
    }
    let (mut study, mut generator) =
        (Study { processes, visits: Vec::new() }, Seed::public("visits", seed).generator());
    for fault in 0..2 * faults {
        // The servers must recover from each fault by themselves, and agree on another round.
        let before = study.number(S1, "SELECT round FROM state");
        until(async || study.number(S1, "SELECT round FROM state") > before).await;
        tokio::time::sleep(Duration::from_micros(generator.next_u64() % 150_000)).await;
        let target = (generator.next_u64() % 3) as usize;
        if fault % 2 == 0 {
            study.processes.kill(Role::ALL[target]).await;
            study.processes.start(Role::ALL[target]);
        } else {
            relays[target].notify_one();
        }
    }
    enough.store(true, Ordering::Relaxed);
    study.visits = crowd.join_all().await.into_iter().flatten().collect();
    study.add_visits(1).await;
    study.drain().await;

    // Every visit is in exactly one spent roster, by each server's own record.
    let (audit, total) = (study.processes.verify().await, study.visits.len() as u64);
    let [rounds, spent] = ["rounds", "spent"].map(|field| audit[field].as_u64().unwrap());
    for role in Role::ALL {
        let counts = ["count(*) FROM used", "sum(size) FROM rosters", &format!("{FLOOR} * count(*) FROM opened")];
        assert_eq!(counts.map(|count| study.number(role, &format!("SELECT {count}"))), [total; 3], "{role}");
    }
    let openings = study.openings(1);
    let opened = openings.iter().sum::<usize>() as u64;
    assert!(openings.iter().all(|&count| count <= 1) && opened == rounds * u64::from(FLOOR));

    study.add_visits(1).await;
    assert_eq!(study.remains(), [total as usize].into(), "the one that waits is there, and no other");
    study.drain().await;
    for (honest, cheat) in [(S3, S1), (S3, S2), (S1, S2)] {
        study.rewind(honest, cheat).await;
    }
    assert!(study.remains().is_empty());
    json!({
        "kills": faults, "cuts": faults, "visits": total, "opened_once": opened, "spent_unopened": total - opened,
        "rounds": rounds, "spent": spent,
    })
}
