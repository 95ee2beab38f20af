//! The servers' cryptography for a tally study, in one process with no sockets, TLS or disk. `tests/prio` measures
//! Prio3 in the same way.

use std::cell::Cell;
use std::collections::VecDeque;
use std::hint::black_box;

use camel_protocol::Role::{self, S1, S2, S3};
use camel_protocol::admission::{self, Action, Admission};
use camel_protocol::cover::{self, Cover};
use camel_protocol::opening::Output;
use camel_protocol::shuffle::{Link, Violation, assist, hold};
use camel_protocol::wire::{self, PeerMessage};
use camel_protocol::{Aggregate, AttemptKeys, Name, Roster, Rules, SealedHalf, SecretKey, Seed, ServerSecret, split};
use futures::StreamExt;
use futures::channel::mpsc::{UnboundedReceiver, UnboundedSender, unbounded};
use nix::sys::resource::{UsageWho, getrusage};
use nix::sys::time::TimeValLike;
use serde_json::{Value, json};

use super::tallies::{examples, task};
use crate::processes::Processes;

/// Counts the bytes between the servers.
#[derive(Default)]
struct Meter(Cell<usize>);

impl Meter {
    /// `message` as its receiver has it.
    fn carry(&self, message: PeerMessage) -> PeerMessage {
        let frame = wire::encode(&message);
        self.0.update(|bytes| bytes + frame.len());
        wire::decode(&frame, usize::MAX).unwrap()
    }
}

struct Pipe<'a> {
    peer: Role,
    meter: &'a Meter,
    outgoing: UnboundedSender<PeerMessage>,
    incoming: UnboundedReceiver<PeerMessage>,
}

impl<'a> Pipe<'a> {
    /// The ends that `first` and `second` have.
    fn between(first: Role, second: Role, meter: &'a Meter) -> [Self; 2] {
        let [(to_first, at_first), (to_second, at_second)] = [unbounded(), unbounded()];
        [(second, to_second, at_first), (first, to_first, at_second)].map(|(peer, outgoing, incoming)| Self {
            peer,
            meter,
            outgoing,
            incoming,
        })
    }
}

impl Link for Pipe<'_> {
    type Error = Violation;

    fn peer(&self) -> Role {
        self.peer
    }

    fn send(&mut self, message: PeerMessage) {
        self.outgoing.unbounded_send(self.meter.carry(message)).unwrap();
    }

    async fn receive(&mut self) -> Result<PeerMessage, Violation> {
        Ok(self.incoming.next().await.unwrap())
    }
}

/// The three servers in one attempt.
struct Attempt {
    rules: Rules,
    keys: [AttemptKeys; 3],
    secrets: [ServerSecret; 2],
    meter: Meter,
}

impl Attempt {
    fn new(rules: Rules) -> Self {
        let contribution = |from: Role, to: Role| Seed::public(&format!("{from} to {to}"), 0);
        let keys = Role::ALL.map(|own| {
            let sent = own.peers().map(|peer| contribution(own, peer));
            AttemptKeys::new(own, &rules, 1, &sent, &own.peers().map(|peer| contribution(peer, own)))
        });
        Self { rules, keys, secrets: [S1, S2].map(|_| ServerSecret::new(&Seed::fresh())), meter: Meter::default() }
    }

    /// Carries out `actions` of `holder`, and all that follow from them.
    fn admit(&self, admissions: &mut [Admission<'_>; 2], holder: Role, actions: Vec<Action>) {
        let mut due: VecDeque<_> = actions.into_iter().map(|action| (holder, action)).collect();
        while let Some((from, action)) = due.pop_front() {
            let Action::Send(to, message) = action else { continue };
            let actions = match self.meter.carry(message) {
                PeerMessage::NamedAdmit(name, step) => admissions[to.index()].receive(from, name, step).unwrap(),
                PeerMessage::NamedDealRequest(name) => {
                    vec![Action::Send(from, admission::deal(&self.keys[S3.index()], &self.rules, name))]
                }
                other => panic!("{}", other.name()),
            };
            due.extend(actions.into_iter().map(|action| (to, action)));
        }
    }

    /// Makes and checks the cover, and closes each holder's roster.
    fn close(&self, [first, second]: [Admission<'_>; 2]) -> [Roster; 2] {
        let [(of_s1, opening), (of_s2, _)] = [S1, S2].map(|own| Cover::start(&self.keys[own.index()], &self.rules));
        let dealt = cover::deal(&self.keys[S3.index()], &self.rules).into_iter().map(|message| (S3, S2, message));
        let mut due: VecDeque<_> = dealt.chain(opening.map(|message| (S1, S2, message))).collect();
        let mut covers = [of_s1, of_s2];
        while let Some((from, to, message)) = due.pop_front() {
            let replies = covers[to.index()].receive(from, self.meter.carry(message)).unwrap();
            due.extend(replies.into_iter().map(|reply| (to, to.peers()[0], reply)));
        }
        let ([of_s1, of_s2], names) = (covers, first.passed());
        let PeerMessage::NamedRoster(heard) = self.meter.carry(PeerMessage::roster(&names, &self.rules)) else {
            panic!("the deployment is sealed")
        };
        [first.close(names, of_s1).unwrap(), second.close(heard, of_s2).unwrap()]
    }

    /// Shuffles and opens the rows, and returns what each holder makes of `counts` with them.
    fn count(&self, [first, second]: [Roster; 2], counts: &dyn Aggregate) -> [Box<dyn Aggregate>; 2] {
        let Self { rules, keys, secrets, meter } = self;
        let [[s1_s2, s2_s1], [s1_s3, mut s3_s1], [s2_s3, mut s3_s2]] =
            [(S1, S2), (S1, S3), (S2, S3)].map(|(first, second)| Pipe::between(first, second, meter));
        let holder = async |own: Role, roster, [other, dealer]: &mut [Pipe<'_>; 2]| {
            let output = hold(&keys[own.index()], rules, roster, other, dealer).await.unwrap();
            let seal = |output: &Output| Ok(_ = black_box(output.seal(rules, own, &secrets[own.index()])));
            let cleared = output.clear(rules, dealer, seal).await.unwrap();
            counts.after(&cleared.open(other).await.unwrap())
        };
        let dealer = async {
            let (_names, Ok(PeerMessage::Closed(summary))) = (s3_s2.receive().await, s3_s2.receive().await) else {
                panic!("S2 has not closed")
            };
            assist(&keys[S3.index()], rules, summary, [&mut s3_s1, &mut s3_s2], || Ok(())).await.unwrap();
        };
        let (mut of_s1, mut of_s2) = ([s1_s2, s1_s3], [s2_s1, s2_s3]);
        let all = futures::future::join3(holder(S1, first, &mut of_s1), holder(S2, second, &mut of_s2), dealer);
        let (first, second, ()) = pollster::block_on(all);
        [first, second]
    }
}

/// The processor time of `work` in microseconds, on all threads, and its value.
fn timed<T>(work: impl FnOnce() -> T) -> (i64, T) {
    let now = || getrusage(UsageWho::RUSAGE_SELF).map(|used| used.user_time() + used.system_time()).unwrap();
    let (start, value) = (now(), work());
    ((now() - start).num_microseconds(), value)
}

/// Times all that the three servers compute for `people`, from their sealed halves to the counts.
pub fn measure(people: u32) -> Value {
    let deployment = Processes::new(task(people), "").local.deployment;
    // This floor stands in for the organiser's request to close.
    let attempt = Attempt::new(Rules { floor: people as usize, ..deployment.rules.clone() });
    let Attempt { rules, secrets, .. } = &attempt;
    let (tallies, mut generator) = (deployment.task.tallies().unwrap(), Seed::fresh().generator());
    let (examples, keys) = (examples(&deployment.task), secrets.each_ref().map(ServerSecret::public));
    let visits = examples.iter().cycle().take(people as usize).map(|example| {
        let key = SecretKey::new(&generator.seed());
        let payloads = split(&tallies.rows(example.values(), 0.0, &mut generator), &mut generator);
        let seal = |to: Role| {
            SealedHalf::seal(&payloads[to.index()], (&key, 1), rules, (to, &keys[to.index()]), &mut generator).unwrap()
        };
        (key.public(), [S1, S2].map(seal))
    });
    let visits: Vec<_> = visits.collect();
    let sent: usize = visits.iter().map(|visit| borsh::object_length(visit).unwrap()).sum();

    let (unsealing, opened) = timed(|| {
        let open = |(seat, halves): (_, [SealedHalf; 2])| {
            let open = |own: Role| halves[own.index()].open(seat, rules, own, &secrets[own.index()]).unwrap();
            (Name { seat, number: 1 }, [S1, S2].map(open))
        };
        visits.into_iter().map(open).collect::<Vec<_>>()
    });
    let (counting, [first, second]) = timed(|| {
        let mut admissions = [S1, S2].map(|own| Admission::new(&attempt.keys[own.index()], rules));
        for (name, payloads) in opened {
            for (own, payload) in [S1, S2].into_iter().zip(payloads) {
                let actions = admissions[own.index()].submit(name, payload.shares(rules, own, name), payload.flips());
                attempt.admit(&mut admissions, own, actions);
            }
        }
        attempt.count(attempt.close(admissions), &tallies.empty())
    });
    assert!(first.digest() == second.digest() && tallies.read(1, &first.result()).unwrap().people() == people);

    let each = |microseconds: i64| (10.0 * microseconds as f64 / f64::from(people)).round() / 10.0;
    json!({
        "run": "Camel's cryptography", "people": people, "submission_bytes": sent / people as usize,
        "link_bytes_per_person": attempt.meter.0.get() / people as usize,
        "server_us_per_person": each(unsealing + counting), "of_that_unsealing": each(unsealing),
    })
}
