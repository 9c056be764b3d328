//! An open job: it reads each window of buckets once that is whole, writes the results, and stores the model.

use std::{ops::Range, time::Duration};

use skerry_base::{Result, env::Pool};
use skerry_jobs::{Jobs, Run, is_passing};

use crate::{
    Detection,
    analysis::Progress,
    config::{Chunking, Feeding},
    error::MlError,
    extract::{Extractor, MAX_ROWS},
    results::Results,
};

const MOST_BUCKETS: i64 = 2000;
const RETRY: Duration = Duration::from_secs(2);
/// The clock is read again this often, in case it was set.
const LONGEST_REST_MILLIS: i64 = 60_000;

struct Feed<'a> {
    jobs: &'a Jobs,
    run: &'a Run<Detection>,
    extractor: Extractor<'a>,
    times: Feeding,
    /// Halved whenever a window has too many rows.
    most_buckets: i64,
}

enum Turn {
    Again,
    RestUntil(i64),
    Done,
}

/// The job closes when this returns, as it does once its datafeed has reached its end.
pub(crate) async fn feed(jobs: &Jobs, run: &Run<Detection>) -> Result<()> {
    let spec = &run.job.spec;
    let Some((datafeed, times)) = spec.datafeed.as_ref().zip(spec.feeding) else {
        run.recalled().await;
        return Ok(());
    };
    let most_buckets = match &datafeed.chunking_config {
        Some(Chunking::Manual { time_span }) => (time_span.millis() / spec.job.span()).clamp(1, MOST_BUCKETS),
        _ => MOST_BUCKETS,
    };
    let extractor = Extractor { client: &run.client, job: &spec.job, datafeed };
    let (mut feed, mut progress) = (Feed { jobs, run, extractor, times, most_buckets }, run.load().await?);
    while !run.is_recalled() {
        match feed.turn(&mut progress).await {
            Ok(Turn::Again) => {}
            Ok(Turn::Done) => break,
            Ok(Turn::RestUntil(time)) => {
                run.rest(Duration::from_millis((time - jobs.now()).clamp(1, LONGEST_REST_MILLIS) as u64)).await;
            }
            Err(error) if is_passing(&error) || error.status().code() >= 500 => {
                tracing::warn!(job = run.job.id, %error, "a datafeed waits for the cluster");
                run.rest(RETRY).await;
                // The model may have learned buckets whose results were not written.
                progress = run.load().await?;
            }
            Err(error) => return Err(error),
        }
    }
    Ok(())
}

impl Feed<'_> {
    async fn turn(&mut self, progress: &mut Progress) -> Result<Turn> {
        let Extractor { job, datafeed, .. } = self.extractor;
        let (span, delay) = (job.span(), datafeed.query_delay.millis());
        let floor = |time: i64| time - time.rem_euclid(span);
        let now = self.jobs.now();
        let settled =
            datafeed.frequency.as_ref().map_or(now - delay, |it| now - delay - (now - delay).rem_euclid(it.millis()));
        // An end that was past at the start waits for nothing.
        let end = self.times.end.filter(|end| *end <= settled.max(self.run.job.modified_millis));
        let first = progress.next.unwrap_or(i64::MIN).max(floor(self.times.start.unwrap_or(0) + span - 1));
        let mut due = first..floor(end.unwrap_or(settled));
        if !due.is_empty() && (progress.next.is_none() || end.is_some()) {
            // Time begins with the first document. In the past it also ends with the last, or any `end` would be an outage.
            due = match self.extractor.extent(due.clone()).await? {
                Some((first, last)) => {
                    progress.next.map_or(floor(first), |_| due.start)..end.map_or(due.end, |_| floor(last) + span)
                }
                None => 0..0,
            };
            (due.start, due.end) = (due.start.max(first), due.end.min(floor(end.unwrap_or(settled))));
        }
        if due.is_empty() {
            let pace = datafeed.frequency.as_ref().map_or(span, |frequency| frequency.millis());
            let next = settled - settled.rem_euclid(pace) + pace;
            let next = self.times.end.filter(|end| *end > now - delay).map_or(next, |end| next.min(end));
            return Ok(if end.is_some() { Turn::Done } else { Turn::RestUntil(next + delay) });
        }
        let buckets = self.most_buckets.min((MAX_ROWS / 2 / progress.series().max(1)).max(1) as i64);
        self.take(progress, due.start..due.end.min(due.start + buckets * span)).await.map(|()| Turn::Again)
    }

    async fn take(&mut self, progress: &mut Progress, window: Range<i64>) -> Result<()> {
        let job = self.extractor.job;
        let Some(inputs) = self.extractor.read(window.clone(), &mut progress.counts).await? else {
            self.most_buckets = (window.end - window.start) / job.span() / 2;
            return if self.most_buckets == 0 { Err(MlError::TooManySplits(MAX_ROWS).into()) } else { Ok(()) };
        };
        let (mut model, config, limit) = (std::mem::take(progress), job.clone(), job.memory_limit()?);
        let advance = move || (model.advance(&config, limit, window, inputs), model);
        let buckets;
        (buckets, *progress) = self.jobs.actions().cluster().env().pools.run(Pool::Search, advance).await?;
        self.run.check()?;
        Results::of(self.jobs, &self.run.job.id, job).write(&buckets).await?;
        self.run.save(progress).await
    }
}
