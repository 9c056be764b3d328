//! A shard whose segments are kept elsewhere has one file in their place, with the end of each and where the rest is.

use std::sync::Arc;

use bytes::Bytes;
use skerry_base::env::ReadFile;
use skerry_segment::Tail;

use crate::codec::{Format, Put, Reader};
use crate::commit::Commit;
use crate::directory::{Directory, Name};
use crate::{FileInfo, Result, StoreError};

const FORMAT: Format = Format { magic: b"SKERRYST", version: 1 };

/// What a shard keeps of a segment that is elsewhere.
#[derive(Clone, Debug)]
pub struct Stub {
    pub number: u64,
    /// Only the [`Remote`] knows what it means.
    pub address: Bytes,
    pub tail: Tail,
}

/// The node's way to such segments.
pub trait Remote: Send + Sync {
    /// Fetches nothing yet. A read that fails has a [`skerry_base::Error`] as its cause.
    fn open(&self, stub: Stub) -> skerry_base::Result<Arc<dyn ReadFile>>;
}

impl Stub {
    /// The number of the segment in the file of this name, if it is one.
    pub fn number_of(file: &str) -> Option<u64> {
        if let Ok(Name::Segment(number)) = file.parse() { Some(number) } else { None }
    }

    /// The file that [`crate::Incoming`] takes in place of all of a commit's segments.
    pub fn file(stubs: &[Self]) -> (FileInfo, Bytes) {
        let mut body = Vec::new();
        body.number(stubs.len() as u64);
        for stub in stubs {
            body.number(stub.number);
            body.bytes(&stub.address);
            body.number(stub.tail.size());
            body.bytes(stub.tail.bytes());
        }
        let bytes = FORMAT.wrap(&body);
        (FileInfo { name: Name::Stubs.to_string(), size: bytes.len() as u64 }, bytes.into())
    }
}

/// The stubs of the segments of `commit`, in its order, and the size of their file.
pub(crate) fn read(directory: &Directory, commit: &Commit) -> Result<(Vec<Stub>, u64)> {
    let (file, name) = (directory.files.open_sealed(&directory.path(Name::Stubs))?, Name::Stubs.to_string());
    let bytes = file.read(0..file.size())?;
    let stub = |reader: &mut Reader| {
        let (number, address) = (reader.number()?, bytes.slice_ref(reader.bytes()?));
        Some(Stub { number, address, tail: Tail::from_bytes(reader.number()?, bytes.slice_ref(reader.bytes()?)).ok()? })
    };
    let stubs: Option<Vec<_>> = Reader(FORMAT.body(&name, &bytes)?).list(stub);
    let committed = || commit.segments.iter().map(|segment| (segment.number, segment.size));
    let stubs = stubs.filter(|stubs| stubs.iter().map(|stub| (stub.number, stub.tail.size())).eq(committed()));
    Ok((stubs.ok_or_else(|| StoreError::Damaged(format!("[{name}] does not fit the commit")))?, file.size()))
}
