//! Requests for many nodes, or for every copy of some indices: refreshes, recoveries and errands.

use std::{collections::BTreeMap, sync::Arc};

use futures::future::join_all;
use serde::{Deserialize, Serialize, de::DeserializeOwned};
use skerry_base::{Error, NodeId, Result, ShardId};
use skerry_replication::{LocalCopy, RecoveryReport, is_unavailable};
use skerry_state::{ClusterState, Index, Node};
use skerry_store::Stats;
use skerry_transport::Call;
use tokio::time::{Instant, timeout_at};

use crate::{ActionError, Actions, Expression, ShardCounts, ShardFailure, copies::PATIENCE, errands::Measure};

/// What each copy does.
pub trait Errand: Clone + Serialize + DeserializeOwned + Send + Sync + 'static {
    /// The name of its transport call.
    const NAME: &'static str;
    /// If so, a copy that has gone is as if it had no node, which by now may be so.
    const ONLY_LOOKS: bool = false;
    type Output: Serialize + DeserializeOwned + Send + 'static;

    /// Runs on the copy's node.
    fn run(self, actions: &Arc<Actions>, copy: Arc<LocalCopy>) -> impl Future<Output = Result<Self::Output>> + Send;
}

/// The answers of the copies that gave one.
#[derive(Clone, Debug)]
pub struct Gathered<T = Stats> {
    pub counts: ShardCounts,
    pub copies: BTreeMap<(ShardId, NodeId), T>,
}

#[derive(Serialize, Deserialize)]
struct Visit<E> {
    shards: Vec<ShardId>,
    state_version: u64,
    errand: E,
}

impl<E: Errand> Call for Visit<E> {
    const NAME: &'static str = E::NAME;
    type Reply = Vec<Result<E::Output>>;
}

#[derive(Serialize, Deserialize)]
struct Recoveries;

impl Call for Recoveries {
    const NAME: &'static str = "copies/recoveries/1";
    type Reply = Vec<RecoveryReport>;
}

impl Actions {
    /// Lets searches see every acknowledged write. Copies with no node count in the total, and are no failure.
    pub async fn refresh(&self, expression: &Expression) -> Result<ShardCounts> {
        let (state, indices) = self.resolve(expression).await?;
        let deadline = Instant::now() + PATIENCE;
        let mut refreshes = Vec::new();
        for index in &indices {
            for (shard, _) in state.shards_of(index.uuid).filter(|(_, routing)| self.may_come_back(routing)) {
                refreshes.push(async move { (index, shard, self.shards.refresh(shard, deadline).await) });
            }
        }
        let mut counts = ShardCounts { total: all_copies(&indices), ..ShardCounts::default() };
        for (index, shard, refreshed) in join_all(refreshes).await {
            let (successful, errors) =
                refreshed.map_or_else(|error| (0, vec![error]), |copies| (copies.successful, copies.failures));
            counts.successful += successful;
            counts.failures.extend(errors.into_iter().map(|error| ShardFailure::new(index, shard, None, error)));
        }
        Ok(counts)
    }

    /// The statistics of every started copy of `indices`.
    pub async fn stats(&self, state: &ClusterState, indices: &[Arc<Index>]) -> Gathered {
        self.visit(state, indices, false, Measure).await
    }

    /// How each copy of `indices` came to be where it is, by index name and shard. A node that is silent is left out.
    pub async fn recoveries(&self, state: &ClusterState, indices: &[Arc<Index>]) -> Vec<(Arc<Index>, RecoveryReport)> {
        let nodes: Vec<_> = state.data_nodes().map(|node| node.id).collect();
        let answers = join_all(nodes.into_iter().map(|node| self.cluster.transport().call(node, Recoveries))).await;
        let indices: BTreeMap<_, _> = indices.iter().map(|index| (index.uuid, index)).collect();
        let current = |report: RecoveryReport| {
            state.shards.get(&report.shard)?.copy_on(report.target)?;
            Some((Arc::clone(indices.get(&report.shard.index)?), report))
        };
        let mut reports: Vec<_> = answers.into_iter().flatten().flatten().filter_map(current).collect();
        reports.sort_by_cached_key(|(index, report)| (index.name.clone(), report.shard.number, !report.primary));
        reports
    }

    /// Each node's answer to `call`, which asks for its `subject`. A node that is silent until `deadline` fails alone.
    pub async fn ask_nodes<C: Call + Clone>(
        &self,
        nodes: Vec<Arc<Node>>,
        call: C,
        deadline: Instant,
        subject: &'static str,
    ) -> Vec<(Arc<Node>, Result<C::Reply>)> {
        let ask = |node: Arc<Node>| {
            let answer = timeout_at(deadline, self.cluster.transport().call(node.id, call.clone()));
            async move {
                let late = |_| Error::from(ActionError::Timeout(format!("the {subject} of node [{}]", node.name)));
                let answer = answer.await.map_err(late).flatten();
                (node, answer)
            }
        };
        join_all(Vec::from_iter(nodes.into_iter().map(ask))).await
    }

    /// Has every started copy of `indices` run `errand`, or only the primaries.
    pub async fn visit<E: Errand>(
        &self,
        state: &ClusterState,
        indices: &[Arc<Index>],
        only_primaries: bool,
        errand: E,
    ) -> Gathered<E::Output> {
        let mut by_node = BTreeMap::<NodeId, Vec<(&Arc<Index>, ShardId)>>::new();
        for index in indices {
            for (shard, routing) in state.shards_of(index.uuid) {
                routing
                    .started()
                    .filter(|copy| !only_primaries || routing.is_primary(copy.id))
                    .for_each(|copy| by_node.entry(copy.node).or_default().push((index, shard)));
            }
        }
        let visits = by_node.iter().map(|(node, copies)| {
            let shards = copies.iter().map(|(_, shard)| *shard).collect();
            self.cluster.transport().call(*node, Visit { shards, state_version: state.version, errand: errand.clone() })
        });
        let answers = join_all(visits).await;
        let total = if only_primaries {
            indices.iter().map(|index| index.settings.shards as usize).sum()
        } else {
            all_copies(indices)
        };
        let (mut counts, mut found) = (ShardCounts { total, ..ShardCounts::default() }, BTreeMap::new());
        for ((node, copies), answer) in by_node.into_iter().zip(answers) {
            let answers = answer.unwrap_or_else(|error| copies.iter().map(|_| Err(error.clone())).collect());
            for ((index, shard), answer) in copies.into_iter().zip(answers) {
                match answer {
                    Ok(stats) => drop(found.insert((shard, node), stats)),

                    Err(error) if is_unavailable(&error) && E::ONLY_LOOKS => {}
                    Err(error) => counts.failures.push(ShardFailure::new(index, shard, Some(node), error)),
                }
            }
        }
        counts.successful = found.len();
        Gathered { counts, copies: found }
    }
}

fn all_copies(indices: &[Arc<Index>]) -> usize {
    indices.iter().map(|index| index.settings.all_copies()).sum()
}

pub(crate) fn serve(actions: &Arc<Actions>) {
    let transport = actions.cluster.transport();
    transport.serve(actions, |actions, _, Recoveries| async move { Ok(actions.shards.recoveries()) });
}

pub(crate) fn serve_errand<E: Errand>(actions: &Arc<Actions>) {
    actions.cluster.transport().serve(
        actions,
        |actions: Arc<Actions>, _, Visit::<E> { shards, state_version, errand }| async move {
            let (actions, errand) = (&actions, &errand);
            let run = |shard| async move {
                errand.clone().run(actions, actions.shards.readable(shard, state_version).await?).await
            };
            Ok(join_all(shards.into_iter().map(run)).await)
        },
    );
}
