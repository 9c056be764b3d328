//! What a case file cannot hold: compressed and large bodies, a full budget, panics, and clients that go.

use std::{io::Write, sync::Arc, time::Duration};

use flate2::{
    Compression,
    write::{DeflateEncoder, GzEncoder, ZlibEncoder},
};
use serde_json::{Value, json};
use skerry_rest::{
    RestConfig,
    kit::{self, Route},
};
use tokio::{
    io::{AsyncReadExt, AsyncWriteExt},
    net::{TcpListener, TcpStream},
    sync::{mpsc, oneshot},
};

use crate::node::Node;

fn gzip(body: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(body).unwrap();
    encoder.finish().unwrap()
}

fn document(bytes: usize) -> String {
    json!({ "text": "x ".repeat(bytes / 2) }).to_string()
}

async fn post(node: &Node, encoding: &str, body: Vec<u8>) -> u16 {
    let request = node.request("POST /i/_doc").header("content-type", "application/json");
    request.header("content-encoding", encoding).body(body).send().await.unwrap().status().as_u16()
}

#[tokio::test]
async fn compressed_bodies_are_read_within_the_limit() {
    let (node, body) = (Node::alone(json!({ "http.max_content_length": "100kb" })).await, document(1000));
    let (mut zlib, mut bare) =
        (ZlibEncoder::new(Vec::new(), Compression::fast()), DeflateEncoder::new(Vec::new(), Compression::fast()));
    zlib.write_all(body.as_bytes()).unwrap();
    bare.write_all(body.as_bytes()).unwrap();
    let whole = gzip(body.as_bytes());
    let cases = [
        ("gzip", whole.clone(), 201),
        ("deflate", zlib.finish().unwrap(), 201),
        ("deflate", bare.finish().unwrap(), 201),
        ("gzip", whole[..whole.len() - 4].to_vec(), 400),
        ("br", whole, 400),
        ("gzip", gzip(document(1 << 20).as_bytes()), 413),
        ("identity", document(4 << 20).into_bytes(), 413),
    ];
    for (encoding, body, status) in cases {
        assert_eq!(post(&node, encoding, body).await, status, "{encoding}");
    }
    node.ok("POST /i/_refresh", Value::Null).await;
    assert_eq!(node.ok("GET /i/_count", Value::Null).await["count"], 3);
}

#[tokio::test]
async fn a_full_budget_refuses_large_bodies_and_serves_small_ones() {
    let node = Node::alone(json!({ "indexing_pressure.memory.limit": "1mb" })).await;
    let mut holder = TcpStream::connect(node.running.http_address()).await.unwrap();
    let body = document(900 << 10);
    let head = format!(
        "POST /i/_doc HTTP/1.1\r\nHost: localhost\r\nContent-Type: application/json\r\nExpect: 100-continue\r\nContent-Length: {}\r\n\r\n",
        body.len()
    );
    holder.write_all(head.as_bytes()).await.unwrap();
    // The node asks for the body only once it has reserved room for it.
    let mut line = [0; 25];
    holder.read_exact(&mut line).await.unwrap();
    assert_eq!(&line, b"HTTP/1.1 100 Continue\r\n\r\n");

    let (status, refusal) = node.call("POST /i/_doc", document(4 << 20).into()).await;
    assert_eq!((status, &refusal["error"]["type"]), (429, &json!("es_rejected_execution_exception")));
    node.ok("POST /_search", json!({ "size": 1 })).await;

    holder.write_all(body.as_bytes()).await.unwrap();
    holder.read_exact(&mut line[..12]).await.unwrap();
    assert_eq!(&line[..12], b"HTTP/1.1 201");
    node.ok("POST /i/_doc", document(200 << 10).into()).await;
}

#[tokio::test]
async fn a_small_body_cannot_grow_into_items_that_fill_the_memory() {
    let node = Node::alone(json!({ "indexing_pressure.memory.limit": "1mb" })).await;
    let (bulk, ids) = (|items| json!("{\"index\":{}}\n{}\n".repeat(items)), |items| json!({ "ids": vec![1; items] }));
    let long = "x".repeat(10_000);
    for (line, body) in [
        ("POST /i/_bulk".to_owned(), bulk(20_000)),
        (format!("POST /{long}/_bulk"), bulk(100)),
        (format!("POST /i/_bulk?routing={long}"), bulk(100)),
        ("POST /i/_mget".to_owned(), ids(20_000)),
        (format!("POST /{long}/_mget"), ids(100)),
    ] {
        let (status, refusal) = node.call(&line, body).await;
        assert_eq!((status, &refusal["error"]["type"]), (413, &json!("content_too_long_exception")), "{line:.30}");
    }
    assert_eq!(node.ok("POST /i/_bulk", bulk(3000)).await["errors"], false);
}

#[tokio::test]
async fn a_large_bulk_answers_in_order_across_shards() {
    let node = Node::alone(json!({})).await;
    node.ok("PUT /i", json!({ "settings": { "number_of_shards": 3 } })).await;
    let body: String =
        (0..3000).map(|n| format!("{{\"index\":{{\"_id\":\"{}\"}}}}\n{{\"n\":{n}}}\n", n % 2000)).collect();
    let reply = node.ok("POST /i/_bulk?refresh", body.into()).await;
    let items =
        reply["items"].as_array().unwrap().iter().map(|item| json!([item["index"]["_id"], item["index"]["_version"]]));
    assert!(items.eq((0..3000).map(|n| json!([(n % 2000).to_string(), 1 + n / 2000]))));
    assert_eq!(node.ok("GET /i/_count", Value::Null).await["count"], 2000);
}

/// Serves `route` on a port of its own, and returns a function that sends it a GET.
async fn serve(node: &Node, route: Route) -> impl AsyncFn() -> TcpStream {
    let config = RestConfig::default();
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let address = listener.local_addr().unwrap();
    tokio::spawn(
        axum::serve(listener, kit::serve(Arc::clone(&node.running.core.actions), config, vec![route])).into_future(),
    );
    async move || {
        let mut stream = TcpStream::connect(address).await.unwrap();
        stream.write_all(b"GET / HTTP/1.1\r\nHost: localhost\r\n\r\n").await.unwrap();
        stream
    }
}

#[tokio::test]
async fn a_panic_costs_one_request() {
    let node = Node::alone(json!({})).await;
    let broken = |_| async { panic!("on purpose") };
    for route in [Route::new(&["GET /"], broken), Route::read(&["GET /"], broken)] {
        let (get, mut line) = (serve(&node, route).await, [0; 12]);
        for _ in 0..2 {
            get().await.read_exact(&mut line).await.unwrap();
            assert_eq!(&line, b"HTTP/1.1 500");
        }
    }
}

#[tokio::test]
async fn a_read_ends_when_its_client_goes() {
    let (node, (started, mut handlers)) = (Node::alone(json!({})).await, mpsc::unbounded_channel());
    let endless = move |_| {
        let (alive, ended) = oneshot::channel::<()>();
        started.send(ended).unwrap();
        async move {
            let _alive = alive;
            std::future::pending().await
        }
    };
    let get = serve(&node, Route::read(&["GET /"], endless)).await;
    let client = get().await;
    let ended = handlers.recv().await.unwrap();
    drop(client);
    assert!(tokio::time::timeout(Duration::from_secs(60), ended).await.is_ok());
}
