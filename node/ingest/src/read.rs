//! Reading a document's JSON without losing a digit.

use serde_json::Value;
use skerry_base::Result;

/// Reads JSON with the node's limits. A whole number beyond 64 bits becomes a string, which keeps its digits.
pub(crate) fn read_json(text: &[u8]) -> Result<Value> {
    let value = skerry_rest::kit::json::parse(text)?;
    if has_rounded(&value) { skerry_rest::kit::json::parse(&quote_long_numbers(text)) } else { Ok(value) }
}

fn has_rounded(value: &Value) -> bool {
    match value {
        Value::Number(number) => number.is_f64() && number.as_f64().is_some_and(|real| real.abs() > 9e18),
        Value::Array(items) => items.iter().any(has_rounded),
        Value::Object(members) => members.values().any(has_rounded),
        _ => false,
    }
}

fn quote_long_numbers(mut text: &[u8]) -> Vec<u8> {
    let mut out = Vec::with_capacity(text.len() + 2);
    while let Some(first) = text.first() {
        let mut is_escaped = false;
        let mut ends_string = |byte: &u8| {
            let is_end = *byte == b'"' && !is_escaped;
            is_escaped = *byte == b'\\' && !is_escaped;
            is_end
        };
        let length = match first {
            b'"' => text[1..].iter().position(&mut ends_string).map_or(text.len(), |end| end + 2),
            _ => text.iter().take_while(|byte| byte.is_ascii_digit() || b"+-.eE".contains(byte)).count().max(1),
        };
        let (token, rest) = text.split_at(length);
        let digits =
            str::from_utf8(token).ok().filter(|it| it.len() > 18 && it.bytes().skip(1).all(|b| b.is_ascii_digit()));
        let quote = digits.filter(|it| it.parse::<i64>().is_err() && it.parse::<u64>().is_err()).map(|_| b'"');
        out.extend(quote.iter().chain(token).chain(&quote));
        text = rest;
    }
    out
}
