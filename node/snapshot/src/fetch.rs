//! A data node's part in a restore: filling its new primaries from their snapshots.

use std::sync::Arc;

use futures::{StreamExt, stream};
use skerry_base::{Error, Result};
use skerry_replication::Restoring;
use skerry_state::{Origin, StoredFile, StoredShard};
use skerry_store::FileInfo;

use crate::{
    Snapshots,
    error::{is_damage, is_lasting},
    mount,
    repo::{Repo, SharedContents},
};

const FILES_AT_ONCE: usize = 3;

/// Why a primary did not start, and whether to stop trying.
pub(crate) struct Setback {
    pub error: Error,
    pub is_final: bool,
}

impl Setback {
    pub fn judged(error: Error) -> Self {
        Self { is_final: is_lasting(&error), error }
    }

    pub fn passing(error: Error) -> Self {
        Self { is_final: false, error }
    }
}

/// Starts a task for each primary that the allocator sends here. That also limits how many run.
pub(crate) async fn follow(snapshots: Arc<Snapshots>) {
    while let Some(shard) = snapshots.actions.shards().next_restore().await {
        let this = Arc::clone(&snapshots);
        snapshots.spawn(async move {
            let restore = async {
                let outcome = match shard.index().mounted() {
                    Some(origin) => mount::recover(&this, &shard, origin).await,
                    None => restore(&this, &shard).await.map_err(Setback::judged),
                };
                if let Err(Setback { error, is_final }) = outcome {
                    shard.fail(error, is_final).await;
                }
            };
            tokio::select! { biased; () = shard.unassigned() => {}, () = restore => {} }
        });
    }
}

async fn restore(snapshots: &Snapshots, shard: &Restoring) -> Result<()> {
    let origin = shard.index().origin.as_deref().ok_or_else(|| Error::internal("the index names no snapshot"))?;
    let repo = snapshots.repos.open(&origin.repository).await?;
    let contents = repo.share_contents(&origin.contents);
    fill(&repo, shard, find(&repo, &contents, origin, shard).await?).await
}

/// What the snapshot has of `shard`.
pub(crate) async fn find<'a>(
    repo: &Repo,
    contents: &'a SharedContents,
    origin: &Origin,
    shard: &Restoring,
) -> Result<&'a StoredShard> {
    let number = origin.drilled_shard.unwrap_or(shard.shard().number);
    let stored = contents.get(repo).await?.get(&origin.index).and_then(|shards| shards.get(number as usize)?.stored());
    stored.ok_or_else(|| repo.damaged(&origin.contents, format!("lacks [{}][{number}]", origin.index)))
}

/// Copies all of its files, and starts it.
pub(crate) async fn fill(repo: &Repo, shard: &Restoring, stored: &StoredShard) -> Result<()> {
    shard
        .begin(stored.files.iter().map(|file| FileInfo { name: file.name.clone(), size: file.size }).collect())
        .await?;
    let fetches: Vec<_> = stored.files.iter().map(|file| fetch(repo, shard, file)).collect();
    let (mut fetched, mut outcome) = (stream::iter(fetches).buffer_unordered(FILES_AT_ONCE), Ok(()));
    while let Some(file) = fetched.next().await {
        match file {
            // The other files are still read, so that all that are damaged get noted.
            Err(error) if is_damage(&error) => outcome = outcome.and(Err(error)),
            other => other?,
        }
    }
    outcome?;
    shard.finish(stored.documents).await
}

async fn fetch(repo: &Repo, shard: &Restoring, file: &StoredFile) -> Result<()> {
    let fetched =
        repo.download(file, |offset, bytes, throttled| shard.write(&file.name, offset, bytes, throttled)).await;
    // Otherwise every later snapshot of the shard would reuse the file, and be as useless as this one.
    if fetched.as_ref().is_err_and(is_damage)
        && !repo.definition.readonly
        && let Err(error) = repo.commit(|catalog| Ok(catalog.damaged.insert(file.blob.clone()))).await
    {
        tracing::warn!(blob = file.blob, %error, "cannot note a damaged file in its repository");
    }
    fetched
}
