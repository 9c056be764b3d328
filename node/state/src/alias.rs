//! Other names for indices.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use skerry_base::Json;

use crate::{ClusterState, Index, StateError, name::name_fault};

/// What an alias means for one of its indices.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Alias {
    /// A query. Searches through the alias see only its matches.
    #[serde(default, with = "crate::as_text")]
    pub filter: Option<Json>,
    pub index_routing: Option<String>,
    /// Routing values, separated by commas.
    pub search_routing: Option<String>,
    pub is_write_index: Option<bool>,
    pub is_hidden: Option<bool>,
}

impl Alias {
    /// Checks the alias and the name that it is to have. Unlike an index's, that may have capitals.
    pub fn check(&self, name: &str) -> Result<(), StateError> {
        if let Some(why) = name_fault(name) {
            return Err(StateError::InvalidAliasName { name: name.to_owned(), why });
        }
        match &self.index_routing {
            Some(routing) if routing.contains(',') => {
                Err(StateError::Alias(format!("alias [{name}] has several index routing values associated with it")))
            }
            _ => Ok(()),
        }
    }
}

impl ClusterState {
    /// The name of every alias.
    pub fn alias_names(&self) -> impl Iterator<Item = &str> {
        self.aliases.keys().chain(self.stream_aliases.keys()).map(String::as_str)
    }

    /// Whether an alias has this name.
    pub fn is_alias(&self, name: &str) -> bool {
        self.aliases.contains_key(name) || self.stream_aliases.contains_key(name)
    }

    /// Whether an index, an alias or a data stream has this name.
    pub fn knows(&self, name: &str) -> bool {
        self.index_named(name).is_ok() || self.is_alias(name) || self.streams.contains_key(name)
    }

    /// The aliases of `index`, and its data stream with that one's aliases.
    pub fn other_names(&self, index: &Index) -> Vec<String> {
        let streamed = self.stream_of(&index.name).into_iter();
        let streamed = streamed.flat_map(|(name, stream)| stream.aliases.keys().cloned().chain([name.to_owned()]));
        index.aliases.keys().cloned().chain(streamed).collect()
    }

    /// The indices of the alias `name`, each with what the alias means for it.
    pub fn aliased<'a>(&'a self, name: &str) -> Vec<(&'a Arc<Index>, &'a Alias)> {
        let indices = self.aliases.get(name).into_iter().flatten().filter_map(|uuid| self.index(*uuid));
        let mut members: Vec<_> = indices.filter_map(|index| Some((index, index.aliases.get(name)?))).collect();
        for (_, stream, alias) in self.aliased_streams(name) {
            members.extend(self.backing(stream).map(|index| (index, alias)));
        }
        members.sort_by_key(|(index, _)| &index.name);
        members
    }

    /// Where a write to the alias `name` goes: to the index or the stream that is marked, or else to its only index.
    pub fn write_index<'a>(&'a self, name: &str) -> Result<(&'a Arc<Index>, &'a Alias), StateError> {
        let streams = self.aliased_streams(name);
        let found = if streams.is_empty() {
            let members = self.aliased(name);
            members.iter().copied().find(|(_, alias)| alias.is_write_index.unwrap_or(members.len() == 1))
        } else {
            let marked = streams.into_iter().find(|(.., alias)| alias.is_write_index == Some(true));
            marked.and_then(|(_, stream, alias)| Some((self.backing(stream).next_back()?, alias)))
        };
        found.ok_or_else(|| {
            StateError::Alias(format!(
                "no write index is defined for alias [{name}]. The write index may be explicitly disabled using \
                 is_write_index=false or the alias points to multiple indices without one being designated as a write \
                 index"
            ))
        })
    }

    /// Checks what must hold of an alias across its indices. Call it once a whole change is made.
    pub fn check_alias(&self, name: &str) -> Result<(), StateError> {
        let streams = self.aliased_streams(name);
        if !streams.is_empty() && self.aliases.contains_key(name) {
            return Err(StateError::Alias(format!("alias [{name}] cannot point to both data streams and indices")));
        }
        let members: Vec<(&str, &Alias)> = match streams.is_empty() {
            true => self.aliased(name).into_iter().map(|(index, alias)| (&*index.name, alias)).collect(),
            false => streams.into_iter().map(|(stream, _, alias)| (stream, alias)).collect(),
        };
        if !members.is_empty() && (self.index_named(name).is_ok() || self.streams.contains_key(name)) {
            let why = "an index or data stream exists with the same name as the alias".to_owned();
            return Err(StateError::InvalidAliasName { name: name.to_owned(), why });
        }
        let having = |flag: fn(&Alias) -> Option<bool>| -> Vec<&str> {
            members.iter().filter(|(_, alias)| flag(alias) == Some(true)).map(|(member, _)| *member).collect()
        };
        let (writers, hidden) = (having(|alias| alias.is_write_index), having(|alias| alias.is_hidden));
        if writers.len() > 1 {
            return Err(StateError::Alias(format!(
                "alias [{name}] has more than one write index [{}]",
                writers.join(",")
            )));
        }
        if !hidden.is_empty() && hidden.len() < members.len() {
            return Err(StateError::Alias(format!(
                "alias [{name}] has is_hidden set to true on indices [{}] but not on its others; alias must have the \
                 same is_hidden setting on all indices",
                hidden.join(",")
            )));
        }
        Ok(())
    }
}
