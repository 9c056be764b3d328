//! Where the values of a name are, for sorts, aggregations and `docvalue_fields`.

use std::{ops::Deref, sync::LazyLock};

use skerry_mapping::{Field, FieldType, KEY_END};
use skerry_segment::{Column, Segment};

use crate::{Result, context::Shard, error::illegal, plan::terms_before};

/// A field with a column, one key of a flattened field, or a value that every document has.
#[derive(Clone)]
pub struct DocValues<'a> {
    field: &'a Field,
    /// What the terms of a flattened field's key start with.
    prefix: Vec<u8>,
    pub constant: Option<&'a str>,
}

impl<'a> DocValues<'a> {
    /// `None` if the name is unmapped. A field without such values is refused in Elasticsearch's words.
    pub fn find(shard: &Shard<'a>, name: &str) -> Result<Option<Self>> {
        static INDEX: LazyLock<Field> =
            LazyLock::new(|| Field::new("_index".into(), "_index", FieldType::Constant(None)));
        if name == "_index" {
            return Ok(Some(Self { field: &INDEX, prefix: Vec::new(), constant: Some(&shard.context.index) }));
        }
        if name == "_tier" {
            static TIER: LazyLock<Field> =
                LazyLock::new(|| Field::new("_tier".into(), "_tier", FieldType::Constant(None)));
            return Ok(Some(Self { field: &TIER, prefix: Vec::new(), constant: shard.context.tier }));
        }
        let (field, prefix) = match (shard.field(name)?, shard.context.mapping.keyed(name)) {
            (Some(field), _) => (field, Vec::new()),
            (None, Some((keyed, key))) => (keyed, [key.as_bytes(), &[KEY_END]].concat()),
            (None, None) => return Ok(None),
        };
        match &field.kind {
            FieldType::Text(_) if !field.fielddata => illegal(format!(
                "Fielddata is disabled on [{name}]. Text fields are not optimised for operations that require per-document \
                 field data like aggregations and sorting. Please use a keyword field instead."
            )),
            _ if !field.doc_values && !field.fielddata => illegal(format!(
                "Can't load fielddata on [{name}] because fielddata is unsupported on fields of type [{}]. Use doc values instead.",
                field.type_name
            )),
            FieldType::Constant(value) => Ok(Some(Self { field, prefix, constant: value.as_deref() })),
            _ => Ok(Some(Self { field, prefix, constant: None })),
        }
    }

    /// The field in a segment, unless no document there has a value of its own.
    pub fn in_segment<'s>(&self, segment: &'s Segment) -> Option<skerry_segment::Field<'s>> {
        segment.field(self.id).filter(|_| !self.is_constant())
    }

    pub fn is_constant(&self) -> bool {
        matches!(self.kind, FieldType::Constant(_))
    }

    /// Numbers, or ordinals of the field's terms.
    pub fn column(&self, shard: &Shard, segment: &Segment) -> Result<Option<Column>> {
        let Some(field) = self.in_segment(segment) else { return Ok(None) };
        let Some([first, end]) = self.term_span() else {
            shard.charge(if self.fielddata { field.bytes_to_uninvert() } else { 0 })?;
            return Ok(Some(if self.fielddata { field.uninverted()? } else { field.column()? }.clone()));
        };
        let dictionary = field.dictionary()?;
        let column =
            field.column_within(terms_before(dictionary, &first, false)?..terms_before(dictionary, &end, false)?)?;
        shard.charge(column.size_bytes())?;
        Ok(Some(column))
    }

    /// The least of a key's terms, and the least term after them.
    pub fn term_span(&self) -> Option<[Vec<u8>; 2]> {
        let (_, key) = self.prefix.split_last()?;
        Some([KEY_END, KEY_END + 1].map(|last| [key, &[last]].concat()))
    }

    pub fn term_of(&self, value: &[u8]) -> Vec<u8> {
        [&self.prefix, value].concat()
    }

    pub fn value_of(&self, mut term: Vec<u8>) -> Vec<u8> {
        term.drain(..self.prefix.len().min(term.len()));
        term
    }
}

impl Deref for DocValues<'_> {
    type Target = Field;

    fn deref(&self) -> &Field {
        self.field
    }
}
