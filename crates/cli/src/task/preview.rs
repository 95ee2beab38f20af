//! `camel task preview`: the page with a task and no servers.

use std::io::IsTerminal;
use std::net::Ipv4Addr;
use std::path::PathBuf;

use anyhow::{Context, Result};
use axum::Router;
use axum::routing::get;
use camel_task::{Input, Task, read_text};
use clap::Args;
use tokio::net::TcpListener;
use tower_http::services::ServeDir;

use crate::common::{load, until_stopped};
use crate::page::{DEPLOYMENT, Page};

#[derive(Args)]
pub struct Preview {
    /// The task file. It is read again whenever the page is reloaded
    task: PathBuf,
    /// The page's port [default: any free one]
    #[arg(long)]
    port: Option<u16>,
    /// Only print the address, and open no browser
    #[arg(long)]
    no_open: bool,
    #[command(flatten)]
    page: Page,
}

/// What stands in for a deployment. The page says what is wrong with the task, as it would for a real one.
fn stand_in(text: String) -> String {
    toml::Table::from_iter([("preview".to_owned(), true.into()), ("task".to_owned(), text.into())]).to_string()
}

pub fn run(Preview { task: path, port, no_open, page }: &Preview) -> Result<()> {
    let (task, folder): (Task, _) = (load(path)?, tempfile::Builder::new().prefix("camel-preview-").tempdir()?);
    if let Input::Table(table) = &task.data.input {
        for stranger in table.form.strangers() {
            eprintln!("warning: the form tests for a choice that does not exist: {stranger}.");
        }
    }
    page.write(folder.path(), &task)?;
    let path = path.clone();
    let current = move || async move { read_text(&path).map(stand_in).map_err(|_| http::StatusCode::NOT_FOUND) };
    let routes =
        Router::new().route(&format!("/{DEPLOYMENT}"), get(current)).fallback_service(ServeDir::new(folder.path()));
    until_stopped(async |stop| {
        let port = port.unwrap_or(0);
        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, port))
            .await
            .with_context(|| format!("cannot serve the page on port {port}"))?;
        let address = format!("http://{}/", listener.local_addr()?);
        println!(
            "Open {address} to see the page. It sends nothing. Reload it after an edit; Ctrl-C stops the preview."
        );
        if !no_open && std::io::stdout().is_terminal() {
            // Where there is no browser, the address has been printed.
            let _ = open::that_detached(&address);
        }
        Ok(stop.run_until_cancelled(axum::serve(listener, routes).into_future()).await.unwrap_or(Ok(()))?)
    })
}
