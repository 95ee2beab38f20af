//! Loading the page as a volunteer would. It may be of another build than this program's.

use camel_protocol::Role;
use camel_task::{Deployment, MAX_FILE_BYTES, Pins, Refusal, is_loopback};

use super::Findings;
use crate::page::{Address, DEPLOYMENT, Hosted, LIST, pins_in, sha256};

/// The most files that a page's list is believed to have, and the most bytes in each.
const MOST_FILES: usize = 64;
const MOST_BYTES: usize = 32 << 20;

const PUBLISHER: &str = "Whoever publishes the page";
const AGAIN: &str = "You must write the page again with `camel page`, and publish it.";

fn check_pins(pins: &Pins, deployment: &Deployment, findings: &mut Findings) {
    let again = |how: &str| format!("{PUBLISHER} must publish it again, {how}.");
    let is_stranger = |role: Role| {
        let (own, pinned) = (deployment.server(role), &pins.servers[role.index()]);
        own.url != pinned.url && own.keys.is_none_or(|keys| !pinned.keys.contains(&keys))
    };
    if let Some(role) = Role::ALL.into_iter().find(|&role| is_stranger(role)) {
        let (own, pinned) = (&deployment.server(role).url, &pins.servers[role.index()].url);
        let remedy = "You must use a page that is for your three servers, or make the study anew with the page's.";
        return findings
            .fault(&format!("The page is for other servers: its {role} is {pinned}, and yours {own}."), remedy);
    }
    for (own, pinned) in deployment.servers.iter().zip(&pins.servers).filter(|(own, pinned)| own.url != pinned.url) {
        let what = format!("The page has {} at {}, and your deployment.toml at {}.", own.role, pinned.url, own.url);
        let remedy = again(
            "with the public.toml that this operator sends them directly, if yours is right. If not, you must change `url` in yours",
        );
        findings.fault(&what, &remedy);
    }
    match pins.admit(deployment.clone()) {
        Ok(_) => {}
        Err(Refusal::Keys(role, _)) => findings.fault(
            &format!("The page does not know the key that {role} has in your study."),
            &again(&format!(
                "with the public.toml that the operator of {role} sends them directly. If that has another key than \
                 yours, you must make the study anew with it"
            )),
        ),
        Err(Refusal::Encoder) => findings.fault(
            "The page lacks the encoder of your task.",
            &again("with --encoders. For an encoder that is not a default, you must publish a page of your own"),
        ),
        Err(refusal) => findings.fault(
            &format!("The page refuses: {refusal}."),
            "You must make the study anew, with the files that `camel operator rekey` writes.",
        ),
    }
}

/// The page of one study has its own copy of the deployment.
async fn check_copy(hosted: &mut Hosted, deployment: &Deployment, findings: &mut Findings) {
    let Some(copy) = hosted.expect(DEPLOYMENT, MAX_FILE_BYTES, |_| true).await else { return };
    let copy: Option<Deployment> = String::from_utf8_lossy(&copy).parse().ok();
    let urls = |deployment: &Deployment| deployment.servers.each_ref().map(|server| server.url.clone());
    match copy {
        Some(copy) if copy.rules.deployment != deployment.rules.deployment => {
            let remedy = "You must check the address, or else publish a page for this study with `camel page`.";
            findings.fault(&format!("The page is for another study, \"{}\".", copy.task.name), remedy);
        }
        Some(copy) if urls(&copy) != urls(deployment) => {
            findings.fault("The page has other addresses for the servers than your deployment.toml.", AGAIN);
        }
        Some(_) => {}
        None => findings.fault("The page's deployment.toml cannot be read.", AGAIN),
    }
}

/// Requires each file that the page lists. `false` if it has no list, as those of the releases have not.
async fn check_files(hosted: &mut Hosted, index: &str) -> bool {
    let list = hosted.get(hosted.address.beside(LIST), 64 << 10).await.unwrap_or_default();
    let list = String::from_utf8_lossy(&list);
    let names: Vec<_> = list.lines().take(MOST_FILES).collect();
    if !names.iter().any(|name| name.starts_with("main.") && index.contains(name)) {
        let fault = format!("{} is missing, or is of another edition", hosted.address.beside(LIST));
        let has_hashes = index.contains("main.js.zlib.");
        hosted.faults.extend(has_hashes.then_some(fault));
        return has_hashes;
    }
    for name in names {
        hosted.expect(name, MOST_BYTES, |found| name.contains(&format!(".{:.12}.", sha256(found)))).await;
    }
    true
}

/// Whether the page is a neutral one, if it is there.
pub(super) async fn check(address: Address, deployment: &Deployment, findings: &mut Findings) -> Option<bool> {
    let (mut hosted, before) = (Hosted::new(address.clone()), findings.faults);
    let elsewhere = format!("You must check the address. If it is right, {} must mend it.", PUBLISHER.to_lowercase());
    let index = hosted.index().await.and_then(|index| {
        let (pins, index) = (pins_in(&index).map_err(|cause| cause.to_string())?, String::from_utf8_lossy(&index));
        let is_camel = index.contains("wasm-unsafe-eval");
        is_camel.then(|| (pins, index.into_owned())).ok_or_else(|| format!("{address} is no page of Camel's"))
    });
    let (pins, index) = index.map_err(|cause| findings.fault(&format!("{cause}."), &elsewhere)).ok()?;
    if address.is_exposed() {
        findings.fault(
            "The page's address is plain HTTP, so anyone on the way can change it.",
            "You must use its https:// address.",
        );
    }
    if let Some(server) =
        deployment.servers.iter().find(|own| own.host() == address.host() && !is_loopback(address.host()))
    {
        let what = format!("The page is on the host of {}, whose operator could then read every answer.", server.role);
        findings.fault(&what, &format!("{PUBLISHER} must move it."));
    }
    if index.to_lowercase().matches("<script").count() > 1 {
        let what = "The host adds a script to the page, which could read every answer.";
        findings.fault(what, &format!("{PUBLISHER} must turn that off."));
    }
    if !check_files(&mut hosted, &index).await {
        if deployment.task.format > 1 {
            findings.fault("The page is from an older Camel, which cannot read your task.", AGAIN);
        } else {
            findings.note("The page is from an older Camel, so its files were not checked.");
        }
    }
    match &pins {
        Some(pins) => check_pins(pins, deployment, findings),
        None => check_copy(&mut hosted, deployment, findings).await,
    }
    let encoder = deployment.task.model.encoder().map(|(step, _)| step.file_name());
    if let Some(name) = encoder.filter(|name| pins.as_ref().is_none_or(|pins| pins.encoders.contains(name))) {
        hosted.expect_encoder(&name).await;
    }
    if let Some(first) = hosted.faults.first() {
        let what = format!(
            "The host does not give {} of the page's files as they were written. {first}.",
            hosted.faults.len()
        );
        findings.fault(&what, &format!("{PUBLISHER} must upload the whole folder again, unchanged."));
    }
    if findings.faults == before {
        let kind = if pins.is_some() { "is a neutral one" } else { "is for one study only" };
        findings.fine(&format!("The page at {address} {kind}, has all its files, and shows this study."));
    }
    Some(pins.is_some())
}
