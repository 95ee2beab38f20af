//! All that is not taken over as it stands, for the organiser to read.

use std::collections::BTreeMap;
use std::fmt::{self, Display, Formatter};

/// A row of a sheet.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Place {
    pub(crate) sheet: &'static str,
    pub(crate) line: usize,
    /// What the row is called.
    pub(crate) name: String,
}

/// What was left out of a workbook, changed or doubted, where, and what to do about it. Rows with one cause are listed together.
#[derive(Clone, Debug, Default)]
pub struct Findings {
    left_out: BTreeMap<String, Vec<(Place, String)>>,
    changed: BTreeMap<String, Vec<(Place, String)>>,
    doubted: BTreeMap<String, Vec<(Place, String)>>,
}

impl Findings {
    /// The `cause` is shared by many rows, and says what to do. The `detail` is this row's own, or empty.
    pub(crate) fn leave_out(&mut self, place: &Place, cause: &str, detail: &str) {
        self.left_out.entry(cause.to_owned()).or_default().push((place.clone(), detail.to_owned()));
    }

    /// The same, for a row that is kept.
    pub(crate) fn change(&mut self, place: &Place, cause: &str, detail: &str) {
        self.changed.entry(cause.to_owned()).or_default().push((place.clone(), detail.to_owned()));
    }

    /// The same, for a row that is taken as it stands.
    pub(crate) fn doubt(&mut self, place: &Place, cause: &str, detail: &str) {
        self.doubted.entry(cause.to_owned()).or_default().push((place.clone(), detail.to_owned()));
    }

    /// The cause for which the row with this `name` was left out.
    pub(crate) fn cause_of(&self, name: &str) -> Option<String> {
        self.left_out.iter().find_map(|(cause, rows)| {
            let (place, _) = rows.iter().find(|(place, _)| place.name.eq_ignore_ascii_case(name))?;
            Some(format!("sheet {}, row {}: {cause}", place.sheet, place.line))
        })
    }
}

impl Display for Findings {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        let is_gone = |place: &Place| self.left_out.values().flatten().any(|(gone, _)| gone == place);
        let kinds =
            [("Left out", &self.left_out, false), ("Changed", &self.changed, true), ("Check", &self.doubted, true)];
        for (heading, causes, is_kept) in kinds {
            let kept = |rows: &'_ Vec<(Place, String)>| {
                let mut rows: Vec<_> = rows.iter().filter(|(place, _)| !(is_kept && is_gone(place))).cloned().collect();
                rows.sort();
                rows.dedup();
                rows
            };
            let mut causes: Vec<_> = causes.iter().map(|(cause, rows)| (kept(rows), cause)).collect();
            causes.sort();
            for (rows, cause) in causes.into_iter().filter(|(rows, _)| !rows.is_empty()) {
                writeln!(out, "{heading}: {cause}")?;
                for (Place { sheet, line, name }, detail) in rows {
                    let name = if name.is_empty() { name } else { format!(", {name}") };
                    let detail = if detail.is_empty() { detail } else { format!(": {detail}") };
                    let text: String = format!("{name}{detail}").chars().take(300).collect();
                    writeln!(out, "  sheet {sheet}, row {line}{}", text.replace(char::is_control, " "))?;
                }
            }
        }
        Ok(())
    }
}
