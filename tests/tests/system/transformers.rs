//! Transformers: their features and tokens against other implementations, their drafts, and their files.

use std::path::{Path, PathBuf};

use camel_encoders::published::{ENGLISH, PHOTOGRAPHS};
use camel_encoders::{Loaded, Network};
use camel_task::{Encoder, Shape, Task};
use camel_tests::onnx::{script, setting};
use camel_tests::processes::{camel, edit, fail, json, succeed};
use camel_tests::publisher;
use camel_transformer::{Burn, Input, Weights, Words};
use serde_json::Value;

use crate::encoders::{photograph, write};

/// The folder with a default encoder's files, as its publisher has them.
fn published(name: &str) -> PathBuf {
    let snapshots = Path::new(&setting("CAMEL_HUB")).join(format!("models--{}/snapshots", name.replace('/', "--")));
    std::fs::read_dir(snapshots).unwrap().next().unwrap().unwrap().path()
}

/// The step that `camel encoder get` prints for `arguments`.
async fn get(root: &Path, arguments: &str) -> Encoder {
    let mut command = camel(root, &format!("encoder get {arguments}"));
    let output = command.env("HF_HUB_CACHE", setting("CAMEL_HUB")).output().await.unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let lines = String::from_utf8(output.stdout).unwrap();
    toml::from_str(lines.split_once("type = \"encoder\"").unwrap().1).unwrap()
}

fn load(root: &Path, step: &Encoder, shape: Shape) -> Loaded {
    Loaded::find(step, shape, &root.join(".cache/encoders")).unwrap()
}

fn weights(loaded: &Loaded) -> &Weights {
    let Network::Transformer(own) = &loaded.network else { panic!("it is an ONNX file") };
    &own.0
}

fn cosine(a: &[f32], b: &[f32]) -> f32 {
    let dot = |a: &[f32], b: &[f32]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f32>();
    dot(a, b) / (dot(a, a) * dot(b, b)).sqrt()
}

#[tokio::test]
async fn the_defaults_give_their_publishers_features_and_come_in_small_parts() {
    let folder = tempfile::tempdir().unwrap();
    let (root, vectors) = (folder.path(), include_str!("../../vectors/encoders.json"));
    let vectors: Value = serde_json::from_str(vectors).unwrap();
    // A text's features differ little from any other's, so they must be nearer.
    for (default, kind, size, least) in [(PHOTOGRAPHS, "pictures", Some(224), 0.99), (ENGLISH, "texts", None, 0.999)] {
        assert_eq!(get(root, default.name).await, default.step());
        let loaded = load(root, &Encoder { size, ..default.step() }, Shape { channels: 3, height: 32, width: 32 });
        assert!(loaded.files().iter().all(|(_, bytes)| bytes.len() < 20 << 20));
        for case in vectors[kind].as_array().unwrap() {
            let planes = case["planes"].as_str().map(|planes| hex::decode(planes).unwrap());
            let example = planes.unwrap_or_else(|| case["text"].as_str().unwrap().into());
            let theirs: Vec<f32> = serde_json::from_value(case["features"].clone()).unwrap();
            let found = cosine(&loaded.encode(&[&example]).unwrap()[0], &theirs);
            assert!(found >= least, "{found}");
        }
    }
}

#[tokio::test]
async fn tokens_are_those_of_the_tokenizers_library() {
    let folder = tempfile::tempdir().unwrap();
    let root = folder.path();
    std::fs::create_dir(root.join("bert")).unwrap();
    for name in ["config.json", "model.safetensors"] {
        std::os::unix::fs::symlink(published(ENGLISH.name).join(name), root.join("bert").join(name)).unwrap();
    }
    let mut file: Value =
        serde_json::from_slice(&std::fs::read(published(ENGLISH.name).join("tokenizer.json")).unwrap()).unwrap();
    for (count, most, [lowercase, strip, chinese]) in [
        (10_000, 256, [Some(true), None, Some(true)]),
        (1000, 20, [Some(false), None, Some(false)]),
        (1000, 256, [Some(true), Some(false), Some(true)]),
    ] {
        for (key, value) in [("lowercase", lowercase), ("strip_accents", strip), ("handle_chinese_chars", chinese)] {
            file["normalizer"][key] = value.into();
        }
        write(root, "bert/tokenizer.json", file.to_string());
        let loaded = load(root, &get(root, "bert").await, Shape::flat(1));
        let Input::Texts(texts) = &weights(&loaded).description().architecture().input else { panic!() };
        let own = Words::new(weights(&loaded), texts).unwrap().tokenizer;
        let theirs = script(root, "tokenizers_peer.py", &format!("bert/tokenizer.json {count} {most}"));
        let theirs: Vec<(String, Vec<u32>)> = serde_json::from_value(theirs).unwrap();
        assert_eq!(theirs.len(), count);
        theirs.iter().for_each(|(text, tokens)| assert_eq!(own.tokens(text, most), *tokens, "{text:?}"));
    }
}

#[tokio::test]
async fn burn_and_the_processor_agree_on_each_family() {
    let folder = tempfile::tempdir().unwrap();
    let (root, shape) = (folder.path(), Shape { channels: 3, height: 12, width: 28 });
    write(root, "first/1_Pooling/config.json", r#"{ "pooling_mode_cls_token": true }"#);
    for (name, family) in [("dinov2", "dinov2"), ("vit", "vit"), ("bert", "bert"), ("first", "bert")] {
        publisher::write(&root.join(name), family);
        let step = get(root, name).await;
        let loaded = load(root, &step, shape);
        let burn = Burn(burn::tensor::Device::flex());
        let burn = camel_transformer::Encoder::new(burn, weights(&loaded), &step.feed(shape)).unwrap();
        let examples = [burn.made_up(), vec![b'x'; shape.size()]];
        let own = loaded.encode(&[&examples[0], &examples[1]]).unwrap();
        assert!(cosine(&own[0], &own[1]) < 0.99);
        for (example, own) in examples.iter().zip(own) {
            assert!(cosine(&burn.encode(example).await.unwrap(), &own) > 0.9995, "{name}");
        }
    }
}

#[tokio::test]
async fn a_model_that_camel_cannot_run_is_refused_with_the_cause() {
    let folder = tempfile::tempdir().unwrap();
    let root = folder.path();
    for (family, file, from, to, cause) in [
        ("bert", "config.json", r#""bert""#, r#""gpt2""#, r#"its model_type is "gpt2""#),
        ("bert", "config.json", "{", r#"{"hidden_act":"relu","#, r#""gelu" for hidden_act"#),
        ("bert", "config.json", "{", "[", "its config.json cannot be used"),
        ("bert", "config.json", r#""num_hidden_layers":2"#, r#""num_hidden_layers":3"#, "has no encoder.layer.2"),
        (
            "bert",
            "config.json",
            r#""num_hidden_layers":2"#,
            r#""num_hidden_layers":99"#,
            "99 blocks, and Camel takes 1 to 24",
        ),
        ("bert", "config.json", r#"heads":4"#, r#"heads":0"#, "0 heads"),
        ("bert", "config.json", r#""vocab_size":60"#, r#""vocab_size":61"#, "has the sizes [60, 64]"),
        ("bert", "vocab.txt", "[CLS]", "<s>", "its vocabulary has no [CLS]"),
        ("bert", "vocab.txt", "a\n", "a\n1\n2\n3\n", "its vocabulary is longer"),
        ("vit", "config.json", r#""patch_size":4"#, r#""patch_size":0"#, "0 pixels along a patch"),
        ("vit", "preprocessor_config.json", "0.25", "0", "deviation is out of range"),
        ("dinov2", "config.json", "{", r#"{"use_swiglu_ffn":true,"#, "use_swiglu_ffn"),
    ] {
        publisher::write(&root.join("own"), family);
        edit(&root.join("own").join(file), |text| text.replace(from, to));
        fail(root, "encoder get own", cause).await;
    }
    publisher::write(&root.join("own"), "bert");
    fail(root, "encoder get intfloat/e5-small-v2 --from own", "and the publisher's has").await;
    write(root, "own/model.safetensors", "version https://git-lfs.github.com/spec/v1");
    fail(root, "encoder get own", "git lfs pull").await;
    write(root, "own/tokenizer.json", r#"{ "model": { "type": "Unigram" } }"#);
    fail(root, "encoder get own", "not BERT's WordPiece").await;
    fail(root, "encoder get a/b/c", "no name as the hub has them").await;
    assert!(!root.join(".cache/encoders").exists());
}

#[tokio::test]
async fn a_transformer_is_pinned_with_all_its_parts_and_can_be_handed_on() {
    let folder = tempfile::tempdir().unwrap();
    let root = folder.path();
    publisher::write(&root.join("vit"), "vit");
    let step = get(root, "vit").await;
    let base = camel_tests::fixtures::task_text(2, 30)
        .replace("channels = 1", "channels = 3")
        .replace("format = 1", "format = 2");
    let base: String = base.lines().filter(|line| !line.starts_with("model")).map(|line| format!("{line}\n")).collect();
    write(
        root,
        "task.toml",
        format!("{base}[model]\nlayers = [{{ type = 'dense', outputs = 2 }}]\n{}size = 8\n", step.to_toml()),
    );
    let task: Task = std::fs::read_to_string(root.join("task.toml")).unwrap().parse().unwrap();
    camel_tests::fixtures::write_data(&root.join("data"), &task, 64);
    let simulate = "simulate task.toml --data data --no-cache";
    let trained = succeed(root, "demo --task task.toml --data data").await;
    assert!(trained.contains("After round 30: accuracy"), "{trained}");
    for (from, to, cause) in [
        ("outputs = 64", "outputs = 65", "it gives 64 features"),
        ("size = 8", "size = 9", "multiples of 4; give the step `size = 12`"),
        ("size = 8", "size = 400", "over the limit of 1400"),
    ] {
        edit(&root.join("task.toml"), |text| text.replace(from, to));
        fail(root, simulate, cause).await;
        edit(&root.join("task.toml"), |text| text.replace(to, from));
    }
    let [(description, _), (part, bytes)] = &load(root, &step, Shape { channels: 3, height: 8, width: 8 }).files()[..]
    else {
        panic!()
    };
    std::fs::rename(root.join(".cache/encoders"), root.join("copy")).unwrap();
    fail(root, simulate, "try `camel encoder get vit`").await;
    write(root, &format!("copy/{part}"), &bytes[1..]);
    fail(root, &format!("encoder add copy/{description}"), "is damaged or cut short").await;
    write(root, &format!("copy/{part}"), bytes);
    succeed(root, &format!("encoder add copy/{description}")).await;
    succeed(root, simulate).await;
    edit(&root.join(".cache/encoders").join(description), |text| text.replace("0.25", "0.26"));
    fail(root, simulate, "its SHA-256 is ").await;
}

#[tokio::test]
async fn photographs_are_drafted_with_the_default_and_the_model_is_used() {
    let folder = tempfile::tempdir().unwrap();
    let root = folder.path();
    for index in 0..20 {
        let class = ["dark", "light"][index % 2];
        write(root, &format!("photos/{class}/{index}.bmp"), photograph(320, 240, index % 2, index as u64));
    }
    let new = "task new photos --people 4 --examples 4 --epsilon 50";
    let offline = camel(root, new).output().await.unwrap();
    assert!(String::from_utf8_lossy(&offline.stderr).contains("cannot get facebook/dinov2-small: HF_HUB_OFFLINE"));
    assert!(String::from_utf8_lossy(&offline.stdout).contains("scattering"));
    get(root, PHOTOGRAPHS.name).await;
    succeed(root, &format!("{new} -o task.toml")).await;
    let text = std::fs::read_to_string(root.join("task.toml")).unwrap();
    assert!(
        text.contains("height = 224") && text.contains(&PHOTOGRAPHS.step().to_toml()) && text.contains("\"focus\"")
    );
    let trained = json(root, "simulate task.toml --data photos --test photos --baselines --model m.safetensors").await;
    assert_eq!(trained["no_privacy"]["accuracy"], 1.0, "{trained}");
    assert_eq!(json(root, "evaluate m.safetensors photos").await["accuracy"], trained["accuracy"]);

    ["vit", "bert"].into_iter().for_each(|family| publisher::write(&root.join(family), family));
    let (default, own) = (PHOTOGRAPHS.step().to_toml(), get(root, "vit").await.to_toml());
    let chosen = succeed(root, &format!("{new} --encoder vit")).await;
    assert!(chosen.contains(&own) && chosen.contains("height = 20"), "{chosen}");
    fail(root, &format!("{new} --encoder bert"), "that encoder takes texts").await;
    let check = "simulate task.toml --data photos --test photos";
    write(root, "task.toml", text.replace(&default, &default.replace(PHOTOGRAPHS.name, "vit")));
    fail(root, check, "its `sha256` is that of facebook/dinov2-small").await;
    write(root, "task.toml", text.replace(&default, &own).replace("= 224", "= 20"));
    fail(root, check, "it was fitted for another encoder").await;
    succeed(root, "task tune task.toml --data photos").await;
    succeed(root, check).await;
    edit(&root.join("task.toml"), |text| text.replace("height = 20", "height = 21"));
    let processes = camel_tests::processes::Processes::new(camel_tests::fixtures::task(1, 1), "");
    let servers =
        ["S1", "S2", "S3"].map(|role| format!("{}/{role}/public.toml", processes.root.path().display())).join(" ");
    fail(root, &format!("organiser init study --name Tests --task task.toml --servers {servers}"), "multiples of 4")
        .await;
}

/// A table in which each word that tells the mood occurs once, so that only its meaning helps.
fn moods(frame: &str, words: [&str; 2], other: &str) -> String {
    let row = |(at, (good, bad)): (usize, (&str, &str))| {
        let [first, second] =
            if other.is_empty() { [""; 2].map(String::from) } else { [at % 7, at % 5].map(|own| format!("{own},")) };
        format!("{first}{},glad\n{second}{},sad\n", frame.replace('_', good), frame.replace('_', bad))
    };
    format!(
        "{other}story,mood\n{}",
        words[0].split(' ').zip(words[1].split(' ')).enumerate().map(row).collect::<String>()
    )
}

#[tokio::test]
async fn a_draft_takes_the_encoder_for_english_that_it_helps_with_and_else_the_words() {
    let folder = tempfile::tempdir().unwrap();
    let root = folder.path();
    let english = [
        "wonderful lovely great superb delightful excellent splendid joyful pleasant fantastic marvellous brilliant terrific \
         fabulous cheerful glorious perfect amazing beautiful enjoyable",
        "awful horrible terrible dreadful miserable lousy nasty painful rotten gloomy disastrous wretched dismal appalling \
         unpleasant depressing horrid atrocious ghastly unbearable",
    ];
    let numbers: Vec<_> = (0..20).map(|day| day.to_string()).collect();
    let days =
        ["gut", "mies"].map(|word| numbers.iter().map(|day| format!("{day}-mal-{word}")).collect::<Vec<_>>().join(" "));
    let frame = "It was a _ day at the end of that week";
    let [even, odd] =
        [0, 1].map(|side| (0..20).map(|day| format!("{}th", 2 * day + side)).collect::<Vec<_>>().join(" "));
    write(root, "alone.csv", moods(frame, english, ""));
    write(root, "beside.csv", moods(frame, english, "age,"));
    write(root, "idle.csv", moods(frame, [&even, &odd], "age,"));
    write(root, "german.csv", moods("Mein Tag war heute _ gewesen bei uns", [&days[0], &days[1]], ""));
    get(root, ENGLISH.name).await;
    for (name, flags, verdict) in [
        ("alone", "", "The draft has the encoder"),
        ("beside", "", "The draft has the encoder"),
        ("idle", "", "gains too little"),
        ("german", "", "do not look English"),
        ("alone", "--no-encoder", ""),
        ("german", "--encoder intfloat/e5-small-v2", ""),
        ("alone", "--format 1", ""),
    ] {
        let new = format!("task new {name}.csv --people 30 --epsilon 50 --method gradients {flags}");
        let output = camel(root, &new).output().await.unwrap();
        let [task, said] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        assert!(said.contains(verdict) && task.contains("type = \"text\""), "{new}: {said}");
        assert_eq!(
            task.contains(ENGLISH.name),
            verdict.contains("has the encoder") || flags.contains("e5"),
            "{new}: {said}"
        );
        write(root, &format!("{name}{}.toml", flags.len()), task);
    }
    let trained =
        json(root, "simulate alone0.toml --data alone.csv --test alone.csv --baselines --model m.safetensors").await;
    assert_eq!(trained["no_privacy"]["accuracy"], 1.0, "{trained}");
    write(root, "new.csv", "story\nWhat a magnificent day\n\"what a  MAGNIFICENT\nday\"\n");
    let said = json(root, "predict m.safetensors new.csv").await;
    assert_eq!(said["predictions"][0]["probability"], said["predictions"][1]["probability"]);

    for name in ["beside0.toml", "alone0.toml"] {
        edit(&root.join(name), |text| text.replace("name = \"story\"", "name = \"tale\""));
        fail(root, &format!("data check {name} beside.csv"), "`camel task tune` fits the step anew").await;
        write(root, "renamed.csv", moods(frame, english, "age,").replace("story", "tale"));
        succeed(root, &format!("task tune {name} --data renamed.csv")).await;
        assert!(std::fs::read_to_string(root.join(name)).unwrap().contains("column = \"tale\""));
    }
}
