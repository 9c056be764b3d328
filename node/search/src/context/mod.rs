//! What a search needs of one shard.

mod shard;

use std::sync::{Arc, atomic::AtomicBool};

use skerry_base::{MemoryBudget, NodeId};
use skerry_mapping::{Limits, Mapping};
use skerry_segment::View;

pub use self::shard::SMALL_BYTES;
pub(crate) use self::shard::{Purpose, Shard};
use crate::{Caching, Now, runtime::RuntimeValues};

/// One shard as a search sees it. The fetch phase needs the view that the query phase had.
#[derive(Clone, Debug)]
pub struct ShardContext {
    pub view: View,
    /// At least as new as every document in the view.
    pub mapping: Arc<Mapping>,
    /// As the client knows it, so with its cluster's alias if that is a remote one.
    pub index: String,
    /// Its aliases and its data stream, which `_index` matches too.
    pub other_names: Vec<String>,
    /// `_tier`: the first that the index prefers.
    pub tier: Option<&'static str>,
    /// The shard's number in its index.
    pub number: u32,
    pub node: Option<NodeId>,
    pub mapping_limits: Limits,
    pub now: Now,
    /// Without it, nothing is cached.
    pub caching: Option<Caching>,
    /// Whether its work belongs on the `search_throttled` pool.
    pub is_throttled: bool,
    /// `index.max_result_window`.
    pub max_result_window: u32,
    pub max_inner_result_window: u32,
    pub max_rescore_window: u32,
    pub max_script_fields: u32,
    /// `index.max_docvalue_fields_search`.
    pub max_docvalue_fields: u32,
    pub max_regex_length: u32,
    pub max_terms_count: u32,
    /// `search.allow_expensive_queries`.
    pub allows_expensive: bool,
    /// `index.highlight.max_analyzed_offset`.
    pub max_analyzed_offset: u32,
    /// `index.query.default_field`.
    pub default_fields: Vec<String>,
    /// `index.query_string.lenient`.
    pub lenient_query_strings: bool,
    pub memory: Arc<MemoryBudget>,
    /// Set it to stop the search.
    pub cancel: Arc<AtomicBool>,
    /// Set it to end the search with what it has found.
    pub expired: Arc<AtomicBool>,
    /// The factor of `indices_boost`.
    pub boost: f32,
    /// The shard's place among those that are searched, which is the high half of `_shard_doc`.
    pub place: u32,
    pub runtime: RuntimeValues,
}

impl ShardContext {
    /// Every name that leads to the index.
    pub(crate) fn names(&self) -> impl Iterator<Item = &str> {
        std::iter::once(&self.index).chain(&self.other_names).map(String::as_str)
    }

    /// As a cluster sees it that has this one under `alias`.
    #[must_use]
    pub fn seen_from(mut self, alias: Option<&str>) -> Self {
        if let Some(alias) = alias {
            std::iter::once(&mut self.index)
                .chain(&mut self.other_names)
                .for_each(|name| *name = format!("{alias}:{name}"));
        }
        self
    }

    /// The alias of its cluster, if that is a remote one, and the name that the index has there.
    pub(crate) fn cluster_and_index(&self) -> (Option<&str>, &str) {
        self.index.split_once(':').map_or((None, &self.index), |(cluster, index)| (Some(cluster), index))
    }

    /// The context of an index with the default limits.
    pub fn new(view: View, mapping: Arc<Mapping>, index: String, now: i64, memory: Arc<MemoryBudget>) -> Self {
        Self {
            view,
            mapping,
            index,
            other_names: Vec::new(),
            tier: None,
            number: 0,
            node: None,
            mapping_limits: Limits::default(),
            now: Now::new(now),
            caching: None,
            is_throttled: false,
            max_result_window: 10_000,
            max_inner_result_window: 100,
            max_rescore_window: 10_000,
            max_script_fields: 32,
            max_docvalue_fields: 100,
            max_regex_length: 1000,
            max_terms_count: 65_536,
            allows_expensive: true,
            max_analyzed_offset: 1_000_000,
            default_fields: vec!["*".into()],
            lenient_query_strings: false,
            memory,
            cancel: Arc::default(),
            expired: Arc::default(),
            boost: 1.0,
            place: 0,
            runtime: RuntimeValues::default(),
        }
    }
}
