//! Getting tasks and queries to whichever node is the master.

use std::{collections::BTreeMap, future::pending, sync::Arc, time::Duration};

use serde::{Deserialize, Serialize};
use skerry_allocation::Disk;
use skerry_base::{Result, ShardId, env::Pool, settings::Settings};
use skerry_consensus::{Cluster, Committed, ConsensusError, is_not_master};
use skerry_state::{ClusterSettings, ClusterState, Watermarks};
use skerry_transport::{Call, Caller, Lane, is_unreachable};
use tokio::time::{Instant, sleep, sleep_until};

use crate::{
    Knowledge, MasterError, Query, Task, aliases, controls, copies, indices, queries, streams, templates, upgrade,
};

const RETRY_PAUSE: Duration = Duration::from_millis(25);
/// A time limit is on waiting for the master. A request that has reached one gets at least this long.
const LEAST_PATIENCE: Duration = Duration::from_secs(5);

/// This node's way to the master, which may be this node.
pub struct Master {
    cluster: Arc<Cluster>,
    knowledge: Arc<Knowledge>,
}

#[derive(Clone, Serialize, Deserialize)]
struct Submit<T>(T);

impl<T: Task> Call for Submit<T> {
    const NAME: &'static str = T::NAME;
    const LANE: Lane = Lane::State;
    type Reply = Committed<T::Output>;
}

#[derive(Clone, Serialize, Deserialize)]
struct Ask<Q>(Q);

impl<Q: Query> Call for Ask<Q> {
    const NAME: &'static str = Q::NAME;
    type Reply = Q::Output;
}

#[derive(Serialize, Deserialize)]
struct ReportUsage {
    disk: Disk,
    primaries: BTreeMap<ShardId, u64>,
}

impl Call for ReportUsage {
    const NAME: &'static str = "master/report_usage/1";
    type Reply = ();
}

impl Master {
    /// Sets the transport's handlers for the tasks and queries of this crate.
    pub fn new(cluster: Arc<Cluster>, knowledge: Arc<Knowledge>) -> Arc<Self> {
        let master = Arc::new(Self { cluster, knowledge });
        indices::serve(&master);
        aliases::serve(&master);
        streams::serve(&master);
        templates::serve(&master);
        copies::serve(&master);
        controls::serve(&master);
        queries::serve(&master);
        master.serve::<upgrade::FinalizeUpgrade>();
        master.cluster.transport().serve(&master, take_usage);
        master
    }

    /// Lets this node run `T` when it is the master.
    pub fn serve<T: Task>(self: &Arc<Self>) {
        self.cluster.transport().serve(self, async |master: Arc<Self>, _, Submit::<T>(task)| {
            let (source, knowledge) = (task.source(), Arc::clone(&master.knowledge));
            let apply = move |state: &mut ClusterState| {
                let settings = knowledge.settings(state);
                knowledge.with_facts(&settings, |facts| task.apply(state, facts))
            };
            master.cluster.update(source, apply).await
        });
    }

    /// Lets this node answer `Q` when it is the master.
    pub(crate) fn serve_query<Q: Query>(self: &Arc<Self>) {
        self.cluster.transport().serve(self, async |master: Arc<Self>, _, Ask::<Q>(query)| {
            let (view, pools) = (master.cluster.view(), master.cluster.env().pools.clone());
            if view.master != Some(master.cluster.node().id) {
                return Err(ConsensusError::NotMaster.into());
            }
            let answer = move || {
                let settings = master.knowledge.settings(&view.state);
                master.knowledge.with_facts(&settings, |facts| query.answer(&master.cluster, &view.state, facts))
            };
            pools.run(Pool::Io, answer).await?
        });
    }

    /// Has the master commit `task`. This node's own state may not show it yet: see [`Cluster::wait_for_version`] and
    /// [`Cluster::acknowledged`].
    pub async fn submit<T: Task>(&self, task: T, deadline: Instant) -> Result<Committed<T::Output>> {
        let source = task.source();
        self.call_within(Submit(task), deadline, source).await
    }

    /// Submits `task`, and waits until this node's state shows it. `patience` is for finding a master.
    pub async fn commit<T: Task>(&self, task: T, patience: Duration) -> Result<T::Output> {
        let committed = self.submit(task, Instant::now() + patience).await?;
        self.cluster.wait_for_version(committed.version).await;
        Ok(committed.output)
    }

    /// Asks the master.
    pub async fn ask<Q: Query>(&self, query: Q, deadline: Instant) -> Result<Q::Output> {
        self.call_within(Ask(query), deadline, Q::NAME.to_owned()).await
    }

    /// The cluster settings in force on this node.
    pub fn settings(&self) -> Arc<ClusterSettings> {
        self.knowledge.settings(&self.cluster.state())
    }

    /// The cluster settings in this node's own configuration.
    pub fn own_settings(&self) -> &Settings {
        self.knowledge.own()
    }

    /// Tells the master, if there is one, how full this node's disk is and how large its primaries are.
    pub async fn report_usage(&self, disk: Disk, primaries: BTreeMap<ShardId, u64>) -> Result<()> {
        let master = self.cluster.view().master.ok_or_else(|| self.cluster.no_master())?;
        self.cluster.transport().call(master, ReportUsage { disk, primaries }).await
    }

    /// Calls whichever node is the master, and again if that changes. The deadline is for finding one, not for its answer.
    pub async fn call<C: Call + Clone>(&self, call: C, deadline: Instant) -> Result<C::Reply> {
        self.call_until(call, deadline, pending).await
    }

    async fn call_within<C: Call + Clone>(&self, call: C, deadline: Instant, source: String) -> Result<C::Reply> {
        let too_late = || async {
            sleep_until(deadline.max(Instant::now() + LEAST_PATIENCE)).await;
            MasterError::Timeout(source.clone())
        };
        self.call_until(call, deadline, too_late).await
    }

    async fn call_until<C: Call + Clone, F: Future<Output = MasterError>>(
        &self,
        call: C,
        deadline: Instant,
        too_late: impl Fn() -> F,
    ) -> Result<C::Reply> {
        loop {
            let (master, _) = self.cluster.wait_for_master(deadline).await?;
            let replaced = self.cluster.wait_for(|view| (view.master != Some(master)).then_some(()));
            tokio::select! {
                biased;
                reply = self.cluster.transport().call(master, call.clone()) => match reply {
                    Err(error) if is_not_master(&error) || is_unreachable(&error) => {
                        if Instant::now() >= deadline {
                            return Err(ConsensusError::NoMaster(error.to_string()).into());
                        }
                        sleep(RETRY_PAUSE).await;
                    }
                    reply => return reply,
                },
                () = replaced => {}
                error = too_late() => return Err(error.into()),
            }
        }
    }
}

async fn take_usage(master: Arc<Master>, caller: Caller, report: ReportUsage) -> Result<()> {
    let (state, marks) = (master.cluster.state(), master.settings().watermarks);
    {
        let mut usage = master.knowledge.usage.lock();
        let usage = Arc::make_mut(&mut usage);
        usage.disks.retain(|node, _| state.nodes.contains_key(node));
        let before = usage.disks.insert(caller.node, report.disk).and_then(|disk| passed(marks?, disk));
        match (state.nodes.get(&caller.node), marks.and_then(|marks| passed(marks, report.disk))) {
            (Some(node), Some(now)) if before != Some(now) => {
                tracing::warn!(%node, available = report.disk.available, "a disk is past {now}")
            }
            (Some(node), None) if before.is_some() => tracing::info!(%node, "a disk is under the low watermark again"),
            _ => {}
        }
        usage.shard_bytes.extend(report.primaries);
        if usage.shard_bytes.len() > state.shards.len() {
            usage.shard_bytes.retain(|shard, _| state.shards.contains_key(shard));
        }
    }
    // One node's report sets the pace, so that a large cluster does not run the allocator for each.
    if state.data_nodes().next().is_some_and(|first| first.id == caller.node) {
        master.cluster.update("disk-usage".to_owned(), |_| Ok(())).await?;
    }
    Ok(())
}

/// The highest watermark that `disk` is past, and what follows from that.
fn passed(marks: Watermarks, disk: Disk) -> Option<&'static str> {
    let all = [
        (marks.flood, "the flood stage, so its indices take no writes"),
        (marks.high, "the high watermark, so it takes no shard, and its own move away"),
        (marks.low, "the low watermark, so it takes only new primaries"),
    ];
    all.into_iter().find(|(mark, _)| disk.is_past(*mark)).map(|(_, words)| words)
}
