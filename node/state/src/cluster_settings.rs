//! The settings of a whole cluster, each declared once. A node's own configuration gives their defaults.

use std::{collections::BTreeMap, time::Duration};

use skerry_base::{
    Error, Result, Schedule, pattern,
    settings::{self, ANY, Declared, Setting, Settings, Value},
    units::ByteSize,
};

use crate::{
    Condition, Controls, LogLevels, Remote, log_levels,
    placement::{self, Allocate, Filters, Rebalance},
    values,
};

const FILTER_PREFIX: &str = "cluster.routing.allocation";
const FORCED: (&str, &str) = ("cluster.routing.allocation.awareness.force.", ".values");

const ALLOCATE: Setting<Allocate> = Setting::new("cluster.routing.allocation.enable", "all", placement::allocate);
const REBALANCE: Setting<Rebalance> = Setting::new("cluster.routing.rebalance.enable", "all", placement::rebalance);
const MOVES: Setting<Option<u32>> =
    Setting::new("cluster.routing.allocation.cluster_concurrent_rebalance", "2", values::limit);
const RECOVERIES: Setting<u32> =
    Setting::new("cluster.routing.allocation.node_concurrent_recoveries", "2", settings::integer::<0, ANY>);
const INCOMING: Setting<u32> =
    Setting::new("cluster.routing.allocation.node_concurrent_incoming_recoveries", "2", settings::integer::<0, ANY>);
const OUTGOING: Setting<u32> =
    Setting::new("cluster.routing.allocation.node_concurrent_outgoing_recoveries", "2", settings::integer::<0, ANY>);
const OPENINGS: Setting<u32> =
    Setting::new("cluster.routing.allocation.node_initial_primaries_recoveries", "16", settings::integer::<0, ANY>);
const PER_NODE: Setting<Option<u32>> =
    Setting::new("cluster.routing.allocation.total_shards_per_node", "-1", values::limit);
const AWARENESS: Setting<Vec<String>> =
    Setting::new("cluster.routing.allocation.awareness.attributes", "", settings::list);
const DISK: Setting<bool> =
    Setting::new("cluster.routing.allocation.disk.threshold_enabled", "true", settings::boolean);
const LOW: Setting<Watermark> = Setting::new("cluster.routing.allocation.disk.watermark.low", "85%", watermark);
const HIGH: Setting<Watermark> = Setting::new("cluster.routing.allocation.disk.watermark.high", "90%", watermark);
const FLOOD: Setting<Watermark> =
    Setting::new("cluster.routing.allocation.disk.watermark.flood_stage", "95%", watermark);
const LOW_ROOM: Setting<Option<u64>> =
    Setting::new("cluster.routing.allocation.disk.watermark.low.max_headroom", "200gb", headroom);
const HIGH_ROOM: Setting<Option<u64>> =
    Setting::new("cluster.routing.allocation.disk.watermark.high.max_headroom", "150gb", headroom);
const FLOOD_ROOM: Setting<Option<u64>> =
    Setting::new("cluster.routing.allocation.disk.watermark.flood_stage.max_headroom", "100gb", headroom);
const INFO_INTERVAL: Setting<Duration> = Setting::new("cluster.info.update.interval", "10s", values::interval);
const RECOVERY_RATE: Setting<u64> = Setting::new("indices.recovery.max_bytes_per_sec", "40mb", settings::bytes);
const SNAPSHOT_JOBS: Setting<u32> =
    Setting::new("snapshot.max_concurrent_operations", "1000", settings::integer::<1, ANY>);
const RETENTION_SCHEDULE: Setting<Schedule> =
    Setting::new("slm.retention_schedule", "0 30 1 * * ?", |name, value| settings::text(name, value)?.try_into());
const LEAST_INTERVAL: Setting<Duration> = Setting::new("slm.minimum_interval", "0s", settings::duration);
const ILM_POLL: Setting<Duration> = Setting::new("indices.lifecycle.poll_interval", "10m", values::interval);
const ROLLS_ONLY_FILLED: Setting<bool> =
    Setting::new("indices.lifecycle.rollover.only_if_has_documents", "true", settings::boolean);
const STREAM_POLL: Setting<Duration> = Setting::new("data_streams.lifecycle.poll_interval", "5m", values::interval);
const STREAM_ROLLOVER: Setting<BTreeMap<String, String>> = Setting::new(
    "cluster.lifecycle.default.rollover",
    "max_age=auto,max_primary_shard_size=50gb,min_docs=1,max_primary_shard_docs=200000000",
    conditions,
);
const BUILT_INS: Setting<bool> = Setting::new("stack.templates.enabled", "true", settings::boolean);
const KEEP_ALIVE: Setting<Duration> = Setting::new("search.default_keep_alive", "5m", values::interval);
const MAX_KEEP_ALIVE: Setting<Duration> = Setting::new("search.max_keep_alive", "24h", values::interval);
const OPEN_SCROLLS: Setting<u32> = Setting::new("search.max_open_scroll_context", "500", settings::integer::<0, ANY>);
const OPEN_POINTS: Setting<u32> = Setting::new("search.max_open_pit_context", "1000", settings::integer::<0, ANY>);
const MAX_SHARDS: Setting<u32> = Setting::new("cluster.max_shards_per_node", "10000", settings::integer::<1, ANY>);
const MAX_BUCKETS: Setting<u32> = Setting::new("search.max_buckets", "65536", settings::integer::<0, ANY>);
const EXPENSIVE: Setting<bool> = Setting::new("search.allow_expensive_queries", "true", settings::boolean);
const AUTO_CREATE: Setting<Vec<String>> = Setting::new("action.auto_create_index", "true", settings::list);
const REQUIRES_NAME: Setting<bool> = Setting::new("action.destructive_requires_name", "true", settings::boolean);
const REMOTE_PATIENCE: Setting<Duration> =
    Setting::new("cluster.remote.initial_connect_timeout", "30s", values::interval);

/// Every cluster setting with a fixed name. Filters and forced awareness are named after node attributes.
pub const ALL: &[&dyn Declared] = &[
    &ALLOCATE,
    &REBALANCE,
    &MOVES,
    &RECOVERIES,
    &INCOMING,
    &OUTGOING,
    &OPENINGS,
    &PER_NODE,
    &AWARENESS,
    &DISK,
    &LOW,
    &HIGH,
    &FLOOD,
    &LOW_ROOM,
    &HIGH_ROOM,
    &FLOOD_ROOM,
    &INFO_INTERVAL,
    &RECOVERY_RATE,
    &SNAPSHOT_JOBS,
    &RETENTION_SCHEDULE,
    &LEAST_INTERVAL,
    &ILM_POLL,
    &ROLLS_ONLY_FILLED,
    &STREAM_POLL,
    &STREAM_ROLLOVER,
    &BUILT_INS,
    &KEEP_ALIVE,
    &MAX_KEEP_ALIVE,
    &OPEN_SCROLLS,
    &OPEN_POINTS,
    &MAX_SHARDS,
    &MAX_BUCKETS,
    &EXPENSIVE,
    &AUTO_CREATE,
    &REQUIRES_NAME,
    &REMOTE_PATIENCE,
    &log_levels::ROOT,
];

/// The cluster settings in force, checked and parsed.
#[derive(Clone, Debug, PartialEq)]
pub struct ClusterSettings {
    pub allocate: Allocate,
    pub rebalance: Rebalance,
    pub concurrent_moves: Option<u32>,
    pub incoming_recoveries: u32,
    pub outgoing_recoveries: u32,
    /// How many primaries a node opens or restores at once.
    pub concurrent_openings: u32,
    /// Whether that is only the default, which a node with many shards of its own may pass.
    pub scales_openings: bool,
    pub shards_per_node: Option<u32>,
    pub filters: Filters,
    /// The attributes to spread copies over, each with the values that count even when no node has them.
    pub awareness: BTreeMap<String, Vec<String>>,
    /// `None` if disk thresholds are off.
    pub watermarks: Option<Watermarks>,
    pub info_interval: Duration,
    /// For each node. 0 is no limit.
    pub recovery_bytes_per_second: u64,
    pub concurrent_snapshot_jobs: u32,
    pub retention_schedule: Schedule,
    /// How close together a policy may put its snapshots.
    pub least_policy_interval: Duration,
    /// How often lifecycle policies look at sizes and ages, and try a failed step again.
    pub ilm_poll_interval: Duration,
    pub rolls_empty_indices: bool,
    /// Likewise for the data streams' own lifecycles.
    pub stream_poll_interval: Duration,
    /// When those roll a stream over. A `max_age` of `auto` follows from its retention.
    pub stream_rollover: BTreeMap<String, String>,
    pub has_built_in_templates: bool,
    /// How long a view waits for its fetch, if the message that would free it is lost.
    pub fetch_keep_alive: Duration,
    pub max_keep_alive: Duration,
    /// The shards of scrolls that one node keeps.
    pub max_open_scrolls: u32,
    /// The points in time of which one node keeps shards.
    pub max_open_points: u32,
    pub max_shards_per_node: u32,
    /// The most buckets in the reply to a search.
    pub max_buckets: u32,
    pub allows_expensive_queries: bool,
    pub destructive_requires_name: bool,
    pub log_levels: LogLevels,
    /// The other clusters that this one can call, by alias.
    pub remotes: BTreeMap<String, Remote>,
    pub remote_connect_timeout: Duration,
    auto_create: Vec<String>,
}

/// How full a disk may get.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Watermarks {
    /// Past it, a node takes only the primaries of new indices.
    pub low: Watermark,
    /// Past it, shards move away.
    pub high: Watermark,
    /// Past it, the node's indices refuse writes.
    pub flood: Watermark,
}

/// One limit on a disk's use.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Watermark {
    Used { ratio: f64, most_free: Option<u64> },
    Free(u64),
}

impl Watermark {
    /// The bytes that must stay free on a disk of `total`.
    pub fn free_bytes(self, total: u64) -> u64 {
        match self {
            Self::Used { ratio, most_free } => {
                (total - (total as f64 * ratio) as u64).min(most_free.unwrap_or(u64::MAX))
            }
            Self::Free(bytes) => bytes,
        }
    }
}

impl ClusterSettings {
    /// Whether `name` is a cluster setting.
    pub fn knows(name: &str) -> bool {
        ALL.iter().any(|setting| setting.name() == name)
            || Filters::knows(FILTER_PREFIX, name)
            || forced_attribute(name).is_some()
            || name.starts_with(log_levels::PREFIX)
            || Remote::knows(name)
    }

    /// Transient settings over persistent ones over the node's own.
    pub fn in_force(node: &Settings, controls: &Controls) -> Result<Self> {
        let mut all = node.clone();
        for layer in [&controls.persistent, &controls.transient] {
            Remote::override_modes(&mut all, layer);
            all.0.extend(layer.0.clone());
        }
        Self::parse(all)
    }

    /// Checks and parses one set of settings.
    pub fn parse(mut given: Settings) -> Result<Self> {
        let filters = Filters::take(FILTER_PREFIX, &mut given)?;
        let forced: BTreeMap<_, _> = given.0.extract_if(.., |name, _| forced_attribute(name).is_some()).collect();
        let log_levels = LogLevels::take(&mut given)?;
        let remotes = Remote::take(&mut given)?;
        given.validate(ALL)?;
        let forced_values = |attribute: String| {
            let name = format!("{}{attribute}{}", FORCED.0, FORCED.1);
            Ok((attribute, forced.get(&name).map_or(Ok(Vec::new()), |value| settings::list(&name, value))?))
        };
        let watermarks = watermarks(&given)?;
        Ok(Self {
            allocate: ALLOCATE.get(&given)?,
            rebalance: REBALANCE.get(&given)?,
            concurrent_moves: MOVES.get(&given)?,
            incoming_recoveries: INCOMING.given(&given)?.unwrap_or(RECOVERIES.get(&given)?),
            outgoing_recoveries: OUTGOING.given(&given)?.unwrap_or(RECOVERIES.get(&given)?),
            concurrent_openings: OPENINGS.get(&given)?,
            scales_openings: OPENINGS.given(&given)?.is_none(),
            shards_per_node: PER_NODE.get(&given)?,
            filters,
            awareness: AWARENESS.get(&given)?.into_iter().map(forced_values).collect::<Result<_>>()?,
            watermarks: DISK.get(&given)?.then_some(watermarks),
            info_interval: INFO_INTERVAL.get(&given)?,
            recovery_bytes_per_second: RECOVERY_RATE.get(&given)?,
            concurrent_snapshot_jobs: SNAPSHOT_JOBS.get(&given)?,
            retention_schedule: RETENTION_SCHEDULE.get(&given)?,
            least_policy_interval: LEAST_INTERVAL.get(&given)?,
            ilm_poll_interval: ILM_POLL.get(&given)?,
            rolls_empty_indices: !ROLLS_ONLY_FILLED.get(&given)?,
            stream_poll_interval: STREAM_POLL.get(&given)?,
            stream_rollover: STREAM_ROLLOVER.get(&given)?,
            has_built_in_templates: BUILT_INS.get(&given)?,
            fetch_keep_alive: KEEP_ALIVE.get(&given)?,
            max_keep_alive: MAX_KEEP_ALIVE.get(&given)?,
            max_open_scrolls: OPEN_SCROLLS.get(&given)?,
            max_open_points: OPEN_POINTS.get(&given)?,
            max_shards_per_node: MAX_SHARDS.get(&given)?,
            max_buckets: MAX_BUCKETS.get(&given)?,
            allows_expensive_queries: EXPENSIVE.get(&given)?,
            destructive_requires_name: REQUIRES_NAME.get(&given)?,
            log_levels,
            remotes,
            remote_connect_timeout: REMOTE_PATIENCE.get(&given)?,
            auto_create: AUTO_CREATE.get(&given)?,
        })
    }

    /// Why a write may not create the index `name`, if it may not. The first pattern that matches decides.
    pub fn auto_create_refusal(&self, name: &str) -> Option<String> {
        let decides = |rule: &&str| {
            matches!(*rule, "true" | "false") || pattern::matches(rule.trim_start_matches(['+', '-']), name)
        };
        match self.auto_create.iter().map(String::as_str).find(decides) {
            Some("false") => Some("is [false]".to_owned()),
            Some(rule) => rule
                .starts_with('-')
                .then(|| format!("contains [{rule}] which forbids automatic creation of the index")),
            None => Some(format!("([{}]) doesn't match", self.auto_create.join(","))),
        }
    }
}

fn forced_attribute(name: &str) -> Option<&str> {
    name.strip_prefix(FORCED.0)?.strip_suffix(FORCED.1)
}

fn watermarks(given: &Settings) -> Result<Watermarks> {
    let read = |mark: &Setting<Watermark>, room: &Setting<Option<u64>>| match (mark.get(given)?, room.given(given)?) {
        // The default headroom goes only with the default ratio.
        (Watermark::Used { ratio, .. }, None) if mark.given(given)?.is_none() => {
            Ok(Watermark::Used { ratio, most_free: room.get(given)? })
        }
        (Watermark::Used { ratio, .. }, most_free) => Ok(Watermark::Used { ratio, most_free: most_free.flatten() }),
        (free, None | Some(None)) => Ok(free),
        (_, Some(Some(_))) => {
            Err(Error::illegal_argument(format!("[{}] needs a percentage in [{}]", room.name, mark.name)))
        }
    };
    let marks =
        Watermarks { low: read(&LOW, &LOW_ROOM)?, high: read(&HIGH, &HIGH_ROOM)?, flood: read(&FLOOD, &FLOOD_ROOM)? };
    let in_order = |pair| match pair {
        (Watermark::Used { ratio: first, .. }, Watermark::Used { ratio: second, .. }) => first <= second,
        (Watermark::Free(first), Watermark::Free(second)) => first >= second,
        _ => false,
    };
    if !in_order((marks.low, marks.high)) || !in_order((marks.high, marks.flood)) {
        return Err(Error::illegal_argument(format!(
            "[{}], [{}] and [{}] must be all percentages or all sizes, and be reached in that order",
            LOW.name, HIGH.name, FLOOD.name
        )));
    }
    Ok(marks)
}

fn watermark(name: &str, value: &Value) -> Result<Watermark> {
    let text = settings::text(name, value)?;
    let percent = text.strip_suffix('%').map(|percent| percent.trim().parse::<f64>().map(|percent| percent / 100.0));
    match percent.unwrap_or_else(|| text.parse()) {
        Ok(ratio) if (0.0..=1.0).contains(&ratio) => Ok(Watermark::Used { ratio, most_free: None }),
        Ok(_) => Err(settings::invalid(name, value, "a percentage up to 100%, a ratio up to 1 or a size")),
        Err(_) => ByteSize::parse(name, &text).map(|size| Watermark::Free(size.0)),
    }
}

fn headroom(name: &str, value: &Value) -> Result<Option<u64>> {
    if settings::text(name, value)? == "-1" { Ok(None) } else { settings::bytes(name, value).map(Some) }
}

fn conditions(name: &str, value: &Value) -> Result<BTreeMap<String, String>> {
    let pair = |item: &String| item.split_once('=').map(|(name, value)| (name.to_owned(), value.to_owned()));
    let given: Option<BTreeMap<_, _>> = settings::list(name, value)?.iter().map(pair).collect();
    let given = given.filter(|given| !given.is_empty());
    let given = given.ok_or_else(|| settings::invalid(name, value, "conditions such as [max_age=7d,min_docs=1]"))?;
    let is_auto = |name: &str, value: &str| (name, value) == ("max_age", "auto");
    Condition::all(given.iter().map(|(name, value)| (name.as_str(), if is_auto(name, value) { "1d" } else { value })))?;
    Ok(given)
}
