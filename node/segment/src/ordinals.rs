//! One numbering for a field's terms across the segments of a view.

use skerry_mapping::FieldId;
use tantivy_sstable::TermOrdHit;

use crate::{Dictionary, Result, View, error::damaged, union::Union};

/// Numbers a field's distinct terms in order, from 0. Terms of deleted documents count.
#[derive(Debug)]
pub struct Ordinals {
    field: FieldId,
    count: u64,
    /// For each segment, the view's ordinal of each of its terms. There are none if only one segment has the field.
    maps: Option<Vec<Vec<u32>>>,
}

impl Ordinals {
    /// The memory that [`Ordinals::build`] would take.
    pub fn cost(view: &View, field: FieldId) -> Result<u64> {
        let dictionaries = dictionaries(view, field)?;
        let terms = dictionaries.iter().map(|(_, terms)| terms.num_terms()).sum::<usize>();
        Ok(if dictionaries.len() < 2 { 0 } else { (terms * size_of::<u32>()) as u64 })
    }

    /// Reads every term. [`View::ordinals`] keeps the result.
    pub fn build(view: &View, field: FieldId) -> Result<Self> {
        let dictionaries = dictionaries(view, field)?;
        if dictionaries.len() < 2 {
            return Ok(Self {
                field,
                count: dictionaries.first().map_or(0, |only| only.1.num_terms() as u64),
                maps: None,
            });
        }
        let mut maps = vec![Vec::new(); view.segments().len()];
        dictionaries.iter().for_each(|(segment, terms)| maps[*segment].reserve_exact(terms.num_terms()));
        let mut union = Union::new(dictionaries.iter().map(|(_, terms)| terms.stream()).collect::<Result<_, _>>()?);
        let mut count = 0;
        while union.advance() {
            union.current.iter().for_each(|&stream| maps[dictionaries[stream].0].push(count));
            count += 1;
        }
        Ok(Self { field, count: count.into(), maps: Some(maps) })
    }

    pub(crate) fn memory_bytes(&self) -> u64 {
        self.maps.iter().flatten().map(|map| size_of_val(&map[..]) as u64).sum()
    }

    /// The number of distinct terms.
    pub fn count(&self) -> u64 {
        self.count
    }

    /// The view's ordinal for each of a segment's own, or `None` where the two are the same.
    pub fn of_segment(&self, segment: usize) -> Option<&[u32]> {
        self.maps.as_ref().map(|maps| &maps[segment][..])
    }

    /// The term with this ordinal. `view` is the one that gave these ordinals.
    pub fn term(&self, view: &View, ordinal: u64) -> Result<Vec<u8>> {
        let mut term = Vec::new();
        for (segment, dictionary) in dictionaries(view, self.field)? {
            let own = self.of_segment(segment).map_or(Ok(ordinal as usize), |map| map.binary_search(&(ordinal as u32)));
            if let Ok(own) = own
                && dictionary.ord_to_term(own as u64, &mut term)?
            {
                return Ok(term);
            }
        }
        Err(damaged(format!("no term has the ordinal [{ordinal}]")))
    }

    /// The ordinal of `term`, or else the number of terms before it.
    pub fn position(&self, view: &View, term: &[u8]) -> Result<Result<u64, u64>> {
        let mut next = self.count;
        for (segment, dictionary) in dictionaries(view, self.field)? {
            let shared = |own: u64| self.of_segment(segment).map_or(own, |map| map[own as usize].into());
            match dictionary.term_ord_or_next(term)? {
                TermOrdHit::Exact(own) => return Ok(Ok(shared(own))),
                TermOrdHit::Next(own) if own < dictionary.num_terms() as u64 => next = next.min(shared(own)),
                TermOrdHit::Next(_) => {}
            }
        }
        Ok(Err(next))
    }
}

fn dictionaries(view: &View, field: FieldId) -> Result<Vec<(usize, &Dictionary)>> {
    let fields =
        view.segments().iter().enumerate().filter_map(|(index, part)| Some((index, part.segment.field(field)?)));
    fields.map(|(index, field)| Ok((index, field.dictionary()?))).collect()
}
