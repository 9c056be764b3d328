//! Cross-cluster replication between clusters of one node: the API, layouts, fresh copies and policies.

use serde_json::{Value, json};

use crate::{
    http::{Http, documents, eventually},
    lab::Lab,
    links::{grant, secured_server, set_remote},
    pki::setting,
};

/// Clusters of one node. Each knows the others as `c0`, `c1` and so on.
async fn clusters<const N: usize>() -> ([Lab; N], [Http; N]) {
    let mut labs = Vec::new();
    for _ in 0..N {
        let mut lab = Lab::new(&["a"]);
        lab.start("a", &["indices.lifecycle.poll_interval=1s"]).await.settled("green", 1).await;
        labs.push(lab);
    }
    let nodes: [Http; N] = std::array::from_fn(|at| labs[at].at("a"));
    for (node, (number, lab)) in nodes.iter().flat_map(|node| labs.iter().enumerate().map(move |lab| (node, lab))) {
        set_remote(node, &format!("c{number}"), json!({"seeds": [lab.transport("a")]})).await;
    }
    (labs.try_into().ok().unwrap(), nodes)
}

pub async fn follow(node: &Http, index: &str, remote: &str, leader: &str) {
    let body = json!({"remote_cluster": remote, "leader_index": leader});
    let started =
        json!({"follow_index_created": true, "follow_index_shards_acked": true, "index_following_started": true});
    assert_eq!(node.ok(&format!("PUT /{index}/_ccr/follow?wait_for_active_shards=1&timeout=80s"), body).await, started);
}

/// Every document, with its routing and numbers.
async fn dump(node: &Http, index: &str) -> Result<Vec<Value>, String> {
    node.try_ok(&format!("POST /{index}/_refresh"), Value::Null).await?;
    let (mut all, mut query) =
        (Vec::new(), json!({"size": 5000, "sort": ["number"], "version": true, "seq_no_primary_term": true}));
    loop {
        let mut hits = node.try_ok(&format!("POST /{index}/_search"), query.clone()).await?["hits"]["hits"].take();
        let hits = hits.as_array_mut().unwrap();
        let Some(last) = hits.last() else { return Ok(all) };
        query["search_after"] = last["sort"].clone();
        hits.iter_mut().for_each(|hit| hit["_index"] = Value::Null);
        all.append(hits);
    }
}

pub async fn becomes_like((node, index): (&Http, &str), (leader, theirs): (&Http, &str)) {
    let expected = dump(leader, theirs).await.unwrap();
    assert!(!expected.is_empty());
    eventually("the follower is like its leader", async || match dump(node, index).await? {
        found if found == expected => Ok(()),
        found => Err(format!("{} documents against {}", found.len(), expected.len())),
    })
    .await;
}

async fn post(node: &Http, paths: &[&str]) {
    for path in paths {
        node.ok(&format!("POST {path}"), Value::Null).await;
    }
}

async fn refused(node: &Http, line: &str, body: Value, status: u16, words: &str) {
    let reply = node.send(line, body).await;
    assert!(reply.0 == status && reply.1.to_string().contains(words), "{line}: {reply:?}");
}

async fn uuid(node: &Http, index: &str) -> Value {
    node.get(&format!("/{index}/_settings")).await[index]["settings"]["index"]["uuid"].take()
}

#[tokio::test]
async fn a_follower_takes_documents_and_definition_until_it_unfollows() {
    let (_labs, [far, near]) = clusters().await;
    let definition = json!({
        "settings": {"number_of_shards": 2, "number_of_replicas": 0, "index.blocks.write": false, "soft_deletes.enabled": true},
        "mappings": {"properties": {"parts": {"type": "nested"}}},
        "aliases": {"shelf": {"is_write_index": true}},
    });
    far.ok("PUT /books", definition).await;
    refused(&far, "PUT /hard", json!({"settings": {"soft_deletes.enabled": false}}), 400, "soft_deletes.enabled").await;
    far.load("books", 0..200).await;
    far.ok("DELETE /books/_doc/d7", Value::Null).await;
    let (line, good) = ("PUT /copy/_ccr/follow", json!({"remote_cluster": "c0", "leader_index": "books"}));
    for (name, value, status, words) in [
        ("remote_cluster", json!("c9"), 404, "no_such_remote_cluster_exception"),
        ("remote_cluster", Value::Null, 400, "[remote_cluster] is missing"),
        ("leader_index", json!("none"), 404, "index_not_found_exception"),
        ("leader_index", json!("shelf"), 400, "is an alias"),
        ("settings", json!({"number_of_shards": 3}), 400, "[index.number_of_shards] is replicated"),
        ("data_stream_name", json!("logs"), 400, "backs no data stream"),
        ("max_read_request_size", json!("0b"), 400, "max_read_request_size"),
        ("max_reads", json!(1), 400, "max_reads"),
    ] {
        let mut body = good.clone();
        body[name] = value;
        refused(&near, line, body, status, words).await;
    }
    follow(&near, "copy", "c0", "books").await;
    refused(&near, line, good, 400, "resource_already_exists_exception").await;
    becomes_like((&near, "copy"), (&far, "books")).await;

    let nested = json!({"number": 500, "colour": "red", "parts": [{"n": 1}, {"n": 2}]});
    far.ok("PUT /books/_doc/new?routing=r", nested).await;
    far.ok("POST /books/_update/d3", json!({"doc": {"text": "changed"}})).await;
    far.ok("DELETE /books/_doc/d4", Value::Null).await;
    far.ok("PUT /books/_settings", json!({"max_ngram_diff": 4, "refresh_interval": "7s"})).await;
    far.ok("PUT /books/_alias/red", json!({"filter": {"term": {"colour": "red"}}})).await;
    becomes_like((&near, "copy"), (&far, "books")).await;
    near.until("/red/_count", |reply| reply["count"] == 1).await;
    let (theirs, own) = (far.get("/books").await["books"].take(), near.get("/copy").await["copy"].take());
    assert_eq!((&own["mappings"], &own["aliases"]["shelf"]), (&theirs["mappings"], &json!({"is_write_index": false})));
    let settings = &own["settings"]["index"];
    assert!(
        settings["max_ngram_diff"] == "4" && settings["refresh_interval"].is_null() && settings["blocks"].is_null()
    );

    for (line, body) in [
        ("PUT /copy/_doc/x", json!({"number": 1})),
        ("DELETE /copy/_doc/d1", Value::Null),
        ("PUT /copy/_mapping", json!({"properties": {"x": {"type": "long"}}})),
        ("PUT /copy/_settings", json!({"max_ngram_diff": 9})),
        ("PUT /copy/_settings", json!({"max_ngram_diff": null})),
        ("PUT /copy/_alias/mine", Value::Null),
        ("POST /copy/_reshard", json!({"number_of_shards": 1})),
    ] {
        refused(&near, line, body, 403, "is a follower index").await;
    }
    near.ok("PUT /copy/_settings", json!({"max_result_window": 20_000, "max_ngram_diff": 4})).await;
    let is_level = |stats: &Value| {
        let shards = stats["indices"][0]["shards"].as_array().unwrap();
        let sum = |name: &str| shards.iter().map(|shard| shard[name].as_i64().unwrap()).sum::<i64>();
        // 204 operations, numbered from 0 in each of two shards.
        (sum("follower_global_checkpoint"), sum("leader_max_seq_no"), sum("operations_written")) == (202, 202, 3)
    };
    let stats = near.until("/copy/_ccr/stats", is_level).await["indices"][0].take();
    assert!(stats["index"] == "copy" && stats["total_global_checkpoint_lag"] == 0, "{stats}");
    assert_eq!(near.get("/_ccr/stats").await["follow_stats"]["indices"][0]["shards"][1]["leader_index"], "books");

    refused(&near, "POST /copy/_ccr/resume_follow", Value::Null, 400, "pause it first").await;
    post(&near, &["/copy/_ccr/pause_follow"]).await;
    let paused = json!({"follower_index": "copy", "remote_cluster": "c0", "leader_index": "books", "status": "paused"});
    assert_eq!(near.get("/_all/_ccr/info").await, json!({"follower_indices": [paused]}));
    refused(&near, "GET /copy/_ccr/stats", Value::Null, 404, "no shard follow tasks").await;
    for number in 200..210 {
        far.load("books", number..number + 1).await;
    }
    // The lease keeps the log through a flush.
    post(&far, &["/books/_flush"]).await;
    let before = uuid(&near, "copy").await;
    assert_eq!(near.send("GET /copy/_doc/d200", Value::Null).await.0, 404);
    near.ok("POST /copy/_ccr/resume_follow", json!({"max_read_request_operation_count": 1})).await;
    becomes_like((&near, "copy"), (&far, "books")).await;
    let reads = |stats: &Value| [0, 1].map(|at| stats["indices"][0]["shards"][at]["successful_read_requests"].as_u64());
    assert_eq!(reads(&near.get("/copy/_ccr/stats").await).into_iter().sum::<Option<u64>>(), Some(10));
    assert_eq!(uuid(&near, "copy").await, before);
    let parameters = near.get("/copy/_ccr/info").await["follower_indices"][0]["parameters"].take();
    assert!(parameters["max_read_request_operation_count"] == 1 && parameters["read_poll_timeout"] == "1m");
    post(&near, &["/copy/_ccr/pause_follow"]).await;
    near.ok("POST /copy/_ccr/resume_follow", parameters).await;

    refused(&near, "POST /copy/_ccr/unfollow", Value::Null, 400, "has not been closed").await;
    post(&near, &["/copy/_ccr/pause_follow"]).await;
    let forget = json!({
        "follower_cluster": near.get("/").await["cluster_name"], "follower_index": "copy",
        "follower_index_uuid": before, "leader_remote_cluster": "c0",
    });
    let forgotten = json!({"_shards": {"total": 2, "successful": 2, "failed": 0, "failures": []}});
    assert_eq!(far.ok("POST /books/_ccr/forget_follower", forget.clone()).await, forgotten);
    assert_eq!(far.ok("POST /books/_ccr/forget_follower", forget).await["_shards"]["failed"], 2);
    post(&near, &["/copy/_close", "/copy/_ccr/unfollow", "/copy/_open"]).await;
    let old = near.get("/copy/_doc/d3").await;
    let token = format!("if_seq_no={}&if_primary_term={}", old["_seq_no"], old["_primary_term"]);
    assert_eq!(near.ok(&format!("PUT /copy/_doc/d3?{token}"), json!({"fresh": true})).await["_version"], 3);
    assert_eq!(near.get("/copy/_ccr/info").await, json!({"follower_indices": []}));
}

#[tokio::test]
async fn a_chain_copies_again_after_a_gap_or_a_reshard_and_serves_meanwhile() {
    let (_labs, [first, second, third]) = clusters().await;
    let settings = json!({"number_of_replicas": 0, "soft_deletes.retention_lease.size": "1kb"});
    first.ok("PUT /books", json!({"settings": settings})).await;
    first.load("books", 0..100).await;
    follow(&second, "books", "c0", "books").await;
    follow(&third, "books", "c1", "books").await;
    first.load("books", 100..200).await;
    becomes_like((&third, "books"), (&first, "books")).await;

    let before = uuid(&second, "books").await;
    post(&second, &["/books/_ccr/pause_follow"]).await;
    first.load("books", 200..400).await;
    post(&first, &["/books/_flush"]).await;
    first.until("/books/_stats/translog", |stats| stats["_all"]["total"]["translog"]["operations"] == 0).await;
    let keeps_serving = async |count: u64| {
        eventually("both followers have every document", async || {
            let counts = [second.get("/books/_count").await, third.get("/books/_count").await];
            assert!(counts.iter().all(|it| it["count"].as_u64() >= Some(200) && it["_shards"]["failed"] == 0));
            if counts.iter().all(|it| it["count"] == count) { Ok(()) } else { Err(format!("{counts:?}")) }
        })
        .await;
    };
    post(&second, &["/books/_refresh", "/books/_ccr/resume_follow"]).await;
    keeps_serving(400).await;
    assert_ne!(uuid(&second, "books").await, before);

    first.ok("POST /books/_reshard", json!({"number_of_shards": 3})).await;
    first.load("books", 400..500).await;
    keeps_serving(500).await;
    assert_eq!(third.copies("books").await.len(), 3);
    becomes_like((&third, "books"), (&first, "books")).await;

    // Neither a deletion nor a new index of that name reaches a follower.
    first.ok("DELETE /books", Value::Null).await;
    first.create("books", 1, 0).await;
    let fatal =
        |stats: &Value| stats["indices"][0]["shards"][0]["fatal_exception"]["type"] == "index_not_found_exception";
    assert!(second.until("/books/_ccr/stats", fatal).await["indices"][0]["fatal_exception"].is_object());
    second.assert_holds("books", 0..500).await;
    refused(&second, "POST /books/_ccr/resume_follow", Value::Null, 404, "another index has its name").await;
    first.load("books", 0..5).await;
    post(&second, &["/books/_ccr/pause_follow", "/books/_close"]).await;
    follow(&second, "books", "c0", "books").await;
    second.assert_holds("books", 0..5).await;
}

#[tokio::test]
async fn a_follower_keeps_what_its_leader_has_lost() {
    let ([mut lab, _near_lab], [far, near]) = clusters().await;
    let data = lab.start("b", &["node.roles=data"]).await;
    data.settled("green", 2).await;
    let settings = json!({"number_of_replicas": 0, "routing.allocation.require._name": "b"});
    far.ok("PUT /books", json!({"settings": settings})).await;
    far.load("books", 0..50).await;
    follow(&near, "books", "c0", "books").await;
    lab.kill(&["b"]);
    far.settled("red", 1).await;
    far.ok("PUT /books/_settings", json!({"routing.allocation.require._name": null})).await;
    let empty = json!({"index": "books", "shard": 0, "node": "a", "accept_data_loss": true});
    far.ok("POST /_cluster/reroute", json!({"commands": [{"allocate_empty_primary": empty}]})).await;
    for number in 50..55 {
        far.load("books", number..number + 1).await;
    }
    let has_stopped =
        |stats: &Value| stats["indices"][0]["shards"][0]["fatal_exception"].to_string().contains("has lost");
    near.until("/books/_ccr/stats", has_stopped).await;
    assert!(
        near.get("/_prometheus/metrics")
            .await
            .as_str()
            .unwrap()
            .contains(r#"skerry_cluster_followers{state="failed"} 1"#)
    );
    near.assert_holds("books", 0..50).await;
}

#[tokio::test]
async fn two_clusters_follow_each_other_by_pattern() {
    let (_labs, [east, west]) = clusters().await;
    east.create("logs-old", 1, 0).await;
    let pattern = |remote: &str| {
        json!({
            "remote_cluster": remote, "leader_index_patterns": ["logs-*"], "leader_index_exclusion_patterns": ["*-own"],
            "follow_index_pattern": "{{leader_index}}_copy", "max_retry_delay": "100ms",
            "settings": {"index": {"number_of_replicas": "0"}},
        })
    };
    east.ok("PUT /_ccr/auto_follow/logs", pattern("c1")).await;
    west.ok("PUT /_ccr/auto_follow/logs", pattern("c0")).await;
    let mut shown = pattern("c0");
    shown["active"] = true.into();
    assert_eq!(west.get("/_ccr/auto_follow").await, json!({"patterns": [{"name": "logs", "pattern": shown}]}));
    east.create("logs-own", 1, 0).await;
    for (node, name, numbers) in [(&east, "logs-east", 0..30), (&west, "logs-west", 30..50)] {
        node.ok(&format!("PUT /{name}"), json!({"aliases": {"all": {"is_write_index": true}}})).await;
        node.load("all", numbers).await;
    }
    for node in [&east, &west] {
        node.until("/all/_count", |reply| reply["count"] == 50).await;
        assert!(node.search_all("all", "_local").await.unwrap() == documents(0..50));
    }

    post(&west, &["/_ccr/auto_follow/logs/pause"]).await;
    east.create("logs-late", 1, 0).await;
    west.create("logs-taken_copy", 1, 0).await;
    east.create("logs-taken", 1, 0).await;
    assert_eq!(west.get("/_ccr/auto_follow/logs").await["patterns"][0]["pattern"]["active"], false);
    post(&west, &["/_ccr/auto_follow/logs/resume"]).await;
    let is_done = |stats: &Value| {
        let own = &stats["auto_follow_stats"];
        own["number_of_successful_follow_indices"] == 2
            && own["recent_auto_follow_errors"][0]["leader_index"] == "logs:logs-taken"
            && own["auto_followed_clusters"][0]["cluster_name"] == "c0"
    };
    west.until("/_ccr/stats", is_done).await;
    let followers = west.get("/_all/_ccr/info").await["follower_indices"].take();
    let names = Vec::from_iter(followers.as_array().unwrap().iter().map(|it| it["follower_index"].as_str().unwrap()));
    assert_eq!(names, ["logs-east_copy", "logs-late_copy"]);
    assert_eq!(east.send("GET /logs-east_copy_copy", Value::Null).await.0, 404);
    west.ok("DELETE /_ccr/auto_follow/logs", Value::Null).await;
    refused(&west, "GET /_ccr/auto_follow/logs", Value::Null, 404, "is missing").await;
}

#[tokio::test]
async fn a_stream_is_followed_and_its_policy_waits_for_the_follower_to_unfollow() {
    let (_labs, [far, near]) = clusters().await;
    let policy = |last: Value| json!({"policy": {"phases": {"hot": {"actions": {"rollover": {"max_docs": 2}}}, "delete": last}}});
    far.ok("PUT /_ilm/policy/brief", policy(json!({"actions": {"delete": {}}}))).await;
    near.ok("PUT /_ilm/policy/brief", json!({"policy": {"phases": {"hot": {"actions": {"unfollow": {}}}}}})).await;
    post(&near, &["/_ilm/stop"]).await;
    let settings = json!({"number_of_replicas": 0, "lifecycle.name": "brief"});
    let template = json!({"index_patterns": ["events*"], "data_stream": {}, "template": {"settings": settings}});
    for node in [&far, &near] {
        node.ok("PUT /_index_template/events", template.clone()).await;
    }
    let pattern = json!({"remote_cluster": "c0", "leader_index_patterns": ["events"], "follow_index_pattern": "{{leader_index}}_copy"});
    near.ok("PUT /_ccr/auto_follow/events", pattern).await;
    let event = json!({"@timestamp": "2026-01-01T00:00:00Z"});
    let first = far.ok("POST /events/_doc", event.clone()).await["_index"].as_str().unwrap().to_owned();
    near.until("/events_copy/_count", |reply| reply["count"] == 1).await;
    far.ok("POST /events/_doc", event.clone()).await;
    let waits = |reply: &Value| reply["indices"][&first]["step_info"].to_string().contains("waiting for its followers");
    let explained = far.until(&format!("/{first}/_ilm/explain"), waits).await;
    assert_eq!(explained["indices"][&first]["step"], "wait-for-shard-history-leases");
    let has_both = |reply: &Value| reply["data_streams"][0]["indices"].as_array().unwrap().len() == 2;
    let stream = near.until("/_data_stream/events_copy", has_both).await["data_streams"][0].take();
    assert_eq!(stream["replicated"], true);
    assert_eq!(stream["indices"][0]["index_name"], first.replace("events", "events_copy"));
    refused(&near, "POST /events_copy/_rollover", Value::Null, 400, "replicated data stream").await;
    refused(&near, "POST /events_copy/_doc", event.clone(), 403, "is a follower index").await;

    post(&near, &["/_ilm/start"]).await;
    far.until("/_data_stream/events", |reply| reply["data_streams"][0]["indices"][0]["index_name"] != first).await;
    assert_eq!(near.get("/events_copy/_ccr/info").await["follower_indices"].as_array().unwrap().len(), 1);
    post(&near, &["/_data_stream/_promote/events_copy", "/events_copy/_rollover"]).await;
    near.ok("POST /events_copy/_doc", event).await;
    near.until("/events_copy/_count", |reply| reply["count"] == 3).await;
}

#[tokio::test]
async fn a_pattern_takes_and_excludes_backing_indices_by_their_own_names() {
    let ([lab, _near_lab], [far, near]) = clusters().await;
    far.ok("PUT /_index_template/events", json!({"index_patterns": ["events*"], "data_stream": {}})).await;
    let pattern = json!({
        "remote_cluster": "c0", "leader_index_patterns": [".ds-events-2*"],
        "leader_index_exclusion_patterns": "*-000002", "follow_index_pattern": "{{leader_index}}-far",
    });
    near.ok("PUT /_ccr/auto_follow/events", pattern).await;
    let errors = |stats: &Value| stats["auto_follow_stats"]["recent_auto_follow_errors"].as_array().unwrap().len();
    set_remote(&near, "c0", json!({"seeds": null})).await;
    near.until("/_ccr/stats", |stats| errors(stats) == 1).await;
    let event = json!({"@timestamp": "2026-01-01T00:00:00Z"});
    far.ok("POST /events-other/_doc", event.clone()).await;
    for _ in 0..2 {
        far.ok("POST /events/_doc", event.clone()).await;
        post(&far, &["/events/_rollover"]).await;
    }
    set_remote(&near, "c0", json!({"seeds": [lab.transport("a")]})).await;
    let stats =
        near.until("/_ccr/stats", |it| it["auto_follow_stats"]["number_of_successful_follow_indices"] == 2).await;
    assert_eq!(errors(&stats), 0, "{stats}");
    let streams = near.get("/_data_stream").await["data_streams"].take();
    assert!(streams[0]["name"] == "events-far" && streams[1].is_null(), "{streams}");
    let members = streams[0]["indices"].as_array().unwrap().iter();
    let generations = members.map(|it| it["index_name"].as_str().unwrap().rsplit('-').next().unwrap());
    assert_eq!(Vec::from_iter(generations), ["000001", "000003"]);
}

#[tokio::test]
async fn a_follower_that_fails_before_its_first_copy_says_why() {
    let (_labs, [far, near]) = clusters().await;
    far.create("books", 2, 0).await;
    let settings = json!({"routing.allocation.require._name": "nobody"});
    near.ok("PUT /books/_ccr/follow", json!({"remote_cluster": "c0", "leader_index": "books", "settings": settings}))
        .await;
    far.ok("DELETE /books", Value::Null).await;
    let stats = near.until("/books/_ccr/stats", |stats| stats["indices"][0].is_object()).await;
    let shard = &stats["indices"][0]["shards"][1];
    assert_eq!(shard["fatal_exception"]["type"], "index_not_found_exception");
    assert_eq!(shard["follower_global_checkpoint"], -1);
}

#[tokio::test]
async fn a_first_copy_outlasts_an_outage_of_the_link() {
    let ([lab, _near_lab], [far, near]) = clusters().await;
    far.load("books", 0..20).await;
    let settings = json!({"routing.allocation.require._name": "nobody"});
    near.ok("PUT /books/_ccr/follow", json!({"remote_cluster": "c0", "leader_index": "books", "settings": settings}))
        .await;
    set_remote(&near, "c0", json!({"seeds": null})).await;
    near.ok("PUT /books/_settings", json!({"routing.allocation.require._name": null})).await;
    eventually("it has failed as often as a restore may", async || {
        let shard = json!({"index": "books", "shard": 0, "primary": true});
        let why = near.try_ok("POST /_cluster/allocation/explain", shard).await?;
        if why["unassigned_info"]["failed_allocation_attempts"].as_u64() >= Some(5) {
            Ok(())
        } else {
            Err(why.to_string())
        }
    })
    .await;
    set_remote(&near, "c0", json!({"seeds": [lab.transport("a")]})).await;
    becomes_like((&near, "books"), (&far, "books")).await;
}

#[tokio::test]
async fn a_follower_that_is_deleted_while_it_begins_leaves_no_lease() {
    let (_labs, [far, near]) = clusters().await;
    far.create("books", 4, 0).await;
    for round in 0..5 {
        // The leader commits these before it takes a lease.
        far.load("books", round * 500..(round + 1) * 500).await;
        near.ok("PUT /books/_ccr/follow", json!({"remote_cluster": "c0", "leader_index": "books"})).await;
        near.ok("DELETE /books", Value::Null).await;
    }
    post(&far, &["/books/_flush"]).await;
    far.ok("PUT /_ilm/policy/end", json!({"policy": {"phases": {"delete": {"actions": {"delete": {}}}}}})).await;
    far.ok("PUT /books/_settings", json!({"lifecycle.name": "end"})).await;
    far.until("/books*", |found| found["books"].is_null()).await;
}

#[tokio::test]
async fn a_lease_that_is_not_renewed_expires() {
    let (_labs, [far, near]) = clusters().await;
    far.ok("PUT /books", json!({"settings": {"soft_deletes.retention_lease.period": "1s"}})).await;
    follow(&near, "books", "c0", "books").await;
    post(&near, &["/books/_ccr/pause_follow"]).await;
    far.load("books", 0..20).await;
    post(&far, &["/books/_flush"]).await;
    far.until("/books/_stats/translog", |stats| stats["_all"]["total"]["translog"]["operations"] == 0).await;
    post(&near, &["/books/_ccr/resume_follow"]).await;
    becomes_like((&near, "books"), (&far, "books")).await;
}

#[tokio::test]
async fn only_what_both_the_key_and_the_user_are_granted_is_followed() {
    let ((west, authority, address), mut east) = (secured_server().await, Lab::new(&["a"]));
    let far = west.at("a");
    let key = grant(&far, json!({"search": [{"names": "read"}], "replication": [{"names": "open-*"}]})).await;
    std::fs::write(east.path("ca.crt"), authority.pem()).unwrap();
    east.environment.push(("ELASTIC_PASSWORD", "hush-elastic".to_owned()));
    east.shared.extend([
        setting("remote_cluster_client.ssl.certificate_authorities", &east.path("ca.crt")),
        format!("cluster.remote.far.credentials={}", key["encoded"].as_str().unwrap()),
        format!("cluster.remote.far.seeds={address}"),
    ]);
    let near = east.start("a", &[]).await.as_user("elastic", "hush-elastic");
    near.until("/_remote/info", |info| info["far"]["connected"] == true).await;
    for index in ["open-1", "open-2", "read"] {
        far.load(index, 0..5).await;
    }
    let role = json!({
        "cluster": ["manage_ccr"],
        "indices": [{"names": ["mine-*"], "privileges": ["manage_follow_index"]}],
        "remote_indices": [{"clusters": ["far"], "names": ["open-1*"], "privileges": ["cross_cluster_replication"]}],
    });
    near.ok("PUT /_security/role/copier", role).await;
    near.ok("PUT /_security/user/copier", json!({"password": "hush-copier", "roles": ["copier"]})).await;
    let copier = near.as_user("copier", "hush-copier");
    for (who, name, leader) in [(&near, "mine-1", "read"), (&copier, "mine-1", "open-2"), (&copier, "other", "open-1")]
    {
        let body = json!({"remote_cluster": "far", "leader_index": leader});
        refused(who, &format!("PUT /{name}/_ccr/follow"), body, 403, "security_exception").await;
    }
    let pattern = |leaders: &str, name: &str| json!({"remote_cluster": "far", "leader_index_patterns": [leaders], "follow_index_pattern": name});
    for body in [pattern("open-*", "mine-{{leader_index}}"), pattern("open-1*", "{{leader_index}}")] {
        refused(&copier, "PUT /_ccr/auto_follow/p", body, 403, "security_exception").await;
    }
    copier.ok("PUT /_ccr/auto_follow/p", pattern("open-1*", "mine-{{leader_index}}")).await;
    follow(&copier, "mine-1", "far", "open-1").await;
    becomes_like((&near, "mine-1"), (&far, "open-1")).await;

    far.ok("DELETE /_security/api_key", json!({"ids": [key["id"]]})).await;
    far.load("open-1", 5..6).await;
    near.until("/mine-1/_ccr/stats", |stats| stats["indices"][0]["shards"][0]["read_exceptions"][0].is_object()).await;
    assert!(near.get("/_prometheus/metrics").await.as_str().unwrap().contains("skerry_follower_failing_shards 1"));
    near.assert_holds("mine-1", 0..5).await;
}
