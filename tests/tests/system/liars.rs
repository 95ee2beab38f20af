//! `camel simulate --liars`.

use std::path::Path;

use camel_protocol::Seed;
use camel_tests::processes::{edit, fail, json, succeed};

/// 4,000 people, whose pet mostly follows from their home. One in fifty has a boat.
async fn draft(root: &Path, flags: &str) {
    let mut generator = Seed::public("homes", 0).generator();
    let row = |_| {
        let (home, age) = (generator.below(50), 20 + generator.below(60));
        let pet = if (home < 15) == (generator.below(10) > 0) { "dog" } else { "cat" };
        format!(
            "{},{age},{pet}\n",
            if home == 0 {
                "boat"
            } else if home < 15 {
                "house"
            } else {
                "flat"
            }
        )
    };
    std::fs::write(root.join("people.csv"), "home,age,pet\n".to_owned() + &(0..4000).map(row).collect::<String>())
        .unwrap();
    succeed(root, &format!("task new people.csv --people 3000 --epsilon 8 {flags} -o task.toml")).await;
}

#[tokio::test]
async fn liars_do_less_harm_once_they_cannot_choose_their_directions() {
    let folder = tempfile::tempdir().unwrap();
    let root = folder.path();
    draft(root, "--label pet --method gradients --format 1").await;
    let run =
        async |flags: &str| json(root, &format!("simulate task.toml --data people.csv --holdout 500 {flags}")).await;
    let figures = async |flags: &str| {
        let found = run(flags).await;
        [&found["accuracy"], &found["liars"]["accuracy"], &found["liars"]["pull"]].map(|value| value.as_f64().unwrap())
    };
    let [honest, chosen, chosen_pull] = figures("--liars 5%").await;
    edit(&root.join("task.toml"), |text| text.replace("format = 1", "format = 2"));
    let [_, bound, bound_pull] = figures("--liars 0.05").await;
    assert!(honest > 0.85 && chosen < 0.6 && bound > chosen + 0.1, "{honest}, {chosen}, {bound}");
    let [.., unsearched] = figures("--liars 0.05 --liar-tries 1").await;
    assert!(
        chosen_pull > 3.0 * bound_pull && bound_pull > 1.2 * unsearched,
        "{chosen_pull}, {bound_pull}, {unsearched}"
    );
    let nobody = run("--liars 0").await;
    assert_eq!(nobody["liars"]["accuracy"], nobody["accuracy"]);
    for share in ["1", "-0.1", "nan", "60%", "some"] {
        fail(root, &format!("simulate task.toml --data people.csv --liars {share}"), "give a share from 0 to 0.5")
            .await;
    }
}

#[tokio::test]
async fn false_answers_move_a_share_as_far_as_the_results_say_and_can_spoil_a_model() {
    let folder = tempfile::tempdir().unwrap();
    let root = folder.path();
    draft(root, "--label pet --method tallies").await;
    let simulate = "simulate task.toml --data people.csv --holdout 500 --liars";
    let text = succeed(root, &format!("{simulate} 1%")).await.replace('\n', " ");
    let number_after =
        |words: &str| -> f64 { text.split_once(words).unwrap().1.split(' ').next().unwrap().parse().unwrap() };
    let said = number_after("a share of all the people by about ");
    let moved = number_after("a share of all the people by up to ");
    assert!((0.8 * said..1.1 * said).contains(&moved), "{said} against {moved}");
    let many = json(root, &format!("{simulate} 0.4")).await;
    let [honest, swayed] = [&many["accuracy"], &many["liars"]["accuracy"]].map(|value| value.as_f64().unwrap());
    assert!(many["liars"]["people"] == 1200 && swayed < honest - 0.1, "{honest} and {swayed}");
}
