//! Indices that exist already joining and leaving data streams.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use skerry_allocation::Facts;
use skerry_base::{
    IndexUuid, Result,
    settings::{Changes, Value},
};
use skerry_state::{Alias, ClusterState, Index, IndexName, StateError, index_settings::HIDDEN};

use super::{StreamError, add, check_name, template::timestamp_required};
use crate::{
    Task,
    indices::{PutMapping, UpdateIndexSettings},
};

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
