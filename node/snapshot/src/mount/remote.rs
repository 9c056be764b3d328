//! Reading a partly mounted shard's segments: through the node's cache, from their repository.

use std::{
    collections::BTreeMap,
    fmt, io,
    ops::Range,
    sync::{Arc, mpsc},
    time::Duration,
};

use bytes::Bytes;
use parking_lot::Mutex;
use serde::{Deserialize, Serialize};
use skerry_actions::Actions;
use skerry_base::{Error, MemoryBudget, Result, ShardId, env::ReadFile};
use skerry_cache::{CachedFile, FileKey, SharedCache, Source};
use skerry_state::StoredFile;
use skerry_store::{Remote, Stub, Tail};
use tokio::{
    runtime::Handle,
    time::{Instant, timeout},
};

use crate::{SnapshotError, repo::Repos};

/// How long one read may take, with the store's own retries.
const PATIENCE: Duration = Duration::from_secs(10);
/// A failure that took this long is an outage. Other reads then fail at once for a time, or each shard of each search
/// would hold a thread for as long.
const SLOW_FAILURE: Duration = Duration::from_secs(1);
const OUTAGE: Duration = Duration::from_secs(3);

const _: () = assert!(skerry_cache::BLOCK == Tail::CHUNK, "each block is checked by itself");

/// Where a segment is. Its shard's stub keeps this.
#[derive(Debug, Serialize, Deserialize)]
pub(super) struct Address {
    pub shard: ShardId,
    pub repository: String,
    pub file: StoredFile,
}

/// What the node's stores read such segments through.
pub(crate) struct RemoteSegments {
    pub cache: Arc<SharedCache>,
    memory: Arc<MemoryBudget>,
    fetcher: Arc<Fetcher>,
}

struct Fetcher {
    repos: Arc<Repos>,
    runtime: Handle,
    /// By repository: until when its reads fail at once, and with what.
    outages: Mutex<BTreeMap<String, (Instant, Error)>>,
}

struct Body {
    fetcher: Arc<Fetcher>,
    address: Arc<Address>,
    tail: Tail,
}

struct RemoteFile(CachedFile<Body>);

impl Address {
    pub fn encode(&self) -> Result<Bytes> {
        serde_json::to_vec(self).map(Bytes::from).map_err(|error| Error::internal(error.to_string()))
    }
}

impl RemoteSegments {
    pub fn start(actions: &Actions, repos: Arc<Repos>, cache: Arc<SharedCache>) -> Arc<Self> {
        let fetcher = Arc::new(Fetcher { repos, runtime: Handle::current(), outages: Mutex::default() });
        let remote = Arc::new(Self { cache, memory: Arc::clone(actions.search_memory()), fetcher });
        actions.shards().set_remote(Arc::downgrade(&remote) as _);
        remote
    }
}

impl Remote for RemoteSegments {
    fn open(&self, Stub { number, address, tail }: Stub) -> Result<Arc<dyn ReadFile>> {
        let address: Arc<Address> = serde_json::from_slice(&address)
            .map_err(|error| Error::internal(format!("the address of a segment is unreadable: {error}")))?;
        let (key, body) =
            (FileKey { shard: address.shard, number }, Body { fetcher: Arc::clone(&self.fetcher), address, tail });
        Ok(Arc::new(RemoteFile(CachedFile::new(Arc::clone(&self.cache), key, body, Arc::clone(&self.memory)))))
    }
}

impl ReadFile for RemoteFile {
    fn size(&self) -> u64 {
        self.0.source().tail.size()
    }

    fn read(&self, range: Range<u64>) -> io::Result<Bytes> {
        self.0.source().tail.read(&range).map_or_else(|| self.0.read(range).map_err(io::Error::other), Ok)
    }

    fn is_remote(&self) -> bool {
        true
    }
}

impl fmt::Debug for RemoteFile {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.source().address.fmt(f)
    }
}

impl Source for Body {
    fn size(&self) -> u64 {
        self.tail.body_len()
    }

    fn fetch(&self, range: Range<u64>) -> Result<Bytes> {
        let (Address { repository, file, .. }, start) = (&*self.address, range.start);
        let (fetcher, address, (sender, receiver)) =
            (Arc::clone(&self.fetcher), Arc::clone(&self.address), mpsc::channel());
        self.fetcher.runtime.spawn(async move { sender.send(fetcher.read(&address, range).await) });
        let bytes = receiver.recv().map_err(|_| Error::internal("the node is stopping"))??;
        self.tail.first_damaged(start, &bytes).map_or(Ok(bytes), |at| {
            let why = format!("fails its checksum at byte [{at}]");
            Err(SnapshotError::Damaged { repository: repository.clone(), blob: file.blob.clone(), why }.into())
        })
    }
}

impl Fetcher {
    async fn read(&self, Address { repository, file, .. }: &Address, range: Range<u64>) -> Result<Bytes> {
        let began = Instant::now();
        if let Some((_, error)) = self.outages.lock().get(repository).filter(|(until, _)| began < *until) {
            return Err(error.clone());
        }
        let read = async { self.repos.open_to_read(repository).await?.read_range(file, range).await };
        in_time(repository, read).await.map_err(|error| {
            if crate::error::is_damage(&error) {
                return error;
            }
            let why = "cannot be read now, and the cache lacks bytes that are needed".to_owned();
            let error = Error::from(SnapshotError::Repository { repository: repository.clone(), why }).caused_by(error);
            if began.elapsed() >= SLOW_FAILURE {
                self.outages.lock().insert(repository.clone(), (Instant::now() + OUTAGE, error.clone()));
            }
            error
        })
    }
}

/// What `read` gives, unless the repository takes too long.
pub(super) async fn in_time<T>(repository: &str, read: impl Future<Output = Result<T>>) -> Result<T> {
    timeout(PATIENCE, read).await.unwrap_or_else(|_| {
        let why = format!("gave no answer within [{}s]", PATIENCE.as_secs());
        Err(SnapshotError::Repository { repository: repository.to_owned(), why }.into())
    })
}
