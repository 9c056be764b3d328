//! What a backup needs to know of a pinned commit, beside its bytes.

use skerry_segment::Segment;
use xxhash_rust::xxh3::xxh3_64;

use crate::commit::Commit;
use crate::directory::Name;
use crate::{FileInfo, Pinned, Result, StoreError};

/// A commit in brief.
#[derive(Clone, Debug)]
pub struct Inventory {
    /// As [`crate::Stats::docs`] will be when the commit is opened.
    pub documents: u64,
    /// Each with a number that differs for other content. The commit's own file is last.
    pub files: Vec<(FileInfo, u64)>,
}

impl Pinned {
    /// Reads the commit, and the end of each segment.
    pub fn inventory(&self) -> Result<Inventory> {
        let directory = &self.shard.directory;
        self.shard.call_asleep(|| {
            let bytes = directory.files.read(&directory.path(Name::Commit(self.generation)))?;
            let (mut documents, mut fingerprints) = (0, Vec::new());
            for committed in Commit::decode(self.generation, &bytes)?.0.segments {
                let segment = self.segment(Name::Segment(committed.number))?;
                documents += u64::from(committed.live.within(&segment).live_count());
                fingerprints.push(segment.fingerprint()?);
            }
            fingerprints.push(xxh3_64(&bytes));
            Ok(Inventory { documents, files: self.files().iter().cloned().zip(fingerprints).collect() })
        })
    }

    /// Checks every checksum of one segment, so that damage is not backed up. The commit's own file passed its check
    /// in [`Pinned::inventory`].
    pub fn verify(&self, file: &str) -> Result<()> {
        match file.parse() {
            Ok(name @ Name::Segment(_)) => self.shard.call_asleep(|| Ok(self.segment(name)?.verify()?)),
            Ok(Name::Commit(_)) => Ok(()),
            _ => Err(StoreError::BadTransfer(format!("[{file}] is not the name of a commit or a segment"))),
        }
    }

    pub(crate) fn segment(&self, name: Name) -> Result<std::sync::Arc<Segment>> {
        let directory = &self.shard.directory;
        Ok(self.shard.stores.opener.open_path(&*directory.files, &directory.path(name))?)
    }
}
