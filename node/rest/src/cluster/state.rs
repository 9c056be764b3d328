//! `_cluster/state` and `_cluster/pending_tasks`.

use std::{
    collections::{BTreeMap, BTreeSet},
    sync::Arc,
};

use serde_json::{Value, json};
use skerry_actions::{Freshness, Wildcards};
use skerry_base::{NodeId, Result, env::Pool, units::format_duration};
use skerry_consensus::PendingTask;
use skerry_master::queries::Voters;
use skerry_state::{Block, ClusterState, Index, RolledOver, Vacancy, VotingExclusion};

use super::{Placement, nodes};
use crate::{
    common::{self, EXPRESSION, FRESHNESS, settings_json},
    indices::all_settings,
    kit::{ClusterPrivilege, Reply, Request, Route},
};

pub const METRICS: [&str; 7] =
    ["version", "master_node", "blocks", "nodes", "metadata", "routing_table", "routing_nodes"];
pub const LACKING: &str = "customs";

pub fn routes() -> Vec<Route> {
    vec![
        Route::read(
            &["GET /_cluster/state", "GET /_cluster/state/{metric}", "GET /_cluster/state/{metric}/{index}"],
            get,
        )
        .needs(ClusterPrivilege::Monitor)
        .takes(FRESHNESS)
        .takes(EXPRESSION)
        .takes("flat_settings")
        .lacks("wait_for_metadata_version wait_for_timeout"),
        Route::read(&["GET /_cluster/pending_tasks"], pending_tasks).needs(ClusterPrivilege::Monitor).takes(FRESHNESS),
    ]
}

/// The parts of a state that a request asks for.
pub struct StateView {
    pub state: Arc<ClusterState>,
    pub indices: Vec<Arc<Index>>,
    pub metrics: Vec<&'static str>,
    /// Only the master knows them for sure.
    pub voters: Option<BTreeSet<NodeId>>,
    pub flat_settings: bool,
}

async fn get(request: Request) -> Result<Reply> {
    let Request { actions, params, .. } = &request;
    let (metrics, freshness) = (common::metrics(params.list("metric"), &METRICS, LACKING)?, common::freshness(params)?);
    let (state, mut expression) = (actions.state(freshness).await?, common::definitions(params, Wildcards::ALL)?);
    expression.ignore_unavailable = params.flag("ignore_unavailable", true)?;
    let voters = if metrics.contains(&"metadata") && freshness != Freshness::Local {
        Some(actions.master().ask(Voters, params.deadline("master_timeout", 30)?).await?)
    } else {
        None
    };
    let (cost, name) = (state.shards.len() * 1024, actions.cluster().name().to_owned());
    let flat_settings = params.flag("flat_settings", false)?;
    let view = StateView { indices: expression.resolve(&state)?, state, metrics, voters, flat_settings };
    request.compute(Pool::Search, cost, move || Reply::json(&view.to_json(json!({ "cluster_name": name })))).await
}

impl StateView {
    /// Adds the parts to the object `json`.
    pub fn to_json(&self, mut json: Value) -> Value {
        let state = &self.state;
        json["cluster_uuid"] = json!(state.cluster_uuid());
        if self.metrics.contains(&"version") {
            // Two states of one cluster with the same version are equal, so these two name a state.
            json["state_uuid"] = json!(state.cluster_uuid().map(|cluster| format!("{cluster}-{}", state.version)));
        }
        for metric in &self.metrics {
            json[metric] = match *metric {
                "version" => json!(state.version),
                "master_node" => json!(state.mastership.map(|master| master.node)),
                "blocks" => self.blocks(),
                "nodes" => state.nodes.values().map(|node| (node.id.to_string(), nodes::summary(node))).collect(),
                "metadata" => self.metadata(),
                "routing_table" => {
                    json!({ "indices": self.by_index(|index| json!({ "shards": self.routing_table(index) })) })
                }
                _ => self.routing_nodes(),
            };
        }
        json
    }

    fn by_index(&self, describe: impl Fn(&Index) -> Value) -> Value {
        self.indices.iter().map(|index| (&*index.name, describe(index))).collect()
    }

    fn blocks(&self) -> Value {
        let describe = |block: &Block| {
            let (id, description) = block.describe();
            (id.to_string(), json!({ "description": description, "retryable": false, "levels": block.levels() }))
        };
        let closed =
            ("4".to_owned(), json!({ "description": "index closed", "retryable": false, "levels": ["read", "write"] }));
        let mut json = json!({});
        for index in self.indices.iter().filter(|index| index.is_closed || !index.settings.blocks.is_empty()) {
            let blocks = index.settings.blocks.iter().map(describe);
            json["indices"][&*index.name] = index.is_closed.then(|| closed.clone()).into_iter().chain(blocks).collect();
        }
        json
    }

    fn metadata(&self) -> Value {
        let state = &self.state;
        let exclusion = |VotingExclusion { id, name }: &VotingExclusion| json!({ "node_id": id.as_deref().unwrap_or("_absent_"), "node_name": name.as_deref().unwrap_or("_absent_") });
        let mut coordination = json!({
            "term": state.mastership.map(|master| master.term),
            "voting_config_exclusions": state.controls.voting_exclusions.iter().map(exclusion).collect::<Value>(),
        });
        if let Some(voters) = &self.voters {
            coordination["last_committed_config"] = json!(voters);
        }
        let indices = self.by_index(|index| {
            let shards = || state.shards_of(index.uuid).map(|(shard, routing)| (shard.number.to_string(), routing));
            json!({
                "state": if index.is_closed { "close" } else { "open" },
                "mapping_version": index.mapping_version,
                "settings": settings_json(&all_settings(index), self.flat_settings),
                "mappings": { "_doc": index.mapping.to_json() },
                "aliases": Vec::from_iter(index.aliases.keys()),
                "rollover_info": index.rollovers.iter().map(|(alias, RolledOver { millis, met })| {
                    (alias, json!({ "met_conditions": met.iter().cloned().collect::<Value>(), "time": millis }))
                }).collect::<Value>(),
                "primary_terms": shards().map(|(number, routing)| (number, routing.term)).collect::<Value>(),
                "in_sync_allocations": shards().map(|(number, routing)| (number, json!(routing.in_sync))).collect::<Value>(),
            })
        });
        json!({ "cluster_uuid": state.cluster_uuid(), "cluster_coordination": coordination, "indices": indices, "data_stream": self.streams() })
    }

    /// The data streams of the chosen indices.
    fn streams(&self) -> Value {
        let streams: BTreeMap<_, _> =
            self.indices.iter().filter_map(|index| self.state.stream_of(&index.name)).collect();
        let mut aliases = BTreeMap::<&str, (Vec<&str>, Option<&str>)>::new();
        let mut described = json!({});
        for (name, stream) in streams {
            let member = |index: &Arc<Index>| json!({ "index_name": index.name, "index_uuid": index.uuid });
            described[name] = json!({
                "name": name,
                "timestamp_field": { "name": "@timestamp" },
                "indices": self.state.backing(stream).map(member).collect::<Value>(),
                "generation": stream.generation,
                "hidden": stream.kind.is_hidden,
                "allow_custom_routing": stream.kind.allows_routing,
                "rollover_on_write": stream.rolls_on_write,
            });
            stream.meta.iter().for_each(|meta| described[name]["_meta"] = json!(meta));
            for (alias, meaning) in &stream.aliases {
                let (members, written) = aliases.entry(alias).or_default();
                members.push(name);
                *written = written.or(Some(name).filter(|_| meaning.is_write_index == Some(true)));
            }
        }
        let aliases = aliases.into_iter().map(|(alias, (members, written))| {
            let mut json = json!({ "data_streams": members });
            written.iter().for_each(|name| json["write_data_stream"] = json!(name));
            (alias, json)
        });
        json!({ "data_stream": described, "data_stream_aliases": aliases.collect::<Value>() })
    }

    fn routing_table(&self, index: &Index) -> Value {
        let shards = self.state.shards_of(index.uuid).map(|(shard, routing)| {
            let copies = Placement::all(routing).map(|copy| copy_json(index, shard.number, &copy));
            (shard.number.to_string(), copies.collect::<Value>())
        });
        shards.collect()
    }

    fn routing_nodes(&self) -> Value {
        let data_nodes = self.state.data_nodes();
        let (mut nodes, mut unassigned): (BTreeMap<_, _>, _) =
            (data_nodes.map(|node| (node.id, Vec::new())).collect(), Vec::new());
        for index in &self.indices {
            for (shard, routing) in self.state.shards_of(index.uuid) {
                for copy in Placement::all(routing) {
                    let list = copy.node().map_or(&mut unassigned, |node| nodes.entry(node).or_default());
                    list.push(copy_json(index, shard.number, &copy));
                }
            }
        }
        json!({ "unassigned": unassigned, "nodes": nodes })
    }
}

/// One entry of a routing table.
pub fn copy_json(index: &Index, shard: u32, copy: &Placement) -> Value {
    let mut json = json!({
        "state": copy.state,
        "primary": copy.is_primary,
        "node": copy.node(),
        "relocating_node": copy.moving_to,
        "shard": shard,
        "index": index.name,
    });
    if let Some(vacancy) = &copy.vacancy {
        json["unassigned_info"] = vacancy_json(vacancy);
    }
    json
}

/// Elasticsearch's `unassigned_info`.
pub fn vacancy_json(vacancy: &Vacancy) -> Value {
    let mut json = json!({ "reason": vacancy.reason.name(), "at": common::timestamp(vacancy.since_millis) });
    if let Some(details) = &vacancy.details {
        json["details"] = json!(details);
    }
    if let Some(node) = vacancy.last_node {
        json["last_node"] = json!(node);
    }
    json
}

async fn pending_tasks(Request { actions, params, .. }: Request) -> Result<Reply> {
    let describe = |task: &PendingTask| {
        json!({
            "insert_order": task.order,
            "priority": "NORMAL",
            "source": task.source,
            "executing": task.executing,
            "time_in_queue_millis": task.waited.as_millis() as u64,
            "time_in_queue": format_duration(task.waited),
        })
    };
    let (_, queue) = actions.state_and_queue(common::freshness(&params)?).await?;
    Reply::json(&json!({ "tasks": queue.iter().map(describe).collect::<Value>() }))
}
