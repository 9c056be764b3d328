//! Keeping each SnapshotPolicy's repository and schedule in the cluster as written. No step here deletes a snapshot.

use serde_json::json;

use super::{Obstacle, Plan, Reason, Step, stores};
use crate::desired::{Desired, DesiredPolicy};
use crate::names;
use crate::observe::{Backups, Observed, Sharing};

pub(super) fn update(desired: &Desired, observed: &Observed, plan: &mut Plan) {
    let backups = ready_cluster(desired, observed);
    for policy in &desired.policies {
        let obstacle = match steps(policy, backups.clone(), observed) {
            Err(obstacle) => obstacle,
            Ok(steps) if steps.is_empty() && backups.as_ref().is_ok_and(|backups| backups.is_stopped) => {
                Obstacle::Stopped
            }
            Ok(steps) if steps.is_empty() => continue,
            Ok(_) if desired.paused => Obstacle::Paused,
            Ok(steps) => {
                plan.take(steps);
                Obstacle::Applying
            }
        };
        plan.wait(Reason::Policy(policy.name.clone(), obstacle));
    }
    if let Some(backups) = backups.ok().filter(|_| !desired.paused) {
        remove_unwanted(desired, backups, plan);
    }
}

/// Goes by the record and not by the spec, so that no empty cluster takes a snapshot while it may yet be filled.
fn ready_cluster<'a>(desired: &Desired, observed: &'a Observed) -> Result<&'a Backups, Obstacle> {
    let identity = observed.recorded(desired).ok_or(Obstacle::NoMaster)?;
    if identity.is_restoring() {
        return Err(Obstacle::Restoring);
    }
    if !observed.is_formed(desired) {
        return Err(Obstacle::NoMaster);
    }
    observed.backups()
}

fn steps(
    policy: &DesiredPolicy,
    backups: Result<&Backups, Obstacle>,
    observed: &Observed,
) -> Result<Vec<Step>, Obstacle> {
    let (store, schedule) = policy.spec.as_ref().map_err(|invalid| Obstacle::Invalid(invalid.clone()))?;
    stores::check_store(store, Sharing::Writable, observed)?;
    let backups = backups?;
    let is_current = backups.schedules.get(&policy.name).is_some_and(|live| live.policy == json!(schedule));
    let put = (!is_current).then(|| Step::PutSchedule(policy.name.clone(), schedule.clone()));
    Ok(stores::register(store, backups, observed)?.into_iter().chain(put).collect())
}

fn remove_unwanted(desired: &Desired, backups: &Backups, plan: &mut Plan) {
    let unregister = |name: &str| backups.repositories.contains_key(name).then(|| Step::DeleteRepository(name.into()));
    for (name, live) in &backups.schedules {
        if live.is_managed() && desired.policies.iter().all(|policy| policy.name != *name) {
            // The schedule goes last, as only it shows that the repository is the operator's.
            plan.take(unregister(name).into_iter().chain([Step::DeleteSchedule(name.clone())]));
        }
    }
    plan.take(unregister(names::RESTORE_SOURCE));
}
