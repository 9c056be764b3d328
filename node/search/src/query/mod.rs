//! The query DSL. Each query is one file, with its parameters, its parser and its plan, and one line in `kinds.rs`.

mod boolean;
mod boosting;
mod combined_fields;
mod constant_score;
mod cross_fields;
mod dis_max;
mod distance_feature;
mod exists;
mod fields;
mod function_score;
mod fuzziness;
mod geo_point;
mod geo_shape;
mod ids;
mod intervals;
mod join;
mod kinds;
mod knn;
mod match_all;
mod match_text;
mod minimum_should_match;
mod more_like_this;
mod multi_match;
mod multi_term;
mod nested;
mod numbers;
mod pattern;
mod percolate;
mod phrase;
mod query_string;
mod range;
mod rank_feature;
mod script;
mod scripted;
mod simple_query_string;
mod span;
mod target;
mod term;
mod terms;
mod terms_set;
mod text;
mod typed_text;
mod wrapper;

use serde::{Deserialize, Serialize};
use skerry_mapping::Mapping;

use self::kinds::Kind;
pub(crate) use self::{pattern::check_regexp_length, percolate::Percolations};
use crate::{
    Result,
    context::{Purpose, Shard},
    error::illegal,
    fetch::InnerSearch,
    json::{Object, Param},
    lookup::Lookup,
    plan::{Boost, Plan},
};

/// The default of Elasticsearch's `indices.query.bool.max_nested_depth`.
const MAX_DEPTH: usize = 30;

/// A parsed query. The default is `match_all`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Query {
    kind: Kind,
    boost: f32,
    /// `_name`.
    name: Option<String>,
}

/// What one type of query implements.
trait QueryType: Sized {
    /// Reads what is under the query's name.
    fn parse(body: Object, common: &mut Common) -> Result<Self>;

    /// Binds the query to a shard. `boost` includes the query's own.
    fn plan(&self, shard: &Shard, boost: Boost) -> Result<Box<dyn Plan>>;

    /// The queries within it that are about the same documents.
    fn inner(&self) -> Vec<&Query> {
        Vec::new()
    }

    /// The queries within it that each of its matches must match.
    fn required(&self) -> Vec<&Query> {
        Vec::new()
    }

    /// Whether it can tell at once, from a segment's bounds, that nothing there matches.
    fn is_bound(&self) -> bool {
        false
    }

    /// The documents that the coordinator must get for it.
    fn lookups(&self) -> Vec<&Lookup> {
        Vec::new()
    }

    /// Adds its `inner_hits`.
    fn find_inner_hits<'a>(&'a self, _mapping: &'a Mapping, _found: &mut Vec<InnerSearch<'a>>) {}
}

/// What all queries have, while one is being parsed.
struct Common {
    depth: usize,
    boost: f32,
    name: Option<String>,
}

impl Common {
    /// Takes the shared parameters, which each type keeps in a place of its own.
    fn take_from(&mut self, object: &mut Object) -> Result<()> {
        self.boost = object.optional("boost", Param::float)?.unwrap_or(1.0);
        self.name = object.optional("_name", Param::text)?;
        if self.boost < 0.0 {
            return illegal(format!("negative [boost] are not allowed, found [{}]", self.boost));
        }
        Ok(())
    }

    /// Takes the shared parameters and refuses any others.
    fn finish(&mut self, mut object: Object) -> Result<()> {
        self.take_from(&mut object)?;
        object.finish()
    }

    fn child(&self, param: Param) -> Result<Query> {
        Query::parse(param, self.depth + 1)
    }
}

impl Default for Query {
    fn default() -> Self {
        Self { kind: Kind::MatchAll(match_all::MatchAll), boost: 1.0, name: None }
    }
}

impl Query {
    /// Reads a query that stands alone, such as an alias's filter.
    pub fn from_json(query: &serde_json::Value) -> Result<Self> {
        Self::parse_root(Param { owner: "search", name: "query", value: query })
    }

    /// This query, with the same scores, over only what one of `filters` matches.
    #[must_use]
    pub fn within_any(self, filters: Vec<Self>) -> Self {
        let clauses = boolean::Bool { must: vec![self], filter: vec![Self::any_of(filters)], ..Default::default() };
        Self { kind: Kind::Bool(clauses), ..Self::default() }
    }

    pub(crate) fn any_of(should: Vec<Self>) -> Self {
        Self { kind: Kind::Bool(boolean::Bool { should, ..Default::default() }), ..Self::default() }
    }

    pub(crate) fn none() -> Self {
        Self { kind: Kind::MatchNone(match_all::MatchNone), ..Self::default() }
    }

    /// Reads what is under the name of a query's type.
    pub(crate) fn of_type(body: Param) -> Result<Self> {
        Self::with_common(1, |common| Kind::parse(body, common))
    }

    /// Reads one item of a search's own `knn`.
    pub(crate) fn of_search_knn(body: Param, place: usize) -> Result<Self> {
        Self::with_common(1, |common| knn::Knn::parse_for_search(body.object()?, common, place).map(Kind::Knn))
    }

    pub(crate) fn as_knn(&self) -> Option<&knn::Knn> {
        if let Kind::Knn(knn) = &self.kind { Some(knn) } else { None }
    }

    pub(crate) fn name(&self) -> Option<&str> {
        self.name.as_deref()
    }

    /// Visits the queries within it that are about the same documents, and then itself.
    pub(crate) fn visit<'a>(&'a self, visitor: &mut impl FnMut(&'a Self)) {
        self.kind.inner().into_iter().for_each(|inner| inner.visit(visitor));
        visitor(self);
    }

    pub(crate) fn find_inner_hits<'a>(&'a self, mapping: &'a Mapping, found: &mut Vec<InnerSearch<'a>>) {
        self.visit(&mut |query| query.kind.find_inner_hits(mapping, found));
    }

    pub(crate) fn lookups(&self) -> Vec<&Lookup> {
        self.kind.lookups()
    }

    /// The queries directly within it that each of its matches must match.
    pub(crate) fn required(&self) -> Vec<&Self> {
        self.kind.required()
    }

    /// The parts of it that every match must match, and that are quick to rule out.
    pub(crate) fn bounds(&self) -> Vec<&Self> {
        self.kind.required().into_iter().flat_map(Self::bounds).chain(self.kind.is_bound().then_some(self)).collect()
    }

    /// The field, if this is a `range`.
    pub(crate) fn range_field(&self) -> Option<&str> {
        if let Kind::Range(range) = &self.kind { Some(&range.field) } else { None }
    }

    pub(crate) fn parse_root(param: Param) -> Result<Self> {
        Self::parse(param, 1)
    }

    pub(crate) fn plan(&self, shard: &Shard, boost: Boost) -> Result<Box<dyn Plan>> {
        let plan = || self.kind.plan(shard, boost.map(|boost| boost * self.boost));
        let caching =
            shard.context.caching.as_ref().filter(|it| it.filters && boost.is_none() && self.is_worth_caching(shard));
        match (&shard.profiler, caching) {
            (Some(profiler), _) => profiler.query(shard, plan),
            (None, None) => plan(),
            (None, Some(caching)) => {
                let (reads, plan) = (shard.context.now.reads(), plan()?);
                let filter = caching.frequent(&(&self.kind, &shard.request.cluster));
                Ok(match filter.filter(|_| shard.context.now.reads() == reads) {
                    Some(filter) => crate::plan::cached(plan, filter),
                    None => plan,
                })
            }
        }
    }

    /// Whether it is slower than reading a bit set, and depends on nothing but a segment and the mapping.
    fn is_worth_caching(&self, shard: &Shard) -> bool {
        let is_suitable = match &self.kind {
            Kind::Prefix(terms) | Kind::Wildcard(terms) | Kind::Regexp(terms) => {
                terms.pattern.rewrite.is_none() && terms.field != "_id"
            }
            Kind::Terms(terms) => terms.field != "_id",
            Kind::Range(_)
            | Kind::GeoDistance(_)
            | Kind::GeoBoundingBox(_)
            | Kind::GeoPolygon(_)
            | Kind::GeoShape(_) => true,
            _ => false,
        };
        // A runtime field's values depend on the search.
        is_suitable
            && shard.purpose == Purpose::Running
            && self.lookups().is_empty()
            && !shard.context.mapping.has_runtime()
    }

    fn parse(param: Param, depth: usize) -> Result<Self> {
        Self::with_common(depth, |common| Kind::parse(param.object()?.single()?, common))
    }

    fn with_common(depth: usize, parse: impl FnOnce(&mut Common) -> Result<Kind>) -> Result<Self> {
        if depth > MAX_DEPTH {
            return illegal(format!("The nested depth of the query exceeds the maximum nested depth of [{MAX_DEPTH}]"));
        }
        let mut common = Common { depth, boost: 1.0, name: None };
        Ok(Self { kind: parse(&mut common)?, boost: common.boost, name: common.name })
    }
}
