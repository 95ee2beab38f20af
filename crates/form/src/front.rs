//! What everyone reads alike, before and after the questions.

use serde::{Deserialize, Serialize};

use crate::text::Allowed;
use crate::{FormError, FormTable, Text};

/// A language that the organiser has written in.
#[derive(Clone, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[cfg_attr(feature = "typescript", derive(tsify::Tsify))]
#[serde(deny_unknown_fields)]
pub struct Language {
    /// As browsers name it, such as `en` or `pt-BR`.
    pub tag: String,
    /// What the menu calls it, if not what the browser does.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub name: Option<String>,
}

impl Language {
    /// The most in a form.
    pub const MOST: usize = 50;

    /// Whether `text` has the shape of a tag.
    pub fn is_tag(text: &str) -> bool {
        let (first, mut rest) = (text.split('-').next().unwrap_or_default(), text.split('-').skip(1));
        let is_part =
            |part: &str| (1..=8).contains(&part.len()) && part.bytes().all(|byte| byte.is_ascii_alphanumeric());
        let is_language = (2..=3).contains(&first.len()) && first.bytes().all(|byte| byte.is_ascii_lowercase());
        is_language && text.len() <= 35 && rest.all(is_part)
    }
}

/// The organiser's own texts around the questions. None depends on an answer.
#[derive(Clone, Debug, Default, Serialize)]
#[cfg_attr(feature = "typescript", derive(tsify::Tsify))]
pub struct Front {
    /// The first is for a reader of none of them.
    pub languages: Vec<Language>,
    /// In place of the task's `name`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub title: Option<Text>,
    /// What people should know before they start.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub information: Option<Text>,
    /// What they agree to.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub consent: Option<Text>,
    /// What they read once they have taken part.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub closing: Option<Text>,
}

impl Front {
    /// The most characters in a title, and in a language's name.
    pub const LONGEST_TITLE: usize = 100;

    /// Checks those keys of `table`.
    pub fn new(table: &FormTable) -> Result<Self, FormError> {
        let FormTable { languages, title, information, consent, closing, .. } = table.clone();
        let is_line = |text: &str| text.chars().count() <= Self::LONGEST_TITLE && !text.contains(char::is_control);
        if languages.len() > Language::MOST {
            return Err(FormError::new("form.languages", format!("list at most {}", Language::MOST)));
        }
        for (index, Language { tag, name }) in languages.iter().enumerate() {
            let advice = match () {
                () if !Language::is_tag(tag) => format!("{tag:?} is no tag such as \"en\" or \"pt-BR\""),
                () if languages[..index].iter().any(|other| other.tag == *tag) => format!("{tag:?} is listed twice"),
                () if !name.as_deref().is_none_or(is_line) => format!("keep the name of {tag:?} to one short line"),
                () => continue,
            };
            return Err(FormError::new("form.languages", advice));
        }
        if !title.iter().flat_map(Text::all).all(is_line) {
            let advice = format!("write one line of at most {} characters", Self::LONGEST_TITLE);
            return Err(FormError::new("form.title", advice));
        }
        for (key, text, allowed) in [
            ("form.title", &title, Allowed::Words),
            ("form.information", &information, Allowed::Links),
            ("form.consent", &consent, Allowed::Words),
            ("form.closing", &closing, Allowed::Links),
        ] {
            text.iter().try_for_each(|text| text.check(key, &languages, allowed))?;
        }
        Ok(Self { languages, title, information, consent, closing })
    }
}
