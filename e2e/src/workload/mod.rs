//! Writes to one index, remembers what was acknowledged, and checks that all of it is there.

mod steady;
pub mod stream;

use std::cell::RefCell;
use std::collections::BTreeMap;

use anyhow::{Context, Result, bail, ensure};
use futures::{StreamExt, TryStreamExt};
use reqwest::Method;
use serde::Deserialize;
use serde_json::value::RawValue;
use serde_json::{Value, json};
use skerry_api::{CatShard, ClusterHealth, HealthStatus};

pub use self::steady::impatiently;
use crate::client::Client;
use crate::corpus::Corpus;
use crate::expect::expectations;
use crate::progress::say;

const BATCH: usize = 1000;
const AT_ONCE: usize = 3;

/// One index and the history of writes to it.
pub struct Workload<'a> {
    client: &'a Client,
    index: &'a str,
    corpus: &'a Corpus,
    history: RefCell<History<'a>>,
}

#[derive(Default)]
struct History<'a> {
    /// Sources by id.
    acknowledged: BTreeMap<String, &'a str>,
    /// Writes that failed or had no answer. Each may or may not have happened.
    in_doubt: usize,
    /// How many ids steady writes have used.
    steady: usize,
}

#[derive(Deserialize)]
struct BulkReply {
    items: Vec<BulkItem>,
}

#[derive(Deserialize)]
struct BulkItem {
    index: Written,
}

#[derive(Deserialize)]
struct Written {
    #[serde(rename = "_id")]
    id: Option<String>,
    status: u16,
    error: Option<Value>,
}

#[derive(Deserialize)]
struct MultiGetReply {
    docs: Vec<Fetched>,
}

#[derive(Deserialize)]
struct Fetched {
    #[serde(rename = "_id")]
    id: String,
    #[serde(rename = "_source")]
    source: Option<Box<RawValue>>,
    error: Option<Value>,
}

impl<'a> Workload<'a> {
    /// Creates the index, which must not exist.
    pub async fn create(
        client: &'a Client,
        index: &'a str,
        corpus: &'a Corpus,
        shards: u32,
        replicas: u32,
    ) -> Result<Self> {
        let mut body = corpus.index_body.clone();
        let settings = body.entry("settings").or_insert_with(|| json!({}));
        let settings = settings.as_object_mut().context("the mapping's settings are not an object")?;
        settings.insert("number_of_shards".into(), shards.into());
        settings.insert("number_of_replicas".into(), replicas.into());
        client.send::<Value>(Method::PUT, &format!("/{index}"), &body.into()).await?;
        Ok(Self { client, index, corpus, history: RefCell::default() })
    }

    /// How many writes were acknowledged.
    pub fn acknowledged(&self) -> usize {
        self.history.borrow().acknowledged.len()
    }

    /// Writes the corpus. Any failure is an error.
    pub async fn load(&self) -> Result<()> {
        let batches = self.corpus.documents.chunks(BATCH).map(|batch| {
            self.bulk(
                self.client,
                batch.iter().map(|document| (document.id.clone(), document.source.as_str())).collect(),
            )
        });
        futures::stream::iter(batches).buffer_unordered(AT_ONCE).try_collect::<()>().await?;
        let (acknowledged, sent) = (self.acknowledged(), self.corpus.documents.len());
        ensure!(acknowledged == sent, "{sent} documents were given {acknowledged} different ids");
        say(format!("loaded {sent} documents"));
        Ok(())
    }

    async fn bulk(&self, client: &Client, batch: Vec<(Option<String>, &'a str)>) -> Result<()> {
        let mut lines = String::new();
        for (id, source) in &batch {
            let address = id.as_ref().map_or_else(|| json!({}), |id| json!({"_id": id}));
            lines += &format!("{{\"index\":{address}}}\n{source}\n");
        }
        self.history.borrow_mut().in_doubt += batch.len();
        let reply: BulkReply = client.post_lines(&format!("/{}/_bulk", self.index), lines).await?;
        ensure!(reply.items.len() == batch.len(), "{} items answer {} documents", reply.items.len(), batch.len());
        let mut history = self.history.borrow_mut();
        let mut failure = None;
        for ((sent_id, source), BulkItem { index: item }) in batch.into_iter().zip(reply.items) {
            match sent_id.or(item.id) {
                Some(id) if matches!(item.status, 200 | 201) => {
                    history.in_doubt -= 1;
                    history.acknowledged.insert(id, source);
                }
                _ => failure = Some((item.status, item.error.unwrap_or_default())),
            }
        }
        match failure {
            Some((status, error)) => bail!("a bulk item has status {status}: {error}"),
            None => Ok(()),
        }
    }

    /// Checks searches against the corpus, which must be all that was written.
    pub async fn check_searches(&self) -> Result<()> {
        self.refresh().await?;
        let expectations = expectations(self.corpus)?;
        for expectation in &expectations {
            let search = &expectation.search;
            let reply: Value = self.client.send(Method::POST, &format!("/{}/_search", self.index), search).await?;
            ensure!(reply["_shards"]["failed"] == 0, "{search} failed on some shards: {}", reply["_shards"]);
            for (pointer, expected) in &expectation.reply {
                let found = reply.pointer(pointer).unwrap_or(&Value::Null);
                ensure!(found == expected, "{search} gave {found} at {pointer}, not {expected}");
            }
        }
        say(format!("{} searches gave the expected answers", expectations.len()));
        Ok(())
    }

    /// Checks that every acknowledged document is there as it was written, and that nothing else is.
    pub async fn check_documents(&self) -> Result<()> {
        let (written, in_doubt) = {
            let history = self.history.borrow();
            let written = history.acknowledged.iter().map(|(id, source)| (id.clone(), *source));
            (written.collect::<Vec<_>>(), history.in_doubt)
        };
        let batches = written.chunks(BATCH).map(|batch| self.check_batch(batch));
        futures::stream::iter(batches).buffer_unordered(AT_ONCE).try_collect::<()>().await?;

        self.refresh().await?;
        let reply: Value = self.client.call(Method::GET, &format!("/{}/_count", self.index)).await?;
        let count = reply["count"].as_u64().with_context(|| format!("no count in {reply}"))? as usize;
        let summary = format!("{count} documents; {} were acknowledged and {in_doubt} are in doubt", written.len());
        ensure!((written.len()..=written.len() + in_doubt).contains(&count), "the index counts {summary}");
        say(format!("found {summary}"));
        Ok(())
    }

    async fn check_batch(&self, batch: &[(String, &str)]) -> Result<()> {
        let ids = json!({"ids": batch.iter().map(|(id, _)| id).collect::<Vec<_>>()});
        let reply: MultiGetReply = self.client.send(Method::POST, &format!("/{}/_mget", self.index), &ids).await?;
        ensure!(reply.docs.len() == batch.len(), "{} documents answer {} ids", reply.docs.len(), batch.len());
        for ((id, written), fetched) in batch.iter().zip(reply.docs) {
            ensure!(fetched.id == *id, "asked for [{id}] and got [{}]", fetched.id);
            if let Some(error) = fetched.error {
                bail!("cannot read the acknowledged document [{id}]: {error}");
            }
            let found = fetched.source.with_context(|| format!("the acknowledged document [{id}] is lost"))?;
            ensure!(found.get() == *written, "document [{id}] was written as {written} and reads {found}");
        }
        Ok(())
    }

    /// Fails unless the cluster is green with this many nodes.
    pub async fn check_green(&self, nodes: u64) -> Result<()> {
        let health: ClusterHealth = self.client.call(Method::GET, "/_cluster/health").await?;
        let settled = health.status == HealthStatus::Green && health.relocating_shards == 0;
        ensure!(settled && health.number_of_nodes == nodes, "{health:?}");
        Ok(())
    }

    /// Fails unless each shard has this many started copies, all with the same number of documents.
    pub async fn check_copies(&self, shards: usize, copies: usize) -> Result<()> {
        self.refresh().await?;
        let path = format!("/_cat/shards?format=json&h={}", CatShard::COLUMNS);
        let rows: Vec<CatShard> = self.client.call(Method::GET, &path).await?;
        let mut counts: BTreeMap<&str, Vec<&str>> = BTreeMap::new();
        for row in rows.iter().filter(|row| row.index == self.index && row.active_on().is_some()) {
            counts.entry(&row.shard).or_default().extend(row.docs.as_deref());
        }
        let agree = |docs: &Vec<&str>| docs.len() == copies && docs.iter().all(|count| *count == docs[0]);
        ensure!(counts.len() == shards && counts.values().all(agree), "the started copies hold {counts:?}");
        Ok(())
    }

    async fn refresh(&self) -> Result<()> {
        let reply: Value = self.client.call(Method::POST, &format!("/{}/_refresh", self.index)).await?;
        ensure!(reply["_shards"]["failed"] == 0, "a refresh failed on some shards: {reply}");
        Ok(())
    }
}
