//! Ids, units, dates, settings, errors and the five seams.

pub mod activity;
pub mod date;
pub mod env;
mod error;
mod format;
mod ids;
mod json;
pub mod limits;
pub mod log;
pub mod memory;
mod merge_policy;
pub mod pattern;
mod schedule;
pub mod settings;
pub mod text;
mod throttle;
pub mod units;

pub use error::{Error, Result, Status};
pub use format::{Format, Formats};
pub use ids::{ClusterUuid, DocumentIds, IndexUuid, InvalidId, JobId, MAX_ID_BYTES, NodeId, ShardId};
pub use json::Json;
pub use memory::{MemoryBudget, NodeMemory, Reservation};
pub use merge_policy::MergePolicy;
pub use schedule::Schedule;
pub use throttle::Throttle;

/// Skerry's own version, as opposed to the level of the Elasticsearch API that it speaks.
pub const VERSION: &str = env!("CARGO_PKG_VERSION");
