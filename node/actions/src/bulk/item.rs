//! One write of a bulk, and what became of it.

use std::sync::Arc;

use bytes::Bytes;
use serde::{Deserialize, Serialize};
use skerry_base::Result;
use skerry_state::access::IndexPrivilege;
use skerry_store::{Action, Outcome, Write, WriteResult};

/// One write. If it has `generated_id` set, its id is made up here.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct BulkItem {
    pub index: Arc<str>,
    pub write: Write,
    /// Fail unless `index` is an alias.
    pub require_alias: bool,
    /// Fail unless `index` is a data stream, or will be made one.
    pub require_stream: bool,
    /// The id of the stored script that gives a scripted update its source.
    pub stored_script: Option<String>,
    /// The ingest pipeline that stands in place of the index's default one.
    pub pipeline: Option<Arc<str>>,
}

impl BulkItem {
    /// A write that asks for nothing more.
    pub fn new(index: Arc<str>, write: Write) -> Self {
        Self { index, write, require_alias: false, require_stream: false, stored_script: None, pipeline: None }
    }

    /// The source that pipelines work on. Of an update, it is the one that a new document would get.
    pub fn new_source(&mut self) -> Option<&mut Bytes> {
        match &mut self.write.action {
            Action::Index(source) | Action::Create(source) => Some(source),
            Action::Update(update) => {
                if update.doc_as_upsert {
                    Some(&mut update.doc)
                } else {
                    update.upsert.as_mut()
                }
            }
            Action::Script(update) => update.upsert.as_mut(),
            Action::Delete => None,
        }
    }
}

/// The kind of a write.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operation {
    Index,
    Create,
    Update,
    Delete,
}

impl Operation {
    pub(super) fn of(action: &Action) -> Self {
        match action {
            Action::Index(_) => Self::Index,
            Action::Create(_) => Self::Create,
            Action::Update(_) | Action::Script(_) => Self::Update,
            Action::Delete => Self::Delete,
        }
    }
}

/// The outcome of a write that has changed nothing.
pub(super) const NOTHING: Outcome =
    Outcome { result: WriteResult::Noop, version: 0, seq_no: 0, primary_term: 0, source: None };

/// What became of one write.
#[derive(Clone, Debug)]
pub struct ItemResult {
    pub operation: Operation,
    pub index: Arc<str>,
    pub id: String,
    pub result: Result<Outcome>,
    /// How many copies its shard should have.
    pub copies: usize,
    /// How many have the write.
    pub successful: usize,
    /// A pipeline dropped it, so its outcome has no numbers.
    pub is_dropped: bool,
}

impl ItemResult {
    /// For an item that reaches no shard.
    pub(super) fn unsent(item: BulkItem, result: Result<Outcome>) -> Self {
        let operation = Operation::of(&item.write.action);
        Self { operation, index: item.index, id: item.write.id, result, copies: 0, successful: 0, is_dropped: false }
    }
}

/// The least that allows `write`.
pub(super) fn privilege(write: &Write) -> IndexPrivilege {
    match write.action {
        Action::Index(_) if !write.generated_id => IndexPrivilege::Create,
        Action::Index(_) | Action::Create(_) => IndexPrivilege::CreateDoc,
        Action::Update(_) | Action::Script(_) => IndexPrivilege::Index,
        Action::Delete => IndexPrivilege::Delete,
    }
}
