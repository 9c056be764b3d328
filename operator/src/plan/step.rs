//! What the planner can ask for.

use std::fmt;

use k8s_openapi::apimachinery::pkg::apis::meta::v1::OwnerReference;

use crate::declared::{Change, Item};
use crate::desired::{Blueprint, Deleted, Registration, Schedule, Volume};
use crate::identity::Identity;
use crate::ledger::Ledger;
use crate::observe::{ClientService, Target};
use crate::units::Size;

/// One write, to Kubernetes or to the cluster. One that names a [`Target`] fails if that object has been replaced.
#[derive(Clone, Debug)]
pub enum Step {
    /// Create the identity record, or replace the version that was read.
    WriteIdentity(Option<Target>, Identity),
    /// Likewise the ledger.
    WriteLedger(Option<Target>, Ledger),
    /// Create or repair the headless Service.
    ApplyNodesService,
    /// Create or update the Service for clients.
    ApplyClientService(ClientService),
    /// Set how many pods must stay ready.
    ApplyBudget(i32),
    /// Create or adopt one revision's settings.
    ApplyConfig { set: String, blueprint: Blueprint },
    /// Delete the settings of a revision that no pod can use.
    DeleteConfig(Target),
    /// Create a StatefulSet, or give the version that was read another pod template.
    ApplySet { set: String, before: Option<Target>, blueprint: Blueprint, volume: Volume, replicas: i32 },
    /// Change the number of a StatefulSet's pods, and leave its template alone.
    Scale(Target, i32),
    /// Delete a StatefulSet but not its pods, since its claim template cannot be changed.
    OrphanSet(Target),
    /// Delete a StatefulSet with its pods.
    DeleteSet(Target),
    /// Let a deleted NodeSet go.
    ReleaseNodeSet(Deleted),
    /// Annotate a pod with its zone, or the digest of its credentials.
    TellPod { pod: Target, zone: Option<String>, credentials: Option<String> },
    /// Restart an outdated pod, if the disruption budget agrees.
    Evict(Target),
    /// Delete a pod without asking the budget.
    DeletePod(Target, PodFault),
    /// Replace a claim's owners, to follow `volumePolicy`.
    SetClaimOwners(Target, Vec<OwnerReference>),
    /// Note on a claim which node's data it holds.
    RecordNode(Target, String),
    /// Ask for a larger volume.
    Grow(Target, Size),
    /// Delete a claim that holds nothing which the cluster needs.
    DeleteClaim(Target, Cause),
    /// Tell the master that a node will restart or leave.
    Mark { node: String, name: String, mark: Mark },
    /// Withdraw that.
    Unmark { node: String },
    /// Let the cluster use the newest formats that every node knows.
    Finalize(u32),
    /// Run an offline tool on a pod's volume.
    RunJob { pod: String, blueprint: Blueprint, tool: Tool },
    /// Delete a recovery Job.
    DeleteJob(Target),
    /// Register a repository, which every node then tries.
    PutRepository(String, Registration),
    /// Forget a repository. Its snapshots stay where they are.
    DeleteRepository(String),
    /// Create or replace an SLM policy.
    PutSchedule(String, Schedule),
    /// Delete an SLM policy. Its snapshots stay.
    DeleteSchedule(String),
    /// Run an SLM policy now.
    TakeSnapshot(String),
    /// Restore all of this snapshot of `restoreFrom`.
    Restore(String),
    /// Try the shards again whose restore has failed.
    RetryShards,
    /// Write or remove something of `spec.declare`, and note that in the identity record.
    Declare(Change),
    /// Forget that these were the operator's.
    Disown(Vec<Item>),
}

/// Why a node goes, with its volume.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Cause {
    #[error("its NodeSet no longer asks for it")]
    Surplus,
    #[error("its volume has the wrong size or class")]
    Storage,
    #[error("it is to lose a role")]
    Roles,
    #[error("its claim is being deleted")]
    ClaimDeleted,
    #[error("its host is lost")]
    HostLost,
    #[error("the cluster starts over before it has formed")]
    Reset,
}

/// Why a pod can go without an eviction.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum PodFault {
    #[error("it is outdated and its node is not running")]
    NotRunning,
    #[error("it is outdated and its node is outside the cluster")]
    OutsideCluster,
    #[error("it is outdated and the cluster has not formed")]
    NotFormed,
    #[error("it is outdated and the master has reserved it")]
    Reserved,
    #[error("every pod must stop")]
    AllStop,
    #[error("it is to get a new volume")]
    Emptied,
    /// No kubelet will confirm this deletion, so it is forced.
    #[error("its host is lost")]
    HostLost,
}

/// What the master is told of a node.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mark {
    /// Its replicas wait for it, and nothing moves to it.
    Restart,
    /// Its shards and its vote move away.
    Remove,
    /// Likewise, and the record outlasts the pod: the node may still run where no one can stop it.
    Lost,
}

impl Mark {
    /// The `reason` of the shutdown record, by which the operator knows its own.
    pub fn reason(self) -> &'static str {
        match self {
            Self::Restart => "skerry-operator: restart",
            Self::Remove => "skerry-operator: removal",
            Self::Lost => "skerry-operator: lost host",
        }
    }

    pub(super) fn read(reason: &str) -> Option<Self> {
        [Self::Restart, Self::Remove, Self::Lost].into_iter().find(|mark| mark.reason() == reason)
    }
}

/// An offline tool of the node.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Tool {
    #[error("unsafe-bootstrap")]
    UnsafeBootstrap,
    #[error("detach-cluster")]
    DetachCluster,
}

impl Step {
    /// A fixed word for metrics and Events, and whether the step deserves an Event.
    pub fn kind(&self) -> (&'static str, bool) {
        match self {
            Self::WriteIdentity(..) | Self::WriteLedger(..) | Self::RecordNode(..) => ("Record", false),
            Self::ApplyNodesService | Self::ApplyClientService(_) | Self::ApplyConfig { .. } => ("Apply", false),
            Self::ApplyBudget(_) => ("Budget", false),
            Self::DeleteConfig(_) | Self::DeleteJob(_) | Self::Unmark { .. } => ("Tidy", false),
            Self::TellPod { .. } | Self::SetClaimOwners(..) => ("Annotate", false),
            Self::Mark { mark: Mark::Restart, .. } => ("Reserve", false),
            Self::ApplySet { .. } | Self::OrphanSet(_) => ("UpdateSet", true),
            Self::Scale(..) => ("Scale", true),
            Self::DeleteSet(_) | Self::ReleaseNodeSet(_) => ("RemoveSet", true),
            Self::Evict(_) => ("Evict", true),
            Self::DeletePod(..) => ("DeletePod", true),
            Self::Grow(..) => ("GrowVolume", true),
            Self::DeleteClaim(..) => ("DeleteClaim", true),
            Self::Mark { .. } => ("Drain", true),
            Self::Finalize(_) => ("Finalize", true),
            Self::RunJob { .. } => ("Recover", true),
            Self::PutRepository(..) | Self::PutSchedule(..) => ("Register", true),
            Self::DeleteRepository(_) | Self::DeleteSchedule(_) => ("Unregister", true),
            Self::TakeSnapshot(_) => ("Snapshot", true),
            Self::Restore(_) | Self::RetryShards => ("Restore", true),
            Self::Declare(change) if change.is_removal() => ("Undeclare", true),
            Self::Declare(_) => ("Declare", true),
            Self::Disown(_) => ("Record", false),
        }
    }

    /// Whether it is a call about repositories, schedules or snapshots.
    pub fn concerns_backups(&self) -> bool {
        matches!(
            self,
            Self::PutRepository(..)
                | Self::DeleteRepository(_)
                | Self::PutSchedule(..)
                | Self::DeleteSchedule(_)
                | Self::TakeSnapshot(_)
                | Self::Restore(_)
                | Self::RetryShards
        )
    }
}

impl fmt::Display for Step {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::WriteIdentity(..) => write!(f, "record the cluster's identity"),
            Self::WriteLedger(..) => write!(f, "record good and failed revisions"),
            Self::ApplyNodesService => write!(f, "apply the headless Service"),
            Self::ApplyClientService(_) => write!(f, "apply the client Service"),
            Self::ApplyBudget(pods) => write!(f, "set the disruption budget's minAvailable to {pods}"),
            Self::ApplyConfig { set, blueprint } => write!(f, "apply revision {} of {set}", blueprint.revision),
            Self::DeleteConfig(config) => write!(f, "delete unused ConfigMap {}", config.name),
            Self::ApplySet { set, blueprint, replicas, .. } => {
                write!(f, "apply StatefulSet {set} with {replicas} pod(s) of revision {}", blueprint.revision)
            }
            Self::Scale(set, replicas) => write!(f, "scale StatefulSet {} to {replicas}", set.name),
            Self::OrphanSet(set) => write!(f, "replace StatefulSet {} under its pods, for new storage", set.name),
            Self::DeleteSet(set) => write!(f, "delete StatefulSet {}", set.name),
            Self::ReleaseNodeSet(set) => write!(f, "let NodeSet {} go", set.target.name),
            Self::TellPod { pod, .. } => write!(f, "annotate pod {}", pod.name),
            Self::Evict(pod) => write!(f, "evict outdated pod {}", pod.name),
            Self::DeletePod(pod, fault) => write!(f, "delete pod {}, as {fault}", pod.name),
            Self::SetClaimOwners(claim, _) => write!(f, "apply volumePolicy to claim {}", claim.name),
            Self::RecordNode(claim, _) => write!(f, "note the node of claim {}", claim.name),
            Self::Grow(claim, size) => write!(f, "grow claim {} to {size}", claim.name),
            Self::DeleteClaim(claim, cause) => write!(f, "delete claim {}, whose node goes as {cause}", claim.name),
            Self::Mark { name, mark: Mark::Restart, .. } => write!(f, "reserve node {name} for a restart"),
            Self::Mark { name, .. } => write!(f, "drain node {name}"),
            Self::Unmark { node } => write!(f, "withdraw the shutdown record of node {node}"),
            Self::Finalize(format) => write!(f, "finalize the upgrade to format {format}"),
            Self::RunJob { pod, tool, .. } => write!(f, "run {tool} on the volume of {pod}"),
            Self::DeleteJob(job) => write!(f, "delete Job {}", job.name),
            Self::PutRepository(name, _) => write!(f, "register repository {name}"),
            Self::DeleteRepository(name) => write!(f, "unregister repository {name}, whose snapshots stay"),
            Self::PutSchedule(name, _) => write!(f, "put SLM policy {name}"),
            Self::DeleteSchedule(name) => write!(f, "delete SLM policy {name}, whose snapshots stay"),
            Self::TakeSnapshot(name) => write!(f, "take a snapshot of policy {name} before the image changes"),
            Self::Restore(snapshot) => write!(f, "restore snapshot {snapshot}"),
            Self::RetryShards => write!(f, "try the failed shards of the restore again"),
            Self::Declare(change) if change.is_removal() => write!(f, "remove {change}"),
            Self::Declare(change) => write!(f, "put {change}"),
            Self::Disown(items) => write!(f, "forget {} declared item(s) that the cluster lacks", items.len()),
        }
    }
}
