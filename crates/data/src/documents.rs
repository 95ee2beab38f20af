//! Texts that come as one file for each example, in folders named after their classes (`docs/data.md`, "Text").

use std::collections::HashMap;

use camel_protocol::{Digest, Hasher};
use camel_task::{Column, Content, Data, Gaps, Input, Target, fold_title};

use crate::decoding::Decoder;
use crate::pictures::Classes;
use crate::table::cell::words;
use crate::{Fault, Pending, Purpose, Reading};

pub(crate) struct Documents {
    classes: Classes,
    purpose: Purpose,
    /// The column's name, folded, and the length of its inputs.
    title: String,
    length: f32,
    has_encoder: bool,
    gaps: Gaps,
    /// The first path of each example. One that is held twice is protected less.
    seen: HashMap<Digest, String>,
}

/// Whether a file is named as plain text is, or has no ending.
pub(crate) fn is_plain(path: &str) -> bool {
    let name = path.rsplit('/').next().unwrap_or_default().to_lowercase();
    name.trim_end_matches(".gz").rsplit_once('.').is_none_or(|(_, ending)| ["txt", "text", "md"].contains(&ending))
}

/// Nothing but its own bytes decides a file's encoding.
pub(crate) fn decode(bytes: &[u8]) -> Result<String, Fault> {
    Ok(Decoder::guessing().decode(bytes)?.0.into_owned())
}

impl Documents {
    /// `None` unless the only input of `data` is a text.
    pub(crate) fn new(data: &Data, purpose: Purpose) -> Option<Self> {
        let Input::Table(table) = &data.input else { return None };
        let classes = if let Target::Classes(classes) = &data.target { &classes[..] } else { &[] };
        let mut columns = table.columns.iter().filter(|column| column.inputs() > 0);
        let (Some(Column { name, content: Content::Text { length, .. }, .. }), None) = (columns.next(), columns.next())
        else {
            return None;
        };
        Some(Self {
            classes: Classes::new(classes),
            purpose,
            title: fold_title(name),
            length: *length,
            has_encoder: table.has_encoder,
            gaps: Gaps::new(&table.missing),
            seen: HashMap::new(),
        })
    }

    /// The label of a file, if it is one example. To learn from, only its path decides that. To predict
    /// for, it is a table if its first line names the column.
    pub(crate) fn label(&self, path: &str, bytes: &[u8]) -> Option<usize> {
        let is_title = |cell: &str| fold_title(cell.trim_matches('"')) == self.title;
        let has_header =
            |text: String| text.lines().take(1).flat_map(|line| line.split([',', ';', '\t', '|'])).any(is_title);
        match self.purpose {
            _ if !is_plain(path) => None,
            Purpose::Learn => self.classes.of_folder(path),
            Purpose::Predict => (!decode(bytes).is_ok_and(has_header)).then_some(0),
        }
    }

    pub(crate) fn read(&mut self, path: &str, bytes: &[u8], label: usize, reading: &mut Reading) -> Result<(), Fault> {
        reading.require_room(1)?;
        let (text, mut values) = (decode(bytes)?, vec![0.0; reading.examples.width()]);
        let pending = self.has_encoder.then(|| Pending::mark(&text, &mut values)).flatten();
        let marked = if let Some(pending) = &pending {
            words::different(&String::from_utf8_lossy(&pending.bytes))
        } else {
            words::hash(&text, self.length, &mut values);
            (0..).zip(&values).filter(|(_, value)| **value != 0.0).map(|(at, _)| at).collect()
        };
        if marked.is_empty() || self.gaps.holds(text.trim()) {
            return Err("it has no words".into());
        }
        let digest = Hasher::new("text").with(&marked).finish();
        if let Some(first) = self.seen.get(&digest).filter(|_| self.purpose == Purpose::Learn) {
            return Err(format!("it has the same words as {first}, and counts once").into());
        }
        self.seen.insert(digest, path.to_owned());
        pending.into_iter().for_each(|pending| reading.pending.add(pending));
        reading.push(path, None, values, label as f32);
        Ok(())
    }
}
