//! The numbers of `index.merge.policy.*`.

/// When segments are merged.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct MergePolicy {
    /// Only a forced merge makes a larger segment.
    pub max_bytes: u64,
    /// How many segments a tier may have.
    pub per_tier: usize,
    /// How many merge at once. It is also the ratio between tiers.
    pub at_once: usize,
    /// Everything smaller is in the first tier.
    pub floor_bytes: u64,
    /// The share of deleted documents that a shard may hold.
    pub deleted_percent: f64,
    /// The share that `only_expunge_deletes` leaves in a segment.
    pub expunge_percent: f64,
}
