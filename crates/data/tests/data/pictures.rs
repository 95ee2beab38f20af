//! Pictures, and their labels.

use std::io::Cursor;
use std::sync::LazyLock;

use camel_task::Data;
use image::codecs::jpeg::JpegEncoder;
use image::{DynamicImage, GrayImage, ImageEncoder, ImageFormat, RgbImage, RgbaImage};
use proptest::prelude::*;
use proptest::sample::Index;

use crate::{assert_same, assert_skipped, data, read, seeded, zip};

fn task(channels: usize) -> Data {
    data(&format!("kind = 'image'\nchannels = {channels}\nheight = 1\nwidth = 2\nclasses = ['T-shirt/top', 'Café']"), 2)
}

static GREY: LazyLock<Data> = LazyLock::new(|| task(1));

fn saved(image: impl Into<DynamicImage>, format: ImageFormat) -> Vec<u8> {
    let mut bytes = Cursor::new(Vec::new());
    image.into().write_to(&mut bytes, format).unwrap();
    bytes.into_inner()
}

fn grey(left: u8, right: u8) -> DynamicImage {
    GrayImage::from_raw(2, 1, vec![left, right]).unwrap().into()
}

fn values(data: &Data, bytes: &[u8]) -> Vec<u8> {
    read(data, &[("café/x", bytes)]).examples.values().iter().map(|value| (value * 255.0).round() as u8).collect()
}

/// A JPEG of 64×64 that is dark at the top, with an EXIF orientation.
fn photo(orientation: u8) -> Vec<u8> {
    let (image, mut bytes) = (GrayImage::from_fn(64, 64, |_, y| [if y < 32 { 0 } else { 255 }].into()), Vec::new());
    let mut encoder = JpegEncoder::new_with_quality(&mut bytes, 95);
    encoder
        .set_exif_metadata([b"MM\0*\0\0\0\x08\0\x01\x01\x12\0\x03\0\0\0\x01\0", &[orientation][..], &[0; 6]].concat())
        .unwrap();
    image.write_with_encoder(encoder).unwrap();
    bytes
}

#[test]
fn every_format_and_depth_gives_the_same_pixels() {
    let image = grey(10, 200);
    for bytes in [
        saved(image.clone(), ImageFormat::Png),
        saved(image.to_rgb8(), ImageFormat::Png),
        saved(image.to_rgba16(), ImageFormat::Png),
        saved(image.to_rgb8(), ImageFormat::WebP),
    ] {
        assert_eq!((values(&GREY, &bytes), values(&task(3), &bytes)), (vec![10, 200], [10, 200].repeat(3)));
    }
    let colour = saved(RgbImage::from_raw(2, 1, vec![255, 0, 0, 1, 2, 3]).unwrap(), ImageFormat::Png);
    assert_eq!((values(&task(3), &colour), values(&GREY, &colour)), (vec![255, 1, 0, 2, 0, 3], vec![76, 2]));
    let layered = RgbaImage::from_raw(2, 1, vec![0, 0, 0, 0, 0, 0, 0, 255]).unwrap();
    assert_eq!(values(&GREY, &saved(layered, ImageFormat::Png)), [255, 0]);
}

#[test]
fn a_photo_is_turned_upright_and_then_resized() {
    let [upright, clockwise, anticlockwise] = [1, 6, 8].map(|orientation| values(&GREY, &photo(orientation)));
    assert!(upright[0] == upright[1] && upright[0].abs_diff(128) < 3, "{upright:?}");
    assert!(clockwise[0] > 200 && clockwise[1] < 55 && anticlockwise == [clockwise[1], clockwise[0]], "{clockwise:?}");
}

#[test]
fn folders_label_tables_and_zips_give_the_same_examples() {
    let [a, b, c] = [(0, 1), (2, 3), (4, 5)].map(|(left, right)| saved(grey(left, right), ImageFormat::Png));
    let folders: [(&str, &[u8]); 3] = [("d/T-shirt_top/1.png", &a), ("d/Café/1.png", &b), ("d/Café/2.png", &c)];
    let clean = read(&GREY, &folders);
    assert_eq!(clean.examples.labels(), [0.0, 1.0, 1.0]);
    let untidy: [(&str, &[u8]); 6] = [
        ("CAFE\u{301} /2026/2.JPG", &c),
        ("cafe\u{301}\\1", &b),
        ("t shirt top/1.png", &a),
        ("__MACOSX/Café/._1.png", b"x"),
        ("Café/.DS_Store", b"x"),
        ("Café/Thumbs.db", b"x"),
    ];
    assert_same(&read(&GREY, &[("d.zip", &zip(&untidy))]), &clean, "an untidy zip");
    for table in [
        "file,label\n1.png,T-shirt/top\n2.png,Café\n3.png,Café",
        "Our photos\n\nrow;note;Class;Image\n3;a; t-shirt/top;C:\\old\\img\\1.PNG\n1;b;CAFÉ;img/2.png\n2;c;café;./3.png",
        "1\tx\tT-shirt/top\n2\ty\tCafé\n3\tz\tCafé",
    ] {
        let files = [("d/labels", table.as_bytes()), ("d/img/1.png", &a), ("d/img/2.png", &b), ("d/img/3.png", &c)];
        assert_same(&read(&GREY, &files), &clean, table);
    }
}

#[test]
fn a_picture_with_no_sure_label_or_content_is_skipped_with_the_cause() {
    let (png, jpeg) = (saved(grey(0, 1), ImageFormat::Png), photo(1));
    let mut huge = jpeg.clone();
    let frame = huge.windows(2).position(|pair| pair == [0xff, 0xc0]).unwrap();
    huge[frame + 5..][..4].copy_from_slice(&[0x23, 0x28, 0x23, 0x28]);
    let cases: [(&str, &[u8], usize, &str); 10] = [
        ("d/hat/b.png", &png, 1, "d/hat/b.png: it has no class"),
        ("copy/Café/a.png", &png, 1, "it is a copy of d/Café/a.png"),
        ("d/Café/b.png", &png[..png.len() - 20], 1, "damaged or cut short"),
        ("d/Café/b.jpg", &jpeg[..jpeg.len() - 10], 1, "cut short"),
        ("d/Café/b.jpg", &huge, 1, "its 9000×9000 pixels are over the limit of 64 million"),
        ("d/Café/b.heic", b"\0\0\0\x18ftypheic", 1, "save it as PNG, JPEG or WebP"),
        ("d/notes.txt", b"hello", 1, "d/notes.txt: it is not a picture"),
        (
            "d/l.csv",
            "file,label\nz.png,Café\na.png,Café".as_bytes(),
            1,
            "row 2: no readable picture is named \"z.png\"",
        ),
        (
            "d/l.csv",
            b"file,label\na.png,hat",
            0,
            "row 2 of d/l.csv says \"hat\", which is not one of the task's classes",
        ),
        ("d/l.csv", b"file,label\na.png,T-shirt/top", 0, "but its folder or another row says \"Café\""),
    ];
    for (path, bytes, left, expected) in cases {
        assert_skipped(&read(&GREY, &[("d/Café/a.png", &png), (path, bytes)]), left, expected);
    }
}

proptest! {
    #![proptest_config(seeded(600))]

    #[test]
    fn a_damaged_picture_is_read_or_skipped(format in 0..3_usize, at: Index, byte: u8) {
        let mut bytes = [photo(6), saved(grey(1, 2), ImageFormat::Png), saved(grey(1, 2), ImageFormat::WebP)][format].clone();
        *at.get_mut(&mut bytes) = byte;
        let reading = read(&GREY, &[("café/x", &bytes)]);
        prop_assert_eq!(reading.examples.len() + reading.skipped, 1);
    }
}
