//! Users, roles, API keys, tokens and certificates: what each lets in, and for how long.

use futures::future::join_all;
use rustix::process::Signal;
use serde_json::{Value, json};

use crate::{
    http::{Http, eventually},
    lab::Lab,
    pki::{PASSWORD, TOKEN, secure_lab, setting},
};

const WHO: &str = "GET /_security/_authenticate";

async fn one_node(settings: &[&str]) -> (Lab, Http) {
    let (mut lab, _) = secure_lab(&["a"]);
    let elastic = lab.start("a", settings).await;
    elastic.settled("green", 1).await;
    (lab, elastic)
}

fn reader_of(names: &str) -> Value {
    json!({"cluster": ["manage_own_api_key"], "indices": [{"names": names, "privileges": ["read"]}]})
}

/// Which of `names` it may read.
async fn readable(user: &Http, names: &str) -> String {
    let names = Vec::from_iter(names.split(' '));
    let reply = user
        .ok("POST /_security/user/_has_privileges", json!({"index": [{"names": names, "privileges": ["read"]}]}))
        .await;
    Vec::from_iter(names.into_iter().filter(|name| reply["index"][name]["read"] == true)).join(" ")
}

#[tokio::test]
async fn a_revocation_holds_on_every_node_once_it_is_answered_and_after_a_restart() {
    let names = ["a", "b", "c"];
    let (mut lab, _) = secure_lab(&names);
    lab.start_all(&names).await;
    let elastic = lab.at("a");
    elastic.settled("green", 3).await;
    let statuses = async |login: &dyn Fn(Http) -> Http| {
        join_all(names.map(async |name| login(lab.at(name)).status(WHO).await)).await
    };
    let key = elastic.user("app", reader_of("*")).await.ok("POST /_security/api_key", json!({"name": "k"})).await;
    let grant = json!({"grant_type": "password", "username": "app", "password": "hush-app"});
    let token = elastic.ok("POST /_security/oauth2/token", grant).await["access_token"].as_str().unwrap().to_owned();
    let logins: [&dyn Fn(Http) -> Http; 3] =
        [&|node| node.as_user("app", "hush-app"), &|node| node.with_key(&key), &|node| node.with_token(&token)];
    for (change, status) in [("_disable", 401), ("_enable", 200)] {
        elastic.ok(&format!("PUT /_security/user/app/{change}"), Value::Null).await;
        for login in logins {
            assert_eq!(statuses(login).await, [status; 3], "{change}");
        }
    }
    let revocations = [
        ("PUT /_security/user/app/_password", json!({"password": "another"})),
        ("DELETE /_security/api_key", json!({"ids": key["id"]})),
        ("DELETE /_security/oauth2/token", json!({"token": token})),
    ];
    for (login, (line, body)) in logins.into_iter().zip(revocations) {
        assert_eq!(statuses(login).await, [200; 3], "{line}");
        elastic.ok(line, body).await;
        assert_eq!(statuses(login).await, [401; 3], "{line}");
    }

    elastic.ok("PUT /_security/user/_password", json!({"password": "a new one"})).await;
    assert_eq!(statuses(&|node| node).await, [401; 3]);
    lab.kill(&names);
    // Alone, it cannot know that its own password is an old one, and must not act on it later.
    let alone = lab.start("a", &[]).await;
    let early = tokio::spawn(async move { alone.status("PUT /early?master_timeout=80s").await });
    lab.at("a").with_token(TOKEN).get("/_skerry/node").await;
    lab.start_all(&["b", "c"]).await;
    assert_eq!(early.await.unwrap(), 401);
    lab.at("b").as_user("elastic", "a new one").settled("green", 3).await;
    assert_eq!(lab.at("c").as_user("app", "another").status(WHO).await, 200);
    // The operator's token is the way back from a lost password.
    lab.at("a").with_token(TOKEN).ok("PUT /_security/user/elastic/_password", json!({"password": PASSWORD})).await;
    assert_eq!(lab.at("c").status(WHO).await, 200);
}

#[tokio::test]
async fn a_node_that_was_away_revokes_the_keys_that_were_made_meanwhile() {
    let (mut lab, elastic) = one_node(&[]).await;
    let away = lab.start("b", &["node.roles=data"]).await;
    away.settled("green", 2).await;
    lab.freeze("b");
    elastic.settled("green", 1).await;
    let key = elastic.ok("POST /_security/api_key", json!({"name": "k"})).await;
    let revoke = away.ok("DELETE /_security/api_key", json!({"name": "k"}));
    let (revoked, ()) = tokio::join!(revoke, async { lab.signal("b", Signal::CONT) });
    assert_eq!(revoked["invalidated_api_keys"], json!([key["id"]]));
    assert_eq!(lab.at("a").with_key(&key).status(WHO).await, 401);
}

#[tokio::test]
async fn a_key_from_a_node_that_was_away_lacks_the_roles_that_its_owner_lost_meanwhile() {
    let (mut lab, elastic) = one_node(&[]).await;
    let away = lab.start("b", &["node.roles=data"]).await;
    away.settled("green", 2).await;
    let app = away.user("app", reader_of("a*")).await;
    lab.freeze("b");
    elastic.settled("green", 1).await;
    elastic.ok("PUT /_security/role/other", reader_of("b*")).await;
    elastic.ok("PUT /_security/user/app", json!({"roles": ["other"]})).await;
    let create = app.ok("POST /_security/api_key", json!({"name": "k"}));
    let (key, ()) = tokio::join!(create, async { lab.signal("b", Signal::CONT) });
    assert_eq!(readable(&elastic.with_key(&key), "a1 b1").await, "b1");
}

#[tokio::test]
async fn a_node_that_was_away_lets_no_revoked_login_change_access() {
    let (mut lab, elastic) = one_node(&[]).await;
    let away = lab.start("b", &["node.roles=data"]).await;
    away.settled("green", 2).await;
    let admin = away.user("admin", json!({"cluster": ["all"]})).await;
    assert_eq!(admin.status(WHO).await, 200);
    lab.freeze("b");
    elastic.settled("green", 1).await;
    elastic.ok("PUT /_security/user/admin/_password", json!({"password": "a new one"})).await;
    let rule = json!({"field": {"username": "*"}});
    let changes = [
        ("POST /_security/api_key", json!({"name": "k"})),
        ("POST /_security/oauth2/token", json!({"grant_type": "client_credentials"})),
        ("PUT /_security/user/_password", json!({"password": "taken back"})),
        ("PUT /_security/user/other", json!({"password": "a way in", "roles": ["superuser"]})),
        ("PUT /_security/role/other", json!({"cluster": ["all"]})),
        ("PUT /_security/role_mapping/all", json!({"enabled": true, "roles": ["superuser"], "rules": rule})),
    ];
    let sent = join_all(changes.iter().map(|(line, body)| admin.send(line, body.clone())));
    let (replies, ()) = tokio::join!(sent, async { lab.signal("b", Signal::CONT) });
    for ((line, _), (status, reply)) in changes.iter().zip(replies) {
        assert_eq!(status, 401, "{line}: {reply}");
    }
}

#[tokio::test]
async fn a_key_never_has_more_than_its_owner() {
    let (_lab, elastic) = one_node(&[]).await;
    let (app, other) = (elastic.user("app", reader_of("a*")).await, elastic.user("other", reader_of("*")).await);
    let asked = json!({"name": "k", "role_descriptors": {"r": {"cluster": ["all"], "indices": [{"names": "*1", "privileges": ["all"]}]}}});
    let key = app.ok("POST /_security/api_key", asked).await;
    let (holder, update) = (app.with_key(&key), format!("PUT /_security/api_key/{}", key["id"].as_str().unwrap()));
    assert_eq!(readable(&holder, "a1 a2 b1").await, "a1");
    assert_eq!(holder.status("GET /_cluster/health").await, 403);
    assert_eq!(holder.send("POST /_security/api_key", json!({"name": "child"})).await.0, 400);
    assert_eq!(holder.send(&update, json!({"role_descriptors": {}})).await.0, 400);
    assert_eq!(holder.send("PUT /_security/user/_password", json!({"password": "taken over"})).await.0, 403);
    assert_eq!(other.status(&update).await, 404);
    assert_eq!(other.send("DELETE /_security/api_key", json!({"ids": [key["id"]]})).await.0, 403);
    assert_eq!(other.get("/_security/api_key").await, json!({"api_keys": []}));
    assert_eq!(other.get("/_security/_query/api_key").await["total"], 0);

    elastic.ok("PUT /_security/role/app", reader_of("b*")).await;
    assert_eq!(readable(&holder, "a1 a2 b1").await, "");
    assert_eq!(app.ok(&update, Value::Null).await, json!({"updated": true}));
    assert_eq!(app.ok(&update, Value::Null).await, json!({"updated": false}));
    assert_eq!(readable(&holder, "a1 a2 b1").await, "b1");

    let brief = app.ok("POST /_security/api_key", json!({"name": "brief", "expiration": "1ms"})).await;
    eventually("it expires", async || {
        (app.with_key(&brief).status(WHO).await == 401).then_some(()).ok_or_else(String::new)
    })
    .await;
    assert_eq!(app.get("/_security/api_key?active_only").await["api_keys"].as_array().unwrap().len(), 1);
    elastic.ok("DELETE /_security/user/app", Value::Null).await;
    elastic.user("app", reader_of("*")).await;
    assert_eq!(holder.status(WHO).await, 401, "a key outlived its user");
}

#[tokio::test]
async fn keys_are_found_by_query_and_take_no_more_room_than_allowed() {
    let (_lab, elastic) = one_node(&["xpack.security.authc.max_stored_size=8kb"]).await;
    for (name, tier) in [("app-1", 1), ("app-2", 2), ("web-3", 2)] {
        elastic.ok("POST /_security/api_key", json!({"name": name, "metadata": {"env": {"tier": tier}}})).await;
    }
    for (body, expected) in [
        (json!({"query": {"prefix": {"name": "app"}}, "sort": [{"name": "desc"}]}), "app-2 app-1"),
        (
            json!({"query": {"bool": {"filter": {"term": {"metadata.env.tier": "2"}}, "must_not": [{"wildcard": {"name": {"value": "w?b*"}}}]}}}),
            "app-2",
        ),
        (
            json!({"query": {"range": {"creation": {"gte": "now-1h"}}}, "sort": "name", "search_after": ["app-1"], "size": 1}),
            "app-2",
        ),
        (json!({"query": {"exists": {"field": "expiration"}}}), ""),
    ] {
        let reply = elastic.ok("POST /_security/_query/api_key", body.clone()).await;
        let names =
            Vec::from_iter(reply["api_keys"].as_array().unwrap().iter().map(|key| key["name"].as_str().unwrap()));
        assert_eq!(names.join(" "), expected, "{body}");
    }
    let padded = |bytes: usize| json!({"name": "large", "metadata": {"pad": "x".repeat(bytes)}});
    elastic.ok("POST /_security/api_key", padded(4_000)).await;
    let (status, reply) = elastic.send("POST /_security/api_key", padded(4_000)).await;
    assert!(status == 400 && reply.to_string().contains("xpack.security.authc.max_stored_size"), "{reply}");
    elastic.ok("DELETE /_security/api_key", json!({"name": "large"})).await;
    elastic.ok("POST /_security/api_key", padded(4_000)).await;
}

#[tokio::test]
async fn a_refresh_token_works_once_and_only_for_whoever_asked_for_it() {
    let (_lab, elastic) = one_node(&[]).await;
    let broker = elastic.user("broker", json!({"cluster": ["manage_token", "manage_own_api_key"]})).await;
    let issue = async |user: &Http, body: Value| user.send("POST /_security/oauth2/token", body).await;
    let (_, first) =
        issue(&broker, json!({"grant_type": "password", "username": "elastic", "password": PASSWORD})).await;
    let refresh = json!({"grant_type": "refresh_token", "refresh_token": first["refresh_token"]});
    assert_eq!(issue(&elastic, refresh.clone()).await.1["error"], "invalid_grant");
    let (_, second) = issue(&broker, refresh.clone()).await;
    assert_eq!(issue(&broker, refresh).await.1["error"], "invalid_grant");
    let holder = |name: &str| elastic.with_token(second[name].as_str().unwrap());
    let who = holder("access_token").ok(WHO, Value::Null).await;
    assert_eq!([&who["username"], &who["authentication_type"]], ["elastic", "token"]);
    assert_eq!(holder("refresh_token").status(WHO).await, 401);
    assert_eq!(
        issue(&broker, json!({"grant_type": "password", "username": "elastic", "password": "wrong"})).await.0,
        401
    );
    let own = json!({"grant_type": "client_credentials"});
    assert_eq!(issue(&broker, own.clone()).await.1["authentication"]["username"], "broker");
    assert_eq!(
        issue(&broker.with_key(&broker.ok("POST /_security/api_key", json!({"name": "k"})).await), own).await.0,
        400
    );
    assert_eq!(
        broker.ok("DELETE /_security/oauth2/token", json!({"username": "elastic"})).await["invalidated_tokens"],
        3
    );
    assert_eq!(holder("access_token").status(WHO).await, 401);
}

#[tokio::test]
async fn a_certificate_logs_in_with_the_roles_that_are_mapped_to_it() {
    let (mut lab, authority) = secure_lab(&["a"]);
    let trusted = setting("http.ssl.certificate_authorities", &lab.path("ca.crt"));
    let elastic = lab.start("a", &[&trusted, "xpack.security.http.ssl.client_authentication=optional"]).await;
    let holder = |name, unit| elastic.over_tls(&authority.pem(), Some(&authority.certify(name, unit)));
    let rules =
        json!({"all": [{"field": {"dn": "*,ou=Apps"}}, {"except": {"field": {"username": ["old", "/test-.*/"]}}}]});
    elastic.ok("PUT /_security/role_mapping/apps", json!({"enabled": true, "roles": ["viewer"], "rules": rules})).await;
    let who = holder("shop", "apps").ok(WHO, Value::Null).await;
    assert_eq!((&who["username"], &who["roles"]), (&json!("shop"), &json!(["viewer"])));
    assert_eq!(who["metadata"]["pki_dn"], "CN=shop, OU=apps");
    for (name, unit) in [("shop", "others"), ("test-1", "apps"), ("elastic", "x, OU=apps")] {
        assert_eq!(holder(name, unit).status(WHO).await, 401, "{name} of {unit}");
    }
    // It shares only its name with the user.
    let namesake = holder("elastic", "apps");
    assert_eq!(namesake.status("PUT /i").await, 403);
    assert_eq!(namesake.send("PUT /_security/user/elastic/_password", json!({"password": "taken over"})).await.0, 403);
    elastic.ok("DELETE /_security/role_mapping/apps", Value::Null).await;
    assert_eq!(namesake.status(WHO).await, 401);
}

#[tokio::test]
async fn roles_grant_what_they_say_and_refuse_what_they_cannot_keep() {
    let (_lab, elastic) = one_node(&[]).await;
    let defined = json!({"shop": {"read": {"actions": ["data:read/*"]}, "view": {"actions": ["data:read/get"]}, "write": {"actions": ["data:write/*"]}}});
    elastic.ok("PUT /_security/privilege", defined).await;
    let role = json!({
     "cluster": ["manage_ilm"],
     "indices": [{"names": ["logs-*", "day-?", "/m[0-9]+/"], "privileges": ["read"]}],
     "applications": [{"application": "shop", "privileges": ["read"], "resources": ["order/*"]}],
     "run_as": ["guest*"],
    });
    let app = elastic.user("app", role).await;
    assert_eq!(readable(&app, "logs-a logs-a* log* day-1 day-12 day-* m12 m12x xm1").await, "logs-a logs-a* day-1 m12");
    let checks = json!({"cluster": ["read_ilm", "monitor"], "application": [{"application": "shop", "privileges": ["view", "write", "data:read/x"], "resources": ["order/1", "user/1"]}]});
    let reply = app.ok("POST /_security/user/_has_privileges", checks).await;
    assert_eq!(
        (&reply["cluster"], &reply["has_all_requested"]),
        (&json!({"read_ilm": true, "monitor": false}), &json!(false))
    );
    assert_eq!(reply["application"]["shop"]["order/1"], json!({"view": true, "write": false, "data:read/x": true}));
    assert_eq!(reply["application"]["shop"]["user/1"]["view"], false);
    elastic.user("guest", json!({})).await;
    for (name, status) in [("guest", 200), ("guest-who-is-not", 403), ("elastic", 403)] {
        assert_eq!(
            app.request(WHO).header("es-security-runas-user", name).send().await.unwrap().status(),
            status,
            "{name}"
        );
    }
    elastic.ok("PUT /_security/role/copy", elastic.get("/_security/role/app").await["app"].clone()).await;

    let grant = |extra: Value| json!({"indices": [extra]});
    for (path, body, words) in [
        ("role/r", json!({"cluster": ["moniter"]}), "did you mean [monitor]"),
        ("role/r", grant(json!({"names": "a", "privileges": ["read"], "query": {"match_none": {}}})), "[query]"),
        (
            "role/r",
            grant(json!({"names": "a", "privileges": ["read"], "field_security": {"grant": []}})),
            "[field_security]",
        ),
        ("role/r", grant(json!({"names": "/~(a.*)/", "privileges": ["read"]})), "operators"),
        ("role/r", grant(json!({"names": "/a)|(.*/", "privileges": ["read"]})), "invalid pattern"),
        ("role/viewer", json!({}), "reserved"),
        ("user/elastic", json!({"password": "123456", "roles": []}), "reserved"),
        ("user/new", json!({"roles": []}), "password must be specified"),
        ("user/new", json!({"password": "short", "roles": []}), "at least [6]"),
        ("user/new", json!({"password": "x".repeat(73), "roles": []}), "at most [72]"),
        ("user/new", json!({"password_hash": "{PBKDF2}10000$a$b", "roles": []}), "must be bcrypt"),
        ("user/a%0Ab", json!({"password": "123456", "roles": []}), "printable"),
        ("role_mapping/m", json!({"enabled": true, "roles": "r", "rules": {"field": {"groups": "a"}}}), "[groups]"),
    ] {
        let (status, reply) = elastic.send(&format!("PUT /_security/{path}"), body).await;
        assert!(status == 400 && reply.to_string().contains(words), "{path}: {reply}");
    }
    let hash = bcrypt::hash_with_salt("from elsewhere", 4, [7; 16]).unwrap().format_for_version(bcrypt::Version::TwoA);
    elastic.ok("PUT /_security/user/moved", json!({"password_hash": hash, "roles": []})).await;
    assert_eq!(elastic.as_user("moved", "from elsewhere").status(WHO).await, 200);
}

#[tokio::test]
async fn the_audit_log_has_refusals_and_changes_and_no_secret() {
    let (lab, elastic) = one_node(&["logger.level=trace"]).await;
    let app = elastic.user("app", reader_of("a")).await;
    let key = app.ok("POST /_security/api_key", json!({"name": "k"})).await;
    app.ok("POST /_mget", json!({"docs": [{"_index": "b", "_id": "1"}]})).await;
    elastic.as_user("eve\nforged line", "hush-wrong").status(WHO).await;
    elastic.send("PUT /_security/user/app/_password", json!({"password": ["hush-odd"]})).await;
    for words in
        ["put_user [app] with roles [app]", "create_apikey", "access_denied", "on indices [b]", "authentication_failed"]
    {
        lab.logs("a", words).await;
    }
    let log = lab.log("a");
    assert!(!log.contains("hush") && !log.contains("$2b$") && !log.contains(key["api_key"].as_str().unwrap()));
    assert!(log.contains("forged line") && !log.contains("\nforged line"));
    for path in ["/_security/user", "/_security/api_key", "/_cluster/state"] {
        let shown = elastic.get(path).await.to_string();
        assert!(!shown.contains("$2b$") && !shown.contains("password") && !shown.contains("secret"), "{shown}");
    }
}

#[tokio::test]
async fn a_snapshot_brings_users_roles_and_keys_back() {
    let (mut lab, _) = secure_lab(&["a"]);
    let folder = format!("path.repo={}", lab.path("backups").display());
    let elastic = lab.start("a", &[&folder]).await;
    let app = elastic.user("app", reader_of("a")).await;
    let holder = app.with_key(&app.ok("POST /_security/api_key", json!({"name": "k"})).await);
    elastic.ok("PUT /_snapshot/r", json!({"type": "fs", "settings": {"location": "r"}})).await;
    for (name, features, expected) in [("with", json!([]), 1), ("without", json!(["none"]), 0)] {
        let taken = elastic
            .ok(&format!("PUT /_snapshot/r/{name}?wait_for_completion"), json!({"feature_states": features}))
            .await;
        assert_eq!(taken["snapshot"]["feature_states"].as_array().unwrap().len(), expected);
    }
    elastic.ok("DELETE /_security/user/app", Value::Null).await;
    elastic.ok("PUT /_security/user/_password", json!({"password": "a new one"})).await;
    let elastic = elastic.as_user("elastic", "a new one");
    elastic.ok("POST /_snapshot/r/without/_restore", json!({"include_global_state": true})).await;
    assert_eq!(
        elastic.send("POST /_snapshot/r/without/_restore", json!({"feature_states": ["security"]})).await.0 / 100,
        5
    );
    assert_eq!(app.status(WHO).await, 401);
    elastic.ok("POST /_snapshot/r/with/_restore?wait_for_completion", json!({"include_global_state": true})).await;
    elastic.until("/_security/user", |users| users["app"].is_object()).await;
    assert_eq!((app.status(WHO).await, readable(&holder, "a b").await.as_str()), (200, "a"));
}
