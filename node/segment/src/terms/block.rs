//! One block of a term dictionary, read in place.
//!
//! It is its length, a byte that says whether it is compressed, its [values](super::TermInfos), and its terms. Each term
//! is how many bytes it keeps of the one before and how many it adds, and then those.

use std::{borrow::Cow, io};

use tantivy::postings::TermInfo;

use crate::varint;

/// Stands for two lengths that do not fit in four bits each.
const LONG_LENGTHS: u8 = 1;

/// The block at the start of `stored`, without its frame.
pub fn unpack(stored: &[u8]) -> io::Result<Cow<'_, [u8]>> {
    let Some((&[a, b, c, d, is_compressed], mut rest)) = stored.split_first_chunk() else {
        return Ok(Cow::Borrowed(&[]));
    };
    let body = varint::take(&mut rest, u32::from_le_bytes([a, b, c, d]).saturating_sub(1).into())?;
    if is_compressed == 1 { crate::source::decompress_frame(body).map(Cow::Owned) } else { Ok(Cow::Borrowed(body)) }
}

/// A place among a block's terms. Values are decoded only as far as they are asked for.
pub struct Terms<'a> {
    values: &'a [u8],
    terms: &'a [u8],
    /// How many terms have been read, and how many values.
    read: usize,
    decoded: usize,
    info: TermInfo,
}

impl<'a> Terms<'a> {
    pub fn of(mut values: &'a [u8]) -> io::Result<Self> {
        let mut next =
            || if values.is_empty() { Ok(0) } else { varint::read(&mut values).map(|number| number as usize) };
        let (count, postings, positions) = (next()?, next()?, next()?);
        let info = TermInfo { doc_freq: 0, postings_range: postings..postings, positions_range: positions..positions };
        Ok(Self { values, terms: varint::skip(values, count.saturating_mul(3))?, read: 0, decoded: 0, info })
    }

    /// What the next term keeps of the last, and what it adds.
    #[inline]
    pub fn advance(&mut self) -> io::Result<Option<(usize, &'a [u8])>> {
        let (keep, add) = match self.terms.split_off_first() {
            None => return Ok(None),
            Some(&LONG_LENGTHS) => (self.long_length(), self.long_length()),
            Some(&both) => (usize::from(both & 15), usize::from(both >> 4)),
        };
        self.read += 1;
        Ok(Some((keep, varint::take(&mut self.terms, add as u64)?)))
    }

    /// Reads on from the block's start to `wanted`, and gives its place, or else the place where it would be.
    pub fn seek(&mut self, wanted: &[u8]) -> io::Result<Result<u64, u64>> {
        // How much the last term shares with the wanted one, which it is less than.
        let (mut shared, mut place) = (0, 0);
        while let Some((keep, added)) = self.advance()?.filter(|(keep, _)| *keep >= shared) {
            if keep == shared {
                let same = added.iter().zip(&wanted[shared..]).take_while(|(a, b)| a == b).count();
                shared += same;
                match (added.get(same), wanted.get(shared)) {
                    (None, None) => return Ok(Ok(place)),
                    (own, other) if own > other => break,
                    _ => {}
                }
            }
            place += 1;
        }
        Ok(Err(place))
    }

    /// The value of the term that was read last.
    pub fn info(&mut self) -> io::Result<&TermInfo> {
        for _ in self.decoded..self.read {
            let mut next = || varint::read(&mut self.values).map(|number| number as usize);
            let (postings, positions) = (self.info.postings_range.end, self.info.positions_range.end);
            self.info = TermInfo {
                doc_freq: next()? as u32,
                postings_range: postings..postings + next()?,
                positions_range: positions..positions + next()?,
            };
        }
        self.decoded = self.read;
        Ok(&self.info)
    }

    /// Here the top bit marks each byte but the last.
    fn long_length(&mut self) -> usize {
        let len = self.terms.iter().take(8).take_while(|&&byte| byte >= 0x80).count() + 1;
        let bytes = self.terms.split_off(..len).unwrap_or_default();
        bytes.iter().rev().fold(0, |length, byte| length << 7 | usize::from(byte & 0x7f))
    }
}
