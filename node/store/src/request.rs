//! What callers ask of a shard, and what it answers.

use bytes::Bytes;
use serde::{Deserialize, Serialize};
use skerry_base::Error;
use skerry_mapping::MappingUpdate;
use skerry_script::Script;

/// Names a batch, so that a retry of it applies nothing and gets the first results.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct BatchId {
    /// Random for each run of a coordinator.
    pub incarnation: u64,
    pub counter: u64,
    /// Every batch of this incarnation with a lower counter is finished.
    pub watermark: u64,
}

/// One change to one document.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Write {
    pub id: String,
    /// The id was never used before, so nothing is looked up. Retry such a write only under its [`BatchId`].
    pub generated_id: bool,
    pub routing: Option<String>,
    pub action: Action,
    pub precondition: Precondition,
    /// Fields, each with the name of the dynamic template that it gets if it is new.
    pub dynamic_templates: Vec<(String, String)>,
}

impl Write {
    /// About the memory that it takes, without a script, which many writes share.
    pub fn memory_bytes(&self) -> usize {
        let length = |source: &Option<Bytes>| source.as_ref().map_or(0, Bytes::len);
        let sources = match &self.action {
            Action::Index(source) | Action::Create(source) => source.len(),
            Action::Delete => 0,
            Action::Update(update) => update.doc.len() + length(&update.upsert),
            Action::Script(update) => length(&update.upsert),
        };
        size_of::<Self>() + self.id.len() + self.routing.as_ref().map_or(0, String::len) + sources
    }
}

/// What to do with a document.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Action {
    /// Stores this source, in place of any other.
    Index(Bytes),
    /// Stores this source, unless the document exists.
    Create(Bytes),
    Delete,
    Update(Update),
    Script(Box<ScriptedUpdate>),
}

/// A partial update.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Update {
    /// A JSON object, merged into the current source.
    pub doc: Bytes,
    /// The source of a document that does not exist yet.
    pub upsert: Option<Bytes>,
    /// Use `doc` for that.
    pub doc_as_upsert: bool,
    /// Write nothing if nothing would change.
    pub detect_noop: bool,
    /// Put the resulting source in the [`Outcome`].
    pub return_source: bool,
}

/// An update by a script.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct ScriptedUpdate {
    pub script: Script,
    /// The index's name, for the script to read.
    pub index: String,
    /// The source of a document that does not exist yet.
    pub upsert: Option<Bytes>,
    /// Run the script on that too.
    pub scripted_upsert: bool,
    /// Put the resulting source in the [`Outcome`].
    pub return_source: bool,
}

/// What must hold for a write to happen.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Precondition {
    #[default]
    None,
    /// The document exists, and was last written by this operation.
    IfSeqNo { seq_no: u64, primary_term: u64 },
    /// The current version is below this one (or equal to it), which the document then takes.
    External { version: u64, or_equal: bool },
}

/// The answer to a batch.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Written {
    /// Nothing was written. Configure a mapping that has been through this update, and send the batch again.
    NeedsMapping(MappingUpdate),
    /// The results, one for each write, hold once log entry `index` is durable.
    Logged { index: u64, results: Vec<Result<Outcome, Error>> },
}

/// What a write did.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Outcome {
    pub result: WriteResult,
    pub version: u64,
    pub seq_no: u64,
    pub primary_term: u64,
    /// See [`Update::return_source`].
    pub source: Option<Bytes>,
}

/// The `result` of a write.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum WriteResult {
    Created,
    Updated,
    Deleted,
    NotFound,
    Noop,
}

/// A stored document.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Document {
    /// What the mapping keeps, which may be more than it shows.
    pub source: Bytes,
    pub routing: Option<String>,
    pub version: u64,
    pub seq_no: u64,
    pub primary_term: u64,
    /// The fields that had values which were left out.
    pub ignored: Vec<String>,
}

/// The upkeep that a shard is due.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Needs {
    /// There are log entries that searches do not see yet.
    pub refresh: bool,
    pub flush: bool,
    pub merge: bool,
    pub trim: bool,
    /// See [`crate::Shard::freeze_or_thaw`].
    pub freeze_or_thaw: bool,
}

/// A shard in numbers.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Stats {
    /// Documents that searches see, with those of nested objects.
    pub docs: u64,
    /// Deleted documents that the searched segments still hold.
    pub deleted: u64,
    /// Segments and commits, with those kept for a rollback or a recovery. The log is not counted.
    pub store_bytes: u64,
    /// In place of that, for a shard whose segments are kept elsewhere.
    pub remote_bytes: u64,
    /// With those that no refresh has shown yet.
    pub segments: u64,
    pub translog_operations: u64,
    pub translog_bytes: u64,
    /// The part of the log that the newest commit does not hold.
    pub uncommitted_operations: u64,
    pub uncommitted_bytes: u64,
    pub buffer_bytes: u64,
    /// `None` before the first operation.
    pub max_seq_no: Option<u64>,
}
