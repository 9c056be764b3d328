//! Opens segments, and presents their fields to tantivy's readers.
//!
//! tantivy reads postings only through an `Index`. The node has one, with a field for each kind of postings. To open
//! one of our fields, its directory shows that field's sections as the files of a segment. None of this reaches a disk.

use std::{
    io,
    ops::Range,
    path::Path,
    sync::{Arc, OnceLock},
};

use parking_lot::Mutex;
use skerry_base::{
    Format, Formats,
    env::{FileSystem, ReadFile},
};
use skerry_mapping::Postings;
use tantivy::{
    Index, InvertedIndexReader, SegmentReader,
    columnar::ColumnarWriter,
    directory::{
        Directory, FileHandle, FileSlice, OwnedBytes, WatchCallback, WatchHandle, WritePtr,
        error::{DeleteError, OpenReadError, OpenWriteError},
    },
    index::SegmentId,
    schema::{Field, IndexRecordOption, Schema, TextFieldIndexing, TextOptions},
};
use tantivy_common::HasLen;

use crate::{
    Result, Segment,
    error::damaged,
    field::cached,
    file::CheckedFile,
    table::{TermsEntry, codec},
    varint,
};

const TANTIVY_FOOTER: &[u8] = br#"{"version":{"major":0,"minor":27,"patch":0,"index_format_version":7},"crc":0}"#;
const TANTIVY_MAGIC: u32 = 1337;
const SSTABLE_DICTIONARY: u32 = 2;

/// Opens segments. A node needs one; clones share it.
#[derive(Clone)]
pub struct Opener {
    stage: Arc<OnceLock<Mutex<Stage>>>,
    pub(crate) newest: Format,
}

impl Default for Opener {
    fn default() -> Self {
        Self::reading(Formats::RELEASED)
    }
}

struct Stage {
    index: Index,
    shown: Shown,
    no_columns: Vec<u8>,
}

impl Opener {
    /// An opener. It takes no memory until a field is first read.
    pub fn new() -> Self {
        Self::default()
    }

    /// One that refuses what is newer than `formats`.
    pub fn reading(formats: Formats) -> Self {
        Self { stage: Arc::default(), newest: formats.newest }
    }

    /// Opens a segment from a file, or from the bytes that [`crate::Builder::finish`] gave. Only its table is read.
    pub fn open(&self, file: Arc<dyn ReadFile>) -> Result<Arc<Segment>> {
        Segment::open(self.clone(), file).map(Arc::new)
    }

    /// Opens the segment at `path`.
    pub fn open_path(&self, files: &dyn FileSystem, path: &Path) -> Result<Arc<Segment>> {
        self.open(files.open_sealed(path)?)
    }

    pub(crate) fn postings(
        &self,
        file: &Arc<CheckedFile>,
        entry: &TermsEntry,
        record: Postings,
        max_doc: u32,
    ) -> Result<Arc<InvertedIndexReader>> {
        let field = Field::from_field_id(record as u32);
        let dictionary = file.section(entry.dictionary.range(codec::TERMS)?)?;
        let postings = file.section(entry.postings.range(codec::POSTINGS)?)?;
        let positions = file.section(entry.positions.range(codec::POSITIONS)?)?;
        let id = SegmentId::from_uuid_string(&"0".repeat(32)).map_err(|error| damaged(error.to_string()))?;
        let stage = cached(&self.stage, || Stage::new().map(Mutex::new))?.lock();
        *stage.shown.0.lock() = vec![
            ("term", Spliced::file(Vec::new(), dictionary, &SSTABLE_DICTIONARY.to_le_bytes(), Some(field))),
            ("idx", Spliced::file(entry.tokens.to_le_bytes().into(), postings, &[], Some(field))),
            ("pos", Spliced::file(Vec::new(), positions, &[], Some(field))),
            ("fieldnorm", Spliced::file(Vec::new(), FileSlice::empty(), &[], Some(field))),
            ("fast", Spliced::file(stage.no_columns.clone(), FileSlice::empty(), &[], None)),
            ("store", Spliced::file(Vec::new(), FileSlice::empty(), &[], None)),
        ];
        let reader = SegmentReader::open(&stage.index.segment(stage.index.new_segment_meta(id, max_doc)));
        stage.shown.0.lock().clear();
        // The sections themselves are first read below, so no disk is waited for under the lock.
        drop(stage);
        Ok(reader?.inverted_index(field)?)
    }
}

impl std::fmt::Debug for Opener {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("Opener")
    }
}

pub(crate) fn record_option(postings: Postings) -> IndexRecordOption {
    match postings {
        Postings::Docs => IndexRecordOption::Basic,
        Postings::Freqs => IndexRecordOption::WithFreqs,
        Postings::Positions => IndexRecordOption::WithFreqsAndPositions,
    }
}

impl Stage {
    fn new() -> Result<Self> {
        let mut schema = Schema::builder();
        for postings in [Postings::Docs, Postings::Freqs, Postings::Positions] {
            let indexing = TextFieldIndexing::default().set_index_option(record_option(postings));
            schema.add_text_field(&format!("{postings:?}"), TextOptions::default().set_indexing_options(indexing));
        }
        let (shown, mut no_columns) = (Shown::default(), Vec::new());
        ColumnarWriter::default().serialize(0, None, &mut no_columns)?;
        Ok(Self { index: Index::create(shown.clone(), schema.build(), Default::default())?, shown, no_columns })
    }
}

/// A section between bytes made up in memory. tantivy never reads across two parts.
#[derive(Debug)]
struct Spliced([FileSlice; 3]);

impl Spliced {
    /// With `field`, the file is a composite whose only part belongs to that field.
    fn file(before: Vec<u8>, section: FileSlice, after: &[u8], field: Option<Field>) -> Arc<dyn FileHandle> {
        let mut after = after.to_vec();
        if let Some(field) = field {
            let mut parts = Vec::new();
            varint::write(&mut parts, 1);
            varint::write(&mut parts, 0);
            parts.extend(field.field_id().to_le_bytes());
            varint::write(&mut parts, 0);
            after.extend(&parts);
            after.extend((parts.len() as u32).to_le_bytes());
        }
        after.extend(TANTIVY_FOOTER);
        after.extend((TANTIVY_FOOTER.len() as u32).to_le_bytes());
        after.extend(TANTIVY_MAGIC.to_le_bytes());
        Arc::new(Self([before.into(), section, after.into()]))
    }
}

impl HasLen for Spliced {
    fn len(&self) -> usize {
        self.0.iter().map(FileSlice::len).sum()
    }
}

impl FileHandle for Spliced {
    fn read_bytes(&self, mut range: Range<usize>) -> io::Result<OwnedBytes> {
        for part in &self.0 {
            if range.end <= part.len() {
                return part.read_bytes_slice(range);
            }
            let Some(start) = range.start.checked_sub(part.len()) else { break };
            range = start..range.end - part.len();
        }
        Err(io::Error::new(io::ErrorKind::InvalidData, "a read lies outside its section"))
    }
}

/// Files by extension.
type Files = Vec<(&'static str, Arc<dyn FileHandle>)>;

#[derive(Clone, Debug, Default)]
struct Shown(Arc<Mutex<Files>>);

impl Directory for Shown {
    fn get_file_handle(&self, path: &Path) -> Result<Arc<dyn FileHandle>, OpenReadError> {
        let files = self.0.lock();
        let found = files.iter().find(|(extension, _)| path.extension().is_some_and(|wanted| wanted == *extension));
        found.map(|(_, file)| file.clone()).ok_or_else(|| OpenReadError::FileDoesNotExist(path.into()))
    }

    fn atomic_read(&self, path: &Path) -> Result<Vec<u8>, OpenReadError> {
        Err(OpenReadError::FileDoesNotExist(path.into()))
    }

    fn open_write(&self, path: &Path) -> Result<WritePtr, OpenWriteError> {
        Err(OpenWriteError::FileAlreadyExists(path.into()))
    }

    fn atomic_write(&self, _: &Path, _: &[u8]) -> io::Result<()> {
        Ok(())
    }

    fn delete(&self, _: &Path) -> Result<(), DeleteError> {
        Ok(())
    }

    fn exists(&self, _: &Path) -> Result<bool, OpenReadError> {
        Ok(false)
    }

    fn sync_directory(&self) -> io::Result<()> {
        Ok(())
    }

    fn watch(&self, _: WatchCallback) -> tantivy::Result<WatchHandle> {
        Ok(WatchHandle::empty())
    }
}
