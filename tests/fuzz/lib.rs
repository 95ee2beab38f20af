//! What the fuzz targets share.

// These are compiled here, since their crates would bring Burn along.
#[allow(dead_code)]
#[path = "../../crates/volunteer/src/ledger.rs"]
pub mod ledger;
#[path = "../../crates/learning/model/src/file.rs"]
pub mod model_file;
#[allow(dead_code)]
#[path = "../../crates/volunteer/src/study.rs"]
mod study;

use std::io::Cursor;
use std::sync::LazyLock;

use borsh::{BorshDeserialize, BorshSerialize};
use camel_data::{Answers, Purpose, Reader, Reading};
use camel_protocol::{Digest, Rules, Seed, ServerSecret, wire};
use camel_task::{Data, Task};

fn data(lines: &str) -> Data {
    let task = include_str!("../../tasks/adult.toml");
    let (start, end) = (task.find("kind =").unwrap(), task.find("[model]").unwrap());
    format!("{}classes = ['a', 'b']\n{lines}\n{}", &task[..start], &task[end..]).parse::<Task>().unwrap().data
}

pub static PICTURES: LazyLock<Data> = LazyLock::new(|| data("kind = 'image'\nchannels = 3\nheight = 1\nwidth = 2"));

pub static TABLE: LazyLock<Data> = LazyLock::new(|| {
    data(
        "kind = 'table'\nlabel = 'y'\nheaderless = true\ncolumns = [{ name = 'n', type = 'number', range = [0, 2000] },
         { name = 'c', type = 'category', values = ['é', '1', '1-5', 'a, b c'], optional = true, several = true, separator = ';' },
         { name = 'd', type = 'date', range = ['2000-01-01', '2030-01-01'], optional = true, other = true },
         { name = 't', type = 'time', optional = true }, { name = 's', type = 'duration', range = [0, 99], optional = true }]",
    )
});

/// Files are refused, or give examples within the task's ranges.
pub fn files(data: &Data, files: &[&[u8]]) {
    let mut reader = Reader::new(data, Purpose::Learn, Answers::default());
    let added = files
        .iter()
        .zip(["a/1", "2"])
        .try_for_each(|(bytes, path)| reader.add(path, Box::new(Cursor::new(bytes.to_vec()))));
    if let Ok(Reading { examples, .. }) = added.and(reader.finish()) {
        assert!(examples.values().iter().all(|value| value.abs() <= 1.0));
        assert!(examples.labels().iter().all(|&label| label == 0.0 || label == 1.0));
    }
}

/// A frame is refused, or encodes back to itself.
pub fn frame<T: BorshDeserialize + BorshSerialize>(bytes: &[u8]) {
    if let Ok(message) = wire::decode::<T>(bytes, usize::MAX) {
        assert_eq!(wire::encode(&message), bytes);
    }
}

pub static SECRET: LazyLock<ServerSecret> = LazyLock::new(|| ServerSecret::new(&Seed::public("server", 0)));

pub static SEALED: LazyLock<Rules> = LazyLock::new(|| Rules {
    deployment: Digest([0; 32]),
    organiser: None,
    reports: 2,
    directions: camel_protocol::Directions::Chosen,
    lanes: camel_protocol::Lanes::single(),
    run: 1,
    floor: 1,
    capacity: 1,
    cover: 0,
    opened: None,
    verified: true,
    numbers: Some(3),
    floor_once_closed: None,
    stores_output: false,
});
