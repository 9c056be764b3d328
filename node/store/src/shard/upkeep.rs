//! Refresh, flush and trim.

use std::sync::Arc;
use std::sync::atomic::Ordering::SeqCst;

use parking_lot::RwLockUpgradableReadGuard;
use skerry_base::activity::Work;
use skerry_segment::LiveDocs;

use super::{Core, Shard, ShardConfig};
use crate::buffer::{Buffer, Content};
use crate::commit::{Commit, CommittedSegment};
use crate::parts::{Body, Snapshot, view_of};
use crate::segment_file::SegmentFile;
use crate::{Needs, Result};

/// After this long without a write a shard is flushed, which frees its log.
const IDLE_MILLIS: i64 = 5 * 60_000;
/// After this long it closes its log.
const REST_MILLIS: u64 = 1000;

impl Shard {
    /// The upkeep that is due. It does not wait for the disk or for a write.
    pub fn needs(&self) -> Needs {
        let core = &self.0;
        if core.closed.load(SeqCst) {
            return Needs::default();
        }
        let (ShardConfig { flush_threshold_bytes: threshold, keeps_log, lease_bytes, is_frozen, is_mounted, .. }, last) =
            (core.config.lock().clone(), self.last_index());
        let is_idle = core.now().saturating_sub(core.last_write_millis.load(SeqCst)) >= IDLE_MILLIS;
        let retention = core.retention.lock();
        let (committed, replaced) = (retention.newest.index, retention.replaced_bytes());
        let (log_start, has_unused) =
            (retention.log_start(&core.log, lease_bytes), retention.has_unused(self.global_checkpoint()));
        drop(retention);
        // Both stay on disk until the next commit.
        let surplus = replaced + if last > committed { core.log.size_after(committed).1 } else { 0 };
        Needs {
            refresh: self.refreshed_index() < last,
            flush: surplus > 0 && (surplus >= threshold || is_idle),
            merge: core.merge_due.load(SeqCst) && !core.merging.is_locked() && !is_frozen && !is_mounted,
            trim: has_unused || (!keeps_log && core.log.can_trim(log_start)),
            freeze_or_thaw: is_frozen != core.is_asleep() && !self.is_remote(),
        }
    }

    /// Closes the log's file if writes have paused and are durable. Returns whether to call again soon. It does not wait.
    pub fn rest(&self) -> bool {
        let core = &self.0;
        // An append keeps to the ordered section, so none is between its write and its count.
        if core.now().abs_diff(core.last_write_millis.load(SeqCst)) >= REST_MILLIS
            && let Some(_ordered) = core.ledger.try_lock()
            && core.log.is_open_and_synced()
        {
            core.log.close();
        }
        core.log.is_open_and_synced()
    }

    /// Lets searches see every write that has returned.
    pub fn refresh(&self) -> Result<()> {
        self.0.call_asleep(|| if self.0.is_asleep() { Ok(()) } else { self.0.refresh() })
    }

    /// Commits every write that has returned, so that an open need not replay it, and trims. It does not refresh.
    pub fn flush(&self) -> Result<()> {
        self.0.call_asleep(|| {
            let (_upkeep, _timing) = (self.0.upkeep.lock(), self.0.meter.begin(Work::Flush, &[]));
            if self.0.is_asleep() {
                return Ok(());
            }
            self.0.change(|| self.0.commit().and_then(|()| self.0.trim()))
        })
    }

    /// Removes the commits, segments and log files that nothing needs.
    pub fn trim(&self) -> Result<()> {
        self.0.call_asleep(|| {
            let _upkeep = self.0.upkeep.lock();
            self.0.change(|| self.0.trim())
        })
    }
}

impl Core {
    pub(super) fn refresh(&self) -> Result<()> {
        let (_upkeep, _timing) = (self.upkeep.lock(), self.meter.begin(Work::Refresh, &[]));
        let mut ledger = self.ledger.lock();
        self.check()?;
        ledger.forget_old_deletes(self.config.lock().oldest_delete(self.now()));
        let (frozen, index) = (self.parts.lock().freeze(), self.log.last_index());
        drop(ledger);
        let view = view_of(self.seal_all(frozen)?);
        let mapping = Arc::clone(&self.config.lock().mapping);
        let _warming = (!mapping.eager_ordinals().is_empty()).then(|| self.meter.begin(Work::Warm, &[]));
        mapping.eager_ordinals().iter().try_for_each(|&field| view.ordinals(field).map(drop))?;
        let _previous = std::mem::replace(&mut *self.refreshed.lock(), (view, index));
        Ok(())
    }

    /// Turns a buffer into a segment, unless that has been done. Writes and gets go on meanwhile.
    pub fn seal(&self, buffer: &Buffer) -> Result<Arc<SegmentFile>> {
        buffer.frozen.store(true, SeqCst);
        let content = buffer.content.upgradable_read();
        let builder = match &*content {
            Content::Sealed(file) => return Ok(Arc::clone(file)),
            Content::Open(builder) => builder,
        };
        let finish = || SegmentFile::new(&self.directory, &self.stores.opener, buffer.number, builder.finish()?);
        let file = Arc::new(self.change(finish)?);
        let _ids = self.parts.lock().sealed(&file);
        let sealed = Content::Sealed(Arc::clone(&file));
        let _builder = std::mem::replace(&mut *RwLockUpgradableReadGuard::upgrade(content), sealed);
        buffer.set_bytes(0);
        self.review_segments();
        Ok(file)
    }

    /// The segments of frozen parts. The caller holds `upkeep`.
    pub(super) fn seal_all(&self, frozen: Vec<(Body, LiveDocs)>) -> Result<Vec<Snapshot>> {
        let mut segments = Vec::new();
        for (body, live) in frozen {
            let file = match body {
                Body::Buffer(buffer) => self.seal(&buffer)?,
                Body::Segment(file) => file,
            };
            segments.push(self.sorted(Snapshot { file, live })?);
        }
        self.review_segments();
        Ok(segments)
    }

    /// The caller holds `upkeep`.
    fn commit(&self) -> Result<()> {
        // Ahead of the ordered section, which then has little left to sync.
        self.log.sync(self.log.last_index())?;
        let mut ledger = self.ledger.lock();
        self.change(|| self.log.roll())?;
        ledger.forget_old_deletes(self.config.lock().oldest_delete(self.now()));
        let (frozen, history, encoded) = (self.parts.lock().freeze(), self.log.history(), ledger.encode());
        drop(ledger);

        let mut segments = self.seal_all(frozen)?;
        segments.retain(|snapshot| !snapshot.is_dead());
        self.drop_dead();
        // An idle shard then holds none, and a busy one follows its sources as they change.
        self.dictionary.forget();
        let newest = self.retention.lock().newest.clone();
        let is_same = newest.consists_of(segments.iter().map(|snapshot| snapshot.file.number));
        if is_same && newest.index == history.last_index() {
            return Ok(());
        }
        segments.iter().try_for_each(|snapshot| snapshot.file.sync(&self.directory))?;
        self.directory.sync()?;
        let committed =
            |Snapshot { file, live }| CommittedSegment { number: file.number, size: file.segment.size_bytes(), live };
        let commit = Commit { history, ledger: encoded, segments: segments.into_iter().map(committed).collect() };
        let kept = commit.write(&self.directory, newest.generation + 1)?;
        self.retention.lock().push(kept);
        Ok(())
    }

    /// The caller holds `upkeep`.
    pub(super) fn trim(&self) -> Result<()> {
        let lease_bytes = self.config.lock().lease_bytes;
        let mut retention = self.retention.lock();
        let commits = retention.take_unused_commits(self.log.global_checkpoint());
        let (segments, log_start) = (retention.take_unused_segments(), retention.log_start(&self.log, lease_bytes));
        drop(retention);
        if !commits.is_empty() {
            commits.into_iter().try_for_each(|name| self.directory.remove(name))?;
            // A commit that came back after a crash would name files that are gone.
            self.directory.sync()?;
        }
        segments.into_iter().try_for_each(|name| self.directory.remove(name))?;
        if self.config.lock().keeps_log { Ok(()) } else { Ok(self.log.trim(log_start)?) }
    }
}
