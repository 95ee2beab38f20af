//! The results' own words and numbers, in each of Camel's languages. `locales/` has the words.

use std::collections::BTreeMap;

const CATALOGUES: [(&str, &str); 4] = [
    ("en", include_str!("../../locales/en.toml")),
    ("es", include_str!("../../locales/es.toml")),
    ("fr", include_str!("../../locales/fr.toml")),
    ("ar", include_str!("../../locales/ar.toml")),
];

/// What each word in braces stands for.
pub(super) type Fillings<'a> = [(&'a str, &'a str)];

pub(super) struct Catalogue(BTreeMap<String, String>);

impl Catalogue {
    /// English stands in for a `language` that Camel lacks.
    pub fn new(language: &str) -> Self {
        let (_, text) = CATALOGUES.iter().find(|(tag, _)| *tag == language).unwrap_or(&CATALOGUES[0]);
        Self(toml::from_str(text).expect("a test reads each catalogue"))
    }

    pub fn word(&self, key: &str) -> &str {
        &self.0[key]
    }

    /// It fills in once, so braces in an organiser's text stay as they are.
    pub fn say(&self, key: &str, fillings: &Fillings<'_>) -> String {
        let mut pieces = self.word(key).split('{');
        let first = pieces.next().unwrap_or_default().to_owned();
        pieces.filter_map(|piece| piece.split_once('}')).fold(first, |said, (name, rest)| {
            said + fillings.iter().find(|(known, _)| *known == name).map_or("", |(_, text)| text) + rest
        })
    }

    /// The same, for so many things.
    pub fn count(&self, key: &str, count: u32, fillings: &Fillings<'_>) -> String {
        let mut digits = count.to_string();
        (1..digits.len()).rev().skip(2).step_by(3).for_each(|place| digits.insert_str(place, self.word("thousands")));
        self.say(
            &if count == 1 { format!("{key}_one") } else { key.to_owned() },
            &[fillings, &[("count", &digits)]].concat(),
        )
    }

    /// A number that was written with a point.
    pub fn number(&self, text: &str) -> String {
        text.replace('.', self.word("decimal"))
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    #[test]
    fn every_language_has_every_key_with_the_same_blanks() {
        let blanks = |language: &str| {
            let of = |(key, text): (String, String)| {
                let names = text.split('{').skip(1).map(|piece| piece.split_once('}').unwrap().0.to_owned());
                let names: BTreeSet<_> = names.filter(|name| !(key.ends_with("_one") && name == "count")).collect();
                (key, names)
            };
            Catalogue::new(language).0.into_iter().map(of).collect::<Vec<_>>()
        };
        CATALOGUES.iter().for_each(|(language, _)| assert_eq!(blanks(language), blanks("en"), "{language}"));
    }
}
