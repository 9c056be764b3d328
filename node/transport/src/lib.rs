//! Typed calls between nodes. This crate does not know what they mean.
//!
//! A call is delivered at most once, and its handler runs to the end even if the caller has gone. A call that fails
//! with [`is_unreachable`] may or may not have run.

mod client;
mod error;
mod replies;
mod server;
mod transport;
mod wire;

use serde::{Serialize, de::DeserializeOwned};

pub use error::{TransportError, is_unreachable};
pub use replies::Replies;
pub use transport::{Caller, Transport};
pub use wire::{Identity, Magic, Response, frame, read_call, read_handshake, write_frames};

/// A request that one node sends to another. It travels as postcard, which has no field tags: no `flatten`,
/// `untagged`, `skip_serializing_if` or JSON values.
pub trait Call: Serialize + DeserializeOwned + Send + 'static {
    /// Unique, and ending in a version such as `/1`. A call whose layout changes gets a new one.
    const NAME: &'static str;
    /// The connection that it takes.
    const LANE: Lane = Lane::Data;
    type Reply: Serialize + DeserializeOwned + Send + 'static;
}

/// Each pair of nodes has one connection for each lane, so that no kind of traffic queues behind a bulkier one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, serde::Deserialize)]
pub enum Lane {
    /// Probes and failure checks, on the control thread.
    Check,
    /// Raft and the cluster state, on the control thread.
    State,
    /// Reads and other small requests.
    Data,
    /// Writes and their replication.
    Bulk,
    /// The files of a shard.
    Recovery,
}
