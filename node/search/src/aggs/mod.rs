//! Aggregations. Each is one module, with its parameters, collector, partial result and answer, and one line in
//! `aggregations!`. Pipelines have none of the first: they work on [`Answer`]s.

mod answer;
mod buckets;
mod cells;
mod collect;
mod composite;
mod filters;
mod format;
mod geo_grid;
mod histogram;
mod matching;
mod metrics;
mod order;
mod pipeline;
mod range;
mod single;
mod terms;
mod values;

use answer::{Answer, Content, Named, Reduction};
pub(crate) use collect::Collectors;
use collect::{Collector, Place};
use pipeline::Pipeline;
use serde::{Deserialize, Serialize};

use crate::{
    Result, SearchRequest,
    context::Shard,
    error::{illegal, parsing},
    json::{Object, Param, Writer},
};

const MAX_DEPTH: usize = 32;

/// The aggregations at one level of a request.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Aggregations {
    /// Those that read documents, in the request's order.
    each: Vec<Aggregation>,
    /// Each comes after those that it reads.
    pipelines: Vec<Pipeline>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Aggregation {
    label: Label,
    kind: Kind,
    children: Aggregations,
}

/// What a request calls an aggregation.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Label {
    name: String,
    type_name: String,
    /// JSON to hand back as it is.
    meta: Option<String>,
}

/// A result for each of some [`Aggregations`].
pub(crate) type Partials = Vec<Partial>;

/// What an aggregation's answer is made of, which decides what may be within it.
#[derive(Clone, Copy, PartialEq)]
enum Shape {
    Metric,
    Single,
    Buckets,
    /// Buckets along an axis.
    Series {
        has_gaps: bool,
    },
}

/// What one type of aggregation implements.
trait AggregationType: Sized {
    /// A shard's result for one owning bucket.
    type Partial;

    /// Reads what is under the type's name.
    fn parse(body: Param, children: &Aggregations) -> Result<Self>;

    fn shape(&self) -> Shape;

    /// The place, among the numbers of its answer, of the one that an order names.
    fn value_named(&self, _name: Option<&str>) -> Option<usize> {
        None
    }

    /// Whether a shard adds to it even where the query matches nothing.
    fn sees_unmatched(&self) -> bool {
        false
    }

    fn collector<'a>(&'a self, place: Place<'a>) -> Result<Box<dyn Collector<'a> + 'a>>;

    /// Joins the results of any number of shards, none included.
    fn reduce<'a>(
        &'a self,
        parts: Vec<Self::Partial>,
        children: &'a Aggregations,
        reduction: &mut Reduction,
    ) -> Result<Answer<'a>>;
}

macro_rules! aggregations {
    ($($($name:literal)|+ => $variant:ident($type:ty),)*) => {
        /// The order is part of the wire format: add at the end.
        #[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
        enum Kind {
            $($variant(Box<$type>),)*
        }

        #[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
        #[expect(private_interfaces, reason = "other modules only pass these on")]
        pub(crate) enum Partial {
            $($variant(<$type as AggregationType>::Partial),)*
        }

        impl Kind {
            fn parse(body: Param, children: &Aggregations) -> Result<Self> {
                match body.name {
                    $($($name)|+ => Ok(Self::$variant(<$type>::parse(body, children)?.into())),)*
                    other => parsing(format!(
                        "Unknown aggregation type [{other}]; the supported ones are [{}, {}]",
                        [$($($name),+),*].join(", "),
                        pipeline::TYPES.join(", ")
                    )),
                }
            }

            fn shape(&self) -> Shape {
                match self {
                    $(Self::$variant(spec) => spec.shape(),)*
                }
            }

            fn sees_unmatched(&self) -> bool {
                match self {
                    $(Self::$variant(spec) => spec.sees_unmatched(),)*
                }
            }

            fn value_named(&self, name: Option<&str>) -> Option<usize> {
                match self {
                    $(Self::$variant(spec) => spec.value_named(name),)*
                }
            }

            fn collector<'a>(&'a self, place: Place<'a>) -> Result<Box<dyn Collector<'a> + 'a>> {
                match self {
                    $(Self::$variant(spec) => spec.collector(place),)*
                }
            }

            fn reduce<'a>(
                &'a self,
                parts: Vec<Partial>,
                children: &'a Aggregations,
                reduction: &mut Reduction,
            ) -> Result<Answer<'a>> {
                match self {
                    $(Self::$variant(spec) => {
                        let own = parts.into_iter().map(|part| match part {
                            Partial::$variant(part) => Ok(part),
                            _ => Err(skerry_base::Error::internal("a shard answered another aggregation").into()),
                        });
                        spec.reduce(own.collect::<Result<_>>()?, children, reduction)
                    })*
                }
            }
        }
    };
}

aggregations! {
    "stats" | "extended_stats" | "min" | "max" | "sum" | "avg" | "value_count" => Stats(metrics::Stats),
    "terms" | "multi_terms" => Terms(terms::Terms),
    "date_histogram" => DateHistogram(histogram::DateHistogram),
    "histogram" => Histogram(histogram::Histogram),
    "auto_date_histogram" => AutoDateHistogram(histogram::AutoDateHistogram),
    "range" | "date_range" | "ip_range" | "geo_distance" => Ranges(range::Ranges),
    "filter" | "missing" | "global" | "nested" | "reverse_nested" | "children" | "parent" | "sampler" => Single(single::Single),
    "filters" | "adjacency_matrix" => Filters(filters::Filters),
    "composite" => Composite(composite::Composite),
    "rare_terms" => RareTerms(terms::RareTerms),
    "significant_terms" | "significant_text" => SignificantTerms(terms::SignificantTerms),
    "geohash_grid" | "geotile_grid" => GeoGrid(geo_grid::GeoGrid),
    "weighted_avg" => WeightedAvg(metrics::WeightedAvg),
    "cardinality" => Cardinality(metrics::Cardinality),
    "percentiles" | "percentile_ranks" | "median_absolute_deviation" => Percentiles(metrics::Percentiles),
    "matrix_stats" => MatrixStats(metrics::MatrixStats),
    "top_hits" => TopHits(metrics::TopHits),
    "top_metrics" => TopMetrics(metrics::TopMetrics),
    "geo_bounds" | "geo_centroid" => GeoExtent(metrics::GeoExtent),
    "variable_width_histogram" => VariableWidthHistogram(histogram::VariableWidthHistogram),
    "rate" => Rate(metrics::Rate),
}

impl Aggregations {
    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.each.is_empty() && self.pipelines.is_empty()
    }

    /// Whether a shard adds to them even where the query matches nothing.
    pub(crate) fn sees_unmatched(&self) -> bool {
        self.each.iter().any(|one| one.kind.sees_unmatched() || one.children.sees_unmatched())
    }

    /// Takes `aggs` or `aggregations` out of a request.
    pub(crate) fn take_from(request: &mut Object) -> Result<Self> {
        let all = Self::take_within(request, &[])?;
        all.pipelines.iter().try_for_each(|pipeline| pipeline.check_parent(None)).map(|()| all)
    }

    /// `outer` has the types of the aggregations around these, the outermost first.
    fn take_within(parent: &mut Object, outer: &[&str]) -> Result<Self> {
        let given = match (parent.take("aggs"), parent.take("aggregations")) {
            (Some(_), Some(_)) => {
                return parsing("Found two sets of aggregations in one place: [aggs] and [aggregations]");
            }
            (Some(given), None) | (None, Some(given)) => given,
            (None, None) => return Ok(Self::default()),
        };
        if outer.len() >= MAX_DEPTH {
            return illegal(format!(
                "The nested depth of the aggregation exceeds the maximum nested depth of [{MAX_DEPTH}]"
            ));
        }
        let mut all = Self::default();
        given.object()?.rest().try_for_each(|named| all.add(named, outer))?;
        all.pipelines = pipeline::in_running_order(all.pipelines, &all.each)?;
        Ok(all)
    }

    fn add(&mut self, named: Param, outer: &[&str]) -> Result<()> {
        let name = named.name;
        if name.is_empty() || name.contains(['[', ']', '>']) {
            return parsing(format!(
                "Invalid aggregation name [{name}]. Aggregation names can contain any character except '[', ']', and '>'"
            ));
        }
        let mut body = named.object()?;
        let meta = body.optional("meta", |meta| meta.object().map(|_| meta.value.to_string()))?;
        let mut keys = named.object()?.rest().map(|member| member.name);
        let type_name = keys.find(|key| !matches!(*key, "meta" | "aggs" | "aggregations")).unwrap_or_default();
        let children = Self::take_within(&mut body, &[outer, &[type_name]].concat())?;
        let (body, label) = (body.single()?, Label { name: name.into(), type_name: type_name.into(), meta });
        let kind = (!pipeline::TYPES.contains(&type_name)).then(|| Kind::parse(body, &children)).transpose()?;
        if !children.is_empty() && kind.as_ref().is_none_or(|kind| kind.shape() == Shape::Metric) {
            return illegal(format!("Aggregator [{name}] of type [{type_name}] cannot accept sub-aggregations"));
        }
        let Some(kind) = kind else {
            return Pipeline::parse(label, body).map(|pipeline| self.pipelines.push(pipeline));
        };
        label.check_place(outer)?;
        children.pipelines.iter().try_for_each(|pipeline| pipeline.check_parent(Some(kind.shape())))?;
        self.each.push(Aggregation { label, kind, children });
        Ok(())
    }

    /// The collectors of a request's aggregations.
    pub(crate) fn collectors<'a>(request: &'a SearchRequest, shard: &'a Shard<'a>) -> Result<Collectors<'a>> {
        let (query, children) = (&request.query, &request.aggregations);
        Place { shard, request, query, nested: "", is_root: true, name: "", type_name: "", children }.children(true)
    }

    /// Joins what the shards found for a request, into the JSON of its `aggregations`.
    pub(crate) fn answer(
        request: &SearchRequest,
        shards: Vec<Partials>,
        memory: &mut skerry_base::Reservation,
    ) -> Result<Vec<u8>> {
        let answers = request.aggregations.reduce(shards, &mut Reduction::new(request, memory))?;
        Ok(Writer::collect(|out| out.object(|out| answer::write(&answers, request.typed_keys, out))))
    }

    fn reduce<'a>(&'a self, shards: Vec<Partials>, reduction: &mut Reduction) -> Result<Vec<Named<'a>>> {
        let mut shards: Vec<_> = shards.into_iter().map(Vec::into_iter).collect();
        let mut answers = Vec::with_capacity(self.each.len() + self.pipelines.len());
        for Aggregation { label, kind, children } in &self.each {
            let mut answer =
                kind.reduce(shards.iter_mut().filter_map(Iterator::next).collect(), children, reduction)?;
            if let Content::Buckets { buckets, .. } = &mut answer.content {
                children.pipelines.iter().try_for_each(|pipeline| pipeline.run_within(buckets, reduction))?;
            }
            answers.push(reduction.named(label, Some(answer))?);
        }
        self.pipelines.iter().try_for_each(|pipeline| pipeline.run_beside(&mut answers, reduction))?;
        Ok(answers)
    }
}

impl Label {
    fn check_place(&self, outer: &[&str]) -> Result<()> {
        let barrier = outer.iter().find(|parent| !matches!(**parent, "filter" | "nested" | "reverse_nested"));
        match (self.type_name.as_str(), outer.last(), barrier) {
            ("global", Some(parent), _) => illegal(format!(
                "Aggregation [{}] is global and within a [{parent}], but global aggregations can only be defined as top \
                 level aggregations",
                self.name
            )),
            ("composite", _, Some(parent)) => {
                illegal(format!("[composite] aggregation cannot be used with a parent aggregation of type: [{parent}]"))
            }
            ("reverse_nested", ..) if !outer.contains(&"nested") => illegal(format!(
                "Reverse nested aggregation [{}] can only be used inside a [nested] aggregation",
                self.name
            )),
            ("rate", ..) if !outer.contains(&"date_histogram") => {
                illegal(format!("The rate aggregation [{}] can only be used inside a [date_histogram]", self.name))
            }
            _ => Ok(()),
        }
    }
}
