//! A node's one memory budget, and the share of it that each use may take.

use std::sync::{
    Arc,
    atomic::{AtomicBool, AtomicU64, Ordering::Relaxed},
};

use crate::{Error, Result, Status};

/// The setting that sizes the whole budget.
pub const TOTAL_SETTING: &str = "indices.breaker.total.limit";
/// The setting that sizes the share of bodies and of batches.
pub const REQUESTS_SETTING: &str = "indexing_pressure.memory.limit";
/// The setting that sizes the share of searches.
pub const SEARCHES_SETTING: &str = "indices.breaker.request.limit";

/// The budget by use. Whatever a share holds counts in `total` too.
#[derive(Clone, Debug)]
pub struct NodeMemory {
    pub total: Arc<MemoryBudget>,
    /// The bodies that clients have sent to this node, and what they are parsed into.
    pub requests: Arc<MemoryBudget>,
    /// Batches on their primaries, until every copy has them.
    pub primaries: Arc<MemoryBudget>,
    /// Searches and gets, on shards and where their results are joined.
    pub searches: Arc<MemoryBudget>,
    /// Log entries on replicas. They are never refused, since that would fail the copy.
    pub replicas: Arc<MemoryBudget>,
    /// Replies that their clients have not read yet.
    pub replies: Arc<MemoryBudget>,
    /// The pages of reindex and the by-query APIs.
    pub pages: Arc<MemoryBudget>,
    /// Documents that are not in a segment yet. The stores keep them within a size of their own.
    pub write_buffers: Arc<MemoryBudget>,
    /// Cached answers and filters, likewise.
    pub caches: Arc<MemoryBudget>,
}

/// A limit on bytes that many holders share.
#[derive(Debug)]
pub struct MemoryBudget {
    limit: u64,
    /// The one that refusals name.
    setting: &'static str,
    used: AtomicU64,
    drawn: AtomicU64,
    peak: AtomicU64,
    tripped: AtomicU64,
    /// If there is one: whether a holder has been let past the limit.
    overdraft: Option<AtomicBool>,
    parent: Option<Arc<MemoryBudget>>,
}

/// Bytes drawn from a [`MemoryBudget`], returned on drop.
#[derive(Debug)]
pub struct Reservation {
    budget: Arc<MemoryBudget>,
    bytes: u64,
    granted: u64,
    is_overdrawn: bool,
}

impl NodeMemory {
    /// A budget of `total` bytes, of which bodies and batches may each take `requests`, and searches `searches`.
    pub fn new(total: u64, requests: u64, searches: u64) -> Self {
        let whole = Arc::new(MemoryBudget::sized(total, TOTAL_SETTING));
        let share =
            |limit, setting| MemoryBudget { parent: Some(Arc::clone(&whole)), ..MemoryBudget::sized(limit, setting) };
        let open = || Arc::new(share(total, TOTAL_SETTING));
        Self {
            // A body grows as it is parsed. If none could pass the limit, all that fit at first might fail in turn.
            requests: Arc::new(MemoryBudget { overdraft: Some(false.into()), ..share(requests, REQUESTS_SETTING) }),
            primaries: Arc::new(share(requests, REQUESTS_SETTING)),
            searches: Arc::new(share(searches.min(total), SEARCHES_SETTING)),
            replicas: open(),
            replies: open(),
            pages: open(),
            write_buffers: open(),
            caches: open(),
            total: whole,
        }
    }

    /// The most that one body or page may have. It is copied a few times on its way into a shard and to a replica.
    pub fn largest_body(&self) -> u64 {
        self.total.limit / 4
    }
}

impl MemoryBudget {
    /// A budget of `limit` bytes that is no part of a node's.
    pub fn new(limit: u64) -> Arc<Self> {
        Arc::new(Self::sized(limit, SEARCHES_SETTING))
    }

    fn sized(limit: u64, setting: &'static str) -> Self {
        let (used, drawn, peak, tripped) = Default::default();
        Self { limit, setting, used, drawn, peak, tripped, overdraft: None, parent: None }
    }

    /// The bytes that all holders together may draw.
    pub fn limit(&self) -> u64 {
        self.limit
    }

    /// The bytes that they hold now.
    pub fn used(&self) -> u64 {
        self.used.load(Relaxed)
    }

    /// All the bytes that were ever drawn.
    pub fn drawn(&self) -> u64 {
        self.drawn.load(Relaxed)
    }

    /// The most that they have held at once.
    pub fn peak(&self) -> u64 {
        self.peak.load(Relaxed)
    }

    /// How often a holder was refused. A refusal by the total counts there and in the holder's share.
    pub fn tripped(&self) -> u64 {
        self.tripped.load(Relaxed)
    }

    /// Counts a refusal that a holder has made itself.
    pub fn trip(&self) {
        self.tripped.fetch_add(1, Relaxed);
    }

    /// Draws `bytes`, or fails with a 429.
    pub fn reserve(self: &Arc<Self>, bytes: u64) -> Result<Reservation> {
        let mut reservation = self.granting(0);
        reservation.grow(bytes)?;
        Ok(reservation)
    }

    /// An empty reservation whose first `bytes` are counted but never refused, so that small work outlasts a flood.
    pub fn granting(self: &Arc<Self>, bytes: u64) -> Reservation {
        Reservation { budget: Arc::clone(self), bytes: 0, granted: bytes, is_overdrawn: false }
    }

    /// Counts `bytes` that are in memory whether there is room or not. Others are refused in their place.
    pub fn count(self: &Arc<Self>, bytes: u64) -> Reservation {
        let mut reservation = self.granting(0);
        reservation.set(bytes);
        reservation
    }

    fn note_drawn(&self, bytes: u64) {
        self.drawn.fetch_add(bytes, Relaxed);
        // A new peak is rare, and reading costs less than writing.
        if self.used() > self.peak() {
            self.peak.fetch_max(self.used(), Relaxed);
        }
    }

    fn with_parent(&self) -> impl Iterator<Item = &Self> {
        std::iter::once(self).chain(self.parent.as_deref())
    }

    /// Adds `bytes` if they fit, or if `may_pass` says so of the bytes in use.
    fn draw(&self, bytes: u64, mut may_pass: impl FnMut(u64) -> bool) -> Result<()> {
        let draw = |used: u64| used.checked_add(bytes).filter(|sum| *sum <= self.limit || may_pass(used));
        self.used.fetch_update(Relaxed, Relaxed, draw).map(drop).map_err(|used| {
            self.trip();
            let Self { limit, setting, .. } = self;
            let reason = format!(
                "rejected a request for [{bytes}] more bytes: [{used}] are in use, and [{setting}] allows [{limit}]"
            );
            match *setting {
                REQUESTS_SETTING => Error::rejected(reason),
                _ => Error::new(Status::TooManyRequests, "circuit_breaking_exception", reason)
                    .with("durability", "TRANSIENT"),
            }
        })
    }
}

impl Reservation {
    /// The bytes that it holds.
    pub fn bytes(&self) -> u64 {
        self.bytes
    }

    /// Draws `bytes` more, or fails with a 429. A share never refuses its only holder, whom waiting could not help.
    pub fn grow(&mut self, bytes: u64) -> Result<()> {
        let (budget, held) = (&*self.budget, self.bytes);
        if bytes == 0 || held.saturating_add(bytes) <= self.granted {
            self.set(held + bytes);
            return Ok(());
        }
        budget.draw(bytes, |used| {
            let takes_overdraft = || budget.overdraft.as_ref().is_some_and(|taken| !taken.swap(true, Relaxed));
            self.is_overdrawn = self.is_overdrawn || (held > 0 && takes_overdraft());
            self.is_overdrawn || used == held
        })?;
        if let Some(Err(refusal)) = budget.parent.as_ref().map(|parent| parent.draw(bytes, |_| false)) {
            budget.used.fetch_sub(bytes, Relaxed);
            budget.trip();
            return Err(refusal);
        }
        for budget in budget.with_parent() {
            budget.note_drawn(bytes);
        }
        self.bytes += bytes;
        Ok(())
    }

    /// Makes it `bytes`, whether there is room or not.
    pub fn set(&mut self, bytes: u64) {
        let held = std::mem::replace(&mut self.bytes, bytes);
        for budget in self.budget.with_parent() {
            if bytes > held {
                budget.used.fetch_add(bytes - held, Relaxed);
                budget.note_drawn(bytes - held);
            } else if bytes < held {
                budget.used.fetch_sub(held - bytes, Relaxed);
            }
        }
    }
}

impl Drop for Reservation {
    fn drop(&mut self) {
        self.set(0);
        if let Some(taken) = self.budget.overdraft.as_ref().filter(|_| self.is_overdrawn) {
            taken.store(false, Relaxed);
        }
    }
}
