//! CIFAR-10 as IDX files, and beside them a public sample to draft from. They are the same from every source.

use std::fs::{self, File};
use std::io::{BufReader, Read};
use std::path::Path;

use anyhow::{Context, Result, ensure};
use sha2::{Digest, Sha256};

use crate::project::Project;

const PUBLISHER: &str = "https://www.cs.toronto.edu/~kriz/cifar-10-binary.tar.gz";
const ARCHIVE_SHA256: &str = "c4a38c50a1bc5f3a1c5537f2155ab9d68f9f25eb1ed8d9ddda3db29a59bca1dd";
const CLASSES: [&str; 10] = ["airplane", "automobile", "bird", "cat", "deer", "dog", "frog", "horse", "ship", "truck"];
const PLANE: usize = 32 * 32;
/// Training pictures that no volunteer holds, since a task shows their mean features.
const SAMPLE: usize = 1000;

/// A label, and then pixels with their colours side by side.
type Record = [u8; 1 + 3 * PLANE];

/// Adds one of the publisher's files to the training set or the test set. It has one plane after another.
fn add_batch(path: &Path, file: impl Read, sets: &mut [Vec<Record>; 2]) -> Result<()> {
    let (name, mut bytes) = (path.file_name().unwrap_or_default().to_string_lossy(), Vec::new());
    if name.ends_with(".bin") && sets[0].len() + sets[1].len() <= 60_000 {
        file.take(64 << 20).read_to_end(&mut bytes)?;
    }
    let interleave = |planar: &Record| {
        std::array::from_fn(|at| planar[at.checked_sub(1).map_or(0, |at| 1 + at % 3 * PLANE + at / 3)])
    };
    sets[usize::from(name.starts_with("test"))].extend(bytes.as_chunks().0.iter().map(interleave));
    Ok(())
}

fn picture(path: &Path, label: u8) -> Result<Record> {
    let (mut reader, mut record) = (png::Decoder::new(BufReader::new(File::open(path)?)).read_info()?, [label; _]);
    ensure!(reader.output_buffer_size() == Some(3 * PLANE), "it is not 32 by 32 pixels in colour");
    reader.next_frame(&mut record[1..])?;
    Ok(record)
}

fn read(from: &Path) -> Result<[Vec<Record>; 2]> {
    let mut sets = [Vec::new(), Vec::new()];
    if from.is_file() {
        for entry in tar::Archive::new(flate2::read::GzDecoder::new(File::open(from)?)).entries()? {
            let entry = entry?;
            let path = entry.path()?.to_path_buf();
            add_batch(&path, entry, &mut sets)?;
        }
    } else if from.join("train").is_dir() {
        for (set, split) in sets.iter_mut().zip(["train", "test"]) {
            for (label, class) in (0..).zip(CLASSES) {
                let folder = from.join(split).join(class);
                for entry in fs::read_dir(&folder).with_context(|| folder.display().to_string())? {
                    let path = entry?.path();
                    if path.extension().is_some_and(|ending| ending == "png") {
                        set.push(picture(&path, label).with_context(|| path.display().to_string())?);
                    }
                }
            }
        }
    } else {
        for entry in fs::read_dir(from)? {
            let path = entry?.path();
            add_batch(&path, File::open(&path)?, &mut sets)?;
        }
    }
    let counts = sets.each_ref().map(Vec::len);
    ensure!(
        counts == [50_000, 10_000],
        "it gives {counts:?} pictures to train and test on; give the binary version, or PNGs in train/CLASS and test/CLASS"
    );
    Ok(sets)
}

fn write_sample(records: &[Record], folder: &Path) -> Result<()> {
    for (index, [label, pixels @ ..]) in records.iter().enumerate() {
        let class = folder.join(CLASSES.get(usize::from(*label)).context("a label is not from 0 to 9")?);
        fs::create_dir_all(&class)?;
        let mut encoder = png::Encoder::new(File::create(class.join(format!("{index}.png")))?, 32, 32);
        encoder.set_color(png::ColorType::Rgb);
        encoder.write_header()?.write_image_data(pixels)?;
    }
    Ok(())
}

pub(super) fn fetch(project: &Project, from: Option<&Path>, scratch: &Path, folder: &Path) -> Result<()> {
    let archive = scratch.join("cifar-10-binary.tar.gz");
    if from.is_none() {
        super::download(project, PUBLISHER, &archive).context("--from takes its archive, or a folder of its PNGs")?;
        ensure!(super::has_digest(&archive, ARCHIVE_SHA256), "the publisher's archive has another SHA-256");
    }
    let from = from.unwrap_or(&archive);
    for (mut records, split) in
        read(from).with_context(|| from.display().to_string())?.into_iter().zip(["train", "t10k"])
    {
        // That gives every source one order, and a shuffled one.
        records.sort_by_cached_key(|record| <[u8; 32]>::from(Sha256::digest(record)));
        if split == "train" {
            write_sample(&records.split_off(records.len() - SAMPLE), &folder.with_file_name("cifar-10-sample"))?;
        }
        let header = |sizes: &[u32]| -> Vec<u8> {
            [0, 0, 8, sizes.len() as u8].into_iter().chain(sizes.iter().flat_map(|size| size.to_be_bytes())).collect()
        };
        let (mut images, mut labels) = (header(&[records.len() as u32, 32, 32, 3]), header(&[records.len() as u32]));
        for [label, pixels @ ..] in &records {
            labels.push(*label);
            images.extend_from_slice(pixels);
        }
        fs::write(folder.join(format!("{split}-images")), images)?;
        fs::write(folder.join(format!("{split}-labels")), labels)?;
    }
    Ok(())
}
