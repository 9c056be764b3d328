//! Changes to the cluster state, and questions that only the master can answer.
//!
//! A [`Task`] is a pure function of the state. Any node submits it; it is sent again after a failover, so applying it
//! twice must do no harm.

pub mod aliases;
pub mod controls;
pub mod copies;
mod error;
pub mod indices;
mod knowledge;
pub mod lineage;
mod master;
pub mod queries;
pub mod streams;
pub mod templates;
pub mod upgrade;

use serde::{Serialize, de::DeserializeOwned};
pub use skerry_allocation as allocation;
use skerry_allocation::Facts;
use skerry_base::Result;
use skerry_consensus::Cluster;
use skerry_state::ClusterState;

pub use error::MasterError;
pub use knowledge::Knowledge;
pub use master::Master;

/// A change to the cluster state.
pub trait Task: Clone + Serialize + DeserializeOwned + Send + 'static {
    /// The name of its transport call.
    const NAME: &'static str;
    type Output: Serialize + DeserializeOwned + Send + 'static;

    /// What `_cluster/pending_tasks` calls it.
    fn source(&self) -> String;

    /// Makes the change. After an error the state is thrown away.
    fn apply(self, state: &mut ClusterState, facts: Facts<'_>) -> Result<Self::Output>;
}

/// A question for the master.
pub trait Query: Clone + Serialize + DeserializeOwned + Send + 'static {
    /// The name of its transport call.
    const NAME: &'static str;
    type Output: Serialize + DeserializeOwned + Send + 'static;

    /// Runs on a pool of the master's.
    fn answer(self, cluster: &Cluster, state: &ClusterState, facts: Facts<'_>) -> Result<Self::Output>;
}
