//! What users do to the cluster: writes, the work of an administrator, and reading every copy at the end.

use std::{collections::BTreeMap, sync::Arc, time::Duration};

use parking_lot::Mutex;
use serde_json::json;
use skerry_actions::{Actions, BulkItem, Permit};
use skerry_base::{
    Error, IndexUuid, Result, Status,
    env::Random,
    settings::{Settings, changes_from_json},
};
use skerry_history::{CopyContents, Document, History, OperationId, Outcome, Request, Stamp};
use skerry_master::{
    allocation::commands::{Action as Order, Command},
    controls::Reroute,
    indices::{DeleteIndices, UpdateIndexSettings},
};
use skerry_replication::{LocalCopy, Refresh, WriteOptions};
use skerry_state::Layer;
use skerry_store::{Action, Precondition, Update, Write, WriteResult};
use tokio::{task::JoinHandle, time::Instant};

use crate::{network::Host, world::World};

pub const INDEX: &str = "documents";

#[derive(Default)]
pub struct Clients {
    pub history: Arc<Mutex<History>>,
    running: Vec<JoinHandle<()>>,
}

pub fn within(seconds: u64) -> Instant {
    Instant::now() + Duration::from_secs(seconds)
}

async fn create(actions: &Actions, name: &str, settings: serde_json::Value) -> Result<IndexUuid> {
    let task = actions.creation(name, Layer { settings: Settings::from_json(&settings)?, ..Layer::default() })?;
    Ok(actions.master().submit(task, within(10)).await?.output)
}

/// Makes the index that the clients write to, and waits for green.
pub fn create_index(world: &mut World, settings: serde_json::Value) {
    world.until("the cluster to form", 30_000, |world| world.is_green());
    world.run(0, async |actions| create(&actions, INDEX, settings).await).unwrap();
    world.until("the index to start", 30_000, |world| world.is_green());
}

impl Clients {
    /// Sends a small bulk through `host`, unless many are waiting already.
    pub fn write(&mut self, world: &World, host: Host) {
        self.running.retain(|task| !task.is_finished());
        if self.running.len() < 24 && world.machines[host].actions().is_some() {
            let requests = (0..=world.below(3)).map(|_| self.history.lock().begin(world.random.next_u64())).collect();
            self.send(world, host, requests, if world.below(20) == 0 { Refresh::Now } else { Refresh::No });
        }
    }

    /// Sends one write, whose outcome is in the history once [`Clients::is_idle`].
    pub fn request(&mut self, world: &World, host: Host, request: Request) {
        let id = self.history.lock().begin_with(request.clone());
        self.send(world, host, vec![(id, request)], Refresh::No);
    }

    /// Other clients that add to the same history.
    pub fn fresh(&self) -> Self {
        Self { history: Arc::clone(&self.history), running: Vec::new() }
    }

    pub fn is_idle(&self) -> bool {
        self.running.iter().all(JoinHandle::is_finished)
    }

    fn send(&mut self, world: &World, host: Host, requests: Vec<(OperationId, Request)>, refresh: Refresh) {
        let history = Arc::clone(&self.history);
        self.running.extend(world.machines[host].spawn(async move |actions| {
            let items = requests.iter().map(|(id, request)| BulkItem::new(INDEX.into(), to_write(*id, request)));
            let options = WriteOptions { deadline: within(8), refresh, wait_for_active_shards: None };
            let results = match actions.bulk(items.collect(), options, &Permit::UNLIMITED).await {
                Ok(items) => items.into_iter().map(|item| item.result).collect(),
                Err(error) => vec![Err(error); requests.len()],
            };
            for ((id, request), result) in requests.iter().zip(results) {
                tracing::debug!(id, ?request, ?result, "write");
                history.lock().end(*id, to_outcome(result));
            }
        }));
    }
}

fn to_write(value: OperationId, request: &Request) -> Write {
    // Now and then a new field, so that mappings change under faults too.
    let source = json!({"value": value, format!("field{}", value / 150): "some text"}).to_string().into();
    let (id, action, precondition) = match request.clone() {
        Request::Insert { id: None } => (None, Action::Index(source), Precondition::None),
        Request::Insert { id } => (id, Action::Create(source), Precondition::None),
        Request::Delete { id } => (Some(id), Action::Delete, Precondition::None),
        Request::Put { id } => (Some(id), Action::Index(source), Precondition::None),
        Request::Update { id } => {
            let update =
                Update { doc: source, upsert: None, doc_as_upsert: true, detect_noop: true, return_source: false };
            (Some(id), Action::Update(update), Precondition::None)
        }
        Request::CompareAndSet { id, expected } => (
            Some(id),
            Action::Index(source),
            Precondition::IfSeqNo { seq_no: expected.seq_no, primary_term: expected.term },
        ),
    };
    Write {
        generated_id: id.is_none(),
        id: id.unwrap_or_default(),
        routing: None,
        action,
        precondition,
        dynamic_templates: Vec::new(),
    }
}

fn to_outcome(result: Result<skerry_store::Outcome>) -> Outcome {
    match result {
        // Every value is new, so an update that changes nothing has run before.
        Ok(done) if done.result == WriteResult::Noop => Outcome::Conflict,
        Ok(done) if done.result == WriteResult::NotFound => Outcome::NotFound,
        Ok(done) => {
            Outcome::Acknowledged(Stamp { version: done.version, seq_no: done.seq_no, term: done.primary_term })
        }
        Err(error) if error.details().iter().any(|(key, _)| key == "outcome") => Outcome::Unknown,
        Err(error) if error.status() == Status::Conflict => Outcome::Conflict,
        Err(error) => {
            assert!(matches!(error.status(), Status::Unavailable | Status::TooManyRequests), "{error:?}");
            Outcome::Refused
        }
    }
}

/// Does one thing that an administrator might, and does not wait to see whether it works.
pub fn administer(world: &World, data_nodes: usize) {
    let (choice, a, b) = (world.below(6), world.below(1000), world.below(1000));
    world.machines[world.any_host()].spawn(async move |actions| -> Result<()> {
        let (state, master) = (actions.cluster().state(), actions.master());
        let index = state.index_named(INDEX)?;
        let copies = actions.shards().open_copies();
        match (choice, copies.get(a % copies.len().max(1))) {
            (0, _) => {
                let changes = changes_from_json(&json!({"number_of_replicas": 1 + a % (data_nodes - 1).min(2)}))?;
                master.submit(UpdateIndexSettings::new(vec![index.uuid], changes), within(2)).await?;
            }
            (1, _) => match state.index_named("other") {
                Ok(other) => master.submit(DeleteIndices(vec![other.uuid]), within(2)).await.map(drop)?,
                Err(_) => create(&actions, "other", json!({"number_of_shards": 2})).await.map(drop)?,
            },
            (2, Some(copy)) => copy.flush().await?,
            (3, Some(copy)) => copy.force_merge(skerry_store::MergeGoal::Segments(1), Arc::default()).await?,
            (_, Some(copy)) if copy.shard().index == index.uuid => {
                let (node, action) =
                    (actions.cluster().node().name.clone(), Order::Move { to_node: format!("node-{}", b % 5) });
                let commands = vec![Command { index: INDEX.to_owned(), shard: copy.shard().number, node, action }];
                master.submit(Reroute { commands, ..Reroute::default() }, within(2)).await?;
            }
            _ => {}
        }
        Ok(())
    });
}

/// What every copy of the index holds. The cluster must be green.
pub fn read_copies(world: &mut World) -> Vec<CopyContents> {
    read_index(world, INDEX).into_iter().map(|(contents, _)| contents).collect()
}

/// Likewise for any index, with each copy's last sequence number.
pub fn read_index(world: &mut World, name: &str) -> Vec<(CopyContents, Option<u64>)> {
    let state = world.state();
    let index = state.index_named(name).unwrap();
    let mut copies = Vec::new();
    for (shard, routing) in state.shards_of(index.uuid) {
        for host in routing.copies().map(|copy| world.host_of(copy.node).unwrap()).collect::<Vec<_>>() {
            let version = state.version;
            let documents = world.run(host, async move |actions| {
                let copy = actions.shards().readable(shard, version).await?;
                copy.refresh().await?;
                Result::<_>::Ok((read(&copy)?, copy.store().stats().max_seq_no))
            });
            let (documents, last_seq_no) = documents.unwrap();
            copies.push((CopyContents { shard: shard.number, node: format!("node-{host}"), documents }, last_seq_no));
        }
    }
    assert_eq!(copies.len(), index.settings.shards as usize * index.settings.copies());
    copies
}

fn read(copy: &LocalCopy) -> Result<BTreeMap<String, Document>, Error> {
    let mut documents = BTreeMap::new();
    for part in copy.store().view()?.segments() {
        for doc in (0..part.segment.max_doc()).filter(|doc| part.live.is_live(*doc)) {
            let (stored, numbers) = (part.segment.document(doc)?, part.segment.version(doc)?);
            let source: serde_json::Value = serde_json::from_slice(&stored.source).unwrap();
            let stamp = Stamp { version: numbers.version, seq_no: numbers.seq_no, term: numbers.primary_term };
            let twin =
                documents.insert(stored.id, Document { value: source["value"].as_u64().unwrap() as usize, stamp });
            assert_eq!(twin, None, "an id is live twice in one copy");
        }
    }
    Ok(documents)
}
