//! Encoders give what rten alone gives, and no file gets past the limits.

use camel_onnx::Attribute::{Int, Sizes};
use camel_onnx::proto::FLOAT;
use camel_onnx::{Graph, Value};
use camel_onnx_runner::Program;
use proptest::prelude::*;
use proptest::sample::Index;
use proptest::test_runner::{Config, RngSeed};

fn file([channels, height, width]: [usize; 3], body: impl FnOnce(&Graph, Value) -> Value) -> Vec<u8> {
    let graph = Graph::new(17);
    let output = body(&graph, graph.input("x", FLOAT, &[1, channels, height, width].map(Some)));
    graph.output("y", output, &[]);
    graph.finish([])
}

fn weights(graph: &Graph, sizes: &[usize]) -> Value {
    let values: Vec<_> = (0..sizes.iter().product()).map(|index: usize| (1.0 + 2.3 * index as f32).sin()).collect();
    graph.floats(sizes, &values)
}

fn pixels(count: usize) -> Vec<u8> {
    (0..count).map(|index| (index * index % 251) as u8).collect()
}

fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() }
}

fn depthwise(graph: &Graph, x: Value, [side, stride]: [usize; 2], pads: [usize; 4], biased: bool) -> Value {
    let inputs = [x, weights(graph, &[3, 1, side, side]), weights(graph, &[3])];
    let settings = [
        ("group", Int(3)),
        ("strides", Sizes(&[stride; 2])),
        ("kernel_shape", Sizes(&[side; 2])),
        ("pads", Sizes(&pads)),
    ];
    graph.op_with("Conv", &inputs[..2 + usize::from(biased)], &settings)
}

fn small_network() -> Vec<u8> {
    file([3, 6, 6], |graph, x| {
        let x = graph.clip(depthwise(graph, graph.op("Relu", &[x]), [3, 2], [1; 4], true), 0.0, 6.0);
        let x = graph.op("Pad", &[x, graph.integers(&[0, 0, 1, 1, 0, 0, 1, 1])]);
        let x = graph.op_with("MaxPool", &[x], &[("kernel_shape", Sizes(&[2, 2])), ("strides", Sizes(&[2, 2]))]);
        graph.op("MatMul", &[graph.reshape(x, &[12]), weights(graph, &[12, 2])])
    })
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn depthwise_convolutions_and_their_clips_equal_those_of_rten(
        (height, width, side, stride) in (7..20_usize, 7..45_usize, 1..=7_usize, 1..=3_usize),
        pads in [0..4_usize, 0..4, 0..4, 0..4],
        [before, after, again, biased, reused] in any::<[bool; 5]>(),
    ) {
        let bytes = file([3, height, width], |graph, x| {
            let x = if before { graph.clip(x, 0.2, 0.7) } else { x };
            let convolved = depthwise(graph, x, [side, stride], pads, biased);
            let y = if after { graph.op("Relu", &[convolved]) } else { convolved };
            let y = if again { depthwise(graph, graph.clip(y, -1.0, 0.5), [3, 1], [1; 4], true) } else { y };
            let parts = if reused { vec![y, x, convolved, y] } else { vec![y] };
            graph.concat(&parts.into_iter().map(|part| graph.op("Flatten", &[part])).collect::<Vec<_>>(), 1)
        });
        let pixels = pixels(3 * height * width);
        let own = Program::new(&bytes, [3, height, width]).unwrap().encode(&[&pixels]).unwrap().concat();
        let input = rten::Value::from_shape([1, 3, height, width], pixels.iter().map(|&pixel| f32::from(pixel) / 255.0).collect::<Vec<_>>());
        let operators = rten::op_registry!(Clip, Concat, Conv, Flatten, Identity, Relu);
        let whole = rten::ModelOptions::with_ops(operators).load(bytes).unwrap().run_one(input.unwrap().into(), None);
        let expected = whole.unwrap().into_tensor::<f32>().unwrap().into_data();
        prop_assert_eq!(own.len(), expected.len());
        prop_assert!(own.iter().zip(expected).all(|(own, expected)| (own - expected).abs() < 1e-4));
    }
}

proptest! {
    #![proptest_config(seeded(5000))]

    #[test]
    fn a_damaged_file_is_refused_or_gives_its_number_of_features(
        changes in prop::collection::vec((any::<Index>(), prop_oneof![any::<u8>(), 0..8_u8]), 1..3),
    ) {
        let mut bytes = small_network();
        changes.into_iter().for_each(|(place, byte)| *place.get_mut(&mut bytes) = byte);
        let run = |program: Program| Ok((program.outputs(), program.encode(&[&pixels(108)])?.concat().len()));
        match Program::new(&bytes, [3, 6, 6]).and_then(run) {
            Ok((stated, given)) => prop_assert_eq!(stated, given),
            Err(problem) => prop_assert!(problem.starts_with(['i', 'o']) && !problem.contains(char::is_control), "{problem}"),
        }
    }
}

#[test]
fn no_picture_affects_another_even_through_a_network_that_mixes_its_batch() {
    let mixing = file([1, 2, 2], |graph, x| {
        let mean = graph.op_with("ReduceMean", &[x], &[("axes", Sizes(&[0]))]);
        graph.op("Add", &[x, mean])
    });
    let program = Program::new(&mixing, [1, 2, 2]).unwrap();
    let together = program.encode(&[&[0, 51, 102, 255], &[255; 4]]).unwrap();
    assert_eq!(together, [[0.0, 0.4, 0.8, 2.0], [2.0; 4]]);
}

#[test]
fn each_refusal_names_its_cause() {
    let sizes = [3, 300, 300];
    let repeated = |count: usize, step: fn(&Graph, Value) -> Value| {
        file(sizes, |graph, x| (0..count).fold(x, |x, _| step(graph, x)))
    };
    let cases = [
        (repeated(1, |graph, x| graph.op("NonZero", &[x])), "its operator \"NonZero\" is not supported"),
        (repeated(1, |graph, x| graph.op("Shape", &[x])), "simplify it"),
        (repeated(1, |graph, x| graph.op("Add", &[x, graph.op("Relu", &[graph.float(1.0)])])), "on constants alone"),
        (repeated(1, |graph, x| graph.op("Add", &[x, graph.double(1.0)])), "not 32-bit floats"),
        (repeated(1, |graph, x| graph.op("MatMul", &[x, weights(graph, &[7, 2])])), "its MatMul"),
        (repeated(1, |graph, x| graph.op("Pad", &[x, graph.integers(&[1 << 32; 8])])), "a setting over the limit"),
        (repeated(1, |graph, x| graph.op("Pad", &[x, graph.integers(&[9000; 8])])), "250 million values"),
        (
            repeated(1, |graph, x| graph.op("Mul", &[graph.reshape(x, &[1]), graph.op("Flatten", &[x])])),
            "million values",
        ),
        (repeated(40, |graph, x| graph.concat(&[x, x], 1)), "250 million values"),
        (repeated(400, |graph, x| graph.op("MatMul", &[x, x])), "30 billion products"),
        (repeated(4000, |graph, x| graph.op("Relu", &[x])), "limit of 4000 operators"),
        (repeated(1, |graph, x| depthwise(graph, x, [3, 0], [0; 4], true)), "its Conv"),
        (repeated(1, |graph, _| graph.float(1.0)), "does not depend on the picture"),
        (repeated(1, |graph, _| graph.input("z", FLOAT, &[])), "it has 2 inputs and 1 outputs"),
        (file([300, 300, 3], |_, x| x), "(1, channels, height, width)"),
        (repeated(1, |graph, x| graph.reshape(x, &[1; 999])), "limit of 8 axes"),
        (repeated(1, |graph, x| graph.reshape(x, &[1; 8])), "in 8 axes"),
        (Graph::new(9).finish([]), "its opset is 9"),
        ([0x42, 0].repeat(600_000), "limit of 500000 entries"),
        (small_network()[..200].to_vec(), "not an ONNX file"),
        (Vec::new(), "not an ONNX file"),
    ];
    for (bytes, cause) in cases {
        let problem = Program::new(&bytes, sizes).and_then(|program| program.encode(&[&pixels(270_000)])).err();
        assert!(problem.as_ref().is_some_and(|problem| problem.contains(cause)), "{cause}: {problem:?}");
    }
}

#[test]
fn no_picture_is_refused_for_its_features() {
    let ratios = file([1, 1, 3], |graph, x| graph.op("Div", &[graph.floats(&[3], &[0.0, -1.0, 1.0]), x]));
    assert_eq!(Program::new(&ratios, [1, 1, 3]).unwrap().encode(&[&[0, 0, 255]]).unwrap(), [[0.0, -1e6, 1.0]]);
}

#[test]
fn settings_may_be_left_to_their_defaults_and_many_parts_may_be_joined() {
    let bytes = file([1, 2, 2], |graph, x| {
        let two = graph.op_with("Constant", &[], &[("value_ints", Sizes(&[1, 1, 2, 2]))]);
        let doubled = graph.op("Conv", &[graph.op("Reshape", &[x, two]), graph.floats(&[1; 4], &[2.0])]);
        graph.concat(&[graph.op_with("MaxPool", &[doubled], &[("kernel_shape", Sizes(&[2, 2]))]); 20], -3)
    });
    assert_eq!(Program::new(&bytes, [1, 2, 2]).unwrap().encode(&[&[0, 255, 3, 9]]).unwrap(), [[2.0; 20]]);
}
