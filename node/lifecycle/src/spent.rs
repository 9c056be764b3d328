//! Deleting the snapshots that policies took and no longer need.

use std::{collections::BTreeSet, slice, sync::Arc};

use skerry_base::{Result, Status};
use skerry_state::{ClusterState, Index, OwnSnapshot, Standing};
use tokio::time::Instant;

use crate::{Lifecycles, PATIENCE};

/// Runs for one term.
pub(crate) async fn run(this: &Lifecycles) {
    let (cluster, mut waiting, mut polled) = (this.cluster(), BTreeSet::new(), Instant::now());
    loop {
        let due = |state: &ClusterState| {
            let mut spent = state.controls.spent_snapshots.difference(&waiting);
            spent.next().filter(|_| !state.controls.is_ilm_stopped).cloned()
        };
        let spent = tokio::select! {
            biased;
            spent = cluster.wait_for(|view| due(&view.state)) => spent,
            () = this.next_poll(polled, |settings| settings.ilm_poll_interval) => {
                (waiting, polled) = (BTreeSet::new(), Instant::now());
                continue;
            }
        };
        let deleted = delete(this, &spent).await.inspect_err(|error| {
            tracing::warn!(snapshot = spent.0.name, %error, "cannot delete a policy's snapshot; it will be tried again");
        });
        if deleted != Ok(true) {
            waiting.insert(spent);
        }
    }
}

/// Whether it is done with.
async fn delete(this: &Lifecycles, spent: &(OwnSnapshot, Option<OwnSnapshot>)) -> Result<bool> {
    let (OwnSnapshot { repository, name }, backup) = spent;
    if let Some(backup) = backup
        && this.snapshots.finished(&backup.repository, PATIENCE).await?.iter().any(|entry| entry.name == backup.name)
    {
        return Ok(false);
    }
    let needs = |index: &Arc<Index>| {
        let is_mounted = index.mounted().is_some_and(|it| (&it.repository, &it.snapshot.name) == (repository, name));
        index.standing() == Standing::Serving && is_mounted
    };
    // One that the user has mounted too is theirs now.
    if !this.cluster().state().indices_by_uuid().any(needs) {
        match this.snapshots.delete(repository, slice::from_ref(name), PATIENCE).await {
            Ok(Some(job)) => drop(this.snapshots.ended(job).await?),
            Err(error) if error.status() != Status::NotFound => return Err(error),
            Ok(None) | Err(_) => {}
        }
    }
    let spent = spent.clone();
    let forget = move |state: &mut ClusterState| Ok(Arc::make_mut(&mut state.controls).spent_snapshots.remove(&spent));
    let version = this.cluster().update(format!("ilm-snapshot-deleted [{name}]"), forget).await?.version;
    this.cluster().wait_for_version(version).await;
    Ok(true)
}
