//! Lending a commit's documents to a shard of another index.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use bytes::Bytes;
use serde::{Deserialize, Serialize};
use skerry_base::env::FileSystem;
use skerry_segment::{LiveDocs, LiveSegment};

use crate::commit::Commit;
use crate::directory::Name;
use crate::merge_policy::Candidate;
use crate::{Pinned, Position, Result, Steering, StoreError};

/// Says by its id and its routing whether a document goes to the new shard.
pub type Sieve<'a> = dyn Fn(&str, Option<&str>) -> bool + 'a;

/// A pinned commit, read.
pub struct Loan {
    pinned: Pinned,
    commit: Commit,
}

/// What a new shard takes over beside the documents.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Legacy {
    /// The size of each segment.
    pub segments: Vec<u64>,
    /// The last log entry that the commit holds.
    pub last: Position,
    pub(crate) next_seq_no: u64,
    pub(crate) markers: Vec<(String, (u64, i64))>,
}

/// A segment file with some of a loan's documents.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct PieceInfo {
    /// On the lender's node.
    pub path: PathBuf,
    pub size: u64,
    pub(crate) live: Vec<u8>,
}

/// Keeps that file in place.
pub struct Piece {
    pub info: PieceInfo,
    files: Arc<dyn FileSystem>,
    is_scratch: bool,
}

impl Pinned {
    /// Reads the commit.
    pub fn lend(self) -> Result<(Loan, Legacy)> {
        let (commit, ledger) = self.shard.call_asleep(|| {
            let commit = Commit::read(&self.shard.directory, self.generation)?;
            commit.decode_ledger(self.generation).map(|ledger| (commit, ledger))
        })?;
        let segments = commit.segments.iter().map(|segment| segment.size).collect();
        let legacy = Legacy {
            segments,
            last: Position { index: self.index(), term: commit.history.last_term() },
            next_seq_no: ledger.next_seq_no,
            markers: ledger.markers.into_iter().collect(),
        };
        Ok((Loan { pinned: self, commit }, legacy))
    }
}

impl Loan {
    /// The documents of the segment at `place` that pass `sieve`, if any do. With a `scratch` name they are written to a
    /// file of their own; otherwise the rest count as deleted.
    pub fn cut(
        &self,
        place: usize,
        sieve: Option<&Sieve>,
        scratch: Option<u64>,
        steering: &Steering,
    ) -> Result<Option<Piece>> {
        let core = &self.pinned.shard;
        let committed = self
            .commit
            .segments
            .get(place)
            .ok_or_else(|| StoreError::BadTransfer(format!("the commit has no segment at [{place}]")))?;
        core.call_asleep(|| {
            let (name, files) = (Name::Segment(committed.number), Arc::clone(&core.directory.files));
            let (segment, path) = (self.pinned.segment(name)?, core.directory.path(name));
            let all = committed.live.clone().within(&segment);
            let live = sieve.map_or(Ok(all.clone()), |sieve| segment.sift(all.clone(), sieve))?;
            let piece = |path: &Path, live: &LiveDocs, is_scratch| {
                let info = PieceInfo { path: path.to_owned(), size: files.open(path)?.size()?, live: live.to_bytes() };
                Ok(Some(Piece { info, files: Arc::clone(&files), is_scratch }))
            };
            match scratch.filter(|_| live != all) {
                _ if live.live_count() == 0 => Ok(None),
                None => piece(&path, &live, false),
                Some(scratch) => {
                    let bytes = Candidate {
                        bytes: committed.size,
                        docs: live.max_doc().into(),
                        deleted: live.deleted_count().into(),
                    }
                    .live_bytes();
                    let path = path.with_added_extension(format!("{scratch}.tmp"));
                    core.check_room(bytes)?;
                    let map = core.merge_to(&[LiveSegment { segment, live }], &path, steering, bytes)?;
                    piece(&path, &LiveDocs::all(map.max_doc()), true)
                }
            }
        })
    }
}

impl Piece {
    /// `len` bytes of the file, or fewer at its end.
    pub fn read(&self, offset: u64, len: usize) -> std::io::Result<Bytes> {
        self.files
            .open(&self.info.path)?
            .read_at(offset, self.info.size.saturating_sub(offset).min(len as u64) as usize)
    }
}

impl Drop for Piece {
    fn drop(&mut self) {
        if self.is_scratch {
            // The shard's next open removes one that is left.
            let _ = self.files.remove(&self.info.path);
        }
    }
}
