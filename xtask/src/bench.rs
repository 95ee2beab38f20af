//! `cargo xtask bench`: the tables of `docs/performance.md`, from one run.

use std::path::Path;
use std::time::Instant;

use anyhow::{Context, Result};
use serde_json::Value;

use crate::data::{self, Set};
use crate::node::{node, npm};
use crate::project::{Profile, Project, Run};
use crate::{page, python, system, test};

/// The paper's CNN and 2NN.
const DIMENSIONS: [u32; 2] = [9594, 199_210];
const NETWORK: &str = "--delay-ms 40 --mbps 100";

/// One Gaussian direction for each of 3,200 reports, each from a seed of its own.
const NUMPY: &str = "
import sys, time, numpy
start = time.perf_counter()
for seed in range(3200):
    numpy.random.default_rng(seed).standard_normal(int(sys.argv[1]))
print(time.perf_counter() - start)";

fn number(figures: &Value, path: &str) -> f64 {
    figures.pointer(path).and_then(Value::as_f64).unwrap_or(f64::NAN)
}

fn row(label: &str, cells: impl IntoIterator<Item = String>) {
    println!("| {label} | {} |", cells.into_iter().collect::<Vec<_>>().join(" | "));
}

fn head(titles: &[&str]) {
    println!("\n| {} |\n|{}", titles.join(" | "), "---|".repeat(titles.len()));
}

fn time(figures: &Value, path: &str) -> String {
    match number(figures, path) {
        seconds if seconds < 0.1 => format!("{:.1} ms", 1000.0 * seconds),
        seconds => format!("{seconds:.3} s"),
    }
}

fn size(figures: &Value, path: &str) -> String {
    format!("{:.2} MB", number(figures, path) / 1e6)
}

struct Bench<'a> {
    project: &'a Project,
    camel: &'a Path,
}

impl Bench<'_> {
    fn one(&self, arguments: &str) -> Result<Value> {
        let mut command = self.project.command(self.camel);
        Ok(serde_json::from_str(&command.arg("bench").args(arguments.split_whitespace()).arg("--json").read()?)?)
    }

    fn both(&self, arguments: &str) -> Result<Vec<Value>> {
        DIMENSIONS.iter().map(|dimension| self.one(&format!("{arguments} --dimension {dimension}"))).collect()
    }

    fn numpy(&self) -> Result<Vec<f64>> {
        let run = |dimension: &u32| {
            let mut command = self.project.command(system::python()?);
            Ok(python::equip(self.project, self.camel, &mut command)?
                .args(["-c", NUMPY, &dimension.to_string()])
                .read()?
                .parse()?)
        };
        DIMENSIONS.iter().map(run).collect()
    }

    fn rounds(&self) -> Result<()> {
        let rows = |runs: &[Value], show: fn(&Value, &str) -> String, list: &[(&str, &str)]| {
            list.iter().for_each(|(label, path)| row(label, runs.iter().map(|figures| show(figures, path))));
        };
        let (kernel, numpy, near) = (self.both("kernel --rounds 31")?, self.numpy()?, self.both("round --rounds 31")?);
        head(&[&format!("one core, {}", kernel[0]["instructions"].as_str().unwrap_or_default()), "CNN", "2NN"]);
        row("NumPy's Gaussian directions alone", numpy.iter().map(|seconds| format!("{seconds:.2} s")));
        rows(
            &kernel,
            time,
            &[
                ("keystream alone, `ctr` crate", "/library_keystream_seconds"),
                ("keystream alone, Camel's fastest", "/keystream_seconds"),
                ("decode-and-sum", "/seconds"),
            ],
        );
        row(
            "its share of the faster keystream's rate",
            kernel.iter().map(|run| format!("{:.0}%", 100.0 * number(run, "/share_of_keystream_rate"))),
        );
        rows(&kernel, time, &[("projecting 32 gradients", "/projecting_32_seconds")]);

        head(&["a round on loopback", "CNN", "2NN"]);
        rows(&near, time, &[("**roster closed to model agreed**", "/seconds")]);
        row(
            "times faster than NumPy's directions alone",
            near.iter().zip(&numpy).map(|(run, numpy)| format!("{:.0}", numpy / number(run, "/seconds"))),
        );
        for phase in ["shuffle", "charge", "open", "aggregate", "store", "agree"] {
            rows(&near, time, &[(&format!("S1's phase `{phase}`"), &format!("/phases/{phase}"))]);
        }
        rows(&near, time, &[("before the close: sharing, sending and admission", "/admission_seconds")]);
        rows(&near, size, &[("**bytes**", "/bytes"), ("of those, between servers", "/server_bytes")]);

        head(&["a round at 40 ms and 100 Mbps", "CNN", "2NN"]);
        for (label, flag) in [("**Camel**", ""), ("semi-honest", "--semi-honest")] {
            let far = self.both(&format!("round --rounds 5 {NETWORK} {flag}"))?;
            row(label, far.iter().map(|run| format!("{}, {}", time(run, "/seconds"), size(run, "/bytes"))));
        }

        head(&["100 reports for the CNN", "loopback", "40 ms and 100 Mbps", "bytes"]);
        for (label, flag) in [("Camel", "--rounds 5"), ("Camel-vec", "--rounds 1 --uncompressed")] {
            let [near, far] = ["", NETWORK].map(|network| self.one(&format!("round --reports 100 {flag} {network}")));
            let (near, far) = (near?, far?);
            row(label, [time(&near, "/seconds"), time(&far, "/seconds"), size(&near, "/bytes")]);
        }
        Ok(())
    }

    fn growth(&self) -> Result<()> {
        head(&["reports", "cover", "parameters", "round", "bytes", "peak memory of a server"]);
        let reports = [10_000, 100_000, 1_000_000].map(|reports| (reports, 0, DIMENSIONS[0]));
        let cover = [(3200, 996_800, DIMENSIONS[0])];
        for (reports, cover, dimension) in reports
            .into_iter()
            .chain(cover)
            .chain([100_000, 1_000_000, 10_000_000].map(|dimension| (3200, 0, dimension)))
        {
            let run =
                self.one(&format!("round --rounds 3 --reports {reports} --cover {cover} --dimension {dimension}"))?;
            row(
                &reports.to_string(),
                [
                    cover.to_string(),
                    dimension.to_string(),
                    time(&run, "/seconds"),
                    size(&run, "/bytes"),
                    format!("{} MiB", run["peak_mib"]),
                ],
            );
        }
        Ok(())
    }

    fn browser(&self) -> Result<()> {
        let output = test::wasm_pack_test(self.project)?.args(["--test", "speed", "--", "--nocapture"]).read()?;
        let line = output.lines().find_map(|line| line.trim().strip_prefix("figures "));
        let figures: Value = serde_json::from_str(line.context("the browser gave no figures")?)?;
        head(&["the keystream for 32 reports in Chromium", "CNN", "2NN"]);
        for (label, name) in [("from the `aes` crate", "aes_crate_seconds"), ("from WebCrypto", "webcrypto_seconds")] {
            row(label, ["cnn", "2nn"].map(|model| time(&figures, &format!("/{model}/{name}"))));
        }
        Ok(())
    }

    /// Prints what one of the page's benchmarks does.
    fn script(&self, name: &str) -> Result<()> {
        let mut node = node(self.project)?;
        node.arg(format!("www/tests/{name}.bench.mjs"))
            .env("CAMEL", self.camel)
            .env("CAMEL_CHROMIUM", system::chromium()?);
        if name == "encoder" {
            let folder = self.project.cache.join("onnxruntime-web");
            npm(self.project)?
                .args(["install", "--no-audit", "--no-fund", "onnxruntime-web", "--prefix"])
                .arg(&folder)
                .run()?;
            node.env("CAMEL_ORT_WEB", folder.join("node_modules/onnxruntime-web/dist"));
        }
        node.env("CAMEL_TRIAL", self.project.binary("camel-trial", Profile::Release)?);
        println!("\n{}", python::equip(self.project, self.camel, &mut node)?.read()?);
        Ok(())
    }

    fn demo(&self, page: &Path, data: &Path) -> Result<()> {
        let (start, model) = (Instant::now(), self.project.target.join("bench.safetensors"));
        self.project
            .command(self.camel)
            .arg("demo")
            .arg("--data")
            .arg(data)
            .arg("--page")
            .arg(page)
            .arg("--model")
            .arg(model)
            .read()?;
        println!("The default demo takes {:.0} s from start to end.", start.elapsed().as_secs_f64());
        Ok(())
    }
}

pub fn run(project: &Project, only: Option<&str>) -> Result<()> {
    let camel = project.camel(Profile::Release)?;
    let bench = Bench { project, camel: &camel };
    if let Some(name) = only {
        return page::build(project).and_then(|_| bench.script(name));
    }
    let (page, data) = (page::build(project)?, data::fetch(project, Set::FashionMnist, None)?);
    bench.rounds()?;
    bench.growth()?;
    bench.browser()?;
    bench.script("page")?;
    bench.script("encoder")?;
    bench.demo(&page, &data)
}
