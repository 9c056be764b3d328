//! An index that is mounted from a snapshot.

use serde::{Deserialize, Serialize};
use skerry_base::{
    Error, Result,
    settings::{Changes, Value},
};

use crate::{Block, Index, IndexSettings, Origin};

/// The starts of settings that were about an index's earlier life and place, which a mount drops.
pub const NOT_MOUNTED: [&str; 7] = [
    "index.lifecycle.",
    "index.routing.allocation.",
    "index.auto_expand_replicas",
    "index.write.wait_for_active_shards",
    "index.blocks.read_only_allow_delete",
    "index.frozen",
    "index.search.throttled",
];

/// What a mounted index keeps on its nodes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum MountKind {
    /// All of its files.
    FullCopy,
    /// What has been read of late.
    SharedCache,
}

impl Index {
    /// The snapshot that it is mounted from, which it needs for as long as it exists.
    pub fn mounted(&self) -> Option<&Origin> {
        self.origin.as_deref().filter(|origin| origin.mount.is_some())
    }

    /// Whether it is mounted with [`MountKind::SharedCache`].
    pub fn is_partial(&self) -> bool {
        self.origin.as_ref().is_some_and(|origin| origin.mount == Some(MountKind::SharedCache))
    }

    /// Fails if it is mounted. `verb` is what was to be done to it.
    pub fn check_not_mounted(&self, verb: &str) -> Result<()> {
        self.mounted().map_or(Ok(()), |Origin { repository, snapshot, .. }| {
            Err(Error::illegal_argument(format!(
                "cannot {verb} [{}], which is mounted from the snapshot [{repository}:{}]; restore that snapshot, \
                 ignoring the setting [index.lifecycle.name], to get an ordinary index",
                self.name, snapshot.name
            )))
        })
    }

    /// New `settings` for it, unless they would let a mounted index be written to.
    pub fn keep_write_block(&self, settings: IndexSettings) -> Result<IndexSettings> {
        if self.mounted().is_none() || settings.blocks.contains(&Block::Write) {
            return Ok(settings);
        }
        let block = Block::Write.setting().name;
        // `_unfreeze` lifts the block of any other index.
        if !self.settings.storage.is_frozen {
            self.check_not_mounted(&format!("lift [{block}] of"))?;
        }
        settings.with(&Changes::from([(block.to_owned(), Some(Value::Text("true".to_owned())))]))
    }

    /// The settings that show its mount, without `index.`. They are not stored, so nobody can set them.
    pub fn mount_settings(&self) -> Vec<(&'static str, String)> {
        let Some(origin) = self.mounted() else { return Vec::new() };
        let mut settings = vec![
            ("store.type", "snapshot".to_owned()),
            ("store.snapshot.repository_name", origin.repository.clone()),
            ("store.snapshot.snapshot_name", origin.snapshot.name.clone()),
            ("store.snapshot.snapshot_uuid", origin.snapshot.id.to_string()),
            ("store.snapshot.index_name", origin.index.to_string()),
        ];
        settings.extend(self.is_partial().then(|| ("store.snapshot.partial", "true".to_owned())));
        settings
    }
}
