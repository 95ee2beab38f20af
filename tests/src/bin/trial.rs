//! The long runs behind `cargo xtask soak`, `load` and `bench`.

use std::path::{Path, PathBuf};

use camel_protocol::Role;
use camel_tests::cache::downloads;
use camel_tests::load::{cryptography, flood, load, tallies, visits};
use camel_tests::{soak::soak, visitors};
use clap::Parser;

/// The crowd shares the servers' cores, so it has the allocator that `camel volunteer` has.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

#[derive(Parser)]
#[command(bin_name = "cargo xtask")]
enum Trial {
    /// Kill servers and cut their links during a training, then check its result
    Soak {
        /// Kills, and as many cuts
        #[arg(long, default_value_t = 100)]
        faults: u32,
        /// Chooses the targets and the delays
        #[arg(long, default_value_t = 0)]
        seed: u64,
        /// Play a drop-in study, and account for every visit
        #[arg(long)]
        drop_in: bool,
        /// Play tally studies, with --faults kills and most of them during an opening
        #[arg(long, conflicts_with = "drop_in")]
        tallies: bool,
    },
    /// Measure round time and memory with a crowd, and with a tenth of it
    Load {
        #[arg(long, default_value_t = 5000, value_parser = clap::value_parser!(u32).range(10..=10_000))]
        volunteers: u32,
        #[arg(long, default_value_t = 20, value_parser = clap::value_parser!(u32).range(2..))]
        rounds: u32,
        /// Instead, measure this many visits to a drop-in study, over TLS
        #[arg(long, value_parser = clap::value_parser!(u32).range(800..))]
        visits: Option<u32>,
        /// Seal their submissions before the clock starts, and check no certificate
        #[arg(long, requires = "visits")]
        prepared: bool,
        /// Instead, count the downloads of the model behind nginx
        #[arg(long, conflicts_with = "visits")]
        cache: bool,
        /// Instead, measure a study of 20 tallies for each of these numbers of people, beside Prio3 [default: 10000 100000]
        #[arg(
            long, value_name = "PEOPLE", num_args = 0.., default_missing_values = ["10000", "100000"],
            value_parser = clap::value_parser!(u32).range(100..=200_000),
            conflicts_with_all = ["visits", "cache"], requires = "prio"
        )]
        tallies: Vec<u32>,
        /// Instead, send 50,000 junk visits among 1,000 honest ones: from one network, and as lone halves to each holder
        #[arg(long, conflicts_with_all = ["visits", "cache", "tallies"])]
        flood: bool,
        /// The program of `tests/prio`
        #[arg(long, hide = true)]
        prio: Option<PathBuf>,
        #[arg(long, hide = true)]
        certificates: Option<PathBuf>,
    },
    /// Time the encoder of TASK, whose files are beside it, on EXAMPLES: a JSON list of their bytes, in hexadecimal
    Encoder { task: PathBuf, examples: PathBuf },
}

/// Volunteers take the certificates that they trust from the environment, so the run needs a process of its own.
fn again_with_certificates() -> anyhow::Result<()> {
    // P-256, as public authorities issue by default.
    let (folder, secret) = (tempfile::tempdir()?, rcgen::KeyPair::generate_for(&rcgen::PKCS_ECDSA_P256_SHA256)?);
    let signed = rcgen::CertificateParams::new(["127.0.0.1".to_owned()])?.self_signed(&secret)?;
    let [certificate, key] = ["certificate.pem", "key.pem"].map(|name| folder.path().join(name));
    std::fs::write(&certificate, pem::encode(&pem::Pem::new("CERTIFICATE", signed.der().to_vec())))?;
    std::fs::write(key, pem::encode(&pem::Pem::new("PRIVATE KEY", secret.serialize_der())))?;
    let mut command = std::process::Command::new(std::env::current_exe()?);
    command.args(std::env::args_os().skip(1)).arg("--certificates").arg(folder.path());
    anyhow::ensure!(
        command.env("SSL_CERT_FILE", certificate).env_remove("SSL_CERT_DIR").status()?.success(),
        "it failed"
    );
    Ok(())
}

async fn tallies_beside_prio(people: u32, prio: &Path, certificates: &Path) -> anyhow::Result<()> {
    println!("{}", tallies::study(people, certificates).await);
    println!("{}", cryptography::measure(people));
    let sizes = [people as usize, tallies::QUESTIONS, tallies::CELLS].map(|size| size.to_string());
    anyhow::ensure!(std::process::Command::new(prio).args(sizes).status()?.success(), "Prio3's run failed");
    Ok(())
}

#[tokio::main]
async fn main() -> anyhow::Result<()> {
    match Trial::parse() {
        Trial::Encoder { task: path, examples } => {
            let task: camel_task::Task = std::fs::read_to_string(&path)?.parse()?;
            let examples: Vec<String> = serde_json::from_slice(&std::fs::read(examples)?)?;
            let examples = examples.iter().map(hex::decode).collect::<Result<Vec<_>, _>>()?;
            let encoder = task.model.encoder().ok_or_else(|| anyhow::anyhow!("the task has no encoder"))?;
            println!("{}", camel_tests::onnx::features(path.parent().unwrap_or(&path), encoder, &examples)?);
        }
        Trial::Soak { faults, seed, tallies: true, .. } => {
            println!("{}", serde_json::json!(camel_tests::openings::soak(faults, seed).await))
        }
        Trial::Soak { faults, seed, drop_in: true, .. } => println!("{}", visitors::soak(faults, seed).await),
        Trial::Soak { faults, seed, .. } => println!("{}", soak(faults, seed).await),
        Trial::Load { flood: true, .. } => {
            println!("{}", flood::from_one_network(1000, 50_000).await);
            for holder in [Role::S1, Role::S2] {
                println!("{}", flood::of_lone_halves(1000, 50_000, holder, "").await);
            }
        }
        Trial::Load { visits: Some(people), prepared, certificates: Some(path), .. } => {
            println!("{}", visits(people, prepared, &path).await)
        }
        Trial::Load { tallies, prio: Some(prio), certificates: Some(path), .. } => {
            for people in tallies {
                tallies_beside_prio(people, &prio, &path).await?;
            }
        }
        Trial::Load { visits: Some(_), .. } | Trial::Load { prio: Some(_), .. } => again_with_certificates()?,
        Trial::Load { volunteers, rounds, cache, .. } => {
            let needed = if cache { 8 } else { 3 } * u64::from(volunteers) + 100;
            anyhow::ensure!(
                rlimit::increase_nofile_limit(needed)? >= needed,
                "raise the hard limit on open files to {needed}"
            );
            if cache {
                println!("{}", downloads(volunteers, rounds).await);
                return Ok(());
            }
            for crowd in [volunteers / 10, volunteers] {
                println!("{}", load(crowd, rounds).await);
            }
        }
    }
    Ok(())
}
