//! The checks that need the whole of a mapping, and what is worked out from it once.

use std::collections::BTreeMap;
use std::sync::Arc;

use crate::object::Property;
use crate::{Field, FieldId, FieldType, Limits, Mapping, MappingError, Relevance};

/// The field that says when a document of a data stream happened.
pub const TIMESTAMP: &str = "@timestamp";

#[derive(Debug, Default, PartialEq)]
pub(crate) struct Summary {
    /// What counts towards the limit on fields.
    pub size: usize,
    /// For each target of `copy_to`, the fields that are copied to it.
    pub copies: BTreeMap<String, Vec<String>>,
    /// The parts of a source that stored fields are read from.
    pub stored_paths: Vec<String>,
    pub eager_ordinals: Vec<FieldId>,
    /// Of the fields that name a `similarity`, and of their parts.
    pub relevances: BTreeMap<FieldId, Relevance>,
    pub has_percolator: bool,
    /// The field of which each document of a data stream has one value.
    pub timestamp: Option<FieldId>,
}

impl Mapping {
    /// Ends a change.
    pub(crate) fn summarize(&mut self, limits: Limits) -> Result<(), MappingError> {
        self.number_runtime();
        let (mut summary, mut nested, mut special) =
            (Summary { size: self.runtime.len(), ..Summary::default() }, 0, Vec::new());
        self.root.visit(&mut |property| match property {
            Property::Object(object) => {
                summary.size += 1;
                nested += usize::from(object.nested.is_some());
            }
            Property::Field(field) => {
                summary.size += 1 + field.multi_fields.len();
                special.extend(field.with_multi_fields().filter(|field| concerns_others(field)));
            }
        });
        if summary.size > limits.total_fields {
            return Err(MappingError::TooManyFields(limits.total_fields));
        }
        if nested > limits.nested_fields {
            let reason = format!(
                "Limit of nested fields [{}] has been exceeded; see [index.mapping.nested_fields.limit]",
                limits.nested_fields
            );
            return Err(MappingError::Conflict(reason));
        }
        // The order of properties differs between a mapping that grew and one that was read back.
        special.sort_by(|a, b| a.name.cmp(&b.name));
        if special.iter().filter(|field| matches!(field.kind, FieldType::Join(_))).count() > 1 {
            return Err(MappingError::Conflict("Only one [join] field can be defined per index".into()));
        }
        for field in &special {
            if let FieldType::Alias(path) = &field.kind {
                self.check_alias(&field.name, path)?;
            }
            for target in &field.copy_to {
                self.check_copy(&field.name, target)?;
                summary.copies.entry(target.clone()).or_default().push(field.name.clone());
            }
            if let Some(name) = &field.relevance {
                let unknown =
                    || MappingError::Invalid(format!("Unknown Similarity type [{name}] for field [{}]", field.name));
                let relevance = self.relevances.named(name).ok_or_else(unknown)?;
                summary
                    .relevances
                    .extend(std::iter::once(*field).chain(&field.parts).map(|field| (field.id, relevance)));
            }
            summary.has_percolator |= field.kind == FieldType::Percolator;
            let eager = std::iter::once(*field).chain(&field.parts).filter(|field| field.eager_ordinals);
            summary.eager_ordinals.extend(eager.map(|field| field.id));
        }
        for field in special.iter().filter(|field| field.stored) {
            let own = field.source_path();
            summary.stored_paths.extend(summary.copies.get(own).into_iter().flatten().cloned().chain([own.to_owned()]));
        }
        summary.timestamp = self.timestamp_required.then(|| self.timestamp()).transpose()?;
        self.summary = Arc::new(summary);
        Ok(())
    }

    fn timestamp(&self) -> Result<FieldId, MappingError> {
        let fault = match self.declared(TIMESTAMP) {
            None => "does not exist".to_owned(),
            Some(_) if self.runtime.contains_key(TIMESTAMP) => "is hidden by a runtime field".to_owned(),
            Some(field) if !matches!(field.kind, FieldType::Date(_) | FieldType::DateNanos(_)) => {
                format!("is of type [{}], but [date,date_nanos] is expected", field.type_name)
            }
            Some(field) if !field.doc_values => "doesn't have doc values".to_owned(),
            Some(field) if field.null_value.is_some() => "has disallowed [null_value] attribute specified".to_owned(),
            Some(field) => return Ok(field.id),
        };
        Err(MappingError::Conflict(format!("data stream timestamp field [{TIMESTAMP}] {fault}")))
    }

    fn check_alias(&self, name: &str, path: &str) -> Result<(), MappingError> {
        let reason = match self.declared(path).map(|target| &target.kind) {
            None => "an alias must refer to an existing field in the mappings",
            Some(FieldType::Alias(_)) => "an alias cannot refer to another alias",
            _ if self.nested_around(name) != self.nested_around(path) => {
                "an alias must have the same nested scope as its target"
            }
            _ => return Ok(()),
        };
        Err(MappingError::Invalid(format!("Invalid [path] value [{path}] for field alias [{name}]: {reason}.")))
    }

    fn check_copy(&self, name: &str, target: &str) -> Result<(), MappingError> {
        let is_inside = |scope: &str| name.strip_prefix(scope).is_some_and(|rest| rest.starts_with('.'));
        let reason = match self.declared(target) {
            None if self.is_object(target) => "it is mapped as an object",
            Some(field) if field.is_multi_field => "it is a multi-field",
            Some(Field { kind: FieldType::Alias(_), .. }) => "it is a field alias",
            Some(field) if !field.kind.takes_scalars() => "its values are objects",
            _ if !self.nested_around(target).is_none_or(is_inside) => {
                "it is in a nested object other than the field's own or one around that"
            }
            _ => return Ok(()),
        };
        Err(MappingError::Conflict(format!("Cannot copy field [{name}] to [{target}] since {reason}")))
    }
}

fn concerns_others(field: &Field) -> bool {
    field.stored
        || field.eager_ordinals
        || !field.copy_to.is_empty()
        || field.relevance.is_some()
        || matches!(field.kind, FieldType::Alias(_) | FieldType::Join(_) | FieldType::Percolator)
}
