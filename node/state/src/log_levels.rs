//! The cluster settings `logger.*`.

use skerry_base::{
    Error, Result,
    log::Level,
    settings::{self, Setting, Settings, Value},
};

pub(crate) const PREFIX: &str = "logger.";
pub(crate) const ROOT: Setting<Level> = Setting::new("logger.level", "info", level);
const OTHER_ROOTS: [&str; 2] = ["_root", "org.elasticsearch"];

/// The parts of the node that log, by their crates' names.
const PARTS: &str = "actions base cache consensus follow ingest jobs lifecycle master ml monitor node reindex remote replication \
    repository rest rewrite security snapshot store transform transport watcher";
/// Logs that are turned on by settings of their own, and so do not follow the root.
const APART: [(&str, Level); 4] = [
    ("audit", Level::Info),
    ("index.search.slowlog.query", Level::Trace),
    ("index.search.slowlog.fetch", Level::Trace),
    ("index.indexing.slowlog.index", Level::Trace),
];
/// The packages under `org.elasticsearch` that runbooks name, each with the part that does its work.
const PACKAGES: [(&str, &str); 15] = [
    ("action", "actions"),
    ("cluster.coordination", "consensus"),
    ("cluster.metadata", "master"),
    ("cluster.routing", "master"),
    ("cluster.service", "master"),
    ("discovery", "consensus"),
    ("http", "rest"),
    ("index.engine", "store"),
    ("indices.recovery", "replication"),
    ("repositories", "repository"),
    ("snapshots", "snapshot"),
    ("transport", "transport"),
    ("xpack.ilm", "lifecycle"),
    ("xpack.security", "security"),
    ("xpack.slm", "snapshot"),
];

/// The level of each logger.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct LogLevels {
    root: Level,
    /// A later one wins.
    set: Vec<(&'static str, Level)>,
}

impl LogLevels {
    pub const DEFAULT: Self = Self { root: Level::Info, set: Vec::new() };

    /// The most that `logger` shows.
    pub fn of(&self, logger: &str) -> Level {
        let own = self.set.iter().rev().chain(&APART).find(|(name, _)| *name == logger);
        own.map_or(self.root, |(_, level)| *level)
    }

    /// Takes the family out of `given`. Names are in order, so one that is longer wins over its start.
    pub(crate) fn take(given: &mut Settings) -> Result<Self> {
        let mut levels = Self { root: ROOT.get(given)?, set: Vec::new() };
        for (setting, value) in given.0.extract_if(.., |name, _| name.starts_with(PREFIX) && name != ROOT.name) {
            let (name, level) = (&setting[PREFIX.len()..], level(&setting, &value)?);
            let loggers = loggers(name);
            if OTHER_ROOTS.contains(&name) {
                levels.root = level;
            } else if loggers.is_empty() {
                let known = Vec::from_iter(all()).join(", ");
                return Err(Error::illegal_argument(format!("unknown setting [{setting}]: the loggers are [{known}]")));
            }
            levels.set.extend(loggers.into_iter().map(|logger| (logger, level)));
        }
        Ok(levels)
    }
}

fn all() -> impl Iterator<Item = &'static str> {
    PARTS.split_whitespace().chain(APART.map(|(name, _)| name))
}

/// The loggers that have `name`, or are below it.
fn loggers(name: &str) -> Vec<&'static str> {
    let covers =
        |name: &str, full: &str| full.strip_prefix(name).is_some_and(|rest| rest.is_empty() || rest.starts_with('.'));
    let Some(package) = name.strip_prefix("org.elasticsearch.") else {
        return all().filter(|full| covers(name, full)).collect();
    };
    if package.contains("slowlog") {
        return all().filter(|full| covers(package, full)).collect();
    }
    // A part has one level, which a class or a package inside its own sets too.
    PACKAGES
        .into_iter()
        .filter(|(full, _)| covers(package, full) || covers(full, package))
        .map(|(_, part)| part)
        .collect()
}

fn level(name: &str, value: &Value) -> Result<Level> {
    Ok(match settings::text(name, value)?.to_ascii_lowercase().as_str() {
        "off" => Level::Off,
        "fatal" | "error" => Level::Error,
        "warn" => Level::Warn,
        "info" => Level::Info,
        "debug" => Level::Debug,
        "trace" | "all" => Level::Trace,
        _ => return Err(settings::invalid(name, value, "one of [off, error, warn, info, debug, trace]")),
    })
}
