//! Building a server's store anew from its own and the other servers' (`docs/operating.md`, "A damaged store").

use std::path::{Path, PathBuf};

use camel_protocol::Role;
use camel_task::Deployment;

use super::training::{RECOVERED, STORE};
use crate::links::channel::LONGEST_JUMP;
use crate::storage::sync_folder;
use crate::{Record, ServerError, Store, TrainingFolder, verify};

/// The endings of a store's files.
const PARTS: [&str; 3] = ["", "-wal", "-shm"];

/// What a recovery came to.
pub struct Recovery {
    /// The new store's counters.
    pub record: Record,
    /// Each source, with the attempts that it has spent and the seats that it calls used.
    pub sources: Vec<(PathBuf, Role, [u32; 2])>,
    /// The rounds whose rows no store of this server's own vouches for.
    pub borrowed: u32,
    /// Where the earlier store is now.
    pub earlier: Option<PathBuf>,
}

struct Source {
    path: PathBuf,
    store: Store,
    role: Role,
    record: Record,
}

fn source(path: &Path, deployment: &Deployment) -> Result<Source, crate::StoreError> {
    let (store, role) = Store::open_copy(path, deployment)?;
    Ok(Source { path: path.to_owned(), record: store.record()?, store, role })
}

fn part(path: &Path, ending: &str) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(ending);
    name.into()
}

/// Refuses a source whose attempts are so far ahead that the other servers could never follow.
fn check_attempts(sources: &[Source]) -> Result<(), ServerError> {
    for source in sources {
        let others = sources.iter().filter(|other| other.role != source.role).map(|other| other.record.attempt);
        if source.store.last_spent()? > others.max().unwrap_or(0).saturating_add(LONGEST_JUMP / 2) {
            return Err(ServerError::file(&source.path, "it has spent an attempt that no other server has reached"));
        }
    }
    Ok(())
}

/// Gives `store` the model of the holder's store with the most rounds, and returns how many of them the
/// stores of `role` lack. They must replay and go on from every other holder's, and in a sealed
/// deployment S3 must have cleared them. What is checked is what `store` took, not what the source shows.
fn take_furthest(store: &Store, sources: &[Source], deployment: &Deployment, role: Role) -> Result<u32, ServerError> {
    let holders = || sources.iter().filter(|source| source.role != Role::S3);
    let best = holders().max_by_key(|source| (source.record.round, source.role == role)).expect("a holder is there");
    let refuse = |problem: String| Err(ServerError::file(&best.path, problem));
    store.take_model(&best.store, best.record.round)?;
    // Its attempts go in first, so that each of its rounds stays charged.
    store.merge(&best.store, deployment.task.privacy.rounds)?;
    let audit = verify(deployment, store, || {}).map_err(|error| ServerError::file(&best.path, error))?;
    if audit.rounds != best.record.round {
        return refuse("its model is not that of its last round".to_owned());
    }
    for other in holders().filter(|other| other.record.round > 0) {
        if store.step(other.record.round)?.digest != other.record.checkpoint {
            return refuse(format!("its rounds contradict {}", other.path.display()));
        }
    }
    let own = holders().filter(|source| source.role == role).map(|source| source.record.round).max().unwrap_or(0);
    for round in (own + 1..=audit.rounds).filter(|_| deployment.rules.is_sealed()) {
        let attempt = store.step(round)?.attempt;
        let mut dealers = sources.iter().filter(|source| source.role == Role::S3);
        if !dealers.try_fold(false, |found, dealer| dealer.store.has_spent(attempt).map(|has| found || has))? {
            return refuse(format!("S3's copy has no record of its round {round}; ask for a fresh one"));
        }
    }
    Ok(audit.rounds - own)
}

/// Replaces the store in `folder` by one that counts as spent all that it, any of its `own` backups, or
/// any of `copies` does. There must be a copy from each other server: one of the two is honest.
pub fn recover(folder: &TrainingFolder, copies: &[PathBuf], own: &[PathBuf]) -> Result<Recovery, ServerError> {
    let (_lock, deployment, role, path) = (folder.claim()?, folder.deployment()?, folder.role, folder.path.join(STORE));
    let mut sources = copies.iter().chain(own).map(|copy| source(copy, &deployment)).collect::<Result<Vec<_>, _>>()?;
    // A file can claim any role, and this server's own stores are believed.
    for (index, source) in sources.iter().enumerate() {
        let problem = match (index >= copies.len(), source.role == role) {
            (false, true) => {
                format!("it claims to be {role}'s; if you made it and kept it yourself, name it with --own")
            }
            (true, false) => format!("it is {}'s, and not a backup of your own", source.role),
            _ => continue,
        };
        return Err(ServerError::file(&source.path, problem));
    }
    if let Some(absent) = role.peers().into_iter().find(|&peer| sources.iter().all(|source| source.role != peer)) {
        let problem = format!("no copy is {absent}'s; its operator makes one with `camel operator backup`");
        return Err(ServerError::file(&path, problem));
    }
    match path.exists().then(|| source(&path, &deployment)) {
        Some(Err(error)) if !error.is_damage() => return Err(error.into()),
        own => sources.extend(own.and_then(Result::ok)),
    }
    check_attempts(&sources)?;

    let (fresh, failed) = (folder.path.join(RECOVERED), |error| ServerError::file(&path, error));
    PARTS.iter().for_each(|ending| drop(std::fs::remove_file(part(&fresh, ending))));
    let (store, budget) = (Store::open(&fresh, &deployment, role)?, deployment.task.privacy.rounds);
    // The close and the terms bear the organiser's signature, so any copy will do. A short round replays only with
    // the close.
    for source in &sources {
        source.store.closure(&deployment)?.iter().try_for_each(|closure| store.close_early(closure))?;
    }
    for source in &sources {
        source.store.steering(&deployment)?.iter().try_for_each(|steering| store.steer(steering, &deployment))?;
    }
    let borrowed = if role == Role::S3 { 0 } else { take_furthest(&store, &sources, &deployment, role)? };
    let mut ended = Vec::new();
    for source in &sources {
        store.merge(&source.store, budget)?;
        if source.role == role {
            store.take_standing(&source.store)?;
        }
        if source.role == role && deployment.rules.can_close() {
            store.take_own_word(&source.store)?;
        }
        ended.extend(source.store.is_ended()?.then_some(source.role));
    }
    if ended.contains(&role) || role.peers().iter().all(|peer| ended.contains(peer)) {
        store.end()?;
    }
    let record = store.record()?;
    let describe = |source: Source| Ok((source.path, source.role, [source.record.spent, source.store.used_seats()?]));
    let sources = sources.into_iter().map(describe).collect::<Result<_, crate::StoreError>>()?;
    drop(store);

    let aside = (1..).map(|number| part(&path, &format!(".old{number}"))).find(|aside| !aside.exists());
    let (aside, existed) = (aside.expect("some number is free"), path.exists());
    for ending in PARTS.into_iter().filter(|ending| part(&path, ending).exists()) {
        std::fs::rename(part(&path, ending), part(&aside, ending)).map_err(failed)?;
    }
    std::fs::rename(&fresh, &path).map_err(failed)?;
    sync_folder(&folder.path).map_err(failed)?;
    Ok(Recovery { record, sources, borrowed, earlier: existed.then_some(aside) })
}
