//! The files and frames of the releases, in `tests/released/`, go on working. The first release's study is here,
//! with the frames of all.

mod sealed;

use std::collections::{BTreeMap, VecDeque};
use std::path::{Path, PathBuf};

use camel_protocol::admission::{self, Action, Admission};
use camel_protocol::cover::{self, Cover};
use camel_protocol::shuffle::{Link, Violation, agree, assist, hold};
use camel_protocol::wire::{self, Envelope, FromVolunteer, PeerMessage, Receipt, ToVolunteer};
use camel_protocol::{AttemptKeys, Checkpoint, Name, Role, Rules, ServerSecret, Share, mean_gradient};
use camel_servers::KeyFile;
use camel_task::Deployment;
use camel_tests::fixtures::{numbers, task, visits_text, write_data};
use camel_tests::memory::{Frame, Party, simulate};
use camel_tests::processes::{Processes, camel, edit, fail, json, serve, succeed};
use serde_json::Value;

fn released(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("released").join(path)
}

fn read(path: &str) -> String {
    std::fs::read_to_string(released(path)).unwrap()
}

fn copy(from: &Path, to: &Path) {
    std::fs::create_dir_all(to).unwrap();
    for entry in std::fs::read_dir(from).unwrap().map(Result::unwrap) {
        if entry.path().is_dir() {
            copy(&entry.path(), &to.join(entry.file_name()));
        } else {
            std::fs::copy(entry.path(), to.join(entry.file_name())).unwrap();
        }
    }
}

/// Each command in the file at `path`, and what it printed with `--json`.
fn answers(path: &str) -> BTreeMap<String, Value> {
    serde_json::from_str(&read(path)).unwrap()
}

/// `deployments` are the servers' copies of that file.
fn move_to_free_ports(root: &Path, deployments: [PathBuf; 3]) {
    let free = Processes::new(task(1, 1), "").local;
    let moved = |text: String| {
        free.deployment.servers.iter().zip(free.admin).fold(text, |text, (server, admin)| {
            let addresses = [server.url.replace("ws://", ""), server.link.clone(), admin.to_string()];
            let old = |port: usize| format!("127.0.0.1:74{}{port}", server.role.index() + 1);
            addresses.iter().enumerate().fold(text, |text, (port, new)| text.replace(&old(port), new))
        })
    };
    let settings = Role::ALL.map(|role| root.join(format!("{role}/server.toml")));
    for path in [root.join("organiser/deployment.toml")].iter().chain(&deployments).chain(&settings) {
        edit(path, moved);
    }
}

/// The first release's study, moved to free ports, and its volunteers' examples.
fn study() -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    let root = folder.path();
    copy(&released("study"), root);
    write_data(&root.join("data"), &task(1, 1), 16);
    move_to_free_ports(root, Role::ALL.map(|role| root.join(format!("{role}/deployment.toml"))));
    folder
}

/// Whether `found` has all that `released` has. A tighter figure under collusion is no break.
fn keeps(name: &str, found: &Value, released: &Value) -> bool {
    match (released, found.as_f64().zip(released.as_f64())) {
        (Value::Object(fields), _) => {
            fields.iter().all(|(name, field)| found.get(name).is_some_and(|found| keeps(name, found, field)))
        }
        (Value::Array(items), _) => items.iter().enumerate().all(|(index, item)| keeps(name, &found[index], item)),
        (_, Some((found, released))) if name == "epsilon_collusion" => 0.0 < found && found <= released,
        (_, Some((found, released))) => (found - released).abs() <= 1e-5 * released.abs(),
        _ => found == released,
    }
}

#[tokio::test]
async fn commands_give_every_released_field_and_no_larger_epsilon() {
    let folder = study();
    for (command, released) in answers("answers.json") {
        let found = json(folder.path(), &command).await;
        assert!(keeps("", &found, &released), "{command} gave {released}, and gives {found}");
    }
    let init = "organiser init again --name Us --task task.toml --servers S1/public.toml S2/public.toml S3/public.toml";
    let output = camel(folder.path(), init).output().await.unwrap();
    assert!(
        output.status.success() && String::from_utf8(output.stderr).unwrap().contains("this deployment is unsealed")
    );
    assert!(std::fs::read_to_string(folder.path().join("again/deployment.toml")).unwrap().starts_with("format = 1"));
}

#[tokio::test]
async fn a_released_folder_gets_keys_for_its_next_training_and_keeps_its_own() {
    let folder = study();
    let root = folder.path();
    std::fs::write(root.join("visits.toml"), visits_text(2, 2)).unwrap();
    let init =
        "organiser init next --name Us --task visits.toml --servers S1/public.toml S2/public.toml S3/public.toml";
    for role in Role::ALL {
        fail(root, init, &format!("{role} has none; its operator runs `camel operator rekey`")).await;
        succeed(root, &format!("operator rekey {role}")).await;
    }
    succeed(root, init).await;
    assert!(std::fs::read_to_string(root.join("next/deployment.toml")).unwrap().starts_with("format = 2"));
    assert_eq!(json(root, "status S1").await["sealed"], false);
}

#[tokio::test]
async fn a_training_begun_on_the_release_goes_on_to_its_end() {
    let folder = study();
    let root = folder.path();
    let (before, sent) =
        (json(root, "verify S1").await, || numbers(&root.join("ledger-1.sqlite"), "SELECT sent FROM ledger"));
    let (spent_before, sent_before) = (before["spent"].as_u64().unwrap(), sent()[0]);
    assert!((1..30).contains(&spent_before) && sent_before > 0);

    let _servers = serve(root).await;
    let volunteer = async |number: u32| {
        let flags = format!("--invitation invitation-{number}.txt --ledger ledger-{number}.sqlite");
        succeed(root, &format!("volunteer organiser/deployment.toml --data data {flags}")).await
    };
    tokio::join!(volunteer(1), volunteer(2));

    let [first, second] = [json(root, "verify S1").await, json(root, "verify S2").await];
    assert!(first == second && first["spent"] == 30 && first["rounds"].as_u64() > before["rounds"].as_u64());
    assert!(sent().len() == 1 && sent()[0] >= sent_before + 30 - spent_before);
    assert_eq!(numbers(&root.join("S1/state.sqlite"), "PRAGMA user_version"), [1]);
    // The organiser's key still signs a seat that the servers take.
    succeed(root, "export organiser --output final.safetensors").await;
    assert!(json(root, "evaluate final.safetensors data").await["accuracy"].as_f64().unwrap() > 0.9);
}

/// The folders that each hold the frames of an attempt: unsealed, and sealed with cover.
const RECORDINGS: [&str; 2] = ["frames", "5f8fcc0/frames"];

fn frames(recording: &str) -> Vec<Frame> {
    let party = |name: &str| match (name.split_at(1), name[1..].parse::<usize>().unwrap()) {
        (("S", _), number) => Party::Server(Role::ALL[number - 1]),
        (_, number) => Party::Volunteer(number),
    };
    let frame = |line: &str| {
        let [from, to, bytes] = line.split(' ').collect::<Vec<_>>()[..] else { panic!("{line}") };
        Frame { from: party(from), to: party(to), bytes: hex::decode(bytes).unwrap().into() }
    };
    read(&format!("{recording}/frames.txt")).lines().map(frame).collect()
}

#[test]
fn every_released_frame_decodes_and_encodes_to_itself() {
    let mut kinds = Vec::new();
    for frame in RECORDINGS.into_iter().flat_map(frames) {
        let again = match (frame.envelope(), frame.to_volunteer(), frame.to_server()) {
            (Some(envelope), ..) => wire::encode(&envelope),
            (_, Some(message), _) => wire::encode(&message),
            (.., message) => wire::encode(&message.unwrap()),
        };
        assert_eq!(again, frame.bytes, "{}", frame.kind());
        kinds.push(frame.kind());
    }
    kinds.sort_unstable();
    kinds.dedup();
    assert!(kinds.len() >= 28, "{kinds:?}");
}

/// One server's link, on which the peer says what it said on the recording.
struct Recorded {
    peer: Role,
    heard: VecDeque<PeerMessage>,
    /// The frames that the released server sent, and this one has not.
    due: Vec<Vec<u8>>,
}

impl Link for Recorded {
    type Error = Violation;

    fn peer(&self) -> Role {
        self.peer
    }

    fn send(&mut self, message: PeerMessage) {
        let place = self.due.iter().position(|frame| *frame == wire::encode(&message));
        self.due.remove(place.unwrap_or_else(|| panic!("the release sent {} no such {}", self.peer, message.name())));
    }

    async fn receive(&mut self) -> Result<PeerMessage, Violation> {
        Ok(self.heard.pop_front().expect("the recording has ended"))
    }
}

/// `role`'s keys and links in the attempt that the recording opens.
fn resume(frames: &[Frame], rules: &Rules, role: Role) -> (AttemptKeys, [Recorded; 2]) {
    let attempt = frames.iter().find(|frame| frame.kind() == "opening").unwrap().envelope().unwrap().attempt;
    let between = |from: Role, to: Role| {
        let on_link = frames.iter().filter(|frame| (frame.from, frame.to) == (Party::Server(from), Party::Server(to)));
        let in_attempt = on_link.filter_map(Frame::envelope).filter(|envelope| envelope.attempt == attempt);
        let mut messages: VecDeque<_> = in_attempt.map(|Envelope { message, .. }| message).collect();
        let Some(PeerMessage::Begin(begin)) = messages.pop_front() else { panic!("no attempt begins") };
        // These are about the stores, which a replay lacks.
        messages.retain(|message| !matches!(message, PeerMessage::Recorded(_)));
        (begin.contribution, messages)
    };
    let sent = role.peers().map(|peer| between(role, peer).0);
    let keys = AttemptKeys::new(role, rules, attempt, &sent, &role.peers().map(|peer| between(peer, role).0));
    let due = |peer| between(role, peer).1.iter().map(wire::encode).collect();
    (keys, role.peers().map(|peer| Recorded { peer, heard: between(peer, role).1, due: due(peer) }))
}

/// The name and shares that `role` gets from a released volunteer's join and half.
fn submission(recording: &str, rules: &Rules, role: Role, volunteer: usize) -> (Name, Vec<Share>) {
    let (frames, volunteer, server) = (frames(recording), Party::Volunteer(volunteer), Party::Server(role));
    let between = |from, to| frames.iter().filter(move |frame| (frame.from, frame.to) == (from, to));
    let told = || between(server, volunteer).filter_map(Frame::to_volunteer);
    let mut said = between(volunteer, server).filter_map(Frame::to_server);
    let (Some(ToVolunteer::Welcome(welcome)), Some(FromVolunteer::Join { credential: Some(credential), .. })) =
        (told().next(), said.next())
    else {
        panic!("the recording has no join")
    };
    assert_eq!(welcome.deployment, rules.deployment);
    let seat = credential.verify(rules, role, &welcome.challenge).unwrap();
    match said.next() {
        Some(FromVolunteer::Submit(half)) => {
            (Name::unnumbered(seat), half.open(&seat, rules, role).unwrap().shares(rules, role, Name::unnumbered(seat)))
        }
        Some(FromVolunteer::SubmitSealed(half)) => {
            let secret = ServerSecret::new(&KeyFile::parse(&read(&format!("{recording}/{role}-seal.key"))).unwrap());
            let announced = told().any(|message| match message {
                ToVolunteer::SignedAnnounce(signed) => signed.verify(&secret.public(), &rules.deployment).is_some(),
                _ => false,
            });
            let receipt = Receipt { seat, used: 0, waiting: Some((half.number, half.hash(seat, rules, role))) };
            let receipt = wire::encode(&ToVolunteer::Receipt(secret.sign(&rules.deployment, receipt)));
            assert!(announced && between(server, volunteer).any(|frame| frame.bytes == receipt));
            let name = Name { seat, number: half.number };
            (name, half.open(seat, rules, role, &secret).unwrap().shares(rules, role, name))
        }
        _ => panic!("the recording has no half"),
    }
}

async fn replay_holder(recording: &str, deployment: &Deployment, role: Role) -> [Recorded; 2] {
    let Deployment { task, rules, .. } = deployment;
    let (keys, [mut holder, mut dealer]) = resume(&frames(recording), rules, role);
    let (mut admission, mut actions) = (Admission::new(&keys, rules), Vec::new());
    for (seat, shares) in [0, 1].map(|volunteer| submission(recording, rules, role, volunteer)) {
        actions.extend(admission.submit(seat, shares, &[]));
    }
    let (mut cover, first) = Cover::start(&keys, rules);
    let mut covering = Vec::from_iter(first);
    let is_early = |next: &mut PeerMessage| ["admission", "cover"].iter().any(|kind| next.name().starts_with(kind));
    for link in [&mut dealer, &mut holder] {
        while let Some(message) = link.heard.pop_front_if(is_early) {
            match message.named() {
                PeerMessage::NamedAdmit(name, step) => {
                    actions.extend(admission.receive(link.peer, name, step).unwrap())
                }
                other => covering.extend(cover.receive(link.peer, other).unwrap()),
            }
        }
    }
    covering.into_iter().for_each(|message| holder.send(message));
    for action in actions {
        match action {
            Action::Send(Role::S3, message) => dealer.send(message),
            Action::Send(_, message) => holder.send(message),
            Action::Decided(_, passed) => assert!(passed),
        }
    }
    let seats = admission.passed();
    match role {
        Role::S1 => holder.send(PeerMessage::roster(&seats, rules)),
        _ => assert!(
            matches!(holder.heard.pop_front().map(PeerMessage::named), Some(PeerMessage::NamedRoster(proposed)) if proposed == seats)
        ),
    }
    let roster = admission.close(seats, cover).unwrap();
    let output = hold(&keys, rules, roster, &mut holder, &mut dealer).await.unwrap();
    let cleared = output.clear(rules, &mut dealer, |_| Ok(())).await.unwrap();
    let reports = cleared.open(&mut holder).await.unwrap();
    let mut checkpoint = Checkpoint::new(task.model.initial_weights());
    checkpoint.step(
        &task.gradient().unwrap().optimiser,
        &mean_gradient(&reports, &task.gradient().unwrap().randomiser(), task.model.dimension()),
    );
    agree(&mut holder, checkpoint.digest()).await.unwrap();
    [holder, dealer]
}

async fn replay_dealer(frames: &[Frame], rules: &Rules) -> [Recorded; 2] {
    let (keys, [mut first, mut second]) = resume(frames, rules, Role::S3);
    cover::deal(&keys, rules).into_iter().for_each(|message| second.send(message));
    let summary = loop {
        match second.receive().await.unwrap().named() {
            PeerMessage::NamedDealRequest(name) => second.send(admission::deal(&keys, rules, name)),
            PeerMessage::NamedRoster(_) if rules.is_sealed() => {}
            PeerMessage::Closed(summary) => break summary,
            other => panic!("{}", other.name()),
        }
    };
    assist(&keys, rules, summary, [&mut first, &mut second], || Ok(())).await.unwrap();
    [first, second]
}

/// So any mixture of released and later servers can run an attempt, with released volunteers.
#[test]
fn each_server_answers_released_peers_byte_for_byte_as_the_release_did() {
    for (recording, role) in RECORDINGS.into_iter().flat_map(|recording| Role::ALL.map(|role| (recording, role))) {
        let deployment: Deployment = read(&format!("{recording}/deployment.toml")).parse().unwrap();
        let links = simulate(async {
            match role {
                Role::S3 => replay_dealer(&frames(recording), &deployment.rules).await,
                _ => replay_holder(recording, &deployment, role).await,
            }
        });
        assert!(links.iter().all(|link| link.heard.is_empty() && link.due.is_empty()), "{role} left something out");
    }
}
