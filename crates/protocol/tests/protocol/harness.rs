//! Seeded servers and volunteers.

use std::cell::RefCell;
use std::collections::{HashMap, VecDeque};
use std::future::poll_fn;
use std::task::{Context, Poll, Waker};

use camel_protocol::admission::{self, Action, Admission};
use camel_protocol::cover::{self, Cover};
use camel_protocol::opening::Output;
use camel_protocol::shuffle::{Link, Violation, assist, expect, hold};
use camel_protocol::wire::PeerMessage;
use camel_protocol::*;
use futures::FutureExt;

use crate::sealing::secret;

pub fn rules(floor: usize, reports: usize) -> Rules {
    Rules {
        deployment: Digest([1; 32]),
        organiser: None,
        reports,
        directions: Directions::Chosen,
        lanes: Lanes::single(),
        run: 1,
        floor,
        capacity: 8,
        cover: 0,
        opened: None,
        verified: true,
        numbers: None,
        floor_once_closed: None,
        stores_output: false,
    }
}

/// For each server, a number that stands for the secret of the other two.
pub type Secrets = [u64; 3];

pub fn contribution(from: Role, to: Role, secrets: Secrets) -> Seed {
    Seed::public(&format!("{from} to {to}"), secrets[3 - from.index() - to.index()])
}

pub fn keys(rules: &Rules, attempt: u64) -> [AttemptKeys; 3] {
    keys_from(rules, attempt, [0; 3])
}

pub fn keys_from(rules: &Rules, attempt: u64, secrets: Secrets) -> [AttemptKeys; 3] {
    let contribution = |from, to| contribution(from, to, secrets);
    Role::ALL.map(|role| {
        let (sent, received) =
            (role.peers().map(|peer| contribution(role, peer)), role.peers().map(|peer| contribution(peer, role)));
        AttemptKeys::new(role, rules, attempt, &sent, &received)
    })
}

pub fn key(volunteer: u64) -> SecretKey {
    SecretKey::new(&Seed::public("volunteer", volunteer))
}

/// The shares for S1 and S2 of a volunteer whose reports are the numbers from `volunteer · s` on.
pub fn shares(rules: &Rules, volunteer: u64) -> [Vec<Share>; 2] {
    let reports: Vec<_> =
        (0..rules.reports as u64).map(|i| Report((OFFSET + volunteer * rules.reports as u64 + i).into())).collect();
    shares_of(rules, volunteer, &reports)
}

pub fn shares_of(rules: &Rules, volunteer: u64, reports: &[Report]) -> [Vec<Share>; 2] {
    let [first, second] = split(reports, &mut Seed::public("shares", volunteer).generator());
    let key = key(volunteer);
    [(Role::S1, first), (Role::S2, second)].map(|(role, payload)| {
        Half::sign(payload, &key, rules, 1, role).open(&key.public(), rules, role).unwrap().shares(
            rules,
            role,
            Name::unnumbered(key.public()),
        )
    })
}

/// Added to each row's number. A report of 0, which no real seed gives, has the same tag under every key.
pub const OFFSET: u64 = 1000;

pub type Halves = (Name, [Option<Vec<Share>>; 2]);

pub fn honest(rules: &Rules, volunteer: u64) -> Halves {
    let name = Name { seat: key(volunteer).public(), number: rules.is_sealed().into() };
    (name, shares(rules, volunteer).map(Some))
}

/// Runs admission. S2 hears of each seat from S1 before its own half arrives.
pub fn admit<'a>(keys: &'a [AttemptKeys; 3], rules: &'a Rules, submissions: &[Halves]) -> [Admission<'a>; 2] {
    admit_told(keys, rules, submissions, [&[]; 2], drop)
}

/// The same, with the `flips` that each holder was told. Every message is shown to `watch`.
pub fn admit_told<'a>(
    keys: &'a [AttemptKeys; 3],
    rules: &'a Rules,
    submissions: &[Halves],
    flips: [&[u8]; 2],
    mut watch: impl FnMut(Sent),
) -> [Admission<'a>; 2] {
    let mut holders = [0, 1].map(|i| Admission::new(&keys[i], rules));
    for &(name, ref halves) in submissions {
        for (role, half) in Role::ALL.into_iter().zip(halves.clone()) {
            let Some(half) = half else { continue };
            let mut queue: VecDeque<_> = holders[role.index()]
                .submit(name, half, flips[role.index()])
                .into_iter()
                .map(|action| (role, action))
                .collect();
            while let Some((from, action)) = queue.pop_front() {
                let Action::Send(to, message) = action else { continue };
                watch((from, to, message.clone()));
                let (to, actions) = match message.named() {
                    PeerMessage::NamedAdmit(name, step) => (to, holders[to.index()].receive(from, name, step).unwrap()),
                    _ => (Role::S3, vec![Action::Send(from, admission::deal(&keys[2], rules, name))]),
                };
                queue.extend(actions.into_iter().map(|action| (to, action)));
            }
        }
    }
    holders
}

/// A message, after its sender and its receiver.
pub type Sent = (Role, Role, PeerMessage);

/// Changes a message on its way, or drops it by returning false.
pub type Tamper<'a> = &'a dyn Fn(Role, Role, &mut PeerMessage) -> bool;

#[derive(Default)]
struct Wires {
    queues: HashMap<(Role, Role), VecDeque<PeerMessage>>,
    openers: Vec<Role>,
    stored: [Vec<u8>; 2],
}

struct TestLink<'a> {
    own: Role,
    peer: Role,
    wires: &'a RefCell<Wires>,
    tamper: Tamper<'a>,
}

impl Link for TestLink<'_> {
    type Error = Violation;

    fn peer(&self) -> Role {
        self.peer
    }

    fn send(&mut self, mut message: PeerMessage) {
        let mut wires = self.wires.borrow_mut();
        if message.name() == "opening" {
            wires.openers.push(self.own);
        }
        if (self.tamper)(self.own, self.peer, &mut message) {
            wires.queues.entry((self.own, self.peer)).or_default().push_back(message);
        }
    }

    async fn receive(&mut self) -> Result<PeerMessage, Violation> {
        let pop = || self.wires.borrow_mut().queues.entry((self.peer, self.own)).or_default().pop_front();
        poll_fn(|_| pop().map_or(Poll::Pending, |message| Poll::Ready(Ok(message)))).await
    }
}

/// A peer that says what it was given to say.
pub struct Script {
    peer: Role,
    lines: VecDeque<PeerMessage>,
    /// The kinds of message that it was sent.
    pub heard: Vec<&'static str>,
}

impl Script {
    pub fn new(peer: Role, lines: impl Into<VecDeque<PeerMessage>>) -> Self {
        Self { peer, lines: lines.into(), heard: Vec::new() }
    }
}

impl Link for Script {
    type Error = Violation;

    fn peer(&self) -> Role {
        self.peer
    }

    fn send(&mut self, message: PeerMessage) {
        self.heard.push(message.name());
    }

    async fn receive(&mut self) -> Result<PeerMessage, Violation> {
        Ok(self.lines.pop_front().unwrap())
    }
}

#[derive(Debug)]
pub struct Outcome {
    /// What each server opened or objected to. `None` means that it is still waiting.
    pub results: [Option<Result<Vec<u128>, Violation>>; 3],
    /// The servers that released their output shares.
    pub openers: Vec<Role>,
    /// Each holder's sealed output, if it stored one.
    pub stored: [Vec<u8>; 2],
}

impl Outcome {
    pub fn rows(&self) -> Option<Vec<u128>> {
        let [Some(Ok(first)), Some(Ok(second)), _] = &self.results else { return None };
        assert_eq!(first, second);
        Some(first.clone())
    }

    pub fn objects(&self, role: Role, violation: Violation) -> bool {
        self.results[role.index()] == Some(Err(violation))
    }
}

/// One attempt from admission to opening.
pub fn attempt(rules: &Rules, number: u64, submissions: &[Halves], tamper: Tamper<'_>) -> Outcome {
    attempt_with([rules; 3], &keys(rules, number), submissions, tamper)
}

/// An honest attempt: the opened rows, and every message after admission.
pub fn recorded(rules: &Rules, keys: &[AttemptKeys; 3], submissions: &[Halves]) -> (Vec<u128>, Vec<Sent>) {
    let sent = RefCell::new(Vec::new());
    let outcome = attempt_with([rules; 3], keys, submissions, &|from, to, message| {
        sent.borrow_mut().push((from, to, message.clone()));
        true
    });
    (outcome.rows().unwrap().into_iter().map(|row| row.wrapping_add(OFFSET.into())).collect(), sent.take())
}

async fn make_cover<'a, 'b>(
    keys: &'a AttemptKeys,
    rules: &Rules,
    holder: &mut TestLink<'b>,
    dealer: &mut TestLink<'b>,
) -> Result<Cover<'a>, Violation> {
    let (mut cover, first) = Cover::start(keys, rules);
    first.into_iter().for_each(|message| holder.send(message));
    let mut dealt = if keys.role() == Role::S2 { 0..2 } else { 0..0 };
    while !cover.is_ready() {
        let link = if dealt.next().is_some() { &mut *dealer } else { &mut *holder };
        let replies = cover.receive(link.peer, link.receive().await?)?;
        replies.into_iter().for_each(|reply| holder.send(reply));
    }
    Ok(cover)
}

/// Each server follows its own `rules`.
pub fn attempt_with(
    rules: [&Rules; 3],
    keys: &[AttemptKeys; 3],
    submissions: &[Halves],
    tamper: Tamper<'_>,
) -> Outcome {
    let wires = RefCell::default();
    let server = async |own: Role| {
        let rules = rules[own.index()];
        let [mut first, mut second] = own.peers().map(|peer| TestLink { own, peer, wires: &wires, tamper });
        let Some(admission) = admit(keys, rules, submissions).into_iter().nth(own.index()) else {
            cover::deal(&keys[2], rules).into_iter().for_each(|message| second.send(message));
            if rules.is_sealed() {
                second.receive().await?;
            }
            let summary =
                expect(
                    &mut second,
                    |message| if let PeerMessage::Closed(summary) = message { Some(summary) } else { None },
                )
                .await?;
            return assist(&keys[2], rules, summary, [&mut first, &mut second], || Ok(())).await.map(|()| Vec::new());
        };
        let (keys, seats) = (&keys[own.index()], admission.passed());
        let roster = admission.close(seats, make_cover(keys, rules, &mut first, &mut second).await?)?;
        let output = hold(keys, rules, roster, &mut first, &mut second).await?;
        let store = |output: &Output| {
            wires.borrow_mut().stored[own.index()] = output.seal(rules, own, &secret(own));
            Ok(())
        };
        let reports = output.clear(rules, &mut second, store).await?.open(&mut first).await?;
        Ok(reports.iter().map(|report| report.0.value().wrapping_sub(OFFSET.into())).collect())
    };
    let (mut servers, mut results) = (Role::ALL.map(|role| server(role).boxed_local().fuse()), [None, None, None]);
    // The protocol has fewer than twenty flights, so by then each server has ended or is stuck.
    for index in (0..3).cycle().take(3 * 20) {
        if let Poll::Ready(result) = servers[index].poll_unpin(&mut Context::from_waker(Waker::noop())) {
            results[index] = Some(result);
        }
    }
    let Wires { openers, stored, .. } = wires.take();
    Outcome { results, openers, stored }
}
