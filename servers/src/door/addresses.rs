//! What one network address may do (`docs/operating.md`, "Limits for each address"). None is logged or stored.

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::hash::{BuildHasher, RandomState};
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};
use std::num::NonZeroU32;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use axum::http::HeaderMap;
use camel_protocol::Digest;
use ipnet::IpNet;
use tokio::time::Instant;

use crate::locked;
use crate::operator::config::{Config, Limits};

/// The defaults leave room for a school or a mobile network behind one address.
const CONNECTIONS: u32 = 1000;
const VISITS_AN_HOUR: u32 = 600;

const HOUR: Duration = Duration::from_secs(3600);

/// Visits are counted in a table of this size, by a keyed hash. Two that fall together share an allowance.
const SLOTS: usize = 1 << 16;

/// An IPv4 address, or the 64-bit network of an IPv6 one, since a single device may have all of that.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Origin(IpAddr);

impl Origin {
    pub(crate) fn of(address: IpAddr) -> Self {
        Self(match address.to_canonical() {
            // A NAT64 gateway shows every IPv4 caller under this one prefix.
            IpAddr::V6(address) if address.to_bits() >> 32 == 0x64_ff9b << 64 => {
                Ipv4Addr::from_bits(address.to_bits() as u32).into()
            }
            IpAddr::V6(address) if !address.is_loopback() => Ipv6Addr::from_bits(address.to_bits() >> 64 << 64).into(),
            address => address,
        })
    }

    /// A private address may be a proxy that the settings do not name, so only a stated limit applies to it.
    fn is_public(self) -> bool {
        let is_private = match self.0 {
            IpAddr::V4(address) => address.is_private(),
            IpAddr::V6(address) => address.is_unique_local(),
        };
        !is_private && !self.0.is_loopback()
    }

    fn limit(self, stated: Option<NonZeroU32>, default: u32) -> Option<u32> {
        stated.map(NonZeroU32::get).or(self.is_public().then_some(default))
    }

    /// The bytes that name its IPv4 /24 or IPv6 /48, if it is public.
    fn network(self) -> Option<Vec<u8>> {
        self.is_public().then(|| match self.0 {
            IpAddr::V4(address) => address.octets()[..3].to_vec(),
            IpAddr::V6(address) => match address.octets() {
                // 6to4 gives every IPv4 address a /48 of its own.
                [0x20, 0x02, a, b, c, ..] => vec![a, b, c],
                octets => octets[..6].to_vec(),
            },
        })
    }
}

/// How many connections each origin has.
#[derive(Clone, Default)]
pub(crate) struct Tally(Arc<Mutex<HashMap<Origin, u32>>>);

/// Counts a connection against its origin while it lives.
pub(crate) struct Counted(Tally, Origin);

impl Tally {
    /// `None` if `origin` has `most` already.
    pub(crate) fn count(&self, origin: Origin, most: u32) -> Option<Counted> {
        let mut counts = locked(&self.0);
        let count = counts.entry(origin).or_default();
        (*count < most).then(|| {
            *count += 1;
            Counted(self.clone(), origin)
        })
    }
}

impl Drop for Counted {
    fn drop(&mut self) {
        if let Entry::Occupied(mut count) = locked(&self.0.0).entry(self.1) {
            *count.get_mut() -= 1;
            if *count.get() == 0 {
                count.remove();
            }
        }
    }
}

pub(crate) struct Addresses {
    proxies: Vec<IpNet>,
    limits: Limits,
    connections: Tally,
    /// For each slot, when its visits so far will have been earned.
    earned: Mutex<Vec<Instant>>,
    hasher: RandomState,
}

/// A connection to the volunteers' port.
pub(crate) struct Guest(Arc<Addresses>, Counted);

impl Guest {
    /// What it shares a study's total with.
    pub(crate) fn network(&self) -> Option<Vec<u8>> {
        self.1.1.network()
    }

    /// The slot of the origin's visits to `training`, and the time that earns one, if they are limited.
    fn allowance(&self, training: Digest) -> Option<(usize, Duration)> {
        let Self(addresses, Counted(_, origin)) = self;
        let most = origin.limit(addresses.limits.visits_per_hour, VISITS_AN_HOUR)?;
        Some((addresses.hasher.hash_one((origin, training)) as usize % SLOTS, HOUR / most))
    }

    /// Counts a visit to `training`, if the origin has one left.
    pub(crate) fn visit(&self, training: Digest) -> bool {
        let Some((slot, price)) = self.allowance(training) else { return true };
        let (now, earned) = (Instant::now(), &mut locked(&self.0.earned)[slot]);
        let next = now.max(*earned) + price;
        (next <= now + HOUR).then(|| *earned = next).is_some()
    }

    /// Undoes a visit that has just been counted.
    pub(crate) fn give_back(&self, training: Digest) {
        if let Some((slot, price)) = self.allowance(training) {
            locked(&self.0.earned)[slot] -= price;
        }
    }
}

impl Addresses {
    pub(crate) fn new(config: &Config) -> Arc<Self> {
        Arc::new(Self {
            proxies: config.proxies.iter().map(|proxy| proxy.0).collect(),
            limits: config.limits,
            connections: Tally::default(),
            earned: Mutex::new(vec![Instant::now(); SLOTS]),
            hasher: RandomState::new(),
        })
    }

    /// The origin of a connection from `peer`, unless that is one of the operator's proxies.
    pub(crate) fn direct(&self, peer: IpAddr) -> Option<Origin> {
        (!self.proxies.iter().any(|proxy| proxy.contains(&peer.to_canonical()))).then(|| Origin::of(peer))
    }

    /// The origin of a request from a proxy. Each proxy adds its caller, and what stands before that is the caller's word.
    pub(crate) fn forwarded(&self, headers: &HeaderMap) -> Option<Origin> {
        let lines = headers.get_all("x-forwarded-for").iter().rev();
        let entries = lines.flat_map(|line| line.as_bytes().rsplit(|&byte| byte == b','));
        let parse = |entry| {
            let entry = str::from_utf8(entry).ok()?.trim();
            entry.parse().or_else(|_| entry.parse().map(|socket: SocketAddr| socket.ip())).ok()
        };
        entries.map_while(parse).find_map(|address| self.direct(address))
    }

    /// `None` if `origin` has as many connections as it may.
    pub(crate) fn enter(self: &Arc<Self>, origin: Origin) -> Option<Guest> {
        let most = origin.limit(self.limits.connections_per_address, CONNECTIONS).unwrap_or(u32::MAX);
        self.connections.count(origin, most).map(|counted| Guest(self.clone(), counted))
    }
}

#[cfg(test)]
mod tests {
    use axum::http::HeaderValue;

    use super::*;

    fn addresses(settings: &str) -> Arc<Addresses> {
        let fixed = "format = 1\nrole = 's1'\nlisten = '127.0.0.1:1'\nlink_listen = '127.0.0.1:2'";
        Addresses::new(&toml::from_str(&format!("{fixed}\n{settings}")).unwrap())
    }

    fn origin(text: &str) -> Origin {
        Origin::of(text.parse().unwrap())
    }

    #[test]
    fn only_what_the_operators_own_proxies_added_is_believed() {
        let addresses = addresses("proxies = ['127.0.0.1', '10.1.0.0/16']");
        for (lines, expected) in [
            (&[&b"203.0.113.1, 203.0.113.2"[..]][..], Some("203.0.113.2")),
            (&[b"203.0.113.1", b"\xff, 203.0.113.2:80, 10.1.2.3"], Some("203.0.113.2")),
            (&[b"203.0.113.1, unknown"], None),
            (&[b"2001:db8::1"], Some("2001:db8::ffff")),
            (&[], None),
        ] {
            let line = |line| ("x-forwarded-for".parse().unwrap(), HeaderValue::from_bytes(line).unwrap());
            assert_eq!(addresses.forwarded(&lines.iter().copied().map(line).collect()), expected.map(origin));
        }
        assert_eq!(addresses.direct("::ffff:127.0.0.1".parse().unwrap()), None);
    }

    #[test]
    fn the_default_spares_private_addresses_and_a_stated_limit_does_not() {
        for (settings, address, expected) in [
            ("", "203.0.113.1", 1000),
            ("", "127.0.0.1", 2000),
            ("", "::1", 2000),
            ("", "192.168.0.9", 2000),
            ("limits.connections_per_address = 3", "127.0.0.1", 3),
        ] {
            let addresses = addresses(settings);
            let guests: Vec<_> = (0..2000).filter_map(|_| addresses.enter(origin(address))).collect();
            assert_eq!(guests.len(), expected, "{address}");
            drop(guests);
            assert!(locked(&addresses.connections.0).is_empty());
        }
    }

    #[test]
    fn a_network_is_a_public_24_or_48() {
        for (first, second, is_shared) in [
            ("203.0.113.1", "203.0.113.254", true),
            ("203.0.113.1", "203.0.112.1", false),
            ("203.0.113.1", "::ffff:203.0.113.9", true),
            ("203.0.113.1", "2002:cb00:7107::1", true),
            ("203.0.113.1", "64:ff9b::203.0.113.9", true),
            ("2001:db8:1::1", "2001:db8:1:ffff::1", true),
            ("2001:db8:1::1", "2001:db8::1", false),
        ] {
            assert_eq!(origin(first).network().unwrap() == origin(second).network().unwrap(), is_shared, "{second}");
        }
        assert!(["127.0.0.9", "::1", "10.1.2.3", "fd00::1"].iter().all(|text| origin(text).network().is_none()));
    }

    #[tokio::test(start_paused = true)]
    async fn visits_are_earned_back_as_time_passes() {
        let guest = addresses("").enter(origin("203.0.113.1")).unwrap();
        let visits = || (0..2000).filter(|_| guest.visit(Digest([0; 32]))).count();
        assert_eq!((visits(), visits()), (600, 0));
        guest.give_back(Digest([0; 32]));
        assert_eq!(visits(), 1);
        tokio::time::advance(HOUR / 10).await;
        assert_eq!(visits(), 60);
        tokio::time::advance(HOUR * 10).await;
        assert_eq!(visits(), 600);
    }
}
