//! The draw behind a submission, which the figures rest on.

use camel_data::Examples;
use camel_model::{Device, Features, Network};
use camel_protocol::{Report, Seed, direction};
use camel_task::Task;
use camel_tests::fixtures::task_text;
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
    let network = Network::new(&task.model, &task.model.initial_weights(), &Device::flex());
    let (mut generator, mut places) = (Seed::public("order", 0).generator(), [[0_u32; 2]; 16]);
    let holding = Holding::new(&task, &Features::new(&task.model), &examples, &mut generator);
    for _ in 0..1000 {
        let reports = holding.reports(&task, &network, &mut generator).await.unwrap();
        let classes: Vec<_> = reports.iter().map(class).collect();
        assert!([false, true].iter().all(|&one| classes.iter().filter(|&&class| class == Some(one)).count() <= 8));
        for (counts, class) in places.iter_mut().zip(classes) {
            class.into_iter().for_each(|class| counts[usize::from(class)] += 1);
        }
    }
    // The two counts differ by 31 or so.
    assert!(places.iter().all(|[zeros, ones]| zeros.abs_diff(*ones) < 130 && zeros + ones > 850), "{places:?}");
}
