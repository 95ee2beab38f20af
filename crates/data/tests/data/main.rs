//! Files as people save them give the same examples as clean ones, or a message that names the cause.

mod archives;
mod idx;
mod pictures;
mod tables;

use std::io::{Cursor, Write};

use camel_data::{Purpose, Reader, Reading};
use camel_task::{Data, Task};
use proptest::test_runner::{Config, RngSeed};

/// The `[data]` of a task with these lines and this many outputs.
fn data(lines: &str, outputs: usize) -> Data {
    let text = format!(
        "format = 1\nname = 'test'\noptimiser.learning_rate = 1\nmodel.layers = [{{ type = 'dense', outputs = {outputs} }}]\n\
         [privacy]\nepsilon = 9\ndelta = 1e-5\nepsilon0 = 1\nclip = 1\nrounds = 1\nreports = 1\n\
         min_examples = 1\nmin_volunteers = 1\ncolluding_volunteers = 0\n[data]\n{lines}"
    );
    text.parse::<Task>().unwrap().data
}

fn try_read(data: &Data, files: &[(&str, &[u8])]) -> Result<Reading, String> {
    let mut reader = Reader::new(data, Purpose::Learn);
    files
        .iter()
        .try_for_each(|(path, bytes)| reader.add(path, bytes))
        .and(reader.finish())
        .map_err(|error| error.to_string())
}

fn read(data: &Data, files: &[(&str, &[u8])]) -> Reading {
    try_read(data, files).unwrap()
}

fn skips(reading: &Reading) -> String {
    reading.skips.iter().map(|skip| format!("{skip}\n")).collect()
}

#[track_caller]
fn assert_same(found: &Reading, expected: &Reading, what: &str) {
    assert_eq!((skips(found), found.examples.digest()), (String::new(), expected.examples.digest()), "{what}");
}

#[track_caller]
fn assert_skipped(reading: &Reading, examples: usize, expected: &str) {
    assert!(skips(reading).contains(expected), "{expected}: {}", skips(reading));
    assert_eq!(reading.examples.len(), examples, "{expected}");
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn zip(files: &[(&str, &[u8])]) -> Vec<u8> {
    let mut writer = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (path, bytes) in files {
        writer.start_file(*path, zip::write::SimpleFileOptions::default().compression_level(Some(1))).unwrap();
        writer.write_all(bytes).unwrap();
    }
    writer.finish().unwrap().into_inner()
}

fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() }
}
