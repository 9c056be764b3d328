//! Opening, closing, blocking and freezing indices.

use serde_json::{Value, json};
use skerry_actions::{Changed, ShardFailure, Stopped, Wildcards};
use skerry_base::Result;
use skerry_state::Block;

use crate::{
    common::{self, EXPRESSION, TIMEOUTS},
    kit::{IndexPrivilege, Reply, Request, Route},
};

pub fn routes() -> Vec<Route> {
    let routes = [
        Route::new(&["POST /{index}/_open"], open).takes("wait_for_active_shards"),
        Route::new(&["POST /{index}/_close"], close).takes("wait_for_active_shards"),
        Route::new(&["POST /{index}/_freeze"], |request| freeze(request, true)).takes("wait_for_active_shards"),
        Route::new(&["POST /{index}/_unfreeze"], |request| freeze(request, false)).takes("wait_for_active_shards"),
        Route::new(&["PUT /{index}/_block/{block}"], block),
    ];
    routes.into_iter().map(|route| route.needs(IndexPrivilege::Manage).takes(TIMEOUTS).takes(EXPRESSION)).collect()
}

async fn open(Request { actions, params, .. }: Request) -> Result<Reply> {
    let opened =
        actions.open_indices(&common::definitions(&params, Wildcards::CLOSED)?, common::waits(&params)?).await?;
    Reply::json(&json!({ "acknowledged": opened.acknowledged, "shards_acknowledged": opened.output }))
}

async fn close(Request { actions, params, .. }: Request) -> Result<Reply> {
    let indices = common::definitions(&params, Wildcards::OPEN)?;
    let Changed { output: (stopped, started), acknowledged } =
        actions.close_indices(&indices, common::waits(&params)?).await?;
    let indices: Value = stopped
        .iter()
        .map(|(index, failures)| (&*index.name, with_failures(json!({ "closed": true }), failures)))
        .collect();
    Reply::json(&json!({
        "acknowledged": acknowledged && is_confirmed(&stopped),
        "shards_acknowledged": started && !stopped.is_empty(),
        "indices": indices,
    }))
}

async fn freeze(Request { actions, params, .. }: Request, is_frozen: bool) -> Result<Reply> {
    let indices = common::definitions(&params, Wildcards::OPEN)?;
    let changed = actions.set_frozen(&indices, is_frozen, common::waits(&params)?).await?;
    Reply::json(&json!({ "acknowledged": changed.acknowledged, "shards_acknowledged": changed.output }))
}

async fn block(Request { actions, params, .. }: Request) -> Result<Reply> {
    let blocks =
        [("write", Block::Write), ("read", Block::Read), ("read_only", Block::ReadOnly), ("metadata", Block::Metadata)];
    let block = params.choice("block", &blocks)?.ok_or_else(|| params.invalid("block", "given"))?;
    let indices = common::definitions(&params, Wildcards::OPEN)?;
    let Changed { output: stopped, acknowledged } =
        actions.block_indices(&indices, block, common::timeouts(&params)?).await?;
    let indices: Value = stopped
        .iter()
        .map(|(index, failures)| with_failures(json!({ "name": index.name, "blocked": true }), failures))
        .collect();
    Reply::json(
        &json!({ "acknowledged": acknowledged, "shards_acknowledged": is_confirmed(&stopped), "indices": indices }),
    )
}

fn is_confirmed(stopped: &Stopped) -> bool {
    stopped.iter().all(|(_, failures)| failures.is_empty())
}

fn with_failures(mut index: Value, failures: &[ShardFailure]) -> Value {
    if !failures.is_empty() {
        index["failures"] = common::shard_failures(failures);
    }
    index
}
