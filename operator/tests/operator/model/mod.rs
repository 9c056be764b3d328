//! A model of Kubernetes and of a cluster, which the real planner runs against. It panics when a promise is broken.

mod api;
mod backups;
mod checks;
mod cluster;
mod declared;
mod events;
mod ids;
mod kubernetes;
mod random;
mod reads;
mod shards;
mod user;

use std::collections::BTreeMap;

pub use cluster::{Node, State};
pub use declared::{Catalog, normalised};
pub use events::Event;
pub use ids::Ids;
pub use kubernetes::{Host, KubeClaim, KubePod, KubeSet};
pub use random::Random;
pub use shards::Shard;
use skerry_api::Overview;
use skerry_operator::identity::Identity;
use skerry_operator::ledger::Ledger;
use skerry_operator::observe::{ClientService, Config, LiveJob, Observed, Record, Target};
use skerry_operator::plan::{Plan, Step, Tool, plan};
use skerry_operator::units::Seconds;
pub use user::User;

/// How much time a tick takes.
const TICK: Seconds = 2;

/// Everything that exists.
#[derive(Default)]
pub struct World {
    pub now: Seconds,
    /// Decides what lags. Without it, everything happens in the tick in which it can.
    pub random: Option<Random>,
    pub user: User,
    versions: u64,

    pub identity: Option<Record<Option<Identity>>>,
    /// The other keys of its ConfigMap.
    pub notes: BTreeMap<String, String>,
    /// The version of each Secret that holds a password.
    pub secrets: BTreeMap<String, u32>,
    pub ledger: Option<Record<Ledger>>,
    pub configs: Vec<Config>,
    pub client_service: Option<ClientService>,
    has_nodes_service: bool,
    pub min_available: Option<i32>,
    pub sets: BTreeMap<String, KubeSet>,
    pub pods: BTreeMap<String, KubePod>,
    /// By the name of the pod.
    pub claims: BTreeMap<String, KubeClaim>,
    /// The names of claims that are not the cluster's.
    other_claims: Vec<String>,
    pub jobs: Vec<(LiveJob, String, Tool)>,
    pub hosts: Vec<Host>,
    pub outside: backups::Outside,

    /// One for each volume that was ever made. A node's id is its place here.
    pub nodes: Vec<Node>,
    pub state: Option<State>,
    /// A master that has been cut off, and the view that it still gives.
    deposed: Option<(usize, Overview)>,

    /// Copies make no progress.
    pub is_throttled: bool,
    /// The operator reaches no node.
    pub is_blind: bool,
    /// Something has happened since the pass began that the operator cannot have known of.
    is_surprised: bool,
    /// The members when the pass began.
    members_before: Ids,
    /// What happened, for the message of a failure.
    pub history: Vec<String>,
}

impl World {
    pub fn new(random: Option<Random>) -> Self {
        Self { random, hosts: vec![Host::Up; 3], ..Default::default() }
    }

    /// Lets every controller, kubelet and node take a turn.
    pub fn tick(&mut self) {
        self.now += TICK;
        self.run_controllers();
        self.run_kubelets();
        self.run_cluster();
        self.run_backups();
        self.check_data();
    }

    /// One pass of the operator. `meanwhile` runs between any two reads or writes, and returns whether the operator
    /// lives on. Returns the plan, if it got that far, and the steps that took effect.
    pub fn pass(&mut self, meanwhile: &mut dyn FnMut(&mut Self) -> bool) -> Option<(Plan, Vec<Step>)> {
        (self.is_surprised, self.members_before) = (false, self.members());
        let observed: Observed = self.observe(meanwhile)?;
        let desired = self.user.desired();
        let (mut plan, mut taken) = (plan(&desired, &observed), Vec::new());
        let finalizes = plan.tasks.iter().flatten().any(|step| matches!(step, Step::Finalize(_)));
        assert!(!finalizes || !plan.waits.is_empty(), "Ready while the format is about to rise");
        'tasks: for task in &plan.tasks {
            for step in task {
                // What it would write for a Cluster that is gone, the garbage collector takes away.
                if !meanwhile(self) || self.user.desired().uid != desired.uid {
                    break 'tasks;
                }
                let outcome = match step {
                    Step::Declare(_) | Step::Disown(_) => match self.declare(step, &observed, meanwhile) {
                        Some(outcome) => outcome.map_err(Some),
                        None => break 'tasks,
                    },
                    _ => self.take(step, &desired),
                };
                if let Err(refusal) = outcome {
                    plan.waits.extend(refusal);
                    break;
                }
                taken.push(step.clone());
            }
        }
        plan.waits.sort_by_key(|reason| reason.severity());
        Some((plan, taken))
    }

    /// The master, the voters and the disks that are left, for the message of a failure.
    pub fn summary(&self) -> String {
        let state = self.state.as_ref().map(|state| (state.uuid, state.master, state.voters.names(), state.format));
        let left = self.nodes.iter().enumerate().filter(|(_, node)| !node.is_destroyed);
        let line = |(id, node): (usize, &Node)| {
            let roles = node.process.as_ref().map(|own| own.roles.to_string());
            format!(
                "node {id} is {} of {:?}, with a log: {}, and runs as {roles:?}\n",
                node.name,
                node.cluster,
                node.log.is_some()
            )
        };
        format!("{}cluster, master, voters and format: {state:?}", left.map(line).collect::<String>())
    }

    /// Whether something that takes a while has got there in this tick.
    fn is_done(&mut self, percent: usize) -> bool {
        self.random.as_mut().is_none_or(|random| random.chance(percent))
    }

    fn target(&mut self, name: &str) -> Target {
        self.versions += 1;
        Target { name: name.into(), uid: self.versions.to_string(), version: self.versions.to_string() }
    }

    fn note(&mut self, what: impl std::fmt::Display) {
        self.history.push(format!("{:>5} {what}", self.now));
    }
}

/// Gives an object a new resource version.
fn touch(target: &mut Target) {
    target.version.push('+');
}
