//! Forming a cluster exactly once.
//!
//! A node that has an empty disk and a list of initial masters may found a second cluster. So the list is written only
//! when no claim and no pod exists, and is withdrawn when the UUID is recorded.

use super::layout::is_lost;
use super::{Cause, Plan, Reason, Step, recovery, restore};
use crate::desired::{Desired, Spec};
use crate::identity::{Identity, Stage};
use crate::names;
use crate::observe::{Claim, Observed};
use crate::resources::{Ability, VolumePolicy};

/// What the identity record must say now.
pub(super) fn identity(desired: &Desired, spec: &Spec, observed: &Observed) -> Result<Identity, Reason> {
    let record = observed.any_identity().cloned();
    let is_ours = record.as_ref().is_some_and(|record| record.resource_uid == desired.uid);
    if let Some(leftover) = leftover(desired, observed, is_ours) {
        return Err(Reason::Leftover(leftover));
    }
    if let Some(claim) = spec.sets.iter().find_map(|set| observed.foreign_claim(&set.name)) {
        return Err(Reason::NameTaken(format!("claim {claim}")));
    }
    let is_empty = observed.claims.is_empty() && observed.sets.is_empty() && observed.pods.is_empty();
    // An earlier Cluster's record describes its claims, and means nothing once they are gone.
    let record = record.filter(|_| is_ours || !is_empty);
    let stage = record.as_ref().map_or(Stage::Undecided, |record| record.stage.clone());

    let uuids =
        || observed.answers.reports.iter().filter_map(|(pod, report)| Some((pod, report.cluster_uuid.as_ref()?)));
    let known = desired.known_uuid.as_ref().or(uuids().map(|(_, uuid)| uuid).next());
    let is_gone = |claim: &Claim| claim.volume.is_some() && (claim.terminating || is_lost(claim, spec, observed));
    let has_lost_a_volume = || observed.claims.iter().any(is_gone);
    let stage = match (stage, known) {
        (Stage::Formed(uuid), _) => recovery::begin(uuid, desired, spec, observed),
        (Stage::Recovering(recovery), _) => recovery::advance(recovery, spec, observed),
        (Stage::Recovered(old), _) => match uuids().find(|(_, uuid)| **uuid != old) {
            Some((_, new)) => Stage::Formed(new.clone()),
            None => Stage::Recovered(old),
        },
        (Stage::Resetting, _) if !is_empty => Stage::Resetting,
        (Stage::Undecided | Stage::Bootstrapping(_), Some(uuid)) => Stage::Formed(uuid.clone()),
        (Stage::Bootstrapping(listed), None) if listed == initial_masters(spec) && !has_lost_a_volume() => {
            Stage::Bootstrapping(listed)
        }
        (Stage::Bootstrapping(_), None) => match unheard(observed) {
            Some(reason) if !has_lost_a_volume() => return Err(reason),
            _ => Stage::Resetting,
        },
        (Stage::Undecided | Stage::Resetting, _) if is_empty && has_leader(spec) => {
            Stage::Bootstrapping(initial_masters(spec))
        }
        (Stage::Undecided | Stage::Resetting, _) => Stage::Undecided,
    };
    if let Stage::Formed(expected) = &stage
        && let Some((pod, found)) = uuids().find(|(_, uuid)| *uuid != expected)
    {
        return Err(Reason::ForeignNode { pod: pod.clone(), found: found.clone(), expected: expected.clone() });
    }
    let restore = restore::stage(record.as_ref(), &stage, desired, spec);
    let (pinned, precaution) = record.map_or((None, None), |record| (Some(record.image), record.precaution));
    let image = desired.image.clone().or(pinned).unwrap_or_else(|| desired.default_image.clone());
    Ok(Identity { resource_uid: desired.uid.clone(), image, stage, restore, precaution })
}

/// Fails unless the record says so already.
pub(super) fn record(
    desired: &Desired,
    identity: &Identity,
    observed: &Observed,
    plan: &mut Plan,
) -> Result<(), Reason> {
    let owner = (desired.volume_policy == VolumePolicy::Delete).then_some(&desired.uid);
    let record = observed.identity.as_ref();
    if record.is_some_and(|record| record.content.as_ref() == Some(identity) && record.owner.as_ref() == owner) {
        return Ok(());
    }
    let step = observed.rewrite(identity.clone());
    let reason = Reason::Working(format!("about to {step}"));
    plan.take([step]);
    Err(reason)
}

/// Fails unless pods may run, and clears everything away if the list of initial masters has to change.
pub(super) fn clear_the_way(
    identity: &Identity,
    spec: &Spec,
    observed: &Observed,
    plan: &mut Plan,
) -> Result<(), Reason> {
    if identity.stage == Stage::Resetting {
        let sets = observed.sets.iter().filter(|set| !set.terminating);
        plan.take_each(sets.map(|set| Step::DeleteSet(set.target.clone())));
        plan.take_each(observed.pods.iter().filter_map(|pod| recovery::stop_leftover(pod, spec, observed)));
        if observed.sets.is_empty() {
            let claims = observed.claims.iter().filter(|claim| !claim.terminating);
            plan.take_each(claims.map(|claim| Step::DeleteClaim(claim.target.clone(), Cause::Reset)));
        }
        plan.take_each(observed.configs.iter().map(|config| Step::DeleteConfig(config.target.clone())));
        return Err(Reason::MastersChanged);
    }
    // Starting other nodes first would make claims, and then the list could never be written.
    if has_leader(spec) || (identity.uuid().is_some() && !observed.configs.is_empty()) {
        return Ok(());
    }
    Err(Reason::NoMaster)
}

/// A pod is ready only in a cluster that has formed, and someone may have reached it by its own address.
pub(super) fn unheard(observed: &Observed) -> Option<Reason> {
    let pod = observed.pods.iter().find(|pod| pod.ready && !observed.answers.reports.contains_key(&pod.target.name))?;
    Some(Reason::NoAnswer { set: pod.set.clone(), pod: pod.target.name.clone() })
}

fn has_leader(spec: &Spec) -> bool {
    spec.sets.iter().any(|set| set.count > 0 && set.roles.can(Ability::Lead))
}

/// Every master-eligible node, or none if no node could be elected.
fn initial_masters(spec: &Spec) -> Vec<String> {
    let eligible = spec.sets.iter().filter(|set| set.roles.votes() && has_leader(spec));
    eligible.flat_map(|set| (0..set.count).map(|ordinal| names::pod(&set.name, ordinal))).collect()
}

/// An object that is about to vanish, and so must not be taken for a sign of existing data.
fn leftover(desired: &Desired, observed: &Observed, record_is_ours: bool) -> Option<String> {
    let is_foreign = |owner: Option<&String>| owner.is_some_and(|owner| *owner != desired.uid);
    let set = observed.sets.iter().find(|set| is_foreign(set.owner.as_ref()));
    let is_doomed = |claim: &&Claim| is_foreign(claim.owner().as_ref()) || (claim.terminating && !record_is_ours);
    let claim = observed.claims.iter().find(is_doomed);
    let pod = observed.pods.iter().find(|pod| pod.terminating && !record_is_ours && observed.claims.is_empty());
    (set.map(|set| format!("StatefulSet {}", set.target.name)))
        .or_else(|| claim.map(|claim| format!("claim {}", claim.target.name)))
        .or_else(|| pod.map(|pod| format!("pod {}", pod.target.name)))
}
