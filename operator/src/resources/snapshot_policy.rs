//! The SnapshotPolicy resource.

use k8s_openapi::apimachinery::pkg::apis::meta::v1::{Condition, Time};
use kube::{CustomResource, KubeSchema};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Repository, SPAN};

/// Scheduled, pruned and tested backups of a cluster.
#[derive(CustomResource, KubeSchema, Clone, Debug, Serialize, Deserialize)]
#[kube(
    group = "skerry.dev",
    version = "v1",
    kind = "SnapshotPolicy",
    plural = "snapshotpolicies",
    namespaced,
    status = "SnapshotPolicyStatus",
    shortname = "sksp",
    category = "skerry",
    doc = "Scheduled backups of a Skerry Cluster: a repository and an SLM policy of the same name. Deleting it deletes no snapshot.",
    validation = Rule::new("self.metadata.name.matches('^[a-z]([-a-z0-9]{0,50}[a-z0-9])?$')")
        .message("the name must be at most 52 lowercase letters, digits and hyphens, and start with a letter"),
    printcolumn(name = "Ready", type_ = "string", json_path = ".status.conditions[?(@.type==\"Ready\")].status"),
    printcolumn(name = "Cluster", type_ = "string", json_path = ".spec.cluster"),
    printcolumn(name = "Schedule", type_ = "string", json_path = ".spec.schedule"),
    printcolumn(name = "Succeeded", type_ = "date", json_path = ".status.lastSuccess.time"),
    printcolumn(name = "Failed", type_ = "date", json_path = ".status.lastFailure.time"),
    printcolumn(name = "Verified", type_ = "date", json_path = ".status.lastVerified.time"),
    printcolumn(name = "Reason", type_ = "string", json_path = ".status.conditions[?(@.type==\"Ready\")].reason"),
    printcolumn(name = "Next", type_ = "string", json_path = ".status.nextRun", priority = 1),
    printcolumn(name = "Age", type_ = "date", json_path = ".metadata.creationTimestamp")
)]
#[serde(rename_all = "camelCase")]
pub struct SnapshotPolicySpec {
    /// The Cluster, in the same namespace, to back up. It cannot be changed.
    #[x_kube(validation = Rule::new("self == oldSelf").message("a SnapshotPolicy cannot move to another Cluster"))]
    #[schemars(length(min = 1, max = 52), pattern(r"^[a-z]([-a-z0-9]*[a-z0-9])?$"))]
    pub cluster: String,
    /// When to take a snapshot, in UTC: a Quartz expression, five-field cron, or an interval such as 1h.
    #[schemars(length(min = 1, max = 256))]
    pub schedule: String,
    /// Where snapshots go.
    pub repository: Repository,
    /// The indices to back up, as names and patterns; one that starts with - leaves indices out.
    #[serde(default = "every_index")]
    #[schemars(length(min = 1))]
    pub indices: Vec<String>,
    /// Which snapshots are deleted, after each success. The newest success always stays. Left out, all stay.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[x_kube(validation = Rule::new("!has(self.minCount) || !has(self.maxCount) || self.minCount <= self.maxCount")
        .message("maxCount must be at least minCount"))]
    pub retention: Option<Retention>,
    /// A restore drill: the newest snapshot is restored under hidden names, a shard at a time, and checked.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub verify: Option<Verify>,
}

fn every_index() -> Vec<String> {
    vec!["*".into()]
}

/// Which snapshots are deleted.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct Retention {
    /// The age, such as 30d, at which a snapshot is deleted.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(pattern(SPAN))]
    pub expire_after: Option<String>,
    /// How many successes stay even when they have expired.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(range(min = 1, max = 100_000))]
    pub min_count: Option<i32>,
    /// How many successes stay at most.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(range(min = 1, max = 100_000))]
    pub max_count: Option<i32>,
}

/// A restore drill.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub struct Verify {
    /// When to run it, in the same forms as spec.schedule.
    #[schemars(length(min = 1, max = 256))]
    pub schedule: String,
}

/// What the operator last saw of these backups.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct SnapshotPolicyStatus {
    /// Ready is True when the cluster has the repository and the schedule as specified. Stalled is True when that takes
    /// a person. BackedUp and Verified say whether the latest snapshot and the latest drill succeeded.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub conditions: Vec<Condition>,
    /// The generation that this status describes.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub observed_generation: Option<i64>,
    /// The last snapshot that succeeded.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub last_success: Option<Success>,
    /// The last snapshot that failed. It stays after later successes.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub last_failure: Option<Failure>,
    /// The last drill that passed.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub last_verified: Option<Verified>,
    /// The last drill that failed. It stays after later ones pass.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub last_verify_failure: Option<Failure>,
    /// When the next snapshot is due.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub next_run: Option<Time>,
    /// When the next drill is due.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub next_verify: Option<Time>,
}

/// A snapshot that succeeded.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Success {
    /// The snapshot's name.
    pub snapshot: String,
    /// When it ended.
    pub time: Time,
}

/// A snapshot or a drill that failed.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Failure {
    /// The snapshot's name.
    pub snapshot: String,
    /// When it failed.
    pub time: Time,
    /// Why, in the cluster's words.
    pub reason: String,
}

/// A drill that passed.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Verified {
    /// The snapshot that it restored.
    pub snapshot: String,
    /// When it ended.
    pub time: Time,
    /// How many shards it restored and checked.
    pub shards: i64,
    /// How many documents they held.
    pub documents: i64,
}
