//! Keeping `spec.declare` in the cluster as written, and removing what has left it.

use std::collections::BTreeMap;

use serde_json::Value;

use super::{Hitch, Plan, Reason, Step};
use crate::declared::{Change, Item, Kind, Note, Password};
use crate::desired::Desired;
use crate::observe::{Listing, Observed};

const WATERMARKS: &str = "cluster.routing.allocation.disk.watermark.";
/// Where a phase of a lifecycle policy can name a SnapshotPolicy.
const POLICY_NAMES: [&str; 2] =
    ["/actions/searchable_snapshot/snapshot_repository", "/actions/wait_for_snapshot/policy"];

pub(super) fn update(desired: &Desired, observed: &Observed, plan: &mut Plan) {
    for (item, body) in &desired.declared {
        if let Err(flaw) = body {
            plan.wait(Reason::declared(item, Hitch::Flawed(*flaw)));
        }
    }
    let identity = observed.recorded(desired);
    // The record may be an earlier cluster's, and this one has nothing of the operator's.
    if identity.is_some_and(|identity| identity.is_new()) && !desired.paused {
        disown(observed.owned.0.keys().cloned().collect(), plan);
    }
    if observed.declared_kinds(desired).is_empty() {
        return;
    }
    // A restore replaces settings and templates, and a lifecycle policy could act on half of the data.
    if observed.is_restoring(desired) {
        return plan.wait(Reason::declared("spec.declare", Hitch::Restoring));
    }
    if !observed.is_formed(desired) {
        return plan.wait(Reason::declared("spec.declare", Hitch::NoMaster));
    }

    let (mut changes, mut gone) = (Vec::new(), Vec::new());
    for kind in observed.declared_kinds(desired) {
        match observed.listings.get(&kind) {
            Some(Ok(listing)) => {
                let differences = differences(kind, listing, desired, observed, &mut gone, plan);
                changes.extend(calls(kind, differences, desired, observed));
            }
            Some(Err(error)) => plan.wait(Reason::declared(kind, Hitch::Failed(format!("cannot list them: {error}")))),
            None => plan.wait(Reason::declared(kind, Hitch::NoMaster)),
        }
    }
    // Writes come first, as one may end the last use of what goes. Then what uses goes before what it uses.
    let (removals, writes): (Vec<_>, Vec<_>) = changes.into_iter().partition(Change::is_removal);
    for change in writes.into_iter().chain(removals.into_iter().rev()) {
        plan.wait(Reason::declared(&change, if desired.paused { Hitch::Paused } else { Hitch::Applying }));
        plan.take((!desired.paused).then_some(Step::Declare(change)));
    }
    if !desired.paused {
        disown(gone, plan);
    }
}

fn disown(items: Vec<Item>, plan: &mut Plan) {
    plan.take((!items.is_empty()).then_some(Step::Disown(items)));
}

/// The bodies to write, and `None` for what is to be removed. What needs only to be forgotten is added to `gone`.
fn differences(
    kind: Kind,
    listing: &Listing,
    desired: &Desired,
    observed: &Observed,
    gone: &mut Vec<Item>,
    plan: &mut Plan,
) -> BTreeMap<String, Option<Value>> {
    let mut differences = BTreeMap::new();
    for (item, body) in desired.declared.iter().filter(|(item, _)| item.kind == kind) {
        let Ok(body) = body else { continue };
        let password = match password_of(kind, &item.name, observed).transpose() {
            Ok(password) => password,
            Err(why) => {
                plan.wait(Reason::declared(item, Hitch::NoPassword(why.clone())));
                continue;
            }
        };
        let current = Note::written(body, listing.shown.get(&item.name), password);
        if observed.owned.0.get(item) != Some(&current) {
            differences.insert(item.name.clone(), Some(body.clone()));
        }
        if listing.overridden.contains(&item.name) {
            plan.wait(Reason::declared(item, Hitch::Overridden));
        }
    }
    for item in observed.owned.0.keys().filter(|item| item.kind == kind && !desired.declared.contains_key(item)) {
        if listing.shown.contains_key(&item.name) {
            differences.insert(item.name.clone(), None);
        } else {
            gone.push(item.clone());
        }
    }
    differences
}

/// A call for each item, so that one which is refused holds up no other.
fn calls(
    kind: Kind,
    differences: BTreeMap<String, Option<Value>>,
    desired: &Desired,
    observed: &Observed,
) -> Vec<Change> {
    let (mut families, mut alone) = (BTreeMap::<_, BTreeMap<_, _>>::new(), Vec::new());
    for (name, body) in differences {
        match family(&name).filter(|_| kind == Kind::ClusterSettings) {
            Some(family) => drop(families.entry(family.to_owned()).or_default().insert(name, body)),
            None => alone.push((name, body)),
        }
    }
    let single = |(name, body): (String, Option<Value>)| {
        let awaits = body.as_ref().and_then(|body| missing_policy(body, desired, observed));
        let password = body.as_ref().and_then(|_| password_of(kind, &name, observed)?.ok()).cloned();
        Change { kind, bodies: [(name, body)].into(), awaits, password }
    };
    let joint = families.into_values().map(|bodies| Change { kind, bodies, awaits: None, password: None });
    alone.into_iter().map(single).chain(joint).collect()
}

/// The cluster checks the watermarks, and each remote's settings, against each other, so some changes pass only together.
fn family(setting: &str) -> Option<&str> {
    let remote = || Some(setting.strip_prefix("cluster.remote.")?.split_once('.')?.0);
    setting.starts_with(WATERMARKS).then_some(WATERMARKS).or_else(remote)
}

fn password_of<'a>(kind: Kind, name: &str, observed: &'a Observed) -> Option<Result<&'a Password, &'a String>> {
    observed.passwords.get(name).filter(|_| kind == Kind::Users).map(Result::as_ref)
}

/// A SnapshotPolicy that a lifecycle policy names, and that has yet to reach the cluster.
fn missing_policy(body: &Value, desired: &Desired, observed: &Observed) -> Option<String> {
    let phases = body["policy"]["phases"].as_object()?.values();
    let mut named = phases.flat_map(|phase| POLICY_NAMES.iter().filter_map(|place| phase.pointer(place)?.as_str()));
    let is_missing = |name: &&str| {
        desired.policies.iter().any(|policy| policy.name == *name)
            && !observed.backups().is_ok_and(|backups| backups.schedules.contains_key(*name))
    };
    named.find(is_missing).map(String::from)
}
