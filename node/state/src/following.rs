//! What ties an index to its leader in another cluster, and what that cluster keeps for it.

use std::{collections::BTreeSet, time::Duration};

use serde::{Deserialize, Serialize};
use skerry_base::{
    ClusterUuid, Error, IndexUuid, Result, pattern,
    settings::{self, ANY, Changes, Declared, Setting, Settings, Value},
};

use crate::{BACKING_PREFIX, Index, IndexName, IndexSettings, StateError, values};

/// The starts of the settings that are each cluster's own business, after `index.`.
const OWN: &str = "allocation. analyze. auto_expand_replicas blocks. frozen gc_deletes highlight. indexing. \
    max_docvalue_fields_search max_inner_result_window max_regex_length max_rescore_window max_result_window \
    max_script_fields max_slices_per_scroll max_terms_count merge. number_of_replicas priority queries. query. \
    refresh_interval requests. routing. search. soft_deletes. translog. unassigned. write.";

/// The index that another follows.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Leader {
    pub remote: String,
    pub name: IndexName,
    pub uuid: IndexUuid,
    /// The leader's cluster, then those that the leader follows in turn.
    pub upstream: Vec<ClusterUuid>,
    /// The version of that cluster's state from which the follower has its definition.
    pub seen: u64,
    pub pace: Pace,
    pub is_paused: bool,
    /// Why it cannot go on until a user steps in.
    pub failure: Option<Error>,
    /// The leader no longer has the log that one of its shards needs.
    pub is_behind: bool,
    /// The index that is being copied from the leader to take this one's place.
    pub copy: Option<IndexUuid>,
    /// Each rises when the leader's change.
    pub settings_version: u64,
    pub aliases_version: u64,
}

impl Leader {
    /// Whether the follower takes operations.
    pub fn is_active(&self) -> bool {
        !self.is_paused && self.failure.is_none()
    }
}

/// A follower as its leader knows it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct FollowerId {
    /// The name of its cluster.
    pub cluster: String,
    pub index: String,
    pub uuid: IndexUuid,
    /// What its cluster calls the leader's.
    pub remote: String,
}

/// Has every copy of a shard keep its log for a follower.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Lease {
    pub follower: FollowerId,
    /// The first entry that the follower lacked when it last renewed. `None` once the follower has ended, so that a
    /// call of its own which is still under way cannot take the lease again.
    pub from: Option<u64>,
    pub renewed_millis: i64,
}

/// `_ccr/auto_follow`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct AutoFollow {
    pub remote: String,
    pub leaders: LeaderPatterns,
    /// The follower's name, with `{{leader_index}}` for the leader's.
    pub follower_pattern: Option<String>,
    pub settings: Changes,
    pub pace: Pace,
    pub is_active: bool,
    /// The matching leaders that it has followed, or that were there before it.
    pub known: BTreeSet<IndexUuid>,
}

/// Which indices and data streams of a remote to follow.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct LeaderPatterns {
    pub wanted: Vec<String>,
    pub excluded: Vec<String>,
}

impl LeaderPatterns {
    /// Whether they take `index`, by its own name or by that of the data stream which it backs.
    ///
    /// Only a pattern that starts with a dot matches a name that does, and likewise with a backing index's prefix.
    pub fn matches(&self, index: &str, stream: Option<&str>) -> bool {
        let name = stream.unwrap_or(index);
        let date = stream.and_then(|it| index.strip_prefix(BACKING_PREFIX)?.strip_prefix(it)?.strip_prefix('-'));
        let is_generated = date.is_some_and(|date| date.starts_with(|first: char| first.is_ascii_digit()));
        let is_wanted = |own: &String| {
            (pattern::matches(own, name) && (own.starts_with('.') || !name.starts_with('.')))
                || (is_generated && own.starts_with(BACKING_PREFIX) && pattern::matches(own, index))
        };
        let is_excluded = |own: &String| pattern::matches(own, name) || pattern::matches(own, index);
        self.wanted.iter().any(is_wanted) && !self.excluded.iter().any(is_excluded)
    }

    /// Patterns that cover every data stream of which they could take a backing index by its own name.
    pub fn streams_of_backing(&self) -> impl Iterator<Item = String> {
        self.wanted.iter().filter_map(|own| {
            let fixed = own.strip_prefix(BACKING_PREFIX)?.split('*').next()?;
            let may_be_date = |at: &usize| fixed[at + 1..].chars().next().is_none_or(|next| next.is_ascii_digit());
            let end = fixed.match_indices('-').map(|(at, _)| at).find(may_be_date).unwrap_or(fixed.len());
            Some(format!("{}*", &fixed[..end]))
        })
    }
}

const COUNTS: [Setting<u32>; 3] = [
    Setting::new("max_read_request_operation_count", "5120", settings::integer::<1, ANY>),
    Setting::new("max_write_request_operation_count", "5120", settings::integer::<1, ANY>),
    Setting::new("max_write_buffer_count", "2147483647", settings::integer::<1, ANY>),
];
const SIZES: [Setting<u64>; 3] = [
    Setting::new("max_read_request_size", "32mb", some_bytes),
    Setting::new("max_write_request_size", "9223372036854775807b", some_bytes),
    Setting::new("max_write_buffer_size", "512mb", some_bytes),
];
/// A shard has one read or one write at a time, which is within any of these.
const OUTSTANDING: [Setting<u32>; 2] = [
    Setting::new("max_outstanding_read_requests", "12", settings::integer::<1, ANY>),
    Setting::new("max_outstanding_write_requests", "9", settings::integer::<1, ANY>),
];
const RETRY_DELAY: Setting<Duration> = Setting::new("max_retry_delay", "500ms", values::interval);
const POLL_TIMEOUT: Setting<Duration> = Setting::new("read_poll_timeout", "1m", values::interval);

fn some_bytes(name: &str, value: &Value) -> Result<u64> {
    if settings::text(name, value)? == format!("{}b", i64::MAX) {
        return Ok(i64::MAX.cast_unsigned());
    }
    let bytes = settings::bytes(name, value)?;
    if bytes > 0 { Ok(bytes) } else { Err(settings::invalid(name, value, "a size above 0")) }
}

/// The parameters that bound a follower's reads. Only what the user gave is stored.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Pace(Settings);

impl Pace {
    /// Every parameter.
    pub const ALL: [&dyn Declared; 10] = [
        &COUNTS[0],
        &SIZES[0],
        &OUTSTANDING[0],
        &COUNTS[1],
        &SIZES[1],
        &OUTSTANDING[1],
        &COUNTS[2],
        &SIZES[2],
        &RETRY_DELAY,
        &POLL_TIMEOUT,
    ];

    /// Refuses an unknown name or a bad value.
    pub fn new(given: Settings) -> Result<Self> {
        given.validate(&Self::ALL).map(|()| Self(given))
    }

    /// What the user gave.
    pub fn given(&self) -> &Settings {
        &self.0
    }

    /// The most operations and bytes in a batch, which is read, held and written whole.
    pub fn batch(&self) -> Result<(u32, u64)> {
        let count = COUNTS.iter().try_fold(ANY, |least, it| it.get(&self.0).map(|own| own.min(least)))?;
        Ok((count, SIZES.iter().try_fold(u64::MAX, |least, it| it.get(&self.0).map(|own| own.min(least)))?))
    }

    /// The longest pause after a failed read.
    pub fn retry_delay(&self) -> Result<Duration> {
        RETRY_DELAY.get(&self.0)
    }

    /// How long a read waits for an operation.
    pub fn poll_timeout(&self) -> Result<Duration> {
        POLL_TIMEOUT.get(&self.0)
    }
}

/// Whether a follower takes the index setting with this full name from its leader.
pub fn is_replicated(name: &str) -> bool {
    !name.strip_prefix("index.").is_some_and(|name| OWN.split(' ').any(|start| name.starts_with(start)))
}

impl Index {
    /// The index that it follows, paused or not.
    pub fn leader(&self) -> Option<&Leader> {
        self.lineage.as_ref()?.leader.as_ref()
    }

    /// Fails if it follows another, and `new` changes a setting that the leader's definition would put back.
    pub fn check_keeps_replicated(&self, new: &IndexSettings) -> Result<()> {
        let (old, new) = (&self.settings.given().0, &new.given().0);
        let changed = old.keys().chain(new.keys()).find(|name| old.get(*name) != new.get(*name) && is_replicated(name));
        let Some(name) = changed else { return Ok(()) };
        self.check_not_following("change the replicated settings of").map_err(|refusal| {
            Error::from(refusal).caused_by(Error::illegal_argument(format!("[{name}] is replicated")))
        })
    }

    /// Fails if it follows another. `verb` is what was to be done to it.
    pub fn check_not_following(&self, verb: &'static str) -> Result<(), StateError> {
        self.leader().map_or(Ok(()), |_| Err(StateError::Following { index: self.name.to_string(), verb }))
    }
}
