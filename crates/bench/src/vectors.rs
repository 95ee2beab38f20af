//! The paper's baseline, Camel-vec: whole noisy vectors go through the shuffle, with a tag for each
//! coordinate. No real server can be set to do this, so three threads here run the protocol's own
//! code over TCP. They use no TLS and no store, which favours the baseline.

use std::collections::VecDeque;
use std::net::Ipv4Addr;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Instant;

use anyhow::{Context, Result, ensure};
use bytes::Bytes;
use camel_protocol::admission::{self, Action, Admission};
use camel_protocol::cover::Cover;
use camel_protocol::shuffle::{Link, agree, assist, expect, hold};
use camel_protocol::wire::{self, PeerMessage};
use camel_protocol::{
    AttemptKeys, Digest, Directions, Half, Hasher, MAX_REPORTS, Name, Report, Role, Roster, Rules, SecretKey, Seed,
};
use camel_protocol::{direction, split, sum_directions};
use futures::channel::mpsc;
use futures::stream::SplitStream;
use futures::{SinkExt, StreamExt};
use serde_json::{Value, json};
use tokio::net::{TcpListener, TcpStream};
use tokio_util::codec::{Framed, LengthDelimitedCodec};

use crate::{Network, Setting, median};

/// Added to each coordinate, so that none is negative.
const OFFSET: i32 = 128;

struct TcpLink<'a> {
    peer: Role,
    outbox: mpsc::UnboundedSender<Bytes>,
    inbox: SplitStream<Framed<TcpStream, LengthDelimitedCodec>>,
    bytes: &'a AtomicUsize,
}

impl Link for TcpLink<'_> {
    type Error = anyhow::Error;

    fn peer(&self) -> Role {
        self.peer
    }

    fn send(&mut self, message: PeerMessage) {
        let frame = wire::encode(&message);
        self.bytes.fetch_add(frame.len(), Ordering::Relaxed);
        let _ = self.outbox.unbounded_send(frame.into());
    }

    async fn receive(&mut self) -> Result<PeerMessage> {
        Ok(wire::decode(&self.inbox.next().await.context("a link closed")??, usize::MAX)?)
    }
}

/// Both ends of the link between two servers.
async fn connect(network: Network, pair: [Role; 2], bytes: &AtomicUsize) -> Result<[TcpLink<'_>; 2]> {
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).await?;
    let near = TcpStream::connect(network.path_to(listener.local_addr()?).await?).await?;
    Ok([(near, pair[1]), (listener.accept().await?.0, pair[0])].map(|(stream, peer)| {
        let _ = stream.set_nodelay(true);
        let (mut sink, inbox) = LengthDelimitedCodec::builder().max_frame_length(usize::MAX).new_framed(stream).split();
        let (outbox, queue) = mpsc::unbounded();
        tokio::spawn(async move { sink.send_all(&mut queue.map(Ok)).await });
        TcpLink { peer, outbox, inbox, bytes }
    }))
}

/// Shares the vectors of `reports` and admits them, in memory, counting the bytes that this takes.
fn admit(keys: &[AttemptKeys; 3], rules: &Rules, reports: &[Report], bytes: &AtomicUsize) -> Result<Vec<Roster>> {
    let (mut holders, mut generator) = ([0, 1].map(|i| Admission::new(&keys[i], rules)), Seed::fresh().generator());
    let coordinates = |report: &Report| {
        let sign = if report.is_positive() { 1 } else { -1 };
        let coordinate = move |level| Report(((OFFSET + sign * i32::from(level)) as u64).into());
        direction::expand(report.seed(), rules.run).into_iter().map(coordinate)
    };
    for own in reports.chunks(rules.reports / rules.run) {
        let (key, mut queue) = (SecretKey::new(&generator.seed()), VecDeque::new());
        let name = Name::unnumbered(key.public());
        let vectors: Vec<_> = own.iter().flat_map(coordinates).collect();
        for (payload, role) in split(&vectors, &mut generator).into_iter().zip(Role::ALL) {
            let half = Half::sign(payload, &key, rules, 1, role);
            bytes.fetch_add(wire::encode(&half).len(), Ordering::Relaxed);
            let shares = half.open(&name.seat, rules, role)?.shares(rules, role, name);
            queue.extend(holders[role.index()].submit(name, shares, &[]).into_iter().map(|action| (role, action)));
        }
        while let Some((from, action)) = queue.pop_front() {
            let Action::Send(to, message) = action else { continue };
            bytes.fetch_add(wire::encode(&message).len(), Ordering::Relaxed);
            let actions = match message {
                PeerMessage::Admit(_, step) => holders[to.index()].receive(from, name, step)?,
                _ => vec![Action::Send(from, admission::deal(&keys[2], rules, name))],
            };
            queue.extend(actions.into_iter().map(|action| (to, action)));
        }
    }
    let seats = holders[0].passed();
    let close = |(holder, keys): (Admission<'_>, _)| holder.close(seats.clone(), Cover::start(keys, rules).0);
    Ok(holders.into_iter().zip(keys).map(close).collect::<Result<_, _>>()?)
}

/// One server's part. A holder returns the sum of the vectors.
async fn serve(
    keys: &AttemptKeys,
    rules: &Rules,
    roster: Option<Roster>,
    [first, second]: &mut [TcpLink<'_>; 2],
) -> Result<Vec<i32>> {
    let Some(roster) = roster else {
        let summary =
            expect(second, |message| if let PeerMessage::Closed(summary) = message { Some(summary) } else { None })
                .await?;
        return assist(keys, rules, summary, [first, second], || Ok(())).await.map(|()| Vec::new());
    };
    // S2 begins when it hears of the roster, as in a real round.
    if keys.role() == Role::S1 {
        first.send(PeerMessage::roster(roster.names(), rules));
    } else {
        first.receive().await?;
    }
    let mut sums = vec![0; rules.run];
    let output = hold(keys, rules, roster, first, second).await?;
    for vector in output.clear(rules, second, |_| Ok(())).await?.open(first).await?.chunks(rules.run) {
        sums.iter_mut().zip(vector).for_each(|(sum, coordinate)| *sum += coordinate.0.value() as i32 - OFFSET);
    }
    agree(first, Hasher::new("sums").with(&sums).finish()).await?;
    Ok(sums)
}

/// The seconds and bytes of one round.
async fn once(setting: &Setting, rules: &Rules) -> Result<(f64, usize)> {
    let contributions = Role::ALL.map(|_| Role::ALL.map(|_| Seed::fresh()));
    let keys = Role::ALL.map(|own| {
        let sent = own.peers().map(|peer| contributions[own.index()][peer.index()].clone());
        AttemptKeys::new(
            own,
            rules,
            1,
            &sent,
            &own.peers().map(|peer| contributions[peer.index()][own.index()].clone()),
        )
    });
    let (mut generator, bytes) = (Seed::fresh().generator(), AtomicUsize::new(0));
    let reports: Vec<_> = (0..setting.reports).map(|_| Report(generator.element())).collect();
    let mut rosters = admit(&keys, rules, &reports, &bytes)?.into_iter();
    let [one_two, two_one] = connect(setting.network, [Role::S1, Role::S2], &bytes).await?;
    let [one_three, three_one] = connect(setting.network, [Role::S1, Role::S3], &bytes).await?;
    let [two_three, three_two] = connect(setting.network, [Role::S2, Role::S3], &bytes).await?;

    let (runtime, start) = (tokio::runtime::Handle::current(), Instant::now());
    let sums = std::thread::scope(|scope| {
        let parts = [(0, [one_two, one_three]), (1, [two_one, two_three]), (2, [three_one, three_two])];
        let (runtime, keys) = (&runtime, &keys);
        let threads = parts.map(|(i, mut links)| {
            let roster = rosters.next();
            scope.spawn(move || runtime.block_on(serve(&keys[i], rules, roster, &mut links)))
        });
        threads.map(|thread| thread.join().expect("a server's thread panicked")).into_iter().collect::<Result<Vec<_>>>()
    })?;
    let seconds = start.elapsed().as_secs_f64();
    ensure!(sums[0] == sum_directions(&reports, rules.directions, rules.run), "the baseline's sum is not Camel's");
    Ok((seconds, bytes.into_inner()))
}

/// Runs the baseline. It blocks its thread, so call it from `block_on` of a multi-threaded runtime.
pub async fn uncompressed(setting: &Setting) -> Result<Value> {
    ensure!(
        setting.reports.saturating_mul(setting.dimension) <= MAX_REPORTS,
        "whole vectors take about 1 kB for each coordinate; keep reports × dimension to {MAX_REPORTS}"
    );
    let (volunteers, each) = setting.crowd()?;
    let rules = Rules {
        deployment: Digest([0; 32]),
        organiser: None,
        reports: each * setting.dimension,
        directions: Directions::Chosen,
        lanes: camel_protocol::Lanes::single(),
        run: setting.dimension,
        floor: volunteers,
        capacity: volunteers,
        cover: 0,
        opened: None,
        verified: setting.verified,
        numbers: None,
        floor_once_closed: None,
        stores_output: false,
    };
    let mut rounds = Vec::new();
    for _ in 0..setting.rounds {
        rounds.push(once(setting, &rules).await?);
    }
    Ok(json!({ "seconds": median(rounds.iter().map(|round| round.0)), "bytes": rounds[0].1, "volunteers": volunteers }))
}
