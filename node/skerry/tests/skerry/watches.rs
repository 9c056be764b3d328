//! Watches that send mail and call out, whose nodes go, and whose authors lack rights.

use std::fs;

use base64::{Engine, prelude::BASE64_STANDARD};
use serde_json::{Value, json};

use crate::{http::Http, lab::Lab, pki::secure_lab, receivers::Receiver};

const ACCOUNT: &str = "xpack.notification.email.account.work";

fn account(smtp: &Receiver) -> Vec<String> {
    let own = [
        "smtp.host=127.0.0.1".to_owned(),
        format!("smtp.port={}", smtp.port),
        "email_defaults.from=skerry@example.org".to_owned(),
    ];
    own.map(|setting| format!("{ACCOUNT}.{setting}")).into()
}

/// The record of one run of `watch`, which needs no trigger.
async fn execute(http: &Http, mut watch: Value) -> Value {
    watch["trigger"] = json!({"schedule": {"interval": "1w"}});
    http.ok("POST /_watcher/watch/_execute", json!({"watch": watch})).await["watch_record"].take()
}

/// The entry of `action` in a run with this payload.
async fn act(http: &Http, payload: Value, action: Value) -> Value {
    execute(http, json!({"input": {"simple": payload}, "actions": {"a": action}})).await["result"]["actions"][0].take()
}

fn assert_fails(entry: &Value, words: &str) {
    assert!(entry["status"] == "failure" && entry["reason"].as_str().unwrap().contains(words), "{entry}");
}

/// The name of the node that has the one watch.
async fn holder(http: &Http) -> String {
    let find = |stats: &Value| stats["stats"].as_array()?.iter().find(|node| node["watch_count"] == 1).cloned();
    let node = find(&http.until("/_watcher/stats", |stats| find(stats).is_some()).await).unwrap();
    http.get("/_cluster/state/nodes").await["nodes"][node["node_id"].as_str().unwrap()]["name"]
        .as_str()
        .unwrap()
        .to_owned()
}

/// Waits for another run that is throttled.
async fn throttled_again(http: &Http) {
    let last = |watch: &Value| watch["status"]["actions"]["mail"]["last_throttle"]["timestamp"].clone();
    let before = last(&http.until("/_watcher/watch/health", |_| true).await);
    http.until("/_watcher/watch/health", |watch| last(watch) != before).await;
}

#[tokio::test]
async fn a_watch_on_health_sends_one_mail_when_a_node_stops_and_is_then_throttled_also_on_another_node() {
    let (smtp, names) = (Receiver::smtp().await, ["a", "b", "c"]);
    let mut lab = Lab::new(&names);
    lab.shared.extend(account(&smtp));
    lab.start_all(&names).await;
    // The watch's way to the cluster is a node that stays, and has no data so that it runs no watch.
    let http = lab.start("d", &["node.roles=[]"]).await;
    http.settled("green", 4).await;
    // With a copy on every data node, it is yellow for as long as one is away.
    http.create("i", 1, 2).await;
    http.settled("green", 4).await;
    let watch = json!({
        "trigger": {"schedule": {"interval": "1s"}},
        "input": {"http": {"request": {"url": format!("http://{}/_cluster/health/i", http.address())}}},
        "condition": {"compare": {"ctx.payload.status": {"eq": "yellow"}}},
        "throttle_period": "1h",
        "actions": {"mail": {"email": {"to": "ops@example.org", "subject": "The cluster is {{ctx.payload.status}}"}}},
    });
    http.ok("PUT /_watcher/watch/health", watch).await;
    http.until("/.watcher-history*/_count", |reply| reply["count"].as_u64() > Some(0)).await;
    http.settled("green", 4).await;
    assert_eq!(smtp.received(), [""; 0]);

    let first = holder(&http).await;
    lab.stop(&first).await;
    throttled_again(&http).await;
    let mails = smtp.received();
    assert!(
        matches!(&mails[..], [mail] if mail.contains("RCPT TO:<ops@example.org>") && mail.contains("Subject: The cluster is yellow")),
        "{mails:?}"
    );

    lab.start(&first, &[]).await.settled("green", 4).await;
    let second = holder(&http).await;
    lab.kill(&[&second]);
    http.until("/_cluster/health", |health| health["number_of_nodes"] == 3).await;
    throttled_again(&http).await;
    assert_ne!(holder(&http).await, second);
    assert_eq!(smtp.received(), mails);
}

#[tokio::test]
async fn a_mail_logs_in_with_the_secret_as_it_is_now_and_no_text_adds_a_header() {
    let (smtp, mut lab) = (Receiver::smtp().await, Lab::new(&["a"]));
    fs::create_dir(lab.path("secrets")).unwrap();
    lab.shared.extend(account(&smtp));
    lab.shared.extend([format!("{ACCOUNT}.smtp.user=me"), format!("path.secrets={}", lab.path("secrets").display())]);
    assert!(lab.refusal("a", &[&format!("{ACCOUNT}.smtp.prot=25")]).await.contains("smtp.port"));
    let http = lab.start("a", &["xpack.notification.email.account.domain_allowlist=example.org"]).await;
    http.settled("green", 1).await;
    let payload = json!({"text": "x\r\nBcc: spy@example.org\r\n.\r\nRCPT TO:<spy@example.org>", "tag": "<img>"});
    let body = json!({"text": "{{ctx.payload.text}}", "html": "<p>{{{ctx.payload.tag}}}</p>"});
    let mail = json!({"email": {"to": ["Ops <ops@example.org>"], "bcc": "boss@example.org", "subject": "{{ctx.payload.text}}", "body": body}});
    assert_fails(&act(&http, payload.clone(), mail.clone()).await, "secure_password");

    for (written, password) in [("first\n", "first"), ("\u{feff}second\r\n", "second")] {
        fs::write(lab.path("secrets").join(format!("{ACCOUNT}.smtp.secure_password")), written).unwrap();
        let entry = act(&http, payload.clone(), mail.clone()).await;
        assert_eq!(entry["status"], "success", "{entry}");
        let said = smtp.received().pop().unwrap();
        let (envelope, message) = said.split_once("DATA\r\n").unwrap();
        let (head, body) = message.split_once("\r\n\r\n").unwrap();
        assert!(envelope.contains(&BASE64_STANDARD.encode(format!("\0me\0{password}"))), "{said}");
        assert!(envelope.contains("boss@") && !envelope.contains("spy@") && !head.contains("\nBcc"), "{said}");
        assert!(body.contains("<p>&lt;img&gt;</p>"), "{said}");
    }
    let to = |to: &str| json!({"email": {"to": to}});
    assert_fails(
        &act(&http, payload.clone(), to("a@example.org{{ctx.payload.text}}")).await,
        "not a list of mail addresses",
    );
    assert_fails(&act(&http, payload, to("a@example.com")).await, "domain_allowlist");
    assert_eq!(smtp.received().len(), 2);

    lab.stop("a").await;
    let http = lab.start("a", &[&format!("{ACCOUNT}.smtp.starttls.enable=true")]).await;
    http.settled("green", 1).await;
    assert_fails(&act(&http, json!({}), to("a@example.org")).await, "STARTTLS");
}

#[tokio::test]
async fn a_watch_calls_only_allowed_hosts_and_shows_no_password() {
    let (allowed, other) = (Receiver::http("200 OK".to_owned()).await, Receiver::http("200 OK".to_owned()).await);
    let redirecting = Receiver::http(format!("307 Moved\r\nlocation: http://127.0.0.1:{}/", other.port)).await;
    let mut lab = Lab::new(&["a"]);
    assert!(lab.refusal("a", &["xpack.http.whitelist=*"]).await.contains("no bare *"));
    let whitelist = format!("xpack.http.whitelist=127.0.0.1:{},http://127.0.0.1:{}", allowed.port, redirecting.port);
    let http = lab.start("a", &[&whitelist]).await;
    http.settled("green", 1).await;
    let hook = |to: &Receiver| {
        json!({"webhook": {
            "method": "POST",
            "url": format!("http://127.0.0.1:{}/in/{{{{ctx.payload.id}}}}?q={{{{ctx.payload.text}}}}", to.port),
            "headers": {"X-Note": "{{ctx.payload.text}}"},
            "auth": {"basic": {"username": "me", "password": "hush-hush"}},
            "body": "{\"text\": \"{{ctx.payload.text}}\"}",
        }})
    };
    let payload = json!({"id": "a?b", "text": "\"&\r\nX-More: 1"});
    let entry = act(&http, payload.clone(), hook(&allowed)).await;
    let (login, said) = (BASE64_STANDARD.encode("me:hush-hush"), allowed.received().pop().unwrap());
    let (head, body) = said.split_once("\r\n\r\n").unwrap();
    assert!(head.starts_with("POST /in/a%3Fb?q=%22%26%0D%0AX-More%3A+1 ") && head.contains(&login), "{said}");
    assert!(!head.to_lowercase().contains("\nx-more"), "{said}");
    assert_eq!(serde_json::from_str::<Value>(body).unwrap(), json!({"text": payload["text"]}));
    assert_eq!(entry["webhook"]["response"]["status"], 200);

    act(&http, json!({"id": "5%é%20x%", "text": "é"}), hook(&allowed)).await;
    let said = allowed.received().pop().unwrap();
    assert!(said.starts_with("POST /in/5%25%C3%A9%20x%25?") && said.contains("x-note: é\r\n"), "{said}");
    for id in ["%2e./admin", "..%2Fadmin", "..%5cadmin"] {
        assert_fails(&act(&http, json!({"id": id}), hook(&allowed)).await, "[..]");
    }
    assert_fails(&act(&http, payload.clone(), hook(&other)).await, "not whitelisted");
    assert_fails(&act(&http, payload, hook(&redirecting)).await, "redirects are not followed");
    let input =
        |to: &Receiver| json!({"input": {"chain": {"inputs": [{"x": {"http": {"request": hook(to)["webhook"]}}}]}}});
    assert_fails(&execute(&http, input(&other)).await["result"]["input"], "not whitelisted");
    assert_eq!(execute(&http, input(&redirecting)).await["result"]["input"]["payload"]["x"]["_status_code"], 307);
    assert_eq!(other.received(), [""; 0]);

    let mut watch = input(&allowed);
    (watch["trigger"], watch["actions"]) = (json!({"schedule": {"interval": 1}}), json!({"a": hook(&allowed)}));
    http.ok("PUT /_watcher/watch/w", watch).await;
    let history = http.until("/.watcher-history*/_search", |reply| reply["hits"]["hits"][0].is_object()).await;
    assert_eq!(history["hits"]["hits"][0]["_source"]["result"]["input"]["payload"]["x"]["n"], 7);
    let mut shown = format!("{entry} {history} {}", lab.log("a"));
    for path in ["/_watcher/watch/w", "/_watcher/_query/watches", "/_cluster/state", "/.jobs/_search"] {
        shown += &http.get(path).await.to_string();
    }
    assert!(!shown.contains("hush-hush") && !shown.contains(&login), "{shown}");
}

#[tokio::test]
async fn a_watch_has_its_authors_rights_also_over_http() {
    let (mut lab, _) = secure_lab(&["a"]);
    let elastic = lab.start("a", &[]).await;
    for index in ["open", "secret"] {
        elastic.ok(&format!("PUT /{index}/_doc/1?refresh"), json!({"n": 1})).await;
    }
    let role = json!({"cluster": ["manage_watcher"], "indices": [{"names": "open", "privileges": ["read"]}]});
    let ann = elastic.user("ann", role).await;
    let ask = |method: &str, path: &str| json!({"http": {"request": {"method": method, "url": format!("https://{}{path}", elastic.address())}}});
    let inputs = json!([
        {"all": {"search": {"request": {}}}},
        {"open": ask("get", "/open/_doc/1")},
        {"secret": ask("get", "/secret/_doc/1")},
        {"health": ask("get", "/_cluster/health")},
    ]);
    let watch = json!({"trigger": {"schedule": {"interval": "1s"}}, "input": {"chain": {"inputs": inputs}}, "actions": {"a": {"index": {"index": "secret"}}}});
    let assert_is_anns = |record: &Value| {
        let payload = &record["result"]["input"]["payload"];
        assert_eq!((&record["user"], &payload["all"]["hits"]["total"]), (&json!("ann"), &json!(1)), "{record}");
        assert_eq!(["open", "secret", "health"].map(|name| payload[name]["_status_code"].clone()), [200, 403, 403]);
        assert_fails(&record["result"]["actions"][0], "unauthorized for user [ann]");
    };
    ann.ok("PUT /_watcher/watch/own", watch.clone()).await;
    let history = elastic.until("/.watcher-history*/_search", |reply| reply["hits"]["hits"][0].is_object()).await;
    assert_is_anns(&history["hits"]["hits"][0]["_source"]);

    // Whoever executes another's watch does not borrow their rights.
    elastic.ok("PUT /_watcher/watch/other?active=false", watch).await;
    assert_is_anns(&ann.ok("POST /_watcher/watch/other/_execute", Value::Null).await["watch_record"]);
    let record = execute(&ann, json!({"input": ask("post", "/_watcher/watch/own/%5Fexecute")})).await;
    assert_fails(&record["result"]["input"], "must not execute a watch");
}
