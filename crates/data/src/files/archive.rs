//! Unpacking zip and gzip within the limits, one entry at a time.

use std::io::{BufReader, Cursor, Read, Seek, SeekFrom};

use zip::{ZipArchive, ZipWriter};

use super::kind::{Found, HEAD_BYTES, Kind, Workbook, is_clutter, sniff};
use crate::decoding::Decoder;
use crate::{Fault, limits};

/// A file's content, of which only the parts that are needed are loaded.
pub trait Source: Read + Seek {}

impl<T: Read + Seek> Source for T {}

/// A file that is no archive.
pub(crate) struct File {
    pub(crate) kind: Kind,
    pub(crate) bytes: Vec<u8>,
}

type Zip = ZipArchive<BufReader<Box<dyn Source>>>;

/// A zip that is being read.
struct Open {
    path: String,
    zip: Zip,
    entries: std::vec::IntoIter<(usize, String)>,
}

/// Archives within archives, as in a zip of gzipped IDX files.
const DEPTH: usize = 3;

/// Gives each file that is no archive, and counts files and unpacked bytes across everything given.
pub(crate) struct Unpacker {
    /// For names in a zip.
    decoder: Decoder,
    given: Option<(String, Box<dyn Source>)>,
    open: Vec<Open>,
    files: usize,
    /// Bytes that may still be unpacked.
    room: u64,
}

fn unloadable(error: std::io::Error) -> Fault {
    format!("it cannot be read ({error})").into()
}

fn unpackable(error: impl std::fmt::Display) -> Fault {
    format!("it is damaged or cut short, or has a password ({error})").into()
}

/// What `source` is, and its first bytes. One large picture does not stop the others.
fn look(path: &str, source: &mut impl Read, size: u64) -> Result<(Found, Vec<u8>), Fault> {
    let mut head = Vec::new();
    source.take(HEAD_BYTES as u64).read_to_end(&mut head).map_err(unloadable)?;
    match (sniff(path, &head)?, limits::require_size(size)) {
        (Found::File(Kind::Picture | Kind::Foreign(_)), Err(Fault::Limit(reason))) => Err(reason.into()),
        (found, _) => Ok((found, head)),
    }
}

fn measure(source: &mut impl Seek) -> Result<u64, Fault> {
    source.seek(SeekFrom::End(0)).and_then(|size| source.rewind().map(|()| size)).map_err(unloadable)
}

/// The whole of a file of this `size`, whose `head` has been read.
fn load(mut head: Vec<u8>, source: impl Read, size: u64) -> Result<Vec<u8>, Fault> {
    limits::require_size(size)?;
    head.reserve_exact(size as usize);
    source.take(size).read_to_end(&mut head).map_err(unloadable)?;
    Ok(head)
}

/// The file's bytes, or `None` if it is of a kind that is read, and is not text.
pub(crate) fn text_file(path: &str, mut source: impl Source) -> Result<Option<Vec<u8>>, Fault> {
    let size = measure(&mut source)?;
    let (found, head) = look(path, &mut source, size)?;
    matches!(found, Found::File(Kind::Text)).then(|| load(head, source, size)).transpose()
}

fn require_room(room: u64, bytes: u128) -> Result<(), Fault> {
    if bytes <= room.into() {
        return Ok(());
    }
    Err(Fault::Limit(format!("it unpacks to more than the limit of {} MiB", limits::UNPACKED_BYTES >> 20)))
}

/// Counts the bytes that really come out, since an archive can state any size.
fn inflate(source: impl Read, room: &mut u64) -> Result<Vec<u8>, Fault> {
    let mut content = Vec::new();
    let result = source.take(limits::FILE_BYTES as u64 + 1).read_to_end(&mut content);
    limits::require_size(content.len() as u64)?;
    require_room(*room, content.len() as u128)?;
    *room -= content.len() as u64;
    result.map(|_| content).map_err(unpackable)
}

/// Whether the list of an Office file's parts, at this `index`, has a workbook. Its parts may lie anywhere.
fn lists_workbook(zip: &mut Zip, index: usize) -> bool {
    let mut list = Vec::new();
    zip.by_index(index).iter_mut().for_each(|part| drop(part.take(1 << 20).read_to_end(&mut list)));
    String::from_utf8_lossy(&list).contains("spreadsheetml.worksheet+xml")
}

impl Unpacker {
    pub(crate) fn new(decoder: Decoder) -> Self {
        Self { decoder, given: None, open: Vec::new(), files: 0, room: limits::UNPACKED_BYTES as u64 }
    }

    /// Takes the next file, once all before it have been given out.
    pub(crate) fn give(&mut self, path: &str, source: Box<dyn Source>) {
        self.given = (!is_clutter(path)).then(|| (path.to_owned(), source));
    }

    /// The file, or `None` for a zip, which is then open.
    fn enter(&mut self, path: &str, mut source: Box<dyn Source>, depth: usize) -> Result<Option<File>, Fault> {
        let size = measure(&mut source)?;
        let (found, bytes) = look(path, &mut source, size)?;
        // Photographs do not shrink, so a zip of them may be of any size. A bomb gains little by this.
        self.room += if depth == 0 && matches!(found, Found::Zip) { 2 * size } else { 0 };
        match found {
            Found::Zip | Found::Gzip if depth >= DEPTH => {
                Err("it is an archive inside too many others; unpack it".into())
            }
            Found::Zip => self.enter_zip(path, source, size),
            Found::Gzip => {
                let content = inflate(flate2::read::MultiGzDecoder::new(bytes.chain(source)), &mut self.room)?;
                self.enter(path, Box::new(Cursor::new(content)), depth + 1)
            }
            Found::File(kind) => Ok(Some(File { kind, bytes: load(bytes, source, size)? })),
        }
    }

    fn enter_zip(&mut self, path: &str, source: Box<dyn Source>, size: u64) -> Result<Option<File>, Fault> {
        let mut zip = ZipArchive::new(BufReader::with_capacity(64 << 10, source)).map_err(unpackable)?;
        limits::require(self.files + zip.len(), limits::FILES, "files")?;
        require_room(self.room, zip.decompressed_size().unwrap_or(0))?;
        let names = self.decoder.names(zip.file_names_raw());
        let has = |part: &str| names.iter().any(|name| name.eq_ignore_ascii_case(part));
        let types = names.iter().position(|name| name.eq_ignore_ascii_case("[Content_Types].xml"));
        let is_xlsx = has("xl/workbook.xml") || types.is_some_and(|index| lists_workbook(&mut zip, index));
        let workbook = match (is_xlsx, has("content.xml") && has("META-INF/manifest.xml")) {
            (true, _) => Workbook::Xlsx,
            (_, true) => Workbook::Ods,
            _ if has("xl/workbook.bin") => return Err("it is an xlsb workbook; save it as xlsx or CSV".into()),
            _ if has("Index/Document.iwa") => return Err("it is a Numbers file; export it as xlsx or CSV".into()),
            _ if types.is_some() => return Err("it is an Office file, and no workbook".into()),
            _ => {
                let wanted = |(_, name): &(usize, String)| !name.ends_with('/') && !is_clutter(name);
                let entries = names.into_iter().enumerate().filter(wanted).collect::<Vec<_>>().into_iter();
                self.open.push(Open { path: path.to_owned(), zip, entries });
                return Ok(None);
            }
        };
        limits::require_size(size)?;
        Ok(Some(File { kind: Kind::Workbook(workbook), bytes: self.repack(zip, &names)? }))
    }

    /// A workbook's reader has no limits, and refuses zips that spreadsheet programs open. So its parts
    /// are measured, and put into a tidy one.
    fn repack(&mut self, mut zip: Zip, names: &[String]) -> Result<Vec<u8>, Fault> {
        let (mut tidy, mut stored) = (ZipWriter::new(Cursor::new(Vec::new())), 0);
        for (index, name) in names.iter().enumerate().filter(|(_, name)| !name.ends_with('/')) {
            inflate(zip.by_index(index).map_err(unpackable)?, &mut self.room)?;
            let part = zip.by_index_raw(index).map_err(unpackable)?;
            stored = part.compressed_size().saturating_add(stored);
            limits::require_size(stored)?;
            tidy.raw_copy_file_rename(part, name).map_err(unpackable)?;
        }
        Ok(tidy.finish().map_err(unpackable)?.into_inner())
    }

    fn enter_entry(&mut self, path: &str, index: usize) -> Result<Option<File>, Fault> {
        let zip = &mut self.open.last_mut().expect("an entry is of an open zip").zip;
        let mut entry = zip.by_index(index).map_err(unpackable)?;
        let size = entry.size();
        let (found, head) = look(path, &mut entry, size)?;
        limits::require_size(size)?;
        let bytes = inflate(head.chain(entry), &mut self.room)?;
        match found {
            Found::File(kind) => Ok(Some(File { kind, bytes })),
            _ => self.enter(path, Box::new(Cursor::new(bytes)), self.open.len()),
        }
    }
}

impl Iterator for Unpacker {
    type Item = (String, Result<File, Fault>);

    fn next(&mut self) -> Option<Self::Item> {
        loop {
            let (path, file) = if let Some((path, source)) = self.given.take() {
                let file = self.enter(&path, source, 0);
                (path, file)
            } else if let Some((index, name)) = self.open.last_mut()?.entries.next() {
                let path = format!("{}/{name}", self.open.last()?.path);
                let file = self.enter_entry(&path, index);
                (path, file)
            } else {
                self.open.pop();
                continue;
            };
            self.files += 1;
            if let Some(file) = limits::require(self.files, limits::FILES, "files").and(file).transpose() {
                return Some((path, file));
            }
        }
    }
}
