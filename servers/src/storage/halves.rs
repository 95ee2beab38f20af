//! `queue.bin`: the sealed halves of a drop-in task, while they wait.
//!
//! It is a header and then slots of one size, each a seat and its half, or zeros. It has no journal,
//! so the zeros that erase a slot leave no copy. A slot that a crash tore fails its seat's signature.

use std::fs::File;
use std::io::{self, BufReader, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use camel_protocol::{PublicKey, Role, Rules, SealedHalf};

use super::{Problem, StoreError, claim, private};

const MAGIC: [u8; 11] = *b"camel queue";
const VERSION: u32 = 1;

/// The magic, the version, the role and the deployment's digest.
const HEADER: usize = 48;

/// The place of a half in the file.
#[derive(Clone, Copy)]
pub(crate) struct Slot(u64);

pub(crate) struct HalfFile {
    path: PathBuf,
    file: Arc<File>,
    size: usize,
    slots: u64,
    free: Vec<Slot>,
    /// Writes so far.
    pub(crate) writes: u64,
}

fn prepare(path: &Path, rules: &Rules, role: Role) -> Result<File, Problem> {
    let file = private().read(true).write(true).create(true).truncate(false).open(path)?;
    claim((&file, path), &borsh::to_vec(&(MAGIC, VERSION, role, rules.deployment))?, &MAGIC, Problem::NoQueue)?;
    Ok(file)
}

impl HalfFile {
    /// Opens the file, or makes it. Each half in it is offered to `keep`, and erased unless it is kept.
    pub(crate) fn open(
        path: &Path,
        rules: &Rules,
        role: Role,
        mut keep: impl FnMut(Slot, PublicKey, SealedHalf) -> Result<bool, StoreError>,
    ) -> Result<Self, StoreError> {
        let failed = |error: io::Error| StoreError::at(path, error);
        let file = Arc::new(prepare(path, rules, role).map_err(|problem| StoreError::at(path, problem))?);
        let size = size_of::<PublicKey>() + SealedHalf::size(rules.reports, rules.directions, role);
        let slots = (file.metadata().map_err(failed)?.len() - HEADER as u64).div_ceil(size as u64);
        let (mut reader, mut bytes) = (BufReader::new(File::open(path).map_err(failed)?), Vec::new());
        reader.seek(SeekFrom::Start(HEADER as u64)).map_err(failed)?;
        let mut halves = Self { path: path.to_owned(), file, size, slots, free: Vec::new(), writes: 0 };
        for slot in (0..slots).map(Slot) {
            bytes.clear();
            reader.by_ref().take(size as u64).read_to_end(&mut bytes).map_err(failed)?;
            if bytes.iter().all(|&byte| byte == 0) {
                halves.free.push(slot);
            } else if !borsh::from_slice(&bytes).map_or(Ok(false), |(seat, half)| keep(slot, seat, half))? {
                halves.erase(slot)?;
            }
        }
        // What a killed process wrote may not have reached the disk, and receipts will now vouch for it.
        halves.syncer()()?;
        Ok(halves)
    }

    fn write(&mut self, Slot(index): Slot, bytes: &[u8]) -> Result<(), StoreError> {
        self.writes += 1;
        let mut file = &*self.file;
        (file.seek(SeekFrom::Start(HEADER as u64 + index * self.size as u64)).and_then(|_| file.write_all(bytes)))
            .map_err(|error| StoreError::at(&self.path, error))
    }

    /// Stores a half of the right size. It is durable after the next sync.
    pub(crate) fn put(&mut self, seat: PublicKey, half: &SealedHalf) -> Result<Slot, StoreError> {
        let bytes = borsh::to_vec(&(seat, half)).expect("writing to memory cannot fail");
        assert_eq!(bytes.len(), self.size, "a half that has been opened fills a slot");
        let slot = self.free.pop().unwrap_or(Slot(self.slots));
        self.slots = self.slots.max(slot.0 + 1);
        self.write(slot, &bytes).map(|()| slot)
    }

    pub(crate) fn erase(&mut self, slot: Slot) -> Result<(), StoreError> {
        self.free.push(slot);
        self.write(slot, &vec![0; self.size])
    }

    /// What makes every write so far durable. It blocks, and needs no hold on this file.
    pub(crate) fn syncer(&self) -> impl FnOnce() -> Result<(), StoreError> + Send + use<> {
        let (file, path) = (self.file.clone(), self.path.clone());
        move || file.sync_data().map_err(|error| StoreError::at(&path, error))
    }
}
