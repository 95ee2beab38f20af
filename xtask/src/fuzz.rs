//! `cargo xtask fuzz`. The targets are in `tests/fuzz`.

use std::fs;
use std::process::Command;

use anyhow::{Result, ensure};

use crate::project::{Project, Run};

const CARGO_FUZZ: &str = "0.13.2";

fn command(project: &Project, program: impl AsRef<std::ffi::OsStr>) -> Command {
    let mut command = project.command(program);
    command.current_dir(project.root.join("tests/fuzz")).env("CARGO_TARGET_DIR", project.target.join("fuzz"));
    command
}

pub fn run(project: &Project, seconds: u32, mut targets: Vec<String>) -> Result<()> {
    let tool = project.tool("cargo-fuzz", "cargo-fuzz", CARGO_FUZZ, &[])?;
    let fuzz = |verb: &str| {
        let mut command = command(project, &tool);
        command.args([verb, "--fuzz-dir", "."]);
        command
    };
    // Camel's decoders hold no unsafe code, and without a sanitizer stable Rust will do.
    let flags = ["--sanitizer", "none", "--codegen-units", "16"];
    if targets.is_empty() {
        targets = fuzz("list").read()?.lines().map(str::to_owned).collect();
    }
    targets.iter().try_for_each(|target| fuzz("build").args(flags).arg(target).run())?;
    command(project, "cargo").args(["run", "--quiet", "--example", "seeds"]).arg(project.cache.join("fuzz")).run()?;
    let mut runs = Vec::new();
    for target in &targets {
        let corpus = project.cache.join("fuzz").join(target);
        let log = corpus.with_extension("log");
        fs::create_dir_all(&corpus)?;
        let limits =
            [format!("-max_total_time={seconds}"), "-malloc_limit_mb=1024".to_owned(), "-timeout=120".to_owned()];
        let run = fuzz("run")
            .args(flags)
            .arg(target)
            .arg(&corpus)
            .arg("--")
            .args(limits)
            .stderr(fs::File::create(&log)?)
            .spawn()?;
        runs.push((target.to_owned(), log, run));
    }
    let mut clean = true;
    for (target, log, mut run) in runs {
        let passed = run.wait()?.success();
        let last = String::from_utf8_lossy(&fs::read(&log)?).lines().last().unwrap_or_default().to_owned();
        println!("{target}: {}", if passed { last } else { format!("FAILED; see {}", log.display()) });
        clean &= passed;
    }
    ensure!(clean, "a decoder crashed");
    Ok(())
}
