//! What a training will cost one server, by the fits in `docs/performance.md` and `docs/operating.md`.

use camel_protocol::Role;
use camel_task::Deployment;
use indicatif::DecimalBytes;

const JOURNAL: f64 = 67e6;

/// A server's processor time to take a submission. A visit's includes its TLS handshake.
const SUBMISSION_SECONDS: f64 = 1e-3;
const VISIT_SECONDS: f64 = 3e-3;

/// Bytes, and processor seconds.
struct Cost {
    disk: f64,
    memory: f64,
    sent: f64,
    round: f64,
    total: f64,
}

/// With `volunteers` in every round.
fn cost(deployment: &Deployment, role: Role, volunteers: u32) -> Cost {
    let task = &deployment.task;
    let room = deployment.rules.room();
    let (privacy, drop_in) = (&task.privacy, task.round.is_drop_in());
    let (people, rounds, cover) = (f64::from(volunteers), f64::from(privacy.rounds), f64::from(privacy.cover()));
    let reports = people * f64::from(privacy.reports);
    let (rows, opened) = (reports + cover, privacy.opened_reports.map_or(reports, f64::from) + cover);
    // S3 holds no half, no opened row and no model but the first.
    let (holds, dimension) = (f64::from(role != Role::S3), task.published_bytes() as f64 / 4.0);
    // A gradient's row is decoded to a whole direction. S2's stored output has all of its shares.
    let decoded = task.gradient().map_or(1.0, |_| dimension);
    let output = f64::from(role == Role::S2 && deployment.rules.stores_output) * 48.0 * rows;
    let queue = holds * room as f64 * task.submission_bytes() as f64;
    let (trail, seats) = (holds * 16.0 * opened * rounds, if drop_in { people * rounds } else { people });
    let store = trail + 24.0 * dimension + 50.0 * seats;
    let taking = people * if drop_in { VISIT_SECONDS } else { SUBMISSION_SECONDS };
    let round = 3e-6 * rows + holds * 3e-10 * opened * decoded + taking;
    Cost {
        disk: store + output + JOURNAL.min(4e6 + store) + if drop_in { queue } else { 0.0 },
        memory: 1e7 + 850.0 * rows + 90.0 * dimension + if drop_in { queue } else { 3e4 * people },
        sent: rounds * (200.0 * rows + holds * 2.0 * dimension * people),
        round,
        total: round * rounds,
    }
}

fn duration(seconds: f64) -> String {
    match seconds {
        ..1.0 => format!("{:.0} ms", (1e3 * seconds).ceil()),
        ..120.0 => format!("{seconds:.0} s"),
        ..7200.0 => format!("{:.0} minutes", seconds / 60.0),
        _ => format!("{:.0} hours", seconds / 3600.0),
    }
}

/// A table with a column for the smallest rounds, and one for the largest if they differ.
pub fn table(deployment: &Deployment, role: Role) -> String {
    let (task, floor) = (&deployment.task, deployment.task.privacy.min_volunteers);
    let mut sizes = vec![floor, if task.round.is_drop_in() { floor } else { task.capacity() }];
    sizes.dedup();
    let bytes = |count: f64| DecimalBytes(count as u64).to_string();
    let column = |volunteers: u32| {
        let Cost { disk, memory, sent, round, total } = cost(deployment, role, volunteers);
        [volunteers.to_string(), bytes(disk), bytes(memory), bytes(sent), duration(round), duration(total)]
    };
    let (columns, all) = (
        Vec::from_iter(sizes.into_iter().map(column)),
        format!("  for {} round{}", task.privacy.rounds, if task.privacy.rounds == 1 { "" } else { "s" }),
    );
    let titles = ["volunteers in a round", "disk", "memory", "sent, with no cache", "processor time, a round", &all];
    let line = |(index, title): (usize, &&str)| {
        columns.iter().fold(format!("  {title:<24}"), |line, column| format!("{line}{:>14}", column[index]))
    };
    titles.iter().enumerate().map(line).collect::<Vec<_>>().join("\n")
}
