//! Where each block of sources is. It stays encoded: three varints for each block, which are its documents, its length,
//! and its length when decompressed.

use std::{io, ops::Range, sync::Arc};

use bytes::Bytes;

use super::dictionary::SourceDictionary;
use crate::{
    Result,
    error::damaged,
    file::CheckedFile,
    table::{DictionaryRun, SourceSections, codec},
    varint,
};

/// A lookup reads at most this many entries.
const BLOCKS_PER_MARK: u32 = 32;

/// Where one block is.
pub struct Place<'a> {
    pub docs: Range<u32>,
    pub bytes: Range<u64>,
    pub raw_len: u32,
    pub dictionary: Option<&'a Arc<SourceDictionary>>,
}

/// The start of a block, and of its entry.
#[derive(Clone, Copy, Default)]
struct Mark {
    block: u32,
    doc: u32,
    offset: u64,
    entry: usize,
}

#[derive(Clone, Default)]
pub struct SourceIndex<B = Bytes> {
    pub entries: B,
    pub dictionaries: Vec<Arc<SourceDictionary>>,
    pub runs: Vec<DictionaryRun>,
    marks: Vec<Mark>,
    end: Mark,
}

impl Mark {
    /// Moves past a block, and gives its length when decompressed.
    #[inline]
    fn advance(&mut self, entries: &[u8]) -> io::Result<u32> {
        let rest = &mut &entries[self.entry..];
        let (docs, len, raw_len) = (varint::read(rest)? as u32, varint::read(rest)?, varint::read(rest)? as u32);
        *self = Self {
            block: self.block + 1,
            doc: self.doc + docs,
            offset: self.offset + len,
            entry: entries.len() - rest.len(),
        };
        Ok(raw_len)
    }
}

impl SourceIndex {
    pub fn open(file: &CheckedFile, sections: &SourceSections) -> Result<Self> {
        let read = |section: &crate::table::Section| {
            Ok(Arc::new(SourceDictionary::new(file.read(section.range(codec::SOURCE_DICTIONARY)?)?)))
        };
        let mut index = Self {
            entries: file.read(sections.index.range(codec::SOURCE_INDEX)?)?,
            dictionaries: sections.dictionaries.iter().map(read).collect::<Result<_>>()?,
            runs: sections.runs.clone(),
            marks: Vec::new(),
            end: Mark { offset: sections.blocks.range(codec::SOURCE_BLOCKS)?.start, ..Mark::default() },
        };
        if index.runs.iter().any(|run| run.dictionary >= Some(index.dictionaries.len())) {
            return Err(damaged("a source block has no dictionary"));
        }
        index.read_new_entries()?;
        index.marks.shrink_to_fit();
        Ok(index)
    }
}

impl SourceIndex<Vec<u8>> {
    pub fn push(
        &mut self,
        docs: u32,
        len: usize,
        raw_len: u32,
        dictionary: Option<&Arc<SourceDictionary>>,
    ) -> io::Result<()> {
        let last = self.runs.last().and_then(|run| run.dictionary);
        // Equal bytes are compared only where a run may change.
        let is_same = |known: &Arc<SourceDictionary>, new: &Arc<SourceDictionary>| {
            known.bytes.as_ptr() == new.bytes.as_ptr() || known.bytes == new.bytes
        };
        let dictionary = dictionary.map(|new| {
            let known = last.filter(|&last| is_same(&self.dictionaries[last], new));
            let place = known.or_else(|| self.dictionaries.iter().position(|known| is_same(known, new)));
            match place {
                Some(place) => self.dictionaries[place] = Arc::clone(new),
                None => self.dictionaries.push(Arc::clone(new)),
            }
            place.unwrap_or(self.dictionaries.len() - 1)
        });
        self.runs.extend((dictionary != last).then_some(DictionaryRun { first_block: self.end.block, dictionary }));
        [docs.into(), len as u64, raw_len.into()]
            .into_iter()
            .for_each(|number| varint::write(&mut self.entries, number));
        self.read_new_entries()
    }

    pub fn memory_bytes(&self) -> usize {
        self.entries.capacity() + size_of_val(&self.marks[..])
    }
}

impl<B: AsRef<[u8]>> SourceIndex<B> {
    /// The documents in all its blocks.
    pub fn docs(&self) -> u32 {
        self.end.doc
    }

    pub fn marks_bytes(&self) -> usize {
        size_of_val(&self.marks[..])
    }

    pub fn places(&self) -> impl Iterator<Item = Place<'_>> {
        let mut at = self.marks.first().copied().unwrap_or(self.end);
        std::iter::from_fn(move || {
            let (start, raw_len) = (at, at.advance(self.entries.as_ref()).ok()?);
            Some(self.place(start, at, raw_len))
        })
    }

    pub fn find(&self, doc: u32) -> Option<Place<'_>> {
        let mut at = self.marks[self.marks.partition_point(|mark| mark.doc <= doc).checked_sub(1)?];
        loop {
            let (start, raw_len) = (at, at.advance(self.entries.as_ref()).ok()?);
            if doc < at.doc {
                return Some(self.place(start, at, raw_len));
            }
        }
    }

    fn place(&self, start: Mark, end: Mark, raw_len: u32) -> Place<'_> {
        let run = self.runs[..self.runs.partition_point(|run| run.first_block <= start.block)].last();
        let dictionary = run.and_then(|run| self.dictionaries.get(run.dictionary?));
        Place { docs: start.doc..end.doc, bytes: start.offset..end.offset, raw_len, dictionary }
    }

    fn read_new_entries(&mut self) -> io::Result<()> {
        while self.end.entry < self.entries.as_ref().len() {
            self.marks.extend(self.end.block.is_multiple_of(BLOCKS_PER_MARK).then_some(self.end));
            self.end.advance(self.entries.as_ref())?;
        }
        Ok(())
    }
}

impl Place<'_> {
    pub fn decompress(&self, compressed: &[u8], block: &mut Vec<u8>) -> Result<()> {
        super::dictionary::decompress(compressed, self.dictionary.map(Arc::as_ref), self.raw_len, block)
    }
}
