//! A bad day: changes and faults in a seeded order, on the overlay `hot-warm-cold`, under steady traffic.
//!
//! The data stays the same size, so whatever keeps growing is a leak. A restart would hide one, so the second half
//! has no upgrades, and one host then suffers only partitions.

pub mod creep;
pub mod plan;
mod rounds;

use std::cell::Cell;
use std::collections::VecDeque;
use std::time::{Duration, Instant, SystemTime, UNIX_EPOCH};

use anyhow::{Context, Result, ensure};
use k8s_openapi::jiff::Timestamp;
use reqwest::Method;
use serde_json::{Value, json};
use skerry_base::env::SeededRandom;

use self::creep::Readings;
use self::plan::Round;
use self::rounds::Day;
use super::overlay::{self, Ages};
use crate::kubernetes::{Bucket, Cluster, Namespace, PATIENCE, Pod, Run, Usage};
use crate::progress::{eventually, meanwhile, say};
use crate::workload::stream::{STREAM, Stream};
use crate::workload::{Workload, impatiently};

const AGES: Ages = Ages { rollover: 60, warm: 30, cold: 150, frozen: 300, delete: 480 };
/// Each round writes to a new index beside the stream. They take turns with these names.
const INDICES: [&str; 3] = ["round-a", "round-b", "round-c"];
/// Between two nodes: five lanes, each way.
const CONNECTIONS: usize = 10;
const SNAPSHOTS_KEPT: usize = 3;
/// The life of a backing index.
const LIFE: Duration = Duration::from_secs(AGES.delete + AGES.rollover);
/// A shorter run has too few readings.
const CREEP_SHOWS_AFTER: Duration = Duration::from_secs(45 * 60);

struct Soak<'a> {
    here: &'a Namespace<'a>,
    logs: &'a Cluster<'a>,
    bucket: &'a Bucket<'a>,
    stream: Stream<'a>,
    /// Whether this round excuses failed requests.
    may_fail: Cell<bool>,
    failed_writes: Cell<usize>,
}

pub(super) async fn run(here: &Namespace<'_>) -> Result<()> {
    let options = &here.kubernetes.options;
    let seed = options.seed.unwrap_or(SystemTime::now().duration_since(UNIX_EPOCH)?.as_secs());
    say(format!("seed {seed}"));
    let bucket = Bucket::start(here.kubernetes).await?;
    let mut edits = AGES.edits();
    edits.extend([
        // One in each zone, so that the host which is spared has one.
        ("logs-hot", "/spec/count".into(), json!(3)),
        ("nightly", "/spec/schedule".into(), json!("0 * * * * ?")),
        ("nightly", "/spec/retention".into(), json!({"expireAfter": "30d", "maxCount": SNAPSHOTS_KEPT})),
        ("nightly", "/spec/verify".into(), json!({"schedule": "30 0/2 * * * ?"})),
    ]);
    overlay::apply(here, &bucket, edits).await?;
    here.policy_ready().await?;
    let logs = here.connect().await?;
    let stream = Stream::new(&logs.client, Duration::from_secs(AGES.delete));
    eventually("the first write makes the data stream", 60, async || stream.write().await).await?;

    let soak =
        Soak { here, logs: &logs, bucket: &bucket, stream, may_fail: Cell::default(), failed_writes: Cell::default() };
    let day = soak.live(seed, Duration::from_secs(options.minutes.saturating_mul(60)));
    meanwhile(async || soak.write().await, day).await.with_context(|| format!("seed {seed}"))
}

impl<'a> Soak<'a> {
    async fn write(&self) -> Result<()> {
        let may_fail = self.may_fail.get();
        if let Err(error) = impatiently(may_fail, self.stream.write()).await {
            ensure!(may_fail || self.may_fail.get(), "a write to the stream failed: {error:#}");
            self.failed_writes.update(|count| count + 1);
        }
        Ok(())
    }

    async fn live(&self, seed: u64, duration: Duration) -> Result<()> {
        let (random, began, uuid) = (SeededRandom::new(seed), Instant::now(), self.here.status().await?.uuid);
        let (mut day, mut readings) = (Day::begin(self.here, self.logs).await?, Readings::default());
        let (mut indices, mut acknowledged) = (VecDeque::new(), 0);
        for (number, name) in (1..).zip(INDICES.iter().cycle()).take_while(|_| began.elapsed() < duration) {
            let is_early = began.elapsed() < duration / 2;
            if !is_early {
                day.spare_the_operators_host().await?;
            }
            if indices.len() == INDICES.len() {
                indices.pop_front();
                self.delete(name).await?;
            }
            let (round, index) = (Round::random(&random, is_early), self.logs.index(name, 3, 1).await?);
            say(format!("round {number}: {round:?}"));
            self.round(&mut day, &round, &index).await.with_context(|| format!("round {number}, {round:?}"))?;
            for earlier in &indices {
                Workload::check_documents(earlier).await?;
            }
            acknowledged += index.acknowledged();
            indices.push_back(index);
            self.read(began.elapsed(), &mut readings).await?;
        }
        self.logs.check_uuid(&uuid).await?;
        self.check_upkeep(duration).await?;
        day.settle().await?;
        self.logs.check_no_marks().await?;
        let (found, failed) = (acknowledged + self.stream.acknowledged(), self.failed_writes.get());
        say(format!(
            "{}; all {found} acknowledged documents were found; {failed} writes to the stream failed",
            day.summary()
        ));
        if duration < CREEP_SHOWS_AFTER {
            say(format!("creep is not judged in a run of less than {} minutes", CREEP_SHOWS_AFTER.as_secs() / 60));
            return Ok(());
        }
        readings.check()
    }

    /// An index cannot be deleted while the scheduled snapshot reads it. No other refusal is tried again.
    async fn delete(&self, index: &str) -> Result<()> {
        eventually(&format!("no snapshot holds {index}"), 60, async || {
            match self.logs.client.call::<Value>(Method::DELETE, &format!("/{index}")).await {
                Err(error) if format!("{error:#}").contains("snapshot_in_progress_exception") => Err(error),
                outcome => Ok(outcome.map(drop)),
            }
        })
        .await?
    }

    /// Ends with the cluster at rest and every document found.
    async fn round(&self, day: &mut Day<'_>, round: &Round, index: &Workload<'a>) -> Result<()> {
        let began = Instant::now();
        self.may_fail.set(round.excuses_failures());
        if round.excuses_failures() {
            index.through_faults(day.play(round)).await?;
        } else {
            index.without_failures(day.play(round)).await?;
        }
        self.may_fail.set(false);
        self.stream.write().await.context("the stream takes no write")?;
        eventually("the copies agree", 60, async || index.check_copies(3, 2).await).await?;
        self.logs.client.call::<Value>(Method::POST, &format!("/{STREAM}/_refresh")).await?;
        self.stream.search().await?;
        ensure!(
            began.elapsed().as_secs() < AGES.delete,
            "the round took so long that documents may have gone unchecked"
        );
        Ok(())
    }

    async fn read(&self, at: Duration, readings: &mut Readings) -> Result<()> {
        let (members, mut usages) = (self.here.pods().await?, Vec::new());
        for pod in &members {
            usages.push(self.usage(pod.clone(), &members).await?);
        }
        // An operator that was cut off gives up its Lease and restarts, and its pod's status lags behind.
        let operator = async || self.usage(self.here.kubernetes.operator().leader().await?, &members).await;
        usages.push(eventually("the operator is measured", 60, operator).await?);
        let each =
            usages.iter().map(|(pod, it)| format!("{} {}/{}/{}", pod.name, it.memory >> 10, it.files, it.disk >> 10));
        // It fails when retention deletes what it is about to count.
        let bucket = eventually("the bucket is measured", 30, async || self.bucket.size().await).await?;
        say(format!("KiB of memory, files, KiB of disk: {}; bucket {}", Vec::from_iter(each).join(", "), bucket >> 10));
        readings.record(at, usages, bucket);
        Ok(())
    }

    async fn usage(&self, pod: Pod, members: &[Pod]) -> Result<(Pod, Usage)> {
        let hosts = self.here.kubernetes.hosts();
        let (mut usage, peers) = (hosts.usage(&pod).await?, hosts.peers(&pod).await?);
        // These come and go with the size of the cluster. Any more, or any to a pod that has gone, do count.
        let needed = |member: &Pod| peers.iter().filter(|peer| **peer == member.ip).count().min(CONNECTIONS) as u64;
        usage.files = usage.files.saturating_sub(members.iter().map(needed).sum());
        Ok((pod, usage))
    }

    /// Backups and ageing have gone on, and have left nothing behind.
    async fn check_upkeep(&self, duration: Duration) -> Result<()> {
        let end = Timestamp::now();
        let is_new = |run: &Option<Run>| {
            run.as_ref().is_some_and(|run| run.time.parse().is_ok_and(|time: Timestamp| time > end))
        };
        eventually("a new snapshot has succeeded, and a drill has passed", PATIENCE, async || {
            let status = self.here.policy().await?;
            status.check("Ready", true)?;
            ensure!(is_new(&status.last_success) && is_new(&status.last_verified), "{status:?}");
            Ok(())
        })
        .await?;
        eventually("old indices and snapshots are gone", PATIENCE, async || {
            self.stream.search().await?;
            self.stream.check_deleted(Duration::from_secs(AGES.rollover))?;
            let listed: Value = self.logs.get("/_snapshot/nightly/_all").await?;
            let names = listed["snapshots"].as_array().into_iter().flatten().map(|it| &it["snapshot"]);
            let (names, mounted) = (Vec::from_iter(names), (AGES.delete - AGES.cold).div_ceil(AGES.rollover) as usize);
            ensure!(names.len() <= SNAPSHOTS_KEPT + mounted + 1, "the repository has {names:?}");
            Ok(())
        })
        .await?;
        if duration > 2 * LIFE {
            self.stream.check_journey(&["partial-"])?;
        }
        Ok(())
    }
}
