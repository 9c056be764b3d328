//! What many routes share.

mod master;
mod params;
mod replies;

pub use master::{change, state};
pub use params::{
    EXPRESSION, FRESHNESS, SOURCE_FILTER, TIMEOUTS, active_shards, definitions, expression, freshness, metrics,
    metrics_of, preference, source_filter, timeouts, waits, wildcards,
};
pub use replies::{Human, acknowledged, defaults, settings_json, shard_counts, shard_failures, time_of_day, timestamp};
