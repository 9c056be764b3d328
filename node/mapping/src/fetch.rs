//! A field's values, read back from a source as the field takes them.

use std::borrow::Cow;

use serde_json::{Value, json};
use skerry_base::date::{DateFormat, Zone};

use crate::convert::{Converted, Scalar};
use crate::document::point_from_json;
use crate::error::{preview, refuse};
use crate::{Field, FieldType, Geometry, Mapping, NumberType, RangeType, Shape, ValueError, decode_i64, decode_ip};

/// How `fields` shows a field's values.
#[derive(Clone, Debug, Default)]
pub enum Format {
    #[default]
    Own,
    Date(DateFormat),
    WellKnownText,
}

impl Mapping {
    /// The paths in a source that give a field its values.
    pub fn source_paths<'a>(&'a self, field: &'a Field) -> impl Iterator<Item = &'a str> {
        // A part has the values of the field that it belongs to.
        let owner = field.name.rsplit_once("._").and_then(|(owner, _)| self.declared(owner));
        let field = owner.filter(|owner| owner.parts.iter().any(|part| part.id == field.id)).unwrap_or(field);
        let copied = self.summary.copies.get(field.source_path()).into_iter().flatten();
        std::iter::once(field.source_path()).chain(copied.map(String::as_str))
    }

    /// The texts that a field takes from a source, as `fields` shows them.
    pub fn texts_of(&self, field: &Field, source: &Value) -> Vec<String> {
        let mut values = Vec::new();
        for path in self.source_paths(field) {
            visit_path(source, path, &mut |value| field.fetch(value, &Format::Own, &mut values, &mut Vec::new()));
        }
        values.into_iter().filter_map(|value| if let Value::String(text) = value { Some(text) } else { None }).collect()
    }
}

/// Visits what is at `path` below `value`, through arrays and names with dots.
pub fn visit_path<'a>(value: &'a Value, path: &str, visit: &mut dyn FnMut(&'a Value)) {
    match value {
        Value::Array(items) => items.iter().for_each(|item| visit_path(item, path, visit)),
        Value::Object(members) => {
            for (at, _) in path.match_indices('.') {
                members.get(&path[..at]).into_iter().for_each(|inner| visit_path(inner, &path[at + 1..], visit));
            }
            members.get(path).into_iter().for_each(visit);
        }
        _ => {}
    }
}

/// The strings, numbers and booleans at some paths of a source, as they are written there.
pub fn texts_at<'a>(source: &Value, paths: impl IntoIterator<Item = &'a str>) -> Vec<String> {
    fn add(value: &Value, texts: &mut Vec<String>) {
        match value {
            Value::Array(items) => items.iter().for_each(|item| add(item, texts)),
            _ => texts.extend(text_of(value).ok().map(Cow::into_owned)),
        }
    }
    let mut texts = Vec::new();
    paths.into_iter().for_each(|path| visit_path(source, path, &mut |value| add(value, &mut texts)));
    texts
}

pub(crate) fn text_of(value: &Value) -> Result<Cow<'_, str>, ValueError> {
    match value {
        Value::String(text) => Ok(text.into()),
        Value::Number(_) | Value::Bool(_) => Ok(value.to_string().into()),
        _ => refuse("expected a string, a number or a boolean"),
    }
}

impl Field {
    /// Reads the `format` of a request for this field.
    pub fn format(&self, format: Option<&str>) -> Result<Format, ValueError> {
        use FieldType::{Date, DateNanos, GeoPoint, GeoShape, Range};
        match (format, &self.kind) {
            (None, _) | (Some("geojson"), GeoPoint | GeoShape { .. }) => Ok(Format::Own),
            (Some("wkt"), GeoPoint | GeoShape { .. }) => Ok(Format::WellKnownText),
            (Some(format), Date(_) | DateNanos(_) | Range(RangeType::Date(_))) => {
                DateFormat::new(format).map(Format::Date).or_else(|error| refuse(error.to_string()))
            }
            (Some(format), _) => refuse(format!(
                "Field [{}] of type [{}] doesn't support the format [{}].",
                self.name,
                self.type_name,
                preview(format)
            )),
        }
    }

    /// Adds what is in `value` to `shown`, or to `ignored` where the field would not index it.
    pub fn fetch(&self, value: &Value, format: &Format, shown: &mut Vec<Value>, ignored: &mut Vec<Value>) {
        let is_one_point = self.kind == FieldType::GeoPoint && value[0].is_number();
        match (value, &self.null_value) {
            (Value::Array(items), _) if !is_one_point => {
                items.iter().for_each(|item| self.fetch(item, format, shown, ignored))
            }
            (Value::Null, None) => {}
            (Value::Null, Some(text)) => shown.extend(self.show(&text.as_str().into(), format).ok().flatten()),
            _ => match self.show(value, format) {
                Ok(value) => shown.extend(value),
                Err(_) => ignored.push(value.clone()),
            },
        }
    }

    /// A value of the field's column as `docvalue_fields` shows it.
    pub fn show_number(&self, stored: u64, format: &Format) -> Value {
        let chosen = |own| if let Format::Date(format) = format { format } else { own };
        match &self.kind {
            FieldType::Number(number) => number.to_json(stored),
            FieldType::Boolean => (stored == 1).into(),
            FieldType::Date(own) => chosen(own).print(decode_i64(stored), &Zone::UTC).into(),
            FieldType::DateNanos(own) => chosen(own).print_nanos(decode_i64(stored)).into(),
            FieldType::GeoPoint => {
                let point = crate::GeoPoint::decode(stored);
                show_geometry(&Geometry::at(point), format)
            }
            _ => stored.into(),
        }
    }

    fn show(&self, value: &Value, format: &Format) -> Result<Option<Value>, ValueError> {
        let scalar = match &self.kind {
            FieldType::GeoPoint => return Ok(Some(show_geometry(&Geometry::at(point_from_json(value)?), format))),
            FieldType::GeoShape { .. } => {
                let geometry = Geometry::read(value)?;
                return Ok((geometry.shape()? != Shape::default()).then(|| show_geometry(&geometry, format)));
            }
            FieldType::Range(range) if value.is_object() => return Ok(Some(show_range(range, value, format))),
            FieldType::RankFeature { .. } => return Ok(Some(narrow(crate::number::finite(&text_of(value)?)?))),
            FieldType::Binary => return Ok(Some(value.clone())),
            FieldType::Text(_) => return text_of(value).map(|text| Some(text.into())),
            kind if kind.is_structured() => return Ok(Some(value.clone())),
            _ => Scalar { text: &text_of(value)?, quoted: value.is_string() },
        };
        Ok(match (self.convert(scalar, true)?, &self.kind) {
            (Converted::Number(stored), FieldType::Number(number @ (NumberType::Float | NumberType::HalfFloat))) => {
                Some(narrow(number.to_f64(stored)))
            }
            (Converted::Number(stored), _) => Some(self.show_number(stored, format)),
            (Converted::Ip(term), _) => decode_ip(&term).map(|address| address.to_string().into()),
            (Converted::Normalized(term), _) => Some(term.into()),
            (Converted::Null, _) => None,
            (Converted::Ignored, _) => return refuse("it is too long"),
            _ => Some(scalar.text.into()),
        })
    }
}

/// A `float` with no more digits than it has.
fn narrow(number: f64) -> Value {
    (number as f32).to_string().parse().unwrap_or(number).into()
}

fn show_geometry(geometry: &Geometry, format: &Format) -> Value {
    if matches!(format, Format::WellKnownText) { geometry.to_text().into() } else { geometry.to_json() }
}

fn show_range(range: &RangeType, value: &Value, format: &Format) -> Value {
    let kind = match range {
        RangeType::Number(number) => FieldType::Number(*number),
        RangeType::Date(own) => FieldType::Date(own.clone()),
        RangeType::Ip => FieldType::Ip,
    };
    let (end, mut shown) = (Field::new(String::new(), "", kind), json!({}));
    for (key, given) in value.as_object().into_iter().flatten() {
        shown[key] = end.show(given, format).ok().flatten().unwrap_or_else(|| given.clone());
    }
    shown
}
