//! What all the shards of a node share.

use std::collections::BTreeMap;
use std::sync::{
    Arc, OnceLock, Weak,
    atomic::{AtomicU16, Ordering},
};

use parking_lot::Mutex;
use skerry_base::activity::Meters;
use skerry_base::env::{Clock, Env, FileSystem, ReadFile};
use skerry_base::{Format, Formats, MemoryBudget, Reservation};
use skerry_mapping::Mapping;
use skerry_segment::{Opener, SegmentError, Style};

use crate::buffer::Buffer;
use crate::shard::{Core, ShardConfig};
use crate::{Remote, Stub};

/// A builder counts in 32 bits, so no budget lets one grow beyond this.
const MAX_BUFFER_BYTES: u64 = 1 << 30;
/// The least that the updates of one batch may load.
const MIN_UPDATE_BYTES: u64 = 16 << 20;

/// Says why some JSON is no query that a percolator field of a mapping can keep.
type CheckQuery = fn(&Arc<Mapping>, &[u8]) -> Result<(), String>;

/// Limits for a whole node.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct StoreLimits {
    /// The memory for documents that are not in a segment yet.
    pub write_buffer_bytes: u64,
}

/// The node's side of its shards. Clones share it.
#[derive(Clone)]
pub struct Stores {
    pub(crate) files: Arc<dyn FileSystem>,
    pub(crate) clock: Arc<dyn Clock>,
    pub(crate) opener: Opener,
    late: Arc<Late>,
    limits: StoreLimits,
    budget: Arc<Mutex<Budget>>,
    check_query: Option<CheckQuery>,
}

/// What is set after the stores are made.
struct Late {
    format: AtomicU16,
    remote: OnceLock<Weak<dyn Remote>>,
    meters: Meters,
}

#[derive(Default)]
struct Budget {
    holders: BTreeMap<u64, Holder>,
    used: u64,
    /// `used`, in the node's budget.
    counted: Option<Reservation>,
    next_key: u64,
}

struct Holder {
    shard: Weak<Core>,
    buffer: Weak<Buffer>,
    bytes: u64,
}

/// One buffer's share of the budget, returned on drop.
pub(crate) struct Lease {
    budget: Arc<Mutex<Budget>>,
    key: u64,
}

impl Stores {
    /// A node's stores.
    pub fn new(env: Env, limits: StoreLimits) -> Self {
        Self {
            files: env.files,
            clock: env.clock,
            opener: Opener::new(),
            late: Arc::new(Late {
                format: Formats::RELEASED.oldest.into(),
                remote: OnceLock::new(),
                meters: Meters::default(),
            }),
            limits,
            budget: Arc::default(),
            check_query: None,
        }
    }

    /// These stores, whose primaries refuse a document with a query that fails `check`.
    #[must_use]
    pub fn checking_queries(self, check: CheckQuery) -> Self {
        Self { check_query: Some(check), ..self }
    }

    /// These stores, whose write buffers count in `memory`.
    #[must_use]
    pub fn counting_in(self, memory: &Arc<MemoryBudget>) -> Self {
        self.budget.lock().counted = Some(memory.count(0));
        self
    }

    /// These stores, in a build that supports `formats`.
    #[must_use]
    pub fn reading(self, formats: Formats) -> Self {
        Self { opener: Opener::reading(formats), ..self }
    }

    /// Has new segments written in the cluster's active format.
    pub fn set_format(&self, format: Format) {
        self.late.format.store(format, Ordering::SeqCst);
    }

    /// Has the segments that are kept elsewhere read through `remote`. Only the first call counts.
    pub fn set_remote(&self, remote: Weak<dyn Remote>) {
        self.late.remote.get_or_init(|| remote);
    }

    pub(crate) fn open_remote(&self, stub: Stub) -> Result<Arc<dyn ReadFile>, SegmentError> {
        let remote = self.late.remote.get().and_then(Weak::upgrade);
        let remote = remote.ok_or_else(|| skerry_base::Error::internal("no repository can be read now"));
        remote.and_then(|remote| remote.open(stub)).map_err(SegmentError::Remote)
    }

    pub(crate) fn style(&self, config: &ShardConfig) -> Style {
        Style { format: self.late.format.load(Ordering::SeqCst), ..config.style.clone() }
    }

    pub(crate) fn check_query(&self, mapping: &Arc<Mapping>, query: &[u8]) -> Result<(), String> {
        self.check_query.map_or(Ok(()), |check| check(mapping, query))
    }

    /// What its shards have done.
    pub fn meters(&self) -> &Meters {
        &self.late.meters
    }

    /// The memory that write buffers hold, without those that a writer is turning into segments.
    pub fn buffer_bytes(&self) -> u64 {
        self.budget.lock().used
    }

    pub(crate) fn lease(&self, shard: Weak<Core>, buffer: Weak<Buffer>) -> Lease {
        let mut budget = self.budget.lock();
        budget.next_key += 1;
        let key = budget.next_key;
        budget.holders.insert(key, Holder { shard, buffer, bytes: 0 });
        Lease { budget: Arc::clone(&self.budget), key }
    }

    /// How many bytes of stored sources the updates of one batch may load.
    pub(crate) fn update_room(&self) -> u64 {
        self.limits.write_buffer_bytes.saturating_mul(4).clamp(MIN_UPDATE_BYTES, MAX_BUFFER_BYTES)
    }

    /// Turns the largest buffers into segments until the node is within its budget.
    ///
    /// They may be any shard's: if a writer gave up only its own, idle shards would force tiny segments on it.
    pub(crate) fn enforce_budget(&self) {
        while let Some(Holder { shard, buffer, .. }) = self.claim_largest() {
            if let Some((shard, buffer)) = shard.upgrade().zip(buffer.upgrade()) {
                // A failure is that shard's own, which records it and reports it to its next caller.
                let _ = shard.call(|| shard.seal(&buffer));
            }
        }
    }

    fn claim_largest(&self) -> Option<Holder> {
        let (mut budget, limit) = (self.budget.lock(), self.limits.write_buffer_bytes);
        if budget.used <= limit.min(MAX_BUFFER_BYTES) {
            return None;
        }
        let (&key, largest) = budget.holders.iter().max_by_key(|(_, holder)| holder.bytes)?;
        (budget.used > limit || largest.bytes > MAX_BUFFER_BYTES).then(|| budget.remove(key))?
    }
}

impl Budget {
    fn remove(&mut self, key: u64) -> Option<Holder> {
        self.holders.remove(&key).inspect(|holder| self.set_used(self.used - holder.bytes))
    }

    fn set_used(&mut self, bytes: u64) {
        self.used = bytes;
        self.counted.iter_mut().for_each(|counted| counted.set(bytes));
    }
}

impl Lease {
    pub fn resize(&self, bytes: u64) {
        let budget = &mut *self.budget.lock();
        if let Some(holder) = budget.holders.get_mut(&self.key) {
            let before = std::mem::replace(&mut holder.bytes, bytes);
            budget.set_used(budget.used + bytes - before);
        }
    }
}

impl Drop for Lease {
    fn drop(&mut self) {
        self.budget.lock().remove(self.key);
    }
}
