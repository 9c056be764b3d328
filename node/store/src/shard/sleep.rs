//! A frozen shard lets go of its segments. Whatever needs them again opens the newest commit.
//!
//! A shard that has only stubs never wakes: each reader opens the commit for itself.

use std::collections::BTreeMap;
use std::num::NonZeroU64;
use std::sync::Arc;

use skerry_mapping::{FieldId, FieldSink, FieldType, Mapping, TIMESTAMP};
use skerry_segment::{Builder, LiveDocs, LiveSegment, View};

use super::{Core, Shard, open::open_segments};
use crate::commit::Commit;
use crate::directory::Directory;
use crate::parts::{Parts, Snapshot, view_of};
use crate::segment_file::SegmentFile;
use crate::{Result, StoreError, stubs};

/// How many fields a frozen shard keeps the range of.
const OUTLINED_FIELDS: usize = 16;

/// What a frozen shard remembers.
pub(super) struct Asleep {
    contents: Contents,

    /// The least and the greatest value of some fields.
    bounds: Box<[(FieldId, [u64; 2])]>,
    /// The size of the file of stubs, if it has that in place of segments.
    stubs_bytes: Option<NonZeroU64>,
}

impl Asleep {
    /// It reads nothing but the shard's own directory.
    pub(super) fn of_stubs(directory: &Directory, commit: &Commit, mapping: &Mapping) -> Result<Self> {
        let (stubs, bytes) = stubs::read(directory, commit)?;
        let sum = |count: fn(&LiveDocs) -> u32| commit.segments.iter().map(|it| u64::from(count(&it.live))).sum();
        let contents = Contents {
            docs: sum(LiveDocs::live_count),
            deleted: sum(LiveDocs::deleted_count),
            segments: stubs.len() as u64,
        };
        let each = stubs.iter().map(|stub| stub.tail.number_bounds()).collect::<Result<Vec<_>, _>>()?;
        Ok(Self { contents, bounds: bounds(each.into_iter().flatten(), mapping), stubs_bytes: NonZeroU64::new(bytes) })
    }
}

/// What searches see, in numbers.
#[derive(Clone, Copy)]
pub(super) struct Contents {
    pub docs: u64,
    pub deleted: u64,
    pub segments: u64,
}

impl Shard {
    /// Commits a frozen shard and closes its segments, unless it is in use. Opens those of one that is frozen no more.
    pub fn freeze_or_thaw(&self) -> Result<()> {
        let core = &self.0;
        if self.is_remote() {
            return Ok(());
        }
        if !core.config.lock().is_frozen {
            return core.call(|| Ok(()));
        }
        self.refresh()?;
        self.flush()?;
        let Some(_alone) = core.calls.try_write() else { return Ok(()) };
        core.check()?;
        let (newest, (view, shown)) = (core.retention.lock().newest.clone(), core.refreshed.lock().clone());
        let is_committed = newest.consists_of(core.parts.lock().segments().map(|snapshot| snapshot.file.number));
        if is_committed && [newest.index, shown] == [self.last_index(); 2] && !core.is_asleep() {
            let mapping = Arc::clone(&core.config.lock().mapping);
            let bounds = bounds(view.segments().iter().flat_map(|part| part.segment.number_bounds()), &mapping);
            *core.asleep.lock() = Some(Box::new(Asleep { contents: Contents::of(&view), bounds, stubs_bytes: None }));
            *core.parts.lock() = Parts::default();
            core.refreshed.lock().0 = View::default();
            if core.log.is_open_and_synced() {
                core.log.close();
            }
        }
        Ok(())
    }

    /// Whether its segments are kept elsewhere.
    pub fn is_remote(&self) -> bool {
        self.0.stubs_bytes().is_some()
    }

    /// For a frozen shard: two made-up documents, with the least and the greatest value of some fields.
    pub fn outline(&self) -> Result<Option<View>> {
        let Some(bounds) = self.0.asleep.lock().as_ref().map(|asleep| asleep.bounds.clone()) else { return Ok(None) };
        let mut builder = Builder::new();
        for (end, id) in ["least", "greatest"].into_iter().enumerate() {
            bounds.iter().for_each(|(field, bounds)| builder.number(*field, bounds[end]));
            builder.finish_document(id, None, b"{}")?;
        }
        Ok(Some(View::new(vec![LiveSegment::new(self.0.stores.opener.open(Arc::new(builder.finish()?))?)])))
    }
}

impl Core {
    pub(super) fn is_asleep(&self) -> bool {
        self.asleep.lock().is_some()
    }

    pub(crate) fn stubs_bytes(&self) -> Option<u64> {
        self.asleep.lock().as_ref()?.stubs_bytes.map(NonZeroU64::get)
    }

    pub(super) fn wake(&self) -> Result<()> {
        if self.is_asleep() {
            if self.stubs_bytes().is_some() {
                return Err(StoreError::Mounted);
            }
            // The disk is waited for outside the lock that searches take on their way.
            let _upkeep = self.upkeep.lock();
            let parts = self.parts_of_commit()?;
            let mut asleep = self.asleep.lock();
            if asleep.take().is_some() {
                self.refreshed.lock().0 = view_of(parts.segments());
                *self.parts.lock() = parts;
            }
        }
        Ok(())
    }

    pub(super) fn view_of_commit(&self) -> Result<View> {
        // A flush would take the commit's files away. Stubs stay, and opening theirs may wait for a repository.
        let _upkeep = self.stubs_bytes().is_none().then(|| self.upkeep.lock());
        Ok(view_of(self.parts_of_commit()?.segments()))
    }

    /// Gives `look` the shard's segments, which a frozen shard wakes for.
    pub(super) fn with_segments<T>(&self, look: impl FnOnce(Vec<Snapshot>) -> Result<T>) -> Result<T> {
        if self.stubs_bytes().is_some() {
            return self.call_asleep(|| look(self.parts_of_commit()?.segments().collect()));
        }
        self.call(|| {
            let segments = self.parts.lock().segments().collect();
            look(segments)
        })
    }

    pub(super) fn contents(&self) -> Contents {
        let asleep = self.asleep.lock();
        asleep.as_ref().map_or_else(|| Contents::of(&self.refreshed.lock().0), |asleep| asleep.contents)
    }

    fn parts_of_commit(&self) -> Result<Parts> {
        let generation = self.retention.lock().newest.generation;
        let (commit, opener) = (Commit::read(&self.directory, generation)?, &self.stores.opener);
        if self.stubs_bytes().is_none() {
            return open_segments(&commit, |number| SegmentFile::open(&self.directory, opener, number));
        }
        let mut stubs = stubs::read(&self.directory, &commit)?.0.into_iter();
        open_segments(&commit, |number| {
            let stub = stubs.next().ok_or_else(|| StoreError::Damaged(format!("segment [{number}] has no stub")))?;
            Ok(SegmentFile::durable(number, opener.open(self.stores.open_remote(stub)?)?))
        })
    }
}

impl Contents {
    fn of(view: &View) -> Self {
        Self { docs: view.live_count(), deleted: view.deleted_count(), segments: view.segments().len() as u64 }
    }
}

/// Dates come first, since most searches of old data are for a time.
fn bounds(of_segments: impl Iterator<Item = (FieldId, u64, u64)>, mapping: &Mapping) -> Box<[(FieldId, [u64; 2])]> {
    let mut bounds = BTreeMap::<FieldId, [u64; 2]>::new();
    for (field, min, max) in of_segments {
        bounds.entry(field).and_modify(|known| *known = [known[0].min(min), known[1].max(max)]).or_insert([min, max]);
    }
    let mut fields = mapping.fields();
    fields.retain(|field| bounds.contains_key(&field.id));
    fields.sort_by_key(|field| {
        (field.name != TIMESTAMP, !matches!(field.kind, FieldType::Date(_) | FieldType::DateNanos(_)))
    });
    fields.iter().take(OUTLINED_FIELDS).map(|field| (field.id, bounds[&field.id])).collect()
}
