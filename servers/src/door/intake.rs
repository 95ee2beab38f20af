//! A holder's queue, as its engine and the volunteers' connections share it.
//!
//! Connections queue halves whatever the engine is doing. The engine records a name as used before it
//! takes the half out, and a connection looks the name up and queues the half under one lock. So no
//! used name is ever in the queue when an attempt begins.

use std::sync::{Mutex, MutexGuard};
use std::time::Duration;

use camel_protocol::queue::{Policy, Queue, Refusal, Verdict};
use camel_protocol::wire::{Door, Outcome, Receipt};
use camel_protocol::{Digest, Name, Payload, PublicKey, Role, Rules, SealedHalf, Terms};
use tokio::sync::{Notify, oneshot};

use crate::storage::halves::{HalfFile, Slot};
use crate::storage::names::UsedNames;
use crate::storage::networks::{NetworkFile, Visitor};
use crate::{Desk, Store, StoreError, TrainingFolder, locked};

struct Held {
    name: Name,
    payload: Payload,
    /// A sealed half's hash, and in a drop-in task its place on disk.
    hash: Option<Digest>,
    slot: Option<Slot>,
    /// Where an unsealed half's outcome goes. Dropping it tells the volunteer that it was late.
    outcome: Option<oneshot::Sender<Outcome>>,
}

/// What became of a sealed half.
pub(crate) enum Offered {
    /// The seat's receipt tells.
    Answered,
    Queued,
    /// It is queued, in place of another seat's half that was long in doubt.
    Displacing,
    Full,
    /// Its seat is new, and its network has given its total.
    Crowded,
    /// Training is over, which the final announcement tells.
    TooLate,
}

struct State {
    queue: Queue<Held>,
    /// The attempt that is collecting.
    attempt: Option<u64>,
    finished: bool,
    /// In a drop-in task of format 2, the names that have expired or given way, until the engine stores them.
    dropped: Vec<Name>,
    used: Option<UsedNames>,
    file: Option<HalfFile>,
    networks: NetworkFile,
    /// The most people from one network, if the task has such a total.
    network_total: Option<u32>,
    /// After a failure of storage no receipt is given, and the engine stops with its cause.
    broken: bool,
    failure: Option<StoreError>,
}

pub(crate) struct Intake {
    rules: Rules,
    role: Role,
    /// The most attempts that are opened.
    rounds: u32,
    /// The task's own.
    network_total: Option<u32>,
    state: Mutex<State>,
    /// The file's writes that are durable. One sync serves all who wait for this lock.
    synced: tokio::sync::Mutex<u64>,
    /// Tells the engine that a half or a seat has come or gone.
    pub(crate) news: Notify,
}

impl State {
    fn or_fail<T>(&mut self, result: Result<T, StoreError>) -> Option<T> {
        self.broken |= result.is_err();
        result.map_err(|error| self.failure = Some(error)).ok().filter(|_| !self.broken)
    }

    fn highest_used(&mut self, seat: &PublicKey) -> Option<u32> {
        self.or_fail(self.used.as_ref().map_or(Ok(0), |used| used.highest(seat)))
    }

    /// Whether `visitor` would be one person too many from its network. A `seat` that has come before is not.
    fn is_crowded(&mut self, visitor: Option<Visitor>, seat: Option<&PublicKey>) -> bool {
        let Some((visitor, total)) = visitor.zip(self.network_total) else { return false };
        self.networks.count(visitor) >= total
            && !self.networks.has_counted(visitor)
            && seat.is_none_or(|seat| self.queue.get(seat).is_none() && self.highest_used(seat) == Some(0))
    }

    /// Returns how many they were.
    fn drop_unopened(&mut self, halves: Vec<Held>, rules: &Rules) -> usize {
        let count = halves.len();
        for held in halves {
            if rules.stores_output && self.dropped.len() < rules.room() {
                self.dropped.push(held.name);
            }
            self.erase([held]);
        }
        count
    }

    fn erase(&mut self, halves: impl IntoIterator<Item = Held>) {
        for slot in halves.into_iter().filter_map(|held| held.slot) {
            let erased = self.file.as_mut().map_or(Ok(()), |file| file.erase(slot));
            self.or_fail(erased);
        }
    }
}

impl Held {
    fn tell(&mut self, outcome: Outcome) {
        self.outcome.take().into_iter().for_each(|sender| _ = sender.send(outcome));
    }
}

impl Intake {
    /// The queue of the holder at `desk`. In a drop-in task it is read from `folder`.
    pub(crate) fn open(desk: &Desk, store: &Store, folder: &TrainingFolder) -> Result<Self, StoreError> {
        let (deployment, role, rules) = (&desk.deployment, desk.role, &desk.deployment.rules);
        let drop_in = deployment.task.round.is_drop_in();
        let mut queue = Queue::new(Policy::new(rules, role, deployment.deadline(), drop_in));
        let (used, mut file) = (rules.is_sealed().then(|| store.used_names()).transpose()?, None);
        if let (true, Some(used), Some(secret)) = (drop_in, &used, &desk.secret) {
            file = Some(HalfFile::open(&folder.queue_path(), rules, role, |slot, seat, half| {
                let (name, hash) = (Name { seat, number: half.number }, Some(half.hash(seat, rules, role)));
                let Ok(payload) = half.open(seat, rules, role, secret) else { return Ok(false) };
                let kept = !used.contains(&[name])? && queue.make_room(&seat).is_ok();
                if kept {
                    queue.push(name, Held { name, payload, hash, slot: Some(slot), outcome: None });
                }
                Ok(kept)
            })?);
        }
        let rounds = deployment.task.privacy.rounds;
        queue.set_rounds_left(rounds.saturating_sub(store.record()?.spent));
        let state = State {
            queue,
            attempt: None,
            finished: false,
            dropped: Vec::new(),
            used,
            file,
            networks: NetworkFile::open(folder.networks_path(), role, rules.deployment)?,
            network_total: deployment.task.network_total(),
            broken: false,
            failure: None,
        };
        Ok(Self {
            rules: rules.clone(),
            role,
            rounds,
            network_total: deployment.task.network_total(),
            state: Mutex::new(state),
            synced: Default::default(),
            news: Notify::new(),
        })
    }

    fn state(&self) -> MutexGuard<'_, State> {
        locked(&self.state)
    }

    /// The state, for a change that the engine must look at.
    fn news(&self) -> MutexGuard<'_, State> {
        let state = self.state();
        self.news.notify_one();
        state
    }

    pub(crate) fn len(&self) -> usize {
        self.state().queue.len()
    }

    pub(crate) fn names(&self) -> Vec<Name> {
        self.state().queue.names()
    }

    pub(crate) fn take_dropped(&self) -> Vec<Name> {
        std::mem::take(&mut self.state().dropped)
    }

    /// What a connection is told, with its `seat` if it has taken one.
    pub(crate) fn door(&self, visitor: Option<Visitor>, seat: Option<&PublicKey>) -> Door {
        let mut state = self.state();
        state.queue.door().max(if state.is_crowded(visitor, seat) { Door::Crowded } else { Door::Open })
    }

    pub(crate) fn steer(&self, terms: Terms) {
        let mut state = self.state();
        state.queue.set_paused(terms.is_paused);
        state.network_total = self.network_total.map(|default| terms.network_total.unwrap_or(default));
    }

    /// Takes no more halves, and keeps those that are here.
    pub(crate) fn close(&self) {
        self.news().queue.close();
    }

    pub(crate) fn share(&self, theirs: &[Name]) {
        self.state().queue.share(theirs);
    }

    pub(crate) fn take_unasked(&self) -> Vec<Name> {
        self.state().queue.take_unasked()
    }

    pub(crate) fn pair(&self, theirs: &[Name]) -> Vec<Name> {
        self.state().queue.pair(theirs)
    }

    pub(crate) fn take_doubted(&self) -> Vec<Name> {
        self.state().queue.take_doubted()
    }

    /// Erases old lone halves that the other holder is `lacking`, and returns how many.
    pub(crate) fn give_up(&self, lacking: &[Name]) -> usize {
        let mut state = self.state();
        let lone = state.queue.give_up(lacking);
        state.drop_unopened(lone, &self.rules)
    }

    pub(crate) fn stir(&self) {
        self.state().queue.stir();
    }

    pub(crate) fn enter(&self, seat: PublicKey) {
        self.news().queue.enter(seat);
    }

    pub(crate) fn leave(&self, seat: &PublicKey) {
        self.news().queue.leave(seat);
    }

    /// Queues an unnumbered half, if `attempt` is still collecting.
    pub(crate) fn offer(&self, seat: PublicKey, attempt: u64, payload: Payload) -> oneshot::Receiver<Outcome> {
        let (mut state, (sender, outcome)) = (self.news(), oneshot::channel());
        let mut held = Held { name: Name::unnumbered(seat), payload, hash: None, slot: None, outcome: Some(sender) };
        match (state.attempt == Some(attempt)).then(|| state.queue.make_room(&seat)) {
            None => state.queue.hear_from(&seat),
            Some(Ok(_)) => state.queue.push(held.name, held),
            Some(Err(Refusal::Occupied)) => held.tell(Outcome::Repeated),
            Some(Err(Refusal::Full | Refusal::Shut)) => held.tell(Outcome::Full),
        }
        outcome
    }

    /// Queues a numbered half, unless its name is used or its seat has one here. `None` if storage fails.
    pub(crate) fn offer_sealed(
        &self,
        seat: PublicKey,
        half: &SealedHalf,
        payload: Payload,
        visitor: Option<Visitor>,
    ) -> Option<Offered> {
        let (hash, mut state) = (Some(half.hash(seat, &self.rules, self.role)), self.news());
        if state.finished {
            return Some(Offered::TooLate);
        }
        let used = state.highest_used(&seat)?;
        if half.number <= used {
            return Some(Offered::Answered);
        }
        if state.is_crowded(visitor, Some(&seat)) {
            return Some(Offered::Crowded);
        }
        let displaced = match state.queue.make_room(&seat) {
            Ok(displaced) => displaced,
            Err(Refusal::Occupied | Refusal::Shut) => return Some(Offered::Answered),
            Err(Refusal::Full) => return Some(Offered::Full),
        };
        let offered = if displaced.is_some() { Offered::Displacing } else { Offered::Queued };
        state.drop_unopened(Vec::from_iter(displaced), &self.rules);
        let counted = visitor.filter(|_| used == 0).map_or(Ok(()), |visitor| state.networks.add(visitor));
        state.or_fail(counted)?;
        let slot = state.file.as_mut().map(|file| file.put(seat, half)).transpose();
        let slot = state.or_fail(slot)?;
        let name = Name { seat, number: half.number };
        state.queue.push(name, Held { name, payload, hash, slot, outcome: None });
        Some(offered)
    }

    /// What this holder has of `seat`, once all of that is durable. `None` if storage fails.
    pub(crate) async fn receipt(&self, seat: PublicKey) -> Option<Receipt> {
        let receipt = {
            let mut state = self.state();
            let waiting = state.queue.get(&seat).and_then(|(number, held)| Some((number, held.hash?)));
            Receipt { seat, used: state.highest_used(&seat)?, waiting }
        };
        if receipt.waiting.is_some() {
            self.sync().await?;
        }
        Some(receipt)
    }

    /// Returns once every write so far is durable.
    async fn sync(&self) -> Option<()> {
        let Some(wanted) = self.state().file.as_ref().map(|file| file.writes) else { return Some(()) };
        let mut synced = self.synced.lock().await;
        if *synced < wanted {
            let (writes, sync) = self.state().file.as_ref().map(|file| (file.writes, file.syncer()))?;
            let result = tokio::task::spawn_blocking(sync).await.ok()?;
            self.news().or_fail(result)?;
            *synced = writes;
        }
        Some(())
    }

    /// Makes erasures durable, and gives the cause if storage has failed.
    pub(crate) async fn settle(&self) -> Result<(), StoreError> {
        self.sync().await;
        self.failure()
    }

    pub(crate) fn failure(&self) -> Result<(), StoreError> {
        self.state().failure.take().map_or(Ok(()), Err)
    }

    pub(crate) fn begin(&self, attempt: u64) {
        let mut state = self.state();
        state.attempt = Some(attempt);
        state.queue.begin();
    }

    /// Lets `time` pass, and returns how many halves have expired.
    pub(crate) fn advance(&self, time: Duration) -> usize {
        let mut state = self.state();
        let expired = state.queue.advance(time);
        state.drop_unopened(expired, &self.rules)
    }

    pub(crate) fn follow(&self, name: Name) {
        self.state().queue.follow(name);
    }

    pub(crate) fn next_check(&self) -> Option<(Name, Payload)> {
        self.state().queue.next_check().map(|(name, held)| (name, held.payload.clone()))
    }

    pub(crate) fn decide(&self, name: Name, passed: bool) {
        let mut state = self.state();
        state.queue.decide(name, passed);
        state.queue.get(&name.seat).filter(|_| !passed).into_iter().for_each(|(_, held)| held.tell(Outcome::Invalid));
    }

    pub(crate) fn passed(&self) -> usize {
        self.state().queue.passed()
    }

    pub(crate) fn verdict(&self) -> Verdict {
        self.state().queue.verdict()
    }

    /// Ends the attempt, with a `roster` or without. Returns whether one was collecting.
    pub(crate) fn end(&self, roster: Option<&[Name]>) -> bool {
        let mut state = self.state();
        for name in roster.unwrap_or_default() {
            state.queue.get(&name.seat).into_iter().for_each(|(_, held)| held.tell(Outcome::Admitted));
        }
        state.queue.end(roster.is_some());
        state.attempt.take().is_some()
    }

    /// Erases the halves of a roster that the store has recorded, which makes `spent` attempts.
    pub(crate) fn erase(&self, roster: &[Name], spent: u32) {
        let mut state = self.state();
        state.queue.set_rounds_left(self.rounds.saturating_sub(spent));
        let halves: Vec<_> = roster.iter().filter_map(|&name| state.queue.take(name)).collect();
        state.erase(halves);
    }

    /// Erases every half and the networks' counts, and takes no more.
    pub(crate) async fn finish(&self) -> Result<(), StoreError> {
        {
            let mut state = self.state();
            let halves = state.queue.clear();
            state.erase(halves);
            state.finished = true;
            state.networks.erase()?;
        }
        self.settle().await
    }
}
