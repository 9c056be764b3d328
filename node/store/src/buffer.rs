//! Documents that are logged and not yet in a segment.

use std::borrow::Borrow;
use std::hash::{Hash, Hasher};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::SeqCst};

use parking_lot::RwLock;
use rustc_hash::FxHashMap;
use skerry_segment::Builder;

use crate::segment_file::SegmentFile;
use crate::stores::Lease;

/// A builder that one writer at a time fills. Its documents keep their numbers in the segment that it becomes.
pub(crate) struct Buffer {
    /// Also that segment's.
    pub number: u64,
    /// Whoever fills or seals it holds the upgradable lock, so gets can read it while it is being sealed.
    pub content: RwLock<Content>,
    /// No further batch may go into it.
    pub frozen: AtomicBool,
    bytes: AtomicU64,
    lease: Lease,
}

pub(crate) enum Content {
    Open(Box<Builder>),
    Sealed(Arc<SegmentFile>),
}

impl Buffer {
    pub fn new(number: u64, lease: Lease, builder: Builder) -> Self {
        let content = RwLock::new(Content::Open(Box::new(builder)));
        Self { number, content, frozen: AtomicBool::new(false), bytes: AtomicU64::new(0), lease }
    }

    pub fn bytes(&self) -> u64 {
        self.bytes.load(SeqCst)
    }

    pub fn set_bytes(&self, bytes: u64) {
        self.bytes.store(bytes, SeqCst);
        self.lease.resize(bytes);
    }
}

/// The latest document of each id in a buffer.
pub(crate) type BufferedIds = FxHashMap<Id, u32>;

/// Roughly what [`BufferedIds`] takes for each document, with a hash table's spare room.
pub(crate) const BYTES_PER_ID: u64 = 56;

const INLINE: usize = 22;

/// An id that needs no allocation if it is as short as a generated one.
#[derive(PartialEq, Eq)]
pub(crate) enum Id {
    Short(u8, [u8; INLINE]),
    Long(Box<[u8]>),
}

impl From<&str> for Id {
    #[inline]
    fn from(id: &str) -> Self {
        let mut short = [0; INLINE];
        let Some(used) = short.get_mut(..id.len()) else { return Self::Long(id.as_bytes().into()) };
        used.copy_from_slice(id.as_bytes());
        Self::Short(id.len() as u8, short)
    }
}

impl Borrow<[u8]> for Id {
    #[inline]
    fn borrow(&self) -> &[u8] {
        match self {
            Self::Short(len, bytes) => &bytes[..usize::from(*len)],
            Self::Long(bytes) => bytes,
        }
    }
}

impl Hash for Id {
    #[inline]
    fn hash<H: Hasher>(&self, state: &mut H) {
        Borrow::<[u8]>::borrow(self).hash(state);
    }
}
