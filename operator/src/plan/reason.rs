//! Why a cluster is not yet as specified.

use std::fmt::Display;

use skerry_api::ShardName;

use super::{Cause, Hitch, Obstacle};
use crate::desired::Invalid;
use crate::names;
use crate::resources::{Ability, Roles};
use crate::units::Size;

/// Something that the operator waits for. `Display` gives the words of the Ready condition.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Reason {
    #[error("spec.paused is set")]
    Paused,
    #[error("{0}; nothing changes until this is corrected")]
    Invalid(Invalid),
    #[error("{0}")]
    Credentials(String),
    #[error("Cluster {0} does not exist in this namespace")]
    NoCluster(String),
    #[error("no NodeSet of this Cluster has a node that can be elected master")]
    NoMaster,
    #[error("pod {pod} belongs to cluster {found}, not to {expected}; to start it empty, delete its claim and the pod")]
    ForeignNode { pod: String, found: String, expected: String },
    #[error("{0} exists and does not belong to this Cluster; delete it, or use another name")]
    NameTaken(String),

    #[error("{0} is left from an earlier Cluster of this name and is still being deleted")]
    Leftover(String),
    #[error("the masters changed or a volume was lost before the cluster formed, so it starts over")]
    MastersChanged,
    #[error("the nodes {} have yet to form the cluster", .0.join(", "))]
    Forming(Vec<String>),
    #[error(
        "claims were already there, so the nodes must bring back their cluster; to start empty, delete the Cluster and its claims"
    )]
    Reforming,

    #[error("pod {pod} does not exist yet; if this lasts, describe StatefulSet {set}")]
    PodMissing { set: String, pod: String },
    #[error("pod {pod} is not ready{}", .trouble.as_ref().map(|words| format!(" ({words})")).unwrap_or_default())]
    PodNotReady { set: String, pod: String, trouble: Option<String> },
    #[error("pod {pod} has not joined the cluster")]
    NotJoined { set: String, pod: String },
    #[error("pod {pod} does not answer the operator on port {}", names::HTTP_PORT)]
    NoAnswer { set: String, pod: String },
    #[error(
        "pod {pod} has its volume on host {host}, which is unreachable; delete the host from Kubernetes if it is gone for good"
    )]
    HostSilent { set: String, pod: String, host: String },

    #[error("NodeSet {set} has {count} outdated pod(s) to restart")]
    Outdated { set: String, count: usize },
    #[error("the disruption budget does not allow evicting pod {0} yet")]
    BudgetClosed(String),
    #[error("NodeSet {set} keeps its last good revision until the spec changes, as pod {pod} did not rejoin: {error}")]
    RolledBack { set: String, pod: String, error: String },
    #[error("NodeSet {set} keeps its last good revision, as the same change failed in NodeSet {failed}")]
    HeldBack { set: String, failed: String },
    #[error("the data no longer allows this downgrade of NodeSet {set}, so put the image back; pod {pod}: {error}")]
    Downgrade { set: String, pod: String, error: String },

    #[error("pod {pod} goes, as {cause}: {progress}")]
    Draining { set: String, pod: String, cause: Cause, progress: String },
    #[error("pod {pod} cannot be drained: {obstacle}")]
    DrainStalled { set: String, pod: String, obstacle: String },
    #[error("NodeSet {set} has {count} volume(s) to replace, one at a time, as for {pod} {cause}")]
    Replacing { set: String, count: usize, pod: String, cause: Cause },
    #[error("pod {pod} stays, since no other node would be left to {ability}; add one")]
    LastOfKind { set: String, pod: String, ability: Ability },
    #[error("pod {pod} keeps its volume, since no other node can {ability}; raise updateStrategy.maxSurge, or add one")]
    NeedsSurge { set: String, pod: String, ability: Ability },
    #[error("NodeSet {set} keeps the roles {kept}, since no other node would be left to {ability}; add one")]
    RolesHeld { set: String, kept: Roles, ability: Ability },
    #[error("NodeSet {set} keeps the roles {kept} until another node that can be elected has joined")]
    RolesWait { set: String, kept: Roles },
    #[error(
        "claim {} is kept, since it may hold the only good copy of {shard}; bring its node back, or give the shard up",
        names::claim(.pod)
    )]
    DataAtRisk { set: String, pod: String, shard: ShardName },
    #[error("NodeSet {0} is deleted, and the last of its objects are going")]
    SetGoing(String),

    #[error("claim {claim} is growing from {capacity} to {wanted}")]
    Growing { set: String, claim: String, capacity: Size, wanted: Size },
    #[error("claim {claim} has not grown to {wanted}: {why}; putting the old size back is accepted")]
    GrowthFailed { set: String, claim: String, wanted: Size, why: String },

    #[error("no elected master answers, so no running node is restarted or removed")]
    ClusterUnknown,
    #[error("the cluster may need claim {claim}, whose NodeSet {owner} does not exist; apply it again")]
    Stranded { claim: String, owner: String },
    #[error("only {present} of {wanted} voters are in the cluster")]
    QuorumDegraded { present: usize, wanted: usize },
    #[error("the set of voters is not yet what it should be")]
    VotesMoving,
    #[error("shard {0} misses a copy")]
    ShardDegraded(ShardName),
    #[error(
        "most masters' disks are lost; to start again from {survivor}, which may lose recent writes, annotate the Cluster with {}={uuid}",
        names::RECOVER
    )]
    QuorumLost { uuid: String, survivor: String },
    #[error("every master's disk is lost; to start empty, delete the Cluster and its claims")]
    NoSurvivor,
    #[error(
        "most masters' disks are lost, and the survivor {0} cannot be elected; give its NodeSet the role master without voting_only"
    )]
    SurvivorCannotLead(String),
    #[error("the cluster is being recovered: {0}")]
    Recovering(String),
    #[error("Job {0} has failed; read its log, and delete it to try again")]
    RecoveryFailed(String),

    /// This one concerns only the SnapshotPolicy, and leaves the Cluster Ready.
    #[error("SnapshotPolicy {0}: {1}")]
    Policy(String, Obstacle),
    #[error("restoreFrom: {0}")]
    Source(Obstacle),
    #[error("{0}")]
    Restoring(String),
    #[error(
        "{count} shard(s) of snapshot {snapshot} cannot be restored, and are tried again every two minutes: {shards}"
    )]
    RestoreFailed { snapshot: String, count: usize, shards: String },
    #[error("the new image waits for a snapshot by SnapshotPolicy {policy}: {progress}")]
    SnapshotFirst { policy: String, progress: String },
    #[error(
        "the new image waits for a snapshot by SnapshotPolicy {policy}, which is overdue; mend it, or set updateStrategy.skipSnapshot: {progress}"
    )]
    SnapshotOverdue { policy: String, progress: String },

    /// This one concerns no NodeSet.
    #[error("{0}: {1}")]
    Declared(String, Hitch),

    #[error("{0}")]
    Working(String),
    #[error("cannot {step}: {error}")]
    Failed { step: String, error: String },
    #[error("Kubernetes refuses to {step}: {error}")]
    Refused { step: String, error: String },
}

/// How much attention a reason needs, the most first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Severity {
    /// Only a person can end it.
    Stalled,
    /// The cluster as a whole is starting, or does not answer.
    Down,
    /// A change is under way.
    Changing,
    /// Something is missing that should come back by itself.
    Degraded,
}

impl Reason {
    /// About `spec.declare`, one of its kinds, or some items.
    pub fn declared(subject: impl Display, hitch: Hitch) -> Self {
        Self::Declared(subject.to_string(), hitch)
    }

    /// The condition's `reason`: a word for programs to match.
    pub fn code(&self) -> &'static str {
        self.class().0
    }

    /// How much attention it needs.
    pub fn severity(&self) -> Severity {
        self.class().1
    }

    fn class(&self) -> (&'static str, Severity) {
        use Severity::*;
        match self {
            Self::Paused => ("Paused", Down),
            Self::Invalid(_) => ("InvalidSpec", Stalled),
            // Resources may be applied in any order, so these three may only be early.
            Self::Credentials(_) => ("WaitingForSecret", Degraded),
            Self::NoCluster(_) => ("NoCluster", Down),
            Self::NoMaster => ("NoMaster", Down),
            Self::ForeignNode { .. } => ("ForeignNode", Stalled),
            Self::NameTaken(_) => ("NameTaken", Stalled),
            Self::Leftover(_) | Self::MastersChanged | Self::Forming(_) | Self::Reforming => ("Forming", Down),
            Self::PodMissing { .. } | Self::PodNotReady { .. } | Self::NotJoined { .. } | Self::NoAnswer { .. } => {
                ("WaitingForPods", Degraded)
            }
            Self::HostSilent { .. } => ("HostUnreachable", Degraded),
            Self::Outdated { .. } | Self::BudgetClosed(_) => ("Rolling", Changing),
            Self::RolledBack { .. } | Self::HeldBack { .. } => ("RolledBack", Stalled),
            Self::Downgrade { .. } => ("DowngradeRefused", Stalled),
            Self::Draining { cause: Cause::HostLost, .. } => ("HostLost", Changing),
            Self::Draining { cause: Cause::Surplus, .. } | Self::SetGoing(_) => ("Draining", Changing),
            Self::Draining { .. } | Self::Replacing { .. } | Self::RolesWait { .. } => ("ReplacingVolumes", Changing),
            Self::DrainStalled { .. } => ("DrainStalled", Stalled),
            Self::LastOfKind { .. } | Self::NeedsSurge { .. } | Self::RolesHeld { .. } => ("ChangeHeld", Stalled),
            Self::DataAtRisk { .. } => ("DataAtRisk", Stalled),
            Self::Growing { .. } => ("GrowingVolumes", Changing),
            Self::GrowthFailed { .. } => ("GrowthFailed", Stalled),
            Self::ClusterUnknown | Self::Stranded { .. } => ("ClusterUnknown", Down),
            Self::QuorumDegraded { .. } | Self::VotesMoving | Self::ShardDegraded(_) => ("Degraded", Degraded),
            Self::QuorumLost { .. } | Self::NoSurvivor | Self::SurvivorCannotLead(_) => ("QuorumLost", Stalled),
            Self::Recovering(_) => ("Recovering", Down),
            Self::RecoveryFailed(_) => ("RecoveryFailed", Stalled),
            Self::Policy(_, obstacle) | Self::Source(obstacle) => obstacle.class(),
            Self::Restoring(_) => ("Restoring", Down),
            Self::RestoreFailed { .. } => ("RestoreFailed", Stalled),
            Self::SnapshotFirst { .. } => ("SnapshotFirst", Changing),
            Self::SnapshotOverdue { .. } => ("SnapshotOverdue", Stalled),
            Self::Declared(_, hitch) => hitch.class(),
            Self::Working(_) => ("Reconciling", Changing),
            Self::Failed { .. } => ("StepFailed", Down),
            Self::Refused { .. } => ("Refused", Stalled),
        }
    }

    /// Whether a step that ends so has not failed, but only has to wait.
    pub fn is_put_off(&self) -> bool {
        matches!(self, Self::Working(_) | Self::BudgetClosed(_)) || self.obstacle() == Some(&Obstacle::Trying)
    }

    /// The SnapshotPolicy that this concerns, in place of the Cluster.
    pub fn policy(&self) -> Option<&str> {
        if let Self::Policy(name, _) = self { Some(name) } else { None }
    }

    /// The part of `spec.declare` that this concerns.
    pub fn declaration(&self) -> Option<&str> {
        if let Self::Declared(subject, _) = self { Some(subject) } else { None }
    }

    /// What stands in the way of a repository.
    pub fn obstacle(&self) -> Option<&Obstacle> {
        if let Self::Policy(_, obstacle) | Self::Source(obstacle) = self { Some(obstacle) } else { None }
    }

    /// The one NodeSet that this concerns; `None` if it concerns the whole cluster.
    pub fn set(&self) -> Option<&str> {
        match self {
            Self::PodMissing { set, .. }
            | Self::PodNotReady { set, .. }
            | Self::NotJoined { set, .. }
            | Self::NoAnswer { set, .. }
            | Self::HostSilent { set, .. }
            | Self::Outdated { set, .. }
            | Self::RolledBack { set, .. }
            | Self::HeldBack { set, .. }
            | Self::Downgrade { set, .. }
            | Self::Draining { set, .. }
            | Self::DrainStalled { set, .. }
            | Self::Replacing { set, .. }
            | Self::LastOfKind { set, .. }
            | Self::NeedsSurge { set, .. }
            | Self::RolesHeld { set, .. }
            | Self::RolesWait { set, .. }
            | Self::DataAtRisk { set, .. }
            | Self::SetGoing(set)
            | Self::Growing { set, .. }
            | Self::GrowthFailed { set, .. } => Some(set),
            _ => None,
        }
    }
}
