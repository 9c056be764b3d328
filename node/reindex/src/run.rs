//! A whole job: its tasks, its slices and its response.

use std::sync::Arc;

use futures::future::join_all;
use skerry_actions::{Actions, Destination, Expression, Freshness, RunningTask, SearchFailure, is_missing};
use skerry_base::Result;
use skerry_rest::RestError;
use tokio::time::Instant;

use crate::{
    Reindexer,
    error::ReindexError,
    job::{Job, Kind, Slices},
    outcome::{Failure, Response},
    progress::{Progress, Status},
    rethrottle::Steerable,
    source::{Part, Source},
    worker::Worker,
};

/// The most that `slices=auto` makes, as in Elasticsearch.
const AUTO_SLICES: u32 = 20;

/// A job that is listed among the tasks, and has yet to run.
pub struct Begun {
    actions: Arc<Actions>,
    job: Arc<Job>,
    /// Each with its own task, if there are several.
    slices: Vec<(Worker, Option<RunningTask>)>,
    _steerable: Vec<Steerable>,
}

impl Reindexer {
    /// Checks `job` against the cluster, and lists it.
    pub(crate) async fn begin(&self, job: Job, opaque_id: Option<&str>) -> Result<(RunningTask, Begun)> {
        let (count, job) = (self.count_slices(&job).await?, Arc::new(job));
        let begin_task = || {
            let description = job.description();
            self.actions
                .begin_task(job.action(), opaque_id.map(str::to_owned), true, move || description.clone())
                .owned_by(&job.permit)
        };
        let (task, mut slices, mut steerable) = (begin_task(), Vec::new(), Vec::new());
        for id in 0..count {
            let child = (count > 1).then(|| begin_task().child_of(task.task_id()));
            let cancel = child.as_ref().unwrap_or(&task).cancellation();
            let progress = Progress::new(job.controls.rate.shared_by(count as usize), cancel);
            let child = child.map(|child| {
                steerable.push(self.throttles.list(&child, vec![Arc::clone(&progress)]));
                let progress = Arc::clone(&progress);
                child.reporting(move || Status::of_slice(id as usize, &progress))
            });
            let share = |all: u64| all / u64::from(count) + u64::from(u64::from(id) < all % u64::from(count));
            let worker = Worker {
                actions: Arc::clone(&self.actions),
                job: Arc::clone(&job),
                progress,
                part: (count > 1).then_some(Part { id, max: count }),
                limit: job.controls.max_docs.map_or(u64::MAX, share),
            };
            slices.push((worker, child));
        }
        let all = progress_of(&slices);
        steerable.push(self.throttles.list(&task, all.clone()));
        let begun = Begun { actions: Arc::clone(&self.actions), job, slices, _steerable: steerable };
        Ok((task.reporting(move || Status::of_all(&all)), begun))
    }

    /// Also refuses what would fail at once, so that a client that does not wait learns of it.
    async fn count_slices(&self, job: &Job) -> Result<u32> {
        let state = self.actions.state(Freshness::Master(job.controls.timeout)).await?;
        let sources = match &job.source {
            Source::Local(local) => local.indices.resolve(&state)?,
            Source::Remote(_) => Vec::new(),
        };
        if let Kind::Copy(target) = &job.kind {
            job.permit.check_some(&state, &target.index)?;
            match Destination::of_write(&state, &target.index) {
                Ok(to) if sources.iter().any(|source| source.uuid == to.index.uuid) => {
                    let problem = format!("reindex cannot write into an index its reading from [{}]", to.index.name);
                    return Err(RestError::Invalid(problem).into());
                }
                Ok(_) => {}
                Err(error) if is_missing(&error) => self.actions.check_auto_create(&state, &target.index)?,
                Err(error) => return Err(error),
            }
        }
        let most = job.controls.max_docs.map_or(u32::MAX, |most| u32::try_from(most).unwrap_or(u32::MAX));
        match job.controls.slices {
            Slices::Exactly(count) if count > most => Err(ReindexError::LimitBelowSlices.into()),
            Slices::Exactly(count) => Ok(count),
            Slices::Auto => {
                let shards = sources.iter().map(|index| index.settings.shards).min();
                Ok(shards.unwrap_or(1).min(AUTO_SLICES).min(most))
            }
        }
    }
}

fn progress_of(slices: &[(Worker, Option<RunningTask>)]) -> Vec<Arc<Progress>> {
    slices.iter().map(|(worker, _)| Arc::clone(&worker.progress)).collect()
}

impl Begun {
    pub async fn run(self) -> Result<Response, SearchFailure> {
        let (started, progress) = (Instant::now(), progress_of(&self.slices));
        let run = |(worker, task): (Worker, _)| async move {
            let _listed = task;
            worker.run().await
        };
        let mut ends = join_all(self.slices.into_iter().map(run)).await;
        let mut failures: Vec<_> = ends.iter_mut().flat_map(|end| end.failures.drain(..)).collect();
        let changed = Vec::from_iter(ends.iter().flat_map(|end| &end.indices).map(ToString::to_string));
        if self.job.controls.refreshes && !changed.is_empty() {
            match self.actions.refresh(&Expression { ignore_unavailable: true, ..Expression::of(changed) }).await {
                Ok(shards) => failures.extend(shards.failures.into_iter().map(Failure::Shard)),
                Err(error) => failures.push(Failure::Other(error)),
            }
        }
        if let Some(error) = ends.iter_mut().find_map(|end| end.error.take()) {
            return Err(error);
        }
        let mut status = Status::of_all(&progress);
        match self.job.kind {
            Kind::Copy(_) => {}
            Kind::Update => status.created = None,
            Kind::Delete => (status.created, status.updated) = (None, None),
        }
        let timed_out = ends.iter().any(|end| end.timed_out);
        Ok(Response { took: started.elapsed().as_millis() as u64, timed_out, status, failures })
    }
}
