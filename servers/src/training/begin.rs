//! Starting an attempt: a number, fresh keys, and one model between S1 and S2.

use camel_protocol::shuffle::{Link, Violation, expect};
use camel_protocol::wire::{Begin, PeerMessage, Phase, Standing};
use camel_protocol::{AttemptKeys, Role, Seed};
use futures::future::try_join;

use super::{Core, harmless};
use crate::links::channel::{Channel, Interrupt};

async fn greeting(channel: &mut Channel) -> Result<Begin, Interrupt> {
    let holder = channel.peer() != Role::S3;
    let pick = |message| match message {
        PeerMessage::Begin(begin) if begin.standing.is_some() == holder => Some(begin),
        _ => None,
    };
    expect(channel, pick).await.map_err(harmless)
}

impl Core {
    /// Tells both peers of a new attempt, with a holder's `standing`. Returns its keys, and their standings.
    pub(super) async fn begin(
        &mut self,
        standing: Option<Standing>,
    ) -> Result<(AttemptKeys, [Option<Standing>; 2]), Interrupt> {
        match self.channels.iter().find_map(|channel| Some((channel.peer(), channel.halt.as_ref()?))) {
            Some((peer, reason)) => self.show_halt(peer, reason),
            // Between two rounds the phase stays as it is, which spares every volunteer a message.
            None => self.desk.update(|status| {
                if status.phase != Phase::Shuffling {
                    status.phase = Phase::Linking;
                }
            }),
        }
        let attempt = self.store.begin(self.channels.iter().map(Channel::ahead).max().unwrap_or(0))?;
        let sent = [Seed::fresh(), Seed::fresh()];
        for (channel, contribution) in self.channels.iter_mut().zip(sent.clone()) {
            channel.enter(attempt);
            channel.send(PeerMessage::Begin(Begin { contribution, standing }));
        }
        let [first, second] = &mut self.channels;
        let (first, second) = try_join(greeting(first), greeting(second)).await?;
        let received = [first.contribution, second.contribution];
        let keys = AttemptKeys::new(self.desk.role, &self.desk.deployment.rules, attempt, &sent, &received);
        Ok((keys, [first.standing, second.standing]))
    }
}

/// Whether to adopt the own candidate, after a digest was lost. Both holders end on the same model.
pub(super) fn reconcile(own: &Standing, theirs: &Standing) -> Result<bool, Violation> {
    if own.agreed == theirs.agreed {
        Ok(own.candidate.is_some() && own.candidate == theirs.candidate)
    } else if own.candidate == Some(theirs.agreed) {
        Ok(true)
    } else if theirs.candidate == Some(own.agreed) {
        Ok(false)
    } else {
        Err(Violation::ModelMismatch)
    }
}

#[cfg(test)]
mod tests {
    use camel_protocol::Digest;

    use super::*;

    #[test]
    fn holders_end_on_one_model_or_both_halt() {
        let standing = |agreed, candidate: Option<u8>| Standing {
            spent: 0,
            round: 0,
            agreed: Digest([agreed; 32]),
            candidate: candidate.map(|candidate| Digest([candidate; 32])),
        };
        let end = |own: &Standing, theirs: &Standing| {
            reconcile(own, theirs).ok().map(|adopt| own.candidate.filter(|_| adopt).unwrap_or(own.agreed))
        };
        for (a, b, expected) in [
            (standing(1, None), standing(1, None), Some(1)),
            (standing(1, Some(2)), standing(1, None), Some(1)),
            (standing(1, Some(2)), standing(1, Some(2)), Some(2)),
            (standing(1, Some(2)), standing(1, Some(3)), Some(1)),
            (standing(1, Some(2)), standing(2, None), Some(2)),
            (standing(1, None), standing(2, None), None),
        ] {
            let expected = expected.map(|byte| Digest([byte; 32]));
            assert_eq!((end(&a, &b), end(&b, &a)), (expected, expected), "{a:?} and {b:?}");
        }
    }
}
