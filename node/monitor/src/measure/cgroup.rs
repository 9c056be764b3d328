//! This process's control groups, of either version.

use std::{
    path::{Path, PathBuf},
    time::Duration,
};

use serde::{Deserialize, Serialize};

use super::procfs::{self, keyed, word};

#[derive(Serialize, Deserialize)]
pub(crate) struct Cgroup {
    pub usage: Option<CpuUsage>,
    pub cpu: Option<CpuQuota>,
    pub memory: Option<GroupMemory>,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct CpuUsage {
    pub group: String,
    pub time: Duration,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct CpuQuota {
    pub group: String,
    pub period_micros: u64,
    pub quota_micros: Option<u64>,
    pub periods: u64,
    pub throttled_periods: u64,
    pub throttled: Duration,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct GroupMemory {
    pub group: String,
    pub limit_bytes: Option<u64>,
    pub used_bytes: u64,
    /// Without the file pages that have not been used lately, as Kubernetes counts.
    pub working_bytes: u64,
}

/// The group of one controller.
struct Group {
    name: String,
    folder: PathBuf,
    is_unified: bool,
}

impl Cgroup {
    pub fn read() -> Self {
        let groups = procfs::read("/proc/self/cgroup");
        Self {
            usage: Group::find(&groups, "cpuacct").and_then(Group::usage),
            cpu: Group::find(&groups, "cpu").and_then(Group::quota),
            memory: Group::find(&groups, "memory").and_then(Group::memory),
        }
    }
}

impl Group {
    fn find(groups: &str, controller: &str) -> Option<Self> {
        let mut lines = groups.lines().filter_map(|line| line.split_once(':')?.1.split_once(':'));
        let own = lines.clone().find(|(controllers, _)| controllers.split(',').any(|name| name == controller));
        let (controllers, name) = own.or_else(|| lines.find(|(controllers, _)| controllers.is_empty()))?;
        let root = Path::new("/sys/fs/cgroup").join(controllers);
        // A container may see its own group as the root.
        let folder = Some(root.join(name.trim_start_matches('/'))).filter(|folder| folder.is_dir()).unwrap_or(root);
        Some(Self { name: name.to_owned(), folder, is_unified: own.is_none() })
    }

    fn file(&self, name: &str) -> String {
        procfs::read(self.folder.join(name))
    }

    fn usage(self) -> Option<CpuUsage> {
        let time = match self.is_unified {
            true => Duration::from_micros(keyed(&self.file("cpu.stat"), "usage_usec")?),
            false => Duration::from_nanos(word(&self.file("cpuacct.usage"), 0)?),
        };
        Some(CpuUsage { group: self.name, time })
    }

    fn quota(self) -> Option<CpuQuota> {
        let stat = self.file("cpu.stat");
        let (limits, throttled) = match self.is_unified {
            true => (self.file("cpu.max"), Duration::from_micros(keyed(&stat, "throttled_usec")?)),
            false => (
                self.file("cpu.cfs_quota_us") + &self.file("cpu.cfs_period_us"),
                Duration::from_nanos(keyed(&stat, "throttled_time")?),
            ),
        };
        Some(CpuQuota {
            group: self.name,
            period_micros: word(&limits, 1)?,
            quota_micros: word(&limits, 0),
            periods: keyed(&stat, "nr_periods")?,
            throttled_periods: keyed(&stat, "nr_throttled")?,
            throttled,
        })
    }

    fn memory(self) -> Option<GroupMemory> {
        let [limit, used, inactive] = match self.is_unified {
            true => ["memory.max", "memory.current", "inactive_file"],
            false => ["memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file"],
        };
        let used_bytes: u64 = word(&self.file(used), 0)?;
        Some(GroupMemory {
            limit_bytes: word(&self.file(limit), 0),
            used_bytes,
            working_bytes: used_bytes.saturating_sub(keyed(&self.file("memory.stat"), inactive).unwrap_or(0)),
            group: self.name,
        })
    }
}
