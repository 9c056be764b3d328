//! `_ilm` and `_data_stream`.

mod bodies;
mod explain;
mod policies;
mod steer;
mod stream_stats;
mod streams;

use std::sync::Arc;

pub use bodies::read_policy;
use skerry_actions::{Freshness, Timeouts};
use skerry_base::Result;
use skerry_rest::{
    common::{change, state},
    kit::{Request, Route},
};
use skerry_state::ClusterState;

/// The routes of this crate.
pub fn routes() -> Vec<Route> {
    let groups =
        [policies::routes(), steer::routes(), explain::routes(), streams::routes(), vec![stream_stats::route()]];
    groups.into_iter().flatten().collect()
}

/// For a request that changes nothing, whose `timeout` can only be one more limit on its wait for the master.
async fn state_to_show(request: &Request) -> Result<Arc<ClusterState>> {
    let (master, whole) = (request.params.duration("master_timeout")?, request.params.duration("timeout")?);
    let patience = master.into_iter().chain(whole).min().unwrap_or(Timeouts::default().master);
    request.actions.state(Freshness::Master(patience)).await
}
