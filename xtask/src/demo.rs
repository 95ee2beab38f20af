//! `cargo xtask demo`.

use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};

use anyhow::{Context, Result, ensure};
use clap::Args;

use crate::data::{self, Set};
use crate::modules::Module;
use crate::node::node;
use crate::project::{Profile, Project, Run};
use crate::{page, system};

#[derive(Args)]
pub struct Arguments {
    /// The task [default: tasks/fashion.toml]
    #[arg(long)]
    task: Option<PathBuf>,
    /// The examples [default: MNIST, Adult, CIFAR-10 or IMDb if the task's file name says so, otherwise Fashion-MNIST]
    #[arg(long)]
    data: Option<PathBuf>,
    /// Run to the end with a headless Chromium as one volunteer, and print the result as JSON
    #[arg(long)]
    check: bool,
    /// Optimise everything, as a release is. A task with several layers or an encoder always does
    #[arg(long)]
    release: bool,
    /// Build the page's WebGPU module too, which takes longest. Once built, it is always included
    #[arg(long)]
    webgpu: bool,
    /// More flags for `camel demo`, after --
    #[arg(last = true)]
    rest: Vec<String>,
}

fn set_for(task: &Path) -> Set {
    let name = task.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
    if name.contains("adult") {
        Set::Adult
    } else if name.contains("cifar") {
        Set::Cifar10
    } else if name.contains("imdb") {
        Set::Imdb
    } else if name.contains("mnist") && !name.contains("fashion") {
        Set::Mnist
    } else {
        Set::FashionMnist
    }
}

/// The page's modules that this task needs.
fn needed(task: &Path, webgpu: bool) -> Result<Vec<Module>> {
    // The demo says what is wrong with a task that does not parse.
    let task: toml::Table = String::from_utf8_lossy(&std::fs::read(task)?).parse().unwrap_or_default();
    let steps = |key: &str| task.get("model").and_then(|model| model.get(key)?.as_array());
    // A tally study asks with a form alone, and its model is one layer at most. That is tried out in the larger module.
    if task.contains_key("tallies") {
        let has_model = task.get("data").is_some_and(|data| data.get("label").is_some());
        return Ok([Module::Tally, Module::Results].into_iter().chain(has_model.then_some(Module::Camel)).collect());
    }
    let encoder = steps("features").and_then(|all| all.first()).filter(|step| step.get("sha256").is_some());
    let is_needed = |module: &Module| match module {
        Module::Camel | Module::Formats => true,
        Module::Tally | Module::Results => false,
        Module::Cpu => webgpu || steps("layers").is_none_or(|layers| layers.len() > 1),
        Module::Runtime => task.is_empty() || encoder.is_some_and(|step| step.get("name").is_none()),
        Module::Transformer => encoder.is_some_and(|step| step.get("name").is_some()),
        Module::Webgpu => webgpu,
    };
    Ok(Module::ALL.into_iter().filter(is_needed).collect())
}

/// Builds no more than the task needs, and no better, so that a newcomer's wait is short. Returns the paths of `camel`
/// and of the page.
fn build(project: &Project, task: &Path, arguments: &Arguments) -> Result<(PathBuf, PathBuf)> {
    let mut modules = needed(task, arguments.webgpu)?;
    // Burn and the encoders are too slow unless they are optimised.
    let is_heavy = |module: &Module| module.holds_burn() || matches!(module, Module::Runtime | Module::Transformer);
    let is_light = !modules.iter().any(is_heavy) && !arguments.release;
    let profile = if is_light { Profile::Demo } else { Profile::Release };
    let page_profile = if modules[0].is_warm(project) { Profile::Release } else { profile };
    modules = Module::ALL.into_iter().filter(|module| modules.contains(module) || module.is_warm(project)).collect();
    let page = project.target.join("demo-page");
    page::build_with(project, &modules, page_profile, &page)?;
    Ok((project.camel(profile)?, page))
}

pub fn run(project: &Project, arguments: &Arguments) -> Result<()> {
    let task = arguments.task.clone().unwrap_or_else(|| project.root.join("tasks/fashion.toml"));
    ensure!(task.is_file(), "there is no task file {}", task.display());
    let data = arguments.data.clone().map_or_else(|| data::fetch(project, set_for(&task), None), Ok)?;
    let (camel, page) = build(project, &task, arguments)?;
    let mut demo = Command::new(camel);
    demo.arg("demo").arg("--task").arg(task).arg("--data").arg(data).arg("--page").arg(page).args(&arguments.rest);
    if arguments.check { check(project, demo) } else { hand_over(demo) }
}

/// Becomes the demo, so that Ctrl-C reaches it alone and the prompt returns only when it has stopped.
#[cfg(unix)]
fn hand_over(mut demo: Command) -> Result<()> {
    Err(std::os::unix::process::CommandExt::exec(&mut demo)).context("cannot start the demo")
}

#[cfg(not(unix))]
fn hand_over(mut demo: Command) -> Result<()> {
    demo.run()
}

/// Asks a process to end, so that it can end its own children.
fn terminate(child: &mut Child) -> Result<()> {
    if child.try_wait()?.is_none() && Command::new("kill").arg(child.id().to_string()).run().is_err() {
        child.kill()?;
    }
    Ok(child.wait().map(drop)?)
}

fn check(project: &Project, mut demo: Command) -> Result<()> {
    let chromium = system::chromium()?;
    // With one seat of the floor left to the browser, no round closes without it.
    let mut demo = demo.args(["--wait-for", "1", "--json"]).stdout(Stdio::piped()).spawn()?;
    let mut lines = BufReader::new(demo.stdout.take().context("the demo has no output")?).lines();
    let greeting = lines.next().context("the demo did not start")??;
    let address =
        greeting.split(' ').find(|word| word.starts_with("http://")).context("the demo printed no address")?;
    println!("{greeting}");
    let mut visit = node(project)?;
    let mut visit =
        visit.args(["www/tests/visit.mjs", address]).env("CAMEL_CHROMIUM", chromium).stdout(Stdio::piped()).spawn()?;

    // Each would wait for the other for ever, so the first to fail ends both.
    let failed = |child: &mut Child| child.try_wait().map(|status| status.map(|status| !status.success()));
    let outcome = loop {
        match (failed(&mut demo)?, failed(&mut visit)?) {
            (Some(true), _) => break Err("the demo failed"),
            (_, Some(true)) => break Err("the browser's visit failed"),
            (Some(false), Some(false)) => break Ok(()),
            _ => std::thread::sleep(std::time::Duration::from_millis(100)),
        }
    };
    terminate(&mut demo)?;
    terminate(&mut visit)?;
    outcome.map_err(anyhow::Error::msg)?;

    let mut lines = lines.collect::<Result<Vec<_>, _>>()?;
    let mut result: serde_json::Value =
        serde_json::from_str(&lines.pop().unwrap_or_default()).context("the demo printed no result")?;
    let reports: u64 = String::from_utf8(visit.wait_with_output()?.stdout)?.trim().parse()?;
    result["browser_reports"] = reports.into();
    println!("{}\n{result}", lines.join("\n"));
    ensure!(reports > 0, "none of the browser's reports was admitted");
    Ok(())
}
