//! Which bucket an instant belongs to.

use serde::{Deserialize, Serialize};
use skerry_base::date::{CalendarUnit, Zone};
use skerry_mapping::{decode_i64, encode_i64};

use crate::{
    Result, Scalar,
    aggs::{collect::Batch, values::Rows},
    error::illegal,
    json::{Object, Param},
    values::zone,
};

const DAY: i64 = 86_400_000;
/// Instants are held within this distance of 1970, about 146 million years, so that no sum here overflows.
const FARTHEST: i64 = 1 << 62;
const LONGEST_DURATION: i64 = 365_000 * DAY;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Interval {
    Calendar(CalendarUnit),
    /// Milliseconds.
    Fixed(i64),
}

impl Interval {
    pub(super) fn calendar(text: &str) -> Result<Self> {
        match CalendarUnit::named(text) {
            Some(unit) => Ok(Self::Calendar(unit)),
            None => illegal(format!("The supplied interval [{text}] could not be parsed as a calendar interval.")),
        }
    }

    /// How long an interval of either kind is on average.
    pub fn usual_millis(text: &str) -> Result<f64> {
        const YEAR: f64 = 365.2425 * DAY as f64;
        Ok(match Self::calendar(text).or_else(|_| Self::fixed(text))? {
            Self::Fixed(length) => length as f64,
            Self::Calendar(CalendarUnit::Year) => YEAR,
            Self::Calendar(CalendarUnit::Quarter) => YEAR / 4.0,
            Self::Calendar(CalendarUnit::Month) => YEAR / 12.0,
            Self::Calendar(unit) => unit.add(0, 1, &Zone::UTC).unwrap_or(1) as f64,
        })
    }

    fn fixed(text: &str) -> Result<Self> {
        match millis("fixed_interval", text)? {
            ..=0 => illegal("Zero or negative time interval not supported"),
            length => Ok(Self::Fixed(length)),
        }
    }
}

/// Reads a duration with a sign, such as `-6h`, of up to a thousand years.
fn millis(name: &str, text: &str) -> Result<i64> {
    let (number, unit) = text.split_at(text.trim_end_matches(|c: char| c.is_ascii_alphabetic()).len());
    let unit = match unit {
        "ms" => Some(1),
        "" if number == "0" => Some(1),
        "s" | "S" => Some(1000),
        "m" => Some(60_000),
        "h" | "H" => Some(3_600_000),
        "d" | "D" => Some(DAY),
        _ => None,
    };
    match unit.and_then(|unit| number.parse::<i64>().ok()?.checked_mul(unit)) {
        Some(length) if (-LONGEST_DURATION..=LONGEST_DURATION).contains(&length) => Ok(length),
        _ => illegal(format!(
            "failed to parse setting [date_histogram.{name}] with value [{text}] as a time value: it must be a whole number of \
             [ms, s, m, h, d], and at most 1000 years"
        )),
    }
}

/// How a request divides time.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Periods {
    interval: Interval,
    time_zone: Option<String>,
    offset: i64,
}

impl Periods {
    pub fn take_from(params: &mut Object) -> Result<Self> {
        let [calendar, fixed, time_zone, offset] =
            ["calendar_interval", "fixed_interval", "time_zone", "offset"].map(|name| params.take(name));
        let interval = match (calendar, fixed) {
            (Some(calendar), None) => calendar.parsed(Interval::calendar),
            (None, Some(fixed)) => fixed.parsed(Interval::fixed),
            (Some(_), Some(_)) => illegal("Cannot use [fixed_interval] with [calendar_interval] configuration option."),
            (None, None) => {
                illegal("Required one of fields [fixed_interval, calendar_interval], but none were specified.")
            }
        }?;
        let offset = match offset.map(Param::scalar).transpose()? {
            Some(Scalar { text, is_number }) => millis("offset", &if is_number { text + "ms" } else { text })?,
            None => 0,
        };
        Ok(Self { interval, time_zone: time_zone.map(parse_zone).transpose()?, offset })
    }

    pub fn rounding(&self) -> Result<Rounding> {
        Ok(Rounding { interval: self.interval, zone: zone(self.time_zone.as_deref())?, offset: self.offset })
    }
}

/// A time zone's name, once it is known to be one.
pub fn parse_zone(name: Param) -> Result<String> {
    name.parsed(|name| zone(Some(name)).map(|_| name.to_owned()))
}

/// Rounds column values. The next one probably falls in the same bucket as the last.
pub struct Rounder {
    pub rounding: Rounding,
    /// That bucket's encoded key and its length.
    last: (u64, u64),
}

impl Rounder {
    pub fn new(rounding: Rounding) -> Self {
        Self { rounding, last: (0, 0) }
    }

    #[inline]
    pub fn key(&mut self, stored: u64) -> u64 {
        if stored.wrapping_sub(self.last.0) >= self.last.1 {
            self.last = bucket_of(&self.rounding, stored);
        }
        self.last.0
    }

    /// The key of every document of the batch, if the bounds of its window show that they have the same.
    pub fn shared_key(&mut self, rows: &Rows, batch: Batch) -> Option<u64> {
        let (min, max) = rows.bounds_of_singles(batch)?;
        let key = self.key(min);
        (max.wrapping_sub(key) < self.last.1).then_some(key)
    }

    /// Reads the keys of a batch. The value for documents without one must be a key already.
    pub fn read(&mut self, rows: &mut Rows, batch: Batch) -> Result<()> {
        if let Some(key) = self.shared_key(rows, batch) {
            return rows.fill(batch, key);
        }
        let (mut key, mut length) = self.last;
        rows.read(batch, |stored| {
            if stored.wrapping_sub(key) >= length {
                (key, length) = bucket_of(&self.rounding, stored);
            }
            key
        })?;
        self.last = (key, length);
        Ok(())
    }
}

#[cold]
fn bucket_of(rounding: &Rounding, stored: u64) -> (u64, u64) {
    let key = rounding.key(decode_i64(stored));
    (encode_i64(key), rounding.next(key).map_or(0, |next| next.abs_diff(key)))
}

pub struct Rounding {
    pub interval: Interval,
    pub zone: Zone,
    pub offset: i64,
}

impl Rounding {
    /// The key of the bucket that holds `instant`.
    pub fn key(&self, instant: i64) -> i64 {
        self.floor(instant.saturating_sub(self.offset)) + self.offset
    }

    /// The key that a bound of the request stands for. As in Elasticsearch, it is rounded before the offset applies.
    pub fn key_of_bound(&self, instant: i64) -> i64 {
        self.floor(instant) + self.offset
    }

    /// The key after `key`, if there is one.
    pub fn next(&self, key: i64) -> Option<i64> {
        let start = key - self.offset;
        // A change of the clocks makes a bucket longer or shorter than its interval.
        let (mut probe, mut next) = (start, start);
        while next <= start {
            probe = match self.interval {
                Interval::Calendar(unit) => unit.add(probe, 1, &self.zone).filter(|&later| later > probe)?,
                Interval::Fixed(length) => probe + length,
            };
            next = self.floor(Some(probe).filter(|&probe| probe <= FARTHEST)?);
        }
        while let Some(between) = Some(self.floor(next - 1)).filter(|&between| start < between && between < next) {
            next = between;
        }
        Some(next + self.offset)
    }

    fn floor(&self, instant: i64) -> i64 {
        let mut instant = instant.clamp(-FARTHEST, FARTHEST);
        let length = match self.interval {
            Interval::Calendar(CalendarUnit::Hour) => {
                // Where the clocks jump into the middle of an hour, the rest of it belongs to the hour before.
                let start = CalendarUnit::Hour.floor(instant, &self.zone);
                let is_whole = (start + self.zone.offset_at(start)).rem_euclid(DAY / 24) == 0;
                return if is_whole { start } else { CalendarUnit::Hour.floor(start - 1, &self.zone) };
            }
            Interval::Calendar(unit) => return unit.floor(instant, &self.zone),
            Interval::Fixed(length) => length,
        };
        // The latest instant at which the clocks showed a multiple of the length, or jumped over one.
        loop {
            let offset = self.zone.offset_at(instant);
            let local = (instant + offset).div_euclid(length) * length;
            let start = local - offset;
            // Only changes of the clocks near either end matter, so the middle of a long interval is skipped.
            let from = if instant - start > 8 * DAY { instant - 2 * DAY } else { start };
            let changes = std::iter::successors(self.zone.next_transition(from), |&at| self.zone.next_transition(at));
            match changes.take_while(|&at| at <= instant).last() {
                None if from == start => return start,
                None => instant = start + 4 * DAY,
                Some(at) if at + self.zone.offset_at(at - 1) <= local => return at,
                Some(at) => instant = at - 1,
            }
        }
    }
}
