//! Snapshot lifecycle policies, and what has come of them.

use std::time::Duration;

use serde::{Deserialize, Serialize};
use skerry_base::{Json, Schedule};

/// A policy and its record.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Policy {
    pub rules: PolicyRules,
    pub version: u64,
    pub modified_millis: i64,
    /// When a snapshot is next due. The change that starts one also moves this on, so each starts exactly once.
    pub next_millis: Option<i64>,
    pub next_drill_millis: Option<i64>,
    pub record: PolicyRecord,
}

/// What the user asks of a policy.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct PolicyRules {
    pub schedule: Schedule,
    /// The start of each snapshot's name. It may have date math.
    pub name: String,
    pub repository: String,
    pub options: SnapshotOptions,
    pub retention: Retention,
    pub drill_schedule: Option<Schedule>,
    /// The request's body, to show again.
    #[serde(default, with = "crate::as_text")]
    pub given: Option<Json>,
}

/// What a snapshot is to hold.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct SnapshotOptions {
    pub indices: Selection,
    pub include_global_state: bool,
    /// The feature state `security`: users, roles and API keys.
    #[serde(default)]
    pub include_security: bool,
    pub partial: bool,
    #[serde(default, with = "crate::as_text")]
    pub metadata: Option<Json>,
}

/// Indices by name or pattern. Date math is worked out when it is used.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Selection {
    pub names: Vec<String>,
    pub ignore_unavailable: bool,
    pub allow_no_indices: bool,
    /// What patterns match.
    pub open: bool,
    pub closed: bool,
    pub hidden: bool,
}

/// Which of a policy's snapshots go.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Retention {
    pub expire_after: Option<Duration>,
    pub min_count: Option<u32>,
    pub max_count: Option<u32>,
    /// Apply it after each success, as well as on `slm.retention_schedule`.
    pub after_each_snapshot: bool,
}

/// What a policy has done. It outlasts changes to the rules.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct PolicyRecord {
    pub last_success: Option<Run>,
    pub last_failure: Option<Run>,
    pub last_verified: Option<Verified>,
    pub last_drill_failure: Option<Run>,
    pub failures_since_success: u64,
    pub counts: SnapshotCounts,
}

/// One snapshot or drill of a policy's.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Run {
    pub snapshot: String,
    pub started_millis: i64,
    pub ended_millis: i64,
    /// Why it failed.
    pub details: Option<String>,
}

/// A drill that passed.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Verified {
    pub run: Run,
    pub shards: u64,
    pub documents: u64,
}

/// The snapshots of one policy, or of all that there have been.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct SnapshotCounts {
    pub taken: u64,
    pub failed: u64,
    pub deleted: u64,
    pub deletion_failures: u64,
}

/// What all policies share.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Lifecycle {
    pub is_stopped: bool,
    /// When retention is next due, and by which schedule.
    pub next_retention: Option<(Schedule, Option<i64>)>,
    pub counts: SnapshotCounts,
    pub retention_runs: u64,
    pub retention_failures: u64,
    pub retention_millis: u64,
}

impl Selection {
    /// These names, whose patterns match every kind of index.
    pub fn of(names: Vec<String>) -> Self {
        Self { names, ignore_unavailable: false, allow_no_indices: true, open: true, closed: true, hidden: true }
    }
}

impl Default for SnapshotOptions {
    fn default() -> Self {
        Self {
            indices: Selection::of(Vec::new()),
            include_global_state: true,
            include_security: true,
            partial: false,
            metadata: None,
        }
    }
}

impl Retention {
    /// Whether it can ever delete a snapshot.
    pub fn is_set(self) -> bool {
        self.expire_after.is_some() || self.min_count.is_some() || self.max_count.is_some()
    }
}
