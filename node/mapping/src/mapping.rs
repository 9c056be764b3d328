//! An index's mapping.

use std::sync::Arc;

use serde_json::{Map, Value};
use skerry_analysis::Analysis;
use skerry_base::date::DateFormat;

use crate::definition::{self, Ids, Merger};
use crate::limits::MAX_DEPTH;
use crate::object::{Object, Property};
use crate::runtime::RuntimeFields;
use crate::source::SourceRules;
use crate::summary::Summary;
use crate::template::Template;
use crate::{Field, FieldId, FieldType, Limits, MappingError, Relevance, Relevances};

/// The fields of an index. A change makes a new mapping, in which every earlier field keeps its id and layout.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Mapping {
    pub(crate) root: Object,
    pub(crate) analysis: Arc<Analysis>,
    pub(crate) relevances: Relevances,
    pub(crate) runtime: Arc<RuntimeFields>,
    pub(crate) meta: Option<Map<String, Value>>,
    pub(crate) date_detection: Option<bool>,
    pub(crate) numeric_detection: Option<bool>,
    pub(crate) date_formats: Option<Vec<DateFormat>>,
    pub(crate) templates: Option<Arc<[Template]>>,
    pub(crate) source: SourceRules,
    pub(crate) routing_required: bool,
    /// `_data_stream_timestamp`.
    pub(crate) timestamp_required: bool,
    pub(crate) summary: Arc<Summary>,
    pub(crate) next_id: u32,
}

impl Mapping {
    /// Reads the `mappings` of a new index.
    pub fn parse(definition: &Value, limits: Limits) -> Result<Self, MappingError> {
        Self::default().merge(definition, limits)
    }

    /// A mapping with no fields yet, for an index with these analyzers.
    pub fn new(analysis: Arc<Analysis>) -> Self {
        Self { analysis, ..Self::default() }
    }

    /// The analyzers that its fields, and queries on them, can name.
    pub fn analysis(&self) -> &Arc<Analysis> {
        &self.analysis
    }

    /// The same fields, with what their `similarity` names standing for these.
    pub fn with_relevances(&self, relevances: Relevances) -> Result<Self, MappingError> {
        let mut mapping = Self { relevances, ..self.clone() };
        mapping.summarize(Limits::NONE).map(|()| mapping)
    }

    /// How the terms of a field are scored.
    pub fn relevance(&self, field: FieldId) -> Relevance {
        let own = self.summary.relevances.get(&field).copied();
        own.or_else(|| self.relevances.named("default")).unwrap_or(Relevance::BM25)
    }

    /// This mapping with the body of a `PUT _mapping` applied.
    pub fn merge(&self, definition: &Value, limits: Limits) -> Result<Self, MappingError> {
        let mut merged = self.clone();
        Merger::new(Ids::From(self.next_id), limits).apply(&mut merged, definition)?;
        merged.summarize(limits)?;
        Ok(merged)
    }

    /// The mapping as `GET _mapping` shows it.
    pub fn to_json(&self) -> Value {
        definition::show(self)
    }

    /// The field that this full name stands for: an alias gives its target, and a runtime field hides any other.
    pub fn field(&self, name: &str) -> Option<&Field> {
        match self.runtime.get(name).or_else(|| self.declared(name))? {
            Field { kind: FieldType::Alias(path), .. } => self.declared(path),
            field => Some(field),
        }
    }

    /// For a name within a `flattened` field, the part of that field which has the keys, and the key.
    pub fn keyed<'a>(&self, name: &'a str) -> Option<(&Field, &'a str)> {
        let mut splits = name.match_indices('.').take(MAX_DEPTH).map(|(at, _)| (&name[..at], &name[at + 1..]));
        let (field, key) = splits.find_map(|(head, key)| Some((self.field(head)?, key)))?;
        Some((field.parts.first().filter(|_| matches!(field.kind, FieldType::Flattened { .. }))?, key))
    }

    pub(crate) fn declared(&self, name: &str) -> Option<&Field> {
        let find = |name| {
            let (object, rest) = self.root.descend(name);
            match object.properties.get(rest)? {
                Property::Field(field) => Some(&**field),
                Property::Object(_) => None,
            }
        };
        let with_multi_fields = |name| {
            find(name).or_else(|| {
                str::rsplit_once(name, '.').and_then(|(parent, own_name)| find(parent)?.multi_fields.get(own_name))
            })
        };
        with_multi_fields(name).or_else(|| {
            let (owner, _) = name.rsplit_once(['.', '#'])?;
            with_multi_fields(owner)?.parts.iter().find(|part| part.name == name)
        })
    }

    /// Whether `name` is an object's.
    pub fn is_object(&self, name: &str) -> bool {
        let (object, rest) = self.root.descend(name);
        matches!(object.properties.get(rest), Some(Property::Object(_)))
    }

    /// Every object's name, and whether it is nested.
    pub fn objects(&self) -> Vec<(&str, bool)> {
        let mut objects = Vec::new();
        self.root.visit(&mut |property| {
            if let Property::Object(object) = property {
                objects.push((object.name.as_str(), object.nested.is_some()));
            }
        });
        objects
    }

    /// The column in which the documents of a nested object have a value.
    pub fn nested(&self, name: &str) -> Option<FieldId> {
        let (object, rest) = self.root.descend(name);
        let Property::Object(object) = object.properties.get(rest)? else { return None };
        object.nested.map(|nested| nested.id)
    }

    /// The innermost nested object that `name` is within.
    pub fn nested_around<'a>(&self, name: &'a str) -> Option<&'a str> {
        let outer = name.match_indices('.').take(MAX_DEPTH).map(|(at, _)| &name[..at]);
        outer.filter(|outer| self.nested(outer).is_some()).last()
    }

    /// Whether a document can be neither written nor got without a routing value.
    pub fn requires_routing(&self) -> bool {
        self.routing_required
    }

    /// The fields whose terms are numbered at a refresh, and not by the first search that needs it.
    pub fn eager_ordinals(&self) -> &[FieldId] {
        &self.summary.eager_ordinals
    }

    /// Every field that a search can name, in order of name.
    pub fn fields(&self) -> Vec<&Field> {
        let mut fields = self.properties();
        fields.retain(|field| !self.runtime.contains_key(&field.name));
        fields.extend(self.runtime.values());
        fields.sort_by(|a, b| a.name.cmp(&b.name));
        fields
    }

    /// Every field, alias and multi-field under `properties`, in order of name.
    pub fn properties(&self) -> Vec<&Field> {
        let mut fields = Vec::new();
        self.root.visit(&mut |property| {
            if let Property::Field(field) = property {
                fields.extend(field.with_multi_fields());
            }
        });
        fields.sort_by(|a, b| a.name.cmp(&b.name));
        fields
    }

    /// One more than the highest [`FieldId`] that was ever given.
    pub fn id_bound(&self) -> u32 {
        self.next_id
    }
}
