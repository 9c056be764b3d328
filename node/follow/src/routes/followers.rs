//! Making, steering and forgetting followers.

use std::sync::Arc;

use serde::Deserialize;
use serde_json::{Map, Value, json};
use skerry_actions::{ShardCounts, ShardFailure, Waits};
use skerry_base::{Error, IndexUuid, Result};
use skerry_rest::{
    common::{self, TIMEOUTS},
    kit::{ClusterPrivilege, IndexPrivilege, Reply, Request, Route},
};
use skerry_state::{ActiveShards, FollowerId, Index, IndexName, Leader};

use super::{change, pace, required, settings, state};
use crate::{
    FollowError, Follows,
    leader::{Describe, Described, EndLeases},
    orders::{Follow, Order, Promote, Steer},
};

pub(super) fn routes() -> Vec<Route> {
    let routes = [
        Route::new(&["PUT /{index}/_ccr/follow"], follow)
            .needs(IndexPrivilege::ManageFollowIndex)
            .with_body()
            .takes("wait_for_active_shards"),
        Route::new(&["POST /{index}/_ccr/pause_follow"], pause).needs(ClusterPrivilege::ManageCcr),
        Route::new(&["POST /{index}/_ccr/resume_follow"], resume).needs(ClusterPrivilege::ManageCcr).with_body(),
        Route::new(&["POST /{index}/_ccr/unfollow"], unfollow).needs(IndexPrivilege::ManageFollowIndex),
        Route::new(&["POST /{index}/_ccr/forget_follower"], forget)
            .needs(IndexPrivilege::ManageLeaderIndex)
            .with_body(),
        Route::new(&["POST /_data_stream/_promote/{name}"], promote).needs(IndexPrivilege::Manage),
    ];
    routes.into_iter().map(|route| route.takes(TIMEOUTS)).collect()
}

#[derive(Deserialize)]
struct FollowBody {
    remote_cluster: Option<String>,
    leader_index: Option<String>,
    data_stream_name: Option<String>,
    settings: Option<Value>,
    #[serde(flatten)]
    pace: Map<String, Value>,
}

async fn follow(request: Request) -> Result<Reply> {
    let (body, permit) = (request.required::<FollowBody>().await?, request.params.permit());
    let (this, state, name) = (request.service::<Follows>()?, state(&request).await?, request.params.part("index"));
    permit.check_cluster(ClusterPrivilege::ManageCcr)?;
    permit.check(&state, name)?;
    let (name, stream) = (IndexName::new(name)?, body.data_stream_name.as_deref().map(IndexName::new).transpose()?);
    let (remote, leader) =
        (required("remote_cluster", body.remote_cluster)?, required("leader_index", body.leader_index)?);
    let (settings, pace) = (settings(body.settings.as_ref())?, pace(body.pace)?);
    let (definition, seen) = this.definition(permit, &remote, &leader).await?;
    // Its documents will show in that stream.
    let joined = definition.stream.as_ref().map(|(theirs, _)| stream.as_deref().unwrap_or(theirs));
    joined.map(|joined| permit.check(&state, joined)).transpose()?;
    let (uuid, waits) = (IndexUuid::random(&*this.cluster().env().random), common::waits(&request.params)?);
    let awaited = waits.active_shards.unwrap_or(ActiveShards::AtLeast(0));
    let follow = Follow { uuid, name, stream, remote, definition, seen, settings, pace };
    let made =
        request.actions.change_and_start(follow, &[uuid], Waits { active_shards: Some(awaited), ..waits }).await?;
    let has_started = made.output.1 && awaited != ActiveShards::AtLeast(0);
    Reply::json(&json!({
        "follow_index_created": true,
        "follow_index_shards_acked": has_started,
        "index_following_started": has_started,
    }))
}

async fn named(request: &Request) -> Result<Arc<Index>> {
    let (state, name) = (state(request).await?, request.params.part("index"));
    Ok(Arc::clone(state.index_named(name)?))
}

async fn permitted(request: &Request) -> Result<Arc<Index>> {
    request.params.permit().check(&*state(request).await?, request.params.part("index"))?;
    named(request).await
}

fn leader(index: &Index) -> Result<&Leader, FollowError> {
    index.leader().ok_or_else(|| FollowError::NotFollowing(index.name.to_string()))
}

async fn pause(request: Request) -> Result<Reply> {
    let index = named(&request).await?;
    if leader(&index)?.is_paused {
        return Err(
            FollowError::Invalid(format!("no shard follow tasks for [{}]: it is paused already", index.name)).into()
        );
    }
    change(&request, Steer { index: index.uuid, order: Order::Pause }).await
}

async fn resume(request: Request) -> Result<Reply> {
    let given = request.optional::<Map<String, Value>>().await?.filter(|body| !body.is_empty());
    let (pace, index) = (given.map(pace).transpose()?, named(&request).await?);
    let leader = leader(&index)?;
    if leader.is_active() {
        return Err(FollowError::Active(index.name.to_string()).into());
    }
    let (this, permit) = (request.service::<Follows>()?, request.params.permit());
    if let Described::Gone(error) = this.describe(permit, &leader.remote, Describe::of(leader, None)).await? {
        return Err(error);
    }
    change(&request, Steer { index: index.uuid, order: Order::Resume(pace) }).await
}

async fn unfollow(request: Request) -> Result<Reply> {
    let index = permitted(&request).await?;
    let steps = [(index.is_closed, "closed"), (leader(&index)?.is_paused, "paused")];
    if let Some((_, step)) = steps.into_iter().find(|(is_done, _)| !is_done) {
        return Err(FollowError::NotReady { index: index.name.to_string(), step }.into());
    }
    change(&request, Steer { index: index.uuid, order: Order::Unfollow }).await
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct ForgetBody {
    follower_cluster: String,
    follower_index: String,
    follower_index_uuid: IndexUuid,
    leader_remote_cluster: String,
}

async fn forget(request: Request) -> Result<Reply> {
    let ForgetBody { follower_cluster, follower_index, follower_index_uuid: uuid, leader_remote_cluster: remote } =
        request.required().await?;
    let (index, missing) = (permitted(&request).await?, Error::from(FollowError::NoLease(follower_index.clone())));
    let follower = FollowerId { cluster: follower_cluster, index: follower_index, uuid, remote };
    let task = EndLeases { leader: index.uuid, follower };
    let had = request.actions.change(task, common::timeouts(&request.params)?).await?.output;
    let failure =
        |(shard, _)| ShardFailure { index: index.name.to_string(), shard, node: None, error: missing.clone() };
    let failures = Vec::from_iter((0..).zip(&had).filter(|(_, had)| !**had).map(failure));
    let counts = ShardCounts { total: had.len(), successful: had.len() - failures.len(), failures };
    let mut shards = common::shard_counts(&counts);
    shards["failures"] = common::shard_failures(&counts.failures);
    Reply::json(&json!({ "_shards": shards }))
}

async fn promote(request: Request) -> Result<Reply> {
    let name = request.params.part("name");
    request.params.permit().check(&*state(&request).await?, name)?;
    change(&request, Promote(name.to_owned())).await
}
