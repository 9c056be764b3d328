//! Adding an index: a new one, or one that was found on a disk.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use skerry_allocation::Facts;
use skerry_base::{IndexUuid, NodeId, Result, ShardId};
use skerry_mapping::analysis::Files;
use skerry_state::{Catalog, ClusterState, Index, IndexName, Layer, StateError, index_settings};

use super::{check_shard_limit, find, settings::with_origin};
use crate::{
    MasterError, Task,
    streams::{self, CreateStream, StreamError},
    templates::Definition,
};

/// Creates an index, and returns its UUID.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct CreateIndex {
    /// Chosen by the submitter, so that a repeat is told from another request for the same name.
    pub uuid: IndexUuid,
    pub name: IndexName,
    /// See [`Index::provided_name`].
    pub provided_name: Option<String>,
    /// What the request lays over the templates.
    pub layer: Layer,
    /// The files that its analyzers name.
    pub files: Files,
    /// An index that has the name already will do, as it does for a write.
    pub may_exist: bool,
    /// The data stream that it is to back, whose template it takes.
    pub stream: Option<String>,
}

impl CreateIndex {
    /// The task for an index with no date math in its name, which must be new.
    pub fn new(uuid: IndexUuid, name: IndexName, layer: Layer) -> Self {
        Self { uuid, name, provided_name: None, layer, files: Files::new(), may_exist: false, stream: None }
    }

    /// The task for the next index of `stream`.
    pub fn backing(uuid: IndexUuid, name: IndexName, stream: &str) -> Self {
        Self { stream: Some(stream.to_owned()), ..Self::new(uuid, name, Layer::default()) }
    }

    /// What defines the index, weakest first.
    pub fn layers<'a>(&'a self, catalog: &'a Catalog) -> Result<Vec<&'a Layer>> {
        match &self.stream {
            Some(stream) => Ok(streams::layers(catalog, streams::template_of(catalog, stream)?)),
            None => Definition::layers(catalog, &self.name, &self.layer),
        }
    }

    /// Fails if an index, an alias or a data stream has the name.
    pub fn check_name_is_free(&self, state: &ClusterState) -> Result<()> {
        let name = self.name.to_string();
        match state.index_named(&name) {
            Ok(index) => Err(MasterError::IndexExists { name, uuid: index.uuid }.into()),
            Err(_) if state.knows(&name) => Err(name_taken(state, name).into()),
            Err(_) => Ok(()),
        }
    }

    /// Adds the index, and leaves its aliases to be checked against those of the others.
    pub(crate) fn add_to(self, state: &mut ClusterState, facts: Facts<'_>) -> Result<IndexUuid> {
        self.check_name_is_free(state)?;
        let is_hidden = index_settings::HIDDEN.get(&self.layer.settings)?;
        let template = state.catalog.index_template_for(&self.name, is_hidden).filter(|_| self.stream.is_none());
        if let Some((template, _)) = template.filter(|(_, template)| template.stream.is_some()) {
            return Err(StreamError::OnlyStreams { index: self.name.to_string(), template: template.clone() }.into());
        }
        let Definition { settings, mapping, mut aliases } =
            Definition::new(&self.layers(&state.catalog)?, &self.name, Some(&self.files))?;
        let Self { uuid, name, provided_name, stream, .. } = self;
        // Those of a stream's template are the stream's.
        aliases.retain(|_, _| stream.is_none());
        let settings = with_origin(settings, &name)?;
        settings.storage.sort.iter().try_for_each(|key| mapping.sort_key(key).map(drop))?;
        check_shard_limit(state, facts, settings.all_copies())?;
        state.create_index(Index {
            mapping,
            aliases,
            provided_name,
            ..Index::new(uuid, name, facts.now_millis, settings)
        });
        Ok(uuid)
    }
}

impl Task for CreateIndex {
    const NAME: &'static str = "master/create_index/1";
    type Output = IndexUuid;

    fn source(&self) -> String {
        format!("create-index [{}]", self.name)
    }

    fn apply(self, state: &mut ClusterState, facts: Facts<'_>) -> Result<IndexUuid> {
        if let Some(stream) = state.streams().get(&*self.name).filter(|_| self.may_exist) {
            let newest = state.backing(stream).next_back().map(|index| index.uuid);
            return Ok(newest.ok_or_else(|| StateError::IndexNotFound(self.name.to_string()))?);
        }
        match state.index_named(&self.name) {
            Ok(index) if self.may_exist || index.uuid == self.uuid => return Ok(index.uuid),
            Err(_) if self.may_exist && state.is_alias(&self.name) => return Ok(state.write_index(&self.name)?.0.uuid),
            Err(_) if self.may_exist && state.catalog.stream_template_for(&self.name).is_some() => {
                let Self { uuid, name, files, .. } = self;
                return CreateStream { name, uuid, files }.apply(state, facts).map(|()| uuid);
            }
            _ => {}
        }
        let uuid = self.add_to(state, facts)?;
        find(state, uuid)?.aliases.keys().try_for_each(|name| state.check_alias(name))?;
        Ok(uuid)
    }
}

/// Takes in an index that another cluster left on the disks of this one's nodes.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ImportIndex {
    /// An [`Index`], as JSON.
    pub index: String,
    /// For each shard that was found: the node with its best copy, and the highest term in any.
    pub copies: BTreeMap<u32, (NodeId, u64)>,
}

impl Task for ImportIndex {
    const NAME: &'static str = "master/import_index/1";
    type Output = ();

    fn source(&self) -> String {
        "import-dangling-index".to_owned()
    }

    fn apply(self, state: &mut ClusterState, _: Facts<'_>) -> Result<()> {
        let mut index: Index = serde_json::from_str(&self.index).map_err(StateError::from)?;
        if index.is_partial() {
            index.check_not_mounted("import")?;
        }
        // They were another cluster's, and here could turn writes away from where they belong.
        index.aliases.clear();
        (index.origin, index.lineage) = (None, None);
        index.disown_copies();
        let uuid = index.uuid;
        match state.index_named(&index.name) {
            Ok(known) if known.uuid == uuid => return Ok(()),
            Ok(known) => return Err(MasterError::IndexExists { name: known.name.to_string(), uuid: known.uuid }.into()),
            Err(_) if state.knows(&index.name) => return Err(name_taken(state, index.name.to_string()).into()),
            Err(_) => state.create_index(index),
        }
        for (number, (node, term)) in self.copies {
            if let Some(routing) = state.shard_mut(ShardId { index: uuid, number }) {
                (routing.in_sync, routing.term) = ([node].into(), term);
            }
        }
        Ok(())
    }
}

fn name_taken(state: &ClusterState, name: String) -> StateError {
    let why = if state.is_alias(&name) { "already exists as alias" } else { "already exists as data stream" };
    StateError::InvalidIndexName { name, why: why.to_owned() }
}
