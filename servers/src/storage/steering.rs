//! The organiser's latest terms, and the visits over time, in the store of a task of format 2.

use camel_protocol::Steering;
use camel_protocol::wire::Traffic;
use camel_task::Deployment;
use rusqlite::OptionalExtension;

use super::StoreError;
use super::store::Store;

/// Each has at most one row.
pub(super) const SCHEMA: &str = "
    CREATE TABLE steering (only INTEGER PRIMARY KEY, request BLOB NOT NULL) STRICT;
    CREATE TABLE traffic (only INTEGER PRIMARY KEY, periods BLOB NOT NULL) STRICT;";

impl Store {
    fn blob(&self, query: &str) -> Result<Option<Vec<u8>>, StoreError> {
        self.with(|db| Ok(db.query_row(query, [], |row| row.get(0)).optional()?))
    }

    /// The organiser's terms, if there are any and they bear the right signature.
    pub(crate) fn steering(&self, deployment: &Deployment) -> Result<Option<Steering>, StoreError> {
        if !deployment.rules.can_close() {
            return Ok(None);
        }
        let bytes =
            self.blob("SELECT request FROM steering WHERE typeof(request) = 'blob' AND length(request) < 256")?;
        Ok(bytes.and_then(|bytes| deployment.steering(borsh::from_slice(&bytes).ok()?)))
    }

    /// Keeps `steering`, unless the terms here are as late.
    pub(crate) fn steer(&self, steering: &Steering, deployment: &Deployment) -> Result<(), StoreError> {
        if !steering.replaces(self.steering(deployment)?.as_ref()) {
            return Ok(());
        }
        self.with(
            |db| Ok(_ = db.execute("REPLACE INTO steering VALUES (0, ?)", [borsh::to_vec(&steering.request())?])?),
        )
    }

    pub(crate) fn traffic(&self) -> Result<Traffic, StoreError> {
        let bytes = self.blob("SELECT periods FROM traffic")?;
        let traffic = bytes.map(|bytes| borsh::from_slice(&bytes)).transpose();
        Ok(traffic.map_err(|error| StoreError::at(&self.path, error))?.unwrap_or_default())
    }

    pub(crate) fn put_traffic(&self, traffic: &Traffic) -> Result<(), StoreError> {
        self.with(|db| Ok(_ = db.execute("REPLACE INTO traffic VALUES (0, ?)", [borsh::to_vec(traffic)?])?))
    }
}
