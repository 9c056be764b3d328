//! Copies one input's postings and positions, term by term.

use std::io;

use bytes::Bytes;
use skerry_mapping::Postings;
use tantivy::{positions::PositionReader, postings::TermInfo};

use super::doc_map::Moves;
use crate::{
    Field, Result,
    error::damaged,
    file::owned,
    table::codec,
    terms::{PACKED_BLOCK, TermsWriter},
    varint,
};

/// What takes one term's postings.
pub trait Sink {
    fn add_doc(&mut self, doc: u32, freq: u32);
    fn add_positions(&mut self, deltas: &[u32]);
}

impl Sink for TermsWriter<'_, '_> {
    #[inline]
    fn add_doc(&mut self, doc: u32, freq: u32) {
        TermsWriter::add_doc(self, doc, freq);
    }

    #[inline]
    fn add_positions(&mut self, deltas: &[u32]) {
        TermsWriter::add_positions(self, deltas);
    }
}

/// Postings that come out of order, each right before its own positions.
#[derive(Default)]
pub struct Unordered {
    postings: Vec<(u32, u32, usize)>,
    deltas: Vec<u32>,
}

impl Sink for Unordered {
    fn add_doc(&mut self, doc: u32, freq: u32) {
        self.postings.push((doc, freq, self.deltas.len()));
    }

    fn add_positions(&mut self, deltas: &[u32]) {
        self.deltas.extend_from_slice(deltas);
    }
}

impl Unordered {
    pub fn drain_into(&mut self, writer: &mut TermsWriter) {
        self.postings.sort_unstable_by_key(|posting| posting.0);
        for (doc, freq, start) in self.postings.drain(..) {
            writer.add_doc(doc, freq);
            writer.add_positions(self.deltas.get(start..start + freq as usize).unwrap_or_default());
        }
        self.deltas.clear();
    }
}

pub struct PostingsCopier<'a> {
    field: Field<'a>,
    moves: &'a Moves,
    record: Postings,
    postings: Bytes,
    positions: Bytes,
    docs: Vec<u32>,
    freqs: Vec<u32>,
    deltas: Vec<u32>,
}

impl<'a> PostingsCopier<'a> {
    pub fn new(field: Field<'a>, moves: &'a Moves, record: Postings) -> Result<Self> {
        let (terms, file) = (field.terms()?, &field.segment.file);
        Ok(Self {
            field,
            moves,
            record,
            postings: file.read(terms.postings.range(codec::POSTINGS)?)?,
            positions: file.read(terms.positions.range(codec::POSITIONS)?)?,
            docs: Vec::new(),
            freqs: Vec::new(),
            deltas: Vec::new(),
        })
    }

    pub fn copy(&mut self, term: &TermInfo, writer: &mut impl Sink) -> Result<()> {
        let outside = || damaged("postings lie outside their section");
        let mut positions = self.positions.get(term.positions_range.clone()).ok_or_else(outside)?;
        // Most terms are rare and all in varints, which are read here: tantivy's readers are costly to set up.
        let mut packed_positions = match self.record == Postings::Positions && varint::read(&mut positions)? > 0 {
            true => Some(Box::new(PositionReader::open(owned(self.positions.slice(term.positions_range.clone())))?)),
            false => None,
        };
        let mut positions_read = 0;
        let mut copy_block = |docs: &[u32], freqs: &[u32]| -> io::Result<()> {
            if self.record == Postings::Positions {
                let count = freqs.iter().map(|&freq| freq as usize).sum();
                match &mut packed_positions {
                    Some(reader) => {
                        self.deltas.resize(count, 0);
                        reader.read(positions_read, &mut self.deltas);
                        positions_read += count as u64;
                    }
                    None => read_varints(&mut positions, count, &mut self.deltas)?,
                }
            }
            write_block(writer, self.moves, docs, freqs, &self.deltas);
            Ok(())
        };
        if (term.doc_freq as usize) < PACKED_BLOCK {
            let mut bytes = self.postings.get(term.postings_range.clone()).ok_or_else(outside)?;
            read_varints(&mut bytes, term.doc_freq as usize, &mut self.docs)?;
            (1..self.docs.len()).for_each(|index| self.docs[index] += self.docs[index - 1]);
            if self.record != Postings::Docs {
                read_varints(&mut bytes, term.doc_freq as usize, &mut self.freqs)?;
            }
            return Ok(copy_block(&self.docs, &self.freqs)?);
        }
        let mut blocks = self.field.postings(term, self.record)?;
        while !blocks.docs().is_empty() {
            copy_block(blocks.docs(), if self.record == Postings::Docs { &[] } else { blocks.freqs() })?;
            blocks.advance();
        }
        Ok(())
    }
}

/// `freqs` and `deltas` are empty where the field does not keep them.
fn write_block(writer: &mut impl Sink, moves: &Moves, docs: &[u32], freqs: &[u32], deltas: &[u32]) {
    let postings = docs.iter().enumerate().map(|(index, &doc)| (doc, freqs.get(index).copied().unwrap_or(1)));
    if let Moves::Shifted(by) = moves {
        postings.for_each(|(doc, freq)| writer.add_doc(doc + by, freq));
        return writer.add_positions(deltas);
    }
    let mut start = 0;
    for (doc, freq) in postings {
        if let Some(doc) = moves.get(doc) {
            writer.add_doc(doc, freq);
            writer.add_positions(deltas.get(start..start + freq as usize).unwrap_or_default());
        }
        start += freq as usize;
    }
}

fn read_varints(bytes: &mut &[u8], count: usize, numbers: &mut Vec<u32>) -> io::Result<()> {
    numbers.clear();
    for _ in 0..count {
        numbers.push(varint::read(bytes)? as u32);
    }
    Ok(())
}
