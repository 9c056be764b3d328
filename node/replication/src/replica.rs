//! What a primary asks of a replica, and the replica's side of each.

use std::{sync::Arc, time::Duration};

use bytes::Bytes;
use serde::{Deserialize, Serialize};
use skerry_base::{Error, Result, ShardId, env::Pool};
use skerry_state::{CopyId, Index};
use skerry_store::{Entries, FileInfo, History};
use skerry_transport::{Call, Caller, Lane};
use tokio::time::timeout;

use crate::{
    LocalCopy, Progress, ReplicationError, Shards,
    slot::{Held, Opening},
};

const MAPPING_PATIENCE: Duration = Duration::from_secs(30);
const PULL_BYTES: u64 = 4 << 20;

/// A message from the primary of `term` to one copy. Any other copy refuses it, as does one that knows a later term.
#[derive(Serialize, Deserialize)]
pub(crate) struct Addressed<T> {
    pub shard: ShardId,
    pub copy: CopyId,
    pub term: u64,
    pub body: T,
}

macro_rules! calls {
    ($($body:ty => $name:literal, $lane:ident, $reply:ty;)*) => {$(
        impl Call for Addressed<$body> {
            const NAME: &'static str = $name;
            const LANE: Lane = Lane::$lane;
            type Reply = $reply;
        }
    )*};
}

calls! {
    Fence => "replica/fence/1", Data, History;
    Pull => "replica/pull/1", Bulk, Option<Entries>;
    Greet => "replica/greet/1", Data, Option<Progress>;
    Append => "replica/append/1", Bulk, Progress;
    Show => "replica/show/1", Data, ();
    BeginFiles => "replica/begin_files/1", Recovery, ();
    FileChunk => "replica/file_chunk/1", Recovery, ();
    FinishFiles => "replica/finish_files/1", Recovery, Progress;
}

/// Learn of the term, which is in this version of the state, and say what the log holds.
#[derive(Serialize, Deserialize)]
pub(crate) struct Fence {
    pub version: u64,
}

/// Send entries to the new primary.
#[derive(Serialize, Deserialize)]
pub(crate) struct Pull {
    pub from: u64,
}

/// Drop every entry that the primary does not have. The reply is `None` if the replica needs files instead.
#[derive(Serialize, Deserialize)]
pub(crate) struct Greet {
    pub version: u64,
    pub history: History,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Append {
    pub entries: Entries,
    pub global_checkpoint: u64,
    pub sync: bool,
}

/// Answer when searches see an entry.
#[derive(Serialize, Deserialize)]
pub(crate) struct Show {
    pub index: u64,
    pub force: bool,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct BeginFiles(pub Vec<FileInfo>);

#[derive(Serialize, Deserialize)]
pub(crate) struct FileChunk {
    pub name: String,
    pub offset: u64,
    pub bytes: Bytes,

    pub throttled: Duration,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct FinishFiles {
    pub version: u64,
}

pub(crate) fn serve(shards: &Arc<Shards>) {
    let transport = shards.cluster.transport();
    transport.serve(shards, fence);
    transport.serve(shards, pull);
    transport.serve(shards, greet);
    transport.serve(shards, append);
    transport.serve(shards, show);
    transport.serve(shards, begin_files);
    transport.serve(shards, file_chunk);
    transport.serve(shards, finish_files);
}

impl<T> Addressed<T> {
    fn not_here(&self) -> Error {
        ReplicationError::NotHere(self.shard).into()
    }

    /// Checks, with the gate held, that the message is for this copy and from its current primary.
    fn check(&self, held: &Held<'_>) -> Result<()> {
        if held.gate.term > self.term && held.gate.copy.is_some() {
            return Err(ReplicationError::StaleTerm { shard: self.shard, term: self.term }.into());
        }
        let is_ours = held.gate.copy == Some(self.copy) && held.gate.term == self.term && !held.gate.has_failed;
        if is_ours { Ok(()) } else { Err(self.not_here()) }
    }

    fn open(&self, held: &Held<'_>) -> Result<Arc<LocalCopy>> {
        self.check(held)?;
        held.slot.open_copy().ok_or_else(|| self.not_here())
    }

    fn index(&self, shards: &Shards) -> Result<Arc<Index>> {
        shards.cluster.state().index(self.shard.index).cloned().ok_or_else(|| self.not_here())
    }

    /// The slot, once this node has the state that the primary had.
    async fn slot(&self, shards: &Shards, version: u64) -> Result<Arc<crate::slot::Slot>> {
        let state = shards.state_from(self.shard, version).await?;
        if state.shards.get(&self.shard).is_some_and(|routing| routing.term > self.term) {
            return Err(ReplicationError::StaleTerm { shard: self.shard, term: self.term }.into());
        }
        shards.assignment(&state, self.shard).map(|_| shards.slot_for(self.shard)).ok_or_else(|| self.not_here())
    }
}

async fn fence(shards: Arc<Shards>, _: Caller, call: Addressed<Fence>) -> Result<History> {
    let slot = call.slot(&shards, call.body.version).await?;
    let mut held = slot.hold(&shards).await;
    held.reconcile().await;
    Ok(call.open(&held)?.store().history())
}

async fn pull(shards: Arc<Shards>, _: Caller, call: Addressed<Pull>) -> Result<Option<Entries>> {
    let slot = call.slot(&shards, 0).await?;
    let held = slot.hold(&shards).await;
    let from = call.body.from;
    call.open(&held)?.run(Pool::Io, move |store| store.read_log(from, PULL_BYTES)).await
}

async fn greet(shards: Arc<Shards>, _: Caller, call: Addressed<Greet>) -> Result<Option<Progress>> {
    let slot = call.slot(&shards, call.body.version).await?;
    let mut held = slot.hold(&shards).await;
    held.reconcile().await;
    call.check(&held)?;
    let index = call.index(&shards)?;
    let matched = async {
        let local = match slot.open_copy() {
            Some(local) => local,
            None => held.open(call.copy, &index, Opening::Whole).await?,
        };
        let ours = local.store().history();
        match ours.common_prefix(&call.body.history) {
            shared if shared == ours.last_index() => Ok(local),
            shared => held.open(call.copy, &index, Opening::UpTo(shared)).await,
        }
    };
    let matched: Result<_> = matched.await;
    let Ok(local) = matched.inspect_err(|why| tracing::debug!(shard = %call.shard, %why, "a replica needs files"))
    else {
        return Ok(None);
    };
    // What it kept from its time as the primary is not its to keep any longer.
    local.store().set_retention(0, None);
    local.sync(local.store().last_index()).await?;
    held.gate.follows = Some(call.term);
    Ok(Some(local.progress()))
}

async fn append(shards: Arc<Shards>, _: Caller, call: Addressed<Append>) -> Result<Progress> {
    let _memory = shards.memory.replicas.count(call.body.entries.bytes.len() as u64);
    let (uuid, needed) = (call.shard.index, call.body.entries.mapping_version);
    let mapped = shards.cluster.wait_for(|view| match view.state.index(uuid) {
        Some(index) => (index.mapping_version >= needed).then(|| Some(Arc::clone(index))),
        None => Some(None),
    });
    let index = timeout(MAPPING_PATIENCE, mapped).await.ok().flatten().ok_or_else(|| call.not_here())?;
    let slot = call.slot(&shards, 0).await?;
    let held = slot.hold(&shards).await;
    let local = call.open(&held)?;
    if held.gate.follows != Some(call.term) {
        return Err(call.not_here());
    }
    let (term, Append { entries, global_checkpoint, sync }) = (call.term, call.body);
    if entries.last >= entries.first {
        local.configure(&index);
        local.store_mapping(&shards).await?;
        let count = entries.last - entries.first + 1;
        local.run(Pool::Write, move |store| store.append(term, &entries)).await?;
        slot.note_recovery(|report| report.log_entries += count);
    }
    if sync {
        local.sync(local.store().last_index()).await?;
    }
    local.store().set_retention(global_checkpoint, None);
    local.touch();
    Ok(local.progress())
}

async fn show(shards: Arc<Shards>, _: Caller, call: Addressed<Show>) -> Result<()> {
    let local = shards.open_copy(call.shard).filter(|local| local.id == call.copy).ok_or_else(|| call.not_here())?;
    local.show(call.body.index, call.body.force).await
}

async fn begin_files(shards: Arc<Shards>, _: Caller, call: Addressed<BeginFiles>) -> Result<()> {
    let slot = call.slot(&shards, 0).await?;
    let mut held = slot.hold(&shards).await;
    call.check(&held)?;
    held.begin_files(&*call.index(&shards)?, call.body.0).await
}

async fn file_chunk(shards: Arc<Shards>, _: Caller, call: Addressed<FileChunk>) -> Result<()> {
    let slot = call.slot(&shards, 0).await?;
    let held = slot.hold(&shards).await;
    call.check(&held)?;
    let incoming = held.gate.incoming.clone().ok_or_else(|| call.not_here())?;
    let FileChunk { name, offset, bytes, throttled } = call.body;
    let (length, file) = (bytes.len() as u64, name.clone());
    shards.cluster.env().pools.run(Pool::Io, move || incoming.write(&name, offset, &bytes)).await??;
    slot.note_recovery(|report| {
        report.receive(&file, length);
        report.throttled += throttled;
    });
    Ok(())
}

async fn finish_files(shards: Arc<Shards>, _: Caller, call: Addressed<FinishFiles>) -> Result<Progress> {
    let slot = call.slot(&shards, call.body.version).await?;
    let mut held = slot.hold(&shards).await;
    call.check(&held)?;
    let incoming = held.gate.incoming.take().ok_or_else(|| call.not_here())?;
    held.adopt_files(incoming).await?;
    let local = held.open(call.copy, &call.index(&shards)?, Opening::Whole).await?;
    held.gate.follows = Some(call.term);
    Ok(local.progress())
}
