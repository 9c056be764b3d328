//! A shard's segments and their parts, for those who look after it.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use skerry_base::{Format, activity::Activity};
use skerry_mapping::FieldId;
use skerry_segment::{LiveSegment, Memory, Usage, View};

use super::{Age, Shard};
use crate::directory::Name;
use crate::parts::{Snapshot, view_of};
use crate::{Result, Stats};

/// One segment.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct SegmentInfo {
    pub number: u64,
    pub docs: u64,
    pub deleted: u64,
    pub bytes: u64,
    pub memory: Memory,
    pub is_committed: bool,
    pub is_searched: bool,
    pub format: Format,
    pub is_tight: bool,
    pub age: Age,
}

/// All that is measured of a copy. A frozen shard is not opened for it, and so shows no memory and no usage.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Detail {
    pub stats: Stats,
    pub activity: Activity,
    pub memory: Memory,
    pub usage: Usage,
    pub fielddata_bytes: BTreeMap<FieldId, u64>,
    /// The newest commit's generation and checksum.
    pub commit: (u64, u32),
}

impl Shard {
    /// Its segments, oldest first.
    pub fn segments(&self) -> Result<Vec<SegmentInfo>> {
        self.0.with_segments(|segments| {
            let view = self.open_view().unwrap_or_else(|| view_of(segments.iter().cloned()));
            let (style, commit) = (self.0.style(), self.0.retention.lock().newest.clone());
            let describe = |Snapshot { file, live }| {
                let (segment, shown) =
                    (&file.segment, view.segments().iter().find(|part| Arc::ptr_eq(&part.segment, &file.segment)));
                let live = shown.map_or(&live, |part| &part.live);
                SegmentInfo {
                    number: file.number,
                    docs: live.live_count().into(),
                    deleted: live.deleted_count().into(),
                    bytes: segment.size_bytes(),
                    memory: segment.memory(),
                    is_committed: commit.holds(Name::Segment(file.number)),
                    is_searched: shown.is_some(),
                    format: segment.format(),
                    is_tight: segment.is_tight(),
                    age: Age::of(segment, &style),
                }
            };
            Ok(segments.into_iter().map(describe).collect())
        })
    }

    /// What its segments take of the disk, by field.
    pub fn usage(&self) -> Result<Usage> {
        self.0.with_segments(|segments| Ok(usage_of(&segments)))
    }

    /// Its figures. They include the usage only `with_usage`, since that reads each segment's table.
    pub fn detail(&self, with_usage: bool) -> Detail {
        let (view, mut memory) = (self.open_view().unwrap_or_default(), Memory::default());
        view.segments().iter().for_each(|part| memory += part.segment.memory());
        let commit = {
            let newest = &self.0.retention.lock().newest;
            (newest.generation, newest.checksum)
        };
        let usage = if with_usage { self.open_usage() } else { Usage::default() };
        Detail {
            stats: self.stats(),
            activity: self.0.meter.read(),
            memory,
            usage,
            fielddata_bytes: view.fielddata_bytes(),
            commit,
        }
    }

    /// Frees what sorts and aggregations have worked out, once no search uses it.
    pub fn forget_fielddata(&self) -> Result<()> {
        let core = &self.0;
        core.call_asleep(|| {
            let _upkeep = core.upkeep.lock();
            let Some(view) = self.open_view().filter(|view| !view.fielddata_bytes().is_empty()) else { return Ok(()) };
            let afresh = |LiveSegment { segment: old, live }: &LiveSegment| {
                let segment = old.afresh()?;
                core.parts.lock().swap(old, &segment);
                Ok(LiveSegment { segment, live: live.clone() })
            };
            let segments = view.segments().iter().map(afresh).collect::<Result<_>>()?;
            core.refreshed.lock().0 = View::new(segments);
            Ok(())
        })
    }

    fn open_usage(&self) -> Usage {
        let segments = Vec::from_iter(self.0.parts.lock().segments());
        usage_of(&segments)
    }
}

fn usage_of(segments: &[Snapshot]) -> Usage {
    let mut usage = Usage::default();
    segments.iter().for_each(|snapshot| usage += &snapshot.file.segment.usage());
    usage
}
