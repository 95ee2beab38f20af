//! Floods against an open study on real servers, which have their default limits and stand behind a proxy.

use std::collections::HashSet;
use std::time::Instant;

use camel_native_host::NativeHost;
use camel_protocol::{Invitation, PublicKey, Role, Seed};
use camel_task::{Deployment, Task};
use camel_volunteer::Ending;
use futures::{StreamExt, stream};
use serde_json::{Value, json};

use super::VISITING;
use crate::fixtures::{seat, visits_text};
use crate::prepared::Prepared;
use crate::processes::{eventually, until};
use crate::proxy::Proxied;

/// The honest fill so many rounds.
const ROUNDS: u32 = 10;

/// A drop-in study that is planned for `people`, and has a round to spare.
fn task(people: u32, settings: &str) -> Task {
    let text = visits_text(people / ROUNDS, ROUNDS + 1).replace("format = 1", "format = 2");
    text.replace("mode =", &format!("people = {people}, {settings} mode =")).parse().unwrap()
}

/// An address in a /48 of its own, from the range for documentation.
fn anywhere(number: u32) -> String {
    format!("3fff:{:x}:{:x}::1", number >> 16, number & 0xffff)
}

async fn honest_visit(deployment: Deployment) -> PublicKey {
    let invitation = Invitation::unsigned(Seed::fresh());
    let (key, seat) = (invitation.key().public(), seat(&deployment, invitation));
    let ending = eventually(camel_volunteer::run(&deployment, Some(&seat), &mut NativeHost::transient(drop))).await;
    assert!(matches!(ending.unwrap(), Ending::Delivered));
    key
}

/// Sends a half to each of `holders`, whatever they say.
async fn junk_visit(deployment: Deployment, holders: &[Role]) -> PublicKey {
    let junk = Prepared::junk(&deployment);
    for &holder in holders {
        eventually(junk.converse(&deployment, deployment.server(holder))).await;
    }
    junk.seat()
}

/// Makes `junk` visits, with the `honest` spread evenly among them. Each comes from where `origin` says, and goes to
/// the holders that it names. Returns the seats of the honest, and those of the rest.
async fn play(
    study: &Proxied,
    (honest, junk): (u32, u32),
    origin: impl Fn(u32) -> (String, &'static [Role]),
) -> [HashSet<PublicKey>; 2] {
    let all = u64::from(honest + junk);
    let visit = |number: u32| {
        let is_honest = u64::from(number) * u64::from(honest) % all < u64::from(honest);
        let (address, holders) = if is_honest { (anywhere(number), &[][..]) } else { origin(number) };
        let deployment = study.from(&address);
        tokio::spawn(async move {
            (is_honest, if is_honest { honest_visit(deployment).await } else { junk_visit(deployment, holders).await })
        })
    };
    let visits: Vec<_> = stream::iter(0..honest + junk).map(visit).buffer_unordered(VISITING).collect().await;
    let visits: Vec<_> = visits.into_iter().map(Result::unwrap).collect();
    [true, false].map(|wanted| visits.iter().filter(|visit| visit.0 == wanted).map(|visit| visit.1).collect())
}

/// Closes the study, and returns how many of each of `seats` its rounds hold.
async fn counted(study: &Proxied, seats: &[HashSet<PublicKey>; 2]) -> [usize; 2] {
    let local = &study.processes.local;
    let (invitation, mut host) = (local.invite(), NativeHost::transient(drop));
    eventually(camel_volunteer::close(&local.deployment, &invitation, local.close_request(), &mut host)).await.unwrap();
    let db = rusqlite::Connection::open(study.processes.store_path(Role::S1)).unwrap();
    let mut query = db.prepare("SELECT seat FROM used").unwrap();
    let used: HashSet<_> = query.query_map([], |row| row.get(0).map(PublicKey)).unwrap().map(Result::unwrap).collect();
    assert_eq!(study.processes.verify().await["reports"], used.len() * local.deployment.rules.reports);
    seats.each_ref().map(|seats| seats.intersection(&used).count())
}

/// Whole `junk` visits, each from a /64 of its own in one /48.
pub async fn from_one_network(honest: u32, junk: u32) -> Value {
    let (study, start) = (Proxied::start(task(honest, "")).await, Instant::now());
    let origin = |number: u32| (format!("2001:db8:1:{:x}::1", number & 0xffff), &[Role::S1, Role::S2][..]);
    let seats = play(&study, (honest, junk), origin).await;
    let turned_away = study.processes.metric(Role::S1, "turned_away_total").await;
    let [honest_counted, junk_counted] = counted(&study, &seats).await;
    assert!(honest_counted == honest as usize && junk_counted <= 20, "{honest_counted} and {junk_counted}");
    json!({
        "flood": "one /48", "honest": seats[0].len(), "junk": seats[1].len(), "honest_counted": honest_counted,
        "junk_counted": junk_counted, "turned_away": turned_away, "seconds": start.elapsed().as_secs(),
    })
}

/// `lone` halves at `holder`, from as many networks. Their sender completes five of them. `settings` go into the
/// task's `[round]`.
pub async fn of_lone_halves(honest: u32, lone: u32, holder: Role, settings: &str) -> Value {
    let (study, start) = (Proxied::start(task(honest, settings)).await, Instant::now());
    let (both, alone) = (&[Role::S1, Role::S2][..], &Role::ALL[holder.index()..=holder.index()]);
    let origin = |number: u32| (anywhere(number), if number % (lone / 4) == 1 { both } else { alone });
    let seats = play(&study, (honest, lone), origin).await;
    // The rounds must come by themselves. A close would skip the lone halves.
    until(async || study.processes.metric(Role::S1, "round").await == u64::from(ROUNDS)).await;
    let (seconds, peak) = (start.elapsed().as_secs(), study.processes.memory_mib("VmHWM:"));
    let queued = study.processes.metric(holder, "queued").await;
    let [honest_counted, completed] = counted(&study, &seats).await;
    assert!(honest_counted == honest as usize && completed <= 5, "{honest_counted} and {completed}");
    json!({
        "flood": format!("lone halves at {holder}"), "honest": seats[0].len(), "junk": seats[1].len(),
        "honest_counted": honest_counted, "rounds_before_close": ROUNDS, "left_in_queue": queued, "seconds": seconds,
        "peak_mib": peak,
    })
}
