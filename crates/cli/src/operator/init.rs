//! `camel operator init`.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr, TcpListener, TcpStream};
use std::path::PathBuf;

use anyhow::Result;
use camel_protocol::Role;
use camel_servers::{Acme, Folder, NewServer};
use clap::Args;
use http::uri::Authority;

use crate::common::warn_of_open_keys;

const HTTPS: u16 = 443;
const BEHIND_A_PROXY: u16 = 7400;
const LINK: u16 = 7401;
const ADMIN: u16 = 9400;

#[derive(Args)]
pub struct Arguments {
    /// A new folder for the server
    folder: PathBuf,
    /// s1, s2 or s3
    #[arg(long, value_parser = parse_role)]
    role: Role,
    /// Your organisation's name, as volunteers will see it
    #[arg(long)]
    name: String,
    /// This machine's public name. It stands for --url wss://HOST and --link HOST:7401, with health on 127.0.0.1:9400
    #[arg(long, value_parser = parse_host, required_unless_present = "url", conflicts_with = "url")]
    host: Option<Authority>,
    /// Your email address. The server then gets and renews its own certificate, and you agree to the authority's terms
    #[arg(long, value_name = "EMAIL")]
    contact: Option<String>,
    /// The directory of an ACME authority [default: Let's Encrypt's]
    #[arg(long, value_name = "URL", requires = "contact")]
    acme: Option<String>,
    /// Where volunteers connect: wss://HOST[:PORT]
    #[arg(long, requires = "link")]
    url: Option<String>,
    /// Where the other servers connect: HOST:PORT
    #[arg(long)]
    link: Option<String>,
    /// The local address for volunteers [default: with --contact, the public port on every address; else 127.0.0.1:7400]
    #[arg(long)]
    listen: Option<SocketAddr>,
    /// The local address for the other servers [default: on every address, port 7401, or with --host that of --link]
    #[arg(long)]
    link_listen: Option<SocketAddr>,
    /// The local address for health and metrics
    #[arg(long)]
    admin_listen: Option<SocketAddr>,
    /// A public test set, relative to the folder, to show volunteers the model's accuracy
    #[arg(long)]
    test_data: Option<PathBuf>,
}

fn parse_role(text: &str) -> Result<Role, &'static str> {
    Role::ALL.into_iter().find(|role| role.to_string().eq_ignore_ascii_case(text)).ok_or("use s1, s2 or s3")
}

fn parse_host(text: &str) -> Result<Authority, &'static str> {
    let is_plain = |host: &Authority| host.as_str() == host.host() || (host.port().is_some() && !text.contains('@'));
    text.to_lowercase().parse().ok().filter(is_plain).ok_or("give the name alone, such as camel.example.org")
}

/// IPv6's address for all, if that takes IPv4 too on this machine. An authority tries a name's IPv6 address first.
fn every_address() -> IpAddr {
    let both = TcpListener::bind((Ipv6Addr::UNSPECIFIED, 0))
        .and_then(|listener| TcpStream::connect((Ipv4Addr::LOCALHOST, listener.local_addr()?.port())));
    if both.is_ok() { Ipv6Addr::UNSPECIFIED.into() } else { Ipv4Addr::UNSPECIFIED.into() }
}

pub fn run(arguments: Arguments) -> Result<()> {
    let Arguments { folder, role, name, host, contact, acme, url, link, listen, link_listen, .. } = arguments;
    let url = url.or_else(|| host.as_ref().map(|host| format!("wss://{host}"))).expect("clap requires one");
    let address: http::Uri = url.parse().unwrap_or_default();
    let (public, port) = (address.host().unwrap_or_default().to_lowercase(), address.port_u16().unwrap_or(HTTPS));
    let directory = acme.unwrap_or_else(|| Acme::LETS_ENCRYPT.to_owned());
    let acme = contact.map(|contact| Acme { host: public.clone(), contact, directory });
    let every = if host.is_some() || acme.is_some() { every_address() } else { Ipv4Addr::UNSPECIFIED.into() };
    let own = if acme.is_some() { (every, port) } else { (Ipv4Addr::LOCALHOST.into(), BEHIND_A_PROXY) };
    let public_link = link.as_ref().filter(|_| host.is_some()).and_then(|link| link.parse::<Authority>().ok());
    let link_port = public_link.and_then(|link| link.port_u16()).unwrap_or(LINK);
    let new = NewServer {
        role,
        operator: name,
        url,
        link: link.unwrap_or_else(|| format!("{public}:{}", link_listen.map_or(LINK, |address| address.port()))),
        listen: listen.unwrap_or(own.into()),
        link_listen: link_listen.unwrap_or((every, link_port).into()),
        admin_listen: arguments.admin_listen.or(host.as_ref().map(|_| (Ipv4Addr::LOCALHOST, ADMIN).into())),
        test_data: arguments.test_data,
        acme,
    };
    let file = Folder::create(&folder, &new)?;
    println!(
        "Send {} to organisers, and to whoever publishes the page. Everything else in the folder stays private.",
        file.display()
    );
    if let Some(Acme { directory, .. }) = &new.acme {
        println!(
            "`camel serve` orders a certificate from {directory}, under that authority's terms. {public} must lead to \
             this machine. Open port {HTTPS} to everyone, and {} to the other two servers.",
            new.link_listen.port()
        );
        if new.listen.port() != HTTPS {
            println!("The authority calls on port {HTTPS} only, so forward that to {}.", new.listen.port());
        }
    } else if host.is_some() && new.listen.ip().is_loopback() {
        println!("With no --contact it orders no certificate, and listens on {} for your proxy.", new.listen);
    }
    warn_of_open_keys(&folder);
    Ok(())
}
