//! The limits, which archives in particular could get round.

use camel_data::{Answers, Purpose, Split, limits, read_path};

use crate::tables::{CLEAN, DATA};
use crate::{assert_skipped, gzip, read, try_read, zip};

fn refusal(bytes: &[u8]) -> String {
    try_read(&DATA, &[("big", bytes)]).err().unwrap()
}

/// A zip whose directory says that each entry unpacks to `size`.
fn claiming(mut zip: Vec<u8>, size: u32) -> Vec<u8> {
    let entries: Vec<_> = (0..zip.len()).filter(|&at| zip[at..].starts_with(b"PK\x01\x02")).collect();
    entries.into_iter().for_each(|at| zip[at + 24..][..4].copy_from_slice(&size.to_le_bytes()));
    zip
}

#[test]
fn archives_stop_at_the_limits() {
    assert_eq!(refusal(&gzip(&vec![0; 1 << 20]).repeat(257)), "big: it is larger than the limit of 256 MiB");
    assert!(refusal(&claiming(zip(&[("a", b"a")]), 300 << 20)).starts_with("big/a: it is larger than"));
    let five = ["a", "b", "c", "d", "xl/workbook.xml"].map(|name| (name, &b"x"[..]));
    assert_eq!(refusal(&claiming(zip(&five), 250 << 20)), "big: it unpacks to more than the limit of 1024 MiB");
    let nested = (0..4).fold(CLEAN.as_bytes().to_vec(), |inner, _| zip(&[("z", &inner)]));
    assert_skipped(&read(&DATA, &[("z", &nested)]), 0, "inside too many others");
}

#[test]
fn tables_stop_at_the_limits() {
    assert!(refusal(format!("{CLEAN}{}", "1\n".repeat(limits::ROWS)).as_bytes()).contains("limit of 1000000 rows"));
    assert!(refusal(format!("{CLEAN}{}", ",".repeat(limits::COLUMNS)).as_bytes()).contains("16384 cells in a row"));
}

#[test]
fn a_large_file_is_refused_unread_and_an_empty_result_gives_its_causes() {
    let folder = tempfile::tempdir().unwrap();
    let problem = |path: &std::path::Path| {
        read_path(&DATA, path, Split::All, Purpose::Learn, &Answers::default()).err().unwrap().problem
    };
    assert!(problem(folder.path()).contains("it holds no files"));
    let path = folder.path().join("t.csv");
    std::fs::write(&path, CLEAN.replace("city", "town")).unwrap();
    assert!(problem(&path).contains("t.csv: its header, in row 1, lacks the column \"city\""));
    std::fs::File::create(&path).unwrap().set_len(1 << 32).unwrap();
    assert_eq!(problem(folder.path()), "it is larger than the limit of 256 MiB");
}

#[test]
fn the_small_reader_hands_over_at_the_first_file_that_is_not_plain() {
    let (data, table) = (crate::table_task("{ name = 'x', type = 'number', range = [0, 9] }"), b"x,y\n1,good");
    let plain = [("t.csv", &table[..]), (".DS_Store", b"\0\0\x08\x01"), ("empty.csv", b"")];
    let read = |files: &[(&str, &[u8])]| crate::plainly(&data, files, Default::default()).map(Result::unwrap);
    assert_eq!(read(&plain).map(|reading| (reading.examples.len(), reading.skipped)), Some((1, 1)));
    for packed in [crate::gzip(table), crate::zip(&plain)] {
        assert!(read(&[plain[0], ("more.csv", &packed)]).is_none());
    }
}
