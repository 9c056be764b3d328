//! A shard follows the log of another index's: the one that it is rewritten from, or its leader in another cluster.

use std::borrow::Cow;
use std::sync::Arc;

use bytes::Bytes;
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};
use skerry_base::Error;
use skerry_mapping::{Origin, Parser};

use super::{Core, Shard};
use crate::entry::{self, Entry, Operation};
use crate::judge::Judge;
use crate::{Position, Result, StoreError, assembly::collision};

/// What consecutive log entries of one shard mean for one shard of another index.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Changes {
    pub first: u64,
    pub last: Position,
    pub next_seq_no: u64,
    /// The highest that any of them needs.
    pub mapping_version: u64,
    items: Vec<Change>,
}

impl Changes {
    /// How many operations they are.
    pub fn count(&self) -> u64 {
        self.items.len() as u64
    }

    /// The size of their ids and sources.
    pub fn bytes(&self) -> u64 {
        self.items.iter().map(|it| (it.id.len() + it.source.as_ref().map_or(0, Bytes::len)) as u64).sum()
    }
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

/// The last delete of each id that each old shard still has to pass on. Their logs are followed apart, so a document that
/// moves to another routing may arrive before it has left.
#[derive(Clone, Debug, Default)]
pub struct Departures(FxHashMap<(u32, String), u64>);

/// How to take the changes of one old shard.
pub struct Following<'a> {
    pub from: u32,
    /// Whether this shard has another mapping.
    pub is_strict: bool,
    /// Gives the old shard of a document.
    pub home: &'a dyn Fn(&str, Option<&str>) -> u32,
    pub departures: &'a Departures,
}

/// Why changes cannot be taken. The shard is as it was.
#[derive(Debug)]
pub enum Refusal {
    Misfit(Error),
    /// Two old shards have a document with one id, as far as the departures tell.
    Collision(Error),
}

impl Departures {
    /// Notes the deletes among the `changes` of shard `from`.
    pub fn note(&mut self, from: u32, changes: &Changes) {
        let deletes = changes.items.iter().filter(|change| change.source.is_none());
        self.0.extend(deletes.map(|change| ((from, change.id.clone()), change.stamp.0)));
    }

    fn outdates(&self, from: u32, id: &str, seq_no: u64) -> bool {
        self.0.get(&(from, id.to_owned())).is_some_and(|deleted| *deleted > seq_no)
    }
}

impl Shard {
    /// Entries from `first` to `end`, for a shard that has the documents which `belong`. Only the first may pass the limits.
    ///
    /// `None` means that entry `first` was trimmed.
    pub fn changes(
        &self,
        (first, end): (u64, u64),
        (max_operations, max_bytes): (u32, u64),
        belongs: impl Fn(&str, Option<&str>) -> bool,
    ) -> Result<Option<Changes>> {
        self.0.call_asleep(|| {
            let Some(entries) = self.0.log.read(first, max_bytes)? else { return Ok(None) };
            let damaged = || StoreError::Damaged(format!("the log from [{first}] cannot be decoded"));
            let mut changes = Changes {
                first,
                last: Position { index: first - 1, term: 0 },
                next_seq_no: 0,
                mapping_version: 0,
                items: Vec::new(),
            };
            for (header, body) in entry::split(first, &entries.bytes)
                .ok_or_else(damaged)?
                .iter()
                .take_while(|(header, _)| header.index <= end)
            {
                if header.index > first && changes.count() + header.operations > max_operations.into() {
                    break;
                }
                let entry = Entry::decode(header, body).ok_or_else(damaged)?;
                changes.last = Position { index: entry.index, term: entry.term };
                changes.next_seq_no = entry.first_seq_no + entry.operations.len() as u64;
                changes.mapping_version = changes.mapping_version.max(entry.mapping_version);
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
    pub fn followed(&self) -> Vec<(u32, Position)> {
        Vec::from_iter(self.0.ledger.lock().followed.clone())
    }

    /// Logs and applies the `changes` of an old shard, unless they are not its next ones.
    pub fn follow(&self, term: u64, changes: &Changes, how: &Following) -> Result<Result<(), Refusal>> {
        let followed = self.0.call(|| self.0.follow(term, changes, how))?;
        self.0.stores.enforce_budget();
        Ok(followed)
    }
}

impl Core {
    fn follow(self: &Arc<Self>, term: u64, changes: &Changes, how: &Following) -> Result<Result<(), Refusal>> {
        let Following { from, is_strict, home, departures } = *how;
        let config = self.config.lock().clone();
        let check = |query: &[u8]| self.stores.check_query(&config.mapping, query);
        let (mut judge, mut parser, mut documents) =
            (Judge::new(&config, &check), Parser::lenient(&config.mapping, config.limits), Vec::new());
        for Change { id, routing, source, .. } in &changes.items {
            let (Some(source), origin) = (source, Origin { id, has_routing: routing.is_some(), templates: &[] }) else {
                continue;
            };
            let fits = if is_strict { judge.check(origin, source) } else { Ok(()) };
            match fits.and_then(|()| Ok(parser.parse(origin, source)?)) {
                Ok(parsed) => documents.push(parsed),
                Err(misfit) => return Ok(Err(Refusal::Misfit(misfit))),
            }
        }
        let ledger = self.ledger.lock();
        self.check()?;
        self.accept_term(term)?;
        // Asked in the ordered section, so that none of these lands after a user's write to a shard that has unfollowed.
        let is_next = ledger.followed.get(&from).is_some_and(|last| last.index + 1 == changes.first);
        if !is_next || changes.last.index < changes.first || !self.config.lock().follows {
            return Ok(Ok(()));
        }
        let (mut operations, mut is_live) = (Vec::new(), FxHashMap::default());
        let (mut parsed, mut documents) = (documents.into_iter(), Vec::new());
        for Change { id, routing, version, stamp, source } in &changes.items {
            let document = source.as_ref().and_then(|_| parsed.next());
            let replaces = match is_live.get(id) {
                Some(&known) => known,
                None => {
                    let located = self.parts.lock().find(id)?;
                    if let Some(located) = &located
                        && let other = home(id, located.stored()?.routing.as_deref())
                        && other != from
                    {
                        if source.is_none() || departures.outdates(from, id, stamp.0) {
                            continue;
                        }
                        if !departures.outdates(other, id, located.version()?.seq_no) {
                            return Ok(Err(Refusal::Collision(collision(id))));
                        }
                    }
                    located.is_some()
                }
            };
            documents.extend(document);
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
            first_seq_no: ledger.next_seq_no.max(changes.next_seq_no.saturating_sub(operations.len() as u64)),
            batch: None,
            operations,
            followed: Some((from, changes.last)),
        };
        let (header, bytes) = entry.encode();
        self.change(|| self.log.append([&header], &bytes))?;
        self.apply(ledger, &[entry], &mut parser, &documents, &mut []).map(Ok)
    }
}
