//! Parameters and parts of replies that many routes share.

use std::time::Duration;

use serde_json::{Map, Value, json};
use skerry_actions::{Expression, Freshness, Preference, ShardCounts, ShardFailure, Timeouts, Waits, Wildcards};
use skerry_base::{
    Error, Result,
    date::{DateFormat, Zone},
    settings::{self, Declared, Settings},
    units::{ByteSize, format_duration},
};
use skerry_search::SourceFilter;
use skerry_state::ActiveShards;

use crate::{
    RestError,
    kit::{ErrorJson, Params, Reply, table::Cell},
};

/// The parameters that [`expression`] reads.
pub const EXPRESSION: &str = "ignore_unavailable allow_no_indices expand_wildcards";
/// The parameters that [`timeouts`] reads.
pub const TIMEOUTS: &str = "master_timeout timeout";
/// The parameters that [`freshness`] reads.
pub const FRESHNESS: &str = "master_timeout local";
/// The parameters that [`source_filter`] reads.
pub const SOURCE_FILTER: &str = "_source _source_includes _source_excludes";

/// The indices in the path, for a request that touches their documents.
pub fn expression(params: &Params) -> Result<Expression> {
    Ok(Expression { allow_closed: false, ..definitions(params, Wildcards::OPEN)? })
}

/// The values of `expand_wildcards`, or `default` if there are none.
pub fn wildcards(kinds: &[String], default: Wildcards) -> Result<Wildcards> {
    let mut wildcards = if kinds.is_empty() { default } else { Wildcards::default() };
    for kind in kinds {
        match kind.as_str() {
            "open" => wildcards.open = true,
            "closed" => wildcards.closed = true,
            "hidden" => wildcards.hidden = true,
            "all" => wildcards = Wildcards::ALL,
            "none" => wildcards = Wildcards::default(),
            _ => return Err(Error::illegal_argument(format!("No valid expand wildcard value [{kind}]"))),
        }
    }
    Ok(wildcards)
}

/// The indices in the path, which may be closed. Unless the request says otherwise, patterns match `default`.
pub fn definitions(params: &Params, default: Wildcards) -> Result<Expression> {
    let (names, wildcards) = (params.list("index"), wildcards(&params.list("expand_wildcards"), default)?);
    // Read as no name at all, a stray comma would mean every index.
    if params.text("index").is_some() && names.is_empty() {
        return Err(params.invalid("index", "the name of an index, or a pattern"));
    }
    Ok(Expression {
        ignore_unavailable: params.flag("ignore_unavailable", false)?,
        allow_no_indices: params.flag("allow_no_indices", true)?,
        wildcards,
        allow_closed: true,
        ignore_throttled: params.flag("ignore_throttled", false)?,
        ..Expression::dated(&names, params.now(), params.permit().clone())?
    })
}

/// `timeout`, `master_timeout` and `wait_for_active_shards`.
pub fn waits(params: &Params) -> Result<Waits> {
    Ok(Waits { timeouts: timeouts(params)?, active_shards: active_shards(params)? })
}

pub fn timeouts(params: &Params) -> Result<Timeouts> {
    let default = Timeouts::default();
    let (master, nodes) = (params.duration("master_timeout")?, params.duration("timeout")?);
    Ok(Timeouts { master: master.unwrap_or(default.master), nodes: nodes.unwrap_or(default.nodes) })
}

pub fn freshness(params: &Params) -> Result<Freshness> {
    let patience = timeouts(params)?.master;
    Ok(if params.flag("local", false)? { Freshness::Local } else { Freshness::Master(patience) })
}

pub fn preference(params: &Params) -> Result<Preference> {
    params.text("preference").unwrap_or_default().parse()
}

pub fn active_shards(params: &Params) -> Result<Option<ActiveShards>> {
    params.text("wait_for_active_shards").map(str::parse).transpose()
}

pub fn source_filter(params: &Params) -> Option<SourceFilter> {
    SourceFilter::from_params(params.text("_source"), params.text("_source_includes"), params.text("_source_excludes"))
}

/// The parts of a reply that are `asked` for: all that are `known` if none is.
pub fn metrics(asked: Vec<String>, known: &[&'static str], lacking: &str) -> Result<Vec<&'static str>> {
    metrics_of("request", asked, known, lacking)
}

/// Likewise, with what errors call the request.
pub fn metrics_of(
    request: &str,
    mut asked: Vec<String>,
    known: &[&'static str],
    lacking: &str,
) -> Result<Vec<&'static str>> {
    if asked.is_empty() || asked == ["_all"] {
        return Ok(known.to_vec());
    }
    asked.retain(|name| name != "none" && name != "_none");
    match asked.iter().find(|name| !known.contains(&name.as_str())) {
        None => Ok(known.iter().copied().filter(|known| asked.iter().any(|name| name == known)).collect()),
        Some(name) if lacking.split(' ').any(|lacking| lacking == name) => {
            Err(RestError::Unsupported(format!("the metric [{name}]")).into())
        }
        Some(name) => {
            let nearest = settings::nearest(name, known.iter().copied());
            let hint = nearest.map_or_else(String::new, |nearest| format!(" -> did you mean [{nearest}]?"));
            Err(Error::illegal_argument(format!("{request} contains unrecognized metric: [{name}]{hint}")))
        }
    }
}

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
