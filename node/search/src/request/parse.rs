//! Reading a search from its body.

use serde_json::Value;

use super::{PointInTime, SearchRequest, TrackTotalHits};
use crate::{
    Aggregations, Collapse, FetchOptions, Query, Result, Slice, SortField, Suggestion,
    error::illegal,
    json::{Object, Param, one_or_many, parse_body},
    lookup::Lookup,
    rescore::Rescore,
    script::Script,
};

impl SearchRequest {
    /// Reads the body of `_search`, which may be empty.
    pub fn parse(body: &[u8]) -> Result<Self> {
        Self::from_json(&parse_body(body)?)
    }

    /// As [`SearchRequest::parse`], for a body that has been read as JSON.
    pub fn from_json(body: &Value) -> Result<Self> {
        let (default, mut body) = (Self::referring_to(body), Object::new("search", body)?);
        let query = body.optional("query", Query::parse_root)?;
        let (has_query, query) = (query.is_some(), query.unwrap_or_default());
        let mut request = Self {
            fetch: FetchOptions::take_from(&mut body)?,
            query,
            from: body.optional("from", Param::count)?.unwrap_or(default.from),
            size: body.optional("size", Param::count)?.unwrap_or(default.size),
            sort: body.optional("sort", SortField::parse_all)?.unwrap_or_default(),
            search_after: body
                .optional("search_after", |values| values.array()?.map(Param::nullable_scalar).collect())?,
            track_total_hits: body.optional("track_total_hits", |value| TrackTotalHits::parse(&value.text()?))?,
            track_scores: body.flag("track_scores", false)?,
            aggregations: Aggregations::take_from(&mut body)?,
            post_filter: body.optional("post_filter", Query::parse_root)?,
            min_score: body.optional("min_score", Param::float)?,
            terminate_after: body.optional("terminate_after", Param::count)?.filter(|count| *count > 0),
            timeout: body.optional("timeout", Param::duration)?.flatten(),
            rescore: body.optional("rescore", Rescore::parse_all)?.unwrap_or_default(),
            suggest: body.optional("suggest", Suggestion::parse_all)?.unwrap_or_default(),
            indices_boost: body.optional("indices_boost", parse_boosts)?.unwrap_or_default(),
            slice: body.optional("slice", Slice::parse)?,
            pit: body.optional("pit", PointInTime::parse)?,
            knn: body
                .optional("knn", |all| {
                    one_or_many(all).enumerate().map(|(place, knn)| Query::of_search_knn(knn, place)).collect()
                })?
                .unwrap_or_default(),
            runtime_mappings: body
                .optional("runtime_mappings", |all| all.object().map(|_| all.value.clone()))?
                .unwrap_or_default()
                .into(),
            profile: body.flag("profile", false)?,
            groups: body.optional("stats", Param::texts)?.unwrap_or_default(),
            ..default
        };
        // As in Elasticsearch, a request for suggestions alone looks for no hits.
        let only_suggests = !request.suggest.is_empty() && request.aggregations.is_empty();
        if !has_query && (only_suggests || !request.knn.is_empty()) {
            request.query = Query::none();
        }
        request.set_collapse(body.optional("collapse", Collapse::parse)?.map(Box::new));
        body.finish()?;
        Ok(request)
    }

    /// Reads the body of `_count`, which may be empty. The count is the reduced result's total.
    pub fn parse_count(body: &[u8]) -> Result<Self> {
        let json = parse_body(body)?;
        let mut body = Object::new("count", &json)?;
        let query = body.optional("query", Query::parse_root)?.unwrap_or_default();
        body.finish()?;
        Ok(Self { query, size: 0, track_total_hits: Some(TrackTotalHits::All), ..Self::referring_to(&json) })
    }

    /// Takes the parameters that `inner_hits` and `top_hits` share.
    pub(crate) fn take_inner(params: &mut Object) -> Result<Self> {
        let search = Self {
            from: params.optional("from", Param::count)?.unwrap_or(0),
            size: params.optional("size", Param::count)?.unwrap_or(3),
            sort: params.optional("sort", SortField::parse_all)?.unwrap_or_default(),
            track_scores: params.flag("track_scores", false)?,
            track_total_hits: Some(TrackTotalHits::All),
            fetch: FetchOptions::take_from(params)?,
            is_inner: true,
            ..Self::default()
        };
        search.validate().map(|()| search)
    }

    fn referring_to(json: &Value) -> Self {
        let mut request = Self::default();
        request.refer_to(json);
        request
    }

    /// Notes the stored scripts and the documents that some JSON names, for the coordinator to fill in.
    pub fn refer_to(&mut self, json: &Value) {
        Script::find_stored(json, &mut self.scripts);
        Lookup::find_all(json, &mut self.lookups);
    }
}

impl PointInTime {
    fn parse(pit: Param) -> Result<Self> {
        let mut params = pit.object()?;
        let (id, keep_alive) =
            (params.required("id", Param::text)?, params.optional("keep_alive", Param::duration)?.flatten());
        params.finish().map(|()| Self { id, keep_alive })
    }
}

/// A list of objects with one name each, or an older object with them all.
fn parse_boosts(boosts: Param) -> Result<Vec<(String, f32)>> {
    let mut all = Vec::new();
    for item in one_or_many(boosts) {
        for entry in item.object()?.rest() {
            match entry.float()? {
                boost @ 0.0.. => all.push((entry.name.to_owned(), boost)),
                boost => return illegal(format!("negative [indices_boost] are not allowed, found [{boost}]")),
            }
        }
    }
    Ok(all)
}

impl TrackTotalHits {
    /// Reads `true`, `false` or a number.
    pub fn parse(text: &str) -> Result<Self> {
        match (text, text.parse::<i32>()) {
            ("true" | "", _) | (_, Ok(i32::MAX)) => Ok(Self::All),
            ("false", _) | (_, Ok(-1)) => Ok(Self::No),
            (_, Ok(limit @ 0..)) => Ok(Self::UpTo(limit.cast_unsigned())),
            _ => illegal(format!("[track_total_hits] parameter must be positive or equals to -1, got {text}")),
        }
    }
}
