//! Pictures, and their labels.

use std::io::Cursor;
use std::sync::LazyLock;

use camel_data::{Answers, Purpose, Reader, Split, read_path};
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
        saved(image.to_rgb8(), ImageFormat::Gif),
        saved(image.to_rgb8(), ImageFormat::Bmp),
        saved(image.to_rgb16(), ImageFormat::Tiff),
    ] {
        assert_eq!((values(&GREY, &bytes), values(&task(3), &bytes)), (vec![10, 200], [10, 200].repeat(3)));
    }
    let colour = saved(RgbImage::from_raw(2, 1, vec![255, 0, 0, 1, 2, 3]).unwrap(), ImageFormat::Png);
    assert_eq!((values(&task(3), &colour), values(&GREY, &colour)), (vec![255, 1, 0, 2, 0, 3], vec![76, 2]));
    let layered = RgbaImage::from_raw(2, 1, vec![0, 0, 0, 0, 0, 0, 0, 255]).unwrap();
    assert_eq!(values(&GREY, &saved(layered, ImageFormat::Png)), [255, 0]);
}

/// A TIFF of 2×1 pixels with these `samples`, and these tags of 16-bit numbers besides its size.
fn tiff(is_little: bool, tags: &[(u16, &[u16])], samples: &[u8]) -> Vec<u8> {
    let short = |number: u16| if is_little { number.to_le_bytes() } else { number.to_be_bytes() };
    let long = |number: usize| if is_little { (number as u32).to_le_bytes() } else { (number as u32).to_be_bytes() };
    let length = [samples.len() as u16];
    let mut tags = [&[(256, &[2][..]), (257, &[1]), (273, &[8]), (279, &length)], tags].concat();
    tags.sort();
    let (mut data, mut directory) = (samples.to_vec(), short(tags.len() as u16).to_vec());
    for (tag, values) in tags {
        let mut bytes: Vec<_> = values.iter().flat_map(|&value| short(value)).collect();
        if bytes.len() > 4 {
            let place = long(8 + data.len());
            data.extend(std::mem::replace(&mut bytes, place.into()));
        }
        bytes.resize(4, 0);
        directory.extend([&short(tag)[..], &short(3), &long(values.len()), &bytes].concat());
    }
    [if is_little { b"II*\0" } else { b"MM\0*" }, &long(8 + data.len())[..], &data, &directory, &[0; 4]].concat()
}

#[test]
fn a_tiff_may_have_a_palette_few_shades_alpha_or_ycbcr() {
    let palette = |bits: u16, scale: u16| {
        Vec::from_iter((0..3 << bits).map(|at| [10, 200][usize::from(at % 2)] * scale + (at >> bits) * scale))
    };
    for is_little in [true, false] {
        let read = |tags: &[(u16, &[u16])], samples: &[u8]| values(&task(3), &tiff(is_little, tags, samples));
        for (bits, samples, scale) in [(8, &[4, 7][..], 257), (4, &[0x23], 256), (1, &[0x40], 257), (2, &[0x10], 1)] {
            let found = read(&[(258, &[bits]), (262, &[3]), (320, &palette(bits, scale))], samples);
            assert_eq!(found, [10, 200, 11, 201, 12, 202], "{bits} bits");
        }
        let mirrored = read(&[(258, &[8]), (262, &[3]), (274, &[2]), (320, &palette(8, 257))], &[0, 1]);
        assert_eq!(mirrored[..2], [200, 10]);
        assert_eq!(read(&[(258, &[4]), (262, &[1])], &[0x1f])[..2], [17, 255]);
        assert_eq!(read(&[(258, &[8, 8]), (262, &[1]), (277, &[2]), (338, &[2])], &[9, 255, 9, 0])[..2], [9, 255]);
        let ycbcr = [(258, &[8, 8, 8][..]), (262, &[6]), (277, &[3]), (530, &[1, 1])];
        assert_eq!(read(&ycbcr, &[76, 85, 255, 50, 128, 128]), [254, 50, 0, 50, 0, 50]);
    }
    let skipped =
        |tags: &[(u16, &[u16])], why| assert_skipped(&read(&GREY, &[("café/x", &tiff(true, tags, &[1]))]), 0, why);
    skipped(&[(258, &[8, 8, 8]), (262, &[8]), (277, &[3])], "this kind of picture is not read");
    skipped(&[(258, &[8]), (262, &[3])], "damaged or cut short");
}

#[test]
fn a_copy_has_the_same_pixels_whatever_its_file_says_besides() {
    let (image, plain) = (grey(10, 200), photo(1));
    let tagged = [&plain[..2], b"\xff\xfe\0\x06Mira", &plain[2..]].concat();
    for copies in [[plain, tagged], [saved(image.clone(), ImageFormat::Png), saved(image.to_rgb8(), ImageFormat::Bmp)]]
    {
        assert_skipped(&read(&GREY, &[("café/a", &copies[0]), ("café/b", &copies[1])]), 1, "it is a copy of café/a");
    }
    // These two are alike only once they are shrunk.
    let specked = |at: u32| saved(GrayImage::from_fn(40, 40, |x, y| [u8::from(x + y == at)].into()), ImageFormat::Png);
    assert_eq!(read(&GREY, &[("café/a", &specked(0)), ("café/b", &specked(1))]).examples.len(), 2);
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
        ("Café/@eaDir/1.png/thumbnail.png", &photo(1)),
    ];
    assert_same(&read(&GREY, &[("d.zip", &zip(&untidy))]), &clean, "an untidy zip");
    for table in [
        "file,label\n1.png,T-shirt/top\n2.png,Café\n3.png,Café",
        "Our photos\n\nrow;note;Class;Image\n3;a; t-shirt/top;C:\\old\\img\\1.PNG\n1;b;CAFÉ;img/2.png\n2;c;café;./3.png",
        ",image_id,label\n1,3,Café\n2,1,T-shirt/top\n3,2,Café",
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
    huge[frame + 5..][..4].copy_from_slice(&[0x3a, 0x98, 0x3a, 0x98]);
    let cases: [(&str, &[u8], usize, &str); 14] = [
        ("d/Café/a (1).png", &png, 1, "it is a copy of d/Café/a.png"),
        ("d/T-shirt_top/z.png", &png, 0, "the same picture is in two classes"),
        ("d/Café/b.avif", b"\0\0\0\x18ftypavif", 1, "it is an AVIF picture"),
        ("d/Café/b.dng", b"II*\0", 1, "a camera's raw file"),
        ("d/hat/b.png", &jpeg, 1, "d/hat/b.png: it has no class"),
        ("copy/Café/a.png", &png, 1, "it is a copy of d/Café/a.png"),
        ("d/Café/b.png", &png[..png.len() - 20], 1, "damaged or cut short"),
        ("d/Café/b.jpg", &jpeg[..jpeg.len() - 10], 1, "cut short"),
        ("d/Café/b.jpg", &huge, 1, "its 15000×15000 pixels are over the limit of 210 million"),
        ("d/Café/b.heic", b"\0\0\0\x18ftypheic", 1, "it is a HEIC picture"),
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

#[test]
fn a_zip_from_windows_has_its_names_in_a_dos_code_page() {
    let data = data("kind = 'image'\nchannels = 1\nheight = 1\nwidth = 2\nclasses = ['кот', 'пёс']", 2);
    let mut bytes = zip(&[("AAA/1.png", &photo(1)), ("BBB/2.png", &photo(6))]);
    for (placeholder, class) in [(b"AAA/", "кот"), (b"BBB/", "пёс")] {
        while let Some(at) = bytes.windows(4).position(|window| window == placeholder) {
            bytes[at..at + 3].copy_from_slice(&encoding_rs::IBM866.encode(class).0);
        }
    }
    assert_eq!(read(&data, &[("z", &bytes)]).examples.labels(), [0.0, 1.0]);
}

#[test]
fn a_phones_folder_is_read_with_its_videos_and_its_largest_photos() {
    let folder = tempfile::tempdir().unwrap();
    let class = folder.path().join("Café");
    std::fs::create_dir(&class).unwrap();
    let large = GrayImage::from_fn(9248, 6936, |x, _| [if x < 4624 { 0 } else { 255 }].into());
    std::fs::write(class.join("large.jpg"), saved(large, ImageFormat::Jpeg)).unwrap();
    std::fs::write(class.join("film.mp4"), b"\0\0\0\x18ftypmp42").unwrap();
    std::fs::File::options().write(true).open(class.join("film.mp4")).unwrap().set_len(5 << 30).unwrap();
    let reading = read_path(&GREY, folder.path(), Split::All, Purpose::Learn, &Answers::default()).unwrap();
    assert_skipped(&reading, 1, "film.mp4: it is a video");
    assert!(reading.examples.values()[0] < 0.2 && reading.examples.values()[1] > 0.8);
}

#[test]
fn a_class_with_test_in_its_name_is_no_test_set() {
    let data = data("kind = 'image'\nchannels = 1\nheight = 1\nwidth = 2\nclasses = ['beaker', 'test tube']", 2);
    let folder = tempfile::tempdir().unwrap();
    let count =
        |split| read_path(&data, folder.path(), split, Purpose::Learn, &Answers::default()).unwrap().examples.len();
    for (class, orientation, expected) in [("beaker", 1, [1, 1]), ("test tube", 3, [2, 2]), ("test/beaker", 6, [2, 1])]
    {
        std::fs::create_dir_all(folder.path().join(class)).unwrap();
        std::fs::write(folder.path().join(class).join("1.jpg"), photo(orientation)).unwrap();
        assert_eq!([Split::Train, Split::Test].map(count), expected, "{class}");
    }
}

#[test]
fn a_browser_decodes_what_the_reader_cannot() {
    let mut reader = Reader::new(&GREY, Purpose::Learn, Answers::default());
    let files: [(&str, &[u8]); 2] = [("Café/1", b"\0\0\0\x18ftypavif"), ("Café/2", b"\0\0\0\x18ftypheic")];
    reader.open("z", Box::new(Cursor::new(zip(&files))));
    for pixels in [Some((2, vec![0, 0, 0, 255, 0, 0, 0, 0])), None] {
        let Some(camel_data::Pause::Foreign(foreign)) = reader.read_on().unwrap() else { panic!("it is foreign") };
        reader.add_decoded(foreign, pixels).unwrap();
    }
    assert!(reader.read_on().unwrap().is_none());
    let reading = reader.finish().unwrap();
    assert_skipped(&reading, 1, "z/Café/2: it is a HEIC picture");
    assert_eq!(reading.examples.values(), [0.0, 1.0]);
}

proptest! {
    #![proptest_config(seeded(600))]

    #[test]
    fn a_damaged_picture_is_read_or_skipped(format in 0..6_usize, at: Index, byte: u8) {
        use ImageFormat::{Bmp, Gif, Png, Tiff, WebP};
        let other = |format| saved(grey(1, 2).to_rgb8(), format);
        let mut bytes = [Png, WebP, Gif, Bmp, Tiff].get(format).copied().map_or_else(|| photo(6), other);
        *at.get_mut(&mut bytes) = byte;
        let reading = read(&GREY, &[("café/x", &bytes)]);
        prop_assert_eq!(reading.examples.len() + reading.skipped, 1);
    }
}

#[test]
fn a_crop_keeps_the_middle_and_its_shape_at_any_size() {
    let task = |fit: &str| {
        data(&format!("kind = 'image'\nchannels = 1\nheight = 4\nwidth = 4\nclasses = ['x', 'café']\n{fit}"), 2)
    };
    // White, but for a black square in the middle.
    let framed = |width: u32, height: u32| {
        let is_inside = |at: u32, side: u32| (2 * at + 1).abs_diff(side) < width.min(height);
        GrayImage::from_fn(width, height, |x, y| {
            [if is_inside(x, width) && is_inside(y, height) { 0 } else { 255 }].into()
        })
    };
    for (width, height, format) in [(12, 4, ImageFormat::Png), (2, 10, ImageFormat::Png), (192, 64, ImageFormat::Jpeg)]
    {
        let bytes = saved(framed(width, height), format);
        assert_eq!(values(&task("fit = 'crop'"), &bytes), [0; 16]);
        assert!(values(&task(""), &bytes)[0] > 200);
    }
    let turned = values(&task("fit = 'crop'"), &photo(6));
    assert!(turned[0] > 200 && turned[3] < 50 && turned[12] > 200, "{turned:?}");
}

#[test]
fn with_an_encoder_each_picture_keeps_its_own_features_and_label() {
    let task: camel_task::Task = format!(
        "format = 1\nname = 'Sums'\noptimiser = {{ learning_rate = 1 }}
        data = {{ kind = 'image', channels = 1, height = 1, width = 2, classes = ['T-shirt/top', 'café'] }}
        [model]\nfeatures = [{{ type = 'encoder', sha256 = '{:064}', outputs = 3 }}]
        layers = [{{ type = 'dense', outputs = 2 }}]
        [privacy]\nepsilon = 99\ndelta = 1e-5\nepsilon0 = 1\nclip = 1\nrounds = 1\nreports = 1\nmin_examples = 1
        min_volunteers = 1\ncolluding_volunteers = 0",
        0
    )
    .parse()
    .unwrap();
    let (mut reader, mut pending) = (Reader::for_task(&task, Purpose::Learn, Answers::default()), Vec::new());
    for index in (0..100).chain([3, 19]) {
        let path = format!("{}/{index}.png", ["T-shirt_top", "café", "neither"][index as usize % 3]);
        reader.open(&path, Box::new(Cursor::new(saved(grey(index, 100), ImageFormat::Png))));
        while let Some(camel_data::Pause::Pending(batch)) = reader.read_on().unwrap() {
            pending.extend(batch);
        }
    }
    let (mut reading, kept) = (reader.finish().unwrap(), || (0..100_u8).filter(|index| index % 3 < 2));
    assert_eq!(pending.len(), 64);
    pending.extend(reading.pending.take());
    assert_eq!(pending.len(), 100);
    let summing = |key: &_| {
        let pixels = &pending.iter().find(|pending| pending.key == *key)?.bytes;
        Some([pixels[0], pixels[1], pixels[0] + pixels[1]].map(f32::from).into())
    };
    assert!(camel_data::with_features(&task, reading.examples.clone().into_parts(), |_| None).is_err());
    let examples = camel_data::with_features(&task, reading.examples.into_parts(), summing).unwrap();
    assert_eq!(
        examples.values(),
        kept().flat_map(|index| [index, 100, index + 100].map(f32::from)).collect::<Vec<_>>()
    );
    assert_eq!(examples.labels(), kept().map(|index| f32::from(index % 3)).collect::<Vec<_>>());
    assert_eq!((reading.pictures, reading.skipped), (kept().take(6).map(|index| vec![index, 100]).collect(), 35));
}
