//! Snapshots, restores and their schedules. `docs/snapshots.md` has the repository's layout and its rules.
//!
//! A request only adds a job to the cluster state. The master drives it, each node copies the shards whose primaries it
//! has, and the repository's catalog alone says which snapshots exist.

mod error;
mod fetch;
mod jobs;
mod lead;
mod listing;
mod mount;
mod names;
mod probe;
mod repo;
mod repositories;
mod requests;
mod restore;
mod routes;
pub mod slm;
mod status;
mod upload;

use std::{sync::Arc, time::Duration};

use error::SnapshotError;
pub use mount::Mount;
pub use repo::catalog::{Entry, Failure};
pub use restore::{RestoreRequest, Restored};
pub use routes::routes;
use skerry_actions::Actions;
use skerry_base::{JobId, Result};
use skerry_cache::SharedCache;
use skerry_consensus::Cluster;
use skerry_master::Master;
use skerry_repository::Connector;
use skerry_state::ClusterState;
use tokio::runtime::Handle;

/// One node's part in snapshots.
pub struct Snapshots {
    actions: Arc<Actions>,
    repos: Arc<repo::Repos>,
    remote: Arc<mount::RemoteSegments>,
    uploads: upload::Uploads,
    runtime: Handle,
}

impl Snapshots {
    /// Sets the transport's handlers, and follows the cluster state on the current runtime until the transport closes.
    pub fn start(actions: Arc<Actions>, connector: Arc<dyn Connector>, cache: Arc<SharedCache>) -> Arc<Self> {
        let repos = Arc::new(repo::Repos::new(Arc::clone(actions.cluster()), connector));
        let remote = mount::RemoteSegments::start(&actions, Arc::clone(&repos), cache);
        let snapshots =
            Arc::new(Self { actions, repos, remote, uploads: Default::default(), runtime: Handle::current() });
        repositories::serve(&snapshots);
        jobs::serve(&snapshots);
        listing::serve(&snapshots);
        mount::serve(&snapshots);
        probe::serve(&snapshots);
        restore::serve(&snapshots);
        slm::serve(&snapshots);
        upload::serve(&snapshots);
        snapshots.spawn(lead::run(Arc::clone(&snapshots)));
        if snapshots.cluster().node().holds_data() {
            snapshots.spawn(upload::follow(Arc::clone(&snapshots)));
            snapshots.spawn(fetch::follow(Arc::clone(&snapshots)));
            snapshots.spawn(mount::tidy_cache(Arc::clone(&snapshots)));
        }
        snapshots
    }

    fn cluster(&self) -> &Arc<Cluster> {
        self.actions.cluster()
    }

    fn master(&self) -> &Arc<Master> {
        self.actions.master()
    }

    fn now(&self) -> i64 {
        self.cluster().env().clock.wall_millis()
    }

    fn new_id(&self) -> JobId {
        JobId::random(&*self.cluster().env().random)
    }

    /// A state as new as the master's. `patience` is for finding one, here and wherever else it stands.
    async fn state(&self, patience: Duration) -> Result<Arc<ClusterState>> {
        self.actions.state(skerry_actions::Freshness::Master(patience)).await
    }

    fn spawn(&self, task: impl Future<Output = ()> + Send + 'static) {
        self.cluster().spawn(&self.runtime, task);
    }
}
