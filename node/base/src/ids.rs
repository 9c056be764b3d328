//! Names of clusters, nodes, indices, shards and documents.

use std::{
    fmt,
    str::FromStr,
    sync::atomic::{AtomicU64, Ordering},
};

use base64::{Engine, engine::general_purpose::URL_SAFE_NO_PAD};
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use crate::env::{Env, Random};

/// Text that is not 16 bytes in URL-safe base64.
#[derive(Debug, thiserror::Error)]
#[error("[{0}] is not an id of 22 URL-safe base64 characters")]
pub struct InvalidId(String);

macro_rules! random_id {
    ($(#[$doc:meta])* $name:ident) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub struct $name(u128);

        impl $name {
            /// A new id.
            pub fn random(random: &dyn Random) -> Self {
                Self(u128::from(random.next_u64()) << 64 | u128::from(random.next_u64()))
            }
        }

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str(&URL_SAFE_NO_PAD.encode(self.0.to_be_bytes()))
            }
        }

        impl fmt::Debug for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                fmt::Display::fmt(self, f)
            }
        }

        impl FromStr for $name {
            type Err = InvalidId;

            fn from_str(text: &str) -> Result<Self, InvalidId> {
                let bytes = URL_SAFE_NO_PAD.decode(text).ok().and_then(|bytes| bytes.try_into().ok());
                bytes.map(|bytes| Self(u128::from_be_bytes(bytes))).ok_or_else(|| InvalidId(text.to_owned()))
            }
        }

        impl Serialize for $name {
            fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                if serializer.is_human_readable() {
                    serializer.collect_str(self)
                } else {
                    self.0.to_be_bytes().serialize(serializer)
                }
            }
        }

        impl<'de> Deserialize<'de> for $name {
            fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                if deserializer.is_human_readable() {
                    String::deserialize(deserializer)?.parse().map_err(de::Error::custom)
                } else {
                    Deserialize::deserialize(deserializer).map(|bytes| Self(u128::from_be_bytes(bytes)))
                }
            }
        }
    };
}

random_id! {
    /// Chosen when a cluster forms. A data directory belongs to one cluster for good.
    ClusterUuid
}
random_id! {
    /// Lives in the data directory, so a node that lost its disk is a new node.
    NodeId
}
random_id! {
    /// Tells an index from an earlier one of the same name.
    IndexUuid
}
random_id! {
    /// Chosen by whoever asks for a job, so that a repeat is told from another request. A snapshot keeps its job's.
    JobId
}

/// One shard of one index.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct ShardId {
    pub index: IndexUuid,
    pub number: u32,
}

impl fmt::Display for ShardId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "[{}][{}]", self.index, self.number)
    }
}

/// Makes the ids of documents that come without one: 20 URL-safe characters, as in Elasticsearch.
///
/// The first 12 are random for each process and the rest count up, so neighbours share a prefix and sort in order of
/// arrival, which makes the id dictionary small. Uniqueness does not rest on the clock.
#[derive(Debug)]
pub struct DocumentIds {
    prefix: String,
    next: AtomicU64,
}

impl DocumentIds {
    /// The base64 characters in ASCII order.
    const DIGITS: &[u8; 64] = b"-0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ_abcdefghijklmnopqrstuvwxyz";

    /// A generator for one process.
    pub fn new(env: &Env) -> Self {
        // Letters and digits only, since a leading dash reads as an option on a command line.
        let letters: Vec<u8> = Self::DIGITS.iter().copied().filter(u8::is_ascii_alphanumeric).collect();
        let prefix = (0..12).map(|_| char::from(letters[env.random.below(letters.len() as u64) as usize])).collect();
        Self { prefix, next: AtomicU64::new(0) }
    }

    /// An id that was never given before.
    pub fn generate(&self) -> String {
        let count = self.next.fetch_add(1, Ordering::Relaxed);
        let mut id = String::with_capacity(20);
        id.push_str(&self.prefix);
        id.extend((0..8).rev().map(|digit| char::from(Self::DIGITS[(count >> (6 * digit)) as usize & 63])));
        id
    }
}

/// The longest `_id` of a document.
pub const MAX_ID_BYTES: usize = 512;
