//! `_refresh`, `_flush`, `_forcemerge` and `_cache/clear`.

use std::{num::NonZeroUsize, sync::Arc};

use serde_json::{Value, json};
use skerry_actions::{
    Errand, ShardCounts,
    errands::{ClearCaches, Flush, Merge},
};
use skerry_base::Result;
use skerry_store::MergeGoal;

use crate::{
    RestError,
    common::{self, EXPRESSION},
    kit::{IndexPrivilege, Reply, Request, Route},
    run_task,
};

pub fn routes() -> Vec<Route> {
    let routes = [
        Route::new(&["GET|POST /_refresh", "GET|POST /{index}/_refresh"], refresh).needs(IndexPrivilege::Maintenance),
        Route::new(&["GET|POST /_flush", "GET|POST /{index}/_flush"], flush)
            .needs(IndexPrivilege::Maintenance)
            .takes("force wait_if_ongoing"),
        Route::new(&["POST /_forcemerge", "POST /{index}/_forcemerge"], force_merge)
            .needs(IndexPrivilege::Maintenance)
            .takes("max_num_segments only_expunge_deletes flush primary_only wait_for_completion"),
        Route::new(&["POST /_cache/clear", "POST /{index}/_cache/clear"], clear_caches)
            .needs(IndexPrivilege::Manage)
            .takes("query request fielddata index")
            .lacks("fields"),
    ];
    routes.into_iter().map(|route| route.takes(EXPRESSION)).collect()
}

async fn refresh(Request { actions, params, .. }: Request) -> Result<Reply> {
    Reply::json(&counted(&actions.refresh(&common::expression(&params)?).await?))
}

async fn flush(request: Request) -> Result<Reply> {
    let yields = !request.params.flag("wait_if_ongoing", true)?;
    if request.params.flag("force", false)? && yields {
        return Err(RestError::Invalid("wait_if_ongoing must be true for a force flush".to_owned()).into());
    }
    everywhere(&request, Flush { yields }).await
}

async fn clear_caches(request: Request) -> Result<Reply> {
    let [filters, answers, fielddata] = ["query", "request", "fielddata"].map(|name| request.params.flag(name, false));
    let (filters, answers, fielddata) = (filters?, answers?, fielddata?);
    let all = !(filters || answers || fielddata);
    everywhere(&request, ClearCaches { answers: answers || all, filters: filters || all, fielddata: fielddata || all })
        .await
}

async fn force_merge(request: Request) -> Result<Reply> {
    let params = &request.params;
    let most = match params.text("max_num_segments") {
        Some("-1") => None,
        _ => params.number("max_num_segments")?.map(NonZeroUsize::get),
    };
    let (expunges, flush) = (params.flag("only_expunge_deletes", false)?, params.flag("flush", true)?);
    let goal = if expunges { MergeGoal::Expunge } else { most.map_or(MergeGoal::Policy, MergeGoal::Segments) };
    let (only_primaries, waits) = (params.flag("primary_only", false)?, params.flag("wait_for_completion", true)?);
    let (state, indices) = request.actions.resolve(&common::expression(params)?).await?;
    indices.iter().try_for_each(|index| index.check_changeable())?;
    let description = format!(
        "Force-merge indices [{}], maxSegments[{}], onlyExpungeDeletes[{expunges}], flush[{flush}]",
        params.list("index").join(", "),
        most.map_or(-1, usize::cast_signed),
    );
    let actions = Arc::clone(&request.actions);
    let task = actions
        .begin_task("indices:admin/forcemerge", request.opaque_id.clone(), true, move || description.clone())
        .owned_by(params.permit());
    let merge = Merge { goal, flush, parent: task.task_id(), opaque_id: request.opaque_id.clone() };
    let work = async move { Ok(counted(&actions.visit(&state, &indices, only_primaries, merge).await.counts)) };
    let reply = run_task(&request, task, waits, work).await?;
    const BOTH: &str = "setting only_expunge_deletes and max_num_segments at the same time is deprecated and will be rejected in a future version";
    Ok(if expunges && most.is_some() { reply.deprecated(BOTH) } else { reply })
}

async fn everywhere(Request { actions, params, .. }: &Request, errand: impl Errand) -> Result<Reply> {
    let (state, indices) = actions.resolve(&common::expression(params)?).await?;
    Reply::json(&counted(&actions.visit(&state, &indices, false, errand).await.counts))
}

pub(super) fn counted(counts: &ShardCounts) -> Value {
    json!({ "_shards": common::shard_counts(counts) })
}
