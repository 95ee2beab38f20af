//! A volunteer's spent budget, in SQLite so that two processes cannot both spend the last of it.

use std::path::Path;

use camel_protocol::Digest;
use camel_volunteer::{Charge, Ledger};
use rusqlite::{Connection, OptionalExtension, TransactionBehavior};

/// The file's format, kept in SQLite's `user_version`.
const VERSION: u32 = 1;

/// The ledger cannot be read or written.
#[derive(Debug, thiserror::Error)]
pub enum LedgerError {
    /// SQLite failed.
    #[error(transparent)]
    Sqlite(#[from] rusqlite::Error),
    /// The file is from a later version.
    #[error("the ledger has format {0}, from a newer Camel; update Camel")]
    Newer(u32),
}

/// One deployment's row in a ledger file.
pub struct LedgerFile {
    db: Connection,
    deployment: Digest,
}

impl LedgerFile {
    /// Opens the file at `path`, or makes it.
    pub fn open(path: &Path, deployment: Digest) -> Result<Self, LedgerError> {
        let mut db = Connection::open(path)?;
        db.pragma_update(None, "synchronous", "EXTRA")?;
        let setup = db.transaction_with_behavior(TransactionBehavior::Immediate)?;
        match setup.pragma_query_value(None, "user_version", |row| row.get(0))? {
            0 => {
                setup.execute_batch("CREATE TABLE ledger (deployment BLOB PRIMARY KEY, sent INTEGER NOT NULL, attempt INTEGER NOT NULL) STRICT")?;
                setup.pragma_update(None, "user_version", VERSION)?;
            }
            VERSION => {}
            newer => return Err(LedgerError::Newer(newer)),
        }
        setup.commit()?;
        Ok(Self { db, deployment })
    }

    pub(crate) fn charge(&mut self, attempt: u64, cap: u32) -> Result<Charge, LedgerError> {
        let transaction = self.db.transaction_with_behavior(TransactionBehavior::Immediate)?;
        let read = |row: &rusqlite::Row<'_>| Ok(Ledger { sent: row.get(0)?, attempt: row.get::<_, i64>(1)? as u64 });
        let query = "SELECT sent, attempt FROM ledger WHERE deployment = ?";
        let mut ledger = transaction.query_row(query, [self.deployment.0], read).optional()?.unwrap_or_default();
        let charge = ledger.charge(attempt, cap);
        transaction.execute(
            "INSERT OR REPLACE INTO ledger VALUES (?, ?, ?)",
            (self.deployment.0, ledger.sent, ledger.attempt as i64),
        )?;
        transaction.commit()?;
        Ok(charge)
    }
}
