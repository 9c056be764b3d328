//! `_split`, `_shrink`, `_clone`, `_reshard` and `_remap`.

use std::{sync::Arc, time::Duration};

use serde::Deserialize;
use serde_json::{Map, Value, json};
use skerry_base::{
    Result,
    settings::{self, Changes, changes_from_json},
};
use skerry_rest::{
    LayerBody, RestError,
    common::{self, Human, TIMEOUTS, timestamp},
    kit::{ErrorJson, IndexPrivilege, Params, Reply, Request, Route, json::Loose},
    typeless,
};
use skerry_state::{ClusterState, Index, Rewrite, RewriteKind};

use crate::{Order, Resize, ResizeKind, RewriteError, Rewrites, Steer};

/// The routes of this crate. They need [`Rewrites`] among the services.
pub fn routes() -> Vec<Route> {
    use RewriteKind::{Remap, Reshard};
    let resizing = |paths, kind| {
        Route::new(paths, move |request| resize(request, kind)).with_body().takes("wait_for_active_shards")
    };
    let starting = |paths, kind| {
        Route::new(paths, move |request| start(request, kind))
            .with_body()
            .takes("wait_for_completion max_bytes_per_sec")
    };
    let routes = [
        resizing(&["PUT|POST /{index}/_split/{target}"], ResizeKind::Split),
        resizing(&["PUT|POST /{index}/_shrink/{target}"], ResizeKind::Shrink),
        resizing(&["PUT|POST /{index}/_clone/{target}"], ResizeKind::Clone),
        starting(&["POST /{index}/_reshard"], Reshard),
        starting(&["POST /{index}/_remap"], Remap),
        Route::new(&["POST /{index}/_reshard/_cancel"], |request| cancel(request, Reshard)),
        Route::new(&["POST /{index}/_remap/_cancel"], |request| cancel(request, Remap)),
        Route::new(&["POST /{index}/_reshard/_rethrottle"], |request| rethrottle(request, Reshard))
            .takes("max_bytes_per_sec"),
        Route::new(&["POST /{index}/_remap/_rethrottle"], |request| rethrottle(request, Remap))
            .takes("max_bytes_per_sec"),
    ];
    let reads = [
        Route::read(&["GET /{index}/_reshard"], |request| status(request, Reshard)),
        Route::read(&["GET /{index}/_remap"], |request| status(request, Remap)),
    ];
    routes
        .into_iter()
        .map(|route| route.needs(IndexPrivilege::Manage).takes(TIMEOUTS))
        .chain(reads.map(|route| route.needs(IndexPrivilege::Monitor).takes("master_timeout")))
        .collect()
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct ResizeBody {
    settings: Option<Value>,
    aliases: Option<Map<String, Value>>,
    max_primary_shard_size: Option<String>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct ReshardBody {
    number_of_shards: Loose<u32>,
}

fn name_of(kind: RewriteKind) -> &'static str {
    match kind {
        RewriteKind::Reshard => "reshard",
        RewriteKind::Remap => "remap",
    }
}

fn bytes(name: &str, text: &str) -> Result<u64> {
    settings::bytes(name, &settings::Value::Text(text.to_owned()))
}

fn changes(settings: Option<&Value>) -> Result<Changes> {
    settings.map_or_else(|| Ok(Changes::new()), changes_from_json)
}

/// `-1` and `0` are no limit.
fn rate(params: &Params) -> Result<Option<u64>> {
    params
        .text("max_bytes_per_sec")
        .map(|text| if text == "-1" { Ok(0) } else { bytes("max_bytes_per_sec", text) })
        .transpose()
}

async fn resize(request: Request, kind: ResizeKind) -> Result<Reply> {
    let (params, body) = (&request.params, request.optional::<ResizeBody>().await?.unwrap_or_default());
    let resize = Resize {
        kind,
        settings: changes(body.settings.as_ref())?,
        aliases: LayerBody { aliases: body.aliases, ..LayerBody::default() }.read(params.now())?.aliases,
        max_primary_bytes: body
            .max_primary_shard_size
            .map(|text| bytes("max_primary_shard_size", &text))
            .transpose()?,
    };
    let rewrites = request.service::<Rewrites>()?;
    let made = rewrites
        .resize(params.part("index"), params.part("target"), params.permit(), resize, common::waits(params)?)
        .await?;
    Reply::json(
        &json!({ "acknowledged": made.acknowledged, "shards_acknowledged": made.output.1, "index": made.output.0 }),
    )
}

async fn start(request: Request, kind: RewriteKind) -> Result<Reply> {
    let order = match kind {
        RewriteKind::Reshard => Order::Reshard { shards: request.required::<ReshardBody>().await?.number_of_shards.0 },
        RewriteKind::Remap => {
            let mut body: Map<String, Value> = request.required().await?;
            if body.is_empty() {
                return Err(RestError::Invalid("there is nothing to change".to_owned()).into());
            }
            Order::Remap {
                settings: changes(body.remove("settings").as_ref())?,
                mapping: typeless(body.into())?.into(),
            }
        }
    };
    let (params, rewrites) = (&request.params, request.service::<Rewrites>()?);
    let (waits, human) = (params.flag("wait_for_completion", true)?, Human::of(params)?);
    let (id, source) = rewrites
        .rewrite(params.part("index"), params.permit(), order, rate(params)?.unwrap_or(0), common::timeouts(params)?)
        .await?;
    let mut reply = json!({ "id": id });
    if waits {
        let (index, state) = (rewrites.rewritten(id, source).await?, rewrites.cluster().state());
        // So that the next request finds the new index on whichever node.
        rewrites.cluster().acknowledged(state.version, params.deadline("timeout", 30)?).await;
        if let Some(rewrite) = index.last_rewrite().filter(|rewrite| rewrite.id == id) {
            reply = describe(&rewrites, &state, &index, rewrite, human).await;
        }
    }
    reply["acknowledged"] = true.into();
    Reply::json(&reply)
}

async fn status(request: Request, kind: RewriteKind) -> Result<Reply> {
    let (params, rewrites) = (&request.params, request.service::<Rewrites>()?);
    let (state, index) = rewrites.index(params.part("index"), params.permit(), common::timeouts(params)?).await?;
    let rewrite = index
        .last_rewrite()
        .filter(|rewrite| rewrite.kind == kind)
        .ok_or_else(|| RewriteError::NoneKnown(index.name.to_string(), name_of(kind)))?;
    Reply::json(&describe(&rewrites, &state, &index, rewrite, Human::of(params)?).await)
}

async fn cancel(request: Request, kind: RewriteKind) -> Result<Reply> {
    steer(&request, kind, Steer::GiveUp(RewriteError::Cancelled.into())).await
}

async fn rethrottle(request: Request, kind: RewriteKind) -> Result<Reply> {
    let bytes_per_second =
        rate(&request.params)?.ok_or_else(|| request.params.invalid("max_bytes_per_sec", "given"))?;
    steer(&request, kind, Steer::Throttle { bytes_per_second }).await
}

async fn steer(request: &Request, kind: RewriteKind, steer: Steer) -> Result<Reply> {
    let (timeouts, rewrites) = (common::timeouts(&request.params)?, request.service::<Rewrites>()?);
    let (_, index) = rewrites.index(request.params.part("index"), request.params.permit(), timeouts).await?;
    if index.rewrite().is_none_or(|rewrite| rewrite.kind != kind) {
        return Err(RewriteError::NoneRunning(index.name.to_string(), name_of(kind)).into());
    }
    common::acknowledged(rewrites.steer(index.uuid, steer, timeouts).await?)
}

async fn describe(rewrites: &Rewrites, state: &ClusterState, index: &Index, rewrite: &Rewrite, human: Human) -> Value {
    let shards = || state.shards_of(rewrite.target).map(|(_, routing)| routing);
    let stage = match &rewrite.ended {
        Some((_, Ok(()))) => "done",
        Some((_, Err(why))) if why.kind() == "task_cancelled_exception" => "cancelled",
        Some(_) => "failed",
        None if rewrite.seal.is_some() => "switching",
        None if shards().any(|routing| routing.restore.is_some()) => "building",
        None => "catching_up",
    };
    let mut json =
        json!({ "id": rewrite.id, "index": index.name, "stage": stage, "max_bytes_per_sec": rewrite.bytes_per_second });
    let (start, end) = (rewrite.started_millis, rewrite.ended.as_ref().map_or_else(|| rewrites.now(), |ended| ended.0));
    human.put(&mut json, "start_time", || timestamp(start), "start_time_in_millis", start);
    human.time(&mut json, "total_time", Duration::from_millis(end.saturating_sub(start).max(0).unsigned_abs()));
    if let Some((_, Err(why))) = &rewrite.ended {
        json["error"] = json!(ErrorJson(why));
    }
    let Some(target) = state.index(rewrite.target) else { return json };
    json["number_of_shards"] = target.settings.shards.into();
    if rewrite.ended.is_none() {
        let reports = rewrites.actions.recoveries(state, &[Arc::clone(target)]).await;
        let share = |(_, report): &(_, skerry_replication::RecoveryReport)| {
            let is_built = state.shards.get(&report.shard).is_none_or(|routing| routing.restore.is_none());
            if is_built { 0.0 } else { report.bytes_done() as f64 / report.bytes().max(1) as f64 }
        };
        let built = shards().filter(|routing| routing.restore.is_none()).count();
        let percent =
            100.0 * (built as f64 + reports.iter().map(share).sum::<f64>()) / f64::from(target.settings.shards);
        json["percent"] = ((percent * 10.0).floor() / 10.0).into();
        let started: usize = shards().map(|routing| routing.started().count()).sum();
        json["shards"] = json!({ "built": built, "started_copies": started, "wanted_copies": target.settings.shards as usize * target.settings.copies() });
        if let Some(obstacle) = shards().find_map(|routing| routing.restore.as_ref()?.obstacle.clone()) {
            json["obstacle"] = obstacle.into();
        }
    }
    json
}
