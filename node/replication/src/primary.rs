//! A copy's time as the primary, which lasts one term.

use std::{collections::BTreeMap, sync::Arc};

use futures::future::join_all;
use parking_lot::Mutex;
use skerry_base::{NodeId, Result, env::Pool};
use skerry_master::copies::News;
use skerry_state::{CopyId, Durability, ShardCopy, ShardRouting, VacancyReason};
use tokio::sync::watch;
use tokio_util::sync::{CancellationToken, DropGuard};

use crate::{
    Checkpoints, LocalCopy, Progress, ReplicationError, Shards,
    replica::{Addressed, Fence, Pull},
    sender,
};

pub(crate) struct Primary {
    pub shards: Arc<Shards>,
    pub local: Arc<LocalCopy>,
    pub term: u64,
    pub status: watch::Sender<Status>,
    books: Mutex<Books>,
    /// Each write reads it from its look at the blocks until it is logged.
    pub admission: Arc<tokio::sync::RwLock<()>>,
    /// One request to the master serves every write that waits for it.
    forgetting: tokio::sync::Mutex<()>,
    stop: CancellationToken,
}

/// What writes and senders wait on.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Status {
    /// Whether it has taken over what the replicas had, and so may write.
    pub is_active: bool,
    pub has_ended: bool,
    pub has_stale: bool,
    pub last_index: u64,
    pub everywhere: Progress,
    /// The last entry that a write needs synced, whatever the index's durability has become since.
    pub awaited: u64,
}

struct Books {
    checkpoints: Checkpoints,
    senders: BTreeMap<CopyId, DropGuard>,
    /// The log is kept from here for a replica that is away, so that it can catch up without files.
    held_from: Option<u64>,
}

impl Primary {
    /// Makes `local` the primary of the routing's term.
    pub(crate) fn start(shards: &Arc<Shards>, local: &Arc<LocalCopy>, routing: &ShardRouting) {
        let checkpoints = Checkpoints::new(shards.cluster.node().id, routing);
        let primary = Arc::new(Self {
            shards: Arc::clone(shards),
            local: Arc::clone(local),
            term: routing.term,
            status: watch::Sender::default(),
            books: Mutex::new(Books { checkpoints, senders: BTreeMap::new(), held_from: None }),
            forgetting: Default::default(),
            admission: Arc::default(),
            stop: shards.stop.child_token(),
        });
        *local.primary.lock() = Some(Arc::clone(&primary));
        primary.set_routing(routing);
        let replicas = routing.replicas.iter().filter(|copy| copy.is_started()).cloned().collect();
        primary.spawn(&primary.stop, Arc::clone(&primary).activate(replicas));
    }

    /// Takes a newer routing of this term.
    pub(crate) fn set_routing(self: &Arc<Self>, routing: &ShardRouting) {
        let mut books = self.books.lock();
        books.senders.retain(|id, _| routing.replicas.iter().any(|copy| copy.id == *id));
        for copy in &routing.replicas {
            books.senders.entry(copy.id).or_insert_with(|| {
                let stop = self.stop.child_token();
                self.spawn(&stop, sender::run(Arc::clone(self), copy.clone()));
                stop.drop_guard()
            });
        }
        let is_awaited = routing
            .vacancies
            .iter()
            .any(|vacancy| vacancy.last_node.is_some() && vacancy.reason != VacancyReason::RerouteCancelled);
        books.held_from = is_awaited.then(|| books.held_from.unwrap_or(self.local.store().global_checkpoint() + 1));
        books.checkpoints.set_routing(routing);
        self.publish(&books);
    }

    /// Reads or changes the account of the copies, and wakes whoever waits on it.
    pub(crate) fn account<T>(&self, change: impl FnOnce(&mut Checkpoints) -> T) -> T {
        let mut books = self.books.lock();
        let output = change(&mut books.checkpoints);
        self.publish(&books);
        output
    }

    /// Stops keeping the log for a replica that is away, once copying files would cost less.
    pub(crate) fn limit_held_log(&self) {
        let limit = self.local.index().settings.flush_threshold_bytes.saturating_mul(2);
        if self.books.lock().held_from.is_some_and(|from| from < u64::MAX)
            && self.local.store().stats().translog_bytes > limit
        {
            let mut books = self.books.lock();
            books.held_from = books.held_from.and(Some(u64::MAX));
            self.publish(&books);
        }
    }

    /// Fails the writes that wait. Their coordinators try again with the next primary.
    pub(crate) fn end(&self) {
        self.stop.cancel();
        self.status.send_modify(|status| status.has_ended = true);
    }

    /// Waits for a status, or fails when the term ends.
    pub(crate) async fn until(&self, holds: impl Fn(&Status) -> bool) -> Result<Status> {
        let mut statuses = self.status.subscribe();
        let status = statuses.wait_for(|status| holds(status) || status.has_ended).await.map(|status| *status);
        let ended = || ReplicationError::StaleTerm { shard: self.local.shard, term: self.term }.into();
        status.ok().filter(|status| holds(status)).ok_or_else(ended)
    }

    /// Waits until every copy that could be promoted has log entry `index`.
    pub(crate) async fn commit(&self, index: u64, durability: Durability) -> Result<()> {
        if durability == Durability::Request {
            self.status.send_if_modified(|status| {
                status.awaited = status.awaited.max(index);
                // Otherwise the news of the entry is about to wake the senders.
                status.last_index >= index
            });
        }
        self.local.note_progress();
        let reached = |status: &Status| match durability {
            Durability::Request => status.everywhere.durable >= index,
            Durability::Async => status.everywhere.applied >= index,
        };
        let everywhere = async {
            if durability == Durability::Request {
                self.local.sync(index).await?;
            }
            self.until(reached).await
        };
        let leave_behind = async {
            loop {
                self.until(|status| status.has_stale).await?;
                self.forget_stale(|checkpoints| !checkpoints.has_stale()).await?;
            }
        };
        let committed: Result<Status> =
            tokio::select! { biased; reached = everywhere => reached, ended = leave_behind => ended };
        committed.map(drop)
    }

    /// Has the master take the nodes with no started copy out of the in-sync set, unless `is_enough` holds already.
    pub(crate) async fn forget_stale(&self, is_enough: impl Fn(&Checkpoints) -> bool) -> Result<()> {
        let _one_at_a_time = self.forgetting.lock().await;
        if is_enough(&self.books.lock().checkpoints) {
            return Ok(());
        }
        let (me, term) = (self.shards.cluster.node().id, self.term);
        let is_settled = |routing: &ShardRouting| routing.term != term || is_enough(&Checkpoints::new(me, routing));
        self.shards.report(self.local.shard, News::ForgetStale { term }, is_settled).await;
        // The account takes the routing only through the slot, in order.
        self.shards.reconcile(self.local.shard).await;
        self.until(|status| !status.has_ended).await.map(drop)
    }

    /// A call to one of the replicas.
    pub(crate) fn addressed<T>(&self, copy: CopyId, body: T) -> Addressed<T> {
        Addressed { shard: self.local.shard, copy, term: self.term, body }
    }

    fn spawn(&self, stop: &CancellationToken, task: impl Future<Output = ()> + Send + 'static) {
        let stop = stop.clone();
        self.shards.spawn(async move { stop.run_until_cancelled(task).await.unwrap_or_default() });
    }

    fn publish(&self, books: &Books) {
        let (checkpoints, store) = (&books.checkpoints, self.local.store());
        if self.status.borrow().has_ended {
            return;
        }
        let keep_from = checkpoints.needed_from().into_iter().chain(books.held_from).min();
        store.set_retention(checkpoints.everywhere().durable, keep_from.filter(|from| *from < u64::MAX));
        self.status.send_if_modified(|status| {
            let (has_stale, last_index, everywhere) =
                (checkpoints.has_stale(), checkpoints.local().applied, checkpoints.everywhere());
            let new = Status { has_stale, last_index, everywhere, ..*status };
            std::mem::replace(status, new) != new
        });
    }

    /// Takes the entries that a replica got from the last primary and this copy did not. None of them was
    /// acknowledged, so either keeping or dropping them is right; but to drop them the replica would have to replay its
    /// whole log while writes wait.
    async fn activate(self: Arc<Self>, replicas: Vec<ShardCopy>) {
        let (cluster, version) = (&self.shards.cluster, self.shards.cluster.state().version);
        let histories = join_all(replicas.iter().map(async |copy| {
            let history = cluster.transport().call(copy.node, self.addressed(copy.id, Fence { version }));
            self.while_assigned(copy.id, history).await.map(|history| (copy, history))
        }));
        for (copy, theirs) in histories.await.into_iter().flatten() {
            let ours = self.local.store().history();
            if ours.common_prefix(&theirs) == ours.last_index() {
                drop(self.pull(copy.id, copy.node, theirs.last_index()).await);
            }
        }
        self.local.note_progress();
        self.status.send_modify(|status| status.is_active = true);
    }

    async fn pull(&self, copy: CopyId, node: NodeId, last: u64) -> Result<()> {
        while let from = self.local.store().last_index() + 1
            && from <= last
        {
            let pulled = self.shards.cluster.transport().call(node, self.addressed(copy, Pull { from }));
            let pulled = self.while_assigned(copy, pulled).await.flatten();
            let Some(entries) = pulled.filter(|entries| entries.last >= from) else { break };
            let (local, term) = (Arc::clone(&self.local), self.term);
            local.store_mapping(&self.shards).await?;
            local.run(Pool::Write, move |store| store.append(term, &entries)).await?;
            local.sync(local.store().last_index()).await?;
        }
        Ok(())
    }

    /// The result of `work`, unless it fails or `copy` is unassigned first.
    async fn while_assigned<T>(&self, copy: CopyId, work: impl Future<Output = Result<T>>) -> Option<T> {
        let shard = self.local.shard;
        let is_assigned = |routing: &Arc<ShardRouting>| routing.copies().any(|other| other.id == copy);
        let gone = self
            .shards
            .cluster
            .wait_for(|view| (!view.state.shards.get(&shard).is_some_and(is_assigned)).then_some(()));
        tokio::select! { biased; done = work => done.ok(), () = gone => None }
    }
}
