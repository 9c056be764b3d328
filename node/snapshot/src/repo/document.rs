//! The blobs that describe snapshots: a magic, a format version, a flag for zstd, a checksum, and JSON.

use std::{collections::BTreeMap, sync::Arc};

use bytes::Bytes;
use serde::{Deserialize, Serialize, de::DeserializeOwned};
use skerry_base::{Error, JobId, Result, settings::Settings};
use skerry_state::{
    ClusterState, ComponentTemplate, DataStream, Index, IndexName, IndexPolicy, IndexTemplate, LegacyTemplate, Named,
    ShardResult, StoredPipeline, StoredScript, access::Access, jobs::SavedJob,
};
use xxhash_rust::xxh3::xxh3_64;

use super::Repo;
use crate::SnapshotError;

/// Any new field raises it: an older release that rewrote the catalog would drop what it did not know.
pub const FORMAT: u16 = 1;
const MAGIC: &[u8; 8] = b"SKERRYSN";
const ZSTD_LEVEL: i32 = 3;

/// The files of a snapshot: for each index, its shards in order.
pub type Contents = BTreeMap<IndexName, Vec<ShardResult>>;

/// What a snapshot holds beside its files.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Definitions {
    pub indices: Vec<Arc<Index>>,
    pub global: Option<Global>,
    #[serde(default)]
    pub streams: Named<DataStream>,
    /// The feature state `security`.
    #[serde(default)]
    pub access: Option<Access>,
}

/// `include_global_state`. Repositories, snapshot policies and credentials are not part of it.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Global {
    pub persistent: Settings,
    pub index_templates: Named<IndexTemplate>,
    pub component_templates: Named<ComponentTemplate>,
    pub legacy_templates: Named<LegacyTemplate>,
    pub scripts: Named<StoredScript>,
    #[serde(default)]
    pub index_policies: Named<IndexPolicy>,
    #[serde(default)]
    pub jobs: Vec<SavedJob>,
    #[serde(default)]
    pub pipelines: Named<StoredPipeline>,
}

impl Global {
    pub fn of(state: &ClusterState) -> Self {
        let skerry_state::Catalog {
            index_templates,
            component_templates,
            legacy_templates,
            scripts,
            index_policies,
            auto_follows: _,
            pipelines,
        } = state.catalog.clone();
        let persistent = state.controls.persistent.clone();
        let jobs = state.stored_jobs.to_save();
        Self {
            jobs,
            persistent,
            index_templates,
            component_templates,
            legacy_templates,
            scripts,
            index_policies,
            pipelines,
        }
    }
}

/// The folder of everything that one snapshot wrote.
pub fn folder_of(snapshot: JobId) -> String {
    format!("{SNAPSHOTS}/{snapshot}")
}

pub const SNAPSHOTS: &str = "snapshots";

/// Whether a snapshot could have written it. Another repository, or someone's files, may lie in the same folder.
pub fn is_of_snapshot(blob: &str) -> bool {
    let parts: Vec<_> = blob.split('/').collect();
    matches!(parts[..], [SNAPSHOTS, id, _] | [SNAPSHOTS, id, "data", _] if id.parse::<JobId>().is_ok())
}

enum Fault {
    Damaged(String),
    TooNew(u16),
}

impl Repo {
    /// A document that must exist.
    pub async fn read<T: DeserializeOwned + Send + 'static>(&self, blob: &str) -> Result<T> {
        self.read_optional(blob).await?.ok_or_else(|| self.damaged(blob, "is missing"))
    }

    pub(super) async fn read_optional<T: DeserializeOwned + Send + 'static>(&self, blob: &str) -> Result<Option<T>> {
        let Some(bytes) = self.blobs.get(blob).await? else { return Ok(None) };
        match self.compute(move || decode(&bytes)).await? {
            Ok(document) => Ok(Some(document)),
            Err(Fault::Damaged(why)) => Err(self.damaged(blob, why)),
            Err(Fault::TooNew(format)) => {
                Err(SnapshotError::TooNew { repository: self.name.clone(), blob: blob.to_owned(), format }.into())
            }
        }
    }

    /// Stores a document of `snapshot` under a new name, and returns that.
    pub async fn write(
        &self,
        snapshot: JobId,
        kind: &str,
        document: impl Serialize + Send + 'static,
    ) -> Result<String> {
        let blob = format!("{}/{kind}-{}", folder_of(snapshot), self.unique());
        self.blobs.put(&blob, self.encode(document).await?).await?;
        Ok(blob)
    }

    pub(super) async fn encode(&self, document: impl Serialize + Send + 'static) -> Result<Bytes> {
        let compress = self.definition.compress;
        self.compute(move || encode(&document, compress)).await?
    }
}

fn encode(document: &impl Serialize, compress: bool) -> Result<Bytes> {
    let json = serde_json::to_vec(document).map_err(|error| Error::internal(error.to_string()))?;
    let body = if compress { zstd::encode_all(&json[..], ZSTD_LEVEL)? } else { json };
    let mut bytes = [&MAGIC[..], &FORMAT.to_le_bytes(), &[u8::from(compress)], &body].concat();
    bytes.extend(xxh3_64(&bytes).to_le_bytes());
    Ok(bytes.into())
}

fn decode<T: DeserializeOwned>(bytes: &[u8]) -> Result<T, Fault> {
    let checked = bytes.split_last_chunk().filter(|(rest, checksum)| xxh3_64(rest).to_le_bytes() == **checksum);
    let parts = checked.and_then(|(rest, _)| rest.strip_prefix(MAGIC)?.split_first_chunk());
    let (&[low, high, is_compressed], body) = parts.ok_or_else(|| Fault::Damaged("fails its checksum".to_owned()))?;
    let format = u16::from_le_bytes([low, high]);
    if format > FORMAT {
        return Err(Fault::TooNew(format));
    }
    let unreadable = |error: std::io::Error| Fault::Damaged(format!("cannot be decoded: {error}"));
    let json = if is_compressed == 0 { body } else { &zstd::decode_all(body).map_err(unreadable)? };
    serde_json::from_slice(json).map_err(|error| unreadable(error.into()))
}
