//! Resharding and remapping on three nodes, while clients write and search.

use std::{
    collections::BTreeSet,
    sync::{
        Arc, Mutex,
        atomic::{AtomicBool, Ordering::SeqCst},
    },
    time::{Duration, Instant},
};

use serde_json::{Value, json};

use crate::{
    http::{Documents, Http},
    lab::Lab,
};

/// So many documents are only ever updated, so every search must find each.
const LASTING: u64 = 300;

/// Every third document has a routing of its own.
fn routing(number: u64) -> Option<String> {
    number.is_multiple_of(3).then(|| format!("r{}", number % 11))
}

fn action(verb: &str, number: u64) -> Value {
    let mut action = json!({"_id": format!("d{number}")});
    routing(number).into_iter().for_each(|routing| action["routing"] = routing.into());
    json!({verb: action})
}

fn source(number: u64) -> Value {
    json!({"number": number, "code": format!("{}", number % 10), "turn": 0, "parts": [{"n": number}, {"n": number + 1}]})
}

#[derive(Default)]
struct Model {
    documents: Documents,
    versions: std::collections::BTreeMap<String, u64>,
    longest: Duration,
}

/// Indexes, updates and deletes. Each writer has its own documents.
async fn write(node: Http, own: u64, model: Arc<Mutex<Model>>, stop: Arc<AtomicBool>) {
    for turn in (1..).take_while(|_| !stop.load(SeqCst)) {
        let (new, old) = (LASTING + turn * 3 + own, turn * 3 % LASTING + own);
        let mut lines = format!(
            "{}\n{}\n{}\n{}\n",
            action("create", new),
            source(new),
            action("update", old),
            json!({"doc": {"turn": turn}})
        );
        let gone = (turn % 2 == 0 && turn > 10).then(|| new - 15);
        gone.into_iter().for_each(|gone| lines += &format!("{}\n", action("delete", gone)));
        let began = Instant::now();
        let reply = node.ok("POST /live/_bulk", lines.into()).await;
        let mut model = model.lock().unwrap();
        model.longest = model.longest.max(began.elapsed());
        let version = model.versions.entry(format!("d{old}")).or_insert(1);
        *version += 1;
        assert!(reply["errors"] == false && reply["items"][1]["update"]["_version"] == *version, "{reply}");
        assert!(gone.is_none() || reply["items"][2]["delete"]["result"] == "deleted", "{reply}");
        model.documents.insert(format!("d{new}"), source(new));
        model.documents.get_mut(&format!("d{old}")).unwrap()["turn"] = turn.into();
        gone.inspect(|gone| drop(model.documents.remove(&format!("d{gone}"))));
    }
}

async fn search(node: Http, stop: Arc<AtomicBool>) {
    while !stop.load(SeqCst) {
        let reply = node.ok("POST /live/_search", json!({"size": 10_000, "_source": false, "sort": ["number"]})).await;
        let hits = reply["hits"]["hits"].as_array().unwrap();
        let ids = BTreeSet::from_iter(hits.iter().map(|hit| hit["_id"].as_str().unwrap()));
        assert!(reply["_shards"]["failed"] == 0 && ids.len() == hits.len(), "{}", reply["_shards"]);
        assert!((0..LASTING).all(|number| ids.contains(&*format!("d{number}"))), "a search missed a document");
        tokio::time::sleep(Duration::from_millis(50)).await;
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn an_index_changes_its_shards_and_a_field_while_it_serves() {
    let lab = Lab::of(&["a", "b", "c"]).await;
    let node = lab.at("a");
    let mappings = json!({"properties": {"code": {"type": "keyword"}, "parts": {"type": "nested"}}});
    node.ok("PUT /books", json!({"settings": {"number_of_shards": 3}, "mappings": mappings, "aliases": {"live": {}}}))
        .await;
    node.settled("green", 3).await;
    let lines: String =
        (0..LASTING).map(|number| format!("{}\n{}\n", action("create", number), source(number))).collect();
    assert_eq!(node.ok("POST /live/_bulk?refresh", lines.into()).await["errors"], false);
    let documents = (0..LASTING).map(|number| (format!("d{number}"), source(number))).collect();
    let (model, stop) =
        (Arc::new(Mutex::new(Model { documents, ..Model::default() })), Arc::new(AtomicBool::new(false)));
    let pit = node.ok("POST /books/_pit?keep_alive=10m", Value::Null).await["id"].take();

    let mut clients = tokio::task::JoinSet::new();
    for (own, name) in (0..).zip(["a", "b", "c"]) {
        clients.spawn(write(lab.at(name), own, Arc::clone(&model), Arc::clone(&stop)));
    }
    clients.spawn(search(lab.at("b"), Arc::clone(&stop)));
    for shards in [4, 7, 2] {
        assert_eq!(node.ok("POST /books/_reshard", json!({"number_of_shards": shards})).await["stage"], "done");
        assert_eq!(lab.at("c").copies("books").await.len(), shards * 2);
    }
    node.ok("POST /books/_remap", json!({"properties": {"code": {"type": "long"}}})).await;
    stop.store(true, SeqCst);
    clients.join_all().await;

    node.settled("green", 3).await;
    let Model { documents, longest, .. } = std::mem::take(&mut *model.lock().unwrap());
    println!("{} documents; the longest write took {longest:?}", documents.len());
    assert!(node.contents("books").await == documents, "the index is not the model");
    let sums = json!({"size": 0, "aggs": {"code": {"sum": {"field": "code"}}, "parts": {"nested": {"path": "parts"}}}});
    let found = node.ok("POST /books/_search", sums).await["aggregations"].take();
    let codes: u64 = documents.values().map(|source| source["number"].as_u64().unwrap() % 10).sum();
    assert_eq!(
        (found["code"]["value"].as_f64(), &found["parts"]["doc_count"]),
        (Some(codes as f64), &json!(documents.len() * 2))
    );
    assert_eq!(node.get("/books/_doc/d3?routing=r3").await["_routing"], "r3");
    assert_eq!(node.ok("POST /_search", json!({"pit": {"id": pit}})).await["hits"]["total"]["value"], LASTING);
}
