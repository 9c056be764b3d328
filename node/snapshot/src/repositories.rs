//! Registering repositories.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use skerry_actions::Timeouts;
use skerry_base::Result;
use skerry_master::{Task, allocation::Facts};
use skerry_state::{ClusterState, Repository};

use crate::{
    SnapshotError, Snapshots,
    names::{choose, name_fault},
    repo,
    restore::in_progress,
};

/// They may change while the repository is in use.
const LIMITS: [&str; 2] = ["max_snapshot_bytes_per_sec", "max_restore_bytes_per_sec"];

pub(crate) fn serve(snapshots: &Arc<Snapshots>) {
    snapshots.master().serve::<PutRepository>();
    snapshots.master().serve::<DeleteRepositories>();
}

impl Snapshots {
    /// Registers a repository, if every node that would use it can. Returns whether every node learnt of it in time.
    pub async fn put_repository(
        &self,
        name: String,
        repository: Repository,
        verify: bool,
        timeouts: Timeouts,
    ) -> Result<bool> {
        if let Some(why) = name_fault(&name) {
            let why = format!("Invalid repository name [{name}], {why}");
            return Err(SnapshotError::Repository { repository: name, why }.into());
        }
        repo::definition(&repository)?;
        self.probe(&name, &repository, verify, timeouts).await?;
        Ok(self.actions.change(PutRepository { name, repository }, timeouts).await?.acknowledged)
    }

    /// Forgets repositories. Their snapshots stay where they are.
    pub(crate) async fn delete_repositories(&self, patterns: &[String], timeouts: Timeouts) -> Result<bool> {
        let names = matching(&*self.state(timeouts.master).await?, patterns)?;
        Ok(self.actions.change(DeleteRepositories(names), timeouts).await?.acknowledged)
    }
}

/// The repositories that names, patterns and exclusions mean. None at all means every one.
pub(crate) fn matching(state: &ClusterState, patterns: &[String]) -> Result<Vec<String>> {
    let names: Vec<_> = state.backups.repositories.keys().map(String::as_str).collect();
    let chosen = choose(&names, patterns, false).map_err(|name| SnapshotError::NoRepository(name.to_owned()))?;
    Ok(names.iter().zip(chosen).filter(|(_, is_chosen)| *is_chosen).map(|(name, _)| (*name).to_owned()).collect())
}

#[derive(Clone, Serialize, Deserialize)]
struct PutRepository {
    name: String,
    repository: Repository,
}

impl Task for PutRepository {
    const NAME: &'static str = "snapshot/put_repository/1";
    type Output = ();

    fn source(&self) -> String {
        format!("put_repository [{}]", self.name)
    }

    fn apply(self, state: &mut ClusterState, _: Facts<'_>) -> Result<()> {
        let fixed = |repository: &Repository| {
            let mut repository = repository.clone();
            repository.settings.0.retain(|name, _| !LIMITS.contains(&name.as_str()));
            repository
        };
        if state.backups.repositories.get(&self.name).is_some_and(|old| fixed(old) != fixed(&self.repository)) {
            check_unused(state, &self.name)?;
        }
        state.backups.repositories.insert(self.name, Arc::new(self.repository));
        Ok(())
    }
}

#[derive(Clone, Serialize, Deserialize)]
struct DeleteRepositories(Vec<String>);

impl Task for DeleteRepositories {
    const NAME: &'static str = "snapshot/delete_repositories/1";
    type Output = ();

    fn source(&self) -> String {
        format!("delete_repository {:?}", self.0)
    }

    fn apply(self, state: &mut ClusterState, _: Facts<'_>) -> Result<()> {
        for name in self.0 {
            check_unused(state, &name)?;
            if state.indices_by_uuid().any(|index| index.mounted().is_some_and(|origin| origin.repository == name)) {
                return Err(SnapshotError::InUse(name, "an index is mounted from one of its snapshots").into());
            }
            state.backups.repositories.remove(&name);
        }
        Ok(())
    }
}

fn check_unused(state: &ClusterState, name: &str) -> Result<(), SnapshotError> {
    if state.backups.running().any(|(_, job)| job.repository == name) {
        Err(SnapshotError::InUse(name.to_owned(), "a snapshot, a deletion or a drill is in progress"))
    } else if in_progress(state).any(|origin| origin.repository == name) {
        Err(SnapshotError::InUse(name.to_owned(), "a restore is in progress"))
    } else {
        Ok(())
    }
}
