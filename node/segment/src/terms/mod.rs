//! A field's term dictionary, postings and positions, in tantivy's encodings.

mod block;
mod dictionary;
mod guide;
mod writer;

use std::io;

pub use dictionary::Dictionary;
pub use guide::Guide;
use tantivy::postings::TermInfo;
use tantivy_sstable::{
    SSTable,
    value::{ValueReader, ValueWriter},
};
pub(crate) use writer::{Lengths, TermsWriter, write_terms};

use crate::varint;

/// Postings and positions are bit-packed in blocks of this many. What is left over is in varints.
pub(crate) const PACKED_BLOCK: usize = 128;

/// The kind of SSTable in a [`Dictionary`]. It has the layout of tantivy's own, whose type is private.
#[derive(Clone, Debug)]
pub struct TermTable;

impl SSTable for TermTable {
    type Value = TermInfo;
    type ValueReader = TermInfos;
    type ValueWriter = TermInfos;
}

/// One block's values: a count, where its postings and positions start, then each term's documents and two lengths.
#[derive(Default)]
pub struct TermInfos(Vec<TermInfo>);

impl ValueReader for TermInfos {
    type Value = TermInfo;

    #[inline]
    fn value(&self, index: usize) -> &TermInfo {
        &self.0[index]
    }

    fn load(&mut self, block: &[u8]) -> io::Result<usize> {
        let mut rest = block;
        let mut next = || varint::read(&mut rest).map(|number| number as usize);
        let (count, mut postings, mut positions) = (next()?, next()?, next()?);
        self.0.clear();
        self.0.reserve(count.min(block.len()));
        for _ in 0..count {
            let doc_freq = next()? as u32;
            let (postings_range, positions_range) = (postings..postings + next()?, positions..positions + next()?);
            (postings, positions) = (postings_range.end, positions_range.end);
            self.0.push(TermInfo { doc_freq, postings_range, positions_range });
        }
        Ok(block.len() - rest.len())
    }
}

impl ValueWriter for TermInfos {
    type Value = TermInfo;

    fn write(&mut self, info: &TermInfo) {
        self.0.push(info.clone());
    }

    fn serialize_block(&self, out: &mut Vec<u8>) {
        let mut put = |number: usize| varint::write(out, number as u64);
        put(self.0.len());
        if let Some(first) = self.0.first() {
            put(first.postings_range.start);
            put(first.positions_range.start);
        }
        for info in &self.0 {
            put(info.doc_freq as usize);
            put(info.postings_range.len());
            put(info.positions_range.len());
        }
    }

    fn clear(&mut self) {
        self.0.clear();
    }
}
