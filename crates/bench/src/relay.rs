//! A TCP relay that delays what passes through it, and limits its rate.

use std::net::{Ipv4Addr, SocketAddr};
use std::time::Duration;

use tokio::io::{self, AsyncReadExt, AsyncWriteExt};
use tokio::net::tcp::{OwnedReadHalf, OwnedWriteHalf};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::mpsc;
use tokio::time::{Instant, sleep_until};

/// Bytes forwarded at a time, and how many such pieces may be under way.
const PIECE: usize = 16 << 10;
const UNDER_WAY: usize = 4096;

/// What each direction of each link between servers is like.
#[derive(Clone, Copy, Debug)]
pub struct Network {
    /// The one-way delay.
    pub delay: Duration,
    /// Megabits a second, if limited.
    pub mbps: Option<f64>,
}

impl Network {
    async fn carry(self, mut from: OwnedReadHalf, mut to: OwnedWriteHalf) -> io::Result<()> {
        let (sender, mut pieces) = mpsc::channel(UNDER_WAY);
        let reading = async move {
            let (mut buffer, mut line_free) = (vec![0; PIECE], Instant::now());
            while let count @ 1.. = from.read(&mut buffer).await? {
                let sending = Duration::from_secs_f64(self.mbps.map_or(0.0, |mbps| 8.0 * count as f64 / mbps / 1e6));
                line_free = line_free.max(Instant::now()) + sending;
                sender.send((line_free + self.delay, buffer[..count].to_vec())).await.map_err(io::Error::other)?;
            }
            io::Result::Ok(())
        };
        let writing = async {
            while let Some((arrival, piece)) = pieces.recv().await {
                sleep_until(arrival).await;
                to.write_all(&piece).await?;
            }
            to.shutdown().await
        };
        tokio::try_join!(reading, writing).map(drop)
    }

    /// An address that leads to `target` over this network. With no delay and no limit, that is `target`.
    pub(crate) async fn path_to(self, target: SocketAddr) -> io::Result<SocketAddr> {
        if self.delay.is_zero() && self.mbps.is_none() {
            return Ok(target);
        }
        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).await?;
        let address = listener.local_addr()?;
        tokio::spawn(async move {
            while let Ok((near, _)) = listener.accept().await {
                tokio::spawn(async move {
                    let far = TcpStream::connect(target).await?;
                    [&near, &far].into_iter().try_for_each(|stream| stream.set_nodelay(true))?;
                    let (near, far) = (near.into_split(), far.into_split());
                    tokio::try_join!(self.carry(near.0, far.1), self.carry(far.0, near.1))
                });
            }
        });
        Ok(address)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A lower bound, which no slow machine can fail.
    #[tokio::test]
    async fn bytes_arrive_whole_and_no_sooner_than_the_network_allows() {
        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).await.unwrap();
        let network = Network { delay: Duration::from_millis(50), mbps: Some(8.0) };
        let mut near =
            TcpStream::connect(network.path_to(listener.local_addr().unwrap()).await.unwrap()).await.unwrap();
        let (sent, mut received, start) =
            ((0..100_000).map(|i| (i % 251) as u8).collect::<Vec<_>>(), Vec::new(), Instant::now());
        let sending = async { near.write_all(&sent).await.and(near.shutdown().await) };
        tokio::try_join!(sending, async { listener.accept().await?.0.read_to_end(&mut received).await }).unwrap();
        assert!(received == sent && start.elapsed() >= Duration::from_millis(150));
    }
}
