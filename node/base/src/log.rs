//! Levels of the log, and the client's name for the request that a task works on.

use std::sync::Arc;

/// A client chooses its id, and every line about its request repeats it.
const LONGEST_ID: usize = 256;

tokio::task_local! {
    static OPAQUE_ID: Option<Arc<str>>;
}

/// From the quietest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Level {
    Off,
    Error,
    Warn,
    Info,
    Debug,
    Trace,
}

impl From<tracing::Level> for Level {
    fn from(level: tracing::Level) -> Self {
        match level {
            tracing::Level::ERROR => Self::Error,
            tracing::Level::WARN => Self::Warn,
            tracing::Level::INFO => Self::Info,
            tracing::Level::DEBUG => Self::Debug,
            _ => Self::Trace,
        }
    }
}

/// Logs at a [`Level`] that is known only at run time.
#[macro_export]
macro_rules! log_at {
    ($level:expr, $($event:tt)+) => {
        match $level {
            $crate::log::Level::Off => {}
            $crate::log::Level::Error => tracing::error!($($event)+),
            $crate::log::Level::Warn => tracing::warn!($($event)+),
            $crate::log::Level::Info => tracing::info!($($event)+),
            $crate::log::Level::Debug => tracing::debug!($($event)+),
            $crate::log::Level::Trace => tracing::trace!($($event)+),
        }
    };
}

/// An `X-Opaque-Id` as logs show it.
pub fn opaque_id_from(header: &[u8]) -> Arc<str> {
    String::from_utf8_lossy(&header[..header.len().min(LONGEST_ID)]).into()
}

/// Runs `work` for the request with this `X-Opaque-Id`. A task that it spawns does not inherit the id.
pub fn with_opaque_id<F: Future>(id: Option<Arc<str>>, work: F) -> impl Future<Output = F::Output> {
    OPAQUE_ID.scope(id, work)
}

/// That of the request that the current task works on.
pub fn opaque_id() -> Option<Arc<str>> {
    OPAQUE_ID.try_with(Clone::clone).ok().flatten()
}
