//! A table's fixed features, fitted on public examples: bins, and then whitening.
//!
//! Bins let one layer follow a curve. Whitening makes every direction as quick to learn as the rest,
//! which matters when there are few rounds and each is noisy.

use camel_data::Examples;
use camel_model::Features;
use camel_protocol::{Seed, sample};
use camel_task::{Feature, Shape, Table};
use nalgebra::DMatrix;

const BINS: usize = 6;
/// With more numbers than this, the noise of more parameters costs more than bins bring.
const MOST_BINNED: usize = 50;
/// Directions that are evened out. The weaker ones share one scale.
const DIRECTIONS: usize = 32;
/// The most numbers in `directions`, which every volunteer downloads, and in the rows that they are fitted on.
const MOST_NUMBERS: usize = 20_000;
const MOST_CELLS: usize = 400_000;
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
    for column in &table.columns {
        let first = all.len();
        all.resize(first + column.inputs(), Vec::new());
        if column.content.range().is_none() {
            continue;
        }
        let rows = examples.values().chunks(examples.width()).filter(|row| !column.optional || row[first + 1] == 0.0);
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

fn flat(width: usize) -> Shape {
    Shape { channels: width, height: 1, width: 1 }
}

fn list(values: &[f32]) -> String {
    format!("[{}]", values.iter().map(|value| format!("{value:?}")).collect::<Vec<_>>().join(", "))
}

/// One line for each list that is not empty.
fn lists(all: &[Vec<f32>]) -> String {
    let entry = |values: &Vec<f32>| format!("{}{},", if values.is_empty() { " " } else { "\n  " }, list(values));
    format!("[{}\n]", all.iter().map(entry).collect::<String>())
}

/// Fits the steps for a training whose mean gradient has `noise` clipping norms in each coordinate.
pub(crate) fn fit(table: &Table, examples: &Examples, noise: f64) -> Fitted {
    let count = examples.len().min((MOST_CELLS / examples.width()).max(300));
    let examples = examples.select(sample(&mut Seed::public("fitting", 0).generator(), examples.len(), count));
    let edges = edges(table, &examples);
    let width = edges.iter().map(|edges| edges.len().max(2) - 1).sum();
    let binned = Features::step(Feature::Bins { edges: edges.clone() }, flat(examples.width()), width).apply(&examples);

    let mut centred = DMatrix::from_row_slice(count, width, binned.values());
    let mean: Vec<_> = centred.column_iter().map(|column| rounded(column.mean())).collect();
    centred.column_iter_mut().zip(&mean).for_each(|(mut column, mean)| column.add_scalar_mut(-mean));
    // A direction is not stretched beyond what the sample can show, or the noise lets one learn.
    let floor = (12.0 * noise).max(1.5 / count as f64).clamp(0.003, 0.5) as f32;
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
        "\n# Fixed steps, fitted on the sample. After a change of columns, `camel task tune` fits them anew.\n\
         [[model.features]]\ntype = \"bins\"\nedges = {}\n\n\
         [[model.features]]\ntype = \"whiten\"\nscale = {scale:?}\nmean = {}\ndirections = {}\n",
        lists(&edges),
        list(&mean),
        lists(&directions),
    );
    let whitened = Features::step(Feature::Whiten { mean, directions, scale }, flat(width), width).apply(&binned);
    let square: f64 = whitened.values().iter().map(|&value| f64::from(value).powi(2)).sum();
    Fitted { text, norm: (square / count as f64 + 1.0).sqrt() }
}
