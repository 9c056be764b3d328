//! Whether memory, open files or disk grow while the work stays the same.

use std::collections::BTreeMap;
use std::time::Duration;

use anyhow::{Result, ensure};

use crate::kubernetes::{Pod, Usage};
use crate::progress::say;

const MIB: u64 = 1 << 20;
/// Fewer readings than this show no trend.
const ENOUGH: usize = 9;

/// The readings that were taken after each round, with the cluster at rest.
#[derive(Default)]
pub struct Readings {
    /// By the pod's name and its container, since a restart hides what had grown.
    processes: BTreeMap<(String, String), Vec<(Duration, Usage)>>,
    volumes: Vec<u64>,
    bucket: Vec<u64>,
}

/// The medians of the first and the last third of some readings.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Trend {
    early: u64,
    late: u64,
}

impl Trend {
    /// `None` if the readings are too few.
    pub fn of(readings: &[u64]) -> Option<Self> {
        let median = |part: &[u64]| {
            let mut sorted = part.to_vec();
            sorted.sort_unstable();
            sorted[sorted.len() / 2]
        };
        let third = readings.len() / 3;
        (readings.len() >= ENOUGH)
            .then(|| Self { early: median(&readings[..third]), late: median(&readings[readings.len() - third..]) })
    }

    /// Whether it rose by more than a quarter and `noise`.
    pub fn creeps(self, noise: u64) -> bool {
        self.late > self.early + self.early / 4 + noise
    }
}

impl Readings {
    /// Takes in the usage of each pod and the bucket's size, at a time since the start.
    pub fn record(&mut self, at: Duration, pods: Vec<(Pod, Usage)>, bucket: u64) {
        self.volumes.push(pods.iter().map(|(_, usage)| usage.disk).sum());
        self.bucket.push(bucket);
        for (pod, usage) in pods {
            self.processes.entry((pod.name, pod.container_id)).or_default().push((at, usage));
        }
    }

    /// Says each trend, and fails if one creeps or if no node lived long enough to tell.
    pub fn check(&self) -> Result<()> {
        let mut creeping = Vec::new();
        let mut judge = |what: String, readings: &[u64], unit: u64, noise: u64| {
            let trend = Trend::of(readings)?;
            let [early, late] = [trend.early, trend.late].map(|value| value as f64 / unit as f64);
            let line = format!("{what} went from {early:.1} to {late:.1}");
            say(&line);
            creeping.extend(trend.creeps(noise).then_some(line));
            Some(())
        };
        judge("the MiB on all volumes".into(), &self.volumes, MIB, 4 * MIB);
        judge("the MiB in the bucket".into(), &self.bucket, MIB, 2 * MIB);
        let mut has_judged_a_node = false;
        for ((name, _), readings) in &self.processes {
            let (Some((first, _)), Some((last, _))) = (readings.first(), readings.last()) else { continue };
            let whose = format!("of {name}, over {} minutes,", (*last - *first).as_secs() / 60);
            let (memory, files): (Vec<_>, Vec<_>) = readings.iter().map(|(_, it)| (it.memory, it.files)).unzip();
            judge(format!("the MiB of memory {whose}"), &memory, MIB, 4 * MIB);
            let is_judged = judge(format!("the open files {whose}"), &files, 1, 16).is_some();
            has_judged_a_node |= is_judged && !name.starts_with("skerry-operator");
        }
        ensure!(has_judged_a_node, "no node lived through {ENOUGH} readings");
        ensure!(creeping.is_empty(), "{}", creeping.join("; "));
        Ok(())
    }
}
