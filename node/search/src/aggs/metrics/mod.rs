//! The aggregations that have no buckets.

mod best;
mod cardinality;
mod distribution;
mod geo_extent;
mod matrix_stats;
mod percentiles;
mod rate;
mod stats;
mod summary;
mod top_hits;
mod top_metrics;
mod weighted_avg;

pub use best::Best;
pub use cardinality::Cardinality;
pub use geo_extent::GeoExtent;
pub use matrix_stats::MatrixStats;
pub use percentiles::{Percentiles, Table, parse_percents};
pub use rate::Rate;
pub use stats::Stats;
pub use summary::{Moments, parse_sigma};
pub use top_hits::TopHits;
pub use top_metrics::TopMetrics;
pub use weighted_avg::WeightedAvg;

/// [`AggregationType::value_named`](super::AggregationType::value_named) for a metric with one value.
fn only_value(name: Option<&str>) -> Option<usize> {
    matches!(name, None | Some("value")).then_some(0)
}
