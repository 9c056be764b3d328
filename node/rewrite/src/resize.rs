//! Split, shrink and clone: a new index from one that takes no writes.

use std::{collections::BTreeMap, sync::Arc};

use serde::{Deserialize, Serialize};
use skerry_actions::{Changed, Permit, Timeouts, Waits};
use skerry_base::{
    IndexUuid, Result,
    settings::{Changes, Settings, Value},
};
use skerry_mapping::analysis::Files;
use skerry_master::{
    Task,
    allocation::Facts,
    indices::{CreateIndex, check_shard_limit, reconfigure},
};
use skerry_state::{
    Alias, ClusterState, Index, IndexName, Layer, Level, Standing, StateError,
    access::IndexPrivilege,
    index_settings::{FINAL, ROUTING_SHARDS, SHARDS, under_full_names},
};

use crate::{
    RewriteError::{Invalid, Unready},
    Rewrites, child,
};

/// Which of the three.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum ResizeKind {
    Split,
    Shrink,
    Clone,
}

/// What the new index is to be.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Resize {
    pub kind: ResizeKind,
    /// Changes to the source's.
    pub settings: Changes,
    pub aliases: BTreeMap<String, Alias>,
    pub max_primary_bytes: Option<u64>,
}

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct CreateResized {
    source: IndexUuid,
    /// Only its UUID and names count: no template applies.
    new: CreateIndex,
    resize: Resize,
    files: Files,
    bytes: u64,
    standing: Standing,
}

impl Rewrites {
    /// Creates `new` as a shrunk copy of `source` that is [`Standing::Pending`]. Its shards go wherever there is room.
    pub async fn shrink_aside(&self, source: &Arc<Index>, new: (IndexUuid, IndexName), resize: Resize) -> Result<()> {
        let bytes = self.size(&self.cluster().state(), source).await;
        let new = CreateIndex::new(new.0, new.1, Layer::default());
        let task =
            CreateResized { source: source.uuid, new, resize, files: Files::new(), bytes, standing: Standing::Pending };
        self.actions.change(task, Timeouts::default()).await.map(drop)
    }

    /// How many shards `resize` would give `source`.
    pub async fn shards_after(&self, source: &Arc<Index>, resize: &Resize) -> Result<u32> {
        let settings =
            source.settings.derived(&resize.changes(source, self.size(&self.cluster().state(), source).await)?)?;
        Ok(settings.shards)
    }

    /// Creates `target`. The flag says whether enough copies of each shard started in time.
    pub async fn resize(
        &self,
        source: &str,
        target: &str,
        permit: &Permit,
        resize: Resize,
        waits: Waits,
    ) -> Result<Changed<(IndexName, bool)>> {
        let ((state, source), new) =
            (self.index(source, permit, waits.timeouts).await?, self.actions.creation(target, Layer::default())?);
        permit.check_aliases(&state, &new.name, resize.aliases.keys())?;
        permit.check(&state, &new.name)?;
        for name in resize.aliases.keys().map(String::as_str).chain([&*new.name]) {
            permit.check_name_gain(&state, &source.name, name, &[IndexPrivilege::Read])?;
        }
        let (bytes, files) = (self.size(&state, &source).await, self.actions.files_named_in(&resize.settings).await?);
        let (uuid, name) = (new.uuid, new.name.clone());
        let task = CreateResized { source: source.uuid, new, resize, files, bytes, standing: Standing::Serving };
        let Changed { output: ((), started), acknowledged } =
            self.actions.change_and_start(task, &[uuid], waits).await?;
        Ok(Changed { output: (name, started), acknowledged })
    }
}

impl Task for CreateResized {
    const NAME: &'static str = "rewrite/resize/1";
    type Output = ();

    fn source(&self) -> String {
        format!("resize-index [{}]", self.new.name)
    }

    fn apply(self, state: &mut ClusterState, facts: Facts<'_>) -> Result<()> {
        let Self { source, new, resize, files, bytes, standing } = self;
        if state.index(new.uuid).is_some() {
            return Ok(());
        }
        let source = state.current(source).cloned().ok_or_else(|| StateError::IndexNotFound(source.to_string()))?;
        let settings = source.settings.derived(&resize.changes(&source, bytes)?)?;
        if settings.storage.sort != source.settings.storage.sort {
            return Err(Invalid("can't override index sort when resizing an index".to_owned()).into());
        }
        new.check_name_is_free(state)?;
        child::check_source(state, &source)?;
        if source.check_blocks(Level::Write).is_ok() {
            return Err(Unready(format!(
                "index {} must be read-only to resize index. use \"index.blocks.write=true\"",
                source.name
            ))
            .into());
        }
        let has_all = |node: &_| {
            state.shards_of(source.uuid).all(|(_, routing)| routing.started().any(|copy| copy.node == *node))
        };
        if resize.kind == ResizeKind::Shrink && standing == Standing::Serving && !state.nodes.keys().any(has_all) {
            return Err(Unready(format!(
                "index {} must have all shards allocated on the same node to shrink index",
                source.name
            ))
            .into());
        }
        resize.aliases.iter().try_for_each(|(name, alias)| alias.check(name))?;
        check_shard_limit(state, facts, settings.shards as usize * settings.copies())?;
        let mut index = Index {
            name: new.name,
            provided_name: new.provided_name,
            created_millis: facts.now_millis,
            aliases: resize.aliases.clone(),
            ..child::child_of(&source, new.uuid, standing)
        };
        reconfigure(&mut index, settings, &files)?;
        child::add(state, index, bytes, facts.now_millis);
        Ok(resize.aliases.keys().try_for_each(|name| state.check_alias(name))?)
    }
}

impl Resize {
    fn changes(&self, source: &Index, bytes: u64) -> Result<Changes> {
        let mut changes = under_full_names(self.settings.clone())?;
        let given = Settings(changes.iter().filter_map(|(name, value)| Some((name.clone(), value.clone()?))).collect());
        let (old, slots) = (source.settings.shards, source.settings.routing_slots());
        let shards = self.shards(SHARDS.given(&given)?, old, bytes)?;
        let splits_one = self.kind == ResizeKind::Split && old == 1;
        let is_fixed = |name: &&&str| **name != SHARDS.name && !(splits_one && **name == ROUTING_SHARDS.name);
        if let Some(name) = FINAL.iter().filter(is_fixed).find(|name| changes.contains_key(**name)) {
            return Err(Invalid(format!("cannot provide {name} on resize")).into());
        }
        if !splits_one && !slots.is_multiple_of(shards) {
            return Err(Unready(format!(
                "the number of routing shards [{slots}] must be a multiple of the target shards [{shards}]"
            ))
            .into());
        }
        let own: Option<Option<Value>> = changes.remove(ROUTING_SHARDS.name);
        changes.extend(child::shard_settings(source, shards)?);
        changes.extend(own.map(|slots| (ROUTING_SHARDS.name.to_owned(), slots)));
        Ok(changes)
    }

    fn shards(&self, given: Option<u32>, old: u32, bytes: u64) -> Result<u32> {
        use ResizeKind::*;
        let why = match (self.kind, given, self.max_primary_bytes) {
            (Shrink, None, Some(0)) => "max_primary_shard_size must be greater than 0".to_owned(),
            (Shrink, ..) if old == 1 => "can't shrink an index with only one shard".to_owned(),
            (Shrink, None, Some(most)) => {
                return Ok((1..old)
                    .find(|count| old.is_multiple_of(*count) && bytes.div_ceil(most) <= u64::from(*count))
                    .unwrap_or(old));
            }
            (Shrink, Some(_), Some(_)) => {
                "Cannot set both index.number_of_shards and max_primary_shard_size for the target index".to_owned()
            }
            (_, _, Some(_)) => "max_primary_shard_size is for a shrink only".to_owned(),
            (Shrink, None, _) => return Ok(1),
            (Shrink, Some(new), _) if !old.is_multiple_of(new) => {
                format!("the number of source shards [{old}] must be a multiple of [{new}]")
            }
            (Split, None, _) => "index.number_of_shards is required for split operations".to_owned(),
            (Split, Some(new), _) if new <= old => {
                format!("the number of source shards [{old}] must be less that the number of target shards [{new}]")
            }
            (Split, Some(new), _) if !new.is_multiple_of(old) => {
                format!("the number of source shards [{old}] must be a factor of [{new}]")
            }
            (Clone, Some(new), _) if new != old => {
                format!("the number of target shards ({new}) must be the same as the number of source shards ({old})")
            }
            (_, given, _) => return Ok(given.unwrap_or(old)),
        };
        Err(Invalid(why).into())
    }
}
