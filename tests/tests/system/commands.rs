//! The commands, as their users run them.

use std::path::Path;
use std::process::Stdio;

use camel_protocol::Role;
use camel_tests::fixtures::{numbers, task, task_text, write_data};
use camel_tests::processes::{Processes, camel, edit, eventually, fail, json, signal, succeed, until};
use nix::sys::signal::Signal;
use tokio::io::{AsyncBufReadExt, BufReader};

/// A folder with `task.toml` and `data`.
fn workplace(floor: u32, rounds: u32) -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("task.toml"), task_text(floor, rounds)).unwrap();
    write_data(&folder.path().join("data"), &task(floor, rounds), 16 * floor as usize);
    folder
}

fn assert_is_model(path: &Path) {
    let bytes = std::fs::read(path).unwrap();
    let tensors = safetensors::SafeTensors::deserialize(&bytes).unwrap();
    assert_eq!(
        (tensors.tensor("1.weight").unwrap().shape(), tensors.tensor("1.bias").unwrap().shape()),
        (&[2, 4][..], &[2][..])
    );
    assert!(tensors.tensor("1.weight").unwrap().data().iter().any(|&byte| byte != 0));
}

#[tokio::test]
async fn privacy_computes_explains_plans_and_refuses() {
    let folder = workplace(100, 20);
    let (root, numbers) =
        (folder.path(), "privacy --epsilon0 2 --reports 3200 --sampling-rate 0.05333333 --rounds 500 --delta 1e-5");
    assert_eq!(succeed(root, numbers).await, "ε = 0.2210 at δ = 1e-5\n");
    for method in ["paper-rdp", "shuffle", "shuffle-sampling"] {
        assert!(json(root, &format!("{numbers} --method {method}")).await["epsilon"].as_f64().unwrap() > 4.0);
    }
    let summary = json(root, "privacy task.toml").await;
    assert_eq!((&summary["reports"], &summary["sampling_rate"]), (&800.into(), &0.5.into()));
    assert!(succeed(root, "privacy task.toml").await.contains("If servers collude"));
    fail(root, &numbers.replace("0.05333333", "-1"), "the sampling rate is -1").await;
    fail(root, "privacy --epsilon0 2", "--reports").await;
    fail(root, "privacy absent.toml", "cannot read absent.toml").await;

    let (cover, person) = (
        "privacy --epsilon0 2 --reports 38 --sampling-rate 0.067857 --rounds 300 --cover 900",
        "privacy --epsilon0 2 --reports 32 --rounds 1 --cover 33088 --unit person",
    );
    assert_eq!(
        [succeed(root, cover).await, succeed(root, person).await],
        ["ε = 0.1972 at δ = 1e-5\n", "ε = 0.9995 at δ = 1e-5\n"]
    );
    fail(root, &format!("{person} --sampling-rate 0.5"), "leave --sampling-rate out").await;
    fail(root, &person.replace("person", "example"), "give --sampling-rate").await;

    for (flags, cover, promise) in [
        ("", true, "It counts on no other volunteer"),
        ("--colluding 190 --with-cover", true, "If the crowd is invented, those rows alone give"),
        ("--colluding 20", false, "at most 20 side with"),
    ] {
        let request = format!("privacy plan --epsilon 0.5 --volunteers 200 --examples 50 --rounds 100 {flags}");
        let plan = succeed(root, &request).await;
        edit(&root.join("task.toml"), |text| {
            [&text[..text.find("[privacy]").unwrap()], &plan[plan.find("[privacy]").unwrap()..]].concat()
        });
        let (summary, plan) = (json(root, "privacy task.toml").await, json(root, &request).await);
        assert!((0.3..=0.5).contains(&summary["epsilon"].as_f64().unwrap()) && (summary["cover"] != 0) == cover);
        assert!(succeed(root, "privacy task.toml").await.contains(promise));
        let best = &plan["choices"][plan["recommended"].as_u64().unwrap() as usize];
        assert!(["epsilon", "epsilon_collusion", "cover"].iter().all(|&field| best[field] == summary[field]));
        assert!(best["bytes"].as_u64().unwrap() / best["rows"].as_u64().unwrap() >= 464);
    }
}

#[tokio::test]
async fn simulate_learns_repeats_with_its_seed_and_writes_its_curves() {
    let folder = workplace(10, 20);
    let root = folder.path();
    let curve = async |flags: &str| {
        let result = json(root, &format!("simulate task.toml --data data --csv out/curve.csv {flags}")).await;
        assert!(result["accuracy"].as_f64().unwrap() > 0.95 && result["seconds"].is_f64(), "{result}");
        (result, std::fs::read_to_string(root.join("out/curve.csv")).unwrap())
    };
    let (result, first) = curve("--seed 1").await;
    assert_eq!(result["epsilon"], json(root, "privacy task.toml").await["epsilon"]);
    assert_eq!((first.lines().count(), &first), (21, &curve("--seed 1").await.1));
    for other in ["--seed 2", "--seed 1 --split skewed", "--seed 1 --holdout 40"] {
        assert_ne!(curve(other).await.1, first);
    }
    let (result, all) = curve("--baselines --noise-multiplier 2 --plot out/plot.svg").await;
    assert!(
        result["central_dp_sgd"]["epsilon"].is_f64()
            && result["no_privacy"]["accuracy"] == 1.0
            && result["kls21"]["accuracy"].as_f64().unwrap() > 0.95
            && result["kls21"]["epsilon_no_crowd"].as_f64() > result["kls21"]["epsilon"].as_f64()
            && result["kls21"]["bytes_per_volunteer"] == 2 * result["kls21"]["bits"].as_u64().unwrap()
            && all.lines().count() == 81
    );
    assert!(std::fs::read_to_string(root.join("out/plot.svg")).unwrap().contains("central dp sgd"));
    let (fast, rows) = curve("--fast").await;
    assert!(fast["fast"] == true && result["fast"] == false && fast["epsilon"] == result["epsilon"]);
    assert!(rows.contains("camel_fast"));
    write_data(&root.join("data"), &task(10, 20), 159);
    fail(root, "simulate task.toml --data data", "needs 160 examples").await;
}

#[tokio::test]
async fn the_demo_stops_cleanly_on_ctrl_c_and_keeps_the_model_so_far() {
    let folder = workplace(2, 20_000);
    let root = folder.path();
    std::fs::write(root.join("index.html"), "").unwrap();
    std::fs::create_dir(root.join("temporary")).unwrap();
    let mut demo = camel(root, "demo --task task.toml --data data --page .");
    let mut demo = demo.env("TMPDIR", root.join("temporary")).stdout(Stdio::piped()).spawn().unwrap();
    let mut lines = BufReader::new(demo.stdout.take().unwrap()).lines();
    assert!(lines.next_line().await.unwrap().unwrap().contains("http://127.0.0.1:"));
    let servers = std::fs::read_dir(root.join("temporary")).unwrap().next().unwrap().unwrap().path();
    until(async || std::fs::read_to_string(servers.join("S1/server.log")).unwrap().contains("agreed")).await;
    let locks = Role::ALL.map(|role| std::fs::File::open(servers.join(format!("{role}/server.lock"))).unwrap());

    signal(&demo, Signal::SIGINT);
    assert!(eventually(demo.wait()).await.unwrap().success());
    assert!(locks.iter().all(|lock| lock.try_lock().is_ok()), "a server is still running");
    assert!(!servers.exists());
    assert_is_model(&root.join("camel-out/model.safetensors"));
}

/// With wss from the files of a certificate that only this test trusts.
#[tokio::test]
async fn operators_an_organiser_and_volunteers_set_up_and_train_over_tls() {
    let folder = workplace(2, 3);
    let root = folder.path();
    let tls = rcgen::generate_simple_self_signed(["localhost".to_owned()]).unwrap();
    let pem = |label: &str, der: &[u8]| pem::encode(&pem::Pem::new(label, der));
    std::fs::write(root.join("cert.pem"), pem("CERTIFICATE", tls.cert.der())).unwrap();
    std::fs::write(root.join("key.pem"), pem("PRIVATE KEY", &tls.signing_key.serialize_der())).unwrap();
    let free_addresses = Processes::new(task(1, 1), "").local.deployment.servers;
    for server in &free_addresses {
        let (role, listen, link) = (server.role, server.url.replace("ws://", ""), &server.link);
        let url = listen.replace("127.0.0.1", "wss://localhost");
        let init = format!(
            "operator init {role} --role {role} --name {role} --url {url} --link {link} --listen {listen} --link-listen {link}"
        );
        succeed(root, &init).await;
        fail(root, &init, "already set up").await;
        edit(&root.join(format!("{role}/server.toml")), |text| {
            text + "[tls]\ncertificate = '../cert.pem'\nkey = '../key.pem'"
        });
    }
    succeed(
        root,
        "organiser init organiser --name Us --task task.toml --servers S1/public.toml S2/public.toml S3/public.toml",
    )
    .await;
    let invitations = succeed(root, "organiser invite organiser --page https://example.org/ --count 3").await;
    let invitations: Vec<_> = invitations.lines().skip(1).map(|line| line.split_once(',').unwrap()).collect();
    succeed(root, &format!("operator revoke S2 {}", invitations[0].0)).await;
    let _servers = Role::ALL.map(|role| {
        std::fs::copy(root.join("organiser/deployment.toml"), root.join(format!("{role}/deployment.toml"))).unwrap();
        camel(root, &format!("serve {role} --json"))
            .stderr(std::fs::File::create(root.join(format!("{role}.log"))).unwrap())
            .spawn()
            .unwrap()
    });
    let volunteer = async |number: usize| {
        std::fs::write(root.join(format!("{number}.txt")), invitations[number].1).unwrap();
        let flags = format!("--invitation {number}.txt --ledger {number}.sqlite --model {number}.safetensors");
        let mut command = camel(root, &format!("volunteer organiser/deployment.toml --data data {flags}"));
        eventually(command.env("SSL_CERT_FILE", root.join("cert.pem")).output()).await.unwrap()
    };

    assert!(
        String::from_utf8(volunteer(0).await.stderr).unwrap().contains("S2 refused: your invitation has been revoked")
    );
    let (first, second) = tokio::join!(volunteer(1), volunteer(2));
    assert!(first.status.success() && second.status.success());
    assert_is_model(&root.join("1.safetensors"));
    assert!(numbers(&root.join("1.sqlite"), "SELECT sent FROM ledger")[0] >= 3);
    let weights = |name: &str| camel_model::file::decode(&std::fs::read(root.join(name)).unwrap()).unwrap().1;
    for source in ["organiser", "S2"] {
        let mut export = camel(root, &format!("export {source} --output {source}.safetensors"));
        assert!(
            eventually(export.env("SSL_CERT_FILE", root.join("cert.pem")).output()).await.unwrap().status.success()
        );
        assert!(weights(&format!("{source}.safetensors")) == weights("1.safetensors"));
    }
    fail(root, "export S3", "S3 holds no model").await;
    assert_eq!(json(root, "verify S2").await["rounds"], 3);
    let log = std::fs::read_to_string(root.join("S1.log")).unwrap();
    let agreed =
        log.lines().filter(|line| serde_json::from_str::<serde_json::Value>(line).unwrap()["message"] == "agreed");
    assert_eq!(agreed.count(), 3);
}

#[tokio::test]
async fn bench_runs_each_mode_and_counts_its_bytes() {
    let folder = tempfile::tempdir().unwrap();
    let bytes = async |flags: &str| {
        let figures =
            json(folder.path(), &format!("bench round --reports 200 --dimension 33 --rounds 1 {flags}")).await;
        assert!(figures["seconds"].is_f64(), "{figures}");
        figures["bytes"].as_u64().unwrap()
    };
    let [checked, unchecked, whole] =
        [bytes("--delay-ms 1").await, bytes("--semi-honest").await, bytes("--uncompressed").await];
    // The three checks alone send 192 bytes for each row.
    assert!(checked > unchecked + 200 * 100 && unchecked > 200 * 48 * 4 && whole > 200 * 33 * 192);
    assert!((460..480).contains(&((bytes("--cover 5000").await - checked) / 5000)));
    assert!(json(folder.path(), "bench kernel --reports 9 --dimension 99").await["keystream_seconds"].is_f64());
    fail(folder.path(), "bench round --uncompressed", "keep reports × dimension to").await;
    fail(folder.path(), "bench round --reports 10007", "use a rounder number").await;
    assert!(succeed(folder.path(), "completions bash").await.contains("--delay-ms"));
}

#[cfg(target_os = "linux")]
#[tokio::test]
async fn a_closed_pipe_is_no_failure_but_a_full_disk_is() {
    let folder = workplace(1, 1);
    for words in ["privacy task.toml", "completions bash"] {
        let print_into = async |output: Stdio| {
            let mut command = camel(folder.path(), words);
            command.stdout(output).stderr(Stdio::piped()).spawn().unwrap().wait_with_output().await.unwrap()
        };
        let (_, closed) = std::io::pipe().unwrap();
        let unread = print_into(closed.into()).await;
        assert!(unread.status.success() && unread.stderr.is_empty(), "{unread:?}");
        let lost = print_into(std::fs::File::options().write(true).open("/dev/full").unwrap().into()).await;
        let said = String::from_utf8_lossy(&lost.stderr);
        assert!(lost.status.code() == Some(1) && said.contains("cannot write the output"), "{lost:?}");
    }
}
