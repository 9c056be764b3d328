//! Making shards from other shards. `docs/rewriting.md` has the protocol.
//!
//! One builder puts each new primary together from a commit of the old shards. That is all of a split, a shrink or a
//! clone. A reshard or a remap then follows the old shards' logs, seals them, and switches in one change of the state.

mod build;
mod child;
mod error;
mod follow;
mod lead;
mod lend;
mod resize;
mod routes;
mod start;

use std::sync::Arc;

use error::RewriteError;
pub use resize::{Resize, ResizeKind};
pub use routes::routes;
use skerry_actions::Actions;
use skerry_consensus::Cluster;
use skerry_replication::Shards;
pub use start::{Order, Steer};
use tokio::runtime::Handle;

/// One node's part in all of these.
pub struct Rewrites {
    actions: Arc<Actions>,
    loans: lend::Loans,
    runtime: Handle,
}

impl Rewrites {
    /// Sets the transport's handlers, and follows the cluster state on the current runtime until the transport closes.
    pub fn start(actions: Arc<Actions>) -> Arc<Self> {
        let rewrites = Arc::new(Self { actions, loans: lend::Loans::default(), runtime: Handle::current() });
        lend::serve(&rewrites);
        follow::serve(&rewrites);
        lead::serve(&rewrites);
        let master = rewrites.actions.master();
        master.serve::<resize::CreateResized>();
        master.serve::<start::StartRewrite>();
        master.serve::<start::SteerRewrite>();
        rewrites.spawn(lead::run(Arc::clone(&rewrites)));
        if rewrites.cluster().node().holds_data() {
            rewrites.spawn(build::follow(Arc::clone(&rewrites)));
        }
        rewrites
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

    fn spawn(&self, task: impl Future<Output = ()> + Send + 'static) {
        self.cluster().spawn(&self.runtime, task);
    }
}
