//! The randomiser's statistics. All draws are seeded, and each bound is at least four deviations wide.

use std::f64::consts::FRAC_PI_2;

use camel_protocol::{Block, Directions, Randomiser, Report, Seed, direction, mean_gradient};

fn reports(randomiser: &Randomiser, gradient: &[f32], count: usize) -> Vec<Report> {
    let mut generator = Seed::public("statistics", 0).generator();
    (0..count).map(|_| randomiser.report(&[Block::flat(gradient)], &mut generator)).collect()
}

fn gradient(dimension: usize, norm: f32) -> Vec<f32> {
    let mut generator = Seed::public("gradient", 0).generator();
    let values: Vec<f32> = (0..dimension).map(|_| generator.symmetric()).collect();
    let scale = norm / values.iter().map(|value| value * value).sum::<f32>().sqrt();
    values.into_iter().map(|value| value * scale).collect()
}

#[test]
fn the_mean_approaches_the_clipped_gradient_with_the_predicted_variance() {
    const DIMENSION: usize = 2000;
    const COUNT: usize = 200_000;
    let (chosen, bound) = (Directions::Chosen, Directions::Bound);
    for (epsilon0, norm, directions) in
        [(2.0, 0.2_f32, chosen), (2.0, 40.0, chosen), (0.7, 0.5, chosen), (2.0, 0.4, bound)]
    {
        let randomiser = Randomiser::new(epsilon0, 0.5).with_directions(directions);
        let mean = mean_gradient(&reports(&randomiser, &gradient(DIMENSION, norm), COUNT), &randomiser, DIMENSION);
        let clipped = gradient(DIMENSION, norm.min(0.5));
        let predicted = 0.25 * FRAC_PI_2 / (epsilon0 / 2.0).tanh().powi(2) / COUNT as f64;

        let errors: Vec<f64> = mean.iter().zip(&clipped).map(|(found, expected)| f64::from(found - expected)).collect();
        let variance = errors.iter().map(|error| error * error).sum::<f64>() / DIMENSION as f64;
        assert!((variance / predicted - 1.0).abs() < 0.13, "variance {variance} against {predicted}");
        // Along the gradient, where any bias would lie, this is within a few percent of its length.
        let along = errors.iter().zip(&clipped).map(|(error, &g)| error * f64::from(g / norm.min(0.5))).sum::<f64>();
        assert!(along.abs() < 4.0 * predicted.sqrt(), "an error of {along} along the gradient");
    }
}

/// How often the sign is +1, among seeds whose direction is with and against `reference`.
fn frequencies((epsilon0, directions): (f64, Directions), gradient: &[f32], reference: &[f32]) -> [f64; 2] {
    let mut counts = [[0.0; 2]; 2];
    for report in reports(&Randomiser::new(epsilon0, 1.0).with_directions(directions), gradient, 80_000) {
        let dot: f32 = direction::expand(directions.read(report).0, reference.len())
            .iter()
            .zip(reference)
            .map(|(&v, g)| f32::from(v) * g)
            .sum();
        counts[usize::from(dot < 0.0)][usize::from(report.is_positive())] += 1.0;
    }
    counts.map(|[minus, plus]| plus / (minus + plus))
}

#[test]
fn sign_frequencies_respect_epsilon0() {
    let reference = gradient(16, 1.0);
    let with = |odd: f32| [&[odd], &reference[1..]].concat();
    for (epsilon0, directions) in [(0.5_f64, Directions::Chosen), (2.0, Directions::Chosen), (2.0, Directions::Bound)] {
        let most = epsilon0.exp() / (1.0 + epsilon0.exp());
        let cases = [
            (gradient(16, 1.0), most),
            (gradient(16, 1e37), most),
            (gradient(16, -1e6), 1.0 - most),
            (gradient(16, 0.5), 0.25 + most / 2.0),
            (gradient(16, 1e-42), 0.5),
            (vec![0.0; 16], 0.5),
            (with(f32::NAN), 0.5),
            (with(f32::INFINITY), 0.5),
        ];
        for (gradient, expected) in cases {
            let [along, against] = frequencies((epsilon0, directions), &gradient, &reference);
            assert!(
                (along - expected).abs() < 0.01 && (against + expected - 1.0).abs() < 0.01,
                "{gradient:?}: {along}, {against}"
            );
        }
    }
}

#[test]
fn the_seeds_do_not_depend_on_the_gradient() {
    let seeds = |gradient: &[f32]| {
        reports(&Randomiser::new(2.0, 1.0), gradient, 50).iter().map(|report| report.seed()).collect::<Vec<_>>()
    };
    assert_eq!(seeds(&gradient(16, 3.0)), seeds(&[f32::NAN; 16]));
    assert_eq!(seeds(&gradient(16, 3.0)), seeds(&[0.0; 16]));
}

#[test]
fn cover_adds_its_predicted_noise_and_does_not_dilute_the_mean() {
    const DIMENSION: usize = 2000;
    const COUNT: usize = 50_000;
    let (randomiser, gradient) = (Randomiser::new(2.0, 1.0).with_cover(3 * COUNT), gradient(DIMENSION, 1.0));
    let (mut rows, mut generator) = (reports(&randomiser, &gradient, COUNT), Seed::public("cover", 0).generator());
    rows.extend((0..3 * COUNT).map(|_| Report(generator.element())));
    let mean = mean_gradient(&rows, &randomiser, DIMENSION);

    let predicted = FRAC_PI_2 * rows.len() as f64 / (1_f64.tanh() * COUNT as f64).powi(2);
    let squared: f32 = mean.iter().zip(&gradient).map(|(found, expected)| (found - expected).powi(2)).sum();
    assert!((f64::from(squared) / DIMENSION as f64 / predicted - 1.0).abs() < 0.13);
    let along: f32 = mean.iter().zip(&gradient).map(|(found, expected)| found * expected).sum();
    assert!(f64::from(along - 1.0).abs() < 4.0 * predicted.sqrt(), "{along}");
}
