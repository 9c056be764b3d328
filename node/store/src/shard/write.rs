//! Batches on a primary, and entries on a replica.
//!
//! Both take three steps. Sources are parsed in parallel. In the ordered section the entry is logged, old documents
//! are deleted and new ones get their numbers. Then they are analyzed and indexed, in parallel again.

use std::sync::atomic::Ordering::SeqCst;
use std::sync::{Arc, Weak};
use std::time::Duration;

use parking_lot::{MutexGuard, RwLockUpgradableReadGuard, RwLockWriteGuard};
use skerry_base::activity::{Count, Work};
use skerry_mapping::{Origin, Parsed, Parser};
use skerry_segment::{Builder, LiveDocs};

use super::{Core, Shard};
use crate::entry::{self, Entry};
use crate::ledger::Ledger;
use crate::parts::Body;
use crate::plan::{Plan, prepare};
use crate::{
    Action,
    buffer::{BYTES_PER_ID, Buffer, Content},
};
use crate::{BatchId, Entries, Result, StoreError, Write, Written, results};

impl Shard {
    /// Decides a batch as the primary of `term`, logs it as one entry, and applies it. See [`Shard::sync`].
    ///
    /// There is an entry even if no write takes effect, so that replicating it confirms what the results are based
    /// on. A batch that was written before gets its first results, and an empty entry.
    pub fn write(&self, term: u64, batch: Option<BatchId>, writes: &[Write]) -> Result<Written> {
        self.write_timed(term, batch, writes, &mut [])
    }

    /// As [`Shard::write`], and adds to each of `times` what its write took to parse, decide and index.
    pub fn write_timed(
        &self,
        term: u64,
        batch: Option<BatchId>,
        writes: &[Write],
        times: &mut [Duration],
    ) -> Result<Written> {
        let (meter, deletes) =
            (&self.0.meter, writes.iter().filter(|write| matches!(write.action, Action::Delete)).count());
        let write = || self.0.call(|| self.0.write(term, batch, writes, times));
        let written =
            meter.during(Work::Delete, deletes, || meter.during(Work::Index, writes.len() - deletes, write))?;
        self.0.stores.enforce_budget();
        Ok(written)
    }

    /// Whether a batch has been written here, so that [`Shard::write`] would only give its results again.
    pub fn has_written(&self, batch: BatchId) -> Result<bool> {
        self.0.call_asleep(|| Ok(self.0.ledger.lock().results_of(batch)?.is_some()))
    }

    /// Logs and applies a primary's entries, which must follow the last one here. See [`Shard::sync`].
    pub fn append(&self, sender_term: u64, entries: &Entries) -> Result<()> {
        self.0.call(|| self.0.take_entries(entries, Some(sender_term)))?;
        self.0.stores.enforce_budget();
        Ok(())
    }

    /// Returns once every entry up to `index` is durable. Concurrent callers share one fsync.
    pub fn sync(&self, index: u64) -> Result<()> {
        self.0.call_asleep(|| self.0.log.sync(index))
    }
}

impl Core {
    fn write(
        self: &Arc<Self>,
        term: u64,
        batch: Option<BatchId>,
        writes: &[Write],
        times: &mut [Duration],
    ) -> Result<Written> {
        let (config, started) = (self.config.lock().clone(), self.stores.clock.now());
        let check = |query: &[u8]| self.stores.check_query(&config.mapping, query);
        let mut parser = Parser::new(&config.mapping, config.limits).checking_queries(&check);
        let prepared: Vec<_> = writes
            .iter()
            .enumerate()
            .map(|(at, write)| self.timed(times.get_mut(at), || prepare(write, &mut parser)))
            .collect();
        // The write of each document, if they are timed.
        let mut owners = Vec::new();

        let ledger = self.ledger.lock();
        self.check()?;
        self.accept_term(term)?;
        let (index, millis, first_seq_no) = (self.log.last_index() + 1, self.now(), ledger.next_seq_no);
        let repeated = batch.map(|batch| ledger.results_of(batch)).transpose()?.flatten();
        let deletes_from = config.oldest_delete(millis);
        let mut plan = Plan::new(writes.len(), first_seq_no, term, (deletes_from, millis), self.stores.update_room());
        let (results, batch) = if let Some(first) = repeated {
            let damaged = || StoreError::Damaged("the results of a batch cannot be decoded".into());
            (results::decode(first).ok_or_else(damaged)?, None)
        } else {
            let mut results = Vec::with_capacity(writes.len());
            for (at, (write, prepared)) in writes.iter().zip(prepared).enumerate() {
                results.push(match prepared {
                    Ok(parsed) => self.timed(times.get_mut(at), || {
                        plan.add(write, parsed, &mut parser, &ledger, |id| self.parts.lock().find(id))
                    })?,
                    Err(refusal) => Err(refusal),
                });
                if !times.is_empty() {
                    owners.resize(plan.documents.len(), at);
                }
            }
            if let Some(update) = parser.take_update() {
                return Ok(Written::NeedsMapping(update));
            }
            let failed = results.iter().filter(|result| result.is_err()).count();
            self.meter.raise(Count::FailedWrites, failed as u64);
            self.meter.raise(Count::Noops, (results.len() - failed - plan.operations.len()) as u64);
            (results, batch)
        };
        let record = batch.map(|batch| (batch, results::encode(&results)));
        let batch = record.as_ref().map(|(batch, results)| (*batch, results.as_slice()));
        let mapping_version = if plan.documents.is_empty() { 0 } else { config.mapping_version };
        let entry = Entry {
            index,
            term,
            mapping_version,
            millis,
            first_seq_no,
            batch,
            operations: plan.operations,
            followed: None,
        };
        let (header, bytes) = entry.encode();
        self.change(|| self.log.append([&header], &bytes))?;
        let entries = [entry];
        let mut indexing = vec![Duration::ZERO; owners.len()];
        self.apply(ledger, &entries, &mut parser, &plan.documents, &mut indexing)?;
        for (owner, time) in owners.into_iter().zip(indexing) {
            times.get_mut(owner).into_iter().for_each(|total| *total += time);
        }
        self.note(&entries, plan.documents.len(), started.elapsed());
        Ok(Written::Logged { index, results })
    }

    /// Applies entries that are in the log already.
    pub(super) fn replay(self: &Arc<Self>, entries: &Entries) -> Result<()> {
        self.take_entries(entries, None).map_err(|error| match error {
            StoreError::BadTransfer(reason) => StoreError::Damaged(reason),
            other => other,
        })
    }

    /// Applies entries, and first logs them if they have a sender.
    fn take_entries(self: &Arc<Self>, entries: &Entries, sender_term: Option<u64>) -> Result<()> {
        let started = self.stores.clock.now();
        sender_term.map(|term| self.accept_term(term)).transpose()?;
        let refuse = |reason: &str| StoreError::BadTransfer(format!("log entries from [{}] {reason}", entries.first));
        let checked = entry::split(entries.first, &entries.bytes)
            .filter(|checked| entries.first.checked_add(checked.len() as u64) == entries.last.checked_add(1))
            .ok_or_else(|| refuse("are incomplete or fail their checksums"))?;
        let decoded = checked.iter().map(|(header, body)| Entry::decode(header, body)).collect::<Option<Vec<_>>>();
        let decoded = decoded.ok_or_else(|| refuse("cannot be decoded"))?;
        let config = self.config.lock().clone();
        let needed = decoded.iter().map(|entry| entry.mapping_version).max().unwrap_or(0);
        if needed > config.mapping_version {
            return Err(StoreError::MappingBehind { needed, current: config.mapping_version });
        }
        let mut parser = Parser::lenient(&config.mapping, config.limits);
        let documents = decoded.iter().flat_map(Entry::documents);
        let documents = documents.map(|(operation, source, _)| {
            parser.parse(Origin { id: operation.id, has_routing: operation.routing.is_some(), templates: &[] }, source)
        });
        let documents =
            documents.collect::<Result<Vec<_>, _>>().map_err(|_| refuse("hold a source that is not JSON"))?;

        let ledger = self.ledger.lock();
        if let Some(term) = sender_term {
            self.accept_term(term)?;
            let expected = self.log.last_index() + 1;
            if entries.first != expected {
                return Err(StoreError::OutOfOrder { expected, found: entries.first });
            }
            let terms = decoded.iter().map(|entry| entry.term);
            if !std::iter::once(self.log.last_term()).chain(terms).chain([term]).is_sorted() {
                return Err(refuse("have terms that are out of order"));
            }
            self.change(|| self.log.append(checked.iter().map(|(header, _)| header), &entries.bytes))?;
        }
        self.apply(ledger, &decoded, &mut parser, &documents, &mut [])?;
        if sender_term.is_some() {
            self.note(&decoded, documents.len(), started.elapsed());
        }
        Ok(())
    }

    /// Runs `work`. The clock is read only if there is a `total` to add to.
    fn timed<T>(&self, total: Option<&mut Duration>, work: impl FnOnce() -> T) -> T {
        let started = total.map(|total| (total, self.stores.clock.now()));
        let output = work();
        if let Some((total, started)) = started {
            *total += started.elapsed();
        }
        output
    }

    /// Counts the operations of `entries`, which share the time alike.
    fn note(&self, entries: &[Entry], indexed: usize, time: Duration) {
        let all: usize = entries.iter().map(|entry| entry.operations.len()).sum();
        for (work, count) in
            [(Work::Index, indexed), (Work::Delete, all - indexed)].into_iter().filter(|(_, count)| *count > 0)
        {
            self.meter.note(work, count as u64, time.mul_f64(count as f64 / all as f64));
        }
    }

    pub(super) fn accept_term(&self, term: u64) -> Result<()> {
        let current = self.term.fetch_max(term, SeqCst);
        if term < current { Err(StoreError::StaleTerm { term, current }) } else { Ok(()) }
    }

    /// Applies logged entries, and leaves the ordered section before it indexes their documents.
    pub(super) fn apply(
        self: &Arc<Self>,
        mut ledger: MutexGuard<Ledger>,
        entries: &[Entry],
        parser: &mut Parser,
        documents: &[Parsed],
        times: &mut [Duration],
    ) -> Result<()> {
        let (buffers, mut fresh) = (self.parts.lock().buffers().cloned().collect::<Vec<_>>(), None);
        let mut claimed = (!documents.is_empty()).then(|| self.claim_buffer(&buffers, &mut fresh));
        self.change(|| {
            let (mut parts, mut hidden) = (self.parts.lock(), documents.iter().map(Parsed::nested_count));
            for entry in entries {
                parts.apply(&entry.operations, claimed.as_ref().map(|(buffer, _)| *buffer), &mut hidden)?;
                ledger.apply(entry);
            }
            Ok(())
        })?;
        self.next_seq_no.store(ledger.next_seq_no, SeqCst);
        self.last_write_millis.store(self.now(), SeqCst);
        drop(ledger);

        let Some((buffer, content)) = &mut claimed else { return Ok(()) };
        self.change(|| {
            let Content::Open(builder) = &mut **content else {
                return Err(StoreError::Failed("a batch was given a sealed buffer".into()));
            };
            let mut times = times.iter_mut();
            for ((operation, source, numbers), parsed) in entries.iter().flat_map(Entry::documents).zip(documents) {
                let doc = self.timed(times.next(), || {
                    builder.add(parser, parsed, operation.id, operation.routing.as_deref(), source)
                })?;
                builder.set_version(doc, numbers.version, numbers.seq_no, numbers.primary_term);
            }
            buffer.set_bytes(builder.memory_bytes() as u64 + u64::from(builder.max_doc()) * BYTES_PER_ID);
            Ok(())
        })
    }

    /// Locks the oldest of `buffers` that nobody is filling or sealing, or else a new one, which `fresh` keeps.
    fn claim_buffer<'a>(
        self: &Arc<Self>,
        buffers: &'a [Arc<Buffer>],
        fresh: &'a mut Option<Arc<Buffer>>,
    ) -> (&'a Buffer, RwLockWriteGuard<'a, Content>) {
        for buffer in buffers.iter().filter(|buffer| !buffer.frozen.load(SeqCst)) {
            if let Some(content) = buffer.content.try_upgradable_read()
                && matches!(*content, Content::Open(_))
            {
                return (buffer, RwLockUpgradableReadGuard::upgrade(content));
            }
        }
        let number = self.next_segment.fetch_add(1, SeqCst);
        let lease = |buffer: &Weak<Buffer>| self.stores.lease(Arc::downgrade(self), buffer.clone());
        let buffer: &Arc<Buffer> = fresh.insert(Arc::new_cyclic(|buffer| {
            Buffer::new(number, lease(buffer), Builder::sharing(self.dictionary.clone(), self.style()))
        }));
        let content = buffer.content.write();
        self.parts.lock().push(Body::Buffer(Arc::clone(buffer)), LiveDocs::all(0));
        (buffer, content)
    }
}
