//! The parts of replies that many routes share.

use std::time::Duration;

use serde_json::{Map, Value, json};
use skerry_actions::{ShardCounts, ShardFailure};
use skerry_base::{
    Result,
    date::{DateFormat, Zone},
    settings::{self, Declared, Settings},
    units::{ByteSize, format_duration},
};

use crate::kit::{ErrorJson, Params, Reply, table::Cell};

/// The reply to a change that has nothing else to say.
pub fn acknowledged(acknowledged: bool) -> Result<Reply> {
    Reply::json(&json!({ "acknowledged": acknowledged }))
}

/// The `_shards` of a request for every copy.
pub fn shard_counts(counts: &ShardCounts) -> Value {
    let mut json = json!({ "total": counts.total, "successful": counts.successful, "failed": counts.failures.len() });
    if !counts.failures.is_empty() {
        json["failures"] = shard_failures(&counts.failures);
    }
    json
}

/// One entry for each index and reason, since the shards of an index mostly fail alike.
pub fn shard_failures(failures: &[ShardFailure]) -> Value {
    let mut seen = std::collections::BTreeSet::new();
    let distinct = failures.iter().filter(|failure| seen.insert((&failure.index, failure.error.reason())));
    let describe = |ShardFailure { index, shard, node, error }: &ShardFailure| json!({ "shard": shard, "index": index, "node": node, "reason": ErrorJson(error) });
    distinct.map(describe).collect()
}

/// Settings by dotted name if `flat`, and otherwise nested.
pub fn settings_json(settings: &Settings, flat: bool) -> Value {
    let mut root = Map::new();
    for (name, value) in &settings.0 {
        let value = match value {
            settings::Value::Text(text) => json!(text),
            settings::Value::List(items) => json!(items),
        };
        nest(&mut root, name, value, if flat { 0 } else { 32 });
    }
    root.into()
}

fn nest(object: &mut Map<String, Value>, name: &str, value: Value, levels: usize) {
    // A name that continues another setting's keeps its dots from there on.
    if let Some((first, rest)) = name.split_once('.').filter(|_| levels > 0)
        && let Value::Object(inner) = object.entry(first).or_insert_with(|| Map::new().into())
    {
        return nest(inner, rest, value, levels - 1);
    }
    object.insert(name.to_owned(), value);
}

/// The defaults of the `declared` settings that are not `given`.
pub fn defaults(declared: &[&dyn Declared], given: &Settings) -> Settings {
    let unset = declared.iter().filter(|setting| !given.0.contains_key(setting.name()));
    Settings(
        unset
            .map(|setting| (setting.name().to_owned(), settings::Value::Text(setting.default_text().to_owned())))
            .collect(),
    )
}

/// An instant as `2024-01-31T12:00:00.000Z`.
pub fn timestamp(millis: i64) -> String {
    DateFormat::default().print(millis, &Zone::UTC)
}

/// The time of day in UTC, as `12:00:00`.
pub fn time_of_day(millis: i64) -> Cell {
    let seconds = (millis / 1000).rem_euclid(86_400);
    Cell::Text(format!("{:02}:{:02}:{:02}", seconds / 3600, seconds / 60 % 60, seconds % 60))
}

/// Writes figures with, under `human`, their readable forms beside them.
#[derive(Clone, Copy, Default)]
pub struct Human(bool);

impl Human {
    /// For replies that have the readable forms unasked.
    pub const ALWAYS: Self = Self(true);

    /// Reads `human`.
    pub fn of(params: &Params) -> Result<Self> {
        params.flag("human", false).map(Self)
    }

    /// Sets `NAME_in_bytes`.
    pub fn size(self, object: &mut Value, name: &str, bytes: u64) {
        self.put(object, name, || ByteSize(bytes).to_string(), &format!("{name}_in_bytes"), bytes);
    }

    /// Sets `NAME_in_millis`.
    pub fn time(self, object: &mut Value, name: &str, time: Duration) {
        self.put(object, name, || format_duration(time), &format!("{name}_in_millis"), time.as_millis() as u64);
    }

    /// Sets `NAME_in_millis` to an instant.
    pub fn instant(self, object: &mut Value, name: &str, millis: i64) {
        self.put(object, name, || timestamp(millis), &format!("{name}_in_millis"), millis);
    }

    /// Sets `key` to `figure`, and `name` to what `readable` gives.
    pub fn put(
        self,
        object: &mut Value,
        name: &str,
        readable: impl FnOnce() -> String,
        key: &str,
        figure: impl Into<Value>,
    ) {
        if self.0 {
            object[name] = readable().into();
        }
        object[key] = figure.into();
    }
}
