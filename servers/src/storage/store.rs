//! A server's durable state, in SQLite. Every change is on disk before its method returns.

use std::path::{Path, PathBuf};

use camel_protocol::{Aggregate, Digest, Name, Report, Role};
use camel_task::{Deployment, Task};
use rusqlite::{Connection, OptionalExtension, TransactionBehavior, params};
use serde::Serialize;

use super::{Problem, StoreError, closing, names, steering};

/// The store's formats, kept in SQLite's `user_version`. The second adds the record of used names,
/// which only a sealed deployment needs, and the third what only a task of format 2 does.
const UNSEALED: u32 = 1;
const SEALED: u32 = 2;
const CLOSABLE: u32 = 3;

/// `checkpoints` holds the agreed round and at most one candidate after it. `opened` is the spent
/// budget, or at S3 the attempts that it has cleared, and `trail` is what `camel verify` replays.
const SCHEMA: &str = "
    CREATE TABLE state (
        deployment BLOB NOT NULL, role INTEGER NOT NULL, attempt INTEGER NOT NULL,
        round INTEGER NOT NULL, failures INTEGER NOT NULL, halt TEXT) STRICT;
    CREATE TABLE opened (attempt INTEGER PRIMARY KEY) STRICT;
    CREATE TABLE checkpoints (round INTEGER PRIMARY KEY, digest BLOB NOT NULL, data BLOB NOT NULL) STRICT;
    CREATE TABLE trail (
        round INTEGER PRIMARY KEY, attempt INTEGER NOT NULL, digest BLOB NOT NULL, reports BLOB NOT NULL) STRICT;";

/// In a task with cover, how many of each round's rows in `trail` are volunteers' reports. Other
/// tasks' stores lack the table, so that the program that began them can still open them.
const COVER_SCHEMA: &str = "CREATE TABLE counts (round INTEGER PRIMARY KEY, reports INTEGER NOT NULL) STRICT;";

/// This empty table is there once the organiser has ended the training.
const END_SCHEMA: &str = "CREATE TABLE IF NOT EXISTS ended (unused INTEGER) STRICT";

/// The counters in a store.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct Record {
    /// The last attempt begun.
    pub attempt: u64,
    /// Rounds agreed.
    pub round: u32,
    /// Attempts opened.
    pub spent: u32,
    /// Attempts that broke off after their roster closed, since the last resume.
    pub failures: u32,
    /// Why the server is halted, if it is.
    pub halt: Option<String>,
    /// The digest of the agreed checkpoint.
    pub checkpoint: Digest,
}

/// One round of the audit trail.
pub(crate) struct Step {
    pub(crate) attempt: i64,
    /// Whether that attempt is in the spent budget.
    pub(crate) charged: bool,
    pub(crate) digest: Digest,
    /// Reports and cover.
    pub(crate) rows: Vec<Report>,
}

/// What some rounds have come to, with its digest.
pub type Checkpoint = (Box<dyn Aggregate>, Digest);

/// An open store.
pub struct Store {
    pub(super) path: PathBuf,
    pub(super) db: Connection,
}

fn put_checkpoint(db: &Connection, checkpoint: &dyn Aggregate, digest: &Digest) -> Result<(), Problem> {
    let row = params![checkpoint.round(), digest.0, checkpoint.encode()?];
    db.execute("INSERT OR REPLACE INTO checkpoints VALUES (?, ?, ?)", row)?;
    Ok(())
}

/// [`Store::spend`], within a transaction.
pub(super) fn charge(db: &Connection, attempt: u64, roster: &[Name], budget: u32) -> Result<bool, Problem> {
    let statement = "INSERT INTO opened SELECT ? WHERE (SELECT count(*) FROM opened) < ?";
    let allowed = db.execute(statement, (attempt as i64, budget))? == 1;
    if allowed && roster.iter().any(|name| name.number > 0) {
        names::record_roster(db, attempt, roster)?;
    }
    Ok(allowed)
}

pub(super) fn has_table(db: &Connection, name: &str) -> Result<bool, Problem> {
    Ok(db.query_row("SELECT EXISTS (SELECT 1 FROM sqlite_schema WHERE name = ?)", [name], |row| row.get(0))?)
}

/// The role whose store this is, if it is whole and of this deployment.
pub(super) fn check(db: &Connection, deployment: &Deployment) -> Result<Role, Problem> {
    match db.pragma_query_value(None, "user_version", |row| row.get(0))? {
        0 => return Err(Problem::Damaged("it is not Camel's".to_owned())),
        UNSEALED | SEALED | CLOSABLE => {}
        newer => return Err(Problem::Newer(newer)),
    }
    let verdict: String = db.query_row("PRAGMA quick_check(1)", [], |row| row.get(0))?;
    if verdict != "ok" {
        return Err(Problem::Damaged(verdict));
    }
    let (digest, role): (_, u8) = db.query_row("SELECT deployment, role FROM state", [], |row| row.try_into())?;
    let role = Role::ALL.get(usize::from(role)).filter(|_| Digest(digest) == deployment.rules.deployment);
    role.copied().ok_or(Problem::Foreign)
}

fn prepare(path: &Path, deployment: &Deployment, role: Role) -> Result<Connection, Problem> {
    let (mut db, rules) = (Connection::open(path)?, &deployment.rules);
    db.execute_batch("PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA journal_size_limit = 67108864;")?;
    // On macOS, an ordinary sync leaves data in the drive's cache.
    db.pragma_update(None, "fullfsync", true)?;
    let setup = db.transaction_with_behavior(TransactionBehavior::Immediate)?;
    if setup.pragma_query_value(None, "user_version", |row| row.get::<_, u32>(0))? == 0 {
        let closable = [closing::SCHEMA, steering::SCHEMA].map(|schema| (schema, rules.can_close()));
        let later = [(names::SCHEMA, rules.is_sealed())].into_iter().chain(closable);
        for (schema, needed) in [(SCHEMA, true), (COVER_SCHEMA, rules.cover > 0)].into_iter().chain(later) {
            if needed {
                setup.execute_batch(schema)?;
            }
        }
        setup.execute("INSERT INTO state VALUES (?, ?, 0, 0, 0, NULL)", (rules.deployment.0, role.index() as u8))?;
        let initial = deployment.task.aggregate();
        put_checkpoint(&setup, &*initial, &initial.digest())?;
        let format = if rules.can_close() {
            CLOSABLE
        } else if rules.is_sealed() {
            SEALED
        } else {
            UNSEALED
        };
        setup.pragma_update(None, "user_version", format)?;
    }
    setup.commit()?;
    if check(&db, deployment)? == role { Ok(db) } else { Err(Problem::Foreign) }
}

impl Store {
    /// Opens and checks the store at `path`, or makes it.
    pub fn open(path: &Path, deployment: &Deployment, role: Role) -> Result<Self, StoreError> {
        let db = prepare(path, deployment, role).map_err(|problem| StoreError { path: path.to_owned(), problem })?;
        Ok(Self { path: path.to_owned(), db })
    }

    /// Whether this server can close no further roster of `deployment`.
    pub fn is_finished(&self, deployment: &Deployment) -> Result<bool, StoreError> {
        Ok(self.record()?.spent >= deployment.task.privacy.rounds || self.is_ended()? || self.is_drained(deployment)?)
    }

    /// The digest of the deployment whose store is at `path`.
    pub(crate) fn deployment_at(path: &Path) -> Result<Digest, StoreError> {
        let read = |db: Connection| db.query_row("SELECT deployment FROM state", [], |row| row.get(0));
        Connection::open(path).and_then(read).map(Digest).map_err(|error| StoreError::at(path, error))
    }

    pub(super) fn with<T>(&self, work: impl FnOnce(&Connection) -> Result<T, Problem>) -> Result<T, StoreError> {
        let atomically = || {
            let transaction = self.db.unchecked_transaction()?;
            let value = work(&transaction)?;
            transaction.commit()?;
            Ok(value)
        };
        atomically().map_err(|problem| StoreError { path: self.path.clone(), problem })
    }

    pub(super) fn change(&self, statement: &str, values: impl rusqlite::Params) -> Result<usize, StoreError> {
        self.with(|db| Ok(db.execute(statement, values)?))
    }

    /// The counters.
    pub fn record(&self) -> Result<Record, StoreError> {
        let query = "SELECT attempt, round, (SELECT count(*) FROM opened), failures, halt, digest
                     FROM state JOIN checkpoints USING (round)";
        let read = |row: &rusqlite::Row<'_>| {
            let (attempt, round, spent, failures, halt, digest): (i64, _, _, _, _, _) = row.try_into()?;
            Ok(Record { attempt: attempt as u64, round, spent, failures, halt, checkpoint: Digest(digest) })
        };
        self.with(|db| Ok(db.query_row(query, [], read)?))
    }

    /// Takes an attempt number above all earlier ones, and no less than `at_least`.
    pub(crate) fn begin(&self, at_least: u64) -> Result<u64, StoreError> {
        let statement = "UPDATE state SET attempt = max(attempt + 1, ?) RETURNING attempt";
        self.with(|db| Ok(db.query_row(statement, [at_least as i64], |row| row.get::<_, i64>(0))? as u64))
    }

    /// Charges `attempt` to the budget, and in the same step records the numbered submissions of its
    /// `roster` as used. Returns false, and does neither, once `budget` are spent.
    pub(crate) fn spend(&self, attempt: u64, roster: &[Name], budget: u32) -> Result<bool, StoreError> {
        self.with(|db| charge(db, attempt, roster, budget))
    }

    /// Moves the journal into the main file, so that a stopped server's store is that one file.
    pub(crate) fn fold_journal(&self) -> Result<(), StoreError> {
        self.db.execute_batch("PRAGMA wal_checkpoint(TRUNCATE)").map_err(|error| StoreError::at(&self.path, error))
    }

    /// Ends the training for good.
    pub(crate) fn end(&self) -> Result<(), StoreError> {
        self.change(END_SCHEMA, []).map(drop)
    }

    /// Whether the organiser has ended the training.
    pub fn is_ended(&self) -> Result<bool, StoreError> {
        self.with(|db| has_table(db, "ended"))
    }

    /// The checkpoint that is `ahead` rounds past the agreed one, with its digest.
    fn checkpoint(&self, task: &Task, ahead: u32) -> Result<Option<Checkpoint>, StoreError> {
        self.with(|db| {
            let query = "SELECT digest, data FROM checkpoints WHERE round = (SELECT round FROM state) + ?";
            let row: Option<(_, Vec<u8>)> = db.query_row(query, [ahead], |row| row.try_into()).optional()?;
            let Some((digest, data)) = row else { return Ok(None) };
            let mut checkpoint = task.aggregate();
            checkpoint.restore(&data)?;
            if checkpoint.digest() != Digest(digest) {
                return Err(Problem::Damaged("a model does not match its digest".to_owned()));
            }
            Ok(Some((checkpoint, Digest(digest))))
        })
    }

    /// The agreed checkpoint, with its digest.
    pub fn agreed(&self, task: &Task) -> Result<Checkpoint, StoreError> {
        let missing =
            || StoreError { path: self.path.clone(), problem: Problem::Damaged("it holds no model".to_owned()) };
        self.checkpoint(task, 0)?.ok_or_else(missing)
    }

    /// The checkpoint that was proposed and not seen confirmed, if there is one.
    pub(crate) fn candidate(&self, task: &Task) -> Result<Option<Checkpoint>, StoreError> {
        self.checkpoint(task, 1)
    }

    /// Stores a checkpoint that the other holder has yet to confirm, and the rows behind it. In a
    /// task with cover, `count` says how many of those are reports.
    pub(crate) fn propose(
        &self,
        attempt: u64,
        rows: &[Report],
        count: Option<u32>,
        candidate: &dyn Aggregate,
        digest: &Digest,
    ) -> Result<(), StoreError> {
        self.with(|db| {
            let row = params![candidate.round(), attempt as i64, digest.0, borsh::to_vec(rows)?];
            db.execute("INSERT OR REPLACE INTO trail VALUES (?, ?, ?, ?)", row)?;
            if let Some(count) = count {
                db.execute("INSERT OR REPLACE INTO counts VALUES (?, ?)", [candidate.round(), count])?;
            }
            put_checkpoint(db, candidate, digest)
        })
    }

    /// Makes `round` the agreed one, and drops every other checkpoint.
    pub(crate) fn settle(&self, round: u32) -> Result<(), StoreError> {
        self.with(|db| {
            db.execute("UPDATE state SET round = ?", [round])?;
            db.execute("DELETE FROM checkpoints WHERE round != ?", [round])?;
            db.execute("DELETE FROM trail WHERE round > ?", [round])?;
            Ok(())
        })
    }

    /// Counts an attempt that broke off, and returns the count.
    pub(crate) fn count_failure(&self) -> Result<u32, StoreError> {
        self.with(|db| {
            Ok(db.query_row("UPDATE state SET failures = failures + 1 RETURNING failures", [], |row| row.get(0))?)
        })
    }

    pub(crate) fn halt(&self, reason: &str) -> Result<(), StoreError> {
        self.change("UPDATE state SET halt = ?", [reason]).map(drop)
    }

    /// Lifts a halt. Returns whether there was one.
    pub fn resume(&self) -> Result<bool, StoreError> {
        Ok(self.change("UPDATE state SET halt = NULL, failures = 0 WHERE halt IS NOT NULL", [])? == 1)
    }

    pub(crate) fn step(&self, round: u32) -> Result<Step, StoreError> {
        self.with(|db| {
            let query = "SELECT attempt, attempt IN opened, digest, reports FROM trail WHERE round = ?";
            let (attempt, charged, digest, rows): (_, _, _, Vec<u8>) =
                db.query_row(query, [round], |row| row.try_into())?;
            Ok(Step { attempt, charged, digest: Digest(digest), rows: borsh::from_slice(&rows)? })
        })
    }

    /// The reports among the rows of `round`, in a task with cover.
    pub(crate) fn count(&self, round: u32) -> Result<u32, StoreError> {
        self.with(|db| Ok(db.query_row("SELECT reports FROM counts WHERE round = ?", [round], |row| row.get(0))?))
    }
}

#[cfg(test)]
mod tests {
    use camel_protocol::Lanes;
    use camel_protocol::tally::Counts;

    use super::*;

    fn store() -> Store {
        let db = Connection::open_in_memory().unwrap();
        db.execute_batch(SCHEMA).unwrap();
        db.execute("INSERT INTO state VALUES (x'00', 0, 0, 0, 0, NULL)", []).unwrap();
        Store { path: "state.sqlite".into(), db }
    }

    #[test]
    fn attempts_only_rise_and_the_budget_has_an_end() {
        let store = store();
        assert_eq!([0, 0, 9, 4].map(|at_least| store.begin(at_least).unwrap()), [1, 2, 9, 10]);
        assert_eq!([1, 2, 9].map(|attempt| store.spend(attempt, &[], 2).unwrap()), [true, true, false]);
    }

    #[test]
    fn a_full_disk_is_named_and_leaves_nothing_half_written() {
        let store = store();
        store.db.pragma_update(None, "max_page_count", 16).unwrap();
        let large = Counts::new(Lanes::new([100_000]), 1);
        let error = store.propose(1, &[], None, &large, &large.digest()).unwrap_err();
        assert!(error.to_string().starts_with("state.sqlite: the disk is full"), "{error}");
        assert_eq!(store.db.query_row("SELECT count(*) FROM trail", [], |row| row.get(0)), Ok(0));
    }
}
