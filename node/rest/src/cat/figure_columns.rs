//! The columns that `_cat/indices`, `_cat/shards` and `_cat/nodes` share: the figures of their copies.

use std::{collections::BTreeMap, sync::Arc};

use skerry_actions::{
    Actions,
    errands::{Examine, Examined},
};
use skerry_base::{
    NodeId, Result, ShardId,
    activity::{Count, Work},
};
use skerry_state::{ClusterState, Index};
use skerry_store::Stats;

use crate::{
    figures::Sum,
    kit::{
        Params,
        table::{Cell, Column},
    },
};

/// The one column that needs each segment's table read.
pub const COMPLETION: &str = "completion.size";

/// Where a column's value is.
#[derive(Clone, Copy)]
enum Figure {
    Total(Work),
    Time(Work),
    Current(Work),
    Count(Count),
    Size(Count),
    Other(fn(&Sum) -> Cell),
}

#[rustfmt::skip]
const FIGURES: &[(&str, &str, Figure)] = &[
    ("completion.size,cs,completionSize", "size of completion fields", Figure::Other(|sum| Cell::Bytes(sum.completion.values().sum()))),
    ("fielddata.memory_size,fm,fielddataMemory", "field data in memory", Figure::Other(|sum| Cell::Bytes(sum.fielddata.values().sum()))),
    ("fielddata.evictions,fe,fielddataEvictions", "none, as it lives as long as its segment", Figure::Other(|_| Cell::Number(0))),
    ("query_cache.memory_size,qcm,queryCacheMemory", "cached filters", Figure::Size(Count::FilterBytes)),
    ("query_cache.evictions,qce,queryCacheEvictions", "filters evicted", Figure::Count(Count::FilterEvictions)),
    ("query_cache.hit_count,qchc,queryCacheHitCount", "filters found cached", Figure::Count(Count::FilterHits)),
    ("query_cache.miss_count,qcmc,queryCacheMissCount", "filters not found", Figure::Count(Count::FilterMisses)),
    ("request_cache.memory_size,rcm,requestCacheMemory", "cached answers", Figure::Size(Count::AnswerBytes)),
    ("request_cache.evictions,rce,requestCacheEvictions", "answers evicted", Figure::Count(Count::AnswerEvictions)),
    ("request_cache.hit_count,rchc,requestCacheHitCount", "answers found cached", Figure::Count(Count::AnswerHits)),
    ("request_cache.miss_count,rcmc,requestCacheMissCount", "answers not found", Figure::Count(Count::AnswerMisses)),
    ("flush.total,ft,flushTotal", "commits", Figure::Total(Work::Flush)),
    ("flush.total_time,ftt,flushTotalTime", "their time", Figure::Time(Work::Flush)),
    ("get.current,gc,getCurrent", "gets that run", Figure::Current(Work::GetFound)),
    ("get.total,gto,getTotal", "gets", Figure::Other(|sum| {
        Cell::count(sum.activity.of(Work::GetFound).total + sum.activity.of(Work::GetMissing).total)
    })),
    ("get.time,gti,getTime", "their time", Figure::Other(|sum| {
        Cell::Time(sum.activity.of(Work::GetFound).time() + sum.activity.of(Work::GetMissing).time())
    })),
    ("get.exists_total,geto,getExistsTotal", "gets that found a document", Figure::Total(Work::GetFound)),
    ("get.exists_time,geti,getExistsTime", "their time", Figure::Time(Work::GetFound)),
    ("get.missing_total,gmto,getMissingTotal", "gets that found none", Figure::Total(Work::GetMissing)),
    ("get.missing_time,gmti,getMissingTime", "their time", Figure::Time(Work::GetMissing)),
    ("indexing.delete_current,idc,indexingDeleteCurrent", "deletes that primaries are making", Figure::Current(Work::Delete)),
    ("indexing.delete_total,idto,indexingDeleteTotal", "deletes", Figure::Total(Work::Delete)),
    ("indexing.delete_time,idti,indexingDeleteTime", "their time", Figure::Time(Work::Delete)),
    ("indexing.index_current,iic,indexingIndexCurrent", "documents that primaries are indexing", Figure::Current(Work::Index)),
    ("indexing.index_total,iito,indexingIndexTotal", "documents indexed", Figure::Total(Work::Index)),
    ("indexing.index_time,iiti,indexingIndexTime", "their time", Figure::Time(Work::Index)),
    ("indexing.index_failed,iif,indexingIndexFailed", "writes that failed", Figure::Count(Count::FailedWrites)),
    ("memory.total,tm,memoryTotal", "memory of segments, write buffers, field data and caches", Figure::Other(|sum| {
        let caches = sum.activity.count(Count::FilterBytes) + sum.activity.count(Count::AnswerBytes);
        Cell::Bytes(sum.memory.total() + sum.stats.buffer_bytes + sum.fielddata.values().sum::<u64>() + caches)
    })),
    ("merges.current,mc,mergesCurrent", "merges that run", Figure::Current(Work::Merge)),
    ("merges.total,mt,mergesTotal", "merges done", Figure::Total(Work::Merge)),
    ("merges.total_docs,mtd,mergesTotalDocs", "their documents", Figure::Count(Count::MergedDocs)),
    ("merges.total_size,mts,mergesTotalSize", "their size", Figure::Size(Count::MergedBytes)),
    ("merges.total_time,mtt,mergesTotalTime", "their time", Figure::Time(Work::Merge)),
    ("refresh.total,rto,refreshTotal", "refreshes", Figure::Total(Work::Refresh)),
    ("refresh.time,rti,refreshTime", "their time", Figure::Time(Work::Refresh)),
    ("search.fetch_current,sfc,searchFetchCurrent", "fetch phases that run", Figure::Current(Work::Fetch)),
    ("search.fetch_total,sfto,searchFetchTotal", "fetch phases done", Figure::Total(Work::Fetch)),
    ("search.fetch_time,sfti,searchFetchTime", "their time", Figure::Time(Work::Fetch)),
    ("search.open_contexts,so,searchOpenContexts", "views held for searches", Figure::Other(|sum| Cell::count(sum.views))),
    ("search.query_current,sqc,searchQueryCurrent", "query phases that run", Figure::Current(Work::Query)),
    ("search.query_total,sqto,searchQueryTotal", "query phases done", Figure::Total(Work::Query)),
    ("search.query_time,sqti,searchQueryTime", "their time", Figure::Time(Work::Query)),
    ("search.scroll_current,scc,searchScrollCurrent", "open scrolls", Figure::Current(Work::Scroll)),
    ("search.scroll_total,scto,searchScrollTotal", "closed scrolls", Figure::Total(Work::Scroll)),
    ("search.scroll_time,scti,searchScrollTime", "how long they were open", Figure::Time(Work::Scroll)),
    ("segments.count,sc,segmentsCount", "segments", Figure::Other(|sum| Cell::count(sum.stats.segments))),
    ("segments.memory,sm,segmentsMemory", "their memory", Figure::Other(|sum| Cell::Bytes(sum.memory.total()))),
    ("segments.index_writer_memory,siwm,segmentsIndexWriterMemory", "write buffers", Figure::Other(|sum| Cell::Bytes(sum.stats.buffer_bytes))),
    ("segments.fixed_bitset_memory,sfbm,fixedBitsetMemory", "memory for nested documents", Figure::Other(|sum| Cell::Bytes(sum.memory.nested))),
    ("warmer.current,wc,warmerCurrent", "warmings that run", Figure::Current(Work::Warm)),
    ("warmer.total,wto,warmerTotal", "warmings done", Figure::Total(Work::Warm)),
    ("warmer.total_time,wtt,warmerTotalTime", "their time", Figure::Time(Work::Warm)),
];

impl Figure {
    fn of(self, sum: &Sum) -> Cell {
        match self {
            Self::Total(work) => Cell::count(sum.activity.of(work).total),
            Self::Time(work) => Cell::Time(sum.activity.of(work).time()),
            Self::Current(work) => Cell::count(sum.activity.of(work).current),
            Self::Count(count) => Cell::count(sum.activity.count(count)),
            Self::Size(count) => Cell::Bytes(sum.activity.count(count)),
            Self::Other(cell) => cell(sum),
        }
    }
}

/// A column for each figure of the copies that `sum` finds in a row.
pub fn of_all<R: 'static>(sum: fn(&R) -> Option<&Sum>) -> impl Iterator<Item = Column<R>> {
    columns(sum, str::to_owned)
}

/// Likewise, under names that start with `pri.`.
pub(super) fn of_primaries<R: 'static>(sum: fn(&R) -> Option<&Sum>) -> impl Iterator<Item = Column<R>> {
    columns(sum, |names| format!("pri.{}", first(names)))
}

fn columns<R: 'static>(sum: fn(&R) -> Option<&Sum>, rename: fn(&str) -> String) -> impl Iterator<Item = Column<R>> {
    FIGURES.iter().map(move |&(names, help, figure)| {
        Column::built(rename(names), help, move |row| sum(row).map(|sum| figure.of(sum)).into())
    })
}

fn first(names: &str) -> &str {
    names.split(',').next().unwrap_or_default()
}

/// Whether `column` is one of these.
pub fn has(column: &str) -> bool {
    FIGURES.iter().any(|(names, ..)| first(names) == column.trim_start_matches("pri."))
}

/// What the copies have answered. Most tables need only the cheap figures.
pub(super) enum Gathered {
    Cheap(BTreeMap<(ShardId, NodeId), Stats>),
    Full { copies: BTreeMap<(ShardId, NodeId), Examined>, with_unloaded: bool },
}

/// What the `used` columns need of the copies of `indices`.
pub(super) async fn gather(
    actions: &Actions,
    state: &ClusterState,
    indices: &[Arc<Index>],
    used: &[&str],
    params: &Params,
) -> Result<Gathered> {
    let with_unloaded = params.flag("include_unloaded_segments", false)?;
    if !used.iter().any(|column| has(column)) {
        return Ok(Gathered::Cheap(actions.stats(state, indices).await.copies));
    }
    let examine = Examine { with_usage: used.iter().any(|column| column.ends_with(COMPLETION)) };
    Ok(Gathered::Full { copies: actions.visit(state, indices, false, examine).await.copies, with_unloaded })
}

impl Gathered {
    /// Adds `copy` to `sum`, if it has answered.
    pub fn add_to(&self, sum: &mut Option<Sum>, index: &Index, copy: (ShardId, NodeId)) {
        match self {
            Self::Cheap(copies) => {
                if let Some(stats) = copies.get(&copy) {
                    sum.get_or_insert_default().add_stats(*stats);
                }
            }
            Self::Full { copies, with_unloaded } => {
                if let Some(examined) = copies.get(&copy) {
                    sum.get_or_insert_default().add(index, examined, *with_unloaded);
                }
            }
        }
    }

    pub fn one(&self, index: &Index, copy: (ShardId, NodeId)) -> Option<Sum> {
        let mut sum = None;
        self.add_to(&mut sum, index, copy);
        sum
    }
}
