//! Merges one field.

use skerry_mapping::FieldId;

use super::{
    Columns, Merge,
    doc_map::Moves,
    for_each_value,
    postings::{PostingsCopier, Unordered},
};
use crate::{
    Field, FieldKind, Result,
    column::ColumnWriter,
    error::damaged,
    file::Output,
    norms,
    table::{FieldEntry, Section, TermsEntry, codec},
    terms::{Lengths, TermsWriter, write_terms},
    union::Union,
};

/// The field in one input.
struct Part<'a> {
    input: usize,
    field: Field<'a>,
    moves: &'a Moves,
    /// The new ordinal of each term, where the column needs it.
    ordinals: Vec<u32>,
}

impl Merge<'_> {
    /// Writes the field, unless no live document has it.
    pub(super) fn field(&self, out: &mut Output, id: FieldId) -> Result<Option<FieldEntry>> {
        let mut parts: Vec<Part> = self
            .inputs()
            .enumerate()
            .filter_map(|(input, (segment, moves))| {
                Some(Part { input, field: segment.field(id)?, moves, ordinals: Vec::new() })
            })
            .collect();
        let Some(kind) = parts.first().map(|part| part.field.kind()) else { return Ok(None) };
        if parts.iter().any(|part| part.field.kind() != kind) {
            return Err(damaged(format!("segments disagree on the layout of field [{}]", id.0)));
        }
        let fields = Vec::from_iter(self.inputs().map(|(segment, _)| segment.field(id)));
        let columns = fields.iter().map(|field| field.map(Field::column).transpose()).collect::<Result<Vec<_>>>()?;
        let (terms, norms) = match kind {
            FieldKind::Bytes => return self.bytes(out, id, &fields, &columns),
            FieldKind::Number => (None, None),
            _ => self.terms(out, kind, &mut parts).map(|(terms, norms)| (Some(terms), norms))?,
        };
        let (mut column, mut empty_docs) = (ColumnWriter::new(out), 0);
        let mut ordinals = vec![Vec::new(); columns.len()];
        parts.into_iter().for_each(|part| ordinals[part.input] = part.ordinals);
        match kind {
            FieldKind::Text(_) => self.copy_columns(&mut column, &columns, |_, is_empty| {
                empty_docs += is_empty as u32;
                is_empty
            }),
            _ if kind.has_ordinals() => {
                self.copy_columns(&mut column, &columns, |input, own| ordinals[input][own as usize].into())
            }
            _ => self.copy_columns(&mut column, &columns, |_, value| value),
        }?;
        let terms = terms.map(|terms| TermsEntry { empty_docs, ..terms });
        let column = column.finish()?;
        Ok((column.docs > 0).then_some(FieldEntry { id, kind, column, terms, norms, bytes: None }))
    }

    fn bytes(
        &self,
        out: &mut Output,
        id: FieldId,
        fields: &[Option<Field>],
        columns: &Columns,
    ) -> Result<Option<FieldEntry>> {
        // First the values, and in a second pass their new places.
        let start = out.position();
        self.each_document(columns, |input, _, places| {
            fields[input]
                .iter()
                .try_for_each(|field| Ok(out.append(&field.read_bytes(places[0]..places[places.len() - 1])?)?))
        })?;
        let bytes = Some(out.section_from(codec::BYTES, start));
        let (mut column, mut end) = (ColumnWriter::new(out), 0);
        self.each_document(columns, |_, doc, places| {
            places.iter().for_each(|place| column.push(doc, end + place - places[0]));
            end += places[places.len() - 1] - places[0];
            Ok(column.drain()?)
        })?;
        let column = column.finish()?;
        Ok((column.docs > 0).then_some(FieldEntry {
            id,
            kind: FieldKind::Bytes,
            column,
            terms: None,
            norms: None,
            bytes,
        }))
    }

    fn terms(&self, out: &mut Output, kind: FieldKind, parts: &mut [Part]) -> Result<(TermsEntry, Option<Section>)> {
        let (mut docs, mut tokens, mut terms, mut term_bytes) = (0u32, 0, 0, 0);
        for part in parts.iter() {
            let entry = part.field.terms()?;
            docs = docs.saturating_add(part.field.docs());
            (tokens, terms, term_bytes) = (tokens + entry.tokens, terms + entry.terms, term_bytes + entry.term_bytes);
        }
        let norms = kind.has_norms().then(|| self.norms(parts)).transpose()?;
        let (section, norms) = norms::write(out, norms, docs, self.map.max_doc())?;
        let average_field = ((tokens as f64 / f64::from(docs.max(1))) as f32).max(f32::MIN_POSITIVE);
        let lengths = Lengths { norms, average_field, average_term: term_bytes / terms.max(1) };
        Ok((write_terms(out, self.scratch, kind, lengths, |writer| self.copy_terms(writer, kind, parts))?, section))
    }

    fn norms(&self, parts: &[Part]) -> Result<Vec<u8>> {
        let mut merged = vec![0; self.map.max_doc() as usize];
        for Part { field, moves, .. } in parts {
            // Not through the segment's cache, which would keep the expanded norms of every sparse field.
            let old = norms::read(&field.segment.file, field.entry.norms, field.segment.max_doc())?;
            for doc in 0..field.segment.max_doc() {
                if let Some(new) = moves.get(doc) {
                    merged[new as usize] = old.fieldnorm_id(doc);
                }
            }
        }
        Ok(merged)
    }

    fn copy_terms(&self, writer: &mut TermsWriter, kind: FieldKind, parts: &mut [Part]) -> Result<()> {
        let (mut streams, mut copiers, mut in_use) = (Vec::new(), Vec::new(), Vec::new());
        for part in parts.iter() {
            streams.push(part.field.dictionary()?.stream()?);
            match kind.postings() {
                Some(record) => copiers.push(PostingsCopier::new(part.field, part.moves, record)?),
                None => in_use.push(part.ordinals_in_use()?),
            }
        }
        let (mut union, mut unordered) = (Union::new(streams), Unordered::default());
        while union.advance() {
            self.check_cancelled()?;
            let mut live = false;
            for &index in &union.current {
                let stream = &union.streams[index];
                match copiers.get_mut(index) {
                    Some(copier) if self.map.order.is_some() => copier.copy(stream.value(), &mut unordered)?,
                    Some(copier) => copier.copy(stream.value(), writer)?,
                    None => live |= in_use[index][stream.term_ord() as usize],
                }
                if kind.has_ordinals() {
                    parts[index].ordinals.push(writer.next_ordinal());
                }
            }
            unordered.drain_into(writer);
            if live || writer.has_docs() {
                writer.end_term(union.key())?;
            }
        }
        Ok(())
    }
}

impl Part<'_> {
    /// For a field without postings, only the column tells which terms live documents have.
    fn ordinals_in_use(&self) -> Result<Vec<bool>> {
        let (column, mut values) = (self.field.column()?, Vec::new());
        let mut in_use = vec![false; self.field.dictionary()?.num_terms()];
        for window in 0..column.windows() {
            for_each_value(column, window, self.moves, &mut values, |_, ordinal| in_use[ordinal as usize] = true);
        }
        Ok(in_use)
    }
}
