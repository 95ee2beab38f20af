//! Telling kinds of file apart by their first bytes. Names are too often wrong.

/// Bytes that are enough to tell.
pub(super) const HEAD_BYTES: usize = 512;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Workbook {
    Xlsx,
    Xls,
    Ods,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Kind {
    Picture,
    /// A picture that only a browser may decode, with the advice for when it does not.
    Foreign(&'static str),
    Idx,
    Workbook(Workbook),
    Text,
}

pub(super) enum Found {
    File(Kind),
    Zip,
    Gzip,
}

const CLUTTER: [&str; 9] = [
    "__MACOSX",
    "Thumbs.db",
    "desktop.ini",
    "Icon\r",
    "@eaDir",
    "@__thumb",
    "#recycle",
    "$RECYCLE.BIN",
    "System Volume Information",
];

/// Whether `path` is, or is inside, something that a system or an editor leaves behind.
pub fn is_clutter(path: &str) -> bool {
    path.split(['/', '\\']).any(|part| {
        (part.starts_with('.') && !matches!(part, "." | ".."))
            || part.starts_with("~$")
            || CLUTTER.iter().any(|name| part.eq_ignore_ascii_case(name))
    })
}

const AVIF: &str = "it is an AVIF picture, which only the page reads, in a current browser; save it as JPEG or PNG";
const HEIC: &str = "it is a HEIC picture, which only the page reads, in Safari; save it as JPEG or PNG (an iPhone \
                    does, under Settings, Camera, Formats, Most Compatible)";
const VIDEO: &str = "it is a video or a sound recording";

/// A camera's raw file looks like a TIFF, and would give its thumbnail.
fn is_raw(path: &str) -> bool {
    let ending = path.rsplit_once('.').map_or("", |(_, ending)| ending);
    ["dng", "cr2", "nef", "arw", "pef", "srw"].iter().any(|raw| ending.eq_ignore_ascii_case(raw))
}

fn markup(head: &[u8]) -> Option<&'static str> {
    let text: String = head.iter().filter(|byte| byte.is_ascii_graphic()).map(|&byte| char::from(byte)).collect();
    let starts = |marks: &[&str]| marks.iter().any(|mark| text.to_ascii_lowercase().starts_with(mark));
    if starts(&["<html", "<!doctypehtml", "<table", "<meta", "<head", "<body", "<style", "<div", "mime-version:"]) {
        Some("it is a web page, whatever its name; open it in a spreadsheet program, and save it as xlsx or CSV")
    } else if starts(&["<?xml", "<svg"]) {
        Some("it is XML; save a table as xlsx or CSV, and a drawing as PNG")
    } else {
        None
    }
}

/// What a file is, or why it is not read, with the remedy.
pub(super) fn sniff(path: &str, head: &[u8]) -> Result<Found, &'static str> {
    let at = |offset: usize, marks: &[&[u8]]| {
        head.get(offset..).is_some_and(|rest| marks.iter().any(|mark| rest.starts_with(mark)))
    };
    let has_brand = |brands: &[&[u8]]| at(4, &[b"ftyp"]) && (8..40).step_by(4).any(|offset| at(offset, brands));
    let is_tiff = at(0, &[b"II*\0", b"MM\0*"]);
    Ok(Found::File(match head {
        [] => return Err("it is empty"),
        [0x1f, 0x8b, ..] => return Ok(Found::Gzip),
        [b'P', b'K', 3 | 5, 4 | 6, ..] => return Ok(Found::Zip),
        [0xd0, 0xcf, 0x11, 0xe0, ..] => Kind::Workbook(Workbook::Xls),
        _ if is_tiff && is_raw(path) => return Err("it is a camera's raw file; save it as JPEG"),
        _ if is_tiff || at(0, &[b"\x89PNG", b"\xff\xd8\xff", b"GIF87a", b"GIF89a"]) => Kind::Picture,
        _ if (at(0, &[b"RIFF"]) && at(8, &[b"WEBP"])) || (at(0, &[b"BM"]) && at(6, &[&[0; 4]])) => Kind::Picture,
        _ if has_brand(&[b"avif", b"avis"]) => Kind::Foreign(AVIF),
        _ if has_brand(&[b"heic", b"heix", b"mif1", b"msf1"]) => Kind::Foreign(HEIC),
        _ if at(0, &[b"\xff\x0a", b"\0\0\0\x0cJXL"]) => return Err("it is a JPEG XL picture; save it as JPEG or PNG"),
        [0, ..] if at(4, &[b"ftyp", b"moov", b"mdat", b"wide"]) => return Err(VIDEO),
        _ if at(0, &[b"\x1a\x45\xdf\xa3", b"\0\0\x01\xba", b"OggS\0"]) => return Err(VIDEO),
        _ if at(0, &[b"RIFF"]) && at(8, &[b"AVI ", b"WAVE"]) => return Err(VIDEO),
        _ if at(0, &[b"%PDF-"]) => {
            return Err("it is a PDF; give the table as xlsx or CSV, or pictures as JPEG or PNG");
        }
        _ if at(0, &[b"Rar!", b"7z\xbc\xaf", b"\xfd7zXZ"]) || at(257, &[b"ustar\0", b"ustar  \0"]) => {
            return Err("this kind of archive is not read; unpack it, or use zip");
        }
        [0, 0, 8..=14, 1..=4, ..] => Kind::Idx,
        _ => markup(head).map_or(Ok(Kind::Text), Err)?,
    }))
}
