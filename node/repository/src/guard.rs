//! The checks that every kind of repository shares: names, sizes and `readonly`.

use std::ops::Range;

use async_trait::async_trait;
use bytes::Bytes;
use skerry_base::Result;

use crate::{
    BlobInfo, Blobs, Created, Download, Upload,
    error::{Outcome, RepositoryError},
};

pub(crate) struct Guard<B> {
    pub(crate) blobs: B,
    pub(crate) readonly: bool,
}

impl<B> Guard<B> {
    fn writable<'a>(&self, name: &'a str) -> Outcome<&'a str> {
        if self.readonly { Err(RepositoryError::ReadOnly) } else { valid(name) }
    }
}

/// Names are read back from a repository's own files, so a damaged one must not lead outside it.
fn valid(name: &str) -> Outcome<&str> {
    let is_part = |part: &str| {
        !matches!(part, "" | "." | "..")
            && part.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_.".contains(&byte))
    };
    if name.split('/').all(is_part) { Ok(name) } else { Err(RepositoryError::Name(name.to_owned())) }
}

#[async_trait]
impl<B: Blobs> Blobs for Guard<B> {
    async fn get(&self, name: &str) -> Result<Option<Bytes>> {
        self.blobs.get(valid(name)?).await
    }

    async fn get_range(&self, name: &str, range: Range<u64>) -> Result<Option<Bytes>> {
        self.blobs.get_range(valid(name)?, range).await
    }

    async fn put(&self, name: &str, bytes: Bytes) -> Result<()> {
        self.blobs.put(self.writable(name)?, bytes).await
    }

    async fn create(&self, name: &str, bytes: Bytes) -> Result<Created> {
        self.blobs.create(self.writable(name)?, bytes).await
    }

    async fn upload(&self, name: &str, size: u64) -> Result<Box<dyn Upload>> {
        let upload = Some(self.blobs.upload(self.writable(name)?, size).await?);
        Ok(Box::new(Counted { upload, name: name.to_owned(), expected: size, given: 0 }))
    }

    async fn download(&self, name: &str) -> Result<Option<Box<dyn Download>>> {
        self.blobs.download(valid(name)?).await
    }

    async fn list(&self, folder: &str) -> Result<Vec<BlobInfo>> {
        let folder = folder.trim_end_matches('/');
        let mut blobs = self.blobs.list(if folder.is_empty() { folder } else { valid(folder)? }).await?;
        // What has another kind of name is somebody else's, and could be neither read nor deleted.
        blobs.retain(|blob| valid(&blob.name).is_ok());
        Ok(blobs)
    }

    async fn delete(&self, names: Vec<String>) -> Result<()> {
        names.iter().try_for_each(|name| self.writable(name).map(drop))?;
        if names.is_empty() { Ok(()) } else { self.blobs.delete(names).await }
    }
}

/// An upload that can finish only with every byte that was announced.
struct Counted {
    /// `None` once a write has failed or was cancelled, as the blob may then have a hole.
    upload: Option<Box<dyn Upload>>,
    name: String,
    expected: u64,
    given: u64,
}

impl Counted {
    fn wrong_size(&self) -> RepositoryError {
        RepositoryError::Size { name: self.name.clone(), expected: self.expected, given: self.given }
    }
}

#[async_trait]
impl Upload for Counted {
    async fn write(&mut self, bytes: Bytes) -> Result<()> {
        let mut upload = self.upload.take().ok_or(RepositoryError::AlreadyFailed)?;
        self.given += bytes.len() as u64;
        if self.given > self.expected {
            return Err(self.wrong_size().into());
        }
        upload.write(bytes).await?;
        self.upload = Some(upload);
        Ok(())
    }

    async fn finish(mut self: Box<Self>) -> Result<()> {
        let upload = self.upload.take().ok_or(RepositoryError::AlreadyFailed)?;
        if self.given != self.expected {
            return Err(self.wrong_size().into());
        }
        upload.finish().await
    }
}
