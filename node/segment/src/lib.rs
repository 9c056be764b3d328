//! The segment file: write, merge and open. This is the only crate that knows tantivy's layouts.
//!
//! A [`Builder`] takes parsed documents and writes a segment. An [`Opener`] opens one as a [`Segment`], and a
//! [`View`] is a shard's segments with their [`LiveDocs`]. [`merge`] makes one segment of several.
//! `docs/segments.md` describes the format.

mod builder;
mod column;
mod error;
mod field;
mod file;
mod ids;
mod live;
mod mask;
mod merge;
mod norms;
mod opener;
mod ordinals;
mod segment;
mod source;
mod style;
mod table;
mod terms;
mod union;
mod usage;
mod varint;
mod view;
mod wide;

pub use builder::Builder;
pub use column::{Block, Column};
pub use error::{Result, SegmentError};
pub use field::Field;
pub use file::Tail;
pub use live::LiveDocs;
pub use mask::{Mask, WINDOW};
pub use merge::{DocMap, Overseer, merge};
pub use opener::Opener;
pub use ordinals::Ordinals;
pub use segment::{DocVersion, Segment};
pub use source::{SharedDictionary, SourceReader, StoredDocument};
pub use style::Style;
pub use table::FieldKind;
pub use tantivy_sstable::TermOrdHit;
pub use terms::{Dictionary, Guide, TermInfos, TermTable};
pub use usage::{FieldUsage, Memory, Usage};
pub use view::{LiveSegment, View};
pub use wide::widely;

/// The most documents in a segment. tantivy ends a list of postings with `i32::MAX`, which must lie in no window.
pub const MAX_DOCS: u32 = (1 << 31) - WINDOW;
