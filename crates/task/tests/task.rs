//! Task and deployment files.

use camel_protocol::{PublicKey, Role, ServerKeys};
use camel_task::*;
use proptest::prelude::*;
use proptest::sample::Index;
use proptest::test_runner::RngSeed;

const CNN: &str = include_str!("../../../tasks/paper-mnist.toml");
const ADULT: &str = include_str!("../../../tasks/adult.toml");
const VISITS: &str = include_str!("../../../tasks/adult-visits.toml");
const DEMO: &str = include_str!("../../../tasks/fashion.toml");

fn edited(text: &str, from: &str, to: &str) -> Result<Task, TaskError> {
    assert!(text.contains(from), "{from}");
    text.replacen(from, to, 1).parse()
}

#[test]
fn the_shipped_tasks_have_their_stated_sizes_and_budgets() {
    for (text, dimension, budget) in [
        (CNN, 9594, 0.204),
        (include_str!("../../../tasks/paper-fashion.toml"), 199_210, 0.222),
        (DEMO, 12_260, 0.2),
        (ADULT, 216, 1.0),
        (include_str!("../../../tasks/fashion-best.toml"), 12_260, 1.0),
        (include_str!("../../../tasks/mnist-best.toml"), 12_260, 1.0),
        (include_str!("../../../tasks/cifar.toml"), 3850, 1.0),
        (include_str!("../../../tasks/cifar-visits.toml"), 3850, 1.0),
        (include_str!("../../../tasks/imdb.toml"), 770, 1.0),
    ] {
        let task: Task = text.parse().unwrap();
        assert_eq!((task.model.dimension(), task.model.initial_weights().len()), (dimension, dimension));
        assert!(task.guarantee.epsilon <= budget && task.guarantee.delta == 1e-5, "{}", task.name);
        assert_eq!(task.privacy.crowd().is_some(), task.name.contains("paper"), "{}", task.name);
    }
    assert!(DEMO.parse::<Task>().unwrap().guarantee.epsilon_collusion <= 5.0);
}

#[test]
fn a_wrong_task_gets_the_key_and_the_remedy() {
    for (text, from, to, expected) in [
        (CNN, "format = 1", "format = 3\nnew = 1", "`format`: this file is for a newer Camel"),
        (CNN, "format = 1", "", "begin the file with `format = 1`"),
        (CNN, "momentum", "momentun", "unknown field `momentun`, expected one of `learning_rate`, `momentum`"),
        (CNN, "clip = 0.5", "", "missing field `clip`"),
        (CNN, "clip = 0.5", "clip = nan", "`privacy.clip`: NaN is out of range; use a value from"),
        (CNN, "rounds = 500", "rounds = 600", "`privacy.epsilon`: the settings give ε = 0.225"),
        (CNN, "rounds = 500", "rounds = 500\nenrolment = 'open'", "`privacy.epsilon`: the settings give ε = 3.735"),
        (CNN, "rounds = 500", "rounds = 500\nmax_submissions = 0", "`privacy.max_submissions`"),
        (
            CNN,
            "reports = 32",
            "reports = 601",
            "`privacy.reports`: a volunteer's reports in a round must number from 1 to its examples (600)",
        ),
        (CNN, "colluding_volunteers = 0", "colluding_volunteers = 100", "`privacy.colluding_volunteers`"),
        (CNN, "reports = 32", "reports = 32\nopened_reports = 3201", "`privacy.opened_reports`"),
        (CNN, "colluding_volunteers = 0", "", "`privacy.cover`: add this key, or `colluding_volunteers`"),
        (CNN, "colluding_volunteers = 0", "cover = 0", "`privacy.cover`: 0 is out of range"),
        (CNN, "colluding_volunteers = 0", "cover = 100", "`privacy.epsilon`: the settings give"),
        (CNN, "colluding_volunteers = 0", "cover = 4194273", "`privacy.cover`: 4194273 is out of range"),
        (CNN, "colluding_volunteers = 0", "cover = 4191105", "`privacy.min_volunteers`: 100 is out of range"),
        (CNN, "reports = 32", "reports = 32\ncover = 9\nopened_reports = 99", "a task with cover opens every row"),
        (CNN, "size = 4", "size = 7", "`model.layers[3].size`: 7 is out of range; use a value from 1 to 6"),
        (CNN, "outputs = 10", "outputs = 9", "end with { type = \"dense\", outputs = 10 }"),
        (CNN, "\"max-pool\", size", "\"relu\", size", "unknown field `size`"),
        (CNN, "\"max-pool\"", "\"batch-norm\"", "unknown variant `batch-norm`, expected one of `dense`"),
        (CNN, "layers =", "initial = 'zeros'\nlayers =", "`model.initial`"),
        (CNN, "\"1\",", "\" 0\",", "`data.classes`: \" 0\" is listed twice"),
        (CNN, "name = \"", "name = \"\\u001b", "`name`: write one line"),
        (ADULT, "[17, 70]", "[70, 17]", "`data.columns[0].range`: write [lowest, highest]"),
        (ADULT, "\"fnlwgt\"", "\"Education_Num\"", "`data.columns`: \"education-num\" is listed twice"),
        (ADULT, "\"Male\"", "\"female\"", "`data.columns[9].values`"),
        (ADULT, "headerless", "range = [0, 1]\nheaderless", "give either `classes`"),
        (ADULT, "[17, 70]", "[17, 70], other = true", "`data.columns[0].other`: here it counts as missing"),
        (ADULT, "[17, 70]", "[17, 70], several = true", "unknown field `several`"),
        (ADULT, "\"number\", range = [17, 70]", "'date', range = ['2026-02-30', '']", "\"2026-02-30\" is not a date"),
        (ADULT, "layers =", "features = [{ type = 'bins', edges = [[]] }]\nlayers =", "1 entries for 107 inputs"),
        (CNN, "min_examples = 600", "", "`privacy.min_examples`: add this key"),
        (CNN, "rounds = 500", "rounds = 500\nmax_examples = 700", "`privacy.max_examples`: leave this key out"),
        (VISITS, "cover = 33088", "", "`privacy.cover`: add this key"),
        (VISITS, "cover = 33088", "cover = 33000", "`privacy.epsilon`: the settings give ε = 1.002"),
        (VISITS, "cover = 33088", "cover = 33088\ncolluding_volunteers = 1", "a person hides among cover"),
        (VISITS, "max_submissions = 1", "max_submissions = 2", "`privacy.epsilon`: the settings give ε = 1.46"),
        (VISITS, "max_examples = 1", "opened_reports = 100", "a task with cover opens every row"),
        (VISITS, "max_examples = 1", "max_examples = 0", "`privacy.max_examples`: 0 is out of range"),
        (VISITS, "\"drop-in\"", "\"visit\"", "expected `stay` or `drop-in`"),
        (VISITS, "How old", "How\\nold", "`data.columns[0].question`: write one line"),
        (DEMO, "groups = 25", "groups = 27", "`model.features[1].groups`: use a divisor of the 25 channels"),
        (DEMO, "height = 28", "height = 4", "`model.features[0].scales`"),
        (DEMO, "average_from = 150", "average_from = 301", "`optimiser.average_from`"),
        (DEMO, "layers = [", "layers = [{ type = 'dense', outputs = 65536 },", "at most 16777216 parameters"),
    ] {
        let message = edited(text, from, to).unwrap_err().to_string();
        assert!(message.contains(expected), "{to}: {message}");
    }
}

#[test]
fn a_wrong_encoder_or_text_gets_the_key_and_the_remedy() {
    let step = format!("{{ type = 'encoder', sha256 = '{}', outputs = 50, size = 32, mean = [0.5] }}", "ab".repeat(32));
    let with = |text: &str, steps: &str| {
        let (head, rest) = text.split_once("[model]").unwrap();
        format!("{head}[model]\nfeatures = [{steps}]\n{}", &rest[rest.find("layers = ").unwrap()..])
    };
    let (pictures, text) = (with(DEMO, &step), ADULT.replace("type = \"ignore\"", "type = 'text', inputs = 64"));
    assert_eq!(pictures.parse::<Task>().unwrap().example_width(), 50);
    assert_eq!(text.parse::<Task>().unwrap().model.dimension(), 216 + 2 * 64);
    for (text, from, to, expected) in [
        (&pictures, "size = 32", "size = 27", "features[0].size`"),
        (&pictures, "outputs = 50", "outputs = 0", "features[0].outputs`"),
        (&pictures, "mean = [0.5]", "mean = [0.5, 0.5]", "one number for each channel"),
        (&pictures, "mean = [0.5]", "deviation = [0]", "features[0].deviation`"),
        (&pictures, "mean = [0.5]", "means = [0.5]", "unknown field `means`"),
        (&pictures, "features = [", "features = [{ type = 'group-norm', groups = 1 }, ", "must be the first step"),
        (&with(ADULT, &step), "size = 32, ", "", "an encoder takes pictures"),
        (&text, "inputs = 64", "inputs = 1", ".inputs`"),
        (&text, "inputs = 64", "length = nan", ".length`"),
    ] {
        let error = edited(text, from, to).unwrap_err().to_string();
        assert!(error.contains(expected), "{error}");
    }
}

#[test]
fn a_wrong_transformer_or_focus_gets_the_key_and_the_remedy() {
    let (head, rest) = VISITS.split_once("[model]").unwrap();
    let head = head.replace("columns = [", "columns = [{ name = 'Story', type = 'text', inputs = 64 },");
    let step =
        format!("{{ type = 'encoder', name = 'a/b', sha256 = '{}', outputs = 64, tokens = 32 }}", "ab".repeat(32));
    let focus = format!("{{ type = 'focus', column = 'story', mean = {:?}, directions = [] }}", [0.25; 64]);
    let rest = rest[rest.find("[optimiser]").unwrap()..].split("[[model.features]]").next().unwrap();
    let text =
        format!("{head}[model]\nfeatures = [{step}, {focus}]\nlayers = [{{ type = 'dense', outputs = 2 }}]\n{rest}");
    let task: Task = text.parse().unwrap();
    assert!(
        matches!(task.model.features[1].0, camel_task::Feature::Focus { first, .. } if first == task.example_width() - 64)
    );
    for (from, to, expected) in [
        ("inputs = 64", "inputs = 65", "`data.columns[0].inputs`: write `inputs = 64`"),
        ("type = 'text', inputs = 64", "type = 'ignore'", "a table's columns of `type = \"text\"`"),
        ("name = 'a/b', ", "", "with `name` and `tokens`"),
        (", tokens = 32", "", "with `name` and `tokens`"),
        ("tokens = 32", "tokens = 513", "features[0].tokens`"),
        ("tokens = 32", "tokens = 32, mean = [0.5]", "scales its pixels itself"),
        ("tokens = 32", "tokens = 32, prefix = \"a\\nb\"", "features[0].prefix`"),
        ("'a/b'", "'../b'", "features[0].name`"),
        ("'a/b'", "'a/b; rm'", "features[0].name`"),
        ("column = 'story'", "column = 'age'", "features[1].column`"),
        ("column = 'story', ", "", "features[1].column`"),
        ("directions = []", "directions = [[1]]", "need 64 entries"),
        ("[0.25,", "[nan,", "features[1].mean`"),
        ("{ type = 'focus'", "{ type = 'root' }, { type = 'focus'", "follows the encoder"),
        ("format = 2", "format = 1", "need `format = 2`"),
    ] {
        let error = edited(&text, from, to).unwrap_err().to_string();
        assert!(error.contains(expected), "{to}: {error}");
    }
}

#[test]
fn the_digest_follows_the_values_and_not_the_layout() {
    let digest = |from, to| edited(CNN, from, to).unwrap().digest;
    let original = digest("", "");
    assert_eq!(digest("learning_rate = 0.1\nmomentum = 0.5", "momentum=5e-1 # why\r\nlearning_rate = 0.1"), original);
    for (from, to) in [("epsilon0 = 1.9", "epsilon0 = 1.8"), ("stride = 2", "stride = 1"), ("\"9\"", "\"nine\"")] {
        assert_ne!(digest(from, to), original);
    }
}

#[test]
fn cover_gives_its_guarantee_with_no_crowd_and_under_open_enrolment() {
    let with = |keys: &str| edited(CNN, "min_volunteers = 100\ncolluding_volunteers = 0", keys).unwrap();
    let lone = with("cover = 1000\nmin_volunteers = 1").guarantee;
    assert!(lone.epsilon < 0.2 && lone.epsilon_collusion > 3.0, "{lone:?}");
    for keys in ["min_volunteers = 100", "min_volunteers = 1\nenrolment = 'open'"] {
        assert_eq!(with(&format!("cover = 1000\n{keys}")).guarantee, lone);
    }
    let crowd = "cover = 1000\nmin_volunteers = 100\ncolluding_volunteers = 0";
    assert!(with(crowd).guarantee.epsilon < 0.8 * lone.epsilon);
    assert_eq!(with(&format!("{crowd}\nenrolment = 'open'")).guarantee, lone);
    assert_eq!(with("cover = 4191104\nmin_volunteers = 1").capacity(), 100);
}

#[test]
fn a_person_is_asked_for_no_more_than_a_device_can_hold() {
    let [data, model, features, rest] =
        ["kind =", "[model]", "[[model.features]]", "[optimiser]"].map(|key| VISITS.find(key).unwrap());
    let photos = "kind = 'image'\nchannels = 1\nheight = 512\nwidth = 512\nclasses = ['a', 'b']\n";
    let text = [&VISITS[..data], photos, &VISITS[model..features], &VISITS[rest..]].concat();
    assert!(edited(&text, "max_examples = 1", "max_examples = 1024").is_ok());
    let message = edited(&text, "max_examples = 1", "max_examples = 1025").unwrap_err().to_string();
    assert!(message.contains("`privacy.max_examples`: 1025 is out of range"), "{message}");
}

#[test]
fn only_submissions_sent_count() {
    let visits: Task = VISITS.parse().unwrap();
    assert!((0.999..=1.0).contains(&visits.guarantee.epsilon) && visits.guarantee.epsilon_collusion > 60.0);
    for (from, to) in [("rounds = 40", "rounds = 4000"), ("max_submissions = 1", ""), ("max_examples = 1", "")] {
        assert_eq!(edited(VISITS, from, to).unwrap().guarantee, visits.guarantee);
    }
    assert_eq!(visits.guarantee_after(500, 1).unwrap(), visits.guarantee);

    let with = |keys: &str| edited(CNN, "rounds = 500", keys).unwrap().guarantee;
    let (capped, short) = (with("rounds = 9000\nmax_submissions = 50"), with("rounds = 50\nmax_submissions = 80"));
    assert_eq!(capped, with("rounds = 50\nmax_submissions = 50"));
    assert!(capped.epsilon == short.epsilon && capped.epsilon_collusion < short.epsilon_collusion);
}

#[test]
fn more_examples_give_a_volunteer_a_better_guarantee() {
    let task: Task = DEMO.parse().unwrap();
    let own = task.guarantee_after(5600, 300).unwrap();
    assert!(
        own.epsilon < task.guarantee.epsilon / 5.0 && own.epsilon_collusion < task.guarantee.epsilon_collusion / 5.0
    );
}

fn deployment(sealed: bool) -> String {
    let server = |role: Role| Server {
        role,
        operator: format!("Operator of {role}"),
        url: format!("wss://{role}.example.org"),
        link: format!("{role}.example.org:7401"),
        certificate: vec![0xa0 + role.index() as u8; 4],
        keys: sealed.then_some(ServerKeys {
            signing: PublicKey([0xb0 + role.index() as u8; 32]),
            sealing: [0xc0 + role.index() as u8; 32],
        }),
    };
    let servers = [Role::S3, Role::S1, Role::S2].map(server).to_vec();
    let task = edited(DEMO, "format = 2", "format = 1").unwrap();
    Deployment::new(task, "Organiser".into(), PublicKey([7; 32]), servers).unwrap().to_toml()
}

#[test]
fn a_deployment_pins_everything_but_addresses_and_allows_plaintext_on_loopback_only() {
    let digest = |from: &str, to: &str| {
        deployment(true)
            .replacen(from, to, 1)
            .parse::<Deployment>()
            .map(|parsed| parsed.rules.deployment)
            .map_err(|error| error.to_string())
    };
    let original = digest("", "").unwrap();
    for url in ["wss://moved.example.org:8443/camel", "ws://127.0.0.1:9", "ws://[::1]:9", "ws://localhost"] {
        assert_eq!(digest("wss://S1.example.org", url), Ok(original));
    }
    for url in
        ["ws://S1.example.org", "ws://127.0.0.1.example.org", "ws://127.0.0.1@example.org", "https://example.org", ""]
    {
        assert!(digest("wss://S1.example.org", url).unwrap_err().contains("`servers[0].url`"), "{url}");
    }
    for (from, to) in
        [("a0a0a0a0", "b0"), ("0707", "0808"), ("Operator of S2", "Someone else"), ("clip = 10.0", "clip = 9.0")]
    {
        assert_ne!(digest(from, to).unwrap(), original);
    }
    assert!([("b0b0", "b9b9"), ("c0c0", "c9c9")].iter().all(|(from, to)| digest(from, to).unwrap() != original));
    assert_ne!(deployment(false).parse::<Deployment>().unwrap().rules.deployment, original);
    assert!(digest("format = 2", "format = 1").unwrap_err().contains("in format 1 none has"));
    assert!(digest("format = 2", "format = 3").unwrap_err().contains("newer Camel"));
    assert!(digest(&"c0".repeat(32), &"c1".repeat(32)).unwrap_err().contains("a key"));
    assert!(digest(&"c0".repeat(32), &"00".repeat(32)).unwrap_err().contains("hides nothing"));
    assert!(digest("a0a0a0a0", "a1a1a1a1").unwrap_err().contains("share a certificate"));
    assert!(digest("role = \"s1\"", "role = \"s2\"").unwrap_err().contains("exactly one server for each"));
    assert!(digest("rounds = 300", "rounds = 400").unwrap_err().contains("over the budget"));
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 200, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn any_number_in_any_place_is_refused_or_within_the_limits(
        cnn: bool,
        which: Index,
        number in prop::sample::select(&["0", "1", "3", "-1", "512", "4096", "4294967296", "9223372036854775807", "1e308", "inf", "nan"][..]),
    ) {
        let text = if cnn { CNN.to_owned() } else { deployment(true) };
        let starts: Vec<_> = text.match_indices("= ").map(|(at, _)| at + 2).filter(|&at| text.as_bytes()[at].is_ascii_digit()).collect();
        let start = *which.get(&starts);
        let end = start + text[start..].find([' ', ',', '\n']).unwrap();
        let text = format!("{}{number}{}", &text[..start], &text[end..]);
        if let Ok(task) = if cnn { text.parse::<Task>() } else { text.parse().map(|deployment: Deployment| deployment.task) } {
            prop_assert!(task.guarantee.epsilon <= task.privacy.epsilon && task.model.dimension() <= 1 << 24);
        }
    }
}

#[test]
fn a_server_finds_the_training_and_the_model_that_a_volunteer_asks_for() {
    for (url, socket, model) in [
        ("wss://a.org", "wss://a.org/?training=", "https://a.org/models/"),
        ("wss://a.org:8/ws/?x=1", "wss://a.org:8/ws/?x=1&training=", "https://a.org:8/ws/models/"),
        ("ws://[::1]:9/models", "ws://[::1]:9/models?training=", "http://[::1]:9/models/models/"),
    ] {
        let deployment: Deployment = deployment(true).replace("wss://S1.example.org", url).parse().unwrap();
        let (digest, address) = (deployment.rules.deployment, deployment.task.digest);
        let route = |url: &str| Route::of(&url.parse().unwrap());
        assert_eq!(route(url), Route::Socket(None, Models::Socket));
        for models in [Models::Socket, Models::Http] {
            let found = deployment.socket_url(Role::S1, models);
            assert!(found.starts_with(socket) && route(&found) == Route::Socket(Some(digest), models), "{found}");
        }
        let found = deployment.model_url(Role::S1, address);
        assert!(found.starts_with(model) && route(&found) == Route::Model(digest, address), "{found}");
    }
}

#[test]
fn a_separator_needs_several_answers_and_format_2() {
    let adult = include_str!("../../../tasks/adult.toml");
    let with = |format: &str, keys: &str| {
        let text = adult.replace("format = 2", format).replace("format = 1", format);
        text.replacen("type = \"category\"", &format!("type = \"category\", {keys}"), 1)
            .parse::<Task>()
            .map(drop)
            .map_err(|error| error.to_string())
    };
    assert_eq!(with("format = 2", "several = true, separator = ';'"), Ok(()));
    for (format, keys, expected) in [
        ("format = 1", "several = true, separator = ';'", "`separator` needs `format = 2`"),
        ("format = 2", "separator = ';'", "add `several = true`"),
        ("format = 2", "several = true, separator = '+'", "expected one of `,`, `;`"),
    ] {
        assert!(with(format, keys).unwrap_err().contains(expected), "{keys}");
    }
}

#[test]
fn marks_that_only_look_like_tomls_are_named() {
    let error = |lines: &str| format!("format = 1\n{lines}\nlater = “x”").parse::<Task>().unwrap_err().to_string();
    for (lines, expected) in [
        ("name = “Sleep”", "line 2 has curly quotes"),
        ("name = \"Sleep”", "line 2 has curly quotes"),
        ("name = „Schlaf“", "line 2 has curly quotes"),
        ("a = [\n  ‘x’,\n]", "line 3 has curly quotes"),
        ("name\u{a0}= 'It’s “fine”'", "line 2 has a no-break space"),
        ("\u{200b}name = 'x'", "line 2 has an invisible character"),
        ("range = [−5, 5]", "line 2 has a long dash"),
        ("name = 'It’s “fine”' x", "TOML parse error at line 2"),
    ] {
        assert!(error(lines).starts_with(expected), "{lines}: {}", error(lines));
    }
    assert!("{\\rtf1\\ansi format = 1}".parse::<Task>().unwrap_err().to_string().contains("rich text"));
}
