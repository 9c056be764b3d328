//! The one budget of a node.

use serde_json::{Value, json};
use skerry_base::NodeMemory;

use crate::node::Node;

fn memory(node: &Node) -> NodeMemory {
    node.running.core.actions.memory().clone()
}

fn bulk(items: usize) -> Value {
    (0..items).map(|n| format!("{{\"index\":{{}}}}\n{{\"k\":\"key {n}\",\"n\":{n}}}\n")).collect::<String>().into()
}

/// `a` coordinates, `b` has the primary of `i`, and `c` its replica.
async fn cluster() -> [Node; 3] {
    let a = Node::start("a", json!({"cluster.initial_master_nodes": "a", "node.roles": "master"})).await;
    let seed = a.running.core.cluster.node().transport_address.to_string();
    let data = json!({"discovery.seed_hosts": seed, "node.roles": "data"});
    let b = Node::start("b", data.clone()).await;
    a.ok("GET /_cluster/health?wait_for_nodes=2&timeout=90s", Value::Null).await;
    a.ok("PUT /i", json!({"mappings": {"properties": {"k": {"type": "keyword"}, "n": {"type": "long"}}}})).await;
    let c = Node::start("c", data).await;
    a.ok("GET /_cluster/health?wait_for_status=green&timeout=90s", Value::Null).await;
    [a, b, c]
}

#[tokio::test]
async fn every_use_counts_in_the_total_and_a_full_one_refuses_only_large_work() {
    let nodes = cluster().await;
    let [a, b, c] = &nodes;
    let fill = |node: &Node| memory(node).pages.count(memory(node).total.limit());
    let buckets = json!({"size": 0, "aggs": {"a": {"terms": {"field": "k", "size": 10_000}}}});
    let search = "POST /i/_search?request_cache=false&preference=_only_nodes:b";

    let full = fill(c);
    assert_eq!(a.ok("POST /i/_bulk?refresh", bulk(10_000)).await["errors"], false, "a replica never refuses");
    drop(full);
    a.ok("POST /i/_search?preference=_only_nodes:b", json!({"size": 0})).await;
    a.ok("POST /i/_update_by_query?max_docs=1&scroll_size=1", Value::Null).await;
    let (of_a, of_b, of_c) = (memory(a), memory(b), memory(c));
    let shares = [
        &of_a.requests,
        &of_a.replies,
        &of_a.pages,
        &of_b.primaries,
        &of_b.write_buffers,
        &of_b.caches,
        &of_c.replicas,
    ];
    assert_eq!(shares.map(|share| share.drawn() > 0), [true; 7]);

    for node in [a, b] {
        let (_full, tripped) = (fill(node), memory(node).total.tripped());
        let response = a.request(search).json(&buckets).send().await.unwrap();
        assert!(response.status() == 429 && response.headers().contains_key("retry-after"));
        assert!(response.text().await.unwrap().contains("[indices.breaker.total.limit]"));
        let (status, reply) = a.call("POST /i/_bulk", bulk(1000)).await;
        let refusal = if status == 200 { &reply["items"][0]["index"] } else { &reply };
        assert!(refusal["status"] == 429 && refusal["error"]["outcome"].is_null(), "{refusal}");
        assert_eq!(memory(node).total.tripped(), tripped + 2);

        a.ok("POST /i/_doc", json!({"n": 1})).await;
        for line in [search, "GET /_cluster/health", "GET /_skerry/ready"] {
            a.ok(line, Value::Null).await;
        }
    }
    a.ok(search, buckets).await;
    a.ok("POST /i/_refresh", Value::Null).await;
    assert_eq!(a.ok("GET /i/_count", Value::Null).await["count"], 10_002);
    for NodeMemory { requests, primaries, searches, replicas, pages, .. } in nodes.iter().map(memory) {
        assert_eq!([requests, primaries, searches, replicas, pages].map(|share| share.used()), [0; 5]);
    }
}

#[tokio::test]
async fn term_numbers_are_kept_only_while_there_is_room() {
    let node = Node::alone(json!({})).await;
    node.ok("PUT /i", json!({"mappings": {"properties": {"k": {"type": "keyword"}}}})).await;
    for _ in 0..2 {
        node.ok("POST /i/_bulk?refresh", bulk(100)).await;
    }
    let (caches, terms) = (memory(&node).caches, json!({"size": 0, "aggs": {"a": {"terms": {"field": "k"}}}}));
    let search = async || node.ok("POST /i/_search?request_cache=false", terms.clone()).await["aggregations"].take();
    let full = caches.count(caches.limit() / 3);
    let unkept = search().await;
    drop(full);
    assert_eq!(caches.used(), 0);
    assert_eq!((search().await, caches.used()), (unkept, 2 * 100 * 4));
}
