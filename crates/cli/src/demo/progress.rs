//! Following the training from the terminal, as a watcher on the real sockets.

use camel_native_host::NativeHost;
use camel_protocol::wire::{Phase, Score};
use camel_task::Deployment;
use camel_volunteer::{Event, VolunteerError};

use crate::common::progress_bar;

/// Shows progress until training ends, and keeps the latest score in `latest`.
pub(super) async fn follow(deployment: &Deployment, latest: &mut Option<Score>) -> Result<(), VolunteerError> {
    let rounds = deployment.task.privacy.rounds;
    let bar = progress_bar("training", rounds).with_finish(indicatif::ProgressFinish::AndClear);
    let (mut turnout, mut halted) = (0, false);
    let observer = |event| match event {
        Event::Status(status) => {
            turnout = status.turnout;
            bar.set_position(status.round.into());
            if let (Phase::Halted(reason), false) = (&status.phase, halted) {
                bar.suspend(|| eprintln!("{reason}"));
            }
            halted = matches!(status.phase, Phase::Halted(_));
        }
        Event::Scores { scores } => {
            let Some(&score) = scores.last() else { return };
            let line =
                format!("{turnout} volunteers, {} {:.1}%", deployment.task.data.measure(), 100.0 * score.accuracy);
            let tenth = |score: Score| score.round * 10 / rounds;
            if bar.is_hidden() && latest.map(tenth) != Some(tenth(score)) {
                eprintln!("round {}/{rounds}: {line}", score.round);
            }
            bar.set_message(line);
            *latest = Some(score);
        }
        _ => {}
    };
    camel_volunteer::run(deployment, None, &mut NativeHost::transient(observer)).await.map(drop)
}
