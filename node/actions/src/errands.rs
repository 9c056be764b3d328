//! What a request can have every copy of some indices do.

use std::{
    sync::{Arc, atomic::Ordering::Relaxed},
    time::Duration,
};

use serde::{Deserialize, Serialize};
use skerry_base::{Result, env::Pool};
use skerry_replication::LocalCopy;
use skerry_store::{Detail, MergeGoal, SegmentInfo, Shard, Stats, Steering, Usage};

use crate::{Actions, Errand, TaskId, broadcast::serve_errand};

pub(crate) fn serve(actions: &Arc<Actions>) {
    serve_errand::<Measure>(actions);
    serve_errand::<Examine>(actions);
    serve_errand::<ListSegments>(actions);
    serve_errand::<WeighFields>(actions);
    serve_errand::<Flush>(actions);
    serve_errand::<Merge>(actions);
    serve_errand::<ClearCaches>(actions);
    serve_errand::<FreezeOrThaw>(actions);
}

/// The figures that are cheap.
#[derive(Clone, Serialize, Deserialize)]
pub struct Measure;

impl Errand for Measure {
    const NAME: &'static str = "copies/measure/1";
    const ONLY_LOOKS: bool = true;
    type Output = Stats;

    async fn run(self, _: &Arc<Actions>, copy: Arc<LocalCopy>) -> Result<Stats> {
        // The figures sit behind the locks that writes take.
        copy.run(Pool::Io, |store| Ok(store.stats())).await
    }
}

/// What [`Examine`] finds.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Examined {
    pub detail: Detail,
    /// How long the copy's recovery was held back.
    pub throttled: Duration,
    /// The views that searches hold of it.
    pub views: u64,
}

/// All figures.
#[derive(Clone, Serialize, Deserialize)]
pub struct Examine {
    pub with_usage: bool,
}

impl Errand for Examine {
    const NAME: &'static str = "copies/examine/1";
    const ONLY_LOOKS: bool = true;
    type Output = Examined;

    async fn run(self, actions: &Arc<Actions>, copy: Arc<LocalCopy>) -> Result<Self::Output> {
        let throttled = actions.shards.recovery_of(copy.shard()).map_or(Duration::ZERO, |report| report.throttled);
        let views = actions.viewed_shards().into_iter().filter(|shard| *shard == copy.shard()).count() as u64;
        copy.run(Pool::Io, move |store| Ok(Examined { detail: store.detail(self.with_usage), throttled, views })).await
    }
}

/// A copy's segments.
#[derive(Clone, Serialize, Deserialize)]
pub struct ListSegments;

impl Errand for ListSegments {
    const NAME: &'static str = "copies/segments/1";
    const ONLY_LOOKS: bool = true;
    type Output = Vec<SegmentInfo>;

    async fn run(self, _: &Arc<Actions>, copy: Arc<LocalCopy>) -> Result<Self::Output> {
        // A frozen copy has woken for it.
        copy.run(copy.opening_pool(), Shard::segments).await.inspect(|_| copy.touch())
    }
}

/// What each field takes of the disk, and the size of the whole.
#[derive(Clone, Serialize, Deserialize)]
pub struct WeighFields {
    pub flush: bool,
}

impl Errand for WeighFields {
    const NAME: &'static str = "copies/usage/1";
    type Output = (Usage, u64);

    async fn run(self, _: &Arc<Actions>, copy: Arc<LocalCopy>) -> Result<Self::Output> {
        if self.flush {
            copy.flush().await?;
        }
        let size = |stats: Stats| stats.store_bytes + stats.remote_bytes;
        copy.run(copy.opening_pool(), move |store| Ok((store.usage()?, size(store.stats()))))
            .await
            .inspect(|_| copy.touch())
    }
}

/// A commit.
#[derive(Clone, Serialize, Deserialize)]
pub struct Flush {
    /// Leave a copy alone that is being flushed.
    pub yields: bool,
}

impl Errand for Flush {
    const NAME: &'static str = "copies/flush/1";
    type Output = ();

    async fn run(self, _: &Arc<Actions>, copy: Arc<LocalCopy>) -> Result<()> {
        let is_busy = || copy.store().meter().read().of(skerry_base::activity::Work::Flush).current > 0;
        if self.yields && is_busy() { Ok(()) } else { copy.flush().await }
    }
}

/// A forced merge. Each copy's is a task of its own.
#[derive(Clone, Serialize, Deserialize)]
pub struct Merge {
    pub goal: MergeGoal,
    pub flush: bool,
    pub parent: TaskId,
    pub opaque_id: Option<String>,
}

#[derive(Serialize)]
struct MergeProgress {
    total_in_bytes: u64,
    merged_in_bytes: u64,
}

impl Errand for Merge {
    const NAME: &'static str = "copies/merge/1";
    type Output = ();

    async fn run(self, actions: &Arc<Actions>, copy: Arc<LocalCopy>) -> Result<()> {
        let action = match self.goal {
            MergeGoal::Upgrade(_) => "indices:admin/upgrade[n]",
            _ => "indices:admin/forcemerge[n]",
        };
        let (name, number, steering) = (copy.index().name.clone(), copy.shard().number, Arc::new(Steering::default()));
        let watched = Arc::clone(&steering);
        let progress = move || MergeProgress {
            total_in_bytes: watched.total_bytes.load(Relaxed),
            merged_in_bytes: watched.done_bytes.load(Relaxed),
        };
        let task = actions
            .begin_task(action, self.opaque_id, true, move || format!("[{name}][{number}]"))
            .child_of(self.parent)
            .reporting(progress);
        // Set as the merge is dropped, which is how a cancel arrives.
        struct Stop(Arc<Steering>);
        impl Drop for Stop {
            fn drop(&mut self) {
                self.0.stop.store(true, Relaxed);
            }
        }
        let _stop = Stop(Arc::clone(&steering));
        task.run(copy.force_merge(self.goal, steering)).await?;
        if self.flush { copy.flush().await } else { Ok(()) }
    }
}

/// Which caches forget a copy.
#[derive(Clone, Serialize, Deserialize)]
pub struct ClearCaches {
    pub answers: bool,
    pub filters: bool,
    pub fielddata: bool,
}

impl Errand for ClearCaches {
    const NAME: &'static str = "copies/clear_caches/1";
    type Output = ();

    async fn run(self, actions: &Arc<Actions>, copy: Arc<LocalCopy>) -> Result<()> {
        let caches = Arc::clone(&actions.caches);
        let clear = move |store: &Shard| {
            if self.answers {
                caches.forget_answers(store.meter());
            }
            if self.filters {
                caches.forget_filters(store.meter());
            }
            if self.fielddata { store.forget_fielddata() } else { Ok(()) }
        };
        copy.run(Pool::Io, clear).await
    }
}

/// Closes or opens a copy's segments, as its settings say.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct FreezeOrThaw;

impl Errand for FreezeOrThaw {
    const NAME: &'static str = "copies/freeze_or_thaw/1";
    type Output = ();

    async fn run(self, _: &Arc<Actions>, copy: Arc<LocalCopy>) -> Result<()> {
        copy.run(Pool::Refresh, Shard::freeze_or_thaw).await
    }
}
