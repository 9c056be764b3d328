//! The master's part: one task for each job, and the policies' clock.
//!
//! A task keeps nothing that the next master would need. Every step is safe beside a deposed master that has not
//! noticed yet.

mod drill;
mod remove;
mod take;

use std::{collections::BTreeMap, sync::Arc, time::Duration};

use skerry_base::JobId;

use skerry_state::{ClusterState, Job, Work};
use tokio::time::{sleep, timeout};
use tokio_util::sync::DropGuard;

use crate::{Snapshots, slm};

/// The time of day may jump, so no wait for it is longer.
const CLOCK_CHECK: Duration = Duration::from_secs(1);
const RETRY_PAUSE: Duration = Duration::from_millis(100);
/// How long a job waits for a shard that has no node, which outlasts a restart.
const GRACE: Duration = Duration::from_secs(60);

/// Runs for the life of the node.
pub(crate) async fn run(snapshots: Arc<Snapshots>) {
    snapshots
        .cluster()
        .lead(async || _ = tokio::join!(biased; drive_jobs(&snapshots), keep_schedules(&snapshots)))
        .await;
}

async fn drive_jobs(snapshots: &Arc<Snapshots>) {
    let (mut driven, mut version) = (BTreeMap::<JobId, DropGuard>::new(), 0);
    loop {
        let state = snapshots.cluster().wait_for_version(version + 1).await;
        driven.retain(|id, _| state.backups.running_job(*id).is_some());
        for (id, job) in state.backups.running() {
            driven.entry(id).or_insert_with(|| {
                snapshots.cluster().spawn_guarded(&snapshots.runtime, drive(Arc::clone(snapshots), id, Arc::clone(job)))
            });
        }
        version = state.version;
    }
}

async fn drive(snapshots: Arc<Snapshots>, id: JobId, job: Arc<Job>) {
    match &job.work {
        Work::Snapshot(work) => take::run(&snapshots, id, &job, work).await,
        Work::Removal(removal) => remove::run(&snapshots, id, &job, removal).await,
        Work::Drill(drill) => drill::run(&snapshots, id, &job, drill).await,
    }
}

async fn keep_schedules(snapshots: &Snapshots) {
    loop {
        let (state, settings, now) = (snapshots.cluster().state(), snapshots.master().settings(), snapshots.now());
        let changed = snapshots.cluster().wait_for_version(state.version + 1);
        match slm::clock::next_due(&state, &settings).map(|due| due.saturating_sub(now)) {
            None => drop(changed.await),
            Some(left @ 1..) => {
                drop(timeout(CLOCK_CHECK.min(Duration::from_millis(left.unsigned_abs())), changed).await)
            }
            Some(_) => {
                let random = Arc::clone(&snapshots.cluster().env().random);
                record(snapshots, "slm", move |state| slm::clock::run_due(state, &settings, now, &*random)).await;
            }
        }
    }
}

/// Commits a change that may be made twice. It fails only as the mastership ends, and that cancels the caller.
async fn record<T: Send + 'static>(
    snapshots: &Snapshots,
    source: &str,
    change: impl Fn(&mut ClusterState) -> T + Send + Sync + 'static,
) -> T {
    let change = Arc::new(change);
    loop {
        let change = Arc::clone(&change);
        match snapshots.cluster().update(source.to_owned(), move |state| Ok(change(state))).await {
            Ok(committed) => {
                snapshots.cluster().wait_for_version(committed.version).await;
                return committed.output;
            }
            Err(_) => sleep(RETRY_PAUSE).await,
        }
    }
}
