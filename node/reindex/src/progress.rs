//! How far a slice has come, and how fast it may go.

use std::{str::FromStr, sync::Arc, time::Duration};

use parking_lot::Mutex;
use serde::{Deserialize, Serialize};
use tokio::{
    sync::watch,
    time::{Instant, sleep_until},
};
use tokio_util::sync::CancellationToken;

use crate::error::ReindexError;

/// A scroll is kept open through each pause, so a pause has a limit. It is Elasticsearch's.
const LONGEST_PAUSE: Duration = Duration::from_secs(3600);

/// `requests_per_second`: documents a second, which may be infinite.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Rate(f64);

impl Rate {
    pub const UNLIMITED: Self = Self(f64::INFINITY);

    pub fn shared_by(self, slices: usize) -> Self {
        Self(self.0 / slices as f64)
    }

    /// The least time from the start of a batch to the start of the next.
    pub fn time_for(self, documents: usize) -> Duration {
        Duration::try_from_secs_f64(documents as f64 / self.0).map_or(LONGEST_PAUSE, |time| time.min(LONGEST_PAUSE))
    }
}

impl FromStr for Rate {
    type Err = ReindexError;

    fn from_str(text: &str) -> Result<Self, ReindexError> {
        match text.parse() {
            Ok(-1.0) => Ok(Self::UNLIMITED),
            Ok(rate) if rate > 0.0 => Ok(Self(rate)),
            _ => Err(ReindexError::Rate),
        }
    }
}

#[derive(Clone, Copy, Default)]
pub struct Counts {
    pub total: u64,
    pub created: u64,
    pub updated: u64,
    pub deleted: u64,
    pub batches: u64,
    pub version_conflicts: u64,
    pub noops: u64,
    pub bulk_retries: u64,
    pub search_retries: u64,
    throttled: Duration,
    paused_until: Option<Instant>,
}

impl Counts {
    /// What `max_docs` limits.
    pub fn changed(&self) -> u64 {
        self.created + self.updated + self.deleted
    }
}

/// What a slice shares with those who watch and steer it.
pub struct Progress {
    pub counts: Mutex<Counts>,
    pub rate: watch::Sender<Rate>,
    pub cancel: CancellationToken,
}

impl Progress {
    pub fn new(rate: Rate, cancel: CancellationToken) -> Arc<Self> {
        Arc::new(Self { counts: Mutex::default(), rate: watch::Sender::new(rate), cancel })
    }

    /// Waits until `planned` has passed since a batch of `documents` `began`. A new rate can shorten the wait, but not
    /// lengthen it: the scroll was kept only for what was planned.
    pub async fn pause(&self, began: Instant, documents: usize, mut planned: Duration) {
        let mut rate = self.rate.subscribe();
        loop {
            planned = planned.min(rate.borrow_and_update().time_for(documents));
            let (now, until) = (Instant::now(), began + planned);
            if until <= now || self.cancel.is_cancelled() {
                return;
            }
            self.counts.lock().paused_until = Some(until);
            tokio::select! {
                biased;
                () = self.cancel.cancelled() => {}
                _ = rate.changed() => {}
                () = sleep_until(until) => {}
            }
            let mut counts = self.counts.lock();
            (counts.throttled, counts.paused_until) = (counts.throttled + now.elapsed(), None);
        }
    }
}

/// A task's `status`, and the figures of its response.
#[derive(Serialize)]
pub struct Status {
    #[serde(skip_serializing_if = "Option::is_none")]
    slice_id: Option<usize>,
    total: u64,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub updated: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub created: Option<u64>,
    deleted: u64,
    batches: u64,
    version_conflicts: u64,
    noops: u64,
    retries: Retries,
    throttled_millis: u64,
    requests_per_second: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    canceled: Option<&'static str>,
    throttled_until_millis: u64,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    slices: Vec<Status>,
}

#[derive(Serialize)]
struct Retries {
    bulk: u64,
    search: u64,
}

impl Status {
    /// That of a whole job.
    pub fn of_all(slices: &[Arc<Progress>]) -> Self {
        let each = slices.iter().enumerate().filter(|_| slices.len() > 1).map(|(id, slice)| Self::of_slice(id, slice));
        Self { slices: each.collect(), ..Self::sum(slices) }
    }

    pub fn of_slice(id: usize, slice: &Arc<Progress>) -> Self {
        Self { slice_id: Some(id), ..Self::sum(std::slice::from_ref(slice)) }
    }

    fn sum(slices: &[Arc<Progress>]) -> Self {
        let counts = Vec::from_iter(slices.iter().map(|slice| *slice.counts.lock()));
        let sum = |figure: fn(&Counts) -> u64| counts.iter().map(figure).fold(0, u64::saturating_add);
        let rate: f64 = slices.iter().map(|slice| slice.rate.borrow().0).sum();
        let next = counts.iter().filter_map(|counts| counts.paused_until).min();
        Self {
            slice_id: None,
            total: sum(|counts| counts.total),
            updated: Some(sum(|counts| counts.updated)),
            created: Some(sum(|counts| counts.created)),
            deleted: sum(|counts| counts.deleted),
            batches: sum(|counts| counts.batches),
            version_conflicts: sum(|counts| counts.version_conflicts),
            noops: sum(|counts| counts.noops),
            retries: Retries { bulk: sum(|counts| counts.bulk_retries), search: sum(|counts| counts.search_retries) },
            throttled_millis: sum(|counts| counts.throttled.as_millis() as u64),
            requests_per_second: if rate.is_finite() { rate } else { -1.0 },
            canceled: slices.iter().any(|slice| slice.cancel.is_cancelled()).then_some("by user request"),
            throttled_until_millis: next.map_or(0, |next| next.duration_since(Instant::now()).as_millis() as u64),
            slices: Vec::new(),
        }
    }
}
