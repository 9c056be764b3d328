//! A segment and its file. The log makes its documents durable, so the file is synced only for a commit.

use std::io::{self, ErrorKind};
use std::sync::Arc;

use bytes::Bytes;
use parking_lot::Mutex;
use skerry_segment::{Opener, Segment};

use crate::Result;
use crate::directory::{Directory, Name};

/// A smaller segment stays in memory until a commit, since most are merged away before one.
const WRITE_FROM: usize = 32 << 10;

pub(crate) struct SegmentFile {
    pub number: u64,
    pub segment: Arc<Segment>,
    stored: Mutex<Stored>,
}

#[derive(Clone, Copy)]
enum Stored {
    InMemory,
    Written,
    Synced,
}

impl SegmentFile {
    /// A segment that a builder has just finished.
    pub fn new(directory: &Directory, opener: &Opener, number: u64, bytes: Bytes) -> Result<Self> {
        let name = Name::Segment(number);
        let (segment, stored) = if bytes.len() >= WRITE_FROM && write_if_room(directory, name, &bytes)? {
            (opener.open_path(&*directory.files, &directory.path(name))?, Stored::Written)
        } else {
            (opener.open(Arc::new(Bytes::copy_from_slice(&bytes)))?, Stored::InMemory)
        };
        Ok(Self { number, segment, stored: Mutex::new(stored) })
    }

    /// A segment whose file is synced.
    pub fn open(directory: &Directory, opener: &Opener, number: u64) -> Result<Self> {
        Ok(Self::durable(number, opener.open_path(&*directory.files, &directory.path(Name::Segment(number)))?))
    }

    /// A segment that needs no sync.
    pub fn durable(number: u64, segment: Arc<Segment>) -> Self {
        Self { number, segment, stored: Mutex::new(Stored::Synced) }
    }

    pub fn with(&self, segment: Arc<Segment>) -> Self {
        Self { number: self.number, segment, stored: Mutex::new(*self.stored.lock()) }
    }

    /// Makes the file's content durable, but not its name.
    pub fn sync(&self, directory: &Directory) -> Result<()> {
        let (mut stored, path) = (self.stored.lock(), directory.path(Name::Segment(self.number)));
        match *stored {
            Stored::InMemory => self.segment.write_to(&*directory.files, &path)?,
            Stored::Written => directory.files.open(&path)?.sync()?,
            Stored::Synced => {}
        }
        *stored = Stored::Synced;
        Ok(())
    }
}

/// A shard on a full disk must still open and serve what its log holds.
fn write_if_room(directory: &Directory, name: Name, bytes: &[u8]) -> io::Result<bool> {
    match directory.files.create(&directory.path(name)).and_then(|file| file.write_at(0, bytes)) {
        Err(error) if error.kind() == ErrorKind::StorageFull => directory.remove(name).map(|()| false),
        written => written.map(|()| true),
    }
}
