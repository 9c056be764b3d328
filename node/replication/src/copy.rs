//! A shard copy that is open on this node.

use std::sync::{
    Arc, Weak,
    atomic::{AtomicBool, AtomicU64, Ordering::SeqCst},
};

use parking_lot::Mutex;
use skerry_base::{
    Error, Result, ShardId,
    env::{Pool, Pools},
};
use skerry_state::{CopyId, Index};
use skerry_store::{MergeGoal, Shard, Steering, StoreError, View};
use tokio::{sync::watch, time::Instant};

use crate::{Progress, ReplicationError, Shards, data_dir::shard_config, primary::Primary, upkeep::Chores};

/// One open copy. It is replaced when its store is reopened.
pub struct LocalCopy {
    pub(crate) shard: ShardId,
    pub(crate) id: CopyId,
    store: Shard,
    index: Mutex<Arc<Index>>,
    shards: Weak<Shards>,
    pools: Pools,
    pub(crate) primary: Mutex<Option<Arc<Primary>>>,
    pub(crate) chores: Chores,
    /// The last log entry that searches see, or `None` once closed.
    refreshed: watch::Sender<Option<u64>>,
    searched_at: Mutex<Instant>,
    /// A sync has failed, so the page cache may show bytes that the disk does not have.
    pub(crate) doubts_disk: AtomicBool,
    /// The index's file has this version of the mapping, or a later one.
    stored_mapping: AtomicU64,
}

impl LocalCopy {
    pub(crate) fn new(shards: &Arc<Shards>, shard: ShardId, id: CopyId, index: Arc<Index>, store: Shard) -> Arc<Self> {
        Arc::new(Self {
            shard,
            id,
            index: Mutex::new(index),
            shards: Arc::downgrade(shards),
            pools: shards.cluster.env().pools.clone(),
            primary: Mutex::default(),
            chores: Chores::new(),
            refreshed: watch::Sender::new(Some(store.refreshed_index())),
            searched_at: Mutex::new(Instant::now()),
            doubts_disk: AtomicBool::new(false),
            stored_mapping: AtomicU64::new(0),
            store,
        })
    }

    /// Which shard this is.
    pub fn shard(&self) -> ShardId {
        self.shard
    }

    /// The store, for calls that do not wait for the disk. Make the others through [`LocalCopy::run`].
    pub fn store(&self) -> &Shard {
        &self.store
    }

    /// The index as this copy knows it. Its mapping has every field of a view that was taken before.
    pub fn index(&self) -> Arc<Index> {
        Arc::clone(&self.index.lock())
    }

    /// Whether this copy is the primary now.
    pub fn is_primary(&self) -> bool {
        self.primary.lock().is_some()
    }

    /// Calls the store on `pool`. A fatal error fails the copy, which is then reopened or rebuilt.
    pub async fn run<T: Send + 'static>(
        self: &Arc<Self>,
        pool: Pool,
        job: impl FnOnce(&Shard) -> Result<T, StoreError> + Send + 'static,
    ) -> Result<T> {
        self.pools.run(pool, self.judged(job)).await?
    }

    /// Like [`LocalCopy::run`] for new work from a client: a full queue answers 429.
    pub async fn admit<T: Send + 'static>(
        self: &Arc<Self>,
        pool: Pool,
        job: impl FnOnce(&Shard) -> Result<T, StoreError> + Send + 'static,
    ) -> Result<T> {
        self.pools.admit(pool, self.judged(job)).await?
    }

    /// Passes on the error of a search on this copy. If it tells of damage the copy is failed, and the error says that
    /// another copy may serve. Damage in a repository is no fault of the copy.
    pub fn vet(&self, error: Error) -> Error {
        if is_damage(&error) && !self.store.is_remote() { self.fail(error) } else { error }
    }

    /// Lets searches on this copy see every write that it has.
    pub async fn refresh(self: &Arc<Self>) -> Result<()> {
        self.chores.note_refresh();
        self.run(Pool::Refresh, Shard::refresh).await?;
        let index = self.store.refreshed_index();
        self.refreshed.send_if_modified(|seen| seen.as_mut().map(|seen| *seen = index.max(*seen)).is_some());
        self.touch();
        Ok(())
    }

    /// Commits this copy.
    pub async fn flush(self: &Arc<Self>) -> Result<()> {
        self.make_durable(Pool::Refresh, Shard::flush).await?;
        self.touch();
        Ok(())
    }

    /// Merges this copy towards `goal`. Then it refreshes.
    pub async fn force_merge(self: &Arc<Self>, goal: MergeGoal, steering: Arc<Steering>) -> Result<()> {
        self.run(Pool::ForceMerge, move |store| store.force_merge(goal, &steering)).await?;
        self.refresh().await
    }

    /// The pool that its searches run on.
    pub fn search_pool(&self) -> Pool {
        match self.index() {
            index if index.is_partial() => Pool::SearchMounted,
            index if index.settings.storage.is_throttled => Pool::SearchThrottled,
            _ => Pool::Search,
        }
    }

    /// The pool to open its segments on for anything else. Nested documents make that wait for a remote copy's repository.
    pub fn opening_pool(&self) -> Pool {
        if self.store.is_remote() { Pool::SearchMounted } else { Pool::Io }
    }

    /// What searches see. A frozen copy opens its segments for the caller alone.
    pub async fn view(self: &Arc<Self>) -> Result<View> {
        match self.store.open_view() {
            Some(view) => Ok(view),
            None => self.admit(self.search_pool(), Shard::view).await,
        }
    }

    pub(crate) async fn sync(self: &Arc<Self>, index: u64) -> Result<()> {
        if self.store.durable_index() < index {
            self.make_durable(Pool::Io, move |store| store.sync(index)).await?;
        }
        self.note_progress();
        Ok(())
    }

    /// Waits until searches see log entry `index`. With `force` it refreshes, and otherwise leaves that to the schedule.
    pub(crate) async fn show(self: &Arc<Self>, index: u64, force: bool) -> Result<()> {
        let was_idle = self.note_search();
        if self.store.refreshed_index() < index && (force || was_idle) {
            return self.refresh().await;
        }
        let mut refreshed = self.refreshed.subscribe();
        let seen = refreshed
            .wait_for(|seen| seen.is_none_or(|seen| seen >= index) || self.store.refreshed_index() >= index)
            .await;
        seen.ok().and_then(|seen| *seen).map(drop).ok_or_else(|| ReplicationError::NotHere(self.shard).into())
    }

    /// Returns whether scheduled refreshes had stopped for want of searches.
    pub(crate) fn note_search(&self) -> bool {
        let was_idle = self.is_search_idle();
        *self.searched_at.lock() = Instant::now();
        was_idle
    }

    pub(crate) fn is_search_idle(&self) -> bool {
        let idle_after = self.index.lock().settings.search_idle_after;
        idle_after.is_some_and(|after| self.searched_at.lock().elapsed() >= after)
    }

    pub(crate) fn progress(&self) -> Progress {
        // In this order, durable never reads as past applied.
        let durable = self.store.durable_index();
        Progress { applied: self.store.last_index(), durable }
    }

    /// Tells the primary's account, if this is one, how far the log is now.
    pub(crate) fn note_progress(&self) {
        let primary = self.primary.lock().clone();
        if let Some(primary) = primary {
            primary.account(|checkpoints| checkpoints.set_local(self.progress()));
        }
    }

    /// Takes what a state says of the index. The store has the mapping before any caller can learn of it here.
    pub(crate) fn configure(&self, index: &Arc<Index>) {
        let mut known = self.index.lock();
        if !Arc::ptr_eq(&known, index) && index.mapping_version >= known.mapping_version {
            self.store.configure(shard_config(index));
            *known = Arc::clone(index);
        }
    }

    /// Call it before logging with a new mapping: if the cluster state is lost, only the index's file can open the log.
    pub(crate) async fn store_mapping(&self, shards: &Shards) -> Result<()> {
        let index = self.index();
        if self.stored_mapping.load(SeqCst) < index.mapping_version {
            shards.store_index(&index).await.map_err(|error| self.fail(error))?;
            self.stored_mapping.fetch_max(index.mapping_version, SeqCst);
        }
        Ok(())
    }

    /// Has the upkeep loop look at this copy soon.
    pub fn touch(self: &Arc<Self>) {
        self.shards.upgrade().inspect(|shards| shards.upkeep.touch(self));
    }

    pub(crate) fn step_down(&self) {
        let primary = self.primary.lock().take();
        primary.inspect(|primary| primary.end());
    }

    pub(crate) async fn close(&self) {
        self.step_down();
        self.refreshed.send_replace(None);
        let store = self.store.clone();
        drop(self.pools.run(Pool::Recovery, move || store.close()).await);
    }

    async fn make_durable(
        self: &Arc<Self>,
        pool: Pool,
        job: impl FnOnce(&Shard) -> Result<(), StoreError> + Send + 'static,
    ) -> Result<()> {
        let copy = Arc::clone(self);
        let doubt = move |error: &StoreError| {
            copy.doubts_disk.fetch_or(error.is_fatal(), SeqCst);
        };
        self.run(pool, move |store| job(store).inspect_err(doubt)).await?;
        self.note_progress();
        Ok(())
    }

    /// The job judges its own error, so that damage is reported even if the caller has gone.
    fn judged<T, F>(self: &Arc<Self>, job: F) -> impl FnOnce() -> Result<T> + use<T, F>
    where
        F: FnOnce(&Shard) -> Result<T, StoreError>,
    {
        let copy = Arc::clone(self);
        move || job(&copy.store).map_err(|error| copy.judge(error))
    }

    fn judge(&self, error: StoreError) -> Error {
        match error {
            StoreError::Closed => ReplicationError::NotHere(self.shard).into(),
            StoreError::StaleTerm { term, .. } => ReplicationError::StaleTerm { shard: self.shard, term }.into(),
            error if error.is_fatal() => self.fail(error.into()),
            error => error.into(),
        }
    }

    fn fail(&self, error: Error) -> Error {
        self.shards.upgrade().inspect(|shards| shards.fail_copy(self.shard, self.id, error.clone()));
        Error::from(ReplicationError::CopyFailed(self.shard)).caused_by(error)
    }
}

pub(crate) fn is_damage(error: &Error) -> bool {
    error.kind() == "corrupt_index_exception"
}
