//! Pictures wait here, since their labels and their copies may be in later files.

use std::collections::HashMap;
use std::collections::hash_map::Entry;

use camel_protocol::{Digest, Hasher};
use image::RgbaImage;

use super::idx::Array;
use super::store::Store;
use super::{Classes, Index, decode, entries};
use crate::decoding::Decoder;
use crate::files::{File, Kind};
use crate::table::grid::Book;
use crate::{DataError, Fault, Purpose, Reading, limits, quote};

struct Picture {
    path: String,
    /// Its index in the store, which pictures with the same pixels share.
    original: usize,
}

/// A class, or why the picture's is not sure. `None` if nothing gives it one.
type Label = Option<Result<usize, String>>;

pub(crate) struct Album {
    wanted: camel_task::Picture,
    store: Store,
    classes: Vec<String>,
    purpose: Purpose,
    pictures: Vec<Picture>,
    /// The index in the store, by a digest of a picture's file, and by one of its pixels.
    originals: HashMap<Digest, usize>,
    alike: HashMap<Digest, usize>,
    /// The first path of each other file's content. An example that is held twice is protected less.
    seen: HashMap<Digest, String>,
    arrays: Vec<Array>,
    tables: Vec<(String, File)>,
    /// The size of the files behind `arrays` and `tables`.
    held: usize,
}

impl Album {
    pub(crate) fn new(wanted: camel_task::Picture, classes: &[String], purpose: Purpose, has_encoder: bool) -> Self {
        let (pictures, originals, alike, seen, arrays, tables, held) = Default::default();
        let (store, classes) = (Store::new(has_encoder), classes.to_vec());
        Self { wanted, store, classes, purpose, pictures, originals, alike, seen, arrays, tables, held }
    }

    /// Takes a picture's file, with its pixels if a browser has `decoded` it.
    pub(crate) fn add_picture(
        &mut self,
        path: &str,
        bytes: &[u8],
        decoded: Option<RgbaImage>,
        reading: &mut Reading,
    ) -> Result<(), Fault> {
        reading.require_room(self.pictures.len() + 1)?;
        let original = match self.originals.entry(Hasher::new("file").with(bytes).finish()) {
            Entry::Occupied(first) => *first.get(),
            Entry::Vacant(new) => {
                let own = || decode::decode(bytes, Some(self.wanted));
                let image = decoded.map_or_else(own, |image| Ok(decode::on_white(image.into())))?;
                // Tagging a picture changes its file, and not its pixels. A checksum of all of them is enough beside
                // the planes, and is far quicker in a browser than a digest.
                let planes = decode::planes(&image, self.wanted);
                let pixels =
                    Hasher::new("pixels").with(&planes[..]).with(&image.dimensions()).with(&crc32fast::hash(&image));
                *new.insert(
                    *self.alike.entry(pixels.finish()).or_insert_with(|| self.store.add(planes, &mut reading.pending)),
                )
            }
        };
        self.pictures.push(Picture { path: path.to_owned(), original });
        Ok(())
    }

    fn refuse_copy(&mut self, path: &str, bytes: &[u8]) -> Result<(), Fault> {
        // Equal IDX labels occur by chance; with equal names too they are copies.
        let parts = if bytes.starts_with(&[0, 0, 8, 1]) { 2 } else { 0 };
        let name: String = path.trim_end_matches(".gz").rsplit('/').take(parts).collect();
        let digest = Hasher::new("file").with(&name).with(bytes).finish();
        if let Some(first) = self.seen.get(&digest) {
            return Err(format!("it is a copy of {first}").into());
        }
        self.seen.insert(digest, path.to_owned());
        Ok(())
    }

    /// Takes an IDX file, or what may be a table of labels.
    pub(crate) fn add_other(&mut self, path: &str, file: File) -> Result<(), Fault> {
        if self.purpose == Purpose::Learn {
            self.refuse_copy(path, &file.bytes)?;
        }
        self.held += file.bytes.len();
        limits::require(self.held, 2 * limits::FILE_BYTES, "bytes of IDX files and label tables")?;
        match (file.kind, self.purpose) {
            (Kind::Idx, _) => self.arrays.push(Array::parse(path, &file.bytes)?),
            (_, Purpose::Learn) => self.tables.push((path.to_owned(), file)),
            (_, Purpose::Predict) => return Err("it is not a picture (PNG, JPEG, WebP, GIF, BMP, TIFF)".into()),
        }
        Ok(())
    }

    pub(crate) fn finish(mut self, reading: &mut Reading) -> Result<(), DataError> {
        self.read_arrays(reading)?;
        let labels = match self.purpose {
            Purpose::Learn => self.once_each(self.labels(reading)?),
            Purpose::Predict => vec![Ok(0); self.pictures.len()],
        };
        for (Picture { path, original }, label) in self.pictures.iter().zip(labels) {
            let result = label.map_err(Fault::from).and_then(|class| {
                reading.require_room(1)?;
                reading.push_picture(path, None, self.store.get(*original), class);
                Ok(())
            });
            reading.settle(path, result)?;
        }
        Ok(())
    }

    fn read_arrays(&mut self, reading: &mut Reading) -> Result<(), DataError> {
        let (labels, images): (Vec<_>, Vec<_>) = self.arrays.drain(..).partition(Array::is_labels);
        let mut used = vec![self.purpose == Purpose::Predict; labels.len()];
        for images in images {
            let partner = (self.purpose == Purpose::Learn).then(|| images.partner(&labels)).transpose();
            let result = partner.and_then(|partner| {
                if partner.is_some_and(|index| std::mem::replace(&mut used[index], true)) {
                    return Err("the only labels that fit it belong to other images".into());
                }
                let labels = partner.map(|index| &labels[index]);
                images.check(labels, self.wanted.shape, self.classes.len())?;
                images.read(labels, self.wanted.shape, &mut self.store, reading)
            });
            reading.settle(&images.path, result)?;
        }
        for (labels, _) in labels.iter().zip(used).filter(|(_, used)| !used) {
            reading.skip(&labels.path, None, "there is no IDX file with the images for these labels");
        }
        Ok(())
    }

    /// What each picture's folder and the tables say of it.
    fn labels(&self, reading: &mut Reading) -> Result<Vec<Label>, DataError> {
        let (classes, paths) = (Classes::new(&self.classes), self.pictures.iter().map(|picture| &picture.path));
        let mut labels: Vec<Label> = paths.clone().map(|path| classes.of_folder(path).map(Ok)).collect();
        let index = Index::new(paths.clone().map(String::as_str));
        let mut decoder = Decoder::knowing(self.classes.iter().chain(paths));
        for (path, file) in &self.tables {
            let result = Book::without_task(file, &mut decoder, false).and_then(|book| {
                for entry in entries(path, &book, &index, |cell| classes.find(cell).is_some())? {
                    let row = format!("row {} of {path} says {}", entry.line, quote(entry.label));
                    match entry.picture {
                        Ok(picture) => self.relabel(&mut labels[picture], classes.find(entry.label), &row),
                        Err(reason) => reading.skip(path, Some(entry.line), &reason),
                    }
                }
                Ok(())
            });
            reading.settle(path, result)?;
        }
        Ok(labels)
    }

    fn relabel(&self, label: &mut Label, class: Option<usize>, row: &str) {
        *label = Some(match (label.take(), class) {
            (Some(Err(reason)), _) => Err(reason),
            (_, None) => Err(format!("{row}, which is not one of the task's classes")),
            (Some(Ok(other)), Some(class)) if other != class => {
                Err(format!("{row}, but its folder or another row says {}", quote(&self.classes[other])))
            }
            (_, Some(class)) => Ok(class),
        });
    }

    /// Leaves one of each picture's copies with a class, unless they have different ones.
    fn once_each(&self, labels: Vec<Label>) -> Vec<Result<usize, String>> {
        // For each original: the first copy with a class, that class, and one with another.
        let mut groups = HashMap::<usize, (usize, usize, Option<usize>)>::new();
        for (index, (picture, label)) in self.pictures.iter().zip(&labels).enumerate() {
            if let Some(Ok(class)) = *label {
                let (_, first_class, rival) = groups.entry(picture.original).or_insert((index, class, None));
                *rival = rival.or((class != *first_class).then_some(index));
            }
        }
        let path = |index: usize| &self.pictures[index].path;
        let choose = |(index, label): (usize, Label)| match groups.get(&self.pictures[index].original) {
            Some(&(first, _, Some(rival))) => {
                Err(format!("the same picture is in two classes, as {} and {}", path(first), path(rival)))
            }
            Some(&(first, ..)) if first != index => Err(format!("it is a copy of {}", path(first))),
            _ => label.unwrap_or_else(|| {
                Err("it has no class: its folder is not named after one, and no label table lists it".to_owned())
            }),
        };
        labels.into_iter().enumerate().map(choose).collect()
    }
}
