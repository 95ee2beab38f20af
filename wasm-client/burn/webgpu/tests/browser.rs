//! Run by `wasm-pack test --release --headless --chrome`. It uses no task, so that Burn is built once for both the
//! page and this.
#![cfg(target_arch = "wasm32")]

use camel_layers::{Layer, Placed, Shape};
use camel_network::{Device, Layers};
use wasm_bindgen_test::{console_log, wasm_bindgen_test, wasm_bindgen_test_configure};

wasm_bindgen_test_configure!(run_in_dedicated_worker);

/// Each layer with the shape that it gives, after the shape of an example.
fn place(input: [usize; 3], layers: &[(Layer, [usize; 3])]) -> Vec<Placed> {
    let shape = |[channels, height, width]: [usize; 3]| Shape { channels, height, width };
    let next = |input: &mut Shape, &(layer, output): &(Layer, _)| {
        Some(Placed { layer, input: std::mem::replace(input, shape(output)), output: shape(output) })
    };
    layers.iter().scan(shape(input), next).collect()
}

/// Between them these use every kind of layer, and both losses. The first two are as large as the paper's.
fn models() -> [Vec<Placed>; 4] {
    let dense = |outputs| (Layer::Dense { outputs }, [outputs, 1, 1]);
    let filters = |filters, size, stride| Layer::Convolution { filters, size, stride };
    let relu = |shape| (Layer::Relu {}, shape);
    let pictures = [
        (filters(16, 8, 2), [16, 11, 11]),
        relu([16, 11, 11]),
        (Layer::MaxPool { size: 2 }, [16, 5, 5]),
        (filters(32, 4, 1), [32, 2, 2]),
        dense(10),
    ];
    let mixed = [
        (filters(4, 3, 1), [4, 7, 11]),
        (Layer::Tanh {}, [4, 7, 11]),
        (Layer::Pad { size: 1 }, [4, 9, 13]),
        (Layer::AveragePool { size: 2 }, [4, 4, 6]),
        (filters(5, 2, 2), [5, 2, 3]),
        (Layer::Sigmoid {}, [5, 2, 3]),
        dense(3),
    ];
    [
        place([1, 28, 28], &pictures),
        place([1, 28, 28], &[dense(200), relu([200, 1, 1]), dense(200), relu([200, 1, 1]), dense(10)]),
        place([3, 9, 13], &mixed),
        place([3, 1, 1], &[dense(4), (Layer::Tanh {}, [4, 1, 1]), dense(1)]),
    ]
}

fn made_up(count: usize, size: f32) -> Vec<f32> {
    let step = |state: &u32| Some(state.wrapping_mul(1_664_525).wrapping_add(1_013_904_223));
    std::iter::successors(Some(count as u32), step)
        .take(count)
        .map(|state| size * (state as i32 as f32 / 2e9))
        .collect()
}

/// Weights, values and labels.
fn work(layers: &[Placed], count: usize) -> [Vec<f32>; 3] {
    let weights = made_up(layers.iter().map(Placed::parameters).sum(), 0.1);
    [weights, made_up(count * layers[0].input.size(), 1.0), (0..count).map(|i| (i % 3) as f32).collect()]
}

#[wasm_bindgen_test]
async fn gradients_on_webgpu_equal_those_on_the_cpu() {
    let gpu = camel_wasm_webgpu::device().await.expect("webdriver.json asks for an adapter");
    for layers in models() {
        let [weights, values, labels] = work(&layers, 32);
        let on = async |device: &Device| {
            Layers::new(&layers, &weights, device).differentiate(values.clone(), labels.clone()).await
        };
        let (found, expected) = (on(&gpu).await.unwrap(), on(&Device::flex()).await.unwrap());
        assert!(found.iter().map(Vec::len).eq(expected.iter().map(Vec::len)));
        let distance = |(a, b): (&[f32], &[f32])| {
            (a.iter().zip(b).map(|(a, b)| (a - b).powi(2)).sum::<f32>() / b.iter().map(|b| b * b).sum::<f32>()).sqrt()
        };
        let examples =
            found.iter().zip(&expected).flat_map(|(a, b)| a.chunks(a.len() / 32).zip(b.chunks(b.len() / 32)));
        let distances: Vec<_> = examples.map(distance).collect();
        console_log!("the largest relative distance is {:e}", distances.iter().copied().fold(0.0, f32::max));
        assert!(distances.len() >= 4 * 32 && distances.iter().all(|&distance| distance < 1e-4), "{distances:?}");
    }
}

#[wasm_bindgen_test]
async fn the_gradients_of_every_layers_biases_equal_finite_differences() {
    for layers in models() {
        let ([weights, values, labels], cpu) = (work(&layers, 1), Device::flex());
        let parts = Layers::new(&layers, &weights, &cpu).differentiate(values.clone(), labels).await.unwrap();
        let mut end = 0;
        for (placed, biases) in
            layers.iter().filter(|placed| placed.parameters() > 0).zip(parts.iter().skip(1).step_by(2))
        {
            end += placed.parameters();
            let (at, &found) = biases.iter().enumerate().max_by(|a, b| a.1.abs().total_cmp(&b.1.abs())).unwrap();
            let loss = async |shift: f32| {
                let mut moved = weights.clone();
                moved[end - biases.len() + at] += shift;
                // The label is 0.
                match Layers::new(&layers, &moved, &cpu).outputs(values.clone()).await.unwrap()[..] {
                    [number] => number * number / 2.0,
                    ref classes => -classes[0],
                }
            };
            // A long step may cross a kink of pooling or ReLU, and a short one drowns in rounding.
            let mut slopes = Vec::new();
            for step in [1e-2, 2e-3, 5e-4] {
                slopes.push((loss(step).await - loss(-step).await) / (2.0 * step));
            }
            assert!(
                slopes.iter().any(|slope| (found - slope).abs() < 2e-5 + 0.02 * slope.abs()),
                "{found} against {slopes:?}"
            );
        }
    }
}
