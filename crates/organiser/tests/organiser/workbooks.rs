//! Drafts from XLSForm workbooks.

use camel_organiser::{Audience, Choices, Drafted, Label, Opened, Questionnaire, Request, draft_questionnaire, reword};
use camel_protocol::Seed;
use camel_task::{Column, Content, Input, Range, Table, Task};

use crate::drafted_with;

/// A sheet's name, and its rows with `|` between their cells.
type Sheet<'a> = (&'a str, &'a str);

const HEADER: &str = "type|name|label|relevant|constraint|required|calculation|choice_filter|appearance|parameters";

const CHOICES: &str = "list_name|name|label|land
yn|y|Yes
yn|n|No
land|fr|France
land|pe|Peru
town|lyon|Lyon|fr
town|lima|Lima|pe";

const SURVEY: &str = "note|hello|Read [this](https://example.org) first.
start|began
begin group|home|At home
select_one land|land|Where?|||yes
select_one town|town|Which town in ${land}?|||||land = ${land}
end group
integer|age|Age?||. >= 18 and . <= 99 or . = -9
calculate|old|||||${age} > 64
begin group|later|Later life|${old} = 'true'
select_multiple yn or_other|help|Help?
decimal|hours|Hours?|selected(${help}, 'y')|. > 0 and . <= 24
end group
range|mood|Mood?|||||||start=1 end=5 step=1
date|seen|Last seen?||. >= date('2020-01-01') and . <= today()
time|woke|Woke at?
acknowledge|done|Done?
note|bye|Your code is X1.";

fn opened(sheets: &[Sheet<'_>]) -> anyhow::Result<Opened> {
    let (folder, mut book) = (tempfile::tempdir()?, rust_xlsxwriter::Workbook::new());
    for (name, rows) in sheets {
        let sheet = book.add_worksheet().set_name(*name)?;
        for (row, line) in (0..).zip(rows.lines()) {
            sheet.write_row(row, 0, line.split('|'))?;
        }
    }
    book.save(folder.path().join("q.xlsx"))?;
    Questionnaire::open(&folder.path().join("q.xlsx"))
}

fn questionnaire(sheets: &[Sheet<'_>]) -> anyhow::Result<Questionnaire> {
    let Opened::Questionnaire(questionnaire) = opened(sheets)? else { anyhow::bail!("it is a sample") };
    Ok(*questionnaire)
}

fn draft_book(sheets: &[Sheet<'_>], only: &[&str], change: impl FnOnce(&mut Request<'_>)) -> anyhow::Result<Drafted> {
    let mut request = crate::request("q.xlsx".as_ref(), Audience::People(800));
    request.epsilon = 1.0;
    change(&mut request);
    let only: Vec<_> = only.iter().map(|name| (*name).to_owned()).collect();
    draft_questionnaire(&request, questionnaire(sheets)?, &Choices { only: &only, year: 2026 })
}

fn draft_with(rows: &str, only: &[&str], change: impl FnOnce(&mut Request<'_>)) -> anyhow::Result<Drafted> {
    draft_book(&[("survey", &format!("{HEADER}\n{rows}")), ("choices", CHOICES)], only, change)
}

fn draft(rows: &str) -> Drafted {
    draft_with(rows, &[], |_| {}).unwrap()
}

fn table(task: &Task) -> &Table {
    if let Input::Table(table) = &task.data.input { table } else { unreachable!() }
}

fn names(task: &Task) -> Vec<&str> {
    table(task).columns.iter().map(|column| column.name.as_str()).collect()
}

#[test]
fn each_question_is_a_column_that_can_be_declined() {
    let Drafted { task, notes, .. } = draft(SURVEY);
    assert_eq!(names(&task), ["land", "town", "age", "help", "hours", "mood", "seen", "woke", "done"]);
    assert_eq!(notes, ["The draft counts 9 of the workbook's 9 questions."]);
    let columns = &table(&task).columns;
    assert!(columns.iter().all(|column| column.optional));
    let skipped: Vec<_> = columns.iter().filter(|column| column.conditional).map(|column| &column.name).collect();
    assert_eq!(skipped, ["help", "hours"]);
    let Content::Category { values, several: true, .. } = &columns[3].content else { panic!("{:?}", columns[3]) };
    assert_eq!(values, &["y", "n", "other"]);
    let Content::Number { range: Range(low, high), whole: true, missing, .. } = &columns[2].content else { panic!() };
    assert_eq!((*low, *high, &missing[..]), (18.0, 99.0, &[-9.0][..]));
    assert_eq!(columns[5].bins.len(), 4, "a short scale has a cell for each step");
    assert!(task.front.information.unwrap().get([]).contains("[this](https://example.org)"));
    assert_eq!(task.front.closing.unwrap().get([]), "Your code is X1.");
    assert!(task.guarantee.epsilon <= 1.0);
}

#[test]
fn what_cannot_be_counted_is_left_out_and_listed_by_its_row() {
    let cases = [
        ("text|q|Why?", "free text"),
        ("geopoint|q|Where?", "place on a map"),
        ("image|q|Show us", "a picture"),
        ("deviceid|q", "record of the device"),
        ("integer|q|How many?", "needs a range"),
        ("integer|q|How many?||. > 0", "needs a range"),
        ("range|q|Mood?|||||||start=1 end=1", "a range needs"),
        ("select_one nothing|q|Which?", "has no choices"),
        ("select_one_from_file towns.csv|q|Which?", "another file"),
        ("selct_one yn|q|Which?", "does not know this type"),
        ("select_one yn|q|Which?|pulldata('a', 'b', 'c', 1) = 1", "no function pulldata()"),
        ("select_one yn|q|Which?|${kept} = ", "cannot work out"),
        ("select_one yn|q|Which?|${gone} = 'y'", "left out or missing"),
        ("select_one yn|q|Which?|${q} = 'y'", "in a circle"),
        ("select_one yn|q|Which?|false()", "always false"),
        ("select_one yn|q|Which?|0", "always false"),
    ];
    for (row, cause) in cases {
        let Drafted { task, findings, .. } = draft(&format!("select_one yn|kept|Kept?\n\n{row}"));
        let told = findings.to_string();
        assert_eq!(names(&task), ["kept"], "{row}");
        assert!(told.starts_with("Left out") && told.contains(cause) && told.contains("survey, row 4, q"), "{told}");
    }
    let chain =
        "text|why|Why?\nselect_one yn|a|A?|${why} != ''\nselect_one yn|b|B?|${a} = 'y'\nselect_one yn|c|${why}?";
    let Drafted { task, findings, .. } = draft(&format!("{chain}\nbegin repeat|each\nselect_one yn|d|D?\nend repeat"));
    assert_eq!(names(&task), ["c"]);
    for line in ["row 3, a: ${why}", "row 4, b: ${a}", "row 5, c: ${why}", "a repeat cannot", "row 7, d"] {
        assert!(findings.to_string().contains(line), "{line} is not in {findings}");
    }
    let refusal = draft_with("text|why|Why?", &[], |_| {}).err().unwrap().to_string();
    assert!(refusal.contains("no question that can be counted") && refusal.contains("sheet survey, row 2, why"));
}

#[test]
fn likely_slips_are_kept_and_pointed_out() {
    let survey = "type|name|label::en|label::fr|relevant
select_one yn|consent|Agreed?|D’accord ?
select_one yn|a|A?|A ?|${consent} = 'Y' or ${consent} = 'y' or ${consent} != ''
select_one twice|b|B?||selected(${a}, 'yes')
select_one yn|c|||${b} = 1";
    let (choices, settings) = (format!("{CHOICES}\ntwice|01|One\ntwice|01|Two"), "form_id|Consent text\nf|I agree.");
    let Drafted { task, findings, .. } =
        draft_book(&[("survey", survey), ("choices", &choices), ("settings", settings)], &[], |_| {}).unwrap();
    assert_eq!(names(&task), ["consent", "a", "b", "c"]);
    let told = findings.to_string();
    let rows: Vec<_> = told.lines().filter_map(|line| line.strip_prefix("  sheet ")).collect();
    let expected = [
        "settings, row 1: consent_text",
        "choices, row 9, 01",
        "survey, row 2, consent",
        "survey, row 3, a: ${consent} has no \"Y\"",
        "survey, row 4, b: ${a} has no \"yes\"",
        "survey, row 4, b: label in fr",
        "survey, row 5, c",
    ];
    assert_eq!(rows, expected, "{told}");
    assert_eq!(table(&task).form.strangers().len(), 2);
}

#[test]
fn no_label_keeps_a_link_a_picture_or_html() {
    let label = "<span style=\"color:red\">See</span> [it](https://example.org/a) ![cat](https://example.org/b.png)";
    let Drafted { task, findings, .. } = draft(&format!("select_one yn|q|{label}"));
    let form = &table(&task).form;
    assert_eq!(form.items[0].label.as_ref().unwrap().get([]), "See it (https://example.org/a) cat");
    for cause in ["HTML tags", "a link is shown as plain text", "pictures, sound and video"] {
        assert!(findings.to_string().contains(cause), "{findings}");
    }
}

#[test]
fn a_workbook_that_is_typed_another_way_gives_the_same_task() {
    let (survey, expected) = (format!("{HEADER}\n{SURVEY}"), draft(SURVEY).task);
    let shouted = |rows: &str, types: bool| {
        let (header, rest) = rows.split_once('\n').unwrap();
        let row = |row: &str| row.split_once('|').map_or(row.to_uppercase(), |(a, b)| a.to_uppercase() + "|" + b);
        let rest = if types { rest.lines().map(row).collect::<Vec<_>>().join("\n") } else { rest.to_owned() };
        format!("{}\n{rest}", header.to_uppercase())
    };
    let changes: [&dyn Fn(&str) -> String; 8] = [
        &|rows| shouted(rows, false),
        &|rows| shouted(rows, true),
        &|rows| rows.replace('|', "\u{a0} | "),
        &|rows| rows.replace(' ', "  "),
        &|rows| format!("\nOur study\n\n{}", rows.replace('\n', "\n\n")),
        &|rows| rows.replace("begin ", "begin_").replace("select_one", "select one").replace("list_name", "list name"),
        &|rows| rows.replace('\'', "’").replace("|yes", "|TRUE"),
        &|rows| rows.replace("|yes", "|1"),
    ];
    for (index, change) in changes.into_iter().enumerate() {
        let sheets = [("Choices ", &*change(CHOICES)), ("SURVEY", &*change(&survey))];
        assert_eq!(draft_book(&sheets, &[], |_| {}).unwrap().task.text(), expected.text(), "change {index}");
    }
}

#[test]
fn languages_are_known_by_name_or_tag_and_the_default_comes_first() {
    let survey =
        "type|name|label::English （en）|label::Français|label:Klingon|hint::fr\nselect_one yn|q|Well?|Bien ?|nuq|Oui";
    let settings = "form_title|default_language|consent::English|consent::French\nHealth|French|I agree.|J’accepte.";
    let Drafted { task, .. } =
        draft_book(&[("survey", survey), ("choices", CHOICES), ("settings", settings)], &[], |_| {}).unwrap();
    let tags: Vec<_> = task.front.languages.iter().map(|language| (&*language.tag, language.name.as_deref())).collect();
    assert_eq!(tags, [("fr", None), ("en", None), ("und-x-3", Some("Klingon"))]);
    assert_eq!(table(&task).form.items[0].label.as_ref().unwrap().get(["fr"]), "Bien ?");
    assert_eq!((&*task.name, task.front.consent.as_ref().unwrap().get(["en"])), ("Health", "I agree."));
}

#[test]
fn flags_choose_what_is_counted_and_by_what() {
    let by = draft_with(SURVEY, &["hours"], |request| request.by = Some("LAND")).unwrap().task;
    assert_eq!(names(&by), ["land", "age", "help", "hours"], "what it depends on is asked");
    assert_eq!(by.lanes().cells().len(), 2);
    assert!(by.text().contains(r#"["hours", "land"]"#));
    let labelled = draft_with(SURVEY, &["home"], |request| request.label = Label::Named("mood")).unwrap().task;
    assert!(matches!(labelled.data.label(), Some(Column { name, optional: true, .. }) if name == "mood"));
    assert_eq!(names(&labelled), ["land", "town"]);

    let refusal = |only, change: fn(&mut Request<'_>)| draft_with(SURVEY, only, change).err().unwrap().to_string();
    assert!(refusal(&["nothing"], |_| {}).contains("no question named \"nothing\""));
    assert!(refusal(&[], |request| request.by = Some("began")).contains("sheet survey, row 3"));
    assert!(refusal(&[], |request| request.by = Some("help")).contains("several answers"));
    assert!(refusal(&[], |request| request.by = Some("home")).contains("is a group"));
    assert!(refusal(&[], |request| request.format = 1).contains("a questionnaire gives tallies"));
}

#[test]
fn a_very_long_form_is_drafted_within_its_budget() {
    let rows: Vec<_> = (0..300).map(|number| format!("select_one yn|q{number}|Is it {number}?")).collect();
    let Drafted { task, .. } = draft(&rows.join("\n"));
    assert_eq!((names(&task).len(), table(&task).form.sections.len()), (300, 38));
    assert!(task.guarantee.epsilon <= 1.0);
}

#[test]
fn any_other_workbook_is_a_sample() {
    let doubt = |sheet| if let Opened::Sample(doubt) = opened(&[sheet]).unwrap() { doubt } else { panic!("{sheet:?}") };
    assert_eq!(doubt(("survey", "age|name\n30|A")), None);
    assert_eq!(doubt(("pets", "type|name\ncat|Tom")), None);
    assert!(doubt(("Sheet1", "type|name|label\ntext|a|A?")).unwrap().contains("name this sheet survey"));
}

#[test]
fn a_questionnaire_that_is_saved_as_text_gets_a_word() {
    let folder = tempfile::tempdir().unwrap();
    for (text, line) in [
        ("type;name;label::English\ntext;a;A?", Some("line 1")),
        ("\"survey\",,\n,\"name\",\"type\"", Some("line 2")),
        ("| survey |\n| | type | name |", Some("line 2")),
        ("type,name\ncat,Tom", None),
    ] {
        std::fs::write(folder.path().join("q.csv"), text).unwrap();
        let Opened::Sample(doubt) = Questionnaire::open(&folder.path().join("q.csv")).unwrap() else { panic!() };
        assert_eq!(doubt.as_deref().and_then(|doubt| doubt.split(':').next()), line, "{text}");
    }
}

#[test]
fn a_draft_from_a_sample_takes_a_workbook_s_wording() {
    let rows = (0..60).map(|row| format!("{},{}\n", ["France", "Peru"][row % 2], 20 + row));
    let sample = format!("home/land,Age?\n{}", rows.collect::<String>());
    let drafted = drafted_with(&sample, Audience::People(800), |request| request.label = Label::None).unwrap();
    let cells = drafted.task.lanes().cells().to_vec();
    let wording = questionnaire(&[("survey", &format!("{HEADER}\n{SURVEY}")), ("choices", CHOICES)]).unwrap();
    let Drafted { task, findings, .. } = reword(drafted, wording).unwrap();
    assert_eq!((names(&task), task.lanes().cells().to_vec()), (vec!["home/land", "Age?"], cells));
    let item = &table(&task).form.items[0];
    let choices: Vec<_> = item.question.as_ref().unwrap().choices.iter().map(|one| (&*one.name, one.value)).collect();
    assert_eq!((item.label.as_ref().unwrap().get([]), choices), ("Where?", vec![("fr", Some(0)), ("pe", Some(1))]));
    assert!(findings.to_string().contains("row 6, town"));
}

#[test]
fn a_sample_s_numbers_take_the_labels_of_a_scale() {
    let sample = format!("mood,land\n{}", "1,fr\n2,pe\n3,fr\n4,de\n5,pe\n".repeat(12));
    let drafted = drafted_with(&sample, Audience::People(800), |request| request.label = Label::None).unwrap();
    let scale = format!("{CHOICES}\nfive|1|Low\nfive|2\nfive|3\nfive|4\nfive|5|High");
    let survey = "type|name|label\nselect_one five|mood|Mood?\nselect_multiple land|land|Where?";
    let Drafted { task, findings, .. } =
        reword(drafted, questionnaire(&[("survey", survey), ("choices", &scale)]).unwrap()).unwrap();
    assert!(matches!(table(&task).columns[0].content, Content::Number { .. }));
    let last = table(&task).form.items[0].question.as_ref().unwrap().choices.last().unwrap();
    assert_eq!((&*last.name, last.label.as_ref().unwrap().get([])), ("5", "High"));
    for line in ["it takes one answer", "offered too.\n  sheet choices, row 4, fr: de"] {
        assert!(findings.to_string().contains(line), "{findings}");
    }
}

#[test]
fn a_damaged_row_costs_that_row_and_never_the_form() {
    const JUNK: [&str; 12] =
        ["", "${", "${age}", "${old} +", ".", "-1e999", "end group", "begin repeat", "[a](b)", "\"", "\\", "é\u{202e}"];
    let mut generator = Seed::public("workbooks", 0).generator();
    let mut below = |bound: usize| ((generator.symmetric() + 1.0) / 2.0 * bound as f32) as usize % bound;
    for _ in 0..40 {
        let mut rows: Vec<Vec<_>> =
            SURVEY.lines().map(|row| row.split('|').chain([""; 9]).take(10).collect()).collect();
        for _ in 0..8 {
            let (row, column, other) = (below(rows.len()), below(10), below(rows.len()));
            rows[row][column] = if below(3) == 0 { rows[other][column] } else { JUNK[below(JUNK.len())] };
        }
        let text = rows.iter().map(|row| row.join("|")).collect::<Vec<_>>().join("\n");
        let drafted = draft_with(&format!("select_one yn|kept|Kept?\n{text}"), &["kept", "kept"][..below(2)], |_| {});
        assert_eq!(names(&drafted.unwrap_or_else(|error| panic!("{error:#} for\n{text}")).task)[0], "kept");
    }
}
