//! Which threads use the processors, from the kernel's accounts of each.

use std::{collections::BTreeMap, sync::Arc, time::Duration};

use serde::{Deserialize, Serialize};
use skerry_base::{Result, env::Pool};
use skerry_transport::Call;
use tokio::time::{Instant, sleep_until};

use super::procfs::{self, Stat};
use crate::Monitor;

/// Asks a node to look at its threads `snapshots` times in `interval`.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct SampleThreads {
    pub interval: Duration,
    pub snapshots: u32,
}

impl Call for SampleThreads {
    const NAME: &'static str = "monitor/threads/1";
    type Reply = Sampled;
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Sampled {
    pub millis: i64,
    /// The time that really passed.
    pub interval: Duration,
    pub threads: Vec<ThreadUse>,
}

#[derive(Default, Serialize, Deserialize)]
pub(crate) struct ThreadUse {
    pub id: u32,
    pub name: String,
    pub running: Duration,
    /// Ready to run, with no processor free. Not every kernel says.
    pub delayed: Option<Duration>,
    /// In how many snapshots it had each of the kernel's states.
    pub states: BTreeMap<char, u32>,
}

struct Snapshot {
    stat: Stat,
    running: Duration,
    delayed: Option<Duration>,
}

pub(super) async fn sample(monitor: Arc<Monitor>, call: SampleThreads) -> Result<Sampled> {
    let env = monitor.actions.cluster().env();
    let (first, started) = (env.pools.admit(Pool::Io, snapshot).await?, Instant::now());
    let mut threads = BTreeMap::<u32, ThreadUse>::new();
    for number in 1..=call.snapshots {
        sleep_until(started + call.interval * number / call.snapshots).await;
        for (id, now) in env.pools.run(Pool::Io, snapshot).await? {
            // A thread that has started since had used nothing before.
            let (running, delayed) = first.get(&id).map_or_else(Default::default, |it| (it.running, it.delayed));
            let thread =
                threads.entry(id).or_insert_with(|| ThreadUse { id, name: now.stat.name, ..Default::default() });
            thread.running = now.running.saturating_sub(running);
            thread.delayed = now.delayed.map(|now| now.saturating_sub(delayed.unwrap_or_default()));
            *thread.states.entry(now.stat.state).or_default() += 1;
        }
    }
    Ok(Sampled {
        millis: env.clock.wall_millis(),
        interval: started.elapsed(),
        threads: threads.into_values().collect(),
    })
}

fn snapshot() -> BTreeMap<u32, Snapshot> {
    let thread = |entry: std::fs::DirEntry| {
        let (id, stat) = (entry.file_name().to_str()?.parse().ok()?, Stat::read(entry.path().join("stat"))?);
        // The scheduler's account is in nanoseconds, where the other is in ticks.
        let exact = procfs::read(entry.path().join("schedstat"));
        let nanos = |place| procfs::word(&exact, place).map(Duration::from_nanos);
        let running = nanos(0).filter(|time| !time.is_zero());
        let delayed = running.and(nanos(1));
        Some((id, Snapshot { running: running.unwrap_or(stat.user + stat.system), delayed, stat }))
    };
    std::fs::read_dir("/proc/self/task").into_iter().flatten().flatten().filter_map(thread).collect()
}
