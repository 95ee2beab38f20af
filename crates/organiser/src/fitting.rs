//! Fixed features that are fitted on public examples: bins for a table, and then whitening; or a focus for an encoder.
//!
//! Bins let one layer follow a curve. Whitening makes every direction as quick to learn as the rest,
//! which matters when there are few rounds and each is noisy.
//! A transformer's features need the opposite. Their weak directions hold little but take as much noise as any, so the
//! strong ones are stretched.

use camel_data::Examples;
use camel_model::Features;
use camel_protocol::{Seed, sample};
use camel_task::{Column, Content, Encoder, Feature, Shape, Table};
use nalgebra::DMatrix;

use crate::draft::quoted;

const BINS: usize = 6;
/// With more numbers than this, the noise of more parameters costs more than bins bring.
const MOST_BINNED: usize = 50;
/// Directions that are evened out. The weaker ones share one scale.
const DIRECTIONS: usize = 32;
/// The most numbers in `directions`, which every volunteer downloads, and in the rows that they are fitted on.
const MOST_NUMBERS: usize = 20_000;
const MOST_CELLS: usize = 400_000;
const MOST_ENCODED: usize = 2000;
const FEWEST_FOCUSED: usize = 5;
/// A focus stretches by 1, and this times the noise. Less than the least is not worth the directions' bytes.
const STRETCH_FOR_NOISE: f64 = 200.0;
const LEAST_STRETCH: f32 = 1.2;
const MOST_STRETCH: f64 = 3.0;
const ONE_LENGTH: &str = "[[model.features]]\ntype = \"channel-norm\"\ncentre = 0.0\nfloor = 1e-6\n";
/// The deviation along each direction. Below 1, the bias learns faster than the weights, as it has further to go.
pub(crate) const DEVIATION: f64 = 0.6;

pub(crate) struct Fitted {
    /// The `[[model.features]]` tables.
    pub(crate) text: String,
    /// The norm of a typical input, with the 1 that the bias takes.
    pub(crate) norm: f64,
}

fn rounded(value: f32) -> f32 {
    (value * 1e4).round() / 1e4 + 0.0
}

/// For each input, edges that share the examples out evenly. Only quantities get any.
fn edges(table: &Table, examples: &Examples) -> Vec<Vec<f32>> {
    let quantities = table.columns.iter().filter(|column| column.content.range().is_some()).count();
    let bins = if quantities > MOST_BINNED { 1 } else { BINS.min(examples.len() / 10) };
    let mut all = Vec::new();
    for column in table.columns.iter().filter(|column| !column.content.is_text()) {
        let first = all.len();
        all.resize(first + column.inputs(), Vec::new());
        if column.content.range().is_none() {
            continue;
        }
        let rows =
            examples.values().chunks(examples.width()).filter(|row| !column.may_be_empty() || row[first + 1] == 0.0);
        let mut values: Vec<_> = rows.map(|row| rounded(row[first])).collect();
        values.sort_by(f32::total_cmp);
        let quantiles = (1..bins).filter_map(|bin| values.get(bin * values.len() / bins));
        let inner = quantiles.filter(|&edge| Some(edge) != values.first() && Some(edge) != values.last());
        all[first] = [-1.0].into_iter().chain(inner.copied()).chain([1.0]).collect();
        all[first].dedup();
    }
    all
}

/// The `count` greatest variances of `centred` rows and their directions, by subspace iteration.
fn principal(centred: &DMatrix<f32>, count: usize) -> Vec<(f32, Vec<f32>)> {
    let (mut generator, turned) = (Seed::public("directions", 0).generator(), centred.transpose());
    let width = centred.ncols().min(count + 8);
    let mut basis = DMatrix::from_fn(centred.ncols(), width, |_, _| generator.symmetric());
    for _ in 0..6 {
        basis = (&turned * (centred * basis)).qr().q();
    }
    let projected = (centred * &basis).cast::<f64>();
    let eigen = (projected.transpose() * &projected / centred.nrows() as f64).symmetric_eigen();
    let directions = basis * eigen.eigenvectors.cast::<f32>();
    let pairs = eigen.eigenvalues.iter().zip(directions.column_iter());
    let mut pairs: Vec<_> =
        pairs.map(|(&variance, along)| (variance.max(0.0) as f32, along.iter().copied().collect())).collect();
    pairs.sort_by(|a: &(f32, _), b| b.0.total_cmp(&a.0));
    pairs.truncate(count);
    pairs
}

fn list(values: &[f32]) -> String {
    format!("[{}]", values.iter().map(|value| format!("{value:?}")).collect::<Vec<_>>().join(", "))
}

/// One line for each list that is not empty.
fn lists(all: &[Vec<f32>]) -> String {
    let entry = |values: &Vec<f32>| format!("{}{},", if values.is_empty() { " " } else { "\n  " }, list(values));
    format!("[{}\n]", all.iter().map(entry).collect::<String>())
}

/// Takes their mean from the `rows`, and gives it.
fn centre(rows: &mut DMatrix<f32>) -> Vec<f32> {
    let mean: Vec<_> = rows.column_iter().map(|column| rounded(column.mean())).collect();
    rows.column_iter_mut().zip(&mean).for_each(|(mut column, mean)| column.add_scalar_mut(-mean));
    mean
}

/// The step that evens out the strongest directions of `examples`, and its table. No direction is stretched
/// beyond the variance that `floor` gives for their total.
fn whitening(examples: &Examples, floor: impl FnOnce(f64) -> f64) -> (Feature, String) {
    let (count, width) = (examples.len(), examples.width());
    let mut centred = DMatrix::from_row_slice(count, width, examples.values());
    let mean = centre(&mut centred);
    let floor = floor(f64::from(centred.norm_squared()) / count as f64) as f32;
    let most = DIRECTIONS.min(MOST_NUMBERS / width);
    let mut strongest = principal(&centred, most + 1);
    let rest = floor + strongest.get(most).map_or(0.0, |(variance, _)| *variance);
    strongest.truncate(most);
    strongest.retain(|(variance, _)| variance + floor > 1.01 * rest);
    let shrinking = |(variance, along): (f32, Vec<f32>)| {
        let length = (1.0 - (rest / (variance + floor)).sqrt()).sqrt();
        along.into_iter().map(|part| rounded(length * part)).collect()
    };
    let directions: Vec<Vec<_>> = strongest.into_iter().map(shrinking).collect();
    let scale = rounded(DEVIATION as f32 / rest.sqrt());
    let text = format!(
        "[[model.features]]\ntype = \"whiten\"\nscale = {scale:?}\nmean = {}\ndirections = {}\n",
        list(&mean),
        lists(&directions),
    );
    (Feature::Whiten { mean, directions, scale }, text)
}

fn some(examples: &Examples, most: usize) -> Examples {
    examples.select(sample(&mut Seed::public("fitting", 0).generator(), examples.len(), examples.len().min(most)))
}

/// The table of the step that centres `features`, and stretches their strongest directions the more, the more `noise`
/// there is. They are a text `column`'s, or a picture's.
fn focus<'a>(encoder: &Encoder, column: Option<&str>, features: impl Iterator<Item = &'a [f32]>, noise: f64) -> String {
    let (width, mark) = (encoder.outputs, encoder.mark());
    let unit = |own: &'a [f32]| {
        let length = own.iter().map(|value| value * value).sum::<f32>().sqrt();
        own.iter().filter(move |_| length > 0.0).map(move |value| value / length)
    };
    let values: Vec<_> = features.flat_map(unit).collect();
    let (count, stretch) = (values.len() / width, (1.0 + STRETCH_FOR_NOISE * noise).min(MOST_STRETCH) as f32);
    let (mut mean, mut directions) = (vec![0.0; width], Vec::new());
    // The mean of one or two would be somebody's own features.
    if count >= FEWEST_FOCUSED {
        let mut centred = DMatrix::from_row_slice(count, width, &values);
        mean = centre(&mut centred);
        let stretching =
            |(_, along): (f32, Vec<f32>)| along.iter().map(|part| rounded((stretch - 1.0).sqrt() * part)).collect();
        let most = if stretch < LEAST_STRETCH { 0 } else { DIRECTIONS.min(count / 4) };
        directions.extend(principal(&centred, most).into_iter().map(stretching));
    }
    let column = column.map_or_else(String::new, |name| format!("column = {}\n", quoted(name)));
    format!(
        "[[model.features]]\ntype = \"focus\"\n{column}fitted_for = \"{mark}\"\nmean = {}\ndirections = {}\n",
        list(&mean),
        lists(&directions)
    )
}

/// A focus for each text that goes through the encoder.
fn focus_texts(encoder: &Encoder, table: &Table, examples: &Examples, noise: f64) -> Vec<String> {
    let examples = some(examples, MOST_ENCODED);
    let texts = table.placed().filter(|(column, _)| column.content.is_text());
    let one = |(column, places): (&Column, std::ops::Range<usize>)| {
        let features = examples.values().chunks(examples.width()).map(|row| &row[places.clone()]);
        focus(encoder, Some(&column.name), features, noise)
    };
    texts.map(one).collect()
}

/// Fits a table's steps for a training whose mean gradient has `noise` clipping norms in each coordinate.
pub(crate) fn fit(table: &Table, encoder: Option<&Encoder>, examples: &Examples, noise: f64) -> Fitted {
    let mut steps = encoder.map_or_else(Vec::new, |encoder| focus_texts(encoder, table, examples, noise));
    let text = |steps: Vec<String>| {
        let comment =
            "# Fixed steps, fitted on the sample. After a change of columns, `camel task tune` fits them anew.";
        if steps.is_empty() { String::new() } else { format!("\n{comment}\n{}", steps.join("\n")) }
    };
    let front = table.inputs() - table.text_inputs();
    let length = |column: &Column| if let Content::Text { length, .. } = column.content { length } else { 0.0 };
    let of_texts: f64 = table.columns.iter().map(|column| f64::from(length(column)).powi(2)).sum();
    if front == 0 {
        return Fitted { text: text(steps), norm: (of_texts + 1.0).sqrt() };
    }
    let examples = some(examples, (MOST_CELLS / front).max(300));
    let values = examples.values().chunks(examples.width()).flat_map(|row| &row[..front]).copied().collect();
    let (count, examples) = (examples.len() as f64, Examples::new(front, values, examples.labels().to_vec()));
    let edges = edges(table, &examples);
    let width = Feature::bins(&edges);
    let binned = Features::step(Feature::Bins { edges: edges.clone() }, Shape::flat(front), width).apply(&examples);
    // A direction is not stretched beyond what the sample can show, or the noise lets one learn.
    let (whiten, whitening) = whitening(&binned, |_| (12.0 * noise).max(1.5 / count).clamp(0.003, 0.5));
    steps.extend([format!("[[model.features]]\ntype = \"bins\"\nedges = {}\n", lists(&edges)), whitening]);
    let whitened = Features::step(whiten, Shape::flat(width), width).apply(&binned);
    let square: f64 = whitened.values().iter().map(|&value| f64::from(value).powi(2)).sum();
    Fitted { text: text(steps), norm: (square / count + of_texts + 1.0).sqrt() }
}

/// The same for an encoder's features of pictures. What all of them share would otherwise use up much of the clip.
pub(crate) fn fit_pictures(encoder: &Encoder, examples: &Examples, noise: f64) -> Fitted {
    if encoder.name.is_none() {
        return fit_efficientnet(examples, noise);
    }
    let (examples, width) = (some(examples, MOST_ENCODED), examples.width());
    let text = format!(
        "\n# Fixed steps, fitted on the sample. They centre the features, and give them one length.\n{}\n{ONE_LENGTH}",
        focus(encoder, None, examples.values().chunks(width), noise)
    );
    Fitted { text, norm: (width as f64 + 1.0).sqrt() }
}

/// The same for EfficientNet's, which are never negative, and have a few directions that drown the rest.
fn fit_efficientnet(examples: &Examples, noise: f64) -> Fitted {
    let width = examples.width();
    let roots = Features::step(Feature::Root {}, Shape::flat(width), width).apply(&some(examples, MOST_ENCODED));
    let (_, whitening) = whitening(&roots, |total| ((3.0 * noise).max(1.5 / roots.len() as f64) * total).max(0.003));
    let text = format!(
        "\n# Fixed steps, fitted on the sample. They even the features out, and give them one length.\n\
         [[model.features]]\ntype = \"root\"\n\n{whitening}\n{ONE_LENGTH}",
    );
    Fitted { text, norm: (width as f64 + 1.0).sqrt() }
}
