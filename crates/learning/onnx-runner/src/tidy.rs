//! Writing out what ONNX lets a file leave unsaid, and rten needs.

use std::collections::HashMap;

use camel_onnx::proto::{Attribute, FLOAT, Graph, INT64, Node, Tensor};

/// A `Constant` may give its value as a number or a list.
fn value(node: &mut Node) -> Option<Tensor> {
    let Attribute { name, f, i, t, floats, ints, .. } = node.attribute.pop()?;
    let (float_data, int64_data) = (f.map_or(floats, |one| vec![one]), i.map_or(ints, |one| vec![one]));
    let dims = if name.ends_with('s') { vec![(float_data.len() + int64_data.len()) as i64] } else { Vec::new() };
    let data_type = if name.starts_with("value_int") { INT64 } else { FLOAT };
    let listed = Tensor { dims, data_type, float_data, int64_data, ..Tensor::default() };
    Some(Tensor { name: node.output.first()?.clone(), ..t.unwrap_or(listed) })
}

/// Makes every `Constant` an initializer, and gives windows their default settings.
pub(crate) fn tidy(graph: &mut Graph) {
    let constants = graph.node.extract_if(.., |node| node.op_type == "Constant");
    graph.initializer.extend(constants.filter_map(|mut node| value(&mut node)));
    let shapes: HashMap<_, _> = graph.initializer.iter().map(|tensor| (&tensor.name, &tensor.dims[..])).collect();
    for node in &mut graph.node {
        let default = match node.op_type.as_str() {
            "Conv" => match node.input.get(1).and_then(|weights| shapes.get(weights)) {
                Some(&&[_, _, height, width]) => ("kernel_shape", vec![height, width]),
                _ => continue,
            },
            "MaxPool" | "AveragePool" => ("strides", vec![1; 2]),
            _ => continue,
        };
        if node.find(default.0).is_none() {
            node.attribute.push(Attribute::list(default.0, default.1));
        }
    }
}
