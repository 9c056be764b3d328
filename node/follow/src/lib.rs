//! Cross-cluster replication. `docs/following.md` has the protocol.
//!
//! A follower pulls. Each of its primaries copies a commit of the leader's shard and then reads that shard's log, while
//! its master keeps the index's definition like the leader's. The leader only answers, and keeps its log under leases.

mod automatic;
mod bootstrap;
mod definition;
mod error;
mod followers;
mod lead;
mod leader;
mod mirror;
mod orders;
mod patterns;
mod progress;
mod routes;
mod tail;

use std::{sync::Arc, time::Duration};

use error::FollowError;
pub use progress::Backlog;
pub use routes::routes;
use skerry_actions::Actions;
use skerry_base::Result;
use skerry_consensus::Cluster;
use skerry_master::Task;
use skerry_remote::RemoteClusters;
use skerry_replication::Shards;
use skerry_state::{FollowerId, Index, Leader};
use tokio::{runtime::Handle, sync::Semaphore};
use tokio_util::sync::DropGuard;

/// How long a call waits for a master, a primary or the other cluster.
const PATIENCE: Duration = Duration::from_secs(30);
/// How long a question about the leader's state stays open, if nothing changes.
const LONG_POLL: Duration = Duration::from_secs(30);
/// The large batches that a node reads at once, however many shards are behind.
const BATCHES_AT_ONCE: usize = 4;

/// One node's part, as a leader and as a follower.
pub struct Follows {
    actions: Arc<Actions>,
    remotes: Arc<RemoteClusters>,
    loans: leader::Loans,
    tallies: progress::Tallies,
    record: automatic::Record,
    batches: Semaphore,
    runtime: Handle,
}

impl Follows {
    /// Sets the handlers, and follows the cluster state on the current runtime until the transport closes.
    pub fn start(actions: Arc<Actions>, remotes: Arc<RemoteClusters>) -> Arc<Self> {
        let ((loans, tallies, record), batches) = (Default::default(), Semaphore::new(BATCHES_AT_ONCE));
        let this = Arc::new(Self { actions, remotes, loans, tallies, record, batches, runtime: Handle::current() });
        leader::serve(&this);
        progress::serve(&this);
        automatic::serve(&this);
        orders::serve(this.actions.master());
        mirror::serve(this.actions.master());
        patterns::serve(this.actions.master());
        let own = Arc::clone(&this);
        this.spawn(async move {
            let work = async || _ = tokio::join!(lead::run(&own), automatic::run(&own), leader::expire_leases(&own));
            own.cluster().lead(work).await;
        });
        if this.cluster().node().holds_data() {
            this.spawn(bootstrap::run(Arc::clone(&this)));
            this.spawn(tail::run(Arc::clone(&this)));
        }
        this
    }

    fn cluster(&self) -> &Arc<Cluster> {
        self.actions.cluster()
    }

    fn shards(&self) -> &Arc<Shards> {
        self.actions.shards()
    }

    fn now(&self) -> i64 {
        self.cluster().env().clock.wall_millis()
    }

    fn id_of(&self, index: &Index, leader: &Leader) -> FollowerId {
        let (cluster, remote) = (self.cluster().name().to_owned(), leader.remote.clone());
        FollowerId { cluster, index: index.name.to_string(), uuid: index.uuid, remote }
    }

    fn spawn(&self, task: impl Future<Output = ()> + Send + 'static) {
        self.cluster().spawn(&self.runtime, task);
    }

    /// Runs `task` until the guard is dropped.
    fn spawn_guarded(&self, task: impl Future<Output = ()> + Send + 'static) -> DropGuard {
        self.cluster().spawn_guarded(&self.runtime, task)
    }

    /// Commits `task`, and waits until this node's state shows it.
    async fn submit<T: Task>(&self, task: T) -> Result<T::Output> {
        self.actions.master().commit(task, PATIENCE).await
    }
}
