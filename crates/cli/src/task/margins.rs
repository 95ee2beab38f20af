//! What to expect of a draft's tallies.

use camel_privacy::tally::Design;
use camel_results::{Margin, Scope, even_margin};
use camel_task::Task;

/// A wider margin than this gets a warning.
const WIDE: f64 = 0.08;
/// The tallies of a short questionnaire, and the cells of each.
const FEW: [usize; 2] = [10, 5];

pub(super) fn margins(task: &Task, people: u32) -> String {
    let all = camel_results::margins(task, people, Scope::Participants).unwrap_or_default();
    let of_shares = all.iter().filter(|tally| !tally.is_mean).map(|tally| 100.0 * tally.margin);
    let shares = of_shares
        .reduce(f64::max)
        .map(|points| format!("shares of them all within ±{:.1} percentage points", points.min(100.0)));
    let mean = |Margin { columns, margin, .. }: &Margin| {
        let each = if columns.len() > 1 { " in each group" } else { "" };
        format!("the mean of {:?}{each} within ±{margin:.digits$}", columns[0], digits = decimals(*margin))
    };
    let widest = all
        .iter()
        .filter(|tally| tally.is_mean)
        .reduce(|a, b| if a.columns[0] == b.columns[0] && b.margin > a.margin { b } else { a });
    let expected: Vec<_> = shares.into_iter().chain(widest.map(mean)).collect();
    let drowned = match all.iter().filter(|tally| tally.drowned).count() {
        0 => String::new(),
        count => {
            format!(" Noise will drown some cells in {count} of the {} tallies; fewer tallies have less.", all.len())
        }
    };
    format!(
        "From {people} people, expect {}, 19 times in 20.{drowned}\n`camel privacy` gives each tally's margin.",
        expected.join(", and ")
    )
}

/// The decimals that show two digits of `value`.
fn decimals(value: f64) -> usize {
    (1.0 - value.log10().floor()).clamp(0.0, 20.0) as usize
}

/// A warning for a questionnaire that asks so much that its shares will say little.
pub(super) fn too_long(task: &Task, people: u32) -> Option<String> {
    let ([lanes, cells], all) = (FEW, camel_results::margins(task, people, Scope::Participants)?);
    let widest = all.iter().filter(|tally| !tally.is_mean).map(|tally| tally.margin).fold(0.0, f64::max);
    let short = Design {
        cells: vec![cells; lanes],
        cover_per_cell: 0,
        random_answers: 0.05,
        submissions: 1,
        delta: task.privacy.delta,
    };
    let margin = even_margin(
        cells,
        short.least_cover(task.privacy.epsilon).ok()??,
        short.random_answers,
        people,
        Scope::Participants,
    );
    (widest > WIDE && task.privacy.reports as usize > lanes).then(|| {
        format!(
            "warning: this is a long questionnaire for {people} people. Its {} tallies leave a margin of ±{:.1} points on each \
             share, where {lanes} would leave about ±{:.1}.\nChoose fewer questions, by their names or their groups': draft it \
             again with --only NAME,NAME. Each choice of a select_multiple is a tally, and a number is two.",
            task.privacy.reports,
            (100.0 * widest).min(100.0),
            (100.0 * margin).min(100.0)
        )
    })
}
