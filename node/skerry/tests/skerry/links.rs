//! Links between clusters: addresses, keys and trust.

use std::fs;

use serde_json::{Value, json};
use tokio::{
    net::{TcpListener, TcpStream},
    task::{JoinHandle, JoinSet},
};

use crate::{
    http::Http,
    lab::Lab,
    pki::{Authority, TOKEN, secure_lab, setting},
};

/// A plain TCP proxy, until it is dropped.
pub struct Proxy {
    pub address: String,
    task: JoinHandle<()>,
}

impl Proxy {
    pub async fn to(target: String) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let address = listener.local_addr().unwrap().to_string();
        let task = tokio::spawn(async move {
            let mut pipes = JoinSet::new();
            while let Ok((mut near, _)) = listener.accept().await {
                let far = TcpStream::connect(target.clone());
                pipes.spawn(async move { tokio::io::copy_bidirectional(&mut near, &mut far.await?).await });
            }
        });
        Self { address, task }
    }
}

impl Drop for Proxy {
    fn drop(&mut self) {
        self.task.abort();
    }
}

pub async fn set_remote(node: &Http, alias: &str, settings: Value) {
    node.ok("PUT /_cluster/settings", json!({"persistent": {"cluster": {"remote": {alias: settings}}}})).await;
}

/// A secured cluster of one node that serves others, with its CA and the address of its port for them.
pub async fn secured_server() -> (Lab, Authority, String) {
    let (mut lab, authority) = secure_lab(&["a"]);
    lab.shared.extend([
        "remote_cluster_server.enabled=true".to_owned(),
        "remote_cluster.port=0".to_owned(),
        setting("remote_cluster_server.ssl.certificate", &lab.path("http.crt")),
        setting("remote_cluster_server.ssl.key", &lab.path("http.key")),
    ]);
    lab.start("a", &[]).await.settled("green", 1).await;
    let log = lab.log("a");
    let address = log.split_once("listening for other clusters address=").unwrap().1.split_whitespace().next().unwrap();
    (lab, authority, address.to_owned())
}

pub async fn grant(node: &Http, access: Value) -> Value {
    node.ok("POST /_security/cross_cluster/api_key", json!({"name": "link", "access": access})).await
}

#[tokio::test]
async fn a_seed_leads_to_the_other_nodes_and_a_proxy_needs_one_address() {
    let (mut west, mut east) = (Lab::of(&["a", "b", "c"]).await, Lab::new(&["a"]));
    let seed = west.transport("a");
    let near = east.start("a", &[&format!("cluster.remote.west.seeds={seed}")]).await;
    let info = near.until("/_remote/info", |info| info["west"]["num_nodes_connected"] == 3).await;
    let sniffed = json!({
        "connected": true, "mode": "sniff", "seeds": [seed], "num_nodes_connected": 3,
        "max_connections_per_cluster": 3, "initial_connect_timeout": "30s", "skip_unavailable": true,
    });
    assert_eq!(info, json!({"west": sniffed}));
    assert_eq!(west.at("a").get("/_cluster/health").await["number_of_nodes"], 3);
    west.kill(&["a"]);
    near.until("/_remote/info", |info| info["west"]["num_nodes_connected"] == 2).await;

    let proxy = Proxy::to(west.transport("b")).await;
    set_remote(&near, "west", json!({"mode": "proxy", "proxy_address": proxy.address, "skip_unavailable": false}))
        .await;
    let info = near.until("/_remote/info", |info| info["west"]["num_proxy_sockets_connected"] == 18).await;
    let proxied = json!({
        "connected": true, "mode": "proxy", "proxy_address": proxy.address, "server_name": "",
        "num_proxy_sockets_connected": 18, "max_proxy_socket_connections": 18, "initial_connect_timeout": "30s",
        "skip_unavailable": false,
    });
    assert_eq!(info, json!({"west": proxied}));
    drop(proxy);
    near.until("/_remote/info", |info| info["west"]["connected"] == false).await;

    for (name, value, words) in [
        ("x.seeds", "127.0.0.1", "host:port"),
        ("x.proxy_address", "127.0.0.1:1", "required=PROXY"),
        ("west.seeds", "127.0.0.1:1", "required=SNIFF"),
        ("x.mode", "push", "one of [sniff, proxy]"),
        ("x.credentials", "hush", "is a secret"),
        ("x.seed", "127.0.0.1:1", "unknown setting"),
        ("x:y.seeds", "127.0.0.1:1", "only letters"),
    ] {
        let body = json!({"persistent": {format!("cluster.remote.{name}"): value}});
        let (status, reply) = near.send("PUT /_cluster/settings", body).await;
        assert!(status == 400 && reply.to_string().contains(words), "{name}: {reply}");
    }
}

#[tokio::test]
async fn a_secured_cluster_serves_only_a_key_that_it_has_granted() {
    let (west, authority, address) = secured_server().await;
    let far = west.at("a");
    let key = grant(&far, json!({"search": [{"names": ["logs*"]}], "replication": [{"names": "logs"}]})).await;
    let rest_key = far.ok("POST /_security/api_key", json!({"name": "rest"})).await;
    let (encoded, id) = (key["encoded"].as_str().unwrap(), key["id"].as_str().unwrap());
    assert_eq!(far.with_key(&key).status("GET /_security/_authenticate").await, 401);
    let shown = &far.get(&format!("/_security/api_key?id={id}")).await["api_keys"][0];
    let entry = |name| json!([{"names": [name], "allow_restricted_indices": false}]);
    assert_eq!(shown["type"], "cross_cluster");
    assert_eq!(shown["access"], json!({"search": entry("logs*"), "replication": entry("logs")}));
    assert_eq!(far.send(&format!("PUT /_security/api_key/{id}"), json!({})).await.0, 400);
    for access in [json!({}), json!({"search": [{"names": "a", "privileges": "all"}]}), json!({"search": [{}]})] {
        let body = json!({"name": "bad", "access": access});
        assert_eq!(far.send("POST /_security/cross_cluster/api_key", body).await.0, 400, "{access}");
    }

    let mut east = Lab::new(&["a"]);
    fs::create_dir(east.path("secrets")).unwrap();
    fs::write(east.path("secrets/untrusted.ca.crt"), Authority::new("other").pem()).unwrap();
    fs::write(east.path("ca.crt"), authority.pem()).unwrap();
    east.shared.extend([
        setting("remote_cluster_client.ssl.certificate_authorities", &east.path("ca.crt")),
        setting("remote_cluster_client.secrets_dir", &east.path("secrets")),
        format!("cluster.remote.rest.credentials={}", rest_key["encoded"].as_str().unwrap()),
    ]);
    east.shared.extend(
        ["good", "untrusted", "misnamed", "members"].map(|it| format!("cluster.remote.{it}.credentials={encoded}")),
    );
    let near = east.start("a", &[]).await;
    for alias in ["good", "untrusted", "rest", "keyless"] {
        set_remote(&near, alias, json!({"seeds": [address]})).await;
    }
    set_remote(&near, "misnamed", json!({"mode": "proxy", "proxy_address": address, "server_name": "x.example"})).await;
    set_remote(&near, "members", json!({"seeds": [west.transport("a")]})).await;
    let info = near.until("/_remote/info", |info| info["good"]["connected"] == true).await;
    let connected = info.as_object().unwrap().iter().filter(|(_, link)| link["connected"] == true);
    assert_eq!(Vec::from_iter(connected.map(|(alias, _)| alias)), ["good"]);
    assert_eq!(info["good"]["cluster_credentials"], "::es_redacted::");
    for path in ["/_nodes", "/_cluster/settings?include_defaults", "/_cluster/state"] {
        assert!(!near.get(path).await.to_string().contains(encoded), "{path}");
    }
    east.logs("a", "the credential was not sent").await;
    assert!(!east.log("a").contains(encoded));

    // The operator sees and ends only the keys that it has made.
    let operator = far.with_token(TOKEN);
    let own = grant(&operator, json!({"search": [{"names": "*"}]})).await;
    let listed = operator.get("/_security/api_key").await["api_keys"].take();
    assert_eq!((listed.as_array().unwrap().len(), &listed[0]["id"]), (1, &own["id"]));
    assert_eq!(operator.send("DELETE /_security/api_key", json!({"ids": [id]})).await.0, 403);

    fs::write(east.path("secrets/keyless.credentials"), format!("\u{feff}{encoded}\r\n\r\n")).unwrap();
    near.until("/_remote/info", |info| info["keyless"]["connected"] == true).await;
}

#[tokio::test]
async fn a_cluster_with_logins_serves_no_link_on_its_transport_port() {
    let (mut west, east) = (Lab::new(&["a"]), Lab::of(&["a"]).await);
    west.environment.push(("ELASTIC_PASSWORD", "hush-elastic".to_owned()));
    west.start("a", &[]).await;
    set_remote(&east.at("a"), "west", json!({"seeds": [west.transport("a")]})).await;
    assert_eq!(east.at("a").get("/_remote/info").await["west"]["connected"], false);
    east.logs("a", "is secured, so its transport port serves no other").await;
    assert!(east.refusal("b", &["cluster.remote.x.credentials=abc"]).await.contains("sent only over TLS"));
}
