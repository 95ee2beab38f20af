//! `camel page verify`: whether a host serves exactly this program's page.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use camel_task::Deployment;
use clap::Args;

use super::{DEPLOYMENT, Files, Hosted, INDEX, Page, link};
use crate::common::{load, until_stopped};

#[derive(Args)]
pub struct Arguments {
    /// The address that volunteers are given
    url: String,
    /// The deployment file, from an operator or from your own server
    deployment: PathBuf,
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

pub fn run(arguments: &Arguments) -> Result<()> {
    let (mut hosted, built) = (Hosted::new(arguments.url.parse()?), arguments.page.files()?);
    let check = async {
        match hosted.index().await {
            Ok(index) => own_page(&mut hosted, &index, &built, &arguments.deployment).await,
            Err(fault) => {
                hosted.faults.push(fault);
                Ok(String::new())
            }
        }
    };
    let what = until_stopped(async |stop| stop.run_until_cancelled(check).await.context("stopped")?)?;
    let version = env!("CARGO_PKG_VERSION");
    ensure!(
        hosted.faults.is_empty(),
        "this is NOT confirmed as the page of this build of Camel {version} for that deployment:\n  {}",
        hosted.faults.join("\n  ")
    );
    println!("All {} addresses give exactly the page of Camel {version} for {what}", hosted.confirmed);
    println!("This shows what the host gave you just now. It could give others something else.");
    if hosted.address.is_plain() {
        eprintln!("warning: the address is plain HTTP, so anyone on the way can change the page.");
    }
    Ok(())
}
