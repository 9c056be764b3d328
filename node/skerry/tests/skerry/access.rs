//! A user with some indices, and every way that might lead to another.

use serde_json::{Value, json};

use crate::{http::Http, lab::Lab, pki::secure_lab};

/// The node, as `elastic` and as `mine`, who has every privilege on `mine*` and all of the cluster but its security.
async fn two_users() -> (Lab, Http, Http) {
    let (mut lab, _) = secure_lab(&["a"]);
    let folder = format!("path.repo={}", lab.path("backups").display());
    let elastic = lab.start("a", &[&folder, "action.destructive_requires_name=false"]).await;
    let template = json!({"index_patterns": ["*-stream"], "data_stream": {}});
    elastic.ok("PUT /_index_template/streams", template).await;
    for index in ["mine", "secret"] {
        let aliases = json!({"to-both": {}, "mine-and-more": {}, format!("to-{index}"): {}});
        elastic.ok(&format!("PUT /{index}"), json!({"aliases": aliases})).await;
        let document = json!({"@timestamp": 1, "word": if index == "mine" { "plain" } else { "hidden" }});
        elastic.ok(&format!("PUT /{index}/_doc/1?refresh"), document.clone()).await;
        elastic.ok(&format!("PUT /{index}-stream/_create/1?refresh"), document).await;
    }
    let mine = elastic
        .user("mine", json!({"cluster": ["manage"], "indices": [{"names": "mine*", "privileges": ["all"]}]}))
        .await;
    (lab, elastic, mine)
}

/// Each line has a status, a request and perhaps a body. `SECRET` stands for the stream's backing index.
async fn check(elastic: &Http, user: &Http, table: &str) {
    let backing =
        elastic.get("/_data_stream/secret-stream").await["data_streams"][0]["indices"][0]["index_name"].clone();
    for line in
        table.replace("SECRET", backing.as_str().unwrap()).lines().map(str::trim).filter(|line| !line.is_empty())
    {
        let parts = Vec::from_iter(line.splitn(4, ' '));
        let body = parts.get(3).map_or(Value::Null, |body| body.replace(" ; ", "\n").into());
        let (status, reply) = user.send(&parts[1..3].join(" "), body).await;
        assert_eq!(status.to_string(), parts[0], "{line}: {reply}");
        let is_named = line.contains("secret");
        assert!(
            !reply.to_string().contains("\"hidden\"") && (is_named || !reply.to_string().contains("secret")),
            "{line}: {reply}"
        );
    }
}

#[tokio::test]
async fn no_name_and_no_body_leads_to_another_index() {
    let (_lab, elastic, mine) = two_users().await;
    let table = r#"
        403 GET /secret/_search
        403 GET /secret-that-is-not-there/_search
        403 GET /mine,secret/_search
        403 GET /%3Csecret%3E/_search
        403 GET /to-secret/_search
        403 GET /to-both/_search
        403 GET /mine-and-more/_search
        403 GET /to-secret/_doc/1
        403 GET /to-both/_explain/1?q=*
        403 GET /secret-stream/_search
        403 GET /SECRET/_doc/1
        200 GET /to-mine/_doc/1
        200 GET /mine-stream/_search
        200 GET /_search
        200 GET /*/_search?expand_wildcards=all
        200 GET /to-*,.ds-*,s*/_search
        200 GET /mine,secret/_search?ignore_unavailable
        403 POST /mine/_search {"query": {"terms": {"word": {"index": "secret", "id": "1", "path": "word"}}}}
        403 POST /mine/_count {"query": {"terms": {"word": {"index": "to-secret", "id": "1", "path": "word"}}}}
        403 POST /mine/_validate/query?explain {"query": {"terms": {"word": {"index": "secret", "id": "1", "path": "word"}}}}
        403 POST /mine/_explain/1 {"query": {"terms": {"word": {"index": "secret", "id": "1", "path": "word"}}}}
        403 POST /mine/_search {"aggs": {"a": {"filter": {"terms": {"word": {"index": "secret", "id": "1", "path": "word"}}}}}}
        403 POST /mine/_search {"query": {"more_like_this": {"like": {"_index": "secret", "_id": "1"}}}}
        403 POST /mine/_search {"query": {"percolate": {"field": "q", "index": "secret", "id": "1"}}}
        403 POST /mine/_search {"indices_boost": [{"secret": 2}]}
        403 POST /mine/_search/template {"source": {"query": {"terms": {"word": {"index": "secret", "id": "1", "path": "word"}}}}}
        403 POST /mine/_delete_by_query {"query": {"terms": {"word": {"index": "secret", "id": "1", "path": "word"}}}}
        403 POST /_scripts/painless/_execute {"script": {"source": "true"}, "context": "filter", "context_setup": {"index": "secret", "document": {}}}
        200 POST /_mtermvectors {"docs": [{"_index": "secret", "_id": "1"}]}
        403 POST /_reindex {"source": {"index": "secret"}, "dest": {"index": "mine-copy"}}
        403 POST /_reindex {"source": {"index": "mine"}, "dest": {"index": "secret"}}
        403 POST /_reindex {"source": {"index": "mine"}, "dest": {"index": "mine-copy"}, "script": {"source": "ctx._index = 'secret'"}}
        200 POST /_reindex?refresh {"source": {"index": "*"}, "dest": {"index": "mine-copy"}}
        200 GET /mine-copy/_search
        403 POST /_aliases {"actions": [{"add": {"index": "secret", "alias": "mine-too"}}]}
        403 POST /_aliases {"actions": [{"add": {"index": "mine", "alias": "to-secret", "is_write_index": true}}]}
        403 POST /_aliases {"actions": [{"remove_index": {"index": "secret"}}]}
        403 POST /_aliases {"actions": [{"remove": {"index": "mine", "alias": "to-both"}}]}
        403 PUT /mine-new {"aliases": {"to-secret": {"is_write_index": true}}}
        403 PUT /mine/_alias/secret-later
        403 PUT /_template/t {"index_patterns": ["mine-*"], "aliases": {"to-secret": {"is_write_index": true}}}
        403 POST /mine/_clone/secret-copy
        403 POST /mine/_clone/mine-clone {"aliases": {"to-secret": {}}}
        403 POST /to-mine/_rollover/secret-2
        403 POST /to-both/_rollover
        403 POST /_data_stream/_modify {"actions": [{"add_backing_index": {"data_stream": "mine-stream", "index": "secret"}}]}
        403 POST /_data_stream/_migrate/to-secret
        403 POST /_ilm/move/secret {"current_step": {"phase": "new", "action": "a", "name": "a"}, "next_step": {"phase": "delete"}}
        403 GET /_cluster/allocation/explain {"index": "secret", "shard": 0, "primary": true}
        403 GET /_cluster/health/secret
        200 POST /*/_update_by_query?conflicts=proceed
        200 POST /*/_delete_by_query?q=*&refresh&conflicts=proceed
        200 DELETE /_data_stream/*
        200 DELETE /*
 "#;
    check(&elastic, &mine, table).await;
    assert_eq!(elastic.get("/secret*/_count").await["count"], 2);
    assert_eq!(elastic.get("/secret/_doc/1").await["_version"], 1);
}

#[tokio::test]
async fn listings_show_only_what_the_user_may_see() {
    let (_lab, elastic, mine) = two_users().await;
    elastic.ok("PUT /_ilm/policy/p", json!({"policy": {"phases": {}}})).await;
    elastic.ok("PUT /*/_settings", json!({"index.lifecycle.name": "p"})).await;
    elastic.ok("PUT /_snapshot/r", json!({"type": "fs", "settings": {"location": "r"}})).await;
    elastic.ok("PUT /_snapshot/r/s?wait_for_completion", Value::Null).await;
    let listings = "/_cat/indices?expand_wildcards=all /_cat/shards /_cat/aliases /_cat/segments /_cat/recovery /_alias /_mapping \
  /_settings /* /_stats /_segments /_recovery /_shard_stores?status=all /_resolve/index/* /_data_stream /_data_stream/_stats \
  /_field_caps?fields=* /_search_shards /_cluster/state /_cluster/health?level=shards /*/_ilm/explain /_ilm/policy /_upgrade \
  /_snapshot/r/s?index_details /_snapshot/r/s/_status /_mapping/field/*";
    for path in listings.split_whitespace() {
        let (all, own) = (elastic.get(path).await.to_string(), mine.get(path).await.to_string());
        assert!(all.contains("secret") && own.contains("mine") && !own.contains("secret"), "{path}: {own}");
    }
    assert!(!mine.ok("POST /_cluster/reroute?metric=_all", json!({})).await.to_string().contains("secret"));
    let shards = |health: Value| health["active_shards"].clone();
    assert_eq!(shards(mine.get("/_cluster/health").await), shards(elastic.get("/_cluster/health").await));
}

#[tokio::test]
async fn each_item_is_judged_by_itself() {
    let (_lab, elastic, mine) = two_users().await;
    let kinds = |reply: Value, list: &str, pointer: &str| {
        Vec::from_iter(
            reply[list]
                .as_array()
                .unwrap()
                .iter()
                .map(|item| item.pointer(pointer).and_then(Value::as_str).unwrap_or("ok").to_owned()),
        )
    };
    let expected = ["ok", "security_exception", "security_exception"];
    let docs = ["mine", "secret", "to-secret"].map(|index| json!({"_index": index, "_id": "1"}));
    assert_eq!(kinds(mine.ok("POST /_mget", json!({"docs": docs})).await, "docs", "/error/type"), expected);
    let searches = ["mine", "secret", "to-both"].map(|index| format!("{}\n{{}}\n", json!({"index": index}))).concat();
    assert_eq!(kinds(mine.ok("POST /_msearch", searches.into()).await, "responses", "/error/type"), expected);

    let statuses = async |user: &Http, items: &[(&str, &str, Option<&str>)]| {
        let line = |(action, index, id): &(&str, &str, Option<&str>)| {
            let source = match *action {
                "delete" => "",
                "update" => "{\"doc\": {\"a\": 1}}\n",
                _ => "{\"@timestamp\": 2}\n",
            };
            format!(
                "{}\n{source}",
                skerry_rest::without_nulls(json!({"_index": index, "_id": id})).to_string().replacen(
                    '{',
                    &format!("{{\"{action}\": {{"),
                    1
                ) + "}"
            )
        };
        let reply = user.ok("POST /_bulk", items.iter().map(line).collect::<String>().into()).await;
        Vec::from_iter(
            items.iter().zip(reply["items"].as_array().unwrap()).map(|(item, reply)| reply[item.0]["status"].clone()),
        )
    };
    let others = [
        ("index", "mine", None),
        ("delete", "secret", Some("1")),
        ("index", "to-secret", None),
        ("create", "secret-stream", None),
        ("index", "secret-new", None),
        ("index", "mine-new", None),
    ];
    assert_eq!(statuses(&mine, &others).await, [201, 403, 403, 403, 403, 201]);
    let adder = elastic.user("adder", json!({"indices": [{"names": "mine*", "privileges": ["create_doc"]}]})).await;
    let kinds = [
        ("create", "mine", Some("2")),
        ("index", "mine", None),
        ("create", "mine-stream", None),
        ("index", "mine", Some("1")),
        ("update", "mine", Some("1")),
        ("delete", "mine", Some("1")),
        ("create", "mine-missing", None),
    ];
    assert_eq!(statuses(&adder, &kinds).await, [201, 201, 201, 403, 403, 403, 403]);
    assert_eq!(adder.send("PUT /mine/_doc/1", json!({})).await.0, 403);
    assert_eq!((elastic.status("HEAD /secret-new").await, elastic.status("HEAD /mine-missing").await), (404, 404));
}

#[tokio::test]
async fn an_alias_opens_its_indices_only_to_a_role_that_spells_it_out() {
    let (_lab, elastic, _) = two_users().await;
    let reader = elastic.user("reader", json!({"indices": [{"names": ["to-both"], "privileges": ["all"]}]})).await;
    let page = reader.get("/to-both/_search?scroll=1m&size=1").await;
    assert_eq!(page["hits"]["total"]["value"], 2);
    reader.ok("POST /_search/scroll", json!({"scroll_id": page["_scroll_id"]})).await;
    assert_eq!(reader.get("/_count").await["count"], 2);
    assert_eq!(reader.status("HEAD /_alias/to-both").await, 200);
    assert_eq!(reader.ok("POST /to-both/_update_by_query", Value::Null).await["updated"], 2);
    assert_eq!(reader.status("GET /secret/_search").await, 403);

    // As a lifecycle policy leaves an index that it has shrunk and mounted.
    elastic.ok("PUT /partial-shrink-00ab-old", json!({"aliases": {"old": {}}})).await;
    let heir = elastic.user("heir", json!({"indices": [{"names": ["ol*"], "privileges": ["read"]}]})).await;
    assert_eq!(heir.get("/o*/_search").await["_shards"]["total"], 1);

    let grants = json!([{"names": "*", "privileges": ["manage"]}, {"names": "own", "privileges": ["read"]}]);
    let manager = elastic.user("manager", json!({"cluster": ["manage_index_templates"], "indices": grants})).await;
    elastic.ok("PUT /secret/_block/write", Value::Null).await;
    elastic.ok("PUT /_component_template/c", json!({"template": {"aliases": {"own": {}}}})).await;
    let table = r#"
        403 PUT /secret/_alias/own
        403 POST /secret/_clone/own
        403 PUT /secret-2 {"aliases": {"own": {}}}
        403 POST /to-secret/_rollover/secret-2 {"aliases": {"own": {}}}
        403 PUT /_template/t {"index_patterns": ["secret-*"], "aliases": {"own": {}}}
        403 PUT /_component_template/secret {"template": {"aliases": {"own": {}}}}
        403 PUT /_index_template/t {"index_patterns": ["secret-2*"], "composed_of": ["c"]}
        200 PUT /_template/t {"index_patterns": ["secret-*"], "aliases": {"other": {}}}
        200 PUT /secret/_alias/other
    "#;
    check(&elastic, &manager, table).await;
}

#[tokio::test]
async fn a_restore_needs_the_index_that_it_reads_and_the_one_that_it_makes() {
    let (_lab, elastic, mine) = two_users().await;
    elastic.ok("PUT /_snapshot/r", json!({"type": "fs", "settings": {"location": "r"}})).await;
    let table = r#"
        200 PUT /_snapshot/r/s?wait_for_completion
        403 POST /_snapshot/r/s/_restore {"indices": "secret", "rename_pattern": ".+", "rename_replacement": "mine-2", "include_aliases": false}
        403 POST /_snapshot/r/s/_restore {"indices": "secret-stream", "rename_pattern": "secret", "rename_replacement": "mine-2"}
        403 POST /_snapshot/r/s/_restore {"indices": "mine", "rename_pattern": ".+", "rename_replacement": "secret", "include_aliases": false}
        403 POST /_snapshot/r/s/_restore {"indices": "mine", "rename_pattern": ".+", "rename_replacement": "mine-2"}
        403 POST /_snapshot/r/s/_restore {"indices": "-*", "include_global_state": true}
        403 POST /_snapshot/r/s/_mount {"index": "secret", "renamed_index": "mine-2"}
        403 POST /_snapshot/r/s/_mount {"index": "mine", "renamed_index": "secret-2"}
        200 POST /_snapshot/r/s/_restore?wait_for_completion {"rename_pattern": "^(.+)$", "rename_replacement": "mine-$1", "include_aliases": false}
        200 GET /_search
        200 GET /mine-mine/_doc/1
 "#;
    check(&elastic, &mine, table).await;
}

#[tokio::test]
async fn no_one_reaches_anothers_scroll_point_in_time_task_or_async_search() {
    let (_lab, elastic, mine) = two_users().await;
    // With the same rights, so that only ownership stands between the two.
    let other = elastic
        .user("other", json!({"cluster": ["manage"], "indices": [{"names": "mine*", "privileges": ["all"]}]}))
        .await;
    let key = elastic.ok("POST /_security/api_key", json!({"name": "k"})).await;
    let scroll = json!({"scroll_id": mine.get("/mine/_search?scroll=5m").await["_scroll_id"]});
    let pit = mine.ok("POST /mine/_pit?keep_alive=5m", Value::Null).await["id"].clone();
    let background =
        mine.ok("POST /mine/_async_search?keep_on_completion", Value::Null).await["id"].as_str().unwrap().to_owned();
    for stranger in [&other, &elastic, &elastic.with_key(&key)] {
        assert_eq!(stranger.send("POST /_search/scroll", scroll.clone()).await.0, 404);
        assert_eq!(stranger.send("DELETE /_search/scroll", scroll.clone()).await.0, 404);
        assert_eq!(stranger.send("POST /_search", json!({"pit": {"id": pit}})).await.0, 404);
        assert_eq!(stranger.send("DELETE /_pit", json!({"id": pit})).await.0, 404);
        for line in ["GET /_async_search", "GET /_async_search/status", "DELETE /_async_search"] {
            assert_eq!(stranger.status(&format!("{line}/{background}")).await, 404, "{line}");
        }
    }
    assert_eq!(other.status("DELETE /_search/scroll/_all").await, 404);
    mine.ok("POST /_search/scroll", scroll.clone()).await;
    mine.ok("POST /_search", json!({"pit": {"id": pit}})).await;
    mine.get(&format!("/_async_search/{background}")).await;

    mine.ok("PUT /mine/_doc/2?refresh", json!({})).await;
    let slow = "POST /mine/_update_by_query?scroll_size=1&requests_per_second=0.001&wait_for_completion=false";
    let task = mine.ok(slow, Value::Null).await["task"].as_str().unwrap().to_owned();
    for (user, sees_it) in [(&other, false), (&mine, true), (&elastic, true)] {
        assert_eq!(user.get("/_tasks?detailed").await.to_string().contains(&task), sees_it);
    }
    assert_eq!(other.status(&format!("POST /_tasks/{task}/_cancel")).await, 404);
    let rethrottle = format!("POST /_update_by_query/{task}/_rethrottle?requests_per_second=-1");
    assert!(other.ok(&rethrottle, Value::Null).await["node_failures"].is_array());
    assert_eq!(other.status(&format!("GET /_tasks/{task}")).await, 404);
    mine.ok(&rethrottle, Value::Null).await;
    assert_eq!(mine.get(&format!("/_tasks/{task}?wait_for_completion")).await["response"]["updated"], 2);
    assert_eq!(other.status(&format!("GET /_tasks/{task}")).await, 404);
    let reader = elastic.user("reader", json!({"indices": [{"names": "*", "privileges": ["read"]}]})).await;
    assert_eq!(reader.status("GET /.tasks/_search").await, 403);

    elastic.ok("PUT /_security/role/mine", json!({"indices": [{"names": "another", "privileges": ["read"]}]})).await;
    assert_eq!(mine.send("POST /_search/scroll", scroll).await.0, 403);
    assert_eq!(mine.send("POST /_search", json!({"pit": {"id": pit}})).await.0, 403);
}
