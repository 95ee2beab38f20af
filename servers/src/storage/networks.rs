//! `networks.bin`: how many people each network has given to an open study.
//!
//! It is a header and then a table of counts. A network has two slots, by a hash that only this server can compute, and
//! its count is the lower of the two. So a count is never too low, and too high only if both slots are shared.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use camel_protocol::{Digest, Role};

use super::{Problem, StoreError, claim, destroy, private};

const MAGIC: [u8; 14] = *b"camel networks";
const VERSION: u32 = 1;
const SLOTS: usize = 1 << 16;

/// A network's places in the table.
#[derive(Clone, Copy)]
pub(crate) struct Slots([usize; 2]);

impl Slots {
    pub(crate) fn of(Digest([a, b, c, d, ..]): Digest) -> Self {
        Self([[a, b], [c, d]].map(|bytes| u16::from_le_bytes(bytes).into()))
    }
}

pub(crate) struct NetworkFile {
    path: PathBuf,
    header: Vec<u8>,
    /// The file and its counts, once any network has been counted.
    table: Option<(File, Vec<u32>)>,
}

fn read(path: &Path, header: &[u8]) -> Result<(File, Vec<u32>), Problem> {
    let file = private().read(true).write(true).create(true).truncate(false).open(path)?;
    claim((&file, path), header, &MAGIC, Problem::NoCounts)?;
    let mut bytes = Vec::new();
    (&file).take(4 * SLOTS as u64).read_to_end(&mut bytes)?;
    bytes.resize(4 * SLOTS, 0);
    Ok((file, bytes.as_chunks().0.iter().copied().map(u32::from_le_bytes).collect()))
}

impl NetworkFile {
    pub(crate) fn open(path: PathBuf, role: Role, deployment: Digest) -> Result<Self, StoreError> {
        let header = borsh::to_vec(&(MAGIC, VERSION, role, deployment)).expect("writing to memory cannot fail");
        let table = path.exists().then(|| read(&path, &header)).transpose();
        Ok(Self { table: table.map_err(|problem| StoreError::at(&path, problem))?, path, header })
    }

    pub(crate) fn count(&self, Slots([first, second]): Slots) -> u32 {
        self.table.as_ref().map_or(0, |(_, counts)| counts[first].min(counts[second]))
    }

    /// Counts a person. The write is not synced: a power cut forgets the last few, which harms nobody's privacy.
    pub(crate) fn add(&mut self, slots: Slots) -> Result<(), StoreError> {
        let count = self.count(slots).saturating_add(1);
        let mut write = || {
            let table = self.table.take().map_or_else(|| read(&self.path, &self.header), Ok)?;
            let (file, counts) = self.table.insert(table);
            for slot in slots.0 {
                counts[slot] = counts[slot].max(count);
                file.seek(SeekFrom::Start((self.header.len() + 4 * slot) as u64))?;
                file.write_all(&counts[slot].to_le_bytes())?;
            }
            Ok::<_, Problem>(())
        };
        write().map_err(|problem| StoreError::at(&self.path, problem))
    }

    /// Overwrites the file, and removes it.
    pub(crate) fn erase(&mut self) -> Result<(), StoreError> {
        self.table = None;
        destroy(&self.path).map_err(|error: io::Error| StoreError::at(&self.path, error))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_network_that_shares_one_slot_with_a_full_one_keeps_its_own_count() {
        let folder = tempfile::tempdir().unwrap();
        let open = |role| NetworkFile::open(folder.path().join("networks.bin"), role, Digest([0; 32]));
        let (mut file, [full, other]) = (open(Role::S1).unwrap(), [[65_535, 7], [7, 9]].map(Slots));
        [full, full, full, other].into_iter().for_each(|slots| file.add(slots).unwrap());
        for file in [file, open(Role::S1).unwrap()] {
            assert_eq!([full, other, Slots([0, 1])].map(|slots| file.count(slots)), [3, 1, 0]);
        }
        assert!(open(Role::S2).err().unwrap().to_string().contains("delete it"));
    }
}
