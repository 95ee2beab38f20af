//! Copies of a store, and merging what they record. A copy may come from a cheat, so it can only
//! add to what is spent.

use std::path::Path;

use camel_protocol::{Name, PublicKey, Role};
use camel_task::Deployment;
use rusqlite::config::DbConfig;
use rusqlite::types::Value;
use rusqlite::{Connection, OpenFlags, params_from_iter};

use super::store::{Store, check, has_table};
use super::{Problem, StoreError, names};

/// Hands each row of `query` on `source` to `take`.
fn each_row(
    source: &Connection,
    query: &str,
    mut take: impl FnMut(&rusqlite::Row<'_>) -> Result<(), Problem>,
) -> Result<(), Problem> {
    let mut statement = source.prepare(query)?;
    let mut rows = statement.query([])?;
    while let Some(row) = rows.next()? {
        take(row)?;
    }
    Ok(())
}

/// Copies the rows of one of Camel's tables that meet `condition`, and that `db` lacks. Columns are
/// named, since a forged table may have others, in any order.
fn copy_rows(
    db: &Connection,
    source: &Connection,
    (table, columns): (&str, &[&str]),
    condition: &str,
) -> Result<(), Problem> {
    let (names, places) = (columns.join(", "), vec!["?"; columns.len()].join(", "));
    let mut insert = db.prepare(&format!("INSERT OR IGNORE INTO {table} ({names}) VALUES ({places})"))?;
    each_row(source, &format!("SELECT {names} FROM {table} WHERE {condition}"), |row| {
        let values = (0..columns.len()).map(|column| row.get(column)).collect::<Result<Vec<Value>, _>>()?;
        Ok(_ = insert.execute(params_from_iter(values))?)
    })
}

impl Store {
    /// Writes a consistent copy to a new file. The server may be running.
    pub fn back_up(&self, copy: &Path) -> Result<(), StoreError> {
        let name = copy.to_str().ok_or_else(|| StoreError::at(copy, Problem::Other("its name is not text".into())))?;
        self.db.execute("VACUUM INTO ?", [name]).map(drop).map_err(|error| StoreError::at(copy, error))
    }

    /// Opens and checks any server's store of `deployment`, for reading only.
    pub(crate) fn open_copy(path: &Path, deployment: &Deployment) -> Result<(Self, Role), StoreError> {
        let open = || {
            let db = Connection::open_with_flags(path, OpenFlags::SQLITE_OPEN_READ_ONLY)?;
            // A view could run without end.
            db.set_db_config(DbConfig::SQLITE_DBCONFIG_ENABLE_VIEW, false)?;
            db.set_db_config(DbConfig::SQLITE_DBCONFIG_TRUSTED_SCHEMA, false)?;
            let role = check(&db, deployment)?;
            Ok::<_, Problem>((Self { path: path.to_owned(), db }, role))
        };
        open().map_err(|problem| StoreError::at(path, problem))
    }

    fn with_copy(&self, copy: &Self, work: impl FnOnce(&Connection) -> Result<(), Problem>) -> Result<(), StoreError> {
        self.with(work).map_err(|error| StoreError::at(&copy.path, error.problem))
    }

    /// Takes the model after `round` rounds, and their trail, from a holder's `copy`. A candidate
    /// is left behind, since no replay vouches for it.
    pub(crate) fn take_model(&self, copy: &Self, round: u32) -> Result<(), StoreError> {
        self.with_copy(copy, |db| {
            for (table, relation) in [
                (("checkpoints", &["round", "digest", "data"][..]), "="),
                (("trail", &["round", "attempt", "digest", "reports"]), "<="),
                (("counts", &["round", "reports"]), "<="),
            ] {
                if has_table(db, table.0)? {
                    db.execute(&format!("DELETE FROM {}", table.0), [])?;
                    copy_rows(db, &copy.db, table, &format!("round {relation} {round}"))?;
                }
            }
            Ok(_ = db.execute("UPDATE state SET round = ?", [round])?)
        })
    }

    /// Whether `attempt` is spent.
    pub(crate) fn has_spent(&self, attempt: i64) -> Result<bool, StoreError> {
        self.with(|db| Ok(db.query_row("SELECT ? IN (SELECT attempt FROM opened)", [attempt], |row| row.get(0))?))
    }

    /// The seats that have a used number.
    pub(crate) fn used_seats(&self) -> Result<u32, StoreError> {
        let count = |db: &Connection| db.query_row("SELECT count(*) FROM used", [], |row| row.get(0));
        self.with(|db| Ok(if has_table(db, "used")? { count(db)? } else { 0 }))
    }

    /// Adds the attempts and the names that `copy` has spent, up to `budget` attempts.
    pub(crate) fn merge(&self, copy: &Self, budget: u32) -> Result<(), StoreError> {
        self.with_copy(copy, |db| {
            let mut room =
                i64::from(budget) - db.query_row("SELECT count(*) FROM opened", [], |row| row.get::<_, i64>(0))?;
            each_row(&copy.db, "SELECT attempt FROM opened WHERE attempt > 0", |row| {
                let statement = "INSERT OR IGNORE INTO opened SELECT ? WHERE ? > 0";
                room -= db.execute(statement, [row.get::<_, i64>(0)?, room])? as i64;
                Ok(())
            })?;
            db.execute("UPDATE state SET attempt = max(attempt, (SELECT coalesce(max(attempt), 0) FROM opened))", [])?;
            if has_table(db, "used")? {
                copy_rows(db, &copy.db, ("rosters", &["attempt", "size"]), "size BETWEEN 0 AND 1 << 22")?;
                each_row(&copy.db, "SELECT seat, number FROM used", |row| {
                    names::mark_used(db, Name { seat: PublicKey(row.get(0)?), number: row.get(1)? })
                })?;
            }
            Ok(())
        })
    }

    /// Takes what S3 cleared, the visits, and who was left out, from this server's `own` earlier store of a task of format 2.
    /// Another operator's word for the first would let a holder open.
    pub(crate) fn take_own_word(&self, own: &Self) -> Result<(), StoreError> {
        self.with_copy(own, |db| {
            copy_rows(db, &own.db, ("cleared", &["attempt", "roster"]), "true")?;
            copy_rows(db, &own.db, ("traffic", &["only", "periods"]), "true")?;
            copy_rows(db, &own.db, ("left_out", &["names"]), "true")
        })
    }

    /// Takes the attempt number, the failures and any halt from this server's `own` earlier store.
    pub(crate) fn take_standing(&self, own: &Self) -> Result<(), StoreError> {
        let record = own.record()?;
        let statement =
            "UPDATE state SET attempt = max(attempt, ?), failures = max(failures, ?), halt = coalesce(halt, ?)";
        self.change(statement, (record.attempt as i64, record.failures, record.halt)).map(drop)
    }
}
