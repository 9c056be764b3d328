//! Time zones: fixed offsets, and the IANA database that jiff bundles.

use jiff::Timestamp;
use jiff::tz::{AmbiguousOffset, Offset, TimeZone};

use super::DateError;
use super::calendar::{DAY, HOUR, MINUTE, SECOND};

/// A time zone. Offsets are milliseconds ahead of UTC, and a local time is an instant plus its offset.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Zone(Rules);

#[derive(Clone, Debug, PartialEq, Eq)]
enum Rules {
    Fixed(i64),
    Region(TimeZone),
}

impl Default for Rules {
    fn default() -> Self {
        Self::Fixed(0)
    }
}

impl Zone {
    /// Coordinated Universal Time.
    pub const UTC: Self = Self(Rules::Fixed(0));

    /// Reads `Europe/Oslo`, `UTC`, `Z`, `+01:00`, `-0800` or `GMT+1`.
    pub fn parse(name: &str) -> Result<Self, DateError> {
        let offset = ["UTC", "GMT", "UT"].iter().find_map(|prefix| name.strip_prefix(prefix)).unwrap_or(name);
        if name == "Z" || (offset.is_empty() && !name.is_empty()) {
            return Ok(Self::UTC);
        }
        if let Some((offset, "")) = read_offset(offset) {
            return Ok(Self::fixed(offset));
        }
        match TimeZone::get(name) {
            Ok(zone) if !zone.is_unknown() => Ok(Self(Rules::Region(zone))),
            _ => Err(DateError::Zone(name.to_owned())),
        }
    }

    pub(super) fn fixed(offset: i64) -> Self {
        Self(Rules::Fixed(offset))
    }

    /// The offset, if it never changes.
    pub fn fixed_offset(&self) -> Option<i64> {
        match self.0 {
            Rules::Fixed(offset) => Some(offset),
            Rules::Region(_) => None,
        }
    }

    /// The offset in force at `instant`.
    pub fn offset_at(&self, instant: i64) -> i64 {
        match &self.0 {
            Rules::Fixed(offset) => *offset,
            Rules::Region(zone) => millis(zone.to_offset(timestamp(instant))),
        }
    }

    /// The first change of the clocks after `instant`.
    pub fn next_transition(&self, instant: i64) -> Option<i64> {
        let Rules::Region(zone) = &self.0 else { return None };
        let mut changes = zone.following(timestamp(instant)).map(|change| change.timestamp().as_millisecond());
        changes.next().filter(|&change| change > instant)
    }

    /// The instant of a local time: the earlier if it comes twice, and later by the gap if it was skipped.
    pub(super) fn instant_of(&self, local: i64) -> i64 {
        local.saturating_sub(self.offsets_of(local).0)
    }

    /// As [`Zone::instant_of`], but a time that comes twice keeps the `preferred` offset.
    pub(super) fn instant_near(&self, local: i64, preferred: i64) -> i64 {
        let (before, after) = self.offsets_of(local);
        local.saturating_sub(if after < before && after == preferred { after } else { before })
    }

    /// The first instant at which the clocks show `local` or later.
    pub(super) fn first_instant_from(&self, local: i64) -> i64 {
        let (before, after) = self.offsets_of(local);
        let end_of_gap = if after > before { self.next_transition(local.saturating_sub(after)) } else { None };
        end_of_gap.unwrap_or(local.saturating_sub(before))
    }

    pub(super) fn region(&self) -> Option<&str> {
        match &self.0 {
            Rules::Fixed(_) => None,
            Rules::Region(zone) => zone.iana_name(),
        }
    }

    /// The offsets before and after the change of clocks that `local` falls in. They are equal outside one.
    fn offsets_of(&self, local: i64) -> (i64, i64) {
        match &self.0 {
            Rules::Fixed(offset) => (*offset, *offset),
            Rules::Region(zone) => {
                match zone.to_ambiguous_timestamp(Offset::UTC.to_datetime(timestamp(local))).offset() {
                    AmbiguousOffset::Unambiguous { offset } => (millis(offset), millis(offset)),
                    AmbiguousOffset::Gap { before, after } | AmbiguousOffset::Fold { before, after } => {
                        (millis(before), millis(after))
                    }
                }
            }
        }
    }
}

fn millis(offset: Offset) -> i64 {
    i64::from(offset.seconds()) * SECOND
}

/// Clocks change on whole seconds. Beyond the years that jiff covers, the nearest rules apply.
fn timestamp(instant: i64) -> Timestamp {
    let within = instant.clamp(Timestamp::MIN.as_millisecond() + 2 * DAY, Timestamp::MAX.as_millisecond() - 2 * DAY);
    Timestamp::from_second(within.div_euclid(SECOND)).unwrap_or(Timestamp::UNIX_EPOCH)
}

/// Reads `+1`, `+01`, `+0130`, `+01:30` or `+01:30:15` from the start of `text`, and returns the rest.
pub(super) fn read_offset(text: &str) -> Option<(i64, &str)> {
    fn digits(text: &str, count: usize) -> Option<(i64, &str)> {
        let (digits, rest) = text.split_at_checked(count)?;
        digits.bytes().all(|byte| byte.is_ascii_digit()).then_some((digits.parse().ok()?, rest))
    }
    let sign = match text.as_bytes().first()? {
        b'+' => 1,
        b'-' => -1,
        _ => return None,
    };
    let (hours, mut rest) = digits(&text[1..], 2).or_else(|| digits(&text[1..], 1))?;
    let mut offset = hours * HOUR;
    for unit in [MINUTE, SECOND] {
        let Some((count @ 0..60, after)) = digits(rest.strip_prefix(':').unwrap_or(rest), 2) else { break };
        (offset, rest) = (offset + count * unit, after);
    }
    (offset <= 18 * HOUR).then_some((sign * offset, rest))
}
