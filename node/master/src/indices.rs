//! Creating, changing and deleting indices.

use std::{collections::BTreeMap, sync::Arc};

use serde::{Deserialize, Serialize};
use skerry_allocation::Facts;
use skerry_base::{
    Error, IndexUuid, NodeId, Result, ShardId,
    settings::{Changes, Value},
};
use skerry_mapping::{
    Mapping, MappingUpdate,
    analysis::{Analysis, Files},
};
use skerry_state::{
    Block, Catalog, ClusterState, Index, IndexName, IndexSettings, Layer, StateError, index_settings,
    lifecycle_settings,
};

use crate::{
    Master, MasterError, Task, lineage,
    streams::{self, CreateStream, StreamError},
    templates::Definition,
};

pub(crate) fn serve(master: &Arc<Master>) {
    master.serve::<CreateIndex>();
    master.serve::<ImportIndex>();
    master.serve::<DeleteIndices>();
    master.serve::<SetClosed>();
    master.serve::<PutMapping>();
    master.serve::<AddDynamicFields>();
    master.serve::<UpdateIndexSettings>();
}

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

/// Deletes indices. One that is gone already is no error.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct DeleteIndices(pub Vec<IndexUuid>);

impl Task for DeleteIndices {
    const NAME: &'static str = "master/delete_indices/1";
    type Output = ();

    fn source(&self) -> String {
        format!("delete-index {:?}", self.0)
    }

    fn apply(self, state: &mut ClusterState, _: Facts<'_>) -> Result<()> {
        for uuid in self.0 {
            let Some(index) = state.current(uuid).cloned() else { continue };
            let uuid = index.uuid;
            index.check_changeable()?;
            state.check_not_in_snapshot(uuid, "delete")?;
            streams::leave(state, &index.name, "deleted")?;
            state.delete_index(uuid);
        }
        Ok(())
    }
}

/// Closes or opens indices.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct SetClosed {
    pub indices: Vec<IndexUuid>,
    pub is_closed: bool,
}

impl Task for SetClosed {
    const NAME: &'static str = "master/set_closed/1";
    type Output = ();

    fn source(&self) -> String {
        format!("{}-indices {:?}", if self.is_closed { "close" } else { "open" }, self.indices)
    }

    fn apply(self, state: &mut ClusterState, _: Facts<'_>) -> Result<()> {
        for uuid in self.indices {
            let index = find(state, uuid)?;
            index.check_changeable()?;
            if self.is_closed && !index.is_closed {
                let uuid = index.uuid;
                state.check_not_in_snapshot(uuid, "close")?;
                index.check_not_rewritten("close")?;
                if state.shards_of(uuid).any(|(_, routing)| routing.is_restoring()) {
                    return Err(MasterError::Restoring(index.name.to_string()).into());
                }
            }
            state.put_index(Arc::new(Index { is_closed: self.is_closed, ..Index::clone(index) }));
        }
        Ok(())
    }
}

/// `PUT _mapping`: all of the indices take it, or none.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct PutMapping {
    pub indices: Vec<IndexUuid>,
    /// The request's body, as JSON.
    pub mapping: String,
}

impl Task for PutMapping {
    const NAME: &'static str = "master/put_mapping/1";
    type Output = ();

    fn source(&self) -> String {
        format!("put-mapping {:?}", self.indices)
    }

    fn apply(self, state: &mut ClusterState, facts: Facts<'_>) -> Result<()> {
        let json = parse(&self.mapping)?;
        self.indices.into_iter().try_for_each(|uuid| {
            remap(state, uuid, facts, |index| Ok(index.mapping.merge(&json, index.settings.mapping_limits)?))
        })
    }
}

/// Gives ids to the fields that a primary has met in new documents.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct AddDynamicFields {
    pub index: IndexUuid,
    pub update: MappingUpdate,
}

impl Task for AddDynamicFields {
    const NAME: &'static str = "master/add_dynamic_fields/1";
    type Output = ();

    fn source(&self) -> String {
        format!("put-mapping [{}]", self.index)
    }

    fn apply(self, state: &mut ClusterState, facts: Facts<'_>) -> Result<()> {
        remap(state, self.index, facts, |index| {
            Ok(index.mapping.with_dynamic(&self.update, index.settings.mapping_limits)?)
        })
    }
}

/// `PUT _settings`: all of the indices take it, or none.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct UpdateIndexSettings {
    pub indices: Vec<IndexUuid>,
    pub changes: Changes,
    /// Leave alone the settings that an index has already.
    pub preserve_existing: bool,
    /// New contents for the files that their analyzers name.
    pub files: Files,
}

impl UpdateIndexSettings {
    /// The task that makes every one of `changes`.
    pub fn new(indices: Vec<IndexUuid>, changes: Changes) -> Self {
        Self { indices, changes, preserve_existing: false, files: Files::new() }
    }
}

impl Task for UpdateIndexSettings {
    const NAME: &'static str = "master/update_index_settings/1";
    type Output = ();

    fn source(&self) -> String {
        format!("update-settings {:?}", self.indices)
    }

    fn apply(self, state: &mut ClusterState, facts: Facts<'_>) -> Result<()> {
        for uuid in self.indices {
            let mut index = Index::clone(find(state, uuid)?);
            let is_set = |name: &String| {
                [name.clone(), format!("index.{name}")].iter().any(|name| index.settings.given().0.contains_key(name))
            };
            let mut changes = self.changes.clone();
            changes.retain(|name, _| !(self.preserve_existing && is_set(name)));
            // A read-only index still lets its blocks be lifted.
            if !changes.keys().any(|name| name.trim_start_matches("index.").starts_with("blocks.")) {
                index.check_changeable()?;
            }
            let settings = with_origin(index.settings.with(&changes)?, &index.name)?;
            let fixed = Vec::from_iter(index.settings.static_differences(&settings));
            if !fixed.is_empty() && !index.is_closed {
                return Err(Error::illegal_argument(format!(
                    "Can't update non dynamic settings [[{}]] for open indices [[{}/{uuid}]] unless the `reopen` query \
                     parameter is set to true",
                    fixed.join(", "),
                    index.name
                )));
            }
            check_shard_limit(
                state,
                facts,
                settings.shards as usize * settings.copies().saturating_sub(index.settings.copies()),
            )?;
            if !self.files.is_empty() {
                index.check_not_rewritten("reload the analyzers of")?;
            }
            let known = index.mapping_version;
            reconfigure(&mut index, settings, &self.files)?;
            if index.mapping_version != known {
                index.check_not_following("change the analysis of")?;
            }
            lineage::put_index(state, index, facts.now_millis);
        }
        Ok(())
    }
}

/// Gives `index` other settings, and the analyzers that those define. `files` replace the ones that it has.
pub fn reconfigure(index: &mut Index, settings: IndexSettings, files: &Files) -> Result<()> {
    let (settings, known) = (index.keep_write_block(settings)?, index.mapping.analysis().spec());
    let files = known.files.iter().flatten().chain(files).map(|(path, text)| (path.clone(), text.clone()));
    let spec = settings.analysis(Some(&files.collect()));
    if spec != *known {
        index.mapping = Arc::new(index.mapping.with_analysis(Analysis::new(spec)?)?);
        index.mapping_version += 1;
    }
    if settings.relevances != index.settings.relevances {
        index.mapping = Arc::new(index.mapping.with_relevances(settings.relevances.clone())?);
        index.mapping_version += 1;
    }
    settings.check_tiers(index.is_partial())?;
    if !settings.blocks.contains(&Block::Write) {
        index.unseal();
    }
    index.settings = settings;
    Ok(())
}

/// `settings` with the date in the index's `name`, if they ask for that.
fn with_origin(settings: IndexSettings, name: &str) -> Result<IndexSettings> {
    let own = settings.lifecycle();
    if !own.parses_origin || own.origin_millis.is_some() {
        return Ok(settings);
    }
    let origin = Value::Text(lifecycle_settings::origin_in(name)?.to_string());
    settings.with(&Changes::from([(lifecycle_settings::ORIGIN.name.to_owned(), Some(origin))]))
}

fn name_taken(state: &ClusterState, name: String) -> StateError {
    let why = if state.is_alias(&name) { "already exists as alias" } else { "already exists as data stream" };
    StateError::InvalidIndexName { name, why: why.to_owned() }
}

fn parse(json: &str) -> Result<serde_json::Value, MasterError> {
    Ok(serde_json::from_str(json)?)
}

pub(crate) fn find(state: &ClusterState, uuid: IndexUuid) -> Result<&Arc<Index>, StateError> {
    state.current(uuid).ok_or_else(|| StateError::IndexNotFound(uuid.to_string()))
}

fn remap(
    state: &mut ClusterState,
    uuid: IndexUuid,
    facts: Facts<'_>,
    change: impl FnOnce(&Index) -> Result<Mapping>,
) -> Result<()> {
    let index = find(state, uuid)?;
    index.check_changeable()?;
    let mapping = Arc::new(change(index)?);
    if mapping != index.mapping {
        index.check_not_following("change the mapping of")?;
        let index = Index { mapping, mapping_version: index.mapping_version + 1, ..Index::clone(index) };
        lineage::put_index(state, index, facts.now_millis);
    }
    Ok(())
}

/// How many copies the indices ask for, and how many the cluster may have.
pub fn shard_capacity(state: &ClusterState, settings: &skerry_state::ClusterSettings) -> (usize, usize) {
    let open = state.indices_by_uuid().map(|index| index.settings.all_copies()).sum();
    let nodes = state.data_nodes().count();
    (open, nodes.max(1).saturating_mul(settings.max_shards_per_node as usize))
}

/// Fails if the cluster may not have `added` more copies.
pub fn check_shard_limit(state: &ClusterState, facts: Facts<'_>, added: usize) -> Result<(), MasterError> {
    let (open, limit) = shard_capacity(state, facts.settings);
    if added > 0 && open + added > limit { Err(MasterError::TooManyShards { added, open, limit }) } else { Ok(()) }
}
