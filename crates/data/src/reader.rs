//! Taking files one at a time, each to the part that reads the task's kind of example.

use camel_task::{Data, Input, Target, Task};
use image::RgbaImage;

use crate::decoding::Decoder;
use crate::files::{File, Kind, Unpacker};
use crate::pending::FINGERPRINT;
use crate::pictures::Album;
use crate::plain::Tables;
use crate::{Answers, DataError, Fault, Pending, Reading, Source};

/// What the examples are for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Purpose {
    /// Training or measuring, which need labels.
    Learn,
    /// Prediction. Labels are not read, and each is 0.
    Predict,
}

enum Sink {
    Table(Tables),
    Album(Album),
}

/// A picture that only a browser may be able to decode.
pub struct Foreign {
    /// The file.
    pub bytes: Vec<u8>,
    path: String,
    advice: &'static str,
}

/// What reading stops for.
pub enum Pause {
    /// It is for [`Reader::add_decoded`].
    Foreign(Foreign),
    /// They are for the task's encoder.
    Pending(Vec<Pending>),
}

/// Turns files into a task's examples.
pub struct Reader {
    unpacker: Unpacker,
    sink: Sink,
    reading: Reading,
}

impl Reader {
    /// Starts with no files.
    pub fn new(data: &Data, purpose: Purpose, answers: Answers) -> Self {
        Self::encoding(data, purpose, answers, None)
    }

    /// The same. If the task has an encoder, each picture's example is its fingerprint.
    pub fn for_task(task: &Task, purpose: Purpose, answers: Answers) -> Self {
        Self::encoding(&task.data, purpose, answers, task.model.encoder().map(|(step, _)| step.outputs))
    }

    fn encoding(data: &Data, purpose: Purpose, answers: Answers, outputs: Option<usize>) -> Self {
        let classes = if let Target::Classes(classes) = &data.target { &classes[..] } else { &[] };
        let sink = match &data.input {
            Input::Table(table) => Sink::Table(Tables::new(data, table, purpose, answers)),
            &Input::Image(picture) => Sink::Album(Album::new(picture, classes, purpose, outputs.is_some())),
        };
        let reading = match (&sink, outputs) {
            (Sink::Album(_), Some(outputs)) => Reading::new(FINGERPRINT, purpose).with_room_for(outputs),
            _ => Reading::new(data.shape().size(), purpose),
        };
        Self { unpacker: Unpacker::new(Decoder::knowing(classes)), sink, reading }
    }

    /// Reads one file, with all that is in it. `path` has `/` between its parts, and includes the
    /// folder that was picked.
    pub fn add(&mut self, path: &str, source: Box<dyn Source>) -> Result<(), DataError> {
        self.add_with(path, source, |_| Ok(()))
    }

    /// The same, and `encode` is given what waits for the encoder. The last of that stays in the [`Reading`].
    pub(crate) fn add_with(
        &mut self,
        path: &str,
        source: Box<dyn Source>,
        mut encode: impl FnMut(Vec<Pending>) -> Result<(), DataError>,
    ) -> Result<(), DataError> {
        self.open(path, source);
        while let Some(pause) = self.read_on()? {
            match pause {
                Pause::Foreign(foreign) => self.add_decoded(foreign, None),
                Pause::Pending(pending) => encode(pending),
            }?;
        }
        Ok(())
    }

    /// [`Reader::add`] in steps, for a browser: call [`Reader::read_on`] until it gives `None`.
    pub fn open(&mut self, path: &str, source: Box<dyn Source>) {
        self.unpacker.give(path, source);
    }

    /// Reads to the end of the open file, or until there is something for the caller to do.
    pub fn read_on(&mut self) -> Result<Option<Pause>, DataError> {
        while let Some((path, file)) = self.unpacker.next() {
            let result = match (file, &self.sink) {
                (Ok(File { kind: Kind::Foreign(advice), bytes }), Sink::Album(_)) => {
                    return Ok(Some(Pause::Foreign(Foreign { bytes, path, advice })));
                }
                (file, _) => file.and_then(|file| self.take(&path, file)),
            };
            self.reading.settle(&path, result)?;
            if self.reading.pending.len() >= Pending::BATCH {
                return Ok(Some(Pause::Pending(self.reading.pending.take())));
            }
        }
        Ok(None)
    }

    /// Takes a picture's width and its upright RGBA pixels, or skips it if there are none.
    pub fn add_decoded(&mut self, foreign: Foreign, pixels: Option<(u32, Vec<u8>)>) -> Result<(), DataError> {
        let Foreign { bytes, path, advice } = foreign;
        let image = pixels.and_then(|(width, rgba)| {
            let height = (rgba.len() / 4).checked_div(width as usize).filter(|&height| height > 0)?;
            RgbaImage::from_raw(width, height as u32, rgba)
        });
        let result = match (&mut self.sink, image) {
            (Sink::Album(album), Some(image)) => album.add_picture(&path, &bytes, Some(image), &mut self.reading),
            _ => Err(advice.into()),
        };
        self.reading.settle(&path, result)
    }

    /// Records a file that could not be loaded.
    pub fn skip(&mut self, path: &str, reason: &str) {
        self.reading.skip(path, None, reason);
    }

    /// What the files gave. It may be no example at all.
    pub fn finish(mut self) -> Result<Reading, DataError> {
        if let Sink::Album(album) = self.sink {
            album.finish(&mut self.reading)?;
        }
        Ok(self.reading)
    }

    fn take(&mut self, path: &str, file: File) -> Result<(), Fault> {
        match (&mut self.sink, file.kind) {
            (Sink::Table(tables), Kind::Text) => tables.read_text(path, &file.bytes, &mut self.reading),
            (Sink::Table(tables), Kind::Workbook(kind)) => {
                tables.read_workbook(path, kind, &file.bytes, &mut self.reading)
            }
            (Sink::Table(..), _) => Err("it holds pictures, and this task takes a table".into()),
            (Sink::Album(album), Kind::Picture) => album.add_picture(path, &file.bytes, None, &mut self.reading),
            (Sink::Album(album), _) => album.add_other(path, file),
        }
    }
}
