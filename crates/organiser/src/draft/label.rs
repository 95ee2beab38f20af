//! What a draft predicts.

use anyhow::{Result, bail, ensure};
use camel_data::sample::{Contents, Role, SampleColumn};

use super::table::{explain, widened};
use super::{list, quoted};

/// A label of whole numbers with more values is taken for a quantity.
const MOST_NUMBERED_CLASSES: usize = 10;

/// The lines that say what is predicted, and the model's outputs.
pub(super) fn prediction(target: &SampleColumn, regression: bool) -> Result<(String, usize)> {
    let (name, values) = (quoted(&target.name), &target.words.listed);
    let is_numeric = matches!(target.contents, Ok(Contents::Numbers(_)));
    let is_varied = target.words.distinct > 5 && 2 * target.words.distinct > target.filled;
    ensure!(
        is_numeric || !is_varied || 2 * values.iter().map(|(_, count)| count).sum::<usize>() > target.filled,
        "{name} is different in most rows, so it gives no classes; choose another with --label"
    );
    let is_personal = |role: &Role| matches!(role, Role::Personal(_)) || (*role == Role::Identifier && !is_numeric);
    if let Some(why) = target.role.filter(is_personal).map(explain) {
        bail!(
            "{name} {why}, and a task is public; choose another with --label, or if that is wrong, add --keep {name}"
        );
    }
    let question = target.question.as_ref().map_or_else(String::new, |text| format!("question = {}\n", quoted(text)));
    match target.contents.as_ref().map_err(Clone::clone)? {
        Contents::Numbers(numbers)
            if regression
                || !numbers.whole
                || !(1..=MOST_NUMBERED_CLASSES).contains(&target.words.distinct)
                || (values.len() < 2 && target.words.distinct > 1) =>
        {
            return Ok((
                format!("{question}# It is a number within this range.\nrange = {}", widened(numbers.range)),
                1,
            ));
        }
        Contents::Numbers(_) => {}
        _ if regression => bail!("{name} does not hold numbers, so it cannot be predicted as one"),
        _ => {}
    }
    ensure!(
        (2..=1000).contains(&values.len()),
        "{name} needs 2 to 1000 different values to be a label, each given by two people or more; choose another with --label"
    );
    Ok((format!("{question}classes = {}", list(values.iter().map(|(value, _)| value))), values.len()))
}
