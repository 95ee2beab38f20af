//! `camel demo`: three server processes, native volunteers and the page, all on loopback.

mod crowd;
mod defaults;
mod gradient;
mod site;
mod stage;
mod tally;

use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use camel_encoders::{Loaded, Source, published};
use camel_task::{Mechanism, Task};
use clap::Args;

use crate::common::load;
use crate::{data, encoder, page};

#[derive(Args)]
pub struct Arguments {
    /// The task file [default: Fashion-MNIST]
    #[arg(long, requires = "data")]
    task: Option<PathBuf>,
    /// The examples. In a folder, what is named `test` or `t10k` is the test set [default: Fashion-MNIST
    /// if it is on this machine, and otherwise made-up pictures]
    #[arg(long)]
    data: Option<PathBuf>,
    /// A test set that is not in that folder
    #[arg(long)]
    test: Option<PathBuf>,
    #[command(flatten)]
    page: page::Page,
    /// The page's port [default: any free one]
    #[arg(long)]
    port: Option<u16>,
    /// Leave this many of a round's seats to visitors, so that training waits for them. In a drop-in
    /// study, they are seats of the first round. A tally study is closed once they have answered
    #[arg(long, value_name = "VISITORS", default_value_t = 0)]
    wait_for: u32,
    /// Write the trained model to this safetensors file
    #[arg(long, default_value = "camel-out/model.safetensors")]
    model: PathBuf,
    /// Write a tally study's charts to this HTML file
    #[arg(long, value_name = "FILE", default_value = "camel-out/results.html")]
    results: PathBuf,
    /// End with a line of JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    answers: data::Answers,
}

/// What the demo of either mechanism starts from.
struct Setup<'a> {
    arguments: &'a Arguments,
    /// A folder that is removed at the end.
    root: &'a Path,
    page: Option<PathBuf>,
    task: Task,
    data: PathBuf,
}

impl Setup<'_> {
    fn source(&self) -> Source<'_> {
        let beside = self.arguments.task.as_deref().map_or(self.data.as_path(), encoder::beside);
        Source { task: &self.task, beside, is_public: true }
    }

    fn test_path(&self) -> Option<&Path> {
        data::test_path(&self.task, &self.data, self.arguments.test.as_deref())
    }
}

pub fn run(arguments: &Arguments) -> Result<()> {
    let root = tempfile::Builder::new().prefix("camel-demo-").tempdir()?;
    let page = arguments.page.is_there().then(|| root.path().join("page"));
    ensure!(page.is_some() || arguments.wait_for == 0, "no visitor can join: {}", page::ABSENT);
    let (task, data): (Task, _) = match (&arguments.task, arguments.data.clone()) {
        (Some(task), Some(data)) => (load(task)?, data),
        (None, Some(data)) => (defaults::FASHION.parse()?, data),
        (_, None) => defaults::task_and_data(&root.path().join("data"))?,
    };
    page.iter().try_for_each(|folder| arguments.page.write(folder, &task))?;
    let setup = Setup { arguments, root: root.path(), page, task, data };
    if let Some((step, _)) = setup.task.model.encoder().filter(|(step, _)| published::Default::of(step).is_some()) {
        Loaded::of_task(&setup.task, setup.source().beside).map(drop).or_else(|_| encoder::fetch(step))?;
    }
    match &setup.task.mechanism {
        Mechanism::Gradient(_) => gradient::run(&setup),
        Mechanism::Tally(tallies) => tally::run(&setup, tallies),
    }
}
