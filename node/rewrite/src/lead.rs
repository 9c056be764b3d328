//! The master's part: it keeps each target level with its source, switches, and deletes what has been replaced.
//!
//! It keeps nothing that the next master would need.

use std::{collections::BTreeMap, sync::Arc, time::Duration};

use futures::future::join_all;
use serde::{Deserialize, Serialize};
use skerry_base::{Error, IndexUuid, Result};

use skerry_master::lineage::{give_up, mirror};
use skerry_state::{ClusterState, Index, Rewrite, ShardRouting, Standing};
use skerry_transport::Call;
use tokio::time::{Instant, sleep, timeout, timeout_at};
use tokio_util::sync::DropGuard;

use crate::{
    Rewrites,
    child::check_aliases,
    follow::{Advance, Advanced},
    start,
};

/// A seal is lifted after this long, so that no write waits a second.
const SEAL_LIMIT: Duration = Duration::from_millis(600);
/// On a machine too slow for that, the limit doubles after every so many attempts.
const ATTEMPTS_PER_LIMIT: u32 = 8;
const MOST_DOUBLINGS: u32 = 4;
/// Rounds that are too slow for a seal, after which one is tried all the same.
const SLOW_ROUNDS: u32 = 20;
const PAUSE: Duration = Duration::from_millis(200);
const PATIENCE: Duration = Duration::from_secs(5);
/// Outlasts a failover, after which a coordinator asks the old shard whether it has written a batch.
const RETIREMENT: Duration = Duration::from_secs(30);

/// Whether a node holds a view of an index for a search, a scroll or a point in time.
#[derive(Serialize, Deserialize)]
struct IsViewed(IndexUuid);

impl Call for IsViewed {
    const NAME: &'static str = "rewrite/is_viewed/1";
    type Reply = bool;
}

pub(crate) fn serve(rewrites: &Arc<Rewrites>) {
    rewrites.cluster().transport().serve(rewrites, async |rewrites: Arc<Rewrites>, _, IsViewed(index)| {
        Ok(rewrites.actions.viewed_shards().iter().any(|shard| shard.index == index))
    });
}

/// Runs for the life of the node.
pub(crate) async fn run(rewrites: Arc<Rewrites>) {
    rewrites.cluster().lead(|| attend(&rewrites)).await;
}

/// Keeps one task for each index that is being built or has been replaced.
async fn attend(rewrites: &Arc<Rewrites>) {
    let (mut tasks, mut seen) = (BTreeMap::<IndexUuid, DropGuard>::new(), Arc::<ClusterState>::default());
    loop {
        let state = rewrites.cluster().wait_for_version(seen.version + 1).await;
        for (uuid, index) in skerry_state::Diff::between(&seen, &state).indices {
            let Some(index) = index.filter(|index| matches!(index.standing(), Standing::Building | Standing::Retired))
            else {
                tasks.remove(&uuid);
                continue;
            };
            tasks.entry(uuid).or_insert_with(|| {
                let this = Arc::clone(rewrites);
                rewrites.cluster().spawn_guarded(&rewrites.runtime, async move {
                    match index.parent().filter(|_| index.standing() == Standing::Building) {
                        Some(parent) => Driver { rewrites: &this, source: parent.uuid, target: uuid }.run().await,
                        None => retire(&this, uuid).await,
                    }
                })
            });
        }
        seen = state;
    }
}

async fn retire(rewrites: &Rewrites, uuid: IndexUuid) {
    let cluster = rewrites.cluster();
    sleep(RETIREMENT).await;
    loop {
        let nodes = Vec::from_iter(cluster.state().nodes.keys().copied());
        let answers =
            timeout(PATIENCE, join_all(nodes.into_iter().map(|node| cluster.transport().call(node, IsViewed(uuid)))))
                .await;
        if answers.is_ok_and(|answers| answers.iter().all(|answer| *answer == Ok(false))) {
            let delete = move |state: &mut ClusterState| {
                let is_taken =
                    state.backups.snapshots().any(|(.., work)| work.indices.iter().any(|index| index.uuid == uuid));
                let borrows = |index: &Arc<Index>| {
                    index.parent().is_some_and(|parent| parent.uuid == uuid)
                        && state.shards_of(index.uuid).any(|(_, it)| it.is_restoring())
                };
                if !is_taken && !state.indices_by_uuid().any(borrows) {
                    state.delete_index(uuid);
                }
                Ok(())
            };
            drop(cluster.update("delete-replaced-index".to_owned(), delete).await);
        }
        sleep(PATIENCE).await;
    }
}

struct Driver<'a> {
    rewrites: &'a Rewrites,
    source: IndexUuid,
    target: IndexUuid,
}

impl Driver<'_> {
    /// It is dropped when the target serves or is gone.
    async fn run(&self) {
        let (mut attempts, mut slow_rounds) = (0, 0);
        loop {
            let state = self.rewrites.cluster().state();
            // Whoever sealed it, no attempt is running now.
            if state.index(self.source).is_some_and(|source| source.is_sealed()) {
                drop(
                    self.change("unseal", |state, source, rewrite| {
                        put(state, source, Rewrite { seal: None, ..rewrite })
                    })
                    .await,
                );
                sleep(PAUSE).await;
                continue;
            }
            let limit = SEAL_LIMIT * (1 << (attempts / ATTEMPTS_PER_LIMIT).min(MOST_DOUBLINGS));
            let started = Instant::now();
            let outcome =
                match state.shards_of(self.target).find_map(|(_, routing)| routing.restore.as_ref()?.failure.clone()) {
                    Some(failure) => Ok(Advanced::Misfit(Error::internal(failure))),
                    None => self.advance(&state, false).await,
                };
            match outcome {
                Ok(Advanced::Level) if is_ready(&state, self.source, self.target) => {
                    slow_rounds += 1;
                    if started.elapsed() <= limit / 3 || slow_rounds >= SLOW_ROUNDS {
                        (attempts, slow_rounds) = (attempts + 1, 0);
                        if let Err(error) = self.try_switch(limit).await {
                            tracing::debug!(index = %self.source, %error, "cannot switch yet");
                        }
                    }
                    continue;
                }
                Ok(Advanced::Misfit(why)) => {
                    let now = self.rewrites.now();
                    drop(
                        self.change("give-up-rewrite", move |state, source, _| give_up(state, &source, why, now)).await,
                    );
                }
                Ok(Advanced::Gap) => {
                    let (uuid, now) = (IndexUuid::random(&*self.rewrites.cluster().env().random), self.rewrites.now());
                    drop(
                        self.change("restart-rewrite", move |state, source, rewrite| {
                            start::again(state, source, rewrite, uuid, now)
                        })
                        .await,
                    );
                }
                Ok(Advanced::Level) | Err(_) => {}
            }
            let changed = self.rewrites.cluster().wait_for_version(state.version + 1);
            drop(timeout(PAUSE, changed).await);
        }
    }

    /// Short of the final round, it passes over the shards that are still being built.
    async fn advance(&self, state: &ClusterState, is_final: bool) -> Result<Advanced> {
        let (shards, deadline) = (state.shards_of(self.target), Instant::now() + PATIENCE);
        let shards = shards.filter(|(_, routing)| is_final || routing.started_primary().is_some());
        let calls = shards.map(|(shard, _)| {
            self.rewrites.shards().call_primary(shard, deadline, move |target| Advance { target, is_final })
        });
        let (troubles, errors): (Vec<_>, Vec<_>) =
            join_all(calls).await.into_iter().filter(|it| !matches!(it, Ok(Advanced::Level))).partition(Result::is_ok);
        troubles.into_iter().chain(errors).next().unwrap_or(Ok(Advanced::Level))
    }

    /// If it does not switch, it may leave the source sealed.
    async fn try_switch(&self, limit: Duration) -> Result<()> {
        let cluster = self.rewrites.cluster();
        let late = || Error::internal("a node was too slow");
        // A seal that a frozen node cannot learn of would hold writes up in vain.
        if !cluster.acknowledged(cluster.state().version, Instant::now() + limit).await {
            sleep(PAUSE).await;
            return Err(late());
        }
        let (attempt, deadline) = (cluster.env().random.next_u64(), Instant::now() + limit);
        let version = self
            .change("seal", move |state, source, rewrite| {
                put(state, source, Rewrite { seal: Some(attempt), ..rewrite })
            })
            .await?;
        let state = cluster.state();
        // No node may go on reading the old shards once the new ones take writes.
        let (advanced, is_known) =
            tokio::join!(timeout_at(deadline, self.advance(&state, true)), cluster.acknowledged(version, deadline));
        if !matches!(advanced.map_err(|_| late())??, Advanced::Level) || !is_known {
            return Err(late());
        }
        let now = self.rewrites.now();
        let switch = move |state: &mut ClusterState, source: Index, rewrite: Rewrite| {
            if rewrite.seal == Some(attempt) && is_ready(state, source.uuid, rewrite.target) {
                switch(state, source, rewrite, now);
            }
        };
        self.change("switch-shards", switch).await.map(drop)
    }

    /// Commits a change if this rewrite still runs, and waits until this node's state shows it.
    async fn change(
        &self,
        what: &str,
        change: impl FnOnce(&mut ClusterState, Index, Rewrite) + Send + 'static,
    ) -> Result<u64> {
        let (cluster, source, target) = (self.rewrites.cluster(), self.source, self.target);
        let apply = move |state: &mut ClusterState| {
            let running = state.index(source).and_then(|index| Some((Index::clone(index), index.rewrite()?.clone())));
            if let Some((source, rewrite)) = running.filter(|(_, rewrite)| rewrite.target == target) {
                change(state, source, rewrite);
            }
            Ok(())
        };
        let version = cluster.update(format!("{what} [{source}]"), apply).await?.version;
        cluster.wait_for_version(version).await;
        Ok(version)
    }
}

fn put(state: &mut ClusterState, mut source: Index, rewrite: Rewrite) {
    source.lineage_mut().rewrite = Some(rewrite);
    state.put_index(Arc::new(source));
}

/// Whether the switch would leave no document with fewer copies than some have now.
fn is_ready(state: &ClusterState, source: IndexUuid, target: IndexUuid) -> bool {
    let least = state.shards_of(source).map(|(_, routing)| routing.started().count()).min().unwrap_or(0).max(1);
    let is_level =
        |routing: &ShardRouting| routing.copies().all(|copy| copy.is_started()) && routing.started().count() >= least;
    state.shards_of(target).all(|(_, routing)| is_level(routing))
}

fn switch(state: &mut ClusterState, mut old: Index, rewrite: Rewrite, now: i64) {
    let Some(target) = state.index(rewrite.target) else { return };
    let mut new = match mirror(&old, &rewrite, target).and_then(|new| check_aliases(&old, &new).map(|()| new)) {
        Ok(new) => Index {
            aliases: std::mem::take(&mut old.aliases),
            rollovers: old.rollovers.clone(),
            progress: old.progress.clone(),
            ..new
        },
        Err(why) => return give_up(state, &old, why, now),
    };

    new.unseal();
    new.lineage_mut().rewrite = Some(Rewrite { seal: None, ended: Some((now, Ok(()))), ..rewrite });
    state.replace_index(&old, new);
}
