//! `_stats`: which copies it sums, and where in the reply.

use serde_json::{Value, json};
use skerry_actions::{
    Expression, Gathered, Tally, Wildcards,
    errands::{Examine, Examined},
};
use skerry_base::{Result, env::Pool};
use skerry_state::{ClusterState, Index, ShardCopy};

use super::figures::{LACKING, METRICS, PARAMETERS, Sum, Wanted};
use crate::{
    cluster::{Level, Placement},
    common::{self, EXPRESSION},
    kit::{IndexPrivilege, Params, Reply, Request, Route},
};

pub fn route() -> Route {
    Route::read(&["GET /_stats", "GET /_stats/{metric}", "GET /{index}/_stats", "GET /{index}/_stats/{metric}"], stats)
        .needs(IndexPrivilege::Monitor)
        .takes(EXPRESSION)
        .takes(PARAMETERS)
        .takes("level forbid_closed_indices")
}

struct Report {
    gathered: Gathered<Examined>,
    wanted: Wanted,
}

fn wanted(params: &Params) -> Result<Wanted> {
    let index = params.text("index").map_or_else(String::new, |index| format!("/{index}"));
    let request = format!("request [{index}/_stats/{}]", params.part("metric"));
    Wanted::of(params, common::metrics_of(&request, params.list("metric"), &METRICS, LACKING)?)
}

async fn stats(request: Request) -> Result<Reply> {
    let params = &request.params;
    let (wanted, level) = (wanted(params)?, Level::of(params, Level::Indices)?);
    let allow_closed = !params.flag("forbid_closed_indices", true)?;
    let expression = Expression { allow_closed, ..common::definitions(params, Wildcards::OPEN)? };
    let (state, indices) = request.actions.resolve(&expression).await?;
    let examine = Examine {
        with_usage: wanted.file_sizes
            || (wanted.metrics.contains(&"completion") && indices.iter().any(|index| Sum::has_completions(index))),
    };
    let report = Report { gathered: request.actions.visit(&state, &indices, false, examine).await, wanted };
    let cost = report.gathered.copies.len() * 4096;
    let render = move || {
        let mut reply = json!({ "_shards": common::shard_counts(&report.gathered.counts), "_all": {} });
        report.totals(&state, indices.iter().map(|index| &**index), &mut reply["_all"]);
        if level > Level::Cluster {
            reply["indices"] = indices.iter().map(|index| (&*index.name, report.index(&state, index, level))).collect();
        }
        Reply::json(&reply)
    };
    request.compute(Pool::Search, cost, render).await
}

impl Report {
    fn index(&self, state: &ClusterState, index: &Index, level: Level) -> Value {
        let status = if index.is_closed { "close" } else { "open" };
        let mut json = json!({ "uuid": index.uuid, "health": Tally::of_index(state, index).status, "status": status });
        self.totals(state, [index].into_iter(), &mut json);
        for (shard, routing) in state.shards_of(index.uuid).filter(|_| level == Level::Shards) {
            let copies = Placement::all(routing).filter_map(|copy| {
                let (examined, mut sum) = (self.gathered.copies.get(&(shard, copy.node()?))?, Sum::default());
                sum.add(index, examined, self.wanted.unloaded_segments);
                sum.sending = routing.replicas.iter().filter(|replica| copy.is_primary && !replica.is_started()).count();
                let (mut json, (generation, checksum)) = (sum.to_json(&self.wanted), examined.detail.commit);
                json["routing"] = json!({
                    "state": copy.state, "primary": copy.is_primary, "node": copy.node(), "relocating_node": copy.moving_to,
                });
                json["commit"] = json!({ "id": format!("{generation:x}-{checksum:08x}"), "generation": generation });
                let last = examined.detail.stats.max_seq_no.map_or(-1, u64::cast_signed);
json["seq_no"] = json!({ "max_seq_no": last, "local_checkpoint": last });
                Some(json)
            });
            json["shards"][shard.number.to_string()] = copies.collect();
        }
        json
    }

    fn totals<'a>(&self, state: &ClusterState, indices: impl Iterator<Item = &'a Index>, json: &mut Value) {
        let (mut primaries, mut all) = (Sum::default(), Sum::default());
        for index in indices {
            for (shard, routing) in state.shards_of(index.uuid) {
                let examined = |copy: &ShardCopy| self.gathered.copies.get(&(shard, copy.node));
                routing
                    .primary
                    .iter()
                    .filter_map(examined)
                    .for_each(|copy| primaries.add(index, copy, self.wanted.unloaded_segments));
                routing
                    .copies()
                    .filter_map(examined)
                    .for_each(|copy| all.add(index, copy, self.wanted.unloaded_segments));
                primaries.sending += routing.replicas.iter().filter(|replica| !replica.is_started()).count();
            }
        }
        (all.sending, all.receiving) = (primaries.sending, primaries.sending);
        for (key, sum) in [("primaries", primaries), ("total", all)] {
            json[key] = if sum.copies == 0 { json!({}) } else { sum.to_json(&self.wanted) };
        }
    }
}
