//! The metrics of one scrape.

use std::fmt;

use axum::http::header::CONTENT_TYPE;
use prometheus_client::{
    collector::Collector,
    encoding::{DescriptorEncoder, NoLabelSet, prometheus_text},
    metrics::MetricType,
    registry::Registry,
};
use skerry_base::{Error, Result};
use skerry_rest::kit::{Answered, LATENCY_BOUNDS, Reply};

pub(super) type Labels = Vec<(&'static str, String)>;

/// Names lack the prefix `skerry_`, and those of counters their `_total`.
#[derive(Debug, Default)]
pub(super) struct Page(Vec<Family>);

#[derive(Debug)]
pub(super) struct Family {
    name: &'static str,
    help: &'static str,
    kind: MetricType,
    series: Vec<(Labels, Sample)>,
}

#[derive(Debug)]
enum Sample {
    Number(f64),
    Latencies(Answered),
}

impl Page {
    pub fn gauge(&mut self, name: &'static str, help: &'static str) -> &mut Family {
        self.family(name, help, MetricType::Gauge)
    }

    pub fn counter(&mut self, name: &'static str, help: &'static str) -> &mut Family {
        self.family(name, help, MetricType::Counter)
    }

    pub fn histogram(
        &mut self,
        name: &'static str,
        help: &'static str,
        series: impl Iterator<Item = (Labels, Answered)>,
    ) {
        let series = series.map(|(labels, answered)| (labels, Sample::Latencies(answered)));
        self.family(name, help, MetricType::Histogram).series.extend(series);
    }

    fn family(&mut self, name: &'static str, help: &'static str, kind: MetricType) -> &mut Family {
        self.0.push_mut(Family { name, help, kind, series: Vec::new() })
    }

    pub fn into_reply(self) -> Result<Reply> {
        let (mut registry, mut text) = (Registry::with_prefix("skerry"), String::new());
        registry.register_collector(Box::new(self));
        prometheus_text::encode(&mut text, &registry).map_err(|_| Error::internal("cannot write the metrics"))?;
        Ok(Reply::text(text).header(CONTENT_TYPE, prometheus_text::CONTENT_TYPE))
    }
}

impl Family {
    /// Its one series, unless the system does not give the figure.
    pub fn is(&mut self, value: impl Into<Option<f64>>) {
        self.series.extend(value.into().map(|value| (Labels::new(), Sample::Number(value))));
    }

    /// A series for each value of `label`.
    pub fn by(&mut self, label: &'static str, series: impl IntoIterator<Item = (&'static str, f64)>) {
        self.each(series.into_iter().map(|(name, value)| (vec![(label, name.to_owned())], value)));
    }

    pub fn each(&mut self, series: impl IntoIterator<Item = (Labels, f64)>) {
        self.series.extend(series.into_iter().map(|(labels, value)| (labels, Sample::Number(value))));
    }
}

impl Collector for Page {
    fn encode(&self, mut encoder: DescriptorEncoder<'_>) -> fmt::Result {
        for Family { name, help, kind, series } in &self.0 {
            let mut family = encoder.encode_descriptor(name, help, None, *kind)?;
            for (labels, sample) in series {
                let mut one = family.encode_family(labels)?;
                match (sample, kind) {
                    (Sample::Number(value), MetricType::Counter) => {
                        one.encode_counter::<NoLabelSet, _, f64>(value, None)?
                    }
                    (Sample::Number(value), _) => one.encode_gauge(value)?,
                    (Sample::Latencies(answered), _) => {
                        let buckets = Vec::from_iter(LATENCY_BOUNDS.into_iter().zip(answered.latencies));
                        one.encode_histogram::<NoLabelSet>(
                            answered.time.as_secs_f64(),
                            answered.count(),
                            &buckets,
                            None,
                        )?;
                    }
                }
            }
        }
        Ok(())
    }
}
