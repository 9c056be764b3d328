//! Reading any range of a file through the cache.

use std::{collections::VecDeque, ops::Range, sync::Arc};

use bytes::Bytes;
use parking_lot::Mutex;
use skerry_base::{Error, MemoryBudget, Reservation, Result, ShardId};

use crate::{BLOCK, SharedCache};

/// A search goes back and forth between a few places, such as a dictionary and its postings.
const RECENT_BLOCKS: usize = 3;

/// Names a file whose bytes never change.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct FileKey {
    pub shard: ShardId,
    pub number: u64,
}

/// Where one file's bytes come from.
pub trait Source: Send + Sync {
    /// The length in bytes.
    fn size(&self) -> u64;

    /// Whole blocks, of which only the file's last may be short. They are kept, so they must have been checked.
    fn fetch(&self, range: Range<u64>) -> Result<Bytes>;
}

/// An open file. What it reads counts against a budget for as long as it is held.
pub struct CachedFile<S> {
    cache: Arc<SharedCache>,
    key: FileKey,
    source: S,
    memory: Arc<MemoryBudget>,
    /// The newest is first. Without them, each small read would load and check a whole block.
    recent: Mutex<VecDeque<(u64, Bytes)>>,
}

struct Held {
    bytes: Vec<u8>,
    _reservation: Reservation,
}

impl AsRef<[u8]> for Held {
    fn as_ref(&self) -> &[u8] {
        &self.bytes
    }
}

impl<S: Source> CachedFile<S> {
    /// Nothing is read yet.
    pub fn new(cache: Arc<SharedCache>, key: FileKey, source: S, memory: Arc<MemoryBudget>) -> Self {
        Self { cache, key, source, memory, recent: Mutex::default() }
    }

    /// Its source.
    pub fn source(&self) -> &S {
        &self.source
    }

    /// The bytes in `range`.
    pub fn read(&self, range: Range<u64>) -> Result<Bytes> {
        if range.start > range.end || range.end > self.source.size() {
            return Err(Error::internal(format!("bytes [{range:?}] lie outside a file of {}", self.key.shard)));
        }
        let (mut held, mut at) = (self.room_for(range.end - range.start)?, range.start);
        while at < range.end {
            let (first, end) = (at / BLOCK, range.end.div_ceil(BLOCK));
            let blocks = match self.recall(first) {
                Some(block) => block,
                None => self.remember(first, end - 1, self.cache.blocks(self.key, first..end, &self.source)?),
            };
            let part = &blocks[(at % BLOCK) as usize..blocks.len().min((range.end - first * BLOCK) as usize)];
            held.bytes.extend_from_slice(part);
            at += part.len() as u64;
        }
        Ok(Bytes::from_owner(held))
    }

    fn recall(&self, block: u64) -> Option<Bytes> {
        let mut recent = self.recent.lock();
        let place = recent.iter().position(|(known, _)| *known == block)?;
        recent.make_contiguous()[..=place].rotate_right(1);
        recent.front().map(|(_, bytes)| bytes.clone())
    }

    /// Keeps block `last`, if it is among `blocks` and there is memory to spare.
    fn remember(&self, first: u64, last: u64, blocks: Bytes) -> Bytes {
        if let Some(block) = blocks.chunks(BLOCK as usize).nth((last - first) as usize)
            && let Ok(mut held) = self.room_for(block.len() as u64)
        {
            held.bytes.extend_from_slice(block);
            let mut recent = self.recent.lock();
            recent.truncate(RECENT_BLOCKS - 1);
            recent.push_front((last, Bytes::from_owner(held)));
        }
        blocks
    }

    fn room_for(&self, len: u64) -> Result<Held> {
        Ok(Held { _reservation: self.memory.reserve(len)?, bytes: Vec::with_capacity(len as usize) })
    }
}
