//! `camel organiser check`: whether a volunteer who opened the link now could take part.

mod findings;
mod page;
mod servers;

use std::path::Path;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use camel_organiser::Organiser;
use camel_protocol::wire::{Door, Phase};

use self::findings::Findings;
use super::status::Progress;
use crate::common::until_stopped;
use crate::page::Address;

/// Servers that have only just accepted a study are given so many seconds to link.
const LINKING: u32 = 8;

fn linked(organiser: &Organiser) -> Result<Progress> {
    let mut progress = Progress::ask(organiser)?;
    for _ in 0..LINKING {
        if *progress.phase() == Phase::Linking {
            std::thread::sleep(Duration::from_secs(1));
            progress = Progress::ask(organiser)?;
        }
    }
    Ok(progress)
}

fn check_study(organiser: &Organiser, findings: &mut Findings) {
    let progress = match linked(organiser) {
        Ok(progress) => progress,
        Err(cause) => return findings.fault(&format!("{cause:#}."), "That server's operator must look at its log."),
    };
    let links = organiser.deployment.servers.each_ref().map(|server| format!("{} at {}", server.role, server.link));
    match (progress.phase(), progress.door()) {
        (Phase::Linking, _) => findings.fault(
            "The servers cannot reach each other.",
            &format!(
                "The operators must open their link ports to the other two: {}. Their logs say which link fails. If a \
                 server has moved, the other two must change its address in their copies, and restart.",
                links.join(", ")
            ),
        ),
        (Phase::Halted(reason), _) => findings.fault(
            &format!("The study is stopped: {reason}."),
            "The operators must find the cause, and then run `camel operator resume`.",
        ),
        (Phase::Finished, _) | (_, Door::Full | Door::Closed) => findings.fault(
            "The study is full, closed or finished, and takes nobody more.",
            "You must make a new one with `camel organiser init`, if you want more answers.",
        ),
        (_, Door::Paused) => findings.fault("The study is paused.", "You must run `camel organiser resume`."),
        _ => findings.fine("The servers are linked, and the study is open."),
    }
}

pub(super) fn run(folder: &Path, page: Option<&str>) -> Result<()> {
    let organiser = Organiser::open(folder).context("name the folder that `camel organiser init` has made")?;
    let (address, mut findings): (Option<Address>, _) = (page.map(str::parse).transpose()?, Findings::default());
    let reach = async {
        let mut is_neutral = None;
        match address {
            Some(address) => is_neutral = page::check(address, &organiser.deployment, &mut findings).await,
            None => findings.note("The page was not checked; give its address with --page."),
        }
        servers::check(&organiser.deployment, is_neutral, &mut findings).await
    };
    if until_stopped(async |stop| stop.run_until_cancelled(reach).await.context("stopped"))? {
        check_study(&organiser, &mut findings);
    }
    ensure!(findings.faults == 0, "do not send the link yet; what is marked WRONG must be mended first");
    println!("\n{}", if page.is_some() { "The link can go out." } else { "The servers are ready." });
    Ok(())
}
