//! Streams to and from files. Each keeps one job running on a blocking thread while its caller does its own work.

use std::{
    fs::File,
    io::{self, ErrorKind, Read, Seek, SeekFrom},
    mem,
    ops::Range,
    path::{Path, PathBuf},
    sync::Arc,
};

use async_trait::async_trait;
use bytes::Bytes;
use rustix::{buffer::spare_capacity, io::retry_on_intr};
use skerry_base::Result;
use tokio::{
    runtime::Handle,
    task::{JoinHandle, spawn_blocking},
};

use super::{failed, staged::Staged};
use crate::{
    Download, Upload,
    error::{Outcome, RepositoryError},
};

/// Large enough that changing threads costs little, and small enough to stay in the processor's cache.
const STEP_BYTES: usize = 1 << 20;

pub(super) struct FileUpload {
    /// Who has the file. `None` after a failure.
    holder: Option<Holder>,
    pieces: Vec<Bytes>,
    gathered: usize,
}

enum Holder {
    Caller(Staged),
    Job(JoinHandle<Outcome<Staged>>),
}

impl Holder {
    async fn take(self) -> Outcome<Staged> {
        match self {
            Self::Caller(staged) => Ok(staged),
            Self::Job(job) => job.await?,
        }
    }
}

impl FileUpload {
    pub(super) fn new(staged: Staged) -> Self {
        Self { holder: Some(Holder::Caller(staged)), pieces: Vec::new(), gathered: 0 }
    }

    async fn take(&mut self) -> Outcome<(Staged, Vec<Bytes>)> {
        let staged = self.holder.take().ok_or(RepositoryError::AlreadyFailed)?.take().await?;
        self.gathered = 0;
        Ok((staged, mem::take(&mut self.pieces)))
    }
}

#[async_trait]
impl Upload for FileUpload {
    async fn write(&mut self, bytes: Bytes) -> Result<()> {
        self.gathered += bytes.len();
        self.pieces.push(bytes);
        if self.gathered >= STEP_BYTES {
            let (staged, pieces) = self.take().await?;
            self.holder = Some(Holder::Job(spawn_blocking(move || staged.append(&pieces))));
        }
        Ok(())
    }

    async fn finish(mut self: Box<Self>) -> Result<()> {
        let (staged, pieces) = self.take().await?;
        Ok(spawn_blocking(move || staged.append(&pieces)?.publish()).await.map_err(RepositoryError::from)??)
    }
}

impl Drop for FileUpload {
    fn drop(&mut self) {
        // Removing a large file takes a while.
        if let (Some(holder), Ok(runtime)) = (self.holder.take(), Handle::try_current()) {
            runtime.spawn(async move {
                let staged = holder.take().await;
                spawn_blocking(move || drop(staged));
            });
        }
    }
}

/// As much of `range` as the file has. It blocks.
pub(super) fn read_range(path: &Path, range: Range<u64>) -> io::Result<Bytes> {
    let mut file = File::open(path)?;
    let len = range.end.min(file.metadata()?.len()).saturating_sub(range.start);
    let mut bytes = Vec::with_capacity(len as usize);
    file.seek(SeekFrom::Start(range.start))?;
    file.take(len).read_to_end(&mut bytes)?;
    Ok(bytes.into())
}

pub(super) struct FileDownload {
    file: Arc<File>,
    path: PathBuf,
    size: u64,
    offset: u64,
    /// The read at `offset`, if it has begun.
    ahead: Option<JoinHandle<io::Result<Bytes>>>,
}

impl FileDownload {
    /// It blocks.
    pub(super) fn open(path: &Path) -> io::Result<Self> {
        let file = File::open(path)?;
        let metadata = file.metadata()?;
        if metadata.is_dir() {
            return Err(ErrorKind::IsADirectory.into());
        }
        Ok(Self { file: Arc::new(file), path: path.to_owned(), size: metadata.len(), offset: 0, ahead: None })
    }

    fn read(&self) -> JoinHandle<io::Result<Bytes>> {
        let (file, offset) = (self.file.clone(), self.offset);
        let length = (self.size - offset).min(STEP_BYTES as u64) as usize;
        spawn_blocking(move || {
            let mut buffer = Vec::with_capacity(length);
            match retry_on_intr(|| rustix::io::pread(&*file, spare_capacity(&mut buffer), offset))? {
                0 => Err(io::Error::new(ErrorKind::UnexpectedEof, "it shrank while it was read")),
                _ => Ok(buffer.into()),
            }
        })
    }
}

#[async_trait]
impl Download for FileDownload {
    async fn next(&mut self) -> Result<Option<Bytes>> {
        if self.offset >= self.size {
            return Ok(None);
        }
        let read = self.ahead.take().unwrap_or_else(|| self.read());
        let bytes = read.await.map_err(RepositoryError::from)?.map_err(failed("read", &self.path))?;
        self.offset += bytes.len() as u64;
        self.ahead = (self.offset < self.size).then(|| self.read());
        Ok(Some(bytes))
    }
}
