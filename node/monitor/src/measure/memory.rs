//! The memory budget, and its use.

use std::iter::Sum;

use serde::{Deserialize, Serialize};
use skerry_base::{MemoryBudget, NodeMemory};

use super::system::Room;

/// The budget, or one share of it.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(crate) struct Pot {
    pub limit: u64,
    pub used: u64,
    pub peak: u64,
    /// All that was ever drawn.
    pub drawn: u64,
    pub refusals: u64,
}

/// A [`NodeMemory`] at one moment.
#[derive(Serialize, Deserialize)]
pub(crate) struct MemoryStats {
    pub budget: Pot,
    pub requests: Pot,
    pub primaries: Pot,
    pub replicas: Pot,
    pub searches: Pot,
    pub replies: Pot,
    pub pages: Pot,
    pub write_buffers: Pot,
    pub caches: Pot,
}

impl Pot {
    fn of(budget: &MemoryBudget) -> Self {
        Self {
            limit: budget.limit(),
            used: budget.used(),
            peak: budget.peak(),
            drawn: budget.drawn(),
            refusals: budget.tripped(),
        }
    }

    pub fn room(self) -> Room {
        Room { total: self.limit, used: self.used }
    }
}

impl Sum for Pot {
    fn sum<I: Iterator<Item = Self>>(pots: I) -> Self {
        pots.fold(Self::default(), |a, b| Self {
            limit: a.limit.saturating_add(b.limit),
            used: a.used + b.used,
            peak: a.peak + b.peak,
            drawn: a.drawn.saturating_add(b.drawn),
            refusals: a.refusals + b.refusals,
        })
    }
}

impl MemoryStats {
    pub fn read(memory: &NodeMemory) -> Self {
        Self {
            budget: Pot::of(&memory.total),
            requests: Pot::of(&memory.requests),
            primaries: Pot::of(&memory.primaries),
            replicas: Pot::of(&memory.replicas),
            searches: Pot::of(&memory.searches),
            replies: Pot::of(&memory.replies),
            pages: Pot::of(&memory.pages),
            write_buffers: Pot::of(&memory.write_buffers),
            caches: Pot::of(&memory.caches),
        }
    }

    /// Each share, by name.
    pub fn uses(&self) -> [(&'static str, Pot); 8] {
        [
            ("requests", self.requests),
            ("primaries", self.primaries),
            ("replicas", self.replicas),
            ("searches", self.searches),
            ("replies", self.replies),
            ("pages", self.pages),
            ("write_buffers", self.write_buffers),
            ("caches", self.caches),
        ]
    }

    /// What a write holds on its coordinator, on its primary and on a replica.
    pub fn writes(&self) -> [Pot; 3] {
        [self.requests, self.primaries, self.replicas]
    }
}
