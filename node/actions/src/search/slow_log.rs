//! Logging a phase of a search that was slow on one shard.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use skerry_base::{ShardId, activity::Timing, log, log_at, units::format_duration};
use skerry_search::SearchRequest;
use skerry_state::Index;

use super::SearchOptions;
use crate::Actions;

/// A search may have megabytes of terms, and this goes to each of its shards.
const MOST_SOURCE_BYTES: usize = 16 << 10;

/// What only the coordinator knows of a search. It travels only to the shards of an index with a slow log.
#[derive(Debug, Serialize, Deserialize)]
pub(super) struct Asked {
    opaque_id: Option<Arc<str>>,
    source: String,
    total_shards: usize,
}

/// The slow log of one search on one shard, if its index has one.
pub(super) struct SlowLog(Option<(Arc<Asked>, Arc<Index>, ShardId)>);

impl Asked {
    pub fn new(options: &SearchOptions, total_shards: usize) -> Arc<Self> {
        let source = String::from_utf8_lossy(&options.source[..options.source.len().min(MOST_SOURCE_BYTES)]);
        Arc::new(Self { opaque_id: log::opaque_id(), source: source.lines().map(str::trim).collect(), total_shards })
    }
}

/// A macro, since a line's target must be a constant.
macro_rules! phase {
    ($name:ident, $target:literal, $message:literal) => {
        pub fn $name(&self, request: &SearchRequest, timing: Timing) {
            let Some((asked, index, shard)) = &self.0 else { return };
            let took = timing.elapsed();
            let Some(level) = index.settings.slow_logs.as_ref().and_then(|logs| logs.$name.level(took)) else { return };
            log_at!(
                level,
                target: $target,
                index = &*index.name,
                shard = shard.number,
                took = format_duration(took),
                took_millis = took.as_millis() as u64,
                total_shards = asked.total_shards,
                stats = (!request.groups.is_empty()).then(|| request.groups.join(",")),
                opaque_id = asked.opaque_id.as_deref(),
                source = asked.source,
                $message
            );
        }
    };
}

impl SlowLog {
    pub fn of(actions: &Actions, shard: ShardId, asked: Option<Arc<Asked>>) -> Self {
        Self(asked.and_then(|asked| Some((asked, Arc::clone(actions.cluster.state().index(shard.index)?), shard))))
    }

    phase!(query, "index.search.slowlog.query", "a slow query");
    phase!(fetch, "index.search.slowlog.fetch", "a slow fetch");
}
