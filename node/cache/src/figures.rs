//! What the cache counts.

use std::ops::AddAssign;

use serde::{Deserialize, Serialize};

/// The sizes of some reads or writes, in bytes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Tally {
    pub count: u64,
    pub sum: u64,
    pub min: u64,
    pub max: u64,
}

/// What has been moved for one shard, or for all.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct ShardFigures {
    /// Blocks that came from the cache's file.
    pub read: Tally,
    /// Blocks that went into it.
    pub written: Tally,
    /// Ranges that came from a source.
    pub fetched: Tally,
}

/// A node's cache, since the node started.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct CacheFigures {
    pub moved: ShardFigures,
    /// Regions that were given up to make room.
    pub evictions: u64,
    pub regions: u64,
    pub used_regions: u64,
    /// Of the disk, with the checksums.
    pub region_bytes: u64,
}

impl Tally {
    pub(crate) fn note(&mut self, bytes: u64) {
        *self += Self { count: 1, sum: bytes, min: bytes, max: bytes };
    }
}

impl AddAssign for Tally {
    fn add_assign(&mut self, other: Self) {
        if other.count > 0 {
            self.min = if self.count == 0 { other.min } else { self.min.min(other.min) };
            (self.count, self.sum, self.max) =
                (self.count + other.count, self.sum + other.sum, self.max.max(other.max));
        }
    }
}

impl AddAssign for ShardFigures {
    fn add_assign(&mut self, other: Self) {
        self.read += other.read;
        self.written += other.written;
        self.fetched += other.fetched;
    }
}
