//! An index's name, settings and mapping.

use std::{
    cell::RefCell,
    collections::BTreeMap,
    sync::{Arc, Weak},
};

use serde::{Deserialize, Deserializer, Serialize};
use skerry_base::{IndexUuid, ShardId};
use skerry_mapping::Mapping;

use crate::{Alias, IndexName, IndexSettings, Level, Lineage, Origin, Progress, StateError};

/// What the cluster knows of an index, apart from where its shards are.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Index {
    pub uuid: IndexUuid,
    pub name: IndexName,
    pub created_millis: i64,
    pub settings: IndexSettings,
    #[serde(deserialize_with = "shared_mapping")]
    pub mapping: Arc<Mapping>,
    /// Rises with every change to the mapping. Log entries name the version that they need.
    pub mapping_version: u64,
    pub aliases: BTreeMap<String, Alias>,
    /// A closed index keeps its copies in step and on their nodes, but takes no reads and no writes.
    pub is_closed: bool,
    /// The name as it was asked for, if that had date math. A rollover works it out again.
    pub provided_name: Option<String>,
    /// By the alias or the data stream that has moved on from this index.
    pub rollovers: BTreeMap<String, RolledOver>,
    /// The snapshot that it was restored from.
    pub origin: Option<Arc<Origin>>,
    #[serde(default)]
    pub lineage: Option<Arc<Lineage>>,
    /// Set while a lifecycle policy manages it.
    #[serde(default)]
    pub progress: Option<Arc<Progress>>,
}

/// Many indices have one mapping. Read apart and joined later, their copies would leave the heap full of holes.
fn shared_mapping<'de, D: Deserializer<'de>>(from: D) -> Result<Arc<Mapping>, D::Error> {
    thread_local!(static LAST: RefCell<Weak<Mapping>> = RefCell::default());
    let mapping = Mapping::deserialize(from)?;
    Ok(LAST.with_borrow_mut(|last| {
        let shared = last.upgrade().filter(|last| **last == mapping).unwrap_or_else(|| Arc::new(mapping));
        *last = Arc::downgrade(&shared);
        shared
    }))
}

/// When and why an alias moved on to a new index.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct RolledOver {
    pub millis: i64,
    /// The conditions that held, each as its name and its value.
    pub met: Vec<(String, String)>,
}

impl Index {
    /// An open index with no fields and no aliases.
    pub fn new(uuid: IndexUuid, name: IndexName, created_millis: i64, settings: IndexSettings) -> Self {
        let (mapping, aliases, rollovers) = Default::default();
        let (is_closed, provided_name) = (false, None);
        Self {
            uuid,
            name,
            created_millis,
            settings,
            mapping,
            mapping_version: 1,
            aliases,
            is_closed,
            provided_name,
            rollovers,
            origin: None,
            lineage: None,
            progress: None,
        }
    }

    /// Whether it is a restore drill's, which is in no snapshot and does not colour the cluster's health.
    pub fn is_drill(&self) -> bool {
        self.origin.as_ref().is_some_and(|origin| origin.drilled_shard.is_some())
    }

    /// Its shards, in order.
    pub fn shard_ids(&self) -> impl Iterator<Item = ShardId> + use<> {
        let index = self.uuid;
        (0..self.settings.shards).map(move |number| ShardId { index, number })
    }

    /// Fails if the index is closed.
    pub fn check_open(&self) -> Result<(), StateError> {
        if self.is_closed { Err(StateError::Closed { name: self.name.to_string(), uuid: self.uuid }) } else { Ok(()) }
    }

    /// Fails if its documents cannot be read.
    pub fn check_readable(&self) -> Result<(), StateError> {
        self.check_open().and_then(|()| self.check_blocks(Level::Read))
    }

    /// Fails if its documents cannot be written.
    pub fn check_writable(&self) -> Result<(), StateError> {
        self.check_open()?;
        self.check_not_following("write to")?;
        self.check_blocks(Level::Write)
    }

    /// Fails if a block forbids deleting the index or changing its definition.
    pub fn check_changeable(&self) -> Result<(), StateError> {
        self.check_blocks(Level::MetadataWrite)
    }

    /// Fails if a block forbids requests of this kind.
    pub fn check_blocks(&self, level: Level) -> Result<(), StateError> {
        let block = self.settings.blocks.iter().find(|block| block.levels().contains(&level));
        block.map_or(Ok(()), |block| Err(StateError::Blocked { index: self.name.to_string(), block: *block }))
    }

    /// The shard of a document. It is the one that Elasticsearch picks.
    pub fn shard_for(&self, id: &str, routing: Option<&str>) -> Result<ShardId, StateError> {
        if routing.is_none() && (self.mapping.requires_routing() || self.settings.router.is_partitioned()) {
            return Err(StateError::RoutingMissing { index: self.name.to_string(), id: id.to_owned() });
        }
        Ok(ShardId { index: self.uuid, number: self.settings.router.shard_of(id, routing) })
    }

    /// The shards that hold the documents with this routing value.
    pub fn shards_for(&self, routing: &str) -> impl Iterator<Item = ShardId> + use<> {
        let index = self.uuid;
        self.settings.router.shards_of(routing).map(move |number| ShardId { index, number })
    }
}
