//! The parameters in a search's URL.

use bytes::Bytes;
use serde_json::json;
use skerry_actions::SearchOptions;
use skerry_base::{Error, Result};
use skerry_search::{Query, SearchRequest, SortField, TrackTotalHits};

use super::across;
use crate::{RestError, common, kit::Params};

/// The parameters that [`override_query`] reads.
pub const QUERY_STRING: &str = "q df analyzer analyze_wildcard default_operator lenient";

/// The parameters that [`options`] reads, but for `scroll`.
pub(super) const OPTIONS: &str = "preference routing search_type allow_partial_search_results max_concurrent_shard_requests \
    pre_filter_shard_size batched_reduce_size ccs_minimize_roundtrips";

/// What a body and its parameters are read as.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    Search,
    Count,
}

impl Kind {
    pub(super) fn parser(self) -> fn(&[u8]) -> skerry_search::Result<SearchRequest> {
        match self {
            Self::Search => SearchRequest::parse,
            Self::Count => SearchRequest::parse_count,
        }
    }

    /// Lets the URL's parameters override the body.
    pub(super) fn apply(self, search: &mut SearchRequest, params: &Params) -> Result<()> {
        if self == Self::Search {
            return override_body(search, params);
        }
        override_query(search, params)?;
        search.min_score = params.number::<f32>("min_score")?.filter(|least| !least.is_nan());
        search.terminate_after = terminate_after(params)?;
        Ok(())
    }
}

pub(super) fn override_body(search: &mut SearchRequest, params: &Params) -> Result<()> {
    override_query(search, params)?;
    search.from = count_of(params, "from")?.unwrap_or(search.from);
    search.size = count_of(params, "size")?.unwrap_or(search.size);
    search.terminate_after = terminate_after(params)?.or(search.terminate_after);
    search.timeout = params.duration("timeout")?.or(search.timeout);
    if let Some(sort) = params.text("sort") {
        search.sort.extend(SortField::parse_param(sort)?);
    }
    if let Some(limit) = params.text("track_total_hits") {
        search.track_total_hits = Some(TrackTotalHits::parse(limit)?);
    }
    if let Some(filter) = common::source_filter(params) {
        search.fetch.source = Some(filter);
    }
    if params.text("stored_fields").is_some() {
        search.fetch.stored_fields = Some(params.list("stored_fields"));
    }
    search.fetch.docvalue_fields.extend(params.list("docvalue_fields").into_iter().map(Into::into));
    search.groups.extend(params.list("stats"));
    search.track_scores = params.flag("track_scores", search.track_scores)?;
    search.fetch.version = params.flag("version", search.fetch.version)?;
    search.fetch.seq_no_primary_term = params.flag("seq_no_primary_term", search.fetch.seq_no_primary_term)?;
    search.fetch.explain = params.flag("explain", search.fetch.explain)?;
    search.shows_named_scores = params.flag("include_named_queries_score", false)?;
    let search_types = [("query_then_fetch", false), ("dfs_query_then_fetch", true)];
    search.has_global_scores = params.choice("search_type", &search_types)?.unwrap_or(false);
    add_suggestion(search, params)?;
    search.typed_keys = params.flag("typed_keys", false)?;
    search.rest_total_hits_as_int = params.flag("rest_total_hits_as_int", false)?;
    search.is_scroll = params.text("scroll").is_some();
    search.validate()?;
    search.is_cached = params.text("request_cache").map(|_| params.flag("request_cache", false)).transpose()?;
    if search.is_scroll && search.is_cached == Some(true) {
        return Err(RestError::Invalid("[request_cache] cannot be used in a scroll context".to_owned()).into());
    }
    Ok(())
}

/// `q` takes the place of the body's query.
pub fn override_query(search: &mut SearchRequest, params: &Params) -> Result<()> {
    let given = QUERY_STRING.split(' ').filter_map(|name| Some((name, params.text(name)?)));
    let Some(text) = params.text("q") else {
        let stray = given.map(|(name, _)| Error::illegal_argument(format!("the parameter [{name}] needs [q]"))).next();
        return stray.map_or(Ok(()), Err);
    };
    let mut body = json!({"query": text});
    for (name, value) in given.skip(1) {
        body[if name == "df" { "default_field" } else { name }] = value.into();
    }
    search.query = Query::from_json(&json!({"query_string": body}))?;
    Ok(())
}

/// A term suggestion, named after its field.
fn add_suggestion(search: &mut SearchRequest, params: &Params) -> Result<()> {
    let mut given = [("suggest_size", "size"), ("suggest_mode", "suggest_mode"), ("suggest_text", "text")]
        .into_iter()
        .filter_map(|(name, key)| Some((name, key, params.text(name)?)));
    let Some(field) = params.text("suggest_field") else {
        return given.next().map_or(Ok(()), |(name, ..)| {
            Err(Error::illegal_argument(format!("the parameter [{name}] needs [suggest_field]")))
        });
    };
    let mut term = json!({ "field": field });
    given.filter(|(_, key, _)| *key != "text").for_each(|(_, key, value)| term[key] = value.into());
    let body =
        json!({ "suggest": { field: { "text": params.text("suggest_text").or(params.text("q")), "term": term } } });
    search.suggest.extend(SearchRequest::from_json(&body)?.suggest);
    Ok(())
}

pub(super) fn options(params: &Params) -> Result<SearchOptions> {
    let default = SearchOptions::default();
    params.optional_flag(across::MINIMIZE)?;
    let reduce_batch = match params.number::<i64>("batched_reduce_size")? {
        Some(..2) => return Err(Error::illegal_argument("[batched_reduce_size]: batchedReduceSize must be >= 2")),
        size => size.map_or(default.reduce_batch, |size| size as usize),
    };
    let pre_filter_shards = match params.number::<i64>("pre_filter_shard_size")? {
        Some(..1) => return Err(Error::illegal_argument("[pre_filter_shard_size]: preFilterShardSize must be >= 1")),
        size => size.map(|size| size as usize),
    };
    Ok(SearchOptions {
        preference: common::preference(params)?,
        routing: params.list("routing"),
        allow_partial: params.flag("allow_partial_search_results", default.allow_partial)?,
        reduce_batch,
        per_node: params.number("max_concurrent_shard_requests")?.unwrap_or(default.per_node),
        pre_filter_shards,
        scroll: params.duration("scroll")?,
        source: Bytes::new(),
        now: None,
    })
}

fn count_of(params: &Params, name: &str) -> Result<Option<u32>> {
    match params.number::<i32>(name)? {
        Some(count @ ..0) => {
            Err(Error::illegal_argument(format!("[{name}] parameter cannot be negative, found [{count}]")))
        }
        count => Ok(count.map(i32::cast_unsigned)),
    }
}

fn terminate_after(params: &Params) -> Result<Option<u32>> {
    Ok(count_of(params, "terminate_after")?.filter(|count| *count > 0))
}
