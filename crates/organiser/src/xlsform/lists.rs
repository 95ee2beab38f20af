//! The sheets `choices` and `external_choices`.

use std::collections::{BTreeMap, HashMap};

use camel_form::Text;
use camel_task::{Table, fold};

use super::findings::{Findings, Place};
use super::settings::Settings;
use super::sheet::Sheet;
use super::wording::{MEDIA, Role};

const MOST_VALUES: usize = 10_000;

#[derive(Clone)]
pub(super) struct Choice {
    pub(super) place: Place,
    pub(super) name: String,
    pub(super) label: Option<Text>,
    /// Its other cells, by their headers' keys.
    pub(super) cells: BTreeMap<String, String>,
}

/// Each list, by its folded name.
#[derive(Clone)]
pub(super) struct Lists(pub(super) BTreeMap<String, Vec<Choice>>);

impl Lists {
    pub(super) fn new<'a>(
        sheets: impl Iterator<Item = &'a Sheet>,
        settings: &Settings,
        findings: &mut Findings,
    ) -> Self {
        let mut lists = BTreeMap::<_, Vec<_>>::new();
        for row in sheets.flat_map(|sheet| &sheet.rows).filter(|row| !row.get("list_name").is_empty()) {
            let name = row.get("name").split_whitespace().collect::<Vec<_>>().join(" ");
            if !(1..=Table::LONGEST_VALUE).contains(&name.chars().count()) || name.contains(char::is_control) {
                findings.leave_out(&row.place, "a choice needs a name of 1 to 200 characters.", row.get("list_name"));
                continue;
            }
            if ["image", "audio", "video"].iter().any(|key| row.cells.contains_key(*key)) {
                findings.change(&row.place, MEDIA, "");
            }
            let label = settings.text(row, "label", Role::Label, findings);
            let cells = row.cells.keys().map(|key| (key.clone(), row.get(key).to_owned())).collect();
            lists.entry(fold(row.get("list_name"))).or_default().push(Choice {
                place: row.place.clone(),
                name,
                label,
                cells,
            });
        }
        Self(lists)
    }

    /// The key of the list `name`, or of a copy that ends with "other".
    pub(super) fn find(&mut self, name: &str, or_other: bool, place: &Place) -> Option<String> {
        let key = fold(name);
        let choices = self.0.get(&key)?;
        if !or_other || choices.iter().any(|choice| choice.name == "other") {
            return Some(key);
        }
        let other = Choice { place: place.clone(), name: "other".to_owned(), label: None, cells: BTreeMap::new() };
        // No list has a space in its name.
        let (key, choices) = (format!("{key} or other"), choices.iter().cloned().chain([other]).collect());
        self.0.entry(key.clone()).or_insert(choices);
        Some(key)
    }

    /// The names in a list, each once, or why they cannot be a column's values.
    pub(super) fn values(&self, list: &str) -> Result<Vec<String>, String> {
        let (mut seen, mut values) = (HashMap::new(), Vec::new());
        for Choice { name, place, .. } in &self.0[list] {
            match seen.insert(fold(name), name) {
                None => values.push(name.clone()),
                Some(earlier) if earlier == name => {}
                Some(earlier) => {
                    return Err(format!(
                        "sheet {}, row {}: {name:?} differs from {earlier:?} only in letter case",
                        place.sheet, place.line
                    ));
                }
            }
        }
        if values.len() > MOST_VALUES { Err(format!("it has more than {MOST_VALUES} choices")) } else { Ok(values) }
    }
}
