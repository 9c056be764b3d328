//! Reading a shard's documents, log and numbers.

use std::sync::atomic::Ordering::SeqCst;

use skerry_base::activity::Work;
use skerry_segment::View;

use super::Shard;
use crate::commit::Commit;
use crate::directory::Name;
use crate::{Document, Entries, History, Result, Stats, stubs};

impl Shard {
    /// The document with this id: as last written if `realtime`, and otherwise as of the last refresh.
    pub fn get(&self, id: &str, realtime: bool) -> Result<Option<Document>> {
        let started = self.0.stores.clock.now();
        let find = || {
            if realtime && !self.0.is_asleep() {
                let Some(located) = self.0.parts.lock().find(id)? else { return Ok(None) };
                return Ok(Some(Document::new(located.stored()?, located.version()?, located.ignored()?)));
            }
            let view = self.view()?;
            let Some((at, doc)) = view.find(id)? else { return Ok(None) };
            let segment = &view.segments()[at].segment;
            Ok(Some(Document::new(segment.document(doc)?, segment.version(doc)?, segment.ignored(doc)?)))
        };
        let found = self.0.meter.during(Work::GetFound, 1, || self.0.call_asleep(find))?;
        self.0.meter.note(if found.is_some() { Work::GetFound } else { Work::GetMissing }, 1, started.elapsed());
        Ok(found)
    }

    /// The shard as of the last refresh. It stays readable after merges, and after the shard is closed.
    ///
    /// A frozen shard opens its segments for the caller alone.
    pub fn view(&self) -> Result<View> {
        self.open_view().map_or_else(|| self.0.call_asleep(|| self.0.view_of_commit()), Ok)
    }

    /// Likewise without waiting for the disk, or else `None`.
    pub fn open_view(&self) -> Option<View> {
        let asleep = self.0.asleep.lock();
        asleep.is_none().then(|| self.0.refreshed.lock().0.clone())
    }

    /// The last log entry that [`Shard::view`] shows.
    pub fn refreshed_index(&self) -> u64 {
        self.0.refreshed.lock().1
    }

    /// Log entries from `from`, synced or not: about `max_bytes` of them, and one at least if there is one.
    ///
    /// `None` means that entry `from` was trimmed.
    pub fn read_log(&self, from: u64, max_bytes: u64) -> Result<Option<Entries>> {
        self.0.call_asleep(|| self.0.log.read(from, max_bytes))
    }

    /// Checks every checksum of every segment. Reads check only what they touch.
    pub fn verify(&self) -> Result<()> {
        if self.is_remote() {
            // Its segments are not this disk's.
            let (directory, generation) = (&self.0.directory, self.0.retention.lock().newest.generation);
            return self.0.call_asleep(|| stubs::read(directory, &Commit::read(directory, generation)?).map(drop));
        }
        self.0.with_segments(|segments| segments.iter().try_for_each(|snapshot| Ok(snapshot.file.segment.verify()?)))
    }

    /// The terms of the log's entries.
    pub fn history(&self) -> History {
        self.0.log.history()
    }

    /// The last log entry, or 0.
    pub fn last_index(&self) -> u64 {
        self.0.log.last_index()
    }

    /// The last log entry that a power cut cannot take.
    pub fn durable_index(&self) -> u64 {
        self.0.log.durable_index()
    }

    /// The global checkpoint as last known. After an open it may be lower than it was.
    pub fn global_checkpoint(&self) -> u64 {
        self.0.log.global_checkpoint()
    }

    /// The memory that this shard's write buffers hold.
    pub fn buffer_bytes(&self) -> u64 {
        self.0.parts.lock().buffers().map(|buffer| buffer.bytes()).sum()
    }

    /// The shard in numbers.
    pub fn stats(&self) -> Stats {
        let (core, contents) = (&self.0, self.0.contents());
        let (mut files, committed) = {
            let retention = core.retention.lock();
            (retention.files(), retention.newest.index)
        };
        let mut open = 0;
        for snapshot in core.parts.lock().segments() {
            files.insert(Name::Segment(snapshot.file.number), snapshot.file.segment.size_bytes());
            open += 1;
        }
        let (translog_operations, translog_bytes) = core.log.size_after(0);
        let (uncommitted_operations, uncommitted_bytes) = core.log.size_after(committed);
        let bytes = files.values().sum();
        let (store_bytes, remote_bytes) = if self.is_remote() { (0, bytes) } else { (bytes, 0) };
        Stats {
            docs: contents.docs,
            deleted: contents.deleted,
            store_bytes,
            remote_bytes,
            segments: contents.segments.max(open),
            translog_operations,
            translog_bytes,
            uncommitted_operations,
            uncommitted_bytes,
            buffer_bytes: self.buffer_bytes(),
            max_seq_no: core.next_seq_no.load(SeqCst).checked_sub(1),
        }
    }
}
