//! Starting and steering a reshard or a remap.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use skerry_actions::{Expression, Freshness, Permit, Timeouts, errands::Measure};
use skerry_base::{Error, IndexUuid, JobId, Json, Result, settings::Changes};
use skerry_mapping::{Mapping, analysis::Files};
use skerry_master::{
    Task,
    allocation::{Facts, unrestorable},
    indices::{check_shard_limit, reconfigure},
    lineage::{give_up, mirror},
};
use skerry_state::{
    Block, ClusterState, Index, Rewrite, RewriteKind, Standing, StateError, index_settings::under_full_names,
};

use crate::{
    RewriteError, Rewrites,
    child::{add, check_aliases, check_source, child_of, shard_settings},
};

/// What an index is to become.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Order {
    Reshard {
        shards: u32,
    },
    /// Fields in place of those of the same names, and static settings such as analyzers.
    Remap {
        mapping: Json,
        settings: Changes,
    },
}

/// A change to a rewrite that runs.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Steer {
    /// The index stays as it was.
    GiveUp(Error),
    Throttle {
        bytes_per_second: u64,
    },
}

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct StartRewrite {
    id: JobId,
    source: IndexUuid,
    target: IndexUuid,
    order: Order,
    files: Files,
    bytes_per_second: u64,
    /// Those of the source's primaries.
    bytes: u64,
}

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct SteerRewrite {
    pub index: IndexUuid,
    /// If set, a rewrite with another target is left alone.
    pub target: Option<IndexUuid>,
    pub steer: Steer,
}

impl Rewrites {
    /// The one index that `name` stands for.
    pub async fn index(
        &self,
        name: &str,
        permit: &Permit,
        timeouts: Timeouts,
    ) -> Result<(Arc<ClusterState>, Arc<Index>)> {
        let state = self.actions.state(Freshness::Master(timeouts.master)).await?;
        let expression = Expression {
            allow_closed: true,
            allow_no_indices: false,
            ..Expression::dated(&[name.to_owned()], self.now(), permit.clone())?
        };
        match <[_; 1]>::try_from(expression.resolve(&state)?) {
            Ok([index]) if !expression.is_open_ended() => Ok((state, index)),
            _ => Err(RewriteError::Invalid(format!("[{name}] must name one index")).into()),
        }
    }

    /// The size of the primaries of `index`.
    pub(crate) async fn size(&self, state: &ClusterState, index: &Arc<Index>) -> u64 {
        let copies = self.actions.visit(state, std::slice::from_ref(index), true, Measure).await.copies;
        copies.values().map(|stats| stats.store_bytes + stats.buffer_bytes).sum()
    }

    /// Starts a rewrite. Returns its id, and the index as it is now.
    pub async fn rewrite(
        &self,
        name: &str,
        permit: &Permit,
        order: Order,
        bytes_per_second: u64,
        timeouts: Timeouts,
    ) -> Result<(JobId, IndexUuid)> {
        let (state, index) = self.index(name, permit, timeouts).await?;
        let files = match &order {
            Order::Reshard { .. } => Files::new(),
            Order::Remap { settings, .. } => self.actions.files_named_in(settings).await?,
        };
        let (bytes, random) = (self.size(&state, &index).await, &*self.cluster().env().random);
        let (id, target) = (JobId::random(random), IndexUuid::random(random));
        self.actions
            .change(StartRewrite { id, source: index.uuid, target, order, files, bytes_per_second, bytes }, timeouts)
            .await?;
        Ok((id, index.uuid))
    }

    /// Waits for the end of a rewrite of `source`, and gives the index as it is then.
    pub async fn rewritten(&self, id: JobId, source: IndexUuid) -> Result<Arc<Index>> {
        let mut has_begun = false;
        let mut views = self.cluster().watch();
        loop {
            let state = Arc::clone(&views.borrow_and_update().state);
            let index = state.current(source).ok_or_else(|| StateError::IndexNotFound(source.to_string()))?;
            match index.last_rewrite().filter(|rewrite| rewrite.id == id).map(|rewrite| &rewrite.ended) {
                Some(Some((_, outcome))) => return outcome.clone().map(|()| Arc::clone(index)),
                Some(None) => has_begun = true,
                // The next one has started already.
                None if index.uuid != source => return Ok(Arc::clone(index)),
                None if has_begun => return Err(RewriteError::Cancelled.into()),
                None => {}
            }
            views.changed().await.map_err(|_| Error::internal("the node is stopping"))?;
        }
    }

    /// Changes the rewrite that runs on `index`, if one still does.
    pub async fn steer(&self, index: IndexUuid, steer: Steer, timeouts: Timeouts) -> Result<bool> {
        let changed = self.actions.change(SteerRewrite { index, target: None, steer }, timeouts).await?;
        Ok(changed.output && changed.acknowledged)
    }
}

impl Task for StartRewrite {
    const NAME: &'static str = "rewrite/start/1";
    type Output = ();

    fn source(&self) -> String {
        format!("start-rewrite [{}]", self.source)
    }

    fn apply(self, state: &mut ClusterState, facts: Facts<'_>) -> Result<()> {
        let Self { id, source, target, order, files, bytes_per_second, bytes } = self;
        let mut source =
            Index::clone(state.current(source).ok_or_else(|| StateError::IndexNotFound(source.to_string()))?);
        if source.last_rewrite().is_some_and(|rewrite| rewrite.id == id) {
            return Ok(());
        }
        source.check_not_rewritten("start another rewrite of")?;
        source.check_not_following("reshard or remap")?;
        check_source(state, &source)?;
        source.check_changeable()?;
        if source.settings.blocks.contains(&Block::ReadOnlyAllowDelete) {
            return Err(
                StateError::Blocked { index: source.name.to_string(), block: Block::ReadOnlyAllowDelete }.into()
            );
        }
        let (kind, settings, mapping) = match order {
            Order::Reshard { shards } => (RewriteKind::Reshard, resharded(&source, shards)?, None),
            Order::Remap { mapping, settings } => (RewriteKind::Remap, remapped(&source, settings)?, Some(mapping)),
        };
        let rewrite = Rewrite {
            id,
            kind,
            target,
            settings,
            mapping,
            bytes_per_second,
            started_millis: facts.now_millis,
            seal: None,
            ended: None,
        };
        let mut new = child_of(&source, target, Standing::Building);
        if kind == RewriteKind::Remap {
            let empty = Mapping::new(Arc::clone(source.mapping.analysis()))
                .with_relevances(source.settings.relevances.clone())?;
            new.mapping = Arc::new(empty);
            reconfigure(&mut new, source.settings.derived(&rewrite.settings)?, &files)?;
        }
        let new = mirror(&source, &rewrite, &new)?;
        check_aliases(&source, &new)?;
        source.lineage_mut().rewrite = Some(rewrite);
        state.put_index(Arc::new(source));
        check_shard_limit(state, facts, new.settings.shards as usize * new.settings.copies())?;
        check_room(state, facts, &new, bytes)?;
        let shards = Vec::from_iter(new.shard_ids());
        add(state, new, bytes, facts.now_millis);
        unrestorable(state, facts, &shards)
            .map_or(Ok(()), |(shard, why)| Err(RewriteError::NoPlace { shard: shard.number, why }.into()))
    }
}

impl Task for SteerRewrite {
    const NAME: &'static str = "rewrite/steer/1";
    /// Whether a rewrite was running.
    type Output = bool;

    fn source(&self) -> String {
        format!("steer-rewrite [{}]", self.index)
    }

    fn apply(self, state: &mut ClusterState, facts: Facts<'_>) -> Result<bool> {
        let is_meant = |index: &&Arc<Index>| {
            index.rewrite().is_some_and(|it| self.target.is_none_or(|target| it.target == target))
        };
        let Some(mut source) = state.index(self.index).filter(is_meant).map(|index| Index::clone(index)) else {
            return Ok(false);
        };
        match self.steer {
            Steer::GiveUp(why) => give_up(state, &source, why, facts.now_millis),
            Steer::Throttle { bytes_per_second } => {
                source.lineage_mut().rewrite.iter_mut().for_each(|rewrite| rewrite.bytes_per_second = bytes_per_second);
                state.put_index(Arc::new(source));
            }
        }
        Ok(true)
    }
}

/// Builds the target anew, under `uuid`.
pub(crate) fn again(state: &mut ClusterState, mut source: Index, rewrite: Rewrite, uuid: IndexUuid, now: i64) {
    let Some(target) = state.index(rewrite.target).map(|target| Index { uuid, ..Index::clone(target) }) else { return };
    state.delete_index(rewrite.target);
    source.lineage_mut().rewrite = Some(Rewrite { target: uuid, seal: None, ..rewrite });
    state.put_index(Arc::new(source));
    add(state, target, 0, now);
}

/// A node that has not reported counts as having room.
fn check_room(state: &ClusterState, facts: Facts<'_>, index: &Index, bytes: u64) -> Result<(), RewriteError> {
    let disks: Option<Vec<_>> =
        state.nodes.values().filter(|node| node.holds_data()).map(|node| facts.usage.disks.get(&node.id)).collect();
    let Some(disks) = disks else { return Ok(()) };
    let (needed, available) = (
        bytes.saturating_mul(index.settings.copies().min(disks.len()) as u64),
        disks.iter().map(|disk| disk.available).sum(),
    );
    if needed > available { Err(RewriteError::NoRoom { needed, available }) } else { Ok(()) }
}

fn resharded(source: &Index, shards: u32) -> Result<Changes> {
    if shards == source.settings.shards {
        return Err(RewriteError::Invalid(format!("[{}] has [{shards}] shards already", source.name)).into());
    }
    shard_settings(source, shards)
}

fn remapped(source: &Index, changes: Changes) -> Result<Changes> {
    if !source.mapping.shows_whole_source() {
        return Err(RewriteError::Invalid(format!(
            "[{}] does not keep whole sources, so they cannot be indexed again",
            source.name
        ))
        .into());
    }
    let (changes, settings) = (under_full_names(changes.clone())?, source.settings.with(&changes)?);
    let fixed = source.settings.static_differences(&settings);
    match changes.keys().find(|name| {
        !fixed.contains(name.as_str()) && settings.given().0.get(*name) != source.settings.given().0.get(*name)
    }) {
        Some(name) => {
            Err(RewriteError::Invalid(format!("[{name}] needs no remap; change it with PUT _settings")).into())
        }
        None => Ok(changes),
    }
}
