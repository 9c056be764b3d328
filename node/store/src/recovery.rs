//! Copying a shard's files to another node.

use std::path::Path;
use std::sync::Arc;

use bytes::Bytes;
use serde::{Deserialize, Serialize};
use skerry_base::env::File;
use skerry_segment::{Opener, SegmentError};

use crate::commit::{Commit, KeptCommit};
use crate::directory::{Directory, Name};
use crate::log::Log;
use crate::shard::Core;
use crate::{Result, Shard, StoreError, Stores, stubs};

/// A file of a commit.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct FileInfo {
    pub name: String,
    pub size: u64,
}

/// A commit whose files, and the log after it, stay on disk until this is dropped.
pub struct Pinned {
    pub(crate) shard: Arc<Core>,
    pub(crate) generation: u64,
    index: u64,
    files: Vec<FileInfo>,
}

impl Shard {
    /// Pins the newest commit that holds no entry above the global checkpoint.
    pub fn pin_safe_commit(&self) -> Pinned {
        self.pin(|| self.global_checkpoint())
    }

    /// Pins the newest commit.
    pub fn pin_newest_commit(&self) -> Pinned {
        self.pin(|| u64::MAX)
    }

    fn pin(&self, last_index: impl FnOnce() -> u64) -> Pinned {
        let stubs_bytes = self.0.stubs_bytes();
        let mut retention = self.0.retention.lock();
        let commit = retention.safe(last_index());
        let files =
            on_disk(commit, stubs_bytes).map(|(name, size)| FileInfo { name: name.to_string(), size }).collect();
        let pinned = Pinned { shard: Arc::clone(&self.0), generation: commit.generation, index: commit.index, files };
        retention.pins.push(pinned.generation);
        pinned
    }
}

impl Pinned {
    /// The last log entry in the commit.
    pub fn index(&self) -> u64 {
        self.index
    }

    /// The commit's files.
    pub fn files(&self) -> &[FileInfo] {
        &self.files
    }

    /// `len` bytes of one of them, or fewer at its end.
    pub fn read(&self, name: &str, offset: u64, len: usize) -> Result<Bytes> {
        let left = self.files.iter().find(|file| file.name == name).and_then(|file| file.size.checked_sub(offset));
        let (left, name) = left.zip(name.parse().ok()).ok_or_else(|| outside(name, offset))?;
        let directory = &self.shard.directory;
        self.shard.call_asleep(|| {
            Ok(directory.files.open(&directory.path(name))?.read_at(offset, left.min(len as u64) as usize)?)
        })
    }
}

impl Drop for Pinned {
    fn drop(&mut self) {
        let pins = &mut self.shard.retention.lock().pins;
        if let Some(at) = pins.iter().position(|&generation| generation == self.generation) {
            pins.swap_remove(at);
        }
    }
}

/// The files of another copy's commit, on their way in.
///
/// The shard that is in the directory stays whole until [`Incoming::finish`]. Files of a transfer that is given up
/// go with the next transfer or open.
pub struct Incoming {
    directory: Directory,
    opener: Opener,
    generation: u64,
    /// In order of name, with their sizes.
    files: Vec<(Name, u64)>,
}

impl Incoming {
    /// Starts to receive the [`Pinned::files`] of another copy.
    pub fn begin(stores: &Stores, path: &Path, files: Vec<FileInfo>) -> Result<Self> {
        let named = |file: &FileInfo| match file.name.parse() {
            Ok(name @ (Name::Commit(_) | Name::Segment(_) | Name::Stubs)) => Ok((name, file.size)),
            _ => Err(StoreError::BadTransfer(format!("[{}] is not the name of a commit or a segment", file.name))),
        };
        let mut files = files.iter().map(named).collect::<Result<Vec<_>>>()?;
        files.sort_unstable();
        let generation = match files[..] {
            [(Name::Commit(generation), _)]
            | [(Name::Commit(generation), _), (Name::Segment(_) | Name::Stubs, _), ..] => generation,
            _ => return Err(StoreError::BadTransfer("the files must include exactly one commit".into())),
        };
        let directory = Directory::next(&stores.files, path)?;
        let incoming = Self { directory, opener: stores.opener.clone(), generation, files };
        for (name, _) in &incoming.files {
            incoming.directory.files.create(&incoming.staged(*name))?;
        }
        Ok(incoming)
    }

    /// Stores part of a file. Parts may come in any order, and more than once.
    pub fn write(&self, name: &str, offset: u64, bytes: &[u8]) -> Result<()> {
        let end = offset.saturating_add(bytes.len() as u64);
        let fits = |(known, size): &&(Name, u64)| name.parse() == Ok(*known) && end <= *size;
        let (name, _) = self.files.iter().find(fits).ok_or_else(|| outside(name, end))?;
        Ok(self.open(*name)?.write_at(offset, bytes)?)
    }

    /// Checks every file, and then replaces the shard in one step. A [`Shard`] on the old files must be closed first.
    pub fn finish(&self) -> Result<()> {
        let Self { directory, generation, .. } = self;
        let (files, staged) = (&directory.files, self.staged(Name::Commit(*generation)));
        let refuse = |error: StoreError| match error {
            StoreError::Io(_) | StoreError::Segment(SegmentError::Io(_)) => error,
            other => StoreError::BadTransfer(other.to_string()),
        };
        let (whole, commit) = Commit::decode(*generation, &files.read(&staged)?).map_err(refuse)?;
        let has_stubs = self.files.iter().any(|(name, _)| *name == Name::Stubs);
        let stubs = has_stubs.then(|| stubs::read(directory, &whole)).transpose().map_err(refuse)?;
        let mut expected = Vec::from_iter(on_disk(&commit, stubs.map(|(_, bytes)| bytes)));
        expected.sort_unstable();
        if expected != self.files {
            return Err(StoreError::BadTransfer("the files are not those that the commit names".into()));
        }
        for &(name, size) in &self.files {
            let file = self.open(name)?;
            if file.size()? != size {
                return Err(StoreError::BadTransfer(format!("[{name}] is incomplete")));
            }
            if let Name::Segment(_) = name {
                let verified = self.opener.open_path(&**files, &self.staged(name)).and_then(|segment| segment.verify());
                verified.map_err(|error| refuse(error.into()))?;
            }
            file.sync()?;
        }
        // This also makes the segments' names durable.
        Log::create(directory, commit.index)?;
        files.rename(&staged, &directory.path(Name::Commit(*generation)))?;
        directory.sync()?;
        Ok(directory.remove_others()?)
    }

    /// Only the commit has another name until the end, since that name makes the directory a shard.
    fn staged(&self, name: Name) -> std::path::PathBuf {
        let path = self.directory.path(name);
        if matches!(name, Name::Commit(_)) { path.with_added_extension("tmp") } else { path }
    }

    fn open(&self, name: Name) -> Result<Arc<dyn File>> {
        Ok(self.directory.files.open(&self.staged(name))?)
    }
}

/// The files that a directory has for `commit`, if its segments have stubs of this size or else are there.
fn on_disk(commit: &KeptCommit, stubs_bytes: Option<u64>) -> impl Iterator<Item = (Name, u64)> {
    let is_here = move |(name, _): &(Name, u64)| stubs_bytes.is_none() || matches!(name, Name::Commit(_));
    stubs_bytes.map(|bytes| (Name::Stubs, bytes)).into_iter().chain(commit.files.iter().copied().filter(is_here))
}

fn outside(name: &str, offset: u64) -> StoreError {
    StoreError::BadTransfer(format!("the commit has no file [{name}] that reaches byte [{offset}]"))
}
