//! `GET /_nodes`: what each member was started with.

use serde_json::{Value, json};
use skerry_api::VersionInfo;
use skerry_base::{Result, env::Pool};
use skerry_rest::{
    common::{self, Human, settings_json},
    kit::{Reply, Request, Route},
};
use skerry_state::Node;

use super::{ask, by_node};
use crate::measure::{Describe, NodeInfo};

const METRICS: [&str; 10] =
    ["settings", "os", "process", "jvm", "thread_pool", "transport", "http", "plugins", "ingest", "indices"];
/// Elasticsearch's other metrics, which must not be taken for a node's name.
const LACKING: &str = "aggregations remote_cluster_server";

pub(super) fn route() -> Route {
    let paths = &[
        "GET /_nodes",
        "GET /_nodes/{node_id}",
        "GET /_nodes/{node_id}/{metric}",
        "GET /_nodes/{node_id}/info/{metric}",
    ];
    Route::read(paths, info).takes("flat_settings timeout")
}

async fn info(request: Request) -> Result<Reply> {
    let params = &request.params;
    let (mut filters, mut asked) = (params.list("node_id"), params.list("metric"));
    let is_metric =
        |name: &String| METRICS.contains(&name.as_str()) || LACKING.split(' ').any(|lacking| lacking == name);
    if filters.iter().all(is_metric) {
        asked.splice(..0, std::mem::take(&mut filters));
    }
    let (metrics, human) = (common::metrics(asked, &METRICS, LACKING)?, Human::of(params)?);
    let (is_flat, version) = (params.flag("flat_settings", false)?, VersionInfo::of_this_build());
    let answers = ask(&request, &filters, Describe).await?;
    let fill = |node: &Node, info: &NodeInfo, json: &mut Value| {
        json["version"] = json!(version.number);
        json["build_flavor"] = json!(version.build_flavor);
        json["skerry_version"] = json!(node.version);
        for &metric in &metrics {
            match metric {
                "settings" => json[metric] = settings_json(&info.setup.settings, is_flat),
                "plugins" => (json["plugins"], json["modules"]) = (json!([]), json!([])),
                "indices" => json["total_indexing_buffer"] = info.setup.write_buffer_bytes.into(),
                _ => json[metric] = section(metric, node, info, human),
            }
        }
    };
    Reply::json(&by_node(request.actions.cluster().name(), &answers, fill))
}

fn section(metric: &str, node: &Node, info: &NodeInfo, human: Human) -> Value {
    let NodeInfo { setup, platform, pid, started_millis, .. } = info;
    match metric {
        "os" => json!({
            "name": platform.name,
            "pretty_name": platform.pretty_name,
            "arch": platform.architecture,
            "version": platform.version,
            "available_processors": platform.processors,
            "allocated_processors": setup.processors,
        }),
        "process" => json!({ "id": pid, "mlockall": setup.is_memory_locked }),
        "jvm" => {
            let mut json = json!({ "pid": pid, "version": node.version, "vm_name": "Skerry", "vm_version": node.version, "vm_vendor": "Skerry" });
            human.instant(&mut json, "start_time", *started_millis);
            human.size(&mut json["mem"], "heap_max", info.budget_bytes);
            (json["gc_collectors"], json["input_arguments"]) = (json!([]), json!([]));
            json
        }
        "thread_pool" => {
            let pool = |(pool, size): (Pool, &usize)| {
                (pool.name(), json!({ "type": "fixed", "size": size, "queue_size": pool.queue_limit() }))
            };
            Pool::ALL.into_iter().zip(&info.pool_sizes).map(pool).collect()
        }
        "transport" => {
            json!({ "bound_address": setup.transport_addresses, "publish_address": node.transport_address, "profiles": {} })
        }
        "http" => {
            let mut json = json!({ "bound_address": setup.http_addresses, "publish_address": node.http_address });
            human.size(&mut json, "max_content_length", setup.max_content_length);
            json
        }
        _ => {
            json!({ "processors": Value::from_iter(skerry_ingest::processor_types().iter().map(|it| json!({ "type": it }))) })
        }
    }
}
