//! The ports: the certificate, the limits for each address, and the model download.

use std::net::SocketAddr;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use camel_native_host::{NativeHost, Sockets, Web, trusting};
use camel_protocol::Role::{self, S1, S2};
use camel_protocol::wire::{self, FromVolunteer, ToVolunteer};
use camel_protocol::{Digest, Invitation, ModelKey, Seed, Weights};
use camel_task::{Deployment, Models, Task};
use camel_tests::fixtures::{seat, task, task_text, visits_text};
use camel_tests::prepared::Prepared;
use camel_tests::processes::{Processes, edit, eventually, signal, until};
use camel_volunteer::{Connection, Ending, Event};
use futures::StreamExt;
use nix::sys::signal::Signal;
use rustls::RootCertStore;
use rustls::pki_types::CertificateDer;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpSocket, TcpStream};
use tokio_tungstenite::Connector;
use tokio_tungstenite::tungstenite::client::IntoClientRequest;

/// Writes a new certificate that is valid until 1 January of `year`, and its key.
fn certify(folder: &Path, year: i32) -> CertificateDer<'static> {
    let (key, mut terms) =
        (rcgen::KeyPair::generate().unwrap(), rcgen::CertificateParams::new(["127.0.0.1".to_owned()]).unwrap());
    terms.not_after = rcgen::date_time_ymd(year, 1, 1);
    let certificate = terms.self_signed(&key).unwrap().der().clone();
    for (name, label, der) in
        [("chain.pem", "CERTIFICATE", certificate.to_vec()), ("key.pem", "PRIVATE KEY", key.serialize_der())]
    {
        std::fs::write(folder.join(name), pem::encode(&pem::Pem::new(label, der))).unwrap();
    }
    certificate
}

#[tokio::test]
async fn a_certificate_is_replaced_under_a_running_server() {
    let mut processes = Processes::new(task(1, 1), "");
    let (folder, url) = (processes.local.folder(S1), processes.local.deployment.server(S1).url.replace("ws:", "wss:"));
    edit(&folder.join("server.toml"), |text| text + "\n[tls]\ncertificate = 'chain.pem'\nkey = 'key.pem'");
    let first = certify(&folder, 2100);
    processes.start_all().await;
    let connect = async |certificate: &CertificateDer<'static>| {
        let mut roots = RootCertStore::empty();
        roots.add(certificate.clone()).unwrap();
        let connector = Some(Connector::Rustls(trusting(roots)));
        tokio_tungstenite::connect_async_tls_with_config(&url, None, false, connector).await.ok()
    };
    let (mut earlier, _) = connect(&first).await.unwrap();
    assert_eq!(processes.metric(S1, "certificate_expiry_timestamp_seconds").await, 4_102_444_800);

    let second = certify(&folder, 2101);
    until(async || connect(&second).await.is_some()).await;
    assert!(connect(&first).await.is_none() && earlier.next().await.unwrap().is_ok());

    std::fs::write(folder.join("key.pem"), "half a renewal").unwrap();
    until(async || processes.log(S1).contains("key.pem: it holds no private key")).await;
    assert!(connect(&second).await.is_some());

    certify(&folder, 2001);
    until(async || processes.get(S1, "/health").await.contains("the TLS certificate has expired")).await;
    certify(&folder, 2102);
    until(async || processes.get(S1, "/health").await.contains("200 OK")).await;
    for role in [S1, S2] {
        signal(processes.children[role.index()].as_ref().unwrap(), Signal::SIGHUP);
    }
    until(async || processes.log(S1).contains("loaded the certificate is_new=false")).await;
    assert!(processes.get(S2, "/health").await.contains("200 OK"));
    processes.kill(S2).await;
}

async fn with_s1_behind_a_proxy(connections: u32) -> Processes {
    let limits = format!("connections_per_address = {connections}\nhandshake_seconds = 600");
    let mut processes = Processes::new(task(1, 1), &limits);
    edit(&processes.local.folder(S1).join("server.toml"), |text| text.replace("# proxies", "proxies"));
    processes.start_all().await;
    processes
}

#[tokio::test]
async fn an_address_gets_its_share_of_connections_also_behind_a_proxy() {
    let processes = with_s1_behind_a_proxy(2).await;
    let connect = async |role, from: &str| {
        let mut request = processes.local.deployment.server(role).url.as_str().into_client_request().unwrap();
        request.headers_mut().insert("x-forwarded-for", from.parse().unwrap());
        tokio_tungstenite::connect_async(request).await.ok()
    };
    // S2 has no proxy, so it believes no header.
    for (role, expected) in [(S1, [true, true, false, true]), (S2, [true, true, false, false])] {
        let mut held = Vec::new();
        for from in ["203.0.113.1", "203.0.113.1", "198.51.100.7, 203.0.113.1", "203.0.113.2"] {
            held.push(connect(role, from).await);
        }
        assert_eq!(held.iter().map(Option::is_some).collect::<Vec<_>>(), expected);
        drop(held);
        until(async || connect(role, "203.0.113.1").await.is_some()).await;
    }
}

#[tokio::test]
async fn downloads_through_a_proxy_count_against_the_address_that_they_are_for() {
    let processes = with_s1_behind_a_proxy(1).await;
    let deployment = &processes.local.deployment;
    let mut request = deployment.server(S1).url.as_str().into_client_request().unwrap();
    let host = request.uri().authority().unwrap().to_string();
    request.headers_mut().insert("x-forwarded-for", "203.0.113.1".parse().unwrap());
    let _held = tokio_tungstenite::connect_async(request).await.unwrap();
    let url = deployment.model_url(S1, deployment.task.digest);
    for (from, status) in [("203.0.113.1", "429"), ("203.0.113.2", "404")] {
        let (mut stream, mut answer) = (TcpStream::connect(&host).await.unwrap(), String::new());
        let head = format!("GET {url} HTTP/1.1\r\nhost: {host}\r\nx-forwarded-for: {from}\r\n\r\n");
        stream.write_all(head.as_bytes()).await.unwrap();
        stream.read_to_string(&mut answer).await.unwrap();
        assert!(answer.starts_with(&format!("HTTP/1.1 {status}")), "{answer}");
    }
}

#[tokio::test]
async fn one_address_cannot_keep_the_other_servers_from_linking() {
    let mut processes = Processes::new(task(1, 1), "handshake_seconds = 600");
    processes.start(S1);
    let link: SocketAddr = processes.local.deployment.server(S1).link.parse().unwrap();
    until(async || TcpStream::connect(link).await.is_ok()).await;
    let mut held = Vec::new();
    for _ in 0..300 {
        let socket = TcpSocket::new_v4().unwrap();
        socket.bind("127.0.0.2:0".parse().unwrap()).unwrap();
        held.push(socket.connect(link).await.unwrap());
    }
    until(async || processes.metric(S1, "refused_total").await >= 300 - 32).await;
    processes.start(S2);
    until(async || processes.metric(S1, "links").await == 1).await;
}

#[tokio::test]
async fn an_address_gets_its_share_of_visits_and_a_refused_one_is_told_to_wait() {
    let mut processes = Processes::new(visits_text(10, 1).parse().unwrap(), "visits_per_hour = 3");
    processes.start_all().await;
    for _ in 0..3 {
        assert!(matches!(eventually(processes.volunteer()).await.unwrap(), Ending::Delivered));
    }
    let (deployment, refused) = (&processes.local.deployment, tokio::sync::Notify::new());
    let mut host = NativeHost::transient(|event| {
        if matches!(event, Event::Disconnected { reason, .. } if reason.contains("no more submissions for now")) {
            refused.notify_one();
        }
    });
    let seat = seat(deployment, processes.local.invite());
    tokio::select! {
        _ = camel_volunteer::run(deployment, Some(&seat), &mut host) => panic!("a fourth visit got through"),
        () = eventually(refused.notified()) => {}
    }
    until(async || processes.metric(S1, "queued").await == 3).await;
}

#[tokio::test]
async fn waiting_for_room_in_the_queue_uses_up_no_visits() {
    const ROOM: usize = 1024;
    let text = visits_text(1, 1).replace("mode =", "max_volunteers = 1, mode =");
    let mut processes = Processes::new(text.parse().unwrap(), &format!("visits_per_hour = {}", ROOM + 1));
    processes.start_all().await;
    let deployment = &processes.local.deployment;
    for visit in 0..ROOM + 200 {
        // S2 gets no half, so S1's stays in its queue.
        let had_room = eventually(Prepared::new(deployment).await.converse(deployment, deployment.server(S1))).await;
        assert_eq!(had_room, visit < ROOM, "visit {visit}");
    }
    assert_eq!(processes.metric(S1, "queued").await, ROOM as u64);
    assert_eq!(processes.local.metric(S1, "refused_total").await.unwrap(), 0);
}

/// Its model has 100 kB, and is not all zeros.
fn large_task(floor: u32, rounds: u32) -> Task {
    let text = task_text(floor, rounds).replace("height = 2, width = 2", "height = 112, width = 112");
    text.replace(", initial = 'zeros'", "").parse().unwrap()
}

/// The key that S1 gives to `invitation`, or to a watcher, before its first announcement.
async fn key_for(deployment: &Deployment, invitation: Option<Invitation>) -> Option<(Digest, ModelKey)> {
    let (mut sockets, mut key) = (Sockets::connect(deployment, Models::Http).await.unwrap(), None);
    loop {
        let (S1, frame) = sockets.next().await.unwrap() else { continue };
        match wire::decode(&frame.unwrap(), ToVolunteer::LIMIT).unwrap() {
            ToVolunteer::Welcome(welcome) => {
                let credential =
                    invitation.as_ref().map(|seat| seat.credential(&welcome.deployment, S1, &welcome.challenge));
                sockets.send(S1, wire::encode(&FromVolunteer::Join { credential, wants_model: true })).await.unwrap();
            }
            ToVolunteer::ModelKey(digest, found) => key = Some((digest, found)),
            ToVolunteer::Model { .. } => panic!("the model came over the socket"),
            ToVolunteer::SignedAnnounce(_) | ToVolunteer::Refused(_) => return key,
            _ => {}
        }
    }
}

#[tokio::test]
async fn the_model_is_served_by_http_and_only_a_seat_can_read_it() {
    let mut processes = Processes::new(large_task(1, 3), "");
    processes.start_all().await;
    let deployment = &processes.local.deployment;
    let uninvited = Invitation::unsigned(Seed::fresh());
    assert!(key_for(deployment, None).await.is_none() && key_for(deployment, Some(uninvited)).await.is_none());
    let (digest, key) = key_for(deployment, Some(processes.local.invite())).await.unwrap();
    let (url, model) =
        (deployment.model_url(S1, key.address()), Weights::new(&deployment.task.model.initial_weights()));
    let mut bytes = Web::default().get(url.clone(), usize::MAX).await.unwrap();
    let same = bytes.iter().zip(model.bytes()).filter(|(a, b)| a == b).count();
    assert!(same < bytes.len() / 100, "{same} bytes are not encrypted");
    key.apply(0, &mut bytes);
    assert!(bytes == model.bytes() && digest == model.digest());
    assert!(
        Web::default().get(deployment.model_url(S1, digest), usize::MAX).await.unwrap_err().to_string().contains("404")
    );

    eventually(processes.volunteer()).await.unwrap();
    assert!(Web::default().get(url, usize::MAX).await.unwrap_err().to_string().contains("404"));
    let sent =
        processes.metric(S1, "model_downloads_total").await + processes.metric(S2, "model_downloads_total").await;
    assert_eq!(sent, 1 + 4);
}

/// Passes WebSockets on to `target`, and gives `answer` to every request for a model. Returns its URL.
async fn bad_cache(target: String, answer: Vec<u8>, asked: Arc<AtomicUsize>) -> String {
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let url = format!("ws://{}/under/a/path", listener.local_addr().unwrap());
    let serve = move |mut near: TcpStream| {
        let (target, answer, asked) = (target.clone(), answer.clone(), asked.clone());
        async move {
            let mut head = vec![0; 4096];
            let length = near.read(&mut head).await?;
            if head.starts_with(b"GET /under/a/path/models/") {
                asked.fetch_add(1, Ordering::Relaxed);
                return near.write_all(&answer).await;
            }
            let mut far = TcpStream::connect(target).await?;
            far.write_all(&head[..length]).await?;
            tokio::io::copy_bidirectional(&mut near, &mut far).await.map(drop)
        }
    };
    tokio::spawn(async move {
        while let Ok((near, _)) = listener.accept().await {
            tokio::spawn(serve(near));
        }
    });
    url
}

#[tokio::test]
async fn a_cache_that_fails_or_lies_sends_the_volunteer_back_to_its_socket() {
    let size = 4 * large_task(1, 2).model.dimension();
    let body = |length: usize| [b"HTTP/1.1 200 OK\r\nconnection: close\r\n\r\n".to_vec(), vec![7; length]].concat();
    for answer in
        [b"HTTP/1.1 404 Not Found\r\nconnection: close\r\n\r\n".to_vec(), body(size), body(size - 1), body(size + 1)]
    {
        let mut processes = Processes::new(large_task(1, 2), "");
        processes.start_all().await;
        let (mut deployment, asked) = (processes.local.deployment.clone(), Arc::default());
        for role in Role::ALL {
            let server = &mut deployment.servers[role.index()];
            server.url = bad_cache(server.url.replace("ws://", ""), answer.clone(), Arc::clone(&asked)).await;
        }
        let seat = seat(&deployment, processes.local.invite());
        let ending = eventually(camel_volunteer::run(&deployment, Some(&seat), &mut NativeHost::transient(drop))).await;
        assert!(matches!(ending.unwrap(), Ending::Finished(Some((2, _)))));
        assert_eq!(asked.load(Ordering::Relaxed), 2);
    }
}
