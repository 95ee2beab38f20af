//! `camel encoder get` against a hub on loopback.

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use camel_tests::processes::{camel, succeed};
use camel_tests::publisher;
use tokio::io::{AsyncBufReadExt, AsyncWriteExt, BufReader};
use tokio::net::{TcpListener, TcpStream};

const COMMIT: &str = "0123456789abcdef0123456789abcdef01234567";

#[derive(Default)]
struct State {
    /// Each request's lines, in small letters.
    asked: Vec<String>,
    /// How many more bytes of the weights it gives, and how many in one answer.
    allowance: usize,
    at_once: usize,
    ignores_ranges: bool,
}

struct Hub {
    port: u16,
    state: Arc<Mutex<State>>,
}

/// It is its own proxy, and hands the weights on to itself under another name, as the hub does to its store.
async fn answer(stream: TcpStream, folder: PathBuf, state: Arc<Mutex<State>>) -> std::io::Result<()> {
    let (port, mut stream) = (stream.local_addr()?.port(), BufReader::new(stream));
    let mut head = String::new();
    while !head.ends_with("\r\n\r\n") || head.starts_with("CONNECT") {
        if head.ends_with("\r\n\r\n") {
            state.lock().unwrap().asked.push(std::mem::take(&mut head).to_lowercase());
            stream.write_all(b"HTTP/1.1 200 OK\r\n\r\n").await?;
        }
        if stream.read_line(&mut head).await? == 0 {
            return Ok(());
        }
    }
    let (path, head) = (head.split(' ').nth(1).unwrap().to_owned(), head.to_lowercase());
    let reply = {
        let mut state = state.lock().unwrap();
        state.asked.push(head.clone());
        let name = path.splitn(6, '/').nth(5).unwrap_or("model.safetensors");
        let reply = |status: &str, headers: String, length: usize, body: &[u8]| {
            [
                format!("HTTP/1.1 {status}\r\nconnection: close\r\ncontent-length: {length}\r\n{headers}\r\n")
                    .as_bytes(),
                body,
            ]
            .concat()
        };
        match std::fs::read(folder.join(name)) {
            _ if path.starts_with("/lab/gated/") => reply("401 Unauthorized", String::new(), 0, b""),
            Ok(bytes) if path == "/store" => {
                let from = head.split("range: bytes=").nth(1).filter(|_| !state.ignores_ranges);
                let from = from.map(|rest| rest.split('-').next().unwrap().parse().unwrap());
                let range =
                    from.map(|from| format!("content-range: bytes {from}-{}/{}\r\n", bytes.len() - 1, bytes.len()));
                let rest = &bytes[from.unwrap_or(0)..];
                let given = rest.len().min(state.at_once).min(state.allowance);
                state.allowance -= given;
                reply(
                    if from.is_some() { "206 Partial" } else { "200 OK" },
                    range.unwrap_or_default(),
                    rest.len(),
                    &rest[..given],
                )
            }
            Ok(_) if name == "model.safetensors" => {
                reply("302 Found", format!("location: http://localhost:{port}/store\r\n"), 0, b"")
            }
            Ok(bytes) if !path.contains("absent") => {
                reply("200 OK", format!("x-repo-commit: {COMMIT}\r\n"), bytes.len(), &bytes)
            }
            _ => reply("404 Not Found", String::new(), 0, b""),
        }
    };
    stream.write_all(&reply).await?;
    stream.shutdown().await
}

impl Hub {
    /// It has a tiny BERT under every name. That is also in the folder `bert`.
    async fn start(root: &Path, state: State) -> Self {
        publisher::write(&root.join("bert"), "bert");
        let (listener, state) = (TcpListener::bind("127.0.0.1:0").await.unwrap(), Arc::new(Mutex::new(state)));
        let (port, folder, own) = (listener.local_addr().unwrap().port(), root.join("bert"), state.clone());
        tokio::spawn(async move {
            while let Ok((stream, _)) = listener.accept().await {
                tokio::spawn(answer(stream, folder.clone(), own.clone()));
            }
        });
        Self { port, state }
    }

    /// What the command prints, or why it fails.
    async fn get(&self, root: &Path, name: &str, settings: &[(&str, &str)]) -> Result<String, String> {
        let mut command = camel(root, &format!("encoder get {name}"));
        for proxy in ["all_proxy", "https_proxy", "http_proxy", "no_proxy"] {
            command.env_remove(proxy).env_remove(proxy.to_uppercase());
        }
        command.env("HF_HUB_OFFLINE", "0").env("HF_ENDPOINT", format!("http://127.0.0.1:{}/", self.port));
        let output = command.envs(settings.iter().copied()).output().await.unwrap();
        let [printed, said] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        if output.status.success() { Ok(printed) } else { Err(said) }
    }

    fn asked(&self) -> Vec<String> {
        std::mem::take(&mut self.state.lock().unwrap().asked)
    }
}

#[tokio::test]
async fn a_download_goes_on_where_it_broke_off_and_is_kept_in_the_hubs_cache() {
    let folder = tempfile::tempdir().unwrap();
    let root = folder.path();
    let hub = Hub::start(root, State { allowance: 100_000, at_once: 40_000, ..State::default() }).await;
    let token = [("HF_TOKEN", "hf_secret")];
    let said = hub.get(root, "lab/tiny", &token).await.unwrap_err();
    assert!(said.contains("run this again to go on") && !said.contains("secret"), "{said}");
    assert!(hub.asked().iter().all(|request| request.contains("hf_secret") != request.contains("/store")));

    hub.state.lock().unwrap().allowance = usize::MAX;
    let step = hub.get(root, "lab/tiny", &[]).await.unwrap();
    assert!(hub.asked().iter().find(|request| request.contains("/store")).unwrap().contains("range: bytes=100000-"));
    assert_eq!(step, succeed(root, "encoder get lab/tiny --from bert").await);
    assert!(root.join(format!(".hub/hub/models--lab--tiny/snapshots/{COMMIT}/model.safetensors")).is_file());
    assert_eq!(hub.get(root, "lab/tiny", &[("HF_HUB_OFFLINE", "1")]).await, Ok(step));
    assert!(hub.asked().is_empty());
}

#[tokio::test]
async fn a_host_without_ranges_a_proxy_and_wrong_names_and_files() {
    let folder = tempfile::tempdir().unwrap();
    let root = folder.path();
    let hub =
        Hub::start(root, State { allowance: 1000, at_once: usize::MAX, ignores_ranges: true, ..State::default() })
            .await;
    hub.get(root, "lab/tiny", &[]).await.unwrap_err();
    hub.state.lock().unwrap().allowance = usize::MAX;
    hub.asked();
    let step = hub.get(root, "lab/tiny", &[("HTTPS_PROXY", &format!("http://127.0.0.1:{}", hub.port))]).await;
    assert_eq!(step.unwrap(), succeed(root, "encoder get lab/tiny --from bert").await);
    assert!(hub.asked()[0].starts_with("connect "));
    for (name, cause) in [
        ("lab/absent", "there is no model at"),
        ("lab/gated", "set HF_TOKEN"),
        ("intfloat/e5-small-v2", "and the publisher's has 5dfb0363"),
    ] {
        let said = hub.get(root, name, &[]).await.unwrap_err();
        assert!(said.contains(cause), "{said}");
    }
}
