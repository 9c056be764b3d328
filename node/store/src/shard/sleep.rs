//! A frozen shard lets go of its segments. Whatever needs them again opens the newest commit.

use std::collections::BTreeMap;
use std::sync::Arc;

use skerry_mapping::{FieldId, FieldSink, FieldType, Mapping};
use skerry_segment::{Builder, LiveSegment, View};

use super::{Core, Shard, open::open_segments};
use crate::Result;
use crate::commit::Commit;
use crate::directory::Name;
use crate::parts::{Parts, view_of};

/// How many fields a frozen shard keeps the range of.
const OUTLINED_FIELDS: usize = 16;

/// What a frozen shard remembers.
pub(super) struct Asleep {
    contents: Contents,

    /// The least and the greatest value of some fields.
    bounds: Box<[(FieldId, [u64; 2])]>,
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
        if !core.config.lock().is_frozen {
            return core.call(|| Ok(()));
        }
        self.refresh()?;
        self.flush()?;
        let Some(_alone) = core.calls.try_write() else { return Ok(()) };
        core.check()?;
        let (newest, (view, shown)) = (core.retention.lock().newest.clone(), core.refreshed.lock().clone());
        let names = Vec::from_iter(core.parts.lock().segments().map(|snapshot| Name::Segment(snapshot.file.number)));
        let is_committed =
            names.into_iter().chain([Name::Commit(newest.generation)]).eq(newest.files.iter().map(|file| file.0));
        if is_committed && [newest.index, shown] == [self.last_index(); 2] && !core.is_asleep() {
            let mapping = Arc::clone(&core.config.lock().mapping);
            *core.asleep.lock() =
                Some(Box::new(Asleep { contents: Contents::of(&view), bounds: bounds(&view, &mapping) }));
            *core.parts.lock() = Parts::default();
            core.refreshed.lock().0 = View::default();
            if core.log.is_open_and_synced() {
                core.log.close();
            }
        }
        Ok(())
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

    pub(super) fn wake(&self) -> Result<()> {
        if self.is_asleep() {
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
        // A flush would take the commit's files away.
        let _upkeep = self.upkeep.lock();
        Ok(view_of(self.parts_of_commit()?.segments()))
    }

    pub(super) fn contents(&self) -> Contents {
        let asleep = self.asleep.lock();
        asleep.as_ref().map_or_else(|| Contents::of(&self.refreshed.lock().0), |asleep| asleep.contents)
    }

    fn parts_of_commit(&self) -> Result<Parts> {
        let generation = self.retention.lock().newest.generation;
        open_segments(&self.stores, &self.directory, &Commit::read(&self.directory, generation)?)
    }
}

impl Contents {
    fn of(view: &View) -> Self {
        Self { docs: view.live_count(), deleted: view.deleted_count(), segments: view.segments().len() as u64 }
    }
}

/// Dates come first, since most searches of old data are for a time.
fn bounds(view: &View, mapping: &Mapping) -> Box<[(FieldId, [u64; 2])]> {
    let mut bounds = BTreeMap::<FieldId, [u64; 2]>::new();
    for (field, min, max) in view.segments().iter().flat_map(|part| part.segment.number_bounds()) {
        bounds.entry(field).and_modify(|known| *known = [known[0].min(min), known[1].max(max)]).or_insert([min, max]);
    }
    let mut fields = mapping.fields();
    fields.retain(|field| bounds.contains_key(&field.id));
    fields.sort_by_key(|field| {
        (field.name != "@timestamp", !matches!(field.kind, FieldType::Date(_) | FieldType::DateNanos(_)))
    });
    fields.iter().take(OUTLINED_FIELDS).map(|field| (field.id, bounds[&field.id])).collect()
}
