//! Many volunteers against three real servers: their speed, and each server's memory.

pub mod cryptography;
pub mod flood;
pub mod tallies;

use std::path::Path;
use std::sync::Arc;
use std::time::Instant;

use camel_native_host::NativeHost;
use camel_protocol::{Invitation, Role, Seed};
use camel_task::Task;
use camel_volunteer::{Ending, Event};
use serde_json::{Value, json};
use tokio::task::JoinSet;

use crate::fixtures::{seat, task_text};
use crate::prepared::Prepared;
use crate::processes::{Processes, edit, until};

/// Every round needs all `volunteers`. Each sends 32 reports for a linear model of 1,570 parameters.
pub async fn load(volunteers: u32, rounds: u32) -> Value {
    let text = task_text(volunteers, rounds).replace("height = 2, width = 2", "height = 28, width = 28");
    let task: Task =
        text.replace("reports = 8", "reports = 32").replace("min_examples = 16", "min_examples = 32").parse().unwrap();
    let mut processes = Processes::new(task, "handshake_seconds = 120");
    processes.start_all().await;
    let deployment = Arc::new(processes.local.deployment.clone());

    let mut crowd = JoinSet::new();
    for _ in 0..volunteers {
        let (deployment, seat) = (deployment.clone(), seat(&deployment, processes.local.invite()));
        crowd.spawn(async move {
            camel_volunteer::run(&deployment, Some(&seat), &mut NativeHost::transient(drop)).await.map(drop).unwrap()
        });
    }
    let (mut ends, mut memory) = (Vec::new(), Vec::new());
    let observer = |event| {
        if let Event::Status(status) = event
            && status.round as usize > ends.len()
        {
            assert_eq!((status.round as usize, status.turnout), (ends.len() + 1, volunteers));
            ends.push(Instant::now());
            memory.push(processes.memory_mib("VmRSS:"));
        }
    };
    camel_volunteer::run(&deployment, None, &mut NativeHost::transient(observer)).await.unwrap();
    crowd.join_all().await;

    let mut seconds: Vec<f64> = ends.windows(2).map(|pair| (pair[1] - pair[0]).as_secs_f64()).collect();
    seconds.sort_by(f64::total_cmp);
    json!({
        "volunteers": volunteers, "rounds": ends.len(), "median_round_seconds": seconds[seconds.len() / 2],
        "peak_mib": processes.memory_mib("VmHWM:"), "mib_after_each_round": memory,
    })
}

/// People who are on a visit at one time.
const VISITING: usize = 32;

fn use_tls(processes: &Processes, certificates: &Path) {
    let [certificate, key] = ["certificate.pem", "key.pem"].map(|name| certificates.join(name));
    let tls = format!("[tls]\ncertificate = {certificate:?}\nkey = {key:?}\n");
    for role in Role::ALL {
        edit(&processes.local.folder(role).join("server.toml"), |text| text + &tls);
    }
}

/// Plays `tasks/adult-visits.toml` for `people`, with made-up answers. Each visit makes three TLS
/// connections of its own. `certificates` has `certificate.pem`, which this process trusts, and `key.pem`.
/// With `prepare`, the submissions are made before the clock starts.
pub async fn visits(people: u32, prepare: bool, certificates: &Path) -> Value {
    let rounds = people / 800;
    let text = include_str!("../../../tasks/adult-visits.toml").replace("rounds = 40", &format!("rounds = {rounds}"));
    let text = text.replace("average_from", "# average_from");
    let mut processes = Processes::new(text.parse().unwrap(), "");
    let mut deployment = processes.local.deployment.clone();
    deployment.servers.iter_mut().for_each(|server| server.url = server.url.replace("ws:", "wss:"));
    use_tls(&processes, certificates);
    processes.start_all().await;

    let (deployment, people, mut prepared) = (Arc::new(deployment), rounds * 800, Vec::new());
    while prepare && prepared.len() < people as usize {
        prepared.push(Prepared::new(&deployment).await);
    }
    let (mut crowd, mut memory, start) = (JoinSet::new(), Vec::new(), Instant::now());
    for visit in 1..=people {
        if crowd.len() == VISITING {
            crowd.join_next().await.unwrap().unwrap();
        }
        let (deployment, prepared) = (deployment.clone(), prepared.pop());
        crowd.spawn(async move {
            if let Some(prepared) = prepared {
                return prepared.visit(&deployment).await;
            }
            let seat = seat(&deployment, Invitation::unsigned(Seed::fresh()));
            let ending = camel_volunteer::run(&deployment, Some(&seat), &mut NativeHost::transient(drop)).await;
            // The last visitors may see the end before their receipts.
            assert!(matches!(ending.unwrap(), Ending::Delivered | Ending::Finished(_)));
        });
        if visit % (people / 10) == 0 {
            memory.push(processes.memory_mib("VmRSS:"));
        }
    }
    crowd.join_all().await;
    until(async || processes.get(Role::S1, "/status").await.contains("finished")).await;
    let (seconds, peak) = (start.elapsed().as_secs_f64(), processes.memory_mib("VmHWM:"));
    assert_eq!(processes.verify().await["reports"], 32 * people);
    json!({
        "visits": people, "seconds": seconds, "per_second": f64::from(people) / seconds, "peak_mib": peak,
        "mib_after_each_tenth": memory, "server_ms_per_visit": 1000.0 * processes.processor_seconds() / f64::from(people),
    })
}
