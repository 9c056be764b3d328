//! One bounded cache on a node's disk, for the files of shards that are kept elsewhere.
//!
//! A [`CachedFile`] reads through the node's [`SharedCache`], and asks its [`Source`] for the blocks that are not there.
//! Everything here blocks, so it belongs on a pool.

mod cache;
mod disk;
mod figures;
mod file;
mod flight;
mod regions;

pub use cache::{CacheSize, SharedCache};
pub use figures::{CacheFigures, ShardFigures, Tally};
pub use file::{CachedFile, FileKey, Source};

/// The unit that is fetched, stored and checked.
pub const BLOCK: u64 = 64 << 10;
