//! The sheet `settings`: the title, the languages, and the texts around the questions.

use camel_form::text::plain;
use camel_form::{Front, Language, Text};

use super::findings::{Findings, Place};
use super::languages::{Languages, UNNAMED};
use super::sheet::{Row, Sheet};
use super::wording::{self, Role};

/// The columns that are read, and two by which ODK's servers know a form.
const KNOWN: [&str; 8] =
    ["form_title", "heading", "information", "consent", "closing", "default_language", "form_id", "version"];

const UNTRANSLATED: &str = "it lacks a translation, so those readers get another language.";

#[derive(Clone)]
pub(super) struct Settings {
    pub(super) front: Front,
}

impl Settings {
    pub(super) fn new(sheet: Option<&Sheet>, mut languages: Languages, findings: &mut Findings) -> Self {
        sheet.inspect(|sheet| sheet.list_unused(&KNOWN, findings));
        let row = sheet.and_then(|sheet| sheet.rows.first());
        let stated =
            row.map(|row| row.get("default_language")).filter(|name| !name.is_empty() && !languages.0.is_empty());
        if let Some(tag) = stated.map(|name| languages.tag_of(name)).filter(|tag| tag != UNNAMED) {
            languages.0.sort_by_key(|language| language.tag != tag);
        }
        let mut settings = Self { front: Front { languages: languages.0, ..Front::default() } };
        if let Some(row) = row {
            let mut text = |key: &str, role| settings.text(row, key, role, findings);
            // ODK refuses a `form_title` in several languages.
            let title = text("heading", Role::Words).or_else(|| text("form_title", Role::Words));
            let texts = (text("information", Role::Page), text("consent", Role::Words), text("closing", Role::Page));
            (settings.front.information, settings.front.consent, settings.front.closing) = texts;
            settings.front.title = title.map(|title| wording::mapped(&title, |text| short(text, &row.place, findings)));
        }
        settings
    }

    /// The tag of the language for readers of none.
    pub(super) fn first(&self) -> &str {
        self.front.languages.first().map_or(UNNAMED, |language| &language.tag)
    }

    /// Makes a language of the labels that name none, if they stand beside others that do.
    pub(super) fn allow_for_unnamed(&mut self, survey: &Sheet) {
        let labels = || survey.rows.iter().filter_map(|row| row.cells.get("label"));
        if labels().any(|texts| texts.contains_key(UNNAMED) && texts.contains_key(self.first()) && texts.len() > 1) {
            self.front.languages.insert(0, Language { tag: UNNAMED.to_owned(), name: Some("Default".to_owned()) });
        }
    }

    pub(super) fn text(&self, row: &Row, key: &str, role: Role, findings: &mut Findings) -> Option<Text> {
        // A column that names no language is for all of them.
        if let Some(texts) = row.cells.get(key).filter(|texts| !texts.contains_key(UNNAMED)) {
            let tags = self.front.languages.iter().map(|language| &*language.tag);
            let lacking: Vec<_> = tags.filter(|tag| *tag != UNNAMED && !texts.contains_key(*tag)).collect();
            if !lacking.is_empty() {
                findings.doubt(&row.place, UNTRANSLATED, &format!("{key} in {}", lacking.join(", ")));
            }
        }
        wording::text(row.cells.get(key), role, self.first(), (&row.place, findings))
    }

    /// The title, as a task's `name`.
    pub(super) fn name(&self) -> Option<String> {
        self.front.title.as_ref().map(|title| title.get([self.first()]).to_owned()).filter(|name| !name.is_empty())
    }
}

fn short(title: &str, place: &Place, findings: &mut Findings) -> String {
    let title = if title.contains(['*', '\n']) { plain(title) } else { title.to_owned() };
    if title.chars().count() > Front::LONGEST_TITLE {
        findings.change(place, "a title is cut at 100 characters.", "");
    }
    title.chars().take(Front::LONGEST_TITLE).collect()
}
