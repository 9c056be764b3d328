//! The settings that say which of an index's searches and writes are slow enough to log.

use std::time::Duration;

use skerry_base::{
    Result,
    log::Level,
    settings::{self, Declared, Setting, Settings, Value},
};

const LEVELS: [Level; 4] = [Level::Warn, Level::Info, Level::Debug, Level::Trace];

type Threshold = Setting<Option<Duration>>;

/// The four thresholds under a prefix, in the order of [`LEVELS`].
macro_rules! thresholds {
    ($prefix:literal) => {
        [
            Setting::new(concat!($prefix, ".warn"), "-1", settings::duration_or_never),
            Setting::new(concat!($prefix, ".info"), "-1", settings::duration_or_never),
            Setting::new(concat!($prefix, ".debug"), "-1", settings::duration_or_never),
            Setting::new(concat!($prefix, ".trace"), "-1", settings::duration_or_never),
        ]
    };
}

static THRESHOLDS: [[Threshold; 4]; 3] = [
    thresholds!("index.search.slowlog.threshold.query"),
    thresholds!("index.search.slowlog.threshold.fetch"),
    thresholds!("index.indexing.slowlog.threshold.index"),
];
const SOURCE: Setting<usize> = Setting::new("index.indexing.slowlog.source", "1000", characters);
const REFORMAT: Setting<bool> = Setting::new("index.indexing.slowlog.reformat", "true", settings::boolean);

pub(crate) fn all() -> Vec<&'static dyn Declared> {
    let others: [&dyn Declared; 2] = [&SOURCE, &REFORMAT];
    THRESHOLDS.iter().flatten().map(|setting| setting as _).chain(others).collect()
}

/// Those settings, parsed.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SlowLogs {
    pub query: Thresholds,
    pub fetch: Thresholds,
    pub index: Thresholds,
    /// How much of a document is shown.
    pub source_characters: usize,
    /// Whether its lines are joined.
    pub reformats: bool,
}

/// From how long on one kind of work is logged at each level.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Thresholds([Option<Duration>; 4]);

impl Thresholds {
    /// Whether anything can be logged.
    pub fn is_set(self) -> bool {
        self != Self::default()
    }

    /// The gravest level whose threshold `time` has reached.
    pub fn level(self, time: Duration) -> Option<Level> {
        LEVELS.into_iter().zip(self.0).find(|(_, from)| from.is_some_and(|from| time >= from)).map(|(level, _)| level)
    }

    fn of([warn, info, debug, trace]: &[Threshold; 4], given: &Settings) -> Result<Self> {
        Ok(Self([warn.get(given)?, info.get(given)?, debug.get(given)?, trace.get(given)?]))
    }
}

impl SlowLogs {
    /// `None` if no threshold is set.
    pub(crate) fn of(given: &Settings) -> Result<Option<Box<Self>>> {
        if !given.0.keys().any(|name| name.contains(".slowlog.threshold.")) {
            return Ok(None);
        }
        let [query, fetch, index] = THRESHOLDS.each_ref().map(|settings| Thresholds::of(settings, given));
        let (source_characters, reformats) = (SOURCE.get(given)?, REFORMAT.get(given)?);
        let logs = Self { query: query?, fetch: fetch?, index: index?, source_characters, reformats };
        Ok([logs.query, logs.fetch, logs.index].into_iter().any(Thresholds::is_set).then(|| Box::new(logs)))
    }
}

fn characters(name: &str, value: &Value) -> Result<usize> {
    match settings::text(name, value)?.as_str() {
        "true" => Ok(usize::MAX),
        "false" => Ok(0),
        count => count.parse().map_err(|_| settings::invalid(name, value, "a number of characters, [true] or [false]")),
    }
}
