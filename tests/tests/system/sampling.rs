//! The draw behind a submission, which the figures rest on.

use camel_data::Examples;
use camel_model::{Features, Network};
use camel_protocol::{Report, Seed, direction, mean_gradient};
use camel_task::Task;
use camel_tests::fixtures::{examples, task_text, visits_text};
use camel_volunteer::Holding;

#[tokio::test]
async fn reports_leave_in_random_order_and_no_example_is_drawn_twice() {
    let text = task_text(1, 1).replace("epsilon0 = 4", "epsilon0 = 20").replace("reports = 8", "reports = 16");
    let task: Task = text.replace("clip = 1", "clip = 0.1").parse().unwrap();
    // Blank pictures, sorted by class. At this ε0 a report gives its example's class away.
    let examples = Examples::new(4, vec![0.0; 64], [[0.0; 8], [1.0; 8]].concat());
    let class = |report: &Report| {
        let [.., first, second] = direction::expand(report.seed(), 10)[..] else { unreachable!() };
        (first != second).then_some((first > second) == report.is_positive())
    };
    let network = Network::new(&task.model, &task.model.initial_weights());
    let (mut generator, mut places) = (Seed::public("order", 0).generator(), [[0_u32; 2]; 16]);
    let holding = Holding::new(&task, &Features::new(&task.model), &examples, &mut generator);
    for _ in 0..1000 {
        let reports = holding
            .reports(&task, (&task.gradient().unwrap().randomiser(), None), &network, &mut generator)
            .await
            .unwrap();
        let classes: Vec<_> = reports.iter().map(class).collect();
        assert!([false, true].iter().all(|&one| classes.iter().filter(|&&class| class == Some(one)).count() <= 8));
        for (counts, class) in places.iter_mut().zip(classes) {
            class.into_iter().for_each(|class| counts[usize::from(class)] += 1);
        }
    }
    // The two counts differ by 31 or so.
    assert!(places.iter().all(|[zeros, ones]| zeros.abs_diff(*ones) < 130 && zeros + ones > 850), "{places:?}");
}

#[tokio::test]
async fn a_person_works_on_a_fixed_number_of_examples_and_reports_their_clipped_mean() {
    let text =
        visits_text(1, 1).replace("min_examples = 16", "max_examples = 5").replace("reports = 8", "reports = 4000");
    let task: Task = text.replace("clip = 1", "clip = 0.1").parse().unwrap();
    let network = Network::new(&task.model, &task.model.initial_weights());
    let (all, mut generator) = (examples(&task, 40), Seed::public("person", 0).generator());
    let mut holding = |count| Holding::new(&task, &Features::new(&task.model), &all.select(0..count), &mut generator);
    let [one, three, many] = [1, 3, 40].map(&mut holding);
    assert!([&one, &three, &many].iter().all(|holding| holding.examples().len() == 5));
    assert!(many.examples().digest() != all.select(0..5).digest());

    // Padding repeats two of the three, and must not count them twice.
    let mut exact = vec![0.0; 10];
    network.gradients(&all, &[0, 1, 2]).await.unwrap().add_clipped(&mut exact, f32::INFINITY);
    let mean = three.mean_gradient(&task, &network).await.unwrap();
    assert!(mean.iter().zip(&exact).all(|(mean, sum)| (3.0 * mean - sum).abs() < 1e-5));

    let reports =
        three.reports(&task, (&task.gradient().unwrap().randomiser(), None), &network, &mut generator).await.unwrap();
    let seeds: std::collections::HashSet<_> = reports.iter().map(|report| report.seed()).collect();
    let (found, norm) = (
        mean_gradient(&reports, &task.gradient().unwrap().randomiser(), 10),
        exact.iter().map(|x| x * x).sum::<f32>().sqrt(),
    );
    assert!(
        seeds.len() == 4000 && found.iter().zip(&exact).all(|(found, sum)| (found - 0.1 * sum / norm).abs() < 0.012)
    );
}
