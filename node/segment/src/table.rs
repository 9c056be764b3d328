//! The table of contents at the end of a segment. It is JSON, so that a later version can add keys.

use std::ops::Range;

use serde::{Deserialize, Serialize};
use skerry_mapping::{FieldId, KeywordLayout, Postings, TextLayout};

use crate::{Result, SegmentError};

/// The encodings of sections. A number is never reused, and its decoder stays.
pub mod codec {
    pub const TERMS: u32 = 1;
    pub const POSTINGS: u32 = 2;
    pub const POSITIONS: u32 = 3;
    pub const NORMS: u32 = 4;
    pub const NORMS_ZSTD: u32 = 5;
    pub const COLUMN: u32 = 6;
    pub const SOURCE_BLOCKS: u32 = 7;
    pub const SOURCE_INDEX: u32 = 8;
    pub const IDS: u32 = 9;
    pub const ID_FILTER: u32 = 10;
    pub const BYTES: u32 = 11;
    pub const SOURCE_DICTIONARY: u32 = 12;
}

/// A codec's number, and where its bytes start and end.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Section(pub u32, pub u64, pub u64);

impl Section {
    pub fn len(self) -> u64 {
        self.2.saturating_sub(self.1)
    }

    /// The section's bytes, provided that they are in `codec`.
    pub fn range(self, codec: u32) -> Result<Range<u64>> {
        if self.0 != codec {
            return Err(SegmentError::TooNew { what: "codec", number: self.0 });
        }
        Ok(self.1..self.2)
    }
}

#[derive(Debug, Serialize, Deserialize)]
pub struct Table {
    pub max_doc: u32,
    pub source: SourceSections,
    pub ids: IdSections,
    /// Columns of versions, sequence numbers and primary terms.
    pub versions: [Section; 3],
    /// In order of id.
    pub fields: Vec<FieldEntry>,
    /// Whether the documents are in the order of their index's sort.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub is_sorted: bool,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct SourceSections {
    pub blocks: Section,
    pub index: Section,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub dictionaries: Vec<Section>,
    /// The blocks before the first have no dictionary.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub runs: Vec<DictionaryRun>,
    /// Whether the blocks are those of `best_compression`.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub is_tight: bool,
}

/// Consecutive source blocks with one dictionary, or none.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct DictionaryRun {
    pub first_block: u32,
    pub dictionary: Option<usize>,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct IdSections {
    pub dictionary: Section,
    /// A column from an id's ordinal to its documents.
    pub docs: Section,
    pub filter: Section,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct FieldEntry {
    pub id: FieldId,
    pub kind: FieldKind,
    /// Numbers or ordinals. A field that keeps neither has 0 for each document with terms, and 1 for each with none.
    pub column: ColumnEntry,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub terms: Option<TermsEntry>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub norms: Option<Section>,
    /// The values of a field of bytes, end to end.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub bytes: Option<Section>,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct ColumnEntry {
    pub section: Section,
    pub docs: u32,
    pub min: u64,
    pub max: u64,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct TermsEntry {
    pub dictionary: Section,
    pub postings: Section,
    pub positions: Section,
    pub terms: u64,
    pub term_bytes: u64,
    /// The sum of all term frequencies.
    pub tokens: u64,
    /// Documents that have the field but no term in it.
    #[serde(default)]
    pub empty_docs: u32,
    /// The average length under which each block's best posting was chosen.
    pub average: f32,
}

/// What a segment keeps of a field.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum FieldKind {
    Number,
    Keyword(KeywordLayout),
    Text(TextLayout),
    /// The column holds where each of a document's values starts, and where the last ends.
    Bytes,
}

impl FieldKind {
    /// What is recorded for each term, if anything.
    pub fn postings(self) -> Option<Postings> {
        match self {
            Self::Number | Self::Bytes => None,
            Self::Keyword(layout) => layout.postings.then_some(Postings::Docs),
            Self::Text(layout) => Some(layout.postings),
        }
    }

    /// Whether the column holds ordinals of the field's terms.
    pub fn has_ordinals(self) -> bool {
        matches!(self, Self::Keyword(layout) if layout.column)
    }

    pub(crate) fn has_norms(self) -> bool {
        matches!(self, Self::Text(layout) if layout.norms)
    }
}
