//! One shard on disk: log, commits, live documents, refresh and merges.
//!
//! A [`Shard`] is the result of applying its log in order. A primary decides each batch and logs the outcome as one
//! entry; a replica appends the same bytes. Everything here is synchronous, and knows nothing of the cluster.
//! `docs/storage.md` describes the files.

mod assembly;
mod backup;
mod buffer;
mod codec;
mod commit;
mod directory;
mod entry;
mod error;
mod history;
mod judge;
mod ledger;
mod loan;
mod log;
mod merge_policy;
mod parts;
mod plan;
mod recovery;
mod request;
mod results;
mod retention;
mod segment_file;
mod shard;
mod stores;
mod stubs;
mod update;

pub use assembly::{Assembly, Reindexing};
pub use backup::Inventory;
pub use entry::Entries;
pub use error::{Result, StoreError, WriteError};
pub use history::{History, Position};
pub use loan::{Legacy, Loan, Piece, PieceInfo, Sieve};
pub use recovery::{FileInfo, Incoming, Pinned};
pub use request::{
    Action, BatchId, Document, Needs, Outcome, Precondition, ScriptedUpdate, Stats, Update, Write, WriteResult, Written,
};
pub use shard::{
    Age, Change, Changes, Departures, Detail, Following, MergeGoal, Refusal, SegmentInfo, Shard, ShardConfig, Steering,
};
pub use skerry_segment::{FieldUsage, Memory, Style, Tail, Usage, View};
pub use stores::{StoreLimits, Stores};
pub use stubs::{Remote, Stub};
pub use update::merge as merge_sources;
