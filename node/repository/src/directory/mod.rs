//! A repository of type `fs`.
//!
//! It does not use object_store's local store, whose listings hide the staging files that a crash leaves.

mod location;
mod staged;
mod transfer;
mod tree;

use std::{
    fs,
    ops::Range,
    path::{Path, PathBuf},
    sync::Arc,
};

use async_trait::async_trait;
use bytes::Bytes;
use skerry_base::Result;

use self::{
    staged::Staged,
    transfer::{FileDownload, FileUpload},
};
use crate::{
    BlobInfo, Blobs, Created, Download, Upload,
    error::{Outcome, RepositoryError},
};

/// How the name of a file ends while it is written. Listings show such files, so that a crash's can be deleted.
pub const STAGING_SUFFIX: &str = ".staging";

pub(crate) struct Directory {
    root: Arc<Path>,
}

impl Directory {
    /// Finds `location` inside one of `roots`, and makes it unless it is `readonly`.
    pub(crate) fn open(roots: &[PathBuf], location: &str, readonly: bool) -> Outcome<Self> {
        let root = location::resolve(roots, location)?;
        if !readonly {
            tree::make_root(&root).map_err(failed("create", &root))?;
        }
        Ok(Self { root: root.into() })
    }

    /// Runs `job` off the async threads, with the root and the path of `name`.
    async fn blocking<T: Send + 'static>(
        &self,
        name: &str,
        job: impl FnOnce(Arc<Path>, PathBuf) -> Outcome<T> + Send + 'static,
    ) -> Result<T> {
        let (root, path) = (self.root.clone(), self.root.join(name));
        Ok(tokio::task::spawn_blocking(move || job(root, path)).await.map_err(RepositoryError::from)??)
    }
}

#[async_trait]
impl Blobs for Directory {
    async fn get(&self, name: &str) -> Result<Option<Bytes>> {
        self.blocking(name, |root, path| Ok(tree::found(&root, &path, fs::read(&path))?.map(Bytes::from))).await
    }

    async fn get_range(&self, name: &str, range: Range<u64>) -> Result<Option<Bytes>> {
        self.blocking(name, |root, path| tree::found(&root, &path, transfer::read_range(&path, range))).await
    }

    async fn put(&self, name: &str, bytes: Bytes) -> Result<()> {
        self.blocking(name, move |root, path| Staged::new(root, path)?.append(&[bytes])?.publish()).await
    }

    async fn create(&self, name: &str, bytes: Bytes) -> Result<Created> {
        self.blocking(name, move |root, path| Staged::new(root, path)?.append(&[bytes])?.publish_if_free()).await
    }

    async fn upload(&self, name: &str, _size: u64) -> Result<Box<dyn Upload>> {
        Ok(Box::new(FileUpload::new(self.blocking(name, Staged::new).await?)))
    }

    async fn download(&self, name: &str) -> Result<Option<Box<dyn Download>>> {
        let download = self.blocking(name, |root, path| tree::found(&root, &path, FileDownload::open(&path))).await?;
        Ok(download.map(|download| Box::new(download) as _))
    }

    async fn list(&self, folder: &str) -> Result<Vec<BlobInfo>> {
        self.blocking(folder, |root, path| tree::list(&root, path)).await
    }

    async fn delete(&self, names: Vec<String>) -> Result<()> {
        self.blocking("", move |root, _| tree::delete(&root, &names)).await
    }
}

fn failed<'a>(action: &'static str, path: &'a Path) -> impl FnOnce(std::io::Error) -> RepositoryError + 'a {
    move |source| RepositoryError::File { action, path: path.to_owned(), source }
}
