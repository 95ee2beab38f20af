//! Whoever hands out the deployment file points S1 and S2 at relays of its own.

use std::sync::{Arc, Mutex};

use camel_native_host::NativeHost;
use camel_protocol::Role::{self, S1, S2};
use camel_protocol::wire::{self, Announcement, FromVolunteer, Receipt, ToVolunteer};
use camel_protocol::{PublicKey, Seed, ServerSecret, Weights};
use camel_servers::Folder;
use camel_task::Deployment;
use camel_tests::fixtures::{covered_task, opened_rows, payload, reports, seat, unseal};
use camel_tests::processes::{Processes, eventually};
use camel_volunteer::{Ending, VolunteerError};
use futures::{SinkExt, StreamExt};
use tokio::net::TcpListener;
use tokio_tungstenite::tungstenite::Message;

/// What the volunteer sent to each holder.
type Heard = Arc<Mutex<Vec<(Role, Vec<u8>)>>>;

/// Returns `deployment` with the holders behind relays, which pass what a server says through `change`.
async fn relay(
    mut deployment: Deployment,
    change: impl Fn(Role, &mut ToVolunteer) + Send + Sync + 'static,
) -> (Deployment, Heard) {
    let (heard, change) = (Heard::default(), Arc::new(change));
    for server in &mut deployment.servers[..2] {
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let target = std::mem::replace(&mut server.url, format!("ws://{}", listener.local_addr().unwrap()));
        let (role, heard, change) = (server.role, heard.clone(), change.clone());
        tokio::spawn(async move {
            while let Ok((stream, _)) = listener.accept().await {
                let mut near = tokio_tungstenite::accept_async(stream).await.unwrap();
                let mut far = tokio_tungstenite::connect_async(&target).await.unwrap().0;
                loop {
                    let passed = tokio::select! {
                        Some(Ok(Message::Binary(frame))) = near.next() => {
                            heard.lock().unwrap().push((role, frame.to_vec()));
                            far.send(Message::Binary(frame)).await
                        }
                        Some(Ok(Message::Binary(frame))) = far.next() => {
                            let mut message = wire::decode(&frame, usize::MAX).unwrap();
                            change(role, &mut message);
                            near.send(wire::encode(&message).into()).await
                        }
                        else => break,
                    };
                    if passed.is_err() {
                        break;
                    }
                }
            }
        });
    }
    // The file parses, and has the same digest.
    (deployment.to_toml().parse().unwrap(), heard)
}

async fn servers(sealed: bool) -> Processes {
    let mut processes = Processes::new(covered_task(1, 1, 4), "");
    if !sealed {
        unseal(&mut processes.local);
    }
    processes.start_all().await;
    processes
}

async fn take_part(processes: &Processes, deployment: &Deployment) -> (PublicKey, Result<Ending, VolunteerError>) {
    let invitation = processes.local.invite();
    let (key, seat) = (invitation.key().public(), seat(deployment, invitation));
    (key, eventually(camel_volunteer::run(deployment, Some(&seat), &mut NativeHost::transient(drop))).await)
}

fn halves(heard: &Heard) -> Vec<(Role, Vec<u8>)> {
    let is_half =
        |(_, frame): &(_, Vec<u8>)| !matches!(wire::decode(frame, usize::MAX), Ok(FromVolunteer::Join { .. }));
    heard.lock().unwrap().iter().filter(|heard| is_half(heard)).cloned().collect()
}

#[tokio::test]
async fn a_relay_reads_the_reports_of_an_unsealed_deployment_and_none_of_a_sealed_one() {
    for sealed in [false, true] {
        let processes = servers(sealed).await;
        let (deployment, heard) = relay(processes.local.deployment.clone(), |_, _| {}).await;
        let (seat, ending) = take_part(&processes, &deployment).await;
        assert!(matches!(ending, Ok(Ending::Finished(Some((1, _))))));

        let halves = halves(&heard);
        let half = |holder| &halves.iter().rfind(|(role, _)| *role == holder).unwrap().1;
        let payloads = [S1, S2].map(|holder| payload(&processes.local, holder, seat, half(holder)).unwrap());
        let rows = opened_rows(&processes.store_path(S1), 1).1;
        let name = camel_protocol::Name { seat, number: sealed.into() };
        assert!(reports(&deployment, name, payloads.each_ref()).iter().all(|report| rows.contains(report)));
        // Those payloads give the reports. The relay has seen all of their secret bytes, or none.
        for (holder, payload) in [S1, S2].into_iter().zip(&payloads) {
            let camel_protocol::Explicit::Chosen(shares) = &payload.explicit else { panic!("the task has format 2") };
            let explicit = shares.iter().flat_map(|(report, tag)| [report, tag].map(|e| e.value().to_le_bytes()));
            for secret in payload.seed.reveal().as_chunks::<16>().0.iter().copied().chain(explicit) {
                assert_eq!(half(holder).array_windows().any(|window| *window == secret), !sealed);
            }
            if let Ok(FromVolunteer::SubmitSealed(half)) = wire::decode(half(holder), usize::MAX) {
                assert!(half.open(seat, &deployment.rules, holder, &ServerSecret::new(&Seed::fresh())).is_err());
            }
        }
    }
}

#[tokio::test]
async fn a_relay_cannot_forge_an_announcement() {
    let processes = servers(true).await;
    let (real, own) = (processes.local.deployment.clone(), || ServerSecret::new(&Seed::public("relay", 0)));
    for way in ["unsigned", "own key", "old signature", "one key swapped"] {
        let mut handed = real.clone();
        if way == "one key swapped" {
            handed.servers[0].keys = Some(own().public());
            handed = handed.to_toml().parse().unwrap();
        }
        let (digest, model) = (handed.rules.deployment, Weights::new(&[9.0; 10]));
        let forged = Announcement { attempt: Some(7), round: 0, model: model.digest() };
        let (deployment, heard) = relay(handed, move |_, message| match message {
            ToVolunteer::Model { bytes, .. } => *bytes = model.bytes().to_vec(),
            ToVolunteer::SignedAnnounce(_) if way == "unsigned" => *message = ToVolunteer::Announce(Some(forged)),
            ToVolunteer::SignedAnnounce(_) if way == "old signature" => {
                let (mut frame, statement) = (wire::encode(message), borsh::to_vec(&forged).unwrap());
                frame[3..][..statement.len()].copy_from_slice(&statement);
                *message = wire::decode(&frame, usize::MAX).unwrap();
            }
            ToVolunteer::SignedAnnounce(signed) => *signed = own().sign(&digest, forged),
            _ => {}
        })
        .await;
        let error = take_part(&processes, &deployment).await.1.err().unwrap().to_string();
        let cause = if way == "one key swapped" { "is not the one in this deployment" } else { "signature" };
        assert!(error.contains(cause) && halves(&heard).is_empty(), "{way}: {error}");
    }
}

#[tokio::test]
async fn a_relay_cannot_forge_a_receipt_or_pass_on_another_seats() {
    let processes = servers(true).await;
    let real = &processes.local.deployment;
    let (digest, s1) =
        (real.rules.deployment, Folder::open(&processes.local.folder(S1)).unwrap().own().secret(real).unwrap());
    for (secret, cause) in
        [(ServerSecret::new(&Seed::fresh()), "signature is wrong"), (s1.unwrap(), "for another seat")]
    {
        let (deployment, heard) = relay(real.clone(), move |holder, message| {
            if holder == S1 && matches!(message, ToVolunteer::EmptyReceipt) {
                *message = ToVolunteer::Receipt(
                    secret.sign(&digest, Receipt { used: 1, ..Receipt::empty(PublicKey([0; 32])) }),
                );
            }
        })
        .await;
        let error = take_part(&processes, &deployment).await.1.err().unwrap().to_string();
        assert!(error.contains(cause) && halves(&heard).is_empty(), "{error}");
    }
}
