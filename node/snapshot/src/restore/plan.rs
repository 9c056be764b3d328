//! From a request and a snapshot to the indices that it would create. The cluster has no say in this.

use std::{
    collections::{BTreeMap, BTreeSet},
    sync::Arc,
};

use skerry_actions::Permit;
use skerry_base::{Error, IndexUuid, Result, env::Random, pattern, settings::Changes};
use skerry_mapping::analysis::{Files, Substitution};
use skerry_master::indices::reconfigure;
use skerry_state::{
    BACKING_PREFIX, ClusterState, DataStream, Index, IndexName, Named, Origin, Selection, ShardResult, StoredFile,
};

use super::{
    RestoreRequest,
    apply::{Arriving, ArrivingShard, StartRestore},
};
use crate::{
    Entry, SnapshotError, names,
    repo::document::{Contents, Definitions},
};

/// A snapshot, read whole but for its files.
pub(crate) struct Source {
    pub repository: String,
    pub entry: Entry,
    pub definitions: Definitions,
    pub contents: Contents,
    /// The analysis files that the request names.
    pub files: Files,
}

/// The indices of a snapshot that `selection` means.
pub(crate) fn select(
    definitions: &Definitions,
    selection: &Selection,
    now: i64,
    permit: &Permit,
) -> Result<Vec<Arc<Index>>> {
    let chosen = names::expression(selection, now, permit.clone())?.resolve(&names_in(definitions))?;
    let all = BTreeMap::from_iter(definitions.indices.iter().map(|index| (&index.name, index)));
    Ok(chosen.iter().filter_map(|index| all.get(&index.name).copied().cloned()).collect())
}

/// A state with a snapshot's indices and streams. No alias stands for them.
fn names_in(definitions: &Definitions) -> ClusterState {
    let mut state = ClusterState::default();
    for index in &definitions.indices {
        state.put_index(Arc::new(Index { aliases: BTreeMap::new(), ..(**index).clone() }));
    }
    for (name, stream) in &definitions.streams {
        state.put_stream(name, Arc::new(DataStream { aliases: BTreeMap::new(), ..(**stream).clone() }));
    }
    state
}

pub(crate) fn origin(repository: &str, entry: &Entry, index: &Index) -> Origin {
    Origin {
        repository: repository.to_owned(),
        snapshot: entry.reference(),
        version: entry.version.clone(),
        contents: entry.contents.clone(),
        index: index.name.clone(),
        drilled_shard: None,
        mount: None,
    }
}

impl Source {
    pub(super) fn plan(
        &self,
        request: &RestoreRequest,
        read_at: u64,
        now: i64,
        random: &dyn Random,
    ) -> Result<StartRestore> {
        let global = self.definitions.global.clone().filter(|_| request.include_global_state);
        if request.include_global_state && global.is_none() {
            return Err(self.refuse("cannot restore global state since the snapshot was created without it; set [include_global_state] to false".to_owned()));
        }
        let access = self
            .definitions
            .access
            .clone()
            .filter(|_| request.include_security.unwrap_or(request.include_global_state));
        if request.include_security == Some(true) && access.is_none() {
            return Err(self.refuse("the snapshot has no feature state [security]".to_owned()));
        }
        let rename = Renaming::of(request)?;
        let (streams, mut backing) = self.streams(request, &rename, now)?;
        let (mut indices, mut sources) = (Vec::new(), BTreeMap::new());
        for source in select(&self.definitions, &request.indices, now, &request.reading())? {
            let name = backing.remove(&source.name).map_or_else(|| rename.index(&source.name), Ok)?;
            if let Some(other) = sources.insert(name.clone(), source.name.clone()) {
                return Err(self.refuse(format!(
                    "indices [{other}] and [{}] are renamed into the same index [{name}]; change [rename_pattern] or \
                     [rename_replacement]",
                    source.name
                )));
            }
            indices.push(self.arriving(&source, name, IndexUuid::random(random), request)?);
        }
        let (repository, snapshot) = (self.repository.clone(), self.entry.reference());
        Ok(StartRestore {
            repository,
            snapshot,
            indices,
            streams,
            include_aliases: request.include_aliases,
            global,
            access,
            read_at,
        })
    }

    /// The data streams to create, and the new name of each of their indices.
    fn streams(
        &self,
        request: &RestoreRequest,
        rename: &Renaming,
        now: i64,
    ) -> Result<(Named<DataStream>, BTreeMap<IndexName, IndexName>)> {
        let (mut streams, mut backing) = (Named::new(), BTreeMap::new());
        let present = BTreeSet::from_iter(self.definitions.indices.iter().map(|index| &index.name));
        for name in
            names::expression(&request.indices, now, request.reading())?.streams(&names_in(&self.definitions))?
        {
            let mut stream = DataStream::clone(&self.definitions.streams[&name]);
            // A mounted index is left out once its own snapshot has been deleted.
            stream.indices.retain(|member| present.contains(member));
            if stream.indices.is_empty() {
                continue;
            }
            for index in &mut stream.indices {
                let new = rename.backing_index(index)?;
                backing.insert(std::mem::replace(index, new.clone()), new);
            }
            stream.aliases.retain(|_, _| request.include_aliases);
            let new = rename.index(&name)?.to_string();
            if streams.insert(new.clone(), Arc::new(stream)).is_some() {
                return Err(self.refuse(format!(
                    "two data streams are renamed into [{new}]; change [rename_pattern] or [rename_replacement]"
                )));
            }
        }
        Ok((streams, backing))
    }

    /// The files of those of the task's indices that take the place of one in `state`.
    pub(super) fn files_over(&self, state: &ClusterState, task: &StartRestore) -> Vec<StoredFile> {
        let replacing =
            task.indices.iter().filter(|it| state.index_named(&it.index.name).is_ok_and(|old| old.is_closed));
        let replacing = replacing.filter(|it| it.index.mounted().is_none());
        let shards = replacing.filter_map(|it| self.contents.get(&it.index.origin.as_ref()?.index)).flatten();
        shards.filter_map(ShardResult::stored).flat_map(|shard| shard.files.clone()).collect()
    }

    /// What it has of each shard of one of its indices.
    pub fn shards_of(&self, index: &Index) -> Vec<Option<ArrivingShard>> {
        let stored = |number: usize| self.contents.get(&index.name)?.get(number)?.stored().map(Into::into);
        (0..index.settings.shards as usize).map(stored).collect()
    }

    fn arriving(&self, source: &Index, name: IndexName, uuid: IndexUuid, request: &RestoreRequest) -> Result<Arriving> {
        let shards = self.shards_of(source);
        if !request.partial && shards.iter().any(Option::is_none) {
            return Err(self.refuse(format!(
                "index [{}] wasn't fully snapshotted - cannot restore; [partial] restores the shards that were, and \
                 leaves the others empty",
                source.name
            )));
        }
        let origin = source.mounted().cloned().unwrap_or_else(|| origin(&self.repository, &self.entry, source));
        let origin = Some(Arc::new(origin));
        let mut index = Index { uuid, is_closed: false, origin, ..source.clone() };
        index.disown_copies();
        if name != source.name {
            (index.name, index.provided_name) = (name, None);
        }
        if !request.include_aliases {
            index.aliases.clear();
        }
        let settings = source.settings.with(&changes(source, request));
        reconfigure(&mut index, settings?, &self.files)?;
        Ok(Arriving { index, shards })
    }

    fn refuse(&self, why: String) -> Error {
        SnapshotError::Restore { snapshot: format!("{}:{}", self.repository, self.entry.name), why }.into()
    }
}

/// `rename_pattern` with its replacement, if a request has them.
struct Renaming(Option<Substitution>);

impl Renaming {
    fn of(request: &RestoreRequest) -> Result<Self> {
        Ok(Self(request.rename.as_ref().map(|(pattern, with)| Substitution::new(pattern, with)).transpose()?))
    }

    fn apply(&self, name: &str) -> Result<String> {
        Ok(self.0.as_ref().map_or_else(|| Ok(name.to_owned()), |rename| rename.apply(name))?)
    }

    fn index(&self, name: &str) -> Result<IndexName> {
        Ok(IndexName::new(&self.apply(name)?)?)
    }

    /// The pattern is written for the stream's name, which stands after the prefix in those of its indices.
    fn backing_index(&self, name: &str) -> Result<IndexName> {
        let Some((before, rest)) = name.split_once(BACKING_PREFIX) else { return self.index(name) };
        Ok(IndexName::new(&format!("{before}{BACKING_PREFIX}{}", self.apply(rest)?))?)
    }
}

/// `index_settings`, over the removals that `ignore_index_settings` asks for. A pattern passes over final settings.
pub(crate) fn changes(source: &Index, request: &RestoreRequest) -> Changes {
    let full = |name: &String| if name.starts_with("index.") { name.clone() } else { format!("index.{name}") };
    let is_ignored = |name: &&String| {
        let may_go =
            |given: &String| !given.contains('*') || !skerry_state::index_settings::FINAL.contains(&name.as_str());
        request.ignore_index_settings.iter().any(|given| pattern::matches(&full(given), name) && may_go(given))
    };
    let removals = source.settings.given().0.keys().filter(is_ignored).map(|name| (name.clone(), None));
    removals.chain(request.index_settings.iter().map(|(name, value)| (full(name), value.clone()))).collect()
}
