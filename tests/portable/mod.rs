//! Checks that must give the same answers natively and in a browser. Both test suites include this file.

use camel_data::Examples;
use camel_model::{Backend, Features, NetworkOn};
use camel_privacy::{Mechanism, Method};
use camel_protocol::{Block, Checkpoint, Directions, Optimiser, Randomiser, Schedule, Seed, Weights};
use camel_protocol::{direction, mean_gradient, sample, sum_directions};
use camel_task::{Model, Task};
use serde_json::{Value, json};
use sha2::{Digest, Sha256};

fn sha256(bytes: impl IntoIterator<Item = u8>) -> String {
    hex::encode(Sha256::digest(bytes.into_iter().collect::<Vec<_>>()))
}

pub fn protocol_gives_the_known_answers() {
    const DIMENSION: usize = 20_001;
    let stream = |label| Seed::public(label, 7).generator();
    let mut elements = stream("elements");
    let direction = direction::expand(1, DIMENSION);

    let (randomiser, mut generator) = (Randomiser::new(2.0, 500.0), stream("reports"));
    let gradient: Vec<f32> = (0..DIMENSION).map(|i| (i % 11) as f32 - 5.0).collect();
    let reports: Vec<_> = (0..300).map(|_| randomiser.report(&[Block::flat(&gradient)], &mut generator)).collect();
    let (covered, mut generator) = (randomiser.with_cover(1), stream("reports"));
    let among_cover = (0..20).map(|_| covered.report(&[Block::flat(&[0.0])], &mut generator));
    let optimiser = Optimiser {
        learning_rate: 0.1,
        momentum: 0.5,
        schedule: Schedule::InverseSqrt,
        radius: Some(1000.0),
        average_from: Some(2),
    };
    let mut checkpoint = Checkpoint::new(vec![0.0; DIMENSION]);
    (0..3).for_each(|_| checkpoint.step(&optimiser, &mean_gradient(&reports, &randomiser, DIMENSION)));

    let found = json!({
        "product": (elements.element() * elements.element()).value().to_string(),
        "permutation": sample(&mut stream("permutation"), 12, 12),
        "direction_start": direction[..8],
        "direction": sha256(direction.iter().map(|&level| level as u8)),
        "reports": sha256(reports.iter().flat_map(|report| report.0.value().to_le_bytes())),
        "among_cover": sha256(among_cover.flat_map(|report| report.0.value().to_le_bytes())),
        "sum": sha256(sum_directions(&reports, Directions::Chosen, DIMENSION).into_iter().flat_map(i32::to_le_bytes)),
        "model": Weights::new(checkpoint.weights()).digest(),
        "checkpoint": checkpoint.digest(),
    });
    assert_eq!(found, serde_json::from_str::<Value>(include_str!("../vectors/protocol.json")).unwrap());
}

pub fn the_accountant_gives_the_known_answer() {
    let mechanism =
        Mechanism { epsilon0: 2.0, reports: 3200, cover: 0, sampling_rate: 32.0 / 600.0, rounds: 500, delta: 1e-5 };
    let epsilon = mechanism.epsilon(Method::Tight).unwrap();
    assert!((0.22095..0.2211).contains(&epsilon), "{epsilon}");
    let epsilon = Mechanism { cover: 1000, ..mechanism }.epsilon(Method::Tight).unwrap();
    assert!((0.13865..0.1389).contains(&epsilon), "{epsilon} with cover");
}

/// A three-class task on images of `shape`, with this `[model]` table.
pub fn task_with([channels, height, width]: [usize; 3], model: &str) -> Task {
    task_on(
        &format!(
            "kind = 'image', channels = {channels}, height = {height}, width = {width}, classes = ['a', 'b', 'c']"
        ),
        model,
    )
}

pub const REGRESSION: &str = "kind = 'table', label = 'y', range = [0, 1], columns = [{ name = 'x', type = 'category', values = ['a', 'b', 'c'] }]";

pub fn task_on(data: &str, model: &str) -> Task {
    let text = format!(
        "format = 1\nname = 'test'\noptimiser = {{ learning_rate = 0.1 }}\n\
         data = {{ {data} }}\n\
         [privacy]\nepsilon = 9\ndelta = 1e-5\nepsilon0 = 1\nclip = 1\nrounds = 1\nreports = 1\n\
         min_examples = 1\nmin_volunteers = 1\ncolluding_volunteers = 0\n[model]\n{model}"
    );
    text.parse().unwrap()
}

pub fn scattering_equals_kymatio() {
    for case in serde_json::from_str::<Vec<Value>>(include_str!("../vectors/scattering.json")).unwrap() {
        let (shape, scales, angles) =
            (serde_json::from_value(case["shape"].clone()).unwrap(), &case["scales"], &case["angles"]);
        let features = format!("features = [{{ type = 'scattering', scales = {scales}, angles = {angles} }}]");
        let task = task_with(shape, &format!("{features}\nlayers = [{{ type = 'dense', outputs = 3 }}]"));
        let size = task.data.shape().size();
        let image = Examples::new(size, (0..size).map(|i| (i * i % 251) as f32 / 250.0).collect(), vec![0.0]);
        let output = Features::new(&task.model).apply(&image);
        assert_eq!(output.width(), case["size"]);
        let found = output.values().iter().step_by(case["step"].as_u64().unwrap() as usize);
        for (found, expected) in found.zip(case["values"].as_array().unwrap()) {
            // Kymatio takes π as 3.1415, which scales each of up to three filters by 3e-5.
            assert!(
                (f64::from(*found) / expected.as_f64().unwrap() - 1.0).abs() < 2e-4,
                "{shape:?}: {found} against {expected}"
            );
        }
    }
}

/// Made-up inputs for the first layer.
pub fn batch(task: &Task, count: usize) -> Examples {
    let (width, mut generator) = (task.model.layers[0].input.size(), Seed::public("batch", 0).generator());
    Examples::new(
        width,
        (0..count * width).map(|_| generator.symmetric()).collect(),
        (0..count).map(|i| (i % 3) as f32).collect(),
    )
}

/// Makes a model ready, on whatever this platform has.
pub type Load<B> = fn(&Model, &[f32]) -> NetworkOn<B>;

/// Each example's gradient at the initial weights, multiplied out.
pub async fn gradients(task: &Task, batch: &Examples, load: Load<impl Backend>) -> Vec<Vec<f32>> {
    let network = load(&task.model, &task.model.initial_weights());
    let gradients = network.gradients(batch, &Vec::from_iter(0..batch.len())).await.unwrap();
    gradients.iter().map(|blocks| blocks.into_iter().flat_map(Block::values).collect()).collect()
}

/// Single layers, of sizes on either side of those that the closed form works in.
pub fn single_layers(before: &str) -> [Task; 4] {
    let classes = |count: usize| {
        format!(
            "kind = 'image', channels = 3, height = 5, width = 7, classes = {:?}",
            Vec::from_iter((0..count).map(|class| class.to_string()))
        )
    };
    [(classes(3), 3), (classes(10), 10), (classes(11), 11), (REGRESSION.to_owned(), 1)].map(|(data, outputs)| {
        task_on(&data, &format!("layers = [{before} {{ type = 'dense', outputs = {outputs} }}]"))
    })
}

pub async fn gradients_equal_finite_differences(tasks: [Task; 4], load: Load<impl Backend>) {
    for task in tasks {
        let (batch, weights) = (batch(&task, 3), task.model.initial_weights());
        for (index, gradient) in gradients(&task, &batch, load).await.iter().enumerate() {
            // The three steepest weights and biases of each layer, where f32 resolves the slope best.
            let (mut probes, mut start) = (Vec::<usize>::new(), 0);
            for length in task
                .model
                .layers
                .iter()
                .filter_map(|layer| layer.matrix())
                .flat_map(|(rows, columns)| [rows * columns, rows])
            {
                let mut part: Vec<usize> = (start..start + length).collect();
                part.sort_by(|&a, &b| gradient[b].abs().total_cmp(&gradient[a].abs()));
                probes.extend(part.iter().take(3));
                start += length;
            }
            for probe in probes {
                let loss = async |shift: f32| {
                    let mut moved = weights.clone();
                    moved[probe] += shift;
                    load(&task.model, &moved).evaluate(&batch.select([index])).await.unwrap().loss as f32
                };
                // A long step may cross a kink of pooling or ReLU, and a short one drowns in rounding.
                let mut slopes = Vec::new();
                for step in [2e-3, 5e-4, 1e-4] {
                    slopes.push((loss(step).await - loss(-step).await) / (2.0 * step));
                }
                let found: f32 = gradient[probe];
                assert!(
                    slopes.iter().any(|slope| (found - slope).abs() < 2e-4 + 0.02 * slope.abs()),
                    "{}, parameter {probe}: {found} against {slopes:?}",
                    task.name
                );
            }
        }
    }
}
