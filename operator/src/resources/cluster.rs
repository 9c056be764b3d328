//! The Cluster resource.

use std::collections::BTreeMap;

use k8s_openapi::apimachinery::pkg::apis::meta::v1::Condition;
use kube::{CustomResource, KubeSchema};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Declare, FreeForm, RemoteCluster, Repository, SPAN, free_form};
use crate::credentials::Tls;

/// What all the nodes of a cluster share. The nodes themselves come from NodeSets.
#[derive(CustomResource, KubeSchema, Clone, Debug, Default, Serialize, Deserialize)]
#[kube(
    group = "skerry.dev",
    version = "v1",
    kind = "Cluster",
    namespaced,
    status = "ClusterStatus",
    shortname = "skc",
    category = "skerry",
    doc = "A Skerry search cluster. Its nodes are those of the NodeSets that name it.",
    validation = Rule::new("self.metadata.name.matches('^[a-z]([-a-z0-9]{0,50}[a-z0-9])?$')")
        .message("the name must be at most 52 lowercase letters, digits and hyphens, and start with a letter"),
    printcolumn(name = "Health", type_ = "string", json_path = ".status.health"),
    printcolumn(name = "Nodes", type_ = "integer", json_path = ".status.nodes"),
    printcolumn(name = "Version", type_ = "string", json_path = ".status.version"),
    printcolumn(name = "Phase", type_ = "string", json_path = ".status.phase"),
    printcolumn(name = "Reason", type_ = "string", json_path = ".status.conditions[?(@.type==\"Ready\")].reason"),
    printcolumn(name = "Image", type_ = "string", json_path = ".status.image", priority = 1),
    printcolumn(name = "Age", type_ = "date", json_path = ".metadata.creationTimestamp")
)]
#[serde(rename_all = "camelCase")]
pub struct ClusterSpec {
    /// The nodes' image. Left out, it stays as it is; a new Cluster takes the operator's default.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(length(min = 1, max = 1024))]
    pub image: Option<String>,
    /// Node settings for every NodeSet, nested or dotted. A change starts a rolling restart.
    #[serde(default)]
    #[schemars(schema_with = "free_form")]
    pub config: FreeForm,
    /// How clients reach the cluster.
    #[serde(default)]
    pub http: Http,
    /// How pods spread over hosts and zones. A change starts a rolling restart.
    #[serde(default)]
    pub topology: Topology,
    /// How fast changes go, and when one is given up.
    #[serde(default)]
    pub update_strategy: UpdateStrategy,
    /// How long a host may be unreachable, such as 30m, before its local volumes are given up and their pods get new
    /// ones elsewhere. Left out, only deleting the host from Kubernetes does that.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(pattern(SPAN))]
    pub replace_unreachable_after: Option<String>,
    /// Stops the operator from acting on this cluster. Status is still kept up to date.
    #[serde(default)]
    pub paused: bool,
    /// What deleting the Cluster does to its claims: Retain keeps them, Delete deletes them and the data.
    #[serde(default)]
    pub volume_policy: VolumePolicy,
    /// Fills a new cluster from a snapshot before any client gets in. A cluster that has formed without it, or that
    /// comes back on retained claims, never restores.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub restore_from: Option<RestoreFrom>,
    /// The clusters that this one can search and follow, by the name that it calls each. A change restarts nothing.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    #[schemars(extend("maxProperties" = 100))]
    pub remote_clusters: BTreeMap<String, RemoteCluster>,
    /// Settings, templates, lifecycle policies, roles and users that are kept in the cluster as written. What is taken out of here is
    /// removed from the cluster. A change restarts nothing.
    #[serde(default)]
    pub declare: Declare,
}

/// The snapshot that a new cluster starts from.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
pub struct RestoreFrom {
    /// Where the snapshot is, with the fields of a SnapshotPolicy's repository. It is only read.
    pub repository: Repository,
    /// The snapshot's name, or latest for the newest that succeeded.
    #[serde(default = "latest")]
    #[schemars(length(min = 1, max = 255))]
    pub snapshot: String,
}

impl RestoreFrom {
    /// Stands for the newest snapshot that succeeded.
    pub const LATEST: &str = "latest";
}

fn latest() -> String {
    RestoreFrom::LATEST.into()
}

/// How clients reach the cluster.
#[derive(Clone, Debug, Default, Serialize, Deserialize, KubeSchema)]
pub struct Http {
    /// The Service NAME-http, on port 9200. It leaves out dedicated masters.
    #[serde(default)]
    pub service: Service,
    /// TLS for clients. By default the operator issues and renews a CA and a certificate.
    #[serde(default)]
    #[x_kube(validation = Rule::new("!has(self.disabled) || !self.disabled || !has(self.secretName) || size(self.secretName) == 0")
        .message("with disabled set no certificate is served, so leave out secretName"))]
    #[x_kube(validation = Rule::new("!has(self.extraNames) || size(self.extraNames) == 0 || ((!has(self.disabled) || !self.disabled) && (!has(self.secretName) || size(self.secretName) == 0))")
        .message("extraNames go only into the operator's certificate, so leave them out with secretName or disabled"))]
    pub tls: Tls,
}

/// The Service for clients.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub struct Service {
    /// ClusterIP, NodePort or LoadBalancer.
    #[serde(default, rename = "type")]
    pub kind: ServiceType,
    /// Annotations for the Service, such as those that a load balancer reads.
    #[serde(default)]
    pub annotations: BTreeMap<String, String>,
}

/// The type of a Service.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub enum ServiceType {
    #[default]
    ClusterIP,
    NodePort,
    LoadBalancer,
}

/// How pods spread.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(default, rename_all = "camelCase")]
pub struct Topology {
    /// One pod of the cluster on each host: Preferred or Strict.
    pub hosts: Spread,
    /// Each NodeSet's pods evenly over the zones: Preferred or Strict.
    pub zones: Spread,
    /// The label of a host that names its zone. Its value becomes node.attr.zone.
    #[schemars(length(min = 1, max = 317))]
    pub zone_label: String,
}

impl Default for Topology {
    fn default() -> Self {
        Self { hosts: Spread::Preferred, zones: Spread::Preferred, zone_label: "topology.kubernetes.io/zone".into() }
    }
}

/// Whether a pod that cannot be kept apart runs anyway.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub enum Spread {
    Preferred,
    Strict,
}

/// How fast changes go.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(default, rename_all = "camelCase")]
pub struct UpdateStrategy {
    /// How many pods a roll may restart at once. It never takes two masters, or every copy of a replicated shard.
    #[schemars(range(min = 1, max = 1000))]
    pub max_unavailable: i32,
    /// How many temporary nodes a NodeSet may get while its volumes are replaced.
    #[schemars(range(min = 0, max = 1000))]
    pub max_surge: i32,
    /// How long the first pod of a new revision has to rejoin before the revision is rolled back.
    #[schemars(pattern(SPAN))]
    pub rollback_after: String,
    /// Lets the image change without each SnapshotPolicy taking a snapshot first.
    pub skip_snapshot: bool,
    /// How long those snapshots may take before the Cluster is Stalled. The image changes only once they succeed.
    #[schemars(pattern(SPAN))]
    pub snapshot_timeout: String,
}

impl Default for UpdateStrategy {
    fn default() -> Self {
        Self {
            max_unavailable: 1,
            max_surge: 1,
            rollback_after: "2m".into(),
            skip_snapshot: false,
            snapshot_timeout: "30m".into(),
        }
    }
}

/// What deleting a Cluster does to its claims.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub enum VolumePolicy {
    #[default]
    Retain,
    Delete,
}

/// What the operator last saw of the cluster.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct ClusterStatus {
    /// Ready is True when the cluster is as specified, and otherwise says what the operator waits for. Stalled is True
    /// when that takes a person. ZoneRedundant is False when one zone holds half of the voters. Declared is True
    /// when the cluster has all of spec.declare and spec.remoteClusters.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub conditions: Vec<Condition>,
    /// The generation that this status describes.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub observed_generation: Option<i64>,
    /// Forming, Restoring, Ready, Changing, Degraded, Stalled, Paused or Recovering.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub phase: Option<String>,
    /// The releases that the nodes run; two during an upgrade.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub version: Option<String>,
    /// The version of the wire and disk formats in use. A build that cannot read it is refused.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub format: Option<i64>,
    /// green, yellow or red; unknown when no master answers.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub health: Option<String>,
    /// How many nodes the master counts as members. Absent when no master answers.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub nodes: Option<i64>,
    /// The UUID that the nodes chose when the cluster formed.
    #[serde(rename = "clusterUUID", skip_serializing_if = "Option::is_none")]
    pub cluster_uuid: Option<String>,
    /// The image that the nodes are to run.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub image: Option<String>,
    /// How far restoreFrom has come. Absent if the cluster did not start from a snapshot.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub restore: Option<RestoreStatus>,
}

/// How far `restoreFrom` has come.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub struct RestoreStatus {
    /// Pending until the snapshot is chosen, then Running, and Done once all of its data is back.
    pub phase: RestorePhase,
    /// The snapshot that was chosen.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub snapshot: Option<String>,
}

/// A stage of `restoreFrom`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub enum RestorePhase {
    Pending,
    Running,
    Done,
}
