//! Which block is in which slot of the cache's file.
//!
//! Room is given out and taken back by the region: the slots of some neighbouring blocks of one file. A large cache has
//! large regions, so that this table stays small.

use lru::LruCache;
use skerry_base::ShardId;

use crate::{FileKey, disk::SLOT};

/// Regions grow to keep their number under this, until one has as many blocks as its mask has bits.
const MOST_REGIONS: u64 = 1 << 18;

pub(crate) struct Regions {
    pub capacity: u64,
    pub blocks_each: u64,
    pub evictions: u64,
    held: LruCache<(FileKey, u64), Region>,
    /// Used again before the file grows.
    free: Vec<u64>,
}

struct Region {
    place: u64,
    /// A bit for each block that has been written.
    present: u64,
}

impl Regions {
    pub fn within(bytes: u64) -> Self {
        let blocks_each = (bytes / SLOT).div_ceil(MOST_REGIONS).clamp(1, u64::BITS.into());
        Self {
            capacity: bytes / SLOT / blocks_each,
            blocks_each,
            evictions: 0,
            held: LruCache::unbounded(),
            free: Vec::new(),
        }
    }

    pub fn used(&self) -> u64 {
        self.held.len() as u64
    }

    /// Whether the block is there. That does not count as a use.
    pub fn has(&self, file: FileKey, block: u64) -> bool {
        let (number, within) = self.split(block);
        self.held.peek(&(file, number)).is_some_and(|region| region.present >> within & 1 == 1)
    }

    /// The slot of a block that is there.
    pub fn find(&mut self, file: FileKey, block: u64) -> Option<u64> {
        let (number, within) = self.split(block);
        let region = self.held.get(&(file, number)).filter(|region| region.present >> within & 1 == 1)?;
        Some(region.place * self.blocks_each + within)
    }

    /// The slot to write a block to, at the cost of the region that has been unused for longest.
    pub fn reserve(&mut self, file: FileKey, block: u64) -> Option<u64> {
        let (number, within) = self.split(block);
        let place = match self.held.get(&(file, number)) {
            Some(region) => region.place,
            None => {
                let place = self.vacate()?;
                self.held.put((file, number), Region { place, present: 0 });
                place
            }
        };
        Some(place * self.blocks_each + within)
    }

    /// Says whether `slot` has the block, unless its region has been given up meanwhile.
    pub fn mark(&mut self, file: FileKey, block: u64, slot: u64, is_present: bool) {
        let ((number, within), place) = (self.split(block), slot / self.blocks_each);
        if let Some(region) = self.held.peek_mut(&(file, number)).filter(|region| region.place == place) {
            region.present = region.present & !(1 << within) | u64::from(is_present) << within;
        }
    }

    pub fn forget(&mut self, is_meant: impl Fn(ShardId) -> bool) {
        let keys = Vec::from_iter(self.held.iter().map(|(key, _)| *key).filter(|(file, _)| is_meant(file.shard)));
        self.free.extend(keys.iter().filter_map(|key| self.held.pop(key)).map(|region| region.place));
        if self.held.is_empty() {
            (self.held, self.free) = (LruCache::unbounded(), Vec::new());
        }
    }

    fn vacate(&mut self) -> Option<u64> {
        self.free.pop().or(Some(self.used()).filter(|next| *next < self.capacity)).or_else(|| {
            let (_, oldest) = self.held.pop_lru()?;
            self.evictions += 1;
            Some(oldest.place)
        })
    }

    fn split(&self, block: u64) -> (u64, u64) {
        (block / self.blocks_each, block % self.blocks_each)
    }
}
