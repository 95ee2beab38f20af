//! From the languages that a workbook's headers name to the tags that browsers know.

use camel_form::{Front, Language};
use camel_task::fold;

/// A tag, and the names that people give its language.
const NAMES: &str = "am amharic አማርኛ|ar arabic arabe árabe العربية عربي|bn bengali bangla বাংলা|cs czech čeština|da danish dansk|\
    de german deutsch allemand|el greek ελληνικά|en english anglais inglés ingles الإنجليزية|es spanish español espanol espagnol castellano|\
    fa persian farsi dari فارسی|fi finnish suomi|fr french français francais francés frances الفرنسية|ha hausa|he hebrew עברית|hi hindi हिन्दी|\
    hu hungarian magyar|id indonesian|it italian italiano|ja japanese 日本語|km khmer|ko korean 한국어|mk macedonian|ms malay|my burmese|\
    ne nepali|nl dutch nederlands|no norwegian norsk|pl polish polski|ps pashto|pt portuguese português portugues|ro romanian română|\
    ru russian русский|rw kinyarwanda|so somali|sv swedish svenska|sw swahili kiswahili|ta tamil|th thai|tl tagalog filipino|\
    tr turkish türkçe|uk ukrainian українська|ur urdu اردو|vi vietnamese|yo yoruba|zh chinese 中文|zu zulu";

/// The language of a column that names none.
pub(super) const UNNAMED: &str = "und";

/// The languages so far, in the order in which they were met.
#[derive(Clone, Default)]
pub(super) struct Languages(pub(super) Vec<Language>);

fn known(name: &str) -> Option<&'static str> {
    NAMES.split('|').find(|names| names.split(' ').any(|known| known == name))?.split(' ').next()
}

/// `text` in the letter case that tags have, if it is one.
fn tag(text: &str) -> Option<String> {
    let part = |(index, part): (usize, &str)| match (index, part.len()) {
        (1.., 2) => part.to_ascii_uppercase(),
        (1.., 4) if part.is_ascii() => part[..1].to_ascii_uppercase() + &part[1..].to_ascii_lowercase(),
        _ => part.to_ascii_lowercase(),
    };
    Some(text.trim().split(['-', '_']).enumerate().map(part).collect::<Vec<_>>().join("-"))
        .filter(|tag| Language::is_tag(tag))
}

impl Languages {
    /// The tag for a header's `English (en)`, `English` or `en`. A name that is not known gets a private one.
    pub(super) fn tag_of(&mut self, written: &str) -> String {
        let written = &*written.replace('（', "(").replace('）', ")");
        let bracketed = written.trim().strip_suffix(')').and_then(|rest| rest.rsplit_once('('));
        let (name, stated) =
            bracketed.and_then(|(name, text)| Some((name, Some(tag(text)?)))).unwrap_or((written, None));
        let name = name.split_whitespace().collect::<Vec<_>>().join(" ").replace(char::is_control, "");
        let (folded, name) = (fold(&name), name.chars().take(Front::LONGEST_TITLE).collect::<String>());
        if folded == "default" {
            return UNNAMED.to_owned();
        }
        let same = self.0.iter().find(|language| language.name.as_deref().map(fold).as_ref() == Some(&folded));
        let bare = || tag(&name).filter(|tag| tag.len() == 2 || tag.contains('-'));
        let found =
            stated.or_else(|| Some(known(&folded)?.to_owned())).or_else(|| Some(same?.tag.clone())).or_else(bare);
        let tag = found.unwrap_or_else(|| format!("{UNNAMED}-x-{}", self.0.len() + 1));
        if self.0.iter().all(|language| language.tag != tag) {
            // A browser has the names of the common ones.
            let is_named = known(&folded).is_none() && !folded.is_empty() && !tag.eq_ignore_ascii_case(&folded);
            self.0.push(Language { tag: tag.clone(), name: is_named.then_some(name) });
        }
        tag
    }
}
