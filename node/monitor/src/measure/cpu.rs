//! How busy the processors have lately been.

use std::time::Duration;

use serde::{Deserialize, Serialize};
use skerry_base::{
    Result,
    env::{Pool, Pools},
};
use tokio::{
    sync::Mutex,
    time::{Instant, sleep},
};

use super::procfs::{self, Stat};

/// A share over less time would be mostly rounding, so the last one is given again.
const SHORTEST: Duration = Duration::from_secs(1);
/// A share over more time would not be news, so a short one is taken afresh.
const LONGEST: Duration = Duration::from_secs(120);
const AFRESH: Duration = Duration::from_millis(100);

/// Percentages of the time since the last reading.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct CpuUse {
    /// Of all the machine's processors.
    pub machine: u64,
    /// Of the processors that the node may use.
    pub process: u64,
}

#[derive(Default)]
pub(crate) struct CpuMeter(Mutex<Option<(Sample, CpuUse)>>);

#[derive(Clone, Copy)]
struct Sample {
    at: Instant,
    busy_ticks: u64,
    all_ticks: u64,
    process: Duration,
}

impl CpuMeter {
    /// `None` where the system does not say.
    pub async fn read(&self, pools: &Pools, processors: usize) -> Result<Option<CpuUse>> {
        let mut last = self.0.lock().await;
        let before = match *last {
            Some((sample, used)) if sample.at.elapsed() < SHORTEST => return Ok(Some(used)),
            Some((sample, _)) if sample.at.elapsed() < LONGEST => Some(sample),
            _ => {
                let sample = pools.admit(Pool::Io, Sample::take).await?;
                sleep(AFRESH).await;
                sample
            }
        };
        let now = pools.admit(Pool::Io, Sample::take).await?;
        *last = before.zip(now).map(|(before, now)| (now, now.since(before, processors)));
        Ok(last.map(|(_, used)| used))
    }
}

impl Sample {
    fn take() -> Option<Self> {
        let (machine, process) = (procfs::read("/proc/stat"), Stat::read("/proc/self/stat")?);
        // User, nice, system, idle, waiting for I/O, two kinds of interrupts, and stolen.
        let ticks: Vec<u64> = (1..=8).map(|place| procfs::word(&machine, place)).collect::<Option<_>>()?;
        let all_ticks = ticks.iter().sum();
        let busy_ticks = all_ticks - ticks[3] - ticks[4];
        Some(Self { at: Instant::now(), busy_ticks, all_ticks, process: process.user + process.system })
    }

    fn since(self, before: Self, processors: usize) -> CpuUse {
        let percent = |part: u64, all: u64| (part.saturating_mul(100) / all.max(1)).min(100);
        let available = (self.at - before.at).as_millis() as u64 * processors as u64;
        CpuUse {
            machine: percent(
                self.busy_ticks.saturating_sub(before.busy_ticks),
                self.all_ticks.saturating_sub(before.all_ticks),
            ),
            process: percent(self.process.saturating_sub(before.process).as_millis() as u64, available),
        }
    }
}
