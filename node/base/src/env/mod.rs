//! The five seams: clock, network, files, thread pools and randomness.
//!
//! Node code reaches the outside only through an [`Env`], so that a test can run a whole cluster on one thread.

mod clock;
mod files;
mod local_files;
mod memory_files;
mod network;
mod pools;
mod random;
mod thread_pools;

use std::{io, sync::Arc};

pub use clock::{Clock, SystemClock};
pub use files::{File, FileSystem, ReadFile, Space};
pub use local_files::LocalFiles;
pub use memory_files::{Fault, MemoryFiles};
pub use network::{Listener, Network, Stream, TcpNetwork, tune_for_client, tune_for_node};
pub use pools::{Executor, InlineExecutor, Job, Pool, PoolLoad, Pools};
pub use random::{OsRandom, Random, SeededRandom};
pub use thread_pools::ThreadPools;

/// Everything outside the process, and its threads.
#[derive(Clone)]
pub struct Env {
    pub clock: Arc<dyn Clock>,
    pub network: Arc<dyn Network>,
    pub files: Arc<dyn FileSystem>,
    pub pools: Pools,
    pub random: Arc<dyn Random>,
}

impl Env {
    /// The real machine, with pools sized for `processors`.
    pub fn system(processors: usize, force_merge_threads: usize) -> io::Result<Self> {
        Ok(Self {
            clock: Arc::new(SystemClock),
            network: Arc::new(TcpNetwork),
            files: Arc::new(LocalFiles),
            pools: Pools::new(Arc::new(ThreadPools::new(processors, force_merge_threads)?)),
            random: Arc::new(OsRandom::new()?),
        })
    }

    /// The given files, seeded randomness, and jobs that run at once on the caller's thread.
    pub fn seeded(seed: u64, files: Arc<dyn FileSystem>) -> Self {
        Self {
            clock: Arc::new(SystemClock),
            network: Arc::new(TcpNetwork),
            files,
            pools: Pools::new(Arc::new(InlineExecutor)),
            random: Arc::new(SeededRandom::new(seed)),
        }
    }
}
