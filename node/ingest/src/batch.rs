//! The items of a bulk through their pipelines: the named or default one, those of any reroute, and the final one.

use std::{collections::BTreeMap, sync::Arc};

use serde::{Serialize, Serializer};
use serde_json::Value;
use skerry_actions::{BulkItem, Fate, Preprocessed, pipelines_of};
use skerry_base::{Error, MAX_ID_BYTES, Reservation, Result};
use skerry_state::{ClusterState, IndexPipelines, NO_PIPELINE};
use skerry_store::{Action, Precondition, Write};

use crate::{
    Ingest,
    document::{Arrival, Document, is_metadata, show, swap},
    error::{IngestError, illegal},
    read::read_json,
    run::{Flow, Runner},
};

/// How often one document may be sent on to another index.
const MAX_REROUTES: usize = 100;

struct Batch<'a> {
    state: &'a ClusterState,
    runner: Runner<'a>,
    arrival: Arrival,
    /// Its keys are shared by the items, as a bulk's names are.
    indices: BTreeMap<Arc<str>, IndexPipelines>,
    memory: Reservation,
    largest: u64,
}

pub(crate) fn run(ingest: &Ingest, items: Vec<BulkItem>) -> Preprocessed {
    let (cluster, memory) = (ingest.actions.cluster(), ingest.actions.memory());
    let state = &*cluster.state();
    ingest.forget_deleted(state);
    let mut batch = Batch {
        state,
        runner: Runner::new(ingest, state),
        arrival: Arrival::at(cluster.env().clock.wall_millis()),
        indices: BTreeMap::new(),
        memory: memory.requests.granting(0),
        largest: memory.largest_body(),
    };
    let process = |mut item| {
        let timing = ingest.total.start();
        let fate = batch.process(&mut item).unwrap_or_else(Fate::Fail);
        timing.end(matches!(fate, Fate::Fail(_)));
        (item, fate)
    };
    Preprocessed { items: items.into_iter().map(process).collect(), memory: batch.memory }
}

impl Batch<'_> {
    fn process(&mut self, item: &mut BulkItem) -> Result<Fate> {
        let Some(text) = item.new_source().cloned() else { return Ok(Fate::Write) };
        let source = read_json(&text).map_err(|error| IngestError::Source(error.to_string()))?;
        let mut document = Document::new(source, text.len(), &self.arrival)?;
        put_metadata(item, &mut document.root);
        let Some(index) = self.chain(item, &mut document)? else { return Ok(Fate::Drop) };
        let mut json = Vec::with_capacity(text.len() * 2 + 256);
        serde_json::to_writer(&mut json, &Source(&document.root))
            .map_err(|error| Error::internal(error.to_string()))?;
        if json.len() as u64 > self.largest {
            return illegal(format!(
                "the pipeline's result is larger than the [{}] bytes that a request may be",
                self.largest
            ));
        }
        self.memory.grow(json.capacity() as u64)?;
        take_metadata(&document, &mut item.write)?;
        item.index = index;
        if let Some(source) = item.new_source() {
            *source = json.into();
        }
        Ok(Fate::Write)
    }

    /// Where the document goes, unless it is dropped.
    fn chain(&mut self, item: &BulkItem, document: &mut Document) -> Result<Option<Arc<str>>> {
        let (mut index, mut own) = self.index(&item.index);
        let mut next = item.pipeline.clone().or(own.default).filter(|id| **id != *NO_PIPELINE);
        let mut visited = Vec::new();
        while let Some(id) = next.take() {
            let flow = self.run(&id, document)?;
            let Some(target) = target(document, flow)? else { return Ok(None) };
            if *target == *index {
                break;
            }
            visited.push(Arc::clone(&index));
            if visited.len() > MAX_REROUTES || visited.iter().any(|earlier| **earlier == *target) {
                let indices = format!("{}, {target}", visited.join(", "));
                return Err(IngestError::IndexCycle { pipeline: id.to_string(), indices }.into());
            }
            (index, own) = self.index(target);
            // Only a reroute hands over to the new index's default pipeline.
            next = own.default.filter(|_| flow == Flow::Reroute);
        }
        let Some(id) = own.last else { return Ok(Some(index)) };
        let flow = self.run(&id, document)?;
        match target(document, flow)? {
            Some(target) if *target != *index => {
                let (pipeline, from, to) = (id.to_string(), index.to_string(), target.to_owned());
                Err(IngestError::FinalMoves { pipeline, from, to }.into())
            }
            target => Ok(target.map(|_| index)),
        }
    }

    fn run(&mut self, id: &str, document: &mut Document) -> Result<Flow> {
        let pipeline = self.runner.find(id)?.ok_or_else(|| IngestError::Unknown(id.to_owned()))?;
        self.runner.run(&pipeline, document).map_err(|failure| failure.error)
    }

    fn index(&mut self, name: &str) -> (Arc<str>, IndexPipelines) {
        if let Some((name, pipelines)) = self.indices.get_key_value(name) {
            return (Arc::clone(name), pipelines.clone());
        }
        let (name, pipelines) = (Arc::<str>::from(name), pipelines_of(self.state, name, self.arrival.millis));
        self.indices.insert(Arc::clone(&name), pipelines.clone());
        (name, pipelines)
    }
}

/// `None` for a document that is dropped.
fn target(document: &Document, flow: Flow) -> Result<Option<&str>> {
    match document.root["_index"].as_str() {
        _ if flow == Flow::Drop => Ok(None),
        Some(index) if !index.is_empty() => Ok(Some(index)),
        _ => illegal("a pipeline must leave a name in [_index]"),
    }
}

fn put_metadata(BulkItem { index, write, .. }: &BulkItem, root: &mut Value) {
    let mut put = |key, value: Value| drop(swap(root, key, Some(value)));
    put("_index", (**index).into());
    if !write.generated_id {
        put("_id", write.id.as_str().into());
    }
    if let Some(routing) = &write.routing {
        put("_routing", routing.as_str().into());
    }
    match write.precondition {
        Precondition::None => {}
        Precondition::IfSeqNo { seq_no, primary_term } => {
            put("_if_seq_no", seq_no.into());
            put("_if_primary_term", primary_term.into());
        }
        Precondition::External { version, or_equal } => {
            put("_version", version.into());
            put("_version_type", if or_equal { "external_gte" } else { "external" }.into());
        }
    }
    if !write.dynamic_templates.is_empty() {
        put("_dynamic_templates", write.dynamic_templates.iter().cloned().collect());
    }
}

/// Checks what a request's own metadata is checked for. `write` changes only if all is well.
fn take_metadata(document: &Document, write: &mut Write) -> Result<()> {
    let number = |key: &str| {
        let misfit =
            |text: &str| Error::illegal_argument(format!("[{key}] must be a whole number from 0 up, not [{text}]"));
        let read =
            |text: &str| text.parse::<i64>().ok().and_then(|it| u64::try_from(it).ok()).ok_or_else(|| misfit(text));
        document.metadata(key).as_deref().map(read).transpose()
    };
    let (id, kind) = (document.metadata("_id"), document.metadata("_version_type"));
    let versions = (number("_version")?, kind.as_deref().unwrap_or("internal"));
    let precondition = match (versions, number("_if_seq_no")?, number("_if_primary_term")?) {
        ((None, "internal"), None, None) => Precondition::None,
        ((None, "internal"), Some(seq_no), Some(primary_term)) => Precondition::IfSeqNo { seq_no, primary_term },
        ((Some(version), kind @ ("external" | "external_gt" | "external_gte")), None, None) => {
            Precondition::External { version, or_equal: kind == "external_gte" }
        }
        _ => {
            return illegal(
                "a pipeline may set [_version] with an external [_version_type], or [_if_seq_no] with [_if_primary_term]",
            );
        }
    };
    if precondition != write.precondition
        && precondition != Precondition::None
        && !matches!(write.action, Action::Index(_))
    {
        return illegal("a pipeline may set a version or a sequence number only for the operation [index]");
    }
    match &id {
        Some(id) if id.len() > MAX_ID_BYTES => {
            return illegal(format!("[_id] must be no longer than {MAX_ID_BYTES} bytes but was: {}", id.len()));
        }
        None if precondition != Precondition::None || matches!(write.action, Action::Update(_) | Action::Script(_)) => {
            return illegal("an update, or a write with a version, needs an [_id]");
        }
        _ => {}
    }
    write.dynamic_templates = match &document.root["_dynamic_templates"] {
        Value::Null => Vec::new(),
        Value::Object(all) => all.iter().map(|(field, name)| (field.clone(), show(name).into_owned())).collect(),
        _ => return illegal("[_dynamic_templates] must be an object"),
    };
    (write.generated_id, write.id, write.precondition) =
        (id.is_none(), id.unwrap_or_default().into_owned(), precondition);
    write.routing = document.metadata("_routing").filter(|routing| !routing.is_empty()).map(Into::into);
    Ok(())
}

/// A document's root without its metadata.
struct Source<'a>(&'a Value);

impl Serialize for Source<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.0.as_object().into_iter().flatten().filter(|(key, _)| !is_metadata(key)))
    }
}
