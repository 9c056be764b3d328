//! Writes the container, to memory or to a file.

use std::{io, path::Path, sync::Arc};

use bytes::Bytes;
use skerry_base::{
    Format,
    env::{File, FileSystem},
};

use super::{CHUNK, MAGIC};
use crate::{
    Result,
    table::{Section, Table},
};

const WRITE_FROM: usize = 4 * CHUNK as usize;

/// A segment being written. Encoders append to `buffer`, and call [`Output::drain`] now and then.
#[derive(Default)]
pub struct Output {
    pub buffer: Vec<u8>,
    file: Option<Arc<dyn File>>,
    /// Always whole chunks.
    drained: u64,
    checksums: Vec<u8>,
}

/// Creates `path`, fills it and syncs it. A failure leaves no file.
pub fn write_file(files: &dyn FileSystem, path: &Path, fill: impl FnOnce(&Arc<dyn File>) -> Result<()>) -> Result<()> {
    let file = files.create(path)?;
    fill(&file).and_then(|()| Ok(file.sync()?)).inspect_err(|_| {
        // The first error is the one to report, and no manifest will name what is left.
        let _ = files.remove(path);
    })
}

impl Output {
    pub fn to_file(file: &Arc<dyn File>) -> Self {
        Self { file: Some(file.clone()), ..Self::default() }
    }

    pub fn position(&self) -> u64 {
        self.drained + self.buffer.len() as u64
    }

    /// What was written since `start`.
    pub fn section_from(&self, codec: u32, start: u64) -> Section {
        Section(codec, start, self.position())
    }

    pub fn append(&mut self, bytes: &[u8]) -> io::Result<()> {
        bytes.chunks(WRITE_FROM).try_for_each(|part| {
            self.buffer.extend_from_slice(part);
            self.drain()
        })
    }

    pub fn section(&mut self, codec: u32, bytes: &[u8]) -> io::Result<Section> {
        let start = self.position();
        self.append(bytes)?;
        Ok(self.section_from(codec, start))
    }

    /// Moves whole chunks to the file, once there are enough to be worth a call.
    #[inline]
    pub fn drain(&mut self) -> io::Result<()> {
        let Some(file) = self.file.as_ref().filter(|_| self.buffer.len() >= WRITE_FROM) else { return Ok(()) };
        let len = self.buffer.len() - self.buffer.len() % CHUNK as usize;
        add_checksums(&mut self.checksums, &self.buffer[..len]);
        file.write_at(self.drained, &self.buffer[..len])?;
        self.buffer.drain(..len);
        self.drained += len as u64;
        Ok(())
    }

    /// Ends the segment. Returns its bytes if it has no file, and none otherwise.
    pub fn finish(mut self, table: &Table, format: Format) -> Result<Bytes> {
        let table_start = self.position();
        // It would be half of a small segment.
        crate::source::compress(&serde_json::to_vec(table).map_err(io::Error::other)?, None, &mut self.buffer)?;
        let body_len = self.position();
        let mut trailer = self.checksums;
        add_checksums(&mut trailer, &self.buffer);
        trailer.extend(table_start.to_le_bytes());
        trailer.extend(body_len.to_le_bytes());
        trailer.extend(u32::from(format).to_le_bytes());
        trailer.extend(crc32fast::hash(&trailer).to_le_bytes());
        trailer.extend(MAGIC);
        self.buffer.extend(trailer);
        let Some(file) = self.file else { return Ok(self.buffer.into_boxed_slice().into()) };
        file.write_at(self.drained, &self.buffer)?;
        Ok(Bytes::new())
    }
}

fn add_checksums(checksums: &mut Vec<u8>, bytes: &[u8]) {
    checksums.extend(bytes.chunks(CHUNK as usize).flat_map(|chunk| crc32fast::hash(chunk).to_le_bytes()));
}
