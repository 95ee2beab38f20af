//! onnxruntime gives the predictions of `camel predict` from an exported file.

use std::fmt::Write;
use std::path::Path;

use camel_data::{Examples, idx};
use camel_protocol::{Seed, Weights};
use camel_task::{Target, Task};
use camel_tests::fixtures::task_text;
use camel_tests::onnx::peer;
use camel_tests::processes::{fail, json, succeed};

const CLASSES: &str = "classes = ['a', 'b', 'c']";
const DENSE: &str = "layers = [{ type = 'dense', outputs = 3 }]";

fn task(data: &str, model: &str) -> Task {
    let base = task_text(1, 1);
    let rest = &base[base.find("optimiser").unwrap()..];
    let format = 1 + usize::from(model.contains("name = "));
    format!("format = {format}\nname = 'Export'\n{rest}[data]\n{data}\n[model]\n{model}").parse().unwrap()
}

/// Compares the two on `data`, under random weights of this `size`. Returns the rows that both refuse.
async fn compare(root: &Path, task: &Task, size: f32, data: &str) -> usize {
    let mut generator = Seed::public("weights", 0).generator();
    let weights: Vec<_> = (0..task.model.dimension()).map(|_| size * generator.symmetric()).collect();
    std::fs::write(root.join("m.safetensors"), camel_model::file::encode(task, &Weights::new(&weights), 1, None))
        .unwrap();
    succeed(root, "export m.safetensors --onnx").await;
    // Camel rounds a transformer's values to 8 bits on the way, and the file does not.
    let is_rounded = task.model.encoder().is_some_and(|(step, _)| step.name.is_some());
    let (tolerance, vocabulary) = if is_rounded { (0.015, "bert/vocab.txt") } else { (1e-4, "") };
    let own = json(root, &format!("predict m.safetensors {data}")).await;
    let rows = peer(root, &format!("predict model.onnx {data} {vocabulary}"));
    let rows: Vec<Vec<Option<f64>>> = serde_json::from_value(rows).unwrap();
    let answered: Vec<Vec<f64>> = rows.iter().filter_map(|row| row.iter().copied().collect()).collect();
    assert_eq!(answered.len(), own["predictions"].as_array().unwrap().len());
    for (own, row) in own["predictions"].as_array().unwrap().iter().zip(&answered) {
        let (figure, theirs) = match &task.data.target {
            Target::Classes(classes) => {
                (&own["probability"], row[classes.iter().position(|class| own["prediction"] == *class).unwrap()])
            }
            Target::Range(_) | Target::Nothing => (&own["prediction"], row[0]),
        };
        assert!(row.iter().all(|other| *other < theirs + 2.0 * tolerance), "{own} against {row:?}");
        assert!((figure.as_f64().unwrap() - theirs).abs() < tolerance, "{own} against {row:?}");
    }
    // Outputs that hardly depend on the input would agree under any preprocessing.
    let firsts = || answered.iter().map(|row| row[0]);
    assert!(
        firsts().fold(f64::MIN, f64::max) - firsts().fold(f64::MAX, f64::min) > 0.02_f64.max(6.0 * tolerance),
        "{answered:?}"
    );
    rows.len() - answered.len()
}

async fn compare_pictures(root: &Path, [channels, height, width]: [usize; 3], model: &str, size: f32) {
    let task =
        task(&format!("kind = 'image'\nchannels = {channels}\nheight = {height}\nwidth = {width}\n{CLASSES}"), model);
    let (shape, mut generator) = (task.data.shape(), Seed::public("pixels", 0).generator());
    let pixel = |at: usize| (1.0 + generator.symmetric()) / 2.0 * (1 + (at / (height * width)) % 7) as f32 / 7.0;
    let pictures = Examples::new(shape.size(), (0..12 * shape.size()).map(pixel).collect(), vec![0.0; 12]);
    std::fs::write(root.join("images"), &idx::encode(shape, &pictures)[0]).unwrap();
    assert_eq!(compare(root, &task, size, "images").await, 0);
}

#[tokio::test]
async fn a_table_with_every_kind_of_column_and_its_fitted_steps() {
    let folder = tempfile::tempdir().unwrap();
    let mut table = "age,probabilities,born,woke,run,town,pets,note\n".to_owned();
    for row in 0..60 {
        let pick = |cells: &[&'static str]| cells[row % cells.len()];
        let (age, weight) = (pick(&["17", "45", "", "99", "200", "-1", "30.5"]), 1e9 + row as f64);
        let (born, woke, run) = (pick(&["1950-03-04", "2001-12-31", "1980-01-01"]), pick(&["06:30", "23:59"]), 7 * row);
        let town = if row == 7 { "Atlantis" } else { pick(&["Åre", "None", "Öja", "Åre", "NA"]) };
        let pets = pick(&["Cat", "Cat; Dog", "", "Fish", "Dog; Fish", "N/A", "Dog", "Cat; Cat"]);
        let (note, woke) = (pick(&["Slept well", "", "sore knee; slept badly"]), if row == 9 { "" } else { woke });
        writeln!(table, "{age},{weight},{born},{woke},{run},{town},{pets},{note}").unwrap();
    }
    std::fs::write(folder.path().join("t.csv"), table).unwrap();
    let columns = "kind = 'table'\nlabel = 'y'\nmissing = ['NA', 'N/A', 'None', '-1']\ncolumns = [
        { name = 'note', type = 'text', inputs = 16, length = 2.5, optional = true },
        { name = 'age', type = 'number', range = [17, 90], missing = [99], optional = true },
        { name = 'id', type = 'ignore' },
        { name = 'probabilities', type = 'number', range = [1e9, 1000000060] },
        { name = 'born', type = 'date', range = ['1940-01-01', '2000-01-01'] },
        { name = 'woke', type = 'time' },
        { name = 'run', type = 'duration', range = [10, 300] },
        { name = 'town', type = 'category', values = ['Åre', 'Öja', 'None'], optional = true },
        { name = 'pets', type = 'category', values = ['Cat', 'Dog'], several = true, other = true, optional = true },
    ]";
    let (edges, ramp) =
        ("[], ".repeat(12), |scale: f32| (0..17).map(|at| scale * (at as f32).cos()).collect::<Vec<_>>());
    let steps = format!(
        "features = [{{ type = 'bins', edges = [[-1, -0.2, 0.1, 1], [], {}] }},
        {{ type = 'whiten', scale = 1.5, mean = {:?}, directions = [{:?}, {:?}] }}]",
        edges.replacen("[]", "[-1, 0, 1]", 1),
        ramp(0.5),
        ramp(0.2),
        ramp(-0.1),
    );
    let hidden = "layers = [{ type = 'dense', outputs = 5 }, { type = 'sigmoid' }, { type = 'dense', outputs = 1 }]";
    for (target, model) in [(CLASSES, format!("{steps}\n{DENSE}")), ("range = [-3, 7]", hidden.to_owned())] {
        assert_eq!(compare(folder.path(), &task(&format!("{target}\n{columns}"), &model), 0.5, "t.csv").await, 2);
    }
    fail(folder.path(), "export m.safetensors", "add --onnx").await;
    fail(folder.path(), "export m.safetensors --onnx -o m.safetensors", "name another file").await;
    fail(folder.path(), "export t.csv --onnx", "it is not a safetensors file").await;
}

#[tokio::test]
async fn other_spellings_gaps_and_fractions_mean_what_they_do_in_a_file() {
    let folder = tempfile::tempdir().unwrap();
    let mut table = "town,cups,pills,run,note\n".to_owned();
    for row in 0..77 {
        let pick = |cells: &[&'static str]| cells[row % cells.len()];
        let town =
            pick(&["malmö", "York ", "n/a", "YORK.", "#DIV/0!", "-99.0", "Oslo", "--", ".b", "none", "Malmo\u{308}"]);
        let (cups, pills) = (pick(&["2.5", "3", ".a", "-99", "#NAME?", "9"]), if row < 2 { "0.5" } else { "1" });
        let (run, note) =
            (pick(&["30", "-99", "NA", "75", "-"]), pick(&["fine", "NA", "#N/A", "-99", "a null day", "…", "?"]));
        writeln!(table, "{town},{cups},{pills},{run},{note}").unwrap();
    }
    std::fs::write(folder.path().join("t.csv"), table).unwrap();
    let data = format!(
        "kind = 'table'\nlabel = 'y'\n{CLASSES}\nmissing = ['NA', 'N/A', 'None', '-99']\ncolumns = [
            {{ name = 'town', type = 'category', values = ['Malmö', 'York', 'None'], optional = true, other = true }},
            {{ name = 'cups', type = 'number', range = [0, 10], whole = true, optional = true, other = true }},
            {{ name = 'pills', type = 'number', range = [0, 3], whole = true, optional = true }},
            {{ name = 'run', type = 'duration', range = [0, 90], optional = true }},
            {{ name = 'note', type = 'text', inputs = 16, optional = true }},
        ]"
    );
    assert_eq!(compare(folder.path(), &task(&data, DENSE), 1.0, "t.csv").await, 2);
}

#[tokio::test]
async fn predictions_are_written_as_a_spreadsheet_shows_them() {
    let folder = tempfile::tempdir().unwrap();
    let (root, columns) = (folder.path(), "columns = [{ name = 'age', type = 'number', range = [0, 100] }]");
    let task = task(&format!("kind = 'table'\nlabel = 'y'\nclasses = ['très bien', '=1', 'c']\n{columns}"), DENSE);
    let model = camel_model::file::encode(&task, &Weights::new(&[-1.0, 1.0, 0.0, 0.0, 0.0, 0.0]), 1, None);
    std::fs::write(root.join("m.safetensors"), model).unwrap();
    std::fs::write(root.join("t.csv"), "note,age\n\"one\ntwo\",10\n,90\n").unwrap();
    let printed = succeed(root, "predict m.safetensors t.csv").await;
    assert!(
        printed.starts_with("source") && printed.contains("row 2\",très bien") && printed.contains("row 3\",'=1"),
        "{printed}"
    );
    for name in ["out/p.CSV", "p.xlsx"] {
        succeed(root, &format!("predict m.safetensors t.csv -o {name}")).await;
    }
    assert_eq!(std::fs::read_to_string(root.join("out/p.CSV")).unwrap(), format!("\u{feff}{printed}"));
    let sheets = camel_data::Sheets::open(&root.join("p.xlsx")).unwrap().unwrap();
    let classes: Vec<_> = sheets.rows("Predictions").unwrap().filter_map(|mut row| row.cells.remove(1)).collect();
    assert_eq!(classes, ["prediction", "très bien", "=1"]);
    fail(root, "predict m.safetensors t.csv -o ./t.csv", "name another file").await;
    fail(root, "predict m.safetensors t.csv -o p.pdf", ".csv or .xlsx").await;
}

#[tokio::test]
async fn the_bins_of_tallies_with_values_on_their_edges() {
    let folder = tempfile::tempdir().unwrap();
    let row = |row: usize| {
        format!("0.{},{},2000-01-0{},a note\n", 1 + row % 7, ["30", "", "45", "44.9", "99"][row % 5], 1 + row % 3)
    };
    std::fs::write(folder.path().join("t.csv"), format!("x,age,born,note\n{}", (0..35).map(row).collect::<String>()))
        .unwrap();
    let task = format!(
        "format = 2\nname = 'Export'\n[data]\nkind = 'table'\nlabel = 'y'\n{CLASSES}\ncolumns = [
            {{ name = 'x', type = 'number', range = [0.1, 0.7], bins = [0.2, 0.3, 0.4, 0.7] }},
            {{ name = 'age', type = 'number', range = [18, 90], bins = [30, 45], optional = true }},
            {{ name = 'note', type = 'text', inputs = 4 }},
            {{ name = 'born', type = 'date', range = ['1940-01-01', '2010-01-01'], bins = ['2000-01-02'] }},
        ]\n[tallies]\ncount = [['born', 'y'], ['x', 'y'], ['age', 'y']]
        [privacy]\nepsilon = 9\ndelta = 1e-5\ncover_per_cell = 50\nrandom_answers = 0.05\nrounds = 1"
    );
    assert_eq!(compare(folder.path(), &task.parse().unwrap(), 1.0, "t.csv").await, 0);
}

#[tokio::test]
async fn text_in_any_script_through_the_hash_in_the_manual() {
    let folder = tempfile::tempdir().unwrap();
    let texts = [
        "It's a \"\"GREAT\"\" film, a great_one: 10/10.\nSee it,\ntwice!",
        "Cafe\u{301} ﬁn Ｆｕｌｌ x² Straße İstanbul ΟΔΟΣ",
        "Очень хороший фильм — «да»",
        "这部电影很好看。とても面白い映画でした、OK版",
        "หนังเรื่องนี้ดีมาก ខ្មែរ",
        "यह फ़िल्म बहुत अच्छी है। فيلم رائع جدًّا",
        "정말 좋은 영화 ❤\u{fe0f}love👍🏽🎬",
        "?!",
    ];
    let table: String = texts.iter().map(|text| format!("\"{text}\"\n")).collect();
    std::fs::write(folder.path().join("t.csv"), format!("review\n{table}")).unwrap();
    let data = format!("kind = 'table'\nlabel = 'y'\n{CLASSES}\ncolumns = [{{ name = 'review', type = 'text' }}]");
    assert_eq!(compare(folder.path(), &task(&data, DENSE), 2.0, "t.csv").await, 0);
}

#[tokio::test]
async fn scattering_and_its_norms() {
    let folder = tempfile::tempdir().unwrap();
    let headline = include_str!("../../../crates/organiser/src/draft/scattering.toml");
    compare_pictures(folder.path(), [1, 28, 28], &format!("{headline}{DENSE}"), 0.05).await;
    for (scales, size) in [(1, 1.0), (3, 2.0)] {
        let model = format!("features = [{{ type = 'scattering', scales = {scales}, angles = 3 }}]\n{DENSE}");
        compare_pictures(folder.path(), [3, 19, 26], &model, size).await;
    }
}

#[tokio::test]
async fn a_convolutional_network() {
    let model = "features = [{ type = 'standardise', mean = 0.3, deviation = 0.2 }]\nlayers = [
        { type = 'pad', size = 2 }, { type = 'convolution', filters = 4, size = 4, stride = 2 }, { type = 'relu' },
        { type = 'max-pool', size = 2 }, { type = 'convolution', filters = 5, size = 2 }, { type = 'tanh' },
        { type = 'average-pool', size = 2 }, { type = 'dense', outputs = 6 }, { type = 'pad', size = 1 },
        { type = 'dense', outputs = 3 }]";
    compare_pictures(tempfile::tempdir().unwrap().path(), [3, 17, 22], model, 0.5).await;
}

#[tokio::test]
async fn encoders_of_old_and_new_opsets_and_with_every_operator() {
    let folder = tempfile::tempdir().unwrap();
    for (opset, sizes, size) in [(11, [3, 12, 12], ""), (18, [3, 5, 7], "size = 12\n"), (20, [3, 12, 12], "")] {
        peer(folder.path(), &format!("make tiny.onnx 12 {opset}"));
        let step = succeed(folder.path(), "encoder add tiny.onnx").await;
        let step = step.replace("mean = []", "mean = [0.4, 0.5, 0.3]").replace("deviation = []", "deviation = [0.5]");
        let model = format!(
            "{DENSE}\n{step}{size}[[model.features]]\ntype = 'root'\n[[model.features]]\ntype = 'group-norm'\ngroups = 1"
        );
        compare_pictures(folder.path(), sizes, &model, 0.5).await;
    }
}

fn focus(column: &str) -> String {
    let wave = |pace: f32, size: f32| (0..64).map(|at| size * (pace * at as f32).cos()).collect::<Vec<_>>();
    let (mean, directions) = (wave(1.0, 0.05), [wave(2.0, 0.2), wave(0.3, 0.1)]);
    format!("[[model.features]]\ntype = 'focus'\n{column}\nmean = {mean:?}\ndirections = {directions:?}\n")
}

#[tokio::test]
async fn transformers_of_pictures_at_any_size_and_in_grey() {
    let folder = tempfile::tempdir().unwrap();
    for (family, sizes, size) in [("dinov2", [3, 5, 7], "size = 12\n"), ("vit", [1, 8, 28], "")] {
        camel_tests::publisher::write(&folder.path().join(family), family);
        let step = succeed(folder.path(), &format!("encoder get {family}")).await;
        compare_pictures(folder.path(), sizes, &format!("{DENSE}\n{step}{size}{}", focus("")), 0.25).await;
    }
}

#[tokio::test]
async fn a_transformer_of_texts_beside_other_columns_through_the_tokens_in_the_manual() {
    let folder = tempfile::tempdir().unwrap();
    camel_tests::publisher::write(&folder.path().join("bert"), "bert");
    let step = succeed(folder.path(), "encoder get bert").await;
    let texts = ["Slept well", "N/A", "Très mal dormi; très, très mal, et pas assez longtemps", "z", "楽しい"];
    let rows: String = (0..15).map(|row| format!("\"{}\",{row},\"{}\"\n", texts[row % 5], texts[row / 3])).collect();
    std::fs::write(folder.path().join("t.csv"), format!("night,age,day\n{rows}")).unwrap();
    let data = format!(
        "kind = 'table'\nlabel = 'y'\n{CLASSES}\ncolumns = [
            {{ name = 'night', type = 'text', inputs = 64, length = 3, optional = true }},
            {{ name = 'age', type = 'number', range = [0, 900] }},
            {{ name = 'day', type = 'text', inputs = 64, length = 2, optional = true }},
        ]"
    );
    let model = format!("{DENSE}\n{step}prefix = 'q '\n{}", focus("column = 'night'"));
    assert_eq!(compare(folder.path(), &task(&data, &model), 0.5, "t.csv").await, 0);
}
