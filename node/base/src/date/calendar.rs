//! The proleptic Gregorian calendar over the whole range of `i64` milliseconds, which is wider than jiff's.

use super::Zone;

pub(super) const SECOND: i64 = 1000;
pub(super) const MINUTE: i64 = 60 * SECOND;
pub(super) const HOUR: i64 = 60 * MINUTE;
pub(super) const DAY: i64 = 24 * HOUR;

const DAYS_IN_400_YEARS: i64 = 146_097;
/// From 1 March of the year 0 to 1970. A year that starts in March has its leap day last.
const DAYS_TO_EPOCH: i64 = 719_468;

/// A unit of date math and of calendar intervals.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, serde::Serialize, serde::Deserialize)]
pub enum CalendarUnit {
    Second,
    Minute,
    Hour,
    Day,
    /// Weeks start on Monday.
    Week,
    Month,
    Quarter,
    Year,
}

impl CalendarUnit {
    /// The unit of a `calendar_interval`, such as `month` or `1M`.
    pub fn named(text: &str) -> Option<Self> {
        Some(match text {
            "second" | "1s" => Self::Second,
            "minute" | "1m" => Self::Minute,
            "hour" | "1h" => Self::Hour,
            "day" | "1d" => Self::Day,
            "week" | "1w" => Self::Week,
            "month" | "1M" => Self::Month,
            "quarter" | "1q" => Self::Quarter,
            "year" | "1y" => Self::Year,
            _ => return None,
        })
    }

    /// The first instant of the unit that holds `instant`, by the clocks of `zone`.
    pub fn floor(self, instant: i64, zone: &Zone) -> i64 {
        let offset = zone.offset_at(instant);
        let local = instant.saturating_add(offset);
        let days = local.div_euclid(DAY);
        let first_day = match self {
            Self::Second => return zone.instant_near(local.saturating_sub(local.rem_euclid(SECOND)), offset),
            Self::Minute => return zone.instant_near(local.saturating_sub(local.rem_euclid(MINUTE)), offset),
            Self::Hour => return zone.instant_near(local.saturating_sub(local.rem_euclid(HOUR)), offset),
            Self::Day => days,
            Self::Week => days - (weekday(days) - 1),
            Self::Month | Self::Quarter | Self::Year => {
                let (year, month, _) = date_of(days);
                days_of(year, month - (month - 1) % self.months(), 1)
            }
        };
        zone.first_instant_from(first_day.saturating_mul(DAY))
    }

    /// `instant` plus `count` units, or `None` on overflow. Days and longer units keep the time on the clock.
    pub fn add(self, instant: i64, count: i64, zone: &Zone) -> Option<i64> {
        let offset = zone.offset_at(instant);
        let local = instant.checked_add(offset)?;
        let moved = match self {
            Self::Second => return instant.checked_add(count.checked_mul(SECOND)?),
            Self::Minute => return instant.checked_add(count.checked_mul(MINUTE)?),
            Self::Hour => return instant.checked_add(count.checked_mul(HOUR)?),
            Self::Day => local.checked_add(count.checked_mul(DAY)?)?,
            Self::Week => local.checked_add(count.checked_mul(7 * DAY)?)?,
            Self::Month | Self::Quarter | Self::Year => {
                let (year, month, day) = date_of(local.div_euclid(DAY));
                let months = year * 12 + month - 1 + i64::from(i32::try_from(count).ok()?) * self.months();
                let (year, month) = (months.div_euclid(12), months.rem_euclid(12) + 1);
                let days = days_of(year, month, day.min(days_in_month(year, month)));
                days.checked_mul(DAY)?.checked_add(local.rem_euclid(DAY))?
            }
        };
        Some(zone.instant_near(moved, offset))
    }

    fn months(self) -> i64 {
        match self {
            Self::Year => 12,
            Self::Quarter => 3,
            _ => 1,
        }
    }
}

/// Days since 1970.
pub(super) fn days_of(year: i64, month: i64, day: i64) -> i64 {
    let (year, month) = if month > 2 { (year, month - 3) } else { (year - 1, month + 9) };
    let (era, year) = (year.div_euclid(400), year.rem_euclid(400));
    era * DAYS_IN_400_YEARS + year * 365 + year / 4 - year / 100 + (153 * month + 2) / 5 + day - 1 - DAYS_TO_EPOCH
}

/// The year, month and day: the inverse of [`days_of`].
pub(super) fn date_of(days: i64) -> (i64, i64, i64) {
    let days = days + DAYS_TO_EPOCH;
    let (era, day) = (days.div_euclid(DAYS_IN_400_YEARS), days.rem_euclid(DAYS_IN_400_YEARS));
    let year = (day - day / 1460 + day / 36_524 - day / 146_096) / 365;
    let day = day - (year * 365 + year / 4 - year / 100);
    let month = (5 * day + 2) / 153;
    let day = day - (153 * month + 2) / 5 + 1;
    if month < 10 { (era * 400 + year, month + 3, day) } else { (era * 400 + year + 1, month - 9, day) }
}

pub(super) fn days_in_month(year: i64, month: i64) -> i64 {
    match month {
        2 => 28 + i64::from(year % 4 == 0 && (year % 100 != 0 || year % 400 == 0)),
        4 | 6 | 9 | 11 => 30,
        _ => 31,
    }
}

/// From 1 for Monday to 7 for Sunday.
pub(super) fn weekday(days: i64) -> i64 {
    (days + 3).rem_euclid(7) + 1
}

/// The ISO week-based year and week: those of the week's Thursday.
pub(super) fn week_of(days: i64) -> (i64, i64) {
    let thursday = days - weekday(days) + 4;
    let (year, _, _) = date_of(thursday);
    (year, (thursday - days_of(year, 1, 1)) / 7 + 1)
}

/// The Monday of an ISO week. The fourth of January is always in the first.
pub(super) fn monday_of(year: i64, week: i64) -> i64 {
    let fourth = days_of(year, 1, 4);
    fourth - (weekday(fourth) - 1) + (week - 1) * 7
}
