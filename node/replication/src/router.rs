//! The coordinator's side of a write: finding the primary, and trying again through a failover.

use std::{
    collections::BTreeSet,
    sync::{
        Arc,
        atomic::{AtomicU32, Ordering::Relaxed},
    },
    time::Duration,
};

use parking_lot::Mutex;
use skerry_base::{Error, NodeId, Result, ShardId, Status, log::opaque_id};
use skerry_consensus::View;
use skerry_state::{ActiveShards, Standing, StateError};
use skerry_store::{BatchId, Write};
use skerry_transport::Call;
use tokio::time::{Instant, sleep_until, timeout, timeout_at};

use crate::{
    Copies, Refresh, ReplicationError, Shards, WriteReply,
    error::COPY_FAILED,
    has_moved, is_unavailable,
    write::{Drain, RefreshAll, Target, WriteBatch},
};

const FIRST_PAUSE: Duration = Duration::from_millis(10);
const LONGEST_PAUSE: Duration = Duration::from_millis(500);
/// A batch under which this many primaries have failed gets their error, as on a full disk.
const MOST_FAILED_PRIMARIES: u32 = 3;
const REFUSALS: [&str; 3] =
    ["es_rejected_execution_exception", "circuit_breaking_exception", "content_too_long_exception"];

/// How to write a batch.
#[derive(Clone, Copy, Debug)]
pub struct WriteOptions {
    /// Until when to wait for a master, a primary and enough copies. It does not cut short a write that has begun.
    pub deadline: Instant,
    pub refresh: Refresh,
    /// `None` takes the index's setting.
    pub wait_for_active_shards: Option<ActiveShards>,
}

/// Names this node's batches, so that a primary knows one that it has seen.
pub(crate) struct Batches {
    incarnation: u64,
    /// The next counter, and those still running.
    counters: Mutex<(u64, BTreeSet<u64>)>,
}

/// A batch that may still be sent.
struct Running<'a>(&'a Batches, u64);

impl Batches {
    pub(crate) fn new(incarnation: u64) -> Self {
        Self { incarnation, counters: Mutex::default() }
    }

    fn begin(&self) -> Running<'_> {
        let (next, running) = &mut *self.counters.lock();
        *next += 1;
        running.insert(*next);
        Running(self, *next)
    }
}

impl Running<'_> {
    fn id(&self) -> BatchId {
        let watermark = self.0.counters.lock().1.first().copied().unwrap_or(self.1);
        BatchId { incarnation: self.0.incarnation, counter: self.1, watermark }
    }
}

impl Drop for Running<'_> {
    fn drop(&mut self) {
        self.0.counters.lock().1.remove(&self.1);
    }
}

impl Shards {
    /// Writes a batch to `shard`, wherever its primary is. However often it is sent, it is applied at most once.
    ///
    /// An error after which it may have been applied all the same has the detail `outcome: unknown`.
    pub async fn write(&self, shard: ShardId, writes: Arc<Vec<Write>>, options: WriteOptions) -> Result<WriteReply> {
        let (running, sends) = (self.batches.begin(), AtomicU32::new(0));
        let ready = |view: &View| {
            let index = match view.state.index(shard.index) {
                Some(index) if index.is_sealed() && view.master.is_some() => {
                    return Ok(Some(ReplicationError::Sealed(index.name.to_string()).into()));
                }
                Some(index) if index.standing() != Standing::Retired => index,
                None if view.state.successor(shard.index).is_none() => {
                    return Err(StateError::IndexNotFound(shard.index.to_string()).into());
                }
                _ if sends.load(Relaxed) == 0 => return Err(ReplicationError::Moved(shard).into()),
                // Only the old primary can say whether an earlier send was written.
                Some(_) => return Ok(None),
                None => return Err(ReplicationError::NotHere(shard).into()),
            };
            // After a send only the primary refuses, so that a refusal of the first shows that nothing was written.
            if sends.load(Relaxed) == 0 {
                index.check_writable()?;
            }
            let needed =
                options.wait_for_active_shards.unwrap_or(index.settings.wait_for_active_shards).of(&index.settings);
            let have = view.state.shards.get(&shard).map_or(0, |routing| routing.started().count());
            let too_few =
                || ReplicationError::TooFewCopies { index: index.name.to_string(), shard: shard.number, have, needed };
            Ok(match view.master {
                None => Some(Error::from(ReplicationError::NoMaster).caused_by(self.cluster.no_master().into())),
                Some(_) => (have > 0 && have < needed).then(|| too_few().into()),
            })
        };
        let call = |target| {
            sends.fetch_add(1, Relaxed);
            WriteBatch {
                target,
                batch: running.id(),
                writes: Arc::clone(&writes),
                refresh: options.refresh,
                opaque_id: opaque_id(),
            }
        };
        let reply = self.on_primary(shard, options.deadline, ready, call).await;
        // A full queue, a full budget or a block turns a batch away untouched. Any other error may follow a send whose answer was lost.
        reply.map_err(|error| match sends.load(Relaxed) {
            0 => error,
            _ if has_moved(&error) => error,
            1 if REFUSALS.contains(&error.kind()) || error.status() == Status::Forbidden => error,
            _ => error.with("outcome", "unknown"),
        })
    }

    /// Lets searches on every copy of `shard` see every write that has been acknowledged.
    pub async fn refresh(&self, shard: ShardId, deadline: Instant) -> Result<Copies> {
        self.on_primary(shard, deadline, |_| Ok(None), RefreshAll).await
    }

    /// Returns once the writes to `shard` that began before this node's present state have ended.
    pub async fn drain(&self, shard: ShardId, deadline: Instant) -> Result<Copies> {
        self.on_primary(shard, deadline, |_| Ok(None), Drain).await
    }

    /// `ready` fails the request, or gives what to wait out and report at the deadline.
    pub(crate) async fn on_primary<C: Call>(
        &self,
        shard: ShardId,
        deadline: Instant,
        ready: impl Fn(&View) -> Result<Option<Error>>,
        mut call: impl FnMut(Target) -> C,
    ) -> Result<C::Reply> {
        let (mut views, mut pause, mut failed_primaries) = (self.cluster.watch(), FIRST_PAUSE, 0);
        loop {
            let view = views.borrow_and_update().clone();
            let (node, target) = match ready(&view)?.map_or_else(|| locate(&view, shard), |error| Ok(Err(error)))? {
                Ok(found) => found,
                Err(lacking) => match timeout_at(deadline, views.changed()).await {
                    Ok(_) => continue,
                    Err(_) => return Err(lacking),
                },
            };
            // A frozen primary never answers, and one cut off from the master may wait for ever.
            let replaced = self.cluster.wait_for(|view| {
                view.state
                    .shards
                    .get(&shard)
                    .is_none_or(|routing| routing.term != target.term || routing.primary.is_none())
                    .then_some(())
            });
            let cut_off = async {
                sleep_until(deadline).await;
                self.cluster.wait_for(|view| view.master.is_none().then_some(())).await;
            };
            let error = tokio::select! {
                biased;
                reply = self.cluster.transport().call(node, call(target)) => match reply {
                    Err(error) if is_unavailable(&error) => error,
                    reply => return reply,
                },
                () = replaced => continue,
                () = cut_off => return Err(Error::from(ReplicationError::NoMaster).caused_by(self.cluster.no_master().into())),
            };
            failed_primaries += u32::from(error.kind() == COPY_FAILED);
            if Instant::now() >= deadline || failed_primaries >= MOST_FAILED_PRIMARIES {
                return Err(error);
            }
            drop(timeout(pause, views.changed()).await);
            pause = (pause * 2).min(LONGEST_PAUSE);
        }
    }
}

/// The primary's node, or why to wait.
fn locate(view: &View, shard: ShardId) -> Result<Result<(NodeId, Target), Error>> {
    let found = view.state.index(shard.index).zip(view.state.shards.get(&shard));
    let (index, routing) = found.ok_or_else(|| StateError::IndexNotFound(shard.index.to_string()))?;
    let target = Target { shard, term: routing.term, version: view.state.version };
    Ok(routing.started_primary().map(|primary| (primary.node, target)).ok_or_else(|| {
        let error = Error::from(ReplicationError::NoPrimary { index: index.name.to_string(), shard: shard.number });
        match routing.vacancies.first().and_then(|vacancy| vacancy.details.clone()) {
            Some(details) => error.caused_by(Error::internal(details)),
            None => error,
        }
    }))
}
