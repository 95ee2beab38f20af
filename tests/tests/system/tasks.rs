//! An organiser's way from a sample to predictions.

use std::fmt::Write;

use camel_protocol::Seed;
use camel_tests::processes::{edit, fail, json, succeed};

/// Flats whose rent follows from their size and district, and which are dear if it is above 1200.
fn flats(count: usize, seed: u64) -> String {
    let (mut text, mut generator) =
        ("Flat ID;Owner;Size;District;Rent;Dear\n".to_owned(), Seed::public("flats", seed).generator());
    for row in 0..count {
        let (size, (district, extra)) =
            (70.0 + 40.0 * generator.symmetric(), [("Nord", 0.0), ("Süd", 400.0), ("", 200.0)][row % 3]);
        let (rent, size) = (300.0 + 10.0 * size + extra, format!("{size:.1}").replace('.', ","));
        writeln!(text, "{row};owner {row};{size};{district};{rent:.0};{}", if rent > 1200.0 { "=yes" } else { "no" })
            .unwrap();
    }
    text
}

#[tokio::test]
async fn a_drafted_task_checks_trains_and_predicts_classes_and_numbers() {
    let folder = tempfile::tempdir().unwrap();
    let root = folder.path();
    std::fs::create_dir(root.join("data")).unwrap();
    for (name, count) in [("sample.csv", 60), ("data/train.csv", 2000), ("data/test.csv", 300)] {
        std::fs::write(root.join(name), flats(count, count as u64)).unwrap();
    }
    std::fs::write(root.join("new.csv"), "size,district,dear,rent\n100,Süd,=yes,1700\nsmall,Ost,no,700").unwrap();
    for (label, expected) in [("dear", "new.csv, row 2\",'=yes,"), ("rent", "new.csv, row 2\",1")] {
        let new = format!("task new sample.csv --label {label} --volunteers 20 --epsilon 2 --output {label}.toml");
        succeed(root, &new).await;
        fail(root, &new, "exists; name a new file").await;
        let draft = std::fs::read_to_string(root.join(format!("{label}.toml"))).unwrap();
        assert!(draft.contains("becomes public") && !draft.contains("owner 1"), "{draft}");
        assert!(draft.contains("\ncover = ") && !draft.contains("colluding_volunteers"), "{draft}");
        assert!(
            draft.contains(r#"{ name = "Flat ID", type = "ignore" }"#)
                && draft.contains(r#"["Nord", "Süd"], optional = true"#)
        );

        let check = json(root, &format!("data check {label}.toml data")).await;
        assert_eq!((&check["examples"], &check["skipped"]), (&2300.into(), &0.into()));
        let trained = json(root, &format!("simulate {label}.toml --data data --model m.safetensors")).await;
        assert!(trained["accuracy"].as_f64().unwrap() > 0.9, "{trained}");
        assert_eq!(json(root, "evaluate m.safetensors data").await["accuracy"], trained["accuracy"]);
        let predictions = succeed(root, "predict m.safetensors new.csv").await;
        assert!(predictions.contains(expected) && predictions.lines().count() == 2, "{predictions}");
    }
    let result = json(root, "predict m.safetensors new.csv").await;
    assert!(
        (result["predictions"][0]["prediction"].as_f64().unwrap() - 1700.0).abs() < 100.0 && result["skipped"] == 1
    );
    assert!(json(root, "evaluate m.safetensors data").await["rmse"].as_f64().unwrap() < 80.0);
    let crowd = succeed(root, "task new sample.csv --no-cover").await;
    assert!(crowd.contains("\ncolluding_volunteers = 10\n") && !crowd.contains("\ncover"), "{crowd}");
    fail(root, "task new sample.csv --label price", "the sample has no column \"price\"").await;
    fail(root, "task new sample.csv --regression", "does not hold numbers").await;
    fail(root, "predict sample.csv new.csv", "it is not a safetensors file").await;
    fail(root, "simulate rent.toml --data sample.csv", "there is no test set").await;
}

#[tokio::test]
async fn a_question_names_its_flags_and_tuning_rewrites_the_task() {
    let folder = tempfile::tempdir().unwrap();
    let root = folder.path();
    std::fs::write(root.join("steps.tsv"), "steps\tok\n8.432\tyes\n950\tno\n").unwrap();
    fail(root, "task new steps.tsv", "--decimal comma        \"8.432\" is 8432").await;
    assert!(succeed(root, "task new steps.tsv --decimal comma").await.contains("[0.0, 9000.0], whole = true"));

    std::fs::write(root.join("public.csv"), flats(500, 0)).unwrap();
    succeed(root, "task new public.csv --label rent --people 400 --epsilon 8 --method gradients -o task.toml").await;
    edit(&root.join("task.toml"), |text| text.replace("learning_rate = ", "learning_rate = 0.01 # was "));
    assert!(succeed(root, "task tune task.toml --data public.csv").await.contains("task.toml is rewritten"));
    let text = std::fs::read_to_string(root.join("task.toml")).unwrap();
    assert!(text.contains(" # was ") && !text.contains("learning_rate = 0.01 "), "{text}");
    fail(root, "task tune task.toml --data steps.tsv", "no example could be read").await;
    assert_eq!(std::fs::read_to_string(root.join("task.toml")).unwrap(), text);
}
