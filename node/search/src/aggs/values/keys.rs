//! Values as keys of buckets: terms by their ordinal in the shard, and numbers by their rank.

use std::{cmp::Ordering, collections::BTreeSet, sync::Arc};

use skerry_base::{Error, date::Zone};
use skerry_mapping::{FieldType, NumberType};
use skerry_segment::{Ordinals, WINDOW};

use super::{Rows, Source, TextSource, computed::Computed, rows::to_millis, source::Opened};
use crate::{
    Result, Scalar,
    aggs::{
        buckets::Found,
        collect::{Batch, Place},
        format::Format,
    },
    context::Shard,
    doc_values::DocValues,
    error::illegal,
    plan::Leaf,
    values::{Key, ValueType},
};

/// Looking one term up costs as much as reading this many in a row.
const TERMS_PER_LOOKUP: u64 = 128;

pub struct Keys<'a> {
    shard: &'a Shard<'a>,
    pub rows: Rows<'a>,
    pub kind: ValueType,
    pub format: Format,
    /// Whether the type is more than a guess.
    pub is_typed: bool,
    ordinals: Option<Arc<Ordinals>>,
    segment: usize,
    /// The term for documents without a value, if no document has it. Its key is its place in the order, and later
    /// ordinals move up by one.
    inserted: Option<(u64, Key)>,
}

impl<'a> Keys<'a> {
    pub fn new(place: Place<'a>, source: &'a Source) -> Result<Self> {
        Self::of(place, source, ValueType::Keyword)
    }

    /// `default` is the type where the source has none.
    pub fn of(place: Place<'a>, source: &'a Source, default: ValueType) -> Result<Self> {
        let (Opened { rows, kind, format, is_typed }, shard) = (source.open(place, default)?, place.shard);
        let field = rows.field.as_ref().filter(|field| kind.has_terms() && !field.is_constant());
        let ordinals = field.map(|field| shard.ordinals(field.id)).transpose()?;
        let constant = rows.field.as_ref().and_then(|field| field.constant);
        let constant = constant.map(|text| Scalar { text: text.into(), is_number: false });
        let mut keys = Self { shard, rows, kind, format, is_typed, ordinals, segment: 0, inserted: None };
        if let Some(value) = constant.as_ref().or(source.missing.as_ref()) {
            let key = keys.parse(value)?;
            if keys.has_lost_fraction(value, &key) {
                let name = source.name();
                return illegal(format!("[missing] must be a whole number for [{name}], but was [{}]", value.text));
            }
            let position = keys.position(&key)?;
            keys.rows.missing = Some(position.unwrap_or_else(|place| place));
            keys.inserted = position.err().map(|place| (place, key));
        }
        Ok(keys)
    }

    /// Keys that are the column's own numbers, and that are only told apart.
    pub fn opaque(place: Place<'a>, rows: Rows<'a>) -> Self {
        let (kind, format) = (ValueType::Number(NumberType::UnsignedLong), Format::Raw);
        Self { shard: place.shard, rows, kind, format, is_typed: true, ordinals: None, segment: 0, inserted: None }
    }

    /// The words of a text.
    pub fn analyzed(place: Place<'a>, source: &'a TextSource) -> Result<Self> {
        let rows = Rows::new(place.shard, None, Some(Computed::by_analysis(place, source)?.into()));
        Ok(Self { kind: ValueType::Keyword, ..Self::opaque(place, rows) })
    }

    /// A value from the request.
    pub fn parse(&self, value: &Scalar) -> Result<Key> {
        self.kind.parse(value, &self.shard.context.now, &Zone::UTC)
    }

    /// Whether [`Keys::parse`] made a whole number of one that is not.
    pub fn has_lost_fraction(&self, value: &Scalar, parsed: &Key) -> bool {
        matches!((&self.kind, parsed), (ValueType::Number(_), Key::Long(_) | Key::Unsigned(_)))
            && value.real().is_ok_and(|real| real.fract() != 0.0)
    }

    /// The key of a value, or else the first key after it.
    pub fn position(&mut self, value: &Key) -> Result<Result<u64, u64>> {
        let Some(bytes) = value.bytes() else { return Ok(Ok(value.rank())) };
        if let Some(script) = &mut self.rows.computed {
            return script.encoder.number_of(bytes.into()).map(Ok);
        }
        let found = match self.ordinals.as_ref().zip(self.rows.field.as_ref()) {
            Some((ordinals, field)) => ordinals.position(&self.shard.context.view, &field.term_of(bytes))?,
            None => Err(0),
        };
        Ok(match self.inserted.as_ref().map(|(place, term)| (*place, value.compare(term))) {
            Some((place, Ordering::Equal)) => Ok(place),
            Some((_, Ordering::Greater)) => found.map(|key| key + 1).map_err(|key| key + 1),
            _ => found,
        })
    }

    /// A number that every key is below, if they are ordinals.
    pub fn bound(&self) -> Option<u64> {
        self.ordinals.as_ref().map(|ordinals| ordinals.count() + 1)
    }

    /// Compares the values of two keys. Only computed terms are not in the order of their keys.
    #[inline]
    pub fn compare(&self, a: u64, b: u64) -> Ordering {
        match self.rows.computed.as_ref().filter(|_| self.kind.has_terms()) {
            Some(script) => script.encoder.terms.get_index(a as usize).cmp(&script.encoder.terms.get_index(b as usize)),
            None => a.cmp(&b),
        }
    }

    pub fn enter(&mut self, leaf: Leaf<'a>) -> Result<()> {
        self.segment = leaf.index;
        self.rows.enter(leaf)
    }

    pub fn read(&mut self, batch: Batch) -> Result<()> {
        match (self.ordinals.as_ref().map(|ordinals| ordinals.of_segment(self.segment)), &self.inserted) {
            (None, _) if self.kind.is_own_rank() => self.rows.read(batch, |stored| stored),
            (None, _) => self.rows.read(batch, |stored| self.kind.rank(stored)),
            (Some(None), None) => self.rows.read(batch, |ordinal| ordinal),
            (Some(Some(shared)), None) => self.rows.read(batch, |own| shared[own as usize].into()),
            (Some(shared), Some((place, _))) => self.rows.read(batch, |own| {
                let ordinal = shared.map_or(own, |shared| shared[own as usize].into());
                ordinal + u64::from(ordinal >= *place)
            }),
        }
    }

    /// The value of a key, for a result.
    pub fn value_of(&self, key: u64) -> Result<Key> {
        let value = self.look_up(key)?;
        value.bytes().map_or(Ok(()), |term| self.shard.charge(term.len())).map(|()| value)
    }

    /// The value of a key, which the caller does not keep.
    pub fn look_up(&self, key: u64) -> Result<Key> {
        Ok(match (&self.inserted, self.ordinals.as_ref().zip(self.rows.field.as_ref()), &self.rows.computed) {
            (Some((place, term)), ..) if key == *place => term.clone(),
            (inserted, Some((ordinals, field)), _) => {
                let ordinal = key - u64::from(inserted.as_ref().is_some_and(|(place, _)| key > *place));
                self.kind.term(field.value_of(ordinals.term(&self.shard.context.view, ordinal)?))
            }
            (.., Some(script)) if self.kind.has_terms() => {
                let term = script.encoder.terms.get_index(key as usize);
                self.kind.term(term.ok_or_else(|| Error::internal("a script's term has no number"))?.clone())
            }
            _ => match self.kind.number(key) {
                Key::Float(narrow) => Key::Double(narrow.into()),
                number => number,
            },
        })
    }

    /// The values of many keys, which are distinct.
    pub fn values_of(&self, keys: &[u64]) -> Result<Vec<Key>> {
        self.shard.charge(keys.len() * size_of::<Key>())?;
        if !self.kind.has_terms() {
            return keys.iter().map(|&key| self.look_up(key)).collect();
        }
        let mut values = vec![Key::Text(Vec::new()); keys.len()];
        self.terms_of(keys, |place, term| {
            self.shard.charge(term.len()).map(|()| values[place] = self.kind.term(term.into()))
        })?;
        Ok(values)
    }

    /// Visits the place and the term of each of some keys of terms, which are distinct, in no particular order.
    pub fn terms_of(&self, keys: &[u64], mut visit: impl FnMut(usize, &[u8]) -> Result<()>) -> Result<()> {
        let Some(bound) = self.bound().filter(|bound| keys.len() as u64 * TERMS_PER_LOOKUP > *bound) else {
            return keys.iter().enumerate().try_for_each(|(place, &key)| {
                self.shard.check_cancelled()?;
                visit(place, self.look_up(key)?.bytes().unwrap_or_default())
            });
        };
        let mut places = Vec::new();
        self.shard.grow(&mut places, bound as usize, u32::MAX)?;
        keys.iter().zip(0..).for_each(|(&key, place)| places[key as usize] = place);
        self.for_each_term(|key, term| match std::mem::replace(&mut places[key as usize], u32::MAX) {
            u32::MAX => Ok(()),
            place => visit(place as usize, term),
        })
    }

    /// Visits every key of a field of terms, with its term, once for each segment that has it.
    pub fn for_each_term(&self, mut visit: impl FnMut(u64, &[u8]) -> Result<()>) -> Result<()> {
        if let Some((place, term)) = &self.inserted {
            visit(*place, term.bytes().unwrap_or_default())?;
        }
        let Some((ordinals, values)) = self.ordinals.as_ref().zip(self.rows.field.as_ref()) else { return Ok(()) };
        let (prefix, moved) = (values.term_of(&[]), self.inserted.as_ref().map_or(u64::MAX, |(place, _)| *place));
        for (index, part) in self.shard.segments().iter().enumerate() {
            let Some(field) = values.in_segment(&part.segment) else { continue };
            let (mut terms, shared) = (field.dictionary()?.stream()?, ordinals.of_segment(index));
            while terms.advance() {
                self.shard.check_cancelled()?;
                let ordinal = shared.map_or(terms.term_ord(), |shared| shared[terms.term_ord() as usize].into());
                // An empty vector points nowhere, and on some processors `memcmp` then takes a hundred times as long.
                let term = if prefix.is_empty() { Some(terms.key()) } else { terms.key().strip_prefix(&prefix[..]) };
                if let Some(term) = term {
                    visit(ordinal + u64::from(ordinal >= moved), term)?;
                }
            }
        }
        Ok(())
    }

    /// Every key of the shard's field, matched or not, for `min_doc_count: 0`.
    pub fn all(&self) -> Result<Vec<u64>> {
        let field = self.rows.field.as_ref();
        if self.kind.has_terms() {
            let [first, end] = match (&self.ordinals, field.and_then(DocValues::term_span)) {
                (Some(ordinals), Some([first, end])) => {
                    let view = &self.shard.context.view;
                    [ordinals.position(view, &first)?, ordinals.position(view, &end)?]
                        .map(|(Ok(place) | Err(place))| place)
                }
                (ordinals, _) => [0, ordinals.as_ref().map_or(0, |ordinals| ordinals.count())],
            };
            let end = end + u64::from(self.inserted.is_some());
            self.shard.charge((end - first) as usize * (8 + size_of::<Found>()))?;
            return Ok((first..end).collect());
        }
        let mut keys = BTreeSet::from_iter(self.rows.missing);
        let is_nanos = field.is_some_and(|field| matches!(field.kind, FieldType::DateNanos(_)));
        let rank = |stored| self.kind.rank(if is_nanos { to_millis(stored) } else { stored });
        for part in self.shard.segments() {
            let Some(field) = field.and_then(|field| field.in_segment(&part.segment)) else { continue };
            let column = field.column()?;
            for (window, block) in column.blocks() {
                let known = keys.len();
                block.for_each(|slot, rows| {
                    if part.live.is_live(window * WINDOW + slot) {
                        keys.extend(rows.map(|row| rank(block.value(row))));
                    }
                });
                self.shard.check_cancelled()?;
                self.shard.charge((keys.len() - known) * (32 + size_of::<Found>()))?;
            }
        }
        Ok(keys.into_iter().collect())
    }
}
