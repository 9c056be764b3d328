//! The values that hits are sorted by and buckets are keyed by.

use std::cmp::Ordering;

use serde::{Deserialize, Serialize};
use skerry_base::date::{DateFormat, Round, Zone};
use skerry_mapping::{
    Field, FieldType, NumberType, ValueError, decode_f64, decode_i64, decode_ip, encode_f64, encode_i64, encode_ip,
    parse_boolean,
};

use crate::{Now, Result, Scalar, error::illegal, json::Writer};

/// A value that means the same on every shard.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Key {
    /// Also a date in milliseconds, or a boolean as 0 or 1.
    Long(i64),
    Unsigned(u64),
    Float(f32),
    Double(f64),
    Text(Vec<u8>),
    Ip(Vec<u8>),
    /// A date in nanoseconds.
    Nanos(i64),
}

/// What a field's column holds.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum ValueType {
    Number(NumberType),
    Boolean,
    Date(DateFormat),
    Keyword,
    Ip,
    DateNanos(DateFormat),
}

/// Compares two tuples, given how their members compare.
#[inline]
pub fn first_difference(mut orders: impl Iterator<Item = Ordering>) -> Ordering {
    orders.find(|order| order.is_ne()).unwrap_or(Ordering::Equal)
}

/// Compares values that may be missing. Those that are go first or last, whichever way the others are in order.
#[inline]
pub fn compare_optional<T>(
    pair: (Option<T>, Option<T>),
    descending: bool,
    missing_first: bool,
    compare: impl FnOnce(T, T) -> Ordering,
) -> Ordering {
    match pair {
        (Some(a), Some(b)) if descending => compare(a, b).reverse(),
        (Some(a), Some(b)) => compare(a, b),
        (a, b) if missing_first => a.is_some().cmp(&b.is_some()),
        (a, b) => b.is_some().cmp(&a.is_some()),
    }
}

impl Key {
    /// Whether the two can be put in order. Indices may give one field different types.
    pub fn is_comparable(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Text(_), Self::Text(_)) | (Self::Ip(_), Self::Ip(_)) => true,
            _ => self.as_f64().is_some() && other.as_f64().is_some(),
        }
    }

    /// A total order. Numbers of different types compare exactly by value.
    pub fn compare(&self, other: &Self) -> Ordering {
        let exact = |key: &Self| match *key {
            Self::Long(value) | Self::Nanos(value) => Some((value as f64, i128::from(value))),
            Self::Unsigned(value) => Some((value as f64, i128::from(value))),
            _ => key.as_f64().map(|value| (value, value as i128)),
        };
        match (exact(self), exact(other)) {
            (Some(a), Some(b)) => a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)),
            _ => self.bytes().cmp(&other.bytes()),
        }
    }

    pub fn as_f64(&self) -> Option<f64> {
        match *self {
            Self::Long(value) | Self::Nanos(value) => Some(value as f64),
            Self::Unsigned(value) => Some(value as f64),
            Self::Float(value) => Some(value.into()),
            Self::Double(value) => Some(value),
            Self::Text(_) | Self::Ip(_) => None,
        }
    }

    pub fn bytes(&self) -> Option<&[u8]> {
        match self {
            Self::Text(bytes) | Self::Ip(bytes) => Some(bytes),
            _ => None,
        }
    }

    /// A number's place in the order of its type: see [`ValueType::rank`].
    pub fn rank(&self) -> u64 {
        match *self {
            Self::Long(value) | Self::Nanos(value) => encode_i64(value),
            Self::Unsigned(value) => value,
            _ => self.as_f64().map_or(0, encode_f64),
        }
    }

    pub fn write(&self, out: &mut Writer) {
        match self {
            Self::Long(value) | Self::Nanos(value) => out.value(value),
            Self::Unsigned(value) => out.value(value),
            Self::Float(value) => out.float(*value),
            Self::Double(value) => out.float(*value),
            Self::Text(bytes) => out.value(String::from_utf8_lossy(bytes)),
            Self::Ip(bytes) => out.value(decode_ip(bytes).map(|address| address.to_string())),
        }
    }
}

impl ValueType {
    /// The type of a field's values in aggregations, which take every date in milliseconds.
    pub fn of(field: &Field) -> Result<Self> {
        Ok(match &field.kind {
            FieldType::Number(number) => Self::Number(*number),
            FieldType::Boolean => Self::Boolean,
            FieldType::Date(format) | FieldType::DateNanos(format) => Self::Date(format.clone()),
            FieldType::Keyword
            | FieldType::Text(_)
            | FieldType::Constant(_)
            | FieldType::Flattened { .. }
            | FieldType::Join(_) => Self::Keyword,
            FieldType::Ip => Self::Ip,
            _ => {
                return illegal(format!(
                    "Field [{}] of type [{}] has no values that can be ordered",
                    field.name, field.type_name
                ));
            }
        })
    }

    /// Whether the column holds ordinals of terms.
    pub fn has_terms(&self) -> bool {
        matches!(self, Self::Keyword | Self::Ip)
    }

    /// A column's number on a scale with room for infinities and sums: that of `i64`, `u64` or `f64`.
    #[inline]
    pub fn rank(&self, stored: u64) -> u64 {
        use NumberType::{Float, HalfFloat, ScaledFloat};
        match self {
            Self::Number(number @ (HalfFloat | Float | ScaledFloat(_))) => encode_f64(number.to_f64(stored)),
            Self::Boolean => encode_i64(stored as i64),
            _ => stored,
        }
    }

    /// Whether a column value is its rank, so that a loop need not ask for that.
    pub fn is_own_rank(&self) -> bool {
        use NumberType::{Float, HalfFloat, ScaledFloat};
        !matches!(self, Self::Number(HalfFloat | Float | ScaledFloat(_)) | Self::Boolean)
    }

    /// The number with this rank.
    #[inline]
    pub fn number(&self, rank: u64) -> Key {
        match self {
            Self::Number(NumberType::UnsignedLong) => Key::Unsigned(rank),
            Self::Number(NumberType::HalfFloat | NumberType::Float) => Key::Float(decode_f64(rank) as f32),
            Self::Number(NumberType::Double | NumberType::ScaledFloat(_)) => Key::Double(decode_f64(rank)),
            Self::DateNanos(_) => Key::Nanos(decode_i64(rank)),
            _ => Key::Long(decode_i64(rank)),
        }
    }

    pub fn term(&self, bytes: Vec<u8>) -> Key {
        if *self == Self::Ip { Key::Ip(bytes) } else { Key::Text(bytes) }
    }

    /// A value from a request, such as `missing`.
    pub fn parse(&self, value: &Scalar, now: &Now, zone: &Zone) -> Result<Key> {
        let text = value.text.as_str();
        let not_a_number = |_| ValueError::NotANumber(text.into());
        Ok(match self {
            Self::Keyword => Key::Text(text.into()),
            Self::Ip => Key::Ip(encode_ip(text)?.into()),
            Self::Boolean if value.is_number => self.number(NumberType::Long.encode(text, false)?),
            Self::Boolean => Key::Long(parse_boolean(text)?.into()),
            Self::Date(format) => Key::Long(parse_date(value, format, now, zone, Round::Down)?),
            Self::DateNanos(_) if value.is_number => self.number(NumberType::Long.encode(text, true)?),
            Self::DateNanos(format) => {
                self.number(encode_nanos(format.parse_math_nanos(text, now.for_math(text), zone, Round::Down)?))
            }
            Self::Number(NumberType::HalfFloat | NumberType::Float) => Key::Float(text.parse().map_err(not_a_number)?),
            Self::Number(NumberType::Double | NumberType::ScaledFloat(_)) => {
                Key::Double(text.parse().map_err(not_a_number)?)
            }
            Self::Number(NumberType::UnsignedLong) => self.number(NumberType::UnsignedLong.encode(text, true)?),
            Self::Number(_) => self.number(NumberType::Long.encode(text, true)?),
        })
    }

    /// This type with the request's `format`, which only dates support.
    pub fn formatted(self, format: Option<&str>, field: &str) -> Result<Self> {
        match (self, format) {
            (unchanged, None) => Ok(unchanged),
            (Self::Date(_), Some(format)) => Ok(Self::Date(DateFormat::new(format)?)),
            (Self::DateNanos(_), Some(format)) => Ok(Self::DateNanos(DateFormat::new(format)?)),
            _ => illegal(format!("[format] is supported only for dates, and [{field}] is not a date field")),
        }
    }
}

/// A date from a request. A JSON number is milliseconds, whatever the field's format.
pub fn parse_date(value: &Scalar, format: &DateFormat, now: &Now, zone: &Zone, round: Round) -> Result<i64> {
    match value.is_number {
        true => Ok(decode_i64(NumberType::Long.encode(&value.text, true)?)),
        false => Ok(format.parse_math(&value.text, now.for_math(&value.text), zone, round)?),
    }
}

/// The column value of a `date_nanos` for a date from a request. A JSON number is milliseconds here too.
pub fn parse_nanos(value: &Scalar, format: &DateFormat, now: &Now, zone: &Zone, round: Round) -> Result<u64> {
    let millis = value.is_number.then(|| DateFormat::new("epoch_millis")).transpose()?;
    Ok(encode_nanos(millis.as_ref().unwrap_or(format).parse_math_nanos(
        &value.text,
        now.for_math(&value.text),
        zone,
        round,
    )?))
}

fn encode_nanos(nanos: i128) -> u64 {
    encode_i64(nanos.clamp(i64::MIN.into(), i64::MAX.into()) as i64)
}

/// The zone that a request names, or UTC.
pub fn zone(name: Option<&str>) -> Result<Zone> {
    Ok(name.map_or(Ok(Zone::UTC), Zone::parse)?)
}
