//! `camel page verify`: whether a host serves exactly this program's page, for one deployment.

use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use camel_encoders::Loaded;
use camel_native_host::{Web, WebError};
use camel_task::{Deployment, Encoder};
use clap::Args;
use sha2::{Digest, Sha256};

use super::{DEPLOYMENT, INDEX, Page, link};
use crate::common::{load, until_stopped};

/// For each file.
const PATIENCE: Duration = Duration::from_secs(300);

#[derive(Args)]
pub struct Arguments {
    /// The address that volunteers are given
    url: String,
    /// The deployment file, from an operator or from your own server
    deployment: PathBuf,
    #[command(flatten)]
    page: Page,
}

/// An address, the SHA-256 values that would be right there, and the most bytes to take from it.
struct Expected(String, Vec<String>, usize);

fn sha256(bytes: &[u8]) -> String {
    hex::encode(Sha256::digest(bytes))
}

fn expected(Arguments { url, deployment: path, page }: &Arguments, deployment: &Deployment) -> Result<Vec<Expected>> {
    // An invitation stands after the #, and must not be sent or printed.
    let url: http::Uri = url.split('#').next().unwrap_or_default().parse().unwrap_or_default();
    let (scheme, host) = (url.scheme_str().filter(|scheme| ["http", "https"].contains(scheme)), url.authority());
    let (scheme, host) =
        scheme.zip(host).context("give the page's full address, such as https://example.org/study/")?;
    // A browser looks for the page's files beside the last part of its path.
    let folder = format!("{scheme}://{host}{}/", url.path().rsplit_once('/').unwrap_or_default().0);
    let mut files = Vec::new();
    for (name, bytes) in page.files()? {
        // The index is right with the study's title in it, and as it was built.
        let titled = (name == INDEX).then(|| link::titled(&bytes, &deployment.task));
        let right: Vec<_> = titled.as_deref().into_iter().chain([&*bytes]).map(sha256).collect();
        let most = titled.map_or(0, |titled| titled.len()).max(bytes.len());
        if name == INDEX {
            files.insert(0, Expected(url.to_string(), right.clone(), most));
        }
        files.push(Expected(format!("{folder}{name}"), right, most));
    }
    let forms = [deployment.to_toml().into_bytes(), std::fs::read(path)?];
    let longest = forms[0].len().max(forms[1].len());
    files.push(Expected(format!("{folder}{DEPLOYMENT}"), forms.iter().map(|form| sha256(form)).collect(), longest));
    if let Some((encoder, _)) = deployment.task.model.encoder() {
        files.push(Expected(
            format!("{folder}{}", encoder.file_name()),
            vec![encoder.sha256.to_string()],
            Encoder::MAX_BYTES,
        ));
        // A transformer's file pins the parts of its weights.
        let own = encoder.name.as_ref().map(|_| Loaded::of_task(&deployment.task, crate::encoder::beside(path)));
        let parts = own.transpose()?.flatten().into_iter().flat_map(|own| own.files()).skip(1);
        files.extend(parts.map(|(name, bytes)| Expected(format!("{folder}{name}"), vec![sha256(&bytes)], bytes.len())));
    }
    Ok(files)
}

/// What is wrong with each file. A redirect ends the check, since the files beside it are then looked for amiss.
async fn faults(files: &[Expected]) -> Vec<String> {
    let (web, mut faults) = (Web::default(), Vec::new());
    for Expected(url, right, most) in files {
        match tokio::time::timeout(PATIENCE, web.clone().get(url.clone(), *most)).await {
            Ok(Ok(found)) if right.contains(&sha256(&found)) => {}
            Ok(Ok(_)) => faults.push(format!("{url} DIFFERS")),
            Ok(Err(cause @ WebError::Elsewhere(_))) => {
                faults.push(format!("{url}: {cause}; give the address that it leads to, with any last slash"));
                break;
            }
            Ok(Err(cause)) => faults.push(format!("{url}: {cause}")),
            Err(_) => faults.push(format!("{url}: it did not come in {} s", PATIENCE.as_secs())),
        }
    }
    faults
}

pub fn run(arguments: &Arguments) -> Result<()> {
    let deployment: Deployment = load(&arguments.deployment)?;
    let (files, version) = (expected(arguments, &deployment)?, env!("CARGO_PKG_VERSION"));
    let faults = until_stopped(async |stop| stop.run_until_cancelled(faults(&files)).await.context("stopped"))?;
    ensure!(
        faults.is_empty(),
        "this is NOT confirmed as the page of this build of Camel {version} for that deployment:\n  {}",
        faults.join("\n  ")
    );
    println!(
        "All {} addresses give exactly the page of Camel {version} for \"{}\".",
        files.len(),
        deployment.task.name
    );
    println!("deployment {}", deployment.rules.deployment);
    println!("This shows what the host gave you just now. It could give others something else.");
    if files[0].0.starts_with("http:") {
        eprintln!("warning: the address is plain HTTP, so anyone on the way can change the page.");
    }
    Ok(())
}
