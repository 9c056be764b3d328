//! The work of a step that lies outside the cluster state.

use std::{collections::BTreeMap, slice, sync::Arc};

use skerry_actions::{Expression, Permit, RolloverRequest, ShardFailure, Timeouts, Waits, errands::Merge};
use skerry_base::{Result, settings::Changes};
use skerry_rewrite::{Resize, ResizeKind};
use skerry_snapshot::Mount;
use skerry_state::{
    ActiveShards, Condition, Index, MountKind, OwnSnapshot, Selection, Shrinking, SnapshotOptions,
    index_settings::SHARDS,
};
use skerry_store::MergeGoal;
use tokio::time::Instant;

use crate::{Effect, LifecycleError, Lifecycles, PATIENCE, advance::Outcome, decide::change};

impl Lifecycles {
    /// It may be dropped at any point, and may run beside the same effect on a deposed master.
    pub(crate) async fn perform(&self, index: &Arc<Index>, effect: Effect) -> Result<Outcome> {
        match effect {
            Effect::Rollover { target, conditions, spares_empty } => {
                let has_rolled = self.roll(index, target, &conditions, spares_empty).await?;
                return Ok(if has_rolled { Outcome::Done } else { Outcome::NotYet });
            }
            Effect::Weigh(shrinking) => {
                if self.rewrites.shards_after(index, &resize(&shrinking)).await? == index.settings.shards {
                    return Ok(Outcome::Needless);
                }
            }
            Effect::Unfollow => {
                self.follows.unfollow_when_level(index).await?;
                // The step that waited for this has yet to do its own work.
                return Ok(Outcome::NotYet);
            }
            Effect::Drain => {
                let stopped = self.actions.drain(vec![Arc::clone(index)], Timeouts::default()).await;
                first_error(stopped.into_iter().flat_map(|(_, failures)| failures))?;
            }
            Effect::Shrink { heir, shrinking } => self.rewrites.shrink_aside(index, heir, resize(&shrinking)).await?,
            Effect::Merge { segments, only_primaries } => self.merge(index, segments, only_primaries).await?,
            Effect::Snapshot(snapshot) => return self.take(index, &snapshot).await,
            Effect::Mount { heir: (uuid, name), snapshot, index, kind, settings } => {
                let mount = Mount {
                    repository: snapshot.repository,
                    snapshot: snapshot.name,
                    index: index.to_string(),
                    renamed: Some(name.to_string()),
                    is_partial: kind == MountKind::SharedCache,
                    settings,
                };
                self.snapshots.mount_aside(mount, uuid, Instant::now() + PATIENCE).await?;
            }
            Effect::Inspect(OwnSnapshot { repository, name }) => {
                let entries = self.snapshots.finished(&repository, PATIENCE).await?;
                if !entries.iter().any(|entry| entry.name == name && has_whole(entry, index)) {
                    return Ok(Outcome::NotYet);
                }
            }
        }
        Ok(Outcome::Done)
    }

    /// Rolls `target` over from `index` if that is due, and says whether it was.
    pub(crate) async fn roll(
        &self,
        index: &Index,
        target: String,
        conditions: &BTreeMap<String, String>,
        spares_empty: bool,
    ) -> Result<bool> {
        // An index that no one searches stops refreshing, and its count of documents would stand still.
        if !index.is_closed && index.settings.refresh_interval.is_some() {
            self.actions.refresh(&Expression::of([&*index.name])).await?;
        }
        let conditions = Condition::all(conditions.iter().map(|(name, value)| (name.as_str(), value.as_str())))?;
        let only_from = Some(index.name.clone());
        let request = RolloverRequest { target, conditions, only_from, spares_empty, ..RolloverRequest::default() };
        let waits = Waits { active_shards: Some(ActiveShards::AtLeast(0)), ..Waits::default() };
        Ok(self.actions.rollover(&request, waits, &Permit::UNLIMITED).await?.done.is_some())
    }

    async fn merge(&self, index: &Arc<Index>, segments: u32, only_primaries: bool) -> Result<()> {
        let description = format!("Force-merge indices [{}], maxSegments[{segments}], for its policy", index.name);
        let task = self.actions.begin_task("indices:admin/forcemerge", None, true, move || description.clone());
        let merge = Merge {
            goal: MergeGoal::Segments(segments as usize),
            flush: true,
            parent: task.task_id(),
            opaque_id: None,
        };
        let state = self.cluster().state();
        let work = async {
            first_error(self.actions.visit(&state, slice::from_ref(index), only_primaries, merge).await.counts.failures)
        };
        task.run(work).await
    }

    /// An earlier master may have begun the snapshot, or finished it.
    async fn take(&self, index: &Index, OwnSnapshot { repository, name }: &OwnSnapshot) -> Result<Outcome> {
        let state = self.cluster().state();
        let running =
            state.backups.snapshots().find(|(_, job, work)| job.repository == *repository && work.name == *name);
        let entry = if let Some((id, ..)) = running {
            self.snapshots.completed(repository, id, PATIENCE).await?
        } else if let Some(entry) =
            self.snapshots.finished(repository, PATIENCE).await?.into_iter().find(|it| it.name == *name)
        {
            entry
        } else {
            let indices = Selection::of(vec![index.name.to_string()]);
            let options = SnapshotOptions {
                indices,
                include_global_state: false,
                include_security: false,
                ..SnapshotOptions::default()
            };
            let id = self.snapshots.begin(repository, name, options, PATIENCE).await?;
            self.snapshots.completed(repository, id, PATIENCE).await?
        };
        Ok(match has_whole(&entry, index) {
            true => Outcome::Done,
            false => Outcome::Spoilt(LifecycleError::PartialSnapshot(name.clone()).into()),
        })
    }
}

fn has_whole(entry: &skerry_snapshot::Entry, index: &Index) -> bool {
    entry.indices.contains(&index.name) && entry.failures.iter().all(|failure| failure.index != index.name)
}

fn resize(shrinking: &Shrinking) -> Resize {
    Resize {
        kind: ResizeKind::Shrink,
        settings: Changes::from_iter(shrinking.shards.map(|shards| change(SHARDS.name, Some(shards)))),
        aliases: BTreeMap::new(),
        max_primary_bytes: shrinking.max_primary_size.as_ref().map(|(_, bytes)| *bytes),
    }
}

fn first_error(failures: impl IntoIterator<Item = ShardFailure>) -> Result<()> {
    failures.into_iter().next().map_or(Ok(()), |failure| Err(failure.error))
}
