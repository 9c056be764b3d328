//! The typed values of parsed documents, flat and in source order.

use std::ops::Range;

use skerry_analysis::Stream;

use crate::convert::{Converted, Scalar};
use crate::{Field, FieldId, FieldSink, FieldType, KeywordLayout, Slots, TextType, ValueError};

/// Lucene's limit. Later tokens share this position.
const MAX_POSITION: u32 = i32::MAX.cast_unsigned() - 128;

#[derive(Default)]
pub(super) struct Values<'m> {
    values: Vec<(&'m Field, Value)>,
    text: String,
    /// The end of each analyzed term in `text`, and its position within its value.
    tokens: Vec<(usize, u32)>,
    bytes: Vec<u8>,
    /// The values of nested documents, moved here as each one ends.
    nested_values: Vec<(&'m Field, Value)>,
    /// Each nested document's object and values, inner ones first.
    nested: Vec<(FieldId, Range<usize>)>,
    /// Values of nested documents that the root includes too.
    lifted: Vec<(&'m Field, Value)>,
}

#[derive(Clone)]
enum Value {
    Text(Range<usize>),
    Analyzed(Box<Analyzed>),
    Ip([u8; 16]),
    Number(u64),
    /// A term that is not the text of a scalar.
    Term(Range<usize>),
    Bytes(Range<usize>),
}

/// A text whose terms are already made.
#[derive(Clone)]
struct Analyzed {
    /// Where its first term starts in the text of [`Values`].
    start: usize,
    tokens: Range<usize>,
    next_position: u32,
}

/// A place in [`Values`].
#[derive(Clone, Copy)]
pub(super) struct Mark {
    pub values: usize,
    pub nested: usize,
    text: usize,
    tokens: usize,
    bytes: usize,
    nested_values: usize,
}

/// What writing needs from one document to the next.
#[derive(Default)]
pub(super) struct Writer {
    token: String,
    /// By field id: the document that last wrote to the field, and the next position in it.
    positions: Slots<(u64, u32)>,
    document: u64,
}

impl<'m> Values<'m> {
    pub fn mark(&self) -> Mark {
        let (nested, nested_values) = (self.nested.len(), self.nested_values.len());
        Mark {
            values: self.values.len(),
            nested,
            text: self.text.len(),
            tokens: self.tokens.len(),
            bytes: self.bytes.len(),
            nested_values,
        }
    }

    pub fn rewind(&mut self, mark: Mark) {
        self.values.truncate(mark.values);
        self.text.truncate(mark.text);
        self.tokens.truncate(mark.tokens);
        self.bytes.truncate(mark.bytes);
        self.nested.truncate(mark.nested);
        self.nested_values.truncate(mark.nested_values);
        self.lifted.clear();
    }

    /// Adds a scalar to one field. `None` is a JSON null.
    #[inline]
    pub fn push(&mut self, field: &'m Field, scalar: Option<Scalar>, coerce: bool) -> Result<(), ValueError> {
        let null = || field.null_value.as_deref().map(|text| field.null_scalar(text));
        let Some(scalar) = scalar.or_else(null) else { return Ok(()) };
        let value = match field.convert(scalar, coerce)? {
            Converted::Text => self.keep(scalar.text),
            Converted::Normalized(term) => self.keep(&term),
            Converted::Tokens(stream) => self.keep_tokens(&stream),
            Converted::Ip(term) => Value::Ip(term),
            Converted::Number(number) => Value::Number(number),
            Converted::Null if null().is_some_and(|null| !null.text.is_empty()) => {
                return self.push(field, None, coerce);
            }
            Converted::Bytes(bytes) => Value::Bytes(self.keep_bytes(&[&bytes])),
            Converted::Terms(terms) => {
                terms.iter().for_each(|term| self.push_term(field, &[term]));
                return Ok(());
            }
            Converted::Ignored => {
                self.push_ignored(&field.name);
                return Ok(());
            }
            Converted::Null | Converted::Accepted => return Ok(()),
        };
        self.values.push((field, value));
        Ok(())
    }

    #[inline]
    fn keep(&mut self, text: &str) -> Value {
        self.text.push_str(text);
        Value::Text(self.text.len() - text.len()..self.text.len())
    }

    fn keep_tokens(&mut self, stream: &Stream) -> Value {
        let (start, first) = (self.text.len(), self.tokens.len());
        for token in &stream.tokens {
            self.text.push_str(&token.term);
            self.tokens.push((self.text.len(), token.position));
        }
        Value::Analyzed(Box::new(Analyzed {
            start,
            tokens: first..self.tokens.len(),
            next_position: stream.next_position,
        }))
    }

    /// Passes each term of a text and its position to `emit`, and returns the position after them.
    #[inline]
    fn terms(&self, value: &Value, kind: &TextType, scratch: &mut String, mut emit: impl FnMut(&str, u32)) -> u32 {
        let mut next = 0;
        match (value, kind.analyzer.plain()) {
            (Value::Text(range), Some(plain)) => plain.analyze(&self.text[range.clone()], scratch, |term| {
                emit(term, next);
                next += 1;
            }),
            (Value::Analyzed(analyzed), _) => {
                let mut start = analyzed.start;
                for &(end, position) in &self.tokens[analyzed.tokens.clone()] {
                    emit(&self.text[std::mem::replace(&mut start, end)..end], position);
                    next = position + 1;
                }
                next = next.max(analyzed.next_position);
            }
            _ => {}
        }
        next
    }

    pub fn push_number(&mut self, field: &'m Field, number: u64) {
        self.values.push((field, Value::Number(number)));
    }

    /// Adds the term that `pieces` make up.
    pub fn push_term(&mut self, field: &'m Field, pieces: &[&[u8]]) {
        let term = self.keep_bytes(pieces);
        self.values.push((field, Value::Term(term)));
    }

    pub fn push_bytes(&mut self, field: &'m Field, bytes: &[u8]) {
        let bytes = self.keep_bytes(&[bytes]);
        self.values.push((field, Value::Bytes(bytes)));
    }

    /// Lists a field in `_ignored`.
    #[cold]
    pub fn push_ignored(&mut self, name: &str) {
        if let Some(ignored) = Field::metadata("_ignored") {
            self.push_term(ignored, &[name.as_bytes()]);
        }
    }

    fn keep_bytes(&mut self, pieces: &[&[u8]]) -> Range<usize> {
        let start = self.bytes.len();
        pieces.iter().for_each(|piece| self.bytes.extend_from_slice(piece));
        start..self.bytes.len()
    }

    /// Makes a nested document of the values from `start` on. Those of fields outside `object` stay with the outer one.
    pub fn end_nested(&mut self, start: usize, object: &str, id: FieldId, in_parent: bool, in_root: bool) {
        let is_own = |field: &Field| field.name.strip_prefix(object).is_some_and(|rest| rest.starts_with('.'));
        let first = self.nested_values.len();
        self.nested_values.extend(self.values.extract_if(start.., |(field, _)| is_own(field)));
        let own = &self.nested_values[first..];
        self.values.extend_from_slice(if in_parent { own } else { &[] });
        self.lifted.extend_from_slice(if in_root { own } else { &[] });
        self.nested.push((id, first..self.nested_values.len()));
    }

    #[inline]
    pub fn end_document(&mut self) {
        self.values.append(&mut self.lifted);
    }

    /// How many values `field` has got since `mark`.
    pub fn count_since(&self, mark: Mark, field: FieldId) -> usize {
        self.values[mark.values..].iter().filter(|(own, _)| own.id == field).count()
    }

    /// The values of percolator fields since `mark`.
    pub fn queries_since(&self, mark: Mark) -> impl Iterator<Item = (&Field, &[u8])> {
        let all = self.values[mark.values..].iter().chain(&self.nested_values[mark.nested_values..]);
        all.filter_map(|(field, value)| match (&field.kind, value) {
            (FieldType::Percolator, Value::Bytes(range)) => Some((*field, &self.bytes[range.clone()])),
            _ => None,
        })
    }

    pub fn write_root(&self, range: Range<usize>, writer: &mut Writer, sink: &mut impl FieldSink) {
        self.write(&self.values[range], writer, sink);
    }

    pub fn write_nested(&self, index: usize, writer: &mut Writer, sink: &mut impl FieldSink) {
        let (object, range) = self.nested[index].clone();
        sink.number(FieldId::NESTED, 0);
        sink.number(object, 0);
        self.write(&self.nested_values[range], writer, sink);
    }

    fn write(&self, values: &[(&Field, Value)], writer: &mut Writer, sink: &mut impl FieldSink) {
        writer.document += 1;
        for (field, value) in values.iter().filter(|(field, _)| field.is_searchable()) {
            match (value, &field.kind) {
                (_, FieldType::Text(kind)) => {
                    let slot = writer.positions.at(field.id);
                    let first = if slot.0 == writer.document { slot.1 } else { 0 };
                    let mut has_tokens = false;
                    let taken = self.terms(value, kind, &mut writer.token, |term, position| {
                        sink.token(
                            field.id,
                            kind.layout,
                            term.as_bytes(),
                            first.saturating_add(position).min(MAX_POSITION),
                        );
                        has_tokens = true;
                    });
                    if !has_tokens {
                        sink.text_without_tokens(field.id, kind.layout);
                    }
                    let next =
                        first.saturating_add(taken).saturating_add(kind.position_increment_gap).min(MAX_POSITION);
                    *slot = (writer.document, next);
                }
                (Value::Text(range), _) => {
                    let term = &self.text.as_bytes()[range.clone()];
                    sink.keyword(field.id, field.keyword_layout(), term);
                    if let [Field { id, kind: FieldType::Counted(layout), .. }] = &field.parts[..] {
                        let slot = writer.positions.at(*id);
                        *slot = (writer.document, if slot.0 == writer.document { slot.1 + 1 } else { 0 });
                        sink.token(*id, *layout, term, slot.1);
                    }
                }
                (Value::Analyzed(_), _) => {}
                // A query reads the terms of ranges one by one, and then the column.
                (Value::Term(range), FieldType::Range(_)) => {
                    sink.keyword(field.id, KeywordLayout { postings: false, column: true }, &self.bytes[range.clone()]);
                }
                (Value::Term(range), _) => sink.keyword(field.id, field.keyword_layout(), &self.bytes[range.clone()]),
                (Value::Bytes(range), _) => sink.bytes(field.id, &self.bytes[range.clone()]),
                (Value::Ip(term), _) => sink.keyword(field.id, field.keyword_layout(), term),
                (Value::Number(number), _) => sink.number(field.id, *number),
            }
        }
    }
}
