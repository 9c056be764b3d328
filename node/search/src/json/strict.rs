//! JSON in which a repeated key is an error, since keeping one of the two would ignore the other.

use std::fmt;

use serde::de::{self, DeserializeSeed, Deserializer, MapAccess, SeqAccess, Visitor};
use serde_json::{Map, Value, map::Entry};
use skerry_base::limits::JSON_DEPTH;

use crate::{Result, SearchError};

/// Reads a body. A blank one is an empty object.
pub fn parse_body(body: &[u8]) -> Result<Value> {
    let body = body.strip_prefix("\u{feff}".as_bytes()).unwrap_or(body);
    if body.trim_ascii().is_empty() {
        return Ok(Map::new().into());
    }
    let mut reader = serde_json::Deserializer::from_slice(body);
    let value = Strict { room: JSON_DEPTH.get() }.deserialize(&mut reader);
    value.and_then(|value| reader.end().map(|()| value)).map_err(|error| SearchError::Content(error.to_string()))
}

#[derive(Clone, Copy)]
struct Strict {
    /// How many more objects and arrays may open.
    room: usize,
}

impl Strict {
    fn inner<E: de::Error>(self) -> Result<Self, E> {
        let room =
            self.room.checked_sub(1).ok_or_else(|| E::custom(format!("the JSON is nested more than {JSON_DEPTH}")))?;
        Ok(Self { room })
    }
}

impl<'de> DeserializeSeed<'de> for Strict {
    type Value = Value;

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<Value, D::Error> {
        deserializer.deserialize_any(self)
    }
}

impl<'de> Visitor<'de> for Strict {
    type Value = Value;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("JSON")
    }

    fn visit_unit<E>(self) -> Result<Value, E> {
        Ok(Value::Null)
    }

    fn visit_bool<E>(self, value: bool) -> Result<Value, E> {
        Ok(value.into())
    }

    fn visit_i64<E>(self, value: i64) -> Result<Value, E> {
        Ok(value.into())
    }

    fn visit_u64<E>(self, value: u64) -> Result<Value, E> {
        Ok(value.into())
    }

    fn visit_f64<E>(self, value: f64) -> Result<Value, E> {
        Ok(value.into())
    }

    fn visit_str<E>(self, value: &str) -> Result<Value, E> {
        Ok(value.into())
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut access: A) -> Result<Value, A::Error> {
        let (mut items, inner) = (Vec::new(), self.inner()?);
        while let Some(item) = access.next_element_seed(inner)? {
            items.push(item);
        }
        Ok(items.into())
    }

    fn visit_map<A: MapAccess<'de>>(self, mut access: A) -> Result<Value, A::Error> {
        let (mut map, inner) = (Map::new(), self.inner()?);
        while let Some(key) = access.next_key::<String>()? {
            let value = access.next_value_seed(inner)?;
            match map.entry(key) {
                Entry::Vacant(entry) => entry.insert(value),
                Entry::Occupied(entry) => return Err(de::Error::custom(format!("Duplicate field '{}'", entry.key()))),
            };
        }
        Ok(map.into())
    }
}
