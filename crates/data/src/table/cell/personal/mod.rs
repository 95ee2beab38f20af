//! Cells that tell who someone is, or how to reach them, whatever their header. Only drafts ask, so that they copy none.

mod names;
mod numbers;

use std::collections::HashSet;
use std::sync::LazyLock;

use camel_task::fold;
use regex_lite::Regex;

pub(crate) use names::are_everyday;

use super::dates;
use super::numbers::narrowed;

/// What a cell gives away.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Detail {
    /// An email address, a phone number, a handle or a link.
    Contact,
    /// A street, a full postcode or a point on the map.
    Address,
    /// A person's name.
    Name,
    /// The name or the address of a device.
    Device,
    /// A code that stands for one person or one row.
    Code,
}

/// Only this many characters of a cell are looked at. No longer one is ever copied.
const LOOKED_AT: usize = 300;

fn pattern(text: &str) -> Regex {
    Regex::new(text).expect("the pattern is valid")
}

static CONTACT: LazyLock<Regex> = LazyLock::new(|| {
    pattern(concat!(
        r"[^\s@] ?@ ?[^\s@.\d][^\s@.]*[.,][^\s@\d]{2}|[^\s@]@\d+\.[a-z]|(^|\s)@[a-z_]\w\w",
        r"|[\[(]at[\])]| at \S+( dot |\.(com|org|net|edu)\b)|https?://|\bwww\.\w|\w\.(com|org|net|me|io)/\w",
    ))
});
static ADDRESS: LazyLock<Regex> = LazyLock::new(|| {
    pattern(concat!(
        r"\b\d+[a-z]?,? (\S+ ){1,3}(street|st|road|rd|lane|ln|avenue|ave|boulevard|blvd|drive|dr|close|court|ct|crescent",
        r"|terrace|place|square|row|yard|way|grove|gardens|mews|parade|wharf|highway|hwy|circle|trail)($|[,.]| [^o])",
        r"|(strasse|str\.|weg|gasse|platz|allee|damm|laan|straat|gracht|gatan|vägen|vej|gade|katu|veien|utca) ?\d",
        r"|\d( bis)?,? (rue|avenue|boulevard|bd|chemin|allée|impasse|quai) |\bp\.? ?o\.? box \d|\d(丁目|番地|号|號)|(로|길) \d",
        r"|(^|\s)(calle|c/|avenida|av\.|carrer|plaza|via|viale|corso|piazza|rua|ul\.|ulica|ул\.|улица) [^\d,]+,? (n[oº°]\.? ?)?\d+[a-z]?($|[,/ ])",
        r"|\b[a-z]{1,2}\d[a-z\d]? ?\d[abd-hjlnp-uw-z]{2}\b|\b[a-z]\d[a-z] \d[a-z]\d\b|\d\.\d{4,}°? ?[ns]?[,; ]+-?\d+\.\d{4}",
    ))
});
/// A number that counts something is no house's.
static COUNT: LazyLock<Regex> = LazyLock::new(|| {
    pattern(
        r"\d ?(mins?|minutes?|hours?|hrs?|km|miles?|days?|times|wheel|bed|bedroom|room|door|lanes?|or|to|and|of|in|-) ",
    )
});
static NETWORK: LazyLock<Regex> = LazyLock::new(|| {
    pattern(concat!(
        r"(^|[^\d.])((25[0-5]|2[0-4]\d|1\d\d|[1-9]?\d)\.){3}(25[0-5]|2[0-4]\d|1\d\d|[1-9]?\d)($|[^\d.])",
        r"|([0-9a-f]{1,4}:){4}[0-9a-f]|[0-9a-f]{4}::|([0-9a-f]{2}-){5}[0-9a-f]{2}",
        r"|^(desktop|laptop)-[a-z0-9]{7}$|\w\.local$|mozilla/\d|hkdevice",
    ))
});
const DEVICES: &str = "iphone ipad ipod macbook imac mac watch galaxy pixel phone laptop tablet pc fitbit garmin airpods kindle \
                       android redmi huawei oneplus handy téléphone móvil portable";
const OWNED_BY: [&str; 7] = ["de", "von", "di", "van", "do", "da", "of"];
/// What stands before the number of a person.
const PERSONS: &str =
    "p pp pt sub subj subject id user resp respondent participant patient student person child member vp";

fn is_own_device(folded: &str) -> bool {
    let words: Vec<_> =
        folded.split(|c: char| !c.is_alphanumeric() && c != '\'').filter(|word| !word.is_empty()).collect();
    let is_device = |word: &str| {
        DEVICES.split(' ').any(|device| word == device || (word.ends_with(device) && word.contains(['的', 'の'])))
    };
    let is_owner = |(place, word): (usize, &&str)| {
        let own = word.strip_suffix("'s").or(word.strip_suffix('\'')).or(word.strip_suffix('의'));
        let is_marked =
            own.is_some() || word.contains(['的', 'の']) || (place > 1 && OWNED_BY.contains(&words[place - 1]));
        let own = own.unwrap_or(word);
        names::is_given(own)
            || own.strip_suffix('s').is_some_and(names::is_given)
            || (is_marked && !names::is_common(own))
    };
    words.len() <= 6 && words.iter().any(|word| is_device(word)) && words.iter().enumerate().any(is_owner)
}

/// Whether a folded `word` mixes letters and digits as no word does, as a UUID or AB48213 does.
fn is_code(word: &str) -> bool {
    let kinds: Vec<_> = word.bytes().filter(u8::is_ascii_alphanumeric).collect();
    let runs: Vec<_> = kinds.chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit()).collect();
    let is_serial = |digits: &str| digits.len() >= 4 && !numbers::is_year(digits) && !numbers::is_round(digits);
    let is_mixed = |part: &str| {
        part.len() >= 6 && part.as_bytes().chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit()).count() >= 5
    };
    let is_hex = kinds.len() >= 16 && kinds.iter().all(u8::is_ascii_hexdigit);
    runs.len() > 1
        && (is_hex
            || word.split(['-', '_']).any(is_mixed)
            || (kinds[0].is_ascii_alphabetic() && word.split(|c: char| !c.is_ascii_digit()).any(is_serial)))
}

impl Detail {
    /// The first kind that `cell` holds anywhere.
    pub(crate) fn within(cell: &str) -> Option<Self> {
        let cell = &cell[..cell.floor_char_boundary(LOOKED_AT)];
        let folded = narrowed(&fold(cell));
        let has_digits = folded.contains(|c: char| c.is_ascii_digit());
        // Most cells are short numbers, and a table may have thousands of columns.
        if has_digits
            && (folded.len() < 7 && !folded.contains(char::is_alphabetic) || dates::parse(cell, 2000).is_some())
        {
            return None;
        }
        let is_numbered = || {
            cell.split_once(' ').is_some_and(|(number, street)| {
                number.starts_with(char::is_numeric) && names::has_proper_words(street, 2)
            })
        };
        let mut words = folded.split(|c: char| !c.is_ascii_alphanumeric() && !"-_".contains(c));
        Some(match () {
            () if folded.contains(['@', '.', ' ', '[', '(', '/']) && CONTACT.is_match(&folded) => Self::Contact,
            () if is_own_device(&folded) || (folded.contains(['.', ':', '-', '/']) && NETWORK.is_match(&folded)) => {
                Self::Device
            }
            () if has_digits && (ADDRESS.is_match(&folded) || is_numbered()) && !COUNT.is_match(&folded) => {
                Self::Address
            }
            () if has_digits && words.any(is_code) => Self::Code,
            () if has_digits && numbers::has_long_number(&folded) => Self::Contact,
            () if names::has_name(cell) => Self::Name,
            () => return None,
        })
    }

    /// What a column with these different `cells` is, if it is made of details.
    pub(crate) fn of_column(cells: &[&str]) -> Option<Self> {
        let ungrouped: Vec<_> = cells.iter().map(|cell| numbers::ungrouped(cell)).collect();
        let numbers: Vec<_> = ungrouped.iter().map(|cell| &**cell).collect();
        let is_plain = |cell: &&str| {
            cell.parse::<f64>().is_ok()
                && !cell.starts_with('+')
                && !(cell.starts_with('0') && cell.len() > 6 && !cell.contains('.'))
        };
        if 10 * numbers.iter().filter(|cell| is_plain(cell)).count() >= 9 * cells.len() {
            let are_dates = cells.iter().all(|cell| dates::parse(cell, 2000).is_some());
            return (!are_dates && numbers::are_long_numbers(&numbers)).then_some(Self::Code);
        }
        let mut found: Vec<_> = cells.iter().filter_map(|cell| Self::within(cell)).collect();
        found.sort_unstable();
        // Free text may hold a link or a name now and then, and is still text.
        let is_prose =
            cells.iter().map(|cell| cell.split_whitespace().take(50).count()).sum::<usize>() > 12 * cells.len();
        let usual = found.chunk_by(|a, b| a == b).max_by_key(|kind| kind.len()).map(|kind| kind[0]);
        let usual = usual.filter(|_| !is_prose && 2 * found.len() > cells.len());
        usual
            .or_else(|| are_serial(cells).then_some(Self::Code))
            .or_else(|| names::are_names(cells).then_some(Self::Name))
    }
}

/// Whether the different `cells` number people, as P01, P02 and P03 do.
fn are_serial(cells: &[&str]) -> bool {
    let parts = |cell: &str| {
        let stem = cell.trim_end_matches(|c: char| c.is_ascii_digit());
        (stem.len() < cell.len())
            .then(|| (fold(stem.trim_end_matches(['-', '_', ' ', '#', '.'])), cell[stem.len()..].to_owned()))
    };
    let (stems, numbers): (HashSet<_>, Vec<_>) = cells.iter().filter_map(|cell| parts(cell)).unzip();
    let Some(stem) = stems.iter().next().filter(|stem| stems.len() == 1 && stem.starts_with(char::is_alphabetic))
    else {
        return false;
    };
    let is_padded = numbers.iter().all(|number| number.len() > 2 || ["s", "u", "r"].contains(&&**stem))
        && numbers.iter().any(|number| number.starts_with('0'));
    let is_person = PERSONS.split(' ').any(|word| word == stem)
        && (stem.len() > 2 || numbers.len() > 5 || numbers.iter().all(|number| number.len() > 1));
    numbers.len() > 1 && 10 * numbers.len() >= 9 * cells.len() && (is_padded || is_person)
}
