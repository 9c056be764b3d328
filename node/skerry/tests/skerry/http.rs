//! A client of one node.

use std::{
    collections::BTreeMap,
    ops::Range,
    time::{Duration, Instant},
};

use base64::{Engine, engine::general_purpose::STANDARD};
use serde_json::{Value, json};

/// Only a test that fails waits this long.
const PATIENCE: Duration = Duration::from_secs(90);

/// Sources by id.
pub type Documents = BTreeMap<String, Value>;

#[derive(Clone)]
pub struct Http {
    client: reqwest::Client,
    scheme: &'static str,
    address: String,
    authorization: Option<String>,
}

/// One row of `_cat/shards`.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, serde::Deserialize)]
pub struct Copy {
    pub shard: String,
    pub prirep: String,
    pub state: String,
    pub node: Option<String>,
}

/// Repeats `attempt` until it succeeds.
pub async fn eventually<T>(what: &str, mut attempt: impl AsyncFnMut() -> Result<T, String>) -> T {
    let deadline = Instant::now() + PATIENCE;
    loop {
        match attempt().await {
            Ok(found) => return found,
            Err(last) => assert!(Instant::now() < deadline, "waited in vain until {what}: {last}"),
        }
        tokio::time::sleep(Duration::from_millis(50)).await;
    }
}

pub fn documents(numbers: Range<u64>) -> Documents {
    numbers.map(|number| (format!("d{number}"), json!({"number": number, "text": format!("wörd {number}")}))).collect()
}

impl Http {
    pub fn new(address: &str) -> Self {
        #[expect(deprecated, reason = "ring is the one provider that is built")]
        let _ = rustls::crypto::ring::default_provider().install_default();
        let client = reqwest::Client::builder().no_proxy().tls_certs_only([]).timeout(PATIENCE).build().unwrap();
        Self { client, scheme: "http", address: address.to_owned(), authorization: None }
    }

    /// A new client of the same node, with no login. It trusts a CA, and may have a certificate and key; all in PEM.
    pub fn over_tls(&self, authority: &str, own: Option<&str>) -> Self {
        let trusted = reqwest::Certificate::from_pem(authority.as_bytes()).unwrap();
        let mut client = reqwest::Client::builder().no_proxy().tls_certs_only([trusted]).timeout(PATIENCE);
        if let Some(own) = own {
            client = client.identity(reqwest::Identity::from_pem(own.as_bytes()).unwrap());
        }
        Self { client: client.build().unwrap(), scheme: "https", address: self.address.clone(), authorization: None }
    }

    pub fn as_user(&self, user: &str, password: &str) -> Self {
        self.with_authorization(&format!("Basic {}", STANDARD.encode(format!("{user}:{password}"))))
    }

    pub fn with_token(&self, token: &str) -> Self {
        self.with_authorization(&format!("Bearer {token}"))
    }

    /// With the key that `POST /_security/api_key` has answered.
    pub fn with_key(&self, key: &Value) -> Self {
        self.with_authorization(&format!("ApiKey {}", key["encoded"].as_str().unwrap()))
    }

    /// Makes a user with a role of its own, and logs in as that user.
    pub async fn user(&self, name: &str, role: Value) -> Self {
        self.ok(&format!("PUT /_security/role/{name}"), role).await;
        self.ok(&format!("PUT /_security/user/{name}"), json!({"password": format!("hush-{name}"), "roles": [name]}))
            .await;
        self.as_user(name, &format!("hush-{name}"))
    }

    pub async fn status(&self, line: &str) -> u16 {
        self.send(line, Value::Null).await.0
    }

    pub fn with_authorization(&self, header: &str) -> Self {
        Self { authorization: Some(header.to_owned()), ..self.clone() }
    }

    pub fn address(&self) -> &str {
        &self.address
    }

    pub fn request(&self, line: &str) -> reqwest::RequestBuilder {
        let (method, path) = line.split_once(' ').unwrap();
        let request = self.client.request(method.parse().unwrap(), format!("{}://{}{path}", self.scheme, self.address));
        self.authorization.iter().fold(request, |request, header| request.header("authorization", header))
    }

    /// Sends `METHOD /path`. A null is no body, and a string goes as it is. With no answer the status is 0.
    pub async fn send(&self, line: &str, body: Value) -> (u16, Value) {
        let request = self.request(line);
        let request = match body {
            Value::Null => request,
            Value::String(lines) => request.header("content-type", "application/x-ndjson").body(lines),
            body => request.json(&body),
        };
        let answer = async {
            let response = request.send().await?;
            let (status, text) = (response.status().as_u16(), response.text().await?);
            Ok((status, serde_json::from_str(&text).unwrap_or(Value::String(text))))
        };
        answer.await.unwrap_or_else(|error: reqwest::Error| (0, json!(format!("{error:?}"))))
    }

    pub async fn try_ok(&self, line: &str, body: Value) -> Result<Value, String> {
        match self.send(line, body).await {
            (200..300, reply) => Ok(reply),
            (status, reply) => Err(format!("{line}: {status} {reply}")),
        }
    }

    pub async fn ok(&self, line: &str, body: Value) -> Value {
        self.try_ok(line, body).await.unwrap()
    }

    pub async fn get(&self, path: &str) -> Value {
        self.ok(&format!("GET {path}"), Value::Null).await
    }

    /// Repeats a GET until its reply is as wanted.
    pub async fn until(&self, path: &str, holds: impl Fn(&Value) -> bool) -> Value {
        eventually(path, async || {
            let reply = self.try_ok(&format!("GET {path}"), Value::Null).await?;
            if holds(&reply) { Ok(reply) } else { Err(reply.to_string()) }
        })
        .await
    }

    /// Waits for this health and this many nodes, with no shard on its way anywhere.
    pub async fn settled(&self, status: &str, nodes: usize) {
        let is_still = |health: &Value| health["relocating_shards"] == 0 && health["initializing_shards"] == 0;
        self.until("/_cluster/health?master_timeout=2s", |health| {
            health["status"] == status && health["number_of_nodes"] == nodes && is_still(health)
        })
        .await;
    }

    pub async fn create(&self, index: &str, shards: u32, replicas: u32) {
        let settings = json!({"settings": {"number_of_shards": shards, "number_of_replicas": replicas}});
        self.ok(&format!("PUT /{index}"), settings).await;
    }

    /// Sends one bulk, and returns the documents that were acknowledged.
    pub async fn try_bulk(&self, index: &str, mut documents: Documents) -> Documents {
        let lines = documents.iter().map(|(id, source)| format!("{}\n{source}\n", json!({"create": {"_id": id}})));
        let (_, reply) = self.send(&format!("POST /{index}/_bulk"), Value::String(lines.collect())).await;
        let items = reply["items"].as_array().into_iter().flatten().map(|item| &item["create"]);
        let created = items.filter(|item| item["status"] == 201);
        created.filter_map(|item| documents.remove_entry(item["_id"].as_str()?)).collect()
    }

    pub async fn load(&self, index: &str, numbers: Range<u64>) {
        let acknowledged = self.try_bulk(index, documents(numbers.clone())).await;
        assert_eq!(acknowledged.len(), numbers.count(), "some documents were not acknowledged");
    }

    pub async fn master(&self) -> String {
        let is_elected = |node: &&Value| node["master"] == "*";
        let elected = |nodes: &Value| Some(nodes.as_array()?.iter().find(is_elected)?["name"].as_str()?.to_owned());
        elected(&self.until("/_cat/nodes?format=json&h=name,master", |nodes| elected(nodes).is_some()).await).unwrap()
    }

    /// The copies of an index, by shard and with the primary first.
    pub async fn copies(&self, index: &str) -> Vec<Copy> {
        let rows = self.get(&format!("/_cat/shards/{index}?format=json&h=shard,prirep,state,node")).await;
        let mut copies: Vec<_> = serde_json::from_value(rows).unwrap();
        copies.sort();
        copies
    }

    /// What searches find, asking only the copies that `preference` picks.
    pub async fn search_all(&self, index: &str, preference: &str) -> Result<Documents, String> {
        let mut found = Documents::new();
        let mut query = json!({"size": 5_000, "sort": ["number"]});
        loop {
            let reply = self.try_ok(&format!("POST /{index}/_search?preference={preference}"), query.clone()).await?;
            if reply["_shards"]["failed"] != 0 {
                return Err(reply["_shards"].to_string());
            }
            let hits = reply["hits"]["hits"].as_array().unwrap();
            found.extend(hits.iter().map(|hit| (hit["_id"].as_str().unwrap().to_owned(), hit["_source"].clone())));
            match hits.get(4_999) {
                Some(last) => query["search_after"] = last["sort"].clone(),
                None => return Ok(found),
            }
        }
    }

    /// The documents of a settled index. Every started copy is read, and those of one shard must agree.
    pub async fn contents(&self, index: &str) -> Documents {
        self.ok(&format!("POST /{index}/_refresh"), Value::Null).await;
        let mut shards = BTreeMap::new();
        for copy in self.copies(index).await.into_iter().filter(|copy| copy.state != "UNASSIGNED") {
            let preference = format!("_shards:{}%7C_only_nodes:{}", copy.shard, copy.node.as_ref().unwrap());
            let found = self.search_all(index, &preference).await.unwrap();
            assert!(*shards.entry(copy.shard.clone()).or_insert(found.clone()) == found, "{copy:?} differs");
        }
        shards.into_values().flatten().collect()
    }

    pub async fn assert_holds(&self, index: &str, numbers: Range<u64>) {
        let found = self.contents(index).await;
        assert!(found == documents(numbers.clone()), "[{index}] has {} documents, not {numbers:?}", found.len());
    }
}
