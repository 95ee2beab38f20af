//! Taking files one at a time, and putting pictures and labels together at the end.

use std::collections::HashMap;

use camel_protocol::{Digest, Hasher};
use camel_task::{Data, Input, Shape, Target, fold};

use crate::archive::{Kind, Unpacked, Unpacker};
use crate::idx::Array;
use crate::labels::{Classes, Index, entries};
use crate::sheet::{Book, regularity};
use crate::table::Encoder;
use crate::{DataError, Fault, Reading, is_clutter, limits, pictures, quote};

/// Examples whose origin is kept for a preview.
const PREVIEW: usize = 16;

/// What the examples are for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Purpose {
    /// Training or measuring, which need labels.
    Learn,
    /// Prediction. Labels are not read, and each is 0.
    Predict,
}

/// Pictures wait here, since their labels may be in a later file.
struct Album {
    shape: Shape,
    classes: Vec<String>,
    pictures: Vec<(String, Vec<u8>)>,
    arrays: Vec<Array>,
    books: Vec<(String, Book)>,
    /// The size of the files behind `arrays` and `books`.
    held: usize,
}

enum Sink {
    Table(Encoder),
    Album(Album),
}

/// Turns files into a task's examples.
pub struct Reader {
    unpacker: Unpacker,
    state: State,
}

struct State {
    sink: Sink,
    purpose: Purpose,
    reading: Reading,
    /// The first path of each content. An example that is held twice is protected less.
    seen: HashMap<Digest, String>,
}

/// Skips the file at `path`, or ends the reading if a limit is passed.
fn settle(result: Result<(), Fault>, path: &str, reading: &mut Reading) -> Result<(), DataError> {
    match result {
        Err(Fault::Limit(problem)) => return Err(DataError::new(path, problem)),
        Err(Fault::Unreadable(reason)) => reading.skip(path, None, &reason),
        Ok(()) => {}
    }
    Ok(())
}

impl Reader {
    /// Starts with no files.
    pub fn new(data: &Data, purpose: Purpose) -> Self {
        let sink = match (&data.input, &data.target) {
            (Input::Table(table), target) => Sink::Table(Encoder::new(table, target, purpose)),
            (&Input::Image(shape), target) => {
                let classes = if let Target::Classes(classes) = target { classes.clone() } else { Vec::new() };
                Sink::Album(Album {
                    shape,
                    classes,
                    pictures: Vec::new(),
                    arrays: Vec::new(),
                    books: Vec::new(),
                    held: 0,
                })
            }
        };
        let reading = Reading::new(data.shape().size(), if purpose == Purpose::Learn { PREVIEW } else { usize::MAX });
        Self { unpacker: Unpacker::default(), state: State { sink, purpose, reading, seen: HashMap::new() } }
    }

    /// Refuses a file that is too large, before it is loaded.
    pub fn check_size(path: &str, bytes: u64) -> Result<(), DataError> {
        settle(limits::require_size(bytes), path, &mut Reading::new(1, 0))
    }

    /// Takes one file. `path` has `/` between its parts, and includes the folder that was picked.
    pub fn add(&mut self, path: &str, bytes: &[u8]) -> Result<(), DataError> {
        if is_clutter(path) {
            return Ok(());
        }
        let state = &mut self.state;
        self.unpacker.unpack(path, bytes, &mut |path, file| settle(state.take(path, file), path, &mut state.reading))
    }

    /// Records a file that could not be loaded.
    pub fn skip(&mut self, path: &str, reason: &str) {
        self.state.reading.skip(path, None, reason);
    }

    /// What the files gave. It may be no example at all.
    pub fn finish(self) -> Result<Reading, DataError> {
        let State { sink, purpose, mut reading, .. } = self.state;
        if let Sink::Album(mut album) = sink {
            album.read_arrays(purpose, &mut reading)?;
            album.read_pictures(purpose, &mut reading)?;
        }
        Ok(reading)
    }
}

impl State {
    fn take(&mut self, path: &str, file: Unpacked<'_>) -> Result<(), Fault> {
        let (kind, bytes) = file?;
        // Equal pictures, and equal IDX labels, occur by chance; with equal names too they are copies.
        let named = kind == Kind::Picture || bytes.starts_with(&[0, 0, 8, 1]);
        let name =
            path.trim_end_matches(".gz").rsplit('/').take(if named { 2 } else { 0 }).collect::<Vec<_>>().concat();
        let digest = Hasher::new("file").with(&name).with(bytes).finish();
        if let (Some(first), Purpose::Learn) = (self.seen.get(&digest), self.purpose) {
            return Err(format!("it is a copy of {first}").into());
        }
        self.seen.insert(digest, path.to_owned());
        match (&mut self.sink, kind) {
            (Sink::Table(encoder), Kind::Text | Kind::Workbook) => {
                let book = Book::read(kind, bytes, &encoder.words, |sheet| encoder.score(sheet))?;
                encoder.read(path, &book, &mut self.reading)
            }
            (Sink::Table(_), _) => Err("it holds pictures, and this task takes a table".into()),
            (Sink::Album(album), Kind::Picture) => {
                self.reading.require_room(album.pictures.len() + 1)?;
                album.pictures.push((path.to_owned(), pictures::planes(&pictures::decode(bytes)?, album.shape)));
                Ok(())
            }
            (Sink::Album(album), _) => {
                album.held += bytes.len();
                limits::require(album.held, 2 * limits::FILE_BYTES, "bytes of IDX files and label tables")?;
                if kind == Kind::Idx {
                    album.arrays.push(Array::parse(path, bytes)?);
                } else if self.purpose == Purpose::Learn {
                    let words: Vec<_> = album.classes.iter().map(|class| fold(class)).collect();
                    album.books.push((path.to_owned(), Book::read(kind, bytes, &words, regularity)?));
                } else {
                    return Err("it is not a picture (PNG, JPEG, WebP)".into());
                }
                Ok(())
            }
        }
    }
}

impl Album {
    fn read_arrays(&mut self, purpose: Purpose, reading: &mut Reading) -> Result<(), DataError> {
        let (labels, images): (Vec<_>, Vec<_>) = self.arrays.drain(..).partition(Array::is_labels);
        let mut used = vec![purpose == Purpose::Predict; labels.len()];
        for images in images {
            let partner = (purpose == Purpose::Learn).then(|| images.partner(&labels)).transpose();
            let result = partner.and_then(|partner| {
                if partner.is_some_and(|index| std::mem::replace(&mut used[index], true)) {
                    return Err("the only labels that fit it belong to other images".into());
                }
                images.read(partner.map(|index| &labels[index]), self.shape, self.classes.len(), reading)
            });
            settle(result, &images.path, reading)?;
        }
        for (labels, _) in labels.iter().zip(used).filter(|(_, used)| !used) {
            reading.skip(&labels.path, None, "there is no IDX file with the images for these labels");
        }
        Ok(())
    }

    fn read_pictures(&self, purpose: Purpose, reading: &mut Reading) -> Result<(), DataError> {
        let classes = Classes::new(&self.classes);
        let mut labels: Vec<Option<Result<usize, String>>> =
            self.pictures.iter().map(|(path, _)| classes.of_folder(path).map(Ok)).collect();
        let index = Index::new(self.pictures.iter().map(|(path, _)| path.as_str()));
        for (path, book) in &self.books {
            let read = |sheet| entries(path, sheet, &index, |cell| classes.find(cell).is_some());
            let first =
                book.sheets.iter().map(read).reduce(Result::or).unwrap_or_else(|| Err("it has no rows".to_owned()));
            for entry in first.inspect_err(|reason| reading.skip(path, None, reason)).unwrap_or_default() {
                let Ok(picture) = entry.picture.inspect_err(|reason| reading.skip(path, Some(entry.line), reason))
                else {
                    continue;
                };
                let row = format!("row {} of {path} says {}", entry.line, quote(entry.label));
                labels[picture] = Some(match (labels[picture].take(), classes.find(entry.label)) {
                    (Some(Err(reason)), _) => Err(reason),
                    (_, None) => Err(format!("{row}, which is not one of the task's classes")),
                    (Some(Ok(other)), Some(class)) if other != class => {
                        Err(format!("{row}, but its folder or another row says {}", quote(&self.classes[other])))
                    }
                    (_, Some(class)) => Ok(class),
                });
            }
        }
        for ((path, pixels), label) in self.pictures.iter().zip(labels) {
            let unlabelled =
                || Err("it has no class: its folder is not named after one, and no label table lists it".to_owned());
            match if purpose == Purpose::Learn { label.unwrap_or_else(unlabelled) } else { Ok(0) } {
                Ok(class) => {
                    settle(reading.require_room(1), path, reading)?;
                    reading.push(path, None, pixels.iter().copied().map(pictures::intensity), class as f32);
                }
                Err(reason) => reading.skip(path, None, &reason),
            }
        }
        Ok(())
    }
}
