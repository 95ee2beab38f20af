//! A volunteer's ledger, in SQLite so that no crash can lose a charge.

use std::fs::{File, OpenOptions, TryLockError};
use std::path::Path;

use camel_protocol::Digest;
use camel_volunteer::Ledger;
use rusqlite::{Connection, OptionalExtension, TransactionBehavior};

/// The file's format, kept in SQLite's `user_version`.
const VERSION: u32 = 2;

/// Each statement takes a file to the next format. `details` holds the rest of a [`Ledger`] as JSON.
const MIGRATIONS: [&str; VERSION as usize] = [
    "CREATE TABLE ledger (deployment BLOB PRIMARY KEY, sent INTEGER NOT NULL, attempt INTEGER NOT NULL) STRICT",
    "CREATE TABLE details (deployment BLOB PRIMARY KEY, record TEXT NOT NULL) STRICT",
];

/// The ledger cannot be read or written.
#[derive(Debug, thiserror::Error)]
pub enum LedgerError {
    /// SQLite failed.
    #[error(transparent)]
    Sqlite(#[from] rusqlite::Error),
    /// A file cannot be made.
    #[error(transparent)]
    Io(#[from] std::io::Error),
    /// A record does not parse. The parser's message could quote a secret.
    #[error("the ledger's record of this training is damaged")]
    Damaged,
    /// The file is from a later version.
    #[error("the ledger has format {0}, from a newer Camel; update Camel")]
    Newer(u32),
    /// Another process has this deployment's record open.
    #[error(
        "another `camel volunteer` is taking part in this training with this ledger; stop that one, or give \
         each person a ledger of their own with --ledger"
    )]
    InUse,
}

/// One deployment's record in a ledger file. One process holds it at a time.
pub struct LedgerFile {
    db: Connection,
    deployment: Digest,
    _lock: File,
}

/// Opens a file for its owner alone, since a ledger may hold a seat.
fn open_private(path: &Path) -> std::io::Result<File> {
    // Windows does not lock a file that is open for appending alone.
    let file = OpenOptions::new().read(true).append(true).create(true).open(path)?;
    if !file.metadata()?.is_file() {
        return Err(std::io::Error::other("it is not an ordinary file"));
    }
    #[cfg(unix)]
    file.set_permissions(std::os::unix::fs::PermissionsExt::from_mode(0o600))?;
    Ok(file)
}

fn read(db: &Connection, key: [u8; 32]) -> Result<Ledger, LedgerError> {
    let details: Option<String> =
        db.query_row("SELECT record FROM details WHERE deployment = ?", [key], |row| row.get(0)).optional()?;
    let details = details.map(|text| serde_json::from_str(&text).map_err(|_| LedgerError::Damaged));
    let mut ledger: Ledger = details.transpose()?.unwrap_or_default();
    let query = "SELECT sent, attempt FROM ledger WHERE deployment = ?";
    let (sent, attempt): (u32, i64) = db.query_row(query, [key], |row| row.try_into()).optional()?.unwrap_or((0, 0));
    (ledger.sent, ledger.attempt) = (sent, attempt as u64);
    Ok(ledger)
}

impl LedgerFile {
    /// Opens the file at `path`, or makes it.
    pub fn open(path: &Path, deployment: Digest) -> Result<Self, LedgerError> {
        open_private(path)?;
        let lock = open_private(&path.canonicalize()?.with_added_extension(format!("{deployment:.16}.lock")))?;
        lock.try_lock().map_err(|error| match error {
            TryLockError::WouldBlock => LedgerError::InUse,
            TryLockError::Error(error) => error.into(),
        })?;
        let mut db = Connection::open(path)?;
        db.execute_batch("PRAGMA synchronous = EXTRA; PRAGMA fullfsync = ON; PRAGMA secure_delete = ON;")?;
        let setup = db.transaction_with_behavior(TransactionBehavior::Immediate)?;
        let found: u32 = setup.pragma_query_value(None, "user_version", |row| row.get(0))?;
        for statement in MIGRATIONS.get(found as usize..).ok_or(LedgerError::Newer(found))? {
            setup.execute_batch(statement)?;
            setup.pragma_update(None, "user_version", VERSION)?;
        }
        setup.commit()?;
        Ok(Self { db, deployment, _lock: lock })
    }

    /// The record of every other deployment, or `None` where that is damaged.
    pub fn others(&self) -> Result<Vec<Option<Ledger>>, LedgerError> {
        let mut query = self.db.prepare("SELECT deployment FROM ledger WHERE deployment != ?")?;
        let keys = query.query_map([self.deployment.0], |row| row.get(0))?;
        Ok(keys.map(|key| read(&self.db, key.ok()?).ok()).collect())
    }

    /// Applies `change` to the record, in one transaction.
    pub fn update<T>(&mut self, change: impl FnOnce(&mut Ledger) -> T) -> Result<T, LedgerError> {
        let (db, key) = (self.db.transaction_with_behavior(TransactionBehavior::Immediate)?, self.deployment.0);
        let mut ledger = read(&db, key)?;
        let before = ledger.clone();
        let value = change(&mut ledger);
        if ledger != before {
            let record = serde_json::to_string(&ledger).expect("a ledger is plain data");
            db.execute("INSERT OR REPLACE INTO ledger VALUES (?, ?, ?)", (key, ledger.sent, ledger.attempt as i64))?;
            db.execute("INSERT OR REPLACE INTO details VALUES (?, ?)", (key, record))?;
            db.commit()?;
        }
        Ok(value)
    }
}
