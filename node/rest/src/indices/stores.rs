//! `_shard_stores`.

use std::collections::BTreeMap;

use serde_json::{Value, json};
use skerry_actions::{Freshness, Tally, Timeouts, Wildcards};
use skerry_api::HealthStatus;
use skerry_base::{Result, ShardId};

use crate::{
    common::{self, EXPRESSION},
    kit::{ErrorJson, IndexPrivilege, Params, Reply, Request, Route},
};

pub fn route() -> Route {
    Route::read(&["GET /_shard_stores", "GET /{index}/_shard_stores"], stores)
        .needs(IndexPrivilege::Monitor)
        .takes(EXPRESSION)
        .takes("status")
}

fn statuses(params: &Params) -> Result<Vec<HealthStatus>> {
    use HealthStatus::{Green, Red, Yellow};
    let status = |name: &String| match name.as_str() {
        "green" => Ok(&[Green][..]),
        "yellow" => Ok(&[Yellow][..]),
        "red" => Ok(&[Red][..]),
        "all" => Ok(&[Green, Yellow, Red][..]),
        _ => Err(params.invalid("status", "some of [green, yellow, red, all]")),
    };
    let given = params.list("status").iter().map(status).collect::<Result<Vec<_>>>()?;
    Ok(if given.is_empty() { vec![Yellow, Red] } else { given.concat() })
}

async fn stores(Request { actions, params, .. }: Request) -> Result<Reply> {
    let (wanted, state) = (statuses(&params)?, actions.state(Freshness::Master(Timeouts::default().master)).await?);
    let indices = common::definitions(&params, Wildcards::OPEN)?.resolve(&state)?;
    let shards = indices.iter().flat_map(|index| state.shards_of(index.uuid));
    let shards = shards.filter(|(_, routing)| wanted.contains(&Tally::of_shard(routing).status));
    let mut found = BTreeMap::<ShardId, Vec<(&str, Value)>>::from_iter(shards.map(|(shard, _)| (shard, Vec::new())));
    let mut reply = json!({ "indices": {} });
    let mut failures = Vec::new();
    for (id, folders) in actions.shards().folders(&Vec::from_iter(found.keys().copied())).await {
        let folders = folders.inspect_err(|error| failures.push(json!({ "node": id, "reason": ErrorJson(error) })));
        for folder in folders.into_iter().flatten() {
            let Some((node, routing)) = state.nodes.get(&id).zip(state.shards.get(&folder.shard)) else { continue };
            let copy = routing.copy_on(id);
            let allocation =
                copy.map_or("unused", |copy| if routing.is_primary(copy.id) { "primary" } else { "replica" });
            let mut json = json!({
                id.to_string(): { "name": node.name, "transport_address": node.transport_address, "attributes": node.attributes },
                "allocation": allocation, "in_sync": routing.in_sync.contains(&id),
            });
            if let Some(copy) = copy {
                json["allocation_id"] = copy.id.0.to_string().into();
            }
            if let Some(reason) = folder.damage {
                json["store_exception"] = json!({ "type": "corrupt_index_exception", "reason": reason });
            }
            found.entry(folder.shard).or_default().push((allocation, json));
        }
    }
    for (shard, mut stores) in found {
        let Some(index) = state.index(shard.index) else { continue };
        stores.sort_by_key(|(allocation, _)| *allocation);
        reply["indices"][&*index.name]["shards"][shard.number.to_string()]["stores"] =
            stores.into_iter().map(|it| it.1).collect();
    }
    if !failures.is_empty() {
        reply["failures"] = failures.into();
    }
    Reply::json(&reply)
}
