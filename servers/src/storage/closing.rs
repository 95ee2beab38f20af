//! What the store of a task of format 2 adds: the organiser's close, what S3 has cleared, and who was left out.

use std::collections::BTreeSet;

use camel_protocol::{CloseRequest, Closure, Digest, Name};
use camel_task::Deployment;
use rusqlite::OptionalExtension;

use super::store::{Store, charge};
use super::{StoreError, names};

/// `closure` has one row once the study is closed; `drained` says that no roster is to come. `cleared` has S3's last
/// roster, until both holders have agreed on it. `left_out` has the names whose halves a holder has erased unopened.
pub(super) const SCHEMA: &str = "
    CREATE TABLE closure (request BLOB NOT NULL, drained INTEGER NOT NULL) STRICT;
    CREATE TABLE cleared (attempt INTEGER PRIMARY KEY, roster BLOB NOT NULL) STRICT;
    CREATE TABLE left_out (names BLOB NOT NULL) STRICT;";

impl Store {
    /// The organiser's close, if it is here and bears the right signature.
    pub fn closure(&self, deployment: &Deployment) -> Result<Option<Closure>, StoreError> {
        if !deployment.rules.can_close() {
            return Ok(None);
        }
        let query = "SELECT request FROM closure WHERE typeof(request) = 'blob' AND length(request) = 64";
        let bytes: Option<[u8; 64]> = self.with(|db| Ok(db.query_row(query, [], |row| row.get(0)).optional()?))?;
        Ok(bytes.and_then(|bytes| deployment.closure(borsh::from_slice::<CloseRequest>(&bytes).ok()?)))
    }

    /// Closes the study for good.
    pub(crate) fn close_early(&self, closure: &Closure) -> Result<(), StoreError> {
        let statement = "INSERT INTO closure SELECT ?, 0 WHERE NOT EXISTS (SELECT 1 FROM closure)";
        self.with(|db| Ok(_ = db.execute(statement, [borsh::to_vec(&closure.request())?])?))
    }

    /// Notes that a closed study has nothing left to open.
    pub(crate) fn drain(&self) -> Result<(), StoreError> {
        self.change("UPDATE closure SET drained = 1", []).map(drop)
    }

    /// Whether the study is closed, and has had its one short roster or has nothing left for one.
    pub(crate) fn is_drained(&self, deployment: &Deployment) -> Result<bool, StoreError> {
        let query = "SELECT EXISTS (SELECT 1 FROM closure WHERE drained OR ? > (SELECT min(size) FROM rosters))";
        let ask = || self.with(|db| Ok(db.query_row(query, [deployment.rules.floor as u32], |row| row.get(0))?));
        if deployment.rules.can_close() { ask() } else { Ok(false) }
    }

    /// At S3, [`Store::spend`], and in the same step the note that it has cleared this `roster`.
    pub(crate) fn spend_and_clear(
        &self,
        (attempt, roster): (u64, Digest),
        names: &[Name],
        budget: u32,
    ) -> Result<bool, StoreError> {
        self.with(|db| {
            let allowed = charge(db, attempt, names, budget)?;
            if allowed {
                db.execute("DELETE FROM cleared", [])?;
                db.execute("INSERT INTO cleared VALUES (?, ?)", (attempt as i64, roster.0))?;
            }
            Ok(allowed)
        })
    }

    /// The attempt and the roster that S3 cleared last, while a holder may still have to open them.
    pub(crate) fn last_cleared(&self) -> Result<Option<(u64, Digest)>, StoreError> {
        let query = "SELECT attempt, roster FROM cleared ORDER BY attempt DESC";
        let row: Option<(i64, _)> = self.with(|db| Ok(db.query_row(query, [], |row| row.try_into()).optional()?))?;
        Ok(row.map(|(attempt, roster)| (attempt as u64, Digest(roster))))
    }

    pub(crate) fn forget_cleared(&self) -> Result<(), StoreError> {
        self.change("DELETE FROM cleared", []).map(drop)
    }

    /// At a holder, [`Store::spend`] for an attempt that may be charged already. Returns whether that charge stands,
    /// and no other attempt can have used one of `names`.
    pub(crate) fn spend_again(&self, attempt: u64, names: &[Name], budget: u32) -> Result<bool, StoreError> {
        let last = self.last_spent()?;
        if last == attempt {
            // A recovery may have taken the charge from a copy that lacks the names.
            return self.with(|db| names::record_roster(db, attempt, names)).map(|()| true);
        }
        Ok(last < attempt && !self.used_names()?.contains(names)? && self.spend(attempt, names, budget)?)
    }

    /// Whether an agreed round was opened from `attempt`.
    pub(crate) fn has_agreed(&self, attempt: u64) -> Result<bool, StoreError> {
        let query = "SELECT ? IN (SELECT attempt FROM trail WHERE round <= (SELECT round FROM state))";
        self.with(|db| Ok(db.query_row(query, [attempt as i64], |row| row.get(0))?))
    }

    /// The submissions in spent rosters that no round holds.
    pub(crate) fn lost(&self) -> Result<u64, StoreError> {
        let query = "SELECT total(size) FROM rosters WHERE attempt NOT IN (SELECT attempt FROM trail)";
        self.with(|db| Ok(db.query_row(query, [], |row| row.get::<_, f64>(0))? as u64))
    }

    /// Notes the `names` whose halves are erased unopened, as far as that keeps all such notes to `most` names.
    pub(crate) fn leave_out(&self, names: &[Name], most: usize) -> Result<(), StoreError> {
        if names.is_empty() {
            return Ok(());
        }
        self.with(|db| {
            let bytes: f64 = db.query_row("SELECT total(length(names) - 4) FROM left_out", [], |row| row.get(0))?;
            let kept = &names[..names.len().min(most.saturating_sub(bytes as usize / size_of::<Name>()))];
            Ok(_ = db.execute("INSERT INTO left_out SELECT ? WHERE ?", (borsh::to_vec(kept)?, !kept.is_empty()))?)
        })
    }

    /// Those names, but for any that came again and were used.
    pub(crate) fn left_out(&self) -> Result<BTreeSet<Name>, StoreError> {
        let all = self.with(|db| {
            let mut all = Vec::new();
            for bytes in db.prepare("SELECT names FROM left_out")?.query_map([], |row| row.get::<_, Vec<u8>>(0))? {
                all.extend(borsh::from_slice::<Vec<Name>>(&bytes?)?);
            }
            Ok(all)
        })?;
        let used = self.used_names()?;
        let unused = |name: Name| Ok((name.number > used.highest(&name.seat)?).then_some(name));
        all.into_iter().filter_map(|name| unused(name).transpose()).collect()
    }
}

#[cfg(test)]
mod tests {
    use camel_protocol::PublicKey;

    use super::*;

    #[test]
    fn a_stored_output_is_charged_once_and_never_after_its_names_or_a_later_attempt() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("state.sqlite");
        let store = Store { db: rusqlite::Connection::open(&path).unwrap(), path };
        store
            .db
            .execute_batch(&format!("CREATE TABLE opened (attempt INTEGER PRIMARY KEY); {}", names::SCHEMA))
            .unwrap();
        let charge = |attempt, seat, budget| {
            store.spend_again(attempt, &[Name { seat: PublicKey([seat; 32]), number: 1 }], budget).unwrap()
        };
        assert_eq!([charge(5, 1, 1), charge(5, 1, 1)], [true, true]);
        assert_eq!([charge(6, 1, 9), charge(4, 2, 9), charge(6, 2, 1), charge(6, 2, 9)], [false, false, false, true]);
        assert!(!charge(5, 1, 9) && store.taken().unwrap() == 2);
    }
}
