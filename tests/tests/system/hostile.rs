//! Hostile volunteers and strangers, against real processes and sockets.

use camel_native_host::Sockets;
use camel_protocol::wire::{self, FromVolunteer, ToVolunteer};
use camel_protocol::{Half, Invitation, Report, Role, SealedHalf, Seed, split};
use camel_servers::Folder;
use camel_task::{Deployment, Models};
use camel_tests::fixtures::{task, task_text, unseal};
use camel_tests::processes::{Processes, eventually, until};
use camel_volunteer::{Connection, Ending};
use futures::StreamExt;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;

#[derive(Clone, Copy, PartialEq)]
enum Abuse {
    BadMacs,
    Garbage,
    Oversized,
    OneHalf,
    /// Joins, and then neither sends nor reads.
    Nothing,
}

/// One connection's worth of abuse.
async fn abuse_once(deployment: &Deployment, invitation: &Invitation, abuse: Abuse) -> Option<()> {
    let (rules, mut sockets, mut joined) =
        (&deployment.rules, Sockets::connect(deployment, Models::Socket).await.ok()?, 0);
    loop {
        let (server, frame) = sockets.next().await?;
        let frame = match wire::decode(&frame.ok()?, ToVolunteer::LIMIT).unwrap() {
            ToVolunteer::Welcome(welcome) => {
                joined += 1;
                let credential = Some(invitation.credential(&rules.deployment, server, &welcome.challenge));
                wire::encode(&FromVolunteer::Join { credential, wants_model: true })
            }
            message @ (ToVolunteer::Announce(Some(_)) | ToVolunteer::SignedAnnounce(_)) => {
                // Halves from two different splits do not add up to rows with valid tags.
                let (key, mut generator) = (invitation.key(), Seed::fresh().generator());
                let payload = split(&vec![Report(1.into()); rules.reports], &mut generator)[server.index()].clone();
                match (abuse, message) {
                    (Abuse::OneHalf, _) if server == Role::S2 => continue,
                    (Abuse::Garbage, _) => vec![1, 0, 0xff, 0xff, 0xff],
                    (Abuse::Oversized, _) => vec![0; 1 << 20],
                    (_, ToVolunteer::Announce(announced)) => wire::encode(&FromVolunteer::Submit(Half::sign(
                        payload,
                        &key,
                        rules,
                        announced?.attempt?,
                        server,
                    ))),
                    _ => {
                        let keys = (server, &deployment.server(server).keys?);
                        let half = SealedHalf::seal(&payload, (&key, 1), rules, keys, &mut generator)?;
                        wire::encode(&FromVolunteer::SubmitSealed(half))
                    }
                }
            }
            _ => continue,
        };
        sockets.send(server, frame).await.ok()?;
        if abuse == Abuse::Nothing && joined == 3 {
            std::future::pending::<()>().await;
        }
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn training_goes_on_when_a_third_of_the_volunteers_misbehave() {
    train_among_abusers(true).await;
    train_among_abusers(false).await;
}

async fn train_among_abusers(sealed: bool) {
    // The model is larger than the socket buffers, so the one who never reads does block its connection.
    let text = task_text(10, 4)
        .replace("layers = [", "layers = [{ type = 'dense', outputs = 65536 }, ")
        .replace(", initial = 'zeros'", "");
    let mut processes = Processes::new(text.parse().unwrap(), "");
    if !sealed {
        unseal(&mut processes.local);
    }
    processes.start_all().await;
    for abuse in [Abuse::BadMacs, Abuse::Garbage, Abuse::Oversized, Abuse::OneHalf, Abuse::Nothing] {
        let (deployment, invitation) = (processes.local.deployment.clone(), processes.local.invite());
        tokio::spawn(async move {
            for _ in 0..1000 {
                abuse_once(&deployment, &invitation, abuse).await;
                tokio::time::sleep(std::time::Duration::from_millis(200)).await;
            }
        });
    }
    until(async || {
        processes.metric(Role::S1, "invalid_total").await > 0 && processes.metric(Role::S1, "refused_total").await > 0
    })
    .await;
    for volunteer in [(); 10].map(|()| processes.volunteer()) {
        assert!(matches!(eventually(volunteer).await.unwrap(), Ending::Finished(Some(_))));
    }
    assert_eq!(processes.verify().await["rounds"], 4);
    for role in [Role::S1, Role::S2] {
        assert_eq!(
            (processes.metric(role, "admitted_total").await, processes.metric(role, "failed_attempts_total").await),
            (40, 0)
        );
    }
}

async fn is_closed_by_the_server(mut stream: TcpStream) -> bool {
    eventually(stream.read_to_end(&mut Vec::new())).await.map_or(true, |bytes| bytes < 100)
}

#[tokio::test]
async fn a_stranger_on_a_server_link_is_refused() {
    let (mut real, mut stranger) = (Processes::new(task(1, 1), ""), Processes::new(task(1, 1), ""));
    real.start(Role::S1);
    until(async || real.get(Role::S1, "/health").await.contains("503")).await;
    let target = real.local.deployment.server(Role::S1).clone();

    let mut plain = TcpStream::connect(&target.link).await.unwrap();
    plain.write_all(&wire::encode(&real.local.deployment.rules.deployment)).await.unwrap();
    assert!(is_closed_by_the_server(plain).await);
    until(async || real.metric(Role::S1, "refused_total").await == 1).await;

    // An S2 with a key of its own, which knows the real S1's address and certificate.
    let mut deployment = stranger.local.deployment.clone();
    deployment.servers[0] = target;
    std::fs::write(stranger.local.folder(Role::S2).join("deployment.toml"), deployment.to_toml()).unwrap();
    stranger.start(Role::S2);
    until(async || real.metric(Role::S1, "refused_total").await > 1 && stranger.log(Role::S2).contains("cannot link"))
        .await;
    assert!(!real.log(Role::S1).contains("link"), "{}", real.log(Role::S1));
}

#[tokio::test]
async fn a_wrong_role_on_a_server_link_is_refused() {
    // S3 is misled into calling S2 at S1's address. It finds the wrong certificate there.
    let mut processes = Processes::new(task(1, 1), "");
    let real = processes.local.deployment.clone();
    let mut misled = real.clone();
    misled.servers[1].link = real.servers[0].link.clone();
    std::fs::write(processes.local.folder(Role::S3).join("deployment.toml"), misled.to_toml()).unwrap();
    [Role::S1, Role::S3].into_iter().for_each(|role| processes.start(role));
    until(async || processes.log(Role::S3).contains("peer=S2 error=invalid peer certificate")).await;
    processes.kill(Role::S1).await;
    processes.kill(Role::S3).await;

    // S1's operator uses its real key to call S2 as if it were S3.
    let mut posing = real;
    (posing.servers[0].role, posing.servers[2].role) = (Role::S3, Role::S1);
    let folder = processes.local.folder(Role::S1);
    std::fs::write(folder.join("deployment.toml"), posing.to_toml()).unwrap();
    camel_tests::processes::edit(&folder.join("server.toml"), |text| text.replace("\"s1\"", "\"s3\""));
    ["", "-wal", "-shm"].iter().for_each(|end| drop(std::fs::remove_file(folder.join(format!("state.sqlite{end}")))));
    assert_eq!(Folder::open(&folder).unwrap().role(), Role::S3);
    [Role::S2, Role::S1].into_iter().for_each(|role| processes.start(role));
    until(async || processes.metric(Role::S2, "refused_total").await > 0).await;
    assert!(
        !processes.log(Role::S2).contains("linked") && !processes.log(Role::S2).contains("refused a server's link")
    );
}

#[tokio::test]
async fn idle_handshakes_and_surplus_connections_are_closed() {
    for (limits, surplus) in [("handshake_seconds = 1", false), ("connections = 1\nhandshake_seconds = 100000", true)] {
        let mut processes = Processes::new(task(1, 1), limits);
        processes.start_all().await;
        let address = processes.local.deployment.server(Role::S1).url.replace("ws://", "");
        let (first, second) =
            (TcpStream::connect(&address).await.unwrap(), TcpStream::connect(&address).await.unwrap());
        assert!(is_closed_by_the_server(second).await);
        assert!(surplus || is_closed_by_the_server(first).await);
        until(async || processes.metric(Role::S1, "refused_total").await == if surplus { 1 } else { 2 }).await;
    }
}
