//! A questionnaire as the `[form]` of a task.

use std::collections::{BTreeMap, BTreeSet};

use camel_form::{Expression, Front, Language, Text};

use super::Questionnaire;
use super::entry::{Entry, What, all_of};
use super::lists::Choice;
use super::matching::COUNTS_AS;
use super::sheet::key;
use crate::draft::quoted;

/// A longer run of questions is divided among screens, unless the workbook wants it on one.
const MOST_ON_SCREEN: usize = 8;

fn bare(name: &str) -> String {
    toml_edit::Key::new(name).display_repr().into_owned()
}

fn table(pairs: impl IntoIterator<Item = (String, String)>) -> String {
    format!(
        "{{ {} }}",
        pairs.into_iter().map(|(key, value)| format!("{} = {value}", bare(&key))).collect::<Vec<_>>().join(", ")
    )
}

/// The entries of each screen.
fn screens(entries: &[Entry]) -> Vec<&[Entry]> {
    let mut screens = Vec::new();
    for mut run in entries.chunk_by(|one, next| one.screen.number == next.screen.number) {
        let questions = run.iter().filter_map(Entry::question).count();
        let size =
            questions.div_ceil(if run[0].screen.is_whole { 1 } else { questions.div_ceil(MOST_ON_SCREEN).max(1) });
        loop {
            let places: Vec<_> = (0..run.len()).filter(|&place| run[place].question().is_some()).collect();
            // A note stays with the question after it.
            let Some(last) = places.get(size).map(|_| places[size - 1]) else { break };
            screens.push(&run[..=last]);
            run = &run[last + 1..];
        }
        screens.push(run);
    }
    screens
}

struct Writer<'a> {
    languages: &'a [Language],
    text: String,
}

impl Writer<'_> {
    fn value(&self, text: &Text) -> String {
        match text {
            Text::One(text) => quoted(text),
            Text::Each(texts) => table(
                self.languages.iter().filter_map(|Language { tag, .. }| Some((tag.clone(), quoted(texts.get(tag)?)))),
            ),
        }
    }

    fn line(&mut self, key: &str, value: Option<String>) {
        self.text.extend(value.map(|value| format!("{key} = {value}\n")));
    }

    /// Each translation has a line of its own.
    fn words(&mut self, key: &str, text: Option<&Text>) {
        match text {
            Some(Text::Each(texts)) => {
                for Language { tag, .. } in self.languages {
                    self.line(&format!("{key}.{tag}"), texts.get(tag).map(|text| quoted(text)));
                }
            }
            text => self.line(key, text.map(|text| self.value(text))),
        }
    }

    fn front(&mut self, Front { languages, title, information, consent, closing }: &Front) {
        let language = |Language { tag, name }: &Language| {
            table(
                [("tag".to_owned(), quoted(tag))]
                    .into_iter()
                    .chain(name.as_ref().map(|name| ("name".to_owned(), quoted(name)))),
            )
        };
        let list = format!("[{}]", languages.iter().map(language).collect::<Vec<_>>().join(", "));
        self.line("languages", (!languages.is_empty()).then_some(list));
        self.words("title", title.as_ref().filter(|title| matches!(title, Text::Each(_))));
        for (key, text, purpose) in [
            (
                "information",
                information,
                "What people should know before they start. It may have [links](https://example.org).",
            ),
            ("consent", consent, "What they agree to."),
            ("closing", closing, "What they read once they have taken part, with any link or code that a panel needs."),
        ] {
            self.text += &format!("# {purpose}\n");
            self.text.extend(text.is_none().then(|| format!("# {key} = \"\"\n")));
            self.words(key, text.as_ref());
        }
    }

    /// `columns` are those that filters name.
    fn choice(&mut self, Choice { name, label, cells, .. }: &Choice, columns: &BTreeSet<String>) {
        let own = [("name".to_owned(), quoted(name))]
            .into_iter()
            .chain(label.as_ref().map(|label| ("label".to_owned(), self.value(label))));
        let cell = |column: &String| Some((column.clone(), quoted(cells.get(&key(column))?)));
        let more = columns.iter().filter(|column| !["name", "label"].contains(&column.as_str())).filter_map(cell);
        self.text += &format!("  {},\n", table(own.chain(more)));
    }

    /// Its first `shared` conditions are its section's.
    fn item(&mut self, entry: &Entry, shared: usize) {
        self.text += "\n[[form.sections.items]]\n";
        let is_note = matches!(entry.what, What::Note);
        self.line("name", (!is_note).then(|| quoted(&entry.name)));
        self.words(if is_note { "note" } else { "label" }, entry.label.as_ref());
        self.words("hint", entry.hint.as_ref());
        self.line("relevant", all_of(&entry.conditions[shared..]).as_deref().map(quoted));
        match &entry.what {
            What::Question(question) => {
                self.line("choices", question.list.as_deref().map(quoted));
                self.line("choice_filter", question.filter.as_deref().map(quoted));
                self.line("step", question.step.map(|step| format!("{step:?}")));
                self.line("appearance", question.appearance.map(quoted));
                self.line("required", question.required.then(|| "true".to_owned()));
                self.line("constraint", question.constraint.as_deref().map(quoted));
                self.words("constraint_message", question.constraint.as_ref().and(question.message.as_ref()));
            }
            What::Calculation(calculation) => self.line("calculate", Some(quoted(calculation))),
            What::Note => {}
        }
    }

    fn section(&mut self, entries: &[Entry]) {
        let first = &entries[0];
        let is_shared =
            |index: &usize| entries.iter().all(|entry| entry.conditions.get(*index) == first.conditions.get(*index));
        let shared = (0..first.conditions.len()).take_while(is_shared).count();
        self.text += "\n[[form.sections]]\n";
        self.words("title", first.screen.title.as_ref());
        self.words("hint", first.screen.hint.as_ref());
        self.line("relevant", all_of(&first.conditions[..shared]).as_deref().map(quoted));
        entries.iter().for_each(|entry| self.item(entry, shared));
    }
}

impl Questionnaire {
    /// The table `[form]`, with those below it.
    pub(crate) fn form(&self) -> String {
        let front = &self.settings.front;
        let mut writer = Writer {
            languages: &front.languages,
            text: "\n# How the questions are put. `camel task preview` shows it.\n[form]\n".to_owned(),
        };
        writer.front(front);
        let mut lists = BTreeMap::<_, BTreeSet<_>>::new();
        for question in self.entries.iter().filter_map(Entry::question) {
            let filter = question.filter.iter().flat_map(|text| text.parse::<Expression>());
            let columns = filter.flat_map(|filter| filter.properties().map(str::to_owned).collect::<Vec<_>>());
            question
                .list
                .iter()
                .for_each(|list| lists.entry(list).or_default().extend(columns.clone().chain([COUNTS_AS.to_owned()])));
        }
        writer.text.extend((!lists.is_empty()).then_some("\n[form.choices]\n"));
        for (name, columns) in lists {
            writer.text += &format!("{} = [\n", bare(name));
            self.lists.0[name].iter().for_each(|choice| writer.choice(choice, &columns));
            writer.text += "]\n";
        }
        screens(&self.entries).into_iter().for_each(|entries| writer.section(entries));
        writer.text
    }
}
