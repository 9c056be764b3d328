//! Real numbers as text.

use std::fmt::{Display, LowerExp};

/// A `float` or a `double` as Java prints it, with no more digits than its type needs.
pub fn real_text(value: impl Into<f64> + Display + LowerExp + Copy) -> String {
    let with_point = |digits: &str| if digits.contains('.') { digits.to_owned() } else { format!("{digits}.0") };
    let size = value.into().abs();
    match format!("{value:e}").split_once('e') {
        None => value.to_string().replace("inf", "Infinity"),
        Some(_) if size == 0.0 || (1e-3..1e7).contains(&size) => with_point(&value.to_string()),
        Some((mantissa, exponent)) => format!("{}E{exponent}", with_point(mantissa)),
    }
}
