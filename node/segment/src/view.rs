//! A shard at one point in time.

use std::{
    any::Any,
    collections::BTreeMap,
    sync::{Arc, Weak},
};

use parking_lot::Mutex;
use skerry_base::Reservation;
use skerry_mapping::FieldId;

use crate::{LiveDocs, Ordinals, Result, Segment};

/// A segment with its live documents.
#[derive(Clone, Debug)]
pub struct LiveSegment {
    pub segment: Arc<Segment>,
    pub live: LiveDocs,
}

impl LiveSegment {
    /// A segment with no deletes.
    pub fn new(segment: Arc<Segment>) -> Self {
        Self { live: LiveDocs::of(&segment), segment }
    }
}

/// Segments in order. It never changes, and a clone is cheap.
#[derive(Clone, Debug, Default)]
pub struct View(Arc<Shared>);

#[derive(Debug, Default)]
struct Shared {
    segments: Vec<LiveSegment>,
    ordinals: Mutex<BTreeMap<FieldId, KeptOrdinals>>,
}

/// With their place in the memory budget, if they have one.
type KeptOrdinals = (Arc<Ordinals>, Option<Reservation>);

impl View {
    /// A view of these segments. Their order is the order of `_doc`, and breaks ties between hits.
    pub fn new(segments: Vec<LiveSegment>) -> Self {
        Self(Arc::new(Shared { segments, ordinals: Mutex::default() }))
    }

    /// What tells this view and its clones from any other, without keeping its segments.
    pub fn identity(&self) -> Weak<dyn Any + Send + Sync> {
        Arc::downgrade(&self.0) as _
    }

    /// The segments.
    pub fn segments(&self) -> &[LiveSegment] {
        &self.0.segments
    }

    /// Whether reading it may wait for a repository.
    pub fn is_remote(&self) -> bool {
        self.segments().first().is_some_and(|part| part.segment.is_remote())
    }

    /// The same documents, with nothing of their segments opened or worked out.
    pub fn afresh(&self) -> Result<Self> {
        let afresh = |part: &LiveSegment| Ok(LiveSegment { segment: part.segment.afresh()?, live: part.live.clone() });
        self.segments().iter().map(afresh).collect::<Result<_>>().map(Self::new)
    }

    /// The number of live documents, with those of nested objects.
    pub fn live_count(&self) -> u64 {
        self.segments().iter().map(|part| u64::from(part.live.live_count())).sum()
    }

    /// The number of deleted documents that the segments still hold.
    pub fn deleted_count(&self) -> u64 {
        self.segments().iter().map(|part| u64::from(part.live.deleted_count())).sum()
    }

    /// One numbering of a keyword field's terms. The first call reads every term; the view keeps the result.
    pub fn ordinals(&self, field: FieldId) -> Result<Arc<Ordinals>> {
        self.known_ordinals(field).map_or_else(|| self.keep_ordinals(field, None), Ok)
    }

    /// That numbering, if the view has it already.
    pub fn known_ordinals(&self, field: FieldId) -> Option<Arc<Ordinals>> {
        self.0.ordinals.lock().get(&field).map(|(known, _)| Arc::clone(known))
    }

    /// Works it out, and holds `memory` for as long as the view keeps it.
    pub fn keep_ordinals(&self, field: FieldId, memory: Option<Reservation>) -> Result<Arc<Ordinals>> {
        let built = Arc::new(Ordinals::build(self, field)?);
        Ok(Arc::clone(&self.0.ordinals.lock().entry(field).or_insert((built, memory)).0))
    }

    /// The memory of what has been worked out for sorts and aggregations, by field.
    pub fn fielddata_bytes(&self) -> BTreeMap<FieldId, u64> {
        let mut all = BTreeMap::from_iter(
            self.0.ordinals.lock().iter().map(|(field, (ordinals, _))| (*field, ordinals.memory_bytes())),
        );
        for (field, bytes) in self.segments().iter().flat_map(|part| part.segment.uninverted_bytes()) {
            *all.entry(field).or_default() += bytes;
        }
        all
    }

    /// The live document with this id: its segment's place in the view, and its number there.
    pub fn find(&self, id: &str) -> Result<Option<(usize, u32)>> {
        for (index, part) in self.segments().iter().enumerate().rev() {
            if let Some(doc) = part.segment.find(id, &part.live)? {
                return Ok(Some((index, doc)));
            }
        }
        Ok(None)
    }
}
