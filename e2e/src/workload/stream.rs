//! Writes to a data stream, and searches that must find each acknowledged document exactly once.

use std::cell::{Cell, RefCell};
use std::collections::{BTreeMap, BTreeSet};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail, ensure};
use k8s_openapi::jiff::Timestamp;
use reqwest::Method;
use serde::Deserialize;
use serde_json::{Value, json};

use crate::client::Client;
use crate::progress::say;

/// The data stream, which the template of the overlay `hot-warm-cold` matches.
pub const STREAM: &str = "logs-app-trial";
/// The most documents that the stream may hold, which its `index.max_result_window` must allow.
pub const MOST_DOCUMENTS: usize = 50_000;
const BATCH: usize = 12;
/// A node that has yet to hear of a rollover may still send a write to the old index.
const LAG: Duration = Duration::from_secs(5);

/// What the client knows of the data stream.
pub struct Stream<'a> {
    client: &'a Client,
    /// The least age, from its rollover, at which an index may be deleted.
    lifetime: Duration,
    /// Documents have the ids from 0 up to this.
    sent: Cell<usize>,
    generations: RefCell<BTreeMap<u32, Generation>>,
    searches: Cell<usize>,
}

/// One backing index, under all of its names.
#[derive(Clone)]
struct Generation {
    acknowledged: Vec<usize>,
    /// When the last write that it took was sent. It cannot have rolled over much earlier.
    written: Instant,
    /// The names under which searches found it.
    names: BTreeSet<String>,
    is_deleted: bool,
}

#[derive(Deserialize)]
struct BulkReply {
    items: Vec<BulkItem>,
}

#[derive(Deserialize)]
struct BulkItem {
    create: Created,
}

#[derive(Deserialize)]
struct Created {
    #[serde(rename = "_index")]
    index: String,
    status: u16,
    #[serde(default)]
    error: Value,
}

#[derive(Deserialize)]
struct SearchReply {
    timed_out: bool,
    #[serde(rename = "_shards")]
    shards: Value,
    hits: Hits,
}

#[derive(Deserialize)]
struct Hits {
    total: Value,
    hits: Vec<Hit>,
}

#[derive(Deserialize)]
struct Hit {
    #[serde(rename = "_index")]
    index: String,
    #[serde(rename = "_id")]
    id: String,
}

/// The number that ends each name of a backing index.
pub fn generation(index: &str) -> Result<u32> {
    let number = index.rsplit_once('-').and_then(|(_, number)| number.parse().ok());
    number.with_context(|| format!("{index} is not the name of a backing index"))
}

impl<'a> Stream<'a> {
    /// `lifetime` is the `min_age` of the policy's delete phase.
    pub fn new(client: &'a Client, lifetime: Duration) -> Self {
        Self { client, lifetime, sent: Cell::default(), generations: RefCell::default(), searches: Cell::default() }
    }

    /// Writes a few documents, once. It refreshes, so that what is acknowledged must be found.
    pub async fn write(&self) -> Result<()> {
        let first = self.sent.replace(self.sent.get() + BATCH);
        let (ids, now) = (first..first + BATCH, Instant::now());
        let lines = ids.clone().map(|id| {
            let source = json!({"@timestamp": Timestamp::now().as_millisecond(), "message": format!("event {id}")});
            format!("{}\n{source}\n", json!({"create": {"_id": id.to_string()}}))
        });
        let reply: BulkReply =
            self.client.post_lines(&format!("/{STREAM}/_bulk?refresh=true"), lines.collect()).await?;
        ensure!(reply.items.len() == BATCH, "{} items answer {BATCH} documents", reply.items.len());
        let (mut generations, mut failure) = (self.generations.borrow_mut(), None);
        for (id, BulkItem { create: item }) in ids.zip(reply.items) {
            if item.status != 201 {
                failure = Some(format!("document {id} has status {} in {}: {}", item.status, item.index, item.error));
                continue;
            }
            let new = Generation { acknowledged: Vec::new(), written: now, names: BTreeSet::new(), is_deleted: false };
            let known = generations.entry(generation(&item.index)?).or_insert(new);
            known.acknowledged.push(id);
            known.written = now;
        }
        failure.map_or(Ok(()), |failure| bail!(failure))
    }

    /// Finds every document. Only an index that is old enough may be missing, and then wholly and for good.
    pub async fn search(&self) -> Result<()> {
        let before = self.generations.borrow().clone();
        let hits = match self.hits().await {
            Ok(hits) => hits,
            Err(error) if self.may_have_met_a_deletion(&format!("{error:#}")) => {
                say(format!("a search met the deletion of an index: {error:#}"));
                self.hits().await.context("the next search failed too")?
            }
            Err(error) => return Err(error.context("a search failed")),
        };
        let mut found = BTreeMap::new();
        for Hit { index, id } in &hits {
            let id = id
                .parse::<usize>()
                .ok()
                .filter(|id| *id < self.sent.get())
                .with_context(|| format!("no one wrote {id}"))?;
            if let Some(other) = found.insert(id, index) {
                bail!("a search found document {id} twice, in {other} and in {index}");
            }
        }
        let mut generations = self.generations.borrow_mut();
        for (number, known) in generations.iter_mut() {
            let Some(Generation { acknowledged, .. }) = before.get(number) else { continue };
            let missing = Vec::from_iter(acknowledged.iter().filter(|id| !found.contains_key(id)));
            known.names.extend(acknowledged.iter().filter_map(|id| Some(found.get(id)?.to_string())));
            let is_gone = missing.len() == acknowledged.len() && self.is_due(known);
            ensure!(
                is_gone || !known.is_deleted,
                "generation {number} was gone, and is back as one of {:?}",
                known.names
            );
            ensure!(
                is_gone || missing.is_empty(),
                "a search lacks {} of the {} documents of generation {number}, last written {:.0?} ago and seen as \
                 {:?}: {missing:?}; it found {:?}",
                missing.len(),
                acknowledged.len(),
                known.written.elapsed(),
                known.names,
                BTreeSet::from_iter(found.values()),
            );
            known.is_deleted = is_gone;
        }
        self.searches.update(|count| count + 1);
        Ok(())
    }

    async fn hits(&self) -> Result<Vec<Hit>> {
        let search = json!({"size": MOST_DOCUMENTS, "_source": false, "track_total_hits": true});
        let SearchReply { timed_out, shards, hits } =
            self.client.send(Method::POST, &format!("/{STREAM}/_search"), &search).await?;
        ensure!(!timed_out && shards["successful"] == shards["total"], "the result is partial: {shards}");
        ensure!(hits.total["value"] == hits.hits.len(), "it counts {} and lists {}", hits.total, hits.hits.len());
        Ok(hits.hits)
    }

    fn is_due(&self, generation: &Generation) -> bool {
        generation.written.elapsed() + LAG >= self.lifetime
    }

    /// Whether an error names an index that may be deleted by now.
    fn may_have_met_a_deletion(&self, error: &str) -> bool {
        let generations = self.generations.borrow();
        let due = generations.values().filter(|known| self.is_due(known) && !known.is_deleted);
        due.flat_map(|known| &known.names).any(|name| error.contains(name))
    }

    /// Fails unless searches have found some index under a name with each of these prefixes, and then no more.
    pub fn check_journey(&self, prefixes: &[&str]) -> Result<()> {
        let has_all =
            |known: &Generation| prefixes.iter().all(|it| known.names.iter().any(|name| name.starts_with(it)));
        let is_done = self.generations.borrow().values().any(|known| known.is_deleted && has_all(known));
        ensure!(is_done, "{}", self.summary());
        Ok(())
    }

    /// Fails unless the last search found nothing of any index that should have been deleted `grace` ago.
    pub fn check_deleted(&self, grace: Duration) -> Result<()> {
        let generations = self.generations.borrow();
        let mut overdue = generations.values().filter(|known| known.written.elapsed() > self.lifetime + grace);
        match overdue.find(|known| !known.is_deleted) {
            Some(known) => bail!("{:?} was last written {:.0?} ago", known.names, known.written.elapsed()),
            None => Ok(()),
        }
    }

    /// How many writes were acknowledged.
    pub fn acknowledged(&self) -> usize {
        self.generations.borrow().values().map(|known| known.acknowledged.len()).sum()
    }

    /// A line for each backing index.
    pub fn summary(&self) -> String {
        let generations = self.generations.borrow();
        let each = generations.values().map(|Generation { acknowledged, names, is_deleted, .. }| {
            format!("\n  {} documents in {names:?}{}", acknowledged.len(), if *is_deleted { ", deleted" } else { "" })
        });
        format!(
            "of {} documents that were sent, {} searches found:{}",
            self.sent.get(),
            self.searches.get(),
            String::from_iter(each)
        )
    }
}
