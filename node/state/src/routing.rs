//! Which shard a document belongs to.

use skerry_base::{Error, Result};

/// Elasticsearch's rule: a hash picks one of `slots`, and each shard has a run of them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Router {
    shards: u32,
    slots: u32,
    /// How many slots in a row share the documents of one routing value.
    partition_size: u32,
}

impl Router {
    /// Without `slots` there are as many as the index could be split into, up to 1,024.
    pub fn new(shards: u32, slots: Option<u32>, partition_size: u32) -> Result<Self> {
        let doublings = 10_u32.saturating_sub(shards.next_power_of_two().ilog2()).max(1);
        let slots = slots.unwrap_or(shards << doublings);
        if slots == 0 || !slots.is_multiple_of(shards) {
            return Err(Error::illegal_argument(format!(
                "[index.number_of_routing_shards] must be a multiple of the number of shards [{shards}], not [{slots}]"
            )));
        }
        if partition_size > 1 && partition_size >= slots {
            return Err(Error::illegal_argument(format!(
                "routing partition size [{partition_size}] should be a positive number less than the number of routing \
                 shards [{slots}]"
            )));
        }
        Ok(Self { shards, slots, partition_size })
    }

    pub fn slots(self) -> u32 {
        self.slots
    }

    pub fn feeders(self, number: u32, parent: Self) -> Vec<(u32, bool)> {
        if self.shards == 1 || (self.slots, self.partition_size) != (parent.slots, parent.partition_size) {
            return (0..parent.shards).map(|from| (from, self.shards == 1)).collect();
        }
        let (own, theirs) = (self.slots / self.shards, parent.slots / parent.shards);
        let (start, end) = (number * own, (number + 1) * own);
        (start / theirs..end.div_ceil(theirs))
            .map(|from| (from, start <= from * theirs && (from + 1) * theirs <= end))
            .collect()
    }

    pub fn is_partitioned(self) -> bool {
        self.partition_size > 1
    }

    pub fn shard_of(self, id: &str, routing: Option<&str>) -> u32 {
        if self.shards == 1 {
            return 0;
        }
        let offset = if self.is_partitioned() { modulo(murmur3(id), self.partition_size) } else { 0 };
        self.shard_at(murmur3(routing.unwrap_or(id)).wrapping_add(offset))
    }

    /// Every shard that may hold a document with this routing value.
    pub fn shards_of(self, routing: &str) -> impl Iterator<Item = u32> + use<> {
        let hash = murmur3(routing);
        (0..self.partition_size).map(move |offset| self.shard_at(hash.wrapping_add(offset)))
    }

    fn shard_at(self, hash: u32) -> u32 {
        modulo(hash, self.slots) / (self.slots / self.shards)
    }
}

/// Java takes the hash as signed.
fn modulo(hash: u32, count: u32) -> u32 {
    i64::from(hash.cast_signed()).rem_euclid(count.into()) as u32
}

/// MurmurHash3 (x86, 32 bits, seed 0) of the text as UTF-16LE, without the copy that a general hasher would need.
fn murmur3(text: &str) -> u32 {
    let scramble = |block: u32| block.wrapping_mul(0xcc9e_2d51).rotate_left(15).wrapping_mul(0x1b87_3593);
    let (mut hash, mut length) = (0_u32, 0_u32);
    let mut units = text.encode_utf16().map(u32::from);
    while let Some(low) = units.next() {
        if let Some(high) = units.next() {
            hash = (hash ^ scramble(low | high << 16)).rotate_left(13).wrapping_mul(5).wrapping_add(0xe654_6b64);
            length = length.wrapping_add(4);
        } else {
            hash ^= scramble(low);
            length = length.wrapping_add(2);
        }
    }
    hash ^= length;
    hash = (hash ^ hash >> 16).wrapping_mul(0x85eb_ca6b);
    hash = (hash ^ hash >> 13).wrapping_mul(0xc2b2_ae35);
    hash ^ hash >> 16
}
