//! The settings, shared by indices and the cluster, that say where and when shards may be placed.

use std::net::IpAddr;

use skerry_base::{
    Result, pattern,
    settings::{self, Settings, Value, one_of},
};

use crate::{Node, Role};

/// The `require`, `include` and `exclude` settings of one scope.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Filters {
    /// A node must match all of these.
    pub require: Vec<Filter>,
    /// A node must match one of these, if there are any.
    pub include: Vec<Filter>,
    /// A node must match none of these.
    pub exclude: Vec<Filter>,
}

/// An attribute of nodes, and patterns for its value.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Filter {
    pub attribute: String,
    pub patterns: Vec<String>,
}

const BUILT_IN: [&str; 7] = ["_name", "_id", "_ip", "_host_ip", "_publish_ip", "_host", "_tier"];

impl Filters {
    /// Whether `name` is a filter under `prefix`.
    pub(crate) fn knows(prefix: &str, name: &str) -> bool {
        let rest = name.strip_prefix(prefix).unwrap_or_default();
        [".require.", ".include.", ".exclude."].into_iter().any(|kind| rest.starts_with(kind))
    }

    /// Takes every `PREFIX.require.*`, `PREFIX.include.*` and `PREFIX.exclude.*` out of `settings`.
    pub(crate) fn take(prefix: &str, settings: &mut Settings) -> Result<Self> {
        let mut take = |kind: &str| -> Result<Vec<Filter>> {
            let prefix = format!("{prefix}.{kind}.");
            let mut filters = Vec::new();
            for (name, value) in settings.0.extract_if(.., |name, _| name.starts_with(&prefix)) {
                let attribute = name[prefix.len()..].to_owned();
                if attribute.starts_with('_') && !BUILT_IN.contains(&attribute.as_str()) {
                    return Err(settings::invalid(
                        &name,
                        &value,
                        &format!("for a node attribute or one of {BUILT_IN:?}"),
                    ));
                }
                let mut patterns = settings::list(&name, &value)?;
                if matches!(attribute.as_str(), "_ip" | "_host_ip" | "_publish_ip") {
                    // An IPv6 address has many spellings, and patterns are matched as text.
                    for pattern in patterns.iter_mut().filter(|pattern| !pattern.contains('*')) {
                        let invalid = |_| settings::invalid(&name, &value, "IP addresses, or patterns with [*]");
                        *pattern = pattern.parse::<IpAddr>().map_err(invalid)?.to_string();
                    }
                }
                filters.push(Filter { attribute, patterns });
            }
            filters.retain(|filter| !filter.patterns.is_empty());
            Ok(filters)
        };
        Ok(Self { require: take("require")?, include: take("include")?, exclude: take("exclude")? })
    }
}

impl Filter {
    /// Whether the node's value matches any pattern.
    pub fn matches_any(&self, node: &Node) -> bool {
        self.patterns.iter().any(|pattern| self.matches(pattern, node))
    }

    /// Whether the node's value matches every pattern.
    pub fn matches_all(&self, node: &Node) -> bool {
        self.patterns.iter().all(|pattern| self.matches(pattern, node))
    }

    fn matches(&self, pattern: &str, node: &Node) -> bool {
        let matches = |value: &str| pattern::matches(pattern, value);
        match self.attribute.as_str() {
            "_name" => matches(&node.name),
            "_id" => matches(&node.id.to_string()),
            "_ip" | "_host_ip" | "_publish_ip" => matches(&node.transport_address.ip().to_string()),
            "_host" => matches(&node.host) || matches(&node.transport_address.ip().to_string()),
            "_tier" => Role::all().any(|tier| node.is_in_tier(tier) && matches(tier.name())),
            attribute => node.attributes.get(attribute).is_some_and(|value| matches(value)),
        }
    }
}

/// Which copies may be assigned. A primary may always be opened from its own disk.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Allocate {
    All,
    Primaries,
    NewPrimaries,
    None,
}

/// Which copies may be moved for balance.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rebalance {
    All,
    Primaries,
    Replicas,
    None,
}

pub(crate) fn allocate(name: &str, value: &Value) -> Result<Allocate> {
    use Allocate::*;
    one_of(name, value, &[("all", All), ("primaries", Primaries), ("new_primaries", NewPrimaries), ("none", None)])
}

pub(crate) fn rebalance(name: &str, value: &Value) -> Result<Rebalance> {
    use Rebalance::*;
    one_of(name, value, &[("all", All), ("primaries", Primaries), ("replicas", Replicas), ("none", None)])
}
