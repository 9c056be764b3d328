//! The planner: from what is desired and what is observed to steps and reasons. It does no I/O.
//!
//! What is unknown never counts as safe. A plan takes only the steps that are safe now; the next pass goes on.

mod bootstrap;
mod declared;
mod departures;
mod hitch;
mod layout;
mod marks;
mod obstacle;
mod policies;
mod precaution;
mod reason;
mod recovery;
mod removal;
mod restore;
mod revisions;
mod roll;
mod safety;
mod sets;
mod step;
mod stores;
mod trial;
mod upkeep;
mod volumes;

pub use hitch::Hitch;
pub use obstacle::Obstacle;
pub use precaution::{is_new_image, snapshot_takers};
pub use reason::{Reason, Severity};
pub use step::{Cause, Mark, PodFault, Step, Tool};
pub use stores::{check_store, mounts};
pub use volumes::fits;

use crate::desired::Desired;
use crate::identity::Stage;
use crate::observe::Observed;
use crate::resources::VolumePolicy;

/// What to do now, and what to wait for. The cluster is as specified when both are empty.
#[derive(Clone, Debug, Default)]
pub struct Plan {
    /// A task's steps are taken in order until one fails. No task relies on another.
    pub tasks: Vec<Vec<Step>>,
    /// Why the cluster is not yet as specified.
    pub waits: Vec<Reason>,
    /// Whether the disruption budget is closed, and so has to be looked at again soon.
    pub is_guarded: bool,
}

impl Plan {
    fn take(&mut self, steps: impl IntoIterator<Item = Step>) {
        let task: Vec<Step> = steps.into_iter().collect();
        if !task.is_empty() {
            self.tasks.push(task);
        }
    }

    fn take_each(&mut self, steps: impl IntoIterator<Item = Step>) {
        self.tasks.extend(steps.into_iter().map(|step| vec![step]));
    }

    fn wait(&mut self, reason: Reason) {
        if !self.waits.contains(&reason) {
            self.waits.push(reason);
        }
    }
}

/// Plans one pass.
pub fn plan(desired: &Desired, observed: &Observed) -> Plan {
    let mut plan = Plan::default();
    // Even when paused: a claim that the user has asked to keep must not go with the Cluster.
    if desired.volume_policy == VolumePolicy::Retain {
        plan.take_each(upkeep::claim_owners(desired, observed));
    }
    if let Err(reason) = plan_changes(desired, observed, &mut plan) {
        plan.waits.insert(0, reason);
    }
    // Last, as these calls may be slow, and whatever else is wrong with the specs.
    policies::update(desired, observed, &mut plan);
    declared::update(desired, observed, &mut plan);
    plan
}

/// Adds to `plan`, and fails with whatever keeps it from planning further.
fn plan_changes(desired: &Desired, observed: &Observed, plan: &mut Plan) -> Result<(), Reason> {
    if desired.paused {
        return Err(Reason::Paused);
    }
    plan.take_each(upkeep::tell_pods(observed));
    plan.take_each(upkeep::record_nodes(observed));
    plan.take_each(upkeep::release_node_sets(desired, observed));
    let checked = desired.spec.as_ref().map_err(|invalid| Reason::Invalid(invalid.clone()));
    let checked = checked.and_then(|spec| Ok((spec, bootstrap::identity(desired, spec, observed)?)));
    let (spec, identity) = checked.inspect_err(|_| upkeep::budget_alone(observed, plan))?;

    // The record comes first: no pod may start, and no client get in, on a decision that could be forgotten.
    bootstrap::record(desired, &identity, observed, plan)?;
    plan.take_each(upkeep::services(desired, &identity, observed));
    if desired.volume_policy == VolumePolicy::Delete {
        plan.take_each(upkeep::claim_owners(desired, observed));
    }
    bootstrap::clear_the_way(&identity, spec, observed, plan)?;

    let (groups, ledger) = revisions::choose(desired, spec, &identity, observed, plan);
    if let Stage::Recovering(recovery) = &identity.stage {
        return Err(recovery::carry_out(recovery, spec, &groups, observed, plan));
    }
    plan.take_each(observed.jobs.iter().map(|job| Step::DeleteJob(job.target.clone())));
    plan.take(revisions::record(desired, &ledger, observed));

    let mut slots = layout::slots(&groups, spec, observed);
    let risk = if identity.is_new() { None } else { safety::risk(&slots, observed) };
    let departures = departures::choose(&mut slots, spec, risk.is_some(), observed, plan);
    let removals = removal::decide(&groups, &slots, &departures, observed, plan);
    let awaits_snapshot = groups.iter().any(|group| group.awaits_snapshot);
    let may_restart = risk.is_none() && !departures.holds_restarts && !removals.stops_a_pod && !awaits_snapshot;
    let restarts = roll::choose(&slots, spec, &identity, may_restart, observed, plan);

    let pods = slots.iter().filter(|slot| slot.counts()).count() as i32 + removals.extra_pods;
    let is_closed = risk.is_some() || restarts.len() > 1 || slots.iter().any(layout::Slot::is_turning);
    let budget = upkeep::budget(pods, is_closed, observed, plan);
    marks::update(&slots, &restarts, observed, plan);
    for (group, removal) in groups.iter().zip(removals.sets) {
        sets::update(desired, group, removal, observed, plan);
    }
    plan.take_each(sets::unused_configs(&groups, &ledger, observed));
    volumes::grow(&slots, observed, plan);
    roll::restart(&restarts, budget, plan);
    if let Some(step) = roll::finalize(&slots, observed).filter(|_| !awaits_snapshot) {
        // Not Ready yet, or the status would show the old format just as the way back closes.
        plan.wait(Reason::Working(format!("about to {step}")));
        plan.take([step]);
    }
    let restoring = spec.source.as_ref().and_then(|source| restore::advance(source, &identity, observed, plan));

    let blocker = match &identity.stage {
        Stage::Bootstrapping(masters) => Some(Reason::Forming(masters.clone())),
        Stage::Undecided => Some(Reason::Reforming),
        Stage::Recovered(_) => Some(Reason::Recovering("the nodes are starting again".into())),
        Stage::Formed(uuid) if observed.answers.view.is_none() => Some(recovery::diagnose(uuid, spec, observed)),
        // A missing copy is the cluster's own business, unless it holds up a change.
        _ => risk.filter(|_| !plan.waits.is_empty()),
    };
    let stranded = layout::stranded(&groups, observed).filter(|_| observed.answers.view.is_none());
    blocker
        .into_iter()
        .chain(stranded)
        .chain(bootstrap::unheard(observed).filter(|_| identity.is_new()))
        .chain(slots.iter().filter_map(layout::Slot::absence))
        .chain(restoring)
        .for_each(|reason| plan.wait(reason));
    Ok(())
}
