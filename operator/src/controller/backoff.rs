//! Spaces out the calls that keep failing: those that reach an object store, and those of `spec.declare`.
//!
//! The error of such a call may be worded anew each time, so that writing it to a status would start the
//! next pass at once. A restart forgets all of this, and merely tries again sooner.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use parking_lot::Mutex;
use xxhash_rust::xxh3::xxh3_64;

use crate::observe::Observed;
use crate::plan::{Plan, Reason, Step};

const SHORTEST: Duration = Duration::from_secs(2);
const LONGEST: Duration = Duration::from_secs(60);

/// The steps that have failed lately.
#[derive(Default)]
pub struct Backoff(Mutex<BTreeMap<String, Failure>>);

struct Failure {
    reason: Reason,
    at: Instant,
    pause: Duration,
}

impl Backoff {
    /// Cuts each task short at a step whose pause has not passed, and returns why those steps failed.
    pub fn put_off(&self, plan: &mut Plan, observed: &Observed, now: Instant) -> Vec<Reason> {
        let (mut failures, mut reasons) = (self.0.lock(), Vec::new());
        failures.retain(|_, failure| now < failure.at + LONGEST * 5);
        for task in &mut plan.tasks {
            let waiting = task.iter().enumerate().find_map(|(place, step)| {
                Some((place, failures.get(&key(step, observed)?).filter(|last| now < last.at + last.pause)?))
            });
            if let Some((place, failure)) = waiting {
                task.truncate(place);
                reasons.push(failure.reason.clone());
            }
        }
        plan.tasks.retain(|task| !task.is_empty());
        reasons
    }

    /// Notes how a step went, and returns what to report: during another attempt, why the last one failed.
    pub fn note(&self, step: &Step, failure: Option<Reason>, observed: &Observed, now: Instant) -> Option<Reason> {
        let Some(key) = key(step, observed) else { return failure };
        let mut failures = self.0.lock();
        if failure.as_ref().is_some_and(Reason::is_put_off) {
            return failures.get(&key).map(|last| last.reason.clone()).or(failure);
        }
        let pause = failures.remove(&key).map_or(SHORTEST, |last| (last.pause * 2).min(LONGEST));
        failures.extend(failure.clone().map(|reason| (key, Failure { reason, at: now, pause })));
        failure
    }
}

/// Another body or other credentials make another step, so that a correction is tried at once.
fn key(step: &Step, observed: &Observed) -> Option<String> {
    let cluster = &observed.identity.as_ref()?.target.uid;
    if matches!(step, Step::Declare(_)) {
        // So does any change in the cluster, which may have brought what a body lacked.
        return Some(format!("{cluster} {:x}", xxh3_64(format!("{step:?} {:?}", observed.listings).as_bytes())));
    }
    step.concerns_backups().then(|| format!("{cluster} {:?} {step:?}", observed.credentials))
}
