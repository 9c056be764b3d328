//! How a number is shown as text, in `key_as_string` and `value_as_string`.

use serde::{Deserialize, Serialize};
use skerry_base::date::{DateFormat, Zone};
use skerry_mapping::decode_ip;
use skerry_script::real_text;

use crate::{Result, error::illegal, json::Writer, values::Key};

const MAX_PATTERN_BYTES: usize = 256;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub enum Format {
    /// There is no such text.
    #[default]
    Raw,
    Boolean,
    Date(DateFormat),
    Decimal(Box<Decimal>),
}

/// A pattern of Java's `DecimalFormat`, such as `$#,##0.00`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Decimal {
    prefix: String,
    suffix: String,
    whole_digits: usize,
    /// The least and the most digits after the point.
    fraction_digits: (usize, usize),
    group: Option<usize>,
    scale: f64,
}

impl Format {
    pub fn decimal(pattern: &str) -> Result<Self> {
        Decimal::parse(pattern).map(|decimal| Ok(Self::Decimal(decimal.into()))).unwrap_or_else(|| {
            illegal(format!(
                "the [format] of a number is a short pattern of [#], [0], [,] and [.] with text around it, and no exponent \
                 or negative form, but was [{}]",
                pattern.chars().take(MAX_PATTERN_BYTES).collect::<String>()
            ))
        })
    }

    /// That of the first shard that has one: the others may lack the field.
    pub fn first<'f>(formats: impl IntoIterator<Item = &'f Self>) -> Self {
        formats.into_iter().find(|format| **format != Self::Raw).cloned().unwrap_or_default()
    }

    pub fn text(&self, value: f64) -> Option<String> {
        match self {
            Self::Raw => None,
            Self::Boolean => Some((value != 0.0).to_string()),
            Self::Date(format) => Some(format.print(value as i64, &Zone::UTC)),
            Self::Decimal(decimal) => Some(decimal.print(value)),
        }
    }

    pub fn text_of(&self, key: &Key) -> Option<String> {
        self.text(key.as_f64()?)
    }

    /// A key as text, whether or not there is a format.
    pub fn show(&self, key: &Key) -> String {
        self.text_of(key).unwrap_or_else(|| match key {
            Key::Long(value) | Key::Nanos(value) => value.to_string(),
            Key::Unsigned(value) => value.to_string(),
            Key::Float(value) => real_text(f64::from(*value)),
            Key::Double(value) => real_text(*value),
            Key::Text(bytes) => String::from_utf8_lossy(bytes).into_owned(),
            Key::Ip(bytes) => decode_ip(bytes).map(|address| address.to_string()).unwrap_or_default(),
        })
    }

    /// Writes a key in its format's own type: a date as text, and a boolean as one.
    pub fn write_key(&self, key: &Key, out: &mut Writer) {
        match (self, self.text_of(key)) {
            (Self::Boolean, Some(text)) => out.raw(text.as_bytes()),
            (_, Some(text)) => out.value(text),
            (_, None) => key.write(out),
        }
    }

    /// Writes the member `name`, and beside it its text, if it has one.
    pub fn write(&self, name: &str, value: Option<f64>, out: &mut Writer) {
        out.key(name).optional_float(value);
        self.write_text(name, value, out);
    }

    pub fn write_text(&self, name: &str, value: Option<f64>, out: &mut Writer) {
        if let Some(text) = value.and_then(|value| self.text(value)) {
            out.key(&format!("{name}_as_string")).value(text);
        }
    }
}

impl Decimal {
    fn parse(pattern: &str) -> Option<Self> {
        let (mut parts, mut part) = ([const { String::new() }; 3], 0);
        let (mut is_quoted, mut scale) = (false, 1.0);
        let mut characters = Some(pattern).filter(|_| pattern.len() <= MAX_PATTERN_BYTES)?.chars().peekable();
        while let Some(character) = characters.next() {
            if character == '\'' && characters.next_if_eq(&'\'').is_none() {
                is_quoted = !is_quoted;
                continue;
            }
            part = match (if is_quoted { ' ' } else { character }, part) {
                ('#' | '0' | ',' | '.', 0 | 1) => 1,
                ('#' | '0' | ',' | '.' | ';' | '¤', _) | ('E', 1) => return None,
                (other, _) => {
                    scale =
                        [('%', 100.0), ('‰', 1000.0)].iter().find(|sign| sign.0 == other).map_or(scale, |sign| sign.1);
                    if part == 0 { 0 } else { 2 }
                }
            };
            parts[part].push(character);
        }
        let [prefix, digits, suffix] = parts;
        let (whole, fraction) = digits.split_once('.').unwrap_or((&digits, ""));
        let group = whole.rsplit_once(',').map(|(_, last)| last.len());
        let is_valid = !is_quoted && digits.contains(['#', '0']) && !fraction.contains([',', '.']) && group != Some(0);
        let zeros = |digits: &str| digits.matches('0').count();
        // As in Java, `#.##` shows the zero before the point, and `#.00` does not.
        let whole_digits = zeros(whole).max((zeros(&digits) == 0 && !whole.is_empty()).into());
        let fraction_digits = (zeros(fraction), fraction.len());
        is_valid.then_some(Self { prefix, suffix, whole_digits, fraction_digits, group, scale })
    }

    fn print(&self, value: f64) -> String {
        let (Self { prefix, suffix, whole_digits, fraction_digits: (least, most), .. }, value) =
            (self, value * self.scale);
        let sign = if value.is_sign_negative() { "-" } else { "" };
        if !value.is_finite() {
            return if value.is_nan() { "NaN".into() } else { format!("{sign}{prefix}∞{suffix}") };
        }
        let digits = format!("{:.most$}", value.abs());
        let (whole, fraction) = digits.split_once('.').unwrap_or((&digits, ""));
        let fraction = format!("{:0<least$}", fraction.trim_end_matches('0'));
        let width = (*whole_digits).max(fraction.is_empty().into());
        let mut whole = format!("{:0>width$}", whole.trim_start_matches('0'));
        if let Some(group) = self.group {
            let length = whole.len();
            (group..length).step_by(group).for_each(|from_end| whole.insert(length - from_end, ','));
        }
        format!("{sign}{prefix}{whole}{}{fraction}{suffix}", if fraction.is_empty() { "" } else { "." })
    }
}
