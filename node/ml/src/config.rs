//! What users say of a detector and its datafeed. It is stored, and shown, in the form that they write.

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};
use skerry_base::{Result, units::ByteSize};
use skerry_jobs::{Span, is_plain_id};

use crate::{
    error::invalid,
    model::{Quantity, Shape},
};

const DAY: i64 = 86_400_000;
/// The model is stored as one document.
const MOST_MODEL_BYTES: u64 = 16 << 20;
const MAX_DETECTORS: usize = 32;

/// One stored job.
#[derive(Clone, Serialize, Deserialize)]
pub struct Spec {
    pub(crate) job: JobConfig,
    pub(crate) datafeed: Option<Datafeed>,
    /// Set while the datafeed is started. It means nothing once the job has closed.
    pub(crate) feeding: Option<Feeding>,
}

/// The times that a datafeed was started with.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) struct Feeding {
    pub start: Option<i64>,
    pub end: Option<i64>,
}

#[derive(Clone, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct JobConfig {
    pub description: Option<String>,
    pub groups: Option<Vec<String>>,
    pub custom_settings: Option<Map<String, Value>>,
    pub analysis_config: Analysis,
    #[serde(default)]
    pub analysis_limits: Limits,
    pub data_description: DataDescription,
    #[serde(default = "shared")]
    pub results_index_name: String,
    #[serde(default)]
    pub allow_lazy_open: bool,
}

#[derive(Clone, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Analysis {
    #[serde(default = "five_minutes")]
    pub bucket_span: Span,
    pub detectors: Vec<Detector>,
    #[serde(default)]
    pub influencers: Vec<String>,
    pub model_prune_window: Option<Span>,
}

#[derive(Clone, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Detector {
    pub detector_description: Option<String>,
    pub function: Function,
    pub field_name: Option<String>,
    pub by_field_name: Option<String>,
    pub partition_field_name: Option<String>,
    pub detector_index: Option<usize>,
}

#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Function {
    Count,
    HighCount,
    LowCount,
    #[serde(alias = "avg")]
    Mean,
    #[serde(alias = "high_avg")]
    HighMean,
    #[serde(alias = "low_avg")]
    LowMean,
    Sum,
    HighSum,
    LowSum,
    Min,
    Max,
}

#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Limits {
    /// A size, or a number of megabytes.
    model_memory_limit: Option<Value>,
}

#[derive(Clone, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct DataDescription {
    #[serde(default = "time")]
    pub time_field: String,
    /// What a datafeed gives, whatever the field's own format is.
    #[serde(default)]
    time_format: TimeFormat,
}

#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum TimeFormat {
    #[default]
    EpochMs,
}

#[derive(Clone, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Datafeed {
    pub datafeed_id: String,
    pub job_id: String,
    #[serde(alias = "indexes", deserialize_with = "names")]
    pub indices: Vec<String>,
    #[serde(default = "everything")]
    pub query: Map<String, Value>,
    pub runtime_mappings: Option<Map<String, Value>>,
    #[serde(default = "one_minute")]
    pub query_delay: Span,
    pub frequency: Option<Span>,
    #[serde(default = "thousand")]
    pub scroll_size: usize,
    pub chunking_config: Option<Chunking>,
}

#[derive(Clone, Serialize, Deserialize)]
#[serde(tag = "mode", rename_all = "snake_case", deny_unknown_fields)]
pub(crate) enum Chunking {
    Auto {},
    Manual { time_span: Span },
}

impl JobConfig {
    /// Checks it, and fills in what follows from the rest.
    pub fn complete(&mut self) -> Result<()> {
        self.memory_limit()?;
        self.groups.iter().flatten().try_for_each(|group| check_id("group", group))?;
        check_id("results_index_name", &self.results_index_name)?;
        if self.results_index_name != shared() && !self.results_index_name.starts_with("custom-") {
            self.results_index_name.insert_str(0, "custom-");
        }
        let Analysis { bucket_span, detectors, influencers, model_prune_window } = &mut self.analysis_config;
        if bucket_span.millis() == 0 || bucket_span.millis() % 1000 != 0 {
            return invalid("[bucket_span] must be a whole number of seconds, and at least one");
        }
        if model_prune_window.as_ref().is_some_and(|window| window.millis() < 2 * bucket_span.millis()) {
            return invalid("[model_prune_window] must be at least two buckets");
        }
        if !(1..=MAX_DETECTORS).contains(&detectors.len()) {
            return invalid(format!("[detectors] must have from 1 to {MAX_DETECTORS}"));
        }
        if let Some(other) =
            influencers.iter().find(|name| !detectors.iter().any(|it| it.splits().any(|(_, own)| own == *name)))
        {
            return invalid(format!(
                "the influencer [{other}] is not supported: only a by or partition field can be one"
            ));
        }
        detectors.iter_mut().enumerate().try_for_each(|(index, detector)| detector.complete(index))
    }

    pub fn span(&self) -> i64 {
        self.analysis_config.bucket_span.millis()
    }

    /// How long a series is kept with no data.
    pub fn prune_window(&self) -> i64 {
        self.analysis_config
            .model_prune_window
            .as_ref()
            .map_or((30 * DAY).max(20 * self.span()), |window| window.millis())
    }

    pub fn memory_limit(&self) -> Result<u64> {
        let bytes = match &self.analysis_limits.model_memory_limit {
            None => MOST_MODEL_BYTES,
            Some(Value::String(size)) => ByteSize::parse("model_memory_limit", size)?.0,
            Some(other) => other.as_u64().unwrap_or(0).saturating_mul(1 << 20),
        };
        if bytes < 1 << 20 {
            invalid("[model_memory_limit] must be at least 1mb")
        } else {
            Ok(bytes.min(MOST_MODEL_BYTES))
        }
    }
}

impl Detector {
    fn complete(&mut self, index: usize) -> Result<()> {
        let function = json!(self.function).as_str().unwrap_or_default().to_owned();
        let mut description = match (&self.field_name, self.function.aggregation()) {
            (Some(field), Some(_)) => format!("{function}({field})"),
            (None, None) => function,
            (Some(_), None) => return invalid(format!("[field_name] cannot be used with the function [{function}]")),
            (None, Some(_)) => return invalid(format!("the function [{function}] needs a [field_name]")),
        };
        if self.by_field_name.is_some() && self.by_field_name == self.partition_field_name {
            return invalid("[by_field_name] and [partition_field_name] cannot be the same");
        }
        description.extend(self.by_field_name.as_ref().map(|field| format!(" by {field}")));
        description.extend(self.partition_field_name.as_ref().map(|field| format!(" partitionfield={field}")));
        self.detector_description.get_or_insert(description);
        self.detector_index = Some(index);
        Ok(())
    }

    /// The fields that split it, each after the word for its kind.
    pub fn splits(&self) -> impl Iterator<Item = (&'static str, &String)> {
        [("partition", &self.partition_field_name), ("by", &self.by_field_name)]
            .into_iter()
            .filter_map(|(kind, field)| Some((kind, field.as_ref()?)))
    }

    pub fn shape(&self, span_millis: i64) -> Shape {
        Shape { span_millis, quantity: self.function.aggregation().map_or(Quantity::Count, |_| Quantity::Metric) }
    }
}

impl Function {
    /// The metric that gives a bucket's value. A count needs none.
    pub fn aggregation(self) -> Option<&'static str> {
        match self {
            Self::Count | Self::HighCount | Self::LowCount => None,
            Self::Mean | Self::HighMean | Self::LowMean => Some("avg"),
            Self::Sum | Self::HighSum | Self::LowSum => Some("sum"),
            Self::Min => Some("min"),
            Self::Max => Some("max"),
        }
    }

    /// The value of a bucket with no documents, if it has one.
    pub fn of_nothing(self) -> Option<f64> {
        matches!(self.aggregation(), None | Some("sum")).then_some(0.0)
    }

    /// Whether it reports a value that is above, or else below, the typical one.
    pub fn reports(self, is_high: bool) -> bool {
        match self {
            Self::Count | Self::Mean | Self::Sum => true,
            Self::HighCount | Self::HighMean | Self::HighSum | Self::Max => is_high,
            Self::LowCount | Self::LowMean | Self::LowSum | Self::Min => !is_high,
        }
    }
}

impl Datafeed {
    pub fn check(&self) -> Result<()> {
        check_id("datafeed_id", &self.datafeed_id)?;
        if self.indices.is_empty() || self.indices.iter().any(|name| name.trim_matches(['.', ',']).is_empty()) {
            return invalid("[indices] must name at least one index");
        }
        if !(1..=10_000).contains(&self.scroll_size) {
            return invalid("[scroll_size] must be from 1 to 10000");
        }
        if self.frequency.as_ref().is_some_and(|frequency| frequency.millis() < 1000) {
            return invalid("[frequency] must be at least 1s");
        }
        Ok(())
    }
}

/// Ids become parts of paths and of an alias.
pub(crate) fn check_id(what: &str, id: &str) -> Result<()> {
    if is_plain_id(id) {
        return Ok(());
    }
    invalid(format!(
        "Invalid {what}; '{id}' can contain up to 64 lowercase alphanumeric characters, hyphens, underscores and dots, \
         and must start and end with an alphanumeric one"
    ))
}

fn names<'de, D: serde::Deserializer<'de>>(deserializer: D) -> Result<Vec<String>, D::Error> {
    skerry_rest::kit::json::Names::deserialize(deserializer).map(|names| names.0)
}

fn shared() -> String {
    "shared".to_owned()
}

fn time() -> String {
    "time".to_owned()
}

fn thousand() -> usize {
    1000
}

fn five_minutes() -> Span {
    Span::minutes(5)
}

fn one_minute() -> Span {
    Span::seconds(60)
}

fn everything() -> Map<String, Value> {
    Map::from_iter([("match_all".to_owned(), json!({}))])
}
