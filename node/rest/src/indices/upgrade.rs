//! `_upgrade`: the segments whose format or codec is out of date.

use std::sync::Arc;

use serde_json::{Value, json};
use skerry_actions::errands::{ListSegments, Merge};
use skerry_base::Result;
use skerry_store::{Age, MergeGoal, SegmentInfo};

use super::maintain::counted;
use crate::{
    cluster::Level,
    common::{self, EXPRESSION, Human},
    kit::{IndexPrivilege, Reply, Request, Route},
    run_task,
};

pub fn routes() -> Vec<Route> {
    vec![
        Route::read(&["GET /_upgrade", "GET /{index}/_upgrade"], status)
            .needs(IndexPrivilege::Monitor)
            .takes(EXPRESSION)
            .takes("level"),
        Route::new(&["POST /_upgrade", "POST /{index}/_upgrade"], upgrade)
            .needs(IndexPrivilege::Manage)
            .takes(EXPRESSION)
            .takes("only_ancient_segments wait_for_completion"),
    ]
}

fn sizes<'a>(human: Human, copies: impl Iterator<Item = &'a Vec<SegmentInfo>> + Clone) -> Value {
    let mut json = json!({});
    for (name, least) in
        [("size", Age::Current), ("size_to_upgrade", Age::Outdated), ("size_to_upgrade_ancient", Age::Ancient)]
    {
        human.size(&mut json, name, copies.clone().flatten().filter(|it| it.age >= least).map(|it| it.bytes).sum());
    }
    json
}

async fn status(Request { actions, params, .. }: Request) -> Result<Reply> {
    let (level, human) = (Level::of(&params, Level::Indices)?, Human::of(&params)?);
    let (state, indices) = actions.resolve(&common::expression(&params)?).await?;
    let gathered = actions.visit(&state, &indices, false, ListSegments).await;
    let mut reply = sizes(human, gathered.copies.values());
    reply["_shards"] = common::shard_counts(&gathered.counts);
    for index in indices.iter().filter(|_| level > Level::Cluster) {
        let mut copies = Vec::new();
        for (shard, routing) in state.shards_of(index.uuid) {
            let found = routing.started().filter_map(|copy| Some((copy, gathered.copies.get(&(shard, copy.node))?)));
            copies
                .extend(found.map(|(copy, segments)| (shard.number, routing.is_primary(copy.id), copy.node, segments)));
        }
        let mut json = sizes(human, copies.iter().map(|copy| copy.3));
        for own in copies.chunk_by(|a, b| a.0 == b.0).filter(|_| level == Level::Shards) {
            let describe = |&(_, primary, node, segments): &(_, _, _, _)| {
                let mut json = sizes(human, [segments].into_iter());
                json["routing"] = json!({ "state": "STARTED", "primary": primary, "node": node });
                json
            };
            json["shards"][own[0].0.to_string()] = own.iter().map(describe).collect();
        }
        reply["indices"][&*index.name] = json;
    }
    Reply::json(&reply)
}

async fn upgrade(request: Request) -> Result<Reply> {
    let (params, actions) = (&request.params, Arc::clone(&request.actions));
    let least = if params.flag("only_ancient_segments", false)? { Age::Ancient } else { Age::Outdated };
    let (waits, (state, indices)) =
        (params.flag("wait_for_completion", true)?, actions.resolve(&common::expression(params)?).await?);
    indices.iter().try_for_each(|index| index.check_changeable())?;
    let names = params.list("index").join(", ");
    let task = actions
        .begin_task("indices:admin/upgrade", request.opaque_id.clone(), true, move || {
            format!("Upgrade indices [{names}]")
        })
        .owned_by(params.permit());
    let merge = Merge {
        goal: MergeGoal::Upgrade(least),
        flush: true,
        parent: task.task_id(),
        opaque_id: request.opaque_id.clone(),
    };
    let work = async move {
        let counts = actions.visit(&state, &indices, false, merge).await.counts;
        let is_done = |name: &&str| counts.failures.iter().all(|failure| failure.index != *name);
        let version = json!({ "upgrade_version": state.controls.format.to_string() });
        let mut reply = counted(&counts);
        reply["upgraded_indices"] =
            indices.iter().map(|index| &*index.name).filter(is_done).map(|name| (name, version.clone())).collect();
        Ok(reply)
    };
    run_task(&request, task, waits, work).await
}
