//! Looking at a public sample, to draft a task from it. No volunteer's data comes through here.

mod bands;
mod classes;
mod columns;
mod contents;
mod header;
mod lists;
mod owners;
mod people;
mod quantities;
mod records;
mod roles;
mod rows;
mod values;

use std::collections::HashSet;
use std::path::Path;

use camel_protocol::{Digest, Hasher};
use camel_task::{Shape, fold};

pub use contents::{Contents, Numbers, SampleColumn, SampleTable, Ticks};
pub use roles::Role;
pub use values::Values;

use crate::decoding::Decoder;
use crate::documents::{self, is_plain};
use crate::files::{File, Kind, Unpacker, walk};
use crate::pictures::decode::decode;
pub use crate::table::cell::Detail;
use crate::table::grid::Book;
use crate::{Answers, DataError, Fault, limits};

/// What a sample holds.
pub enum Sample {
    /// A table.
    Table(SampleTable),
    /// Pictures.
    Pictures {
        /// The largest height and width, with 1 channel if all are grey.
        shape: Shape,
        /// The names of their folders, or the labels in their table.
        classes: Vec<String>,
    },
    /// One text in each file.
    Texts {
        /// The names of their folders.
        classes: Vec<String>,
    },
}

struct Files {
    books: Vec<(String, Book)>,
    /// The cells and the bytes in `books`.
    held: (usize, usize),
    pictures: Vec<String>,
    /// The files that are named as plain text is, and the hashes of their first lines.
    texts: Vec<String>,
    openings: HashSet<Digest>,
    shape: Shape,
}

impl Files {
    fn add(&mut self, path: &str, file: &File) -> Result<(), Fault> {
        match file.kind {
            Kind::Picture => {
                let (image, Shape { channels, height, width }) = (decode(&file.bytes, None)?, self.shape);
                let grey = channels == 1 && image.pixels().all(|pixel| pixel[0] == pixel[1] && pixel[1] == pixel[2]);
                let (height, width) = (height.max(image.height() as usize), width.max(image.width() as usize));
                self.shape = Shape { channels: if grey { 1 } else { 3 }, height, width };
                self.pictures.push(path.to_owned());
            }
            Kind::Foreign(advice) => return Err(advice.into()),
            Kind::Idx => return Err("IDX files do not name their classes; start from tasks/fashion.toml".into()),
            Kind::Text | Kind::Workbook(_) => {
                if file.kind == Kind::Text && is_plain(path) {
                    let opening = documents::decode(&file.bytes)?.lines().next().map(fold).unwrap_or_default();
                    self.openings.insert(Hasher::new("line").with(&opening).finish());
                    self.texts.push(path.to_owned());
                }
                let book = Book::without_task(file, &mut Decoder::guessing(), true)?;
                self.held = book.grids.iter().map(|grid| grid.size()).fold(self.held, |a, b| (a.0 + b.0, a.1 + b.1));
                limits::require(self.held.0, limits::CELLS, "cells")?;
                limits::require(self.held.1, limits::UNPACKED_BYTES, "bytes of text")?;
                self.books.push((path.to_owned(), book));
            }
        }
        Ok(())
    }
}

/// Looks at a table, or at a folder or zip of tables, pictures or texts. A table's header is found by its
/// shape, unless `header_row` names its row. The columns to `keep` are taken for answers, whatever they look like.
pub fn examine(
    path: &Path,
    header_row: Option<usize>,
    keep: &[String],
    answers: &Answers,
) -> Result<Sample, DataError> {
    let shape = Shape::flat(1);
    let (books, held, pictures, texts, openings) = Default::default();
    let mut sample = Files { books, held, pictures, texts, openings, shape };
    let (mut unpacker, mut problem) = (Unpacker::new(Decoder::guessing()), None);
    walk(
        path,
        |_| true,
        |name, source| {
            unpacker.give(name, source.map_err(|reason| DataError::new(name, reason))?);
            for (path, file) in &mut unpacker {
                match file.and_then(|file| sample.add(&path, &file)) {
                    Err(fault @ Fault::Unreadable(_)) => drop(problem.get_or_insert(fault.at(&path))),
                    other => other.map_err(|fault| fault.at(&path))?,
                }
            }
            Ok(())
        },
    )?;
    let Files { books, pictures, texts, openings, shape, .. } = sample;
    if !pictures.is_empty() {
        let classes = classes::find(&pictures, &books, !keep.is_empty())
            .map_err(|advice| DataError::new(path.display(), advice))?;
        return Ok(Sample::Pictures { shape, classes });
    }
    // Tables that belong together share a header.
    let are_texts = texts.len() >= 4 && 2 * openings.len() > texts.len() && 2 * texts.len() > books.len();
    if let (true, None, Ok(classes)) = (are_texts, header_row, classes::find(&texts, &[], false)) {
        return Ok(Sample::Texts { classes });
    }
    let nothing = || problem.unwrap_or_else(|| DataError::new(path.display(), "it holds no table and no pictures"));
    Ok(Sample::Table(rows::find(&books, header_row, answers).ok_or_else(nothing)??.table(answers, keep)))
}
