//! A field's terms. tantivy finds a block by streaming its index, so a dictionary in much use lists them in memory.

use std::{
    io,
    ops::{Deref, Range},
    sync::{
        OnceLock,
        atomic::{AtomicUsize, Ordering},
    },
};

use tantivy::postings::TermInfo;
use tantivy_common::{HasLen, file_slice::FileSlice};
use tantivy_fst::{Map, Streamer, automaton::AlwaysMatch, raw::Fst};
use tantivy_sstable::TermOrdHit;

use super::{
    TermTable,
    block::{Terms, unpack},
    guide::{Guide, Path},
};

/// Listing the blocks of this many terms costs about what one slow lookup does.
const TERMS_PER_LOOKUP: usize = 1000;
/// After the index come the length of its keys, its own offset, the number of terms and a version.
const FOOTER_LEN: usize = 28;

/// A field's terms in order, each with its document frequency and the place of its postings.
pub struct Dictionary {
    table: tantivy_sstable::Dictionary<TermTable>,
    section: FileSlice,
    blocks: OnceLock<Blocks>,
    lookups: AtomicUsize,
}

struct Blocks {
    /// For each block but the last: a key that its terms do not exceed, and that those of the next do.
    keys: Vec<u8>,
    each: Vec<Block>,
}

struct Block {
    /// The start of its key, which settles most comparisons.
    head: u64,
    key: Range<u32>,
    first_ordinal: u64,
    start: usize,
}

impl Deref for Dictionary {
    type Target = tantivy_sstable::Dictionary<TermTable>;

    fn deref(&self) -> &Self::Target {
        &self.table
    }
}

impl Dictionary {
    pub(crate) fn open(section: FileSlice) -> io::Result<Self> {
        let table = tantivy_sstable::Dictionary::open(section.clone())?;
        Ok(Self { table, section, blocks: OnceLock::new(), lookups: AtomicUsize::new(0) })
    }

    /// The value of a term, if the field has it.
    pub fn get(&self, term: impl AsRef<[u8]>) -> io::Result<Option<TermInfo>> {
        let (Some(blocks), wanted) = (self.blocks_if_busy()?, term.as_ref()) else { return self.table.get(term) };
        self.in_block(blocks, blocks.locate(wanted), |mut terms| match terms.seek(wanted)? {
            Ok(_) => terms.info().cloned().map(Some),
            Err(_) => Ok(None),
        })
    }

    /// The ordinal of a term, or else that of the next, which may be beyond the last.
    pub fn term_ord_or_next(&self, term: impl AsRef<[u8]>) -> io::Result<TermOrdHit> {
        let Some(blocks) = self.blocks_if_busy()? else { return self.table.term_ord_or_next(term) };
        let at = blocks.locate(term.as_ref());
        Ok(match self.in_block(blocks, at, |mut terms| terms.seek(term.as_ref()))? {
            Ok(place) => TermOrdHit::Exact(blocks.each[at].first_ordinal + place),
            Err(place) => TermOrdHit::Next(blocks.each[at].first_ordinal + place),
        })
    }

    /// Visits the values of the terms with these ordinals.
    pub fn for_each_info<E: From<io::Error>>(
        &self,
        ordinals: Range<u64>,
        mut visit: impl FnMut(&TermInfo) -> Result<(), E>,
    ) -> Result<(), E> {
        let blocks = self.blocks()?;
        for at in (blocks.holding(ordinals.start)..blocks.each.len())
            .take_while(|&at| blocks.each[at].first_ordinal < ordinals.end)
        {
            self.in_block(blocks, at, |mut terms| {
                for ordinal in blocks.each[at].first_ordinal..ordinals.end {
                    if terms.advance()?.is_none() {
                        break;
                    }
                    if ordinal >= ordinals.start {
                        visit(terms.info()?)?;
                    }
                }
                Ok::<_, E>(())
            })?;
        }
        Ok(())
    }

    /// Puts the term with this ordinal in `term`, and says whether there is one.
    pub fn ord_to_term(&self, ordinal: u64, term: &mut Vec<u8>) -> io::Result<bool> {
        let Some(blocks) = self.blocks_if_busy()? else { return self.table.ord_to_term(ordinal, term) };
        let at = blocks.holding(ordinal);
        self.in_block(blocks, at, |mut terms| {
            for _ in blocks.each[at].first_ordinal..=ordinal {
                let Some((keep, added)) = terms.advance()? else { return Ok(false) };
                term.truncate(keep);
                term.extend_from_slice(added);
            }
            Ok(true)
        })
    }

    /// Visits the terms that `automaton` accepts, in order and with their ordinals, while `visit` says to go on.
    /// `check` is called for each block that is read.
    pub fn walk<A: Guide, E: From<io::Error>>(
        &self,
        automaton: &A,
        check: impl Fn() -> Result<(), E>,
        mut visit: impl FnMut(&[u8], u64, &TermInfo) -> Result<bool, E>,
    ) -> Result<(), E> {
        let (blocks, mut path, mut term) = (self.blocks()?, Path::new(automaton), Vec::new());
        let mut next = path.skip_to(&[]).then(|| blocks.locate(path.spell(&mut term)));
        while let Some(at) = next {
            check()?;
            let key = (at + 1 < blocks.each.len()).then(|| blocks.key(at));
            // It leaves the path at where to go on.
            let goes_on = self.in_block(blocks, at, |mut terms| {
                // While the terms are less than the path, which needs no automaton to tell: how much the last one shares with it.
                let mut behind = Some(0);
                for ordinal in blocks.each[at].first_ordinal.. {
                    let Some((keep, added)) = terms.advance()? else { break };
                    match behind {
                        Some(shared) if keep > shared => continue,
                        Some(shared)
                            if keep == shared
                                && let Some(more) = path.shared_if_less(keep, added) =>
                        {
                            behind = Some(shared + more);
                            continue;
                        }
                        _ => behind = None,
                    }
                    match path.step(keep, added) {
                        Err(dead) => {
                            behind = path.skip_past(dead);
                            if behind.is_none() || key.is_some_and(|key| path.is_past(key)) {
                                return Ok(behind.is_some());
                            }
                        }
                        Ok(()) if path.is_match() && !visit(path.spell(&mut term), ordinal, terms.info()?)? => {
                            return Ok(false);
                        }
                        Ok(()) => {}
                    }
                }
                Ok::<_, E>(key.is_some_and(|key| path.skip_to(key)))
            })?;
            next = goes_on.then(|| blocks.locate(path.spell(&mut term)).max(at + 1));
        }
        Ok(())
    }

    pub(crate) fn memory_bytes(&self) -> usize {
        size_of::<Self>() + self.blocks.get().map_or(0, |blocks| blocks.keys.len() + size_of_val(&blocks.each[..]))
    }

    fn in_block<T, E: From<io::Error>>(
        &self,
        blocks: &Blocks,
        at: usize,
        read: impl FnOnce(Terms) -> Result<T, E>,
    ) -> Result<T, E> {
        let all = &self.table.sstable_slice;
        let stored =
            all.read_bytes_slice(blocks.each[at].start..blocks.each.get(at + 1).map_or(all.len(), |next| next.start))?;
        read(Terms::of(&unpack(&stored)?)?)
    }

    fn blocks_if_busy(&self) -> io::Result<Option<&Blocks>> {
        let is_due = || self.lookups.fetch_add(1, Ordering::Relaxed) >= self.table.num_terms() / TERMS_PER_LOOKUP;
        (self.blocks.get().is_some() || is_due()).then(|| self.blocks()).transpose()
    }

    fn blocks(&self) -> io::Result<&Blocks> {
        match self.blocks.get() {
            Some(blocks) => Ok(blocks),
            None => self.list_blocks().map(|listed| self.blocks.get_or_init(|| listed)),
        }
    }

    fn list_blocks(&self) -> io::Result<Blocks> {
        let damaged = || io::Error::new(io::ErrorKind::InvalidData, "a dictionary's index is unreadable");
        let index = self.section.slice_from(self.table.sstable_slice.len()).read_bytes()?;
        let footer = index.last_chunk::<FOOTER_LEN>().and_then(|footer| footer.first_chunk()).ok_or_else(damaged)?;
        let addresses = self.table.sstable_index.get_block_for_automaton(&AlwaysMatch);
        let each = addresses.map(|(_, at)| Block {
            head: 0,
            key: 0..0,
            first_ordinal: at.first_ordinal,
            start: at.byte_range.start,
        });
        let mut blocks = Blocks { keys: Vec::new(), each: each.collect() };
        // A dictionary of one block has no keys.
        if let len @ 1.. = u64::from_le_bytes(*footer) as usize {
            let map = Map::from(Fst::new(index.get(..len).ok_or_else(damaged)?).map_err(|_| damaged())?);
            let mut keys = map.stream();
            while let Some((key, at)) = keys.next() {
                let start = blocks.keys.len() as u32;
                blocks.keys.extend_from_slice(key);
                let end = blocks.keys.len().try_into().map_err(|_| damaged())?;
                let block = blocks.each.get_mut(at as usize).ok_or_else(damaged)?;
                (block.head, block.key) = (head(key), start..end);
            }
        }
        blocks.keys.shrink_to_fit();
        blocks.each.shrink_to_fit();
        if blocks.each.is_empty() { Err(damaged()) } else { Ok(blocks) }
    }
}

impl Blocks {
    fn key(&self, at: usize) -> &[u8] {
        self.key_of(&self.each[at])
    }

    fn key_of(&self, block: &Block) -> &[u8] {
        &self.keys[block.key.start as usize..block.key.end as usize]
    }

    /// The block that would have `term`.
    fn locate(&self, term: &[u8]) -> usize {
        let wanted = head(term);
        let is_before = |block: &Block| block.head < wanted || (block.head == wanted && self.key_of(block) < term);
        self.each[..self.each.len() - 1].partition_point(is_before)
    }

    fn holding(&self, ordinal: u64) -> usize {
        self.each.partition_point(|block| block.first_ordinal <= ordinal).saturating_sub(1)
    }
}

fn head(key: &[u8]) -> u64 {
    key.iter().zip((0..8).rev()).fold(0, |head, (&byte, place)| head | u64::from(byte) << (8 * place))
}
