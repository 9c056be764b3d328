//! Fields that documents bring with them.

use std::sync::LazyLock;

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use skerry_base::date::DateFormat;

use crate::convert::Scalar;
use crate::definition::{Ids, Merger};
use crate::number::finite;
use crate::object::{Dynamic, Object, Property};
use crate::template::{Template, runtime_type};
use crate::{FieldType, Limits, Mapping, MappingError, VectorType};

const SLASHED_DATE: &str = "yyyy/MM/dd HH:mm:ss||yyyy/MM/dd||epoch_millis";

/// The new fields of a batch of documents, for the master to add with [`Mapping::with_dynamic`].
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct MappingUpdate {
    /// One list for each document, so that one which no longer fits costs the others nothing.
    pub(crate) documents: Vec<Vec<NewField>>,
}

impl MappingUpdate {
    /// The full names of its fields.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.documents.iter().flatten().map(|(name, _)| name.as_str())
    }
}

/// A full name, and a definition as JSON text. An object comes before its fields.
pub(crate) type NewField = (String, String);

/// What a field's first value is.
#[derive(Clone, Copy)]
pub(crate) struct Guess<'m> {
    /// One of [`crate::template::DETECTED`].
    detected: &'static str,
    /// Of a date that is not in the default format.
    format: Option<&'m DateFormat>,
}

impl<'m> Guess<'m> {
    pub const OBJECT: Self = Self::plain("object");

    const fn plain(detected: &'static str) -> Self {
        Self { detected, format: None }
    }

    pub fn of(Scalar { text, quoted }: Scalar, mapping: &'m Mapping) -> Self {
        static FORMATS: LazyLock<Vec<DateFormat>> =
            LazyLock::new(|| [DateFormat::default()].into_iter().chain(DateFormat::new(SLASHED_DATE)).collect());
        if !quoted && matches!(text, "true" | "false") {
            return Self::plain("boolean");
        }
        if !quoted {
            return Self::plain(if text.contains(['.', 'e', 'E']) { "double" } else { "long" });
        }
        // A number is never taken for a date, though `2024` would read as one.
        let date = match (
            finite(text).is_ok(),
            mapping.numeric_detection == Some(true),
            mapping.date_detection != Some(false),
        ) {
            (true, true, _) => return Self::plain(if text.parse::<i64>().is_ok() { "long" } else { "double" }),
            (false, _, true) => {
                mapping.date_formats.as_ref().unwrap_or(&FORMATS).iter().find(|format| format.parse(text).is_ok())
            }
            _ => None,
        };
        let detected = if date.is_some() { "date" } else { "string" };
        Self { detected, format: date.filter(|format| **format != DateFormat::default()) }
    }

    /// The template for a new field: the one that its request names, or else the first that applies.
    pub fn template(
        self,
        mapping: &'m Mapping,
        path: &str,
        own_name: &str,
        named: Option<&str>,
    ) -> Option<&'m Template> {
        mapping.templates.as_deref()?.iter().find(|template| match named {
            Some(name) => template.name == name,
            None => template.applies(path, own_name, self.detected),
        })
    }

    /// That of a runtime field is under the key `runtime`.
    pub fn definition(self, template: Option<&Template>, own_name: &str, dynamic: Dynamic) -> Value {
        let mut definition = match (template, self.detected) {
            (Some(template), detected) => template.definition(own_name, detected),
            (None, detected) if dynamic == Dynamic::Runtime && detected != "object" => {
                json!({"runtime": {"type": runtime_type(detected)}})
            }
            (None, "string") => {
                json!({"type": "text", "fields": {"keyword": {"type": "keyword", "ignore_above": 256}}})
            }
            (None, "double") => json!({"type": "float"}),
            (None, same) => json!({"type": same}),
        };
        let own = if definition.get("runtime").is_some() { &mut definition["runtime"] } else { &mut definition };
        let is_date = own["type"] == "date" || own["type"] == "date_nanos";
        if let Some(format) = self.format.filter(|_| is_date && own.get("format").is_none()) {
            own["format"] = format.as_str().into();
        }
        definition
    }
}

impl Mapping {
    /// This mapping with the new fields of `update`. The first definition of a field wins.
    ///
    /// The fields of a document that now conflicts, or would break a limit, are left out: parsed again under the
    /// result, that document gets its own error. So the result may equal `self`.
    pub fn with_dynamic(&self, update: &MappingUpdate, limits: Limits) -> Self {
        let add = |mapping: Self, fields: &Vec<_>| mapping.with_fields(fields, limits).unwrap_or(mapping);
        update.documents.iter().fold(self.clone(), add)
    }

    /// This mapping with all the new fields of one document.
    pub(crate) fn with_fields(&self, fields: &[NewField], limits: Limits) -> Result<Self, MappingError> {
        let mut grown = self.clone();
        for (path, definition) in fields {
            if lacks(&grown.root, Dynamic::True, path) && !grown.runtime.contains_key(path) {
                let definition =
                    serde_json::from_str(definition).map_err(|error| MappingError::Invalid(error.to_string()))?;

                Merger::new(Ids::From(grown.next_id), limits).apply(&mut grown, &adding(path, definition))?;
            }
        }
        grown.summarize(limits)?;
        Ok(grown)
    }
}

/// The change to a mapping that adds one field.
pub(crate) fn adding(path: &str, definition: Value) -> Value {
    match definition.get("runtime") {
        Some(runtime) => json!({"runtime": {path: runtime}}),
        None => json!({"properties": {path: definition}}),
    }
}

/// Whether `path` is not mapped yet and a document may add it, or waits for its first value.
fn lacks(object: &Object, inherited: Dynamic, path: &str) -> bool {
    let dynamic = object.dynamic.unwrap_or(inherited);
    let inner = path.split_once('.').and_then(|(head, rest)| Some((object.properties.get(head)?, rest)));
    match (object.properties.get(path), inner) {
        _ if !object.is_enabled() => false,
        (Some(Property::Field(field)), _) => {
            matches!(field.kind, FieldType::Constant(None) | FieldType::Vector(VectorType { dims: None, .. }))
        }
        (Some(Property::Object(_)), _) => false,
        (None, Some((Property::Object(inner), rest))) => lacks(inner, dynamic, rest),
        (None, _) => dynamic.adds_fields(),
    }
}
