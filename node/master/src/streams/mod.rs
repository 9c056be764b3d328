//! The tasks on data streams. Creating and deleting them, and setting their lifecycles, are here.

mod error;
mod members;
mod rollover;
mod template;

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use skerry_allocation::Facts;
use skerry_base::{IndexUuid, Result};
use skerry_mapping::analysis::Files;
use skerry_state::{Alias, BACKING_PREFIX, ClusterState, DataStream, IndexName, StreamLifecycle};

pub use self::{
    error::StreamError,
    members::{Membership, MigrateAlias, ModifyStreams},
    rollover::{RollOnWrite, RollStream},
    template::{layers, lifecycle_of},
};
pub(crate) use self::{members::leave, template::template_of};
use crate::{
    Master, Task,
    indices::{CreateIndex, DeleteIndices},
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
