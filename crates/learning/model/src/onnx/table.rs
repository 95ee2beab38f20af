//! A table's columns as ONNX inputs, one for each, and the operators that make a row's values of them.

use camel_onnx::proto::{DOUBLE, FLOAT, STRING};
use camel_onnx::{Graph, Value};
use camel_task::{Column, Content, Gaps, Range, Table};

use super::transformer::Reader;

/// A column's values, of shape (examples, n), and truths of shape (examples, 1).
struct Cells {
    values: Value,
    missing: Value,
    /// Whether it holds something that the column does not list.
    other: Option<Value>,
}

fn quantity(
    graph: &Graph,
    name: &str,
    Range(low, high): Range,
    codes: impl Iterator<Item = f64>,
    whole: bool,
) -> Cells {
    let x = graph.reshape(graph.input(name, DOUBLE, &[None]), &[1]);
    let is_code = |code: f64| graph.op("Equal", &[x, graph.double(code)]);
    let missing = codes.map(is_code).fold(graph.op("IsNaN", &[x]), |a, b| graph.op("Or", &[a, b]));
    // These round as `Range::scale` does, so that a value on an edge stays on it.
    let steps = [("Sub", low), ("Div", (high - low) / 2.0), ("Sub", 1.0)];
    let scaled = steps.into_iter().fold(x, |x, (operator, by)| graph.op(operator, &[x, graph.double(by)]));
    let scaled = graph.clip(graph.to_floats(scaled), -1.0, 1.0);
    let other =
        whole.then(|| graph.op("And", &[graph.op("Less", &[graph.op("Floor", &[x]), x]), graph.op("Not", &[missing])]));
    let missing = other.map_or(missing, |other| graph.op("Or", &[missing, other]));
    Cells { values: graph.op("Where", &[missing, graph.float(0.0), scaled]), missing, other }
}

fn is_positive(graph: &Graph, x: Value) -> Value {
    graph.op("Greater", &[x, graph.float(0.0)])
}

fn category(graph: &Graph, name: &str, values: &[String], several: bool, table: &Table) -> Cells {
    let cells = graph.input(name, STRING, if several { &[None, None] } else { &[None] });
    // Each cell's answers lie along axis 1, and what they are compared with along axis 2.
    let answers = graph.op("Reshape", &[cells, graph.integers(&[0, -1, 1])]);
    let matches = |texts: &[String]| graph.to_floats(graph.op("Equal", &[answers, graph.texts(texts)]));
    let any = |x: Value, width: usize| is_positive(graph, graph.reshape(graph.sum(x, 1), &[width]));
    let gaps = table.missing.iter().cloned().chain(Gaps::spellings()).filter(|gap| !values.contains(gap));
    let (listed, gap) = (matches(values), graph.sum(matches(&gaps.collect::<Vec<_>>()), 2));
    let none_of = |x: Value| graph.to_floats(graph.op("Not", &[is_positive(graph, x)]));
    Cells {
        values: graph.to_floats(any(listed, values.len())),
        missing: graph.op("Not", &[any(none_of(gap), 1)]),
        other: Some(any(none_of(graph.op("Add", &[graph.sum(listed, 2), gap])), 1)),
    }
}

fn text(graph: &Graph, name: &str, inputs: usize, length: f32) -> Value {
    let present = graph.to_floats(is_positive(graph, graph.input(name, FLOAT, &[None, Some(inputs)])));
    let norm = graph.op("Sqrt", &[graph.op("Max", &[graph.sum(present, 1), graph.float(1.0)])]);
    graph.op("Mul", &[present, graph.op("Div", &[graph.float(length), norm])])
}

/// Each row's values, and whether Camel would skip it, if it could skip any. Texts go through the `reader`, if there is one.
pub(super) fn inputs(graph: &Graph, table: &Table, reader: Option<&Reader<'_>>) -> (Value, Option<Value>) {
    let (mut parts, mut faults) = (Vec::new(), Vec::new());
    for (column @ Column { name, content, other, .. }, places) in table.placed() {
        let cells = match (content, content.range()) {
            (&Content::Text { inputs, length }, _) => {
                let hashed = || text(graph, name, inputs, length);
                parts.push((places.start, reader.map_or_else(hashed, |reader| reader.column(name, inputs, length))));
                continue;
            }
            (Content::Category { values, several, .. }, _) => category(graph, name, values, *several, table),
            (Content::Number { missing, range, whole, .. }, _) => {
                quantity(graph, name, *range, table.codes(missing), *whole)
            }
            (_, Some(range)) => quantity(graph, name, range, std::iter::empty(), false),
            (_, None) => continue,
        };
        parts.push((places.start, cells.values));
        // Only a category has an input for what it does not list. To any other column that is missing.
        let unlisted = cells.other.filter(|_| !other || content.range().is_none());
        for (truth, is_allowed) in [(unlisted, *other), (Some(cells.missing), column.may_be_empty())] {
            if is_allowed {
                parts.extend(truth.map(|truth| (places.start, graph.to_floats(truth))));
            } else {
                faults.extend(truth);
            }
        }
    }
    parts.sort_by_key(|(place, _)| *place);
    let parts: Vec<_> = parts.into_iter().map(|(_, values)| values).collect();
    (graph.concat(&parts, 1), faults.into_iter().reduce(|a, b| graph.op("Or", &[a, b])))
}
