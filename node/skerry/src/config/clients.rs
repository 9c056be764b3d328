//! How many clients the HTTP port takes, and how long it waits for them.

use std::time::Duration;

use skerry_base::{
    Result,
    limits::Patience,
    settings::{self, ANY, Declared, Setting, Settings, Value},
};

/// About the most that the buffers of one busy connection hold.
const CONNECTION_BYTES: u64 = 256 << 10;

const CONNECTIONS: Setting<u32> = Setting::new("http.max_connections", "", settings::integer::<1, ANY>);
const READ: Setting<Option<Duration>> = Setting::new("http.read_timeout", "60s", timeout);
const WRITE: Setting<Option<Duration>> = Setting::new("http.write_timeout", "60s", timeout);
const IDLE: Setting<Option<Duration>> = Setting::new("http.idle_timeout", "15m", timeout);
const RATE: Setting<u64> = Setting::new("http.min_bytes_per_sec", "8kb", settings::bytes);

pub(super) const ALL: &[&dyn Declared] = &[&CONNECTIONS, &READ, &WRITE, &IDLE, &RATE];

/// The limits on connections. A timeout of `None` never ends.
#[derive(Clone, Copy, Debug)]
pub struct ClientLimits {
    pub connections: usize,
    pub read_timeout: Option<Duration>,
    pub write_timeout: Option<Duration>,
    pub idle_timeout: Option<Duration>,
    bytes_per_second: u64,
}

impl ClientLimits {
    pub(super) fn read(given: &Settings, memory: u64) -> Result<Self> {
        let fitting = (memory / CONNECTION_BYTES).clamp(1024, 16_384) as u32;
        Ok(Self {
            connections: CONNECTIONS.given(given)?.unwrap_or(fitting) as usize,
            read_timeout: READ.get(given)?,
            write_timeout: WRITE.get(given)?,
            idle_timeout: IDLE.get(given)?,
            bytes_per_second: RATE.get(given)?,
        })
    }

    /// How slowly a body may arrive.
    pub fn for_bodies(&self) -> Option<Patience> {
        self.read_timeout.map(|most| Patience::new(most, self.bytes_per_second))
    }

    /// How slowly a reply may be read.
    pub fn for_replies(&self) -> Option<Patience> {
        self.write_timeout.map(|most| Patience::new(most, self.bytes_per_second))
    }
}

/// As in Elasticsearch, 0 is none.
fn timeout(name: &str, value: &Value) -> Result<Option<Duration>> {
    Ok(settings::duration_or_never(name, value)?.filter(|timeout| !timeout.is_zero()))
}
