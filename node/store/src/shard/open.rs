//! Creating a shard, and opening one: its newest commit, then the log after that.

use std::io;
use std::path::Path;
use std::sync::Arc;

use parking_lot::Mutex;

use super::{Core, Shard, ShardConfig, sleep::Asleep};
use crate::commit::{Commit, KeptCommit};
use crate::directory::{Directory, Name};
use crate::ledger::Ledger;
use crate::log::Log;
use crate::parts::{Body, Parts};
use crate::retention::Retention;
use crate::segment_file::SegmentFile;
use crate::{History, Result, StoreError, Stores};

/// How much log is replayed at a time.
const REPLAY_BYTES: u64 = 1 << 20;

impl Shard {
    /// Whether `path` holds a shard. One that cannot be listed counts, so that an error is never taken for absence.
    pub fn exists(stores: &Stores, path: &Path) -> bool {
        !matches!(Directory::current(&stores.files, path), Ok(None))
    }

    /// Makes an empty shard, durably, in place of any that `path` holds.
    pub fn create(stores: &Stores, path: &Path, config: ShardConfig) -> Result<Self> {
        let directory = Directory::next(&stores.files, path)?;
        Log::create(&directory, 0)?;
        let empty = Commit { history: History::default(), ledger: Ledger::default().encode(), segments: Vec::new() };
        empty.write(&directory, 1)?;
        Self::open(stores, path, config)
    }

    /// Opens a shard with every entry of its log, all durable and searchable.
    pub fn open(stores: &Stores, path: &Path, config: ShardConfig) -> Result<Self> {
        Self::open_at(stores, path, config, u64::MAX)
    }

    /// Opens a shard after durably discarding every entry after `index`.
    ///
    /// With [`StoreError::NoCommit`] nothing has changed. After a crash some of those entries may remain, with no gap.
    pub fn open_at(stores: &Stores, path: &Path, config: ShardConfig, index: u64) -> Result<Self> {
        let none = || io::Error::new(io::ErrorKind::NotFound, format!("{}: no shard is here", path.display()));
        let directory = Directory::current(&stores.files, path)?.ok_or_else(none)?;
        let names = directory.names()?;
        let (commit, kept, older) = choose_commit(&directory, &names, index)?;
        // Discarded commits must be gone before their log is. And after a kill, the chosen one may not be durable yet.
        directory.sync()?;
        let log = Log::open(&directory, commit.history.clone(), older.first().unwrap_or(&kept).index, index)?;
        let (parts, asleep) = match names.contains(&Name::Stubs) {
            true => (Parts::default(), Some(Box::new(Asleep::of_stubs(&directory, &commit, &config.mapping)?))),
            false => (open_segments(&commit, |number| SegmentFile::open(&directory, &stores.opener, number))?, None),
        };
        let ledger = commit.decode_ledger(kept.generation)?;
        let segments =
            names.iter().filter_map(|name| if let Name::Segment(number) = name { Some(*number) } else { None });
        let retired = segments.clone().filter(|&number| !kept.holds(Name::Segment(number))).collect();
        let core = Arc::new(Core {
            stores: stores.clone(),
            config: Mutex::new(config),
            term: log.last_term().into(),
            next_segment: segments.max().map_or(1, |last| last + 1).into(),
            next_seq_no: ledger.next_seq_no.into(),
            last_write_millis: stores.clock.wall_millis().into(),
            ledger: Mutex::new(ledger),
            parts: Mutex::new(parts),
            dictionary: Default::default(),
            meter: stores.meters().add(),
            asleep: Mutex::new(asleep),
            retention: Mutex::new(Retention::new(older, kept, retired)),
            refreshed: Mutex::default(),
            upkeep: Mutex::default(),
            merging: Mutex::default(),
            merge_due: false.into(),
            calls: Default::default(),
            closed: false.into(),
            failure: Default::default(),
            directory,
            log,
        });
        let shard = Self(core);
        shard.start(commit.history.last_index()).inspect_err(|_| shard.close())?;
        Ok(shard)
    }

    fn start(&self, mut applied: u64) -> Result<()> {
        let core = &self.0;
        core.directory.remove_others()?;
        core.directory.remove_temporaries()?;
        // Only segments: old commits and log stay until the caller has said what other copies need.
        let unused = core.retention.lock().take_unused_segments();
        unused.into_iter().try_for_each(|name| core.directory.remove(name))?;
        while let Some(entries) = core.log.read(applied + 1, REPLAY_BYTES)?.filter(|entries| entries.last > applied) {
            core.call(|| core.replay(&entries))?;
            core.stores.enforce_budget();
            applied = entries.last;
        }
        core.refreshed.lock().1 = applied;
        self.refresh()
    }
}

/// The newest commit up to `index`, and the commits before it. Those after it are removed.
fn choose_commit(directory: &Directory, names: &[Name], index: u64) -> Result<(Commit, KeptCommit, Vec<KeptCommit>)> {
    let (mut chosen, mut older, mut discarded) = (None, Vec::new(), Vec::new());
    for &name in names {
        let Name::Commit(generation) = name else { continue };
        let (commit, kept) = Commit::decode(generation, &directory.files.read(&directory.path(name))?)?;
        if kept.index > index {
            discarded.push(name);
        } else if let Some((_, before)) = chosen.replace((commit, kept)) {
            older.push(before);
        }
    }
    let (commit, kept) = chosen.ok_or(StoreError::NoCommit(index))?;
    discarded.into_iter().try_for_each(|name| directory.remove(name))?;
    Ok((commit, kept, older))
}

pub(super) fn open_segments(commit: &Commit, mut open: impl FnMut(u64) -> Result<SegmentFile>) -> Result<Parts> {
    let mut parts = Parts::default();
    for committed in &commit.segments {
        let file = open(committed.number)?;
        if (file.segment.size_bytes(), file.segment.max_doc()) != (committed.size, committed.live.max_doc()) {
            let name = Name::Segment(committed.number);
            return Err(StoreError::Damaged(format!("[{name}] is not the segment that was committed")));
        }
        let live = committed.live.clone().within(&file.segment);
        parts.push(Body::Segment(Arc::new(file)), live);
    }
    Ok(parts)
}
