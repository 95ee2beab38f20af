//! Reaching each server as a volunteer would.

use std::time::Duration;

use camel_native_host::{Sockets, Web, WebError};
use camel_protocol::Role;
use camel_protocol::wire::{self, ToVolunteer};
use camel_task::{Deployment, MAX_FILE_BYTES, is_loopback};
use http::header::ACCESS_CONTROL_ALLOW_ORIGIN;

use super::Findings;

const PATIENCE: Duration = Duration::from_secs(30);

/// What is wrong, and what the operator must do.
type Fault = (String, &'static str);

const ACCEPT: &str = "must run `camel operator accept` with your deployment.toml. If that refuses because the key has been \
                      replaced, you must make the study anew with the new public.toml.";

async fn socket(deployment: &Deployment, role: Role) -> Result<(), Fault> {
    let frame = Sockets::greeting(deployment, role).await.map_err(|cause| {
        let own = cause.replace(&deployment.server(role).url, "");
        let remedy = if own.contains("certificate") || own.contains("alert") {
            "must mend its TLS certificate; its /health says more. If that says ok, your own computer or network is at fault."
        } else if own.contains("503") {
            "must see why the study does not run there, or is out of connections; its /trainings says more."
        } else {
            "must start the server, and open its port. Your own network may block that port too."
        };
        (cause, remedy)
    })?;
    match wire::decode(&frame, ToVolunteer::LIMIT) {
        Ok(ToVolunteer::Welcome(welcome)) if welcome.deployment != deployment.rules.deployment => {
            Err((format!("{role} has not accepted this study"), ACCEPT))
        }
        Ok(ToVolunteer::Welcome(welcome)) if welcome.role == role => Ok(()),
        Ok(ToVolunteer::Refused(reason)) if reason.contains("retired") => {
            Err((format!("{role} says that {reason}"), "cannot undo that, so you need a new `camel organiser init`."))
        }
        Ok(ToVolunteer::Refused(reason)) => Err((format!("{role} says that {reason}"), ACCEPT)),
        _ => Err((format!("what answers at the address of {role} is not that server"), "must check that address.")),
    }
}

/// A neutral page asks each server for the deployment file.
async fn file(deployment: &Deployment, role: Role) -> Result<(), Fault> {
    let url = deployment.file_url(role);
    let answer = tokio::time::timeout(PATIENCE, Web::default().ask(url.clone(), MAX_FILE_BYTES)).await;
    let answer =
        answer.unwrap_or_else(|_| Err(WebError::Failed("there is no answer".to_owned()))).map_err(|cause| {
            let remedy = "must upgrade Camel, or have its proxy pass that address on.";
            (format!("{role} does not hand the study to a neutral page: {url}: {cause}"), remedy)
        })?;
    let found: Option<Deployment> = str::from_utf8(answer.body()).ok().and_then(|text| text.parse().ok());
    if found.is_none_or(|found| found.rules.deployment != deployment.rules.deployment) {
        Err((
            format!("{role} hands out another study than yours at {url}"),
            "must explain that: it is faulty or cheating.",
        ))
    } else if answer.headers().get_all(ACCESS_CONTROL_ALLOW_ORIGIN).iter().ne(["*"]) {
        let remedy = "must have its proxy leave the header Access-Control-Allow-Origin as it is.";
        Err((format!("browsers may not read {url}"), remedy))
    } else {
        Ok(())
    }
}

/// Whether all three have the study. With `is_neutral` unknown, what only a neutral page needs is a note.
pub(super) async fn check(deployment: &Deployment, is_neutral: Option<bool>, findings: &mut Findings) -> bool {
    let both = async |role| {
        socket(deployment, role).await?;
        Ok(if is_neutral == Some(false) { Ok(()) } else { file(deployment, role).await })
    };
    let outcomes: Vec<Result<_, Fault>> = futures::future::join_all(Role::ALL.map(both)).await;
    let are_reached = outcomes.iter().all(Result::is_ok);
    for (server, outcome) in deployment.servers.iter().zip(outcomes) {
        let (role, operator) = (server.role, format!("{}, who runs {},", server.operator, server.role));
        match outcome {
            Ok(Ok(())) => findings.fine(&format!("{role} answers at {}, and has accepted the study.", server.url)),
            Ok(Err((what, remedy))) if is_neutral.is_none() => {
                findings.note(&format!("{what}. For a neutral page, {operator} {remedy}"));
            }
            Ok(Err((what, remedy))) | Err((what, remedy)) => {
                findings.fault(&format!("{what}."), &format!("{operator} {remedy}"));
            }
        }
        let port = server.url.parse().ok().and_then(|url: http::Uri| url.port_u16());
        if let Some(port) = port.filter(|&port| port != 443 && !is_loopback(&server.host())) {
            findings.note(&format!("Many networks block port {port}. {operator} would reach more people on 443."));
        }
    }
    are_reached
}
