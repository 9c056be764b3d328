//! The cache against files in memory.

use std::{
    ops::Range,
    path::Path,
    sync::{
        Arc, Barrier,
        atomic::{AtomicBool, Ordering::SeqCst},
    },
    thread,
    time::Duration,
};

use bytes::Bytes;
use parking_lot::Mutex;
use proptest::prelude::*;
use skerry_base::{
    Error, MemoryBudget, Result, ShardId, Status,
    env::{Fault, FileSystem, MemoryFiles},
};
use skerry_cache::{BLOCK, CacheSize, CachedFile, FileKey, SharedCache, Source};

const PATH: &str = "/data/cache";
const SLOT: u64 = BLOCK + 8;
const SIZE: u64 = 100 * BLOCK + 123;

struct Bench {
    files: MemoryFiles,
    cache: Arc<SharedCache>,
    store: Arc<Store>,
    memory: Arc<MemoryBudget>,
}

#[derive(Default)]
struct Store {
    /// In blocks.
    asked: Mutex<Vec<Range<u64>>>,
    is_down: AtomicBool,
    is_slow: AtomicBool,
}

struct Blob(Arc<Store>, u32);

/// Each block of each shard is unlike the others, and so is each end of a block.
fn content(shard: u32, range: Range<u64>) -> Vec<u8> {
    let mut bytes = Vec::new();
    for block in range.start / BLOCK..range.end.div_ceil(BLOCK) {
        bytes.extend([block as u8, shard as u8, 1, 2, 3].repeat(BLOCK as usize / 4).drain(..BLOCK as usize).as_slice());
    }
    bytes[(range.start % BLOCK) as usize..][..(range.end - range.start) as usize].to_vec()
}

fn shard(number: u32) -> ShardId {
    ShardId { index: Default::default(), number }
}

fn blocks(range: Range<u64>) -> Range<u64> {
    range.start * BLOCK..range.end * BLOCK
}

impl Source for Blob {
    fn size(&self) -> u64 {
        SIZE
    }

    fn fetch(&self, range: Range<u64>) -> Result<Bytes> {
        assert!(range.start.is_multiple_of(BLOCK) && (range.end.is_multiple_of(BLOCK) || range.end == SIZE));
        self.0.asked.lock().push(range.start / BLOCK..range.end.div_ceil(BLOCK));
        if self.0.is_slow.load(SeqCst) {
            thread::sleep(Duration::from_millis(100));
        }
        if self.0.is_down.load(SeqCst) { Err(Error::internal("down")) } else { Ok(content(self.1, range).into()) }
    }
}

impl Bench {
    fn new(bytes: u64) -> Self {
        let files = MemoryFiles::new(1);
        files.create_dir(Path::new("/data")).unwrap();
        let cache = SharedCache::new(Arc::new(files.clone()), PATH.into(), CacheSize::Bytes(bytes));
        Self { files, cache, store: Arc::default(), memory: MemoryBudget::new(u64::MAX) }
    }

    fn open(&self, number: u32) -> CachedFile<Blob> {
        let (key, blob) = (FileKey { shard: shard(number), number: 1 }, Blob(Arc::clone(&self.store), number));
        CachedFile::new(Arc::clone(&self.cache), key, blob, Arc::clone(&self.memory))
    }

    fn check(&self, shard: u32, range: Range<u64>) {
        assert!(self.open(shard).read(range.clone()).unwrap() == content(shard, range.clone()), "{range:?}");
    }

    /// The first block and the end of each fetch since the last call.
    fn asked(&self) -> Vec<(u64, u64)> {
        self.store.asked.lock().drain(..).map(|range| (range.start, range.end)).collect()
    }

    fn disk_bytes(&self) -> u64 {
        self.files.open(Path::new(PATH)).map_or(0, |file| file.size().unwrap())
    }
}

#[test]
fn only_missing_blocks_are_fetched_and_neighbours_together() {
    let bench = Bench::new(200 * SLOT);
    bench.check(0, 3 * BLOCK + 5..3 * BLOCK + 9);
    bench.check(0, BLOCK + 1..6 * BLOCK + 1);
    assert_eq!(bench.asked(), [(3, 4), (1, 3), (4, 7)]);
    bench.check(0, blocks(1..7));
    assert_eq!(bench.asked(), []);
    let moved = bench.cache.figures_of(shard(0));
    assert_eq!(
        (moved.fetched.sum, moved.fetched.max, moved.written.count, moved.read.count),
        (6 * BLOCK, 3 * BLOCK, 6, 7)
    );
    bench.check(1, 0..SIZE);
    assert_eq!(bench.asked(), [(0, 64), (64, 101)]);
    assert!(bench.open(0).read(0..SIZE + 1).is_err());
}

#[test]
fn a_scan_of_small_reads_fetches_ahead() {
    let bench = Bench::new(200 * SLOT);
    let file = bench.open(0);
    (0..100 * BLOCK).step_by(4096).for_each(|at| drop(file.read(at..at + 4096).unwrap()));
    assert!(bench.asked().len() < 15);
    assert!(bench.cache.figures_of(shard(0)).read.count <= 100, "each block is loaded once at most");
}

#[test]
fn the_block_that_was_unused_for_longest_makes_room() {
    let bench = Bench::new(3 * SLOT + 100);
    [0, 10, 20, 0, 30].into_iter().for_each(|block| bench.check(0, blocks(block..block + 1)));
    bench.asked();
    [0, 20, 30, 10].into_iter().for_each(|block| bench.check(0, blocks(block..block + 1)));
    assert_eq!(bench.asked(), [(10, 11)]);
    assert_eq!((bench.cache.figures().unwrap().evictions, bench.disk_bytes()), (2, 3 * SLOT));
}

#[test]
fn a_large_cache_has_few_regions_and_takes_no_disk_ahead() {
    let bench = Bench::new(1 << 40);
    let figures = bench.cache.figures().unwrap();
    assert!(figures.regions <= 1 << 18 && figures.regions * figures.region_bytes > (1 << 40) - figures.region_bytes);
    assert_eq!(bench.disk_bytes(), 0);
    for _ in 0..2 {
        bench.check(0, blocks(62..66));
        bench.check(1, blocks(63..64));
    }
    assert_eq!(bench.asked(), [(62, 66), (63, 64)]);
}

#[test]
fn a_damaged_block_is_fetched_again() {
    let bench = Bench::new(10 * SLOT);
    bench.check(0, blocks(0..3));
    let file = bench.files.open(Path::new(PATH)).unwrap();
    file.write_at(SLOT + 500, &[0xff]).unwrap();
    file.set_size(3 * SLOT - 1).unwrap();
    bench.check(0, blocks(0..3));
    bench.check(0, blocks(0..3));
    assert_eq!(bench.asked(), [(0, 3), (1, 2), (2, 3)]);
}

#[test]
fn neither_a_full_disk_nor_a_failed_fetch_is_remembered() {
    let bench = Bench::new(10 * SLOT);
    bench.files.set_fault(Some(Fault::Full));
    bench.check(0, blocks(0..2));
    bench.files.set_fault(None);
    bench.check(0, blocks(0..2));
    bench.store.is_down.store(true, SeqCst);
    bench.check(0, blocks(0..2));
    assert_eq!(bench.open(0).read(blocks(0..3)).unwrap_err().reason(), "down");
    bench.store.is_down.store(false, SeqCst);
    bench.check(0, blocks(0..3));
    assert_eq!(bench.asked(), [(0, 2), (0, 2), (2, 3), (2, 3)]);
}

#[test]
fn clearing_spares_other_shards_and_at_last_removes_the_file() {
    let bench = Bench::new(10 * SLOT);
    (0..2).for_each(|shard| bench.check(shard, blocks(0..2)));
    bench.cache.clear(|it| it == shard(0));
    bench.check(1, blocks(0..2));
    bench.check(0, blocks(0..1));
    assert_eq!((bench.asked(), bench.disk_bytes()), (vec![(0, 2), (0, 2), (0, 1)], 4 * SLOT));
    bench.cache.forget(|_| true);
    assert_eq!((bench.cache.shards(), bench.disk_bytes()), (vec![], 0));
}

#[test]
fn what_is_held_counts_against_the_budget() {
    let bench = Bench { memory: MemoryBudget::new(10 * BLOCK), ..Bench::new(10 * SLOT) };
    let held = bench.open(0).read(blocks(0..8)).unwrap();
    assert_eq!(bench.open(0).read(blocks(0..3)).unwrap_err().status(), Status::TooManyRequests);
    drop(held);
    bench.check(0, blocks(0..3));
}

fn at_once(threads: u64, work: impl Fn(u64) + Sync) {
    let (start, work) = (&Barrier::new(threads as usize), &work);
    thread::scope(|scope| {
        for number in 0..threads {
            scope.spawn(move || {
                start.wait();
                work(number);
            });
        }
    });
}

#[test]
fn readers_of_one_range_fetch_it_once() {
    let bench = Bench::new(10 * SLOT);
    bench.store.is_slow.store(true, SeqCst);
    at_once(8, |number| bench.check(0, blocks(number % 3..4)));
    assert_eq!(bench.asked().iter().map(|(first, end)| end - first).sum::<u64>(), 4);
    bench.store.is_down.store(true, SeqCst);
    at_once(8, |_| assert!(bench.open(0).read(blocks(50..52)).is_err()));
}

#[test]
fn readers_that_take_each_others_slots_get_their_own_bytes() {
    let bench = Bench::new(2 * SLOT);
    at_once(6, |number| {
        for turn in 0..150 {
            bench.check((number % 2) as u32, blocks(turn % 3..turn % 3 + 2));
            if turn % 40 == number {
                bench.cache.clear(|_| true);
            }
        }
    });
    assert!(bench.disk_bytes() <= 2 * SLOT);
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 48, failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn any_reads_are_right_and_stay_within_the_size(
        size in 0..20 * SLOT,
        steps in prop::collection::vec((0..2_u32, 0..=SIZE, 0..4 * BLOCK, 0..8), 1..40),
    ) {
        let bench = Bench::new(size);
        let files = [bench.open(0), bench.open(1)];
        for (number, start, len, mishap) in steps {
            let range = start..SIZE.min(start + len);
            prop_assert!(files[number as usize].read(range.clone()).unwrap() == content(number, range));
            prop_assert!(bench.disk_bytes() <= size);
            match (mishap, bench.files.open(Path::new(PATH))) {
                (0, _) => bench.cache.clear(|it| it == shard(number)),
                (1, Ok(file)) => file.write_at(start % bench.disk_bytes(), &[0xff]).unwrap(),
                _ => {}
            }
        }
    }
}
