//! Driving a restore drill. Each shard goes through the real restore, into a hidden index of its own.

use std::sync::Arc;

use skerry_base::{IndexUuid, JobId, Result, ShardId, settings::Settings};
use skerry_consensus::View;
use skerry_state::{ClusterState, Drill, Freed, Index, IndexName, IndexSettings, Job, Origin, StoredShard, Work};
use tokio::time::timeout;

use super::{GRACE, record};
use crate::{
    Entry, SnapshotError, Snapshots, jobs,
    repo::{
        catalog::Catalog,
        document::{Contents, Definitions},
    },
    restore::{self, Arriving},
    slm,
};

/// The only settings that bear on reading a shard. The others could keep it off every node.
const KEPT: [&str; 4] = ["index.analysis.", "index.mapping.", "index.max_", "index.codec"];

pub(super) async fn run(snapshots: &Snapshots, id: JobId, job: &Job, drill: &Drill) {
    let drilled = restore_all(snapshots, id, job, drill).await;
    match &drilled {
        Ok(()) => tracing::info!(policy = drill.policy, "a restore drill has ended"),
        Err(error) => tracing::error!(policy = drill.policy, %error, "a restore drill failed"),
    }
    let now = snapshots.now();
    let end = move |state: &mut ClusterState| {
        slm::record::drill_ended(state, id, drilled.as_ref().err(), now);
        jobs::end(state, id, drilled.clone().map(|()| Freed::default()));
    };
    record(snapshots, "finalize_restore_drill", end).await;
}

async fn restore_all(snapshots: &Snapshots, id: JobId, job: &Job, drill: &Drill) -> Result<()> {
    let repo = snapshots.repos.open(&job.repository).await?;
    let catalog = repo.catalog().await?;
    let entry = match &drill.snapshot {
        Some(chosen) => catalog.get(chosen.id),
        None => catalog.newest_success(&drill.policy),
    };
    let name = drill.snapshot.as_ref().map_or("latest", |chosen| &chosen.name);
    let entry = entry.ok_or_else(|| SnapshotError::Missing(format!("{}:{name}", job.repository)))?;
    let mut drill = Drill { snapshot: Some(entry.reference()), ..drill.clone() };
    advance(snapshots, id, &drill, None).await;

    let (contents, definitions): (Contents, Definitions) =
        tokio::try_join!(repo.read(&entry.contents), repo.read(&entry.definitions))?;
    let mut shards = Vec::new();
    // A mounted index's files are another snapshot's.
    for index in definitions.indices.iter().filter(|index| index.mounted().is_none()) {
        let stored = contents.get(&index.name).into_iter().flatten().zip(0..);
        shards.extend(stored.filter_map(|(result, number)| Some((index, number, result.stored()?))));
    }
    for (index, number, stored) in shards.into_iter().skip(drill.shards_done as usize) {
        // Someone may delete the hidden index, which says nothing about the snapshot.
        let restored = loop {
            let arriving = hidden_index(snapshots, id, job, entry, (index, number), stored)?;
            let uuid = arriving.index.uuid;
            advance(snapshots, id, &drill, Some(arriving)).await;
            match await_shard(snapshots, ShardId { index: uuid, number: 0 }).await {
                Some(restored) => break restored,
                None if snapshots.cluster().state().backups.running_job(id).is_none() => return Ok(()),
                None => {}
            }
        };
        (drill.shards_done, drill.documents) = (drill.shards_done + 1, drill.documents + stored.documents);
        if let Err(why) = restored {
            drill.damage.get_or_insert_with(|| (format!("[{}][{number}]: {why}", index.name), 0)).1 += 1;
            // All damage must be found for the next snapshot to be whole. Any other fault would only recur.
            let is_damaged = |it: Catalog| stored.files.iter().any(|file| it.damaged.contains(&file.blob));
            if !repo.catalog().await.is_ok_and(is_damaged) {
                break;
            }
        }
    }
    advance(snapshots, id, &drill, None).await;
    let Some((first, count)) = drill.damage else { return Ok(()) };
    let why = if count > 1 { format!("[{count}] shards failed, first {first}") } else { first };
    Err(SnapshotError::Restore { snapshot: format!("{}:{}", job.repository, entry.name), why }.into())
}

/// Notes how far `drill` has come, and puts `next` in place of the last hidden index.
async fn advance(snapshots: &Snapshots, id: JobId, drill: &Drill, next: Option<Arriving>) {
    let advanced = Drill { index: next.as_ref().map(|next| next.index.uuid), ..drill.clone() };
    let now = snapshots.now();
    let change = move |state: &mut ClusterState| {
        let Some(job) = state.backups.running_job(id).cloned() else { return };
        let Work::Drill(drill) = &job.work else { return };
        if advanced.snapshot.as_ref().is_some_and(|it| jobs::check_not_deleted(state, &job.repository, it).is_err()) {
            return jobs::end(state, id, Ok(Freed::default()));
        }
        drill.index.into_iter().for_each(|index| state.delete_index(index));
        next.iter().for_each(|next| next.clone().add_to(state, false, now));
        jobs::edit(state, id, |work| *work = Work::Drill(advanced.clone()));
    };
    record(snapshots, "restore_drill", change).await;
}

fn hidden_index(
    snapshots: &Snapshots,
    id: JobId,
    job: &Job,
    entry: &Entry,
    (source, number): (&Index, u32),
    stored: &StoredShard,
) -> Result<Arriving> {
    let mut settings = source.settings.given().clone();
    settings.0.retain(|name, _| KEPT.iter().any(|start| name.starts_with(start)));
    let own = serde_json::json!({ "index.hidden": true, "index.number_of_replicas": 0, "index.blocks.write": true });
    settings.0.extend(Settings::from_json(&own)?.0);
    let name = IndexName::new(&format!(".restore-drill-{id}").to_lowercase())?;
    let uuid = IndexUuid::random(&*snapshots.cluster().env().random);
    let origin = Origin { drilled_shard: Some(number), ..restore::origin(&job.repository, entry, source) };
    let index = Index {
        mapping: Arc::clone(&source.mapping),
        mapping_version: source.mapping_version,
        origin: Some(Arc::new(origin)),
        ..Index::new(uuid, name, snapshots.now(), IndexSettings::try_from(settings)?)
    };
    Ok(Arriving { index, shards: vec![Some(stored.into())] })
}

/// A primary starts only if its checksums and its count of documents are right. `None` if the index is deleted.
async fn await_shard(snapshots: &Snapshots, shard: ShardId) -> Option<Result<(), String>> {
    let cluster = snapshots.cluster();
    let is_restoring = |view: &View| view.state.shards.get(&shard).is_some_and(|routing| routing.is_restoring());
    loop {
        let state = cluster.wait_for(|view| (!is_restoring(view)).then(|| Arc::clone(&view.state))).await;
        let Some(restore) = &state.shards.get(&shard)?.restore else { return Some(Ok(())) };
        let has_changed =
            |view: &View| view.state.shards.get(&shard).is_none_or(|it| it.restore.as_ref() != Some(restore));
        if restore.failure.is_some()
            || timeout(GRACE, cluster.wait_for(|view| has_changed(view).then_some(()))).await.is_err()
        {
            return Some(Err(restore::why_not(restore)));
        }
    }
}
