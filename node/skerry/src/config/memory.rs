//! How the node's memory is shared out.

use skerry_base::{
    Error, Result,
    memory::{REQUESTS_SETTING, SEARCHES_SETTING, TOTAL_SETTING},
    settings::{Declared, Setting, Settings},
};

use super::values::{Share, share};

const MIB: u64 = 1 << 20;

const TOTAL_MEMORY: Setting<Share> = Setting::new(TOTAL_SETTING, "50%", share);
const WRITE_BUFFER: Setting<Share> = Setting::new("indices.memory.index_buffer_size", "10%", share);
const BODY_MEMORY: Setting<Share> = Setting::new(REQUESTS_SETTING, "10%", share);
const SEARCH_MEMORY: Setting<Share> = Setting::new(SEARCHES_SETTING, "30%", share);
const ANSWER_CACHE: Setting<Share> = Setting::new("indices.requests.cache.size", "1%", share);
const FILTER_CACHE: Setting<Share> = Setting::new("indices.queries.cache.size", "5%", share);

pub(super) const ALL: &[&dyn Declared] =
    &[&TOTAL_MEMORY, &WRITE_BUFFER, &BODY_MEMORY, &SEARCH_MEMORY, &ANSWER_CACHE, &FILTER_CACHE];

/// The memory budget, and the limits within it.
#[derive(Clone, Copy, Debug)]
pub struct MemorySizes {
    pub total_bytes: u64,
    pub write_buffer_bytes: u64,
    pub body_bytes: u64,
    pub search_bytes: u64,
    pub answer_cache_bytes: u64,
    pub filter_cache_bytes: u64,
}

impl MemorySizes {
    /// Percentages are of `memory`.
    pub(super) fn read(given: &Settings, memory: u64) -> Result<Self> {
        // A share that the user did not choose is capped: more would only make a large machine's node larger.
        let bytes = |setting: &Setting<Share>, most: u64| -> Result<u64> {
            let default = setting.get(given)?.of(memory).clamp(8 * MIB, most);
            Ok(setting.given(given)?.map_or(default, |share| share.of(memory)))
        };
        let total_bytes = TOTAL_MEMORY
            .given(given)?
            .map_or(TOTAL_MEMORY.get(given)?.of(memory).max(64 * MIB), |share| share.of(memory));
        let (write_buffer_bytes, answer_cache_bytes, filter_cache_bytes) =
            (bytes(&WRITE_BUFFER, 64 * MIB)?, bytes(&ANSWER_CACHE, u64::MAX)?, bytes(&FILTER_CACHE, u64::MAX)?);
        // These stay full, so every large request would be refused for good.
        if write_buffer_bytes.saturating_add(answer_cache_bytes).saturating_add(filter_cache_bytes) >= total_bytes {
            return Err(Error::illegal_argument(format!(
                "[{}], [{}] and [{}] together must be less than [{TOTAL_SETTING}], which is [{total_bytes}] bytes",
                WRITE_BUFFER.name, ANSWER_CACHE.name, FILTER_CACHE.name
            )));
        }
        Ok(Self {
            total_bytes,
            write_buffer_bytes,
            body_bytes: bytes(&BODY_MEMORY, 256 * MIB)?,
            search_bytes: bytes(&SEARCH_MEMORY, u64::MAX)?,
            answer_cache_bytes,
            filter_cache_bytes,
        })
    }
}
