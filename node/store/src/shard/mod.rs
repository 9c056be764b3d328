//! One copy of one shard.
//!
//! Locks are taken in this order: `merging`, `upkeep`, `ledger`, a buffer's content, `parts`, and then any other.

mod follow;
mod merge;
mod open;
mod read;
mod report;
mod sleep;
mod upkeep;
mod write;

use std::sync::atomic::{AtomicBool, AtomicI64, AtomicU64, Ordering::SeqCst};
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use parking_lot::{Mutex, RwLock};
use skerry_base::{MergePolicy, activity::Meter};
use skerry_mapping::{Limits, Mapping};
use skerry_segment::{SharedDictionary, Style, View};

use crate::directory::Directory;
use crate::ledger::Ledger;
use crate::log::Log;
use crate::parts::Parts;
use crate::retention::Retention;
use crate::{Result, StoreError, Stores};

pub use follow::{Change, Changes, Departures, Following, Refusal};
pub use merge::{Age, MergeGoal, Steering};
pub use report::{Detail, SegmentInfo};

/// What a shard takes from its index.
#[derive(Clone, Debug)]
pub struct ShardConfig {
    pub mapping: Arc<Mapping>,
    pub mapping_version: u64,
    pub limits: Limits,
    /// The size of uncommitted log at which a flush is due.
    pub flush_threshold_bytes: u64,
    /// How long a deleted document's version is remembered.
    pub gc_deletes: Duration,
    pub merge_policy: MergePolicy,
    /// Its format is the node's to say.
    pub style: Style,
    /// No log is trimmed, since the shards of another index follow it.
    pub keeps_log: bool,
    /// The most log that is kept for a lease.
    pub lease_bytes: u64,
    /// It takes the operations of another index's shard.
    pub follows: bool,
    /// It holds no segment open between searches.
    pub is_frozen: bool,
    /// Its segments are a snapshot's, and are never merged.
    pub is_mounted: bool,
}

impl ShardConfig {
    /// The time of the oldest delete that is still remembered.
    fn oldest_delete(&self, now: i64) -> i64 {
        now.saturating_sub(self.gc_deletes.as_millis().try_into().unwrap_or(i64::MAX))
    }
}

/// One copy of a shard on disk. Clones share it.
///
/// It owns no thread or timer. Calls that return a `Result` may wait for the disk, so they belong on a pool.
/// After one fails fatally, they all fail.
#[derive(Clone)]
pub struct Shard(pub(crate) Arc<Core>);

pub(crate) struct Core {
    pub stores: Stores,
    pub directory: Directory,
    config: Mutex<ShardConfig>,
    pub log: Log,
    /// Held while an entry is decided, logged and applied: this is the ordered section.
    ledger: Mutex<Ledger>,
    parts: Mutex<Parts>,
    dictionary: SharedDictionary,
    meter: Meter,
    /// Set while it has let go of its segments. Only one who has `calls` to itself sets it.
    asleep: Mutex<Option<Box<sleep::Asleep>>>,
    /// What searches see, and the last log entry in it.
    refreshed: Mutex<(View, u64)>,
    pub retention: Mutex<Retention>,
    /// Held for a refresh, a flush, a trim, and the end of a merge.
    upkeep: Mutex<()>,
    merging: Mutex<()>,
    /// The merge policy's last answer, so that polling needs no lock that writers hold.
    merge_due: AtomicBool,
    /// Read-locked by every running call.
    calls: RwLock<()>,
    closed: AtomicBool,
    failure: OnceLock<String>,
    term: AtomicU64,
    next_segment: AtomicU64,
    next_seq_no: AtomicU64,
    last_write_millis: AtomicI64,
}

impl Shard {
    /// Takes a new mapping or new settings. One with an older `mapping_version` is ignored.
    pub fn configure(&self, config: ShardConfig) {
        let mut current = self.0.config.lock();
        if config.mapping_version >= current.mapping_version {
            self.0.merge_due.fetch_or(config.merge_policy != current.merge_policy, SeqCst);
            *current = config;
        }
    }

    /// Where its work is counted.
    pub fn meter(&self) -> &Meter {
        &self.0.meter
    }

    /// Refuses writes and appends of lower terms. Once it returns, none of them can still reach the log.
    pub fn fence(&self, term: u64) {
        self.0.term.fetch_max(term, SeqCst);
        drop(self.0.ledger.lock());
    }

    /// Says what other copies may still need.
    ///
    /// No entry up to `global_checkpoint` will be rolled back; it never falls, and never passes this copy's last
    /// index. The safe commit and the log after it are kept, and so is the log from `keep_log_from`.
    pub fn set_retention(&self, global_checkpoint: u64, keep_log_from: Option<u64>) {
        self.0.retention.lock().keep_log_from = keep_log_from;
        self.0.log.raise_global_checkpoint(global_checkpoint);
    }

    /// Keeps the log from each of these entries, while that is within [`ShardConfig::lease_bytes`].
    pub fn set_leases(&self, firsts: Vec<u64>) {
        self.0.retention.lock().leases = firsts;
    }

    /// The sequence number that its next operation gets.
    pub fn next_seq_no(&self) -> u64 {
        self.0.next_seq_no.load(SeqCst)
    }

    /// Stops a running merge and waits for running calls. Afterwards nothing touches the directory.
    ///
    /// It neither syncs nor flushes: the next open replays the log.
    pub fn close(&self) {
        self.0.closed.store(true, SeqCst);
        let _no_calls = self.0.calls.write();
        self.0.log.close();
        *self.0.parts.lock() = Parts::default();
    }
}

impl std::fmt::Debug for Shard {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Shard").field("last_index", &self.last_index()).finish_non_exhaustive()
    }
}

impl Core {
    /// Runs a call that [`Shard::close`] must wait for.
    pub fn call<T>(&self, call: impl FnOnce() -> Result<T>) -> Result<T> {
        self.call_asleep(|| self.wake().and_then(|()| call()))
    }

    /// Likewise for a call that can do without the open segments.
    pub fn call_asleep<T>(&self, call: impl FnOnce() -> Result<T>) -> Result<T> {
        let _running = self.calls.read_recursive();
        self.check()?;
        self.record(call())
    }

    /// Runs a change that leaves the shard wrong if it stops half-way. Callers hold the lock that guards it, so
    /// whoever takes that lock next sees the failure.
    fn change<T>(&self, change: impl FnOnce() -> Result<T>) -> Result<T> {
        struct FailOnPanic<'a>(&'a OnceLock<String>);
        impl Drop for FailOnPanic<'_> {
            fn drop(&mut self) {
                if std::thread::panicking() {
                    self.0.get_or_init(|| "a change to it panicked".to_owned());
                }
            }
        }
        let _guard = FailOnPanic(&self.failure);
        self.check()?;
        self.record(change())
    }

    fn check(&self) -> Result<()> {
        if self.closed.load(SeqCst) {
            return Err(StoreError::Closed);
        }
        self.failure.get().map_or(Ok(()), |reason| Err(StoreError::Failed(reason.clone())))
    }

    fn record<T>(&self, result: Result<T>) -> Result<T> {
        result.inspect_err(|error| {
            if error.is_fatal() {
                self.failure.get_or_init(|| error.to_string());
            }
        })
    }

    fn style(&self) -> Style {
        self.stores.style(&self.config.lock())
    }

    fn now(&self) -> i64 {
        self.stores.clock.wall_millis()
    }
}
