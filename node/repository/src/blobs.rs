//! What a repository can do. A simulation puts its own behind this.

use std::ops::Range;

use async_trait::async_trait;
use bytes::Bytes;
use skerry_base::Result;

/// The blobs of one repository.
///
/// A name is parts joined by `/`, each of ASCII letters, digits, `-`, `_` and `.`. A blob appears whole or not at all,
/// is durable once its call returns, and is then seen by every read and listing. Passing errors have been retried, so
/// an error is worth reporting. After one, the write may still have happened.
#[async_trait]
pub trait Blobs: Send + Sync {
    /// A whole blob, or `None` if there is none.
    async fn get(&self, name: &str) -> Result<Option<Bytes>>;

    /// Part of a blob, which is not empty and starts within it. It is short if the blob ends first.
    async fn get_range(&self, name: &str, range: Range<u64>) -> Result<Option<Bytes>>;

    /// Stores a blob whose name nobody else uses.
    async fn put(&self, name: &str, bytes: Bytes) -> Result<()>;

    /// Stores a blob unless the name is taken. Of two that race, one wins. A retry may find its own first try.
    async fn create(&self, name: &str, bytes: Bytes) -> Result<Created>;

    /// Starts to store a blob of `size` bytes, in constant memory.
    async fn upload(&self, name: &str, size: u64) -> Result<Box<dyn Upload>>;

    /// Starts to read a blob, in constant memory. `None` if there is none.
    async fn download(&self, name: &str) -> Result<Option<Box<dyn Download>>>;

    /// The blobs under `folder` at any depth, by their full names, in any order.
    async fn list(&self, folder: &str) -> Result<Vec<BlobInfo>>;

    /// Removes blobs. A missing one is no error.
    async fn delete(&self, names: Vec<String>) -> Result<()>;
}

/// How [`Blobs::create`] ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Created {
    Yes,
    NameTaken,
}

/// A blob in a listing.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct BlobInfo {
    pub name: String,
    pub size: u64,
}

/// A blob on its way in. Dropping it gives it up, and removes its parts if it can.
#[async_trait]
pub trait Upload: Send {
    /// Adds the next bytes. It waits while too many are in flight.
    async fn write(&mut self, bytes: Bytes) -> Result<()>;

    /// Makes the blob appear.
    async fn finish(self: Box<Self>) -> Result<()>;
}

/// A blob on its way out.
#[async_trait]
pub trait Download: Send {
    /// The next bytes, or `None` at the end. A broken connection resumes where it was.
    async fn next(&mut self) -> Result<Option<Bytes>>;
}
