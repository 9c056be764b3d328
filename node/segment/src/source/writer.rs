//! Gathers documents into compressed blocks.

use std::{io, sync::Arc};

use super::{
    Place, Record, Records, SharedDictionary, SourceDictionary, SourceIndex, StoredDocument,
    dictionary::{compress, compress_tightly},
};
use crate::{
    Result,
    file::Output,
    table::{SourceSections, codec},
    varint,
};

/// A segment with less source than this does not repay its copy of a dictionary.
const ADOPT_FROM: usize = 256 << 10;

/// The length at which a block ends.
pub fn block_len(has_dictionary: bool, is_tight: bool) -> usize {
    match (has_dictionary, is_tight) {
        (true, _) => 4 << 10,
        (false, false) => 16 << 10,
        (false, true) => 128 << 10,
    }
}

/// Appends blocks to a vector that the caller owns, and keeps their index.
#[derive(Default)]
pub struct SourceWriter {
    index: SourceIndex<Vec<u8>>,
    open: OpenBlock,
    dictionary: Option<Arc<SourceDictionary>>,
    /// Without it, the dictionary stays as it is.
    shared: Option<SharedDictionary>,
    raw_len: usize,
    is_tight: bool,
}

#[derive(Clone, Default)]
struct OpenBlock {
    sources: Vec<u8>,
    records: Vec<u8>,
    docs: u32,
}

impl SourceWriter {
    /// Once it has grown, it helps to train `shared`, and takes its dictionary from there.
    pub fn sharing(shared: SharedDictionary) -> Self {
        Self { shared: Some(shared), ..Self::default() }
    }

    /// For `best_compression`, whose blocks are large enough to need no dictionary.
    pub fn tight() -> Self {
        Self { is_tight: true, ..Self::default() }
    }

    pub fn with(dictionary: Option<Arc<SourceDictionary>>) -> Self {
        Self { dictionary, ..Self::default() }
    }

    /// Adds a document. After a failure it has not been added.
    pub fn add(&mut self, out: &mut Vec<u8>, record: Record) -> io::Result<()> {
        if self.open.sources.len() + self.open.records.len() >= block_len(self.dictionary.is_some(), self.is_tight) {
            self.end_block(out)?;
        }
        let OpenBlock { sources, records, docs } = &mut self.open;
        sources.extend_from_slice(record.source);
        varint::write(records, record.source.len() as u64);
        varint::write(records, record.id.len() as u64);
        records.extend_from_slice(record.id);
        varint::write(records, record.routing.map_or(0, |routing| routing.len() as u64 + 1));
        records.extend_from_slice(record.routing.unwrap_or_default());
        *docs += 1;
        Ok(())
    }

    /// Adds a block of another segment as it is.
    pub fn copy_block(&mut self, out: &mut Vec<u8>, place: &Place, compressed: &[u8]) -> io::Result<()> {
        self.end_block(out)?;
        out.extend_from_slice(compressed);
        self.index.push(place.docs.len() as u32, compressed.len(), place.raw_len, place.dictionary)
    }

    /// Reads a document back. `blocks` is all that was appended.
    pub fn get(&self, blocks: &[u8], doc: u32) -> Result<StoredDocument> {
        let Some(place) = self.index.find(doc) else {
            let records = Records { sources: &self.open.sources, records: &self.open.records };
            return records.get(doc - self.index.docs());
        };
        let mut block = Vec::new();
        place.decompress(&blocks[place.bytes.start as usize..place.bytes.end as usize], &mut block)?;
        Records::of_block(&block)?.get(doc - place.docs.start)
    }

    pub fn memory_bytes(&self) -> usize {
        self.open.sources.capacity() + self.open.records.capacity() + self.index.memory_bytes()
    }

    /// Writes the open block and the index. `out` holds the other blocks, from `start` on.
    pub fn finish(&self, out: &mut Output, start: u64) -> io::Result<SourceSections> {
        let mut last = Self {
            index: self.index.clone(),
            open: self.open.clone(),
            is_tight: self.is_tight,
            ..Self::with(self.dictionary.clone())
        };
        last.end_block(&mut out.buffer)?;
        let (blocks, SourceIndex { entries, dictionaries, runs, .. }) =
            (out.section_from(codec::SOURCE_BLOCKS, start), last.index);
        let dictionaries =
            dictionaries.iter().map(|dictionary| out.section(codec::SOURCE_DICTIONARY, &dictionary.bytes));
        let dictionaries = dictionaries.collect::<io::Result<_>>()?;
        Ok(SourceSections {
            blocks,
            index: out.section(codec::SOURCE_INDEX, &entries)?,
            dictionaries,
            runs,
            is_tight: self.is_tight,
        })
    }

    fn end_block(&mut self, out: &mut Vec<u8>) -> io::Result<()> {
        let OpenBlock { sources: block, records, docs } = &mut self.open;
        if *docs == 0 {
            return Ok(());
        }
        let (sources_len, start) = (block.len(), out.len());
        block.extend_from_slice(records);
        block.extend((records.len() as u32).to_le_bytes());
        let compressed =
            if self.is_tight { compress_tightly(block, out) } else { compress(block, self.dictionary.as_deref(), out) };
        compressed.inspect_err(|_| block.truncate(sources_len))?;
        self.index.push(std::mem::take(docs), out.len() - start, block.len() as u32, self.dictionary.as_ref())?;
        self.raw_len += block.len();
        if let Some(shared) = self.shared.as_ref().filter(|_| self.raw_len >= ADOPT_FROM) {
            self.dictionary = shared.learn(block).or(self.dictionary.take());
        }
        block.clear();
        records.clear();
        Ok(())
    }
}
