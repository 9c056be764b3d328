//! Keeps only the combinations that can still be on the page. One that is dropped never comes back, since the last of
//! the page only moves forward.

use std::cmp::Ordering;

use rustc_hash::FxHashMap;

use super::{Component, Composite, CompositeResult, reader::Reader};
use crate::{
    Result,
    aggs::{
        Partial,
        buckets::{Part, charge_results},
        collect::{Batch, Collector, Collectors, Place, Room},
        values::for_each_tuple,
    },
    context::Shard,
    plan::Leaf,
    values::first_difference,
};

type Tuple = [Option<u64>];

pub struct CompositeCollector<'a> {
    shard: &'a Shard<'a>,
    sources: Sources<'a>,
    page: Page,
    children: Collectors<'a>,
    /// What the children get.
    slots: Vec<u32>,
    numbers: Vec<u32>,
    room: Room,
}

struct Sources<'a> {
    components: &'a [Component],
    readers: Vec<Reader<'a>>,
    after: Option<Vec<Option<Result<u64, u64>>>>,
}

struct Page {
    size: usize,
    /// Each combination's bucket.
    numbers: FxHashMap<Box<Tuple>, u32>,
    counts: Vec<u64>,
    /// The last of a full page.
    last: Option<Box<Tuple>>,
}

impl Sources<'_> {
    /// It stops at the end of the shorter.
    #[inline]
    fn compare(&self, a: &Tuple, b: &Tuple) -> Ordering {
        let each = self.components.iter().zip(&self.readers).zip(a.iter().zip(b));
        first_difference(
            each.map(|((component, reader), (&a, &b))| component.compare(a, b, |a, b| reader.compare(a, b))),
        )
    }

    /// How a combination, or the start of one, compares with `after`.
    #[inline]
    fn compare_with_after(&self, tuple: &Tuple) -> Ordering {
        let Some(after) = &self.after else { return Ordering::Greater };
        let each = self.components.iter().zip(&self.readers).zip(tuple.iter().zip(after));
        first_difference(each.map(|((component, reader), (key, &after))| {
            component.compare(key.map(Ok), after, |(Ok(key) | Err(key)), after| match after {
                Ok(exact) => reader.compare(key, exact),
                Err(next) => key.cmp(&next).then(Ordering::Greater),
            })
        }))
    }
}

impl Page {
    /// Drops the combinations that are beyond a full page.
    fn cut_back(&mut self, sources: &Sources) {
        if self.numbers.len() > self.size {
            let mut tuples: Vec<_> = self.numbers.keys().collect();
            let last = (*tuples.select_nth_unstable_by(self.size - 1, |a, b| sources.compare(a, b)).1).clone();
            self.numbers.retain(|tuple, _| sources.compare(tuple, &last).is_le());
            self.last = Some(last);
        }
    }

    #[inline]
    fn has_room_for(&self, tuple: &Tuple, sources: &Sources) -> bool {
        self.last.as_ref().is_none_or(|last| sources.compare(tuple, last).is_le())
    }
}

impl<'a> CompositeCollector<'a> {
    pub fn new(Composite { components, size, after }: &'a Composite, place: Place<'a>) -> Result<Self> {
        let mut readers =
            components.iter().map(|component| Reader::new(place, component)).collect::<Result<Vec<_>>>()?;
        let after = after.as_ref().map(|values| {
            let each = readers.iter_mut().zip(values);
            each.map(|(reader, value)| {
                value.as_ref().map(|value| reader.position(value, &place.shard.context.now)).transpose()
            })
            .collect::<Result<_>>()
        });
        let (slots, numbers, room) = Default::default();
        Ok(Self {
            shard: place.shard,
            sources: Sources { components, after: after.transpose()?, readers },
            page: Page { size: *size, numbers: FxHashMap::default(), counts: Vec::new(), last: None },
            children: place.children(false)?,
            slots,
            numbers,
            room,
        })
    }

    /// The slots of a batch that the first source alone does not rule out, unless that is all of them.
    fn promising(&mut self, batch: Batch) -> Result<Option<Vec<u32>>> {
        self.sources.readers[0].read(batch)?;
        let (sources, rows) = (&self.sources, self.sources.readers[0].rows());
        let may_fit = |key| sources.compare_with_after(&[key]).is_ge() && self.page.has_room_for(&[key], sources);
        if (sources.after.is_none() && self.page.last.is_none())
            || (sources.components[0].missing_first.is_some() && may_fit(None))
        {
            return Ok(None);
        }
        // Neighbours tend to share a key.
        let (mut slots, mut known) = (Vec::new(), None);
        for (&slot, &key) in rows.slots.iter().zip(&rows.values) {
            let fits = known.filter(|(same, _)| *same == key).map_or_else(|| may_fit(Some(key)), |(_, fits)| fits);
            known = Some((key, fits));
            slots.extend((fits && slots.last() != Some(&slot)).then_some(slot));
        }
        Ok((slots.len() < batch.slots.len()).then_some(slots))
    }
}

impl<'a> Collector<'a> for CompositeCollector<'a> {
    fn enter(&mut self, leaf: Leaf<'a>) -> Result<()> {
        self.sources.readers.iter_mut().try_for_each(|reader| reader.enter(leaf))?;
        self.children.enter(leaf)
    }

    fn collect(&mut self, batch: Batch) -> Result<()> {
        if let Reader::Periods(rows, rounder, _) = &mut self.sources.readers[0]
            && let key @ Some(_) = rounder.shared_key(rows, batch)
            && (self.sources.compare_with_after(&[key]).is_lt() || !self.page.has_room_for(&[key], &self.sources))
        {
            return Ok(());
        }
        let promising = self.promising(batch)?;
        let batch = match promising.as_deref() {
            Some([]) => return Ok(()),
            // The only owner is 0.
            Some(slots) => Batch { slots, owners: &batch.owners[..slots.len()], is_whole: false, ..batch },
            None => batch,
        };
        self.sources.readers.iter_mut().skip(promising.is_none().into()).try_for_each(|reader| reader.read(batch))?;
        let Self { shard, sources, page, children, slots, numbers, room } = self;
        let each = sources.readers.iter().zip(sources.components);
        let rows: Vec<_> = each.map(|(reader, component)| (reader.rows(), component.missing_first.is_some())).collect();
        slots.clear();
        numbers.clear();
        // Neighbours tend to share a combination.
        let (mut last, mut last_number) = (Vec::new(), 0);
        for_each_tuple(batch, &rows, |slot, _, tuple| {
            // Whatever has a bucket is after `after`, and is dropped with it if it turns out to be beyond the page.
            let is_same = last == tuple;
            let number = match if is_same { Some(last_number) } else { page.numbers.get(tuple).copied() } {
                Some(known) => known as usize,
                None if page.has_room_for(tuple, sources) && sources.compare_with_after(tuple).is_gt() => {
                    page.counts.len()
                }
                None => return shard.check_cancelled(),
            };
            if number == page.counts.len() {
                shard.grow(&mut page.counts, number + 1, 0)?;
                shard.charge(if number < page.size * 2 { 64 + size_of_val(tuple) } else { 0 })?;
                page.numbers.insert(tuple.into(), number as u32);
                if page.numbers.len() > page.size * 2 {
                    page.cut_back(sources);
                }
            }
            page.counts[number] += 1;
            if !is_same {
                tuple.clone_into(&mut last);
                last_number = number as u32;
            }
            if children.is_empty() {
                return Ok(());
            }
            slots.push(slot);
            numbers.push(number as u32);
            room.fit(shard, slots.len().next_power_of_two() * 8)
        })?;
        if page.last.is_none() {
            page.cut_back(sources);
        }
        children.collect(Batch { slots, owners: numbers, is_whole: false, ..batch })
    }

    fn children(&mut self) -> Option<&mut Collectors<'a>> {
        Some(&mut self.children)
    }

    fn finish(&mut self, owners: &[u32]) -> Result<Vec<Partial>> {
        self.page.cut_back(&self.sources);
        let mut kept: Vec<_> = self.page.numbers.iter().filter(|_| owners.contains(&0)).collect();
        kept.sort_unstable_by(|a, b| self.sources.compare(a.0, b.0));
        charge_results(self.shard, &self.children, kept.len())?;
        let children = self.children.finish(&kept.iter().map(|(_, number)| **number).collect::<Vec<_>>())?;
        let (readers, mut buckets) = (&self.sources.readers, Vec::new());
        // The same few terms make up most combinations, and looking one up is slow.
        let mut known = FxHashMap::default();
        for ((tuple, &number), children) in kept.into_iter().zip(children) {
            let mut keys = Vec::with_capacity(tuple.len());
            for (place, key) in tuple.iter().enumerate() {
                if let Some(key) = key.filter(|&key| !known.contains_key(&(place, key))) {
                    known.insert((place, key), readers[place].value_of(key)?);
                }
                keys.push(key.and_then(|key| known.get(&(place, key)).cloned()));
            }
            self.shard.charge(keys.iter().flatten().map(|key| 32 + key.bytes().map_or(0, <[u8]>::len)).sum())?;
            buckets.push(Part::new(keys, self.page.counts[number as usize], children));
        }
        let result = |&owner: &u32| {
            let buckets = if owner == 0 { std::mem::take(&mut buckets) } else { Vec::new() };
            Partial::Composite(CompositeResult { formats: readers.iter().map(Reader::format).collect(), buckets })
        };
        Ok(owners.iter().map(result).collect())
    }
}
