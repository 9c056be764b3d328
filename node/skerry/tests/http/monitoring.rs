//! The metrics, and figures that cross nodes.

use serde_json::{Value, json};

use crate::node::Node;

async fn text(node: &Node, line: &str) -> String {
    node.request(line).send().await.unwrap().error_for_status().unwrap().text().await.unwrap()
}

fn samples(page: &str) -> impl Iterator<Item = &str> {
    page.lines().filter(|line| !line.starts_with('#'))
}

fn value(page: &str, series: &str) -> f64 {
    let found = samples(page).find_map(|line| line.strip_prefix(series)?.strip_prefix(' '));
    found.unwrap_or_else(|| panic!("no [{series}] in {page}")).parse().unwrap()
}

#[tokio::test]
async fn metrics_count_what_was_done_and_no_text_makes_a_label() {
    let node = Node::start("a\"} 1\nforged{x=\"\\", json!({ "discovery.type": "single-node" })).await;
    for number in 0..3 {
        node.ok(&format!("PUT /secret-{number}/_doc/secret"), json!({})).await;
        node.ok(&format!("GET /secret-{number}/_search?stats=secret"), Value::Null).await;
        assert_eq!(node.call(&format!("GET /_secret/%0Aforged{number}"), Value::Null).await.0, 400);
    }
    let page = text(&node, "GET /_prometheus/metrics").await;
    assert!(samples(&page).all(|line| line.starts_with("skerry_")) && !page.contains("secret"), "{page}");
    assert!(page.contains(r#"node_name="a\"} 1\nforged{x=\"\\""#), "{page}");
    for series in [
        r#"skerry_shard_operations_total{operation="index"}"#,
        r#"skerry_http_request_duration_seconds_count{route="GET|POST /_search"}"#,
        r#"skerry_http_request_duration_seconds_bucket{route="GET|POST /_search",le="+Inf"}"#,
        r#"skerry_http_responses_total{route="unknown",status="400"}"#,
        r#"skerry_cluster_shards{state="unassigned"}"#,
    ] {
        assert_eq!(value(&page, series), 3.0, "{series}");
    }
    assert!(value(&page, r#"skerry_thread_pool_completed_jobs_total{pool="write"}"#) >= 3.0);
    node.running.stop().await;
}

#[tokio::test]
async fn each_node_reports_its_own_figures() {
    let first = Node::start("a", json!({ "cluster.initial_master_nodes": "a", "node.roles": ["master"] })).await;
    let seed = first.running.core.cluster.node().transport_address;
    let second = Node::start("b", json!({ "discovery.seed_hosts": seed, "node.roles": ["data"] })).await;
    first.ok("GET /_cluster/health?wait_for_nodes=2", Value::Null).await;
    first.ok("PUT /i/_doc/1?refresh", json!({ "text": "x".repeat(100_000) })).await;

    let stats = first.ok("GET /_nodes/stats?level=shards", Value::Null).await;
    let [own, other] = [&first, &second].map(|node| &stats["nodes"][node.id()]);
    assert_eq!([own, other].map(|node| &node["indices"]["docs"]["count"]), [0, 1]);
    for figure in [
        &own["transport"]["tx_size_in_bytes"],
        &other["transport"]["rx_size_in_bytes"],
        &own["http"]["rx_size_in_bytes"],
    ] {
        assert!(figure.as_u64().unwrap() > 100_000, "{stats}");
    }
    assert!(other["indexing_pressure"]["memory"]["total"]["primary_in_bytes"].as_u64().unwrap() > 100_000, "{other}");
    assert!(other["jvm"]["mem"]["pools"]["primaries"]["peak_used_in_bytes"].as_u64().unwrap() > 100_000, "{other}");
    assert_eq!(first.ok("GET /_cluster/stats", Value::Null).await["nodes"]["count"]["data"], 1);
    let threads =
        text(&first, "GET /_nodes/b/hot_threads?interval=10ms&snapshots=2&ignore_idle_threads=false&threads=9999")
            .await;
    assert!(
        threads.starts_with("::: {b}") && threads.contains("by thread 'write[T#") && threads.contains("2/2 snapshots"),
        "{threads}"
    );

    first.running.stop().await;
    second.running.core.cluster.wait_for(|view| view.master.is_none().then_some(())).await;
    let report = second.ok("GET /_health_report", Value::Null).await;
    assert_eq!([&report["status"], &report["indicators"]["disk"]["status"]], ["red", "unknown"]);
    let counts = &second.ok("GET /_nodes/stats/os", Value::Null).await["_nodes"];
    assert_eq!([&counts["successful"], &counts["failed"]], [1, 1]);
    assert_eq!(value(&text(&second, "GET /_prometheus/metrics").await, "skerry_node_has_master"), 0.0);
    second.running.stop().await;
}
