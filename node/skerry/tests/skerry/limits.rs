//! Each limit of docs/limits.md, just below and far above, on a node of its own process.

use std::time::Duration;

use serde_json::{Value, json};
use skerry_state::index_settings;
use tokio::{
    io::{AsyncReadExt, AsyncWriteExt},
    net::{TcpSocket, TcpStream},
    time::sleep,
};

use crate::{
    http::{Http, eventually},
    lab::Lab,
};

const MANUAL: &str = include_str!("../../../../docs/limits.md");
const GET: &str = "GET / HTTP/1.1\r\nHost: localhost\r\n\r\n";

/// A request's line and body, for a size.
type Maker = fn(usize) -> (String, Value);

async fn node(settings: &[&str]) -> (Lab, Http) {
    let mut lab = Lab::new(&["a"]);
    let node = lab.start("a", settings).await;
    node.create("i", 1, 0).await;
    node.load("i", 0..10).await;
    node.ok("POST /i/_refresh", Value::Null).await;
    (lab, node)
}

fn search(body: Value) -> (String, Value) {
    ("POST /i/_search".into(), body)
}

fn nested(depth: usize) -> String {
    format!("{}1{}", "[".repeat(depth), "]".repeat(depth))
}

fn document(bytes: usize) -> (String, Value) {
    ("POST /i/_doc".into(), format!(r#"{{"text":"{}"}}"#, " ".repeat(bytes - 11)).into())
}

fn words(count: usize) -> String {
    Vec::from_iter((0..count).map(|n| format!("w{n}"))).join(" ")
}

fn looping(turns: usize) -> (String, Value) {
    let source = format!("int n = 0; for (int i = 0; i < {turns}; i++) {{ n++; }} return n");
    ("POST /_scripts/painless/_execute".into(), json!({"script": {"source": source}}))
}

fn deep_document(depth: usize) -> (String, Value) {
    ("POST /i/_doc".into(), format!(r#"{{"number":{}}}"#, nested(depth - 1)).into())
}

fn matching(count: usize) -> (String, Value) {
    search(json!({"query": {"match": {"text": words(count)}}}))
}

/// The first size of each case must pass, and the others be refused by the setting's name.
async fn check(node: &Http, cases: &[(&str, Maker, &[usize])]) {
    for (setting, request, sizes) in cases {
        assert!(MANUAL.contains(&format!("`{setting}`")), "[{setting}] is not in docs/limits.md");
        for (place, size) in sizes.iter().enumerate() {
            let (line, body) = request(*size);
            let (status, reply) = node.send(&line, body).await;
            let reply = reply.to_string();
            let is_right = if place == 0 {
                status / 100 == 2
            } else {
                status / 100 == 4 && reply.contains(&format!("[{setting}]"))
            };
            assert!(is_right, "[{setting}] at {size}: {status} {reply:.600}");
        }
    }
}

#[test]
fn the_table_has_each_settings_default() {
    let table = MANUAL.split("\n\n").find(|block| block.starts_with("| Limit | Setting | Default |")).unwrap();
    let declared = [&skerry::config::declared()[..], index_settings::all()].concat();
    for row in table.lines().skip(2) {
        let cells: Vec<_> = row.split('|').map(str::trim).collect();
        let setting = declared.iter().find(|setting| setting.name() == cells[2].trim_matches('`')).expect(row);
        assert_eq!(cells[3].split('`').nth(1).unwrap_or_default(), setting.default_text(), "{row}");
    }
}

#[tokio::test]
async fn requests_pass_just_below_each_default_and_are_refused_above() {
    let (_lab, node) = node(&[]).await;
    let fields: Maker = |count| {
        let properties: Value = (0..count).map(|n| (format!("f{n}"), json!({"type": "long"}))).collect();
        (format!("PUT /fields{count}"), json!({"mappings": {"properties": properties}}))
    };
    let new_fields: Maker =
        |count| (format!("POST /new{count}/_doc"), (0..count).map(|n| (format!("f{n}"), 1)).collect());
    let objects: Maker =
        |depth| (format!("POST /deep{depth}/_doc"), (0..depth).fold(json!(1), |inner, _| json!({"a": inner})));
    let deep_body: Maker = |depth| {
        search(
            format!(r#"{{"aggs":{{"a":{{"max":{{"field":"number"}},"meta":{{"a":{}}}}}}}}}"#, nested(depth - 4)).into(),
        )
    };
    let should: Maker = |count| {
        let terms = Vec::from_iter((0..count).map(|n| json!({"term": {"text": format!("w{n}")}})));
        search(json!({"query": {"bool": {"should": terms}}}))
    };
    let query_string: Maker = |count| {
        search(
            json!({"query": {"query_string": {"query": words(count).replace(' ', " OR "), "default_field": "text"}}}),
        )
    };
    let regexp: Maker = |length| search(json!({"query": {"regexp": {"text": "a".repeat(length)}}}));
    let include: Maker =
        |length| search(json!({"aggs": {"a": {"terms": {"field": "text.keyword", "include": "a".repeat(length)}}}}));
    let terms: Maker = |count| search(json!({"query": {"terms": {"number": Vec::from_iter(0..count)}}}));
    let buckets: Maker = |count| {
        let histogram = json!({"field": "number", "interval": 1, "extended_bounds": {"min": 0, "max": count - 1}});
        search(json!({"aggs": {"a": {"histogram": histogram}}}))
    };
    let window: Maker = |size| search(json!({ "size": size }));
    let cases: &[(&str, Maker, &[usize])] = &[
        ("indices.json.max_depth", deep_document, &[100, 101, 1_000_000]),
        ("indices.json.max_depth", deep_body, &[100, 101, 100_000]),
        ("index.mapping.total_fields.limit", fields, &[1000, 1001, 50_000]),
        ("index.mapping.total_fields.limit", new_fields, &[1000, 1001, 50_000]),
        ("index.mapping.depth.limit", objects, &[20, 21, 90]),
        ("indices.query.bool.max_clause_count", matching, &[4096, 4097, 200_000]),
        ("indices.query.bool.max_clause_count", should, &[4096, 4097, 50_000]),
        ("indices.query.bool.max_clause_count", query_string, &[4096, 4097, 200_000]),
        ("index.max_regex_length", regexp, &[1000, 1001, 1_000_000]),
        ("index.max_regex_length", include, &[1000, 1001, 1_000_000]),
        ("index.max_terms_count", terms, &[65_536, 65_537, 300_000]),
        ("index.max_result_window", window, &[10_000, 10_001, 2_000_000_000]),
        ("search.max_buckets", buckets, &[65_536, 65_537, 1 << 40]),
    ];
    check(&node, cases).await;
}

#[tokio::test]
async fn the_nodes_settings_move_the_limits() {
    let settings = [
        "http.max_content_length=1mb",
        "indices.json.max_depth=110",
        "indices.query.bool.max_clause_count=5000",
        "script.max_steps=10000",
    ];
    let (_lab, node) = node(&settings).await;
    let cases: &[(&str, Maker, &[usize])] = &[
        ("http.max_content_length", document, &[1 << 20, (1 << 20) + 1, 15 << 20]),
        ("indices.json.max_depth", deep_document, &[110, 111]),
        ("indices.query.bool.max_clause_count", matching, &[5000, 5001]),
        ("script.max_steps", looping, &[700, 2000, 2_000_000_000]),
    ];
    check(&node, cases).await;
}

#[tokio::test]
async fn a_request_that_the_node_could_never_hold_is_refused_for_good() {
    let small = ["indices.memory.index_buffer_size", "indices.requests.cache.size", "indices.queries.cache.size"];
    let small = small.map(|name| format!("{name}=1mb"));
    let (_lab, node) = node(&["indices.breaker.total.limit=8mb", &small[0], &small[1], &small[2]]).await;
    let digits: Maker = |count| search(json!({"query": {"terms": {"number": vec![1; count]}}}));
    let cases: &[(&str, Maker, &[usize])] = &[
        ("indices.breaker.total.limit", document, &[2 << 20, (2 << 20) + 1, 50 << 20]),
        ("indices.breaker.total.limit", digits, &[30_000, 40_000, 1_000_000]),
    ];
    check(&node, cases).await;
}

#[tokio::test]
async fn scrolls_and_points_in_time_are_counted_until_they_are_closed() {
    let (_lab, node) = node(&["search.max_open_scroll_context=3", "search.max_open_pit_context=3"]).await;
    node.create("wide", 4, 0).await;
    for (line, setting, id, close) in [
        (
            "POST /i/_search?scroll=1h",
            "[search.max_open_scroll_context]",
            ["_scroll_id", "scroll_id"],
            "/_search/scroll",
        ),
        ("POST /wide/_pit?keep_alive=1h", "[search.max_open_pit_context]", ["id", "id"], "/_pit"),
    ] {
        let first = node.ok(line, Value::Null).await;
        for _ in 0..2 {
            assert_eq!(node.ok(line, Value::Null).await["_shards"]["failed"], 0);
        }
        for _ in 0..30 {
            let refusal = node.request(line).send().await.unwrap();
            assert_eq!((refusal.status().as_u16(), refusal.headers()["retry-after"].as_bytes()), (429, &b"1"[..]));
            assert!(refusal.text().await.unwrap().contains(setting));
        }
        node.ok(&format!("DELETE {close}"), json!({ id[1]: first[id[0]] })).await;
        node.ok(line, Value::Null).await;
    }
}

async fn connect(node: &Http, sent: &str) -> TcpStream {
    let mut stream = TcpStream::connect(node.address()).await.unwrap();
    stream.write_all(sent.as_bytes()).await.unwrap();
    stream
}

/// All that comes until the node hangs up.
async fn rest(mut stream: impl AsyncReadExt + Unpin) -> String {
    let mut bytes = Vec::new();
    drop(
        tokio::time::timeout(Duration::from_secs(90), stream.read_to_end(&mut bytes)).await.expect("the node hangs up"),
    );
    String::from_utf8_lossy(&bytes).into_owned()
}

#[tokio::test]
async fn past_the_limit_on_connections_only_probes_and_health_are_served() {
    let mut lab = Lab::new(&["a"]);
    let node = lab.start("a", &["http.max_connections=3"]).await;
    let mut held = Vec::new();
    for _ in 0..3 {
        let (mut stream, mut line) = (connect(&node, GET).await, [0; 12]);
        stream.read_exact(&mut line).await.unwrap();
        assert_eq!(&line, b"HTTP/1.1 200");
        held.push(stream);
    }
    let mut silent = Vec::new();
    for _ in 0..300 {
        silent.push(connect(&node, "").await);
    }
    let refusal = rest(connect(&node, GET).await).await;
    let parts = ["HTTP/1.1 429", "retry-after: 1", "[http.max_connections]"];
    assert!(parts.iter().all(|part| refusal.contains(part)), "{refusal}");
    assert_eq!(rest(silent.remove(0)).await, "", "the oldest has made way");
    node.get("/_skerry/live").await;
    node.settled("green", 1).await;
    held.pop();
    node.until("/", |_| true).await;
}

#[tokio::test]
async fn slow_and_idle_clients_are_cut_off() {
    let mut lab = Lab::new(&["a"]);
    let node = lab.start("a", &["http.read_timeout=1s", "http.idle_timeout=1s"]).await;
    let post =
        "POST /i/_doc HTTP/1.1\r\nHost: localhost\r\nContent-Type: application/json\r\nContent-Length: 100000\r\n\r\n";
    let client = async |sent: &str, trickles: bool| {
        let (reader, mut writer) = connect(&node, sent).await.into_split();
        let trickle = async {
            while trickles && writer.write_all(b"a").await.is_ok() {
                sleep(Duration::from_millis(100)).await;
            }
            std::future::pending().await
        };
        tokio::select! { reply = rest(reader) => reply, never = trickle => never }
    };
    let (silent, slow_head, no_body, slow_body, idle) = tokio::join!(
        client("", false),
        client("GET / HTTP/1.1\r\nx: ", true),
        client(post, false),
        client(post, true),
        client(GET, false)
    );
    for reply in [silent, slow_head, no_body, slow_body] {
        assert!(reply.starts_with("HTTP/1.1 408") && reply.contains("[http.read_timeout]"), "{reply}");
    }
    assert!(idle.starts_with("HTTP/1.1 200") && idle.matches("HTTP/1.1").count() == 1, "{idle}");

    // A handler that waits is not the client's fault.
    let (status, health) = node.send("GET /_cluster/health?wait_for_nodes=2&timeout=2s", Value::Null).await;
    assert_eq!((status, &health["timed_out"]), (408, &json!(true)));
}

#[tokio::test]
async fn a_client_that_does_not_read_is_cut_off() {
    const BYTES: usize = 12 << 20;
    let (lab, node) = node(&["http.write_timeout=2s", "logger.level=debug"]).await;
    node.ok("PUT /large", json!({"mappings": {"enabled": false}})).await;
    node.ok("PUT /large/_doc/1", document(BYTES).1).await;
    assert_eq!(node.request("GET /large/_source/1").send().await.unwrap().bytes().await.unwrap().len(), BYTES);

    let socket = TcpSocket::new_v4().unwrap();
    socket.set_recv_buffer_size(64 << 10).unwrap();
    let mut stream = socket.connect(node.address().parse().unwrap()).await.unwrap();
    stream.write_all(GET.replace("GET /", "GET /large/_source/1").as_bytes()).await.unwrap();
    lab.logs("a", "[http.write_timeout]").await;
    assert!(rest(stream).await.len() < BYTES);
}

#[tokio::test]
async fn a_frame_past_the_limit_fails_its_write_and_no_connection() {
    let mut lab = Lab::new(&["a"]);
    lab.shared.push("transport.max_frame_size=16mb".into());
    let node = lab.start("a", &[crate::lab::MASTER_ONLY]).await;
    lab.start("b", &[crate::lab::DATA_ONLY]).await;
    node.settled("green", 2).await;
    node.ok("PUT /i", json!({"settings": {"number_of_replicas": 0}, "mappings": {"enabled": false}})).await;
    check(&node, &[("transport.max_frame_size", document, &[(16 << 20) - 1024, 16 << 20, 40 << 20])]).await;
    eventually("a small write passes", async || node.try_ok("POST /i/_doc", json!({})).await).await;
}
