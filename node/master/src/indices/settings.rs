//! Changing an index's settings.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use skerry_allocation::Facts;
use skerry_base::{
    Error, IndexUuid, Result,
    settings::{Changes, Value},
};
use skerry_mapping::analysis::{Analysis, Files};
use skerry_state::{Block, ClusterState, Index, IndexSettings, lifecycle_settings};

use super::{check_shard_limit, find};
use crate::{Task, lineage};

/// `PUT _settings`: all of the indices take it, or none.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct UpdateIndexSettings {
    pub indices: Vec<IndexUuid>,
    pub changes: Changes,
    /// Leave alone the settings that an index has already.
    pub preserve_existing: bool,
    /// New contents for the files that their analyzers name.
    pub files: Files,
}

impl UpdateIndexSettings {
    /// The task that makes every one of `changes`.
    pub fn new(indices: Vec<IndexUuid>, changes: Changes) -> Self {
        Self { indices, changes, preserve_existing: false, files: Files::new() }
    }
}

impl Task for UpdateIndexSettings {
    const NAME: &'static str = "master/update_index_settings/1";
    type Output = ();

    fn source(&self) -> String {
        format!("update-settings {:?}", self.indices)
    }

    fn apply(self, state: &mut ClusterState, facts: Facts<'_>) -> Result<()> {
        for uuid in self.indices {
            let mut index = Index::clone(find(state, uuid)?);
            let is_set = |name: &String| {
                [name.clone(), format!("index.{name}")].iter().any(|name| index.settings.given().0.contains_key(name))
            };
            let mut changes = self.changes.clone();
            changes.retain(|name, _| !(self.preserve_existing && is_set(name)));
            // A read-only index still lets its blocks be lifted.
            if !changes.keys().any(|name| name.trim_start_matches("index.").starts_with("blocks.")) {
                index.check_changeable()?;
            }
            let settings = index.settings.with(&changes)?;
            index.check_keeps_replicated(&settings)?;
            let settings = with_origin(settings, &index.name)?;
            let fixed = Vec::from_iter(index.settings.static_differences(&settings));
            if !fixed.is_empty() && !index.is_closed {
                return Err(Error::illegal_argument(format!(
                    "Can't update non dynamic settings [[{}]] for open indices [[{}/{uuid}]] unless the `reopen` query \
                     parameter is set to true",
                    fixed.join(", "),
                    index.name
                )));
            }
            check_shard_limit(
                state,
                facts,
                settings.shards as usize * settings.copies().saturating_sub(index.settings.copies()),
            )?;
            if !self.files.is_empty() {
                index.check_not_rewritten("reload the analyzers of")?;
            }
            let known = index.mapping_version;
            reconfigure(&mut index, settings, &self.files)?;
            if index.mapping_version != known {
                index.check_not_following("change the analysis of")?;
            }
            lineage::put_index(state, index, facts.now_millis);
        }
        Ok(())
    }
}

/// Gives `index` other settings, and the analyzers that those define. `files` replace the ones that it has.
pub fn reconfigure(index: &mut Index, settings: IndexSettings, files: &Files) -> Result<()> {
    let (settings, known) = (index.keep_write_block(settings)?, index.mapping.analysis().spec());
    let files = known.files.iter().flatten().chain(files).map(|(path, text)| (path.clone(), text.clone()));
    let spec = settings.analysis(Some(&files.collect()));
    if spec != *known {
        index.mapping = Arc::new(index.mapping.with_analysis(Analysis::new(spec)?)?);
        index.mapping_version += 1;
    }
    if settings.relevances != index.settings.relevances {
        index.mapping = Arc::new(index.mapping.with_relevances(settings.relevances.clone())?);
        index.mapping_version += 1;
    }
    settings.check_tiers(index.is_partial())?;
    if !settings.blocks.contains(&Block::Write) {
        index.unseal();
    }
    index.settings = settings;
    Ok(())
}

/// `settings` with the date in the index's `name`, if they ask for that.
pub(super) fn with_origin(settings: IndexSettings, name: &str) -> Result<IndexSettings> {
    let own = settings.lifecycle();
    if !own.parses_origin || own.origin_millis.is_some() {
        return Ok(settings);
    }
    let origin = Value::Text(lifecycle_settings::origin_in(name)?.to_string());
    settings.with(&Changes::from([(lifecycle_settings::ORIGIN.name.to_owned(), Some(origin))]))
}
