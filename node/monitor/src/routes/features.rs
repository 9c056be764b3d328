//! What tools ask before they rely on a feature: `_license` and `_xpack`.

use std::future::ready;

use serde_json::{Value, json};
use skerry_api::NO_UUID;
use skerry_base::Result;
use skerry_rest::{
    common::{self, FRESHNESS},
    kit::{Reply, Request, Route},
};

const PRESENT: [&str; 11] = [
    "ccr",
    "data_streams",
    "data_tiers",
    "frozen_indices",
    "ilm",
    "ml",
    "searchable_snapshots",
    "slm",
    "transform",
    "voting_only",
    "watcher",
];
const ABSENT: &str = "aggregate_metric analytics archive enrich enterprise_search eql esql graph logsdb logstash \
                      monitoring rollup spatial sql universal_profiling";

pub(super) fn routes() -> Vec<Route> {
    vec![
        Route::read(&["GET /_license", "GET /_xpack/license"], license)
            .takes(FRESHNESS)
            .lacks("accept_enterprise=true"),
        Route::read(&["GET /_xpack"], |request| ready(features(&request)))
            .takes("categories")
            .lacks("accept_enterprise=true"),
    ]
}

/// Nothing is licensed. `basic` is the level at which tools expect no paid feature.
fn terms(request: &Request) -> Value {
    let uid =
        request.actions.cluster().state().cluster_uuid().map_or_else(|| NO_UUID.to_owned(), |uuid| uuid.to_string());
    json!({ "uid": uid, "type": "basic", "mode": "basic", "status": "active" })
}

async fn license(request: Request) -> Result<Reply> {
    request.actions.state(common::freshness(&request.params)?).await?;
    let mut license = terms(&request);
    (license["issued_to"], license["issuer"]) = (request.actions.cluster().name().into(), "skerry".into());
    Reply::json(&json!({ "license": license }))
}

fn features(request: &Request) -> Result<Reply> {
    let feature = |is_available, is_enabled| json!({ "available": is_available, "enabled": is_enabled });
    let part = |category| match category {
        "build" => json!({ "version": skerry_base::VERSION }),
        "license" => terms(request),
        _ => {
            let present = PRESENT.into_iter().map(|name| (name, feature(true, true)));
            let absent = ABSENT.split_whitespace().map(|name| (name, feature(false, false)));
            present.chain([("security", feature(true, request.guard.is_some()))]).chain(absent).collect()
        }
    };
    let categories = common::metrics(request.params.list("categories"), &["build", "license", "features"], "")?;
    Reply::json(&categories.into_iter().map(|category| (category, part(category))).collect::<Value>())
}
