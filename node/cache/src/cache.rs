//! Getting blocks: from the disk, from a fetch that is under way, or by a new one.

use std::{
    collections::BTreeMap,
    ops::Range,
    path::PathBuf,
    sync::{
        Arc, OnceLock,
        atomic::{AtomicBool, Ordering::Relaxed},
    },
};

use bytes::Bytes;
use parking_lot::Mutex;
use skerry_base::{Error, Result, ShardId, env::FileSystem};

use crate::{
    BLOCK, CacheFigures, FileKey, ShardFigures, Source, Tally,
    disk::{Disk, SLOT},
    flight::Flight,
    regions::Regions,
};

/// The most blocks in one request.
const MOST_FETCHED: u64 = 64;
/// A small read that follows this many cached blocks is taken for part of a scan, and reads as many ahead.
const SCAN_BLOCKS: Range<u64> = 4..16;

/// The most that the cache's file may grow to.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum CacheSize {
    Bytes(u64),
    /// Of the volume.
    Percent(f64),
}

/// A node's cache. It takes no disk, and next to no memory, until a block is fetched.
pub struct SharedCache {
    size: CacheSize,
    disk: Disk,
    state: OnceLock<Mutex<State>>,
    moved: Mutex<Moved>,
    is_unwritable: AtomicBool,
}

struct State {
    regions: Regions,
    /// By their first block.
    flights: BTreeMap<(FileKey, u64), Arc<Flight>>,
}

#[derive(Default)]
struct Moved {
    all: ShardFigures,
    by_shard: BTreeMap<ShardId, ShardFigures>,
}

enum Step {
    Load(u64),
    Await(Arc<Flight>),
    Fetch(Arc<Flight>),
}

impl SharedCache {
    /// A cache in the file at `path`. This alone does not block.
    pub fn new(files: Arc<dyn FileSystem>, path: PathBuf, size: CacheSize) -> Arc<Self> {
        let (disk, is_unwritable) = (Disk::new(files, path), false.into());
        Arc::new(Self { size, disk, state: OnceLock::new(), moved: Mutex::default(), is_unwritable })
    }

    /// Drops the blocks of some shards. With the last block the file goes.
    pub fn clear(&self, is_meant: impl Fn(ShardId) -> bool) {
        self.state.get().inspect(|state| state.lock().regions.forget(is_meant));
        self.disk.remove_if(|| self.state.get().is_none_or(|state| state.lock().regions.used() == 0));
    }

    /// Drops their figures too.
    pub fn forget(&self, is_meant: impl Fn(ShardId) -> bool) {
        self.moved.lock().by_shard.retain(|shard, _| !is_meant(*shard));
        self.clear(is_meant);
    }

    /// The shards that have been read since they were last forgotten. It does not wait for the disk.
    pub fn shards(&self) -> Vec<ShardId> {
        self.moved.lock().by_shard.keys().copied().collect()
    }

    /// What has been moved for one shard. It does not wait for the disk.
    pub fn figures_of(&self, shard: ShardId) -> ShardFigures {
        self.moved.lock().by_shard.get(&shard).copied().unwrap_or_default()
    }

    /// The whole cache in numbers.
    pub fn figures(&self) -> Result<CacheFigures> {
        let (moved, state) = (self.moved.lock().all, self.state()?);
        let regions = &state.lock().regions;
        Ok(CacheFigures {
            moved,
            evictions: regions.evictions,
            regions: regions.capacity,
            used_regions: regions.used(),
            region_bytes: regions.blocks_each * SLOT,
        })
    }

    /// Whole blocks from the first of `wanted` on: one at least, and perhaps more than are wanted.
    pub(crate) fn blocks(&self, file: FileKey, wanted: Range<u64>, source: &dyn Source) -> Result<Bytes> {
        let (state, first) = (self.state()?, wanted.start);
        loop {
            let step = state.lock().step(file, wanted.clone(), source.size().div_ceil(BLOCK));
            match step {
                Step::Load(slot) => {
                    let len = BLOCK.min(source.size() - first * BLOCK);
                    if let Some(bytes) = self.disk.read(slot, file, first, len as usize) {
                        self.note(file, |moved| &mut moved.read, len);
                        return Ok(bytes);
                    }
                    state.lock().regions.mark(file, first, slot, false);
                }
                Step::Await(flight) => {
                    return Ok(flight.wait()?.slice(((first - flight.blocks.start) * BLOCK) as usize..));
                }
                Step::Fetch(flight) => return self.fetch(state, file, &flight, source),
            }
        }
    }

    fn fetch(&self, state: &Mutex<State>, file: FileKey, flight: &Flight, source: &dyn Source) -> Result<Bytes> {
        /// Not even a panic may leave others waiting.
        struct Ending<'a>(&'a Mutex<State>, FileKey, &'a Flight);
        impl Drop for Ending<'_> {
            fn drop(&mut self) {
                self.0.lock().flights.remove(&(self.1, self.2.blocks.start));
                self.2.land(|| Err(Error::internal("a fetch of the same bytes panicked; see the node's log")));
            }
        }
        let _ending = Ending(state, file, flight);
        let range = flight.blocks.start * BLOCK..source.size().min(flight.blocks.end * BLOCK);
        let (len, fetched) = (range.end - range.start, source.fetch(range));
        let fetched = fetched.and_then(|bytes| match bytes.len() as u64 {
            found if found == len => Ok(bytes),
            found => Err(Error::internal(format!("a fetch of [{len}] bytes gave [{found}]"))),
        });
        flight.land(|| fetched.clone());
        let bytes = fetched?;
        self.note(file, |moved| &mut moved.fetched, len);
        for (block, bytes) in flight.blocks.clone().zip(bytes.chunks(BLOCK as usize)) {
            self.store(state, file, block, bytes);
        }
        Ok(bytes)
    }

    /// A disk that is full or failing makes searches slower, and fails none.
    fn store(&self, state: &Mutex<State>, file: FileKey, block: u64, bytes: &[u8]) {
        let Some(slot) = state.lock().regions.reserve(file, block) else { return };
        let written = self.disk.write(slot, file, block, bytes);
        state.lock().regions.mark(file, block, slot, written.is_ok());
        match (self.is_unwritable.swap(written.is_err(), Relaxed), written) {
            (_, Ok(())) => self.note(file, |moved| &mut moved.written, bytes.len() as u64),
            (false, Err(error)) => tracing::warn!(%error, "cannot write to the shared cache"),
            (true, Err(_)) => {}
        }
    }

    fn note(&self, file: FileKey, pick: fn(&mut ShardFigures) -> &mut Tally, bytes: u64) {
        let Moved { all, by_shard } = &mut *self.moved.lock();
        pick(all).note(bytes);
        pick(by_shard.entry(file.shard).or_default()).note(bytes);
    }

    fn state(&self) -> Result<&Mutex<State>> {
        if let Some(state) = self.state.get() {
            return Ok(state);
        }
        let bytes = match self.size {
            CacheSize::Bytes(bytes) => bytes,
            CacheSize::Percent(percent) => (self.disk.total_bytes()? as f64 * percent / 100.0) as u64,
        };
        Ok(self.state.get_or_init(|| Mutex::new(State { regions: Regions::within(bytes), flights: BTreeMap::new() })))
    }
}

impl State {
    /// How to get the first of `wanted`, in a file of `blocks`.
    fn step(&mut self, file: FileKey, wanted: Range<u64>, blocks: u64) -> Step {
        let first = wanted.start;
        if let Some(slot) = self.regions.find(file, first) {
            return Step::Load(slot);
        }
        if let Some(flight) = self.flight_of(file, first) {
            return Step::Await(Arc::clone(flight));
        }
        let limit = (wanted.end + self.ahead(file, &wanted)).min(first + MOST_FETCHED).min(blocks);
        let is_at_hand = |block: &u64| self.regions.has(file, *block) || self.flight_of(file, *block).is_some();
        let flight = Arc::new(Flight::new(first..(first + 1..limit).find(is_at_hand).unwrap_or(limit)));
        self.flights.insert((file, first), Arc::clone(&flight));
        Step::Fetch(flight)
    }

    fn flight_of(&self, file: FileKey, block: u64) -> Option<&Arc<Flight>> {
        let (_, flight) = self.flights.range((file, 0)..=(file, block)).next_back()?;
        flight.blocks.contains(&block).then_some(flight)
    }

    fn ahead(&self, file: FileKey, wanted: &Range<u64>) -> u64 {
        let before = (0..wanted.start).rev().take(SCAN_BLOCKS.end as usize);
        let behind = before.take_while(|block| self.regions.has(file, *block)).count() as u64;
        let is_scan = wanted.end - wanted.start == 1 && behind >= SCAN_BLOCKS.start;
        // A guess must not push much out of a small cache.
        if is_scan { behind.min(self.regions.capacity / 8) } else { 0 }
    }
}
