//! Decides what each write of a batch does. It changes nothing.

mod updates;

use std::borrow::Cow;

use bytes::Bytes;
use rustc_hash::FxHashMap;
use skerry_base::{Error, MAX_ID_BYTES};
use skerry_mapping::{Limits, Mapping, Origin, Parsed, Parser};
use skerry_script::{Context, Program};
use skerry_segment::DocVersion;

use crate::entry::Operation;
use crate::error::WriteError;
use crate::ledger::Ledger;
use crate::parts::Located;
use crate::{Action, Outcome, Precondition, Result, Write, WriteResult};

const SCRIPT_STEPS_PER_WRITE: u64 = 10_000;
/// Clients read a version as a signed number.
const MAX_VERSION: u64 = i64::MAX as u64;

/// The part of a write that needs no order: its checks, and the parsing of its source if it has one.
pub(crate) fn prepare(write: &Write, parser: &mut Parser) -> Result<Option<Parsed>, Error> {
    if !(1..=MAX_ID_BYTES).contains(&write.id.len()) {
        let reason = format!("an id must be from 1 to {MAX_ID_BYTES} bytes long but was: {}", write.id.len());
        return Err(WriteError::Invalid(reason).into());
    }
    match (&write.action, write.precondition) {
        (Action::Index(source) | Action::Create(source), _) => Ok(Some(parser.parse(origin(write), clean(source))?)),
        (Action::Delete, _) => Ok(None),
        (Action::Update(_) | Action::Script(_), Precondition::External { .. }) => {
            Err(WriteError::Invalid("the update API does not support external versions".into()).into())
        }
        (Action::Update(update), _) => {
            check_json(&update.doc)?;
            Ok(None)
        }
        (Action::Script(update), _) => {
            Program::compile(&update.script.source, Context::Update).map_err(updates::script_failure)?;
            update.upsert.as_deref().map(check_json).transpose()?;
            Ok(None)
        }
    }
}

fn origin(write: &Write) -> Origin<'_> {
    Origin { id: &write.id, has_routing: write.routing.is_some(), templates: &write.dynamic_templates }
}

fn check_json(source: &[u8]) -> Result<(), Error> {
    Ok(Parser::lenient(&Mapping::default(), Limits::default()).parse("", clean(source)).map(drop)?)
}

/// A source is later embedded in replies, where a byte order mark would not be JSON.
fn clean(source: &[u8]) -> &[u8] {
    source.strip_prefix("\u{feff}".as_bytes()).unwrap_or(source)
}

/// The operations of a batch so far.
pub(crate) struct Plan<'a> {
    pub operations: Vec<Operation<'a>>,
    /// One for each operation that has a source.
    pub documents: Vec<Parsed>,
    /// The latest operation on each id.
    latest: FxHashMap<&'a str, usize>,
    first_seq_no: u64,
    term: u64,
    now: i64,
    /// Deletes before this time are forgotten.
    deletes_from: i64,
    /// How many more bytes of stored sources its updates may load. The size of a request says nothing about these.
    update_room: u64,
    /// How many more steps its scripts may take. They run in the ordered section, where other writes wait.
    script_room: u64,
}

/// What an id stands for when a write reaches it.
struct Current {
    /// Of the live document, or else of a recent delete.
    version: Option<u64>,
    live: Option<(DocVersion, Place)>,
    /// That of the live document, once an update has loaded it. An update that gives none keeps it.
    routing: Option<String>,
}

enum Place {
    Stored(Located),
    Planned(usize),
}

/// The outer error fails the shard, and the inner only the write.
type Decided = Result<Result<Outcome, Error>>;

impl<'a> Plan<'a> {
    pub fn new(writes: usize, first_seq_no: u64, term: u64, (deletes_from, now): (i64, i64), update_room: u64) -> Self {
        let (operations, documents) = (Vec::with_capacity(writes), Vec::with_capacity(writes));
        let script_room = 4 * skerry_base::limits::SCRIPT_STEPS.get() as u64 + writes as u64 * SCRIPT_STEPS_PER_WRITE;
        Self {
            operations,
            documents,
            latest: FxHashMap::default(),
            first_seq_no,
            term,
            now,
            deletes_from,
            update_room,
            script_room,
        }
    }

    /// Decides the next write. `find` gives an id's live document from before the batch.
    pub fn add(
        &mut self,
        write: &'a Write,
        parsed: Option<Parsed>,
        parser: &mut Parser,
        ledger: &Ledger,
        find: impl FnOnce(&str) -> Result<Option<Located>>,
    ) -> Decided {
        let mut current = if write.generated_id {
            Current { version: None, live: None, routing: None }
        } else if let Some(&at) = self.latest.get(write.id.as_str()) {
            let Operation { version, ref source, .. } = self.operations[at];
            let numbers = DocVersion { version, seq_no: self.first_seq_no + at as u64, primary_term: self.term };
            Current {
                version: Some(version),
                live: source.as_ref().map(|_| (numbers, Place::Planned(at))),
                routing: None,
            }
        } else if let Some(located) = find(&write.id)? {
            let numbers = located.version()?;
            Current { version: Some(numbers.version), live: Some((numbers, Place::Stored(located))), routing: None }
        } else {
            Current { version: ledger.deleted_version(&write.id, self.deletes_from), live: None, routing: None }
        };
        let source = match &write.action {
            Action::Index(source) | Action::Create(source) => parsed.map(|parsed| (clean(source).into(), parsed)),
            Action::Delete => None,
            Action::Update(update) => return self.update(write, update, &mut current, parser),
            Action::Script(update) => return self.script(write, update, &mut current, parser),
        };
        Ok(next_version(write, &current).map(|version| self.push(write, &current, version, source)))
    }

    fn push(
        &mut self,
        write: &'a Write,
        current: &Current,
        version: u64,
        source: Option<(Cow<'a, [u8]>, Parsed)>,
    ) -> Outcome {
        let (at, replaces) = (self.operations.len(), current.live.is_some());
        let result = match (source.is_some(), replaces) {
            (true, false) => WriteResult::Created,
            (true, true) => WriteResult::Updated,
            (false, true) => WriteResult::Deleted,
            (false, false) => WriteResult::NotFound,
        };
        if !write.generated_id {
            self.latest.insert(&write.id, at);
        }
        let (source, parsed) = source.unzip();
        self.documents.extend(parsed);
        let routing = write.routing.as_deref().map(Cow::Borrowed).or_else(|| current.routing.clone().map(Cow::Owned));
        self.operations.push(Operation { id: &write.id, routing, version, replaces, source, stamp: None });
        outcome(result, DocVersion { version, seq_no: self.first_seq_no + at as u64, primary_term: self.term }, None)
    }
}

fn outcome(result: WriteResult, numbers: DocVersion, source: Option<Bytes>) -> Outcome {
    Outcome { result, version: numbers.version, seq_no: numbers.seq_no, primary_term: numbers.primary_term, source }
}

/// The version that a write gives its document, if its conditions hold.
fn next_version(write: &Write, current: &Current) -> Result<u64, Error> {
    let conflict = |reason| Err(WriteError::Conflict { id: write.id.clone(), reason }.into());
    let live = current.live.as_ref().map(|(numbers, _)| numbers);
    if let (Action::Create(_), Some(DocVersion { version, .. })) = (&write.action, live) {
        return conflict(format!("document already exists (current version [{version}])"));
    }
    match write.precondition {
        Precondition::IfSeqNo { seq_no, primary_term }
            if live.is_none_or(|live| (live.seq_no, live.primary_term) != (seq_no, primary_term)) =>
        {
            let found = live.map_or("but no document was found".to_owned(), |live| {
                format!("current document has seqNo [{}] and primary term [{}]", live.seq_no, live.primary_term)
            });
            conflict(format!("required seqNo [{seq_no}], primary term [{primary_term}]. {found}"))
        }
        Precondition::External { version, or_equal } => match current.version {
            Some(known) if known > version || (known == version && !or_equal) => {
                let relation = if or_equal { "higher than" } else { "higher or equal to" };
                conflict(format!("current version [{known}] is {relation} the one provided [{version}]"))
            }
            _ => Ok(version),
        },
        Precondition::None | Precondition::IfSeqNo { .. } => match current.version.unwrap_or(0) {
            MAX_VERSION.. => conflict(format!("current version [{MAX_VERSION}] is the highest there can be")),
            version => Ok(version + 1),
        },
    }
}
