//! Servers that host many trainings.

use std::sync::Arc;
use std::time::Duration;

use camel_native_host::NativeHost;
use camel_protocol::Role::{self, S1, S2};
use camel_protocol::wire::{self, FromVolunteer, ToVolunteer};
use camel_protocol::{Invitation, SecretKey, Seed};
use camel_task::{Deployment, Models, Task};
use camel_tests::fixtures::{covered_task, seat, task, task_text, visits_text, write_data};
use camel_tests::processes::{Processes, edit, eventually, fail, json, succeed, until};
use camel_volunteer::{Ending, VolunteerError};
use futures::future::join_all;
use futures::{SinkExt, StreamExt};
use tokio::net::TcpStream;
use tokio_tungstenite::tungstenite::protocol::WebSocketConfig;
use tokio_tungstenite::{MaybeTlsStream, WebSocketStream};

struct Study {
    deployment: Deployment,
    organiser: SecretKey,
    id: String,
}

impl Study {
    /// Makes a deployment from the servers' `public.toml` files, as `ID.toml`.
    fn new(processes: &Processes, task: Task, sealed: bool) -> Arc<Self> {
        let describe =
            |role| camel_servers::Folder::open(&processes.local.folder(role)).unwrap().description().unwrap();
        let (mut servers, organiser) = (Role::ALL.map(describe), SecretKey::new(&Seed::fresh()));
        servers[0].keys.take_if(|_| !sealed);
        let deployment = Deployment::new(task, "An organiser".to_owned(), organiser.public(), servers.into()).unwrap();
        let id = format!("{:.12}", deployment.rules.deployment);
        std::fs::write(processes.root.path().join(format!("{id}.toml")), deployment.to_toml()).unwrap();
        Arc::new(Self { deployment, organiser, id })
    }

    async fn accept(&self, processes: &Processes) {
        let accept = async |role| {
            succeed(processes.root.path(), &format!("operator accept {role} {}.toml --yes", self.id)).await
        };
        join_all(Role::ALL.map(accept)).await;
        for role in Role::ALL {
            until(async || processes.get(role, &format!("/trainings/{}/health", self.id)).await.contains("200 OK"))
                .await;
        }
    }

    fn invite(&self) -> Invitation {
        Invitation::issue(&self.organiser, &self.deployment.rules.deployment, Seed::fresh())
    }

    async fn volunteer(&self, invitation: Invitation) -> Result<Ending, VolunteerError> {
        let seat = seat(&self.deployment, invitation);
        eventually(camel_volunteer::run(&self.deployment, Some(&seat), &mut NativeHost::transient(drop))).await
    }

    /// Brings the people that the task asks for, and waits for its end.
    async fn play(self: Arc<Self>) {
        for ending in join_all((0..self.deployment.task.privacy.people()).map(|_| self.volunteer(self.invite()))).await
        {
            assert!(matches!(ending.unwrap(), Ending::Delivered | Ending::Finished(Some(_))));
        }
        eventually(camel_volunteer::run(&self.deployment, None, &mut NativeHost::transient(drop))).await.unwrap();
    }

    async fn verify(&self, processes: &Processes) {
        let verify = async |role| json(processes.root.path(), &format!("verify {role} --training {}", self.id)).await;
        let (first, second) = (verify(S1).await, verify(S2).await);
        assert!(first == second && first["rounds"] == self.deployment.task.privacy.rounds, "{first} and {second}");
    }

    fn folder(&self, processes: &Processes, role: Role) -> std::path::PathBuf {
        processes.local.folder(role).join(format!("trainings/{}", self.deployment.rules.deployment))
    }
}

/// Three running servers with no training.
async fn standing() -> Processes {
    let mut processes = Processes::new(task(1, 1), "");
    Role::ALL
        .into_iter()
        .for_each(|role| std::fs::remove_file(processes.local.folder(role).join("deployment.toml")).unwrap());
    processes.start_all().await;
    processes
}

/// Takes a seat at S1, unless the server has no room.
async fn squat(study: &Study) -> Option<WebSocketStream<MaybeTlsStream<TcpStream>>> {
    let (url, config) =
        (study.deployment.socket_url(S1, Models::Http), WebSocketConfig::default().read_buffer_size(512));
    let mut socket = tokio_tungstenite::connect_async_with_config(url, Some(config), true).await.ok()?.0;
    let ToVolunteer::Welcome(welcome) = wire::decode(&socket.next().await?.ok()?.into_data(), 1024).unwrap() else {
        panic!()
    };
    let credential = Invitation::unsigned(Seed::fresh()).credential(&welcome.deployment, S1, &welcome.challenge);
    let join = FromVolunteer::Join { credential: Some(credential), wants_model: true };
    socket.send(wire::encode(&join).into()).await.ok().map(|()| socket)
}

#[tokio::test(flavor = "multi_thread")]
async fn of_twenty_trainings_one_is_halted_and_one_is_flooded_and_the_others_finish() {
    assert!(rlimit::increase_nofile_limit(9000).unwrap() >= 9000, "raise the hard limit on open files to 9000");
    let (processes, mut studies) = (standing().await, Vec::new());
    let hidden = "layers = [{ type = 'dense', outputs = 900 }, { type = 'relu' }, ";
    for index in 0..20 {
        let task = match index % 6 {
            0 => visits_text(3, 2).parse().unwrap(),
            1 | 2 => task(2, 4),
            3 => covered_task(1, 3, if index == 3 { 100_000 } else { 50 }),
            4 => task_text(2, 3).replace("layers = [", hidden).replace(", initial = 'zeros'", "").parse().unwrap(),
            _ => (task_text(2, 3) + "security = 'semi-honest'").parse().unwrap(),
        };
        studies.push(Study::new(&processes, task, index % 6 != 2));
        studies[index].accept(&processes).await;
    }
    let ([flooded, halted], others) = studies.split_first_chunk().unwrap();

    let store = rusqlite::Connection::open(halted.folder(&processes, S2).join("state.sqlite")).unwrap();
    store.execute("UPDATE state SET halt = 'check B failed'", []).unwrap();
    let stuck = tokio::spawn(halted.clone().play());
    until(async || processes.get(S1, &format!("/trainings/{}/health", halted.id)).await.contains("S2 has halted"))
        .await;

    // The flood takes every place that it can get, and keeps knocking.
    let mut squatters = Vec::new();
    while let Some(socket) = squat(flooded).await {
        squatters.push(socket);
    }
    assert!((6300..7000).contains(&squatters.len()), "{} of 12,000 places", squatters.len());
    let knock = |study: Arc<Study>| async move {
        loop {
            drop(squat(&study).await);
            tokio::time::sleep(Duration::from_millis(2)).await;
        }
    };
    let knocking = [(); 4].map(|()| tokio::spawn(knock(flooded.clone())));

    for playing in others.iter().map(|study| tokio::spawn(study.clone().play())).collect::<Vec<_>>() {
        playing.await.unwrap();
    }
    knocking.iter().for_each(|task| task.abort());
    for study in others {
        study.verify(&processes).await;
    }
    let listed = json(processes.root.path(), "operator list S2").await;
    let count =
        |state: &str| listed["trainings"].as_array().unwrap().iter().filter(|row| row["state"] == state).count();
    assert_eq!(["finished", "halted", "running"].map(count), [18, 1, 1]);
    let metrics = processes.get(S1, "/metrics").await;
    assert!(metrics.contains(&format!("camel_halted{{training=\"{}\"}} 1", halted.id)), "{metrics}");
    assert!(
        metrics.matches("# TYPE camel_halted ").count() == 1 && processes.get(S1, "/health").await.contains("200 OK")
    );

    drop(squatters);
    succeed(processes.root.path(), &format!("operator resume S2 --training {}", halted.id)).await;
    tokio::join!(flooded.clone().play(), stuck).1.unwrap();
    for study in [flooded, halted] {
        study.verify(&processes).await;
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn commands_and_routes_that_name_no_training_mean_the_folders_own() {
    let mut processes = Processes::new(task(1, 2), "");
    processes.start_all().await;
    let other = Study::new(&processes, task_text(1, 5).replace("Halves", "Other").parse().unwrap(), true);
    other.accept(&processes).await;
    other.clone().play().await;
    let root = processes.root.path();
    assert_eq!((processes.metric(S1, "round").await, json(root, "status S1").await["round"].as_u64()), (0, Some(0)));
    assert!(processes.get(S1, &format!("/trainings/{}/metrics", other.id)).await.contains("camel_round 5"));
    assert_eq!(json(root, "status S1 --training Other").await["round"], 5);
    assert!(succeed(root, "export S2 --training Other").await.contains("after round 5"));
    eventually(processes.volunteer()).await.unwrap();
    assert!(processes.verify().await["rounds"] == 2 && processes.get(S1, "/status").await.contains(r#""round":2"#));
    fail(root, "status S1 --training Third", "none of its trainings is \"Third\"").await;

    // A second store of one training would be a second budget.
    fail(root, "operator accept S1 S1/deployment.toml --yes", "is here already").await;
    std::fs::rename(root.join("S1/deployment.toml"), root.join("moved.toml")).unwrap();
    fail(root, "operator accept S1 moved.toml --yes", "has a store in S1 already").await;
    until(async || processes.get(S1, "/status").await.contains("404")).await;
    processes.kill(S1).await;
    std::fs::write(processes.local.folder(S1).join("deployment.toml"), other.deployment.to_toml()).unwrap();
    processes.start(S1);
    until(async || processes.get(S1, "/health").await.contains("this training has been accepted")).await;
    until(async || processes.get(S1, &format!("/trainings/{}/health", other.id)).await.contains("200 OK")).await;
}

#[tokio::test(flavor = "multi_thread")]
async fn accepting_shows_the_terms_and_refuses_what_is_not_for_this_server() {
    let (processes, stranger) = (standing().await, Processes::new(task(1, 1), ""));
    let (root, study) = (processes.root.path(), Study::new(&processes, task(2, 3), true));
    let accept = format!("operator accept S1 {}.toml", study.id);
    fail(root, &accept, "nothing was changed; answer y, or give --yes").await;
    fail(root, &format!("{accept} --yes --test-data absent"), "absent").await;
    let foreign = stranger.local.folder(S1).join("deployment.toml");
    fail(root, &format!("operator accept S1 {} --yes", foreign.display()), "its S1 is not this server").await;
    std::fs::write(root.join("renamed.toml"), study.deployment.to_toml().replace("Local operator 1", "A famous bank"))
        .unwrap();
    fail(root, "operator accept S1 renamed.toml --yes", "it calls you \"A famous bank\"").await;
    assert!(succeed(root, "operator list S1").await.starts_with("No training"));
    let refusal = study.volunteer(study.invite()).await.err().unwrap().to_string();
    assert!(refusal.contains("has not accepted this training"), "{refusal}");

    write_data(&root.join("test"), &study.deployment.task, 20);
    let shown = succeed(root, &format!("{accept} --yes --test-data test")).await;
    for words in ["Organiser: An organiser", "ε = ", "disk", "memory", "processor time", "--training"] {
        assert!(shown.contains(words), "{words} is not in {shown}");
    }
    until(async || processes.log(S1).contains("measured")).await;
    fail(root, &format!("{accept} --yes"), "is here already").await;

    let second = Study::new(&processes, task(2, 3), true);
    succeed(root, "operator rekey S1").await;
    fail(root, &format!("operator accept S1 {}.toml --yes", second.id), "other keys than this server").await;
    Study::new(&processes, task(2, 3), true).accept(&processes).await;
    fail(root, "status S1", "name one of its trainings with --training").await;
    fail(root, "status S1 --training Halves", "several of its trainings").await;
}

#[tokio::test(flavor = "multi_thread")]
async fn a_training_outlives_a_new_key_and_a_broken_neighbour_and_once_retired_never_comes_back() {
    let mut processes = standing().await;
    let [kept, broken, visited] =
        [task(1, 2), task(1, 2), visits_text(5, 1).parse().unwrap()].map(|task| Study::new(&processes, task, true));
    for study in [&kept, &broken, &visited] {
        study.accept(&processes).await;
    }
    let root = processes.root.path().to_owned();
    succeed(&root, "operator rekey S1").await;
    processes.kill(S1).await;
    edit(&broken.folder(&processes, S1).join("deployment.toml"), |text| text.replace("rounds = 2", "rounds = 3"));
    processes.start(S1);
    let (barred, health) = (kept.invite(), format!("/trainings/{}/health", broken.id));
    succeed(&root, &format!("operator revoke S2 {} --training {}", barred.key().public(), kept.id)).await;
    until(async || processes.get(S1, &health).await.contains("it is not the deployment that was accepted")).await;
    kept.clone().play().await;
    kept.verify(&processes).await;
    until(async || kept.volunteer(barred.clone()).await.is_err_and(|error| error.to_string().contains("revoked")))
        .await;
    assert_eq!(processes.metric(S1, "trainings_down").await, 1);

    assert!(matches!(visited.volunteer(visited.invite()).await, Ok(Ending::Delivered)));
    let secrets = ["seal.key", "queue.bin"].map(|name| visited.folder(&processes, S1).join(name));
    let retire = format!("operator retire S1 --training {}", visited.id);
    fail(&root, &retire, "nothing was changed").await;
    assert!(secrets.iter().all(|path| path.exists()));
    succeed(&root, &format!("{retire} --yes")).await;
    until(async || secrets.iter().all(|path| !path.exists())).await;
    let refusal = visited.volunteer(visited.invite()).await.err().unwrap().to_string();
    assert!(refusal.contains("S1 refused: its operator has retired this training"), "{refusal}");
    fail(&root, &format!("operator accept S1 {}.toml --yes", visited.id), "cannot come back").await;

    succeed(&root, &format!("operator retire S1 --training {}", kept.id)).await;
    kept.verify(&processes).await;
    let list = succeed(&root, "operator list S1").await;
    assert_eq!([" retired ", " broken "].map(|state| list.matches(state).count()), [2, 1], "{list}");
}

#[tokio::test]
async fn a_training_is_not_called_retired_while_a_server_of_the_first_release_runs_it() {
    let processes = Processes::new(task(1, 2), "");
    let (root, lock) = (processes.root.path(), std::fs::File::create(processes.local.folder(S1).join("server.lock")));
    let lock = lock.and_then(|file| file.lock().map(|()| file)).unwrap();
    fail(root, "operator retire S1 --yes", "stop it first").await;
    assert_eq!(json(root, "operator list S1").await["trainings"][0]["state"], "running");
    drop(lock);
    assert!(succeed(root, "operator retire S1 --yes").await.contains("is retired"));
}
