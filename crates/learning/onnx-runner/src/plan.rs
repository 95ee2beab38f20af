//! From a graph to steps whose memory and work are within the limits.

use std::collections::HashMap;

use camel_onnx::proto::{FLOAT, INT64, Node, Tensor};
use camel_onnx::{Pretrained, quote};

use crate::Program;
use crate::depthwise::{Bounds, Depthwise};
use crate::operator::{Operator, SUPPORTED};
use crate::tidy::tidy;

const MOST_OPERATORS: usize = 4000;
/// In all operators' constants and outputs together.
const MOST_VALUES: f64 = 250e6;
const MOST_PRODUCTS: f64 = 30e9;
/// A padding, stride or other setting. With more, rten's sizes could overflow.
const LARGEST_SETTING: u64 = 1 << 14;
const MOST_AXES: usize = 8;

const SIMPLIFY: &str = "export it for one picture of a fixed size, and simplify it, as onnxslim does";

pub(crate) enum Work {
    Operator(Box<Operator>),
    Depthwise(Depthwise),
}

pub(crate) struct Step {
    pub(crate) work: Work,
    /// The values that it takes, and whether it is the last to.
    pub(crate) inputs: Vec<(usize, bool)>,
}

struct Planner<'a> {
    opset: i64,
    constants: HashMap<&'a str, &'a Tensor>,
    /// The index of each value that depends on the picture, and the sizes at each index.
    indices: HashMap<&'a str, usize>,
    sizes: Vec<Vec<usize>>,
    /// How often each name is used.
    uses: HashMap<&'a str, usize>,
    steps: Vec<Step>,
    /// The bounds of the latest step, if it only clips.
    clipping: Option<Bounds>,
    values: f64,
    products: f64,
}

fn count(sizes: impl IntoIterator<Item = f64>) -> f64 {
    sizes.into_iter().map(f64::abs).product()
}

/// The values that a constant holds, or would be made to hold.
fn held(tensor: &Tensor) -> f64 {
    let stored = tensor.raw_data.as_ref().map_or(0, |raw| raw.len() / 4) + tensor.float_data.len();
    count(tensor.dims.iter().map(|&size| size as f64)).max((stored + 2 * tensor.int64_data.len()) as f64)
}

impl<'a> Planner<'a> {
    fn constant(&self, node: &Node, place: usize) -> Option<&'a Tensor> {
        self.constants.get(node.input.get(place)?.as_str()).copied()
    }

    fn shape(&self, name: &str) -> Vec<f64> {
        match (self.indices.get(name), self.constants.get(name)) {
            (Some(&index), _) => self.sizes[index].iter().map(|&size| size as f64).collect(),
            (_, constant) => constant.iter().flat_map(|tensor| &tensor.dims).map(|&size| size as f64).collect(),
        }
    }

    /// The most products that go into one value of the output.
    fn depth(&self, node: &Node) -> f64 {
        let shape = |place: usize| node.input.get(place).map_or_else(Vec::new, |name| self.shape(name));
        match node.op_type.as_str() {
            "Conv" => count(shape(1).into_iter().skip(1)),
            "MatMul" => shape(0).pop().unwrap_or(1.0),
            "Gemm" => shape(0).into_iter().fold(1.0, f64::max),
            _ => count(node.find("kernel_shape").iter().flat_map(|window| &window.ints).map(|&size| size as f64)),
        }
    }

    /// The sizes that a `Concat` gives. rten gives up on more than ten inputs.
    fn joined(&self, node: &Node) -> Option<Vec<usize>> {
        let (mut sizes, axis) =
            (self.shape(node.input.first()?), node.find("axis").filter(|_| node.op_type == "Concat")?.i?);
        let axis = usize::try_from(if axis < 0 { axis + sizes.len() as i64 } else { axis }).ok()?;
        *sizes.get_mut(axis)? =
            node.input.iter().map(|name| self.shape(name).get(axis).copied()).sum::<Option<f64>>()?;
        sizes.into_iter().map(|size| (size >= 1.0).then_some(size as usize)).collect()
    }

    fn bounds(&self, node: &Node) -> Option<Bounds> {
        let bound = |place| self.constant(node, place)?.floats()?.first().copied();
        match node.op_type.as_str() {
            "Relu" => Some((0.0, f32::INFINITY)),
            "Clip" => bound(1).zip(bound(2)).filter(|(low, high)| low <= high),
            _ => None,
        }
    }

    fn check_settings(&self, node: &Node) -> Result<(), String> {
        let name = &node.op_type;
        if !SUPPORTED.contains(&name.as_str()) || !matches!(node.domain.as_str(), "" | "ai.onnx") {
            let advice = "docs/encoders.md lists those that are. If it only works out sizes";
            return Err(format!("its operator {} is not supported; {advice}, {SIMPLIFY}", quote(name)));
        }
        let shapes = matches!(name.as_str(), "Pad" | "Reshape" | "Slice" | "Squeeze" | "Unsqueeze");
        let given = (1..node.input.len().min(5)).filter_map(|place| self.constant(node, place).filter(|_| shapes));
        let listed = node.attribute.iter().map(|setting| setting.ints.len() as f64).chain(given.map(held));
        if listed.fold(0.0, f64::max) > (4 * MOST_AXES) as f64 {
            return Err(format!("its {name} has more than the limit of {MOST_AXES} axes"));
        }
        let pads = self.constant(node, 1).filter(|_| name == "Pad").and_then(Tensor::integers).unwrap_or_default();
        let lists = node.attribute.iter().flat_map(|setting| &setting.ints);
        if lists.chain(&pads).any(|setting| setting.unsigned_abs() > LARGEST_SETTING) {
            return Err(format!("its {name} has a setting over the limit of {LARGEST_SETTING}"));
        }
        if node.attribute.iter().any(|setting| setting.t.is_some()) || node.input.len() + node.attribute.len() > 64 {
            return Err(format!("its {name} has inputs or settings that no encoder needs"));
        }
        // rten would compute something else than the exported file does.
        if node.find("auto_pad").is_some_and(|padding| padding.s.as_deref() == Some("SAME_LOWER")) {
            return Err(format!("its {name} pads with SAME_LOWER, which is not supported"));
        }
        let last = node.input.first().map_or(0, |input| self.shape(input).len()) as i64 - 1;
        let axis = node.find("axis").and_then(|axis| axis.i).unwrap_or(1);
        if name == "Softmax" && self.opset < 13 && axis != last && axis != -1 {
            return Err("its Softmax spans several axes; export it with opset 13 or later".to_owned());
        }
        Ok(())
    }

    fn spend(&mut self, values: f64, products: f64) -> Result<(), String> {
        (self.values, self.products) = (self.values + values, self.products + products);
        match (self.values <= MOST_VALUES, self.products <= MOST_PRODUCTS) {
            (false, _) => Err(format!("one picture needs more than the limit of {} million values", MOST_VALUES / 1e6)),
            (_, false) => {
                Err(format!("one picture needs more than the limit of {} billion products", MOST_PRODUCTS / 1e9))
            }
            _ => Ok(()),
        }
    }

    fn add(&mut self, node: &'a Node) -> Result<(), String> {
        let [output] = &node.output[..] else {
            return Err(format!("its operator {} has several outputs, which is not supported", quote(&node.op_type)));
        };
        if self.indices.contains_key(output.as_str()) || self.constants.contains_key(output.as_str()) {
            return Err(format!("it defines {} twice", quote(output)));
        }
        if let Some(tensor) = self.constant(node, 0).filter(|_| node.op_type == "Identity") {
            self.constants.insert(output, tensor);
            return Ok(());
        }
        self.check_settings(node)?;
        let mut names: Vec<_> = node.input.iter().map(String::as_str).filter(|name| !name.is_empty()).collect();
        names.sort_unstable();
        names.dedup();
        let (mut inputs, mut constants) = (Vec::new(), Vec::new());
        for name in names {
            match (self.indices.get(name), self.constants.get(name)) {
                (Some(&index), _) => inputs.push((name, index)),
                (_, Some(&tensor)) if [FLOAT, INT64].contains(&tensor.data_type) && tensor.string_data.is_empty() => {
                    self.spend(held(tensor), 0.0)?;
                    constants.push(Tensor { name: name.to_owned(), ..tensor.clone() });
                }
                (_, Some(_)) => {
                    return Err("its weights are not 32-bit floats; export it without quantising".to_owned());
                }
                _ => return Err(format!("its {} takes a value that nothing before it gives", node.op_type)),
            }
        }
        if inputs.is_empty() {
            return Err(format!("its {} works on constants alone; {SIMPLIFY}", node.op_type));
        }
        let shapes: Vec<_> = inputs.iter().map(|&(name, index)| (name, &self.sizes[index][..])).collect();
        let (operator, sizes) = Operator::new(node, self.opset, &shapes, constants)?;
        let given = || shapes.iter().take(3).map(|(_, sizes)| sizes).collect::<Vec<_>>();
        let sizes = (self.joined(node).or(sizes).filter(|sizes| sizes.len() <= MOST_AXES))
            .ok_or_else(|| format!("its {} does not fit inputs of {:?}, in {MOST_AXES} axes", node.op_type, given()))?;
        let size = count(sizes.iter().map(|&size| size as f64));
        let read: f64 = node.input.iter().map(|name| count(self.shape(name))).sum();
        self.spend(size, size * self.depth(node) + read)?;
        self.push(node, operator, &inputs, sizes);
        self.indices.insert(output, self.steps.len());
        Ok(())
    }

    /// Adds a step, or joins it to the latest. A depthwise convolution takes in a clip before or after it.
    fn push(&mut self, node: &Node, operator: Operator, inputs: &[(&str, usize)], sizes: Vec<usize>) {
        let latest = self.steps.len();
        let follows = matches!(inputs, &[(name, index)] if index == latest && self.uses[name] == 1);
        let (bounds, clipping) = (self.bounds(node), self.clipping.take().filter(|_| follows));
        if let (true, Some(bounds), Some(Step { work: Work::Depthwise(filters), .. })) =
            (follows, bounds, self.steps.last_mut())
            && filters.after.is_none()
        {
            filters.after = Some(bounds);
            return;
        }
        let input = &self.sizes[inputs[0].1];
        let filters = Depthwise::new(node, [1, 2].map(|place| self.constant(node, place)), input, &sizes);
        let inputs = inputs.iter().map(|&(_, index)| (index, false)).collect();
        match (filters, clipping) {
            (Some(filters), Some(_)) => {
                self.steps[latest - 1].work = Work::Depthwise(Depthwise { before: clipping, ..filters });
                self.sizes[latest] = sizes;
            }
            (filters, _) => {
                let work = filters.map_or_else(|| Work::Operator(Box::new(operator)), Work::Depthwise);
                self.steps.push(Step { work, inputs });
                self.sizes.push(sizes);
                self.clipping = bounds;
            }
        }
    }
}

pub(crate) fn make(Pretrained { mut graph, opset, .. }: Pretrained, sizes: [usize; 4]) -> Result<Program, String> {
    tidy(&mut graph);
    if graph.initializer.iter().any(|tensor| tensor.dims.len() > MOST_AXES) {
        return Err(format!("one of its constants has more than the limit of {MOST_AXES} axes"));
    }
    if graph.node.len() > MOST_OPERATORS {
        return Err(format!("it has more than the limit of {MOST_OPERATORS} operators"));
    }
    let (result, mut uses) = (&graph.output[0].name, HashMap::new());
    for name in graph.node.iter().flat_map(|node| &node.input).chain([result]) {
        *uses.entry(name.as_str()).or_default() += 1;
    }
    let mut planner = Planner {
        opset,
        constants: graph.initializer.iter().map(|tensor| (tensor.name.as_str(), tensor)).collect(),
        indices: HashMap::from([(graph.input[0].name.as_str(), 0)]),
        sizes: vec![sizes.to_vec()],
        uses,
        steps: Vec::new(),
        clipping: None,
        values: 0.0,
        products: 0.0,
    };
    planner.spend(count(sizes.map(|size| size as f64)), 0.0)?;
    graph.node.iter().try_for_each(|node| planner.add(node))?;
    let result = *planner.indices.get(result.as_str()).ok_or("its output does not depend on the picture")?;
    let mut is_needed = vec![false; planner.sizes.len()];
    is_needed[result] = true;
    for (index, last) in planner.steps.iter_mut().rev().flat_map(|step| &mut step.inputs) {
        *last = !std::mem::replace(&mut is_needed[*index], true);
    }
    let at_once = (4.0 * MOST_VALUES / planner.values) as usize;
    Ok(Program { at_once, outputs: planner.sizes[result].iter().product(), steps: planner.steps, result, sizes })
}
