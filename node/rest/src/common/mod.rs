//! What many routes share.

mod params;
mod replies;

pub use params::{EXPRESSION, TIMEOUTS, FRESHNESS, SOURCE_FILTER, expression, wildcards, definitions, waits, timeouts, freshness, preference, active_shards, source_filter, metrics, metrics_of};
pub use replies::{Human, acknowledged, defaults, settings_json, shard_counts, shard_failures, time_of_day, timestamp};
