//! A route's two usual calls to the master, within the request's timeouts.

use std::sync::Arc;

use skerry_actions::Freshness;
use skerry_base::Result;
use skerry_master::Task;
use skerry_state::ClusterState;

use super::{acknowledged, timeouts};
use crate::kit::{Reply, Request};

/// A state as new as the master's.
pub async fn state(request: &Request) -> Result<Arc<ClusterState>> {
    request.actions.state(Freshness::Master(timeouts(&request.params)?.master)).await
}

/// Makes a change, and answers whether every node has it.
pub async fn change(request: &Request, task: impl Task) -> Result<Reply> {
    acknowledged(request.actions.change(task, timeouts(&request.params)?).await?.acknowledged)
}
