//! Index lifecycle policies and data streams. `docs/lifecycle.md` lists the steps.
//!
//! [`decide`] says from the cluster state alone what an index needs next. A change to the state is made in the very
//! task that decides on it. Anything else is an effect, which may run twice. So a new master needs no hand-over.

mod advance;
mod decide;
mod effects;
mod error;
mod heirs;
mod lead;
mod moves;
mod orders;
mod retention;
mod routes;
mod rules;
mod spent;
mod steps;

use std::{sync::Arc, time::Duration};

use advance::Advance;
pub use decide::decide;
use error::LifecycleError;
pub use moves::{Effect, Move};
pub use orders::{PutPolicy, SetStopped};
pub use routes::{read_policy, routes};
use skerry_actions::Actions;
use skerry_base::Result;
use skerry_consensus::Cluster;
use skerry_follow::Follows;
use skerry_master::Task;
use skerry_rewrite::Rewrites;
use skerry_snapshot::Snapshots;
use skerry_state::ClusterSettings;
use tokio::{
    runtime::Handle,
    time::{Instant, timeout_at},
};

/// How long the master waits for itself, or for a shard.
const PATIENCE: Duration = Duration::from_secs(30);

/// What the master's part works with.
struct Lifecycles {
    actions: Arc<Actions>,
    snapshots: Arc<Snapshots>,
    rewrites: Arc<Rewrites>,
    follows: Arc<Follows>,
    runtime: Handle,
}

/// Sets the transport's handlers, and runs the policies on the current runtime whenever this node is the master.
pub fn start(actions: Arc<Actions>, snapshots: Arc<Snapshots>, rewrites: Arc<Rewrites>, follows: Arc<Follows>) {
    let this = Arc::new(Lifecycles { actions, snapshots, rewrites, follows, runtime: Handle::current() });
    let master = this.actions.master();
    advance::serve(master);
    orders::serve(master);
    master.serve::<retention::Expire>();
    let own = Arc::clone(&this);
    this.cluster().spawn(&this.runtime, async move {
        let work = async || _ = tokio::join!(lead::run(&own), retention::run(&own), spent::run(&own));
        own.cluster().lead(work).await;
    });
}

impl Lifecycles {
    fn cluster(&self) -> &Arc<Cluster> {
        self.actions.cluster()
    }

    fn now(&self) -> i64 {
        self.cluster().env().clock.wall_millis()
    }

    /// Commits `task`, and waits until this node's state shows it.
    async fn submit<T: Task>(&self, task: T) -> Result<()> {
        self.actions.master().commit(task, PATIENCE).await.map(drop)
    }

    /// Waits until `interval` has passed `since` then. A new setting takes effect at once.
    async fn next_poll(&self, since: Instant, interval: fn(&ClusterSettings) -> Duration) {
        let interval = || interval(&self.actions.master().settings());
        loop {
            let current = interval();
            let changed = self.cluster().wait_for(|_| (interval() != current).then_some(()));
            if timeout_at(since + current, changed).await.is_err() {
                return;
            }
        }
    }
}
