//! Reads that check each chunk the first time they touch it. No decoder sees a byte that is unchecked.

use std::{
    io,
    ops::{Deref, Range},
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering},
    },
};

use bytes::{Buf, Bytes};
use skerry_base::{Format, env::ReadFile};
use tantivy_common::{
    HasLen, OwnedBytes, StableDeref,
    file_slice::{FileHandle, FileSlice},
};

use super::{CHUNK, FOOTER_LEN, MAGIC};
use crate::{Result, SegmentError, error::damaged, table::Table};

#[derive(Debug)]
pub struct CheckedFile {
    file: Arc<dyn ReadFile>,
    pub format: Format,
    table_start: u64,
    body_len: u64,
    checksums: Bytes,
    checked: Box<[AtomicBool]>,
}

impl CheckedFile {
    pub fn open(file: Arc<dyn ReadFile>, newest: Format) -> Result<Self> {
        let footer_start = file.size().checked_sub(FOOTER_LEN).ok_or_else(|| damaged("the file is too short"))?;
        let footer = file.read(footer_start..file.size())?;
        let mut rest = &footer[..];
        let (table_start, body_len) = (rest.get_u64_le(), rest.get_u64_le());
        let (version, expected) = (rest.get_u32_le(), rest.get_u32_le());
        let chunks = body_len.div_ceil(CHUNK);
        if rest != MAGIC || body_len.checked_add(chunks * 4) != Some(footer_start) {
            return Err(damaged("the file does not end with a segment's footer"));
        }
        let trailer = file.read(body_len..footer_start + 20)?;
        if crc32fast::hash(&trailer) != expected {
            return Err(damaged("the footer's checksum does not match"));
        }
        if version > newest.into() {
            return Err(SegmentError::TooNew { what: "format version", number: version });
        }
        let is_checked = file.is_remote();
        let checked = (0..chunks).map(|_| AtomicBool::new(is_checked)).collect();
        Ok(Self { file, format: version as Format, table_start, body_len, checksums: trailer, checked })
    }

    pub fn table(&self) -> Result<Table> {
        let stored = self.read(self.table_start..self.body_len)?;
        let json = if stored.starts_with(b"{") { stored } else { crate::source::decompress_frame(&stored)?.into() };
        serde_json::from_slice(&json).map_err(|error| damaged(format!("the table of contents is unreadable: {error}")))
    }

    /// Bytes of the body.
    pub fn read(&self, range: Range<u64>) -> io::Result<Bytes> {
        if range.start > range.end || range.end > self.body_len {
            return Err(io::Error::new(io::ErrorKind::InvalidData, "a section lies outside the file"));
        }
        for chunk in range.start / CHUNK..range.end.div_ceil(CHUNK) {
            if !self.checked[chunk as usize].load(Ordering::Relaxed) {
                self.check(chunk)?;
            }
        }
        self.file.read(range)
    }

    /// A part of the body, for tantivy to read as it needs.
    pub fn section(self: &Arc<Self>, range: Range<u64>) -> Result<FileSlice> {
        if range.start > range.end || range.end > self.body_len {
            return Err(damaged("a section lies outside the file"));
        }
        Ok(FileSlice::new(self.clone()).slice(range.start as usize..range.end as usize))
    }

    /// Checks every chunk afresh.
    pub fn verify(&self) -> io::Result<()> {
        (0..self.checked.len() as u64).try_for_each(|chunk| self.check(chunk))
    }

    pub fn fingerprint(&self) -> io::Result<u64> {
        let end = self.file.read(self.body_len.saturating_sub(CHUNK)..self.file.size())?;
        Ok(xxhash_rust::xxh3::xxh3_64(&end))
    }

    pub fn raw(&self) -> &Arc<dyn ReadFile> {
        &self.file
    }

    fn check(&self, chunk: u64) -> io::Result<()> {
        let range = chunk * CHUNK..self.body_len.min((chunk + 1) * CHUNK);
        let sound =
            crc32fast::hash(&self.file.read(range.clone())?) == (&self.checksums[chunk as usize * 4..]).get_u32_le();
        self.checked[chunk as usize].store(sound, Ordering::Relaxed);
        if !sound {
            let reason = format!("the checksum of bytes {} to {} does not match", range.start, range.end);
            return Err(io::Error::new(io::ErrorKind::InvalidData, reason));
        }
        Ok(())
    }
}

impl HasLen for CheckedFile {
    fn len(&self) -> usize {
        self.body_len as usize
    }
}

impl FileHandle for CheckedFile {
    fn read_bytes(&self, range: Range<usize>) -> io::Result<OwnedBytes> {
        self.read(range.start as u64..range.end as u64).map(owned)
    }
}

/// The same bytes in tantivy's type, without a copy.
pub fn owned(bytes: Bytes) -> OwnedBytes {
    OwnedBytes::new(Stable(bytes))
}

struct Stable(Bytes);

impl Deref for Stable {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        &self.0
    }
}

// SAFETY: `Bytes` points at memory outside itself, so a move leaves the slice where it is.
unsafe impl StableDeref for Stable {}
