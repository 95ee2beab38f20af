//! The IDX reader.

use std::io::Write;

use camel_data::{Examples, Split, idx, read_folder};
use camel_task::Data;
use proptest::prelude::*;
use proptest::sample::Index;
use proptest::test_runner::RngSeed;

/// Two colour images of 1×2 pixels, and their labels.
const IMAGES: [u8; 32] =
    [0, 0, 8, 4, 0, 0, 0, 2, 0, 0, 0, 1, 0, 0, 0, 2, 0, 0, 0, 3, 255, 0, 51, 0, 255, 102, 1, 2, 3, 4, 5, 6];
const LABELS: [u8; 10] = [0, 0, 8, 1, 0, 0, 0, 2, 1, 0];

fn data() -> Data {
    toml::from_str("kind = 'image'\nchannels = 3\nheight = 1\nwidth = 2\nclasses = ['a', 'b']").unwrap()
}

fn decode(first: &[u8], second: &[u8]) -> Result<Examples, String> {
    idx::decode(&data(), [("first", first), ("second", second)]).map_err(|error| error.to_string())
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

#[test]
fn colours_become_planes_whatever_the_order_or_packing() {
    let examples = decode(&IMAGES, &LABELS).unwrap();
    assert_eq!((&examples.values()[..6], examples.labels()), (&[1.0, 0.0, 0.0, 1.0, 0.2, 0.4][..], &[1, 0][..]));
    assert!(decode(&gzip(&LABELS), &gzip(&IMAGES)).unwrap() == examples);
    assert_eq!(idx::encode(data().shape(), &examples), [IMAGES.to_vec(), LABELS.to_vec()]);
}

#[test]
fn each_fault_names_its_file_and_cause() {
    let mut tall = IMAGES;
    tall.swap(11, 15);
    let bomb = gzip(&vec![0; 1 << 20]).repeat(257);
    let cases: [(&[u8], &[u8], &str); 8] = [
        (b"label,pixel", &LABELS, "first: it is not an IDX file"),
        (&IMAGES[..31], &LABELS, "first: its header promises 12 values, but it holds 11"),
        (&gzip(&IMAGES)[..20], &LABELS, "first: the gzip file is damaged"),
        (&bomb, &LABELS, "first: it is larger than the limit of 256 MiB"),
        (&tall, &LABELS, "first: its images are 3×2×1, but the task needs 3×1×2"),
        (&IMAGES, &IMAGES, "one file must hold images and the other their labels"),
        (&IMAGES, &[0, 0, 8, 1, 0, 0, 0, 1, 1], "second: it has 1 labels for the 2 images"),
        (&IMAGES, &[0, 0, 8, 1, 0, 0, 0, 2, 1, 2], "second: label number 2 is not one of the task's classes"),
    ];
    for (first, second, expected) in cases {
        let message = decode(first, second).err().unwrap();
        assert!(message.contains(expected), "{message}");
    }
}

#[test]
fn a_folder_keeps_its_splits_apart_and_never_guesses() {
    let folder = tempfile::tempdir().unwrap();
    let put = |name: &str, bytes: &[u8]| std::fs::write(folder.path().join(name), bytes).unwrap();
    let read = |split| {
        read_folder(&data(), folder.path(), split).map(|examples| examples.len()).map_err(|error| error.problem)
    };
    put("Train-Images.idx3-ubyte", &IMAGES);
    put("Train-Images.idx3-ubyte.gz", &gzip(&IMAGES));
    put("._Train-Images.idx3-ubyte", b"Finder's");
    put("latest_labels.gz", &gzip(&LABELS));
    put("t10k-images-idx3-ubyte", &IMAGES);
    assert_eq!(read(Split::Train), Ok(2));
    assert!(read(Split::Test).unwrap_err().contains("no IDX file of labels"));
    put("more-images", &IMAGES);
    assert!(read(Split::Train).unwrap_err().contains("keep only one"));
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 2000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn damaged_files_are_refused_or_read_exactly(edits in prop::collection::vec(any::<(Index, u8)>(), 1..4)) {
        let mut bytes = [&IMAGES[..], &LABELS].concat();
        for (at, byte) in edits {
            *at.get_mut(&mut bytes) = byte;
        }
        if let Ok(examples) = decode(&bytes[..32], &bytes[32..]) {
            prop_assert_eq!(idx::encode(data().shape(), &examples).concat(), bytes);
        }
    }
}
