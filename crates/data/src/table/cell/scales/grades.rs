//! Steps of a scale that are words: "Strongly disagree", "Not very often", "Master's degree", "Tuesday".

use std::collections::HashMap;

/// Words that have a place of their own. One that ends in `*` may go on.
const BASES: [(f64, &str); 12] = [
    (
        -6.0,
        "never none nothing terrible péssimo pésimo pessimo awful worst nie niemals jamais nunca mai nooit niente nada aucun* ningun*",
    ),
    (-4.5, "minimal"),
    (
        -3.0,
        "poor* bad* low lower less fewer worse difficult hard harder oppose* false negative* rarely seldom mild* small* \
            decrease* beginner cold below slow* weak* sad liberal left selten schlecht* niedrig* rarement mauvais* faible rara raramente mal malo \
            mala bajo baja discordo ruim zelden slecht",
    ),
    (-1.0, "occasionally gelegentlich ocasionalmente occasionnellement"),
    (
        0.0,
        "sometimes fair average ok okay acceptable medium moderate middle intermediate maybe same manchmal mittel* parfois \
           moyen* veces vezes volte regular soms",
    ),
    (
        3.0,
        "good well high higher more better easy easier support* favour* favor* true positive* often frequently regularly severe* \
           large* increase* advanced hot above fast* strong happy conservative right yes oft häufig gut* hoch souvent bon bonne bien élevé* menudo \
           frecuentemente frequentemente buen* alto alta concordo bom spesso vaak goed",
    ),
    (4.5, "usually most meistens meist"),
    (5.0, "great"),
    (
        6.0,
        "always every ótimo óptimo ottimo excellent* outstanding best expert extreme immer ausgezeichnet toujours siempre excelente sempre altijd",
    ),
    (6.5, "exceptional"),
    (-5.0, "hardly"),
    (2.0, "some half several"),
];
/// What a word multiplies the next by.
const DEGREES: [(f64, &str); 7] = [
    (0.3, "slightly little bit mildly wenig kaum peu poco pouco beetje ligeramente"),
    (0.6, "somewhat rather tend tends partly partially probably eher etwas plutôt algo parcialmente enigszins"),
    (0.7, "moderately fairly mäßig mässig moyennement moderadamente redelijk"),
    (0.85, "quite mostly almost nearly pretty ziemlich fast assez presque bastante casi quase quasi abbastanza bijna"),
    (1.4, "very much lot highly really too so sehr très beaucoup muy mucho muito molto zeer heel"),
    (1.6, "strongly definitely stark fortement"),
    (
        2.0,
        "extremely completely totally entirely fully all deal voll völlig ganz überhaupt gar äusserst tout extrêmement totalmente \
           completamente extremadamente absoluto affatto helemaal",
    ),
];
const NEGATIONS: &str = "not no don't doesn't nicht pas non não niet";
const NEUTRALS: &str = "neither might neutral undecided unsure indifferent mixed weder teils ni neutre neutro nem né neutraal noch unchanged";
const PREFIXES: [&str; 8] = ["dis", "un", "in", "im", "ir", "des", "on", "mé"];
const FILLERS: &str =
    "a an the of at to time ever about do i it is nor or and und zu du à fait de en mee per vez than day days amount";

/// Lists whose steps are told by a word in them. The later step wins, so "some college" is above "school".
const LADDERS: [&[&str]; 4] = [
    &[
        "formal",
        "primary elementary",
        "middle",
        "secondary high ged gcse",
        "vocational trade apprenticeship level levels",
        "college",
        "associate associate's 2",
        "bachelor bachelor's bachelors undergraduate university 4",
        "master master's masters postgraduate graduate professional",
        "doctorate doctoral phd",
    ],
    &[
        "monday mon montag lundi lunes",
        "tuesday tue dienstag mardi martes",
        "wednesday wed mittwoch mercredi miércoles",
        "thursday thu donnerstag jeudi jueves",
        "friday fri freitag vendredi viernes",
        "saturday sat samstag samedi sábado",
        "sunday sun sonntag dimanche domingo",
    ],
    &[
        "january jan",
        "february feb",
        "march mar",
        "april apr",
        "may",
        "june jun",
        "july jul",
        "august aug",
        "september sep",
        "october oct",
        "november nov",
        "december dec",
    ],
    &["morning", "noon midday", "afternoon", "evening", "night"],
];

pub(super) fn lists(words: &str, word: &str) -> bool {
    words.split(' ').any(|known| known == word || known.strip_suffix('*').is_some_and(|start| word.starts_with(start)))
}

pub(super) fn look_up(table: &[(f64, &str)], word: &str) -> Option<f64> {
    table.iter().find(|(_, words)| lists(words, word)).map(|(value, _)| *value)
}

/// Where a step with these `words` lies, with 0 in the middle. `shared` counts the steps that have each word: one in
/// several of them, as "satisfied" is, is what the scale measures.
pub(super) fn grade(words: &[&str], shared: &HashMap<&str, usize>) -> Option<f64> {
    let (mut base, mut degree, mut is_negated, mut is_neutral) = (None, None::<f64>, false, false);
    for &word in words {
        let is_opposite = || {
            PREFIXES
                .iter()
                .any(|prefix| word.strip_prefix(prefix).is_some_and(|stem| stem.len() > 3 && shared.contains_key(stem)))
        };
        let has_opposite = || PREFIXES.iter().any(|prefix| shared.contains_key(&*format!("{prefix}{word}")));
        match (look_up(&DEGREES, word).filter(|_| word != "fast" || words.len() > 1), look_up(&BASES, word)) {
            _ if lists(NEUTRALS, word) => is_neutral = true,
            _ if lists(NEGATIONS, word) => is_negated = true,
            // "Quite a bit" is more than a bit.
            (Some(own), _) => degree = Some(degree.map_or(own, |other| other.max(own))),
            (_, Some(own)) => base = base.or(Some(own)),
            _ if is_opposite() => base = Some(-3.0),
            _ if lists(FILLERS, word) || shared.get(word) > Some(&1) || has_opposite() => {}
            _ if is_neutral || (is_negated && word == "change") => is_neutral = true,
            _ => return None,
        }
    }
    // "A moderate amount" lies between a little and a lot.
    let base = base.map(|base| if base == 0.0 && words.contains(&"amount") { 2.0 } else { base });
    let (base, degree) = (base.unwrap_or(3.0), degree.unwrap_or(1.0));
    Some(match degree {
        _ if is_neutral => 0.0,
        _ if !is_negated => base * degree,
        // "Not very" is milder than "not", and "not at all" is stronger.
        1.1..1.5 => -0.6 * base,
        _ => -base * degree,
    })
}

/// For each ladder, the rung of each of the `steps`.
pub(super) fn rungs(steps: &[Vec<&str>]) -> impl Iterator<Item = Vec<Option<f64>>> {
    LADDERS.iter().map(move |ladder| {
        let rung = |words: &Vec<&str>| {
            // A high school graduate has no graduate degree.
            let is_school = words.contains(&"high");
            let has = |rung: &&str| words.iter().any(|word| lists(rung, word) && !(is_school && *word == "graduate"));
            let is_short = words.iter().any(|word| ["less", "some", "no"].contains(word));
            Some(ladder.iter().rposition(has)? as f64 - 0.1 * f64::from(is_short))
        };
        steps.iter().map(rung).collect()
    })
}
