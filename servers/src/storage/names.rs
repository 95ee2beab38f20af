//! A sealed deployment's record of the submissions that have been in rosters.

use std::path::PathBuf;

use camel_protocol::{Name, PublicKey};
use rusqlite::{Connection, OpenFlags, OptionalExtension};

use super::store::Store;
use super::{Problem, StoreError};

/// `used` has each seat's highest number, which stands for all up to it. `rosters` has the size of
/// each spent roster, and `closed` a holder's last roster until it knows whether that is spent.
pub(super) const SCHEMA: &str = "
    CREATE TABLE used (seat BLOB PRIMARY KEY, number INTEGER NOT NULL) STRICT, WITHOUT ROWID;
    CREATE TABLE rosters (attempt INTEGER PRIMARY KEY, size INTEGER NOT NULL) STRICT;
    CREATE TABLE closed (attempt INTEGER PRIMARY KEY, names BLOB NOT NULL) STRICT;";

pub(super) fn mark_used(db: &Connection, name: Name) -> Result<(), Problem> {
    let statement = "INSERT INTO used VALUES (?, ?) ON CONFLICT DO UPDATE SET number = max(number, excluded.number)";
    db.prepare_cached(statement)?.execute((name.seat.0, name.number))?;
    Ok(())
}

pub(super) fn record_roster(db: &Connection, attempt: u64, names: &[Name]) -> Result<(), Problem> {
    names.iter().try_for_each(|&name| mark_used(db, name))?;
    db.execute("INSERT OR REPLACE INTO rosters VALUES (?, ?)", (attempt as i64, names.len() as u32))?;
    db.execute("DELETE FROM closed", [])?;
    Ok(())
}

/// A reader of the record, which does not wait for the engine's writes.
pub(crate) struct UsedNames {
    path: PathBuf,
    db: Connection,
}

impl UsedNames {
    /// The highest number of `seat` that has been in a roster, or 0.
    pub(crate) fn highest(&self, seat: &PublicKey) -> Result<u32, StoreError> {
        let statement = self.db.prepare_cached("SELECT number FROM used WHERE seat = ?");
        let number = statement.and_then(|mut query| query.query_row([seat.0], |row| row.get(0)).optional());
        number.map(Option::unwrap_or_default).map_err(|error| StoreError::at(&self.path, error))
    }

    /// Whether any of `names` has been in a roster.
    pub(crate) fn contains(&self, names: &[Name]) -> Result<bool, StoreError> {
        // One transaction spares each look-up its locks.
        let _reading = self.db.unchecked_transaction().map_err(|error| StoreError::at(&self.path, error))?;
        names.iter().try_fold(false, |found, name| Ok(found || name.number <= self.highest(&name.seat)?))
    }
}

impl Store {
    pub(crate) fn used_names(&self) -> Result<UsedNames, StoreError> {
        let db = Connection::open_with_flags(&self.path, OpenFlags::SQLITE_OPEN_READ_ONLY);
        Ok(UsedNames { path: self.path.clone(), db: db.map_err(|error| StoreError::at(&self.path, error))? })
    }

    /// The submissions in all spent rosters.
    pub(crate) fn taken(&self) -> Result<u64, StoreError> {
        self.with(|db| Ok(db.query_row("SELECT total(size) FROM rosters", [], |row| row.get::<_, f64>(0))? as u64))
    }

    /// The last attempt whose roster is spent, or 0.
    pub(crate) fn last_spent(&self) -> Result<u64, StoreError> {
        let query = "SELECT coalesce(max(attempt), 0) FROM opened";
        self.with(|db| Ok(db.query_row(query, [], |row| row.get::<_, i64>(0))? as u64))
    }

    /// Notes the roster that a holder is about to tell S3 of.
    pub(crate) fn close(&self, attempt: u64, names: &[Name]) -> Result<(), StoreError> {
        self.with(|db| Ok(_ = db.execute("INSERT INTO closed VALUES (?, ?)", (attempt as i64, borsh::to_vec(names)?))?))
    }

    /// The attempt and the names of a roster that was closed, and is not spent here.
    pub(crate) fn closed(&self) -> Result<Option<(u64, Vec<Name>)>, StoreError> {
        self.with(|db| {
            let row: Option<(i64, Vec<u8>)> =
                db.query_row("SELECT attempt, names FROM closed", [], |row| row.try_into()).optional()?;
            row.map(|(attempt, names)| Ok((attempt as u64, borsh::from_slice(&names)?))).transpose()
        })
    }

    pub(crate) fn forget_closed(&self) -> Result<(), StoreError> {
        self.change("DELETE FROM closed", []).map(drop)
    }
}
