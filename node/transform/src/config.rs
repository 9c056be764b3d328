//! A transform as the user defines it.

use std::time::Duration;

use indexmap::IndexMap;
use serde::{Deserialize, Deserializer, Serialize};
use serde_json::{Map, Value, json};
use skerry_base::Result;
use skerry_jobs::{Span, read_spec};
use skerry_rest::{RestError, kit::json::Names};

use crate::{error::invalid, groups::Group};

const DEFAULT_FREQUENCY: Duration = Duration::from_secs(60);
pub(crate) const SMALLEST_PAGE: u32 = 10;

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Config {
    pub(crate) source: Source,
    pub(crate) dest: Dest,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) frequency: Option<Span>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) sync: Option<ByTime<SyncField>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) pivot: Option<Pivot>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) latest: Option<Latest>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) description: Option<String>,
    #[serde(default)]
    pub(crate) settings: Settings,
    #[serde(rename = "_meta", skip_serializing_if = "Option::is_none")]
    meta: Option<Map<String, Value>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) retention_policy: Option<ByTime<Retention>>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Source {
    #[serde(deserialize_with = "names")]
    pub index: Vec<String>,
    #[serde(default = "match_all")]
    pub query: Value,
    #[serde(default, skip_serializing_if = "Map::is_empty")]
    pub runtime_mappings: Map<String, Value>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Dest {
    pub index: String,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub aliases: Vec<DestAlias>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub pipeline: Option<String>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct DestAlias {
    pub alias: String,
    #[serde(default)]
    pub move_on_creation: bool,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct ByTime<T> {
    pub time: T,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct SyncField {
    pub field: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    delay: Option<Span>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Retention {
    pub field: String,
    pub max_age: Span,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Pivot {
    pub group_by: IndexMap<String, Group>,
    #[serde(alias = "aggs")]
    pub aggregations: Map<String, Value>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Latest {
    pub unique_key: Vec<String>,
    pub sort: String,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Settings {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub max_page_search_size: Option<u32>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub docs_per_second: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub dates_as_epoch_millis: Option<bool>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub align_checkpoints: Option<bool>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub deduce_mappings: Option<bool>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub num_failure_retries: Option<i32>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub unattended: Option<bool>,
    #[serde(skip_serializing_if = "Option::is_none")]
    use_point_in_time: Option<bool>,
}

impl Config {
    /// Reads a request's body, and checks what needs no cluster.
    pub(crate) fn read(body: &Value) -> Result<Self> {
        let mut config: Self = read_spec(body)?;
        if let Some(sync) = &mut config.sync {
            sync.time.delay.get_or_insert_with(|| Span::seconds(60));
        }
        config.check().map(|()| config)
    }

    /// With the parts that `changes` names replaced. Settings change one by one, and a null removes.
    pub(crate) fn updated(&self, changes: Map<String, Value>) -> Result<Self> {
        let mut body = json!(self);
        for (part, value) in changes {
            match (part.as_str(), value) {
                ("pivot" | "latest", _) => return Err(invalid(format!("[{part}] cannot be updated"))),
                ("sync", value) if value.is_null() == self.sync.is_some() => {
                    return Err(invalid("a transform cannot change between batch and continuous, so [sync] must stay"));
                }
                ("settings", Value::Object(settings)) => {
                    settings.into_iter().for_each(|(name, value)| body["settings"][name] = value)
                }
                (_, value) => body[part] = value,
            }
        }
        Self::read(&body)
    }

    pub(crate) fn sync(&self) -> Option<&SyncField> {
        self.sync.as_ref().map(|sync| &sync.time)
    }

    pub(crate) fn frequency(&self) -> Duration {
        self.frequency.as_ref().map_or(DEFAULT_FREQUENCY, Span::duration)
    }

    pub(crate) fn page_size(&self) -> u32 {
        self.settings.max_page_search_size.unwrap_or(500)
    }

    pub(crate) fn is_unattended(&self) -> bool {
        self.settings.unattended == Some(true)
    }

    fn check(&self) -> Result<()> {
        let Self { source, dest, settings, .. } = self;
        if settings.use_point_in_time == Some(true) {
            return Err(RestError::Unsupported("[settings.use_point_in_time] with the value [true]".to_owned()).into());
        }
        let is_one_name = |name: &str| !matches!(name, "" | "_all") && !name.contains(['*', ',', '<', ':']);
        let rules = [
            (
                self.pivot.is_some() != self.latest.is_some(),
                "a transform must have exactly 1 function, [pivot] or [latest]",
            ),
            (!source.index.is_empty(), "[source.index] must name an index"),
            (is_one_name(&dest.index), "[dest.index] must be the plain name of one index"),
            (dest.aliases.iter().all(|it| is_one_name(&it.alias)), "each of [dest.aliases] must be a plain name"),
            ((1_000..=3_600_000).contains(&self.frequency().as_millis()), "[frequency] must be from [1s] to [1h]"),
            (
                self.description.as_ref().is_none_or(|text| text.chars().count() <= 1000),
                "[description] must be at most 1000 characters",
            ),
            (
                (SMALLEST_PAGE..=65_536).contains(&self.page_size()),
                "[settings.max_page_search_size] must be from 10 to 65536",
            ),
            (
                settings.docs_per_second.is_none_or(|rate| rate >= 0.0),
                "[settings.docs_per_second] must not be negative",
            ),
            (
                settings.num_failure_retries.is_none_or(|count| (-1..=100).contains(&count)),
                "[settings.num_failure_retries] must be from -1 to 100",
            ),
            (
                !self.is_unattended() || settings.num_failure_retries.is_none_or(|count| count == -1),
                "[settings.num_failure_retries] cannot be set in unattended mode, which retries for ever",
            ),
            (
                self.retention_policy.as_ref().is_none_or(|policy| policy.time.max_age.millis() >= 60_000),
                "[retention_policy.time.max_age] must be at least [60s]",
            ),
        ];
        match rules.into_iter().find(|(holds, _)| !holds) {
            Some((_, rule)) => Err(invalid(rule)),
            None => crate::plan::Plan::new(self).map(drop),
        }
    }
}

impl SyncField {
    pub fn delay_millis(&self) -> i64 {
        self.delay.as_ref().map_or(0, Span::millis)
    }
}

fn names<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Vec<String>, D::Error> {
    let Names(names) = Names::deserialize(deserializer)?;
    let each = names.iter().flat_map(|name| name.split(',')).map(str::trim);
    Ok(each.filter(|name| !name.is_empty()).map(str::to_owned).collect())
}

fn match_all() -> Value {
    json!({ "match_all": {} })
}
