//! Text stays text: names, headers, web pages and the hosts that a node calls.

use std::{
    path::{Path, PathBuf},
    sync::{
        Arc,
        atomic::{AtomicUsize, Ordering::SeqCst},
    },
};

use axum::{Router, response::Redirect};
use serde_json::{Value, json};
use tokio::net::TcpListener;

use crate::node::Node;

const BROWSER: [(&str, &str); 2] = [("user-agent", "Mozilla/5.0"), ("accept-language", "en")];

async fn send(node: &Node, line: &str, headers: &[(&str, &str)]) -> reqwest::Response {
    let request = headers.iter().fold(node.request(line), |request, (name, value)| request.header(*name, *value));
    request.send().await.unwrap()
}

fn paths_under(dir: &Path) -> Vec<PathBuf> {
    let entries = std::fs::read_dir(dir).into_iter().flatten().flatten().map(|entry| entry.path());
    entries.flat_map(|path| [paths_under(&path), vec![path]].concat()).collect()
}

#[tokio::test]
async fn no_name_becomes_a_path() {
    let node = Node::alone(json!({})).await;
    let store = json!({"type": "fs", "settings": {"location": "r"}});
    node.ok("PUT /_snapshot/r", store.clone()).await;
    node.ok("PUT /marked/_doc/..%2Fmarked", json!({})).await;
    node.ok("PUT /_snapshot/r/marked?wait_for_completion", Value::Null).await;
    for name in ["../marked", "../../marked", "/marked", "..\\marked", "a/../../marked"] {
        // A backslash is an escape in a replacement, as in date math.
        let escaped = name.replace('\\', "\\\\");
        let encoded = name.replace('/', "%2F").replace('\\', "%5C");
        for (line, body) in [
            (format!("PUT /{encoded}"), Value::Null),
            (format!("PUT /%3C{}%3E", encoded.replace("%5C", "%5C%5C")), Value::Null),
            (format!("PUT /_snapshot/{encoded}"), store.clone()),
            (format!("PUT /_snapshot/r/{encoded}?wait_for_completion"), Value::Null),
            (format!("PUT /_snapshot/r/marked/_clone/{encoded}"), json!({"indices": "marked"})),
            (
                "POST /_snapshot/r/marked/_restore".into(),
                json!({"rename_pattern": ".+", "rename_replacement": escaped}),
            ),
            ("POST /_snapshot/r/marked/_mount".into(), json!({"index": "marked", "renamed_index": name})),
        ] {
            let (status, reply) = node.call(&line, body).await;
            assert!(status >= 400 && reply.to_string().contains("must not contain"), "{line} with {name}: {reply}");
        }
    }
    let repository = node.repository("r");
    let paths = paths_under(repository.ancestors().nth(2).unwrap());
    assert!(paths.iter().any(|path| path.starts_with(&repository) && path.is_file()));
    assert!(paths.iter().all(|path| !path.to_string_lossy().contains("marked")), "{paths:?}");
}

#[tokio::test]
async fn no_id_or_parameter_becomes_a_header() {
    let (node, forged) = (Node::alone(json!({})).await, "%0D%0Aforged:%201%0D%0A%0D%0A");
    for (line, status) in [
        (format!("PUT /i/_doc/a{forged}?routing=b{forged}"), 201),
        (format!("PUT /i/t{forged}/1"), 201),
        (format!("PUT /i/_doc/1?p{forged}=1"), 400),
    ] {
        let response = node.request(&line).json(&json!({})).send().await.unwrap();
        let headers = response.headers();
        assert_eq!(response.status(), status, "{line}");
        assert!(!headers.contains_key("forged") && headers["x-content-type-options"] == "nosniff", "{headers:?}");
        assert_eq!(headers.contains_key("location"), status == 201, "{headers:?}");
    }
}

#[tokio::test]
async fn a_page_on_another_origin_changes_nothing() {
    let node = Node::alone(json!({})).await;
    node.ok("PUT /i", Value::Null).await;
    let own = format!("http://{}", node.running.http_address());
    let foreign: [&[(&str, &str)]; 7] = [
        &[("origin", "http://other.example")],
        &[("origin", "http://127.0.0.1:1")],
        &[("origin", "null")],
        &[("referer", "http://other.example/page")],
        &[("sec-fetch-site", "cross-site")],
        &[("sec-fetch-site", "same-site")],
        &BROWSER,
    ];
    for headers in foreign {
        for line in ["DELETE /i", "POST /i/_close", "GET /_refresh", "GET /i/_flush", "POST /i/_pit?keep_alive=1m"] {
            let response = send(&node, line, headers).await;
            assert_eq!(response.status(), 403, "{line} {headers:?}");
            assert!(response.text().await.unwrap().contains("[http.cors.allow-origin]"));
        }
        let read = send(&node, "GET /i/_count", headers).await;
        assert!(read.status() == 200 && !read.headers().contains_key("access-control-allow-origin"));
    }
    for header in [
        ("origin", own.as_str()),
        ("referer", &format!("{own}/_console")),
        ("sec-fetch-site", "same-origin"),
        ("sec-fetch-site", "none"),
    ] {
        assert_eq!(
            send(&node, "POST /i/_refresh", &[BROWSER[0], BROWSER[1], header]).await.status(),
            200,
            "{header:?}"
        );
    }
    assert_eq!(send(&node, "GET /i/_refresh", &BROWSER[..1]).await.status(), 200, "a script");
}

#[tokio::test]
async fn a_node_with_no_password_answers_only_to_its_own_names() {
    let node = Node::alone(json!({"http.allowed_hosts": "*.corp.example"})).await;
    for (host, status) in [
        ("localhost:9200", 200),
        ("[::1]:9200", 200),
        ("Search.corp.example", 200),
        ("rebound.example:9200", 403),
        ("localhost.rebound.example", 403),
        ("127.0.0.1.rebound.example", 403),
    ] {
        for line in ["GET /", "POST /_refresh"] {
            let response = send(&node, line, &[("host", host), ("sec-fetch-site", "same-origin")]).await;
            assert_eq!(response.status(), status, "{line} at {host}");
            assert_eq!(response.text().await.unwrap().contains("[http.allowed_hosts]"), status == 403);
        }
    }
}

#[tokio::test]
async fn cors_lets_in_the_origins_and_methods_that_it_names() {
    let cors = json!({"enabled": true, "allow-origin": "/https?://app\\.example/", "allow-methods": "GET, POST"});
    let node = Node::alone(json!({ "http.cors": cors })).await;
    for (origin, method, is_allowed) in [
        ("https://app.example", "POST", true),
        ("https://app.example", "DELETE", false),
        ("https://app.example.other.example", "POST", false),
    ] {
        let asking = [("origin", origin), ("access-control-request-method", method)];
        let preflight = send(&node, "OPTIONS /_refresh", &asking).await;
        assert_eq!(preflight.headers().contains_key("access-control-allow-methods"), is_allowed, "{origin} {method}");
        let line = if method == "POST" { "POST /_refresh" } else { "DELETE /i" };
        let response = send(&node, line, &asking[..1]).await;
        assert_eq!(response.status(), if is_allowed { 200 } else { 403 }, "{origin} {method}");
        let shared = response.headers().get("access-control-allow-origin");
        assert_eq!(shared.is_some_and(|shared| shared == origin), origin == "https://app.example");
    }
}

/// A server on loopback that redirects every request to `target`. Returns its address, and the count of requests.
async fn redirecting(target: String) -> (String, Arc<AtomicUsize>) {
    let (listener, count) = (TcpListener::bind("127.0.0.1:0").await.unwrap(), Arc::new(AtomicUsize::new(0)));
    let (address, counter) = (listener.local_addr().unwrap().to_string(), Arc::clone(&count));
    let answer = move || {
        counter.fetch_add(1, SeqCst);
        std::future::ready(Redirect::temporary(&target))
    };
    tokio::spawn(axum::serve(listener, Router::new().fallback(answer)).into_future());
    (address, count)
}

#[tokio::test]
async fn the_node_calls_only_allowed_hosts_and_follows_no_redirect() {
    let (other, other_calls) = redirecting("/".into()).await;
    let (allowed, calls) = redirecting(format!("http://{other}/")).await;
    let secrets = tempfile::tempdir().unwrap();
    let settings = json!({
        "reindex.remote.whitelist": allowed,
        "repositories.allowed_endpoints": allowed,
        "path.secrets": secrets.path(),
        "s3.client.default": {"access_key": "id", "secret_key": "hush-hush", "max_retries": 0},
    });
    let node = Node::alone(settings).await;
    let reindex = |host: &str| {
        let remote = json!({"host": format!("http://{host}"), "username": "u", "password": "hush-hush"});
        ("POST /_reindex", json!({"source": {"remote": remote, "index": "a"}, "dest": {"index": "b"}}))
    };
    let register = |host: &str| {
        ("PUT /_snapshot/r", json!({"type": "s3", "settings": {"bucket": "b", "endpoint": format!("http://{host}")}}))
    };
    for ((line, body), words, is_called) in [
        (reindex(&other), "reindex.remote.whitelist", false),
        (register(&other), "[repositories.allowed_endpoints]", false),
        (reindex(&allowed), "307", true),
        (register(&allowed), "307", true),
    ] {
        let before = calls.load(SeqCst);
        let (status, reply) = node.call(line, body).await;
        let reply = reply.to_string();
        assert!(status >= 400 && reply.contains(words) && !reply.contains("hush"), "{line}: {status} {reply}");
        assert_eq!((calls.load(SeqCst) > before, other_calls.load(SeqCst)), (is_called, 0), "{line}");
    }
    for line in ["GET /_nodes", "GET /_cluster/state", "GET /_cluster/settings?include_defaults", "GET /_snapshot"] {
        assert!(!node.ok(line, Value::Null).await.to_string().contains("hush"), "{line}");
    }

    std::fs::write(secrets.path().join("s3.client.default.allowed_endpoint"), format!("http://{other}\n")).unwrap();
    let (line, body) = register(&other);
    node.call(line, body).await;
    assert_ne!(other_calls.load(SeqCst), 0, "the file allows it");
}
