//! Where snapshots are kept: a part of both SnapshotPolicy and Cluster.

use kube::KubeSchema;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::OBJECT_NAME;

const BYTES: &str = r"^[0-9]{1,12}([kmgt]?b)?$";

/// Where snapshots are kept.
#[derive(Clone, Debug, Default, Serialize, Deserialize, KubeSchema)]
#[serde(rename_all = "camelCase")]
#[x_kube(validation = Rule::new("[has(self.s3), has(self.gcs), has(self.azure), has(self.fs)].exists_one(given, given)")
    .message("give exactly one of s3, gcs, azure and fs"))]
pub struct Repository {
    /// A bucket of Amazon S3, or of a server that speaks its API.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub s3: Option<S3>,
    /// A bucket of Google Cloud Storage.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub gcs: Option<Gcs>,
    /// A container of Azure Blob Storage.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub azure: Option<Azure>,
    /// A shared volume. Mounting it on every node takes a rolling restart.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub fs: Option<Fs>,
    /// How fast each node may write snapshots, such as 200mb; 0 is no limit. Left out, 40mb.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(pattern(BYTES))]
    pub max_snapshot_bytes_per_sec: Option<String>,
    /// How fast each node may read them, in a restore or a drill. Left out, there is no limit.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(pattern(BYTES))]
    pub max_restore_bytes_per_sec: Option<String>,
}

/// A bucket of S3.
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct S3 {
    /// The bucket, which must exist.
    #[schemars(length(min = 1, max = 255))]
    pub bucket: String,
    /// The folder in the bucket. Left out, its top.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub base_path: Option<String>,
    /// The bucket's region.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub region: Option<String>,
    /// The URL of a server other than Amazon's.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub endpoint: Option<String>,
    /// Whether the bucket goes in the URL's path and not in its host name. Left out, it does on servers other than
    /// Amazon's.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub path_style_access: Option<bool>,
    /// The storage class of new objects, such as standard_ia.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub storage_class: Option<String>,
    /// Asks S3 to encrypt new objects with its own keys.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub server_side_encryption: Option<bool>,
    /// A Secret with AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, and perhaps AWS_SESSION_TOKEN and ca.crt. Without
    /// keys, the pod's own identity serves.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(length(max = 253), pattern(OBJECT_NAME))]
    pub secret_name: Option<String>,
}

/// A bucket of Google Cloud Storage.
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct Gcs {
    /// The bucket, which must exist.
    #[schemars(length(min = 1, max = 255))]
    pub bucket: String,
    /// The folder in the bucket. Left out, its top.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub base_path: Option<String>,
    /// The URL of a server other than Google's.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub endpoint: Option<String>,
    /// A Secret with a service account's key as credentials.json, and perhaps ca.crt. Without a key, the pod's own
    /// identity serves.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(length(max = 253), pattern(OBJECT_NAME))]
    pub secret_name: Option<String>,
}

/// A container of Azure Blob Storage.
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct Azure {
    /// The container, which must exist.
    #[schemars(length(min = 1, max = 255))]
    pub container: String,
    /// The folder in the container. Left out, its top.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub base_path: Option<String>,
    /// The URL of a server other than Microsoft's.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub endpoint: Option<String>,
    /// A Secret with AZURE_STORAGE_ACCOUNT, and AZURE_STORAGE_KEY or AZURE_STORAGE_SAS_TOKEN, and perhaps ca.crt.
    #[schemars(length(min = 1, max = 253), pattern(OBJECT_NAME))]
    pub secret_name: String,
}

/// A shared volume.
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct Fs {
    /// A ReadWriteMany claim in this namespace. To restore from, ReadOnlyMany will do.
    #[schemars(length(min = 1, max = 253), pattern(OBJECT_NAME))]
    pub claim_name: String,
    /// The folder in the volume. Left out, its top.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub base_path: Option<String>,
}
