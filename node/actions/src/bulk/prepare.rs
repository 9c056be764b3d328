//! From the names in a bulk to the indices that take its writes, which may have to be made or rolled over first.

use std::{
    collections::{BTreeMap, BTreeSet},
    sync::Arc,
};

use futures::{FutureExt, future::join_all};
use skerry_base::{Error, Result, date::resolve_name};
use skerry_master::indices::CreateIndex;
use skerry_replication::ReplicationError;
use skerry_state::{ClusterState, Index, IndexName, Layer, NO_PIPELINE, access::IndexPrivilege};
use skerry_store::{Action, Precondition};
use tokio::time::{Instant, timeout};

use super::{BulkItem, append_only::Streamed, item::privilege};
use crate::{
    ActionError, Actions, Destination, Permit, RolloverRequest, Waits, copies::PATIENCE, is_missing, pipelines_of,
};

/// The indices that a bulk names, or why one cannot be written to.
pub(super) type Indices = BTreeMap<Arc<str>, Result<Prepared>>;

pub(super) struct Prepared {
    /// The index's own.
    pub name: Arc<str>,
    pub destination: Destination,
    pub is_alias: bool,
    pub streamed: Option<Streamed>,
    /// The alias or the stream that led to it.
    pub through: Option<Arc<str>>,
    /// The kinds of write that the caller may not make there.
    pub refusals: Vec<(IndexPrivilege, Error)>,
}

/// What the items with one name ask of it.
#[derive(Default)]
struct Wanted {
    /// Whether a write would create a stream of it.
    as_stream: bool,
    as_index: bool,
    names_pipeline: bool,
    /// Empty for a caller who may do anything.
    privileges: BTreeSet<IndexPrivilege>,
}

impl Wanted {
    /// Fails if every write is refused, since those must not even create the index.
    fn refusals(&self, state: &ClusterState, name: &str, permit: &Permit) -> Result<Vec<(IndexPrivilege, Error)>> {
        let refusal = |privilege: &IndexPrivilege| {
            Some((*privilege, permit.to(privilege.alone()).check_write(state, name).err()?))
        };
        let refusals = Vec::from_iter(self.privileges.iter().filter_map(refusal));
        match refusals.first() {
            Some((_, error)) if refusals.len() == self.privileges.len() => Err(error.clone()),
            _ => Ok(refusals),
        }
    }
}

/// The names in a bulk, and a state in which to look them up.
pub(super) struct Lookup {
    named: Vec<(Arc<str>, Wanted)>,
    pub state: Arc<ClusterState>,
    now: i64,
    /// The error of every write, if no master came in time. The state may then be stale.
    no_master: Option<Error>,
}

impl Lookup {
    pub fn has_pipelines(&self) -> bool {
        let has_own = |name: &str| !pipelines_of(&self.state, name, self.now).is_empty();
        self.no_master.is_none() && self.named.iter().any(|(name, wanted)| wanted.names_pipeline || has_own(name))
    }
}

impl Actions {
    pub(super) async fn look_up_names(&self, items: &[BulkItem], deadline: Instant, permit: &Permit) -> Result<Lookup> {
        let mut named = BTreeMap::<&Arc<str>, Wanted>::new();
        for run in items.chunk_by(|a, b| Arc::ptr_eq(&a.index, &b.index)) {
            let Wanted { as_stream, as_index, privileges, names_pipeline } = named.entry(&run[0].index).or_default();
            *names_pipeline |= run.iter().any(|item| item.pipeline.as_deref().is_some_and(|name| name != NO_PIPELINE));
            *as_stream |= run.iter().any(creates_index);
            *as_index |= run.iter().any(|item| !item.require_stream && creates_index(item));
            if permit.is_limited() {
                for item in run {
                    privileges.insert(privilege(&item.write));
                }
            }
        }
        // Names may have moved while this node was cut off.
        let no_master = self.cluster.wait_for_master(deadline).await.err();
        let no_master = no_master.map(|why| Error::from(ReplicationError::NoMaster).caused_by(why));
        let now = self.cluster.env().clock.wall_millis();
        let mut state = self.joined_state(deadline).await?;
        let is_unknown = |name: &&Arc<str>| resolve_name(name, now).is_ok_and(|name| !state.knows(&name));
        if no_master.is_none() && named.keys().any(is_unknown) {
            state = self.second_look().await;
        }
        let named = named.into_iter().map(|(name, wanted)| (Arc::clone(name), wanted)).collect();
        Ok(Lookup { named, state, now, no_master })
    }

    pub(super) async fn prepare_indices(
        &self,
        Lookup { named, state, now, no_master }: Lookup,
        deadline: Instant,
        permit: &Permit,
    ) -> Indices {
        let prepare = async |name: &Arc<str>, wanted: &Wanted| {
            let resolved = resolve_name(name, now)?;
            let mut refusals = wanted.refusals(&state, &resolved, permit)?;
            if let Some(error) = &no_master {
                return Err(error.clone());
            }
            let creates =
                || wanted.as_index || (wanted.as_stream && state.catalog.stream_template_for(&resolved).is_some());
            let state = match Destination::of_write(&state, &resolved) {
                Err(error) if is_missing(&error) && creates() => {
                    permit
                        .to(&[IndexPrivilege::AutoConfigure, IndexPrivilege::CreateIndex])
                        .check(&state, &resolved)?;
                    let created = self.auto_create(&state, name, &resolved, deadline).await?;
                    // Someone may have made it an alias meanwhile.
                    if created.is_alias(&resolved) {
                        refusals = wanted.refusals(&created, &resolved, permit)?;
                    }
                    created
                }
                Ok(found)
                    if state.stream_of(&found.index.name).is_some_and(|(_, it)| it.rolls_on_write)
                        && *found.index.name != *resolved =>
                {
                    self.roll_lazily(&resolved, &found.index).await
                }
                _ => Arc::clone(&state),
            };
            let destination = Destination::of_write(&state, &resolved)?;
            Ok(Prepared {
                name: Arc::from(&*destination.index.name),
                is_alias: state.is_alias(&resolved),
                streamed: Streamed::of(&state, &resolved, &destination.index),
                through: (*destination.index.name != *resolved).then(|| Arc::from(&*resolved)),
                destination,
                refusals,
            })
        };
        let prepared = named.iter().map(|(name, wanted)| prepare(name, wanted).map(|found| (Arc::clone(name), found)));
        join_all(prepared).await.into_iter().collect()
    }

    /// Returns the state after it. If the rollover fails, the old index takes the writes.
    async fn roll_lazily(&self, target: &str, from: &Index) -> Arc<ClusterState> {
        let request =
            RolloverRequest { target: target.to_owned(), only_from: Some(from.name.clone()), ..Default::default() };
        if let Err(error) = self.rollover(&request, Waits::default(), &Permit::UNLIMITED).boxed().await {
            tracing::warn!(stream = target, %error, "a lazy rollover failed");
        }
        self.cluster.state()
    }

    /// Fails unless a write may create the index `name`.
    pub fn check_auto_create(&self, state: &ClusterState, name: &str) -> Result<()> {
        // The setting is only about indices.
        let template = state.catalog.index_template_for(name, false).map(|(_, template)| template);
        let refusal = match template.and_then(|template| template.allow_auto_create.or(template.stream.map(|_| true))) {
            Some(true) => None,
            Some(false) => Some(ActionError::TemplateForbids(name.to_owned())),
            None => self
                .master
                .settings()
                .auto_create_refusal(name)
                .map(|why| ActionError::NoAutoCreate(name.to_owned(), why)),
        };
        refusal.map_or(Ok(()), |refusal| Err(Error::from(refusal).with("index", name)))
    }

    /// Returns a state that has the index.
    async fn auto_create(
        &self,
        state: &ClusterState,
        given: &str,
        name: &str,
        deadline: Instant,
    ) -> Result<Arc<ClusterState>> {
        self.check_auto_create(state, name)?;
        let task =
            CreateIndex { name: IndexName::new(name)?, may_exist: true, ..self.creation(given, Layer::default())? };
        let version = self.master.submit(self.with_files(state, task).await?, deadline).await?.version;
        let state = timeout(PATIENCE, self.cluster.wait_for_version(version)).await;
        state.map_err(|_| ActionError::Timeout(format!("the new index [{name}]")).into())
    }
}

/// A delete has nothing to put in a new index, unless it must leave a version there.
fn creates_index(BulkItem { write, require_alias, .. }: &BulkItem) -> bool {
    !require_alias && (write.action != Action::Delete || matches!(write.precondition, Precondition::External { .. }))
}
