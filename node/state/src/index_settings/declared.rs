//! The settings of an index, each declared once, and their values.

use std::{ops::RangeInclusive, sync::LazyLock, time::Duration};

use skerry_base::{
    Error, Result,
    settings::{self, ANY, Declared, Setting, Settings, Value},
};
use skerry_mapping::{Limits, Relevances};

use super::ActiveShards;
use crate::{
    Block, Role,
    lifecycle_settings::{self, LifecycleSettings},
    pipeline_settings::{self, IndexPipelines},
    placement::{self, Allocate, Filters, Rebalance},
    routing::Router,
    slow_log_settings::{self, SlowLogs},
    storage_settings::{self, CODEC, Storage},
    values,
};

/// What the names of allocation filters start with.
pub const FILTER_PREFIX: &str = "index.routing.allocation";

/// Fixed when the index is made.
pub const SHARDS: Setting<u32> = Setting::new("index.number_of_shards", "1", settings::integer::<1, 1024>);
/// The allocator sets it too, under `auto_expand_replicas`.
pub const REPLICAS: Setting<u32> = Setting::new("index.number_of_replicas", "1", settings::integer::<0, 1024>);
const REFRESH_INTERVAL: Setting<Option<Duration>> =
    Setting::new("index.refresh_interval", "1s", settings::duration_or_never);
const SEARCH_IDLE: Setting<Duration> = Setting::new("index.search.idle.after", "30s", settings::duration);
const DURABILITY: Setting<Durability> = Setting::new("index.translog.durability", "request", durability);
const SYNC_INTERVAL: Setting<Duration> = Setting::new("index.translog.sync_interval", "5s", values::interval);
const FLUSH_THRESHOLD: Setting<u64> = Setting::new("index.translog.flush_threshold_size", "256mb", settings::bytes);
/// A mounted primary waits for its node only if this is given.
pub const NODE_LEFT_DELAY: Setting<Duration> =
    Setting::new("index.unassigned.node_left.delayed_timeout", "1m", settings::duration);
const RESULT_WINDOW: Setting<u32> = Setting::new("index.max_result_window", "10000", settings::integer::<1, ANY>);
const INNER_WINDOW: Setting<u32> = Setting::new("index.max_inner_result_window", "100", settings::integer::<1, ANY>);
const RESCORE_WINDOW: Setting<u32> = Setting::new("index.max_rescore_window", "10000", settings::integer::<1, ANY>);
const ANALYZED_OFFSET: Setting<u32> =
    Setting::new("index.highlight.max_analyzed_offset", "1000000", settings::integer::<1, ANY>);
const REGEX_LENGTH: Setting<u32> = Setting::new("index.max_regex_length", "1000", settings::integer::<1, ANY>);
const TERMS_COUNT: Setting<u32> = Setting::new("index.max_terms_count", "65536", settings::integer::<1, ANY>);
const SCRIPT_FIELDS: Setting<u32> = Setting::new("index.max_script_fields", "32", settings::integer::<0, ANY>);
const SLICES: Setting<u32> = Setting::new("index.max_slices_per_scroll", "1024", settings::integer::<1, ANY>);
const TOTAL_FIELDS: Setting<u32> =
    Setting::new("index.mapping.total_fields.limit", "1000", settings::integer::<0, ANY>);
const DEPTH: Setting<u32> = Setting::new("index.mapping.depth.limit", "20", settings::integer::<1, ANY>);
const BEYOND_LIMIT: Setting<bool> =
    Setting::new("index.mapping.total_fields.ignore_dynamic_beyond_limit", "false", settings::boolean);
const NESTED_FIELDS: Setting<u32> =
    Setting::new("index.mapping.nested_fields.limit", "50", settings::integer::<0, ANY>);
const NESTED_OBJECTS: Setting<u32> =
    Setting::new("index.mapping.nested_objects.limit", "10000", settings::integer::<0, ANY>);
const NAME_LENGTH: Setting<u32> =
    Setting::new("index.mapping.field_name_length.limit", "2147483647", settings::integer::<1, ANY>);
const COERCE: Setting<bool> = Setting::new("index.mapping.coerce", "true", settings::boolean);
const IGNORE_MALFORMED: Setting<bool> = Setting::new("index.mapping.ignore_malformed", "false", settings::boolean);
const DOCVALUE_FIELDS: Setting<u32> =
    Setting::new("index.max_docvalue_fields_search", "100", settings::integer::<0, ANY>);
const GC_DELETES: Setting<Duration> = Setting::new("index.gc_deletes", "60s", settings::duration);
const SOFT_DELETES: Setting<bool> = Setting::new("index.soft_deletes.enabled", "true", |name, value| {
    if settings::boolean(name, value)? { Ok(true) } else { Err(settings::invalid(name, value, "[true]")) }
});
const LEASE_PERIOD: Setting<Duration> =
    Setting::new("index.soft_deletes.retention_lease.period", "12h", values::interval);
const LEASE_SIZE: Setting<u64> = Setting::new("index.soft_deletes.retention_lease.size", "2gb", settings::bytes);
const REQUEST_CACHE: Setting<bool> = Setting::new("index.requests.cache.enable", "true", settings::boolean);
const QUERY_CACHE: Setting<bool> = Setting::new("index.queries.cache.enabled", "true", settings::boolean);
const ACTIVE_SHARDS: Setting<ActiveShards> =
    Setting::new("index.write.wait_for_active_shards", "1", |name, value| settings::text(name, value)?.parse());
const AUTO_EXPAND: Setting<Option<RangeInclusive<u32>>> =
    Setting::new("index.auto_expand_replicas", "false", auto_expand);
/// Higher ones are recovered first.
pub const PRIORITY: Setting<u32> = Setting::new("index.priority", "1", settings::integer::<0, ANY>);
const MAX_RETRIES: Setting<Option<u32>> = Setting::new("index.allocation.max_retries", "-1", values::limit);
const ALLOCATE: Setting<Allocate> = Setting::new("index.routing.allocation.enable", "all", placement::allocate);
const REBALANCE: Setting<Rebalance> = Setting::new("index.routing.rebalance.enable", "all", placement::rebalance);
/// The most copies of the index on one node.
pub const PER_NODE: Setting<Option<u32>> =
    Setting::new("index.routing.allocation.total_shards_per_node", "-1", values::limit);
/// An empty list opts out of tiers.
pub const TIERS: Setting<Vec<Role>> =
    Setting::new("index.routing.allocation.include._tier_preference", "data_content", tiers);
/// The master sets and lifts it as disks pass the watermarks.
pub const FLOOD_BLOCK: Setting<bool> = Block::ReadOnlyAllowDelete.setting();
/// Patterns pass over a hidden index, unless they ask for those.
pub const HIDDEN: Setting<bool> = Setting::new("index.hidden", "false", settings::boolean);
/// How many slots the shards share out among them.
pub const ROUTING_SHARDS: Setting<Option<u32>> = Setting::new("index.number_of_routing_shards", "-1", values::limit);
const PARTITION_SIZE: Setting<u32> = Setting::new("index.routing_partition_size", "1", settings::integer::<1, 1024>);
const DEFAULT_FIELDS: Setting<Vec<String>> = Setting::new("index.query.default_field", "*", settings::list);
const LENIENT: Setting<bool> = Setting::new("index.query_string.lenient", "false", settings::boolean);

pub(super) const NGRAM_DIFF: Setting<u32> = Setting::new("index.max_ngram_diff", "1", settings::integer::<0, ANY>);
pub(super) const SHINGLE_DIFF: Setting<u32> = Setting::new("index.max_shingle_diff", "3", settings::integer::<0, ANY>);
/// The most tokens that `_analyze` shows.
pub const MAX_TOKEN_COUNT: Setting<u32> =
    Setting::new("index.analyze.max_token_count", "10000", settings::integer::<1, ANY>);
/// These are checked as the analyzers are built.
pub(super) const ANALYSIS: &str = "index.analysis.";

/// They decide which shard a document is in, so they never change.
pub const FINAL: [&str; 3] = [SHARDS.name, ROUTING_SHARDS.name, PARTITION_SIZE.name];
/// Settings, and families of them, that change only while the index is closed.
pub(super) const STATIC: &[&str] =
    &[COERCE.name, IGNORE_MALFORMED.name, CODEC.name, LENIENT.name, ANALYSIS, Relevances::PREFIX];

/// Every index setting with a fixed name. Allocation filters are named after node attributes.
pub fn all() -> &'static [&'static dyn Declared] {
    static ALL: LazyLock<Vec<&dyn Declared>> = LazyLock::new(|| {
        [GENERAL, &storage_settings::ALL, &lifecycle_settings::ALL, &pipeline_settings::ALL, &slow_log_settings::all()]
            .concat()
    });
    &ALL
}

const GENERAL: &[&dyn Declared] = &[
    &SHARDS,
    &REPLICAS,
    &REFRESH_INTERVAL,
    &SEARCH_IDLE,
    &DURABILITY,
    &SYNC_INTERVAL,
    &FLUSH_THRESHOLD,
    &NODE_LEFT_DELAY,
    &RESULT_WINDOW,
    &INNER_WINDOW,
    &RESCORE_WINDOW,
    &SCRIPT_FIELDS,
    &SLICES,
    &TOTAL_FIELDS,
    &DEPTH,
    &BEYOND_LIMIT,
    &NESTED_FIELDS,
    &NESTED_OBJECTS,
    &NAME_LENGTH,
    &COERCE,
    &IGNORE_MALFORMED,
    &DOCVALUE_FIELDS,
    &GC_DELETES,
    &SOFT_DELETES,
    &LEASE_PERIOD,
    &LEASE_SIZE,
    &REQUEST_CACHE,
    &QUERY_CACHE,
    &ACTIVE_SHARDS,
    &AUTO_EXPAND,
    &PRIORITY,
    &MAX_RETRIES,
    &ALLOCATE,
    &REBALANCE,
    &PER_NODE,
    &TIERS,
    &Block::ReadOnly.setting(),
    &Block::Read.setting(),
    &Block::Write.setting(),
    &Block::Metadata.setting(),
    &FLOOD_BLOCK,
    &HIDDEN,
    &ROUTING_SHARDS,
    &PARTITION_SIZE,
    &REGEX_LENGTH,
    &TERMS_COUNT,
    &ANALYZED_OFFSET,
    &DEFAULT_FIELDS,
    &LENIENT,
    &NGRAM_DIFF,
    &SHINGLE_DIFF,
    &MAX_TOKEN_COUNT,
];

/// What an index's settings come to.
#[derive(Debug, PartialEq)]
pub struct Parsed {
    pub(super) given: Settings,
    pub shards: u32,
    pub replicas: u32,
    pub refresh_interval: Option<Duration>,
    /// How long without a search before scheduled refreshes stop. An explicit refresh interval turns this off.
    pub search_idle_after: Option<Duration>,
    pub durability: Durability,
    pub sync_interval: Duration,
    pub flush_threshold_bytes: u64,
    /// How long a lost replica waits for its node before it is rebuilt elsewhere.
    pub node_left_delay: Duration,
    pub max_result_window: u32,
    pub max_inner_result_window: u32,
    pub max_rescore_window: u32,
    pub max_script_fields: u32,
    pub max_slices: u32,
    pub max_docvalue_fields: u32,
    /// How long a deleted document's version is remembered.
    pub gc_deletes: Duration,
    /// How long, and up to what size, a shard keeps its log for a follower that does not read it.
    pub lease_period: Duration,
    pub lease_bytes: u64,
    pub mapping_limits: Limits,
    pub wait_for_active_shards: ActiveShards,
    pub auto_expand_replicas: Option<RangeInclusive<u32>>,
    /// Higher ones are recovered first.
    pub priority: u32,
    pub max_retries: Option<u32>,
    /// If set, it stands in place of the cluster's.
    pub allocate: Option<Allocate>,
    /// If set, it stands in place of the cluster's.
    pub rebalance: Option<Rebalance>,
    pub shards_per_node: Option<u32>,
    pub filters: Filters,
    /// The shards go to the first of these tiers that has a node. Empty means any data node.
    pub tier_preference: Vec<Role>,
    pub blocks: Vec<Block>,
    pub is_hidden: bool,
    pub max_regex_length: u32,
    pub max_terms_count: u32,
    pub caches_answers: bool,
    pub caches_filters: bool,
    pub relevances: Relevances,
    pub max_analyzed_offset: u32,
    /// Where a query that names no field looks.
    pub default_fields: Vec<String>,
    pub lenient_query_strings: bool,
    pub storage: Storage,
    pub slow_logs: Option<Box<SlowLogs>>,
    pub pipelines: IndexPipelines,
    pub(super) lifecycle: Option<Box<LifecycleSettings>>,
    pub(crate) router: Router,
}

/// When a write reaches the disk.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Durability {
    /// Before it is acknowledged.
    Request,
    /// Within the sync interval.
    Async,
}

impl Parsed {
    /// Checks `given`, whose names are full ones.
    pub(super) fn new(given: Settings) -> Result<Self> {
        let mut fixed = given.clone();
        fixed.0.retain(|name, _| name != TIERS.name && !is_in_family(name));
        let filters = Filters::take(FILTER_PREFIX, &mut fixed)?;
        fixed.validate(all())?;
        let storage = Storage::of(&given)?;
        let blocks = Block::ALL
            .into_iter()
            .filter(|block| block.setting().get(&given) == Ok(true) || (*block == Block::Write && storage.is_frozen));
        let (replicas, auto_expand_replicas) = (REPLICAS.get(&given)?, AUTO_EXPAND.get(&given)?);
        let most_copies = auto_expand_replicas.as_ref().map_or(replicas, |range| *range.end()) + 1;
        let wait_for_active_shards = ACTIVE_SHARDS.get(&given)?;
        if let ActiveShards::AtLeast(count) = wait_for_active_shards
            && count > most_copies
        {
            return Err(Error::illegal_argument(format!(
                "invalid {}[{count}]: cannot be greater than number of shard copies [{most_copies}]",
                ACTIVE_SHARDS.name
            )));
        }
        Ok(Self {
            shards: SHARDS.get(&given)?,
            replicas,
            refresh_interval: REFRESH_INTERVAL.get(&given)?,
            search_idle_after: REFRESH_INTERVAL.given(&given)?.is_none().then_some(SEARCH_IDLE.get(&given)?),
            durability: DURABILITY.get(&given)?,
            sync_interval: SYNC_INTERVAL.get(&given)?,
            flush_threshold_bytes: FLUSH_THRESHOLD.get(&given)?,
            node_left_delay: NODE_LEFT_DELAY.get(&given)?,
            max_result_window: RESULT_WINDOW.get(&given)?,
            max_inner_result_window: INNER_WINDOW.get(&given)?,
            max_rescore_window: RESCORE_WINDOW.given(&given)?.unwrap_or(RESULT_WINDOW.get(&given)?),
            max_script_fields: SCRIPT_FIELDS.get(&given)?,
            max_slices: SLICES.get(&given)?,
            max_docvalue_fields: DOCVALUE_FIELDS.get(&given)?,
            gc_deletes: GC_DELETES.get(&given)?,
            lease_period: LEASE_PERIOD.get(&given)?,
            lease_bytes: LEASE_SIZE.get(&given)?,
            mapping_limits: Limits {
                total_fields: TOTAL_FIELDS.get(&given)? as usize,
                depth: DEPTH.get(&given)? as usize,
                ignore_dynamic_beyond_limit: BEYOND_LIMIT.get(&given)?,
                nested_fields: NESTED_FIELDS.get(&given)? as usize,
                nested_objects: NESTED_OBJECTS.get(&given)? as usize,
                field_name_length: NAME_LENGTH.get(&given)? as usize,
                coerce: COERCE.get(&given)?,
                ignore_malformed: IGNORE_MALFORMED.get(&given)?,
            },
            wait_for_active_shards,
            auto_expand_replicas,
            priority: PRIORITY.get(&given)?,
            max_retries: MAX_RETRIES.get(&given)?,
            allocate: ALLOCATE.given(&given)?,
            rebalance: REBALANCE.given(&given)?,
            shards_per_node: PER_NODE.get(&given)?,
            filters,
            tier_preference: TIERS.get(&given)?,
            blocks: blocks.collect(),
            is_hidden: HIDDEN.get(&given)?,
            max_analyzed_offset: ANALYZED_OFFSET.get(&given)?,
            max_regex_length: REGEX_LENGTH.get(&given)?,
            max_terms_count: TERMS_COUNT.get(&given)?,
            caches_answers: REQUEST_CACHE.get(&given)?,
            caches_filters: QUERY_CACHE.get(&given)?,
            relevances: Relevances::of(&given)?,
            default_fields: DEFAULT_FIELDS.get(&given)?,
            lenient_query_strings: LENIENT.get(&given)?,
            storage,
            slow_logs: SlowLogs::of(&given)?,
            pipelines: IndexPipelines::of(&[&given])?,
            lifecycle: LifecycleSettings::of(&given)?,
            router: Router::new(SHARDS.get(&given)?, ROUTING_SHARDS.get(&given)?, PARTITION_SIZE.get(&given)?)?,
            given,
        })
    }
}

/// Whether a setting has a name of the user's in its own.
pub(super) fn is_in_family(name: &str) -> bool {
    name.starts_with(ANALYSIS) || name.starts_with(Relevances::PREFIX)
}

fn durability(name: &str, value: &Value) -> Result<Durability> {
    settings::one_of(name, value, &[("request", Durability::Request), ("async", Durability::Async)])
}

fn auto_expand(name: &str, value: &Value) -> Result<Option<RangeInclusive<u32>>> {
    let text = settings::text(name, value)?;
    let bound =
        |bound: &str| if bound == "all" { Some(1024) } else { bound.parse().ok().filter(|bound| *bound <= 1024) };
    match text.split_once('-').and_then(|(least, most)| Some(least.parse().ok()?..=bound(most)?)) {
        Some(range) if !range.is_empty() => Ok(Some(range)),
        _ if text == "false" => Ok(None),
        _ => Err(settings::invalid(name, value, "[false] or a range such as [0-2] or [0-all]")),
    }
}

fn tiers(name: &str, value: &Value) -> Result<Vec<Role>> {
    let tier = |tier: &String| Role::named(tier).filter(|role| role.holds_data() && *role != Role::Data);
    let tiers: Option<_> = settings::list(name, value)?.iter().map(tier).collect();
    tiers.ok_or_else(|| settings::invalid(name, value, "a list of tiers such as [data_warm,data_hot]"))
}
