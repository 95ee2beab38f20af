//! The features of public examples, kept between runs. Without the cache everything still works, so
//! no failure here is an error.

use std::path::{Path, PathBuf};
use std::time::SystemTime;

use camel_data::Pending;
use camel_protocol::{Digest, Hasher, Weights};
use camel_task::{Encoder, Feed, Shape};
use rusqlite::Connection;

use crate::cache_folder;

/// Of the table, and of what a step computes. It is in the file's name, so that each has its own.
const FORMAT: u32 = 1;
/// The most megabytes in all files together, unless `CAMEL_CACHE_MB` says otherwise.
const MEGABYTES: u64 = 2000;
/// What SQLite takes for a row, beside its features. Its pages leave up to as much again unused.
const ROW_BYTES: u64 = 100;

pub(crate) struct Cache {
    connection: Connection,
    path: PathBuf,
    outputs: usize,
    most_bytes: u64,
}

/// The file at `path`, and those that SQLite keeps beside it.
fn with_journals(path: &Path) -> [PathBuf; 3] {
    ["sqlite", "sqlite-wal", "sqlite-shm"].map(|ending| path.with_extension(ending))
}

fn size(path: &Path) -> u64 {
    with_journals(path).iter().filter_map(|path| path.metadata().ok()).map(|metadata| metadata.len()).sum()
}

/// One name for each way from an example to its features.
fn name(step: &Encoder, shape: Shape) -> Digest {
    let hasher = Hasher::new("features").with(&step.sha256);
    match step.feed(shape) {
        Feed::Texts { tokens, prefix } => hasher.with(&(tokens as u32)).with(&prefix),
        Feed::Pictures { .. } => {
            let sizes = [shape.channels, shape.height, shape.width, step.size.unwrap_or(0)].map(|size| size as u32);
            hasher.with(&sizes).with(&step.mean).with(&step.deviation)
        }
    }
    .finish()
}

impl Cache {
    pub(crate) fn open(step: &Encoder, shape: Shape) -> Option<Self> {
        let megabytes = std::env::var("CAMEL_CACHE_MB").ok().and_then(|text| text.parse().ok()).unwrap_or(MEGABYTES);
        let folder = cache_folder()?.join("features");
        let mut builder = std::fs::DirBuilder::new();
        #[cfg(unix)]
        std::os::unix::fs::DirBuilderExt::mode(&mut builder, 0o700);
        std::fs::create_dir_all(folder.parent()?).and_then(|()| builder.recursive(true).create(&folder)).ok()?;
        let path = folder.join(format!("{FORMAT}-{:.32}.sqlite", name(step, shape)));
        // Its date says when it was last used. Closing this handle later would drop SQLite's locks.
        let _ = std::fs::File::options().append(true).open(&path).map(|file| file.set_modified(SystemTime::now()));
        let connection = Connection::open(&path).ok()?;
        let table = "CREATE TABLE IF NOT EXISTS features (pixels BLOB PRIMARY KEY, features BLOB NOT NULL)";
        connection.execute_batch(&format!("PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL; {table}")).ok()?;
        Some(Self { connection, path, outputs: step.outputs, most_bytes: megabytes.saturating_mul(1_000_000) })
    }

    /// Whether `more` bytes fit, once other files have been deleted for them, those unused for longest first.
    fn make_room(&self, more: u64) -> Option<bool> {
        if more == 0 || more + size(&self.path) > self.most_bytes {
            return Some(false);
        }
        let paths = std::fs::read_dir(self.path.parent()?).ok()?.flatten().map(|entry| entry.path());
        let mut others: Vec<_> = paths.filter(|path| *path != self.path && *path == with_journals(path)[0]).collect();
        others.sort_by_cached_key(|path| path.metadata().and_then(|metadata| metadata.modified()).ok());
        let mut total = more + size(&self.path) + others.iter().map(|path| size(path)).sum::<u64>();
        for path in others {
            if total > self.most_bytes {
                total = total.saturating_sub(size(&path));
                with_journals(&path).iter().for_each(|path| drop(std::fs::remove_file(path)));
            }
        }
        Some(total <= self.most_bytes)
    }

    fn get(&self, key: &Digest) -> Option<Vec<f32>> {
        let query = "SELECT features FROM features WHERE pixels = ? AND length(features) = ?";
        let bytes = self.connection.query_row(query, (key.0, 4 * self.outputs as u32), |row| row.get(0)).ok()?;
        Some(Weights::from_bytes(bytes).values())
    }

    fn put(&mut self, examples: &[&Pending], features: &[Vec<f32>]) -> rusqlite::Result<()> {
        let transaction = self.connection.transaction()?;
        for (Pending { key, .. }, features) in examples.iter().zip(features) {
            transaction.execute("REPLACE INTO features VALUES (?, ?)", (key.0, Weights::new(features).bytes()))?;
        }
        transaction.commit()
    }

    /// The features of `examples`. Those that are not kept come from `encode`, and are then kept if there is room.
    pub(crate) fn get_or(
        &mut self,
        examples: &[Pending],
        encode: impl FnOnce(&[&[u8]]) -> Result<Vec<Vec<f32>>, String>,
    ) -> Result<Vec<Vec<f32>>, String> {
        let kept: Vec<_> = examples.iter().map(|example| self.get(&example.key)).collect();
        let missing: Vec<_> =
            examples.iter().zip(&kept).filter(|(_, kept)| kept.is_none()).map(|(own, _)| own).collect();
        let fresh = encode(&missing.iter().map(|example| &example.bytes[..]).collect::<Vec<_>>())?;
        if self.make_room(missing.len() as u64 * 2 * (4 * self.outputs as u64 + ROW_BYTES)) == Some(true) {
            let _ = self.put(&missing, &fresh);
        }
        let mut fresh = fresh.into_iter();
        Ok(kept.into_iter().filter_map(|kept| kept.or_else(|| fresh.next())).collect())
    }
}
