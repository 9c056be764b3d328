//! The limits that parsers and interpreters check, far from any configuration. A process sets them once, at its start.

use std::{
    fmt,
    sync::atomic::{AtomicU64, Ordering::Relaxed},
    time::Duration,
};

use crate::{
    Result,
    settings::{self, ANY, Declared, Setting, Settings, Value},
};

/// A stored document, inside whatever wraps it, must stay within what `serde_json` reads, which is 128.
pub const DEEPEST_JSON: u32 = 110;

/// Objects and arrays inside each other, in a body or a document.
pub static JSON_DEPTH: Limit = Limit::new("indices.json.max_depth", ("100", 100), count::<20, DEEPEST_JSON>);
/// The term-level clauses of a query, once its text is analyzed.
pub static CLAUSES: Limit = Limit::new("indices.query.bool.max_clause_count", ("4096", 4096), count::<1, ANY>);
/// The steps of one run of a script. An operator, a call and a turn of a loop are one each.
pub static SCRIPT_STEPS: Limit = Limit::new("script.max_steps", ("10000000", 10_000_000), count::<1000, ANY>);
/// The bytes of one message between nodes.
pub static FRAME_BYTES: Limit = Limit::new("transport.max_frame_size", ("1gb", 1 << 30), frame_bytes);

static ALL: [&Limit; 4] = [&JSON_DEPTH, &CLAUSES, &SCRIPT_STEPS, &FRAME_BYTES];

/// A node setting whose value holds for the whole process. It prints as the words that end a refusal.
pub struct Limit {
    setting: Setting<u64>,
    value: AtomicU64,
}

/// A value for each [`Limit`].
#[derive(Clone, Debug)]
pub struct Chosen(Vec<u64>);

impl Limit {
    const fn new(name: &'static str, default: (&'static str, u64), parse: fn(&str, &Value) -> Result<u64>) -> Self {
        Self { setting: Setting::new(name, default.0, parse), value: AtomicU64::new(default.1) }
    }

    /// The value in force.
    #[inline]
    pub fn get(&self) -> usize {
        self.value.load(Relaxed) as usize
    }
}

impl fmt::Display for Limit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "the [{}] that [{}] allows", self.get(), self.setting.name)
    }
}

/// Their settings.
pub fn declared() -> [&'static dyn Declared; 4] {
    ALL.map(|limit| &limit.setting as _)
}

impl Chosen {
    /// Those in `given`, and the defaults.
    pub fn read(given: &Settings) -> Result<Self> {
        ALL.iter().map(|limit| limit.setting.get(given)).collect::<Result<_>>().map(Self)
    }

    /// Puts them in force.
    pub fn apply(&self) {
        ALL.iter().zip(&self.0).for_each(|(limit, value)| limit.value.store(*value, Relaxed));
    }
}

fn count<const MIN: u32, const MAX: u32>(name: &str, value: &Value) -> Result<u64> {
    settings::integer::<MIN, MAX>(name, value).map(u64::from)
}

/// The least leaves room for what nodes send of their own accord, and a frame's length has 32 bits.
fn frame_bytes(name: &str, value: &Value) -> Result<u64> {
    let bytes = Some(settings::bytes(name, value)?).filter(|bytes| (16 << 20..=3 << 30).contains(bytes));
    bytes.ok_or_else(|| settings::invalid(name, value, "from 16mb to 3gb"))
}

/// How much longer a peer may keep this node waiting. Waiting uses it up and bytes earn it back, so that neither
/// silence nor a trickle lasts.
#[derive(Clone, Copy, Debug)]
pub struct Patience {
    left: Duration,
    most: Duration,
    bytes_per_second: u64,
}

impl Patience {
    /// For a peer that may be silent for `most`, and must keep up `bytes_per_second`.
    pub fn new(most: Duration, bytes_per_second: u64) -> Self {
        Self { left: most, most, bytes_per_second }
    }

    /// How long the next wait may take.
    pub fn left(&self) -> Duration {
        self.left
    }

    /// Takes in that `bytes` moved after a wait of `waited`.
    pub fn note(&mut self, waited: Duration, bytes: usize) {
        let earned = Duration::try_from_secs_f64(bytes as f64 / self.bytes_per_second as f64).unwrap_or(self.most);
        self.left = self.left.saturating_sub(waited).saturating_add(earned).min(self.most);
    }
}
