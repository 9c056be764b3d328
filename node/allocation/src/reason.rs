//! Why a decider says no or not yet. It is data until someone asks for the words.

use std::fmt;

use serde::{Deserialize, Serialize};
use skerry_base::units::ByteSize;
use skerry_state::Role;

/// Whether a setting is the index's or the cluster's.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Scope {
    Index,
    Cluster,
}

/// Which of the three filters a node fails.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum FilterKind {
    Require,
    Include,
    Exclude,
}

/// A decider's reason. Its words name the setting at fault.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Reason {
    SameShard,
    NotInSync,
    PrimaryNotStarted,
    Disabled(Scope),
    Filter(Scope, FilterKind),
    Tier { wanted: Option<Role> },
    BeingRemoved,
    Restarting,
    ShardsPerNode { scope: Scope, limit: u32 },
    NoAttribute(String),
    ZoneFull { attribute: String, value: String, limit: usize },
    Watermark { is_high: bool, free: u64, needed: u64 },
    TooManyFailures(u32),
    RestoreFailed(String),
    Opening(u32),
    Incoming(u32),
    Outgoing(u32),
    FrozenOnly,
}

impl fmt::Display for Scope {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if *self == Self::Index { "index" } else { "cluster" })
    }
}

impl fmt::Display for Reason {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const ALLOCATION: &str = "routing.allocation";
        match self {
            Self::SameShard => f.write_str("a copy of this shard is already allocated to this node"),
            Self::NotInSync => f.write_str("this node has no copy of the shard with every acknowledged write"),
            Self::PrimaryNotStarted => f.write_str("the primary of this replica is not yet active"),
            Self::Disabled(scope) => write!(f, "the setting [{scope}.{ALLOCATION}.enable] forbids it"),
            Self::Filter(scope, FilterKind::Require) => {
                write!(f, "the node does not match [{scope}.{ALLOCATION}.require]")
            }
            Self::Filter(scope, FilterKind::Include) => {
                write!(f, "the node does not match [{scope}.{ALLOCATION}.include]")
            }
            Self::Filter(scope, FilterKind::Exclude) => write!(f, "the node matches [{scope}.{ALLOCATION}.exclude]"),
            Self::Tier { wanted: Some(tier) } => {
                write!(f, "[index.{ALLOCATION}.include._tier_preference] asks for the role [{}]", tier.name())
            }
            Self::Tier { wanted: None } => {
                write!(f, "no node is in any tier of [index.{ALLOCATION}.include._tier_preference]")
            }
            Self::FrozenOnly => f.write_str(
                "the node's only data role is [data_frozen], so it holds only indices mounted with [shared_cache]",
            ),
            Self::BeingRemoved => f.write_str("the node is marked for removal by the shutdown API"),
            Self::Restarting => f.write_str("the node is marked for a restart by the shutdown API"),
            Self::ShardsPerNode { scope, limit } => {
                write!(f, "the node is at the limit [{scope}.{ALLOCATION}.total_shards_per_node={limit}]")
            }
            Self::NoAttribute(attribute) => {
                write!(f, "the node lacks the attribute [{attribute}] of [cluster.{ALLOCATION}.awareness.attributes]")
            }
            Self::ZoneFull { attribute, value, limit } => write!(
                f,
                "[cluster.{ALLOCATION}.awareness.attributes] allows [{limit}] copies of this shard on nodes with [{attribute}={value}]"
            ),
            Self::Watermark { is_high, free, needed } => write!(
                f,
                "the disk would have [{}] free, and [cluster.{ALLOCATION}.disk.watermark.{}] asks for [{}]",
                ByteSize(*free),
                if *is_high { "high" } else { "low" },
                ByteSize(*needed)
            ),
            Self::TooManyFailures(limit) => write!(
                f,
                "the shard has failed [index.allocation.max_retries={limit}] times; POST /_cluster/reroute?retry_failed tries again"
            ),
            Self::RestoreFailed(why) => write!(
                f,
                "the shard could not be restored: {why}; delete or close the index and restore it from another \
                 snapshot, or mend the repository and POST /_cluster/reroute?retry_failed"
            ),
            Self::Opening(limit) => {
                write!(f, "the node is at [cluster.{ALLOCATION}.node_initial_primaries_recoveries={limit}]")
            }
            Self::Incoming(limit) => {
                write!(f, "the node is at [cluster.{ALLOCATION}.node_concurrent_incoming_recoveries={limit}]")
            }
            Self::Outgoing(limit) => {
                write!(f, "the primary's node is at [cluster.{ALLOCATION}.node_concurrent_outgoing_recoveries={limit}]")
            }
        }
    }
}
