//! A commit: the whole shard as it was after one log entry.

use skerry_segment::LiveDocs;

use crate::codec::{Format, Put, Reader};
use crate::directory::{Directory, Name};
use crate::ledger::Ledger;
use crate::{History, Result, StoreError};

const FORMAT: Format = Format { magic: b"SKERRYCM", version: 1 };

/// The content of a commit file.
pub(crate) struct Commit {
    pub history: History,
    /// An encoded [`Ledger`].
    pub ledger: Vec<u8>,
    pub segments: Vec<CommittedSegment>,
}

pub(crate) struct CommittedSegment {
    pub number: u64,
    pub size: u64,
    pub live: LiveDocs,
}

/// What stays in memory of a commit that is on disk.
#[derive(Clone)]
pub(crate) struct KeptCommit {
    pub generation: u64,
    pub index: u64,
    /// That of its file.
    pub checksum: u32,
    /// Its segments and, last, itself, with their sizes.
    pub files: Vec<(Name, u64)>,
}

impl Commit {
    /// Writes it durably. Its segments, and the log file that follows it, must be durable already.
    pub fn write(&self, directory: &Directory, generation: u64) -> Result<KeptCommit> {
        let mut body = Vec::new();
        self.history.encode(&mut body);
        body.bytes(&self.ledger);
        body.number(self.segments.len() as u64);
        for segment in &self.segments {
            body.number(segment.number);
            body.number(segment.size);
            body.bytes(&segment.live.to_bytes());
        }
        let bytes = FORMAT.wrap(&body);
        directory.files.write_atomic(&directory.path(Name::Commit(generation)), &bytes)?;
        Ok(self.kept(generation, &bytes))
    }

    pub fn read(directory: &Directory, generation: u64) -> Result<Self> {
        Ok(Self::decode(generation, &directory.files.read(&directory.path(Name::Commit(generation)))?)?.0)
    }

    pub fn decode(generation: u64, bytes: &[u8]) -> Result<(Self, KeptCommit)> {
        let name = Name::Commit(generation).to_string();
        let mut reader = Reader(FORMAT.body(&name, bytes)?);
        let segment = |reader: &mut Reader| {
            let (number, size) = (reader.number()?, reader.number()?);
            Some(CommittedSegment { number, size, live: LiveDocs::from_bytes(reader.bytes()?).ok()? })
        };
        let mut read = || {
            let history = History::decode(&mut reader)?;
            Some(Self { history, ledger: reader.bytes()?.to_vec(), segments: reader.list(segment)? })
        };
        let commit = read().ok_or_else(|| undecodable(generation))?;
        let kept = commit.kept(generation, bytes);
        Ok((commit, kept))
    }

    /// Its ledger, given which commit it is.
    pub fn decode_ledger(&self, generation: u64) -> Result<Ledger> {
        Ledger::decode(&self.ledger).ok_or_else(|| undecodable(generation))
    }

    fn kept(&self, generation: u64, bytes: &[u8]) -> KeptCommit {
        let segments = self.segments.iter().map(|segment| (Name::Segment(segment.number), segment.size));
        let files = segments.chain([(Name::Commit(generation), bytes.len() as u64)]).collect();
        let checksum = bytes.last_chunk().map_or(0, |last| u32::from_le_bytes(*last));
        KeptCommit { generation, index: self.history.last_index(), checksum, files }
    }
}

impl KeptCommit {
    pub fn holds(&self, name: Name) -> bool {
        self.files.iter().any(|file| file.0 == name)
    }

    /// Whether it has just the segments with these numbers, in this order.
    pub fn consists_of(&self, segments: impl Iterator<Item = u64>) -> bool {
        segments.map(Name::Segment).chain([Name::Commit(self.generation)]).eq(self.files.iter().map(|file| file.0))
    }
}

fn undecodable(generation: u64) -> StoreError {
    StoreError::Damaged(format!("[{}] cannot be decoded", Name::Commit(generation)))
}
