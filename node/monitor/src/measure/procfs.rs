//! The kernel's text files. One that is missing reads as empty, so its figures are left out and not made up.

use std::{path::Path, str::FromStr, time::Duration};

/// The unit of CPU times in `/proc`, which Linux fixes whatever its own clock's rate.
const TICK_MILLIS: u64 = 10;

pub fn read(path: impl AsRef<Path>) -> String {
    std::fs::read(path).map(|bytes| String::from_utf8_lossy(&bytes).into_owned()).unwrap_or_default()
}

/// The word at `place`.
pub fn word<T: FromStr>(text: &str, place: usize) -> Option<T> {
    text.split_whitespace().nth(place)?.parse().ok()
}

/// The number on the line that starts with `key`, in bytes if the line has it in `kB`.
pub fn keyed(text: &str, key: &str) -> Option<u64> {
    let line = text.lines().find(|line| line.split([':', ' ', '\t']).next() == Some(key))?;
    word::<u64>(line, 1)?.checked_mul(if line.ends_with(" kB") { 1024 } else { 1 })
}

pub fn ticks(count: u64) -> Duration {
    Duration::from_millis(count.saturating_mul(TICK_MILLIS))
}

/// The file `stat` of a process or a thread.
pub struct Stat {
    pub name: String,
    pub state: char,
    pub user: Duration,
    pub system: Duration,
}

impl Stat {
    pub fn read(path: impl AsRef<Path>) -> Option<Self> {
        let text = read(path);
        // The name may itself hold spaces and brackets.
        let (name, rest) = text.split_once('(')?.1.rsplit_once(')')?;
        Some(Self {
            name: name.to_owned(),
            state: word(rest, 0)?,
            user: ticks(word(rest, 11)?),
            system: ticks(word(rest, 12)?),
        })
    }
}
