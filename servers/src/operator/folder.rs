//! An operator's folder: its keys and settings.

use std::fs::{File, OpenOptions};
use std::io::Write;
use std::net::SocketAddr;
use std::path::{Path, PathBuf};

use camel_protocol::Role;
use camel_task::{Server, TaskError, parse_versioned, read_text};

use super::config::{Acme, Config};
use super::keys::{PublicFile, SEAL};
use super::training::DEPLOYMENT;
use crate::ServerError;
use crate::links::tls::{self, Identity};
use crate::storage::private;

const CONFIG: &str = "server.toml";
pub(super) const PUBLIC: &str = "public.toml";
const KEY: &str = "link.key";

/// Writes a file that must not exist yet. On Unix, a `secret` one is readable by its owner alone.
pub fn write_new(path: &Path, content: &[u8], secret: bool) -> Result<(), ServerError> {
    let mut options = if secret { private() } else { OpenOptions::new() };
    let write = |mut file: File| file.write_all(content).and_then(|()| file.sync_all());
    options.write(true).create_new(true).open(path).and_then(write).map_err(|error| ServerError::file(path, error))
}

/// What an operator chooses when it sets a server up.
pub struct NewServer {
    /// Which of the three it is.
    pub role: Role,
    /// The operator's name.
    pub operator: String,
    /// Where volunteers connect.
    pub url: String,
    /// Where the other servers connect.
    pub link: String,
    /// The local address behind `url`.
    pub listen: SocketAddr,
    /// The local address behind `link`.
    pub link_listen: SocketAddr,
    /// The local address for health and metrics.
    pub admin_listen: Option<SocketAddr>,
    /// A public test set.
    pub test_data: Option<PathBuf>,
    /// Where its certificate comes from, if it orders one itself.
    pub acme: Option<Acme>,
}

fn config_text(new: &NewServer) -> String {
    let optional = |key: &str, value: Option<String>, example: &str| match value {
        Some(value) => format!("{key} = {}", toml::Value::from(value)),
        None => format!("# {key} = \"{example}\""),
    };
    let acme = new.acme.as_ref().map(|acme| toml::to_string(acme).expect("strings are valid TOML"));
    format!(
        include_str!("server.toml.template"),
        role = new.role.to_string().to_lowercase(),
        listen = new.listen,
        link_listen = new.link_listen,
        admin_listen = optional("admin_listen", new.admin_listen.map(|address| address.to_string()), "127.0.0.1:9400"),
        test_data = optional("test_data", new.test_data.as_ref().map(|path| path.to_string_lossy().into()), "test-set"),
        acme = acme.map_or_else(String::new, |keys| format!(
            "\n# The certificate is ordered and renewed here.\n[acme]\n{keys}"
        )),
    )
}

/// A folder that holds a valid `server.toml`.
pub struct Folder {
    pub(super) path: PathBuf,
    pub(crate) config: Config,
}

impl Folder {
    /// Makes the keys and the settings in `path`, and returns the file to hand to the organiser.
    pub fn create(path: &Path, new: &NewServer) -> Result<PathBuf, ServerError> {
        let (certificate, key) = tls::generate().map_err(|error| ServerError::file(path, error))?;
        let server = Server {
            role: new.role,
            operator: new.operator.clone(),
            url: new.url.clone(),
            link: new.link.clone(),
            certificate,
            keys: None,
        };
        server.validate("")?;
        new.acme.iter().try_for_each(Acme::validate).map_err(|problem| ServerError::file(path, problem))?;
        if [KEY, SEAL, CONFIG, PUBLIC].iter().any(|name| path.join(name).exists()) {
            return Err(ServerError::file(path, "a server is already set up here; choose another folder"));
        }
        std::fs::create_dir_all(path).map_err(|error| ServerError::file(path, error))?;
        write_new(&path.join(KEY), &key, true)?;
        write_new(&path.join(CONFIG), config_text(new).as_bytes(), false)?;
        super::keys::publish(path, server)
    }

    /// Reads a file that [`Folder::create`] returned.
    pub fn read_description(path: &Path) -> Result<Server, ServerError> {
        Ok(parse_file(path, |text| parse_versioned::<PublicFile>(text, 2))?.server)
    }

    /// Reads the settings in `path`.
    pub fn open(path: &Path) -> Result<Self, ServerError> {
        if !path.join(CONFIG).exists() {
            return Err(ServerError::file(
                path,
                "no server.toml is here; make a server's folder with `camel operator init`",
            ));
        }
        let config: Config = parse_file(&path.join(CONFIG), |text| parse_versioned(text, 1))?;
        config.validate().map_err(|problem| ServerError::file(&path.join(CONFIG), problem))?;
        Ok(Self { path: path.to_owned(), config })
    }

    /// The server's role.
    pub fn role(&self) -> Role {
        self.config.role
    }

    /// A path in the settings, which is relative to the folder.
    pub(crate) fn join(&self, name: impl AsRef<Path>) -> PathBuf {
        self.path.join(name)
    }

    /// What this server tells organisers of itself.
    pub fn description(&self) -> Result<Server, ServerError> {
        Self::read_description(&self.join(PUBLIC))
    }

    /// The link key, with its certificate from `public.toml`, or failing that from the server's own training.
    pub(crate) fn identity(&self) -> Result<Identity, ServerError> {
        let key = std::fs::read(self.join(KEY)).map_err(|error| ServerError::file(&self.join(KEY), error))?;
        let pair = |server: &Server, file: &str| {
            Identity::new(server.certificate.clone(), &key).map_err(|error| {
                let problem = format!("its {} is not the server whose key is in this folder ({error})", self.role());
                ServerError::file(&self.join(file), problem)
            })
        };
        match self.description().and_then(|server| pair(&server, PUBLIC)) {
            Err(_) if self.own().is_there() => pair(self.own().deployment()?.server(self.role()), DEPLOYMENT),
            identity => identity,
        }
    }
}

pub(super) fn parse_file<T>(path: &Path, parse: impl FnOnce(&str) -> Result<T, TaskError>) -> Result<T, ServerError> {
    parse(&read_text(path)?).map_err(|error| ServerError::file(path, error))
}
