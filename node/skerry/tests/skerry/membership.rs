//! Forming, joining and leaving a cluster.

use std::fs;

use serde_json::{Value, json};

use crate::lab::{DATA_ONLY, Lab, MASTER_ONLY, files_under};

const ALL: [&str; 3] = ["a", "b", "c"];
const VOTING_ONLY: &str = "node.roles=master,voting_only";

#[tokio::test]
async fn two_nodes_cannot_share_a_data_directory_or_a_copy_of_one() {
    let mut lab = Lab::of(&["a"]).await;
    let refusal = lab.refusal("b", &[&format!("path.data={}", lab.path("a").display())]).await;
    assert!(refusal.contains("is in use by another process"), "{refusal}");

    lab.start("data", &[DATA_ONLY]).await.settled("green", 2).await;
    fs::create_dir(lab.path("clone")).unwrap();
    fs::copy(lab.path("data/node"), lab.path("clone/node")).unwrap();
    lab.start("clone", &[DATA_ONLY]).await;
    lab.logs("clone", "has the same id").await;
    lab.at("a").load("works", 0..10).await;
    assert_eq!(lab.at("a").get("/_cat/nodes?h=name&s=name").await, "a\ndata\n");
}

#[tokio::test]
async fn a_node_of_another_cluster_is_kept_out_and_keeps_its_data() {
    let mut lab = Lab::new(&["ours"]);
    let theirs = ["cluster.initial_master_nodes=theirs", "discovery.seed_file=/nonexistent"];
    lab.start_unlisted("theirs", &theirs).await;
    let seed = format!("discovery.seed_hosts={}", lab.transport("theirs"));
    let stranger = lab.start_unlisted("stranger", &[DATA_ONLY, &seed]).await;
    stranger.settled("green", 2).await;
    stranger.create("private", 1, 1).await;
    stranger.load("private", 0..10).await;
    stranger.settled("green", 2).await;
    lab.stop("theirs").await;
    lab.stop("stranger").await;
    let before = files_under(&lab.path("stranger"));

    let ours = lab.start("ours", &[]).await;
    ours.settled("green", 1).await;
    lab.start("stranger", &[DATA_ONLY]).await;
    lab.start("misnamed", &[DATA_ONLY, "cluster.name=other"]).await;
    lab.logs("stranger", "detach-cluster").await;
    lab.logs("misnamed", "cluster.name").await;
    assert_eq!(ours.get("/_cat/nodes?h=name").await, "ours\n");
    assert_eq!(files_under(&lab.path("stranger")), before);
}

#[tokio::test]
async fn masters_go_from_one_to_three_and_back() {
    let mut lab = Lab::of(&["a"]).await;
    lab.at("a").ok("PUT /kept", json!({"settings": {"auto_expand_replicas": "0-all"}})).await;
    lab.at("a").load("kept", 0..10).await;
    lab.start_all(&["b", "c"]).await;
    lab.voters_are(&ALL).await;
    let node = lab.at("c");
    node.settled("green", 3).await;

    lab.kill(&["a"]);
    node.load("kept", 10..20).await;
    lab.start("a", &[]).await.settled("green", 3).await;

    node.ok("POST /_cluster/voting_config_exclusions?node_names=a,b", Value::Null).await;
    lab.voters_are(&["c"]).await;
    lab.kill(&["a", "b"]);
    node.settled("green", 1).await;
    node.ok("DELETE /_cluster/voting_config_exclusions", Value::Null).await;
    node.load("kept", 20..30).await;
    lab.kill(&["c"]);
    lab.start("c", &[]).await.settled("green", 1).await;
    lab.at("c").assert_holds("kept", 0..30).await;
}

#[tokio::test]
async fn every_node_returns_on_a_new_address() {
    let mut lab = Lab::of(&ALL).await;
    lab.at("a").create("kept", 3, 1).await;
    lab.at("a").load("kept", 0..60).await;
    let setting = |value: &str| json!({"cluster.routing.rebalance.enable": value});
    lab.at("a").ok("PUT /_cluster/settings", json!({"persistent": setting("none"), "transient": setting("all")})).await;
    let uuid = lab.at("a").get("/").await["cluster_uuid"].clone();
    lab.kill(&ALL);

    lab.shared.push("cluster.initial_master_nodes=".to_owned());
    lab.start_all(&["c", "b", "a"]).await;
    let node = lab.at("b");
    node.settled("green", 3).await;
    assert_eq!(node.get("/").await["cluster_uuid"], uuid);
    node.assert_holds("kept", 0..60).await;
    let settings = node.get("/_cluster/settings?flat_settings=true").await;
    assert_eq!(settings, json!({"persistent": setting("none"), "transient": {}}));
}

#[tokio::test]
async fn a_voting_only_node_breaks_ties_and_never_stays_master() {
    let mut lab = Lab::new(&["a", "b", "voter"]);
    let voter = lab.start("voter", &[VOTING_ONLY]).await;
    lab.start_all(&["a", "b"]).await;
    voter.settled("green", 3).await;
    // The voter and `a` alone have this change, so when `a` goes only the voter can win, and must then hand over.
    lab.kill(&["b"]);
    voter.settled("green", 2).await;
    voter.ok("PUT /_cluster/settings", json!({"persistent": {"action.auto_create_index": "false"}})).await;
    lab.kill(&["a"]);
    let node = lab.start("b", &[]).await;
    node.settled("green", 2).await;
    assert_eq!(node.master().await, "b");
    assert_eq!(node.send("PUT /new/_doc/1", json!({})).await.0, 404);

    // With the master excluded one voter is left, and it must be a node that can be master.
    lab.start("a", &[]).await.settled("green", 3).await;
    voter.ok("POST /_cluster/voting_config_exclusions?node_names=b", Value::Null).await;
    lab.kill(&["b"]);
    lab.voters_are(&["a"]).await;
    assert!(!lab.log("voter").contains("elected master term"));
}

#[tokio::test]
async fn each_role_does_its_part_and_any_node_answers() {
    let mut lab = Lab::new(&["master"]);
    let nodes = [
        ("client", "node.roles=[]"),
        ("content", "node.roles=data_content"),
        ("master", MASTER_ONLY),
        ("warm", "node.roles=data_warm,ingest"),
    ];
    for (name, roles) in nodes {
        lab.start(name, &[roles]).await;
    }
    let client = lab.at("client");
    client.settled("green", 4).await;
    let listed = client.get("/_cat/nodes?format=json&h=node.role&s=name").await;
    assert_eq!(listed, json!(["-", "s", "m", "iw"].map(|roles| json!({"node.role": roles}))));
    client.create("tiered", 2, 0).await;
    client.load("tiered", 0..20).await;
    for (tier, holder) in [("data_content", "content"), ("data_cold,data_warm", "warm")] {
        client.ok("PUT /tiered/_settings", json!({"routing.allocation.include._tier_preference": tier})).await;
        client.settled("green", 4).await;
        assert!(client.copies("tiered").await.iter().all(|copy| copy.node.as_deref() == Some(holder)));
    }
    for (name, _) in nodes {
        lab.at(name).assert_holds("tiered", 0..20).await;
    }
    assert!(files_under(&lab.path("client/indices")).is_empty() && files_under(&lab.path("warm/cluster")).is_empty());

    // Nodes that keep no state find the master again wherever it comes back.
    lab.kill(&["master"]);
    lab.start("master", &[MASTER_ONLY]).await.settled("green", 4).await;
    client.load("tiered", 20..30).await;
}

#[tokio::test]
async fn the_seed_file_is_read_again_however_it_was_saved() {
    let mut lab = Lab::new(&["a"]);
    lab.start_unlisted("a", &[]).await.settled("green", 1).await;
    lab.start_unlisted("b", &[DATA_ONLY]).await;
    let port = lab.transport("a").rsplit_once(':').unwrap().1.to_owned();
    lab.write_seeds(format!("\u{feff}# masters\r\n\r\nnot a seed\r\n  localhost:{port}  # a\r\n").as_bytes());
    lab.at("b").settled("green", 2).await;
    assert!(lab.log("b").contains("seed [not a seed] must be"));
}

#[tokio::test]
async fn with_no_master_writes_get_a_503_that_says_who_is_missing() {
    let mut lab = Lab::new(&ALL);
    lab.start_all(&["a", "b"]).await;
    let node = lab.at("a");
    let refused_for = async |line: &str, kind: &str, words: &str| {
        crate::http::eventually(words, async || {
            let (status, reply) = node.send(line, json!({"number": 1})).await;
            assert_eq!((status, &reply["error"]["type"]), (503, &json!(kind)), "{reply}");
            if reply.to_string().contains(words) { Ok(()) } else { Err(reply.to_string()) }
        })
        .await;
    };
    refused_for("PUT /early/_doc/1?timeout=100ms", "cluster_block_exception", r#"[\"c\"] are not found"#).await;
    assert_eq!(node.send("GET /_skerry/ready", Value::Null).await.0, 503);
    assert_eq!(node.send("GET /_skerry/live", Value::Null).await.0, 200);

    lab.start("c", &[]).await;
    node.settled("green", 3).await;
    node.create("kept", 1, 2).await;
    node.load("kept", 0..5).await;
    node.settled("green", 3).await;
    let missing = lab.at("b").get("/_cat/nodes?format=json&h=id&full_id=true&s=name").await[1]["id"].clone();
    let missing = missing.as_str().unwrap();
    lab.kill(&["b", "c"]);
    lab.logs("a", "voters, and these are not found").await;
    // The node cannot know whether the index or the pipeline has been made since.
    for path in ["/kept/_doc/1?", "/new/_doc/1?", "/kept/_doc/1?pipeline=new&"] {
        refused_for(&format!("PUT {path}timeout=100ms"), "cluster_block_exception", missing).await;
    }
    let (status, reply) = node.send("PUT /other?master_timeout=100ms", Value::Null).await;
    assert_eq!((status, &reply["error"]["type"]), (503, &json!("master_not_discovered_exception")));
    // Reads go on, from the last state that the node knew.
    assert_eq!(node.get("/kept/_doc/d1").await["found"], true);
}
