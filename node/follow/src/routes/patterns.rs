//! `_ccr/auto_follow`.

use std::collections::BTreeSet;

use serde::Deserialize;
use serde_json::{Map, Value, json};
use skerry_base::{Result, settings::Settings};
use skerry_rest::{
    RestError,
    common::{TIMEOUTS, settings_json},
    kit::{ClusterPrivilege, IndexPrivilege, Reply, Request, Route, json::Names},
};
use skerry_state::{AutoFollow, IndexName, IndexSettings, LeaderPatterns};

use super::{change, pace, put_pace, required, settings, state};
use crate::{
    FollowError, Follows, PATIENCE,
    leader::List,
    patterns::{Change, Edit, rename},
};

pub(super) fn routes() -> Vec<Route> {
    let routes = [
        Route::new(&["PUT /_ccr/auto_follow/{name}"], put).with_body(),
        Route::new(&["DELETE /_ccr/auto_follow/{name}"], |request| edit(request, Change::Delete)),
        Route::new(&["POST /_ccr/auto_follow/{name}/pause"], |request| edit(request, Change::SetActive(false))),
        Route::new(&["POST /_ccr/auto_follow/{name}/resume"], |request| edit(request, Change::SetActive(true))),
    ];
    let get = Route::read(&["GET /_ccr/auto_follow", "GET /_ccr/auto_follow/{name}"], get).takes("master_timeout");
    let routes = routes.into_iter().map(|route| route.takes(TIMEOUTS)).chain([get]);
    routes.map(|route| route.needs(ClusterPrivilege::ManageCcr)).collect()
}

#[derive(Deserialize)]
struct PatternBody {
    remote_cluster: Option<String>,
    leader_index_patterns: Option<Names>,
    leader_index_exclusion_patterns: Option<Names>,
    follow_index_pattern: Option<String>,
    settings: Option<Value>,
    #[serde(flatten)]
    pace: Map<String, Value>,
}

async fn put(request: Request) -> Result<Reply> {
    let (body, name) = (request.required::<PatternBody>().await?, request.params.part("name").to_owned());
    if name.contains(',') || name.starts_with('_') || name.len() > 255 {
        let why = format!("the name [{name}] must have no ',', not start with '_' and be at most 255 bytes long");
        return Err(RestError::Invalid(why).into());
    }
    let wanted = body.leader_index_patterns.map(|names| names.0).filter(|names| !names.is_empty());
    let pattern = AutoFollow {
        remote: required("remote_cluster", body.remote_cluster)?,
        leaders: LeaderPatterns {
            wanted: required("leader_index_patterns", wanted)?,
            excluded: body.leader_index_exclusion_patterns.unwrap_or_default().0,
        },
        follower_pattern: body.follow_index_pattern,
        settings: settings(body.settings.as_ref())?,
        pace: pace(body.pace)?,
        is_active: true,
        known: BTreeSet::new(),
    };
    IndexSettings::try_from(Settings::default())?.with(&pattern.settings)?;
    IndexName::new(&rename(&pattern, "leader"))?;
    // It runs as the cluster from now on, so its author must be allowed all that it could ever do.
    let (permit, state) = (request.params.permit(), state(&request).await?);
    let making = permit.to(&[IndexPrivilege::ManageFollowIndex]);
    for wanted in pattern.leaders.wanted.iter().cloned().chain(pattern.leaders.streams_of_backing()) {
        making.check(&state, &rename(&pattern, &wanted))?;
    }
    let list = List { patterns: pattern.leaders.clone(), needs_all: true, digest: None };
    let listed = request.service::<Follows>()?.remotes.call_for(permit, &pattern.remote, list, PATIENCE * 2).await?;
    change(&request, Edit { name, change: Change::Put(pattern, listed.candidates) }).await
}

async fn edit(request: Request, wanted: Change) -> Result<Reply> {
    let name = request.params.part("name").to_owned();
    if !state(&request).await?.catalog.auto_follows.contains_key(&name) {
        return Err(FollowError::NoPattern(name).into());
    }
    change(&request, Edit { name, change: wanted }).await
}

async fn get(request: Request) -> Result<Reply> {
    let (state, asked) = (state(&request).await?, request.params.text("name"));
    let found = state.catalog.auto_follows.iter().filter(|(name, _)| asked.is_none_or(|asked| asked == *name));
    let patterns = Vec::from_iter(found.map(|(name, pattern)| json!({ "name": name, "pattern": describe(pattern) })));
    match asked.filter(|_| patterns.is_empty()) {
        Some(name) => Err(FollowError::NoPattern(name.to_owned()).into()),
        None => Reply::json(&json!({ "patterns": patterns })),
    }
}

fn describe(pattern: &AutoFollow) -> Value {
    let mut json = json!({
        "active": pattern.is_active,
        "remote_cluster": pattern.remote,
        "leader_index_patterns": pattern.leaders.wanted,
        "leader_index_exclusion_patterns": pattern.leaders.excluded,
    });
    if let Some(name) = &pattern.follower_pattern {
        json["follow_index_pattern"] = name.as_str().into();
    }
    let given = pattern.settings.iter().filter_map(|(name, value)| Some((name.clone(), value.clone()?)));
    if !pattern.settings.is_empty() {
        json["settings"] = settings_json(&Settings(given.collect()), false);
    }
    put_pace(&mut json, pattern.pace.given());
    json
}
