//! A fetch that is under way, for other readers of its blocks to wait on.

use std::{ops::Range, sync::OnceLock};

use bytes::Bytes;
use skerry_base::Result;

pub(crate) struct Flight {
    pub blocks: Range<u64>,
    outcome: OnceLock<Result<Bytes>>,
}

impl Flight {
    pub fn new(blocks: Range<u64>) -> Self {
        Self { blocks, outcome: OnceLock::new() }
    }

    /// Only the first outcome counts.
    pub fn land(&self, outcome: impl FnOnce() -> Result<Bytes>) {
        self.outcome.get_or_init(outcome);
    }

    /// Whoever began it is running, and not in a queue, so this cannot starve a pool.
    pub fn wait(&self) -> Result<Bytes> {
        self.outcome.wait().clone()
    }
}
