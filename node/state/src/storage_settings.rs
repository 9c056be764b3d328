//! The settings that say how an index's segments are written, merged and held.

use skerry_base::{
    Error, MergePolicy, Result,
    settings::{self, Declared, Setting, Settings, Value, one_of},
};
use skerry_mapping::SortKey;

/// True for `best_compression`.
pub const CODEC: Setting<bool> = Setting::new("index.codec", "default", |name, value| {
    one_of(name, value, &[("default", false), ("best_compression", true)])
});
const MAX_SEGMENT: Setting<u64> = Setting::new("index.merge.policy.max_merged_segment", "5gb", size);
const FLOOR: Setting<u64> = Setting::new("index.merge.policy.floor_segment", "256kb", size);
const PER_TIER: Setting<f64> = Setting::new("index.merge.policy.segments_per_tier", "10", within::<2, 10_000>);
const AT_ONCE: Setting<u32> =
    Setting::new("index.merge.policy.max_merge_at_once", "10", settings::integer::<2, 10_000>);
const DELETES: Setting<f64> = Setting::new("index.merge.policy.deletes_pct_allowed", "20", within::<5, 50>);
const EXPUNGE: Setting<f64> = Setting::new("index.merge.policy.expunge_deletes_allowed", "10", within::<0, 100>);
// A shard runs one merge at a time and queues none, which is within any such limit.
const MERGE_THREADS: Setting<u32> =
    Setting::new("index.merge.scheduler.max_thread_count", "1", settings::integer::<1, 1024>);
const MERGE_COUNT: Setting<u32> =
    Setting::new("index.merge.scheduler.max_merge_count", "1", settings::integer::<1, 1024>);
const SORT_FIELD: Setting<Vec<String>> = Setting::new("index.sort.field", "", settings::list);
const SORT_ORDER: Setting<Vec<String>> = Setting::new("index.sort.order", "", settings::list);
const SORT_MODE: Setting<Vec<String>> = Setting::new("index.sort.mode", "", settings::list);
const SORT_MISSING: Setting<Vec<String>> = Setting::new("index.sort.missing", "", settings::list);
/// `_freeze` sets it.
pub const FROZEN: Setting<bool> = Setting::new("index.frozen", "false", settings::boolean);
/// `_freeze` sets it.
pub const THROTTLED: Setting<bool> = Setting::new("index.search.throttled", "false", settings::boolean);

pub(crate) const ALL: [&dyn Declared; 15] = [
    &CODEC,
    &MAX_SEGMENT,
    &FLOOR,
    &PER_TIER,
    &AT_ONCE,
    &DELETES,
    &EXPUNGE,
    &MERGE_THREADS,
    &MERGE_COUNT,
    &SORT_FIELD,
    &SORT_ORDER,
    &SORT_MODE,
    &SORT_MISSING,
    &FROZEN,
    &THROTTLED,
];

/// Those settings, parsed.
#[derive(Clone, Debug, PartialEq)]
pub struct Storage {
    pub merge_policy: MergePolicy,
    pub packs_tightly: bool,
    pub sort: Box<[SortKey<String>]>,
    pub is_frozen: bool,
    /// Its searches run on the `search_throttled` pool.
    pub is_throttled: bool,
}

impl Storage {
    pub(crate) fn of(given: &Settings) -> Result<Self> {
        if let (Some(threads), Some(count)) = (MERGE_THREADS.given(given)?, MERGE_COUNT.given(given)?)
            && threads > count
        {
            return Err(Error::illegal_argument(format!(
                "maxThreadCount (= {threads}) should be <= maxMergeCount (= {count})"
            )));
        }
        let merge_policy = MergePolicy {
            max_bytes: MAX_SEGMENT.get(given)?,
            per_tier: PER_TIER.get(given)? as usize,
            at_once: AT_ONCE.get(given)? as usize,
            floor_bytes: FLOOR.get(given)?,
            deleted_percent: DELETES.get(given)?,
            expunge_percent: EXPUNGE.get(given)?,
        };
        Ok(Self {
            merge_policy,
            packs_tightly: CODEC.get(given)?,
            sort: sort_keys(given)?,
            is_frozen: FROZEN.get(given)?,
            is_throttled: THROTTLED.get(given)?,
        })
    }
}

fn sort_keys(given: &Settings) -> Result<Box<[SortKey<String>]>> {
    let fields = SORT_FIELD.get(given)?;
    let flags = |setting: &Setting<Vec<String>>, [no, yes]: [&'static str; 2]| {
        let (name, Some(words)) = (setting.name, setting.given(given)?) else { return Ok(vec![None; fields.len()]) };
        if words.len() != fields.len() {
            let (fields, words) = (fields.join(", "), words.join(", "));
            return Err(Error::illegal_argument(format!(
                "{}:[{fields}] {name}:[{words}], size mismatch",
                SORT_FIELD.name
            )));
        }
        words.into_iter().map(|word| one_of(name, &Value::Text(word), &[(no, false), (yes, true)]).map(Some)).collect()
    };
    let (orders, modes, missing) = (
        flags(&SORT_ORDER, ["asc", "desc"])?,
        flags(&SORT_MODE, ["min", "max"])?,
        flags(&SORT_MISSING, ["_last", "_first"])?,
    );
    let key = |(at, field): (usize, &String)| {
        let is_descending = orders[at] == Some(true);
        SortKey {
            field: field.clone(),
            is_descending,
            takes_greatest: modes[at].unwrap_or(is_descending),
            is_missing_first: missing[at] == Some(true),
        }
    };
    Ok(fields.iter().enumerate().map(key).collect())
}

fn size(name: &str, value: &Value) -> Result<u64> {
    Some(settings::bytes(name, value)?)
        .filter(|bytes| *bytes > 0)
        .ok_or_else(|| settings::invalid(name, value, "more than nothing"))
}

fn within<const MIN: u32, const MAX: u32>(name: &str, value: &Value) -> Result<f64> {
    let number =
        settings::text(name, value)?.parse().ok().filter(|number| (f64::from(MIN)..=f64::from(MAX)).contains(number));
    number.ok_or_else(|| settings::invalid(name, value, &format!("a number from {MIN} to {MAX}")))
}
