//! `camel page verify`: whether a host serves exactly this program's page.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use camel_encoders::published::DEFAULTS;
use camel_protocol::Role;
use camel_task::{Deployment, Pinned, Pins};
use clap::Args;

use super::{DEPLOYMENT, Files, Hosted, INDEX, Page, link, neutral};
use crate::common::{load, until_stopped};

#[derive(Args)]
pub struct Arguments {
    /// The address that volunteers are given
    url: String,
    /// The deployment file, from an operator or from your own server
    #[arg(required_unless_present = "servers")]
    deployment: Option<PathBuf>,
    /// For a neutral page, the three operators' public.toml files, and any earlier ones
    #[arg(long, num_args = 3.., value_name = "FILE", conflicts_with = "deployment")]
    servers: Vec<PathBuf>,
    #[command(flatten)]
    page: Page,
}

/// Requires the `built` files. `dress` gives the forms that are right for each.
async fn expect_files(hosted: &mut Hosted, index: &[u8], built: &Files, dress: impl Fn(&str, &[u8]) -> Vec<Vec<u8>>) {
    for (name, bytes) in built {
        let forms = dress(name, bytes);
        let is_right = |found: &[u8]| forms.iter().any(|form| form == found);
        if name == INDEX && is_right(index) {
            hosted.confirmed += 1;
        } else if name == INDEX {
            hosted.faults.insert(0, format!("{} DIFFERS", hosted.address));
        }
        hosted.expect(name, forms.iter().map(Vec::len).max().unwrap_or(0), is_right).await;
    }
}

/// Checks the page of one study, and says what it is.
async fn own_page(hosted: &mut Hosted, index: &[u8], built: &Files, path: &Path) -> Result<String> {
    let deployment: Deployment = load(path)?;
    // The index is right with the study's title in it, and as it was built.
    let dress = |name: &str, bytes: &[u8]| {
        (name == INDEX).then(|| link::titled(bytes, &deployment.task)).into_iter().chain([bytes.to_vec()]).collect()
    };
    expect_files(hosted, index, built, dress).await;
    let forms = [deployment.to_toml().into_bytes(), std::fs::read(path)?];
    let is_right = |found: &[u8]| forms.iter().any(|form| form == found);
    hosted.expect(DEPLOYMENT, forms[0].len().max(forms[1].len()), is_right).await;
    if let Some((encoder, _)) = deployment.task.model.encoder() {
        hosted.expect_encoder(&encoder.file_name()).await;
    }
    Ok(format!("\"{}\".\ndeployment {}", deployment.task.name, deployment.rules.deployment))
}

/// The servers as the user knows them.
fn known_servers(Arguments { deployment, servers, .. }: &Arguments) -> Result<(Pins, Option<Deployment>)> {
    let Some(path) = deployment else { return Ok((neutral::pins_of(servers)?, None)) };
    let deployment: Deployment = load(path)?;
    Ok((Pins::new(&deployment.servers).with_context(|| path.display().to_string())?, Some(deployment)))
}

/// Checks a neutral page that has `pins`, and says what it is.
async fn neutral_page(
    hosted: &mut Hosted,
    index: &[u8],
    built: &Files,
    pins: &Pins,
    arguments: &Arguments,
) -> Result<String> {
    let (known, deployment) = known_servers(arguments)?;
    let mut others = String::new();
    for ((role, pinned), Pinned { operator, url, keys }) in Role::ALL.into_iter().zip(&pins.servers).zip(known.servers)
    {
        if (&pinned.operator, &pinned.url) != (&operator, &url) {
            let (theirs, at) = (&pinned.operator, pinned.url.escape_debug());
            hosted.faults.push(format!("its {role} is {theirs:?} at {at}, and yours is {operator:?} at {url}"));
        } else if !keys.iter().all(|keys| pinned.keys.contains(keys)) {
            hosted.faults.push(format!("it lacks the key that you have for {role}"));
        } else if pinned.keys.len() > keys.len() {
            others += &format!(
                "\nIt has a key for {role} that is in no file of yours. Only that operator can say that it was theirs."
            );
        }
    }
    expect_files(hosted, index, built, |name, bytes| neutral::dressed(name, bytes, pins).into_iter().collect()).await;
    for name in &pins.encoders {
        if DEFAULTS.iter().any(|own| own.step().file_name() == *name) {
            hosted.expect_encoder(name).await;
        } else {
            hosted.faults.push(format!("it lists {name:?}, which is no default encoder"));
        }
    }
    if let Some(Err(refusal)) = deployment.filter(|_| hosted.faults.is_empty()).map(|own| pins.admit(own)) {
        hosted.faults.push(refusal.to_string());
    }
    Ok(format!("these servers.\n{}{others}", neutral::describe(pins)))
}

pub fn run(arguments: &Arguments) -> Result<()> {
    let (mut hosted, built) = (Hosted::new(arguments.url.parse()?), arguments.page.files()?);
    let check = async {
        let found = hosted
            .index()
            .await
            .and_then(|index| neutral::pins_in(&index).map(|pins| (index, pins)).map_err(|damage| damage.to_string()));
        let fault = match (found, &arguments.deployment) {
            (Ok((index, Some(pins))), _) => return neutral_page(&mut hosted, &index, &built, &pins, arguments).await,
            (Ok((index, None)), Some(path)) => return own_page(&mut hosted, &index, &built, path).await,
            (Ok(_), None) => format!("{} is no neutral page", hosted.address),
            (Err(fault), _) => fault,
        };
        hosted.faults.push(fault);
        Ok(String::new())
    };
    let what = until_stopped(async |stop| stop.run_until_cancelled(check).await.context("stopped")?)?;
    let version = env!("CARGO_PKG_VERSION");
    ensure!(
        hosted.faults.is_empty(),
        "this is NOT confirmed as the page of this build of Camel {version} for {}:\n  {}",
        if arguments.servers.is_empty() { "that deployment" } else { "those servers" },
        hosted.faults.join("\n  ")
    );
    println!("All {} addresses give exactly the page of Camel {version} for {what}", hosted.confirmed);
    println!("This shows what the host gave you just now. It could give others something else.");
    if hosted.address.is_plain() {
        eprintln!("warning: the address is plain HTTP, so anyone on the way can change the page.");
    }
    Ok(())
}
