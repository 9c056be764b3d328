//! A write or a refresh, on the primary's node.

use std::{sync::Arc, time::Duration};

use futures::future::join_all;
use serde::{Deserialize, Serialize};
use skerry_base::{Error, Result, ShardId, env::Pool};
use skerry_master::indices::AddDynamicFields;
use skerry_state::Standing;
use skerry_store::{BatchId, Outcome, Shard, Write, Written};
use skerry_transport::{Call, Caller, Lane};
use tokio::time::Instant;

use crate::{ReplicationError, Shards, primary::Primary, replica::Show, slow_log};

/// Each update settles at least one document of a batch, and nearly always all of them.
const MOST_MAPPING_UPDATES: u32 = 1_000;
/// A batch this small is never refused for want of memory.
const SMALL_BATCH_BYTES: u64 = 16 << 10;
const MAPPING_TIMEOUT: Duration = Duration::from_secs(30);

/// The `refresh` parameter of a write.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Refresh {
    #[default]
    No,
    /// Refresh every copy before answering.
    Now,
    /// Answer when every copy has been refreshed anyway.
    WaitFor,
}

/// The answer to a batch that every in-sync copy has.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct WriteReply {
    /// One for each write, in order.
    pub results: Vec<Result<Outcome, Error>>,
    pub copies: Copies,
}

/// The `_shards` of a reply.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Copies {
    /// How many the index asks for.
    pub total: usize,
    pub successful: usize,
    /// Of started copies that could not refresh. They have the write all the same.
    pub failures: Vec<Error>,
}

/// Where a coordinator believes the primary to be.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Target {
    pub shard: ShardId,
    pub term: u64,
    pub version: u64,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct WriteBatch {
    pub target: Target,
    pub batch: BatchId,
    pub writes: Arc<Vec<Write>>,
    pub refresh: Refresh,
    /// For the slow log.
    pub opaque_id: Option<Arc<str>>,
}

impl Call for WriteBatch {
    const NAME: &'static str = "primary/write/1";
    const LANE: Lane = Lane::Bulk;
    type Reply = WriteReply;
}

/// A refresh goes through the primary, which alone knows of a replica that is about to start.
#[derive(Serialize, Deserialize)]
pub(crate) struct RefreshAll(pub Target);

impl Call for RefreshAll {
    const NAME: &'static str = "primary/refresh/1";
    type Reply = Copies;
}

/// Waits for the writes that were admitted under earlier states than the target's, and shows them on every copy.
#[derive(Serialize, Deserialize)]
pub(crate) struct Drain(pub Target);

impl Call for Drain {
    const NAME: &'static str = "primary/drain/1";
    type Reply = Copies;
}

pub(crate) fn serve(shards: &Arc<Shards>) {
    shards.cluster.transport().serve(shards, async |shards: Arc<Shards>, _, Drain(target)| {
        let primary = primary(&shards, target).await?;
        drop(primary.admission.write().await);
        show_everywhere(&primary, primary.local.store().last_index(), Refresh::Now).await
    });
    shards.cluster.transport().serve(shards, write);
    shards.cluster.transport().serve(shards, async |shards: Arc<Shards>, _, RefreshAll(target)| {
        let primary = primary(&shards, target).await?;
        show_everywhere(&primary, primary.local.store().last_index(), Refresh::Now).await
    });
}

pub(crate) async fn primary(shards: &Arc<Shards>, Target { shard, term, version }: Target) -> Result<Arc<Primary>> {
    let state = shards.state_from(shard, version).await?;
    let running = || shards.open_copy(shard)?.primary.lock().clone().filter(|primary| primary.term == term);
    if running().is_none() && shards.assignment(&state, shard).is_some() {
        shards.reconcile(shard).await;
    }
    let primary = running().ok_or(ReplicationError::NotHere(shard))?;
    shards.cluster.state().index(shard.index).inspect(|index| primary.local.configure(index));
    primary.until(|status| status.is_active && !status.has_ended).await?;
    Ok(primary)
}

async fn write(shards: Arc<Shards>, caller: Caller, call: WriteBatch) -> Result<WriteReply> {
    let WriteBatch { target, batch, writes, refresh, opaque_id } = call;
    // A batch from this node was admitted as a part of its request.
    let mut memory = shards.memory.primaries.granting(if caller.node == shards.cluster.node().id {
        u64::MAX
    } else {
        SMALL_BATCH_BYTES
    });
    memory.grow(writes.iter().map(Write::memory_bytes).sum::<usize>() as u64)?;
    let primary = primary(&shards, target).await?;
    let local = &primary.local;
    for _ in 0..MOST_MAPPING_UPDATES {
        local.store_mapping(&shards).await?;
        let call = WriteBatch { target, batch, writes: Arc::clone(&writes), refresh, opaque_id: opaque_id.clone() };
        let admitted = Arc::clone(&primary.admission).read_owned().await;
        // The coordinator may not have heard of a block yet.
        let index =
            shards.cluster.state().index(target.shard.index).cloned().ok_or(ReplicationError::NotHere(target.shard))?;
        match index.standing() {
            // Its log is final, so it knows for certain whether the batch is in it.
            Standing::Retired if !local.run(Pool::Write, move |store| store.has_written(batch)).await? => {
                return Err(ReplicationError::Moved(target.shard).into());
            }
            Standing::Retired => {}
            _ if index.is_sealed() => return Err(ReplicationError::Sealed(index.name.to_string()).into()),
            _ => index.check_writable()?,
        }
        let write = move |store: &Shard| {
            let _admitted = admitted;
            slow_log::write(store, &index, &call)
        };
        match local.admit(Pool::Write, write).await? {
            Written::Logged { index, results } => {
                drop(writes);
                local.touch();
                primary.commit(index, local.index().settings.durability).await?;
                drop(memory);
                return Ok(WriteReply { results, copies: show_everywhere(&primary, index, refresh).await? });
            }
            Written::NeedsMapping(update) => {
                let task = AddDynamicFields { index: target.shard.index, update };
                let committed = shards.master.submit(task, Instant::now() + MAPPING_TIMEOUT).await?;
                let state = shards.state_from(target.shard, committed.version).await?;
                local.configure(state.index(target.shard.index).ok_or(ReplicationError::NotHere(target.shard))?);
            }
        }
    }
    Err(ReplicationError::MappingUnsettled(MOST_MAPPING_UPDATES).into())
}

pub(crate) async fn show_everywhere(primary: &Primary, index: u64, refresh: Refresh) -> Result<Copies> {
    let followers: Vec<_> = primary.account(|checkpoints| checkpoints.followers().collect());
    let total = primary.local.index().settings.copies();
    let mut copies = Copies { total, successful: followers.len() + 1, failures: Vec::new() };
    if refresh != Refresh::No {
        let (force, transport) = (refresh == Refresh::Now, primary.shards.cluster.transport());
        let remote =
            followers.iter().map(|(copy, node)| transport.call(*node, primary.addressed(*copy, Show { index, force })));
        let (local, remote) = tokio::join!(primary.local.show(index, force), join_all(remote));
        local?;
        // A replica that has gone serves no searches, and one that takes its place is refreshed before it starts.
        let errors = remote.into_iter().filter_map(Result::err).inspect(|_| copies.successful -= 1);
        copies.failures = errors.filter(|error| !crate::is_unavailable(error)).collect();
    }
    copies.successful = copies.successful.min(total);
    Ok(copies)
}
