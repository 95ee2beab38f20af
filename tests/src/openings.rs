//! Killing servers while they open tally studies, and then accounting for every visit.

use std::time::{Duration, Instant};

use camel_native_host::NativeHost;
use camel_protocol::Role::{self, S1, S2, S3};
use camel_protocol::{Generator, Seed};
use camel_volunteer::Event;
use futures::future::join_all;
use serde::Serialize;

use crate::fixtures::tally_text;
use crate::processes::{Processes, eventually, until};
use crate::visitors::{Study, visit};

const FLOOR: u32 = 4;

/// Enough that an opening takes some tens of milliseconds.
const COVER_PER_CELL: u32 = 1000;

/// Who is killed together.
const VICTIMS: [&[Role]; 9] = [&[S1], &[S1], &[S2], &[S2], &[S3], &[S3], &[S1, S2], &[S2, S3], &[S1, S2, S3]];

#[derive(Default, Serialize)]
pub struct Figures {
    pub studies: u32,
    pub kills: u32,
    /// Those after which a holder had closed a roster, and not agreed on it.
    pub kills_between_close_and_agreement: u32,
    /// Those of them after which S3 had recorded that roster, so that only its stored opening could save it.
    pub kills_after_the_record: u32,
    pub visits: usize,
    pub counted_once: usize,
}

struct Soak {
    study: Study,
    generator: Generator,
    /// About how long a roster takes from Close to agreement.
    window: Duration,
}

impl Soak {
    fn agreed(&self) -> u64 {
        [S1, S2].map(|holder| self.study.number(holder, "SELECT round FROM state")).into_iter().min().unwrap()
    }

    fn has_closed(&self, round: u64) -> bool {
        let query = "SELECT (SELECT count(*) FROM closed) + (SELECT count(*) FROM opened)";
        [S1, S2].into_iter().any(|holder| self.study.number(holder, query) >= round)
    }

    async fn wait(&self, holds: impl Fn(&Self) -> bool) {
        eventually(async {
            while !holds(self) {
                tokio::time::sleep(Duration::from_millis(1)).await;
            }
        })
        .await;
    }

    /// Kills some servers at a random moment of the next `within`, and starts them again.
    async fn strike(&mut self, round: u64, within: Duration, figures: &mut Figures) {
        tokio::time::sleep(within.mul_f64(self.generator.below(1000) as f64 / 1000.0)).await;
        let victims = VICTIMS[self.generator.below(VICTIMS.len())];
        for &role in victims {
            self.study.processes.kill(role).await;
        }
        let is_between = self.has_closed(round) && self.agreed() < round;
        let is_recorded = is_between && self.study.number(S3, "SELECT count(*) FROM opened") >= round;
        figures.kills += victims.len() as u32;
        figures.kills_between_close_and_agreement += u32::from(is_between) * victims.len() as u32;
        figures.kills_after_the_record += u32::from(is_recorded) * victims.len() as u32;
        victims.iter().for_each(|&role| self.study.processes.start(role));
    }

    /// Has `people` visit, and sees their roster through. A short one needs the organiser's close.
    async fn round(&mut self, round: u64, people: u32, figures: &mut Figures) {
        let local = &self.study.processes.local;
        let (deployment, invitation, request) = (local.deployment.clone(), local.invite(), local.close_request());
        let visitors = tokio::spawn(async move {
            let visits = join_all((0..people).map(|_| visit(&deployment))).await;
            if people < FLOOR {
                camel_volunteer::close(&deployment, &invitation, request, &mut NativeHost::transient(drop))
                    .await
                    .unwrap();
            }
            visits
        });
        if self.generator.below(4) == 0 {
            self.strike(round, Duration::from_millis(100), figures).await;
        }
        self.wait(|soak| soak.has_closed(round)).await;
        let (start, strikes) = (Instant::now(), self.generator.below(4));
        for strike in 0..strikes {
            // The later ones fall into the recovery, which begins once the links are back.
            let relinking = Duration::from_millis(if strike == 0 { 0 } else { 150 });
            self.strike(round, self.window + relinking, figures).await;
        }
        self.wait(|soak| soak.agreed() >= round).await;
        if strikes == 0 {
            self.window = (self.window + start.elapsed()) / 2;
        }
        self.study.visits.extend(visitors.await.unwrap());
    }

    async fn account(&self, figures: &mut Figures) {
        let (study, mut left_out) = (&self.study, None);
        let local = &study.processes.local;
        let mut host = NativeHost::transient(|event| {
            if let Event::Intake(intake) = event {
                left_out = Some(intake.left_out);
            }
        });
        let (round, published) =
            eventually(camel_volunteer::close(&local.deployment, &local.invite(), local.close_request(), &mut host))
                .await
                .unwrap();
        let counts = local.deployment.task.tallies().unwrap().read(round, &published).unwrap();
        let (audit, openings) = (study.processes.verify().await, study.openings(1));
        figures.visits += openings.len();
        figures.counted_once += openings.iter().filter(|&&count| count == 1).count();
        assert_eq!(
            (figures.counted_once, counts.people() as usize, left_out),
            (figures.visits, openings.len(), Some(0))
        );
        assert_eq!(audit["rounds"], audit["spent"]);
        until(async || [S1, S2].iter().all(|&holder| !local.folder(holder).join("output.bin").exists())).await;
        assert!(study.remains().is_empty());
    }
}

/// Plays tally studies until servers have been killed `kills` times. Half have one round. Half end with a short one.
pub async fn soak(kills: u32, seed: u64) -> Figures {
    let (mut figures, mut seeds) = (Figures::default(), Seed::public("openings", seed).generator());
    let mut window = Duration::from_millis(50);
    while figures.kills < kills {
        let (rounds, is_closed) = ([1, 1, 3, 6][seeds.below(4)], figures.studies % 2 == 0);
        let task = tally_text(FLOOR, rounds, COVER_PER_CELL).parse().unwrap();
        let mut processes = Processes::new(task, "failed_attempts = 100000");
        processes.start_all().await;
        let mut soak =
            Soak { study: Study { processes, visits: Vec::new() }, generator: seeds.seed().generator(), window };
        for round in 1..=rounds {
            let short = (is_closed && round == rounds).then(|| 1 + seeds.below(FLOOR as usize - 1) as u32);
            soak.round(round.into(), short.unwrap_or(FLOOR), &mut figures).await;
        }
        soak.account(&mut figures).await;
        (figures.studies, window) = (figures.studies + 1, soak.window);
    }
    figures
}
