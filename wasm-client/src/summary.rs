//! A deployment and its guarantee, as the page shows them.

use camel_form::Front;
use camel_privacy::{format_epsilon, guess_percent};
use camel_task::{Data, Deployment, Enrolment, Security, Task, Unit};
use serde::Serialize;
use tsify::Tsify;

/// The figures are text that is rounded up already, so that the page cannot round them down.
#[derive(Serialize, Tsify)]
pub struct Guarantee {
    examples: u32,
    epsilon: String,
    collusion: String,
    delta: f64,
    /// How often the best guess is right, in percent, unless that is nearly always. The second is under collusion.
    guesses: (Option<f64>, Option<f64>),
}

impl Guarantee {
    pub(crate) fn new(guarantee: &camel_task::Guarantee, examples: u32) -> Self {
        let [epsilon, collusion] = [guarantee.epsilon, guarantee.epsilon_collusion].map(format_epsilon);
        Self {
            examples,
            epsilon,
            collusion,
            delta: guarantee.delta,
            guesses: (guess_percent(guarantee.guess), guess_percent(guarantee.guess_collusion)),
        }
    }
}

/// What the page can also show of a deployment before this module has arrived and checked it.
#[derive(Serialize, Tsify)]
#[serde(rename_all = "camelCase")]
pub struct Outline {
    name: String,
    description: String,
    front: Front,
    /// Whether it is a task alone, with no organiser and no servers.
    preview: bool,
    organiser: String,
    operators: Vec<String>,
    urls: Vec<String>,
    data: Data,
    /// The name of the file of the task's encoder.
    encoder: Option<String>,
    min_examples: u32,
    enrolment: Enrolment,
    drop_in: bool,
    #[tsify(type = r#""gradient" | "tally""#)]
    mechanism: &'static str,
}

/// How a tally study hides an answer.
#[derive(Serialize, Tsify)]
#[serde(rename_all = "camelCase")]
pub struct TallyTerms {
    cover_per_cell: u32,
    random_answers: f64,
}

/// The visits that a study hopes for. One that waits until it is full or closed has no such number of its own.
fn planned_visits(task: &Task) -> Option<u64> {
    let floor = task.privacy.min_volunteers;
    let has_floor = task.gradient().is_some() || floor < task.capacity();
    task.round.people.map(u64::from).or(has_floor.then(|| u64::from(floor) * u64::from(task.privacy.rounds)))
}

fn encoding(task: &Task) -> Option<String> {
    let (step, shape) = task.model.encoder().filter(|_| cfg!(feature = "gradients"))?;
    match step.name {
        Some(_) => serde_json::to_string(&(step.sha256.to_string(), step.outputs, step.feed(shape))),
        None => serde_json::to_string(&(step, shape)),
    }
    .ok()
}

/// The task, and who runs it.
#[derive(Serialize, Tsify)]
#[serde(rename_all = "camelCase")]
pub struct Summary {
    #[serde(flatten)]
    outline: Outline,
    unit: Unit,
    /// How many of a person's examples are used, where the unit is the person.
    max_examples: Option<u32>,
    sealed: bool,
    measure: String,
    reports: u32,
    deployment: String,
    rounds: u32,
    floor: u32,
    /// How many may side with an attacker, if the guarantee counts on other volunteers.
    colluding: Option<u32>,
    cover: u32,
    max_submissions: u32,
    security: Security,
    guarantee: Guarantee,
    /// Whether contributing takes the module with Burn.
    needs_burn: bool,
    /// What the module that runs the task's encoder must know, as JSON.
    encoding: Option<String>,
    visits: Option<u64>,
    /// Whether the organiser can have a round opened that is short of its floor.
    closes_early: bool,
    tallies: Option<TallyTerms>,
}

impl Summary {
    pub(crate) fn of(task: &Task, deployment: Option<&Deployment>) -> Self {
        let (privacy, servers) = (&task.privacy, deployment.map_or(&[][..], |deployment| &deployment.servers));
        let tallies = (task.tallies()).map(|tallies| TallyTerms {
            cover_per_cell: tallies.cover_per_cell,
            random_answers: tallies.random_answers,
        });
        let outline = Outline {
            name: task.name.clone(),
            description: task.description.clone(),
            front: task.front.clone(),
            preview: deployment.is_none(),
            organiser: deployment.map(|deployment| deployment.organiser.clone()).unwrap_or_default(),
            operators: servers.iter().map(|server| server.operator.clone()).collect(),
            urls: servers.iter().map(|server| server.url.clone()).collect(),
            data: task.data.clone(),
            encoder: task.model.encoder().map(|(step, _)| step.file_name()),
            min_examples: privacy.min_examples(),
            enrolment: privacy.enrolment,
            drop_in: task.round.is_drop_in(),
            mechanism: if tallies.is_some() { "tally" } else { "gradient" },
        };
        Self {
            outline,
            unit: privacy.unit,
            max_examples: privacy.max_examples(),
            sealed: deployment.is_none_or(|deployment| deployment.rules.is_sealed()),
            measure: task.data.measure().to_owned(),
            reports: privacy.reports,
            deployment: deployment.map_or(task.digest, |deployment| deployment.rules.deployment).to_string(),
            rounds: privacy.rounds,
            floor: privacy.min_volunteers,
            colluding: privacy.crowd(),
            cover: privacy.cover(),
            max_submissions: privacy.max_submissions(),
            security: privacy.security,
            guarantee: Guarantee::new(&task.guarantee, privacy.min_examples()),
            needs_burn: task.model.layers.len() > 1,
            encoding: encoding(task),
            visits: planned_visits(task),
            closes_early: task.floor_once_closed() == Some(1),
            tallies,
        }
    }
}
