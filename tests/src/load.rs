//! Many connected volunteers against three real servers: round time, and each server's memory.

use std::sync::Arc;
use std::time::Instant;

use camel_protocol::Role;
use camel_task::Task;
use camel_volunteer::Event;
use serde_json::{Value, json};
use tokio::task::JoinSet;

use crate::fixtures::{seat, task_text};
use crate::processes::{Processes, host};

fn memory_mib(process: u32, field: &str) -> f64 {
    let status = std::fs::read_to_string(format!("/proc/{process}/status")).expect("the benchmark reads Linux's /proc");
    let kib: f64 =
        status.lines().find_map(|line| line.strip_prefix(field)?.split_whitespace().next()?.parse().ok()).unwrap();
    (kib / 102.4).round() / 10.0
}

/// Every round needs all `volunteers`. Each sends 32 reports for a linear model of 1,570 parameters.
pub async fn load(volunteers: u32, rounds: u32) -> Value {
    let text = task_text(volunteers, rounds).replace("height = 2, width = 2", "height = 28, width = 28");
    let task: Task =
        text.replace("reports = 8", "reports = 32").replace("min_examples = 16", "min_examples = 32").parse().unwrap();
    let mut processes = Processes::new(task, "handshake_seconds = 120");
    processes.start_all().await;
    let ids = Role::ALL.map(|role| processes.children[role.index()].as_ref().and_then(|child| child.id()).unwrap());
    let deployment = Arc::new(processes.local.deployment.clone());

    let mut crowd = JoinSet::new();
    for _ in 0..volunteers {
        let (deployment, seat) = (deployment.clone(), seat(&deployment, processes.local.invite()));
        crowd.spawn(
            async move { camel_volunteer::run(&deployment, Some(&seat), &mut host(drop)).await.map(drop).unwrap() },
        );
    }
    let (mut ends, mut memory) = (Vec::new(), Vec::new());
    let observer = |event| {
        if let Event::Status(status) = event
            && status.round as usize > ends.len()
        {
            assert_eq!((status.round as usize, status.turnout), (ends.len() + 1, volunteers));
            ends.push(Instant::now());
            memory.push(ids.map(|id| memory_mib(id, "VmRSS:")));
        }
    };
    camel_volunteer::run(&deployment, None, &mut host(observer)).await.unwrap();
    crowd.join_all().await;

    let mut seconds: Vec<f64> = ends.windows(2).map(|pair| (pair[1] - pair[0]).as_secs_f64()).collect();
    seconds.sort_by(f64::total_cmp);
    json!({
        "volunteers": volunteers, "rounds": ends.len(), "median_round_seconds": seconds[seconds.len() / 2],
        "peak_mib": ids.map(|id| memory_mib(id, "VmHWM:")), "mib_after_each_round": memory,
    })
}
