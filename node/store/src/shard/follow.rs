//! A new index's shard follows the log of an old one's.

use std::borrow::Cow;
use std::sync::Arc;

use bytes::Bytes;
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};
use skerry_base::Error;
use skerry_mapping::{Origin, Parser};

use super::{Core, Shard, ShardConfig};
use crate::entry::{self, Entry, Operation};
use crate::{Result, StoreError, assembly::collision};

/// What consecutive log entries of one shard mean for one shard of another index.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Changes {
    pub first: u64,
    pub last: u64,
    next_seq_no: u64,
    items: Vec<Change>,
}

/// One operation, with the numbers that it was given.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Change {
    id: String,
    routing: Option<String>,
    version: u64,
    stamp: (u64, u64),
    source: Option<Bytes>,
}

/// Judges documents that another mapping has accepted.
pub(crate) struct Reader<'a> {
    strict: Parser<'a>,
}

impl<'a> Reader<'a> {
    pub fn new(config: &'a ShardConfig) -> Self {
        Self { strict: Parser::new(&config.mapping, config.limits) }
    }

    /// Fails if the document does not fit. A field that the mapping lacks was not indexed before, and is not now.
    pub fn check(&mut self, origin: Origin, source: &[u8]) -> Result<(), Error> {
        let parsed = self.strict.parse(origin, source);
        self.strict.take_update();
        parsed.map(drop).map_err(|cause| {
            let cause = Error::from(cause);
            Error::illegal_argument(format!(
                "document [{}] does not fit the new mapping: {}",
                origin.id,
                cause.reason()
            ))
            .caused_by(cause)
        })
    }
}

impl Shard {
    /// About `max_bytes` of the entries from `first` to `end`, for a shard that has the documents which `belong`.
    ///
    /// `None` means that entry `first` was trimmed.
    pub fn changes(
        &self,
        (first, end): (u64, u64),
        max_bytes: u64,
        belongs: impl Fn(&str, Option<&str>) -> bool,
    ) -> Result<Option<Changes>> {
        self.0.call_asleep(|| {
            let Some(entries) = self.0.log.read(first, max_bytes)? else { return Ok(None) };
            let damaged = || StoreError::Damaged(format!("the log from [{first}] cannot be decoded"));
            let mut changes = Changes { first, last: first - 1, next_seq_no: 0, items: Vec::new() };
            for (header, body) in entry::split(first, &entries.bytes)
                .ok_or_else(damaged)?
                .iter()
                .take_while(|(header, _)| header.index <= end)
            {
                let entry = Entry::decode(header, body).ok_or_else(damaged)?;
                (changes.last, changes.next_seq_no) = (entry.index, entry.first_seq_no + entry.operations.len() as u64);
                for (Operation { id, routing, version, replaces, source, stamp }, seq_no) in
                    entry.operations.into_iter().zip(entry.first_seq_no..)
                {
                    let is_own = belongs(id, routing.as_deref());
                    // Under another routing, the document that it replaces may be in that shard all the same.
                    if is_own || replaces {
                        let source = source.filter(|_| is_own).map(|source| Bytes::copy_from_slice(&source));
                        let stamp = stamp.unwrap_or((seq_no, entry.term));
                        changes.items.push(Change {
                            id: id.to_owned(),
                            routing: routing.map(Cow::into_owned),
                            version,
                            stamp,
                            source,
                        });
                    }
                }
            }
            Ok(Some(changes))
        })
    }

    /// The last entry that this shard has of each shard that it was made from.
    pub fn followed(&self) -> Vec<(u32, u64)> {
        Vec::from_iter(self.0.ledger.lock().followed.clone())
    }

    /// Logs and applies the `changes` of shard `from`, unless they are not its next ones. `home` gives the old shard of a
    /// document. The inner error says why they cannot be taken, and leaves this shard as it was.
    pub fn follow(
        &self,
        term: u64,
        from: u32,
        changes: &Changes,
        is_strict: bool,
        home: impl Fn(&str, Option<&str>) -> u32,
    ) -> Result<Result<(), Error>> {
        let followed = self.0.call(|| self.0.follow(term, from, changes, is_strict, home))?;
        self.0.stores.enforce_budget();
        Ok(followed)
    }
}

impl Core {
    fn follow(
        self: &Arc<Self>,
        term: u64,
        from: u32,
        changes: &Changes,
        is_strict: bool,
        home: impl Fn(&str, Option<&str>) -> u32,
    ) -> Result<Result<(), Error>> {
        let config = self.config.lock().clone();
        let (mut reader, mut parser, mut documents) =
            (Reader::new(&config), Parser::lenient(&config.mapping, config.limits), Vec::new());
        for Change { id, routing, source, .. } in &changes.items {
            let (Some(source), origin) = (source, Origin { id, has_routing: routing.is_some(), templates: &[] }) else {
                continue;
            };
            let fits = if is_strict { reader.check(origin, source) } else { Ok(()) };
            match fits.and_then(|()| Ok(parser.parse(origin, source)?)) {
                Ok(parsed) => documents.push(parsed),
                Err(misfit) => return Ok(Err(misfit)),
            }
        }
        let ledger = self.ledger.lock();
        self.check()?;
        self.accept_term(term)?;
        if ledger.followed.get(&from).is_none_or(|last| last + 1 != changes.first) {
            return Ok(Ok(()));
        }
        let (mut operations, mut is_live) = (Vec::new(), FxHashMap::default());
        for Change { id, routing, version, stamp, source } in &changes.items {
            let replaces = match is_live.get(id) {
                Some(&known) => known,
                None => {
                    let located = self.parts.lock().find(id)?;
                    match located.map(|located| located.stored()).transpose()? {
                        Some(stored) if home(id, stored.routing.as_deref()) != from => match source {
                            Some(_) => return Ok(Err(collision(id))),
                            None => continue,
                        },
                        stored => stored.is_some(),
                    }
                }
            };
            is_live.insert(id, source.is_some());
            let (routing, source) = (routing.as_deref().map(Cow::Borrowed), source.as_deref().map(Cow::Borrowed));
            operations.push(Operation { id, routing, version: *version, replaces, source, stamp: Some(*stamp) });
        }
        let entry = Entry {
            index: self.log.last_index() + 1,
            term,
            mapping_version: config.mapping_version,
            millis: self.now(),
            // So no later write gets a number that a client may hold for an earlier version.
            first_seq_no: ledger.next_seq_no.max(changes.next_seq_no),
            batch: None,
            operations,
            followed: Some((from, changes.last)),
        };
        let (header, bytes) = entry.encode();
        self.change(|| self.log.append([&header], &bytes))?;
        self.apply(ledger, &[entry], &mut parser, &documents).map(Ok)
    }
}
