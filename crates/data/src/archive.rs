//! Telling kinds of file apart by their content, and unpacking zip and gzip within the limits.

use std::io::{Cursor, Read};

use zip::ZipArchive;

use crate::{Fault, limits};

/// What a file's first bytes say that it is. Names are too often wrong.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Kind {
    Picture,
    Idx,
    Workbook,
    Text,
}

/// Whether `path` is, or is inside, something that a system or an editor leaves behind.
pub fn is_clutter(path: &str) -> bool {
    path.split(['/', '\\']).any(|part| {
        (part.starts_with('.') && !matches!(part, "." | ".."))
            || part.starts_with("~$")
            || ["__MACOSX", "Thumbs.db", "desktop.ini", "Icon\r"].iter().any(|name| part.eq_ignore_ascii_case(name))
    })
}

/// Formats that people have and that are not read, with the remedy.
fn foreign(bytes: &[u8]) -> Option<&'static str> {
    let starts = |marks: &[&[u8]]| marks.iter().any(|mark| bytes.starts_with(mark));
    let at = |offset: usize, mark: &[u8]| bytes.get(offset..).is_some_and(|rest| rest.starts_with(mark));
    if bytes.is_empty() {
        Some("it is empty")
    } else if starts(&[b"\xd0\xcf\x11\xe0"]) {
        Some("it is an old or password-protected Office file; save it as xlsx or CSV, without a password")
    } else if at(30, b"mimetypeapplication/vnd.oasis") {
        Some("it is an OpenDocument file; save it as xlsx or CSV")
    } else if starts(&[b"GIF87a", b"GIF89a", b"II*\0", b"MM\0*"]) || at(4, b"ftyp") || (at(0, b"BM") && at(6, &[0; 4]))
    {
        Some("this kind of picture or video is not read; save it as PNG, JPEG or WebP")
    } else if starts(&[b"Rar!", b"7z\xbc\xaf", b"\xfd7zXZ"]) || at(257, b"ustar") {
        Some("this kind of archive is not read; unpack it, or use zip")
    } else {
        None
    }
}

type Zip<'a> = ZipArchive<Cursor<&'a [u8]>>;

/// Counts files and unpacked bytes across everything given.
#[derive(Default)]
pub(crate) struct Unpacker {
    files: usize,
    unpacked: usize,
}

/// A file that is no archive, or why it cannot be read.
pub(crate) type Unpacked<'a> = Result<(Kind, &'a [u8]), Fault>;

/// Takes each file with its path. An error ends the unpacking.
pub(crate) type Visit<'a, E> = dyn FnMut(&str, Unpacked<'_>) -> Result<(), E> + 'a;

/// Archives within archives, as in a zip of gzipped IDX files.
const DEPTH: u32 = 3;

impl Unpacker {
    /// Visits the file, or each file in it.
    pub(crate) fn unpack<E>(&mut self, path: &str, bytes: &[u8], visit: &mut Visit<'_, E>) -> Result<(), E> {
        self.enter(path, bytes, DEPTH, visit)
    }

    fn enter<E>(&mut self, path: &str, bytes: &[u8], depth: u32, visit: &mut Visit<'_, E>) -> Result<(), E> {
        self.files += 1;
        let within = limits::require(self.files, limits::FILES, "files").and(limits::require_size(bytes.len() as u64));
        let kind = match (within, foreign(bytes), bytes) {
            (Err(fault), ..) => Err(fault),
            (_, Some(advice), _) => Err(advice.into()),
            (.., [0x1f, 0x8b, ..] | [b'P', b'K', 3 | 5, 4 | 6, ..]) if depth == 0 => {
                Err("it is an archive inside too many others; unpack it".into())
            }
            (.., [0x1f, 0x8b, ..]) => match self.inflate(flate2::read::MultiGzDecoder::new(bytes), "gzip") {
                Ok(content) => return self.enter(path, &content, depth - 1, visit),
                Err(fault) => Err(fault),
            },
            (.., [b'P', b'K', 3 | 5, 4 | 6, ..]) => match self.open(bytes) {
                Ok(mut zip) if zip.index_for_name("xl/workbook.xml").is_some() => self.workbook(&mut zip),
                Ok(mut zip) => return self.entries(path, &mut zip, depth - 1, visit),
                Err(fault) => Err(fault),
            },
            (.., [0x89, b'P', b'N', b'G', ..] | [0xff, 0xd8, 0xff, ..]) => Ok(Kind::Picture),
            (.., [b'R', b'I', b'F', b'F', _, _, _, _, b'W', b'E', b'B', b'P', ..]) => Ok(Kind::Picture),
            (.., [0, 0, 8..=14, 1..=4, ..]) => Ok(Kind::Idx),
            _ => Ok(Kind::Text),
        };
        visit(path, kind.map(|kind| (kind, bytes)))
    }

    fn require_room(&self, bytes: u128) -> Result<(), Fault> {
        if self.unpacked as u128 + bytes <= limits::UNPACKED_BYTES as u128 {
            return Ok(());
        }
        Err(Fault::Limit(format!("it unpacks to more than the limit of {} MiB", limits::UNPACKED_BYTES >> 20)))
    }

    /// Counts the bytes that really come out, since an archive can state any size.
    fn inflate(&mut self, source: impl Read, format: &str) -> Result<Vec<u8>, Fault> {
        let mut content = Vec::new();
        let result = source.take(limits::FILE_BYTES as u64 + 1).read_to_end(&mut content);
        limits::require_size(content.len() as u64)?;
        self.require_room(content.len() as u128)?;
        self.unpacked += content.len();
        result.map_err(|error| format!("the {format} file is damaged ({error})"))?;
        Ok(content)
    }

    fn open<'a>(&self, bytes: &'a [u8]) -> Result<Zip<'a>, Fault> {
        let zip =
            ZipArchive::new(Cursor::new(bytes)).map_err(|error| format!("it is damaged or cut short ({error})"))?;
        limits::require(self.files + zip.len(), limits::FILES, "files")?;
        self.require_room(zip.decompressed_size().unwrap_or(0))?;
        Ok(zip)
    }

    fn entry(&mut self, zip: &mut Zip<'_>, index: usize) -> Result<Vec<u8>, Fault> {
        let entry = zip.by_index(index).map_err(|error| format!("it cannot be unpacked ({error})"))?;
        limits::require_size(entry.size())?;
        self.inflate(entry, "zip")
    }

    /// The workbook's reader has no limits, so its parts are measured first.
    fn workbook(&mut self, zip: &mut Zip<'_>) -> Result<Kind, Fault> {
        (0..zip.len()).try_for_each(|index| self.entry(zip, index).map(drop))?;
        Ok(Kind::Workbook)
    }

    fn entries<E>(&mut self, path: &str, zip: &mut Zip<'_>, depth: u32, visit: &mut Visit<'_, E>) -> Result<(), E> {
        for index in 0..zip.len() {
            // macOS writes UTF-8 names without the flag that says so.
            let raw = zip.by_index_raw(index).ok().and_then(|entry| String::from_utf8(entry.name_raw().to_vec()).ok());
            let name = raw.or_else(|| Some(zip.name_for_index(index)?.ok()?.into_owned()));
            let name = name.unwrap_or_else(|| format!("entry {}", index + 1)).replace('\\', "/");
            if name.ends_with('/') || is_clutter(&name) {
                continue;
            }
            let path = format!("{path}/{name}");
            match self.entry(zip, index) {
                Ok(content) => self.enter(&path, &content, depth, visit)?,
                Err(fault) => visit(&path, Err(fault))?,
            }
        }
        Ok(())
    }
}
