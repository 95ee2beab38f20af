//! Starting an attempt: a number, fresh keys, and one model between S1 and S2.

use camel_protocol::shuffle::{Link, expect};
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
