//! The end of a segment: its table, checksums and footer. With it, the rest can be read from elsewhere as it is needed.

use std::{io, ops::Range, sync::Arc};

use bytes::{Buf, Bytes};
use skerry_base::{Format, env::ReadFile};
use skerry_mapping::FieldId;

use super::{CHUNK, CheckedFile, FOOTER_LEN};
use crate::{FieldKind, Result, error::damaged};

/// A segment's bytes from its table on. A clone is cheap.
#[derive(Clone, Debug)]
pub struct Tail {
    start: u64,
    body_len: u64,
    bytes: Bytes,
}

/// A file of which only the end is at hand.
#[derive(Debug)]
struct Ending {
    start: u64,
    bytes: Bytes,
    is_checked: bool,
}

impl Tail {
    /// The bytes that each checksum covers.
    pub const CHUNK: u64 = CHUNK;
    /// The bytes that [`Tail::needs_from`] looks at.
    pub const FOOTER_LEN: u64 = FOOTER_LEN;

    /// Where the bytes that [`Tail::cut`] needs begin, in a segment of `size` bytes that ends with `footer`.
    pub fn needs_from(size: u64, footer: &[u8]) -> Result<u64> {
        let (table_start, body_len) = places(size, footer)?;
        Ok((table_start - table_start % CHUNK).min(body_len.saturating_sub(CHUNK)))
    }

    /// Takes it from the `end` of a segment, if that passes its checksums and has this [`crate::Segment::fingerprint`].
    pub fn cut(size: u64, end: Bytes, fingerprint: u64) -> Result<Self> {
        let (start, _) = places(size, &end)?;
        let from = size.checked_sub(end.len() as u64).filter(|from| *from <= start);
        let from = from.ok_or_else(|| damaged("the file's end lacks its table"))?;
        let file =
            CheckedFile::open(Arc::new(Ending { start: from, bytes: end.clone(), is_checked: false }), Format::MAX)?;
        file.table()?;
        if file.fingerprint()? != fingerprint {
            return Err(damaged("it is not the segment that was stored"));
        }
        Self::from_bytes(size, Bytes::copy_from_slice(&end[(start - from) as usize..]))
    }

    /// Takes what [`Tail::bytes`] gave. Whoever kept them has checked them.
    pub fn from_bytes(size: u64, bytes: Bytes) -> Result<Self> {
        match places(size, &bytes)? {
            (start, body_len) if size - start == bytes.len() as u64 => Ok(Self { start, body_len, bytes }),
            _ => Err(damaged("the file's end does not start with its table")),
        }
    }

    /// All of it.
    pub fn bytes(&self) -> &Bytes {
        &self.bytes
    }

    /// The size of the segment.
    pub fn size(&self) -> u64 {
        self.start + self.bytes.len() as u64
    }

    /// How much of the segment its checksums cover.
    pub fn body_len(&self) -> u64 {
        self.body_len
    }

    /// A range of the segment, if it lies here.
    pub fn read(&self, range: &Range<u64>) -> Option<Bytes> {
        self.bytes.read(range.start.checked_sub(self.start)?..range.end.checked_sub(self.start)?).ok()
    }

    /// Where the first damaged one of `chunks` starts. They are whole, and begin at `offset`.
    pub fn first_damaged(&self, offset: u64, chunks: &[u8]) -> Option<u64> {
        let checksums = &self.bytes[(self.body_len - self.start) as usize..self.bytes.len() - FOOTER_LEN as usize];
        let mut expected = checksums.chunks(4).skip((offset / CHUNK) as usize);
        let is_damaged = |chunk| expected.next() != Some(&crc32fast::hash(chunk).to_le_bytes()[..]);
        chunks.chunks(CHUNK as usize).position(is_damaged).map(|at| offset + at as u64 * CHUNK)
    }

    /// As [`crate::Segment::number_bounds`], without opening the segment.
    pub fn number_bounds(&self) -> Result<Vec<(FieldId, u64, u64)>> {
        let ending = Ending { start: self.start, bytes: self.bytes.clone(), is_checked: true };
        let fields = CheckedFile::open(Arc::new(ending), Format::MAX)?.table()?.fields;
        let numbers = fields.iter().filter(|entry| entry.kind == FieldKind::Number);
        Ok(numbers.map(|entry| (entry.id, entry.column.min, entry.column.max)).collect())
    }
}

/// Where the table starts, and where the body ends.
fn places(size: u64, end: &[u8]) -> Result<(u64, u64)> {
    let footer = end.last_chunk::<{ FOOTER_LEN as usize }>().ok_or_else(|| damaged("the file is too short"))?;
    let mut footer = &footer[..];
    let (table_start, body_len) = (footer.get_u64_le(), footer.get_u64_le());
    if table_start > body_len || body_len.checked_add(body_len.div_ceil(CHUNK) * 4 + FOOTER_LEN) != Some(size) {
        return Err(damaged("the file does not end with a segment's footer"));
    }
    Ok((table_start, body_len))
}

impl ReadFile for Ending {
    fn size(&self) -> u64 {
        self.start + self.bytes.len() as u64
    }

    fn read(&self, range: Range<u64>) -> io::Result<Bytes> {
        let start = range.start.checked_sub(self.start).ok_or(io::ErrorKind::UnexpectedEof)?;
        self.bytes.read(start..range.end.saturating_sub(self.start))
    }

    fn is_remote(&self) -> bool {
        self.is_checked
    }
}
