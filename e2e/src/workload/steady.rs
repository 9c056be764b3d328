//! Light, steady writes and searches while something happens to the cluster.

use std::cell::{Cell, RefCell};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail, ensure};
use reqwest::Method;
use serde_json::{Value, json};
use tokio::time::timeout;

use super::Workload;
use crate::client::Client;
use crate::progress::{eventually, say};

const BATCH: usize = 6;
const PAUSE: Duration = Duration::from_millis(400);
/// Enough documents that every shard has some, so that a partial result shows in the count.
const SOUGHT: usize = 60;
const FAILURES_SHOWN: usize = 5;
/// So that one node without a master does not stop all traffic.
const GIVE_UP_AFTER: Duration = Duration::from_secs(5);

#[derive(Default)]
struct Tally {
    may_fail: bool,
    writes: Cell<usize>,
    searches: Cell<usize>,
    slowest: Cell<Duration>,
    failures: RefCell<Vec<String>>,
    /// No fault excuses a search that claims to be whole and is not.
    wrong_answer: RefCell<Option<String>>,
    ended: Cell<bool>,
}

impl Workload<'_> {
    /// Writes and searches during `work`, and fails if any request does. Ends by finding every document.
    pub async fn without_failures<T>(&self, work: impl Future<Output = Result<T>>) -> Result<T> {
        self.steadily(false, Box::pin(work)).await
    }

    /// Writes and searches during `work`, and lets requests fail. Ends by finding every acknowledged document.
    pub async fn through_faults<T>(&self, work: impl Future<Output = Result<T>>) -> Result<T> {
        self.steadily(true, Box::pin(work)).await
    }

    async fn steadily<T>(&self, may_fail: bool, work: impl Future<Output = Result<T>>) -> Result<T> {
        self.refresh().await?;
        let sought: Vec<String> = self.history.borrow().acknowledged.keys().take(SOUGHT).cloned().collect();
        let (tally, keeping) = (Tally { may_fail, ..Tally::default() }, self.client.keeping_connections());
        let traffic = futures::future::join_all([self.client, &keeping].map(async |client| {
            futures::join!(
                tally.repeat(&tally.writes, async || self.write_some(client).await),
                tally.repeat(&tally.searches, async || self.search_for(client, &sought, &tally).await),
            )
        }));
        let work = async {
            tally.await_successes("writes and searches go on").await?;
            let value = work.await?;
            tally.await_successes("writes and searches still go on").await?;
            anyhow::Ok(value)
        };
        let mut traffic = std::pin::pin!(traffic);
        let value = tokio::select! {
            value = work => value?,
            _ = &mut traffic => bail!("the traffic ended early"),
        };
        tally.ended.set(true);
        // A request to a host without power may hang on. Otherwise the last answers count too.
        if !may_fail {
            traffic.await;
        }

        let failures = tally.failures.take();
        let (writes, searches, slowest) = (tally.writes.get(), tally.searches.get(), tally.slowest.get());
        say(format!(
            "{writes} writes and {searches} searches succeeded, the slowest in {slowest:.1?}; {} failed",
            failures.len()
        ));
        self.check_documents().await?;
        if let Some(wrong) = tally.wrong_answer.take() {
            bail!(wrong);
        }
        if let Some(first) = failures.first().filter(|_| !may_fail) {
            bail!("{} requests failed, the first with {first}", failures.len());
        }
        Ok(value)
    }

    /// Writes a few documents of the corpus again, under new ids.
    async fn write_some(&self, client: &Client) -> Result<()> {
        let first = self.history.borrow().steady;
        self.history.borrow_mut().steady += BATCH;
        let documents = &self.corpus.documents;
        let batch =
            (first..first + BATCH).map(|n| (Some(format!("steady-{n}")), &*documents[n % documents.len()].source));
        self.bulk(client, batch.collect()).await
    }

    async fn search_for(&self, client: &Client, ids: &[String], tally: &Tally) -> Result<()> {
        let search = json!({"query": {"ids": {"values": ids}}, "size": 3, "track_total_hits": true});
        let reply: Value = client.send(Method::POST, &format!("/{}/_search", self.index), &search).await?;
        let (shards, hits) = (&reply["_shards"], &reply["hits"]["total"]["value"]);
        ensure!(shards["successful"] == shards["total"] && reply["timed_out"] == false, "a partial result: {shards}");
        if *hits != ids.len() {
            tally
                .wrong_answer
                .replace(Some(format!("a search of every shard found {hits} of {} documents", ids.len())));
        }
        Ok(())
    }
}

/// Sends a request, and gives it up after a few seconds if it `may_fail`.
pub async fn impatiently(may_fail: bool, request: impl Future<Output = Result<()>>) -> Result<()> {
    if may_fail { timeout(GIVE_UP_AFTER, request).await.context("no answer came in time")? } else { request.await }
}

impl Tally {
    async fn repeat(&self, successes: &Cell<usize>, request: impl AsyncFn() -> Result<()>) {
        while !self.ended.get() {
            let sent = Instant::now();
            match impatiently(self.may_fail, request()).await {
                Ok(()) => {
                    successes.set(successes.get() + 1);
                    self.slowest.set(self.slowest.get().max(sent.elapsed()));
                }
                Err(error) => {
                    let mut failures = self.failures.borrow_mut();
                    if failures.len() < FAILURES_SHOWN {
                        say(format!("a request failed after {:.1?}: {error:#}", sent.elapsed()));
                    }
                    failures.push(format!("{error:#}"));
                }
            }
            tokio::time::sleep(PAUSE).await;
        }
    }

    async fn await_successes(&self, what: &str) -> Result<()> {
        let (writes, searches) = (self.writes.get() + 4, self.searches.get() + 4);
        eventually(what, 120, async || {
            ensure!(self.writes.get() >= writes, "too few writes succeed");
            ensure!(self.searches.get() >= searches, "too few searches succeed");
            Ok(())
        })
        .await
    }
}
