//! A volunteer's total over the studies in their ledger.

use camel_volunteer::Total;

fn studies(count: usize) -> String {
    format!("{count} other {}", if count == 1 { "study" } else { "studies" })
}

/// What the page says too, a sentence to a line.
pub fn total(
    &Total { others, uncounted, by_example, ref epsilon, delta, guess, questions, repeated }: &Total,
) -> String {
    let mut lines = Vec::new();
    if repeated > 0 {
        lines.push(format!(
            "You have answered {repeated} of this study's {questions} questions before, in another study. Each time that \
             you answer, more can be learnt about you."
        ));
    }
    if others > 0 {
        lines.push(format!(
            "With the {} in your ledger, your total comes to ε = {epsilon}, δ = {delta:e}, if the conditions of each hold.",
            studies(others)
        ));
        lines.push(guess.map_or_else(
            || "That is too large to rely on.".to_owned(),
            |best| format!("Over all of them, the best guess is right at most {best}% of the time."),
        ));
        lines.extend(by_example.then(|| "Where a study protects each example, that covers one example.".to_owned()));
    }
    if uncounted > 0 {
        lines.push(format!(
            "Your ledger has too little on {} to add it in, so your true total is higher.",
            studies(uncounted)
        ));
    }
    lines.join("\n")
}
