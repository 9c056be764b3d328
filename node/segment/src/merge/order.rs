//! The order of documents in a sorted index.

use std::cmp::Ordering;

use skerry_mapping::SortKey;

use crate::{Field, LiveSegment, Result, View};

/// The input and the number of each live document, in order. Nested objects stay right before their document.
pub fn sorted(inputs: &[LiveSegment], sort: &[SortKey]) -> Result<Vec<(u32, u32)>> {
    let (view, mut roots) = (View::new(inputs.to_vec()), Vec::new());
    for (input, LiveSegment { live, .. }) in (0..).zip(inputs) {
        roots.extend(
            (0..live.max_doc()).filter(|&doc| live.is_live(doc) && !live.is_hidden(doc)).map(|doc| (input, doc)),
        );
    }
    let ranks = sort.iter().map(|key| ranks(&view, &roots, key)).collect::<Result<Vec<_>>>()?;
    let mut places = Vec::from_iter(0..roots.len() as u32);
    places.sort_by(|&a, &b| {
        ranks.iter().map(|ranks| ranks[a as usize].cmp(&ranks[b as usize])).fold(Ordering::Equal, Ordering::then)
    });
    let with_hidden = |place: u32| {
        let (input, root) = roots[place as usize];
        let hidden = (0..root).rev().take_while(|&doc| inputs[input as usize].live.is_hidden(doc)).count() as u32;
        (root - hidden..=root).map(move |doc| (input, doc))
    };
    Ok(places.into_iter().flat_map(with_hidden).collect())
}

/// For each of `roots`, something that rises in the key's order.
fn ranks(view: &View, roots: &[(u32, u32)], key: &SortKey) -> Result<Vec<(bool, u64)>> {
    let fields = Vec::from_iter(view.segments().iter().map(|part| part.segment.field(key.field)));
    let has_terms = fields.iter().flatten().any(|field| field.kind().has_ordinals());
    let ordinals = has_terms.then(|| view.ordinals(key.field)).transpose()?;
    let columns = fields.into_iter().map(|field| field.map(Field::column).transpose()).collect::<Result<Vec<_>>>()?;
    let rank = |&(input, doc): &(u32, u32)| {
        let mut values = columns[input as usize].into_iter().flat_map(|column| column.values(doc));
        let Some(own) = (if key.takes_greatest { values.last() } else { values.next() }) else {
            return (!key.is_missing_first, 0);
        };
        let shared = ordinals.as_ref().and_then(|ordinals| ordinals.of_segment(input as usize));
        let value = shared.map_or(own, |shared| shared[own as usize].into());
        (key.is_missing_first, if key.is_descending { !value } else { value })
    };
    Ok(roots.iter().map(rank).collect())
}
