//! The volume of the data directory.

use std::{path::Path, time::Duration};

use rustix::fs::{major, minor, stat, statvfs};
use serde::{Deserialize, Serialize};

use super::{
    procfs::{self, word},
    system::Room,
};

const SECTOR_BYTES: u64 = 512;

#[derive(Serialize, Deserialize)]
pub(crate) struct DiskStats {
    pub path: String,
    /// With its device's number, which tells whether two nodes of a host share it.
    pub space: Option<(u64, Space)>,
    pub mount: Option<Mount>,
    pub device: Option<Device>,
}

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(crate) struct Space {
    pub total: u64,
    pub free: u64,
    /// The part of that which this process may use.
    pub available: u64,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Mount {
    pub point: String,
    pub source: String,
    pub kind: String,
}

/// What a block device has done since the machine started, for every process.
#[derive(Serialize, Deserialize)]
pub(crate) struct Device {
    pub name: String,
    pub reads: u64,
    pub read_bytes: u64,
    pub writes: u64,
    pub written_bytes: u64,
    pub busy: Duration,
}

impl DiskStats {
    pub fn read(data: &Path) -> Self {
        let path = data.canonicalize().unwrap_or_else(|_| data.to_owned());
        let number = stat(&path).ok().map(|stat| stat.st_dev);
        let space = statvfs(&path).ok().map(|volume| {
            let bytes = |blocks: u64| blocks.saturating_mul(volume.f_frsize);
            Space { total: bytes(volume.f_blocks), free: bytes(volume.f_bfree), available: bytes(volume.f_bavail) }
        });
        Self {
            space: number.zip(space),
            mount: mount_of(&path),
            device: number.and_then(|number| device(major(number), minor(number))),
            path: path.to_string_lossy().into_owned(),
        }
    }

    /// As the watermarks see it.
    pub fn room(&self) -> Option<Room> {
        self.space.map(|(_, space)| Room { total: space.total, used: space.total.saturating_sub(space.available) })
    }
}

fn mount_of(path: &Path) -> Option<Mount> {
    let mounts = procfs::read("/proc/self/mounts");
    let mount = |line| {
        Some(Mount {
            source: word(line, 0)?,
            point: word::<String>(line, 1)?.replace("\\040", " "),
            kind: word(line, 2)?,
        })
    };
    // Of equals the last is on top.
    mounts
        .lines()
        .filter_map(mount)
        .filter(|mount| path.starts_with(&mount.point))
        .max_by_key(|mount| mount.point.len())
}

fn device(major: u32, minor: u32) -> Option<Device> {
    let devices = procfs::read("/proc/diskstats");
    let line = devices.lines().find(|line| (word(line, 0), word(line, 1)) == (Some(major), Some(minor)))?;
    let bytes = |place| word::<u64>(line, place)?.checked_mul(SECTOR_BYTES);
    Some(Device {
        name: word(line, 2)?,
        reads: word(line, 3)?,
        read_bytes: bytes(5)?,
        writes: word(line, 7)?,
        written_bytes: bytes(9)?,
        busy: Duration::from_millis(word(line, 12)?),
    })
}
