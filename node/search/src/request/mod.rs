//! A search request, as the coordinator parses it and the shards receive it.

mod parse;
mod validate;

use std::{sync::Arc, time::Duration};

use serde::{Deserialize, Serialize};
use skerry_base::Json;

use crate::{
    Aggregations, Collapse, Cursor, FetchOptions, Query, Result, Scalar, SearchError, Slice, SortField, Suggestion,
    context::Shard,
    lookup::Lookups,
    plan::{Boost, Clauses, Frequencies, Plan},
    rescore::Rescore,
    script::StoredScripts,
    survey::Nearest,
};

/// The body of `_search`. URL parameters override its fields.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct SearchRequest {
    pub query: Query,
    pub from: u32,
    pub size: u32,
    /// With none, hits are in order of score.
    pub sort: Vec<SortField>,
    /// One value for each sort field, where `None` is JSON's `null`.
    pub search_after: Option<Vec<Option<Scalar>>>,
    /// `None` where the request does not say, which counts up to 10,000.
    pub track_total_hits: Option<TrackTotalHits>,
    pub track_scores: bool,
    pub fetch: FetchOptions,
    pub aggregations: Aggregations,
    /// It narrows the hits, and not the aggregations.
    pub post_filter: Option<Query>,
    pub min_score: Option<f32>,
    /// Each shard stops after this many hits.
    pub terminate_after: Option<u32>,
    pub timeout: Option<Duration>,
    pub collapse: Option<Box<Collapse>>,
    pub rescore: Vec<Rescore>,
    pub suggest: Vec<Suggestion>,
    /// Names and patterns of indices, each with the factor on their scores.
    pub indices_boost: Vec<(String, f32)>,
    pub slice: Option<Slice>,
    pub pit: Option<PointInTime>,
    pub is_scroll: bool,
    /// Set on a shard, after the first page of a scroll.
    pub cursor: Option<Cursor>,
    /// Whether it is for `inner_hits`.
    pub is_inner: bool,
    /// All that the search may see, whatever its query: the filters of the aliases that it came through.
    pub visible: Query,
    pub scripts: StoredScripts,
    pub lookups: Lookups,
    /// Those of the key `knn`. They are part of `query` too once it is [settled](SearchRequest::settle).
    pub knn: Vec<Query>,
    /// For each of those, once there has been a survey.
    pub nearest: Vec<Nearest>,
    /// `dfs_query_then_fetch`, until there has been a survey.
    pub has_global_scores: bool,
    pub frequencies: Option<Arc<Frequencies>>,
    /// An object, or null.
    pub runtime_mappings: Json,
    pub profile: bool,
    /// `stats`: the groups that it is counted in.
    pub groups: Vec<String>,
    /// The URL parameter `request_cache`.
    pub is_cached: Option<bool>,
    /// `include_named_queries_score`.
    pub shows_named_scores: bool,
    /// `search.max_buckets`.
    pub max_buckets: u32,
    /// The URL parameter that puts each aggregation's type before its name.
    pub typed_keys: bool,
    /// The URL parameter that makes `hits.total` a plain, exact number.
    pub rest_total_hits_as_int: bool,
    /// Set if another cluster asks: its alias for this one, which goes before the name of each index.
    pub cluster: Option<String>,
}

/// `pit`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct PointInTime {
    pub id: String,
    pub keep_alive: Option<Duration>,
}

/// How far matches are counted.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum TrackTotalHits {
    No,
    UpTo(u32),
    All,
}

impl Default for SearchRequest {
    fn default() -> Self {
        Self {
            query: Query::default(),
            from: 0,
            size: 10,
            sort: Vec::new(),
            search_after: None,
            track_total_hits: None,
            track_scores: false,
            fetch: FetchOptions::default(),
            aggregations: Aggregations::default(),
            post_filter: None,
            min_score: None,
            terminate_after: None,
            timeout: None,
            collapse: None,
            rescore: Vec::new(),
            suggest: Vec::new(),
            indices_boost: Vec::new(),
            slice: None,
            pit: None,
            is_scroll: false,
            cursor: None,
            is_inner: false,
            visible: Query::default(),
            scripts: StoredScripts::new(),
            lookups: Lookups::new(),
            knn: Vec::new(),
            nearest: Vec::new(),
            has_global_scores: false,
            frequencies: None,
            runtime_mappings: Json::default(),
            profile: false,
            groups: Vec::new(),
            is_cached: None,
            shows_named_scores: false,
            max_buckets: 65_536,
            typed_keys: false,
            rest_total_hits_as_int: false,
            cluster: None,
        }
    }
}

impl SearchRequest {
    fn lacks_tiebreaker(&self) -> bool {
        let is_sorted = !self.sort.is_empty() && self.collapse.is_none() && self.rescore.is_empty();
        self.pit.is_some() && is_sorted && !self.sort.iter().any(SortField::is_shard_doc)
    }

    /// Adds what the request only implies. Call it once.
    pub fn settle(&mut self) {
        if !self.knn.is_empty() {
            self.query = Query::any_of(self.knn.iter().cloned().chain([std::mem::take(&mut self.query)]).collect());
        }
        // With `_shard_doc` at the end of its sort, no page of a point in time repeats or skips a hit.
        if self.lacks_tiebreaker() {
            self.sort.push(SortField::named("_shard_doc"));
            let last = Scalar { text: i64::MAX.to_string(), is_number: true };
            self.search_after.iter_mut().for_each(|after| after.resize(self.sort.len(), Some(last.clone())));
        }
    }

    /// Makes this the request for a scroll's next page on one shard. Only the first has aggregations and suggestions.
    pub fn go_on_from(&mut self, cursor: Cursor) {
        (self.cursor, self.aggregations, self.suggest) = (Some(cursor), Aggregations::default(), Vec::new());
    }

    /// Whether the hits are in the order of a field first.
    pub fn is_by_field(&self) -> bool {
        self.sort.first().is_some_and(SortField::is_field)
    }

    /// Each hit shows the value of its group.
    pub(crate) fn set_collapse(&mut self, collapse: Option<Box<Collapse>>) {
        self.fetch.docvalue_fields.extend(collapse.as_ref().map(|collapse| collapse.field.clone().into()));
        self.collapse = collapse;
    }

    /// This search over only what one of `filters` matches.
    #[must_use]
    pub fn within_any(&self, filters: Vec<Query>) -> Self {
        Self { visible: self.visible.clone().within_any(filters), ..self.clone() }
    }

    /// Its query, over what it may see.
    pub(crate) fn plan(&self, shard: &Shard, boost: Boost) -> Result<Box<dyn Plan>> {
        let query = self.query.plan(shard, boost)?;
        if self.visible == Query::default() {
            return Ok(query);
        }
        Ok(Box::new(Clauses::all(vec![query, self.visible.plan(shard, None)?])))
    }

    pub(crate) fn scoring_queries(&self) -> impl Iterator<Item = &Query> {
        std::iter::once(&self.query).chain(self.rescore.iter().map(|rescore| &rescore.query))
    }

    pub(crate) fn shows_scores(&self) -> bool {
        self.track_scores || self.order().iter().any(SortField::is_score)
    }

    pub(crate) fn check_buckets(&self, buckets: usize) -> Result<()> {
        let limit = self.max_buckets as usize;
        if buckets > limit { Err(SearchError::TooManyBuckets(limit)) } else { Ok(()) }
    }

    /// The count past which a total need not be exact, or `None` if no total is wanted.
    pub(crate) fn count_limit(&self) -> Option<u64> {
        match self.track_total_hits {
            Some(TrackTotalHits::No) => None,
            Some(TrackTotalHits::UpTo(limit)) => Some(limit.into()),
            None if !self.rest_total_hits_as_int && !self.is_scroll => Some(10_000),
            None | Some(TrackTotalHits::All) => Some(u64::MAX),
        }
    }

    /// The fields that order the hits.
    pub(crate) fn order(&self) -> &[SortField] {
        if self.sort.is_empty() { &crate::sort::BY_SCORE } else { &self.sort }
    }

    /// Whether the order is the default one, for which hits show no sort values.
    pub(crate) fn is_by_score(&self) -> bool {
        self.order() == crate::sort::BY_SCORE && self.search_after.is_none()
    }
}
