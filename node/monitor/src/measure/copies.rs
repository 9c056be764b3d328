//! The figures of the shard copies on this node.

use std::{collections::BTreeMap, sync::Arc, time::Duration};

use serde::{Deserialize, Serialize};
use skerry_actions::{Actions, errands::Examined};
use skerry_base::ShardId;
use skerry_rest::figures::{Sum, Wanted};
use skerry_state::{Phase, Recovery};

/// The costlier figures that are wanted.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(crate) struct CopyDetail {
    pub by_shard: bool,
    pub completions: bool,
    pub file_sizes: bool,
    pub unloaded_segments: bool,
}

#[derive(Default, Serialize, Deserialize)]
pub(crate) struct CopyStats {
    /// Its activity is that of every copy since the node started, so it never falls.
    pub total: Sum,
    pub primary_docs: u64,
    pub primary_deleted: u64,
    pub shards: Vec<(ShardId, Sum)>,
}

impl CopyDetail {
    pub fn of(wanted: &Wanted) -> Self {
        Self {
            by_shard: false,
            completions: wanted.metrics.contains(&"completion"),
            file_sizes: wanted.file_sizes,
            unloaded_segments: wanted.unloaded_segments,
        }
    }
}

/// It takes the locks of each copy in turn, so it belongs on a pool.
pub(super) fn measure(actions: &Actions, detail: CopyDetail) -> CopyStats {
    let (shards, state, mut stats) = (actions.shards(), actions.cluster().state(), CopyStats::default());
    let (mut views, mut throttled, mut has_completions) = (BTreeMap::new(), BTreeMap::new(), BTreeMap::new());
    actions.viewed_shards().into_iter().for_each(|shard| *views.entry(shard).or_insert(0) += 1);
    for report in shards.recoveries() {
        throttled.insert(report.shard, report.throttled);
        if report.stop_millis.is_none() {
            stats.total.receiving += usize::from(report.kind == Recovery::Peer);
            stats.total.reserved_bytes +=
                report.files.iter().map(|file| file.bytes.saturating_sub(file.bytes_done)).sum::<u64>();
        }
    }
    for copy in shards.open_copies() {
        let (shard, index, mut sum) = (copy.shard(), copy.index(), Sum::default());
        // Many indices share a mapping. The map keeps each, so that no address is used twice.
        let mut completes = || {
            let known = has_completions.entry(Arc::as_ptr(&index.mapping));
            known.or_insert_with(|| (Sum::has_completions(&index), Arc::clone(&index.mapping))).0
        };
        let examined = Examined {
            detail: copy.store().detail(detail.file_sizes || (detail.completions && completes())),
            throttled: throttled.get(&shard).copied().unwrap_or(Duration::ZERO),
            views: views.get(&shard).copied().unwrap_or(0),
        };
        sum.add(&index, &examined, detail.unloaded_segments);
        if copy.is_primary() {
            let replicas = state.shards.get(&shard).into_iter().flat_map(|routing| &routing.replicas);
            sum.sending = replicas.filter(|replica| replica.phase != Phase::Started).count();
            stats.primary_docs += sum.stats.docs;
            stats.primary_deleted += sum.stats.deleted;
        }
        stats.total.merge(&sum);
        stats.shards.extend(detail.by_shard.then_some((shard, sum)));
    }
    stats.total.activity = shards.stores().meters().total();
    stats
}
