//! One field of an open segment. Each part is opened when it is first asked for.

use std::{
    ops::Range,
    sync::{Arc, OnceLock},
};

use bytes::Bytes;
use skerry_mapping::Postings;
use tantivy::{
    InvertedIndexReader,
    fieldnorm::FieldNormReader,
    postings::{BlockSegmentPostings, SegmentPostings, TermInfo},
};

use crate::{
    Column, Dictionary, FieldKind, Result, Segment, WINDOW,
    column::ColumnWriter,
    error::damaged,
    file::Output,
    norms,
    opener::record_option,
    table::{FieldEntry, TermsEntry, codec},
    terms::PACKED_BLOCK,
    varint,
};

/// What a segment has opened of a field.
#[derive(Default)]
pub(crate) struct Opened {
    pub column: OnceLock<Column>,
    pub dictionary: OnceLock<Box<Dictionary>>,
    postings: OnceLock<Arc<InvertedIndexReader>>,
    pub norms: OnceLock<FieldNormReader>,
    bytes: OnceLock<Bytes>,
    pub uninverted: OnceLock<Column>,
}

/// A field that some document of a segment has. Its counts include deleted documents.
#[derive(Clone, Copy)]
pub struct Field<'a> {
    pub(crate) segment: &'a Segment,
    pub(crate) entry: &'a FieldEntry,
    pub(crate) opened: &'a Opened,
}

impl<'a> Field<'a> {
    /// What is kept of the field.
    pub fn kind(self) -> FieldKind {
        self.entry.kind
    }

    /// The number of documents with a number or a term in the field.
    pub fn docs(self) -> u32 {
        self.entry.column.docs - self.entry.terms.map_or(0, |terms| terms.empty_docs)
    }

    /// The least and the greatest value in the column.
    pub fn bounds(self) -> (u64, u64) {
        (self.entry.column.min, self.entry.column.max)
    }

    /// The sum of all term frequencies.
    pub fn tokens(self) -> u64 {
        self.entry.terms.map_or(0, |terms| terms.tokens)
    }

    /// The average length under which the best posting of each block was chosen.
    pub fn block_max_average(self) -> f32 {
        self.entry.terms.map_or(1.0, |terms| terms.average)
    }

    /// Numbers or term ordinals. For a field that keeps neither, it says only which documents have the field.
    pub fn column(self) -> Result<&'a Column> {
        cached(&self.opened.column, || self.segment.read_column(self.entry.column.section))
    }

    /// The values of a field of bytes, end to end. Its column says where each starts, and where a document's last ends.
    pub fn bytes(self) -> Result<&'a Bytes> {
        cached(&self.opened.bytes, || self.read_bytes(0..self.entry.column.max))
    }

    pub(crate) fn read_bytes(self, range: Range<u64>) -> Result<Bytes> {
        let section = self.entry.bytes.ok_or_else(|| damaged(format!("field [{}] has no bytes", self.entry.id.0)))?;
        let start = section.range(codec::BYTES)?.start;
        Ok(self.segment.file.read(start + range.start..start + range.end)?)
    }

    /// The ordinals of each document's terms, for a field whose column lacks them. The segment keeps the result.
    pub fn uninverted(self) -> Result<&'a Column> {
        cached(&self.opened.uninverted, || {
            let (mut pairs, mut terms) = (Vec::new(), self.dictionary()?.stream()?);
            while terms.advance() {
                let ordinal = terms.term_ord() as u32;
                self.for_each_block(terms.value(), |docs| pairs.extend(docs.iter().map(|&doc| (doc, ordinal))))?;
            }
            pairs.sort_unstable();
            column_of(|writer| pairs.iter().for_each(|&(doc, ordinal)| writer.push(doc, ordinal.into())))
        })
    }

    /// About the most that [`Field::uninverted`] will hold while it works, which is nothing once it has.
    pub fn bytes_to_uninvert(self) -> usize {
        if self.opened.uninverted.get().is_some() { 0 } else { self.tokens() as usize * 16 }
    }

    /// A column in memory with only those of this field's values that are in `wanted`.
    pub fn column_within(self, wanted: Range<u64>) -> Result<Column> {
        let (column, mut values) = (self.column()?, Vec::new());
        column_of(|writer| {
            for (window, block) in column.blocks() {
                block.decode(&mut values);
                block.for_each(|slot, rows| {
                    let own = rows.map(|row| values[row as usize]).filter(|value| wanted.contains(value));
                    own.for_each(|value| writer.push(window * WINDOW + slot, value));
                });
            }
        })
    }

    /// The terms of a text or keyword field.
    pub fn dictionary(self) -> Result<&'a Dictionary> {
        let open = || {
            let section = self.segment.file.section(self.terms()?.dictionary.range(codec::TERMS)?)?;
            Ok(Box::new(Dictionary::open(section)?))
        };
        cached(&self.opened.dictionary, open).map(Box::as_ref)
    }

    /// Each document's length. It is 1 throughout for a field without norms.
    pub fn norms(self) -> Result<&'a FieldNormReader> {
        cached(&self.opened.norms, || norms::read(&self.segment.file, self.entry.norms, self.segment.max_doc()))
    }

    /// A term's documents in blocks, with their frequencies if these are asked for and kept.
    pub fn postings(self, term: &TermInfo, wanted: Postings) -> Result<BlockSegmentPostings> {
        Ok(self.reader()?.read_block_postings_from_terminfo(term, record_option(wanted))?)
    }

    /// Visits a term's documents, a block at a time.
    pub fn for_each_block(self, term: &TermInfo, mut visit: impl FnMut(&[u32])) -> Result<()> {
        // Most terms are rare and all in varints, which are read here: tantivy's readers are costly to set up.
        if let count @ ..PACKED_BLOCK = term.doc_freq as usize {
            let (start, own) = (self.terms()?.postings.range(codec::POSTINGS)?.start, &term.postings_range);
            let bytes = self.segment.file.read(start + own.start as u64..start + own.end as u64)?;
            let (mut rest, mut docs, mut last) = (&bytes[..], [0; PACKED_BLOCK], 0);
            for doc in &mut docs[..count] {
                last += varint::read(&mut rest)? as u32;
                *doc = last;
            }
            visit(&docs[..count]);
            return Ok(());
        }
        let mut postings = self.postings(term, Postings::Docs)?;
        while !postings.docs().is_empty() {
            visit(postings.docs());
            postings.advance();
        }
        Ok(())
    }

    /// How often a term occurs. Where counts are not kept, that is once in each of its documents.
    pub fn occurrences(self, term: &TermInfo) -> Result<u64> {
        if self.kind().postings() == Some(Postings::Docs) {
            return Ok(term.doc_freq.into());
        }
        let (mut postings, mut sum) = (self.postings(term, Postings::Freqs)?, 0);
        while !postings.docs().is_empty() {
            sum += postings.freqs().iter().copied().map(u64::from).sum::<u64>();
            postings.advance();
        }
        Ok(sum)
    }

    /// A term's documents one by one, with positions if these are kept.
    pub fn positions(self, term: &TermInfo) -> Result<SegmentPostings> {
        Ok(self.reader()?.read_postings_from_terminfo(term, record_option(Postings::Positions))?)
    }

    pub(crate) fn terms(self) -> Result<&'a TermsEntry> {
        self.entry.terms.as_ref().ok_or_else(|| damaged(format!("field [{}] has no terms", self.entry.id.0)))
    }

    fn reader(self) -> Result<&'a Arc<InvertedIndexReader>> {
        let record = self.kind().postings().unwrap_or(Postings::Docs);
        let Segment { opener, file, .. } = self.segment;
        cached(&self.opened.postings, || opener.postings(file, self.terms()?, record, self.segment.max_doc()))
    }
}

fn column_of(fill: impl FnOnce(&mut ColumnWriter)) -> Result<Column> {
    let mut out = Output::default();
    let mut writer = ColumnWriter::new(&mut out);
    fill(&mut writer);
    writer.finish()?;
    Column::open(out.buffer.into())
}

/// A failure is not remembered. Two threads may both open; one result is kept.
pub(crate) fn cached<T>(cell: &OnceLock<T>, open: impl FnOnce() -> Result<T>) -> Result<&T> {
    match cell.get() {
        Some(value) => Ok(value),
        None => open().map(|value| cell.get_or_init(|| value)),
    }
}
