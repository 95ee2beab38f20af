//! The features of public pictures, kept between runs. Without the cache everything still works, so
//! no failure here is an error.

use camel_protocol::{Digest, Hasher, Weights};
use camel_task::{Encoder, Shape};
use rusqlite::Connection;

use crate::cache_folder;

/// Of the table, and of what a step computes. It is in the file's name, so that each has its own.
const FORMAT: u32 = 1;

pub(crate) struct Cache {
    connection: Connection,
    outputs: usize,
}

impl Cache {
    /// One file for each way from a picture to its features.
    pub(crate) fn open(step: &Encoder, picture: Shape) -> Option<Self> {
        let Encoder { sha256, outputs, size, mean, deviation } = step;
        let sizes = [picture.channels, picture.height, picture.width, size.unwrap_or(0)].map(|size| size as u32);
        let name = Hasher::new("features").with(sha256).with(&sizes).with(mean).with(deviation).finish();
        let folder = cache_folder()?.join("features");
        let mut builder = std::fs::DirBuilder::new();
        #[cfg(unix)]
        std::os::unix::fs::DirBuilderExt::mode(&mut builder, 0o700);
        std::fs::create_dir_all(folder.parent()?).and_then(|()| builder.recursive(true).create(&folder)).ok()?;
        let connection = Connection::open(folder.join(format!("{FORMAT}-{name:.32}.sqlite"))).ok()?;
        let table = "CREATE TABLE IF NOT EXISTS features (pixels BLOB PRIMARY KEY, features BLOB NOT NULL)";
        connection.execute_batch(&format!("PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL; {table}")).ok()?;
        Some(Self { connection, outputs: *outputs })
    }

    fn get(&self, key: &Digest) -> Option<Vec<f32>> {
        let query = "SELECT features FROM features WHERE pixels = ? AND length(features) = ?";
        let bytes = self.connection.query_row(query, (key.0, 4 * self.outputs as u32), |row| row.get(0)).ok()?;
        Some(Weights::from_bytes(bytes).values())
    }

    fn put<'a>(&mut self, all: impl Iterator<Item = (&'a Digest, &'a Vec<f32>)>) -> rusqlite::Result<()> {
        let transaction = self.connection.transaction()?;
        for (key, features) in all {
            transaction.execute("REPLACE INTO features VALUES (?, ?)", (key.0, Weights::new(features).bytes()))?;
        }
        transaction.commit()
    }

    /// The features of `pictures`. Those that are not kept come from `encode`, and are then kept.
    pub(crate) fn get_or(
        &mut self,
        pictures: &[&[u8]],
        encode: impl FnOnce(&[&[u8]]) -> Result<Vec<Vec<f32>>, String>,
    ) -> Result<Vec<Vec<f32>>, String> {
        let keys: Vec<_> = pictures.iter().map(|pixels| Hasher::new("pixels").with(*pixels).finish()).collect();
        let kept: Vec<_> = keys.iter().map(|key| self.get(key)).collect();
        let missing = || (0..kept.len()).filter(|&index| kept[index].is_none());
        let fresh = encode(&missing().map(|index| pictures[index]).collect::<Vec<_>>())?;
        let _ = self.put(missing().map(|index| &keys[index]).zip(&fresh));
        let mut fresh = fresh.into_iter();
        Ok(kept.into_iter().filter_map(|kept| kept.or_else(|| fresh.next())).collect())
    }
}
