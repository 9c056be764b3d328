//! The entries of `group_by`. Each is a source of the `composite` aggregation as it stands.

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use skerry_base::date::{CalendarUnit, Zone};
use skerry_jobs::Span;
use skerry_rest::kit::json::Loose;

use crate::types::{Types, is_whole};

const DAY: i64 = 86_400_000;

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Group {
    Terms(Terms),
    Histogram(Histogram),
    DateHistogram(DateHistogram),
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Terms {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub field: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub script: Option<Value>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub missing_bucket: Option<bool>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Histogram {
    #[serde(skip_serializing_if = "Option::is_none")]
    field: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    script: Option<Value>,
    #[serde(skip_serializing_if = "Option::is_none")]
    missing_bucket: Option<bool>,
    #[serde(deserialize_with = "number")]
    interval: f64,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct DateHistogram {
    #[serde(skip_serializing_if = "Option::is_none")]
    field: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    script: Option<Value>,
    #[serde(skip_serializing_if = "Option::is_none")]
    missing_bucket: Option<bool>,
    #[serde(skip_serializing_if = "Option::is_none")]
    calendar_interval: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    fixed_interval: Option<Span>,
    #[serde(skip_serializing_if = "Option::is_none")]
    time_zone: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    offset: Option<Value>,
}

impl Group {
    /// The field whose values it groups, unless a script changes them.
    pub fn field(&self) -> Option<&str> {
        let (Self::Terms(Terms { field, script, .. })
        | Self::Histogram(Histogram { field, script, .. })
        | Self::DateHistogram(DateHistogram { field, script, .. })) = self;
        field.as_deref().filter(|_| script.is_none())
    }

    /// The type of its keys in the destination.
    pub fn kind<'a>(&self, types: &'a Types) -> Option<&'a str> {
        let own = types.of(self.field());
        match self {
            Self::Terms(_) => own.or(Some("keyword")),
            Self::Histogram(it) if it.interval.fract() == 0.0 && own.is_some_and(is_whole) => Some("long"),
            Self::Histogram(_) => Some("double"),
            Self::DateHistogram(_) => Some("date"),
        }
    }

    /// A query that finds at least every document in the buckets with these keys, if there is a cheap one.
    pub fn covering(&self, keys: Vec<&Value>, types: &Types) -> Option<Value> {
        let field = self.field().filter(|_| keys.iter().all(|key| !key.is_null()))?;
        match self {
            Self::Terms(_) if types.is_exact(field) => Some(json!({ "terms": { field: keys } })),
            Self::DateHistogram(histogram) if types.is_date(field) => {
                let keys = keys.iter().map(|key| key.as_i64()).collect::<Option<Vec<_>>>()?;
                let (first, last) = (*keys.iter().min()?, *keys.iter().max()?);
                let end = match &histogram.fixed_interval {
                    Some(interval) => last.checked_add(interval.millis())?,
                    None => histogram.unit()?.add(last, 2, &Zone::UTC)?,
                };
                // A change of the clocks makes a bucket longer.
                let slack = if histogram.time_zone.is_some() { DAY } else { 0 };
                Some(time_range(field, Some(first), end.checked_add(slack)?))
            }
            _ => None,
        }
    }

    /// The start of the bucket that holds `millis`, if it groups `field` by time.
    pub fn floor(&self, field: &str, millis: i64) -> Option<i64> {
        let Self::DateHistogram(histogram) = self else { return None };
        if self.field() != Some(field) || histogram.offset.is_some() {
            return None;
        }
        let zone = histogram.time_zone.as_deref().map_or(Ok(Zone::UTC), Zone::parse).ok()?;
        match &histogram.fixed_interval {
            Some(interval) => Some(millis - (millis + zone.offset_at(millis)).checked_rem_euclid(interval.millis())?),
            None => Some(histogram.unit()?.floor(millis, &zone)),
        }
    }
}

impl DateHistogram {
    fn unit(&self) -> Option<CalendarUnit> {
        self.calendar_interval.as_deref().and_then(CalendarUnit::named)
    }
}

/// The documents from `from`, and before `to`.
pub(crate) fn time_range(field: &str, from: Option<i64>, to: i64) -> Value {
    let mut range = json!({ "lt": to, "format": "epoch_millis" });
    if let Some(from) = from {
        range["gte"] = from.into();
    }
    json!({ "range": { field: range } })
}

fn number<'de, D: serde::Deserializer<'de>>(deserializer: D) -> Result<f64, D::Error> {
    Loose::deserialize(deserializer).map(|Loose(number)| number)
}
