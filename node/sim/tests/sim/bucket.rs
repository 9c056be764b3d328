//! An object store that all machines share. Each call takes time on both sides of its effect, and may fail on either.

use std::{collections::BTreeMap, ops::Range, sync::Arc, time::Duration};

use async_trait::async_trait;
use bytes::Bytes;
use parking_lot::Mutex;
use skerry_base::{
    Error, Result, Status,
    env::{Random, SeededRandom},
};
use skerry_repository::{BlobInfo, Blobs, Connector, Created, Definition, Download, Upload};

#[derive(Default)]
pub struct Bucket {
    pub blobs: BTreeMap<String, Bytes>,
    /// The most that a call is delayed on each way, beyond the usual, in milliseconds.
    pub delay: u64,
    pub is_failing: bool,
    /// After this many more changes every call fails, as if each writer had crashed there.
    pub changes_left: Option<usize>,
}

/// One process's way to the bucket.
#[derive(Clone)]
pub struct Line {
    bucket: Arc<Mutex<Bucket>>,
    random: Arc<SeededRandom>,
}

struct Part {
    line: Line,
    name: String,
    bytes: Vec<u8>,
}

impl Line {
    pub fn new(bucket: &Arc<Mutex<Bucket>>, seed: u64) -> Self {
        Self { bucket: Arc::clone(bucket), random: Arc::new(SeededRandom::new(seed)) }
    }

    async fn call<T>(&self, is_change: bool, effect: impl FnOnce(&mut BTreeMap<String, Bytes>) -> T) -> Result<T> {
        self.travel().await?;
        let output = {
            let bucket = &mut *self.bucket.lock();
            bucket.changes_left = bucket.changes_left.map(|left| left.saturating_sub(is_change.into()));
            effect(&mut bucket.blobs)
        };
        self.travel().await.map(|()| output)
    }

    async fn travel(&self) -> Result<()> {
        let delay = self.random.below(10 + self.bucket.lock().delay);
        tokio::time::sleep(Duration::from_millis(delay)).await;
        let bucket = self.bucket.lock();
        match bucket.changes_left == Some(0) || (bucket.is_failing && self.random.below(8) == 0) {
            true => Err(Error::new(Status::Internal, "repository_exception", "the bucket is out of order")),
            false => Ok(()),
        }
    }
}

impl Connector for Line {
    fn connect(&self, _: &Definition) -> Result<Arc<dyn Blobs>> {
        Ok(Arc::new(self.clone()))
    }
}

#[async_trait]
impl Blobs for Line {
    async fn get(&self, name: &str) -> Result<Option<Bytes>> {
        self.call(false, |blobs| blobs.get(name).cloned()).await
    }

    async fn get_range(&self, name: &str, range: Range<u64>) -> Result<Option<Bytes>> {
        Ok(self.get(name).await?.map(|all| all.slice(range.start as usize..all.len().min(range.end as usize))))
    }

    async fn put(&self, name: &str, bytes: Bytes) -> Result<()> {
        let old = self.call(true, |blobs| blobs.insert(name.to_owned(), bytes)).await?;
        assert_eq!(old, None, "[{name}] was overwritten");
        Ok(())
    }

    async fn create(&self, name: &str, bytes: Bytes) -> Result<Created> {
        let create = |blobs: &mut BTreeMap<_, _>| {
            let created = if blobs.contains_key(name) { Created::NameTaken } else { Created::Yes };
            blobs.entry(name.to_owned()).or_insert(bytes);
            created
        };
        self.call(true, create).await
    }

    async fn upload(&self, name: &str, _: u64) -> Result<Box<dyn Upload>> {
        Ok(Box::new(Part { line: self.clone(), name: name.to_owned(), bytes: Vec::new() }))
    }

    async fn download(&self, name: &str) -> Result<Option<Box<dyn Download>>> {
        let part =
            |bytes: Bytes| Box::new(Part { line: self.clone(), name: name.to_owned(), bytes: bytes.into() }) as _;
        Ok(self.get(name).await?.map(part))
    }

    async fn list(&self, folder: &str) -> Result<Vec<BlobInfo>> {
        let start = format!("{folder}/");
        let describe = |(name, bytes): (&String, &Bytes)| BlobInfo { name: name.clone(), size: bytes.len() as u64 };
        self.call(false, |blobs| blobs.iter().filter(|(name, _)| name.starts_with(&start)).map(describe).collect())
            .await
    }

    async fn delete(&self, names: Vec<String>) -> Result<()> {
        for some in names.chunks(4) {
            self.call(true, |blobs| some.iter().for_each(|name| _ = blobs.remove(name))).await?;
        }
        Ok(())
    }
}

#[async_trait]
impl Upload for Part {
    async fn write(&mut self, bytes: Bytes) -> Result<()> {
        self.bytes.extend(bytes);
        Ok(())
    }

    async fn finish(self: Box<Self>) -> Result<()> {
        self.line.put(&self.name, self.bytes.into()).await
    }
}

#[async_trait]
impl Download for Part {
    async fn next(&mut self) -> Result<Option<Bytes>> {
        let some: Bytes = self.bytes.drain(..self.bytes.len().min(3_000)).collect();
        Ok((!some.is_empty()).then_some(some))
    }
}
