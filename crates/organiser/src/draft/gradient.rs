//! Drafting a task that trains on gradients.

use anyhow::{Context, Result};
use camel_data::{Purpose, Split};
use camel_encoders::Source;
use camel_task::{Input, Task};

use super::settings::{Settings, Steps};
use super::{Audience, DELTA, Drafted, Outline, Request, WARNING};
use crate::{fitting, start, two_digits};

/// On an encoder's features the first step does most of the work, and larger rounds have less noise. One
/// round is better still, but gives no model until everyone has come.
const ENCODER_ROUNDS: u32 = 3;

/// `per_person` is the usual number of examples for this kind of data, and `why` says why the draft has gradients.
pub(super) fn draft(
    request: &Request<'_>,
    outline: &Outline,
    per_person: u32,
    why: String,
    progress: impl FnMut(usize),
) -> Result<Drafted> {
    let settings = match request.audience {
        Audience::People(count) => {
            let most_rounds = if outline.is_encoded { ENCODER_ROUNDS } else { u32::MAX };
            Settings::for_visits(request.epsilon, count, request.examples.unwrap_or(per_person), most_rounds)
        }
        Audience::Volunteers { count, cover } => {
            Settings::for_volunteers(request.epsilon, count, request.examples.unwrap_or(100), cover)
        }
    }?;
    let name = request.title()?;
    let encoder = outline.encoder.as_ref().map_or_else(String::new, |step| {
        let (what, name) =
            step.name.as_ref().map_or(("EfficientNet-Lite0, a", String::new()), |name| ("A", format!(" {name}")));
        format!("\n# {what} frozen network that `camel encoder get{name}` fetches.\n{}", step.to_toml())
    });
    let write = |steps: Steps, fitted: &str| {
        let text = format!(
            include_str!("gradient.toml.template"),
            warning = WARNING,
            format = request.format,
            name = name,
            data = outline.data,
            features = outline.features,
            outputs = outline.outputs,
            initial = if request.start_from_sample { "" } else { "initial = \"zeros\"\n" },
            learning_rate = two_digits(steps.learning_rate),
            momentum = if steps.momentum > 0.0 { format!("momentum = {}\n", steps.momentum) } else { String::new() },
            average_from = settings.average_from,
            epsilon = request.epsilon,
            delta = DELTA,
            epsilon0 = settings.plan.epsilon0,
            clip = two_digits(steps.clip),
            rounds = settings.plan.rounds,
            reports = settings.plan.reports,
            rest = settings.lines,
        );
        (text + &encoder + fitted).parse::<Task>().context("the sample gives no valid task")
    };
    let drafted = |task, reading| Drafted {
        task,
        plan: Some(settings.plan),
        reading,
        notes: vec![why],
        findings: crate::Findings::default(),
    };
    // The steps depend on the inputs, which a task with any steps can show.
    let bare = write(Steps { clip: 1.0, learning_rate: 1.0, momentum: 0.0 }, "")?;
    let has_pixels = matches!(bare.data.input, Input::Image(_)) && outline.encoder.is_none();
    let for_pixels = || settings.for_pictures(bare.model.layers[0].input.size());
    if has_pixels && !request.start_from_sample {
        return Ok(drafted(write(for_pixels(), "")?, None));
    }
    let source = Source { task: &bare, beside: request.sample, is_public: true };
    let reading = source.read(request.sample, (Split::All, Purpose::Learn), &request.answers, progress)?;
    let (numbers, noise) = ((outline.outputs == 1).then(|| reading.examples.labels()), settings.plan.noise_overall);
    let (steps, fitted) = match &bare.data.input {
        Input::Table(table) => {
            let fitted = fitting::fit(table, outline.encoder.as_ref(), &reading.examples, noise);
            let is_even = table.text_inputs() == table.inputs() && numbers.is_none();
            (
                if is_even { settings.for_even(fitted.norm) } else { settings.for_table(fitted.norm, numbers) },
                fitted.text,
            )
        }
        Input::Image(_) => match &outline.encoder {
            Some(encoder) => {
                let fitted = fitting::fit_pictures(encoder, &reading.examples, noise);
                (settings.for_even(fitted.norm), fitted.text)
            }
            None => (for_pixels(), String::new()),
        },
    };
    let task = match request.start_from_sample {
        true => start::added(&write(settings.after_start(steps, reading.examples.len()), &fitted)?, &reading.examples),
        false => write(steps, &fitted),
    }?;
    Ok(drafted(task, Some(reading)))
}
