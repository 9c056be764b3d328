//! The documents whose values pass a test that no index answers. They have no scores.

use skerry_mapping::FieldId;
use skerry_segment::{Column, FieldKind, Mask};

use super::{END, Leaf, Matcher, Matching, Outline, Plan, Ranges};
use crate::{Result, context::Shard};

/// The documents with a term that passes, among those up to `last`. The field's column must hold ordinals.
pub fn terms_where(field: FieldId, last: Vec<u8>, passes: impl Fn(&[u8]) -> bool + 'static) -> Box<dyn Plan> {
    Box::new(TermScan { field, last, passes: Box::new(passes) })
}

/// The documents whose column values pass. In a field of bytes, those are places in the bytes that come with them.
pub fn documents_where(field: FieldId, passes: impl Fn(&[u64], &[u8]) -> bool + 'static) -> Box<dyn Plan> {
    Box::new(DocumentScan { field, passes: Box::new(passes) })
}

/// The documents with a column value that passes.
pub fn values_where(field: FieldId, passes: impl Fn(u64) -> bool + 'static) -> Box<dyn Plan> {
    Box::new(ValueScan { field, passes })
}

const RECENT: usize = 256;

type TermTest = dyn Fn(&[u8]) -> bool;
type DocumentTest = dyn Fn(&[u64], &[u8]) -> bool;

struct TermScan {
    field: FieldId,
    last: Vec<u8>,
    passes: Box<TermTest>,
}

impl Plan for TermScan {
    fn outline(&self, shard: &Shard) -> Outline {
        Outline::in_field("RangeFieldQuery", shard, self.field, "<ranges>")
    }

    fn matcher<'a>(&'a self, leaf: Leaf<'a>) -> Result<Matching<'a>> {
        let Some(field) = leaf.part.segment.field(self.field) else { return Ok(None) };
        let (mut terms, mut runs) = (field.dictionary()?.stream()?, Vec::<(u64, u64)>::new());
        while terms.advance() && terms.key() <= &self.last[..] {
            leaf.shard.check_cancelled()?;
            match (runs.last_mut(), terms.term_ord()) {
                _ if !(self.passes)(terms.key()) => {}
                (Some((_, end)), ordinal) if *end + 1 == ordinal => *end = ordinal,
                (_, ordinal) => runs.push((ordinal, ordinal)),
            }
        }
        leaf.shard.charge(size_of_val(&runs[..]))?;
        Ranges::new(runs).matcher(field)
    }
}

struct DocumentScan {
    field: FieldId,
    passes: Box<DocumentTest>,
}

impl Plan for DocumentScan {
    fn outline(&self, shard: &Shard) -> Outline {
        Outline::in_field("ShapeQuery", shard, self.field, "<shape>")
    }

    fn matcher<'a>(&'a self, leaf: Leaf<'a>) -> Result<Matching<'a>> {
        let Some(field) = leaf.part.segment.field(self.field) else { return Ok(None) };
        let bytes = if field.kind() == FieldKind::Bytes { field.bytes()? } else { &[][..] };
        let (shard, column) = (leaf.shard, field.column()?);
        Ok(Some(Box::new(ScanMatcher { shard, column, bytes, passes: &*self.passes, values: Vec::new() })))
    }
}

struct ScanMatcher<'a> {
    shard: &'a Shard<'a>,
    column: &'a Column,
    bytes: &'a [u8],
    passes: &'a DocumentTest,
    values: Vec<u64>,
}

impl Matcher for ScanMatcher<'_> {
    fn next_window(&mut self, from: u32) -> u32 {
        if from < self.column.windows() { from } else { END }
    }

    fn retain(&mut self, window: u32, docs: &mut Mask, _: f64) {
        let Some(block) = self.column.block(window) else {
            *docs = Mask::EMPTY;
            return;
        };
        *docs &= block.present();
        block.decode(&mut self.values);
        docs.retain(|slot| {
            let rows = block.rows(slot);
            self.shard.check_cancelled().is_ok()
                && (self.passes)(&self.values[rows.start as usize..rows.end as usize], self.bytes)
        });
    }

    fn cost(&self) -> u64 {
        // After every other clause, even a phrase.
        u64::from(u32::MAX) * 2
    }

    fn rewind(&mut self) {}
}

struct ValueScan<F> {
    field: FieldId,
    passes: F,
}

impl<F: Fn(u64) -> bool> Plan for ValueScan<F> {
    fn outline(&self, shard: &Shard) -> Outline {
        Outline::in_field("PointQuery", shard, self.field, "<area>")
    }

    fn matcher<'a>(&'a self, leaf: Leaf<'a>) -> Result<Matching<'a>> {
        let Some(field) = leaf.part.segment.field(self.field) else { return Ok(None) };
        Ok(Some(Box::new(ValueMatcher {
            column: field.column()?,
            passes: &self.passes,
            values: Vec::new(),
            recent: [(0, (self.passes)(0)); RECENT],
        })))
    }
}

struct ValueMatcher<'a, F> {
    column: &'a Column,
    passes: &'a F,
    values: Vec<u64>,
    /// Answers by a hash of their values. Points are mostly places, which many documents share.
    recent: [(u64, bool); RECENT],
}

impl<F: Fn(u64) -> bool> Matcher for ValueMatcher<'_, F> {
    fn next_window(&mut self, from: u32) -> u32 {
        if from < self.column.windows() { from } else { END }
    }

    fn retain(&mut self, window: u32, docs: &mut Mask, _: f64) {
        match self.column.block(window) {
            Some(block) if block.is_single_valued() => {
                *docs &= block.present();
                docs.retain(|slot| {
                    let value = block.value(block.rows(slot).start);
                    let known = &mut self.recent[(value.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 56) as usize % RECENT];
                    if known.0 != value {
                        *known = (value, (self.passes)(value));
                    }
                    known.1
                });
            }
            Some(block) => block.retain(docs, &mut self.values, self.passes),
            None => *docs = Mask::EMPTY,
        }
    }

    fn cost(&self) -> u64 {
        // After the clauses that an index answers.
        u32::MAX.into()
    }

    fn rewind(&mut self) {}
}
