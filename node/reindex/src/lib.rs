//! `_reindex`, `_update_by_query` and `_delete_by_query`. `docs/reindex.md` says what they promise.
//!
//! All three are one job: scroll through a source, turn each hit into a write, and send the writes as a bulk. The node
//! that took the request runs it, as a task with a child for each slice.

mod change;
mod error;
mod job;
mod outcome;
mod progress;
mod remotes;
mod rethrottle;
mod routes;
mod run;
mod source;
mod worker;

use std::sync::Arc;

pub use remotes::{NODE_SETTINGS, Remotes};
pub use routes::routes;
use skerry_actions::Actions;

/// One node's part in reindexing.
pub struct Reindexer {
    actions: Arc<Actions>,
    remotes: Remotes,
    throttles: rethrottle::Throttles,
}

impl Reindexer {
    /// Sets the transport's handlers.
    pub fn start(actions: Arc<Actions>, remotes: Remotes) -> Arc<Self> {
        let reindexer = Arc::new(Self { actions, remotes, throttles: Default::default() });
        rethrottle::serve(&reindexer);
        reindexer
    }
}
