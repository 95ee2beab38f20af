//! Three real `camel serve` processes.

use std::fs::File;
use std::path::{Path, PathBuf};
use std::process::{Output, Stdio};
use std::sync::Arc;
use std::time::Duration;

use camel_native_host::NativeHost;
use camel_protocol::Role;
use camel_servers::LocalServers;
use camel_task::Task;
use camel_volunteer::Ending;
use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use serde_json::Value;
use tokio::net::{TcpListener, TcpStream};
use tokio::process::{Child, Command};
use tokio::sync::Notify;

use crate::fixtures::seat;

/// Only so that a broken run ends. Nothing here measures speed by it.
const GIVE_UP: Duration = Duration::from_secs(600);

/// The `camel` that was built with this program.
pub fn camel_path() -> PathBuf {
    let own = std::env::current_exe().unwrap();
    let mut candidates = own.ancestors().skip(1).take(2).map(|folder| folder.join("camel"));
    candidates.find(|path| path.is_file()).expect("camel is not built; use `cargo xtask test`")
}

/// `camel` with arguments that hold no spaces, in `folder`. It has a cache of its own, and can download nothing.
pub fn camel(folder: &Path, arguments: &str) -> Command {
    let mut command = Command::new(camel_path());
    command.current_dir(folder).args(arguments.split_whitespace()).stdin(Stdio::null()).kill_on_drop(true);
    command.env("CAMEL_CACHE", folder.join(".cache")).env("CAMEL_PIP", folder.join("no pip"));
    command.env("HF_HOME", folder.join(".hub")).env_remove("HF_HUB_CACHE").env("HF_HUB_OFFLINE", "1");
    command
}

async fn output(folder: &Path, arguments: &str, success: bool) -> Output {
    let output = eventually(camel(folder, arguments).output()).await.unwrap();
    assert_eq!(output.status.success(), success, "camel {arguments}: {}", String::from_utf8_lossy(&output.stderr));
    output
}

/// What a command that must succeed prints.
pub async fn succeed(folder: &Path, arguments: &str) -> String {
    String::from_utf8(output(folder, arguments, true).await.stdout).unwrap()
}

pub async fn json(folder: &Path, arguments: &str) -> Value {
    serde_json::from_str(&succeed(folder, &format!("{arguments} --json")).await).unwrap()
}

/// Asserts that a command fails, and that its message holds `cause`.
pub async fn fail(folder: &Path, arguments: &str, cause: &str) {
    let message = String::from_utf8(output(folder, arguments, false).await.stderr).unwrap();
    assert!(message.contains(cause) && !message.contains("panicked"), "camel {arguments}: {message}");
}

pub async fn eventually<T>(work: impl Future<Output = T>) -> T {
    tokio::time::timeout(GIVE_UP, work).await.expect("it never happened")
}

pub async fn until(mut holds: impl AsyncFnMut() -> bool) {
    eventually(async {
        while !holds().await {
            tokio::time::sleep(Duration::from_millis(20)).await;
        }
    })
    .await;
}

/// Starts the servers whose folders are in `root`, each with a log beside it, and waits until they listen.
pub async fn serve(root: &Path) -> [Child; 3] {
    let log = |role: Role| root.join(format!("{role}.log"));
    let start = |role| camel(root, &format!("serve {role}")).stderr(File::create(log(role)).unwrap()).spawn().unwrap();
    let mut servers = Role::ALL.map(start);
    for (role, server) in Role::ALL.into_iter().zip(&mut servers) {
        until(async || {
            let said = std::fs::read_to_string(log(role)).unwrap();
            assert_eq!(server.try_wait().unwrap(), None, "{said}");
            said.contains("listening")
        })
        .await;
    }
    servers
}

pub fn signal(child: &Child, signal: Signal) {
    kill(Pid::from_raw(child.id().unwrap() as i32), signal).unwrap();
}

pub fn edit(path: &Path, change: impl FnOnce(String) -> String) {
    std::fs::write(path, change(std::fs::read_to_string(path).unwrap())).unwrap();
}

pub struct Processes {
    pub local: LocalServers,
    pub children: [Option<Child>; 3],
    pub root: tempfile::TempDir,
}

impl Processes {
    /// Sets the folders up, with `limits` as each server's `[limits]` table. Nothing runs yet.
    pub fn new(task: Task, limits: &str) -> Self {
        let root = tempfile::tempdir().unwrap();
        let local = LocalServers::create(root.path(), task, None).unwrap();
        for role in Role::ALL {
            edit(&local.folder(role).join("server.toml"), |text| format!("{text}\n[limits]\n{limits}"));
        }
        Self { local, children: [None, None, None], root }
    }

    /// Has `camel organiser init` make the deployment anew, with its folder `organiser` beside the servers'.
    pub async fn organise(&mut self) {
        let root = self.root.path();
        std::fs::write(root.join("task.toml"), self.local.deployment.task.text()).unwrap();
        let servers = "--servers S1/public.toml S2/public.toml S3/public.toml";
        succeed(root, &format!("organiser init organiser --name Tests --task task.toml {servers}")).await;
        let text = std::fs::read_to_string(root.join("organiser/deployment.toml")).unwrap();
        for role in Role::ALL {
            std::fs::write(self.local.folder(role).join("deployment.toml"), &text).unwrap();
        }
        self.local.deployment = text.parse().unwrap();
    }

    pub fn start(&mut self, role: Role) {
        self.children[role.index()] = Some(self.local.start(&camel_path(), role).unwrap());
    }

    pub async fn start_all(&mut self) {
        Role::ALL.into_iter().for_each(|role| self.start(role));
        for role in Role::ALL {
            until(async || self.get(role, "/health").await.contains("200 OK")).await;
        }
    }

    /// SIGKILL. The server must still have been running.
    pub async fn kill(&mut self, role: Role) {
        let mut child = self.children[role.index()].take().unwrap();
        assert_eq!(child.try_wait().unwrap(), None, "{}", self.log(role));
        child.kill().await.unwrap();
    }

    pub fn log(&self, role: Role) -> String {
        std::fs::read_to_string(self.local.log(role)).unwrap()
    }

    pub fn store_path(&self, role: Role) -> PathBuf {
        self.local.folder(role).join("state.sqlite")
    }

    /// An admin endpoint's whole response, or nothing if the server is not up.
    pub async fn get(&self, role: Role, path: &str) -> String {
        self.local.get(role, path).await.unwrap_or_default()
    }

    pub async fn metric(&self, role: Role, name: &str) -> u64 {
        self.local.metric(role, name).await.unwrap_or(0)
    }

    /// Sends `caller`'s link to `callee` through a relay. Notifying the result cuts the connection.
    async fn relay(&self, caller: Role, callee: Role) -> Arc<Notify> {
        let (listener, target) =
            (TcpListener::bind("127.0.0.1:0").await.unwrap(), self.local.deployment.server(callee).link.clone());
        edit(&self.local.folder(caller).join("deployment.toml"), |text| {
            text.replace(&target, &listener.local_addr().unwrap().to_string())
        });
        let cut = Arc::new(Notify::new());
        let cuts = cut.clone();
        tokio::spawn(async move {
            while let Ok((mut near, _)) = listener.accept().await {
                if let Ok(mut far) = TcpStream::connect(&target).await {
                    let _ = (near.set_nodelay(true), far.set_nodelay(true));
                    tokio::select! { _ = tokio::io::copy_bidirectional(&mut near, &mut far) => {}, () = cuts.notified() => {} }
                }
            }
        });
        cut
    }

    /// Puts a relay on each link, before the servers start.
    pub async fn relays(&self) -> [Arc<Notify>; 3] {
        let [s1, s2, s3] = Role::ALL;
        [self.relay(s2, s1).await, self.relay(s3, s1).await, self.relay(s3, s2).await]
    }

    /// A field of each running server's `/proc/PID/status`, in MiB.
    pub fn memory_mib(&self, field: &str) -> [f64; 3] {
        self.children.each_ref().map(|child| {
            let kib =
                LocalServers::kibibytes(child.as_ref().unwrap(), field).expect("the benchmark reads Linux's /proc");
            (kib as f64 / 102.4).round() / 10.0
        })
    }

    /// The processor time that the running servers have used, at Linux's 100 ticks a second.
    pub fn processor_seconds(&self) -> f64 {
        let ticks = |child: &Child| {
            let stat = std::fs::read_to_string(format!("/proc/{}/stat", child.id().unwrap())).unwrap();
            stat.rsplit_once(") ")
                .unwrap()
                .1
                .split(' ')
                .skip(11)
                .take(2)
                .map(|n| n.parse::<f64>().unwrap())
                .sum::<f64>()
        };
        self.children.iter().flatten().map(ticks).sum::<f64>() / 100.0
    }

    /// An honest volunteer, from now to the end of the training, or of its visit.
    pub fn volunteer(&self) -> tokio::task::JoinHandle<Ending> {
        let (deployment, invitation) = (self.local.deployment.clone(), self.local.invite());
        tokio::spawn(async move {
            camel_volunteer::run(&deployment, Some(&seat(&deployment, invitation)), &mut NativeHost::transient(drop))
                .await
                .unwrap()
        })
    }

    /// Runs `camel verify` for S1 and S2, which must confirm the same checkpoint.
    pub async fn verify(&self) -> Value {
        let (first, second) = (json(self.root.path(), "verify S1").await, json(self.root.path(), "verify S2").await);
        assert_eq!(first["checkpoint"], second["checkpoint"]);
        first
    }
}
