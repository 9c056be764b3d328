//! How the node finds the others, and how it watches them.

use std::{collections::BTreeSet, path::PathBuf, time::Duration};

use skerry_base::{
    Error, Result,
    settings::{self, ANY, Declared, Setting, Settings, Value},
};
use skerry_consensus::{CheckConfig, Discovery};
use skerry_state::Role;

use super::values::name;

const SINGLE_NODE: Setting<bool> = Setting::new("discovery.type", "multi-node", discovery_type);
const SEEDS: Setting<Vec<String>> = Setting::new("discovery.seed_hosts", "", settings::list);
const SEED_FILE: Setting<String> = Setting::new("discovery.seed_file", "", name);
const INITIAL_MASTERS: Setting<Vec<String>> = Setting::new("cluster.initial_master_nodes", "", settings::list);
pub(super) const LEADER_CHECK: CheckSettings = (
    Setting::new("cluster.fault_detection.leader_check.interval", "1s", period),
    Setting::new("cluster.fault_detection.leader_check.timeout", "1s", period),
    Setting::new("cluster.fault_detection.leader_check.retry_count", "3", settings::integer::<1, ANY>),
);
pub(super) const FOLLOWER_CHECK: CheckSettings = (
    Setting::new("cluster.fault_detection.follower_check.interval", "1s", period),
    Setting::new("cluster.fault_detection.follower_check.timeout", "1s", period),
    Setting::new("cluster.fault_detection.follower_check.retry_count", "3", settings::integer::<1, ANY>),
);

pub(super) const ALL: &[&dyn Declared] = &[
    &SINGLE_NODE,
    &SEEDS,
    &SEED_FILE,
    &INITIAL_MASTERS,
    &LEADER_CHECK.0,
    &LEADER_CHECK.1,
    &LEADER_CHECK.2,
    &FOLLOWER_CHECK.0,
    &FOLLOWER_CHECK.1,
    &FOLLOWER_CHECK.2,
];

type CheckSettings = (Setting<Duration>, Setting<Duration>, Setting<u32>);

/// Where to look, and whether the node forms a cluster alone only because no setting says.
pub(super) fn read(given: &Settings, node_name: &str, roles: &BTreeSet<Role>) -> Result<(Discovery, bool)> {
    let mut discovery = Discovery {
        seeds: SEEDS.get(given)?.iter().map(|seed| seed.parse()).collect::<Result<_>>()?,
        seed_file: SEED_FILE.given(given)?.map(PathBuf::from),
        initial_masters: INITIAL_MASTERS.get(given)?,
        single_node: SINGLE_NODE.get(given)?,
    };
    let seeks = SEEDS.given(given)?.is_some() || discovery.seed_file.is_some() || !discovery.initial_masters.is_empty();
    if discovery.single_node && !discovery.initial_masters.is_empty() {
        let reason =
            format!("setting [{}] is not allowed when [{}] is [single-node]", INITIAL_MASTERS.name, SINGLE_NODE.name);
        return Err(Error::illegal_argument(reason));
    }
    if discovery.single_node || !seeks {
        if !roles.contains(&Role::Master) || roles.contains(&Role::VotingOnly) {
            return Err(Error::illegal_argument(format!(
                "a node that is a cluster by itself needs the role [master], without [voting_only]; to join others, set [{}]",
                SEEDS.name
            )));
        }
        discovery.initial_masters = vec![node_name.to_owned()];
    }
    let is_alone_by_default = !discovery.single_node && !seeks;
    Ok((discovery, is_alone_by_default))
}

pub(super) fn check((interval, timeout, retries): &CheckSettings, given: &Settings) -> Result<CheckConfig> {
    Ok(CheckConfig { interval: interval.get(given)?, timeout: timeout.get(given)?, retries: retries.get(given)? })
}

fn period(name: &str, value: &Value) -> Result<Duration> {
    let period = Some(settings::duration(name, value)?).filter(|period| *period >= Duration::from_millis(10));
    period.ok_or_else(|| settings::invalid(name, value, ">= 10ms"))
}

fn discovery_type(name: &str, value: &Value) -> Result<bool> {
    match settings::text(name, value)?.as_str() {
        "single-node" => Ok(true),
        "multi-node" | "zen" => Ok(false),
        _ => Err(settings::invalid(name, value, "[single-node] or [multi-node]")),
    }
}
