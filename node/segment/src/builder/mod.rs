//! Documents in memory, on their way to a segment.

mod field;
mod interner;

use std::{collections::BTreeSet, fmt, io, path::Path, sync::Arc};

use bytes::Bytes;
use field::FieldBuffer;
use interner::Strings;
use skerry_base::env::FileSystem;
use skerry_mapping::{FieldId, FieldSink, KeywordLayout, Parsed, Parser, Slots, TextLayout};

use crate::{
    DocVersion, FieldKind, MAX_DOCS, Result, Segment, SegmentError, StoredDocument, Style,
    column::ColumnWriter,
    file::{Output, Scratch, write_file},
    ids::write_ids,
    source::{Record, SharedDictionary, SourceWriter},
    table::{IdSections, Section, Table},
};

/// Takes a document's values as a [`FieldSink`], and then either finishes or abandons it.
///
/// An empty builder has allocated nothing. Write it out well before it holds 2³² values of one field.
#[derive(Default)]
pub struct Builder {
    fields: Slots<Option<Box<FieldBuffer>>>,
    /// The fields of the unfinished document.
    touched: Vec<FieldId>,
    field_bytes: usize,
    ids: Strings,
    versions: Vec<DocVersion>,
    source: SourceWriter,
    source_blocks: Vec<u8>,
    style: Style,
}

impl Builder {
    /// An empty builder.
    pub fn new() -> Self {
        Self::default()
    }

    /// An empty builder that compresses sources as the shard's others do.
    pub fn sharing(dictionary: SharedDictionary, style: Style) -> Self {
        let source = if style.packs_tightly { SourceWriter::tight() } else { SourceWriter::sharing(dictionary) };
        Self { source, style, ..Self::default() }
    }

    /// Adds a document after the hidden documents of its nested objects, and returns its number.
    /// After a failure the builder must be dropped.
    pub fn add(
        &mut self,
        parser: &mut Parser,
        parsed: &Parsed,
        id: &str,
        routing: Option<&str>,
        source: &[u8],
    ) -> Result<u32> {
        let source = parser.mapping().source_to_keep(source).map_err(io::Error::other)?;
        for number in 0..parsed.nested_count() {
            parser.write_nested(parsed, number, self);
            self.finish_document("", None, b"")?;
        }
        parser.write(parsed, self);
        if let Some(routing) = routing {
            self.keyword(FieldId::ROUTING, KeywordLayout { postings: true, column: true }, routing.as_bytes());
        }
        self.finish_document(id, routing, &source)
    }

    /// Ends the current document and returns its number. An id may repeat: [`crate::LiveDocs`] say which one counts.
    /// After a failure the document is abandoned.
    pub fn finish_document(&mut self, id: &str, routing: Option<&str>, source: &[u8]) -> Result<u32> {
        let doc = self.max_doc();
        let record = Record { id: id.as_bytes(), routing: routing.map(str::as_bytes), source };
        let stored = match doc {
            MAX_DOCS.. => Err(SegmentError::TooManyDocuments),
            _ => self.source.add(&mut self.source_blocks, record).map_err(SegmentError::from),
        };
        stored.inspect_err(|_| self.abandon_document())?;
        self.ids.push(id.as_bytes());
        self.versions.push(DocVersion::default());
        self.end_fields(|field| field.finish_document(doc));
        Ok(doc)
    }

    /// Gives the values since the last call to a document of the segment that [`Builder::finish_beside`] will get.
    pub fn finish_values(&mut self, doc: u32) {
        self.end_fields(|field| field.finish_document(doc));
    }

    /// `base` with this builder's fields as well, which stay in memory. It serves reads, and cannot be stored or merged.
    pub fn finish_beside(&self, base: &Arc<Segment>) -> Result<Arc<Segment>> {
        let bytes = self.write(Output::default(), base.max_doc())?;
        let mut segment = Segment::open(base.opener.clone(), Arc::new(bytes))?;
        (segment.hidden, segment.base) = (Arc::clone(&base.hidden), Some(Arc::clone(base)));
        Ok(Arc::new(segment))
    }

    /// Forgets the values given since the last document ended.
    pub fn abandon_document(&mut self) {
        self.end_fields(FieldBuffer::abandon_document);
    }

    /// Sets the numbers of a document that [`Builder::finish_document`] returned. Until then they are zero.
    pub fn set_version(&mut self, doc: u32, version: u64, seq_no: u64, primary_term: u64) {
        // Its hidden documents, which have no id, share them, so that the columns stay narrow.
        let hidden = (0..doc).rev().take_while(|&before| self.ids.get(before).is_empty()).count();
        self.versions[doc as usize - hidden..=doc as usize].fill(DocVersion { version, seq_no, primary_term });
    }

    /// The numbers of a finished document.
    pub fn version(&self, doc: u32) -> Result<DocVersion> {
        self.versions.get(doc as usize).copied().ok_or(SegmentError::NoSuchDocument(doc))
    }

    /// The id, routing and source of a finished document.
    pub fn document(&self, doc: u32) -> Result<StoredDocument> {
        if doc >= self.max_doc() {
            return Err(SegmentError::NoSuchDocument(doc));
        }
        self.source.get(&self.source_blocks, doc)
    }

    /// The `_ignored` of a finished document.
    pub fn ignored(&self, doc: u32) -> Vec<String> {
        let terms = self.fields.get(FieldId::IGNORED).into_iter().flatten().flat_map(|field| field.terms_of(doc));
        let names: BTreeSet<_> = terms.map(|name| String::from_utf8_lossy(name).into_owned()).collect();
        names.into_iter().collect()
    }

    /// The number of finished documents.
    pub fn max_doc(&self) -> u32 {
        self.versions.len() as u32
    }

    /// The heap that the builder holds. Asking costs nothing.
    pub fn memory_bytes(&self) -> usize {
        self.field_bytes
            + self.fields.memory_bytes()
            + self.ids.memory_bytes()
            + self.versions.capacity() * size_of::<DocVersion>()
            + self.source.memory_bytes()
            + self.source_blocks.capacity()
    }

    /// The finished documents as a segment in memory. The builder is unchanged, so it can serve reads meanwhile.
    pub fn finish(&self) -> Result<Bytes> {
        let mut out = Output::default();
        out.buffer.reserve(self.source_blocks.len() * 2 + 4096);
        self.write(out, self.max_doc())
    }

    /// Writes the finished documents to a file and syncs that, but not its directory. A failure leaves no file.
    pub fn finish_to_file(&self, files: &dyn FileSystem, path: &Path) -> Result<()> {
        write_file(files, path, |file| self.write(Output::to_file(file), self.max_doc()).map(drop))
    }

    fn write(&self, mut out: Output, max_doc: u32) -> Result<Bytes> {
        out.append(&self.source_blocks)?;
        let source = self.source.finish(&mut out, 0)?;
        let mut fields = Vec::new();
        for (id, field) in self.fields.iter() {
            if let Some(field) = field {
                fields.extend(field.write(&mut out, id, max_doc)?);
            }
        }
        fields.sort_by_key(|entry| entry.id);
        let ids = self.write_ids(&mut out)?;
        let versions = [
            self.write_versions(&mut out, |numbers| numbers.version)?,
            self.write_versions(&mut out, |numbers| numbers.seq_no)?,
            self.write_versions(&mut out, |numbers| numbers.primary_term)?,
        ];
        out.finish(&Table { max_doc, source, ids, versions, fields, is_sorted: false }, self.style.format)
    }

    fn write_ids(&self, out: &mut Output) -> Result<IdSections> {
        write_ids(out, Scratch(None), self.max_doc(), |writer| {
            let mut docs = self.ids.sorted().filter(|&doc| !self.ids.get(doc).is_empty()).peekable();
            while let Some(doc) = docs.next() {
                writer.add_doc(doc);
                let id = self.ids.get(doc);
                if docs.peek().is_none_or(|&next| self.ids.get(next) != id) {
                    writer.end_id(id)?;
                }
            }
            Ok(())
        })
    }

    fn write_versions(&self, out: &mut Output, number: impl Fn(&DocVersion) -> u64) -> Result<Section> {
        let mut column = ColumnWriter::new(out);
        (0..).zip(&self.versions).for_each(|(doc, numbers)| column.push(doc, number(numbers)));
        Ok(column.finish()?.section)
    }

    #[inline]
    fn field(&mut self, id: FieldId, kind: FieldKind) -> &mut FieldBuffer {
        let field = self.fields.at(id).get_or_insert_with(|| Box::new(FieldBuffer::new(kind)));
        if !field.touched {
            field.touched = true;
            self.touched.push(id);
        }
        field
    }

    fn end_fields(&mut self, end: impl Fn(&mut FieldBuffer)) {
        for id in self.touched.drain(..) {
            if let Some(field) = self.fields.at(id) {
                end(field);
                field.touched = false;
                let bytes = field.memory_bytes();
                self.field_bytes += bytes - std::mem::replace(&mut field.counted_bytes, bytes);
            }
        }
    }
}

impl FieldSink for Builder {
    fn text_without_tokens(&mut self, field: FieldId, layout: TextLayout) {
        self.field(field, FieldKind::Text(layout));
    }

    #[inline]
    fn token(&mut self, field: FieldId, layout: TextLayout, term: &[u8], position: u32) {
        let field = self.field(field, FieldKind::Text(layout));
        field.add_term(term);
        field.positions.push(position);
    }

    #[inline]
    fn keyword(&mut self, field: FieldId, layout: KeywordLayout, value: &[u8]) {
        self.field(field, FieldKind::Keyword(layout)).add_term(value);
    }

    #[inline]
    fn number(&mut self, field: FieldId, value: u64) {
        self.field(field, FieldKind::Number).numbers.push(value);
    }

    fn bytes(&mut self, field: FieldId, value: &[u8]) {
        self.field(field, FieldKind::Bytes).add_bytes(value);
    }
}

impl fmt::Debug for Builder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Builder").field("max_doc", &self.max_doc()).field("memory_bytes", &self.memory_bytes()).finish()
    }
}
