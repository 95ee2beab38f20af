//! Adding a training to a server's folder, and finding one there.

use std::io;
use std::path::{Path, PathBuf};

use camel_protocol::Digest;
use camel_task::{Deployment, read_text};
use hex::FromHex;

use super::folder::PUBLIC;
use super::keys::SEAL;
use super::test_set::TestSet;
use super::training::{DEPLOYMENT, SETTINGS, STORE, Settings, TRAININGS};
use crate::storage::{destroy, sync_folder};
use crate::{Folder, ServerError, Store, TrainingFolder, write_new};

/// The most trainings that are not retired. Each has a thread for every core.
const MOST: usize = 100;

/// Ends the name of a training's folder until it is whole.
const DRAFT: &str = "new";

fn digest_of(folder: &Path) -> Option<[u8; 32]> {
    FromHex::from_hex(folder.file_name()?.as_encoded_bytes()).ok()
}

fn clear_draft(draft: &Path) -> Result<(), ServerError> {
    destroy(&draft.join(SEAL))
        .and_then(|()| std::fs::remove_dir_all(draft))
        .map_err(|error| ServerError::file(draft, error))
}

impl Folder {
    fn training_at(&self, accepted: Option<Digest>) -> TrainingFolder {
        TrainingFolder {
            path: accepted.map_or_else(|| self.path.clone(), |digest| self.join(TRAININGS).join(digest.to_string())),
            accepted,
            role: self.role(),
            limits: self.config.limits,
            server: self.path.clone(),
            test_data: self.config.test_data.clone(),
        }
    }

    /// The place of the server's own training, which may be empty.
    pub fn own(&self) -> TrainingFolder {
        self.training_at(None)
    }

    fn entries(&self) -> Result<Vec<PathBuf>, ServerError> {
        let path = self.join(TRAININGS);
        let list = || path.read_dir()?.map(|entry| Ok(entry?.path())).collect::<io::Result<_>>();
        if path.exists() { list().map_err(|error| ServerError::file(&path, error)) } else { Ok(Vec::new()) }
    }

    /// Erases what an `accept` that broke off has left, with its copy of the sealing key.
    pub(super) fn clear_drafts(&self) -> Result<(), ServerError> {
        let is_draft = |path: &PathBuf| {
            path.extension().is_some_and(|ending| ending == DRAFT) && digest_of(&path.with_extension("")).is_some()
        };
        self.entries()?.into_iter().filter(is_draft).try_for_each(|draft| clear_draft(&draft))
    }

    /// The server's own training if it has one, and then those accepted, retired or not.
    pub fn trainings(&self) -> Result<Vec<TrainingFolder>, ServerError> {
        let mut digests: Vec<_> = self.entries()?.iter().filter_map(|path| digest_of(path)).collect();
        digests.sort_unstable();
        let own = Some(self.own()).filter(TrainingFolder::is_there);
        Ok(own.into_iter().chain(digests.into_iter().map(|digest| self.training_at(Some(Digest(digest))))).collect())
    }

    /// The training whose digest starts with `name`, or whose task has that name. With no name it is the server's
    /// own, or else the only one.
    pub fn training(&self, name: Option<&str>) -> Result<TrainingFolder, ServerError> {
        let mut all = self.trainings()?;
        let refuse =
            |problem: String| Err(ServerError::file(&self.path, problem + "; `camel operator list` shows them"));
        let Some(name) = name else {
            return match &all[..] {
                [first, _, ..] if first.accepted.is_some() => {
                    refuse("name one of its trainings with --training".to_owned())
                }
                _ => Ok(all.into_iter().next().unwrap_or_else(|| self.own())),
            };
        };
        let starts = |digest: Digest| name.len() >= 6 && digest.to_string().starts_with(&name.to_lowercase());
        let is_digest = all.iter().any(|training| training.accepted.is_some_and(starts));
        all.retain(|training| match training.accepted {
            Some(digest) if is_digest => starts(digest),
            _ => training.deployment().is_ok_and(|found| starts(found.rules.deployment) || found.task.name == name),
        });
        match all.len() {
            1 => Ok(all.remove(0)),
            0 => refuse(format!("none of its trainings is {name:?}")),
            _ => refuse(format!("several of its trainings are {name:?}, so use the digest")),
        }
    }

    /// Requires that the server can take up `deployment`, which is from the file `source`, and can read `test_data`.
    pub fn consider(
        &self,
        deployment: &Deployment,
        source: &Path,
        test_data: Option<&Path>,
    ) -> Result<(), ServerError> {
        let (own, all, digest) = (self.description()?, self.trainings()?, deployment.rules.deployment);
        let (listed, role) = (deployment.server(self.role()), self.role());
        let mut known = None;
        for training in &all {
            let found = training.accepted.map_or_else(|| training.deployment().map(|own| own.rules.deployment), Ok)?;
            known = known.or((found == digest).then_some(training));
        }
        let problem = match known {
            Some(known) if known.is_retired() => "this training has been retired here, and cannot come back".to_owned(),
            Some(known) => format!("this training is here already, in {}", known.path.display()),
            // Its file may have been moved away, and a new store would be a new budget.
            None if self.own().has_run() && Store::deployment_at(&self.join(STORE))? == digest => {
                format!("this training has a store in {} already; put its {DEPLOYMENT} back there", self.path.display())
            }
            None if listed.certificate != own.certificate => format!("its {role} is not this server"),
            None if listed.keys.is_some() && listed.keys != own.keys => {
                format!(
                    "its {role} has other keys than this server; send the organiser your {PUBLIC} again, to make the study anew"
                )
            }
            None if listed.operator != own.operator => {
                format!("it calls you {:?}, and your {PUBLIC} says {:?}", listed.operator, own.operator)
            }
            None if all.iter().filter(|training| !training.is_retired()).count() >= MOST => {
                format!("this server has {MOST} trainings, which is the limit; retire one first")
            }
            None => {
                return test_data
                    .map_or(Ok(()), |path| TestSet::find(&self.path, &deployment.task, path)?.check(&deployment.task));
            }
        };
        Err(ServerError::file(source, problem))
    }

    /// Adds a deployment that has passed [`Folder::consider`]. It gets a copy of the sealing key, so that the
    /// server's can be replaced while it runs.
    pub fn accept(&self, deployment: &Deployment, test_data: Option<&Path>) -> Result<TrainingFolder, ServerError> {
        let training = self.training_at(Some(deployment.rules.deployment));
        let draft = TrainingFolder { path: training.path.with_extension(DRAFT), ..training.clone() };
        let failed = |error| ServerError::file(&training.path, error);
        if draft.path.exists() {
            clear_draft(&draft.path)?;
        }
        std::fs::create_dir_all(&draft.path).map_err(failed)?;
        let settings = toml::to_string(&Settings { format: 1, test_data: test_data.map(Path::to_owned) });
        write_new(
            &draft.path.join(SETTINGS),
            settings.map_err(|error| ServerError::file(&draft.path, error))?.as_bytes(),
            false,
        )?;
        write_new(&draft.path.join(DEPLOYMENT), deployment.to_toml().as_bytes(), false)?;
        if deployment.rules.is_sealed() {
            write_new(&draft.path.join(SEAL), read_text(&self.join(SEAL))?.as_bytes(), true)?;
        }
        draft.secret(deployment)?;
        // The server sees all of it or none. A folder that is there already is not replaced.
        sync_folder(&draft.path).and_then(|()| std::fs::rename(&draft.path, &training.path)).map_err(failed)?;
        sync_folder(&self.join(TRAININGS)).and_then(|()| sync_folder(&self.path)).map_err(failed)?;
        Ok(training)
    }
}
