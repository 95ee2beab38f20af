//! What a row's `type` says, in any of the spellings that XLSForm has had.

/// What a question takes.
#[derive(Clone, Debug, PartialEq)]
pub(super) enum Takes {
    Choice { list: String, several: bool, or_other: bool },
    Integer,
    Decimal,
    Range,
    Date,
    Time,
    Acknowledge,
    Text,
}

pub(super) enum Type {
    Question(Takes),
    Note,
    Calculation,
    Begin,
    BeginRepeat,
    End,
    /// A question that cannot be counted, with the cause.
    Uncountable(&'static str),
    /// What the device or the app would record unasked.
    Record,
}

pub(super) const TEXT: &str =
    "free text cannot be counted. To keep it, make it a select_one of the answers that you expect.";
const PLACE: &str = "a place on a map cannot be counted. Ask for a region, with a select_one.";
const MEDIA: &str =
    "a picture, a recording, a file or a barcode cannot be counted. Ask what it would show, with a select_one.";
const MOMENT: &str = "a date with a time is not counted. Ask for a date, a time, or both apart.";
const RANK: &str = "a ranking is not counted. Ask for the first choice, with a select_one.";
pub(super) const FROM_FILE: &str =
    "its choices come from another file or from a repeat. Put them on the sheet choices.";
const HIDDEN: &str = "nobody answers a hidden field. Make it a question, or a calculate.";
const INCLUDE: &str = "it draws in another file. Copy those rows into this sheet.";
const UNKNOWN: &str = "Camel does not know this type. Check its spelling.";

/// The words that begin a question with choices, and whether it takes several. Longer ones come first.
const SELECTS: [(&str, bool); 9] = [
    ("add select multiple prompt using", true),
    ("add select one prompt using", false),
    ("select all that apply from", true),
    ("select all that apply", true),
    ("select one external", false),
    ("select one from", false),
    ("select multiple", true),
    ("select one", false),
    ("select1", false),
];

const RECORDS: [&str; 21] = [
    "start",
    "end",
    "today",
    "deviceid",
    "device id",
    "imei",
    "simserial",
    "sim id",
    "subscriberid",
    "subscriber id",
    "phonenumber",
    "username",
    "email",
    "audit",
    "start geopoint",
    "background audio",
    "background geopoint",
    "start time",
    "end time",
    "caseid",
    "text audit",
];

/// `cell` after the words of `start`, which may be joined by spaces or by underscores.
fn after<'a>(cell: &'a str, start: &str) -> Option<&'a str> {
    let rest = start.split(' ').try_fold(cell, |rest, word| {
        let rest = rest.trim_start_matches(|c: char| c == '_' || c.is_whitespace());
        rest.get(word.len()..).filter(|_| rest[..word.len()].eq_ignore_ascii_case(word))
    })?;
    rest.starts_with(char::is_whitespace).then(|| rest.trim())
}

fn select(cell: &str) -> Option<Type> {
    if ["select one from file", "select multiple from file"].iter().any(|start| after(cell, start).is_some()) {
        return Some(Type::Uncountable(FROM_FILE));
    }
    let (rest, several) = SELECTS.iter().find_map(|&(start, several)| Some((after(cell, start)?, several)))?;
    let (list, more) = rest.split_once(char::is_whitespace).unwrap_or((rest, ""));
    Some(match &*words(more) {
        _ if list.starts_with("${") => Type::Uncountable(FROM_FILE),
        "" | "or other" | "or specify other" => {
            Type::Question(Takes::Choice { list: list.to_owned(), several, or_other: !more.is_empty() })
        }
        _ => Type::Uncountable(UNKNOWN),
    })
}

fn words(cell: &str) -> String {
    super::sheet::key(cell).replace('_', " ")
}

impl Type {
    pub(super) fn of(cell: &str) -> Self {
        if let Some(select) = select(cell) {
            return select;
        }
        let words = words(cell);
        match words.strip_prefix("add ").and_then(|rest| rest.strip_suffix(" prompt")).unwrap_or(&words) {
            "integer" | "int" => Self::Question(Takes::Integer),
            "decimal" => Self::Question(Takes::Decimal),
            "range" => Self::Question(Takes::Range),
            "date" => Self::Question(Takes::Date),
            "time" => Self::Question(Takes::Time),
            "acknowledge" | "trigger" => Self::Question(Takes::Acknowledge),
            "text" | "string" | "phone number" => Self::Question(Takes::Text),
            "note" => Self::Note,
            "calculate" => Self::Calculation,
            "begin group" | "begin" => Self::Begin,
            "begin repeat" | "begin lgroup" | "begin looped group" => Self::BeginRepeat,
            words if words.starts_with("begin loop") => Self::BeginRepeat,
            "end group" | "end repeat" | "end loop" | "end lgroup" | "end looped group" => Self::End,
            "geopoint" | "geotrace" | "geoshape" | "gps" | "location" => Self::Uncountable(PLACE),
            words if words.starts_with("osm") => Self::Uncountable(PLACE),
            "image" | "photo" | "audio" | "video" | "file" | "barcode" => Self::Uncountable(MEDIA),
            "datetime" | "date time" => Self::Uncountable(MOMENT),
            words if words.starts_with("rank ") => Self::Uncountable(RANK),
            "hidden" => Self::Uncountable(HIDDEN),
            "include" | "xml external" | "csv external" => Self::Uncountable(INCLUDE),
            words if RECORDS.contains(&words) || words.starts_with("get ") || words.starts_with("uri:") => Self::Record,
            _ => Self::Uncountable(UNKNOWN),
        }
    }
}
