//! An open segment.

use std::{
    fmt,
    path::Path,
    sync::{Arc, OnceLock},
};

use skerry_base::{
    Format,
    env::{FileSystem, ReadFile},
};
use skerry_mapping::FieldId;

use crate::{
    Column, Field, FieldKind, LiveDocs, Mask, Opener, Result, SegmentError, SourceReader, StoredDocument,
    field::{Opened, cached},
    file::{CheckedFile, write_file},
    ids::Ids,
    source::SourceIndex,
    table::{FieldEntry, Section, Table, codec},
};

/// The numbers that a write gave a document.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct DocVersion {
    pub version: u64,
    pub seq_no: u64,
    pub primary_term: u64,
}

/// Documents that never change, numbered from 0. Which of them are deleted is kept apart, in [`LiveDocs`].
pub struct Segment {
    pub(crate) opener: Opener,
    pub(crate) file: Arc<CheckedFile>,
    /// Its fields are in `fields`.
    pub(crate) table: Table,
    pub(crate) fields: OnceLock<Box<[FieldSlot]>>,
    pub(crate) ids: OnceLock<Box<Ids>>,
    pub(crate) source: OnceLock<SourceIndex>,
    versions: [OnceLock<Column>; 3],
    /// The documents of nested objects, as far as the last window with one.
    pub(crate) hidden: Arc<Vec<Mask>>,
    /// Set if its own file has only some fields, for the documents of this other segment.
    pub(crate) base: Option<Arc<Segment>>,
}

type FieldSlot = (FieldEntry, OnceLock<Box<Opened>>);

/// A file below this is held in memory, and is smaller than its table would be once read.
const TINY_BYTES: u64 = 8 << 10;

fn slots(entries: Vec<FieldEntry>) -> Box<[FieldSlot]> {
    entries.into_iter().map(|entry| (entry, OnceLock::new())).collect()
}

impl Segment {
    pub(crate) fn open(opener: Opener, file: Arc<dyn ReadFile>) -> Result<Self> {
        let file = Arc::new(CheckedFile::open(file, opener.newest)?);
        Self::of(opener, file)
    }

    /// The same segment, with nothing of it opened or worked out.
    pub fn afresh(&self) -> Result<Arc<Self>> {
        Self::of(self.opener.clone(), Arc::clone(&self.file)).map(Arc::new)
    }

    fn of(opener: Opener, file: Arc<CheckedFile>) -> Result<Self> {
        let mut table = file.table()?;
        let entries = std::mem::take(&mut table.fields);
        let has_hidden = entries.iter().any(|entry| entry.id == FieldId::NESTED);
        let fields = if file.raw().size() < TINY_BYTES { OnceLock::new() } else { slots(entries).into() };
        let mut segment = Self {
            opener,
            file,
            fields,
            table,
            ids: OnceLock::new(),
            source: OnceLock::new(),
            versions: Default::default(),
            hidden: Arc::default(),
            base: None,
        };
        if has_hidden && let Some(column) = segment.field(FieldId::NESTED).map(Field::column).transpose()? {
            segment.hidden = Arc::new((0..column.windows()).map(|window| column.present(window)).collect());
        }
        Ok(segment)
    }

    /// The number of documents, deleted ones included.
    pub fn max_doc(&self) -> u32 {
        self.table.max_doc
    }

    /// The size of the file.
    pub fn size_bytes(&self) -> u64 {
        self.file.raw().size()
    }

    /// The format that it was written in.
    pub fn format(&self) -> Format {
        self.file.format
    }

    /// Whether its sources are compressed as [`crate::Style::packs_tightly`] asks.
    pub fn is_tight(&self) -> bool {
        self.table.source.is_tight
    }

    /// Whether its documents are in the order of [`crate::Style::sort`].
    pub fn is_sorted(&self) -> bool {
        self.table.is_sorted || self.max_doc() == 1
    }

    /// A field, if any document has it.
    pub fn field(&self, id: FieldId) -> Option<Field<'_>> {
        let fields = self.fields();
        let Ok(index) = fields.binary_search_by_key(&id, |(entry, _)| entry.id) else {
            return self.base.as_ref()?.field(id);
        };
        Some(Field { segment: self, entry: &fields[index].0, opened: fields[index].1.get_or_init(Box::default) })
    }

    pub(crate) fn fields(&self) -> &[FieldSlot] {
        self.fields.get_or_init(|| slots(self.file.table().expect("these bytes in memory have been read once").fields))
    }

    /// The last live document with this id. A Bloom filter answers for nearly all absent ids.
    pub fn find(&self, id: &str, live: &LiveDocs) -> Result<Option<u32>> {
        self.whole().ids()?.find(id.as_bytes(), live)
    }

    /// Visits every id in order, with each document that has it, live or not.
    pub fn for_each_id(&self, visit: impl FnMut(&[u8], u32)) -> Result<()> {
        self.whole().ids()?.for_each(visit)
    }

    /// `live` without the documents whose id and routing do not pass.
    pub fn sift(&self, mut live: LiveDocs, passes: impl Fn(&str, Option<&str>) -> bool) -> Result<LiveDocs> {
        let (field, mut routings) = (self.field(FieldId::ROUTING), Vec::new());
        if let Some(mut terms) = field.map(|field| Result::<_>::Ok(field.dictionary()?.stream()?)).transpose()? {
            while terms.advance() {
                routings.push(String::from_utf8_lossy(terms.key()).into_owned());
            }
        }
        let column = field.map(Field::column).transpose()?;
        self.for_each_id(|id, doc| {
            let routing = column.and_then(|column| routings.get(column.values(doc).next()? as usize));
            if !passes(&String::from_utf8_lossy(id), routing.map(String::as_str)) {
                live.delete(doc);
            }
        })?;
        Ok(live)
    }

    /// The least and the greatest value of each field of numbers.
    pub fn number_bounds(&self) -> impl Iterator<Item = (FieldId, u64, u64)> {
        let numbers = self.fields().iter().filter(|(entry, _)| entry.kind == FieldKind::Number);
        numbers.map(|(entry, _)| (entry.id, entry.column.min, entry.column.max))
    }

    /// A document's id, routing and source. To read many, take [`Segment::documents`].
    pub fn document(&self, doc: u32) -> Result<StoredDocument> {
        self.documents()?.get(doc)
    }

    /// A reader that is fastest when documents are asked for in order.
    pub fn documents(&self) -> Result<SourceReader<'_>> {
        Ok(SourceReader::new(&self.whole().file, self.whole().source_index()?))
    }

    /// A document's version, sequence number and primary term.
    pub fn version(&self, doc: u32) -> Result<DocVersion> {
        let number =
            |index| self.whole().version_column(index)?.values(doc).next().ok_or(SegmentError::NoSuchDocument(doc));
        Ok(DocVersion { version: number(0)?, seq_no: number(1)?, primary_term: number(2)? })
    }

    /// A document's `_ignored`.
    pub fn ignored(&self, doc: u32) -> Result<Vec<String>> {
        let Some(field) = self.field(FieldId::IGNORED) else { return Ok(Vec::new()) };
        let name = |ordinal| {
            let mut term = Vec::new();
            field.dictionary()?.ord_to_term(ordinal, &mut term)?;
            Ok(String::from_utf8_lossy(&term).into_owned())
        };
        field.column()?.values(doc).map(name).collect()
    }

    /// Reads the whole file and checks every checksum, including those checked before.
    pub fn verify(&self) -> Result<()> {
        Ok(self.file.verify()?)
    }

    /// A hash of the file's end, which has the table and the checksums of all the rest.
    pub fn fingerprint(&self) -> Result<u64> {
        Ok(self.file.fingerprint()?)
    }

    /// Copies the segment to a file and syncs that, but not its directory. A failure leaves no file.
    pub fn write_to(&self, files: &dyn FileSystem, path: &Path) -> Result<()> {
        const PART: u64 = 1 << 20;
        write_file(files, path, |file| {
            for start in (0..self.size_bytes()).step_by(PART as usize) {
                file.write_at(start, &self.file.raw().read(start..self.size_bytes().min(start + PART))?)?;
            }
            Ok(())
        })
    }

    pub(crate) fn is_remote(&self) -> bool {
        self.whole().file.raw().is_remote()
    }

    /// The segment that has its ids, versions and sources.
    fn whole(&self) -> &Self {
        self.base.as_deref().map_or(self, Self::whole)
    }

    pub(crate) fn read_column(&self, section: Section) -> Result<Column> {
        Column::open(self.file.read(section.range(codec::COLUMN)?)?)
    }

    pub(crate) fn version_column(&self, index: usize) -> Result<&Column> {
        cached(&self.versions[index], || self.read_column(self.table.versions[index]))
    }

    pub(crate) fn ids(&self) -> Result<&Ids> {
        cached(&self.ids, || Ids::open(&self.file, self.table.ids).map(Box::new)).map(Box::as_ref)
    }

    pub(crate) fn source_index(&self) -> Result<&SourceIndex> {
        cached(&self.source, || SourceIndex::open(&self.file, &self.table.source))
    }
}

impl fmt::Debug for Segment {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Segment").field("max_doc", &self.max_doc()).field("size_bytes", &self.size_bytes()).finish()
    }
}
