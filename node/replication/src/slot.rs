//! One shard's folder on this node, and the copy that the cluster state has put there.

use std::sync::{Arc, atomic::Ordering::SeqCst};

use parking_lot::Mutex;
use skerry_base::{Error, Result, ShardId, env::Pool};
use skerry_master::copies::News;
use skerry_state::{ClusterState, CopyId, Index, Phase, Recovery, ShardCopy, ShardRouting};
use skerry_store::{FileInfo, Incoming, Shard};
use tokio::time::Instant;

use crate::{
    LocalCopy, RecoveryReport, ReplicationError, Shards, Stage, copy::is_damage, data_dir::shard_config,
    primary::Primary,
};

pub(crate) struct Slot {
    pub shard: ShardId,
    /// Held to open, close or replace the store, to change its role, and to append to it as a replica.
    gate: tokio::sync::Mutex<Gate>,
    open: Mutex<Option<Arc<LocalCopy>>>,
    pub recovery: Mutex<Option<RecoveryReport>>,
    /// When the recovery came to its present stage.
    stage_began: Mutex<Instant>,
}

#[derive(Default)]
pub(crate) struct Gate {
    /// The copy assigned here, and the newest term known for it.
    pub copy: Option<CopyId>,
    pub term: u64,
    /// The term whose primary this replica's log has been matched with.
    pub follows: Option<u64>,
    pub incoming: Option<Arc<Incoming>>,
    pub has_failed: bool,
    has_asked_for_restore: bool,
    is_closed: bool,
    /// These two outlive a copy: they are about the folder.
    doubts_disk: bool,
    damage: Option<String>,
}

/// A slot whose gate is held.
pub(crate) struct Held<'a> {
    pub shards: &'a Arc<Shards>,
    pub slot: &'a Slot,
    pub gate: tokio::sync::MutexGuard<'a, Gate>,
}

/// How to come by a store.
#[derive(Clone, Copy)]
pub(crate) enum Opening {
    Create,
    Whole,
    /// Without the log entries after this one.
    UpTo(u64),
}

impl Slot {
    pub(crate) fn new(shard: ShardId) -> Self {
        Self {
            shard,
            gate: Default::default(),
            open: Mutex::default(),
            recovery: Mutex::default(),
            stage_began: Mutex::new(Instant::now()),
        }
    }

    pub(crate) fn open_copy(&self) -> Option<Arc<LocalCopy>> {
        self.open.lock().clone()
    }

    pub(crate) async fn hold<'a>(&'a self, shards: &'a Arc<Shards>) -> Held<'a> {
        Held { shards, slot: self, gate: self.gate.lock().await }
    }

    pub(crate) fn note_recovery(&self, note: impl FnOnce(&mut RecoveryReport)) {
        if let Some(report) = self.recovery.lock().as_mut().filter(|report| report.stage != Stage::Done) {
            let stage = report.stage;
            note(report);
            if report.stage != stage {
                report.stage_times[stage as usize] +=
                    std::mem::replace(&mut *self.stage_began.lock(), Instant::now()).elapsed();
            }
        }
    }

    fn begin_recovery(&self, report: Option<RecoveryReport>) {
        (*self.recovery.lock(), *self.stage_began.lock()) = (report, Instant::now());
    }
}

impl Held<'_> {
    /// Makes the slot what the newest state says: opens, promotes, demotes or closes its copy.
    ///
    /// It must run to its end: a caller that may be dropped uses [`Shards::reconcile`].
    pub(crate) async fn reconcile(&mut self) {
        let (state, shard) = (self.shards.cluster.state(), self.slot.shard);
        let assigned = self.shards.assignment(&state, shard);
        if self.gate.copy != assigned.map(|(copy, ..)| copy.id) {
            self.close().await;
            let (doubts_disk, damage) = (self.gate.doubts_disk, self.gate.damage.take());
            *self.gate = Gate { copy: assigned.map(|(copy, ..)| copy.id), doubts_disk, damage, ..Gate::default() };
            let now = self.shards.cluster.env().clock.wall_millis();
            self.slot.begin_recovery(assigned.map(|(copy, routing, _)| RecoveryReport::new(shard, copy, routing, now)));
        }
        if let Some((copy, routing, index)) = assigned.filter(|_| !self.gate.has_failed)
            && let Err(error) = self.take_role(copy, routing, index).await
        {
            self.fail(copy.id, error).await;
        }
    }

    /// Deletes the folder if the cluster no longer needs it. Returns whether it is gone.
    pub(crate) async fn delete_if_unneeded(&mut self, state: &ClusterState) -> bool {
        let (shard, me) = (self.slot.shard, self.shards.cluster.node().id);
        let is_spare = |routing: &Arc<ShardRouting>| {
            routing.is_whole() && routing.copy_on(me).is_none() && !routing.in_sync.contains(&me)
        };
        if self.gate.copy.is_some() || !state.shards.get(&shard).is_none_or(is_spare) {
            return false;
        }
        let removed = self.shards.on_disk(move |dir| Ok(dir.remove_shard(shard)?)).await;
        removed.inspect_err(|error| tracing::warn!(%shard, %error, "cannot delete a shard's files")).is_ok()
    }

    async fn take_role(&mut self, copy: &ShardCopy, routing: &ShardRouting, index: &Arc<Index>) -> Result<()> {
        let is_primary = routing.is_primary(copy.id);
        let local = match (self.slot.open_copy(), copy.phase) {
            (Some(local), _) => local,
            (None, Phase::Initializing(Recovery::Empty)) => self.open(copy.id, index, Opening::Create).await?,
            // It is opened when its files have come.
            (None, Phase::Initializing(Recovery::Snapshot)) => {
                if !std::mem::replace(&mut self.gate.has_asked_for_restore, true) {
                    let queue = match (index.parent(), index.leader()) {
                        (Some(_), _) => &self.shards.derivations,
                        (_, Some(_)) => &self.shards.followers,
                        (None, None) => &self.shards.restores,
                    };
                    drop(queue.0.send((self.slot.shard, copy.id, Arc::clone(index))));
                }
                return Ok(());
            }
            (None, _) if is_primary => self.open(copy.id, index, Opening::Whole).await?,
            // A new replica is opened when its primary gets in touch.
            (None, _) => {
                self.gate.term = routing.term;
                return Ok(());
            }
        };
        local.configure(index);
        local.store().set_leases(leases(routing));
        if self.gate.term != routing.term {
            let term = routing.term;
            local.step_down();
            self.gate.term = term;
            local
                .run(Pool::Io, move |store| {
                    store.fence(term);
                    Ok(())
                })
                .await?;
        }
        let running = local.primary.lock().clone();
        match running {
            Some(primary) => primary.set_routing(routing),
            None if is_primary => {
                Primary::start(self.shards, &local, routing);
                if !copy.is_started() {
                    self.shards.report_started(self.slot.shard, copy.id, routing.term);
                }
            }
            None => {}
        }
        let was_closed = std::mem::replace(&mut self.gate.is_closed, index.is_closed);
        if copy.is_started() {
            let now = self.shards.cluster.env().clock.wall_millis();
            // A closed copy keeps nothing but its commit, and starts from that again.
            if was_closed != index.is_closed {
                self.slot.begin_recovery(Some(RecoveryReport::new(self.slot.shard, copy, routing, now)));
            }
            self.slot.note_recovery(|report| (report.stage, report.stop_millis) = (Stage::Done, Some(now)));
        }
        local.touch();
        Ok(())
    }

    /// Opens the store, in place of any that is open.
    pub(crate) async fn open(&mut self, id: CopyId, index: &Arc<Index>, how: Opening) -> Result<Arc<LocalCopy>> {
        self.close().await;
        self.shards.store_index(index).await?;
        if let (Some(why), Opening::Whole | Opening::UpTo(_)) = (&self.gate.damage, how) {
            return Err(ReplicationError::MarkedDamaged(why.clone()).into());
        }
        self.slot.note_recovery(|report| report.stage = Stage::Translog);
        let (shard, stores, config, must_flush) =
            (self.slot.shard, self.shards.stores.clone(), shard_config(index), self.gate.doubts_disk);
        let open = move |dir: &crate::DataDir| {
            let path = dir.shard_path(shard);
            let store = match how {
                Opening::Create => Shard::create(&stores, &path, config)
                    .and_then(|store| Ok(dir.clear_damage(shard).map(|()| store)?))?,
                _ if !Shard::exists(&stores, &path) => return Err(ReplicationError::NoFiles.into()),
                _ if let Some(why) = dir.damage(shard)? => return Err(ReplicationError::MarkedDamaged(why).into()),
                Opening::Whole => Shard::open(&stores, &path, config)?,
                Opening::UpTo(index) => Shard::open_at(&stores, &path, config, index)?,
            };
            // A new commit writes again whatever the failed sync may have dropped.
            if must_flush {
                store.flush()?;
            }
            Ok(store)
        };
        let store = self.shards.on_disk(open).await?;
        store.fence(self.gate.term);
        self.shards.cluster.state().shards.get(&shard).inspect(|routing| store.set_leases(leases(routing)));
        (self.gate.doubts_disk, self.gate.damage) = (false, None);
        let local = LocalCopy::new(self.shards, shard, id, Arc::clone(index), store);
        *self.slot.open.lock() = Some(Arc::clone(&local));
        Ok(local)
    }

    /// Closes the store, and gets ready for the files of a commit from elsewhere.
    pub(crate) async fn begin_files(&mut self, index: &Index, files: Vec<FileInfo>) -> Result<()> {
        self.close().await;
        self.gate.follows = None;
        self.shards.store_index(index).await?;
        self.slot.note_recovery(|report| report.expect(files.iter().map(|file| (file.name.clone(), file.size))));
        let (shard, stores) = (self.slot.shard, self.shards.stores.clone());
        let incoming = self.shards.on_disk(move |dir| Ok(Incoming::begin(&stores, &dir.shard_path(shard), files)?));
        self.gate.incoming = Some(Arc::new(incoming.await?));
        Ok(())
    }

    /// Checks those files, and puts them in place of the folder's own. Nothing known against the old ones holds then.
    pub(crate) async fn adopt_files(&mut self, incoming: Arc<Incoming>) -> Result<()> {
        let shard = self.slot.shard;
        self.slot.note_recovery(|report| report.stage = Stage::VerifyIndex);
        self.shards.on_disk(move |dir| Ok(incoming.finish().map(|()| dir.clear_damage(shard))??)).await?;
        (self.gate.doubts_disk, self.gate.damage) = (false, None);
        Ok(())
    }

    /// Takes what was put together in the folder as a new start.
    pub(crate) async fn adopt_folder(&mut self) -> Result<()> {
        let shard = self.slot.shard;
        self.shards.on_disk(move |dir| Ok(dir.clear_damage(shard)?)).await?;
        (self.gate.doubts_disk, self.gate.damage) = (false, None);
        Ok(())
    }

    pub(crate) async fn close(&mut self) {
        let open = self.slot.open.lock().take();
        if let Some(local) = open {
            local.close().await;
            self.gate.doubts_disk |= local.doubts_disk.load(SeqCst);
        }
    }

    /// Closes a copy that is unusable, and tells the master.
    pub(crate) async fn fail(&mut self, id: CopyId, error: Error) {
        if self.gate.copy != Some(id) || std::mem::replace(&mut self.gate.has_failed, true) {
            return;
        }
        let (shard, reason) = (self.slot.shard, error.to_string());
        tracing::error!(%shard, %reason, "a shard copy failed");
        self.close().await;
        self.gate.incoming = None;
        if is_damage(&error) {
            let why = self.gate.damage.insert(reason.clone()).clone();
            if let Err(error) = self.shards.on_disk(move |dir| dir.mark_damaged(shard, &why)).await {
                tracing::warn!(%shard, %error, "cannot mark the copy as damaged; only this run of the node knows");
            }
        }
        let shards = Arc::clone(self.shards);
        let is_gone = move |routing: &ShardRouting| routing.copies().all(|copy| copy.id != id);
        self.shards.spawn(async move { shards.report(shard, News::Failed { copy: id, reason }, is_gone).await });
    }
}

fn leases(routing: &ShardRouting) -> Vec<u64> {
    routing.leases.iter().filter_map(|lease| lease.from).collect()
}
