//! Sums, extremes and spreads of numbers.

use serde::{Deserialize, Serialize};
use skerry_script::real_text;

use crate::{
    Result,
    aggs::{
        answer::{Answer, Content},
        format::Format,
    },
    error::illegal,
    json::{Object, Param, Writer},
};

/// What paths call the values of `stats`, and after those the values of `extended_stats`.
pub const NAMES: [&str; 18] = [
    "count",
    "min",
    "max",
    "avg",
    "sum",
    "sum_of_squares",
    "variance",
    "variance_population",
    "variance_sampling",
    "std_deviation",
    "std_deviation_population",
    "std_deviation_sampling",
    "std_upper",
    "std_lower",
    "std_upper_population",
    "std_lower_population",
    "std_upper_sampling",
    "std_lower_sampling",
];
pub const BASIC: usize = 5;
/// The values from here on are within `std_deviation_bounds`.
const BOUNDS: usize = 12;

/// A sum that is compensated, by Kahan's method.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Sum {
    pub value: f64,
    lost: f64,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Summary {
    pub count: u64,
    sum: Sum,
    min: f64,
    max: f64,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Moments {
    pub summary: Summary,
    pub squares: Sum,
}

impl Sum {
    #[inline]
    pub fn add(&mut self, value: f64) {
        let addend = value + self.lost;
        let sum = self.value + addend;
        self.lost = if sum.is_finite() { addend - (sum - self.value) } else { 0.0 };
        self.value = sum;
    }

    pub fn merge(&mut self, other: &Self) {
        self.add(other.value + other.lost);
    }
}

impl Default for Summary {
    fn default() -> Self {
        Self { count: 0, sum: Sum::default(), min: f64::INFINITY, max: f64::NEG_INFINITY }
    }
}

impl Summary {
    #[inline]
    pub fn add(&mut self, value: f64) {
        self.sum.add(value);
        self.widen(1, value, value);
    }

    #[inline]
    fn widen(&mut self, count: u64, min: f64, max: f64) {
        self.count += count;
        self.min = if min < self.min { min } else { self.min };
        self.max = if max > self.max { max } else { self.max };
    }
}

impl Moments {
    pub fn add(&mut self, value: f64) {
        self.summary.add(value);
        self.squares.add(value * value);
    }

    pub fn merge(&mut self, Self { summary, squares }: &Self) {
        self.summary.sum.merge(&summary.sum);
        self.summary.widen(summary.count, summary.min, summary.max);
        self.squares.merge(squares);
    }

    /// The value with this place in [`NAMES`]. The bounds lie `sigma` deviations from the mean.
    pub fn get(&self, which: usize, sigma: f64) -> Option<f64> {
        let Summary { count, sum: Sum { value: sum, .. }, min, max } = self.summary;
        let (name, count) = (*NAMES.get(which)?, count as f64);
        let variance = || {
            let freedom = if name.ends_with("_sampling") { count - 1.0 } else { count };
            let variance = (self.squares.value - sum * sum / count) / freedom;
            if variance < 0.0 { 0.0 } else { variance }
        };
        Some(match name {
            "count" => count,
            "sum" => sum,
            _ if count == 0.0 => return None,
            "min" => min,
            "max" => max,
            "avg" => sum / count,
            "sum_of_squares" => self.squares.value,
            _ if name.starts_with("variance") => variance(),
            _ if name.starts_with("std_upper") => sum / count + variance().sqrt() * sigma,
            _ if name.starts_with("std_lower") => sum / count - variance().sqrt() * sigma,
            _ => variance().sqrt(),
        })
    }

    /// One of the basic values, by its name.
    pub fn basic(&self, name: &str) -> Option<f64> {
        self.get(NAMES.iter().position(|known| *known == name)?, 0.0)
    }

    /// As `stats`, or with a `sigma` as `extended_stats`.
    pub fn answer(&self, kind: &'static str, sigma: Option<f64>, format: &Format) -> Answer<'static> {
        let names = &NAMES[..if sigma.is_some() { NAMES.len() } else { BASIC }];
        let values: Vec<_> =
            (0..names.len()).map(|which| (names[which].into(), self.get(which, sigma.unwrap_or(0.0)))).collect();
        let (plain, bounds) = values[1..].split_at(names.len().min(BOUNDS) - 1);
        let members = Writer::collect(|out| {
            let write_bounds = |key, out: &mut Writer, write: &dyn Fn(Option<f64>, &mut Writer)| {
                if !bounds.is_empty() {
                    out.key(key).object(|out| {
                        let names = NAMES[BOUNDS..].iter().map(|name| name.trim_start_matches("std_"));
                        names.zip(bounds).for_each(|(name, (_, value))| write(*value, out.key(name)));
                    });
                }
            };
            out.key("count").value(self.summary.count);
            names[1..].iter().zip(plain).for_each(|(name, (_, value))| out.key(name).optional_float(*value));
            write_bounds("std_deviation_bounds", out, &|value, out| out.optional_float(value));
            if self.summary.count > 0 && *format != Format::Raw {
                names[1..].iter().zip(plain).for_each(|(name, (_, value))| format.write_text(name, *value, out));
                let text = |value: Option<f64>, out: &mut Writer| out.value(value.and_then(|value| format.text(value)));
                write_bounds("std_deviation_bounds_as_string", out, &text);
            }
        });
        Answer { kind, members, content: Content::Values(values) }
    }
}

/// `name` is the aggregation's.
pub fn parse_sigma(params: &mut Object, name: &str) -> Result<f64> {
    match params.optional("sigma", Param::double)?.unwrap_or(2.0) {
        sigma if sigma < 0.0 => {
            illegal(format!("[sigma] must be greater than or equal to 0. Found [{}] in [{name}]", real_text(sigma)))
        }
        sigma => Ok(sigma),
    }
}
