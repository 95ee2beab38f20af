//! Features and gradients, and the native side of the known answers.

#[path = "../../../../tests/portable/mod.rs"]
mod portable;

use camel_data::Examples;
use camel_model::{Features, Network, file};
use camel_protocol::Weights;
use camel_task::Task;
use pollster::block_on;

#[test]
fn the_protocol_gives_the_known_answers() {
    portable::protocol_gives_the_known_answers();
}

#[test]
fn the_accountant_gives_the_known_answer() {
    portable::the_accountant_gives_the_known_answer();
}

#[test]
fn scattering_equals_kymatio() {
    portable::scattering_equals_kymatio();
}

#[test]
fn gradients_equal_finite_differences() {
    for tasks in [deep_models(), portable::single_layers("")] {
        block_on(portable::gradients_equal_finite_differences(tasks, Network::new));
    }
}

/// ‖a − b‖ / ‖b‖.
fn distance(a: &[f32], b: &[f32]) -> f32 {
    assert_eq!(a.len(), b.len());
    (a.iter().zip(b).map(|(a, b)| (a - b).powi(2)).sum::<f32>() / b.iter().map(|b| b * b).sum::<f32>()).sqrt()
}

fn gradients(task: &Task, batch: &Examples) -> Vec<Vec<f32>> {
    block_on(portable::gradients(task, batch, Network::new))
}

/// A single dense layer takes a way round Burn. Pooling by one changes nothing, but rules that way out.
#[test]
fn a_single_layer_has_the_gradients_and_the_outputs_that_burn_gives() {
    let by_burn = portable::single_layers("{ type = 'average-pool', size = 1 },");
    for (direct, by_burn) in portable::single_layers("").iter().zip(&by_burn) {
        let batch = portable::batch(direct, 5);
        assert!(distance(&gradients(direct, &batch).concat(), &gradients(by_burn, &batch).concat()) < 1e-5);
        let [found, expected] = [direct, by_burn]
            .map(|task| block_on(Network::new(&task.model, &task.model.initial_weights()).evaluate(&batch)).unwrap());
        assert!((found.loss - expected.loss).abs() < 1e-5 && (found.accuracy - expected.accuracy).abs() < 1e-5);
    }
}

/// Between them these use every kind of layer, and both losses. The first two are the paper's.
fn deep_models() -> [Task; 4] {
    let mixed = "layers = [{ type = 'convolution', filters = 4, size = 3 }, { type = 'tanh' }, { type = 'pad', size = 1 },
        { type = 'average-pool', size = 2 }, { type = 'convolution', filters = 5, size = 2, stride = 2 }, { type = 'sigmoid' },
        { type = 'dense', outputs = 6 }, { type = 'relu' }, { type = 'dense', outputs = 3 }]";
    [
        include_str!("../../../../tasks/paper-mnist.toml").parse().unwrap(),
        include_str!("../../../../tasks/paper-fashion.toml").parse().unwrap(),
        portable::task_with([3, 9, 13], mixed),
        portable::task_on(
            portable::REGRESSION,
            "layers = [{ type = 'dense', outputs = 4 }, { type = 'tanh' }, { type = 'dense', outputs = 1 }]",
        ),
    ]
}

/// Those models, and a single layer.
fn models() -> impl Iterator<Item = Task> {
    deep_models().into_iter().chain([portable::task_with([1, 5, 9], "layers = [{ type = 'dense', outputs = 3 }]")])
}

#[test]
fn no_example_affects_the_gradient_of_another() {
    for task in models() {
        let clean = portable::batch(&task, 4);
        let mut values = clean.values().to_vec();
        values[..clean.width()].fill(f32::NAN);
        let poisoned = Examples::new(clean.width(), values, clean.labels().to_vec());
        let together = gradients(&task, &poisoned);
        for (index, gradient) in together.iter().enumerate().skip(1) {
            let alone = gradients(&task, &clean.select([index]));
            assert!(distance(gradient, &alone[0]) < 1e-5, "{}", task.name);
        }
    }
}

#[test]
fn the_clipped_sum_equals_the_gradients_clipped_one_by_one_and_leaves_out_a_broken_one() {
    for task in models() {
        let (mut values, labels) = portable::batch(&task, 9).into_parts();
        values[0] = f32::NAN;
        let batch = Examples::new(values.len() / 9, values, labels);
        let gradients = gradients(&task, &batch);
        let norm = |gradient: &[f32]| gradient.iter().map(|value| value * value).sum::<f32>().sqrt();
        let (clip, mut expected) = (norm(&gradients[4]), vec![0.0; task.model.dimension()]);
        for gradient in gradients.iter().filter(|gradient| norm(gradient).is_finite()) {
            let shrink = (clip / norm(gradient)).min(1.0);
            expected.iter_mut().zip(gradient).for_each(|(sum, value)| *sum += shrink * value);
        }
        let network = Network::new(&task.model, &task.model.initial_weights());
        let mut sum = vec![0.0; expected.len()];
        block_on(network.gradients(&batch, &Vec::from_iter(0..9))).unwrap().add_clipped(&mut sum, clip);
        assert!(distance(&sum, &expected) < 1e-4, "{}", task.name);
        sum.fill(0.0);
        let shrink = |index: usize| (clip / norm(&gradients[index])).min(1.0);
        block_on(network.gradients(&batch, &Vec::from_iter(0..9))).unwrap().add_weighted(&mut sum, shrink);
        assert!(distance(&sum, &expected) < 1e-4, "{}, weighted", task.name);
    }
}

#[test]
fn a_model_file_reads_back_and_names_its_tensors_as_pytorch_does() {
    for task in deep_models() {
        let weights = Weights::new(&task.model.initial_weights());
        let bytes = file::encode(&task, &weights, 7, Some(&task.guarantee));
        let (read, same) = file::decode(&bytes).unwrap();
        assert!(read.digest == task.digest && same == weights);
        assert!(file::decode(&bytes[..bytes.len() - 1]).is_err());
        let edited = |from: &str, to: &str| {
            let (mut bytes, at) =
                (bytes.clone(), bytes.windows(from.len()).position(|part| part == from.as_bytes()).unwrap());
            bytes[at..][..to.len()].copy_from_slice(to.as_bytes());
            file::decode(&bytes).err().unwrap().to_string()
        };
        assert!(edited(r#""camel_format":"1""#, r#""camel_format":"2""#).contains("newer Camel"));
        assert!(edited(".bias", ".buys").contains(".bias is missing"));
    }
    let [_, two_layers, ..] = deep_models();
    let bytes = file::encode(&two_layers, &Weights::new(&two_layers.model.initial_weights()), 0, None);
    let header = String::from_utf8_lossy(&bytes[..5000]);
    assert!(header.contains("nn.Sequential(nn.Flatten(), nn.Linear(784, 200), nn.ReLU(), nn.Linear(200, 200)"));
    assert!(
        header.contains(r#""3.weight":{"dtype":"F32","shape":[200,200]"#) && header.contains(r#""guarantee":"null""#)
    );
}

#[test]
fn normalisations_use_one_example_only() {
    let apply = |feature: &str, first: [f32; 6]| {
        let task = portable::task_with(
            [3, 1, 2],
            &format!("features = [{feature}]\nlayers = [{{ type = 'dense', outputs = 3 }}]"),
        );
        Features::new(&task.model).apply(&Examples::new(6, [first, [1e3; 6]].concat(), vec![0.0, 1.0])).values()[..6]
            .to_vec()
    };
    let cases = [
        ("{ type = 'standardise', mean = 1, deviation = 2 }", [1., 3., 5., 7., 9., -1.], [0., 1., 2., 3., 4., -1.]),
        (
            "{ type = 'bins', edges = [[0, 2], [1, 2], [], [], [-4, 4], [7, 8]] }",
            [1., 3., 5., -7., 2., -1.],
            [0.5, 1., 5., -7., 0.75, 0.],
        ),
        (
            "{ type = 'whiten', mean = [1, 1, 0, 0, 0, 0], directions = [[0.5, 0.5, 0, 0, 0, 0]], scale = 2 }",
            [2., 4., 1., 0., 0., 0.],
            [0., 4., 2., 0., 0., 0.],
        ),
        ("{ type = 'group-norm', groups = 3 }", [1., 3., 20., 10., 5., 5.], [-1., 1., 1., -1., 0., 0.]),
        (
            "{ type = 'channel-norm', centre = 0.5, floor = 1 }",
            [0., 0., 0., 0., 6., 0.],
            [-1., 0., -1., 0., 5., 0.].map(|x| x / 10_f32.sqrt()),
        ),
    ];
    for (feature, input, expected) in cases {
        assert!(distance(&apply(feature, input), &expected) < 1e-4, "{feature}");
    }
}
