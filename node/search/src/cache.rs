//! A node's caches: the answers of shards, and the matches of filters in segments.
//!
//! Nothing is ever invalidated. A key names the very view or segment, and the very state of its index, and these never change.

use std::{
    any::Any,
    hash::{Hash, Hasher},
    sync::{Arc, Weak},
};

use lru::LruCache;
use parking_lot::Mutex;
use serde::Serialize;
use skerry_base::{
    MemoryBudget, Reservation,
    activity::{Count, Meter},
};
use skerry_segment::Mask;
use xxhash_rust::xxh3::xxh3_64;

use crate::{QueryResult, Result, SearchRequest, ShardContext};

/// How many recent filters have their uses counted.
const COUNTED_FILTERS: usize = 256;
/// A filter is worked out for whole segments from this use on, since that costs more than one search does.
const USES_TO_CACHE: u32 = 3;
/// About what an entry takes beside its bytes, with what its weak references keep.
const ENTRY_BYTES: usize = 1024;

/// Something that never changes. While this exists, nothing else can get its address.
pub type Identity = Weak<dyn Any + Send + Sync>;

/// Both caches.
pub struct Caches {
    answers: Mutex<Bounded<u8>>,
    filters: Mutex<Bounded<Mask>>,
    uses: Mutex<LruCache<u64, u32>>,
    memory: Arc<MemoryBudget>,
}

/// What a search of one index may use of them.
#[derive(Clone)]
pub struct Caching {
    pub caches: Arc<Caches>,
    /// Whatever holds the index's mapping and settings.
    pub index: Identity,
    /// `index.requests.cache.enable`.
    pub answers: bool,
    /// `index.queries.cache.enabled`.
    pub filters: bool,
    /// That of the copy, which is told what the caches do for it.
    pub meter: Meter,
}

pub(crate) struct Key {
    of: [Identity; 2],
    question: Arc<[u8]>,
}

/// It drops what was used longest ago.
struct Bounded<T> {
    entries: LruCache<Key, (Arc<[T]>, Meter)>,
    bytes: usize,
    /// `bytes`, in the node's budget.
    counted: Reservation,
    limit: usize,
    counts: Counts,
}

/// What one cache counts under.
struct Counts {
    hits: Count,
    misses: Count,
    evictions: Count,
    bytes: Count,
    /// The entries there are, and all there have been.
    entries: Option<[Count; 2]>,
}

const ANSWERS: Counts = Counts {
    hits: Count::AnswerHits,
    misses: Count::AnswerMisses,
    evictions: Count::AnswerEvictions,
    bytes: Count::AnswerBytes,
    entries: None,
};
const FILTERS: Counts = Counts {
    hits: Count::FilterHits,
    misses: Count::FilterMisses,
    evictions: Count::FilterEvictions,
    bytes: Count::FilterBytes,
    entries: Some([Count::FilterEntries, Count::FiltersCached]),
};

impl Caches {
    /// Caches of at most so many bytes each, which count in `memory`.
    pub fn new(answer_bytes: u64, filter_bytes: u64, memory: &Arc<MemoryBudget>) -> Arc<Self> {
        let uses = Mutex::new(LruCache::unbounded());
        Arc::new(Self {
            answers: Bounded::new(answer_bytes, ANSWERS, memory),
            filters: Bounded::new(filter_bytes, FILTERS, memory),
            uses,
            memory: Arc::clone(memory),
        })
    }

    /// Room for term numbers that a view is to keep. Nothing evicts them, so they must leave most of the budget free.
    pub(crate) fn room_to_keep(&self, bytes: u64) -> Option<Reservation> {
        let fits = self.memory.used().saturating_add(bytes) <= self.memory.limit() / 3;
        (fits || bytes == 0).then(|| self.memory.reserve(bytes).ok())?
    }

    /// Frees what is about views, segments and indices that are gone.
    pub fn sweep(&self) {
        let is_gone = |key: &Key, _: &Meter| key.of.iter().any(|it| it.strong_count() == 0);
        self.answers.lock().remove(is_gone);
        self.filters.lock().remove(is_gone);
    }

    /// Frees the answers of the copy that has `meter`.
    pub fn forget_answers(&self, meter: &Meter) {
        self.answers.lock().remove(|_, own| own.is(meter));
    }

    /// Frees the matches of its filters.
    pub fn forget_filters(&self, meter: &Meter) {
        self.filters.lock().remove(|_, own| own.is(meter));
    }

    /// The bytes of answers, and those of filters.
    pub fn bytes(&self) -> (usize, usize) {
        let answers = self.answers.lock().bytes;
        (answers, self.filters.lock().bytes)
    }
}

impl Caching {
    /// Counts a use of a filter, and gives it as a part of a key if it is in use enough.
    pub(crate) fn frequent(&self, filter: &impl Serialize) -> Option<Arc<[u8]>> {
        let (question, mut uses) = (postcard::to_stdvec(filter).ok()?, self.caches.uses.lock());
        let count = uses.get_or_insert_mut(xxh3_64(&question), || 0);
        *count = USES_TO_CACHE.min(*count + 1);
        let is_frequent = *count == USES_TO_CACHE;
        if uses.len() > COUNTED_FILTERS {
            uses.pop_lru();
        }
        is_frequent.then(|| question.into())
    }

    /// The matches of a filter in a segment, by window.
    pub(crate) fn matches(
        &self,
        segment: Identity,
        filter: &Arc<[u8]>,
        find: impl FnOnce() -> Result<Vec<Mask>>,
    ) -> Result<Arc<[Mask]>> {
        let key = Key { of: [segment, self.index.clone()], question: Arc::clone(filter) };
        if let Some(known) = self.caches.filters.lock().get(&key, &self.meter) {
            return Ok(known);
        }
        find().map(Arc::from).inspect(|found| self.caches.filters.lock().put(key, Arc::clone(found), &self.meter))
    }
}

/// The result of `run`, or of an earlier one. As in Elasticsearch, only searches without hits are kept unless they ask.
pub(crate) fn answer(
    context: &ShardContext,
    request: &SearchRequest,
    run: impl FnOnce() -> Result<QueryResult>,
) -> Result<QueryResult> {
    let is_wanted = |caching: &&Caching| request.is_cached.unwrap_or(caching.answers && request.size == 0);
    let Some(caching) = context.caching.as_ref().filter(|_| !request.is_scroll && !request.profile).filter(is_wanted)
    else {
        return run();
    };
    let Ok(question) = postcard::to_stdvec(&(request, context.boost, context.place, context.allows_expensive)) else {
        return run();
    };
    let key = Key { of: [context.view.identity(), caching.index.clone()], question: question.into() };
    let known = caching.caches.answers.lock().get(&key, &caching.meter);
    if let Some(result) = known.and_then(|bytes| postcard::from_bytes(&bytes).ok()) {
        return Ok(result);
    }
    let (reads, result) = (context.now.reads(), run()?);
    if context.now.reads() == reads
        && !result.timed_out
        && let Ok(bytes) = postcard::to_stdvec(&result)
    {
        caching.caches.answers.lock().put(key, bytes.into(), &caching.meter);
    }
    Ok(result)
}

impl<T> Bounded<T> {
    fn new(limit: u64, counts: Counts, memory: &Arc<MemoryBudget>) -> Mutex<Self> {
        Mutex::new(Self {
            entries: LruCache::unbounded(),
            bytes: 0,
            counted: memory.count(0),
            counts,
            limit: limit.try_into().unwrap_or(usize::MAX),
        })
    }

    fn size(key: &Key, value: &[T]) -> usize {
        ENTRY_BYTES + key.question.len() + size_of_val(value)
    }

    fn get(&mut self, key: &Key, meter: &Meter) -> Option<Arc<[T]>> {
        let found = self.entries.get(key).map(|(value, _)| Arc::clone(value));
        meter.raise(if found.is_some() { self.counts.hits } else { self.counts.misses }, 1);
        found
    }

    /// One that would push out a quarter of the rest is not kept.
    fn put(&mut self, key: Key, value: Arc<[T]>, meter: &Meter) {
        let size = Self::size(&key, &value);
        if size > self.limit / 4 || self.entries.contains(&key) {
            return;
        }
        self.entries.put(key, (value, meter.clone()));
        self.bytes += size;
        self.counted.set(self.bytes as u64);
        meter.raise(self.counts.bytes, size as u64);
        self.counts.entries.into_iter().flatten().for_each(|count| meter.raise(count, 1));
        while self.bytes > self.limit
            && let Some((key, (value, meter))) = self.entries.pop_lru()
        {
            meter.raise(self.counts.evictions, 1);
            self.note_gone(&key, &value, &meter);
        }
    }

    fn remove(&mut self, is_meant: impl Fn(&Key, &Meter) -> bool) {
        let meant = self.entries.iter().filter(|(key, (_, meter))| is_meant(key, meter));
        for key in Vec::from_iter(meant.map(|(key, _)| Key { of: key.of.clone(), question: Arc::clone(&key.question) }))
        {
            if let Some((value, meter)) = self.entries.pop(&key) {
                self.note_gone(&key, &value, &meter);
            }
        }
    }

    fn note_gone(&mut self, key: &Key, value: &[T], meter: &Meter) {
        let size = Self::size(key, value);
        self.bytes -= size;
        self.counted.set(self.bytes as u64);
        meter.lower(self.counts.bytes, size as u64);
        self.counts.entries.inspect(|[held, _]| meter.lower(*held, 1));
    }
}

impl Key {
    fn parts(&self) -> ([usize; 2], &[u8]) {
        (self.of.each_ref().map(|it| it.as_ptr().addr()), &self.question)
    }
}

impl PartialEq for Key {
    fn eq(&self, other: &Self) -> bool {
        self.parts() == other.parts()
    }
}

impl Eq for Key {}

impl Hash for Key {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.parts().hash(state);
    }
}

impl std::fmt::Debug for Caching {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Caching").field("answers", &self.answers).field("filters", &self.filters).finish()
    }
}
