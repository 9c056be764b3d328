//! The machine and this process.

use std::time::Duration;

use rustix::process::{Resource, getrlimit};
use serde::{Deserialize, Serialize};

use super::{
    cgroup::Cgroup,
    procfs::{self, Stat, keyed},
};

/// How much there is of something, and how much of that is taken.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(crate) struct Room {
    pub total: u64,
    pub used: u64,
}

impl Room {
    pub fn free(self) -> u64 {
        self.total.saturating_sub(self.used)
    }

    pub fn used_percent(self) -> f64 {
        100.0 * self.used as f64 / self.total.max(1) as f64
    }
}

#[derive(Serialize, Deserialize)]
pub(crate) struct SystemStats {
    /// Over 1, 5 and 15 minutes.
    pub load: Option<[f64; 3]>,
    /// The container's, if it has a limit. The page cache that can be given back counts as free.
    pub memory: Option<Room>,
    pub swap: Option<Room>,
    pub cgroup: Cgroup,
}

impl SystemStats {
    pub fn read(memory_bytes: u64) -> Self {
        let (loads, meminfo, cgroup) = (procfs::read("/proc/loadavg"), procfs::read("/proc/meminfo"), Cgroup::read());
        let load = || Some([procfs::word(&loads, 0)?, procfs::word(&loads, 1)?, procfs::word(&loads, 2)?]);
        let room = |total, free| {
            let total = keyed(&meminfo, total)?;
            Some(Room { total, used: total.saturating_sub(keyed(&meminfo, free)?) })
        };
        let memory = room("MemTotal", "MemAvailable").map(|machine| match &cgroup.memory {
            Some(group) if memory_bytes < machine.total => {
                Room { total: memory_bytes, used: group.working_bytes.min(memory_bytes) }
            }
            _ => machine,
        });
        Self { load: load(), memory, swap: room("SwapTotal", "SwapFree"), cgroup }
    }
}

#[derive(Serialize, Deserialize)]
pub(crate) struct ProcessStats {
    pub id: u32,
    pub cpu_time: Option<Duration>,
    pub open_files: Option<u64>,
    pub most_files: Option<u64>,
    pub threads: Option<u64>,
    pub virtual_bytes: Option<u64>,
    /// With the pages of mapped files, which the kernel can take back.
    pub resident_bytes: Option<u64>,
    /// Without them.
    pub anonymous_bytes: Option<u64>,
}

impl ProcessStats {
    pub fn read() -> Self {
        let status = procfs::read("/proc/self/status");
        Self {
            id: std::process::id(),
            cpu_time: Stat::read("/proc/self/stat").map(|stat| stat.user + stat.system),
            // The listing is itself one of them.
            open_files: std::fs::read_dir("/proc/self/fd").ok().map(|files| files.skip(1).count() as u64),
            most_files: getrlimit(Resource::Nofile).current,
            threads: keyed(&status, "Threads"),
            virtual_bytes: keyed(&status, "VmSize"),
            resident_bytes: keyed(&status, "VmRSS"),
            anonymous_bytes: keyed(&status, "RssAnon"),
        }
    }
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Platform {
    pub name: String,
    pub pretty_name: String,
    pub version: String,
    pub architecture: String,
    pub processors: usize,
}

impl Platform {
    pub fn read() -> Self {
        let (system, release) = (rustix::system::uname(), procfs::read("/etc/os-release"));
        let name = system.sysname().to_string_lossy().into_owned();
        let pretty_name = release.lines().find_map(|line| line.strip_prefix("PRETTY_NAME="));
        Self {
            pretty_name: pretty_name.map_or(&*name, |quoted| quoted.trim_matches('"')).to_owned(),
            name,
            version: system.release().to_string_lossy().into_owned(),
            architecture: system.machine().to_string_lossy().into_owned(),
            processors: std::thread::available_parallelism().map_or(1, usize::from),
        }
    }
}
