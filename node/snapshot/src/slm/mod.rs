//! Snapshot lifecycle policies. Every decision is a change to the cluster state, so no two masters make the same one.

pub(crate) mod clock;
pub(crate) mod record;
pub mod retention;

use std::{sync::Arc, time::Duration};

use serde::{Deserialize, Serialize};
use skerry_actions::Permit;
use skerry_base::{Error, JobId, Result, Schedule, units::format_duration};
use skerry_master::{Task, allocation::Facts};
use skerry_state::{ClusterState, Policy, PolicyRules, SnapshotRef};

use crate::{SnapshotError, Snapshots, names, repo};

/// How many gaps of a schedule are held against `slm.minimum_interval`.
const GAPS_CHECKED: usize = 100;

pub(crate) fn serve(snapshots: &Arc<Snapshots>) {
    let master = snapshots.master();
    master.serve::<PutPolicy>();
    master.serve::<DeletePolicy>();
    master.serve::<SetStopped>();
    master.serve::<Execute>();
    master.serve::<ExecuteRetention>();
    master.serve::<ExecuteDrill>();
}

pub(crate) fn find<'a>(state: &'a ClusterState, id: &str) -> Result<&'a Arc<Policy>> {
    Ok(state.backups.policies.get(id).ok_or_else(|| SnapshotError::NoPolicy(id.to_owned()))?)
}

impl Snapshots {
    /// Starts a snapshot of a policy's now, and returns its name.
    pub(crate) async fn execute(&self, policy: String, patience: Duration) -> Result<String> {
        self.master().commit(Execute { policy, id: self.new_id(), now: self.now() }, patience).await
    }

    /// Starts to apply every policy's retention.
    pub async fn execute_retention(&self, patience: Duration) -> Result<()> {
        self.master().commit(ExecuteRetention { seed: self.cluster().env().random.next_u64() }, patience).await
    }

    /// Starts a drill of a policy's newest success, unless one runs already. Returns that snapshot's name.
    pub(crate) async fn execute_drill(&self, policy: String, patience: Duration) -> Result<String> {
        let repository = find(&*self.state(patience).await?, &policy)?.rules.repository.clone();
        let Some(snapshot) =
            self.catalog(&repository, patience).await?.newest_success(&policy).map(|it| it.reference())
        else {
            return Err(Error::illegal_argument(format!(
                "the policy [{policy}] has no successful snapshot to restore"
            )));
        };
        self.master().commit(ExecuteDrill { policy, id: self.new_id(), snapshot }, patience).await
    }
}

/// Creates a policy, or changes its rules.
#[derive(Clone, Serialize, Deserialize)]
pub struct PutPolicy {
    pub id: String,
    pub rules: PolicyRules,
}

impl Task for PutPolicy {
    const NAME: &'static str = "slm/put_policy/1";
    type Output = ();

    fn source(&self) -> String {
        format!("put-snapshot-lifecycle-{}", self.id)
    }

    fn apply(self, state: &mut ClusterState, Facts { settings, now_millis: now, .. }: Facts<'_>) -> Result<()> {
        let Self { id, rules } = self;
        if let Some(why) = names::name_fault(&id) {
            return Err(Error::illegal_argument(format!("invalid policy id [{id}]: {why}")));
        }
        if !state.backups.repositories.contains_key(&rules.repository) {
            return Err(Error::illegal_argument(format!("no such repository [{}]", rules.repository)));
        }
        repo::check_writable(state, &rules.repository)?;
        names::check_name(&rules.repository, &clock::snapshot_name(&rules.name, JobId::default(), now)?)?;
        names::expression(&rules.options.indices, now, Permit::UNLIMITED)?;
        check_schedule(&rules.schedule, settings.least_policy_interval, now)?;
        rules.drill_schedule.iter().try_for_each(|schedule| check_schedule(schedule, Duration::ZERO, now))?;

        let old = state.backups.policies.get(&id);
        if old.is_some_and(|old| old.rules == rules) {
            return Ok(());
        }
        let (version, record) = old.map_or((1, Default::default()), |old| (old.version + 1, old.record.clone()));
        let mut policy =
            Policy { rules, version, modified_millis: now, next_millis: None, next_drill_millis: None, record };
        clock::reschedule(&mut policy, now);
        // A run that is due, and has not started yet, is not lost to a change of something else.
        if let Some(old) = old {
            if old.rules.schedule == policy.rules.schedule {
                policy.next_millis = old.next_millis;
            }
            if old.rules.drill_schedule == policy.rules.drill_schedule {
                policy.next_drill_millis = old.next_drill_millis;
            }
        }
        state.backups.policies.insert(id, Arc::new(policy));
        Ok(())
    }
}

fn check_schedule(schedule: &Schedule, least: Duration, now: i64) -> Result<()> {
    let invalid = |why: String| Err(Error::illegal_argument(format!("invalid schedule [{}]: {why}", schedule.text())));
    let times = std::iter::successors(schedule.next_after(now, now), |time| schedule.next_after(*time, now));
    let times: Vec<_> = times.take(if least.is_zero() { 1 } else { GAPS_CHECKED }).collect();
    if times.is_empty() {
        return invalid("it names no time in the future".to_owned());
    }
    if times.windows(2).any(|pair| u128::from(pair[1].abs_diff(pair[0])) < least.as_millis()) {
        let least = format_duration(least);
        return invalid(format!(
            "schedule would be too frequent, executing more than every [{least}], the [slm.minimum_interval]"
        ));
    }
    Ok(())
}

/// Deletes a policy. Its snapshots stay, and one that runs goes on.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct DeletePolicy(pub String);

impl Task for DeletePolicy {
    const NAME: &'static str = "slm/delete_policy/1";
    type Output = ();

    fn source(&self) -> String {
        format!("delete-snapshot-lifecycle-{}", self.0)
    }

    fn apply(self, state: &mut ClusterState, _: Facts<'_>) -> Result<()> {
        state.backups.policies.remove(&self.0);
        Ok(())
    }
}

/// Stops or starts the schedules. What fell due in between is not made up for.
#[derive(Clone, Serialize, Deserialize)]
pub struct SetStopped(pub bool);

impl Task for SetStopped {
    const NAME: &'static str = "slm/set_stopped/1";
    type Output = ();

    fn source(&self) -> String {
        format!("slm_operation_mode_update[{}]", if self.0 { "STOPPING" } else { "RUNNING" })
    }

    fn apply(self, state: &mut ClusterState, facts: Facts<'_>) -> Result<()> {
        if state.backups.lifecycle.is_stopped != self.0 {
            let lifecycle = Arc::make_mut(&mut state.backups.lifecycle);
            (lifecycle.is_stopped, lifecycle.next_retention) = (self.0, None);
            for id in Vec::from_iter(state.backups.policies.keys().cloned()) {
                record::edit(state, &id, |policy| clock::reschedule(policy, facts.now_millis));
            }
        }
        Ok(())
    }
}

#[derive(Clone, Serialize, Deserialize)]
struct Execute {
    policy: String,
    id: JobId,
    /// The submitter's, so that a repeat gives the same name.
    now: i64,
}

impl Task for Execute {
    const NAME: &'static str = "slm/execute/1";
    type Output = String;

    fn source(&self) -> String {
        format!("slm-execute-{}", self.policy)
    }

    fn apply(self, state: &mut ClusterState, facts: Facts<'_>) -> Result<String> {
        clock::start_snapshot(state, facts.settings, &self.policy, self.id, self.now)
    }
}

#[derive(Clone, Serialize, Deserialize)]
struct ExecuteRetention {
    /// The source of the jobs' ids, which a repeat must find again.
    seed: u64,
}

impl Task for ExecuteRetention {
    const NAME: &'static str = "slm/execute_retention/1";
    type Output = ();

    fn source(&self) -> String {
        "slm-execute-retention".to_owned()
    }

    fn apply(self, state: &mut ClusterState, facts: Facts<'_>) -> Result<()> {
        retention::start_all(state, facts.now_millis, &skerry_base::env::SeededRandom::new(self.seed));
        Ok(())
    }
}

#[derive(Clone, Serialize, Deserialize)]
struct ExecuteDrill {
    policy: String,
    id: JobId,
    snapshot: SnapshotRef,
}

impl Task for ExecuteDrill {
    const NAME: &'static str = "slm/execute_drill/1";
    type Output = String;

    fn source(&self) -> String {
        format!("slm-verify-{}", self.policy)
    }

    fn apply(self, state: &mut ClusterState, facts: Facts<'_>) -> Result<String> {
        find(state, &self.policy)?;
        let started = clock::start_drill(state, &self.policy, self.id, Some(self.snapshot.clone()), facts.now_millis);
        Ok(started.unwrap_or(self.snapshot).name)
    }
}
