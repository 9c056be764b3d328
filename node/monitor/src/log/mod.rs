//! The process's log, on standard error. Its levels follow the cluster's settings.

mod line;

use std::io::{self, Write};

pub use line::{Format, Origin};
use parking_lot::RwLock;
use skerry_base::log::Level;
use skerry_state::LogLevels;
use tracing::{Event, Metadata, Subscriber, subscriber::Interest};
use tracing_subscriber::{
    Layer,
    layer::{Context, SubscriberExt},
    util::SubscriberInitExt,
};

/// Raft logs each message that it cannot deliver; what matters of that, the cluster's own code reports. The HTTP client
/// logs host names, and Azure's hold the account, which is a secure setting.
const SILENCED: [&str; 2] = ["openraft", "hyper_util::client"];

/// A process has one subscriber, and so one set of levels.
static LEVELS: RwLock<LogLevels> = RwLock::new(LogLevels::DEFAULT);

struct Log(Format, Origin);

/// Starts the log. Call it once.
pub fn start(format: Format, origin: Origin, levels: &LogLevels) {
    set_levels(levels);
    tracing_subscriber::registry().with(Log(format, origin)).init();
    // A panic's message may quote a request, and the default hook would print it as it is.
    std::panic::set_hook(Box::new(|panic| {
        let (thread, trace) = (std::thread::current(), std::backtrace::Backtrace::capture());
        let trace = (trace.status() == std::backtrace::BacktraceStatus::Captured).then(|| trace.to_string());
        tracing::error!(thread = thread.name(), backtrace = trace, "{panic}");
    }));
}

/// Each place that logs remembers whether it is on, so a line that is off costs one load.
pub(crate) fn set_levels(levels: &LogLevels) {
    levels.clone_into(&mut LEVELS.write());
    tracing::callsite::rebuild_interest_cache();
}

/// The name in `logger.NAME` of what logs to `target`.
fn logger(target: &str) -> &str {
    match target.split("::").next().unwrap_or_default() {
        "skerry" => "node",
        name => name.strip_prefix("skerry_").unwrap_or(name),
    }
}

fn is_on(metadata: &Metadata<'_>) -> bool {
    let target = metadata.target();
    !metadata.is_span()
        && !SILENCED.iter().any(|silenced| target.starts_with(silenced))
        && Level::from(*metadata.level()) <= LEVELS.read().of(logger(target))
}

impl<S: Subscriber> Layer<S> for Log {
    fn register_callsite(&self, metadata: &'static Metadata<'static>) -> Interest {
        if is_on(metadata) { Interest::always() } else { Interest::never() }
    }

    fn enabled(&self, metadata: &Metadata<'_>, _: Context<'_, S>) -> bool {
        is_on(metadata)
    }

    fn on_event(&self, event: &Event<'_>, _: Context<'_, S>) {
        let line = line::write(self.0, &self.1, logger(event.metadata().target()), event);
        // There is nowhere to report that the log is closed.
        drop(io::stderr().write_all(line.as_bytes()));
    }
}
