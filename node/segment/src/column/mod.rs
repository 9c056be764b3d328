//! Columns: the `u64` values of each document, in one self-contained block for each window.
//!
//! A block is its documents (nothing when they are the window's first, a list when few, else a bitmap), each one's
//! first row (only if one has several values), and the values, bit-packed as `(value - min) / step`.
//! After the blocks come their headers, and the length of those.

mod block;
mod unpack;
mod writer;

use std::{io, sync::Arc};

pub use block::Block;
use bytes::Bytes;
use tantivy_bitpacker::compute_num_bits;
pub(crate) use writer::ColumnWriter;

use crate::{Mask, Result, WINDOW, error::damaged, varint};

/// Below this many documents, a list of two bytes each is smaller than a bitmap.
const LIST_BELOW: u16 = 64;

/// The values of a field in one segment. A document's values are in rising order. A clone is cheap.
#[derive(Clone, Debug)]
pub struct Column {
    bytes: Bytes,
    headers: Arc<[Header]>,
}

impl Column {
    pub(crate) fn open(bytes: Bytes) -> Result<Self> {
        let (blocks, mut encoded) = varint::split_trailer(&bytes)?;
        let (mut headers, mut offset) = (Vec::new(), 0);
        while !encoded.is_empty() {
            let header = Header::read(&mut encoded, offset)?;
            offset += header.presence_len() + header.starts_len() + header.values_len();
            headers.push(header);
        }
        if offset != blocks.len() {
            return Err(damaged("a column's headers do not fit its blocks"));
        }
        Ok(Self { headers: headers.into(), bytes })
    }

    /// The least and greatest value in a window, if it has any. This reads no value.
    #[inline]
    pub fn bounds(&self, window: u32) -> Option<(u64, u64)> {
        self.header(window).map(|header| (header.min, header.max))
    }

    /// Whether each of the first `docs` documents of a window has a value.
    #[inline]
    pub fn covers(&self, window: u32, docs: u32) -> bool {
        self.header(window).is_some_and(|header| u32::from(header.docs) == docs)
    }

    /// Whether a window is full, and each of its documents has one value.
    #[inline]
    pub fn has_one_each(&self, window: u32) -> bool {
        self.header(window).is_some_and(|header| u32::from(header.docs) == WINDOW && header.values == WINDOW)
    }

    /// The values of a window, if it has any.
    #[inline]
    pub fn block(&self, window: u32) -> Option<Block<'_>> {
        self.header(window).map(|header| Block::new(header, &self.bytes[header.offset..]))
    }

    /// Each window that has values, with them.
    pub fn blocks(&self) -> impl Iterator<Item = (u32, Block<'_>)> {
        (0..self.windows()).filter_map(|window| Some((window, self.block(window)?)))
    }

    /// The values of one document. To read many documents, take their [`Column::block`].
    pub fn values(&self, doc: u32) -> impl Iterator<Item = u64> {
        self.block(doc / WINDOW)
            .into_iter()
            .flat_map(move |block| block.rows(doc % WINDOW).map(move |row| block.value(row)))
    }

    /// The documents of a window that have a value.
    pub fn present(&self, window: u32) -> Mask {
        self.block(window).map_or(Mask::EMPTY, |block| *block.present())
    }

    /// The size of its values.
    pub fn size_bytes(&self) -> usize {
        self.bytes.len()
    }

    pub(crate) fn memory_bytes(&self) -> usize {
        size_of_val(&self.headers[..])
    }

    /// No window from this one on has a value.
    pub fn windows(&self) -> u32 {
        self.headers.len() as u32
    }

    #[inline]
    fn header(&self, window: u32) -> Option<&Header> {
        self.headers.get(window as usize).filter(|header| header.docs > 0)
    }
}

#[derive(Clone, Copy, Debug, Default)]
struct Header {
    min: u64,
    max: u64,
    /// Divides every `value - min`. Zero says that the values count up from `min`, and take no bits.
    step: u64,
    offset: usize,
    values: u32,
    docs: u16,
    /// The documents are the first of the window.
    dense: bool,
    bits: u8,
}

impl Header {
    fn write(&self, out: &mut Vec<u8>) {
        varint::write(out, u64::from(self.docs) << 1 | u64::from(self.dense));
        if self.docs > 0 {
            for number in [u64::from(self.values - u32::from(self.docs)), self.min, self.max - self.min, self.step] {
                varint::write(out, number);
            }
        }
    }

    fn read(bytes: &mut &[u8], offset: usize) -> io::Result<Self> {
        let first = varint::read(bytes)?;
        let mut header = Self { docs: (first >> 1) as u16, dense: first & 1 == 1, offset, ..Self::default() };
        if header.docs > 0 {
            header.values = (varint::read(bytes)? as u32).wrapping_add(header.docs.into());
            header.min = varint::read(bytes)?;
            header.max = header.min.wrapping_add(varint::read(bytes)?);
            header.set_step(varint::read(bytes)?);
        }
        Ok(header)
    }

    fn set_step(&mut self, step: u64) {
        self.step = step;
        self.bits = compute_num_bits(self.max.wrapping_sub(self.min).checked_div(step).unwrap_or(0));
    }

    fn presence_len(&self) -> usize {
        match self.docs {
            _ if self.dense => 0,
            docs @ ..LIST_BELOW => usize::from(docs) * 2,
            _ => WINDOW as usize / 8,
        }
    }

    fn start_bits(&self) -> u8 {
        if self.values == u32::from(self.docs) { 0 } else { compute_num_bits(self.values.into()) }
    }

    fn starts_len(&self) -> usize {
        ((usize::from(self.docs) + 1) * usize::from(self.start_bits())).div_ceil(8)
    }

    fn values_len(&self) -> usize {
        (self.values as usize * usize::from(self.bits)).div_ceil(8)
    }
}
