//! What several commands need.

use std::io::Write;
use std::path::Path;
use std::str::FromStr;

use anyhow::{Context, Result};
use camel_task::{TaskError, read_text};
use indicatif::{ProgressBar, ProgressStyle};
use tokio_util::sync::CancellationToken;

use crate::printing::Output;

/// Reads a task or a deployment.
pub fn load<T: FromStr<Err = TaskError>>(path: &Path) -> Result<T> {
    read_text(path)?.parse().with_context(|| path.display().to_string())
}

/// Makes the folder that `file` goes into, so that a bad path is found before the work and not after.
pub fn make_room(file: &Path) -> Result<()> {
    anyhow::ensure!(!file.is_dir(), "{} is a folder; name a file", file.display());
    let folder = file.parent().unwrap_or(file);
    std::fs::create_dir_all(folder).with_context(|| format!("cannot make the folder {}", folder.display()))
}

/// Fails unless the user says yes.
pub fn confirm(question: &str) -> Result<()> {
    print!("{question} [y/N] ");
    Output.flush()?;
    let mut answer = String::new();
    std::io::stdin().read_line(&mut answer)?;
    let is_yes = ["y", "yes"].contains(&answer.trim().to_lowercase().as_str());
    anyhow::ensure!(is_yes, "nothing was changed; answer y, or give --yes");
    Ok(())
}

/// A bar of rounds on standard error. It is hidden unless that is a terminal.
pub fn progress_bar(label: &str, rounds: u32) -> ProgressBar {
    progress_bar_of(label, "round", rounds)
}

/// The same, for `count` of another kind of `step`.
pub fn progress_bar_of(label: &str, step: &str, count: u32) -> ProgressBar {
    let template = format!("{{prefix}} {{bar:24}} {step} {{pos}}/{{len}}, {{eta}} left  {{msg}}");
    let style = ProgressStyle::with_template(&template).expect("the template is valid");
    ProgressBar::new(count.into()).with_style(style).with_prefix(label.to_owned())
}

/// Runs `work` on this thread, with a token that Ctrl-C or SIGTERM cancels.
pub fn until_stopped<T>(work: impl AsyncFnOnce(CancellationToken) -> Result<T>) -> Result<T> {
    // Each volunteer is a socket, and the usual soft limit is 1024.
    rlimit::increase_nofile_limit(u64::MAX).context("cannot raise the limit on open files")?;
    let runtime = tokio::runtime::Runtime::new()?;
    let result = runtime.block_on(async {
        let stop = CancellationToken::new();
        #[cfg(unix)]
        for kind in [tokio::signal::unix::SignalKind::interrupt(), tokio::signal::unix::SignalKind::terminate()] {
            stop_on(kind, stop.clone())?;
        }
        #[cfg(not(unix))]
        tokio::spawn({
            let stop = stop.clone();
            async move { tokio::signal::ctrl_c().await.map(|()| stop.cancel()) }
        });
        work(stop).await
    });
    runtime.shutdown_background();
    result
}

/// Has a closed terminal cancel `stop`. A command that has started servers needs this, since they outlive SIGHUP.
pub fn stop_on_hangup(stop: &CancellationToken) -> std::io::Result<()> {
    #[cfg(unix)]
    stop_on(tokio::signal::unix::SignalKind::hangup(), stop.clone())?;
    #[cfg(not(unix))]
    let _ = stop;
    Ok(())
}

#[cfg(unix)]
fn stop_on(kind: tokio::signal::unix::SignalKind, stop: CancellationToken) -> std::io::Result<()> {
    let mut signal = tokio::signal::unix::signal(kind)?;
    tokio::spawn(async move { signal.recv().await.map(|()| stop.cancel()) });
    Ok(())
}

/// Says so where a new key cannot be made readable by its owner alone.
pub fn warn_of_open_keys(folder: &Path) {
    if !cfg!(unix) {
        eprintln!(
            "warning: on this system the keys are not restricted to their owner. Whoever may read {} can read them, so \
             keep it in your own profile, or restrict it with icacls.",
            folder.display()
        );
    }
}

/// An earlier file at `path` is replaced only once the new one is whole.
pub fn replace(path: &Path, bytes: &[u8]) -> Result<()> {
    camel_task::replace(path, bytes).with_context(|| format!("cannot write {}", path.display()))
}
