//! Keeping one replica up to date: one task on the primary for each, which reads the log and sends it in order.

use std::{sync::Arc, time::Duration};

use skerry_base::{Result, env::Pool};
use skerry_master::copies::News;
use skerry_state::{Durability, ShardCopy, ShardRouting};
use skerry_store::{Entries, Shard, StoreError};
use skerry_transport::{Call, is_unreachable};
use tokio::time::{sleep, timeout};

use crate::{
    Progress, ReplicationError,
    error::STALE_TERM,
    is_unavailable,
    primary::{Primary, Status},
    replica::{Addressed, Append, BeginFiles, FileChunk, FinishFiles, Greet, Show},
};

const BATCH_BYTES: u64 = 4 << 20;
const CHUNK_BYTES: u64 = 512 << 10;
/// How long a quiet replica waits to hear of a new global checkpoint.
const CHECKPOINT_DELAY: Duration = Duration::from_millis(500);
/// A replica that gains nothing in this many batches would never catch up, so writes start to wait for it.
const ROUNDS_WITHOUT_GAIN: u32 = 16;
/// Time for the master to see that a node is gone, which keeps its place for it as a failed copy would not.
const LOSS_GRACE: Duration = Duration::from_millis(300);

struct Sender {
    primary: Arc<Primary>,
    copy: ShardCopy,
    progress: Progress,
    told_checkpoint: u64,
}

/// Runs until the replica is unassigned or the term ends.
pub(crate) async fn run(primary: Arc<Primary>, copy: ShardCopy) {
    let mut sender = Sender { primary, copy, progress: Progress::default(), told_checkpoint: 0 };
    let Err(error) = sender.replicate().await;
    let Sender { primary, copy, .. } = sender;
    if error.kind() == STALE_TERM {
        return primary.end();
    }
    if is_unreachable(&error) {
        sleep(LOSS_GRACE).await;
    }
    let (shard, term) = (primary.local.shard, primary.term);
    tracing::warn!(%shard, node = %copy.node, %error, "cannot replicate");
    let is_gone = |routing: &ShardRouting| routing.term != term || routing.copies().all(|other| other.id != copy.id);
    primary.shards.report(shard, News::ReplicaLost { copy: copy.id, term, reason: error.to_string() }, is_gone).await;
}

impl Sender {
    async fn replicate(&mut self) -> Result<std::convert::Infallible> {
        self.primary.until(|status| status.is_active).await?;
        let greeting = Greet { version: self.state_version(), history: self.primary.local.store().history() };
        let matched = self.call(greeting).await?;
        match matched {
            Some(progress) if self.read(progress.applied + 1, 0).await?.is_some() => self.note(progress),
            _ if self.copy.is_started() => return Err(ReplicationError::TooFarBehind.into()),
            _ => self.send_files().await?,
        }
        if !self.copy.is_started() {
            self.catch_up().await?;
        }
        loop {
            let (sent, told) = (self.progress, self.told_checkpoint);
            let status = self
                .primary
                .until(|status| {
                    status.last_index > sent.applied || status.everywhere.durable > told || sent.durable < sent.applied
                })
                .await?;
            let settings = &self.primary.local.index().settings;
            let delay = if sent.durable < sent.applied { settings.sync_interval } else { CHECKPOINT_DELAY };
            let is_urgent = |status: &Status| status.last_index > sent.applied || status.awaited > sent.durable;
            let is_quiet = !is_urgent(&status) && timeout(delay, self.primary.until(is_urgent)).await.is_err();
            let is_awaited = self.primary.status.borrow().awaited > sent.durable;
            self.ship(is_quiet || is_awaited || settings.durability == Durability::Request).await?;
        }
    }

    /// Brings a new replica level while writes go on, then has the master start it.
    async fn catch_up(&mut self) -> Result<()> {
        let store = self.primary.local.store().clone();
        let (mut least_lag, mut rounds) = (u64::MAX, 0);
        while rounds < ROUNDS_WITHOUT_GAIN {
            let end = store.last_index();
            self.ship(false).await?;
            if self.progress.applied >= end {
                break;
            }
            let lag = store.last_index() - self.progress.applied;
            (least_lag, rounds) = if lag < least_lag { (lag, 0) } else { (least_lag, rounds + 1) };
        }
        self.primary.account(|checkpoints| checkpoints.require(self.copy.id));
        // Whatever was acknowledged without it is at or before this.
        let end = store.last_index();
        while self.progress.durable < end {
            self.ship(true).await?;
        }
        let (primary, copy) = (Arc::clone(&self.primary), self.copy.clone());
        // Beside the stream, since writes now wait for it.
        self.primary.shards.spawn(async move {
            let show = primary.addressed(copy.id, Show { index: end, force: true });
            drop(primary.shards.cluster.transport().call(copy.node, show).await);
            primary.shards.report_started(primary.local.shard, copy.id, primary.term);
        });
        Ok(())
    }

    /// Sends the next entries, if there are any, and the global checkpoint.
    async fn ship(&mut self, sync: bool) -> Result<()> {
        let entries = self.read(self.progress.applied + 1, BATCH_BYTES).await?.ok_or(ReplicationError::TooFarBehind)?;
        let global_checkpoint = self.primary.status.borrow().everywhere.durable;
        let progress = self.call(Append { entries, global_checkpoint, sync }).await?;
        self.told_checkpoint = global_checkpoint;
        self.note(progress);
        Ok(())
    }

    async fn send_files(&mut self) -> Result<()> {
        // Its log is about to be replaced by an older commit, so it must not be promoted until it has caught up.
        let node = self.copy.node;
        self.primary.forget_stale(|checkpoints| !checkpoints.is_in_sync(node)).await?;
        let pinned = Arc::new(self.on_store(Pool::Io, |store| Ok(store.pin_safe_commit())).await?);
        self.call(BeginFiles(pinned.files().to_vec())).await?;
        for file in pinned.files() {
            for offset in (0..file.size).step_by(CHUNK_BYTES as usize) {
                let (pinned, name) = (Arc::clone(&pinned), file.name.clone());
                let bytes = self.on_store(Pool::Io, move |_| pinned.read(&name, offset, CHUNK_BYTES as usize)).await?;
                let throttled = self.primary.shards.throttle_recovery(bytes.len()).await;

                self.call(FileChunk { name: file.name.clone(), offset, bytes, throttled }).await?;
            }
        }
        match self.call(FinishFiles { version: self.state_version() }).await {
            Ok(progress) => self.note(progress),
            Err(error) => {
                // If the files were wrong before they left, every new replica would refuse them.
                self.on_store(Pool::Recovery, Shard::verify).await?;
                return Err(error);
            }
        }
        Ok(())
    }

    async fn read(&self, from: u64, max_bytes: u64) -> Result<Option<Entries>> {
        self.on_store(Pool::Io, move |store| store.read_log(from, max_bytes)).await
    }

    /// Calls the primary's own store. If that has failed the term is about to end, and the replica, which is to take
    /// over, must not be reported as lost.
    async fn on_store<T: Send + 'static>(
        &self,
        pool: Pool,
        job: impl FnOnce(&Shard) -> Result<T, StoreError> + Send + 'static,
    ) -> Result<T> {
        match self.primary.local.run(pool, job).await {
            Err(error) if is_unavailable(&error) => self.primary.until(|_| false).await.and(Err(error)),
            done => done,
        }
    }

    async fn call<T>(&self, body: T) -> Result<<Addressed<T> as Call>::Reply>
    where
        Addressed<T>: Call,
    {
        self.primary.shards.cluster.transport().call(self.copy.node, self.primary.addressed(self.copy.id, body)).await
    }

    fn note(&mut self, progress: Progress) {
        self.progress = progress;
        self.primary.account(|checkpoints| checkpoints.set_replica(self.copy.id, Some(progress)));
    }

    fn state_version(&self) -> u64 {
        self.primary.shards.cluster.state().version
    }
}
