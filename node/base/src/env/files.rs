//! The file system seam. Every call blocks, so it belongs on a pool.

use std::{any::Any, fmt::Debug, io, ops::Range, path::Path, sync::Arc};

use bytes::Bytes;

/// Files and directories. A new, renamed or removed name is durable only after [`FileSystem::sync_dir`].
pub trait FileSystem: Debug + Send + Sync {
    /// Makes an empty file, in place of any that has the name.
    fn create(&self, path: &Path) -> io::Result<Arc<dyn File>>;

    /// Opens a file that exists, to read and write.
    fn open(&self, path: &Path) -> io::Result<Arc<dyn File>>;

    /// Opens a file that will never change. It stays readable after its name is removed.
    fn open_sealed(&self, path: &Path) -> io::Result<Arc<dyn ReadFile>>;

    /// Gives a file another name in one step, replacing any file that has it.
    fn rename(&self, from: &Path, to: &Path) -> io::Result<()>;

    /// Removes a file.
    fn remove(&self, path: &Path) -> io::Result<()>;

    /// The names in a directory, sorted.
    fn list(&self, dir: &Path) -> io::Result<Vec<String>>;

    /// Makes a directory and its missing parents, durably.
    fn create_dir(&self, dir: &Path) -> io::Result<()>;

    /// Removes a directory with all that it holds, durably. A missing one is no error.
    fn remove_dir(&self, dir: &Path) -> io::Result<()>;

    /// Makes the names in a directory durable.
    fn sync_dir(&self, dir: &Path) -> io::Result<()>;

    /// Locks `path` against other processes until the guard drops. Fails with `WouldBlock` if one holds it.
    fn lock(&self, path: &Path) -> io::Result<Box<dyn Any + Send + Sync>>;

    /// The size of the volume that holds `path`, and how much of it this process may still use.
    fn space(&self, path: &Path) -> io::Result<Space>;

    /// Gives a sealed file a second name, where the file system can.
    fn link(&self, _from: &Path, _to: &Path) -> io::Result<()> {
        Err(io::ErrorKind::Unsupported.into())
    }

    /// A whole file.
    fn read(&self, path: &Path) -> io::Result<Bytes> {
        let file = self.open(path)?;
        file.read_at(0, usize::try_from(file.size()?).map_err(io::Error::other)?)
    }

    /// Up to `most` bytes of a file that is not the node's own: it may be read-only, and may change at any moment.
    fn read_foreign(&self, path: &Path, most: usize) -> io::Result<Bytes> {
        self.read(path).map(|bytes| bytes.slice(..most.min(bytes.len())))
    }

    /// Replaces a file durably: after a crash it has the old bytes or the new. A `.tmp` beside it may be left.
    fn write_atomic(&self, path: &Path, bytes: &[u8]) -> io::Result<()> {
        let temporary = path.with_added_extension("tmp");
        let file = self.create(&temporary)?;
        file.write_at(0, bytes)?;
        file.sync()?;
        self.rename(&temporary, path)?;
        path.parent().map_or(Ok(()), |dir| self.sync_dir(dir))
    }
}

/// A volume's room, in bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Space {
    pub total: u64,
    pub available: u64,
}

/// An open file. Calls may overlap, so a sync holds up no write.
pub trait File: Debug + Send + Sync {
    /// The length in bytes.
    fn size(&self) -> io::Result<u64>;

    /// Exactly `len` bytes, or `UnexpectedEof`.
    fn read_at(&self, offset: u64, len: usize) -> io::Result<Bytes>;

    /// Writes all of `bytes`, growing the file if need be.
    fn write_at(&self, offset: u64, bytes: &[u8]) -> io::Result<()>;

    /// Cuts the file, or extends it with zeros.
    fn set_size(&self, size: u64) -> io::Result<()>;

    /// Makes what was written before this call durable. After a failure nothing is known of those bytes.
    fn sync(&self) -> io::Result<()>;
}

/// A file that never changes. [`Bytes`] is one too.
pub trait ReadFile: Debug + Send + Sync {
    /// The length in bytes.
    fn size(&self) -> u64;

    /// The bytes in `range`, without a copy where the file is mapped, or `UnexpectedEof`.
    fn read(&self, range: Range<u64>) -> io::Result<Bytes>;

    /// Whether its bytes are fetched from elsewhere. It then checks them itself, since two reads may not get the same.
    fn is_remote(&self) -> bool {
        false
    }
}

impl ReadFile for Bytes {
    fn size(&self) -> u64 {
        self.len() as u64
    }

    fn read(&self, range: Range<u64>) -> io::Result<Bytes> {
        if range.start > range.end || range.end > self.size() {
            return Err(io::ErrorKind::UnexpectedEof.into());
        }
        Ok(self.slice(range.start as usize..range.end as usize))
    }
}
