//! Far more bulks and aggregations at once than small pods can take.

use std::cell::Cell;
use std::fmt::Write;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use bytes::Bytes;
use futures::future::{FutureExt, try_join_all};
use reqwest::Method;
use serde::Deserialize;
use serde_json::{Value, json};
use tokio::time::sleep;

use crate::client::Client;
use crate::kubernetes::{Cluster, Namespace};
use crate::progress::{eventually, meanwhile, say};

const PODS: &str = "count: 3, storage: {size: 8Gi}, resources: {requests: {memory: 256Mi}, limits: {memory: 256Mi}}";
const WRITERS: usize = 64;
const SEARCHERS: usize = 4;
const BULK_BYTES: usize = 10 << 20;
/// Without overload, each of these numbers of writers runs for this long.
const CALM: ([usize; 3], Duration) = ([1, 2, 3], Duration::from_secs(15));
/// Searchers and writers of whose items some were refused pause for this long.
const PAUSE: Duration = Duration::from_secs(1);
const BULK_PATH: &str = "_bulk?filter_path=items.index.status";

/// The clients of one index, and what they were told.
struct Load<'a> {
    client: &'a Client,
    index: &'a str,
    bulk: &'a Bytes,
    acknowledged: Cell<u64>,
    refused_bulks: Cell<u64>,
    answered_searches: Cell<u64>,
    refused_searches: Cell<u64>,
}

#[derive(Deserialize)]
struct BulkReply {
    items: Vec<Item>,
}

#[derive(Deserialize)]
struct Item {
    index: Outcome,
}

#[derive(Deserialize)]
struct Outcome {
    status: u16,
}

pub(super) async fn run(here: &Namespace<'_>) -> Result<()> {
    let logs = here.start("", &[("main", PODS)]).await?;
    let (known, bulk) = (logs.index("known", 3, 1).await?, bulk()?);
    let mut best = 0.0_f64;
    for writers in CALM.0 {
        let rate = Load::create(&logs, "calm", &bulk).await?.write(writers, CALM.1).await?;
        say(format!("{writers} at once: {rate:.0} documents a second"));
        logs.client.call::<Value>(Method::DELETE, "/calm").await?;
        best = best.max(rate);
    }

    let (load, time) = (Load::create(&logs, "flood", &bulk).await?, Duration::from_secs(here.kubernetes.options.flood));
    let (master, rate, slowest_health) = (mastership(&logs).await?, Cell::new(0.0), Cell::new(Duration::ZERO));
    let watch_health = async || {
        let asked = Instant::now();
        ensure!(logs.check_green().await? == 3, "a node has left");
        slowest_health.set(slowest_health.get().max(asked.elapsed()));
        Ok(())
    };
    let flood = async {
        let searches = try_join_all((0..SEARCHERS).map(|searcher| load.aggregate(searcher, time)));
        tokio::try_join!(load.write(WRITERS, time), searches).map(|(reached, _)| rate.set(reached))
    };
    logs.watch(meanwhile(watch_health, flood)).await?.check_none()?;
    let (rate, refused, answered) = (rate.get(), load.refused_bulks.get(), load.answered_searches.get());
    say(format!("{WRITERS} at once: {rate:.0} documents a second, {:.0}% of the best", 100.0 * rate / best));
    say(format!(
        "{refused} bulks were refused; {answered} aggregations were answered, and {} refused",
        load.refused_searches.get()
    ));
    say(format!("the slowest health check took {:.2?}", slowest_health.get()));
    for pod in logs.check_serving(3).await? {
        ensure!(pod.restarts == 0, "{} was restarted", pod.name);
        say(format!(
            "{} peaked at {} MiB, with mapped files",
            pod.name,
            here.kubernetes.hosts().usage(&pod).await?.peak_memory >> 20
        ));
    }
    ensure!(mastership(&logs).await? == master, "the master was lost");
    ensure!(refused > 0, "nothing was refused, so there was no overload");
    ensure!(answered > 0, "no aggregation was answered");
    load.check_count(&logs).await?;

    load.write(1, PAUSE).await?;
    ensure!(load.refused_bulks.get() == refused, "a lone bulk was refused after the flood");
    load.check_count(&logs).await?;
    known.without_failures(sleep(5 * PAUSE).map(anyhow::Ok)).await?;
    ensure!(rate > best / 2.0, "the rate fell from {best:.0} to {rate:.0} documents a second");
    Ok(())
}

/// The master, and its term.
async fn mastership(logs: &Cluster<'_>) -> Result<(String, u64)> {
    let path = "/_cluster/state/metadata?filter_path=metadata.cluster_coordination.term";
    let term = logs.get::<Value>(path).await?["metadata"]["cluster_coordination"]["term"].as_u64();
    Ok((logs.master().await?, term.context("the state has no term")?))
}

/// Log lines with no ids, so that each send adds them all anew. No two of them have the same `request`.
fn bulk() -> Result<Bytes> {
    let (mut lines, mut state) = (String::new(), 1_u64);
    let mut draw = move |below: u64| {
        state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        (state >> 24) % below
    };
    while lines.len() < BULK_BYTES {
        let words = Vec::from_iter((0..50).map(|_| {
            let rarity = 1 << (1 + draw(14));
            format!("w{}", draw(rarity))
        }));
        let source = json!({
            "request": format!("{:010x}-{}", draw(1 << 40), lines.len()),
            "user": format!("user-{}", draw(20_000)),
            "bytes": draw(1 << 20),
            "message": words.join(" "),
        });
        writeln!(lines, "{{\"index\":{{}}}}\n{source}")?;
    }
    Ok(lines.into())
}

impl<'a> Load<'a> {
    async fn create(logs: &'a Cluster<'_>, index: &'a str, bulk: &'a Bytes) -> Result<Self> {
        let properties = json!({
            "request": {"type": "keyword"}, "user": {"type": "keyword"}, "bytes": {"type": "long"}, "message": {"type": "text"},
        });
        // With an interval of its own, an index is refreshed whether it is searched or not.
        let settings = json!({"number_of_shards": 3, "number_of_replicas": 1, "refresh_interval": "1s"});
        logs.put(&format!("/{index}"), json!({"settings": settings, "mappings": {"properties": properties}})).await?;
        eventually("the index is green", 120, async || logs.check_green().await).await?;
        let (acknowledged, refused_bulks, answered_searches, refused_searches) = Default::default();
        Ok(Self { client: &logs.client, index, bulk, acknowledged, refused_bulks, answered_searches, refused_searches })
    }

    /// Gives the documents that were acknowledged in a second.
    async fn write(&self, writers: usize, time: Duration) -> Result<f64> {
        let (began, before) = (Instant::now(), self.acknowledged.get());
        let writer = async |_| {
            while began.elapsed() < time {
                let pause = self.send_bulk().await?;
                self.refused_bulks.update(|count| count + u64::from(pause.is_some()));
                sleep(pause.unwrap_or_default().min(time.saturating_sub(began.elapsed()))).await;
            }
            anyhow::Ok(())
        };
        try_join_all((0..writers).map(writer)).await?;
        Ok((self.acknowledged.get() - before) as f64 / began.elapsed().as_secs_f64())
    }

    /// Gives the time to wait, if it or any of its items was refused.
    async fn send_bulk(&self) -> Result<Option<Duration>> {
        let reply: BulkReply =
            match self.client.offer(&format!("/{}/{BULK_PATH}", self.index), self.bulk.clone()).await? {
                Ok(reply) => reply,
                Err(wait) => return Ok(Some(wait)),
            };
        let count = |status| reply.items.iter().filter(|item| item.index.status == status).count();
        let (created, refused) = (count(201), count(429));
        ensure!(created + refused == reply.items.len(), "an item of a bulk failed, and not with a 429");
        self.acknowledged.update(|all| all + created as u64);
        Ok((refused > 0).then_some(PAUSE))
    }

    async fn aggregate(&self, searcher: usize, time: Duration) -> Result<()> {
        let kinds = [
            json!({"terms": {"field": "request", "size": 10_000}, "aggs": {"bytes": {"stats": {"field": "bytes"}}}}),
            json!({"terms": {"field": "user", "size": 10_000}, "aggs": {"requests": {"cardinality": {"field": "request"}}}}),
            json!({"terms": {"field": "user", "size": 100}, "aggs": {"requests": {"terms": {"field": "request"}}}}),
        ];
        let path = format!("/{}/_search?allow_partial_search_results=false&filter_path=took", self.index);
        let began = Instant::now();
        for kind in kinds.iter().cycle().skip(searcher).take_while(|_| began.elapsed() < time) {
            let search = json!({"size": 0, "aggs": {"many": kind}}).to_string();
            let (count, pause) = match self.client.offer::<Value>(&path, search).await? {
                Ok(_) => (&self.answered_searches, PAUSE),
                Err(wait) => (&self.refused_searches, wait),
            };
            count.update(|count| count + 1);
            sleep(pause).await;
        }
        Ok(())
    }

    /// Nothing is overwritten or deleted, and every write had a definite answer, so the counts must agree exactly.
    async fn check_count(&self, logs: &Cluster<'_>) -> Result<()> {
        self.client.call::<Value>(Method::POST, &format!("/{}/_refresh", self.index)).await?;
        let rows: Vec<Value> = logs.get(&format!("/_cat/shards/{}?format=json&h=prirep,docs", self.index)).await?;
        for kind in ["p", "r"] {
            let copies = rows.iter().filter(|row| row["prirep"] == kind);
            let held: u64 = copies.filter_map(|row| row["docs"].as_str()?.parse::<u64>().ok()).sum();
            ensure!(
                held == self.acknowledged.get(),
                "{} documents were acknowledged: {rows:?}",
                self.acknowledged.get()
            );
        }
        say(format!("primaries and replicas hold the {} documents that were acknowledged", self.acknowledged.get()));
        Ok(())
    }
}
