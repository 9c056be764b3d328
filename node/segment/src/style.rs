//! How an index wants its segments written.

use std::sync::Arc;

use skerry_base::{Format, Formats};
use skerry_mapping::SortKey;

/// The choices that writing a segment leaves open.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Style {
    /// The cluster's active format.
    pub format: Format,
    /// `index.codec: best_compression`.
    pub packs_tightly: bool,
    /// Only a merge puts documents in this order.
    pub sort: Arc<[SortKey]>,
}

impl Default for Style {
    fn default() -> Self {
        Self { format: Formats::RELEASED.oldest, packs_tightly: false, sort: Arc::default() }
    }
}
