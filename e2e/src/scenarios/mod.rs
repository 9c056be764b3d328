//! The Kubernetes tests. Each is a story in a namespace of its own, most of them about one Cluster named `logs`.

mod backups;
mod debugging;
mod deletion;
mod failover;
mod failures;
mod figures;
mod first_cluster;
mod maintenance;
mod operator;
mod overlay;
mod overload;
mod packaging;
mod release;
mod removals;
mod rolls;
mod security;
pub mod soak;
mod tiers;
mod topology;
mod upgrades;
mod volumes;

use anyhow::Result;
use futures::future::LocalBoxFuture;

use crate::kubernetes::Namespace;

/// A Kubernetes test.
pub struct Scenario {
    /// The name that `e2e/run` takes.
    pub name: &'static str,
    /// The test itself.
    pub story: for<'a> fn(&'a Namespace<'a>) -> LocalBoxFuture<'a, Result<()>>,
    needs: &'static [Needs],
}

/// What a test needs beyond any Kubernetes with three zones.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Needs {
    /// The lab's faults or storage classes, or the right to disturb hosts.
    Lab,
    /// That no other test runs, since it disturbs hosts or the operator, or needs the processors to keep its times.
    Solitude,
    /// The build with newer formats.
    NextImage,
    /// An S3 server.
    S3,
    /// To be asked for by name, since it takes an hour.
    Name,
}

impl Scenario {
    /// Whether the test needs this.
    pub fn needs(&self, need: Needs) -> bool {
        self.needs.contains(&need)
    }
}

macro_rules! scenarios {
    ($($name:literal => $story:path $([$($need:ident),+])?,)+) => {
        &[$(Scenario { name: $name, story: |here| Box::pin($story(here)), needs: &[$($(Needs::$need),+)?] }),+]
    };
}

/// Every test, in the order in which they start. The long ones come first, so that short ones fill the end.
pub const ALL: &[Scenario] = scenarios![
    "first-cluster" => first_cluster::run,
    "short-certificates" => security::short_certificates,
    "disaster" => backups::disaster [Lab, S3],
    "failover" => failover::run,
    "remote-clusters" => failover::links,
    "backup-upkeep" => backups::upkeep [Lab, S3],
    "damaged-restore" => backups::damaged_restore [Lab, S3],
    "shared-volume" => backups::shared_volume [Lab],
    "upgrade" => upgrades::upgrade [NextImage],
    "upgrade-goes-back" => upgrades::goes_back [NextImage],
    "refused-downgrade" => upgrades::refused_downgrade [NextImage],
    "rollback" => upgrades::rollback,
    "roll-config" => rolls::config,
    "restart-annotation" => rolls::annotation,
    "roll-under-search" => rolls::under_search,
    "wide-roll" => rolls::wide,
    "plan-and-pause" => rolls::plan_and_pause,
    "scale" => removals::scale,
    "delete-node-set" => removals::delete_node_set,
    "rename-node-set" => removals::rename_node_set,
    "change-roles" => removals::change_roles,
    "held-removals" => removals::held,
    "drain-then-roll" => removals::drain_then_roll,
    "unknown-is-not-empty" => removals::unknown_is_not_empty [Lab],
    "grow-volumes" => volumes::grow [Lab],
    "grow-unasked" => volumes::grow_unasked [Lab],
    "refused-growth" => volumes::refused_growth [Lab],
    "smaller-volumes" => volumes::smaller,
    "other-storage-class" => volumes::other_class [Lab],
    "degraded-budget" => maintenance::degraded_budget,
    "all-pods-gone" => failures::all_pods_gone,
    "lost-masters" => failures::lost_masters,
    "reinstall" => deletion::reinstall,
    "delete-namespace" => deletion::delete_namespace,
    "delete-volumes" => deletion::delete_volumes,
    "secure-by-default" => security::by_default,
    "own-certificate" => security::own_certificate,
    "declared-users" => security::declared_users,
    "tls-disabled" => security::tls_disabled,
    "zones" => topology::zones [Lab],
    "strict-hosts" => topology::strict_hosts [Lab],
    "client-service" => topology::client_service [Lab],
    "offline-tools" => debugging::offline_tools,
    "dry-runs" => packaging::dry_runs,
    "chart" => packaging::chart,
    "overlay-hot-warm-cold" => packaging::hot_warm_cold [Lab, S3],
    "tiers" => tiers::run [Lab, S3, Solitude],
    "overlay-kind" => packaging::kind [Lab, Solitude],
    "release" => release::run [Lab, Solitude],
    "drain-workers" => maintenance::drain_workers [Lab, Solitude],
    "deleted-host" => failures::deleted_host [Lab, Solitude],
    "unreachable-host" => failures::unreachable_host [Lab, Solitude],
    "roll-leaves-no-trace" => operator::roll_leaves_no_trace [Lab, Solitude],
    "namespaced-operator" => operator::namespaced [Lab, Solitude],
    "uninstall-operator" => operator::uninstall [Lab, Solitude],
    "overload" => overload::run [Lab, Solitude],
    "figures" => figures::run [Lab, Solitude],
    "soak" => soak::run [Lab, S3, NextImage, Solitude, Name],
];

/// One node that is only the master, for tests that leave it alone.
const ONE_MASTER: (&str, &str) = ("master", "count: 1, roles: [master]");
/// A spec that restarts every node, and shows in `_cat/nodeattrs`.
const NEW_RACK: &str = "config: {node.attr.rack: r2}";
