//! The table of queries: the name of each, and the type that implements it.

use serde::{Deserialize, Serialize};
use skerry_mapping::Mapping;

use super::{Common, Query, QueryType};
use crate::{
    Result,
    context::Shard,
    error::parsing,
    fetch::InnerSearch,
    json::Param,
    lookup::Lookup,
    plan::{Boost, Plan},
};

macro_rules! queries {
    ($($name:literal => $variant:ident($file:ident::$type:ident),)*) => {
        /// The order is part of the wire format: add at the end.
        #[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
        pub(super) enum Kind {
            $($variant(super::$file::$type),)*
        }

        impl Kind {
            pub(super) fn parse(body: Param, common: &mut Common) -> Result<Self> {
                match body.name {
                    $($name => <super::$file::$type>::parse(body.object()?, common).map(Self::$variant),)*
                    other if !body.value.is_object() => parsing(format!("[{other}] query malformed, no start_object after query name")),
                    other => parsing(format!("unknown query [{other}]; the supported ones are [{}]", [$($name),*].join(", "))),
                }
            }

            pub(super) fn plan(&self, shard: &Shard, boost: Boost) -> Result<Box<dyn Plan>> {
                match self {
                    $(Self::$variant(query) => query.plan(shard, boost),)*
                }
            }

            pub(super) fn required(&self) -> Vec<&Query> {
                match self {
                    $(Self::$variant(query) => query.required(),)*
                }
            }

            pub(super) fn is_bound(&self) -> bool {
                match self {
                    $(Self::$variant(query) => query.is_bound(),)*
                }
            }

            pub(super) fn lookups(&self) -> Vec<&Lookup> {
                match self { $(Self::$variant(query) => query.lookups(),)* }
            }

            pub(super) fn find_inner_hits<'a>(&'a self, mapping: &'a Mapping, found: &mut Vec<InnerSearch<'a>>) {
                match self { $(Self::$variant(query) => query.find_inner_hits(mapping, found),)* }
            }

            pub(super) fn inner(&self) -> Vec<&Query> {
                match self {
                    $(Self::$variant(query) => query.inner(),)*
                }
            }
        }
    };
}

queries! {
    "match_all" => MatchAll(match_all::MatchAll),
    "match_none" => MatchNone(match_all::MatchNone),
    "match" => Match(match_text::Match),
    "match_phrase" => MatchPhrase(match_text::Match),
    "term" => Term(term::Term),
    "terms" => Terms(terms::Terms),
    "range" => Range(range::Range),
    "exists" => Exists(exists::Exists),
    "ids" => Ids(ids::Ids),
    "bool" => Bool(boolean::Bool),
    "constant_score" => ConstantScore(constant_score::ConstantScore),
    "nested" => Nested(nested::Nested),
    "geo_shape" => GeoShape(geo_shape::GeoShape),
    "query_string" => QueryString(query_string::QueryString),
    "simple_query_string" => SimpleQueryString(simple_query_string::SimpleQueryString),
    "match_phrase_prefix" => MatchPhrasePrefix(match_text::Match),
    "match_bool_prefix" => MatchBoolPrefix(match_text::Match),
    "multi_match" => MultiMatch(multi_match::MultiMatch),
    "combined_fields" => CombinedFields(combined_fields::CombinedFields),
    "prefix" => Prefix(multi_term::MultiTerm),
    "wildcard" => Wildcard(multi_term::MultiTerm),
    "regexp" => Regexp(multi_term::MultiTerm),
    "fuzzy" => Fuzzy(multi_term::MultiTerm),
    "dis_max" => DisMax(dis_max::DisMax),
    "boosting" => Boosting(boosting::Boosting),
    "terms_set" => TermsSet(terms_set::TermsSet),
    "function_score" => FunctionScore(function_score::FunctionScore),
    "script" => Script(script::ScriptFilter),
    "script_score" => ScriptScore(script::ScriptScore),
    "rank_feature" => RankFeature(rank_feature::RankFeature),
    "distance_feature" => DistanceFeature(distance_feature::DistanceFeature),
    "geo_distance" => GeoDistance(geo_point::GeoDistance),
    "geo_bounding_box" => GeoBoundingBox(geo_point::GeoBoundingBox),
    "geo_polygon" => GeoPolygon(geo_point::GeoPolygon),
    "intervals" => Intervals(intervals::Intervals),
    "span_term" => SpanTerm(span::Span),
    "span_multi" => SpanMulti(span::Span),
    "span_near" => SpanNear(span::Span),
    "span_or" => SpanOr(span::Span),
    "span_not" => SpanNot(span::Span),
    "span_first" => SpanFirst(span::Span),
    "span_containing" => SpanContaining(span::Span),
    "span_within" => SpanWithin(span::Span),
    "span_field_masking" => SpanFieldMasking(span::Span),
    "field_masking_span" => FieldMaskingSpan(span::Span),
    "has_child" => HasChild(join::Join),
    "has_parent" => HasParent(join::Join),
    "parent_id" => ParentId(join::ParentId),
    "more_like_this" => MoreLikeThis(more_like_this::MoreLikeThis),
    "percolate" => Percolate(percolate::Percolate),
    "knn" => Knn(knn::Knn),
    "wrapper" => Wrapper(wrapper::Wrapper),
}
