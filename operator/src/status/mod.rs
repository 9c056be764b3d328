//! What a pass reports on each resource. The same facts always give the same status.

mod policy;

use std::collections::{BTreeMap, BTreeSet};

use k8s_openapi::apimachinery::pkg::apis::meta::v1::{Condition, Time};
use kube::ResourceExt;
pub use policy::of_policy;
use skerry_api::Overview;

use crate::build;
use crate::identity::{Identity, Stage};
use crate::observe::Observed;
use crate::plan::{Reason, Severity};
use crate::resources::{Cluster, ClusterStatus, NodeSet, NodeSetStatus, NodeStatus};

/// The condition that is true when all is as specified.
pub const READY: &str = "Ready";
/// The condition that is true when only a person can get things further.
pub const STALLED: &str = "Stalled";
/// The condition that is true when the quorum would outlive any one zone.
pub const ZONE_REDUNDANT: &str = "ZoneRedundant";
/// The condition that is true when the cluster has all of `spec.declare`.
pub const DECLARED: &str = "Declared";
/// The condition that is true when a policy's latest snapshot succeeded.
pub const BACKED_UP: &str = "BackedUp";
/// The condition that is true when a policy's latest drill passed.
pub const VERIFIED: &str = "Verified";
/// How many reasons a message spells out.
const REASONS_SHOWN: usize = 6;
/// An error may quote a whole body, and the API server limits a message.
const MOST_QUOTED: usize = 2000;

/// A condition's type, truth, reason and message.
type Verdict = (&'static str, bool, &'static str, String);

/// The Cluster's status, from the reasons with the most pressing first.
pub fn of_cluster(cluster: &Cluster, observed: &Observed, reasons: &[Reason], now: &Time) -> ClusterStatus {
    let before = cluster.status.clone().unwrap_or_default();
    let identity = observed.any_identity();
    let identity = identity.filter(|identity| Some(&identity.resource_uid) == cluster.metadata.uid.as_ref());
    let view = observed.answers.view.as_ref();
    // An item that was refused is also one that is about to be written, which is not worth saying.
    let mut subjects = BTreeSet::new();
    let told =
        Vec::from_iter(reasons.iter().filter(|reason| reason.declaration().is_none_or(|it| subjects.insert(it))));
    let has_declared = !observed.owned.0.is_empty() || before.conditions.iter().any(|old| old.type_ == DECLARED);
    let verdicts =
        readiness(&told).into_iter().chain(view.and_then(zone_redundancy)).chain(declaration(&told, has_declared));
    let releases = |view: &Overview| {
        Vec::from_iter(view.members.iter().map(|member| member.release.as_str()).collect::<BTreeSet<_>>()).join(", ")
    };
    ClusterStatus {
        conditions: conditions(verdicts, cluster.metadata.generation, &before.conditions, now),
        observed_generation: cluster.metadata.generation,
        phase: Some(phase(identity, reasons).into()),
        version: view.map(releases).or(before.version),
        format: view.map(|view| view.format.into()).or(before.format),
        health: Some(view.map_or_else(|| "unknown".into(), |view| view.health.to_string())),
        nodes: view.map(|view| view.members.len() as i64),
        cluster_uuid: identity.and_then(Identity::uuid).map(String::from).or(before.cluster_uuid),
        // The spec comes first, since this field pins the image if the spec later drops it.
        image: (cluster.spec.image.clone().filter(|image| !image.trim().is_empty()))
            .or(before.image)
            .or(identity.map(|identity| identity.image.clone())),
        restore: identity.map_or(before.restore, |identity| identity.restore.as_ref().map(Into::into)),
    }
}

/// A NodeSet's status, from the reasons that concern it or the whole cluster.
pub fn of_node_set(set: &NodeSet, observed: &Observed, reasons: &[Reason], now: &Time) -> NodeSetStatus {
    let name = set.name_any();
    let before = set.status.as_ref().map_or(&[][..], |status| &status.conditions);
    let reasons: Vec<&Reason> = reasons.iter().filter(|reason| reason.set().is_none_or(|set| set == name)).collect();
    let pods = || observed.pods.iter().filter(|pod| pod.set == name);
    let selector = build::selector(&set.spec.cluster, Some(&name));
    let nodes = pods().filter_map(|pod| observed.answers.member(&pod.target.name)).map(|member| NodeStatus {
        name: member.name.clone(),
        zone: member.zone.clone(),
        copies: member.copies as i64,
        only_copies: member.only_copies as i64,
    });
    NodeSetStatus {
        conditions: conditions(readiness(&reasons), set.metadata.generation, before, now),
        observed_generation: set.metadata.generation,
        count: pods().count() as i64,
        available: pods().filter(|pod| pod.ready).count() as i64,
        selector: selector.iter().map(|(key, value)| format!("{key}={value}")).collect::<Vec<_>>().join(","),
        nodes: nodes.collect(),
    }
}

fn phase(identity: Option<&Identity>, reasons: &[Reason]) -> &'static str {
    let Some(first) = reasons.first() else { return "Ready" };
    match (identity.map(|identity| &identity.stage), first.severity()) {
        _ if reasons.contains(&Reason::Paused) => "Paused",
        (_, Severity::Stalled) => "Stalled",
        (Some(Stage::Recovering(_) | Stage::Recovered(_)), _) => "Recovering",
        (Some(Stage::Formed(_)), _) if identity.is_some_and(Identity::is_restoring) => "Restoring",
        (Some(Stage::Formed(_)), Severity::Changing) => "Changing",
        (Some(Stage::Formed(_)), _) => "Degraded",
        _ => "Forming",
    }
}

fn readiness(reasons: &[&Reason]) -> [Verdict; 2] {
    let stalls: Vec<&Reason> =
        reasons.iter().copied().filter(|reason| reason.severity() == Severity::Stalled).collect();
    let ready = match reasons.first() {
        Some(first) => (READY, false, first.code(), words(reasons)),
        None => (READY, true, "Reconciled", "every node is up to date and in the cluster".into()),
    };
    let stalled = match stalls.first() {
        Some(first) => (STALLED, true, first.code(), words(&stalls)),
        None => unstalled(),
    };
    [ready, stalled]
}

fn unstalled() -> Verdict {
    (STALLED, false, "NothingToDecide", "the operator waits for no person".into())
}

/// `None` for a Cluster that has never declared anything.
fn declaration(reasons: &[&Reason], has_declared: bool) -> Option<Verdict> {
    let own: Vec<&Reason> = reasons.iter().copied().filter(|reason| reason.declaration().is_some()).collect();
    match own.first() {
        Some(first) => Some((DECLARED, false, first.code(), words(&own))),
        None => has_declared.then(|| (DECLARED, true, "Reconciled", "the cluster has all that is declared".into())),
    }
}

fn quote(words: &str) -> String {
    words.chars().take(MOST_QUOTED).collect()
}

fn words(reasons: &[&Reason]) -> String {
    let mut parts: Vec<String> = reasons.iter().take(REASONS_SHOWN).map(|reason| quote(&reason.to_string())).collect();
    if reasons.len() > REASONS_SHOWN {
        parts.push(format!("and {} more", reasons.len() - REASONS_SHOWN));
    }
    parts.join(". ")
}

/// `None` while the zone of a voter is not known.
fn zone_redundancy(view: &Overview) -> Option<Verdict> {
    let mut zones = BTreeMap::<&str, usize>::new();
    for voter in &view.voters {
        *zones.entry(view.members.iter().find(|member| member.id == *voter)?.zone.as_deref()?).or_default() += 1;
    }
    let ((zone, held), all) = (zones.into_iter().max_by_key(|(_, held)| *held)?, view.voters.len());
    Some(if held * 2 >= all {
        let message = format!("zone {zone} holds {held} of the {all} voters, so losing it would stop the cluster");
        (ZONE_REDUNDANT, false, "ZoneHoldsQuorum", message)
    } else {
        (ZONE_REDUNDANT, true, "VotersSpread", "no zone holds half of the voters".into())
    })
}

/// A condition on which there is no verdict stays as it was.
fn conditions(
    verdicts: impl IntoIterator<Item = Verdict>,
    generation: Option<i64>,
    before: &[Condition],
    now: &Time,
) -> Vec<Condition> {
    let condition = |(kind, holds, reason, message): Verdict| {
        let status = if holds { "True" } else { "False" };
        let unchanged = before.iter().find(|old| old.type_ == kind && old.status == status);
        Condition {
            type_: kind.into(),
            status: status.into(),
            reason: reason.into(),
            message,
            observed_generation: generation,
            last_transition_time: unchanged.map_or(now, |old| &old.last_transition_time).clone(),
        }
    };
    let judged: Vec<Condition> = verdicts.into_iter().map(condition).collect();
    let unjudged = before.iter().filter(|old| judged.iter().all(|new| new.type_ != old.type_));
    judged.iter().chain(unjudged).cloned().collect()
}
