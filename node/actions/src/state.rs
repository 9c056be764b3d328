//! Getting a cluster state that is fresh enough for a request.

use std::{sync::Arc, time::Duration};

use skerry_base::Result;
use skerry_consensus::PendingTask;
use skerry_master::queries::Progress;
use skerry_state::{ClusterState, Index, Node};
use tokio::time::{Instant, timeout, timeout_at};

use crate::{ActionError, Actions, Destination, Expression, Permit, Reached, copies::PATIENCE, is_missing, nodes};

/// How long a read tries to learn whether an index that this node does not know has just been made.
const SECOND_LOOK: Duration = Duration::from_secs(1);

/// Whose state a request about the cluster reads.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Freshness {
    /// This node's, as it is.
    Local,
    /// One as new as the master's, with this long to find a master.
    Master(Duration),
}

impl Actions {
    /// The cluster state.
    pub async fn state(&self, freshness: Freshness) -> Result<Arc<ClusterState>> {
        Ok(self.state_and_queue(freshness).await?.0)
    }

    /// The cluster state, and the changes that wait to follow it, oldest first.
    pub async fn state_and_queue(&self, freshness: Freshness) -> Result<(Arc<ClusterState>, Vec<PendingTask>)> {
        let Freshness::Master(patience) = freshness else {
            return Ok((self.joined_state(Instant::now()).await?, self.cluster.pending_tasks()));
        };
        let progress = self.master.ask(Progress, Instant::now() + patience).await?;
        let state = timeout(patience.max(PATIENCE), self.cluster.wait_for_version(progress.version)).await;
        let behind =
            |_| ActionError::Timeout(format!("this node to get version [{}] of the cluster state", progress.version));
        Ok((state.map_err(behind)?, progress.pending))
    }

    /// The members that Elasticsearch's node filters pick. No filter picks them all.
    pub fn nodes(&self, filters: &[String]) -> Vec<Arc<Node>> {
        nodes::select(&self.cluster.view(), self.cluster.node().id, filters)
    }

    /// The indices that a read means. It needs no master.
    pub async fn resolve(&self, expression: &Expression) -> Result<(Arc<ClusterState>, Vec<Arc<Index>>)> {
        let (state, reached) = self.reach(expression).await?;
        Ok((state, reached.into_iter().map(|reached| reached.index).collect()))
    }

    /// As [`Actions::resolve`], with the aliases that lead to each index.
    pub async fn reach(&self, expression: &Expression) -> Result<(Arc<ClusterState>, Vec<Reached>)> {
        let mut state = self.joined_state(Instant::now() + PATIENCE).await?;
        let mut reached = expression.reach(&state);
        if reached.as_ref().is_err_and(is_missing) {
            state = self.second_look().await;
            reached = expression.reach(&state);
        }
        if self.await_switch(reached.iter().flatten().map(|reached| &reached.index)).await {
            state = self.cluster.state();
            reached = expression.reach(&state);
        }
        Ok((state, reached?))
    }

    /// Waits while one of `indices` is sealed, and says whether one was. Its successor may be taking writes already.
    async fn await_switch<'a>(&self, indices: impl Iterator<Item = &'a Arc<Index>>) -> bool {
        let sealed = Vec::from_iter(indices.filter(|index| index.is_sealed()).map(|index| index.uuid));
        if sealed.is_empty() {
            return false;
        }
        let is_over = |view: &skerry_consensus::View| {
            let is_sealed = |uuid: &_| view.state.index(*uuid).is_some_and(|index| index.is_sealed());
            (view.master.is_none() || !sealed.iter().any(is_sealed)).then_some(())
        };
        let _ = timeout(PATIENCE, self.cluster.wait_for(is_over)).await;
        true
    }

    /// A state that has each of these indices or aliases, if it exists.
    pub(crate) async fn state_with(&self, names: impl Iterator<Item = &str>) -> Result<Arc<ClusterState>> {
        let state = self.joined_state(Instant::now() + PATIENCE).await?;
        let names = std::collections::BTreeSet::from_iter(names);
        let state = if names.iter().all(|name| state.knows(name)) { state } else { self.second_look().await };
        let indices = Vec::from_iter(
            names.iter().filter_map(|name| Destination::of_read(&state, name).ok()).map(|found| found.index),
        );
        Ok(if self.await_switch(indices.iter()).await { self.cluster.state() } else { state })
    }

    /// Where a document in `name` is read from, if `permit` allows that.
    pub async fn readable(&self, name: &str, permit: &Permit) -> Result<Destination> {
        let state = self.state_with([name].into_iter()).await?;
        permit.check(&state, name)?;
        Destination::of_read(&state, name)
    }

    /// Until the node has joined its state is empty, which must not be taken for a cluster without indices.
    pub(crate) async fn joined_state(&self, deadline: Instant) -> Result<Arc<ClusterState>> {
        let state = timeout_at(deadline, self.cluster.wait_for_version(1)).await;
        state.map_err(|_| ActionError::NotJoined(self.cluster.no_master().to_string()).into())
    }

    /// An index that was just made through another node may be unknown here for a moment.
    pub(crate) async fn second_look(&self) -> Arc<ClusterState> {
        let _ = timeout(SECOND_LOOK, self.state(Freshness::Master(Duration::ZERO))).await;
        self.cluster.state()
    }
}
