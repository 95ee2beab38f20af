//! Files as people save them give the same examples as clean ones, or a message that names the cause.

mod archives;
mod cells;
mod idx;
mod independence;
mod layouts;
mod pictures;
mod samples;
mod shapes;
mod tables;
mod texts;
mod workbooks;

use std::io::{Cursor, Write};

use camel_data::{Answers, DataError, PlainReader, Purpose, Reader, Reading, Topic, describe_row};
use camel_task::{Data, Input, Task};
use proptest::test_runner::{Config, RngSeed};

/// The `[data]` of a task with these lines and this many outputs.
fn data(lines: &str, outputs: usize) -> Data {
    let text = format!(
        "format = 2\nname = 'test'\noptimiser.learning_rate = 1\nmodel.layers = [{{ type = 'dense', outputs = {outputs} }}]\n\
         [privacy]\nepsilon = 9\ndelta = 1e-5\nepsilon0 = 1\nclip = 1\nrounds = 1\nreports = 1\n\
         min_examples = 1\nmin_volunteers = 1\ncolluding_volunteers = 0\n[data]\n{lines}"
    );
    text.parse::<Task>().unwrap().data
}

/// A table of these `columns`, and the label `y`.
fn table_task(columns: &str) -> Data {
    data(&format!("kind = 'table'\nlabel = 'y'\nclasses = ['good', 'poor']\ncolumns = [{columns}]"), 2)
}

fn answered(data: &Data, files: &[(&str, &[u8])], answers: &[(Topic, &str)]) -> Result<Reading, DataError> {
    let answers = Answers(answers.iter().map(|&(topic, answer)| (topic, answer.to_owned())).collect());
    let mut reader = Reader::new(data, Purpose::Learn, answers.clone());
    let added = files.iter().try_for_each(|(path, bytes)| reader.add(path, Box::new(Cursor::new(bytes.to_vec()))));
    let reading = added.and_then(|()| reader.finish());
    // Every test of plain files also holds the page's small reader to the whole one.
    if let Some(plain) = plainly(data, files, answers) {
        let gist = |reading: &Reading| {
            (reading.examples.digest(), skips(reading), reading.notes.clone(), reading.origins.clone())
        };
        let [found, expected] = [&plain, &reading].map(|result| result.as_ref().map(gist).map_err(ToString::to_string));
        assert_eq!(found, expected);
    }
    reading
}

/// `None` unless the task takes a table, and every file is plain.
fn plainly(data: &Data, files: &[(&str, &[u8])], answers: Answers) -> Option<Result<Reading, DataError>> {
    let mut reader = PlainReader::new(data, Purpose::Learn, answers)?;
    for (path, bytes) in files {
        match reader.add(path, Cursor::new(bytes)) {
            Ok(is_plain) => is_plain.then_some(())?,
            Err(error) => return Some(Err(error)),
        }
    }
    Some(Ok(reader.finish()))
}

fn try_read(data: &Data, files: &[(&str, &[u8])]) -> Result<Reading, String> {
    answered(data, files, &[]).map_err(|error| error.to_string())
}

/// The examples as the model sees them, with `|` between cells.
fn rows(data: &Data, reading: &Reading) -> Vec<String> {
    let (Input::Table(table), examples) = (&data.input, &reading.examples) else { panic!("it is no table") };
    examples.values().chunks(examples.width()).map(|values| describe_row(table, values).join("|")).collect()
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
