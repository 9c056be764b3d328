//! What the operator would do to each pod to get from what exists to a spec, by the planner's own rules.

use std::collections::BTreeSet;

use super::{backups, declared};
use crate::desired::{Blueprint, Desired, DesiredSet, Invalid, Mounts, Spec};
use crate::names;
use crate::observe::{LiveSet, Observed, Pod};
use crate::plan::{fits, is_new_image, mounts};
use crate::resources::{Ability, NodeSet, NodeStatus, SnapshotPolicy, VolumePolicy};

/// Lines of a verb and its object.
pub(super) type Lines = Vec<(&'static str, String)>;

struct Preview<'a> {
    spec: &'a Spec,
    observed: &'a Observed,
    /// What the nodes hold, as the operator last reported it.
    nodes: Vec<&'a NodeStatus>,
    image: &'a str,
    mounts: Mounts,
    /// Whether a NodeSet gets a new image.
    upgrades: bool,
    lines: Lines,
}

/// A page of text. `sets` are the resources that `desired` was made from, with the status that they have now.
/// `policies` are as they are now.
pub fn describe(
    desired: &Desired,
    sets: &[NodeSet],
    policies: &[SnapshotPolicy],
    observed: &Observed,
) -> Result<String, Invalid> {
    let spec = desired.spec.as_ref().map_err(Clone::clone)?;
    let identity = observed.any_identity();
    let pinned = identity.map(|identity| &identity.image);
    let image = desired.image.as_ref().or(pinned).unwrap_or(&desired.default_image);
    let nodes = sets.iter().flat_map(|set| &set.status).flat_map(|status| &status.nodes).collect();
    let mounts = mounts(desired, identity, observed);
    let mut preview = Preview { spec, observed, nodes, image, mounts, upgrades: false, lines: Vec::new() };
    for set in &spec.sets {
        preview.of_set(set);
    }
    for live in observed.sets.iter().filter(|live| spec.sets.iter().all(|set| set.name != live.target.name)) {
        preview.of_surplus(live, 0);
    }
    let mut lines = backups::lines(desired, policies, preview.upgrades, observed)?;
    lines.extend(preview.lines);
    lines.extend(declared::lines(desired, observed));
    if observed.client_service.as_ref().is_some_and(|live| live.spec != desired.service) {
        lines.push(("update", format!("Service {}", names::client_service(&desired.name))));
    }
    if desired.volume_policy == VolumePolicy::Delete && observed.claims.iter().any(|claim| claim.owner().is_none()) {
        lines.push(("update", "the claims, so that deleting the Cluster deletes the data".into()));
    }
    let unknowns = unknowns(&lines);
    lines.extend(unknowns);
    let heading = match (lines.is_empty(), desired.paused) {
        (true, _) => " no pod or volume changes",
        (false, true) => " nothing while it is paused, and then",
        (false, false) => "",
    };
    let body: String = lines.iter().map(|(verb, object)| line(verb, object)).collect();
    Ok(format!("Cluster {}/{}:{heading}\n{body}", desired.namespace, desired.name))
}

pub(super) fn line(verb: &str, object: &str) -> String {
    format!("  {verb:<12}{object}\n")
}

/// What only Kubernetes, the nodes or the allocator can decide about these lines.
fn unknowns(lines: &Lines) -> Lines {
    const ALL: [(&[&str], &str); 6] = [
        (&["schedule", "restore"], "whether the nodes can use the repository, and accept what is asked of it"),
        (&["start", "restart", "move"], "whether Kubernetes admits new pods, and has hosts and volumes for them"),
        (&["start", "restart"], "whether the nodes accept their image and settings"),
        (&["move"], "whether the other nodes can take the copies, or a temporary node is needed"),
        (&["grow"], "whether the storage class lets a volume grow"),
        (&["declare", "remove"], "whether the cluster accepts each body, and each removal"),
    ];
    let applying = ALL.into_iter().filter(|(verbs, _)| lines.iter().any(|(verb, _)| verbs.contains(verb)));
    applying.map(|(_, words)| ("unknown", words.into())).collect()
}

impl Preview<'_> {
    fn of_set(&mut self, set: &DesiredSet) {
        if let Some(claim) = self.observed.foreign_claim(&set.name) {
            return self.lines.push(("hold", format!("everything: claim {claim} does not belong to this Cluster")));
        }
        let (observed, live) = (self.observed, self.observed.set(&set.name));
        let restarts = set.restarts.or(live.map(|live| &live.blueprint.restarts));
        let asked = Blueprint::new(self.image, set.roles, restarts, self.mounts.clone(), set.shape.clone());
        let entry = observed.ledger.as_ref().and_then(|record| record.content.0.get(&set.name));
        let failure =
            entry.and_then(|entry| entry.failure.as_ref()).filter(|failure| failure.revision == asked.revision);
        let good = entry.and_then(|entry| Some(&observed.config(&set.name, &entry.good)?.blueprint));
        self.upgrades |= failure.is_none() && is_new_image(&set.name, &asked, good, observed);
        if let Some(failure) = failure {
            self.lines.push(("hold", format!("{}: this revision was rolled back, as {}", set.name, failure.error)));
        }
        let orphaned = live.and_then(|live| self.last_to(live));
        if let Some(ability) = orphaned.filter(|_| set.count > 0) {
            self.lines.push(("hold", format!("{}: no other node would be left to {ability}", set.name)));
        }
        for name in (0..set.count).map(|ordinal| names::pod(&set.name, ordinal)) {
            let (pod, claim) = (observed.pod(&name), observed.claim_of(&name));
            let before = pod.and_then(|pod| Some(&observed.config(&set.name, &pod.revision)?.blueprint));
            let loses_a_role = orphaned.is_none() && before.is_some_and(|before| before.roles.exceeds(set.roles));
            if claim.is_some_and(|claim| !fits(claim, set)) || loses_a_role {
                let copies = self.copies(&name);
                self.lines
                    .push(("move", format!("{copies} off {name}, which restarts on a new volume of {}", set.volume)));
                continue;
            }
            if let Some(claim) = claim.filter(|claim| claim.capacity.is_some_and(|size| size < set.volume.size)) {
                self.lines.push(("grow", format!("{} to {}, in place", claim.target.name, set.volume.size)));
            }
            match pod {
                None => self.lines.push(("start", name)),
                Some(pod) if pod.revision != asked.revision && failure.is_none() => {
                    self.of_restart(pod, before, &asked)
                }
                Some(_) => {}
            }
        }
        live.into_iter().for_each(|live| self.of_surplus(live, set.count));
    }

    fn of_restart(&mut self, pod: &Pod, before: Option<&Blueprint>, after: &Blueprint) {
        let name = &pod.target.name;
        let why = before.map(|before| format!(", for {}", differences(before, after).join(", "))).unwrap_or_default();
        self.lines.push(("restart", format!("{name}{why}")));
        let count = |has: &dyn Fn(&DesiredSet) -> bool| -> i32 {
            self.spec.sets.iter().filter(|set| has(set)).map(|set| set.count).sum()
        };
        let is_sole_master = count(&|set| set.roles.votes()) < 3 || count(&|set| set.roles.can(Ability::Lead)) < 2;
        let only_copies = self.nodes.iter().find(|node| node.name == *name).map(|node| node.only_copies);
        if only_copies.is_none() {
            self.lines.push(("unknown", format!("which shards only {name} holds, as no master reports on it")));
        }
        let outage = if after.roles.serves_clients() && count(&|set| set.roles.serves_clients()) == 1 {
            Some("the client Service, which has no other pod")
        } else {
            (after.roles.can(Ability::Lead) && is_sole_master)
                .then_some("writes, if it is the master, as none can take over")
        };
        let shards = only_copies.filter(|count| *count > 0).map(|count| format!("{count} shard(s) with no other copy"));
        for what in outage.map(String::from).into_iter().chain(shards) {
            self.lines.push(("unavailable", format!("while {name} restarts: {what}")));
        }
    }

    fn of_surplus(&mut self, live: &LiveSet, count: i32) {
        let orphaned = self.last_to(live).filter(|_| count == 0);
        for name in (count..live.replicas).map(|ordinal| names::pod(&live.target.name, ordinal)) {
            self.lines.push(match orphaned {
                Some(ability) => ("hold", format!("{name}: no other node would be left to {ability}")),
                None => ("move", format!("{} off {name}, and then remove it and its claim", self.copies(&name))),
            });
        }
    }

    /// What the nodes of `live` do now, that no node of the spec could.
    fn last_to(&self, live: &LiveSet) -> Option<Ability> {
        let is_own = |node: &&&NodeStatus| names::ordinal(&live.target.name, &node.name).is_some();
        let holds_copies = self.nodes.iter().filter(is_own).any(|node| node.copies > 0);
        Ability::ALL.into_iter().find(|ability| {
            live.blueprint.roles.can(*ability)
                && (*ability == Ability::Lead || holds_copies)
                && !self.spec.sets.iter().any(|set| set.count > 0 && set.roles.can(*ability))
        })
    }

    fn copies(&self, pod: &str) -> String {
        let node = self.nodes.iter().find(|node| node.name == pod);
        node.map_or_else(|| "any shard copies".into(), |node| format!("{} shard copies", node.copies))
    }
}

fn differences(before: &Blueprint, after: &Blueprint) -> Vec<String> {
    let (old, new) = (&before.shape, &after.shape);
    let names: BTreeSet<&String> = old.settings.keys().chain(new.settings.keys()).collect();
    let settings = names.into_iter().filter(|name| old.settings.get(*name) != new.settings.get(*name));
    let parts = [
        (before.image != after.image, format!("the image {}", after.image)),
        (before.roles != after.roles, format!("the roles {}", after.roles)),
        (before.restarts != after.restarts, format!("the annotation {}", names::RESTART)),
        (old.resources != new.resources, "resources".into()),
        (old.pod_template != new.pod_template, "podTemplate".into()),
        (old.topology != new.topology, "topology".into()),
        (old.plain_http != new.plain_http, "http.tls.disabled".into()),
    ];
    let claims: BTreeSet<&String> = before.mounts.keys().chain(after.mounts.keys()).collect();
    let claims = claims.into_iter().filter(|claim| before.mounts.get(*claim) != after.mounts.get(*claim));
    let changed = parts.into_iter().filter_map(|(differs, words)| differs.then_some(words));
    changed
        .chain(claims.map(|claim| format!("the claim {claim}")))
        .chain(settings.map(|name| format!("the setting {name}")))
        .collect()
}
