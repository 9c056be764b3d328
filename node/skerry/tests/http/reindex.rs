//! Reindexing from another cluster, and jobs that are steered while they run.

use std::{
    sync::{Arc, Mutex},
    time::Duration,
};

use axum::{Router, extract::Request, http::StatusCode};
use serde_json::{Value, json};

use crate::node::Node;

const DOCUMENTS: u64 = 60;

async fn fill(node: &Node) {
    node.ok("PUT /a", json!({"settings": {"number_of_shards": 2, "number_of_replicas": 0}})).await;
    let line = |n| format!("{{\"index\":{{\"_id\":\"{n}\"}}}}\n{{\"n\":{n}}}\n");
    node.ok("POST /a/_bulk?refresh", (0..DOCUMENTS).map(line).collect::<String>().into()).await;
}

async fn filled() -> Node {
    let node = Node::alone(json!({})).await;
    fill(&node).await;
    node
}

/// Starts a copy that pauses for an hour after each slice's first batch, and waits for those batches.
async fn paused(node: &Node, slices: u64) -> String {
    let line = format!("POST /_reindex?wait_for_completion=false&refresh&requests_per_second=0.0001&slices={slices}");
    let reply = node.ok(&line, json!({"source": {"index": "a", "size": 5}, "dest": {"index": "b"}})).await;
    let task = reply["task"].as_str().unwrap().to_owned();
    for _ in 0..1500 {
        let status = node.ok(&format!("GET /_tasks/{task}"), Value::Null).await["task"]["status"].take();
        if status["created"] == 5 * slices && status["throttled_until_millis"] != 0 {
            return task;
        }
        tokio::time::sleep(Duration::from_millis(20)).await;
    }
    panic!("the task did not pause");
}

async fn response(node: &Node, task: &str) -> Value {
    node.ok(&format!("GET /_tasks/{task}?wait_for_completion"), Value::Null).await["response"].take()
}

async fn assert_no_scroll(node: &Node) {
    assert_eq!(node.call("DELETE /_search/scroll/_all", Value::Null).await.1["num_freed"], 0);
}

#[tokio::test]
async fn another_node_rethrottles_and_cancels_every_slice() {
    let first = Node::start("a", json!({"cluster.initial_master_nodes": "a"})).await;
    let seed = first.running.core.cluster.node().transport_address.to_string();
    let second = Node::start("b", json!({"discovery.seed_hosts": seed, "node.roles": "data"})).await;
    second.ok("GET /_cluster/health?wait_for_nodes=2", Value::Null).await;
    fill(&first).await;

    let task = paused(&first, 2).await;
    let families = second.ok("GET /_tasks?actions=*reindex&group_by=parents", Value::Null).await;
    assert_eq!(families["tasks"][&task]["children"][1]["parent_task_id"], task, "{families}");
    let children = second.ok(&format!("GET /_tasks?parent_task_id={task}&group_by=none&detailed"), Value::Null).await;
    assert_eq!(children["tasks"][1]["status"]["slice_id"], 1, "{children}");
    second.ok(&format!("POST /_tasks/{task}/_cancel"), Value::Null).await;
    let cancelled = response(&second, &task).await;
    assert_eq!((&cancelled["canceled"], &cancelled["created"]), (&json!("by user request"), &json!(10)));
    assert_no_scroll(&first).await;

    first.ok("DELETE /b", Value::Null).await;
    let task = paused(&first, 2).await;
    second.ok(&format!("POST /_reindex/{task}/_rethrottle?requests_per_second=-1"), Value::Null).await;
    assert_eq!(response(&second, &task).await["created"], DOCUMENTS);
    assert_eq!(second.ok("GET /.tasks/_count", Value::Null).await["count"], 2);
}

#[tokio::test]
async fn a_lost_scroll_is_a_failure() {
    let node = filled().await;
    let task = paused(&node, 1).await;
    node.ok("DELETE /_search/scroll/_all", Value::Null).await;
    node.ok(&format!("POST /_reindex/{task}/_rethrottle?requests_per_second=-1"), Value::Null).await;
    let response = response(&node, &task).await;
    assert_eq!(response["failures"][0]["reason"]["type"], "search_context_missing_exception", "{response}");
}

#[tokio::test]
async fn another_cluster_is_copied_whole_if_it_is_on_the_list() {
    let remote = filled().await;
    let address = remote.running.http_address().to_string();
    let from = json!({"host": format!("http://{address}"), "username": "u", "password": "hunter2"});
    let body = json!({"source": {"remote": from, "index": "a", "size": 7}, "dest": {"index": "b"}});
    let (status, refusal) = remote.call("POST /_reindex", body.clone()).await;
    assert!(status == 400 && refusal.to_string().contains("reindex.remote.whitelist"), "{refusal}");

    let node = Node::alone(json!({"reindex.remote.whitelist": address})).await;
    let task = node.ok("POST /_reindex?refresh&slices=2&wait_for_completion=false", body).await["task"].take();
    let ended = node.ok(&format!("GET /_tasks/{}?wait_for_completion", task.as_str().unwrap()), Value::Null).await;
    assert_eq!(ended["response"]["created"], DOCUMENTS, "{ended}");
    assert!(!ended.to_string().contains("hunter2"));
    let all = |index| format!("GET /{index}/_search?size=100&sort=n&filter_path=hits.hits._id,hits.hits._source");
    assert_eq!(node.ok(&all("b"), Value::Null).await, remote.ok(&all("a"), Value::Null).await);
    assert_no_scroll(&remote).await;
}

/// Copies from a server that gives `replies` in order. Returns the outcome, and what the server was asked.
async fn from_mock(replies: Vec<(u16, Value)>) -> (u16, Value, Vec<String>) {
    let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
    let (address, asked) = (listener.local_addr().unwrap(), Arc::new(Mutex::new(Vec::new())));
    let log = Arc::clone(&asked);
    let answer = move |request: Request| {
        let (mut log, headers) = (log.lock().unwrap(), request.headers());
        assert_eq!(["authorization", "x-team"].map(|name| headers[name].to_str().unwrap()), ["Basic dTpw", "t"]);
        let (status, body) = replies.get(log.len()).cloned().unwrap_or((200, json!({})));
        log.push(format!("{} {}", request.method(), request.uri().path()));
        std::future::ready((StatusCode::from_u16(status).unwrap(), [("location", "/elsewhere")], body.to_string()))
    };
    tokio::spawn(axum::serve(listener, Router::new().fallback(answer)).into_future());
    let node = Node::alone(json!({"reindex.remote.whitelist": address.to_string()})).await;
    let from =
        json!({"host": format!("http://{address}/es"), "username": "u", "password": "p", "headers": {"x-team": "t"}});
    let (status, reply) =
        node.call("POST /_reindex", json!({"source": {"remote": from, "index": "a"}, "dest": {"index": "b"}})).await;
    (status, reply, asked.lock().unwrap().clone())
}

#[tokio::test]
async fn a_remote_that_falls_short_is_reported() {
    let page = |successful: u64, hits: Value| {
        let shards = json!({"total": 2, "successful": successful});
        (200, json!({"_scroll_id": "s", "_shards": shards, "hits": {"total": 2, "hits": hits}}))
    };
    let one = json!([{"_index": "a", "_id": "1", "_source": {}}]);

    let (status, reply, asked) = from_mock(vec![(429, json!({})), page(2, one.clone()), page(2, json!([]))]).await;
    assert_eq!((status, &reply["created"], &reply["retries"]["search"]), (500, &json!(1), &json!(1)), "{reply}");
    assert!(reply["failures"].to_string().contains("ended after [1]"), "{reply}");
    assert_eq!(asked[1..], ["POST /es/a/_search", "POST /es/_search/scroll", "DELETE /es/_search/scroll"]);

    let (status, reply, _) = from_mock(vec![page(1, one)]).await;
    assert!(status == 500 && reply["failures"].to_string().contains("only [1] of"), "{reply}");

    let (status, reply, asked) = from_mock(vec![(307, json!({}))]).await;
    assert_eq!((status, asked.len()), (500, 1), "{reply}");
}
