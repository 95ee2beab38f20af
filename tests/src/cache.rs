//! A crowd behind a real nginx, set up as `docs/operating.md` says: how often the servers send a model.

use std::process::Stdio;
use std::sync::Arc;

use camel_native_host::NativeHost;
use camel_protocol::Role::{self, S1, S2};
use camel_volunteer::Ending;
use serde_json::{Value, json};
use tokio::net::{TcpListener, TcpStream};
use tokio::process::Command;
use tokio::task::JoinSet;

use crate::fixtures::{seat, task_text};
use crate::processes::{Processes, edit, signal, until};

/// The manual's settings, which are for one server on port 7400.
fn documented() -> &'static str {
    let (_, rest) = include_str!("../../docs/operating.md").split_once("```nginx\n").unwrap();
    rest.split_once("```").unwrap().0
}

/// Every round needs all `volunteers`. The model has 98 kB.
pub async fn downloads(volunteers: u32, rounds: u32) -> Value {
    let text = task_text(volunteers, rounds)
        .replace("channels = 1, height = 2, width = 2", "channels = 3, height = 64, width = 64");
    let mut processes = Processes::new(text.parse().unwrap(), "");
    let (root, mut deployment, mut sites) =
        (processes.root.path().to_owned(), processes.local.deployment.clone(), String::new());
    for (server, role) in deployment.servers.iter_mut().zip(Role::ALL) {
        let front = TcpListener::bind("127.0.0.1:0").await.unwrap().local_addr().unwrap();
        let behind = std::mem::replace(&mut server.url, format!("ws://{front}"));
        sites += &(documented().replace("127.0.0.1:7400", &behind["ws://".len()..]))
            .replace("listen 443 ssl;", &format!("listen {front} backlog=4096;"))
            .replace("listen [::]:443 ssl;", "")
            .replace("ssl_certificate", "# ssl_certificate")
            .replace("/var/lib/nginx/camel", &format!("cache-{role}"))
            .replace("camel_models", &format!("models_{role}"));
        edit(&processes.local.folder(role).join("server.toml"), |text| text.replace("# proxies", "proxies"));
    }
    let temporary =
        ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"].map(|kind| format!("{kind}_temp_path {kind};"));
    let settings = format!(
        "daemon off; master_process off; pid nginx.pid; error_log stderr; events {{ worker_connections 16000; }}\n\
         http {{ access_log access.log; {}\n{sites} }}",
        temporary.concat()
    );
    std::fs::write(root.join("nginx.conf"), settings).unwrap();
    let mut nginx = Command::new(std::env::var_os("CAMEL_NGINX").expect("use `cargo xtask load --cache`"));
    nginx.args(["-e", "stderr", "-c", "nginx.conf", "-p"]).arg(&root).stdin(Stdio::null()).kill_on_drop(true);
    let mut nginx = nginx.spawn().unwrap();
    processes.start_all().await;
    let front = &deployment.servers[0].url["ws://".len()..];
    until(async || {
        assert!(nginx.try_wait().unwrap().is_none(), "nginx has ended");
        TcpStream::connect(front).await.is_ok()
    })
    .await;

    let (deployment, mut crowd) = (Arc::new(deployment), JoinSet::new());
    for _ in 0..volunteers {
        let (deployment, seat) = (deployment.clone(), seat(&deployment, processes.local.invite()));
        crowd.spawn(async move {
            let ending = camel_volunteer::run(&deployment, Some(&seat), &mut NativeHost::transient(drop)).await;
            assert!(matches!(ending.unwrap(), Ending::Finished(Some(_))));
        });
    }
    crowd.join_all().await;
    signal(&nginx, nix::sys::signal::Signal::SIGTERM);
    nginx.wait().await.unwrap();
    let log = std::fs::read_to_string(root.join("access.log")).unwrap();
    let sent =
        processes.metric(S1, "model_downloads_total").await + processes.metric(S2, "model_downloads_total").await;
    json!({
        "volunteers": volunteers, "rounds": processes.verify().await["rounds"], "models": rounds + 1,
        "downloads_from_nginx": log.lines().filter(|line| line.contains("GET /models/")).count(), "downloads_from_servers": sent,
    })
}
