//! The change that starts a restore. A conflict anywhere in it leaves the cluster as it was.

use std::{collections::BTreeSet, sync::Arc};

use serde::{Deserialize, Serialize};
use skerry_actions::Permit;
use skerry_base::{Error, Result, ShardId};
use skerry_master::{
    Task,
    allocation::{Facts, unrestorable},
    indices::check_shard_limit,
};
use skerry_state::{
    ClusterSettings, ClusterState, DataStream, Index, Named, Restore, SnapshotRef, StoredShard, VacancyReason,
    access::{Access, ClusterPrivilege, IndexPrivilege},
    jobs::StoredJobs,
};

use crate::{
    SnapshotError, jobs, mount,
    repo::{self, document::Global},
};

const RENAME: &str = "restore it under a different name with [rename_pattern] and [rename_replacement]";

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct StartRestore {
    pub repository: String,
    pub snapshot: SnapshotRef,
    pub indices: Vec<Arriving>,
    pub streams: Named<DataStream>,
    pub include_aliases: bool,
    pub global: Option<Global>,
    pub access: Option<Access>,
    /// The version of the state before any catalog was read.
    pub read_at: u64,
}

/// An index as it will be, and what the snapshot has of each of its shards.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Arriving {
    pub index: Index,
    pub shards: Vec<Option<ArrivingShard>>,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct ArrivingShard {
    term: u64,
    bytes: u64,
}

impl From<&StoredShard> for ArrivingShard {
    fn from(stored: &StoredShard) -> Self {
        Self { term: stored.term, bytes: stored.bytes() }
    }
}

impl Arriving {
    /// Creates the index. Its name must be free.
    pub fn add_to(self, state: &mut ClusterState, replaces: bool, now: i64) {
        let reason = if replaces { VacancyReason::ExistingIndexRestored } else { VacancyReason::NewIndexRestored };
        let (ids, takes_disk) = (self.index.shard_ids(), !self.index.is_partial());
        state.create_index(self.index);
        for (id, stored) in ids.zip(self.shards) {
            let Some(routing) = state.shard_mut(id) else { continue };
            routing.vacancies.iter_mut().for_each(|vacancy| (vacancy.reason, vacancy.since_millis) = (reason, now));
            if let Some(ArrivingShard { term, bytes }) = stored {
                let bytes = if takes_disk { bytes } else { 0 };
                // The commit holds the terms of its entries, so new ones must be higher.
                (routing.term, routing.restore) = (term, Some(Restore { bytes, failure: None, obstacle: None }));
            }
        }
    }
}

impl StartRestore {
    /// Fails unless `permit` allows all that it would create and replace.
    pub fn authorize(&self, state: &ClusterState, permit: &Permit) -> Result<()> {
        let (create, delete) = (permit.to(&[IndexPrivilege::CreateIndex]), permit.to(&[IndexPrivilege::DeleteIndex]));
        for (name, stream) in &self.streams {
            create.check(state, name)?;
            permit.check_aliases(state, name, stream.aliases.keys())?;
        }
        let backing = BTreeSet::from_iter(self.streams.values().flat_map(|stream| &stream.indices));
        for Arriving { index, .. } in &self.indices {
            if !backing.contains(&index.name) {
                create.check(state, &index.name)?;
            }
            if state.knows(&index.name) {
                delete.check(state, &index.name)?;
            }
            permit.check_aliases(state, &index.name, index.aliases.keys())?;
        }
        let check_manages_security = |why: &str| {
            let explain = |refusal: Error| refusal.caused_by(Error::illegal_argument(why));
            permit.check_cluster(ClusterPrivilege::ManageSecurity).map_err(explain)
        };
        if self.global.as_ref().is_some_and(|global| !global.jobs.is_empty()) {
            check_manages_security(
                "the snapshot has watches, transforms or other jobs, which run with their authors' privileges; to leave \
                 them out, set [include_global_state] to false",
            )?;
        }
        if self.access.is_some() {
            check_manages_security(
                "the snapshot has users and roles; to leave them out, set [feature_states] to [none]",
            )?;
        }
        Ok(())
    }
}

impl Task for StartRestore {
    const NAME: &'static str = "snapshot/start_restore/1";
    type Output = ();

    fn source(&self) -> String {
        format!("restore_snapshot [{}]", self.snapshot.name)
    }

    fn apply(self, state: &mut ClusterState, facts: Facts<'_>) -> Result<()> {
        let Self { repository, snapshot, indices, streams, include_aliases, global, access, read_at } = self;
        if indices.iter().any(|arriving| state.index(arriving.index.uuid).is_some()) {
            return Ok(());
        }
        repo::registered(state, &repository)?;
        jobs::check_not_deleted(state, &repository, &snapshot)?;
        let refuse =
            |why| Error::from(SnapshotError::Restore { snapshot: format!("{repository}:{}", snapshot.name), why });
        let (mut aliases, mut replacing) = (Vec::new(), Vec::new());
        if let Some(name) = streams.keys().find(|name| state.knows(name)) {
            return Err(refuse(format!(
                "cannot restore data stream [{name}] because that name is in use; delete what has it, or {RENAME}"
            )));
        }
        for mut arriving in indices {
            arriving.index.mounted().map_or(Ok(()), |origin| mount::check_still_there(state, origin, read_at))?;
            let old = state.index_named(&arriving.index.name).ok().cloned();
            if let Some(why) = conflict(state, &arriving, old.as_deref()) {
                return Err(refuse(why));
            }
            if let Some(old) = &old {
                old.check_changeable()?;
                state.check_not_in_snapshot(old.uuid, "replace")?;
                state.delete_index(old.uuid);
                replacing.extend(arriving.index.shard_ids());
                if !include_aliases {
                    arriving.index.aliases.clone_from(&old.aliases);
                }
            }
            check_shard_limit(state, facts, arriving.shards.len() * arriving.index.settings.copies())?;
            aliases.extend(arriving.index.aliases.keys().cloned());
            arriving.add_to(state, old.is_some(), facts.now_millis);
        }
        for (name, stream) in streams {
            let is_taken = |index: &&skerry_state::IndexName| state.stream_of(index).is_some();
            if let Some(taken) =
                stream.indices.iter().find(is_taken).map(|index| &**index).or(state.knows(&name).then_some(&name))
            {
                return Err(refuse(format!(
                    "cannot restore data stream [{name}] because [{taken}] is in use; {RENAME}"
                )));
            }
            aliases.extend(stream.aliases.keys().cloned());
            state.put_stream(&name, stream);
        }
        for alias in aliases {
            let unfit =
                |error| refuse(format!("cannot restore the alias [{alias}]: {error}; set [include_aliases] to false"));
            state.check_alias(&alias).map_err(unfit)?;
        }
        let unfit = |error| {
            refuse(format!("cannot restore the cluster settings: {error}; set [include_global_state] to false"))
        };
        let restored = global.map(|global| restore_global(state, global)).transpose().map_err(unfit)?;
        access.into_iter().for_each(|saved| state.access.restore(saved));
        if !replacing.is_empty() {
            let mut both = std::iter::once(facts.settings).chain(&restored);
            both.try_for_each(|settings| check_room(state, Facts { settings, ..facts }, &replacing)).map_err(refuse)?;
        }
        Ok(())
    }
}

/// A closed index is not given up for shards that have nowhere to go.
fn check_room(state: &ClusterState, facts: Facts<'_>, shards: &[ShardId]) -> Result<(), String> {
    let Some((shard, why)) = unrestorable(state, facts, shards) else { return Ok(()) };
    let name = state.index(shard.index).map_or("", |index| &index.name);
    Err(format!("cannot replace the closed index [{name}], as no node may hold its shard [{}]: {why}", shard.number))
}

/// Why `arriving` cannot have its name, which `old` has now.
fn conflict(state: &ClusterState, arriving: &Arriving, old: Option<&Index>) -> Option<String> {
    let Arriving { index: Index { name, .. }, shards } = arriving;
    Some(match old {
        None if state.knows(name) => {
            format!("cannot restore index [{name}] because an alias or a data stream has that name; {RENAME}")
        }
        None => return None,
        Some(old) if !old.is_closed => format!(
            "cannot restore index [{name}] because an open index with same name already exists in the cluster. Either \
             close or delete the existing index or {RENAME}"
        ),
        Some(_) if shards.iter().any(Option::is_none) => {
            format!("cannot restore partial index [{name}] because such index already exists; delete it or {RENAME}")
        }
        Some(old) if old.settings.shards as usize != shards.len() => format!(
            "cannot restore index [{name}] with [{}] shards from a snapshot of it with [{}] shards; delete it or {RENAME}",
            old.settings.shards,
            shards.len()
        ),
        Some(_) => return None,
    })
}

/// As in Elasticsearch, legacy templates are added to those there are, and everything else is replaced.
fn restore_global(state: &mut ClusterState, global: Global) -> Result<ClusterSettings> {
    let Global {
        jobs,
        persistent,
        index_templates,
        component_templates,
        legacy_templates,
        scripts,
        index_policies,
        pipelines,
    } = global;
    let catalog = &mut state.catalog;
    (catalog.index_templates, catalog.component_templates, catalog.scripts) =
        (index_templates, component_templates, scripts);
    catalog.legacy_templates.extend(legacy_templates);
    catalog.index_policies = index_policies;
    state.stored_jobs = StoredJobs::restored(jobs);
    catalog.pipelines = pipelines;
    let controls = Arc::make_mut(&mut state.controls);
    controls.persistent = persistent;
    ClusterSettings::in_force(&Default::default(), controls)
}
