//! IDX files.

use camel_data::{Purpose, Split, idx, read_path};
use camel_task::Data;
use proptest::prelude::*;
use proptest::sample::Index;

use crate::{assert_same, assert_skipped, gzip, read, seeded};

/// Two colour images of 1×2 pixels, and their labels.
const IMAGES: [u8; 32] =
    [0, 0, 8, 4, 0, 0, 0, 2, 0, 0, 0, 1, 0, 0, 0, 2, 0, 0, 0, 3, 255, 0, 51, 0, 255, 102, 1, 2, 3, 4, 5, 6];
const LABELS: [u8; 10] = [0, 0, 8, 1, 0, 0, 0, 2, 1, 0];

static DATA: std::sync::LazyLock<Data> = std::sync::LazyLock::new(|| {
    crate::data("kind = 'image'\nchannels = 3\nheight = 1\nwidth = 2\nclasses = ['a', 'b']", 2)
});

fn pair(first: &[u8], second: &[u8]) -> camel_data::Reading {
    read(&DATA, &[("first", first), ("second", second)])
}

#[test]
fn colours_become_planes_whatever_the_order_or_packing() {
    let reading = pair(&IMAGES, &LABELS);
    assert_eq!(reading.examples.values()[..6], [1.0, 0.0, 0.0, 1.0, 0.2, 0.4]);
    assert_eq!(reading.examples.labels(), [1.0, 0.0]);
    assert_same(&pair(&gzip(&LABELS), &gzip(&IMAGES)), &reading, "gzip");
}

#[test]
fn each_fault_names_its_file_and_cause() {
    let mut tall = IMAGES;
    tall.swap(11, 15);
    let cases: [(&[u8], &[u8], &str); 6] = [
        (b"label,pixel", &LABELS, "second: there is no IDX file with the images"),
        (&IMAGES[..31], &LABELS, "first: its header promises 12 values, but it holds 11"),
        (&gzip(&IMAGES)[..20], &LABELS, "first: it is damaged or cut short"),
        (&tall, &LABELS, "first: its images are 3×2×1, but the task needs 3×1×2"),
        (&IMAGES, &[0, 0, 8, 1, 0, 0, 0, 1, 1], "first: there is no IDX file with labels for its 2 images"),
        (&IMAGES, &[0, 0, 8, 1, 0, 0, 0, 2, 1, 2], "first: its label 2 is not one of the task's classes"),
    ];
    for (first, second, expected) in cases {
        assert_skipped(&pair(first, second), 0, expected);
    }
}

#[test]
fn a_folder_keeps_its_splits_apart_and_pairs_files_by_name() {
    let folder = tempfile::tempdir().unwrap();
    let put = |name: &str, bytes: &[u8]| std::fs::write(folder.path().join(name), bytes).unwrap();
    let labels = |split| {
        read_path(&DATA, folder.path(), split, Purpose::Learn, &Default::default()).unwrap().examples.labels().to_vec()
    };
    put("Latest-Images.idx3-ubyte", &IMAGES);
    put("Latest-Images.idx3-ubyte.gz", &gzip(&IMAGES));
    put("._Latest-Images.idx3-ubyte", b"Finder's");
    put("latest-labels.idx1-ubyte.gz", &gzip(&LABELS));
    assert_eq!(labels(Split::Test), [1.0, 0.0]);
    put("t10k-images", &[&IMAGES[..31], &[9]].concat());
    put("t10k-labels", &[0, 0, 8, 1, 0, 0, 0, 2, 1, 1]);
    assert_eq!([labels(Split::Train), labels(Split::Test)], [[1.0, 0.0], [1.0, 1.0]]);
    assert_eq!(labels(Split::All), [1.0, 0.0, 1.0, 1.0]);
}

proptest! {
    #![proptest_config(seeded(2000))]

    #[test]
    fn damaged_files_are_refused_or_read_exactly(edits in prop::collection::vec(any::<(Index, u8)>(), 1..4)) {
        let mut bytes = [&IMAGES[..], &LABELS].concat();
        for (at, byte) in edits {
            *at.get_mut(&mut bytes) = byte;
        }
        let reading = pair(&bytes[..32], &bytes[32..]);
        prop_assert!(reading.skipped > 0 || idx::encode(DATA.shape(), &reading.examples).concat() == bytes);
    }
}
