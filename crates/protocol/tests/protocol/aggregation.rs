//! Sums of reports, and the optimiser.

use camel_protocol::*;

const SGD: Optimiser =
    Optimiser { learning_rate: 0.5, momentum: 0.0, schedule: Schedule::Constant, radius: None, average_from: None };

#[test]
fn aggregation_is_bit_identical_for_any_order_and_thread_count() {
    const DIMENSION: usize = 16_001;
    let mut generator = Seed::public("aggregation", 0).generator();
    // Any field element is a report. Repeats push the narrow sums to their limit.
    let mut reports: Vec<_> = (0..700).map(|_| Report(generator.element())).collect();
    reports.extend([Report(-Element::from(1)); 600]);
    let mut expected = vec![0; DIMENSION];
    for report in &reports {
        let sign = if report.is_positive() { 1 } else { -1 };
        expected
            .iter_mut()
            .zip(direction::expand(report.seed(), DIMENSION))
            .for_each(|(sum, level)| *sum += sign * i32::from(level));
    }
    let mut digests = Vec::new();
    for threads in [1, 2, 3, 8] {
        rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(|| {
            assert!(sum_directions(&reports, Directions::Chosen, DIMENSION) == expected);
            let mut checkpoint = Checkpoint::new(vec![0.25; DIMENSION]);
            checkpoint.step(&SGD, &mean_gradient(&reports, &Randomiser::new(2.0, 0.5), DIMENSION));
            digests.push(checkpoint.digest());
        });
        reports =
            sample(&mut generator, reports.len(), reports.len()).into_iter().map(|index| reports[index]).collect();
    }
    assert_eq!(digests, [digests[0]; 4]);
}

#[test]
fn each_optimiser_setting_does_what_it_says() {
    let after = |optimiser: Optimiser, steps| {
        let mut checkpoint = Checkpoint::new(vec![0.0; 2]);
        (0..steps).for_each(|_| checkpoint.step(&optimiser, &[-6.0, -8.0]));
        (checkpoint.weights()[0], checkpoint.result()[0])
    };
    assert_eq!(after(SGD, 2), (6.0, 6.0));
    assert_eq!(after(Optimiser { momentum: 0.5, ..SGD }, 2), (7.5, 7.5));
    assert_eq!(after(Optimiser { schedule: Schedule::InverseSqrt, ..SGD }, 2).0, 3.0 + 0.5 / 2_f32.sqrt() * 6.0);
    assert_eq!(after(Optimiser { radius: Some(2.5), ..SGD }, 1), (1.5, 1.5));
    assert_eq!(after(Optimiser { radius: Some(9.0), ..SGD }, 1), (3.0, 3.0));
    assert_eq!(after(Optimiser { average_from: Some(2), ..SGD }, 1), (3.0, 3.0));
    assert_eq!(after(Optimiser { average_from: Some(2), ..SGD }, 4), (12.0, 9.0));
}
