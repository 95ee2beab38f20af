//! A tiny task, and made-up examples that it can learn.

use std::path::Path;

use camel_data::{Examples, idx};
use camel_protocol::wire::{self, FromVolunteer};
use camel_protocol::{Invitation, Name, Payload, PublicKey, Role, Seed};
use camel_servers::{Folder, LocalServers};
use camel_task::{Deployment, Task};
use camel_volunteer::Seat;

/// Tells a bright left half from a bright right half, in pictures of 2×2.
pub fn task_text(floor: u32, rounds: u32) -> String {
    format!(
        "format = 1\nname = 'Halves'\n\
         data = {{ kind = 'image', channels = 1, height = 2, width = 2, classes = ['left', 'right'] }}\n\
         model = {{ layers = [{{ type = 'dense', outputs = 2 }}], initial = 'zeros' }}\n\
         optimiser = {{ learning_rate = 0.3, momentum = 0.5 }}\n\
         round = {{ deadline_seconds = 1 }}\n\
         [privacy]\nepsilon = 1e6\ndelta = 1e-5\nepsilon0 = 4\nclip = 1\nrounds = {rounds}\nreports = 8\n\
         min_examples = 16\nmin_volunteers = {floor}\ncolluding_volunteers = 0\n"
    )
}

pub fn task(floor: u32, rounds: u32) -> Task {
    task_text(floor, rounds).parse().unwrap()
}

/// The same, with `cover` rows and no crowd to count on.
pub fn covered_task(floor: u32, rounds: u32, cover: u32) -> Task {
    task_text(floor, rounds).replace("colluding_volunteers = 0", &format!("cover = {cover}")).parse().unwrap()
}

/// The same as a drop-in study with open enrolment, where each person comes once.
pub fn visits_text(floor: u32, rounds: u32) -> String {
    let text = task_text(floor, rounds).replace("deadline_seconds = 1", "mode = 'drop-in'");
    text.replace("colluding_volunteers = 0", "cover = 16\nunit = 'person'\nenrolment = 'open'")
}

/// A tally study with three lanes, two of one size, and open enrolment. It ends in its `[round]` table.
pub fn tally_text(floor: u32, rounds: u32, cover_per_cell: u32) -> String {
    format!(
        "format = 2\nname = 'Pets'\n\
         data.kind = 'table'\n\
         data.columns = [\
           {{ name = 'age', type = 'number', range = [0, 100], bins = [50] }}, \
           {{ name = 'pet', type = 'category', values = ['cat', 'dog'] }}]\n\
         tallies = {{ count = [['age'], ['pet']], mean = [['age']] }}\n\
         [privacy]\nepsilon = 1e6\ndelta = 1e-5\ncover_per_cell = {cover_per_cell}\nrandom_answers = 0.01\n\
         rounds = {rounds}\nmin_volunteers = {floor}\nenrolment = 'open'\n[round]\n"
    )
}

pub fn tally(floor: u32, rounds: u32) -> Task {
    tally_text(floor, rounds, 2).parse().unwrap()
}

/// Makes `local` the deployment that released `public.toml` files would have given.
pub fn unseal(local: &mut LocalServers) {
    let Deployment { task, organiser, organiser_key, mut servers, .. } = local.deployment.clone();
    servers[0].keys = None;
    local.deployment = Deployment::new(task, organiser, organiser_key, servers.into()).unwrap();
    for role in Role::ALL {
        std::fs::write(local.folder(role).join("deployment.toml"), local.deployment.to_toml()).unwrap();
    }
}

/// What `holder` gets out of a volunteer's frame, if that is a half.
pub fn payload(local: &LocalServers, holder: Role, seat: PublicKey, frame: &[u8]) -> Option<Payload> {
    let (deployment, rules) = (&local.deployment, &local.deployment.rules);
    let secret = || Folder::open(&local.folder(holder)).unwrap().own().secret(deployment).unwrap().unwrap();
    match wire::decode(frame, usize::MAX).unwrap() {
        FromVolunteer::Submit(half) => Some(half.open(&seat, rules, holder).unwrap()),
        FromVolunteer::SubmitSealed(half) => Some(half.open(seat, rules, holder, &secret()).unwrap()),
        _ => None,
    }
}

/// The reports behind both halves of the submission `name`.
pub fn reports(deployment: &Deployment, name: Name, [first, second]: [&Payload; 2]) -> Vec<u128> {
    let rules = &deployment.rules;
    let (first, second) = (first.shares(rules, Role::S1, name), second.shares(rules, Role::S2, name));
    first.iter().zip(second).map(|(a, b)| (a.report + b.report).value()).collect()
}

/// Noise, brighter on the side that the label names.
pub fn examples(task: &Task, count: usize) -> Examples {
    let (shape, mut generator) = (task.data.shape(), Seed::public("examples", 0).generator());
    let pixel = |i: usize| {
        let bright = (2 * (i % shape.width) >= shape.width) == (i / shape.size() % 2 == 1);
        0.2 + 0.2 * generator.symmetric() + 0.6 * f32::from(bright)
    };
    Examples::new(
        shape.size(),
        (0..count * shape.size()).map(pixel).collect(),
        (0..count).map(|i| (i % 2) as f32).collect(),
    )
}

pub fn seat(deployment: &Deployment, invitation: Invitation) -> Seat {
    let task = &deployment.task;
    Seat::new(deployment, invitation, &examples(task, task.privacy.min_examples() as usize)).unwrap()
}

/// Writes a training and a test set into `folder`.
pub fn write_data(folder: &Path, task: &Task, count: usize) {
    std::fs::create_dir_all(folder).unwrap();
    let [images, labels] = idx::encode(task.data.shape(), &examples(task, count));
    for split in ["train", "t10k"] {
        std::fs::write(folder.join(format!("{split}-images")), &images).unwrap();
        std::fs::write(folder.join(format!("{split}-labels")), &labels).unwrap();
    }
}

/// The attempt behind `round` in a store's trail, and the rows that it opened.
pub fn opened_rows(store: &Path, round: u32) -> (u64, Vec<u128>) {
    let (db, query) =
        (rusqlite::Connection::open(store).unwrap(), "SELECT attempt, reports FROM trail WHERE round = ?");
    let (attempt, rows): (i64, Vec<u8>) = db.query_row(query, [round], |row| row.try_into()).unwrap();
    (attempt as u64, borsh::from_slice(&rows).unwrap())
}

/// The numbers in the one column that `query` selects from a store.
pub fn numbers(store: &Path, query: &str) -> Vec<u64> {
    let db = rusqlite::Connection::open(store).unwrap();
    let mut statement = db.prepare(query).unwrap();
    statement.query_map([], |row| row.get::<_, i64>(0)).unwrap().map(|number| number.unwrap() as u64).collect()
}
