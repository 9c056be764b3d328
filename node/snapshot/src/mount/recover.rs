//! Starting a mounted primary: from what the node has kept, or else from the snapshot.

use bytes::Bytes;
use futures::{StreamExt, TryStreamExt, stream};
use skerry_base::{Result, ShardId};
use skerry_replication::Restoring;
use skerry_state::{Origin, StoredFile, StoredShard};
use skerry_store::{FileInfo, Stub, Tail};
use xxhash_rust::xxh3::xxh3_64;

use super::remote::{Address, in_time};
use crate::{
    Snapshots,
    fetch::{self, Setback},
    repo::Repo,
};

const SEGMENTS_AT_ONCE: usize = 8;

/// Only a try that has copied whole files, and found one damaged, is too costly to repeat.
pub(crate) async fn recover(snapshots: &Snapshots, shard: &Restoring, origin: &Origin) -> Result<(), Setback> {
    match shard.reopen().await {
        Ok(()) => return Ok(()),
        Err(why) => tracing::debug!(shard = %shard.shard(), %why, "a mounted shard needs its snapshot"),
    }
    let repo = snapshots.repos.open_to_read(&origin.repository).await.map_err(Setback::passing)?;
    let contents = repo.share_contents(&origin.contents);
    // A store that is silent must not keep one of the node's few turns to open a shard.
    let stored = in_time(&repo.name, fetch::find(&repo, &contents, origin, shard)).await.map_err(Setback::passing)?;
    if shard.index().is_partial() {
        return fill_with_stubs(&repo, shard, stored).await.map_err(Setback::passing);
    }
    let repo = snapshots.repos.open(&origin.repository).await.map_err(Setback::passing)?;
    fetch::fill(&repo, shard, stored).await.map_err(Setback::judged)
}

async fn fill_with_stubs(repo: &Repo, shard: &Restoring, stored: &StoredShard) -> Result<()> {
    let (mut files, mut stubs) = (Vec::new(), Vec::new());
    for file in &stored.files {
        match Stub::number_of(&file.name) {
            Some(number) => stubs.push(stub(repo, shard.shard(), number, file)),
            None => files.push((FileInfo { name: file.name.clone(), size: file.size }, whole(repo, file).await?)),
        }
    }
    let stubs: Vec<_> = stream::iter(stubs).buffered(SEGMENTS_AT_ONCE).try_collect().await?;
    files.push(Stub::file(&stubs));
    shard.begin(files.iter().map(|(file, _)| file.clone()).collect()).await?;
    for (file, bytes) in files {
        shard.write(&file.name, 0, bytes, Default::default()).await?;
    }
    shard.finish(stored.documents).await
}

async fn whole(repo: &Repo, file: &StoredFile) -> Result<Bytes> {
    let bytes = end_of(repo, file, 0).await?;
    if xxh3_64(&bytes) == file.checksum { Ok(bytes) } else { Err(repo.damaged(&file.blob, "fails its checksum")) }
}

async fn stub(repo: &Repo, shard: ShardId, number: u64, file: &StoredFile) -> Result<Stub> {
    let damaged = |why| repo.damaged(&file.blob, format!("cannot be opened: {why}"));
    let footer = end_of(repo, file, file.size.saturating_sub(Tail::FOOTER_LEN)).await?;
    let end = end_of(repo, file, Tail::needs_from(file.size, &footer).map_err(damaged)?).await?;
    let (size, fingerprint) = (file.size, file.fingerprint);
    let tail = repo.compute(move || Tail::cut(size, end, fingerprint)).await?.map_err(damaged)?;
    Ok(Stub { number, address: Address { shard, repository: repo.name.clone(), file: file.clone() }.encode()?, tail })
}

async fn end_of(repo: &Repo, file: &StoredFile, from: u64) -> Result<Bytes> {
    in_time(&repo.name, repo.read_range(file, from..file.size)).await
}
