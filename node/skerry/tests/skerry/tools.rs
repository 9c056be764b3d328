//! The offline tools, and the dangling indices that they leave.

use std::fs;

use serde_json::Value;

use crate::lab::{DATA_ONLY, Lab, MASTER_ONLY, files_under};

#[track_caller]
fn assert_says((succeeded, words): (bool, String), should_succeed: bool, expected: &str) {
    assert!(succeeded == should_succeed && words.contains(expected), "wanted [{expected}] in:\n{words}");
}

#[tokio::test]
async fn check_counts_documents_and_finds_a_damaged_state() {
    let mut lab = Lab::of(&["a"]).await;
    lab.at("a").load("logs", 0..25).await;
    assert_says(lab.tool("check --yes", "a", &[], "").await, false, "in use by another process");
    assert_says(lab.tool("check --yes", "nowhere", &[], "").await, false, "check [path.data]");
    lab.kill(&["a"]);
    assert_says(lab.tool("check", "a", &[], "Y\r\n").await, true, "ok      shard [logs][0]: 25 documents");

    let mut log = fs::read(lab.path("a/cluster/log")).unwrap();
    log[30] ^= 1;
    fs::write(lab.path("a/cluster/log"), log).unwrap();
    assert_says(lab.tool("check --yes", "a", &[], "").await, false, "DAMAGED cluster state");
    assert!(lab.refusal("a", &[]).await.contains("is damaged"));
    fs::remove_file(lab.path("a/node")).unwrap();
    assert!(lab.refusal("a", &[]).await.contains("not a whole data directory"));
}

#[tokio::test]
async fn a_node_refuses_data_that_its_roles_cannot_hold_until_it_is_repurposed() {
    let mut lab = Lab::of(&["a"]).await;
    lab.start("b", &[]).await.settled("green", 2).await;
    lab.at("a").load("logs", 0..25).await;
    lab.at("a").settled("green", 2).await;
    lab.stop("b").await;
    assert!(lab.refusal("b", &[MASTER_ONLY]).await.contains("holds shards"));
    assert!(lab.refusal("b", &[DATA_ONLY]).await.contains("holds the cluster state"));
    assert_says(lab.tool("repurpose", "b", &[], "").await, true, "nothing to do");

    let (no_roles, before) = (["node.roles=[]"], files_under(&lab.path("b")));
    for typed in ["", "\n", "no\n"] {
        assert_says(lab.tool("repurpose", "b", &no_roles, typed).await, false, "nothing was changed");
    }
    assert_eq!(files_under(&lab.path("b")), before);
    assert_says(lab.tool("repurpose", "b", &no_roles, "y\n").await, true, "deletes the shards of 1 index");
    let node = lab.start("b", &no_roles).await;
    node.settled("yellow", 2).await;
    node.assert_holds("logs", 0..25).await;
    assert!(files_under(&lab.path("b/indices")).is_empty());
}

#[tokio::test]
async fn a_repurposed_voter_can_be_given_its_role_back() {
    let names = ["a", "b", "c"];
    let mut lab = Lab::of(&names).await;
    let master = lab.at("a").master().await;
    let voter = names.into_iter().find(|name| *name != master).unwrap();
    lab.at(voter).load("logs", 0..25).await;
    let term = "/_cluster/state?filter_path=metadata.cluster_coordination.term";
    let before = lab.at(&master).get(term).await;
    lab.stop(voter).await;
    assert_says(lab.tool("repurpose", voter, &[DATA_ONLY], "y\n").await, true, "voting_config_exclusions");
    let node = lab.start(voter, &[]).await;
    node.settled("green", 3).await;
    node.assert_holds("logs", 0..25).await;
    assert_eq!(node.get(term).await, before);
}

#[tokio::test]
async fn a_cluster_is_rescued_after_most_masters_are_lost() {
    let mut lab = Lab::new(&["a", "b", "c"]);
    for name in ["a", "b", "c"] {
        lab.start(name, &[MASTER_ONLY]).await;
    }
    let node = lab.start("data", &[DATA_ONLY]).await;
    lab.at("a").settled("green", 4).await;
    node.create("logs", 2, 0).await;
    node.load("logs", 0..25).await;
    let old = node.get("/").await["cluster_uuid"].clone();
    lab.kill(&["a", "b", "c", "data"]);

    assert_says(lab.tool("unsafe-bootstrap", "data", &[DATA_ONLY], "y\n").await, false, "master-eligible");
    assert_says(lab.tool("unsafe-bootstrap", "a", &[MASTER_ONLY], "n\n").await, false, "nothing was changed");
    assert_says(lab.tool("unsafe-bootstrap", "a", &[MASTER_ONLY], "y\n").await, true, "the 1 index");
    lab.start("a", &[MASTER_ONLY]).await.settled("red", 1).await;
    for (name, roles) in [("data", DATA_ONLY), ("b", MASTER_ONLY)] {
        assert_says(lab.tool("detach-cluster", name, &[roles], "yes\n").await, true, "is detached");
        lab.start(name, &[roles]).await;
    }
    let node = lab.at("b");
    node.settled("green", 3).await;
    assert_ne!(node.get("/").await["cluster_uuid"], old);
    node.load("logs", 25..30).await;
    node.assert_holds("logs", 0..30).await;
}

#[tokio::test]
async fn the_indices_of_a_lost_cluster_are_listed_imported_and_deleted() {
    let mut lab = Lab::new(&["lost"]);
    lab.start("lost", &[MASTER_ONLY]).await;
    let node = lab.start("data", &[DATA_ONLY]).await;
    node.settled("green", 2).await;
    for index in ["unwanted", "wanted"] {
        node.create(index, 2, 0).await;
        node.load(index, 0..25).await;
    }
    lab.kill(&["lost", "data"]);

    assert_says(lab.tool("detach-cluster --yes", "data", &[DATA_ONLY], "").await, true, "is detached");
    let node = lab.start("new", &[MASTER_ONLY, "cluster.initial_master_nodes=new"]).await;
    lab.start("data", &[DATA_ONLY]).await.settled("green", 2).await;
    let listed = node.get("/_dangling").await["dangling_indices"].as_array().unwrap().clone();
    let path = |name: &str| {
        let index = listed.iter().find(|index| index["index_name"] == name).unwrap();
        format!("/_dangling/{}", index["index_uuid"].as_str().unwrap())
    };
    assert_eq!(node.send(&format!("POST {}?accept_data_loss=false", path("wanted")), Value::Null).await.0, 400);
    node.ok(&format!("POST {}?accept_data_loss=true", path("wanted")), Value::Null).await;
    node.ok(&format!("DELETE {}?accept_data_loss=true", path("unwanted")), Value::Null).await;
    node.until("/_cat/indices?h=index", |indices| indices == "wanted\n").await;
    node.settled("green", 2).await;
    node.load("wanted", 25..30).await;
    node.assert_holds("wanted", 0..30).await;
    assert_eq!(node.get("/_dangling").await["dangling_indices"], Value::Array(Vec::new()));
    assert_eq!(fs::read_dir(lab.path("data/indices")).unwrap().count(), 1);
}
