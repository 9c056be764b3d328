//! The machine's file system.

use std::{
    any::Any,
    fs, io,
    ops::Range,
    os::unix::fs::FileExt,
    path::Path,
    sync::{
        Arc,
        atomic::{AtomicUsize, Ordering},
    },
};

use bytes::Bytes;

use super::{File, FileSystem, ReadFile, Space};

/// A sealed file under this size is read whole: a mapping would cost as much.
const MAP_FROM: u64 = 16 * 1024;
/// Half of Linux's default `vm.max_map_count`, so that no sysctl is needed. Further files are read with `pread`.
const MOST_MAPPINGS: usize = 30_000;

static MAPPINGS: AtomicUsize = AtomicUsize::new(0);

/// Real files.
#[derive(Debug)]
pub struct LocalFiles;

impl FileSystem for LocalFiles {
    fn create(&self, path: &Path) -> io::Result<Arc<dyn File>> {
        // Unlinked, not truncated: a reader may have the old file mapped.
        ignore_missing(fs::remove_file(path)).map_err(at(path))?;
        Ok(Arc::new(fs::File::create_new(path).map_err(at(path))?))
    }

    fn open(&self, path: &Path) -> io::Result<Arc<dyn File>> {
        Ok(Arc::new(fs::File::options().read(true).write(true).open(path).map_err(at(path))?))
    }

    fn read_foreign(&self, path: &Path, most: usize) -> io::Result<Bytes> {
        // Opening a pipe could block for ever.
        if !fs::metadata(path).map_err(at(path))?.is_file() {
            return Err(at(path)(io::Error::other("it is not a regular file")));
        }
        let (file, mut bytes) = (fs::File::open(path).map_err(at(path))?, Vec::new());
        io::copy(&mut io::Read::take(file, most as u64), &mut bytes).map_err(at(path))?;
        Ok(bytes.into())
    }

    fn open_sealed(&self, path: &Path) -> io::Result<Arc<dyn ReadFile>> {
        let file = fs::File::open(path).map_err(at(path))?;
        let size = File::size(&file)?;
        if size < MAP_FROM {
            return Ok(Arc::new(File::read_at(&file, 0, size as usize)?));
        }
        if MAPPINGS.load(Ordering::Relaxed) >= MOST_MAPPINGS {
            return Ok(Arc::new(Unmapped { file, size }));
        }
        // SAFETY: a sealed file is never written again, and the data directory's lock keeps other nodes out.
        let map = unsafe { memmap2::Mmap::map(&file) }.map_err(at(path))?;
        MAPPINGS.fetch_add(1, Ordering::Relaxed);
        Ok(Arc::new(Bytes::from_owner(Mapping(map))))
    }

    fn rename(&self, from: &Path, to: &Path) -> io::Result<()> {
        fs::rename(from, to).map_err(at(from))
    }

    fn link(&self, from: &Path, to: &Path) -> io::Result<()> {
        fs::hard_link(from, to).map_err(at(from))
    }

    fn remove(&self, path: &Path) -> io::Result<()> {
        fs::remove_file(path).map_err(at(path))
    }

    fn list(&self, dir: &Path) -> io::Result<Vec<String>> {
        let entries = fs::read_dir(dir).map_err(at(dir))?;
        let mut names = entries
            .map(|entry| Ok(entry?.file_name().to_string_lossy().into_owned()))
            .collect::<io::Result<Vec<_>>>()?;
        names.sort();
        Ok(names)
    }

    fn create_dir(&self, dir: &Path) -> io::Result<()> {
        if dir.is_dir() {
            return Ok(());
        }
        let parent = parent(dir);
        self.create_dir(parent)?;
        fs::create_dir_all(dir).map_err(at(dir))?;
        self.sync_dir(parent)
    }

    fn remove_dir(&self, dir: &Path) -> io::Result<()> {
        ignore_missing(fs::remove_dir_all(dir).map_err(at(dir)).and_then(|()| self.sync_dir(parent(dir))))
    }

    fn sync_dir(&self, dir: &Path) -> io::Result<()> {
        fs::File::open(dir).and_then(|dir| dir.sync_all()).map_err(at(dir))
    }

    fn space(&self, path: &Path) -> io::Result<Space> {
        let volume = rustix::fs::statvfs(path).map_err(|error| at(path)(error.into()))?;
        let bytes = |blocks: u64| blocks.saturating_mul(volume.f_frsize);
        Ok(Space { total: bytes(volume.f_blocks), available: bytes(volume.f_bavail) })
    }

    fn lock(&self, path: &Path) -> io::Result<Box<dyn Any + Send + Sync>> {
        let file = fs::File::options().create(true).truncate(false).write(true).open(path).map_err(at(path))?;
        file.try_lock()?;
        Ok(Box::new(file))
    }
}

impl File for fs::File {
    fn size(&self) -> io::Result<u64> {
        Ok(self.metadata()?.len())
    }

    fn read_at(&self, offset: u64, len: usize) -> io::Result<Bytes> {
        let mut bytes = vec![0; len];
        self.read_exact_at(&mut bytes, offset)?;
        Ok(bytes.into())
    }

    fn write_at(&self, offset: u64, bytes: &[u8]) -> io::Result<()> {
        self.write_all_at(bytes, offset)
    }

    fn set_size(&self, size: u64) -> io::Result<()> {
        self.set_len(size)
    }

    fn sync(&self) -> io::Result<()> {
        self.sync_data()
    }
}

struct Mapping(memmap2::Mmap);

impl AsRef<[u8]> for Mapping {
    fn as_ref(&self) -> &[u8] {
        &self.0
    }
}

impl Drop for Mapping {
    fn drop(&mut self) {
        MAPPINGS.fetch_sub(1, Ordering::Relaxed);
    }
}

#[derive(Debug)]
struct Unmapped {
    file: fs::File,
    size: u64,
}

impl ReadFile for Unmapped {
    fn size(&self) -> u64 {
        self.size
    }

    fn read(&self, range: Range<u64>) -> io::Result<Bytes> {
        if range.start > range.end || range.end > self.size {
            return Err(io::ErrorKind::UnexpectedEof.into());
        }
        File::read_at(&self.file, range.start, (range.end - range.start) as usize)
    }
}

fn parent(dir: &Path) -> &Path {
    dir.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// The system's errors do not say which file they are about.
fn at(path: &Path) -> impl Fn(io::Error) -> io::Error {
    move |error| io::Error::new(error.kind(), format!("{}: {error}", path.display()))
}

fn ignore_missing(result: io::Result<()>) -> io::Result<()> {
    result.or_else(|error| if error.kind() == io::ErrorKind::NotFound { Ok(()) } else { Err(error) })
}
