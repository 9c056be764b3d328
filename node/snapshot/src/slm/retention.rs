//! Which of a policy's snapshots go.

use std::collections::{BTreeMap, BTreeSet};

use skerry_base::{ClusterUuid, JobId, env::Random};
use skerry_state::{ClusterState, Doomed, Removal, Retention, Work};

use crate::{Entry, jobs, mount, repo::catalog::Catalog, restore};

/// The ones of one policy's `snapshots`, which are oldest first, that `cluster` should delete at `now`.
///
/// Each cluster's are judged apart, so a cluster that was rebuilt, or a second one that was given the same policy by
/// mistake, cannot push out the other's. Once `cluster` has a success of its own, the others' may all expire.
/// A snapshot of no index replaces none that has data, though any other replaces it.
pub fn expired(snapshots: &[&Entry], rules: Retention, cluster: Option<ClusterUuid>, now: i64) -> Vec<JobId> {
    let has_own = snapshots.iter().any(|entry| entry.cluster == cluster && entry.is_success() && entry.shards > 0);
    let is_expired = |entry: &Entry| {
        rules
            .expire_after
            .is_some_and(|age| i128::from(now) - i128::from(entry.started_millis) > age.as_millis() as i128)
    };
    let (mut newer_successes, mut expired) = (BTreeMap::<_, (u32, u32)>::new(), Vec::new());
    for entry in snapshots.iter().rev() {
        let (with_data, all) = newer_successes.entry(entry.cluster).or_default();
        let newer = if entry.shards > 0 { *with_data } else { *all };
        let kept = if entry.cluster != cluster && has_own { 0 } else { rules.min_count.unwrap_or(1).max(1) };
        let goes = match entry.is_success() {
            true => newer >= kept && (is_expired(entry) || rules.max_count.is_some_and(|most| newer >= most)),
            false if rules.expire_after.is_some() => is_expired(entry),
            false => rules.is_set() && newer > 0,
        };
        *with_data += u32::from(entry.is_success() && entry.shards > 0);
        *all += u32::from(entry.is_success());
        expired.extend(goes.then_some(entry.id));
    }
    expired
}

/// Starts a job in each repository that has a policy with retention.
pub(super) fn start_all(state: &mut ClusterState, now: i64, random: &dyn Random) {
    let mut by_repository = BTreeMap::<String, Vec<String>>::new();
    for (id, policy) in state.backups.policies.iter().filter(|(_, policy)| policy.rules.retention.is_set()) {
        by_repository.entry(policy.rules.repository.clone()).or_default().push(id.clone());
    }
    for (repository, policies) in by_repository {
        start(state, JobId::random(random), repository, policies, now);
    }
}

pub(super) fn start(state: &mut ClusterState, id: JobId, repository: String, policies: Vec<String>, now: i64) {
    if !state.backups.jobs.contains_key(&id) && crate::repo::check_writable(state, &repository).is_ok() {
        let removal = Removal { snapshots: Vec::new(), to_prune: policies, is_retention: true };
        jobs::add(state, id, repository, Work::Removal(removal), now);
    }
}

/// Settles what a run of retention deletes, and returns that. A snapshot in use is left for the next run.
pub(crate) fn choose(state: &mut ClusterState, id: JobId, catalog: &Catalog, now: i64) -> Vec<Doomed> {
    let Some(job) = state.backups.running_job(id).cloned() else { return Vec::new() };
    let Work::Removal(removal) = &job.work else { return Vec::new() };
    // One that is being deleted must not count as kept.
    let is_staying = |entry: &&Entry| jobs::check_not_deleted(state, &job.repository, &entry.reference()).is_ok();
    let staying: Vec<_> = catalog.snapshots.iter().filter(is_staying).collect();
    let mut doomed = removal.snapshots.clone();
    for name in BTreeSet::from_iter(&removal.to_prune) {
        let Some(policy) = state.backups.policies.get(name) else { continue };
        let own: Vec<_> = staying.iter().copied().filter(|entry| entry.policy() == Some(name)).collect();
        let expired = expired(&own, policy.rules.retention, state.cluster_uuid(), now).into_iter();
        let is_read = |id| jobs::reader_of(state, id).is_some() || !jobs::drills_of(state, id).is_empty();
        let idle = expired
            .filter(|id| !is_read(*id) && !restore::is_awaited(state, *id) && mount::holder_of(state, *id).is_none());
        doomed.extend(idle.map(|id| Doomed { id, policy: Some(name.clone()) }));
    }
    let chosen = Removal { snapshots: doomed.clone(), to_prune: Vec::new(), is_retention: true };
    jobs::edit(state, id, |work| *work = Work::Removal(chosen));
    doomed
}
