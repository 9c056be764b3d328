//! Many terms or ids at once. Their documents are gathered in a bit set, and have no scores.

use std::ops::Bound;

use skerry_mapping::FieldId;
use skerry_segment::{Dictionary, Field, Mask, TermOrdHit, WINDOW};
use tantivy::postings::TermInfo;

use super::{
    END, Leaf, Matcher, Matching, NO_FLOOR, Outline, Plan, Ranges,
    explain::{listed, range_text, term_text},
};
use crate::{Result, automaton::TermFilter, context::Shard};

/// A range with more terms than this is read from the column, if there is one.
const MANY_TERMS: u64 = 512;

/// The documents with any of these ids.
pub fn ids(ids: Vec<String>) -> Box<dyn Plan> {
    Box::new(Ids(ids))
}

/// The documents with any of these terms.
pub fn term_set(field: FieldId, terms: Vec<Vec<u8>>) -> Box<dyn Plan> {
    Box::new(TermSet { field, terms })
}

/// The documents with a term between the bounds.
pub fn term_range(field: FieldId, lower: Bound<Vec<u8>>, upper: Bound<Vec<u8>>) -> Box<dyn Plan> {
    Box::new(TermRange { field, lower, upper })
}

/// The documents with a term that the filter, which was made from `pattern`, accepts.
pub fn terms_passing(field: FieldId, filter: TermFilter, pattern: String) -> Box<dyn Plan> {
    Box::new(TermsPassing { field, filter, pattern })
}

/// Those of the `candidates` whose source passes.
pub fn confirmed(candidates: Box<dyn Plan>, passes: impl Fn(&[u8]) -> Result<bool> + 'static) -> Box<dyn Plan> {
    Box::new(Confirmed { candidates, passes })
}

struct Confirmed<F> {
    candidates: Box<dyn Plan>,
    passes: F,
}

impl<F: Fn(&[u8]) -> Result<bool>> Plan for Confirmed<F> {
    fn outline(&self, shard: &Shard) -> Outline {
        Outline::new("SourceConfirmedTextQuery", format!("SourceConfirmed({})", self.candidates.outline(shard).text))
    }

    fn matcher<'a>(&'a self, leaf: Leaf<'a>) -> Result<Matching<'a>> {
        let Some(mut candidates) = self.candidates.matcher(leaf)? else { return Ok(None) };
        let (mut set, mut reader, mut docs) = (DocSet::new(leaf)?, leaf.part.segment.documents()?, Vec::new());
        for window in 0..leaf.windows() {
            let mut found = leaf.part.live.window(window);
            candidates.retain(window, &mut found, NO_FLOOR);
            found.for_each(|slot| docs.push(window * WINDOW + slot));
            for doc in docs.drain(..) {
                leaf.shard.check_cancelled()?;
                set.extend((self.passes)(&reader.get(doc)?.source)?.then_some(doc).as_slice());
            }
        }
        Ok(set.into_matcher())
    }
}

struct Ids(Vec<String>);

impl Plan for Ids {
    fn outline(&self, _: &Shard) -> Outline {
        Outline::new("TermInSetQuery", format!("_id:{}", listed(self.0.iter().cloned())))
    }

    fn matcher<'a>(&'a self, leaf: Leaf<'a>) -> Result<Matching<'a>> {
        let mut set = DocSet::new(leaf)?;
        for id in &self.0 {
            let Some(root) = leaf.part.segment.find(id, &leaf.part.live)? else { continue };
            // Nested objects have the id of their document.
            let hidden = (0..root).rev().take_while(|&doc| leaf.part.live.is_hidden(doc));
            hidden.chain([root]).for_each(|doc| set.extend(&[doc]));
        }
        Ok(set.into_matcher())
    }
}

struct TermSet {
    field: FieldId,
    terms: Vec<Vec<u8>>,
}

impl Plan for TermSet {
    fn outline(&self, shard: &Shard) -> Outline {
        Outline::in_field(
            "TermInSetQuery",
            shard,
            self.field,
            listed(self.terms.iter().map(|term| term_text(shard, self.field, term))),
        )
    }

    fn matcher<'a>(&'a self, leaf: Leaf<'a>) -> Result<Matching<'a>> {
        let Some(field) = leaf.part.segment.field(self.field) else { return Ok(None) };
        let dictionary = field.dictionary()?;
        if field.kind().postings().is_none() {
            let ordinals = self.terms.iter().map(|term| dictionary.term_ord(term)).collect::<Result<Vec<_>, _>>()?;
            return Ranges::new(ordinals.into_iter().flatten().map(|ordinal| (ordinal, ordinal))).matcher(field);
        }
        let mut set = DocSet::new(leaf)?;
        for term in &self.terms {
            leaf.shard.check_cancelled()?;
            if let Some(info) = dictionary.get(term)? {
                set.add_postings(field, &info)?;
            }
        }
        Ok(set.into_matcher())
    }
}

struct TermRange {
    field: FieldId,
    lower: Bound<Vec<u8>>,
    upper: Bound<Vec<u8>>,
}

impl Plan for TermRange {
    fn outline(&self, shard: &Shard) -> Outline {
        let side = |bound: &Bound<Vec<u8>>| bound.as_ref().map(|term| term_text(shard, self.field, term));
        match (&self.lower, &self.upper) {
            (Bound::Included(start), Bound::Excluded(end)) if end.strip_suffix(&[u8::MAX]) == Some(start) => {
                Outline::in_field("PrefixQuery", shard, self.field, term_text(shard, self.field, start) + "*")
            }
            (lower, upper) => {
                Outline::in_field("TermRangeQuery", shard, self.field, range_text(side(lower), side(upper)))
            }
        }
    }

    fn matcher<'a>(&'a self, leaf: Leaf<'a>) -> Result<Matching<'a>> {
        let Some(field) = leaf.part.segment.field(self.field) else { return Ok(None) };
        let dictionary = field.dictionary()?;
        let first = match &self.lower {
            Bound::Included(term) => terms_before(dictionary, term, false)?,
            Bound::Excluded(term) => terms_before(dictionary, term, true)?,
            Bound::Unbounded => 0,
        };
        let end = match &self.upper {
            Bound::Included(term) => terms_before(dictionary, term, true)?,
            Bound::Excluded(term) => terms_before(dictionary, term, false)?,
            Bound::Unbounded => dictionary.num_terms() as u64,
        };
        if first >= end {
            return Ok(None);
        }
        if field.kind().has_ordinals() && (end - first > MANY_TERMS || field.kind().postings().is_none()) {
            return Ranges::new([(first, end - 1)]).matcher(field);
        }
        let mut set = DocSet::new(leaf)?;
        dictionary.for_each_info(first..end, |info| {
            leaf.shard.check_cancelled().and_then(|()| set.add_postings(field, info))
        })?;
        Ok(set.into_matcher())
    }
}

struct TermsPassing {
    field: FieldId,
    filter: TermFilter,
    pattern: String,
}

impl Plan for TermsPassing {
    fn outline(&self, shard: &Shard) -> Outline {
        Outline::in_field("AutomatonQuery", shard, self.field, &self.pattern)
    }

    fn matcher<'a>(&'a self, leaf: Leaf<'a>) -> Result<Matching<'a>> {
        let Some(field) = leaf.part.segment.field(self.field) else { return Ok(None) };
        let (mut set, mut infos, mut runs) = (DocSet::new(leaf)?, Vec::new(), Vec::<(u64, u64)>::new());
        let (has_ordinals, mut count) = (field.kind().has_ordinals(), 0);
        self.filter.walk(leaf.shard, field.dictionary()?, |_, ordinal, info| {
            if !has_ordinals {
                return set.add_postings(field, info).map(|()| true);
            }
            match runs.last_mut() {
                Some((_, last)) if *last + 1 == ordinal => *last = ordinal,
                _ => runs.push((ordinal, ordinal)),
            }
            count += 1;
            infos.extend((count <= MANY_TERMS).then(|| info.clone()));
            Ok(true)
        })?;
        if count > MANY_TERMS || field.kind().postings().is_none() {
            leaf.shard.charge(size_of_val(&runs[..]))?;
            return Ranges::new(runs).matcher(field);
        }
        infos.iter().try_for_each(|info| set.add_postings(field, info))?;
        Ok(set.into_matcher())
    }
}

/// How many terms are less than `term`, or with `or_equal` no greater.
pub fn terms_before(dictionary: &Dictionary, term: &[u8], or_equal: bool) -> Result<u64> {
    Ok(match dictionary.term_ord_or_next(term)? {
        TermOrdHit::Exact(ordinal) => ordinal + u64::from(or_equal),
        TermOrdHit::Next(ordinal) => ordinal.min(dictionary.num_terms() as u64),
    })
}

struct DocSet {
    windows: Vec<Mask>,
    added: u64,
}

/// Matches the documents of these masks, one for each window.
pub(super) fn matcher_of<'a>(windows: impl AsRef<[Mask]> + 'a) -> Box<dyn Matcher + 'a> {
    Box::new(Masks { windows, next: 0 })
}

struct Masks<W> {
    windows: W,
    /// No window between the last one asked for and this one has a document.
    next: u32,
}

impl DocSet {
    fn new(leaf: Leaf) -> Result<Self> {
        let mut windows = Vec::new();
        leaf.shard.grow(&mut windows, leaf.windows() as usize, Mask::EMPTY)?;
        Ok(Self { windows, added: 0 })
    }

    fn extend(&mut self, docs: &[u32]) {
        docs.iter().for_each(|&doc| self.windows[(doc / WINDOW) as usize].insert(doc));
        self.added += docs.len() as u64;
    }

    fn add_postings(&mut self, field: Field, term: &TermInfo) -> Result<()> {
        Ok(field.for_each_block(term, |docs| self.extend(docs))?)
    }

    fn into_matcher<'a>(self) -> Matching<'a> {
        (self.added > 0).then(|| matcher_of(self.windows))
    }
}

impl<W: AsRef<[Mask]>> Matcher for Masks<W> {
    fn next_window(&mut self, from: u32) -> u32 {
        let mut windows = from.max(self.next)..self.windows.as_ref().len() as u32;
        self.next = windows.find(|&window| !self.windows.as_ref()[window as usize].is_empty()).unwrap_or(END);
        self.next
    }

    fn retain(&mut self, window: u32, docs: &mut Mask, _: f64) {
        *docs &= &self.windows.as_ref()[window as usize];
    }

    fn cost(&self) -> u64 {
        // The work is done already.
        0
    }

    fn rewind(&mut self) {
        self.next = 0;
    }
}
