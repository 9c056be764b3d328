//! Whether memory, open files or disk grow while the work stays the same.

use std::collections::BTreeMap;
use std::time::Duration;

use anyhow::{Result, ensure};

use crate::kubernetes::{Pod, Usage};
use crate::progress::say;

const MIB: u64 = 1 << 20;
/// Fewer readings than this show no trend.
const ENOUGH: usize = 9;
/// For this long a new process starts threads and fills its allocator's pages, and a new cluster's data grows.
const WARM_UP: Duration = Duration::from_secs(10 * 60);

/// The readings that were taken after each round, with the cluster at rest.
#[derive(Default)]
pub struct Readings {
    /// By the pod's name and its container, since a restart hides what had grown.
    processes: BTreeMap<(String, String), Vec<(Duration, Usage)>>,
    volumes: Vec<u64>,
    bucket: Vec<u64>,
}

/// The median of each third of some readings.
#[derive(Clone, Copy)]
struct Trend([u64; 3]);

impl Trend {
    /// `None` if the readings are too few.
    fn of(readings: &[u64]) -> Option<Self> {
        let median = |third: usize| {
            let mut sorted = readings[third * readings.len() / 3..(third + 1) * readings.len() / 3].to_vec();
            sorted.sort_unstable();
            sorted[sorted.len() / 2]
        };
        (readings.len() >= ENOUGH).then(|| Self([0, 1, 2].map(median)))
    }

    /// Whether it rose by more than a quarter and `noise`, and kept rising or tripled. A smaller single step is a new
    /// role, such as the master's.
    fn creeps(self, noise: u64) -> bool {
        let Self([early, middle, late]) = self;
        let (rise, smaller_step) =
            (late.saturating_sub(early), middle.saturating_sub(early).min(late.saturating_sub(middle)));
        rise > early / 4 + noise && (smaller_step > rise / 4 || late > 3 * early)
    }
}

impl Readings {
    /// Takes in the usage of each pod and the bucket's size, at a time since the start.
    pub fn record(&mut self, at: Duration, pods: Vec<(Pod, Usage)>, bucket: u64) {
        if at >= WARM_UP {
            self.volumes.push(pods.iter().map(|(_, usage)| usage.disk).sum());
            self.bucket.push(bucket);
        }
        for (pod, usage) in pods {
            self.processes.entry((pod.name, pod.container_id)).or_default().push((at, usage));
        }
    }

    /// Says each trend, and fails if one creeps or if no node that takes writes lived long enough to tell.
    pub fn check(&self) -> Result<()> {
        let mut creeping = Vec::new();
        let mut judge = |what: String, readings: &[u64], unit: u64, noise: u64| {
            let trend = Trend::of(readings)?;
            let [early, middle, late] = trend.0.map(|value| value as f64 / unit as f64);
            let line = format!("{what} went from {early:.1} through {middle:.1} to {late:.1}");
            say(&line);
            creeping.extend(trend.creeps(noise).then_some(line));
            Some(())
        };
        judge("the MiB on all volumes".into(), &self.volumes, MIB, 4 * MIB);
        judge("the MiB in the bucket".into(), &self.bucket, MIB, 2 * MIB);
        let mut has_judged_a_writer = false;
        for ((name, _), readings) in &self.processes {
            let (Some((first, _)), Some((last, _))) = (readings.first(), readings.last()) else { continue };
            let whose = format!("of {name}, up to an age of {} minutes,", (*last - *first).as_secs() / 60);
            let warm = readings.iter().filter(|(at, _)| *at >= *first + WARM_UP);
            let (memory, files): (Vec<_>, Vec<_>) = warm.map(|(_, it)| (it.memory, it.files)).unzip();
            judge(format!("the MiB of memory {whose}"), &memory, MIB, 4 * MIB);
            let is_judged = judge(format!("the open files {whose}"), &files, 1, 8).is_some();
            has_judged_a_writer |= is_judged && name.starts_with("logs-hot");
        }
        ensure!(has_judged_a_writer, "no hot node lived long enough");
        ensure!(creeping.is_empty(), "{}", creeping.join("; "));
        Ok(())
    }
}
