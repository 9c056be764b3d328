//! Upgrades to the next format. The binary is the old build, and a node in this process is the new one.

use serde_json::{Value, json};
use skerry::Running;
use skerry_base::Formats;

use crate::{http::Http, lab::Lab};

const FINALIZE: &str = "POST /_skerry/upgrade/_finalize";

/// Starts the new build on the data directory of `name`, with `seed` as its way into the cluster.
async fn start_new(lab: &Lab, name: &str, seed: &str) -> (Running, Http) {
    let mut config = lab.config(name, &[&format!("discovery.seed_hosts={seed}")]);
    config.formats = Formats::NEXT;
    let running = skerry::start(config).await.unwrap();
    let client = Http::new(&running.http_address().to_string());
    (running, client)
}

fn transport(node: &Running) -> String {
    node.core.cluster.node().transport_address.to_string()
}

async fn refusal_to_finalise(node: &Http) -> String {
    let (status, reply) = node.send(FINALIZE, Value::Null).await;
    assert_eq!(status, 409, "{reply}");
    reply["error"]["reason"].as_str().unwrap().to_owned()
}

#[tokio::test(flavor = "multi_thread")]
async fn an_upgrade_can_go_back_until_it_is_final() {
    let mut lab = Lab::of(&["a", "b", "c"]).await;
    lab.at("a").create("i", 1, 2).await;
    lab.at("a").load("i", 0..10).await;
    assert_eq!(lab.at("a").ok(FINALIZE, Value::Null).await, json!({"acknowledged": true, "format": 1}));

    lab.stop("a").await;
    let (a, client) = start_new(&lab, "a", &lab.transport("b")).await;
    client.settled("green", 3).await;
    client.load("i", 10..20).await;
    client.ok("POST /i/_flush", Value::Null).await;
    assert!(refusal_to_finalise(&client).await.contains("supports only format [1]; upgrade it first"));
    a.stop().await;
    lab.start("a", &[]).await.settled("green", 3).await;

    lab.stop("a").await;
    let (a, client) = start_new(&lab, "a", &lab.transport("b")).await;
    client.settled("green", 3).await;
    lab.stop("b").await;
    let (b, _) = start_new(&lab, "b", &transport(&a)).await;
    client.settled("green", 3).await;
    lab.stop("c").await;
    client.settled("yellow", 2).await;
    assert!(refusal_to_finalise(&client).await.contains("is away"));
    let (c, _) = start_new(&lab, "c", &transport(&a)).await;
    client.settled("green", 3).await;
    assert_eq!(client.get("/_skerry/overview").await["format"], 1);

    assert_eq!(client.ok(FINALIZE, Value::Null).await, json!({"acknowledged": true, "format": 2}));
    assert_eq!([&a, &b, &c].map(|node| node.core.cluster.transport().format()), [2; 3]);
    client.load("i", 20..30).await;
    let sizes = client.get("/i/_upgrade?level=shards").await;
    assert!(
        sizes["size_to_upgrade_ancient_in_bytes"].as_u64() > Some(0)
            && sizes["indices"]["i"]["shards"]["0"][2].is_object(),
        "{sizes}"
    );
    client.ok("POST /i/_upgrade?only_ancient_segments=true", Value::Null).await;
    assert_eq!(client.get("/i/_upgrade").await["size_to_upgrade_in_bytes"], 0);
    let segments = client.get("/_cat/segments/i?format=json&h=version").await;
    assert!(
        segments.as_array().is_some_and(|all| all.len() >= 3 && all.iter().all(|one| one["version"] == "2")),
        "{segments}"
    );
    c.stop().await;
    let (code, said) = lab.exit("c", &[]).await;
    assert!(code == 65 && said.contains("has format [2], and this build supports only format [1]"), "{code}: {said}");
    lab.start("d", &[&format!("discovery.seed_hosts={}", transport(&a))]).await;
    lab.logs("d", "uses format [2], and the other supports only format [1]").await;

    let (c, client) = start_new(&lab, "c", &transport(&a)).await;
    client.settled("green", 3).await;
    client.assert_holds("i", 0..30).await;
    tokio::join!(a.stop(), b.stop(), c.stop());
}

#[tokio::test(flavor = "multi_thread")]
async fn a_new_cluster_takes_the_newest_format_that_its_first_masters_share() {
    let mut mixed = Lab::new(&["a", "b"]);
    mixed.start("a", &[]).await;
    for (lab, seed, format) in [(&mixed, mixed.transport("a"), 1), (&Lab::new(&["b"]), String::new(), 2)] {
        let (node, client) = start_new(lab, "b", &seed).await;
        assert_eq!(client.get("/_skerry/overview").await["format"], format);
        node.stop().await;
    }
}
