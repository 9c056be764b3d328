//! What one copy of a shard has done since it was opened.

use std::{collections::BTreeMap, ops::AddAssign, sync::Arc, time::Duration};

use parking_lot::Mutex;
use serde::{Deserialize, Serialize};
use tokio::time::Instant;

/// Clients choose the names of groups, so a copy follows no more than this.
const MOST_GROUPS: usize = 1000;

/// A kind of work that takes time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Work {
    Index,
    Delete,
    GetFound,
    GetMissing,
    Query,
    Fetch,
    Scroll,
    Merge,
    Refresh,
    Flush,
    Warm,
}

/// Something that is only counted. The last three also fall.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Count {
    FailedWrites,
    Noops,
    MergedDocs,
    MergedBytes,
    PeriodicFlushes,
    AnswerHits,
    AnswerMisses,
    AnswerEvictions,
    FilterHits,
    FilterMisses,
    FilterEvictions,
    FiltersCached,
    AnswerBytes,
    FilterBytes,
    FilterEntries,
}

/// One kind of work.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Timed {
    pub total: u64,
    pub current: u64,
    pub nanos: u64,
}

/// The figures of a copy, or the sum of several.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Activity {
    timed: [Timed; Work::Warm as usize + 1],
    counts: [u64; Count::FilterEntries as usize + 1],
    /// The queries and the fetches of the searches that named each group in `stats`.
    pub groups: BTreeMap<String, [Timed; 2]>,
}

/// Where a copy's figures are kept. Clones share it.
#[derive(Clone, Debug, Default)]
pub struct Meter(Arc<Mutex<Activity>>);

/// The meters of every copy that a node has had, so that its totals do not fall when a shard goes.
#[derive(Debug, Default)]
pub struct Meters(Mutex<(Vec<Meter>, Activity)>);

/// Work that counts as current until it is dropped, and then as done.
#[derive(Debug)]
pub struct Timing {
    meter: Meter,
    work: Work,
    groups: Vec<String>,
    started: Instant,
}

impl Timed {
    /// The time that the finished work took.
    pub fn time(self) -> Duration {
        Duration::from_nanos(self.nanos)
    }
}

impl AddAssign for Timed {
    fn add_assign(&mut self, other: Self) {
        *self = Self {
            total: self.total + other.total,
            current: self.current + other.current,
            nanos: self.nanos.saturating_add(other.nanos),
        };
    }
}

impl Activity {
    /// The figures of one kind of work.
    pub fn of(&self, work: Work) -> Timed {
        self.timed[work as usize]
    }

    /// One count.
    pub fn count(&self, count: Count) -> u64 {
        self.counts[count as usize]
    }

    /// Adds another copy's figures.
    pub fn add(&mut self, other: &Self) {
        self.timed.iter_mut().zip(other.timed).for_each(|(own, other)| *own += other);
        self.counts.iter_mut().zip(other.counts).for_each(|(own, other)| *own += other);
        for (name, phases) in &other.groups {
            self.groups.entry(name.clone()).or_default().iter_mut().zip(phases).for_each(|(own, other)| *own += *other);
        }
    }

    fn change(&mut self, work: Work, groups: &[String], change: impl Fn(&mut Timed)) {
        change(&mut self.timed[work as usize]);
        for name in groups {
            if self.groups.len() < MOST_GROUPS || self.groups.contains_key(name) {
                change(&mut self.groups.entry(name.clone()).or_default()[usize::from(work == Work::Fetch)]);
            }
        }
    }
}

impl Meter {
    /// The figures now.
    pub fn read(&self) -> Activity {
        self.0.lock().clone()
    }

    /// Whether the two are one copy's.
    pub fn is(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }

    /// Raises a count.
    pub fn raise(&self, count: Count, by: u64) {
        self.0.lock().counts[count as usize] += by;
    }

    /// Takes back what [`Meter::raise`] added.
    pub fn lower(&self, count: Count, by: u64) {
        self.0.lock().counts[count as usize] -= by;
    }

    /// Notes `total` pieces of work that took `time` together.
    pub fn note(&self, work: Work, total: u64, time: Duration) {
        self.0.lock().timed[work as usize] += Timed { total, current: 0, nanos: time.as_nanos() as u64 };
    }

    /// Runs `job`, during which `count` pieces of work are current. [`Meter::note`] counts them as done.
    pub fn during<T>(&self, work: Work, count: usize, job: impl FnOnce() -> T) -> T {
        struct Current<'a>(&'a Meter, Work, u64);
        impl Drop for Current<'_> {
            fn drop(&mut self) {
                self.0.0.lock().timed[self.1 as usize].current -= self.2;
            }
        }
        self.0.lock().timed[work as usize].current += count as u64;
        let _current = Current(self, work, count as u64);
        job()
    }

    /// Starts one piece of work, which counts for `groups` too.
    pub fn begin(&self, work: Work, groups: &[String]) -> Timing {
        self.0.lock().change(work, groups, |timed| timed.current += 1);
        Timing { meter: self.clone(), work, groups: groups.to_vec(), started: Instant::now() }
    }
}

impl Meters {
    /// A meter for a new copy.
    pub fn add(&self) -> Meter {
        let (meter, (live, retired)) = (Meter::default(), &mut *self.0.lock());
        if live.len() == live.capacity() {
            retire(live, retired);
        }
        live.push(meter.clone());
        meter
    }

    /// The sum since the node started.
    pub fn total(&self) -> Activity {
        let (live, retired) = &mut *self.0.lock();
        retire(live, retired);
        let mut total = retired.clone();
        live.iter().for_each(|meter| total.add(&meter.0.lock()));
        total
    }
}

/// Folds in the meters that nothing can change any more. Their groups go, since clients choose those names.
fn retire(live: &mut Vec<Meter>, retired: &mut Activity) {
    live.extract_if(.., |meter| Arc::strong_count(&meter.0) == 1).for_each(|meter| retired.add(&meter.0.lock()));
    retired.groups.clear();
}

impl Timing {
    /// How long the work has taken so far.
    pub fn elapsed(&self) -> Duration {
        self.started.elapsed()
    }
}

impl Drop for Timing {
    fn drop(&mut self) {
        let done = Timed { total: 1, current: 0, nanos: self.started.elapsed().as_nanos() as u64 };
        self.meter.0.lock().change(self.work, &self.groups, |timed| {
            timed.current -= 1;
            *timed += done;
        });
    }
}
