//! A Cluster's `remoteClusters`.

use kube::KubeSchema;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::OBJECT_NAME;

/// Another cluster, which this one can search and follow.
#[derive(Clone, Debug, Default, Serialize, Deserialize, KubeSchema)]
#[serde(rename_all = "camelCase")]
#[x_kube(validation = Rule::new("[has(self.cluster), has(self.seeds) && size(self.seeds) > 0, has(self.proxyAddress)].exists_one(given, given)")
    .message("give exactly one of cluster, seeds and proxyAddress"))]
#[x_kube(validation = Rule::new("!has(self.cluster) || (!has(self.serverName) && (!has(self.secretName) || size(self.secretName) == 0))")
    .message("with cluster the operator arranges the key and the trust, so leave out secretName and serverName"))]
#[x_kube(validation = Rule::new("has(self.cluster) || !has(self.access)")
    .message("access goes only with cluster; otherwise the key in the Secret has its own"))]
pub struct RemoteCluster {
    /// A Cluster in this namespace. The operator has it grant a key, and hands that and its CA to this one's nodes.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(length(min = 1, max = 52), pattern(OBJECT_NAME))]
    pub cluster: Option<String>,
    /// What that key may do. Left out, it may search and replicate every index.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub access: Option<RemoteAccess>,
    /// The host:port of some nodes of a cluster elsewhere. Each of its nodes must be reachable from these pods.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub seeds: Vec<String>,
    /// The one host:port of a cluster elsewhere, such as a load balancer's.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(length(min = 1, max = 260))]
    pub proxy_address: Option<String>,
    /// The name that its certificate must have, if not the host that is called.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(length(min = 1, max = 253))]
    pub server_name: Option<String>,
    /// A Secret with its CA under ca.crt, and under credentials the encoded cross-cluster API key that it has granted.
    /// With none, the link has no TLS and no key.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(length(max = 253), pattern(OBJECT_NAME))]
    pub secret_name: Option<String>,
    /// Whether a search goes on without it when it fails. The default is true.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub skip_unavailable: Option<bool>,
}

/// The indices that a key reaches.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
pub struct RemoteAccess {
    /// Names and patterns of those that it may search.
    pub search: Vec<String>,
    /// Names and patterns of those that it may follow.
    pub replication: Vec<String>,
}
