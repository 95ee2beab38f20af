//! The choice between tallies and gradients, and the reason for it.

use anyhow::{Result, bail, ensure};

use super::sheet::Sheet;
use super::tally::Plan;
use super::{Audience, Label, Request};

/// The people, at ε = 1, from whom gradients give the better model: of classes, and of a number. `docs/results.md` has
/// the runs behind them.
const ENOUGH_FOR_CLASSES: f64 = 25_000.0;
const ENOUGH_FOR_A_NUMBER: f64 = 8000.0;

/// A mechanism.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Method {
    /// Answers are counted once.
    Tallies,
    /// A model is trained over many rounds.
    Gradients,
}

/// A mechanism that the request needs, and the flag that needs it.
pub(super) type Demand = Option<(Method, &'static str)>;

fn first(flags: &[(bool, &'static str)]) -> Option<&'static str> {
    flags.iter().find(|(is_given, _)| *is_given).map(|(_, flag)| *flag)
}

/// Refuses a request that contradicts itself.
pub(super) fn demanded(request: &Request<'_>) -> Result<Demand> {
    let (has_no_label, is_released) = (request.label == Label::None, request.format == 1);
    if let Some(flag) =
        first(&[(request.regression, "--regression"), (request.start_from_sample, "--start-from-sample")])
    {
        ensure!(!has_no_label, "{flag} is for a model, and with --no-label there is none; leave one of them out");
    }
    ensure!(
        !(is_released && request.start_from_sample),
        "--start-from-sample needs format 2, since released servers take no starting weights; leave it or --format 1 out"
    );
    let tallies = first(&[
        (request.method == Some(Method::Tallies), "--method tallies"),
        (has_no_label, "--no-label"),
        (request.by.is_some(), "--by"),
    ]);
    let gradients = first(&[
        (request.method == Some(Method::Gradients), "--method gradients"),
        (is_released, "--format 1"),
        (matches!(request.audience, Audience::Volunteers { .. }), "a study of volunteers who stay (no --people)"),
        (request.examples.is_some_and(|examples| examples != 1), "--examples other than 1"),
    ]);
    if let Some((tallies, gradients)) = tallies.zip(gradients) {
        bail!("{tallies} needs tallies, and {gradients} needs gradients; choose one of the two");
    }
    Ok(tallies.map(|flag| (Method::Tallies, flag)).or(gradients.map(|flag| (Method::Gradients, flag))))
}

fn because(method: Method, reason: &str) -> String {
    match method {
        Method::Tallies => format!("This draft counts answers in tallies, because {reason}."),
        Method::Gradients => format!("This draft trains a model on gradients, because {reason}."),
    }
}

/// Why pictures or texts get gradients, unless the request needs tallies.
pub(super) fn without_table(demand: &Demand) -> Result<String> {
    if let Some((Method::Tallies, flag)) = demand {
        bail!("{flag} is for tables, and the sample is pictures or texts in folders");
    }
    Ok(because(Method::Gradients, "pictures and texts cannot be counted"))
}

/// The tallies to draft from a table, or `None` for gradients, and a sentence that says why.
pub(super) fn choose(request: &Request<'_>, demand: Demand, sheet: &Sheet) -> Result<(Option<Plan>, String)> {
    let gradients = |reason: &str| Ok((None, because(Method::Gradients, reason)));
    let people = match (demand, request.audience) {
        (Some((Method::Gradients, flag)), _) => return gradients(&format!("{flag} needs them")),
        (_, Audience::Volunteers { .. }) => return gradients("its volunteers stay"),
        (Some((method, flag)), Audience::People(people)) => {
            return Ok((Some(Plan::new(request, sheet, people)?), because(method, &format!("{flag} needs them"))));
        }
        (None, Audience::People(people)) => people,
    };
    // Noise falls a little less quickly than ε grows.
    let enough = if sheet.predicts_number() { ENOUGH_FOR_A_NUMBER } else { ENOUGH_FOR_CLASSES };
    let enough = crate::two_digits(enough / request.epsilon.powf(0.88)).ceil();
    if f64::from(people) >= enough {
        return gradients(&format!(
            "from about {enough} people on they should give a better model than tallies. \
             --method tallies gives shares and cross-tables too"
        ));
    }
    match Plan::new(request, sheet, people) {
        Ok(plan) if plan.is_whole() => {
            let reason = format!(
                "with fewer than about {enough} people they should give a better model than gradients, which add noise \
                 in each of many rounds. --method gradients overrules that"
            );
            Ok((Some(plan), because(Method::Tallies, &reason)))
        }
        Ok(_) => gradients("its columns are too many to count"),
        Err(error) => gradients(&error.to_string()),
    }
}
