//! How long a bucket of time is, for rates.

use serde::{Deserialize, Serialize};
use skerry_base::date::{CalendarUnit, Zone};

use super::Interval;
use crate::{Result, error::illegal};

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Length {
    millis: f64,
    /// Months differ in length, so only these convert to months, quarters and years.
    months: Option<u8>,
}

impl Length {
    /// That of a unit such as `day`.
    pub fn of_unit(name: &str) -> Result<Self> {
        let unit = Interval::calendar(name).or_else(|_| illegal(format!("Unsupported unit {name}")))?;
        Ok(Self::of_bucket(unit, None))
    }

    /// `elapsed` is the time from the bucket's key to the next. As in Elasticsearch, any day counts as 24 hours.
    pub fn of_bucket(interval: Interval, elapsed: Option<i64>) -> Self {
        let (usual, months) = match interval {
            Interval::Fixed(millis) => (Some(millis), None),
            Interval::Calendar(unit) => {
                let months = [(CalendarUnit::Month, 1), (CalendarUnit::Quarter, 3), (CalendarUnit::Year, 12)];
                (unit.add(0, 1, &Zone::UTC), months.iter().find(|(known, _)| *known == unit).map(|(_, months)| *months))
            }
        };
        Self { millis: months.and(elapsed).or(usual).unwrap_or(1) as f64, months }
    }

    pub fn in_units(self, unit: Self) -> Result<f64> {
        match (self.months, unit.months) {
            (_, None) => Ok(self.millis / unit.millis),
            (Some(own), Some(unit)) => Ok(f64::from(own) / f64::from(unit)),
            (None, Some(_)) => illegal(
                "Cannot use a month-based rate unit with this interval: it needs a [calendar_interval] of month, quarter or year",
            ),
        }
    }
}
