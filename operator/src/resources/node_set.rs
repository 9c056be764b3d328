//! The NodeSet resource.

use k8s_openapi::api::core::v1::ResourceRequirements;
use k8s_openapi::apimachinery::pkg::apis::meta::v1::Condition;
use kube::{CustomResource, KubeSchema};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{FreeForm, OBJECT_NAME, Role, free_form};

/// A group of identical nodes.
#[derive(CustomResource, KubeSchema, Clone, Debug, Serialize, Deserialize)]
#[kube(
    group = "skerry.dev",
    version = "v1",
    kind = "NodeSet",
    namespaced,
    status = "NodeSetStatus",
    shortname = "skn",
    category = "skerry",
    doc = "A group of identical nodes of a Skerry Cluster, run by a StatefulSet of the same name.",
    scale(
        spec_replicas_path = ".spec.count",
        status_replicas_path = ".status.count",
        label_selector_path = ".status.selector"
    ),
    validation = Rule::new("self.metadata.name.matches('^[a-z]([-a-z0-9]{0,50}[a-z0-9])?$')")
        .message("the name must be at most 52 lowercase letters, digits and hyphens, and start with a letter"),
    printcolumn(name = "Ready", type_ = "string", json_path = ".status.conditions[?(@.type==\"Ready\")].status"),
    printcolumn(name = "Cluster", type_ = "string", json_path = ".spec.cluster"),
    printcolumn(name = "Count", type_ = "integer", json_path = ".spec.count"),
    printcolumn(name = "Available", type_ = "integer", json_path = ".status.available"),
    printcolumn(name = "Reason", type_ = "string", json_path = ".status.conditions[?(@.type==\"Ready\")].reason"),
    printcolumn(name = "Age", type_ = "date", json_path = ".metadata.creationTimestamp")
)]
#[serde(rename_all = "camelCase")]
pub struct NodeSetSpec {
    /// The Cluster, in the same namespace, that these nodes join. It cannot be changed.
    #[x_kube(validation = Rule::new("self == oldSelf").message("a NodeSet cannot move to another Cluster"))]
    #[schemars(length(min = 1, max = 52), pattern(r"^[a-z]([-a-z0-9]*[a-z0-9])?$"))]
    pub cluster: String,
    /// How many nodes to run. The highest ordinals go first, each once its shards and its vote have moved.
    #[schemars(range(min = 0, max = 1000))]
    pub count: i32,
    /// The nodes' roles. Left out, every role but voting_only; an empty list makes them coordinating only.
    /// Taking away master or a data role drains each node and gives it a new volume.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[x_kube(validation = Rule::new("!('voting_only' in self) || 'master' in self")
        .message("the role voting_only needs the role master"))]
    #[schemars(length(max = 12))]
    pub roles: Option<Vec<Role>>,
    /// Node settings, nested or dotted. They override the Cluster's.
    #[serde(default)]
    #[schemars(schema_with = "free_form")]
    pub config: FreeForm,
    /// CPU and memory for each node. Left out, it requests 100m and 256Mi and has no limit.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub resources: Option<ResourceRequirements>,
    /// Each node's volume. It grows in place; a smaller size or another class replaces it, one node at a time.
    #[serde(default)]
    #[x_kube(validation = Rule::new("!has(self.growTo) || !quantity(self.growTo).isLessThan(quantity(self.size))")
        .message("growTo must be at least size"))]
    pub storage: Storage,
    /// A pod template, merged over the operator's. The node's container is named skerry.
    #[serde(default)]
    #[schemars(schema_with = "free_form")]
    pub pod_template: FreeForm,
}

/// A node's volume.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(default, rename_all = "camelCase")]
pub struct Storage {
    /// The size, with a unit, such as 10Gi.
    #[schemars(pattern(r"^[0-9]+(\.[0-9]+)?[MGTP]i?$"), length(max = 20))]
    pub size: String,
    /// Lets the operator enlarge a volume by half whenever it is three quarters full, up to this size.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(pattern(r"^[0-9]+(\.[0-9]+)?[MGTP]i?$"), length(max = 20))]
    pub grow_to: Option<String>,
    /// The StorageClass. Left out, Kubernetes' default.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(length(max = 253), pattern(OBJECT_NAME))]
    pub storage_class_name: Option<String>,
}

impl Default for Storage {
    fn default() -> Self {
        Self { size: "10Gi".into(), grow_to: None, storage_class_name: None }
    }
}

/// What the operator last saw of these nodes.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct NodeSetStatus {
    /// Ready is True when these nodes are as specified, and otherwise says what the operator waits for. Stalled is
    /// True when that takes a person.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub conditions: Vec<Condition>,
    /// The generation that this status describes.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub observed_generation: Option<i64>,
    /// How many pods exist.
    #[serde(default)]
    pub count: i64,
    /// How many pods are ready.
    #[serde(default)]
    pub available: i64,
    /// The pods' label selector, for the scale subresource.
    #[serde(default)]
    pub selector: String,
    /// The nodes that are in the cluster. Empty when no master answers.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub nodes: Vec<NodeStatus>,
}

/// A node that is in the cluster.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct NodeStatus {
    /// The name of the node and of its pod.
    pub name: String,
    /// Its zone.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub zone: Option<String>,
    /// How many shard copies it holds.
    pub copies: i64,
    /// How many of those have no started copy elsewhere, and so are unavailable while it restarts.
    pub only_copies: i64,
}
