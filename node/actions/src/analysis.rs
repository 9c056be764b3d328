//! The files that analyzers name. The node that takes a request reads them, and the cluster state carries them on.

use std::{
    collections::BTreeSet,
    path::{Component, Path},
    sync::Arc,
};

use skerry_base::{
    Error, Result,
    env::Pool,
    settings::{Changes, Settings},
    text,
};
use skerry_mapping::analysis::Files;
use skerry_master::{
    indices::{CreateIndex, UpdateIndexSettings},
    templates::Definition,
};
use skerry_state::{ClusterState, Index, IndexSettings};

use crate::{Actions, Changed, Expression, Freshness, Timeouts};

/// Every node holds the files in memory, and gets them again with each change to the index.
const MAX_FILE_BYTES: usize = 16 << 20;

impl Actions {
    /// Reads files below `path.conf`.
    pub async fn read_files(&self, paths: BTreeSet<String>) -> Result<Files> {
        if paths.is_empty() {
            return Ok(Files::new());
        }
        let (env, folder) = (self.cluster.env().clone(), self.config_folder.clone());
        let read = move |path: String| {
            let refuse =
                |why: String| Error::illegal_argument(format!("cannot read the analysis file [{path}]: {why}"));
            if !Path::new(&path).components().all(|part| matches!(part, Component::Normal(_) | Component::CurDir)) {
                return Err(refuse("its path must lie within [path.conf]".to_owned()));
            }
            let bytes = env
                .files
                .read_foreign(&folder.join(&path), MAX_FILE_BYTES + 1)
                .map_err(|error| refuse(error.to_string()))?;
            if bytes.len() > MAX_FILE_BYTES {
                return Err(refuse(format!("it is larger than [{MAX_FILE_BYTES}] bytes")));
            }
            let text = text::decode(&bytes).ok_or_else(|| refuse("it is neither UTF-8 nor UTF-16".to_owned()))?;
            Ok((path, text))
        };
        self.cluster.env().pools.run(Pool::Io, move || paths.into_iter().map(read).collect()).await?
    }

    /// Reads the files that changes to an index's settings name.
    pub async fn files_named_in(&self, changes: &Changes) -> Result<Files> {
        let given = changes.iter().filter_map(|(name, value)| Some((name.clone(), value.clone()?)));
        let analysis =
            Settings(given.filter(|(name, _)| name.trim_start_matches("index.").starts_with("analysis.")).collect());
        self.read_files(IndexSettings::try_from(analysis)?.analysis(None).paths(false)).await
    }

    /// `task` with the files that its settings and its templates name.
    pub(crate) async fn with_files(&self, state: &ClusterState, task: CreateIndex) -> Result<CreateIndex> {
        let paths = Definition::settings(&task.layers(&state.catalog)?)?.analysis(None).paths(false);
        Ok(CreateIndex { files: self.read_files(paths).await?, ..task })
    }

    /// Changes the settings of indices. With `reopen`, static ones too.
    pub async fn update_settings(
        &self,
        mut task: UpdateIndexSettings,
        reopen: bool,
        timeouts: Timeouts,
    ) -> Result<Changed<()>> {
        // Naming a file again would otherwise change the terms of an open index.
        let state = self.state(Freshness::Master(timeouts.master)).await?;
        if reopen || task.indices.iter().filter_map(|uuid| state.index(*uuid)).all(|index| index.is_closed) {
            task.files = self.files_named_in(&task.changes).await?;
        }
        if reopen { self.update_settings_closed(task, timeouts).await } else { self.change(task, timeouts).await }
    }

    /// Reads the files of the `updateable` filters again. Returns the indices.
    pub async fn reload_analyzers(
        &self,
        expression: &Expression,
        timeouts: Timeouts,
    ) -> Result<Changed<Vec<Arc<Index>>>> {
        let (indices, mut acknowledged) =
            (expression.resolve(&*self.state(Freshness::Master(timeouts.master)).await?)?, true);
        for index in &indices {
            let files = self.read_files(index.mapping.analysis().spec().paths(true)).await?;
            if !files.is_empty() {
                let task =
                    UpdateIndexSettings { files, ..UpdateIndexSettings::new(vec![index.uuid], Default::default()) };
                acknowledged &= self.change(task, timeouts).await?.acknowledged;
            }
        }
        Ok(Changed { output: indices, acknowledged })
    }
}
