//! The accountant against reference values and exact enumeration.

use camel_privacy::*;

fn tight(epsilon0: f64, reports: u64, sampling_rate: f64, rounds: u32, delta: f64) -> f64 {
    covered(epsilon0, reports, 0, sampling_rate, rounds, delta)
}

fn covered(epsilon0: f64, reports: u64, cover: u64, sampling_rate: f64, rounds: u32, delta: f64) -> f64 {
    Mechanism { epsilon0, reports, cover, sampling_rate, rounds, delta }.epsilon(Method::Tight).unwrap()
}

fn person(epsilon0: f64, reports: u64, cover: u64, submissions: u32, delta: f64) -> f64 {
    Mechanism::for_person(epsilon0, reports, cover, submissions, delta).unwrap().epsilon(Method::Tight).unwrap()
}

/// The values are the same bound, composed with Google's `dp-accounting`.
#[test]
fn the_reference_values_are_met() {
    let grid = [
        (1.9, 3200, [0.2038, 0.2972, 0.4336]),
        (1.9, 6400, [0.2951, 0.4304, 0.6281]),
        (1.9, 12800, [0.4281, 0.6247, 0.9126]),
        (2.0, 3200, [0.2210, 0.3223, 0.4702]),
        (2.0, 6400, [0.3198, 0.4665, 0.6808]),
        (2.0, 12800, [0.4637, 0.6768, 0.9892]),
    ];
    let mut cases = vec![
        (2.0, 3200, 32.0 / 600.0, 300, 1e-5, 0.1673),
        (3.0, 3200, 32.0 / 600.0, 500, 1e-5, 0.4506),
        (3.5, 12800, 128.0 / 600.0, 2000, 1e-5, 2.7719),
        (1.9, 3200, 1.0, 1, 1e-6, 0.1951),
        (4.0, 100_000, 1.0, 1, 1e-6, 0.1182),
        (1.0, 64, 0.1, 100, 1e-5, 0.6006),
        (2.0, 1, 32.0 / 600.0, 300, 1e-5, 14.4114),
    ];
    for (epsilon0, reports, values) in grid {
        cases.extend(
            [500, 1000, 2000]
                .into_iter()
                .zip(values)
                .map(|(rounds, value)| (epsilon0, reports, reports as f64 / 60_000.0, rounds, 1e-5, value)),
        );
    }
    for case @ (epsilon0, reports, rate, rounds, delta, expected) in cases {
        let ratio = tight(epsilon0, reports, rate, rounds, delta) / expected;
        assert!((0.999..=1.02).contains(&ratio), "{case:?}: {ratio}");
    }
}

#[test]
fn the_reference_values_with_cover_are_met() {
    let figures = [
        (covered(2.0, 38, 900, 0.067857, 300, 1e-5), 0.19713),
        (covered(4.0, 38, 1500, 0.067857, 300, 1e-5), 0.19386),
        (covered(2.0, 38, 0, 0.067857, 330, 1e-5), 3.61368),
        (covered(1.5, 150, 0, 0.5, 330, 1e-5), 7.7388),
        (covered(4.0, 300, 26_000, 0.5, 2000, 1e-5), 0.99962),
        (covered(2.0, 3200, 1000, 0.053333, 500, 1e-5), 0.13875),
        (covered(8.0, 1, 100, 1.0, 1, 1e-6), 0.87374),
        (covered(1.0, 10, 7, 0.1, 50, 1e-5), 0.7546),
        (person(2.0, 32, 33_088, 1, 1e-5), 0.99946),
        (person(2.0, 8, 2072, 1, 1e-5), 0.99836),
        (person(2.0, 8, 2079, 1, 1e-5), 0.99836),
        (person(1.0, 2, 46, 1, 1e-5), 0.99777),
        (person(4.0, 1, 58, 1, 1e-5), 0.99986),
        (person(2.0, 16, 50_000, 5, 1e-6), 1.03189),
        (person(1.0, 8, 0, 1, 1e-5), 7.99988),
        (person(0.25, 64, 0, 3, 1e-5), 19.73215),
    ];
    for (found, expected) in figures {
        assert!((0.999..=1.02).contains(&(found / expected)), "{found} against {expected}");
    }
}

/// The exact δ at `epsilon` of `rounds` independent draws, by listing every sequence of outcomes.
fn exact_delta(outcomes: &[(f64, f64)], rounds: u32, epsilon: f64) -> f64 {
    let extend = |sequences: Vec<(f64, f64)>, _| {
        sequences.iter().flat_map(|(p, q)| outcomes.iter().map(move |(a, b)| (p * a, q * b))).collect()
    };
    (0..rounds).fold(vec![(1.0, 1.0)], extend).iter().map(|(p, q)| (p - epsilon.exp() * q).max(0.0)).sum()
}

/// The distribution of the number of ones among independent bits.
fn ones(chances: impl IntoIterator<Item = f64>) -> Vec<f64> {
    chances.into_iter().fold(vec![1.0], |counts, chance| {
        (0..=counts.len())
            .map(|k| {
                counts.get(k).unwrap_or(&0.0) * (1.0 - chance) + k.checked_sub(1).map_or(0.0, |k| counts[k] * chance)
            })
            .collect()
    })
}

#[test]
fn the_bound_equals_an_enumeration_of_its_pair() {
    let plain =
        [(1.0_f64, 1, 0, 1.0, 4), (2.0, 3, 0, 1.0, 3), (1.0, 4, 0, 0.5, 3), (0.5, 6, 0, 0.1, 2), (3.0, 2, 0, 0.25, 5)];
    let with_cover = [(2.0, 1, 1, 1.0, 4), (1.0, 3, 4, 0.5, 3), (4.0, 2, 9, 1.0, 3)];
    for (epsilon0, reports, cover, rate, rounds) in plain.into_iter().chain(with_cover) {
        let truthful = 1.0 / (1.0 + (-epsilon0).exp());
        let mut outcomes = Vec::new();
        for (blanket, chance) in ones(vec![2.0 * (1.0 - truthful); reports - 1]).into_iter().enumerate() {
            let [p, q] =
                [truthful, 1.0 - truthful].map(|own| ones(vec![0.5; cover + blanket].into_iter().chain([own])));
            for (p, q) in p.into_iter().zip(q).filter(|(p, q)| *p > q + 1e-12) {
                let sampled = rate * p + (1.0 - rate) * q;
                outcomes.extend([(chance * sampled, chance * q), (chance * q, chance * sampled)]);
            }
        }
        let rest = 1.0 - outcomes.iter().map(|(p, _)| p).sum::<f64>();
        outcomes.push((rest, rest));
        let (reports, cover) = (reports as u64, cover as u64);
        let bound = Mechanism { epsilon0, reports, cover, sampling_rate: rate, rounds, delta: 1e-5 }.bound().unwrap();
        let excess = bound.distance - exact_delta(&outcomes, rounds, 0.0);
        assert!((0.0..0.003).contains(&excess), "the distance is out by {excess} at {epsilon0}, {reports}");
        for delta in [1e-2, 1e-4] {
            let epsilon = covered(epsilon0, reports, cover, rate, rounds, delta);
            assert!(exact_delta(&outcomes, rounds, epsilon) <= delta, "unsound at {epsilon0}, {reports}, {delta}");
            assert!(exact_delta(&outcomes, rounds, 0.98 * epsilon) > delta, "loose at {epsilon0}, {reports}, {delta}");
        }
    }
}

/// Volunteers each hold `examples` bits and send one by randomised response. This tries every data set.
#[test]
fn the_bound_covers_an_enumeration_of_the_mechanism_itself() {
    for (epsilon0, volunteers, examples, rounds) in [(1.0_f64, 3_u32, 1_u32, 3), (2.0, 4, 2, 3), (0.7, 2, 4, 4)] {
        let epsilon = tight(epsilon0, volunteers.into(), 1.0 / f64::from(examples), rounds, 1e-3);
        let chance = |set: u32| 0.5 + (epsilon0 / 2.0).tanh() * (f64::from(set) / f64::from(examples) - 0.5);
        let mut worst: f64 = 0.0;
        for code in 0..(examples + 1).pow(volunteers - 1) {
            let others = (0..volunteers - 1).map(|i| chance(code / (examples + 1).pow(i) % (examples + 1)));
            for (before, after) in (0..examples).flat_map(|set| [(set, set + 1), (set + 1, set)]) {
                let [p, q] = [before, after].map(|set| ones(others.clone().chain([chance(set)])));
                worst = worst.max(exact_delta(&p.into_iter().zip(q).collect::<Vec<_>>(), rounds, epsilon));
            }
        }
        assert!(worst <= 1e-3, "δ is {worst} at ε0 = {epsilon0}");
    }
}

/// The distribution of ones among `cover` fair bits and the noisy bits of a sample of `reports`
/// from `examples` bits, of which `set` are ones.
fn sampled_ones(epsilon0: f64, examples: u32, set: u32, reports: u32, cover: usize) -> Vec<f64> {
    let chance = |bit: bool| 0.5 + (epsilon0 / 2.0).tanh() * (f64::from(bit) - 0.5);
    let samples: Vec<u32> = (0..1_u32 << examples).filter(|sample| sample.count_ones() == reports).collect();
    let mut total = vec![0.0; reports as usize + cover + 1];
    for sample in &samples {
        let own = (0..examples).filter(|i| sample >> i & 1 == 1).map(|i| chance(i < set));
        for (total, part) in total.iter_mut().zip(ones(own.chain(vec![0.5; cover]))) {
            *total += part / samples.len() as f64;
        }
    }
    total
}

/// One volunteer, with no crowd. With no cover either, this is what colluding servers see.
#[test]
fn the_bounds_with_cover_and_under_collusion_cover_an_enumeration_of_one_volunteer() {
    let mut tightest: f64 = 0.0;
    for (epsilon0, examples, cover) in [(1.0, 4, 0), (3.0, 3, 0), (0.5, 5, 0), (1.0, 4, 3), (4.0, 2, 8), (2.0, 1, 5)] {
        for (reports, rounds) in (1..=examples).flat_map(|reports| [(reports, 1), (reports, 3)]) {
            let design = Design {
                epsilon0,
                delta: 1e-3,
                reports,
                examples,
                volunteers: 1,
                colluding: None,
                cover,
                opened: None,
                rounds,
            };
            let mechanism = if cover == 0 { design.alone(rounds) } else { design.shuffled().unwrap() };
            let Bound { epsilon, distance } = mechanism.bound().unwrap();
            for worlds in (0..examples).flat_map(|set| [[set, set + 1], [set + 1, set]]) {
                let [p, q] = worlds.map(|set| sampled_ones(epsilon0, examples, set, reports, cover as usize));
                let outcomes: Vec<_> = p.into_iter().zip(q).collect();
                assert!(exact_delta(&outcomes, rounds, 0.0) <= distance, "too small a distance for {design:?}");
                let delta = exact_delta(&outcomes, rounds, epsilon);
                assert!(delta <= 1e-3, "δ is {delta} for {design:?}");
                tightest = tightest.max(delta);
            }
        }
    }
    assert!(tightest > 0.9e-3, "no case comes near its bound");
}

/// Every report of a person changes, from any one lean to any other.
#[test]
fn the_bound_for_a_person_covers_an_enumeration_of_the_mechanism_itself() {
    const LEANS: [f64; 4] = [-1.0, 0.0, 0.4, 1.0];
    let mut tightest: f64 = 0.0;
    for (epsilon0, reports, submissions) in [(1.0_f64, 1, 3), (2.0, 2, 2), (0.5, 3, 2), (3.0, 4, 1)] {
        for cover in [0, 1, 3, 4, 9, 24] {
            let mechanism = Mechanism::for_person(epsilon0, reports as u64, cover as u64, submissions, 1e-3).unwrap();
            let Bound { epsilon, distance } = mechanism.bound().unwrap();
            for worlds in LEANS.into_iter().flat_map(|before| LEANS.map(|after| [before, after])) {
                let own = |lean: f64| vec![0.5 + lean * (epsilon0 / 2.0).tanh() / 2.0; reports];
                let [p, q] = worlds.map(|lean| ones([own(lean), vec![0.5; cover]].concat()));
                let outcomes: Vec<_> = p.into_iter().zip(q).collect();
                assert!(exact_delta(&outcomes, submissions, 0.0) <= distance, "too small a distance for {mechanism:?}");
                let delta = exact_delta(&outcomes, submissions, epsilon);
                assert!(delta <= 1e-3, "δ is {delta} at ε0 = {epsilon0}, s = {reports}, K = {cover}");
                tightest = tightest.max(delta);
            }
        }
    }
    assert!(tightest > 0.9e-3, "no case comes near its bound");
}

#[test]
fn extreme_values_give_a_sound_figure_or_a_refusal() {
    for epsilon0 in [1e-3, 20.0] {
        for (reports, rate, rounds) in
            [(1, 1.0, 1), (1, 1e-9, 10_000_000), (100_000_000, 1.0, 10_000_000), (1000, 1e-9, 1)]
        {
            let [strict, lax] = [1e-30, 0.5].map(|delta| tight(epsilon0, reports, rate, rounds, delta));
            assert!(
                0.0 <= lax && lax <= strict && strict > 0.0 && strict <= 1.001 * epsilon0 * f64::from(rounds),
                "{epsilon0}, {reports}, {rate}, {rounds}"
            );
        }
    }
    assert!(tight(20.0, 1, 1.0, 1, 1e-30) >= 20.0);
    let by_delta = [1e-5, 1e-8, 1e-11, 1e-14, 1e-30].map(|delta| tight(2.0, 3200, 0.05, 500, delta));
    assert!(by_delta.is_sorted_by(|a, b| a < b), "{by_delta:?}");

    let good = Mechanism { epsilon0: 1.0, reports: 10, cover: 0, sampling_rate: 0.1, rounds: 10, delta: 1e-5 };
    for (bad, name) in [
        (Mechanism { epsilon0: f64::NAN, ..good }, "epsilon0"),
        (Mechanism { epsilon0: 800.0, ..good }, "epsilon0"),
        (Mechanism { reports: 0, ..good }, "reports"),
        (Mechanism { cover: u64::MAX, ..good }, "cover"),
        (Mechanism { sampling_rate: 1.5, ..good }, "the sampling rate"),
        (Mechanism { rounds: u32::MAX, ..good }, "rounds"),
        (Mechanism { delta: 0.0, ..good }, "delta"),
    ] {
        assert_eq!(bad.epsilon(Method::Tight).unwrap_err().name, name);
    }
    for (reports, submissions, name) in
        [(0, 1, "reports"), (4096, u32::MAX, "reports × rounds"), (1, 0, "reports × rounds")]
    {
        assert_eq!(Mechanism::for_person(1.0, reports, 10, submissions, 1e-5).unwrap_err().name, name);
    }
    assert!(covered(20.0, 100_000_000, 100_000_000, 1.0, 1, 1e-30) > 0.0);
}

#[test]
fn a_task_maps_to_n_and_gamma() {
    let design = |reports, colluding, opened| Design {
        epsilon0: 2.0,
        delta: 1e-5,
        reports,
        examples: 600,
        volunteers: 100,
        colluding: Some(colluding),
        cover: 0,
        opened,
        rounds: 500,
    };
    for (design, n, gamma) in [
        (design(32, 0, None), 3200, 0.05333),
        (design(32, 25, None), 2400, 0.05333),
        (design(64, 0, Some(3200)), 3200, 0.05333),
        (design(64, 25, Some(3200)), 1600, 0.07111),
        (design(64, 25, Some(6000)), 4400, 0.10667),
    ] {
        let mechanism = design.shuffled().unwrap();
        assert!(mechanism.reports == n && (mechanism.sampling_rate - gamma).abs() < 1e-5, "{mechanism:?}");
    }
    let crowd = Design { cover: 900, ..design(60, 25, None) };
    let numbers =
        |mechanism: Mechanism| (mechanism.reports, mechanism.cover, mechanism.sampling_rate, mechanism.rounds);
    assert_eq!(numbers(crowd.shuffled().unwrap()), (4500, 900, 0.1, 500));
    assert_eq!(numbers(Design { colluding: None, ..crowd }.shuffled().unwrap()), (60, 900, 0.1, 500));
    assert_eq!(numbers(crowd.alone(550)), (60, 0, 0.1, 550));
    for (design, error) in [
        (design(0, 0, None), DesignError::Reports(600)),
        (design(601, 0, None), DesignError::Reports(600)),
        (design(32, 100, None), DesignError::Colluding(100)),
        (design(32, 25, Some(800)), DesignError::Opened(800, 3200)),
        (design(32, 25, Some(3201)), DesignError::Opened(800, 3200)),
        (Design { opened: Some(3200), ..crowd }, DesignError::OpenedCover),
        (Design { reports: 601, colluding: None, ..crowd }, DesignError::Reports(600)),
    ] {
        assert_eq!(design.shuffled(), Err(error));
    }
}

#[test]
fn the_other_bounds_are_looser_in_the_order_that_the_paper_finds() {
    let mechanism =
        Mechanism { epsilon0: 1.9, reports: 3200, cover: 0, sampling_rate: 32.0 / 600.0, rounds: 500, delta: 1e-5 };
    let figures = [Method::Tight, Method::PaperRdp, Method::ShuffleSampling, Method::Shuffle]
        .map(|method| mechanism.epsilon(method).unwrap());
    assert!(figures.is_sorted_by(|a, b| a < b), "{figures:?}");
    // Too few reports for the shuffling bound: plain addition of ε0 is all that is left.
    assert_eq!(Mechanism { reports: 10, ..mechanism }.epsilon(Method::Shuffle).unwrap().round(), 950.0);
}

#[test]
fn central_sgd_on_full_batches_is_the_gaussian_mechanism() {
    // 100 rounds of sensitivity 2 and noise 20 make one Gaussian of μ = 1, whose δ(ε) is known in closed form.
    let central = CentralSgd { sampling_rate: 1.0, rounds: 100, delta: 1e-5 };
    let epsilon = central.epsilon(20.0).unwrap();
    let tail = |x: f64| libm::erfc(x / 2_f64.sqrt()) / 2.0;
    let delta = tail(epsilon - 0.5) - epsilon.exp() * tail(epsilon + 0.5);
    assert!((0.98e-5..=1e-5).contains(&delta), "{delta}");
    assert!((19.99..20.02).contains(&central.noise_for(epsilon).unwrap()));
}

#[test]
fn kls21_pays_for_its_rounding_and_for_colluders_and_rests_on_its_crowd() {
    let run = CentralSgd { sampling_rate: 0.1, rounds: 100, delta: 1e-5 };
    let kls = DistributedGaussian::new(1000, 100, 81, 10, 9.0);
    assert!((kls.epsilon(&run, 81).unwrap() / run.epsilon(9.0).unwrap() - 1.0).abs() < 1e-6);
    assert!((kls.epsilon(&run, 1).unwrap() / run.epsilon(1.0).unwrap() - 1.0).abs() < 1e-3);
    // Each of the 81 adds a ninth of the curator's deviation, and a hundredth more for rounding.
    assert!((kls.variance.sqrt() / kls.scale - 1.01).abs() < 1e-4);
    assert_eq!((kls.length, kls.bits, kls.bytes()), (1024, 19, 2432));
    for multiplier in [0.3, 1e5] {
        assert!(DistributedGaussian::new(10, 10, 10, 8, multiplier).epsilon(&run, 10).is_ok());
    }
    assert!(DistributedGaussian::new(2, 1_000_000, 1_000_000, 1, 0.5).variance >= 64.0);
}

const GOAL: Goal = Goal {
    epsilon: 0.2,
    delta: 1e-5,
    volunteers: 100,
    examples: 600,
    colluding: None,
    cover: true,
    rounds: Some(300),
    max_reports: 4096,
    max_rows: 1 << 22,
};

#[test]
fn the_planner_adds_the_least_cover_that_keeps_the_budget() {
    for colluding in [None, Some(10)] {
        let Plan { choices, recommended } = plan(&Goal { colluding, ..GOAL }).unwrap();
        assert!(choices.len() == 9 && choices.is_sorted_by_key(|choice| choice.noise_overall));
        for choice in &choices {
            let (reports, cover) = (u64::from(choice.reports), u64::from(choice.cover));
            let hiding = colluding.map_or(reports, |_| 90 * reports);
            let with = |cover| covered(choice.epsilon0, hiding, cover, reports as f64 / 600.0, 300, 1e-5);
            assert!(with(cover) <= 0.2 && (cover == 0 || with(cover * 99 / 100) > 0.2), "{choice:?}");
            assert_eq!(choice.rows, 100 * reports + cover);
        }
        let (least, best) = (choices[0], choices[recommended]);
        assert!(best.noise_overall <= 1.15 * least.noise_overall && best.epsilon_collusion < least.epsilon_collusion);
    }
    let small = plan(&Goal { max_rows: 30_000, ..GOAL }).unwrap().choices;
    assert!(small.len() < 9 && small.iter().all(|choice| choice.rows <= 30_000));
    assert!(matches!(plan(&Goal { epsilon: 1e-4, ..GOAL }), Err(PlanError::Unreachable)));
}

#[test]
fn without_cover_the_planner_spends_the_budget_and_no_more() {
    let goal = Goal { colluding: Some(10), cover: false, ..GOAL };
    let choices = plan(&goal).unwrap().choices;
    assert!(choices.len() == 5 && choices.is_sorted_by_key(|choice| choice.noise_overall));
    for choice in choices {
        let with =
            |reports: u32| tight(choice.epsilon0, 90 * u64::from(reports), f64::from(reports) / 600.0, 300, 1e-5);
        assert!(with(choice.reports) <= 0.2 && (choice.reports == 600 || with(choice.reports + 1) > 0.2), "{choice:?}");
    }
    assert!(matches!(plan(&Goal { epsilon: 1e-4, ..goal }), Err(PlanError::Unreachable)));
}

#[test]
fn a_printed_epsilon_is_never_rounded_down() {
    for (epsilon, text) in
        [(0.22091, "0.2210"), (0.25, "0.2500"), (14.41001, "14.42"), (12345.1, "12346"), (1e-20, "0.000000000001")]
    {
        assert_eq!(format_epsilon(epsilon), text);
    }
}

#[test]
fn a_printed_guess_is_never_rounded_down_and_none_is_given_near_certainty() {
    assert_eq!([0.5, 0.55301, 0.99, 0.9901].map(guess_percent), [Some(50.0), Some(55.4), Some(99.0), None]);
}
