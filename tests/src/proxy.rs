//! A proxy on loopback in front of each server, so that a test can have visitors come from any address.

use std::io;
use std::net::SocketAddr;

use camel_protocol::Role;
use camel_task::{Deployment, Task};
use tokio::io::{AsyncBufReadExt, AsyncWriteExt, BufReader};
use tokio::net::{TcpListener, TcpStream};

use crate::processes::{Processes, edit};

/// Passes a connection on, and says that it is from the address that its path begins with.
async fn pass_on(near: TcpStream, server: String) -> io::Result<()> {
    let (mut far, mut line) = (TcpStream::connect(server).await?, String::new());
    let _ = (near.set_nodelay(true), far.set_nodelay(true));
    let mut near = BufReader::new(near);
    near.read_line(&mut line).await?;
    let from = line.split(['/', ' ', '?']).nth(2).unwrap_or_default();
    far.write_all(format!("{line}x-forwarded-for: {from}\r\n").as_bytes()).await?;
    tokio::io::copy_bidirectional(&mut near, &mut far).await.map(drop)
}

/// Running servers with their default limits, which name their proxies.
pub struct Proxied {
    pub processes: Processes,
    proxies: Vec<SocketAddr>,
}

impl Proxied {
    pub async fn start(task: Task) -> Self {
        Self::around(Processes::new(task, "")).await
    }

    pub async fn around(mut processes: Processes) -> Self {
        let mut proxies = Vec::new();
        for role in Role::ALL {
            edit(&processes.local.folder(role).join("server.toml"), |text| text.replace("# proxies", "proxies"));
            let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
            let server = processes.local.deployment.server(role).url.replace("ws://", "");
            proxies.push(listener.local_addr().unwrap());
            tokio::spawn(async move {
                while let Ok((near, _)) = listener.accept().await {
                    tokio::spawn(pass_on(near, server.clone()));
                }
            });
        }
        processes.start_all().await;
        Self { processes, proxies }
    }

    /// The deployment, as someone at `address` reaches it.
    pub fn from(&self, address: &str) -> Deployment {
        let mut deployment = self.processes.local.deployment.clone();
        for (server, proxy) in deployment.servers.iter_mut().zip(&self.proxies) {
            server.url = format!("ws://{proxy}/{address}");
        }
        deployment
    }
}
