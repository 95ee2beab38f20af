//! A repository's files on the Hugging Face hub, by the hub's own settings, and in its own cache.

use std::fs::{self, File};
use std::io::{Read, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Error, Result, anyhow, bail, ensure};
use ureq::config::RedirectAuthHeaders;
use ureq::http::Response;
use ureq::tls::{Certificate, RootCerts, TlsConfig};
use ureq::{Agent, Body};

/// For a connection, and for an answer.
const PATIENCE: Duration = Duration::from_secs(30);
/// A download is taken up anew after this, so that a dead connection cannot hold it for ever.
const STRETCH: Duration = Duration::from_secs(120);
const BRANCH: &str = "main";

/// Hears a file's name, the bytes of it that have come, and their total if that is known.
pub type Progress<'a> = &'a mut dyn FnMut(&str, u64, Option<u64>);

pub(crate) struct Repository<'a> {
    /// It has none if the hub must not be asked.
    agent: Option<Agent>,
    url: String,
    token: Option<String>,
    /// Its place in the hub's cache.
    folder: PathBuf,
    /// What its files are kept under, and what the hub is asked for, in order.
    commit: String,
    revisions: Vec<String>,
    progress: Progress<'a>,
}

fn setting(name: &str) -> Option<String> {
    std::env::var(name).ok().filter(|value| !value.is_empty())
}

fn home() -> Result<PathBuf> {
    let usual = || setting("XDG_CACHE_HOME").map(PathBuf::from).or_else(|| Some(dirs::home_dir()?.join(".cache")));
    let home = setting("HF_HOME").map(PathBuf::from).or_else(|| Some(usual()?.join("huggingface")));
    home.context("there is no home folder; set HF_HOME")
}

/// It takes its proxy from the environment, and trusts the system's certificates.
fn agent() -> Agent {
    let roots = rustls_native_certs::load_native_certs().certs;
    let roots: Vec<_> = roots.iter().map(|root| Certificate::from_der(root).to_owned()).collect();
    let tls = TlsConfig::builder()
        .unversioned_rustls_crypto_provider(Arc::new(rustls::crypto::aws_lc_rs::default_provider()))
        .root_certs(RootCerts::new_with_certs(&roots));
    Agent::config_builder()
        .tls_config(tls.build())
        .http_status_as_error(false)
        .redirect_auth_headers(RedirectAuthHeaders::SameHost)
        .timeout_connect(Some(PATIENCE))
        .timeout_recv_response(Some(PATIENCE))
        .timeout_recv_body(Some(STRETCH))
        .build()
        .new_agent()
}

fn header<'a>(response: &'a Response<Body>, name: &str) -> Option<&'a str> {
    response.headers().get(name)?.to_str().ok()
}

/// It becomes a folder's name.
fn as_commit(text: &str) -> Option<String> {
    let text = text.trim();
    (text.len() == 40 && text.bytes().all(|byte| byte.is_ascii_hexdigit())).then(|| text.to_owned())
}

impl<'a> Repository<'a> {
    /// The repository `name`, at the commit that is `pinned`, or else at its latest.
    pub(crate) fn open(name: &str, pinned: Option<&str>, progress: Progress<'a>) -> Result<Self> {
        let is_offline =
            setting("HF_HUB_OFFLINE").is_some_and(|on| ["1", "on", "yes", "true"].contains(&&*on.to_lowercase()));
        let endpoint = setting("HF_ENDPOINT").unwrap_or_else(|| "https://huggingface.co".to_owned());
        let cache = setting("HF_HUB_CACHE").map_or_else(|| anyhow::Ok(home()?.join("hub")), |path| Ok(path.into()))?;
        let token = setting("HF_TOKEN").or_else(|| fs::read_to_string(home().ok()?.join("token")).ok());
        let mut repository = Self {
            agent: (!is_offline).then(agent),
            url: format!("{}/{name}", endpoint.trim_end_matches('/')),
            token: token.map(|token| token.trim().to_owned()),
            folder: cache.join(format!("models--{}", name.replace('/', "--"))),
            commit: String::new(),
            revisions: vec![BRANCH.to_owned()],
            progress,
        };
        repository.commit = pinned.map_or_else(|| repository.latest(), |commit| Ok(commit.to_owned()))?;
        // A mirror may have the branch alone.
        repository.revisions.insert(0, repository.commit.clone());
        repository.revisions.dedup();
        Ok(repository)
    }

    /// The branch's commit, or if the hub cannot say, the one that it last gave.
    fn latest(&self) -> Result<String> {
        let path = self.folder.join("refs").join(BRANCH);
        let response = match self.ask("config.json", 0) {
            Ok(found) => found.with_context(|| format!("there is no model at {}; check the name", self.url))?,
            Err(error) => return fs::read_to_string(path).ok().as_deref().and_then(as_commit).ok_or(error),
        };
        let Some(commit) = header(&response, "x-repo-commit").and_then(as_commit) else {
            // What such a mirror gave before may be of another revision.
            let _ = fs::remove_dir_all(self.folder.join("snapshots").join(BRANCH));
            let blobs = fs::read_dir(self.folder.join("blobs")).into_iter().flatten().flatten();
            blobs
                .filter(|blob| blob.file_name().to_string_lossy().starts_with(BRANCH))
                .for_each(|blob| drop(fs::remove_file(blob.path())));
            return Ok(BRANCH.to_owned());
        };
        (fs::create_dir_all(self.folder.join("refs")).and_then(|()| fs::write(&path, &commit)))
            .with_context(|| format!("cannot write {}", path.display()))?;
        Ok(commit)
    }

    /// The file `name` from a byte on, if there is one.
    fn ask(&self, name: &str, from: u64) -> Result<Option<Response<Body>>> {
        let agent = self.agent.as_ref().context("HF_HUB_OFFLINE is set, and it is not in the hub's cache")?;
        for (left, revision) in self.revisions.iter().enumerate().map(|(at, own)| (self.revisions.len() - 1 - at, own))
        {
            let url = format!("{}/resolve/{revision}/{name}", self.url);
            let headers = [
                (from > 0).then(|| ("range", format!("bytes={from}-"))),
                self.token.as_ref().map(|token| ("authorization", format!("Bearer {token}"))),
            ];
            let request =
                headers.into_iter().flatten().fold(agent.get(&url), |all, (key, value)| all.header(key, value));
            let response = request.call().map_err(|error| {
                anyhow!("cannot reach {url} ({error}); HF_ENDPOINT names a mirror, and `--from FOLDER` takes a copy")
            })?;
            match response.status().as_u16() {
                200 | 206 | 416 => return Ok(Some(response)),
                404 => {}
                400..500 if left > 0 => {}
                401 | 403 => bail!("the hub refuses {url}; check the name, or set HF_TOKEN if the model is gated"),
                _ => bail!("the hub answers {} for {url}", response.status()),
            }
        }
        Ok(None)
    }

    /// Where the file `name` is, once it has been downloaded if need be. It has at most `most` bytes.
    pub(crate) fn file(&mut self, name: &str, most: usize) -> Result<Option<PathBuf>> {
        let path = self.folder.join("snapshots").join(&self.commit).join(name);
        if path.is_file() || self.agent.is_none() && path.ancestors().any(|folder| folder.join("config.json").is_file())
        {
            return Ok(Some(path).filter(|path| path.is_file()));
        }
        let partial = self.folder.join("blobs").join(format!("{}-{}.incomplete", self.commit, name.replace('/', "-")));
        let cannot_write = || format!("cannot write to {}", self.folder.display());
        fs::create_dir_all(self.folder.join("blobs")).with_context(cannot_write)?;
        // Another process may be at the same download.
        let lock = File::create(self.folder.join("blobs").join("camel.lock")).with_context(cannot_write)?;
        lock.lock().with_context(cannot_write)?;
        if !path.is_file() {
            let is_there = self.download(name, &partial, most as u64);
            if !is_there.inspect_err(|_| drop(remove_if_empty(&partial)))? {
                return Ok(fs::remove_file(partial).map(|()| None)?);
            }
            fs::create_dir_all(path.parent().unwrap_or(&path)).and_then(|()| fs::rename(partial, &path))?;
        }
        Ok(Some(path))
    }

    /// Completes `partial`, and says whether the hub has such a file. It goes on for as long as each try gets further.
    fn download(&mut self, name: &str, partial: &Path, most: u64) -> Result<bool> {
        let mut file = File::options().create(true).append(true).open(partial)?;
        let mut furthest = file.metadata()?.len();
        loop {
            let from = file.metadata()?.len();
            let Some(response) = self.ask(name, from)? else { return Ok(false) };
            let range = header(&response, "content-range").unwrap_or_default();
            if response.status() != 200 && !range.starts_with(&format!("bytes {from}-")) {
                ensure!(from > 0, "the hub gives another part of {name} than it was asked for");
                file.set_len(0)?;
                continue;
            }
            if response.status() == 200 {
                file.set_len(0)?;
            }
            let total = range.rsplit_once('/').and_then(|(_, total)| total.parse::<u64>().ok());
            let fault = self.append(name, response.into_body(), &mut file, most)?;
            let reached = file.metadata()?.len();
            let is_short = total.is_some_and(|total| reached < total);
            let Some(error) = fault.or(is_short.then(|| std::io::ErrorKind::UnexpectedEof.into())) else {
                return Ok(true);
            };
            if reached <= std::mem::replace(&mut furthest, reached) {
                return Err(
                    Error::new(error).context(format!("the download of {name} broke off; run this again to go on"))
                );
            }
        }
    }

    /// Adds `body` to `file`, and gives the cause if it broke off.
    fn append(&mut self, name: &str, body: Body, file: &mut File, most: u64) -> Result<Option<std::io::Error>> {
        let mut length = file.metadata()?.len();
        let total = body.content_length().map(|rest| rest.saturating_add(length));
        let (mut reader, mut buffer) = (body.into_reader(), vec![0; 1 << 16]);
        loop {
            ensure!(length.max(total.unwrap_or(0)) <= most, "its {name} is over the limit of {} MiB", most >> 20);
            (self.progress)(name, length, total);
            match reader.read(&mut buffer) {
                Ok(0) => return Ok(None),
                Ok(count) => file.write_all(&buffer[..count]).map(|()| length += count as u64)?,
                Err(error) => return Ok(Some(error)),
            }
        }
    }
}

fn remove_if_empty(path: &Path) -> std::io::Result<()> {
    if path.metadata()?.len() == 0 { fs::remove_file(path) } else { Ok(()) }
}
