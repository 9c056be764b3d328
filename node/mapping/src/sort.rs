//! The keys that `index.sort.*` orders a segment by.

use skerry_base::{Error, Result};

use crate::{FieldId, FieldType, Mapping};

/// One key. It is a field's name in the settings, and its id in a segment.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SortKey<F = FieldId> {
    pub field: F,
    pub is_descending: bool,
    /// Which of a document's values counts.
    pub takes_greatest: bool,
    pub is_missing_first: bool,
}

impl Mapping {
    /// The key for a field that this mapping can be sorted by.
    pub fn sort_key(&self, key: &SortKey<String>) -> Result<SortKey> {
        let SortKey { field: ref name, is_descending, takes_greatest, is_missing_first } = *key;
        let field =
            self.field(name).ok_or_else(|| Error::illegal_argument(format!("unknown index sort field:[{name}]")))?;
        let has_order = matches!(
            field.kind,
            FieldType::Keyword
                | FieldType::Ip
                | FieldType::Number(_)
                | FieldType::Boolean
                | FieldType::Date(_)
                | FieldType::DateNanos(_)
        );
        let problem = match () {
            () if !has_order || field.runtime.is_some() || field.name != *name => "invalid index sort field",
            () if !field.doc_values => "docvalues not found for index sort field",
            () if self.nested_around(name).is_some() => "cannot apply index sort to a nested field",
            () => return Ok(SortKey { field: field.id, is_descending, takes_greatest, is_missing_first }),
        };
        Err(Error::illegal_argument(format!("{problem}:[{name}]")))
    }
}
