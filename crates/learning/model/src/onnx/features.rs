//! The fixed features as ONNX operators. Each is tested against `crate::features`.

use std::ops::Range;

use camel_onnx::{Attribute, Graph, Value};
use camel_task::{Feature, Shape};

use crate::features::{LENGTH_FLOOR, VARIANCE_FLOOR};
use crate::scattering::Scattering;

/// Takes `centre` times their mean from the `count` values along `axis`, and divides them by √(their mean square + `floor`).
fn normalise(graph: &Graph, x: Value, (axis, count): (usize, usize), centre: f32, floor: f32) -> Value {
    let mean = |x: Value, factor: f32| graph.op("Mul", &[graph.sum(x, axis), graph.float(factor / count as f32)]);
    let x = graph.op("Sub", &[x, mean(x, centre)]);
    let square = graph.op("Add", &[mean(graph.op("Mul", &[x, x]), 1.0), graph.float(floor)]);
    graph.op("Div", &[x, graph.op("Sqrt", &[square])])
}

/// Applies `step` to the values in these `places`, and leaves the rest.
fn within(graph: &Graph, x: Value, input: Shape, places: Range<usize>, step: impl FnOnce(Value) -> Value) -> Value {
    let x = graph.reshape(x, &[input.size()]);
    let part = |places: Range<usize>| (!places.is_empty()).then(|| graph.slice(x, 1, places));
    match places.len() {
        0 => x,
        count if count == input.size() => step(x),
        _ => {
            let parts = [part(0..places.start), part(places.clone()).map(step), part(places.end..input.size())];
            graph.concat(&Vec::from_iter(parts.into_iter().flatten()), 1)
        }
    }
}

fn bins(graph: &Graph, x: Value, edges: &[Vec<f32>]) -> Value {
    // For each output: where its ramp starts, its length, and the least and the most that it gives.
    let (mut sources, mut ramps) = (Vec::new(), Vec::new());
    for (source, edges) in (0..).zip(edges) {
        ramps.extend(edges.is_empty().then_some([0.0, 1.0, f32::MIN, f32::MAX]));
        ramps.extend(edges.array_windows().map(|[low, high]| [*low, high - low, 0.0, 1.0]));
        sources.resize(ramps.len(), source);
    }
    let x = graph.op_with("Gather", &[x, graph.integers(&sources)], &[("axis", Attribute::Int(1))]);
    ["Sub", "Div", "Max", "Min"].into_iter().enumerate().fold(x, |x, (part, operator)| {
        graph.op(operator, &[x, graph.floats(&[ramps.len()], &ramps.iter().map(|ramp| ramp[part]).collect::<Vec<_>>())])
    })
}

fn one_hot(graph: &Graph, x: Value, edges: &[Vec<f32>]) -> Value {
    // For each bin: its input, its lower edge and its upper edge.
    let (mut sources, mut ends) = (Vec::new(), [Vec::new(), Vec::new()]);
    for (source, edges) in (0..).zip(edges).filter(|(_, edges)| !edges.is_empty()) {
        ends[0].extend([f32::MIN].iter().chain(edges));
        ends[1].extend(edges.iter().chain(&[f32::MAX]));
        sources.resize(ends[0].len(), source);
    }
    let values = graph.op_with("Gather", &[x, graph.integers(&sources)], &[("axis", Attribute::Int(1))]);
    let [low, high] = ends.map(|ends| graph.to_floats(graph.op("Less", &[values, graph.floats(&[ends.len()], &ends)])));
    graph.concat(&[x, graph.op("Sub", &[high, low])], 1)
}

/// Adds or subtracts, as `operator` says, d·(d·x) for each of `directions`.
fn along(graph: &Graph, x: Value, operator: &str, directions: &[Vec<f32>]) -> Value {
    let Some(first) = directions.first() else { return x };
    let directions = graph.floats(&[directions.len(), first.len()], &directions.concat());
    let products = graph.op("MatMul", &[x, graph.op("Transpose", &[directions])]);
    graph.op(operator, &[x, graph.op("MatMul", &[products, directions])])
}

fn whiten(graph: &Graph, x: Value, mean: &[f32], directions: &[Vec<f32>], scale: f32) -> Value {
    let x = along(graph, graph.op("Sub", &[x, graph.floats(&[mean.len()], mean)]), "Sub", directions);
    graph.op("Mul", &[x, graph.float(scale)])
}

/// The length of each row, and the rows with a length of 1, or of 0.
pub(super) fn unit(graph: &Graph, x: Value) -> (Value, Value) {
    let length = graph.op("Sqrt", &[graph.sum(graph.op("Mul", &[x, x]), 1)]);
    (length, graph.op("Div", &[x, graph.op("Max", &[length, graph.float(LENGTH_FLOOR)])]))
}

fn focus(graph: &Graph, x: Value, mean: &[f32], directions: &[Vec<f32>]) -> Value {
    let (length, x) = unit(graph, x);
    let x = along(graph, graph.op("Sub", &[x, graph.floats(&[mean.len()], mean)]), "Add", directions);
    graph.op("Mul", &[unit(graph, x).1, length])
}

pub(super) fn apply(graph: &Graph, feature: &Feature, input: Shape, x: Value) -> Value {
    match *feature {
        // Its graph is a file of its own.
        Feature::Encoder(_) => x,
        Feature::Standardise { mean, deviation } => {
            graph.op("Div", &[graph.op("Sub", &[x, graph.float(mean)]), graph.float(deviation)])
        }
        Feature::Root {} => graph.op("Mul", &[graph.op("Sign", &[x]), graph.op("Sqrt", &[graph.op("Abs", &[x])])]),
        Feature::Scattering { scales, angles } => {
            Scattering::new(input.height, input.width, scales, angles).write(graph, input.channels, x)
        }
        Feature::GroupNorm { groups } => {
            let length = input.size() / groups;
            normalise(graph, graph.reshape(x, &[groups, length]), (2, length), 1.0, VARIANCE_FLOOR)
        }
        Feature::ChannelNorm { centre, floor } => {
            normalise(graph, graph.reshape(x, &input.sizes()), (1, input.channels), centre, floor)
        }
        Feature::Focus { first, ref mean, ref directions, .. } => {
            within(graph, x, input, first..first + mean.len(), |x| focus(graph, x, mean, directions))
        }
        Feature::Bins { ref edges } => within(graph, x, input, 0..edges.len(), |x| bins(graph, x, edges)),
        Feature::OneHot { ref edges } => within(graph, x, input, 0..edges.len(), |x| one_hot(graph, x, edges)),
        Feature::Whiten { ref mean, ref directions, scale } => {
            within(graph, x, input, 0..mean.len(), |x| whiten(graph, x, mean, directions, scale))
        }
    }
}
