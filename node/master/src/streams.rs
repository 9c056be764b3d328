//! Creating, changing and deleting data streams.

use std::sync::{Arc, LazyLock};

use serde::{Deserialize, Serialize};
use serde_json::json;
use skerry_allocation::Facts;
use skerry_base::{
    Error, IndexUuid, Result, Status,
    settings::{Changes, Settings, Value},
};
use skerry_mapping::{TIMESTAMP, analysis::Files};
use skerry_state::{
    Alias, BACKING_PREFIX, Catalog, ClusterState, DataStream, Index, IndexName, IndexTemplate, Layer, Role, RolledOver,
    StateError, StreamLifecycle,
    index_settings::{HIDDEN, TIERS},
};

use crate::{
    Master, Task,
    indices::{CreateIndex, DeleteIndices, PutMapping, UpdateIndexSettings},
};

pub(crate) fn serve(master: &Arc<Master>) {
    master.serve::<CreateStream>();
    master.serve::<DeleteStreams>();
    master.serve::<RollStream>();
    master.serve::<RollOnWrite>();
    master.serve::<MigrateAlias>();
    master.serve::<ModifyStreams>();
    master.serve::<SetStreamLifecycle>();
}

/// A change that no data stream can take.
#[derive(Debug, thiserror::Error)]
pub enum StreamError {
    #[error("data_stream [{0}] already exists")]
    Exists(String),
    #[error("data stream [{0}] conflicts with an existing index or alias of that name")]
    NameTaken(String),
    #[error("data_stream [{0}] must not start with '{BACKING_PREFIX}'")]
    Prefix(String),
    #[error("no matching index template with a [data_stream] definition found for data stream [{0}]")]
    NoTemplate(String),
    #[error(
        "cannot create index with name [{index}], because it matches with template [{template}] that creates data \
         streams only, use create data stream api instead"
    )]
    OnlyStreams { index: String, template: String },
    #[error("index [{index}] is the write index for data stream [{stream}] and cannot be {verb}")]
    WriteIndex { index: String, stream: String, verb: &'static str },
    #[error("index [{index}] is not part of data stream [{stream}]")]
    NoMember { index: String, stream: String },
    #[error("index [{index}] is already a backing index of data stream [{stream}]")]
    Member { index: String, stream: String },
    #[error("index [{index}] has the aliases [{aliases}], and a backing index can have none")]
    Aliased { index: String, aliases: String },
    #[error("[{0}] is not an alias of indices")]
    NoAlias(String),
    #[error("alias [{0}] may not have custom filtering or routing")]
    Narrowed(String),
    #[error("the alias [{0}] of a data stream does not support [routing] or [is_hidden]")]
    AliasOption(String),
    #[error("data stream [{0}] cannot be rolled over, because it is a replicated data stream; promote it first")]
    Replicated(String),
}

impl From<StreamError> for Error {
    fn from(error: StreamError) -> Self {
        match error {
            StreamError::Exists(_) => {
                Self::new(Status::BadRequest, "resource_already_exists_exception", error.to_string())
            }
            _ => Self::illegal_argument(error.to_string()),
        }
    }
}

/// The layers of a backing index of `template`, weakest first.
pub fn layers<'a>(catalog: &'a Catalog, template: &'a IndexTemplate) -> Vec<&'a Layer> {
    fn layer(setting: &str, value: &str, mappings: serde_json::Value) -> Layer {
        let settings = Settings([(setting.to_owned(), Value::Text(value.to_owned()))].into());
        Layer { settings, mappings: Some(mappings.into()), ..Layer::default() }
    }
    static BELOW: LazyLock<Layer> = LazyLock::new(|| {
        layer(TIERS.name, Role::DataHot.name(), json!({ "properties": { TIMESTAMP: { "type": "date" } } }))
    });
    static ABOVE: LazyLock<Layer> = LazyLock::new(|| layer(HIDDEN.name, "true", timestamp_required()));
    [&*BELOW].into_iter().chain(catalog.layers_of(template)).chain([&*ABOVE]).collect()
}

fn timestamp_required() -> serde_json::Value {
    json!({ "_data_stream_timestamp": { "enabled": true } })
}

/// The lifecycle that `layers` give a stream. A later layer that names no retention keeps the earlier one.
pub fn lifecycle_of(layers: &[&Layer]) -> Option<StreamLifecycle> {
    let given = layers.iter().filter_map(|layer| layer.lifecycle.clone());
    given.reduce(|earlier, later| StreamLifecycle { retention: later.retention.or(earlier.retention), ..later })
}

/// The template of the stream called `name`.
pub(crate) fn template_of<'a>(catalog: &'a Catalog, name: &str) -> Result<&'a IndexTemplate, StreamError> {
    catalog.stream_template_for(name).map(|(_, it)| &**it).ok_or_else(|| StreamError::NoTemplate(name.to_owned()))
}

/// Checks what an alias called `name` would mean for a stream.
pub(crate) fn check_alias(name: &str, alias: &Alias) -> Result<()> {
    if alias.index_routing.is_some() || alias.search_routing.is_some() || alias.is_hidden.is_some() {
        return Err(StreamError::AliasOption(name.to_owned()).into());
    }
    Ok(alias.check(name)?)
}

/// Adds a stream of `indices`, with what its template says of it.
fn add(state: &mut ClusterState, name: &str, indices: Vec<IndexName>, generation: u64) -> Result<()> {
    let template = template_of(&state.catalog, name)?;
    let layers = state.catalog.layers_of(template);
    let aliases = layers.iter().flat_map(|layer| &layer.aliases);
    let stream = Arc::new(DataStream {
        indices,
        generation,
        kind: template.stream.unwrap_or_default(),
        meta: template.notes.meta.clone(),
        lifecycle: lifecycle_of(&layers),
        aliases: aliases.map(|(own, alias)| (own.replace("{index}", name), alias.clone())).collect(),
        ..DataStream::default()
    });
    state.put_stream(name, Arc::clone(&stream));
    stream.aliases.iter().try_for_each(|(name, alias)| {
        check_alias(name, alias)?;
        Ok(state.check_alias(name)?)
    })
}

fn check_name(state: &ClusterState, name: &IndexName) -> Result<(), StreamError> {
    match name.to_string() {
        name if state.streams().contains_key(&name) => Err(StreamError::Exists(name)),
        name if state.knows(&name) => Err(StreamError::NameTaken(name)),
        name if name.starts_with(BACKING_PREFIX) => Err(StreamError::Prefix(name)),
        _ => Ok(()),
    }
}

/// Creates a stream with its first index.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct CreateStream {
    pub name: IndexName,
    /// That of the index. See [`CreateIndex::uuid`].
    pub uuid: IndexUuid,
    pub files: Files,
}

impl Task for CreateStream {
    const NAME: &'static str = "master/create_stream/1";
    type Output = ();

    fn source(&self) -> String {
        format!("create-data-stream [{}]", self.name)
    }

    fn apply(self, state: &mut ClusterState, facts: Facts<'_>) -> Result<()> {
        let Self { name, uuid, files } = self;
        if state.index(uuid).is_some() {
            return Ok(());
        }
        check_name(state, &name)?;
        let (generation, first) = state.next_backing(&name, 1, facts.now_millis)?;
        CreateIndex { files, ..CreateIndex::backing(uuid, first.clone(), &name) }.add_to(state, facts)?;
        add(state, &name, vec![first], generation)
    }
}

/// Deletes streams with their indices. One that is gone already is no error.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct DeleteStreams(pub Vec<String>);

impl Task for DeleteStreams {
    const NAME: &'static str = "master/delete_streams/1";
    type Output = ();

    fn source(&self) -> String {
        format!("remove-data-stream {:?}", self.0)
    }

    fn apply(self, state: &mut ClusterState, facts: Facts<'_>) -> Result<()> {
        let streams = Vec::from_iter(self.0.iter().filter_map(|name| state.take_stream(name)));
        let indices = streams.iter().flat_map(|stream| state.backing(stream)).map(|index| index.uuid).collect();
        DeleteIndices(indices).apply(state, facts)
    }
}

/// Takes `index` out of its stream, if it backs one. `verb` is what is being done to it.
pub(crate) fn leave(state: &mut ClusterState, index: &str, verb: &'static str) -> Result<()> {
    let Some((name, stream)) = state.stream_of(index) else { return Ok(()) };
    let name = name.to_owned();
    if stream.writes_to(index) {
        return Err(StreamError::WriteIndex { index: index.to_owned(), stream: name, verb }.into());
    }
    Ok(state.edit_stream(&name, |stream| {
        stream.indices.retain(|member| **member != *index);
        stream.generation += 1;
    })?)
}

/// Gives a stream a new write index. The output is false if `old` no longer is that.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct RollStream {
    pub stream: String,
    pub old: IndexName,
    pub new: CreateIndex,
    pub generation: u64,
    /// The conditions that held, each as its name and its value.
    pub met: Vec<(String, String)>,
}

impl Task for RollStream {
    const NAME: &'static str = "master/roll_stream/1";
    type Output = bool;

    fn source(&self) -> String {
        format!("rollover_index [{}] to [{}]", self.stream, self.new.name)
    }

    fn apply(self, state: &mut ClusterState, facts: Facts<'_>) -> Result<bool> {
        let Self { stream: name, old, new, generation, met } = self;
        if state.index(new.uuid).is_some() {
            return Ok(true);
        }
        check_not_replicated(state, &name)?;
        if !state.stream_named(&name)?.writes_to(&old) {
            return Ok(false);
        }
        let (new_name, mut old) = (new.name.clone(), Index::clone(state.index_named(&old)?));
        new.add_to(state, facts)?;
        old.rollovers.insert(name.clone(), RolledOver { millis: facts.now_millis, met });
        state.put_index(Arc::new(old));
        state.edit_stream(&name, |stream| {
            stream.indices.push(new_name);
            stream.generation = generation.max(stream.generation + 1);
            (stream.rolls_on_write, stream.trouble) = (false, None);
        })?;
        Ok(true)
    }
}

fn check_not_replicated(state: &ClusterState, name: &str) -> Result<()> {
    if state.stream_named(name)?.is_replicated { Err(StreamError::Replicated(name.to_owned()).into()) } else { Ok(()) }
}

/// `_rollover?lazy`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct RollOnWrite(pub String);

impl Task for RollOnWrite {
    const NAME: &'static str = "master/roll_on_write/1";
    type Output = ();

    fn source(&self) -> String {
        format!("lazy-rollover [{}]", self.0)
    }

    fn apply(self, state: &mut ClusterState, _: Facts<'_>) -> Result<()> {
        check_not_replicated(state, &self.0)?;
        Ok(state.edit_stream(&self.0, |stream| stream.rolls_on_write = true)?)
    }
}

/// Turns an alias into a stream of its indices.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct MigrateAlias {
    pub name: IndexName,
    /// What the submitter saw as the alias's write index. It tells a repeat from a mistake.
    pub write_index: Option<IndexName>,
}

impl Task for MigrateAlias {
    const NAME: &'static str = "master/migrate_alias/1";
    type Output = ();

    fn source(&self) -> String {
        format!("migrate-to-data-stream [{}]", self.name)
    }

    fn apply(self, state: &mut ClusterState, facts: Facts<'_>) -> Result<()> {
        let name = &*self.name;
        if self.write_index.is_some_and(|index| state.stream_of(&index).is_some_and(|(own, _)| own == name)) {
            return Ok(());
        }
        let members = state.aliased(name);
        if members.is_empty() || !state.aliased_streams(name).is_empty() {
            return Err(StreamError::NoAlias(name.to_owned()).into());
        }
        let is_narrow =
            |alias: &Alias| alias.filter.is_some() || alias.index_routing.is_some() || alias.search_routing.is_some();
        if members.iter().any(|(_, alias)| is_narrow(alias)) {
            return Err(StreamError::Narrowed(name.to_owned()).into());
        }
        let last = state.write_index(name)?.0.uuid;
        let mut members = Vec::from_iter(members.into_iter().map(|(index, _)| Index::clone(index)));
        members.sort_by_key(|index| (index.uuid == last, index.created_millis));
        let names = Vec::from_iter(members.iter().map(|index| index.name.clone()));
        for mut index in members {
            index.aliases.remove(name);
            state.put_index(Arc::new(index));
        }
        check_name(state, &self.name)?;
        names.iter().try_for_each(|index| prepare(state, facts, index))?;
        add(state, name, names, 1)
    }
}

/// Makes an index fit to back a stream.
fn prepare(state: &mut ClusterState, facts: Facts<'_>, name: &str) -> Result<()> {
    let index = state.index_named(name)?;
    if let Some((stream, _)) = state.stream_of(name) {
        return Err(StreamError::Member { index: name.to_owned(), stream: stream.to_owned() }.into());
    }
    if !index.aliases.is_empty() {
        let aliases = Vec::from_iter(index.aliases.keys().map(String::as_str)).join(",");
        return Err(StreamError::Aliased { index: name.to_owned(), aliases }.into());
    }
    let indices = vec![index.uuid];
    PutMapping { indices: indices.clone(), mapping: timestamp_required().to_string() }.apply(state, facts)?;
    set_hidden(indices, true).apply(state, facts)
}

fn set_hidden(indices: Vec<IndexUuid>, is_hidden: bool) -> UpdateIndexSettings {
    let changes = Changes::from([(HIDDEN.name.to_owned(), Some(Value::Text(is_hidden.to_string())))]);
    UpdateIndexSettings::new(indices, changes)
}

/// `_data_stream/_modify`: every step is taken in one change, or none is.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ModifyStreams(pub Vec<Membership>);

/// Whether an index is to back a stream.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Membership {
    pub stream: String,
    pub index: String,
    pub is_member: bool,
}

impl Task for ModifyStreams {
    const NAME: &'static str = "master/modify_streams/1";
    type Output = ();

    fn source(&self) -> String {
        "update-backing-indices".to_owned()
    }

    fn apply(self, state: &mut ClusterState, facts: Facts<'_>) -> Result<()> {
        for Membership { stream, index, is_member } in self.0 {
            state.stream_named(&stream)?;
            let found = state.index_named(&index).map_err(|_| StateError::IndexNotFound(index.clone()))?;
            let (uuid, name) = (found.uuid, found.name.clone());
            match (is_member, state.stream_of(&index).is_some_and(|(own, _)| own == stream)) {
                (true, true) => {}
                (true, false) => {
                    prepare(state, facts, &index)?;
                    state.edit_stream(&stream, |stream| {
                        stream.indices.insert(0, name);
                        stream.generation += 1;
                    })?;
                }
                (false, true) => {
                    leave(state, &index, "removed")?;
                    set_hidden(vec![uuid], false).apply(state, facts)?;
                }
                (false, false) => return Err(StreamError::NoMember { index, stream }.into()),
            }
        }
        Ok(())
    }
}

/// Gives streams a lifecycle of their own, or takes it away.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct SetStreamLifecycle {
    pub streams: Vec<String>,
    pub lifecycle: Option<StreamLifecycle>,
}

impl Task for SetStreamLifecycle {
    const NAME: &'static str = "master/set_stream_lifecycle/1";
    type Output = ();

    fn source(&self) -> String {
        format!("set-lifecycle {:?}", self.streams)
    }

    fn apply(self, state: &mut ClusterState, _: Facts<'_>) -> Result<()> {
        let set = |stream: &mut DataStream| (stream.lifecycle, stream.trouble) = (self.lifecycle.clone(), None);
        Ok(self.streams.iter().try_for_each(|name| state.edit_stream(name, set))?)
    }
}
