//! A holder's admission checks and cover, until the roster closes.

use std::collections::BTreeSet;
use std::time::Duration;

use camel_protocol::admission::{Action, Admission};
use camel_protocol::cover::Cover;
use camel_protocol::queue::Verdict;
use camel_protocol::shuffle::{Link, Violation};
use camel_protocol::wire::{CheckMessage, PeerMessage};
use camel_protocol::{AttemptKeys, Name, Role, Roster};
use tokio::time::{Instant, MissedTickBehavior, interval, sleep};

use super::{Core, closure, harmless, out_of_turn};
use crate::door::intake::Intake;
use crate::links::channel::{Channel, Interrupt};

/// How often the queue is told the time, and the number admitted may be posted.
const TICK: Duration = Duration::from_millis(500);

/// In a drop-in task nobody waits for a check, so halves gather for this long and share the links' writes.
const GATHERING: Duration = Duration::from_millis(100);

fn send_if_any(holder: &mut Channel, message: fn(Vec<Name>) -> PeerMessage, names: Vec<Name>) {
    if !names.is_empty() {
        holder.send(message(names));
    }
}

/// Carries out what the queue decides, which is who is checked, and at S1 when to close.
pub(super) async fn collect(core: &mut Core, intake: &Intake, keys: &AttemptKeys) -> Result<Roster, Interrupt> {
    let (desk, [holder, dealer]) = (&core.desk, &mut core.channels);
    let (rules, drop_in) = (&desk.deployment.rules, desk.deployment.task.round.is_drop_in());
    let (mut admission, mut actions) = (Admission::new(keys, rules), Vec::new());
    let (mut told, mut deadline) = (Instant::now(), std::pin::pin!(sleep(desk.deployment.deadline())));
    let (mut tick, mut overdue, mut counted) = (interval(TICK), false, 0);
    let mut gathering = interval(GATHERING);
    for timer in [&mut tick, &mut gathering] {
        timer.set_missed_tick_behavior(MissedTickBehavior::Delay);
    }
    let (mut cover, first) = Cover::start(keys, rules);
    first.into_iter().for_each(|message| holder.send(message));
    let (mut has_passed_on, mut given_up) = (false, 0);

    let names = loop {
        // It goes ahead of any short roster on each link.
        if let Some(&closure) = desk.closure.get().filter(|_| !has_passed_on) {
            has_passed_on = true;
            admission.allow_short(closure);
            holder.send(PeerMessage::Close(closure.request()));
            if desk.role == Role::S2 {
                dealer.send(PeerMessage::Close(closure.request()));
                holder.send(PeerMessage::Waiting(intake.names()));
            }
        }
        let now = Instant::now();
        let expired = intake.advance(now - std::mem::replace(&mut told, now)) + std::mem::take(&mut given_up);
        if expired > 0 {
            desk.metrics.expired.inc_by(expired as u64);
            desk.post_departures();
            intake.settle().await?;
        }
        intake.failure()?;
        core.store.leave_out(&intake.take_dropped(), rules.room())?;
        while let Some((name, payload)) = intake.next_check() {
            actions.extend(admission.submit(name, payload.shares(rules, desk.role, name), payload.flips()));
        }
        for action in actions.drain(..) {
            match action {
                Action::Send(Role::S3, message) => dealer.send(message),
                Action::Send(_, message) => holder.send(message),
                Action::Decided(name, passed) => {
                    desk.metrics.invalid.inc_by(u64::from(!passed));
                    intake.decide(name, passed);
                }
            }
        }
        let proposed = match if cover.is_ready() { intake.verdict() } else { Verdict::Wait } {
            Verdict::Close(names) => Some(names),
            Verdict::Last { roster, failed } => {
                Some(closure::last(roster, failed, &mut core.has_doubted, &core.store)?)
            }
            Verdict::Restart => return Err(Interrupt::Stuck),
            Verdict::Wait => None,
        };
        if let Some(names) = proposed {
            holder.send(PeerMessage::roster(&names, rules));
            break names;
        }

        let (from, message) = tokio::select! {
            message = holder.receive() => (holder.peer(), message),
            message = dealer.receive() => (Role::S3, message),
            () = intake.news.notified(), if !drop_in => continue,
            _ = gathering.tick(), if drop_in => {
                send_if_any(holder, PeerMessage::Ask, intake.take_unasked());
                send_if_any(holder, PeerMessage::Doubt, intake.take_doubted());
                continue;
            }
            () = &mut deadline, if !overdue => {
                overdue = true;
                if !cover.is_ready() {
                    tracing::warn!("the deadline has passed, and another server has not done its part of the cover");
                }
                continue;
            }
            _ = tick.tick() => {
                // A post goes to every volunteer, so it waits while a crowd that stays is submitting.
                if std::mem::replace(&mut counted, intake.passed()) == counted || drop_in {
                    desk.update(|status| status.admitted = counted as u32);
                }
                continue;
            }
        };
        match message.map_err(harmless)? {
            PeerMessage::NamedAdmit(name, step) => {
                let starts = from == Role::S1 && matches!(step, CheckMessage::Masked(_));
                actions =
                    admission.receive(from, name, step).map_err(|error| Interrupt::Deviation(error.to_string()))?;
                intake.stir();
                if starts {
                    intake.follow(name);
                }
            }
            message @ (PeerMessage::CoverTerms(_) | PeerMessage::Cover(_)) => {
                let replies = cover.receive(from, message).map_err(|violation| harmless(violation.into()))?;
                replies.into_iter().for_each(|reply| holder.send(reply));
            }
            PeerMessage::NamedRoster(names) if from == Role::S1 => break names,
            PeerMessage::Close(request) => closure::hear(request, false, desk, &core.store)?,
            PeerMessage::Drained(request) if from != Role::S3 => closure::hear(request, true, desk, &core.store)?,
            PeerMessage::Waiting(names) if from != Role::S3 => intake.share(&names),
            PeerMessage::Ask(names) if from != Role::S3 => send_if_any(holder, PeerMessage::Have, intake.pair(&names)),
            PeerMessage::Have(names) if from != Role::S3 => _ = intake.pair(&names),
            PeerMessage::Doubt(mut names) if from != Role::S3 => {
                let here = BTreeSet::from_iter(intake.pair(&names));
                names.retain(|name| !here.contains(name));
                send_if_any(holder, PeerMessage::Have, here.into_iter().collect());
                holder.send(PeerMessage::Lack(names));
            }
            PeerMessage::Lack(names) if from != Role::S3 => given_up = intake.give_up(&names),
            PeerMessage::Recorded(_) | PeerMessage::Reopen(..) => {}
            other => return Err(out_of_turn(from, &other)),
        }
    };
    Ok(admission.close(names, cover).map_err(Violation::from)?)
}
