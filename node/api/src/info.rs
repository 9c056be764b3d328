//! The reply to `GET /`.

use serde::{Deserialize, Serialize};

/// Elasticsearch's placeholder for the UUID of a cluster that has not formed.
pub const NO_UUID: &str = "_na_";
/// The release of Elasticsearch whose API a node speaks.
pub const API_VERSION: &str = "8.19.0";

/// How a node introduces itself.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct RootInfo {
    /// The node's name.
    pub name: String,
    /// The `cluster.name` setting.
    pub cluster_name: String,
    /// `_na_` until the cluster has formed; see [`RootInfo::formed_uuid`].
    pub cluster_uuid: String,
    /// What clients check before they talk to a server.
    pub version: VersionInfo,
    /// The product's name.
    pub tagline: String,
}

/// The API level and the release of a node.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct VersionInfo {
    /// The Elasticsearch release whose API the node speaks.
    pub number: String,
    /// Always `default`: other values switch clients to other dialects.
    pub build_flavor: String,
    /// Always `skerry`.
    pub distribution: String,
    /// Skerry's own release.
    pub skerry_version: String,
}

impl VersionInfo {
    /// What this build speaks and is.
    pub fn of_this_build() -> Self {
        Self {
            number: API_VERSION.into(),
            build_flavor: "default".into(),
            distribution: "skerry".into(),
            skerry_version: env!("CARGO_PKG_VERSION").into(),
        }
    }
}

impl RootInfo {
    /// The introduction of a node of this build. `cluster_uuid` is `None` until the cluster has formed.
    pub fn new(name: String, cluster_name: String, cluster_uuid: Option<String>) -> Self {
        Self {
            name,
            cluster_name,
            cluster_uuid: cluster_uuid.unwrap_or_else(|| NO_UUID.into()),
            version: VersionInfo::of_this_build(),
            tagline: "Skerry".into(),
        }
    }

    /// The cluster's UUID, once it has one.
    pub fn formed_uuid(&self) -> Option<&str> {
        (self.cluster_uuid != NO_UUID).then_some(&self.cluster_uuid)
    }
}
