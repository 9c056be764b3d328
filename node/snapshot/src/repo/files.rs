//! A file of any size, into a repository and out again: cut into parts, throttled and checksummed.

use std::{collections::BTreeSet, ops::Range, time::Duration};

use bytes::{Bytes, BytesMut};
use futures::{StreamExt, TryStreamExt, stream};
use skerry_base::Result;
use skerry_state::StoredFile;
use xxhash_rust::xxh3::Xxh3;

use super::Repo;

const LISTINGS_AT_ONCE: usize = 8;
const STEP_BYTES: u64 = 1 << 20;
/// Under a low limit, steps shrink to keep the flow even.
const LEAST_STEP_BYTES: u64 = 1 << 10;
/// Less than this is gathered before it is passed on.
const GATHER_BYTES: usize = 256 << 10;

/// The blobs of `file`, with their sizes.
pub fn parts_of(file: &StoredFile) -> impl Iterator<Item = (String, u64)> + use<'_> {
    let size = file.part_size.unwrap_or(file.size).max(1);
    (0..file.size.div_ceil(size).max(1)).map(move |part| {
        let blob = file.part_size.map_or_else(|| file.blob.clone(), |_| format!("{}.{part}", file.blob));
        (blob, size.min(file.size - part * size))
    })
}

impl Repo {
    /// Those of `files` that lack a blob of the right size, each with that blob and size.
    pub async fn absent<'a>(&self, files: &'a [StoredFile]) -> Result<Vec<(&'a StoredFile, (String, u64))>> {
        let folders: BTreeSet<_> = files.iter().filter_map(|file| Some(file.blob.rsplit_once('/')?.0)).collect();
        let listings: Vec<_> = folders.into_iter().map(|folder| self.blobs.list(folder)).collect();
        let found: Vec<_> = stream::iter(listings).buffered(LISTINGS_AT_ONCE).try_concat().await?;
        let found: BTreeSet<_> = found.into_iter().map(|blob| (blob.name, blob.size)).collect();
        Ok(files.iter().filter_map(|file| Some((file, parts_of(file).find(|part| !found.contains(part))?))).collect())
    }

    /// Stores the `size` bytes that `read` gives by offset and length. `file` says which they are, and gets the rest.
    pub async fn upload<F>(&self, mut file: StoredFile, read: impl Fn(u64, usize) -> F) -> Result<StoredFile>
    where
        F: Future<Output = Result<Bytes>>,
    {
        file.part_size = self.definition.chunk_size.filter(|most| file.size > *most);
        let (mut hasher, mut offset) = (Box::new(Xxh3::new()), 0);
        let rate = || self.rate(|definition| definition.max_snapshot_bytes_per_sec);
        for (blob, size) in parts_of(&file) {
            let (mut upload, end) = (self.blobs.upload(&blob, size).await?, offset + size);
            while offset < end {
                let step = Some(rate()).filter(|rate| *rate > 0).unwrap_or(STEP_BYTES);
                let length = step.clamp(LEAST_STEP_BYTES, STEP_BYTES).min(end - offset);
                self.shared.sending.wait(length as usize, rate).await;
                let bytes = read(offset, length as usize).await?;
                hasher.update(&bytes);
                upload.write(bytes).await?;
                offset += length;
            }
            upload.finish().await?;
        }
        file.checksum = hasher.digest();
        Ok(file)
    }

    /// A range of `file`, which the caller must check.
    pub async fn read_range(&self, file: &StoredFile, range: Range<u64>) -> Result<Bytes> {
        let (mut pieces, mut start) = (Vec::new(), 0);
        for (blob, size) in parts_of(file) {
            let own = range.start.saturating_sub(start)..range.end.saturating_sub(start).min(size);
            start += size;
            if !own.is_empty() {
                let len = own.end - own.start;
                let bytes = self.blobs.get_range(&blob, own).await?.ok_or_else(|| self.damaged(&blob, "is missing"))?;
                if bytes.len() as u64 != len {
                    return Err(self.damaged(&blob, format!("does not have [{size}] bytes")));
                }
                pieces.push(bytes);
            }
        }
        Ok(if let [only] = &pieces[..] { only.clone() } else { pieces.concat().into() })
    }

    /// Gives `write` the bytes of `file` in order, each time with their offset and how long they were held back. They
    /// must not be used unless this succeeds.
    pub async fn download<F>(&self, file: &StoredFile, write: impl Fn(u64, Bytes, Duration) -> F) -> Result<()>
    where
        F: Future<Output = Result<()>>,
    {
        let (mut hasher, mut offset, mut gathered) = (Box::new(Xxh3::new()), 0, BytesMut::new());
        let rate = || self.rate(|definition| definition.max_restore_bytes_per_sec);
        for (blob, size) in parts_of(file) {
            let mut download = self.blobs.download(&blob).await?.ok_or_else(|| self.damaged(&blob, "is missing"))?;
            let (mut left, wrong_size) = (size, || self.damaged(&blob, format!("does not have [{size}] bytes")));
            while let Some(mut bytes) = download.next().await? {
                left = left.checked_sub(bytes.len() as u64).ok_or_else(wrong_size)?;
                if bytes.len() < GATHER_BYTES || !gathered.is_empty() {
                    gathered.extend_from_slice(&bytes);
                    if gathered.len() < GATHER_BYTES && left > 0 {
                        continue;
                    }
                    bytes = gathered.split().freeze();
                }
                hasher.update(&bytes);
                let (length, throttled) = (bytes.len() as u64, self.shared.receiving.wait(bytes.len(), rate).await);
                write(offset, bytes, throttled).await?;
                offset += length;
            }
            if left > 0 {
                return Err(wrong_size());
            }
        }
        if hasher.digest() == file.checksum { Ok(()) } else { Err(self.damaged(&file.blob, "fails its checksum")) }
    }
}
