//! The columns in which a survey tool says when and how a form was filled in.

use camel_task::fold_title;

use crate::table::cell::{dates, times};

/// Headers, without their spaces and marks, that only such a column has.
const HEADERS: &str = "ipaddress durationinseconds externalreference distributionchannel userlanguage recordeddate datesubmitted submitdate \
                       submitdateutc startdateutc stagedateutc lastpage startlanguage datestarted datelastaction datestamp referrerurl refurl \
                       responsetype networkid completiontime lastmodifiedtime submissiondate submissiontime submittedat deviceid simserial \
                       subscriberid instanceid formversion letzteseite startsprache zufallsstartwert zufallsgeneratorstartwert qrecaptchascore qrelevantidduplicate dernièrepage languededépart";
/// Those that are one if the table has others.
const IN_EXPORTS: &str = "start end starttime endtime startdate enddate today seed token ending tags audit username phonenumber totalpoints quizfeedback key browser version operatingsystem resolution useragent";
/// How those of Qualtrics and SurveyMonkey begin.
const WITH_RESPONSE_IDS: &str = "startdate enddate status progress finished recipient location customdata";
/// How Qualtrics ends those that it fills in for a question.
const META: [&str; 8] =
    ["Browser", "Version", "Operating System", "Resolution", "First Click", "Last Click", "Page Submit", "Click Count"];
const STATES: [&str; 9] = [
    "completed",
    "complete",
    "partial",
    "incomplete",
    "finished",
    "submitted",
    "submitted_via_web",
    "disqualified",
    "in progress",
];
/// A date and time under one of these is a person's own time of day.
const OWN_TIMES: [&str; 12] =
    ["bed", "sleep", "wake", "woke", "got up", "schlaf", "aufge", "couch", "réveil", "dormi", "despert", "meal"];
const FORM_TIMES: [&str; 10] =
    ["start", "end", "submit", "complet", "creat", "modif", "updat", "record", "stamp", "sent"];

/// What a column of dates with times is.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Stamps {
    /// A machine has written them.
    Records,
    /// Their time of day is the answer.
    Times,
}

/// `None` unless `cells`, in the order of their rows, are one or the other.
pub(super) fn stamps(name: &str, cells: &[&str]) -> Option<Stamps> {
    let moment = |cell: &&str| {
        let [first, second] = dates::parse(cell, 2000)?;
        Some((first.or(second)?, second.or(first)?, times::clock_time(cell).filter(|&time| time > 0.0)?))
    };
    cells.iter().take(10).find_map(moment)?;
    let (moments, title) = (Vec::from_iter(cells.iter().filter_map(moment)), fold_title(name));
    let says = |words: &[&str]| words.iter().any(|word| title.contains(word));
    let is_most = |count: usize| 10 * count >= 8 * (moments.len() - 1);
    let steps = |test: fn(f64, f64) -> bool| {
        moments.windows(2).filter(|pair| test(pair[0].0, pair[1].0) || test(pair[0].1, pair[1].1)).count()
    };
    let has_seconds = 2 * moments.iter().filter(|(.., time)| time.fract() != 0.0).count() > moments.len();
    match 2 * moments.len() > cells.len() {
        true if says(&OWN_TIMES) => Some(Stamps::Times),
        true if says(&["born", "birth"]) => None,
        true => (says(&FORM_TIMES) || has_seconds || is_most(steps(|a, b| a <= b)) || is_most(steps(|a, b| a >= b)))
            .then_some(Stamps::Records),
        false => None,
    }
}

/// A column, as far as this needs it.
pub(super) struct Column<'a> {
    pub(super) name: &'a str,
    /// Some of its cells. Those of all columns are from the same rows.
    pub(super) cells: &'a [&'a str],
    pub(super) is_stamped: bool,
    pub(super) identifies: bool,
}

fn is_language(cell: &str) -> bool {
    let (language, region) = cell.split_once(['-', '_']).unwrap_or((cell, ""));
    "en de fr es it nl pt pl sv da fi cs ru tr ar zh ja ko".split(' ').any(|known| known.eq_ignore_ascii_case(language))
        && region.len() < 9
}

/// Whether each of a table's `columns` is one.
pub(super) fn find(columns: &[Column<'_>]) -> Vec<bool> {
    let joined: Vec<String> = columns
        .iter()
        .map(|column| fold_title(column.name).chars().filter(|c| c.is_alphanumeric()).collect())
        .collect();
    let is_in = |headers: &str, place: usize| headers.split_whitespace().any(|header| header == joined[place]);
    let has_ids = joined.iter().any(|name| ["responseid", "respondentid"].contains(&&**name));
    let is_sure = |(place, Column { name, is_stamped, .. }): (usize, &Column<'_>)| {
        let own = &joined[place];
        let is_named = ["timestamp", "zeitstempel", "horodateur", "marcatemporal"].iter().any(|end| own.ends_with(end))
            || ["gesamtzeit", "gruppenzeit", "fragenzeit", "grouptime", "questiontime", "interviewtime"]
                .iter()
                .any(|start| own.starts_with(start))
            || columns[place].cells.iter().all(|cell| cell.eq_ignore_ascii_case("anonymous"))
            || name.starts_with('_')
            || name.to_lowercase().starts_with("redcap_")
            || ["_complete", "complete?"].iter().any(|end| name.to_lowercase().ends_with(end));
        let is_usual =
            has_ids && WITH_RESPONSE_IDS.split(' ').any(|start| own.starts_with(start) && own.len() < start.len() + 10);
        let is_meta = has_ids && name.rsplit_once('_').is_some_and(|(_, end)| META.contains(&end));
        *is_stamped || is_named || is_usual || is_meta || is_in(HEADERS, place)
    };
    let mut sure: Vec<_> = columns.iter().enumerate().map(is_sure).collect();
    let (in_export, stamped) =
        (sure.contains(&true), Vec::from_iter(columns.iter().filter(|column| column.is_stamped).take(8)));
    let is_record = |place: usize, Column { cells, .. }: &Column<'_>, sure: &[bool]| {
        let all = |test: &dyn Fn(&str) -> bool| cells.iter().all(|cell| cell.is_empty() || test(cell));
        let beside = [place.checked_sub(1), Some(place + 1)]
            .map(|at| at.is_some_and(|at| sure.get(at).is_some_and(|&is| is || columns[at].identifies)));
        let repeats = |stamps: &&Column<'_>| {
            let day = |cell: &str| dates::parse(cell, 2000);
            let is_same = |(own, stamp): &(&&str, &&str)| {
                !own.contains(':')
                    && day(own)
                        .zip(day(stamp))
                        .is_some_and(|(own, stamp)| own.iter().any(|day| day.is_some() && stamp.contains(day)))
            };
            10 * cells.iter().zip(stamps.cells).take(50).filter(is_same).count() >= 9 * cells.len().min(50)
        };
        let has_shape = || {
            all(&is_language) || all(&|cell| STATES.contains(&&*cell.to_lowercase())) || all(&|cell| cell == cells[0])
        };
        (is_in(IN_EXPORTS, place) && beside.contains(&true))
            || stamped.iter().any(repeats)
            || (beside == [true; 2] && has_shape())
    };
    for (place, column) in columns.iter().enumerate().filter(|_| in_export) {
        sure[place] = sure[place] || is_record(place, column, &sure);
    }
    sure
}
