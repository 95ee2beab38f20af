//! `networks.bin`: how many people each network has given to an open study.
//!
//! After its header it has a table of counts. A network has two slots, by a hash that only this server can compute, and
//! its count is the lower of the two. So a count is never too low, and too high only if both slots are shared.
//!
//! Then come the number of seats counted, and a ring of such hashes of the latest. A seat whose half was lost is thus
//! not counted again. Nothing says which network a seat is from.

use std::collections::HashSet;
use std::fs::File;
use std::io::{Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use camel_protocol::{Digest, Role};

use super::{Problem, StoreError, claim, destroy, private};

const MAGIC: [u8; 14] = *b"camel networks";
const VERSION: u32 = 1;

/// The places in the table, and in the ring.
const SLOTS: usize = 1 << 16;

/// Where the number of seats is, in bytes from the header's end. The ring follows it.
const SEATS_AT: usize = 4 * SLOTS;

/// Someone from a network that has a total, as the file knows them.
#[derive(Clone, Copy)]
pub(crate) struct Visitor {
    slots: [usize; 2],
    /// `None` for a watcher.
    mark: Option<u64>,
}

impl Visitor {
    /// From the disguises of the network and the seat.
    pub(crate) fn new(Digest([a, b, c, d, ..]): Digest, seat: Option<Digest>) -> Self {
        let mark = seat.map(|Digest(bytes)| u64::from_le_bytes(bytes.as_chunks().0[0]));
        Self { slots: [[a, b], [c, d]].map(|bytes| u16::from_le_bytes(bytes).into()), mark }
    }
}

struct Table {
    file: File,
    header: usize,
    counts: Vec<u32>,
    seats: u64,
    ring: Vec<u64>,
    marks: HashSet<u64>,
}

impl Table {
    fn open(path: &Path, header: &[u8]) -> Result<Self, Problem> {
        let file = private().read(true).write(true).create(true).truncate(false).open(path)?;
        claim((&file, path), header, &MAGIC, Problem::NoCounts)?;
        let (mut bytes, size) = (Vec::new(), SEATS_AT + 8 + 8 * SLOTS);
        (&file).take(size as u64).read_to_end(&mut bytes)?;
        if bytes.is_empty() {
            bytes.resize(size, 0);
            file.set_len((header.len() + size) as u64)?;
            file.sync_all()?;
        } else if bytes.len() < size {
            return Err(Problem::NoCounts);
        }
        let counts = bytes[..SEATS_AT].as_chunks().0.iter().copied().map(u32::from_le_bytes).collect();
        let mut ring: Vec<_> = bytes[SEATS_AT..].as_chunks().0.iter().copied().map(u64::from_le_bytes).collect();
        let seats = ring.remove(0);
        Ok(Self { file, header: header.len(), counts, seats, marks: ring.iter().copied().collect(), ring })
    }

    fn write(&mut self, at: usize, bytes: &[u8]) -> Result<(), Problem> {
        self.file.seek(SeekFrom::Start((self.header + at) as u64))?;
        Ok(self.file.write_all(bytes)?)
    }

    fn add(&mut self, Visitor { slots, mark }: Visitor, count: u32) -> Result<(), Problem> {
        for slot in slots {
            self.counts[slot] = self.counts[slot].max(count);
            self.write(4 * slot, &self.counts[slot].to_le_bytes())?;
        }
        let (Some(mark), place) = (mark, self.seats as usize % SLOTS) else { return Ok(()) };
        self.marks.remove(&std::mem::replace(&mut self.ring[place], mark));
        self.marks.insert(mark);
        self.seats = self.seats.wrapping_add(1);
        self.write(SEATS_AT + 8 + 8 * place, &mark.to_le_bytes())?;
        self.write(SEATS_AT, &self.seats.to_le_bytes())
    }
}

pub(crate) struct NetworkFile {
    path: PathBuf,
    header: Vec<u8>,
    /// There is no file until some network is counted.
    table: Option<Table>,
}

impl NetworkFile {
    pub(crate) fn open(path: PathBuf, role: Role, deployment: Digest) -> Result<Self, StoreError> {
        let header = borsh::to_vec(&(MAGIC, VERSION, role, deployment)).expect("writing to memory cannot fail");
        let table = path.exists().then(|| Table::open(&path, &header)).transpose();
        Ok(Self { table: table.map_err(|problem| StoreError::at(&path, problem))?, path, header })
    }

    /// The people from this visitor's network.
    pub(crate) fn count(&self, Visitor { slots: [first, second], .. }: Visitor) -> u32 {
        self.table.as_ref().map_or(0, |table| table.counts[first].min(table.counts[second]))
    }

    pub(crate) fn has_counted(&self, visitor: Visitor) -> bool {
        self.table.as_ref().zip(visitor.mark).is_some_and(|(table, mark)| table.marks.contains(&mark))
    }

    /// Counts a visitor once. The writes are not synced: a power cut forgets the last few, at no cost to privacy.
    pub(crate) fn add(&mut self, visitor: Visitor) -> Result<(), StoreError> {
        if self.has_counted(visitor) {
            return Ok(());
        }
        let count = self.count(visitor).saturating_add(1);
        let table = self.table.take().map_or_else(|| Table::open(&self.path, &self.header), Ok);
        (table.and_then(|table| self.table.insert(table).add(visitor, count)))
            .map_err(|problem| StoreError::at(&self.path, problem))
    }

    /// Overwrites the file, and removes it.
    pub(crate) fn erase(&mut self) -> Result<(), StoreError> {
        self.table = None;
        destroy(&self.path).map_err(|error| StoreError::at(&self.path, error))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn visitor(slots: [usize; 2], seat: u64) -> Visitor {
        Visitor { slots, mark: Some(seat) }
    }

    fn open(folder: &Path, role: Role) -> Result<NetworkFile, StoreError> {
        NetworkFile::open(folder.join("networks.bin"), role, Digest([0; 32]))
    }

    #[test]
    fn a_network_that_shares_one_slot_with_a_full_one_keeps_its_own_count() {
        let (folder, [full, other]) = (tempfile::tempdir().unwrap(), [[65_535, 7], [7, 9]]);
        let mut file = open(folder.path(), Role::S1).unwrap();
        for (slots, seat) in [(full, 1), (full, 2), (full, 2), (full, 3), (other, 4)] {
            file.add(visitor(slots, seat)).unwrap();
        }
        for file in [file, open(folder.path(), Role::S1).unwrap()] {
            assert_eq!([full, other, [0, 1]].map(|slots| file.count(visitor(slots, 9))), [3, 1, 0]);
        }
        assert!(open(folder.path(), Role::S2).err().unwrap().to_string().contains("delete it"));
    }

    #[test]
    fn a_file_that_was_cut_short_is_refused() {
        let folder = tempfile::tempdir().unwrap();
        open(folder.path(), Role::S1).unwrap().add(visitor([0, 1], 1)).unwrap();
        let file = File::options().write(true).open(folder.path().join("networks.bin")).unwrap();
        file.set_len(file.metadata().unwrap().len() - 1).unwrap();
        assert!(open(folder.path(), Role::S1).err().unwrap().to_string().contains("starts afresh"));
    }

    #[test]
    fn the_latest_seats_are_remembered_across_a_restart() {
        let (folder, last) = (tempfile::tempdir().unwrap(), SLOTS as u64 + 2);
        for seats in [1..=5, 6..=last] {
            let mut file = open(folder.path(), Role::S1).unwrap();
            seats.for_each(|seat| file.add(visitor([0, 1], seat)).unwrap());
        }
        let file = open(folder.path(), Role::S1).unwrap();
        assert_eq!(
            [2, 3, last, last + 1].map(|seat| file.has_counted(visitor([0, 1], seat))),
            [false, true, true, false]
        );
    }
}
