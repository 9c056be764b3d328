//! The log of a real process.

use serde_json::{Value, json};

use crate::{
    http::{Http, eventually},
    lab::Lab,
};

/// A line break, a whole false line, and codes that a terminal would act on.
const FORGERY: &str = "x\n2027-01-01T00:00:00.000Z ERROR forged\r\u{1b}[2J\u{9b}2J\u{2028}\u{202e}\" admin=\"true";

async fn send_as(node: &Http, id: &str, line: &str, body: Value) {
    node.request(line).header("x-opaque-id", id).json(&body).send().await.unwrap();
}

fn assert_unforged(log: &str) {
    assert!(log.contains("forged"), "{log}");
    assert!(!log.contains(|c: char| c != '\n' && (c.is_control() || matches!(c, '\u{2028}' | '\u{202e}'))), "{log}");
    assert!(log.lines().all(|line| !line.starts_with("2027-01-01T00:00:00.000Z")), "{log}");
}

#[tokio::test]
async fn slow_logs_on_the_data_node_name_the_client_and_cannot_be_forged() {
    let mut lab = Lab::new(&["a"]);
    let front = lab.start("a", &["node.roles=master"]).await;
    lab.start("b", &["node.roles=data"]).await;
    front.ok("GET /_cluster/health?wait_for_nodes=2", Value::Null).await;
    let thresholds = json!({
        "search.slowlog.threshold": { "query": { "warn": "1d", "info": "0ms" }, "fetch.trace": "0ms" },
        "indexing.slowlog": { "threshold.index.warn": "0ms", "source": 12 },
        "number_of_shards": 2,
    });
    front.ok("PUT /slow", json!({ "settings": thresholds })).await;
    front.ok("PUT /quick", json!({ "settings": { "search.slowlog.threshold.query.warn": "1d", "indexing.slowlog.threshold.index.warn": "1d" } })).await;
    for index in ["quick", "slow"] {
        let bulk = format!("{}\n{}\n", json!({ "index": { "_id": FORGERY } }), json!({ "text": "a long document" }));
        front
            .request(&format!("POST /{index}/_bulk?refresh"))
            .header("x-opaque-id", "writer")
            .body(bulk)
            .send()
            .await
            .unwrap();
        send_as(
            &front,
            "reader",
            &format!("POST /{index}/_search"),
            json!({ "stats": [FORGERY], "query": { "match": { "text": "long" } } }),
        )
        .await;
    }
    let log = lab.log("b");
    let line =
        |words: &str| log.lines().find(|line| line.contains(words)).unwrap_or_else(|| panic!("no [{words}] in {log}"));
    assert!(
        line(" WARN [index.indexing.slowlog.index]").ends_with(r#"opaque_id=writer source="{\"text\":\"a l""#),
        "{log}"
    );
    assert!(line(" INFO [index.search.slowlog.query]").contains(r#"opaque_id=reader source="{\"stats\""#), "{log}");
    assert!(line("TRACE [index.search.slowlog.fetch]").contains("opaque_id=reader"), "{log}");
    assert!(!log.contains("index=quick shard") && !log.contains(" admin=\"true"), "{log}");
    assert_unforged(&log);
}

#[tokio::test]
async fn levels_change_at_run_time_and_each_line_is_json() {
    let mut lab = Lab::new(&["a"]);
    let node = lab.start("a", &["log.format=json"]).await;
    let refuse = async |id| send_as(&node, id, "PUT /i", json!({ "settings": { FORGERY: 1 } })).await;
    let set =
        async |level: Value| node.ok("PUT /_cluster/settings", json!({ "transient": { "logger.rest": level } })).await;
    refuse("before").await;
    set("debug".into()).await;
    eventually("the level is in force", async || {
        refuse("during").await;
        lab.log("a").contains("during").then_some(()).ok_or_else(String::new)
    })
    .await;
    set(Value::Null).await;
    eventually("the level is back", async || {
        let before = lab.log("a").matches("after").count();
        refuse("after").await;
        (lab.log("a").matches("after").count() == before).then_some(()).ok_or_else(String::new)
    })
    .await;

    let log = lab.log("a");
    let lines = Vec::from_iter(log.lines().map(|line| serde_json::from_str::<Value>(line).unwrap()));
    let refusal = lines.iter().find(|line| line.get("opaque_id").is_some()).unwrap();
    let shown = ["opaque_id", "log.level", "log.logger", "node.name"].map(|key| &refusal[key]);
    assert_eq!(shown, ["during", "DEBUG", "rest", "a"]);
    assert!(refusal["error"].as_str().unwrap().contains(FORGERY), "{refusal}");
    assert_unforged(&log);
}

#[tokio::test]
async fn a_message_cannot_forge_a_line() {
    let mut lab = Lab::new(&["a"]);
    let data = format!("path.data={}", lab.path(FORGERY).display());
    let node = lab.start("a", &[&data]).await;
    node.ok("PUT /i", Value::Null).await;
    lab.stop("a").await;
    // The warning has the folder's name in its message.
    lab.start("a", &[&data, "node.roles=master", "node.keep_roles_in_use=true"]).await;
    assert!(lab.log("a").contains("] holds shards"));
    assert_unforged(&lab.log("a"));
}
