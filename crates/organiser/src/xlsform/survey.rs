//! From the rows of the sheet `survey` to entries, each with the conditions and the screen that its groups give it.

use std::collections::{BTreeSet, HashMap};

use camel_form::Text;
use camel_form::text::references;
use camel_task::fold_title;

use super::entry::{Entry, Question, Screen, What};
use super::findings::{Findings, Place};
use super::settings::Settings;
use super::sheet::{Row, Sheet};
use super::types::{FROM_FILE, Takes, Type};
use super::wording::{self, MEDIA, Role, expression, truth};

const DEEPEST: usize = 32;
const LONGEST_NAME: usize = 200;

/// The columns that are read, or whose cells have a finding of their own.
const READ: [&str; 19] = [
    "type",
    "name",
    "label",
    "hint",
    "relevant",
    "required",
    "constraint",
    "constraint_message",
    "calculation",
    "choice_filter",
    "appearance",
    "parameters",
    "read_only",
    "default",
    "trigger",
    "disabled",
    "image",
    "audio",
    "video",
];

const RECORD: &str = "a record of the device or of the visit would show who answered. Delete the row.";
const REPEAT: &str =
    "a repeat cannot be counted, since everyone sends the same number of answers. Ask about one, or how many.";
const NAME: &str = "a question needs a name of its own, of up to 200 letters, digits and _. Rename it.";
const NO_TYPE: &str = "it has no type. Give it one, unless it is a comment.";
const DISABLED: &str = "it is marked as disabled.";
const UNANSWERABLE: &str = "nobody can answer a question that is read-only. Make it a note, or clear read_only.";
const NO_CALCULATION: &str = "a calculate needs a calculation, and no trigger.";
const DEEP: &str = "it is inside more than 32 groups.";
const REQUIRED: &str = "`required` is taken as yes. It never stops anyone, since every question can be declined.";
const DEFAULT: &str = "no answer is filled in beforehand, so a default or a triggered calculation is not used.";
const CALCULATED: &str = "a question with a calculation is worked out unseen. To show its value, name it in a note.";
const APPEARANCE: &str = "Camel draws this in its usual way, and does not use that appearance or parameter.";
const UNMATCHED: &str = "its group is not both begun and ended. Check which rows belong to it.";

struct Group {
    place: Place,
    title: Option<Text>,
    hint: Option<Text>,
    condition: Option<String>,
    is_repeat: bool,
    is_one_screen: bool,
    is_grid: bool,
    /// Whether a screen has had its title.
    is_announced: bool,
}

struct Walk<'a> {
    settings: &'a Settings,
    findings: &'a mut Findings,
    groups: Vec<Group>,
    screen: Screen,
    /// Whether the next entry begins a screen.
    is_due: bool,
    /// The row of each name so far.
    names: HashMap<String, usize>,
    entries: Vec<Entry>,
    questions: usize,
}

fn looks(row: &Row) -> Vec<String> {
    row.get("appearance").split_whitespace().map(str::to_lowercase).collect()
}

fn condition(row: &Row) -> Option<String> {
    match truth(row.get("relevant")) {
        Some(always) => (!always).then(|| "false()".to_owned()),
        None => Some(expression(row.get("relevant"))).filter(|text| !text.is_empty()),
    }
}

/// A range's start, end and step.
fn scale(row: &Row) -> [f64; 3] {
    let text = row.get("parameters").to_lowercase().replace('=', " = ");
    let words: Vec<_> =
        text.split(|c: char| c.is_whitespace() || c == ';' || c == ',').filter(|word| !word.is_empty()).collect();
    let value = |key: &str, usual: f64| {
        words
            .windows(3)
            .find(|three| three[..2] == [key, "="])
            .map_or(usual, |three| three[2].parse().unwrap_or(f64::NAN))
    };
    [value("start", 1.0), value("end", 10.0), value("step", 1.0)]
}

impl Walk<'_> {
    fn text(&mut self, row: &Row, key: &str) -> Option<Text> {
        self.settings.text(row, key, Role::Label, self.findings)
    }

    fn is_on_one_screen(&self) -> bool {
        self.groups.iter().any(|group| group.is_one_screen)
    }

    fn begin(&mut self, row: &Row, is_repeat: bool) {
        let (title, hint, looks) = (self.text(row, "label"), self.text(row, "hint"), looks(row));
        let (is_inner, is_grid) = (self.is_on_one_screen(), looks.iter().any(|look| look == "table-list"));
        let is_one_screen = is_grid || looks.iter().any(|look| look == "field-list");
        let (place, condition) = (row.place.clone(), condition(row));
        self.groups.push(Group {
            place,
            title: title.clone(),
            hint: hint.clone(),
            condition,
            is_repeat,
            is_one_screen,
            is_grid,
            is_announced: false,
        });
        self.is_due |= !is_inner;
        if let Some(title) = title.filter(|_| is_inner && self.refusal().is_none()) {
            self.push(&row.place, What::Note, [Some(wording::mapped(&title, |text| format!("## {text}"))), hint], None);
        }
    }

    fn end(&mut self, row: &Row) {
        if self.groups.pop().is_none() {
            self.findings.change(&row.place, UNMATCHED, "");
        }
        self.is_due |= !self.is_on_one_screen();
    }

    /// Why nothing here can be kept, if nothing can.
    fn refusal(&self) -> Option<&'static str> {
        (self.groups.len() > DEEPEST)
            .then_some(DEEP)
            .or_else(|| self.groups.iter().any(|group| group.is_repeat).then_some(REPEAT))
    }

    /// The screen has the titles of the groups that have just begun, or else that of the nearest one.
    fn open_screen(&mut self) {
        let outer = self.groups.iter().position(|group| group.is_one_screen).map_or(self.groups.len(), |at| at + 1);
        let (groups, first) = (&mut self.groups[..outer], self.settings.first());
        let new = || groups.iter().filter(|group| !group.is_announced);
        let title = wording::joined(new().flat_map(|group| &group.title), " · ", first);
        self.screen = Screen {
            number: self.screen.number + 1,
            title: title.or_else(|| groups.iter().rev().find_map(|group| group.title.clone())),
            hint: wording::joined(new().flat_map(|group| &group.hint), "\n\n", first),
            is_whole: groups.iter().any(|group| group.is_one_screen),
        };
        groups.iter_mut().for_each(|group| group.is_announced = true);
    }

    fn push(&mut self, place: &Place, what: What, [label, hint]: [Option<Text>; 2], own: Option<String>) {
        if !matches!(what, What::Calculation(_)) && std::mem::take(&mut self.is_due) {
            self.open_screen();
        }
        self.entries.push(Entry {
            place: place.clone(),
            name: place.name.clone(),
            what,
            label,
            hint,
            conditions: self.groups.iter().filter_map(|group| group.condition.clone()).chain(own).collect(),
            groups: self.groups.iter().map(|group| group.place.name.clone()).collect(),
            screen: self.screen.clone(),
        });
    }

    fn appearance(&mut self, row: &Row) -> Option<&'static str> {
        let mut chosen = self.groups.last().is_some_and(|group| group.is_grid).then_some("scale");
        for look in looks(row) {
            match &*look {
                "likert" | "list" | "list-nolabel" | "horizontal" | "horizontal-compact" | "rating" => {
                    chosen = Some("scale")
                }
                "minimal" | "autocomplete" | "search" | "picker" => chosen = Some("menu"),
                _ => self.findings.change(&row.place, APPEARANCE, &look),
            }
        }
        chosen
    }

    fn question(&mut self, row: &Row, takes: Takes) -> Question {
        let rule = |key: &str| Some(expression(row.get(key))).filter(|text| !text.is_empty() && text != "true()");
        let (required, parameters) = (row.get("required"), row.get("parameters"));
        let has_default = ["default", "trigger"].iter().any(|key| row.cells.contains_key(*key));
        for (holds, cause, detail) in [
            (!required.is_empty() && truth(required).is_none(), REQUIRED, required),
            (has_default, DEFAULT, ""),
            (!parameters.is_empty() && takes != Takes::Range, APPEARANCE, parameters),
        ] {
            holds.then(|| self.findings.change(&row.place, cause, detail));
        }
        Question {
            required: !required.is_empty() && truth(required) != Some(false),
            constraint: rule("constraint"),
            message: self.text(row, "constraint_message"),
            filter: rule("choice_filter").filter(|_| matches!(takes, Takes::Choice { .. })),
            appearance: self.appearance(row),
            scale: (takes == Takes::Range).then(|| scale(row)),
            list: None,
            step: None,
            takes,
        }
    }

    /// What a row that is no group comes to, or why it is left out.
    fn what(&mut self, row: &Row, kind: Type) -> Result<What, &'static str> {
        let calculation =
            Some(expression(row.get("calculation"))).filter(|text| !text.is_empty() && row.get("trigger").is_empty());
        let is_read_only = truth(row.get("read_only")) == Some(true);
        let has_look = |wanted: &str| looks(row).iter().any(|look| look == wanted);
        Ok(match (kind, calculation) {
            (Type::Record, _) => return Err(RECORD),
            (Type::Uncountable(cause), _) => return Err(cause),
            (Type::Calculation, calculation) => What::Calculation(calculation.ok_or(NO_CALCULATION)?),
            (Type::Question(_), Some(calculation)) => {
                self.findings.change(&row.place, CALCULATED, "");
                What::Calculation(calculation)
            }
            (Type::Question(Takes::Text), None) if is_read_only => What::Note,
            // It only heads the columns of a grid, and here each row has its own.
            (Type::Question(Takes::Choice { .. }), None) if has_look("label") => What::Note,
            (Type::Question(_), None) if is_read_only => return Err(UNANSWERABLE),
            (Type::Question(_), None) if row.get("appearance").contains("search(") => return Err(FROM_FILE),
            (Type::Question(takes), None) => What::Question(self.question(row, takes)),
            (Type::Note | Type::Begin | Type::BeginRepeat | Type::End, _) => What::Note,
        })
    }

    fn claim(&mut self, place: &Place) -> Result<(), String> {
        let name = &place.name;
        if name.is_empty()
            || name.len() > LONGEST_NAME
            || !name.chars().all(|c| c.is_alphanumeric() || "_-.:".contains(c))
        {
            return Err(String::new());
        }
        match *self.names.entry(fold_title(name)).or_insert(place.line) {
            line if line == place.line => Ok(()),
            line => Err(format!("row {line} has that name, letter case aside")),
        }
    }

    fn take(&mut self, row: &Row) {
        let (place, cell) = (&row.place, row.get("type"));
        let kind = match Type::of(cell) {
            _ if truth(row.get("disabled")) == Some(true) => return self.findings.leave_out(place, DISABLED, ""),
            _ if cell.is_empty() && !row.cells.contains_key("name") && !row.cells.contains_key("label") => return,
            _ if cell.is_empty() => return self.findings.leave_out(place, NO_TYPE, ""),
            Type::Begin => return self.begin(row, false),
            Type::BeginRepeat => return self.begin(row, true),
            Type::End => return self.end(row),
            kind => kind,
        };
        let (is_asked, detail) = (
            matches!(kind, Type::Question(_) | Type::Uncountable(_)),
            if matches!(kind, Type::Question(_)) { "" } else { cell },
        );
        let what = self.refusal().map_or_else(|| self.what(row, kind), Err);
        self.questions += usize::from(is_asked && !matches!(what, Ok(What::Note | What::Calculation(_))));
        let what = match what {
            Ok(what) => what,
            Err(cause) => return self.findings.leave_out(place, cause, detail),
        };
        if let Some(Err(detail)) = (!matches!(what, What::Note)).then(|| self.claim(place)) {
            return self.findings.leave_out(place, NAME, &detail);
        }
        let texts = if matches!(what, What::Calculation(_)) {
            [None, None]
        } else {
            ["label", "hint"].map(|key| self.text(row, key))
        };
        match (&what, texts) {
            (What::Note, [None, None]) => {}
            (What::Note, [None, hint]) => self.push(place, what, [hint, None], condition(row)),
            (_, texts) => self.push(place, what, texts, condition(row)),
        }
    }
}

/// The notes that `rows` begin with, as far as everyone reads them alike.
fn plain_notes<'a>(rows: impl Iterator<Item = &'a Row>) -> Vec<&'a Row> {
    let is_plain = |row: &&Row| {
        let mut texts =
            ["label", "hint"].into_iter().filter_map(|key| row.cells.get(key)).flat_map(|texts| texts.values());
        let is_shown = condition(row).is_none() && !row.cells.contains_key("disabled");
        matches!(Type::of(row.get("type")), Type::Note)
            && is_shown
            && texts.all(|text| references(text).next().is_none())
    };
    let is_unseen = |row: &&Row| {
        row.get("type").is_empty() || matches!(Type::of(row.get("type")), Type::Record | Type::Calculation)
    };
    rows.filter(|row| !is_unseen(row)).take_while(is_plain).collect()
}

/// Makes the first notes the information, and the last the closing text, unless the settings have those. Returns their lines.
fn lift_notes(survey: &Sheet, settings: &mut Settings, findings: &mut Findings) -> BTreeSet<usize> {
    let (first, mut last, mut lifted) =
        (plain_notes(survey.rows.iter()), plain_notes(survey.rows.iter().rev()), BTreeSet::new());
    last.reverse();
    let Settings { front: stated } = settings.clone();
    let mut lift = |rows: Vec<&Row>, stated: Option<Text>, cause: &str| {
        let rows: Vec<_> = rows.into_iter().filter(|row| stated.is_none() && lifted.insert(row.place.line)).collect();
        rows.iter().for_each(|row| findings.change(&row.place, cause, ""));
        let cells = rows.iter().flat_map(|row| ["label", "hint"].map(|key| (row, key)));
        let texts: Vec<_> = cells.filter_map(|(row, key)| settings.text(row, key, Role::Page, findings)).collect();
        let text = wording::joined(&texts, "\n\n", settings.first());
        stated.or(text.map(|text| wording::mapped(&text, |text| text.chars().take(Text::LONGEST).collect())))
    };
    let information =
        lift(first, stated.information, "the first notes are the information, which people read before they start.");
    let closing = lift(
        last,
        stated.closing,
        "the last notes are the closing text, which people read once they have sent their answers.",
    );
    (settings.front.information, settings.front.closing) = (information, closing);
    lifted
}

/// The entries, and the number of questions with those that are left out.
pub(super) fn entries(survey: &Sheet, settings: &mut Settings, findings: &mut Findings) -> (Vec<Entry>, usize) {
    survey.list_unused(&READ, findings);
    for row in
        survey.rows.iter().filter(|row| ["image", "audio", "video"].iter().any(|key| row.cells.contains_key(*key)))
    {
        findings.change(&row.place, MEDIA, "");
    }
    let lifted = lift_notes(survey, settings, findings);
    let (groups, screen, names, entries) = Default::default();
    let mut walk = Walk { settings, findings, groups, screen, is_due: true, names, entries, questions: 0 };
    survey.rows.iter().filter(|row| !lifted.contains(&row.place.line)).for_each(|row| walk.take(row));
    walk.groups.iter().for_each(|group| walk.findings.change(&group.place, UNMATCHED, ""));
    if walk.questions == 0 {
        walk.findings.leave_out(&survey.header, "there is no question below this header.", "");
    }
    (walk.entries, walk.questions)
}
